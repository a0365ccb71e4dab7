"""What is done once a block: the best estimate is corrected, and the set is narrowed around it."""

import math

from ..._jit import formula
from ..._packing import Floats, put
from ...geometry.linear import ZERO, Vector, add_scaled, norm, scale, subtract, times, trace, unit, vector
from ...geometry.rotations import aligning, compose, exp, log, quaternion, rotate
from . import best, bounds, field, fit, kalman, rest
from .state import AVERAGING, BLIND, SETTLED, Record, rows_of

BLOCK_DURATION = 0.05  # s
_SETTLED_TILT, _SETTLING_TIME = 0.4, 4.0  # rad and s. Either ends the plain averaging at the start.
_HEADING_PATIENCE = 5.0  # s for which a field that looks undisturbed may miss the set
_OVERRULING_REST = 10.0  # s; a shorter rest that contradicts the known bias is taken for a slow turn
_GRAVE_DOUBT = 0.3  # rad; more than this about the heading, and it starts afresh
_HASTE = 2.0  # times the speed bound
_LONGEST_READING = 1.0  # s that one reading of the field may stand for


@formula
def clear(block: Record) -> None:
    block.duration = block.drift = block.turn = 0.0
    block.impulse_size = block.impulse_duration = block.field_count = 0.0
    for i in range(3):
        block.net_turn[i] = block.impulse[i] = block.field[i] = block.field_rate[i] = 0.0
        put(block.attitude[i], ZERO)
        put(block.field_attitude[i], ZERO)


@formula
def forget(state: Record) -> None:
    """Know nothing of the attitude. What was learned of the sensors and the field stays."""
    state.phase, state.has_heading, state.rejects_field = BLIND, 0, 0
    state.bounds.tilt, state.force_time = math.pi, -math.inf
    if state.field.fit.starts:
        state.field.fit.missing = math.inf
    bounds.forget_heading(state.bounds)
    bounds.clear_windows(state.bounds)
    rest.interrupt(state.rest)
    clear(state.block)


@formula
def forget_bias(settings: Record, state: Record) -> None:
    state.bounds.bias_radius = math.inf
    kalman.release(state.best.covariance, best.BIAS, 3, settings.gyro.bias_bound / 4.0)


@formula
def correct(state: Record, swing: Vector, twist: float) -> None:
    """Turn the best estimate, and with it all that is kept in level axes."""
    correction = compose(exp((0.0, 0.0, twist)), exp(swing))
    put(state.attitude, compose(correction, quaternion(state.attitude)))
    put(state.field.fit.values, rotate(correction, vector(state.field.fit.values, fit.FIELD)))
    kalman.turn_pair(state.field.fit.covariance, fit.FIELD, twist)
    best.follow_twist(state.best, twist)
    bounds.follow_correction(state.bounds, correction, norm(swing), twist)


@formula
def levelling(up: Vector) -> Vector:
    """The swing that makes a vector point up."""
    return log(aligning(unit(up), bounds.UP)) if norm(up) > 0.0 else ZERO


@formula
def twist_to_reference(state: Record, seen: Vector) -> float:
    reference = state.field.reference
    return bounds.wrapped(math.atan2(reference[1], reference[0]) - math.atan2(seen[1], seen[0]))


@formula
def _use_rest(settings: Record, state: Record, change: Floats, time: float) -> None:
    gyro, still = settings.gyro, state.rest
    latest = rest.end_epoch(settings, still, gyro.bias_bound + norm(vector(state.best.bias)))
    if still.duration < rest.SHORTEST:
        return
    mean = scale(1.0 / still.duration, vector(still.turned))
    radius = settings.mean_bound + rest.STILL_TURN / still.duration
    radius += 0.5 * gyro.bias_drift_bound * still.duration
    known, known_radius = bounds.bias_ball(gyro, state.bounds, time)
    contradicts = norm(subtract(mean, known)) > known_radius + settings.mean_bound
    if contradicts and still.duration < _OVERRULING_REST:
        return
    if contradicts:
        forget_bias(settings, state)
    if contradicts or radius < known_radius:
        put(state.bounds.bias, mean)
        state.bounds.bias_radius, state.bounds.bias_time = radius, time
    best.see_bias(settings, state.best, change, latest)


@formula
def _reading(state: Record, time: float) -> fit.Reading:
    block, share = state.block, 1.0 / state.block.field_count
    duration = min(max(time - state.field.time, block.duration), _LONGEST_READING)
    state.field.time = time
    seen, rate = scale(share, vector(block.field)), scale(share, vector(block.field_rate))
    attitude = times(share, rows_of(block.field_attitude))
    drift = math.sqrt(trace(rows_of(state.best.covariance[best.BIAS :, best.BIAS :])) / 3.0)
    return fit.Reading(seen, attitude, rate, duration, drift)


@formula
def _use_field(state: Record, change: Floats, time: float) -> None:
    known, around, reading = state.field, state.bounds, _reading(state, time)
    if state.phase < SETTLED:
        change[best.HEADING] = twist_to_reference(state, reading.field)
        return
    seen, doubt = field.judge(known, reading)
    twist, dip = twist_to_reference(state, seen), field.dip(seen)
    state.best.covariance[best.HEADING, best.HEADING] += doubt**2
    if doubt > known.bound and around.twist_radius < math.pi:
        state.is_lost = 1
        bounds.forget_heading(around)
    if doubt > _GRAVE_DOUBT:
        state.has_heading = 0

    state.rejects_field = known.disturbance > field.DISTURBED or not norm(seen) > 0.0
    error = math.hypot(known.disturbance, known.offset_error)
    if not state.rejects_field:
        state.rejects_field = not bounds.narrow_heading(around, twist, dip, max(known.bound, 2.0 * error))
        around.missing = around.missing + reading.duration if state.rejects_field else 0.0
    if around.missing > _HEADING_PATIENCE:
        state.has_heading, state.is_lost = 0, 1
        bounds.forget_heading(around)

    if not state.has_heading:  # Even a disturbed field is a better guess than none.
        change[best.HEADING] = twist
        kalman.release(state.best.covariance, best.HEADING, 1, 1.0)
        state.has_heading = not state.rejects_field
    elif not state.rejects_field:
        best.see_heading(state.best, change, unit(seen), twist, error, reading.duration)


@formula
def _hold_bias(settings: Record, state: Record, time: float) -> None:
    """Keep the best estimate's bias inside the ball."""
    center, radius = bounds.bias_ball(settings.gyro, state.bounds, time)
    offset = subtract(vector(state.best.bias), center)
    if norm(offset) > radius:
        put(state.best.bias, add_scaled(center, radius / norm(offset), offset))


@formula
def _narrow_tilt(settings: Record, state: Record) -> None:
    """A contradiction voids the set. The best estimate goes too, unless mere haste may be the cause."""
    around = state.bounds
    least, greatest = bounds.tilt_range(around, settings.speed_bound)
    around.tilt = min(around.tilt, greatest)
    if state.phase == SETTLED and least > 0.0 and bounds.tilt_range(around, _HASTE * settings.speed_bound)[0]:
        state.is_lost = 1
        forget(state)
    elif least > around.tilt:
        state.is_lost, around.tilt = 1, math.pi
        bounds.forget_heading(around)
        bounds.clear_windows(around)


@formula
def finish(settings: Record, state: Record, time: float) -> None:
    """Use the block that ends at this time, and begin the next."""
    block, around, change = state.block, state.bounds, best.no_change()
    bounds.follow(around, block)
    _narrow_tilt(settings, state)
    if state.phase == BLIND:
        forget_bias(settings, state)
        return
    if state.phase == SETTLED:
        best.predict(settings, state.best, block)
        if block.impulse_duration > 0.0:
            best.see_no_velocity(settings, state.best, change, block.impulse_duration)
    state.rest.elapsed += block.duration
    if state.rest.elapsed >= rest.EPOCH:
        _use_rest(settings, state, change, time)
    if block.field_count:
        _use_field(state, change, time)
    swing, twist = best.take(state.best, change)
    _hold_bias(settings, state, time)
    if state.phase == AVERAGING:
        longest = bounds.longest_window(around)
        swing = levelling(vector(around.impulses[longest]))
        if around.tilt <= _SETTLED_TILT or around.durations[longest] >= _SETTLING_TIME:
            state.phase = SETTLED
            best.start(state.best, min(around.tilt, _SETTLED_TILT) / 4.0, settings.speed_bound / 3.0)
    correct(state, swing, twist)
    clear(block)
