"""Tells the Earth's field from a disturbed one, by its strength and its dip."""

import math

from ...compiling.arrays import Record
from ...compiling.fields import put
from ...compiling.jit import formula
from ...geometry.linear import apply
from ...geometry.vectors import ZERO, Vector, add, norm, subtract, vector
from . import fit
from .fit import Reading
from .tuning import TUNING

_LEVEL = 1e-6  # A reference with no more dip than this gives north alone.


@formula
def dip(field: Vector) -> float:
    return math.atan2(-field[2], math.hypot(field[0], field[1]))


@formula
def forget(known: Record) -> None:
    known.strength = known.watched = known.travelled = known.overdue = known.unrest = known.disturbance = 0.0
    known.offset_error = known.fit.starts = known.fit.misfit = known.fit.values[fit.LAG] = 0.0
    put(known.offset, ZERO)


@formula
def _off_reference(known: Record, field: Vector) -> float:
    given = dip(vector(known.reference))
    return abs(dip(field) - given) if abs(given) > _LEVEL else 0.0


@formula
def _mismatch(known: Record, field: Vector) -> float:
    """The least disturbance that explains a field."""
    if known.strength == 0.0:
        return _off_reference(known, field)
    return math.hypot(norm(field) / known.strength - 1.0, dip(field) - known.dip)


@formula
def _learn(known: Record, field: Vector, duration: float) -> None:
    known.watched = min(known.watched + duration, TUNING.averaging_time)
    share = min(duration / known.watched, 1.0)
    known.strength += share * (norm(field) - known.strength)
    known.dip += share * (dip(field) - known.dip)


@formula
def _trust_fit(known: Record, reading: Reading) -> float:
    """Take over what the fit shows, if it is sure enough. Return how far off earlier headings may be."""
    if not fit.is_steady(known.fit):
        return 0.0
    field, uncertainty = vector(known.fit.values, fit.FIELD), fit.uncertainty(known.fit)
    offset = fit.known_offset(known.fit, 2.0 * max(TUNING.sure * norm(field), uncertainty))
    field = add(field, apply(reading.attitude, subtract(vector(known.fit.values, fit.OFFSET), offset)))
    # A fit that never had to start again is of the field first seen, so any offset was there all along.
    revision = norm(subtract(offset, vector(known.offset)))
    revision = revision if known.fit.starts == 1.0 and revision > TUNING.disturbed * norm(field) else 0.0
    sure = uncertainty <= max(TUNING.sure * norm(field), revision / TUNING.significant)
    if not sure or _off_reference(known, field) > TUNING.disturbed:
        return 0.0
    doubt = revision / max(math.hypot(field[0], field[1]), revision, 1e-300)
    if known.strength == 0.0 or _mismatch(known, field) > TUNING.disturbed:
        rivalry = min(TUNING.new_field_time + known.travelled, TUNING.longest_rivalry)
        if known.strength > 0.0 and known.fit.starts > 1.0 and known.fit.moving_age < rivalry:
            return 0.0
        known.watched, known.travelled, doubt = 0.0, known.fit.moving_age, 1.0
    if doubt:
        known.watched = known.disturbance = known.unrest = 0.0
        _learn(known, field, known.fit.age)
    put(known.offset, offset)
    known.offset_error = uncertainty / norm(field) if norm(offset) > TUNING.disturbed * norm(field) else 0.0
    return doubt


@formula
def _follow_unrest(known: Record, field: Vector, duration: float) -> None:
    """Follow how disturbed the fields in use are. Quick errors average out, so only slow ones count."""
    if known.strength > 0.0:
        share = min(duration / TUNING.stray_time, 1.0)
        excess = min(norm(field) / known.strength - 1.0, TUNING.remembered)
        known.stray[0] += share * (excess - known.stray[0])
        known.stray[1] += share * (dip(field) - known.dip - known.stray[1])
        square = min(math.hypot(known.stray[0], known.stray[1]), TUNING.disturbed) ** 2
        if known.disturbance <= TUNING.disturbed or is_overdue(known):
            known.unrest += (square - known.unrest) * duration / min(TUNING.unrest_time, known.watched + 1.0)


@formula
def is_overdue(known: Record) -> bool:
    """Whether the body has moved through disturbed fields for so long that they are all there is."""
    earned = TUNING.wait_per_watch * known.watched + known.travelled
    return known.overdue > min(TUNING.least_wait + earned, TUNING.longest_wait)


@formula
def judge(known: Record, reading: Reading) -> tuple[Vector, float]:
    """Update `disturbance`. Return the corrected field, and by how many rad earlier headings may be off."""
    fit.follow(known.fit, reading)
    doubt = _trust_fit(known, reading)
    field = fit.corrected(known.fit, reading, vector(known.offset))
    bare = fit.corrected(known.fit, reading, ZERO)
    mismatch, is_clean_bare = _mismatch(known, field), _mismatch(known, bare) < 0.25 * TUNING.disturbed
    if known.fit.age < 1.0 and mismatch > TUNING.disturbed and is_clean_bare:
        put(known.offset, ZERO)  # The magnet has been taken off.
        known.offset_error = 0.0
    faded = known.disturbance * math.exp(-reading.duration / TUNING.fading_time)
    known.disturbance = max(min(mismatch, TUNING.remembered), faded)
    _follow_unrest(known, field, reading.duration)
    moved = reading.duration if norm(reading.rate) > TUNING.stirring else 0.0
    if known.disturbance <= TUNING.disturbed:
        _learn(known, field, reading.duration)
        known.travelled += reading.duration if norm(reading.rate) > TUNING.moving else 0.0
        known.overdue = max(known.overdue - TUNING.forgiving * moved, 0.0)
    elif moved:
        known.overdue = min(known.overdue + moved, 2.0 * TUNING.longest_wait)
        if is_overdue(known) and known.strength > 0.0 and mismatch < TUNING.wild:
            _learn(known, field, moved)
    return field, doubt
