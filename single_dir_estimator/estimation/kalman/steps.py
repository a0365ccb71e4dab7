"""Events as steps: each holds all the inputs of one stretch of time, so that any part can be run again."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...compiling.arrays import Floats, Record, Records, record
from ...compiling.fields import put, row_of
from ...compiling.jit import formula, kernel
from ...environment import sun
from ...geometry.linear import Vector, add_scaled, dot, scale, subtract, vector
from ...model.events import DIPOLE, EVENT, GYRO, TORQUE, WHEELS

LONGEST_STEP = 10.0  # s. Over one, the orbit and the field are straight lines, and a disturbance is steady.
# The sources of a step that only passes time, of one that asks for a row, and of an unused direction.
PASSING, QUERY, PASSED_OVER = -100, -101, -102
_QUIET, _JOLT_SHARE = 2.0, 0.15  # Of a rate's change past this many times the noise's, so much may be unseen.
_SCATTER_MEMORY = 200.0  # samples
_sun_direction, _clearance = formula(sun.direction), formula(sun.clearance)

STEP = record(
    time=float,  # at its end
    duration=float,
    source=int,
    # What is measured at its end, as in the event. For the wheels, `vector` is their torque's change.
    vector=3,
    reference=3,
    bound=float,
    length=float,
    strength=float,
    # What acts on the body.
    torque=3,
    dipole=3,
    momentum=3,  # of the wheels, at their last sample
    wheel_torque=3,  # since then, as far as it is known
    wheel_age=float,  # s from that sample to the step's start
    wheels_open=bool,  # whether a state is to be added to that
    wheels_renewed=bool,  # whether that state starts afresh with this step
    position=(2, 3),  # at the start and at the end
    field=(2, 3),
    sunlit=float,  # the share of the step that is
    # What the gyro says.
    turn=3,
    turn_variance=float,
    rate=3,  # its newest sample
    rate_variance=float,  # of that, as the rate at the step's end
)

# The inputs that are held from one event to the next.
HELD = record(
    time=float,
    torque=3,
    dipole=3,
    has_wheels=bool,
    momentum=3,
    wheel_torque=3,
    wheel_time=float,
    rate=3,
    rate_time=float,
    rate_variance=float,
    scatter=float,  # the recent variance of a sample, from differences
    gyro_period=float,  # zero before the first sample
)


@formula
def has_row(source: Any) -> Any:
    return (source >= 0) | (source == QUERY) | (source == PASSED_OVER)


@formula
def _count(span: float) -> int:
    return max(math.ceil(span / LONGEST_STEP), 1)


@formula
def _surround(step: Record, origin: float, first: float, spacing: float, table: Floats) -> None:
    """Interpolate the position and the field at both ends of a step."""
    for end in range(2):
        time = step.time - (1 - end) * step.duration
        row = min(max(int((time - first) / spacing), 0), len(table) - 2)
        share = (time - (first + row * spacing)) / spacing
        for i in range(3):
            step.position[end, i] = table[row, i] + share * (table[row + 1, i] - table[row, i])
            step.field[end, i] = table[row, 3 + i] + share * (table[row + 1, 3 + i] - table[row, 3 + i])
    toward_sun = _sun_direction(origin + step.time)
    before, after = (
        _clearance(row_of(step.position, 0, 0), toward_sun),
        _clearance(row_of(step.position, 1, 0), toward_sun),
    )
    step.sunlit = (max(before, 0.0) + max(after, 0.0)) / (abs(before) + abs(after))


@formula
def _mean_torque(held: Record, sample: np.void) -> Vector:
    """The wheels' torque from their last sample to this one; as before if there is no such stretch."""
    if not (held.has_wheels and sample["time"] > held.wheel_time):
        return vector(held.wheel_torque)
    return scale(
        1.0 / (sample["time"] - held.wheel_time), subtract(vector(sample["vector"]), vector(held.momentum))
    )


@formula
def _apply_wheels(step: Record, held: Record, event: np.void, is_first: bool) -> None:
    """The wheels' torque is known at once if their sample is the first event since their last.

    Otherwise it is taken to go on as before, and its change is a state, which the sample then measures.
    """
    put(step.momentum, vector(held.momentum))
    put(step.wheel_torque, vector(held.wheel_torque))
    step.wheel_age = max(step.time - step.duration - held.wheel_time, 0.0)
    step.wheels_open, step.wheels_renewed = held.has_wheels, is_first and held.time == held.wheel_time
    if event["source"] == WHEELS:
        step.wheels_open = held.has_wheels and held.time > held.wheel_time
        put(step.vector, subtract(_mean_torque(held, event), vector(held.wheel_torque)))
        if not step.wheels_open:
            put(step.wheel_torque, _mean_torque(held, event))


@formula
def _held_variance(body: Record, held: Record, time: float) -> float:
    """The variance of the turn that holding the last sample has missed by this time.

    Within the gyro's usual period it is left out, since the next sample makes up for it.
    """
    age = max(time - held.rate_time - 2.0 * held.gyro_period, 0.0)
    return held.rate_variance * age**2 + (0.5 * body.acceleration * age**2) ** 2


@formula
def _sample_variance(body: Record, held: Record) -> float:
    """The gyro's noise is as declared, unless its samples scatter less; but a filter in it may hide some."""
    return min(max(held.scatter, 0.25 * body.gyro_variance), body.gyro_variance)


@formula
def _apply_gyro(step: Record, body: Record, held: Record, event: np.void, share: float) -> None:
    """Hold the last sample. The steps up to a new one make the whole turn that of the trapezoid rule."""
    turn = scale(step.duration, vector(held.rate))
    start, span = step.time - step.duration, event["time"] - held.rate_time
    if event["source"] == GYRO:
        change = subtract(vector(event["vector"]), vector(held.rate))
        turn = add_scaled(turn, 0.5 * span * share, change)
        noise = _sample_variance(body, held)
        jolt = max(dot(change, change) - _QUIET * 6.0 * noise, 0.0)  # what noise does not explain
        unseen = _JOLT_SHARE**2 * jolt + (body.acceleration * span / 12.0) ** 2
        step.turn_variance = share * span**2 * (noise + unseen)
    else:
        step.turn_variance = _held_variance(body, held, step.time) - _held_variance(body, held, start)
    put(step.turn, turn)
    put(step.rate, vector(held.rate))
    step.rate_variance = held.rate_variance + (body.acceleration * (step.time - held.rate_time)) ** 2


@formula
def _hold(body: Record, held: Record, event: np.void) -> None:
    value = vector(event["vector"])
    if event["source"] == TORQUE:
        put(held.torque, value)
    elif event["source"] == DIPOLE:
        put(held.dipole, value)
    elif event["source"] == WHEELS:
        put(held.wheel_torque, _mean_torque(held, event))
        put(held.momentum, value)
        held.has_wheels, held.wheel_time = True, event["time"]
    elif event["source"] == GYRO:
        span = max(event["time"] - held.rate_time, 1e-9)
        held.gyro_period = min(span, 2.0 * held.gyro_period + 0.01)  # One gap is not a new period.
        change = subtract(value, vector(held.rate))
        held.scatter += (
            min(dot(change, change) / 6.0, 4.0 * body.gyro_variance) - held.scatter
        ) / _SCATTER_MEMORY
        put(held.rate, value)
        held.rate_time, held.rate_variance = event["time"], body.gyro_variance
    held.time = event["time"]


@kernel
def make_steps(
    bodies: Records,
    inputs: Records,
    events: Records,
    first: float,
    spacing: float,
    table: Floats,
) -> Records:
    """Return the steps up to the last event, and leave what is then held in `inputs`, one HELD.

    The last three arguments are the orbit's table, which has no rows if there is no orbit.
    """
    body, held, total, time = bodies[0], inputs[0], 0, inputs[0].time
    for k in range(len(events)):
        total, time = total + _count(events[k]["time"] - time), events[k]["time"]
    steps, filled = np.zeros(total, STEP), 0
    for k in range(len(events)):
        event = events[k]
        span = event["time"] - held.time
        count = _count(span)
        for part in range(1, count + 1):
            step, filled = steps[filled], filled + 1
            step.time, step.duration = event["time"] - span * (count - part) / count, span / count
            step.source = event["source"] if part == count else PASSING
            step.bound, step.length, step.strength = event["bound"], event["length"], event["strength"]
            for i in range(3):
                step.vector[i], step.reference[i] = event["vector"][i], event["reference"][i]
                step.torque[i], step.dipole[i] = held.torque[i], held.dipole[i]
            if len(table):
                _surround(step, body.time_origin, first, spacing, table)
            if body.has_gyro:
                _apply_gyro(step, body, held, event, 1.0 / count)
            else:
                _apply_wheels(step, held, event, part == 1)
        _hold(body, held, event)
    return steps


def at_once(step: Records, source: int) -> Records:
    """A step that takes no time, at the end of this one."""
    instant = step.copy()
    instant["duration"], instant["source"] = 0.0, source
    return instant


def moments(times: Sequence[float] | Floats, source: int) -> Records:
    """EVENTs that bring nothing, from PASSING or QUERY."""
    events = np.zeros(len(times), EVENT)
    events["time"], events["source"] = times, source
    return events
