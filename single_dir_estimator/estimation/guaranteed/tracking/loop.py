"""The compiled loop that carries one cell, its envelope and its window along the segments."""

import math

from ....compiling.arrays import Record, Records
from ....compiling.fields import block_of
from ....compiling.jit import formula, kernel
from ....geometry.charts import carry, start_transition
from ....geometry.enclosures import intersect, is_apart, weigh_in
from ....geometry.linear import IDENTITY, isotropic
from ....geometry.quadratics import MOTION, RATE
from ....geometry.vectors import scale, subtract, vector
from ....model.risk import suspected
from ...records import ACQUIRING, LOST, REJECTED, TRACKING
from .. import envelope
from ..cell import attitude_radius, can_use, constraint, propagate, rate_radius, recenter
from ..flow.constants import narrow_constants
from ..segments import MOTION_ONLY, QUERY
from ..tightening import window
from .output import write_row

USED, MISSED, BEYOND = range(3)  # what became of a direction
FINISHED, TIGHTEN, TROUBLED = range(3)  # why the loop stopped

# Tightening earns visits of an entry by the second of data, up to a limit for each direction.
_VISITS_PER_SECOND, _VISITS_PER_DIRECTION = 1100.0, 2000.0
_GYRO_VISITS = 1.7  # times as many: a bias shows slowly, so its weights take more passes to find
_FEWEST_PASSES = 2
# A search earns this share of the most that it can save by the second, and at least this for each direction.
_SEARCH_PER_SECOND, _SEARCH_PER_DIRECTION = 1e-4, 2e-5


@formula
def pass_cost(track: Record) -> float:
    """The visits that one pass is charged. With all constants an entry takes about three times as long."""
    return track.window.count * (track.cell.ellipsoid.dimension / MOTION) ** 1.2


@formula
def _earn(track: Record, sensors: Records, segment: Record, has_gyro: bool) -> None:
    """Keep the accounts for a direction."""
    settings, elapsed = track.settings, segment.time - track.earned_until
    track.earned_until = segment.time
    if track.window.is_open:
        effort = settings.effort * (_GYRO_VISITS if has_gyro else 1.0)
        track.tightening_budget += effort * min(_VISITS_PER_SECOND * elapsed, _VISITS_PER_DIRECTION)
    earned = settings.most_search_steps * max(_SEARCH_PER_SECOND * elapsed, _SEARCH_PER_DIRECTION)
    track.search_budget = min(track.search_budget + earned, settings.most_search_steps)
    if 2.0 * segment.bound < track.failed_bound:
        track.search_price = track.failed_bound = 0.0
    track.last_bounds[0], track.last_bounds[1] = segment.bound, track.last_bounds[0]
    sensors[segment.source].bound, coarsest = segment.bound, 0.0
    for i in range(len(sensors)):
        coarsest = max(coarsest, sensors[i].bound)
    track.widest = widest_cell(coarsest, has_gyro)


@formula
def widest_cell(coarsest_bound: float, has_gyro: bool) -> float:
    """A bias cannot feed on its own remainders as a rate can, so the gyro model bears wider cells."""
    return 1.5 if has_gyro else min(max(0.5, 6.0 * coarsest_bound), 1.5)


@formula
def _follow_move(track: Record, is_of_use: bool, move: Record) -> None:
    """Let the window follow the cell's transition, or give both up."""
    track.has_cell, track.window.is_open = is_of_use, is_of_use and track.window.is_open
    if track.window.is_open:
        window.extend_stage(track.window.stage, move, track.cell.ellipsoid.dimension)


@formula
def _advance(model: Record, orbit: Records, segment: Record, track: Record, work: Record) -> None:
    """Bring the cell and the envelope to the segment's end."""
    cell = track.cell
    while track.has_cell and cell.time < segment.time:
        _follow_move(track, propagate(model, orbit, segment, cell, work), work.move)
    if track.has_cell and segment.momentum_jump > 0.0:
        jump = segment.momentum_jump / model.body.true_least
        start_transition(work.move, cell.ellipsoid.dimension, IDENTITY, 0.0, jump)
        work.move.reach = work.move.twist = 0.0
        carry(cell.ellipsoid, work.move, vector(cell.axis))
        track.window.is_open = False
    envelope.grow(model, orbit, segment, track.envelope)


@formula
def _intersect_envelope(track: Record, work: Record) -> None:
    """Intersect a cell with the envelope's ball of rates."""
    cell, known = track.cell, track.envelope
    offset = scale(1.0 / known.radius, subtract(vector(known.rate), vector(cell.rate)))
    intersect(cell.ellipsoid, RATE, isotropic(1.0 / known.radius), offset, work.trial)
    _follow_move(track, recenter(cell, work.move), work.move)


@formula
def _measure(track: Record, entries: Records, starts: Records, segment: Record, work: Record) -> int:
    """Take in a direction, and return what became of it."""
    cell, ellipsoid, settings = track.cell, track.cell.ellipsoid, track.settings
    if not (track.has_cell and can_use(vector(cell.axis), segment)):
        return BEYOND
    rows, values = constraint(cell, segment)
    is_loose = rate_radius(cell) > 1.5 * track.envelope.radius
    if is_loose and not is_apart(block_of(ellipsoid.matrix, 0, 0), rows, values):
        _intersect_envelope(track, work)
        if not track.has_cell:
            return BEYOND
        rows, values = constraint(cell, segment)
    if settings.effort > 0.0 and not track.window.is_open:
        window.open_window(track.window, starts, ellipsoid)  # The window may weigh this direction better.
    if intersect(ellipsoid, 0, rows, values, work.trial):
        if track.window.is_open:
            window.append(track.window, entries, segment.time, settings.window_span, rows, values, ellipsoid)
            window.keep_start(track.window, starts, ellipsoid)
    elif settings.rejects:
        return MISSED
    else:  # Forced in, it moves the cell as it would a Kalman filter's mean.
        weigh_in(work.trial, ellipsoid, 0, rows, values, 1.0)
        for i in range(ellipsoid.dimension):
            ellipsoid.center[i] = work.trial.quadratic.center[i]
        track.window.is_open = False
    track.is_off_center = True
    return USED


@formula
def _judge(settings: Record, sensor: Record, outcome: int) -> int:
    """The status that a direction's outcome calls for; TRACKING if it calls for none."""
    if outcome != BEYOND:
        sensor.suspicion = suspected(sensor.suspicion, outcome == MISSED)
    if outcome != MISSED:
        return TRACKING
    return LOST if sensor.suspicion >= settings.lost_after else REJECTED


@formula
def _settle(body: Record, track: Record, work: Record) -> None:
    """Center the cell on its new ellipsoid, and pass on what that proves."""
    cell, track.is_off_center = track.cell, False
    _follow_move(track, recenter(cell, work.move), work.move)
    if track.has_cell:
        envelope.narrow(body, track.envelope, vector(cell.rate), rate_radius(cell))
        if cell.ellipsoid.dimension > MOTION:
            narrow_constants(body, cell, track.balls)


@kernel
def follow(
    models: Records,
    orbit: Records,
    tracks: Records,
    sensors: Records,
    entries: Records,
    starts: Records,
    workspace: Records,
    segments: Records,
    rows: Records,
) -> tuple[int, int, int]:
    """Follow the segments, and fill a row for each that is not MOTION_ONLY.

    Stop after a direction that calls for a search, or before the row of one that has earned tightening.
    Return the segments followed, the rows filled, and the reason.
    """
    model, track, work, filled = models[0], tracks[0], workspace[0], 0
    for k in range(len(segments)):
        segment, status, outcome = segments[k], TRACKING, USED
        _advance(model, orbit, segment, track, work)
        if segment.source == MOTION_ONLY:
            continue
        if segment.source >= 0:
            outcome = _measure(track, entries, starts, segment, work)
            status = _judge(track.settings, sensors[segment.source], outcome)
            _earn(track, sensors, segment, model.has_gyro)
            is_earned = track.tightening_budget >= _FEWEST_PASSES * pass_cost(track)
            if outcome == USED and track.window.is_open and is_earned:
                return k + 1, filled, TIGHTEN
        if track.is_off_center:
            _settle(model.body, track, work)
        write_row(rows[filled], track, vector(segment.rate.value), work)
        is_narrow = track.has_cell and attitude_radius(track.cell) <= track.widest
        rows[filled]["status"] = ACQUIRING if status == TRACKING and not is_narrow else status
        filled += 1
        can_search = track.search_budget >= track.search_price and segment.momentum_error < math.inf
        needs_search = track.settings.searches and (outcome == BEYOND or not is_narrow)
        if segment.source != QUERY and (status == LOST or (needs_search and can_search)):
            return k + 1, filled, TROUBLED
    return len(segments), filled, FINISHED
