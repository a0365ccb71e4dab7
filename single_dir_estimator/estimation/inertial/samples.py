"""What is done at every sample: the gyro is integrated, and the others are gathered into blocks."""

import math

import numpy as np

from ...compiling.arrays import Record
from ...compiling.fields import block_of, put
from ...compiling.jit import formula
from ...geometry.linear import apply, apply_transposed
from ...geometry.rotations import Quaternion, compose, conjugate, exp, quaternion, rotate, to_matrix
from ...geometry.vectors import ZERO, Vector, add, add_scaled, cross, norm, scale, subtract, vector
from ..guaranteed.flow.gyro import hold
from . import best, bias, blocks, bounds, clipping, field, rest, spread, units
from .state import AVERAGING, BLIND, POINTED, accumulate, accumulate_rows
from .tuning import TUNING

_WEAKEST_FIELD, _STRONGEST_FIELD = 1e-12, 1e12  # in any unit


@formula
def forget(settings: Record, state: Record) -> None:
    blocks.forget(state)
    spread.refresh(settings, state)


@formula
def _clipped_turn(settings: Record, state: Record, sample: Vector, h: float) -> Vector:
    """Allow for a gyro at the end of its range. Return the turn that a peak which has just ended hid."""
    mount, clipped = block_of(settings.gyro_mount, 0, 0), state.gyro_clipping
    turn = apply(mount, clipping.watch(clipped, apply_transposed(mount, sample), h))
    state.held.error += state.held.growth * clipped.longest  # No more is known than how fast a rate changes.
    doubt = TUNING.peak_spread * norm(turn)
    if clipped.longest >= TUNING.longest_peak:
        doubt += TUNING.peak_doubt * norm(sample) * math.sqrt(h)
    if doubt:
        best.shake_about(state.best, scale(TUNING.peak_doubt, rotate(quaternion(state.attitude), turn)))
        best.shake(state.best, doubt)
        state.block.slip += doubt**2 + (TUNING.peak_doubt * norm(turn)) ** 2
        state.free_time = TUNING.free_time
    return turn


@formula
def add_rate(settings: Record, state: Record, time: float, sample: Vector) -> None:
    held, block, offset = state.held, state.block, vector(state.best.bias)
    h, before, after = time - held.time, subtract(vector(held.value), offset), subtract(sample, offset)
    last_error, last_growth = held.error, held.growth
    hold(held, settings.gyro, time, sample, 0.0)
    hidden = _clipped_turn(settings, state, sample, min(h, TUNING.silence))
    is_gap = h > TUNING.gap_in_steps * state.usual_step
    state.usual_step += 0.1 * (min(h, TUNING.silence) - state.usual_step)
    if state.phase == POINTED:
        state.phase = AVERAGING
    if state.phase == BLIND:
        return
    # The trapezoid rule, with the first correction for an axis that moves.
    turn = add_scaled(scale(0.5 * h, add(before, after)), h * h / 12.0, cross(before, after))
    turn = add(turn, hidden)
    attitude = compose(quaternion(state.attitude), exp(turn))
    put(state.attitude, attitude)
    error = 0.5 * (last_error + held.error) + bounds.bias_error(settings.gyro, state.bounds, offset, time)
    if h <= TUNING.gyro_gap:
        # A step far beyond the rate's bound is a glitch, and either sample may be the wrong one.
        possible = TUNING.glitch * h * min(last_growth, held.growth) + 2.0 * error
        missed = h * max(norm(subtract(after, before)) - possible, 0.0)
        best.shake(state.best, 0.5 * missed)
        block.drift += h * (error - settings.gyro.bound + settings.mean_bound) + norm(hidden) + missed
    else:
        block.drift += h * (error + 0.25 * h * max(last_growth, held.growth)) + norm(hidden)
        missed = 0.25 * h * norm(subtract(after, before)) + 0.25 * norm(turn) ** 2
        missed *= 1.0 if is_gap else TUNING.regular_share
        best.shake(state.best, missed)
        if missed > TUNING.wildest_gap:
            forget(settings, state)
            return
    block.duration += h
    block.turn += norm(turn)
    accumulate(block.net_turn, 1.0, turn)
    accumulate_rows(block.attitude, h, to_matrix(attitude))
    rest.add(state.rest, rest.GYRO_ROW, sample)
    if block.duration >= TUNING.block_duration:
        blocks.finish(settings, state, time)


@formula
def carried(state: Record, time: float) -> tuple[Quaternion, Vector]:
    """The attitude at a stamp, going on with the gyro's last sample; and that sample without the bias."""
    held, attitude = state.held, quaternion(state.attitude)
    rate, ahead = subtract(vector(held.value), vector(state.best.bias)), time - held.time
    return compose(attitude, exp(scale(ahead, rate))) if 0.0 < ahead <= TUNING.silence else attitude, rate


@formula
def _add_force(settings: Record, state: Record, time: float, force: Vector) -> None:
    block, level = state.block, rotate(carried(state, time)[0], force)
    h, state.force_time = time - state.force_time, time
    if state.phase < AVERAGING:
        state.phase = POINTED
        blocks.correct(state, blocks.levelling(level), 0.0)
        spread.refresh(settings, state)
    elif h > TUNING.silence:
        bounds.clear_windows(state.bounds)
        block.impulse_size = block.impulse_duration = 0.0
        put(block.impulse, ZERO)
    else:
        mount, clipped = block_of(settings.accelerometer_mount, 0, 0), state.force_clipping
        clipping.watch(clipped, apply_transposed(mount, force), h)
        block.is_broken |= h > TUNING.force_gap or clipped.longest > 0.0
        if clipped.longest:  # The blow's true size is unknown, and with it the velocity.
            for i in range(best.VELOCITY, best.TILT):
                state.best.covariance[i, i] += norm(force) ** 2 * h * clipped.longest
        accumulate(block.impulse, h, level)
        block.impulse_size += h * norm(force)
        block.impulse_duration += h
        rest.add(state.rest, rest.FORCE_ROW, force)


@formula
def _add_field(state: Record, time: float, sample: Vector) -> None:
    attitude, rate = carried(state, time)
    block, to_level = state.block, to_matrix(attitude)
    if state.phase < AVERAGING:
        blocks.correct(state, (0.0, 0.0, 0.0), blocks.twist_to_reference(state, apply(to_level, sample)))
        return
    block.field_count += 1.0
    accumulate(block.field, 1.0, apply(to_level, sample))
    accumulate(block.field_rate, 1.0, apply(to_level, rate))
    accumulate_rows(block.field_attitude, 1.0, to_level)
    rest.add(state.rest, rest.FIELD_ROW, sample)


@formula
def _check_units(settings: Record, state: Record, event: np.void) -> None:
    """Start afresh when the guess of a unit changes."""
    guess, is_force = state.units, event["source"] == settings.accelerometer
    raw_rate = scale(1.0 / units.DEGREE if guess.in_degrees else 1.0, vector(state.held.value))
    stretch = state.stretches[int(is_force)]
    if units.vote_on_rate(guess, stretch, event["time"], vector(event["vector"]), raw_rate):
        put(state.held.value, scale(units.DEGREE if guess.in_degrees else 1.0, raw_rate))
        put(state.best.bias, ZERO)
        state.bounds.bias_excess = 0.0
        field.forget(state.field)
        for i in range(3):
            state.gyro_clipping.axes[i].largest[0] = state.gyro_clipping.axes[i].largest[1] = 0.0
        bias.forget(settings, state)
        forget(settings, state)
        state.is_lost = True
    if is_force and units.vote_on_force(guess, event["length"]) and state.phase != BLIND:
        forget(settings, state)


@formula
def add_direction(settings: Record, state: Record, event: np.void) -> bool:
    """Return whether it is of use."""
    _check_units(settings, state, event)
    time, is_force = event["time"], event["source"] == settings.accelerometer
    length = event["length"] * (units.FORCE_FACTORS[state.units.force] if is_force else 1.0)
    sample = scale(length, vector(event["vector"]))
    if is_force:
        if length > TUNING.largest_force:
            return False
        state.bounds.accelerometer_bound = event["bound"]
        _add_force(settings, state, time, sample)
        return True
    if not _WEAKEST_FIELD < length < _STRONGEST_FIELD:
        return False
    put(state.field.reference, rotate(conjugate(quaternion(settings.to_world)), vector(event["reference"])))
    state.field.bound = event["bound"]
    _add_field(state, time, sample)
    return not state.rejects_field
