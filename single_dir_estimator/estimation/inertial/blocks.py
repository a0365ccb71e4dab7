"""What is done once a block: the best estimate is corrected, and the set is narrowed around it."""

import math

import numpy as np

from ...compiling.arrays import Floats, Record
from ...compiling.fields import block_of, put
from ...compiling.jit import formula
from ...geometry.linear import times, trace
from ...geometry.rotations import aligning, compose, conjugate, exp, log, quaternion, rotate, to_matrix
from ...geometry.vectors import ZERO, Vector, norm, scale, unit, vector
from . import best, bias, bounds, field, fit, kalman, rest, spread
from .state import AVERAGING, BLIND, SETTLED, shrunk
from .tuning import TUNING


@formula
def clear(block: Record) -> None:
    block.duration = block.drift = block.slip = block.turn = 0.0
    block.is_broken = False
    block.impulse_size = block.impulse_duration = block.field_count = 0.0
    for i in range(3):
        block.net_turn[i] = block.impulse[i] = block.field[i] = block.field_rate[i] = 0.0
        put(block.attitude[i], ZERO)
        put(block.field_attitude[i], ZERO)


@formula
def forget(state: Record) -> None:
    """Know nothing of the attitude. What was learned of the sensors and the field stays."""
    state.phase, state.has_heading, state.rejects_field = BLIND, False, False
    state.force_time, state.heading_lag, state.free_time = -math.inf, 0.0, TUNING.free_time
    if state.field.fit.starts:
        state.field.fit.missing = math.inf
    bounds.forget_attitude(state.bounds)
    rest.interrupt(state.rest)
    clear(state.block)


@formula
def correct(state: Record, swing: Vector, twist: float) -> None:
    """Turn the best estimate, and with it all that is kept in level axes."""
    correction = compose(exp((0.0, 0.0, twist)), exp(swing))
    put(state.attitude, compose(correction, quaternion(state.attitude)))
    fit.follow_correction(state.field.fit, to_matrix(correction), twist)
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
def _reading(state: Record, time: float) -> fit.Reading:
    block, share = state.block, 1.0 / state.block.field_count
    duration = min(max(time - state.field.time, block.duration), TUNING.longest_reading)
    state.field.time = time
    seen, rate = scale(share, vector(block.field)), scale(share, vector(block.field_rate))
    attitude = times(share, block_of(block.field_attitude, 0, 0))
    drift = math.sqrt(trace(block_of(state.best.covariance, best.BIAS, best.BIAS)) / 3.0)
    return fit.Reading(seen, attitude, rate, duration, drift, block.slip)


@formula
def _use_field(state: Record, change: Floats, up: Vector, time: float) -> None:
    known, around, reading = state.field, state.bounds, _reading(state, time)
    if state.phase < SETTLED:
        change[best.HEADING] = twist_to_reference(state, reading.field)
        return
    seen, doubt = field.judge(known, reading)
    twist, dip = twist_to_reference(state, seen), field.dip(seen)
    state.best.covariance[best.HEADING, best.HEADING] += doubt**2
    if doubt > known.bound and around.twist_radius < math.pi:
        state.is_lost = True
        bounds.forget_heading(around)
    if doubt > TUNING.grave_doubt:
        state.has_heading = False

    state.rejects_field = known.disturbance > TUNING.disturbed or not norm(seen) > 0.0
    error = math.hypot(known.disturbance, known.offset_error)
    if not state.rejects_field:
        state.rejects_field = not bounds.narrow_heading(around, twist, dip, max(known.bound, 2.0 * error))
        around.missing = around.missing + reading.duration if state.rejects_field else 0.0
    if around.missing > TUNING.heading_patience:
        state.has_heading, state.is_lost = False, True
        bounds.forget_heading(around)

    is_near = norm(seen) > 0.0 and abs(twist) < TUNING.farthest_twist
    if not state.has_heading:  # Even a disturbed field is a better guess than none.
        averaged = min(known.overdue, TUNING.guess_time) * state.rejects_field
        change[best.HEADING] = twist * reading.duration / (reading.duration + averaged)
        kalman.release(state.best.covariance, best.HEADING, 1, 1.0)
        state.has_heading = not state.rejects_field
    elif not state.rejects_field or (field.is_overdue(known) and is_near):
        held = up if state.rejects_field else ZERO  # A disturbed field may not overrule the gyro.
        error = math.sqrt(error**2 + known.unrest)
        best.see_heading(state.best, change, unit(seen), twist, error, reading.duration, held)
        state.best.surprised *= not state.rejects_field


@formula
def _narrow_tilt(settings: Record, state: Record) -> None:
    """A contradiction voids the set. The best estimate goes too, unless mere haste may be the cause."""
    around, hasty = state.bounds, TUNING.haste * settings.speed_bound
    least, greatest = bounds.tilt_range(around, settings.speed_bound)
    around.tilt = min(around.tilt, greatest)
    if state.phase == SETTLED and least > 0.0 and bounds.tilt_range(around, hasty)[0]:
        state.is_lost = True
        forget(state)
    elif least > around.tilt:
        state.is_lost = True
        bounds.forget_attitude(around)


@formula
def _ease_heading(settings: Record, state: Record, twist: float) -> None:
    """Let the published heading follow a twist no faster than a set rate, unless it was only just found."""
    h, lag = state.block.duration, bounds.wrapped(state.heading_lag - twist)
    state.heading_lag = shrunk(lag, TUNING.easing_rate * h)
    if state.free_time > 0.0 or not settings.is_live:
        state.heading_lag = 0.0
        state.free_time -= h * state.has_heading


@formula
def finish(settings: Record, state: Record, time: float) -> None:
    """Use the block that ends at this time, and begin the next."""
    block, around, change = state.block, state.bounds, np.zeros(best.SIZE)
    bounds.follow(around, block)
    _narrow_tilt(settings, state)
    if state.phase == BLIND:
        bias.forget(settings, state)
        return
    up = rotate(conjugate(quaternion(state.attitude)), bounds.UP)
    if state.phase == SETTLED:
        best.predict(settings, state.best, block)
        if block.impulse_duration > 0.0:
            best.see_no_velocity(settings, state.best, change, up, block.impulse_duration)
    state.rest.elapsed += block.duration
    if state.rest.elapsed >= TUNING.epoch:
        bias.use_rest(settings, state, change, time)
    if block.field_count:
        _use_field(state, change, up, time)
    swing, twist = best.take(state.best, change, block.duration)
    bias.hold(settings, state, time)
    if state.phase == AVERAGING:
        longest = bounds.longest_window(around)
        swing = levelling(vector(around.impulses[longest]))
        if around.tilt <= TUNING.settled_tilt or around.durations[longest] >= TUNING.settling_time:
            state.phase = SETTLED
            tilt = min(around.tilt, TUNING.settled_tilt) / 4.0
            best.start(state.best, up, tilt, settings.speed_bound / 3.0)
    correct(state, swing, twist)
    _ease_heading(settings, state, twist)
    spread.refresh(settings, state)
    clear(block)
