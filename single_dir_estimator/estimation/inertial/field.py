"""Tells the Earth's field from a disturbed one, by its strength and its dip."""

import math

from ...compiling.arrays import Record
from ...compiling.fields import put
from ...compiling.jit import formula
from ...geometry.linear import ZERO, Vector, add, apply, norm, subtract, vector
from . import fit
from .fit import Reading

DISTURBED = 0.1  # as a fraction of the field
_REMEMBERED, _FADING_TIME = 0.3, 1.0  # A disturbance counts up to this size, and fades in this many s.
_STRAY_TIME, _UNREST_TIME = 0.7, 10.0  # s over which the mismatch and its square are averaged
_STIRRING = 0.1  # rad/s; a body that turns faster is taken to move from place to place
# Disturbed fields are refused for this many s of moving, more the longer the known field has held.
_LEAST_WAIT, _WAIT_PER_WATCH, _LONGEST_WAIT = 2.0, 0.3, 60.0
_FORGIVING = 0.5  # s of that which a second in a clean field makes up for
_WILD = 0.5  # Even then, nothing is learned from a disturbance this large.
_AVERAGING_TIME = 60.0  # s, of the strength and the dip
# Another steady field takes over after this many s of motion more than the known one has had, up to a limit.
_NEW_FIELD_TIME, _LONGEST_RIVALRY = 5.0, 20.0
_SURE = 0.025  # A fit is believed once its error is this fraction of the field,
_SIGNIFICANT = 6.0  # or this many times smaller than the offset that it has found.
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
    known.watched = min(known.watched + duration, _AVERAGING_TIME)
    share = min(duration / known.watched, 1.0)
    known.strength += share * (norm(field) - known.strength)
    known.dip += share * (dip(field) - known.dip)


@formula
def _trust_fit(known: Record, reading: Reading) -> float:
    """Take over what the fit shows, if it is sure enough. Return how far off earlier headings may be."""
    if not fit.is_steady(known.fit):
        return 0.0
    field, uncertainty = vector(known.fit.values, fit.FIELD), fit.uncertainty(known.fit)
    offset = fit.known_offset(known.fit, 2.0 * max(_SURE * norm(field), uncertainty))
    field = add(field, apply(reading.attitude, subtract(vector(known.fit.values, fit.OFFSET), offset)))
    # A fit that never had to start again is of the field first seen, so any offset was there all along.
    revision = norm(subtract(offset, vector(known.offset)))
    revision = revision if known.fit.starts == 1.0 and revision > DISTURBED * norm(field) else 0.0
    sure = uncertainty <= max(_SURE * norm(field), revision / _SIGNIFICANT)
    if not sure or _off_reference(known, field) > DISTURBED:
        return 0.0
    doubt = revision / max(math.hypot(field[0], field[1]), revision, 1e-300)
    if known.strength == 0.0 or _mismatch(known, field) > DISTURBED:
        rivalry = min(_NEW_FIELD_TIME + known.travelled, _LONGEST_RIVALRY)
        if known.strength > 0.0 and known.fit.starts > 1.0 and known.fit.moving_age < rivalry:
            return 0.0
        known.watched, known.travelled, doubt = 0.0, known.fit.moving_age, 1.0
    if doubt:
        known.watched = known.disturbance = known.unrest = 0.0
        _learn(known, field, known.fit.age)
    put(known.offset, offset)
    known.offset_error = uncertainty / norm(field) if norm(offset) > DISTURBED * norm(field) else 0.0
    return doubt


@formula
def _follow_unrest(known: Record, field: Vector, duration: float) -> None:
    """Follow how disturbed the fields in use are. Quick errors average out, so only slow ones count."""
    if known.strength > 0.0:
        share = min(duration / _STRAY_TIME, 1.0)
        known.stray[0] += share * (min(norm(field) / known.strength - 1.0, _REMEMBERED) - known.stray[0])
        known.stray[1] += share * (dip(field) - known.dip - known.stray[1])
        square = min(math.hypot(known.stray[0], known.stray[1]), DISTURBED) ** 2
        if known.disturbance <= DISTURBED or is_overdue(known):
            known.unrest += (square - known.unrest) * duration / min(_UNREST_TIME, known.watched + 1.0)


@formula
def is_overdue(known: Record) -> bool:
    """Whether the body has moved through disturbed fields for so long that they are all there is."""
    earned = _WAIT_PER_WATCH * known.watched + known.travelled
    return known.overdue > min(_LEAST_WAIT + earned, _LONGEST_WAIT)


@formula
def judge(known: Record, reading: Reading) -> tuple[Vector, float]:
    """Update `disturbance`. Return the corrected field, and by how many rad earlier headings may be off."""
    fit.follow(known.fit, reading)
    doubt = _trust_fit(known, reading)
    field = fit.corrected(known.fit, reading, vector(known.offset))
    bare = fit.corrected(known.fit, reading, ZERO)
    mismatch = _mismatch(known, field)
    if known.fit.age < 1.0 and mismatch > DISTURBED and _mismatch(known, bare) < 0.25 * DISTURBED:
        put(known.offset, ZERO)  # The magnet has been taken off.
        known.offset_error = 0.0
    faded = known.disturbance * math.exp(-reading.duration / _FADING_TIME)
    known.disturbance = max(min(mismatch, _REMEMBERED), faded)
    _follow_unrest(known, field, reading.duration)
    moved = reading.duration if norm(reading.rate) > _STIRRING else 0.0
    if known.disturbance <= DISTURBED:
        _learn(known, field, reading.duration)
        known.travelled += reading.duration if norm(reading.rate) > fit.MOVING else 0.0
        known.overdue = max(known.overdue - _FORGIVING * moved, 0.0)
    elif moved:
        known.overdue = min(known.overdue + moved, 2.0 * _LONGEST_WAIT)
        if is_overdue(known) and known.strength > 0.0 and mismatch < _WILD:
            _learn(known, field, moved)
    return field, doubt
