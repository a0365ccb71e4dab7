"""The compiled loop: integrate the gyro, gather the other samples into blocks, and write rows."""

import math

import numpy as np
from numpy.typing import NDArray

from ..._jit import formula, kernel
from ..._packing import Records, put
from ...geometry.linear import Vector, add, add_scaled, apply, cross, norm, scale, subtract, vector
from ...geometry.rotations import Quaternion, compose, conjugate, exp, quaternion, rotate, to_matrix
from ...models.gyro import hold
from ..records import ACQUIRING, GYRO, LOST, REJECTED, TRACKING
from . import best, blocks, bounds, output, rest
from .state import AVERAGING, BLIND, GRAVITY, POINTED, Record, accumulate, accumulate_rows

QUERY = -3  # the source of an event that only asks for a row

_GAP = 0.03  # s. Gyro samples farther apart no longer resolve the motion,
_SILENCE = 0.25  # and after this long the attitude is unknown.
_WILDEST_GAP = 0.3  # rad; so it is after a gap in which this much turning was probably missed
_FORCE_GAP = 0.15  # s; accelerometer samples farther apart do not add up to a change of velocity
_LARGEST_FORCE = 50.0 * GRAVITY
_WEAKEST_FIELD, _STRONGEST_FIELD = 1e-12, 1e12  # in any unit


@formula
def _add_rate(settings: Record, state: Record, time: float, sample: Vector) -> None:
    held, block, bias = state.held, state.block, vector(state.best.bias)
    h, before, after = time - held.time, subtract(vector(held.value), bias), subtract(sample, bias)
    last_error, last_growth = held.error, held.growth
    hold(held, settings.gyro, time, sample, 0.0)
    if state.phase == POINTED:
        state.phase = AVERAGING
    if state.phase == BLIND:
        return
    # The trapezoid rule, with the first correction for an axis that moves.
    turn = add_scaled(scale(0.5 * h, add(before, after)), h * h / 12.0, cross(before, after))
    attitude = compose(quaternion(state.attitude), exp(turn))
    put(state.attitude, attitude)
    error = 0.5 * (last_error + held.error) + bounds.bias_error(settings.gyro, state.bounds, bias, time)
    if h <= _GAP:
        block.drift += h * (error - settings.gyro.bound + settings.mean_bound)
    else:
        block.drift += h * (error + 0.25 * h * max(last_growth, held.growth))
        missed = 0.25 * h * norm(subtract(after, before)) + 0.25 * norm(turn) ** 2
        best.shake(state.best, missed)
        if missed > _WILDEST_GAP:
            blocks.forget(state)
            return
    block.duration += h
    block.turn += norm(turn)
    accumulate(block.net_turn, 1.0, turn)
    accumulate_rows(block.attitude, h, to_matrix(attitude))
    rest.add(state.rest, rest.GYRO_ROW, sample)
    if block.duration >= blocks.BLOCK_DURATION:
        blocks.finish(settings, state, time)


@formula
def _carried(state: Record, time: float) -> tuple[Quaternion, Vector]:
    """The attitude at a stamp, going on with the gyro's last sample; and that sample without the bias."""
    held, attitude = state.held, quaternion(state.attitude)
    rate, ahead = subtract(vector(held.value), vector(state.best.bias)), time - held.time
    return compose(attitude, exp(scale(ahead, rate))) if 0.0 < ahead <= _SILENCE else attitude, rate


@formula
def _add_force(state: Record, time: float, force: Vector) -> None:
    block, level = state.block, rotate(_carried(state, time)[0], force)
    h, state.force_time = time - state.force_time, time
    if state.phase < AVERAGING:
        state.phase = POINTED
        blocks.correct(state, blocks.levelling(level), 0.0)
    elif h > _FORCE_GAP:
        bounds.clear_windows(state.bounds)
        block.impulse_size = block.impulse_duration = 0.0
        put(block.impulse, (0.0, 0.0, 0.0))
    else:
        accumulate(block.impulse, h, level)
        block.impulse_size += h * norm(force)
        block.impulse_duration += h
        rest.add(state.rest, rest.FORCE_ROW, force)


@formula
def _add_field(state: Record, time: float, field: Vector) -> None:
    attitude, rate = _carried(state, time)
    block, to_level = state.block, to_matrix(attitude)
    if state.phase < AVERAGING:
        blocks.correct(state, (0.0, 0.0, 0.0), blocks.twist_to_reference(state, apply(to_level, field)))
        return
    block.field_count += 1.0
    accumulate(block.field, 1.0, apply(to_level, field))
    accumulate(block.field_rate, 1.0, apply(to_level, rate))
    accumulate_rows(block.field_attitude, 1.0, to_level)
    rest.add(state.rest, rest.FIELD_ROW, field)


@formula
def _add_direction(settings: Record, state: Record, event: np.void) -> bool:
    """Return whether it is of use."""
    time, length = event["time"], event["length"]
    sample = scale(length, vector(event["vector"]))
    if event["source"] == settings.accelerometer:
        if length > _LARGEST_FORCE:
            return False
        state.bounds.accelerometer_bound = event["bound"]
        _add_force(state, time, sample)
        return True
    if not _WEAKEST_FIELD < length < _STRONGEST_FIELD:
        return False
    put(state.field.reference, rotate(conjugate(quaternion(settings.to_world)), vector(event["reference"])))
    state.field.bound = event["bound"]
    _add_field(state, time, sample)
    return not state.rejects_field


@kernel
def follow(
    one_settings: Records, states: NDArray[np.void], events: NDArray[np.void], rows: NDArray[np.void]
) -> int:
    """Take events into the one STATE. Fill a row for each direction and query, and return how many."""
    settings, state, filled = one_settings[0], states[0], 0
    for i in range(len(events)):
        time, source = events[i]["time"], events[i]["source"]
        if time - state.held.time > _SILENCE:
            blocks.forget(state)
        if source == GYRO:
            _add_rate(settings, state, time, vector(events[i]["vector"]))
        elif source >= 0 or source == QUERY:
            used = source == QUERY or _add_direction(settings, state, events[i])
            attitude, rate = _carried(state, time)
            tilt, twist = output.write(rows[filled], settings, state, time, attitude, rate)
            known = tilt < 0.5 * math.pi and (twist < 0.5 * math.pi or not settings.has_magnetometer)
            status = (TRACKING if known else ACQUIRING) if used else REJECTED
            rows[filled]["status"] = LOST if state.is_lost else status
            state.is_lost, filled = 0, filled + 1
    return filled
