"""The compiled loop that adds noise and a magnetometer's errors to the bounds of events."""

import math

import numpy as np

from ....compiling.arrays import Record, Records, record
from ....compiling.jit import formula, kernel
from ....geometry.vectors import angle_between, vector
from ....model.events import GYRO
from ....model.observe import SENSOR, cap
from ....model.risk import BUDGET, reach_in_plane, reach_in_space, spend, suspected
from ....model.surroundings import field_error_at
from .magnetometer import REAIM_ANGLE, add_to_block, close_block, correct, keep

# Why the loop stopped. The event at which it did is still to be taken in, unless it is impossible.
FINISHED, NEEDS_ORBIT, NEEDS_CALIBRATION, NEEDS_AIM, IMPOSSIBLE = range(5)
_REAIM_PAUSE = 8.0  # s

# A direction sensor, or in the last place the gyro.
SOURCE = record(
    budget=BUDGET,
    sensor=SENSOR,  # Of the gyro, only its noise.
    start=float,  # when the declared bounds held
    magnetometer=int,  # its place among those whose lengths count, or -1
)


@formula
def _needs(magnetometer: Record, event: np.void) -> int:
    """What has to be done before this sample is taken in; FINISHED if nothing."""
    if event["time"] >= magnetometer.due:
        close_block(magnetometer)
        if magnetometer.closed:
            return NEEDS_CALIBRATION
    if not magnetometer.is_calibrated or event["time"] < magnetometer.aimed_at + _REAIM_PAUSE:
        return FINISHED
    has_moved = angle_between(vector(magnetometer.aim), vector(event["vector"])) > REAIM_ANGLE
    return NEEDS_AIM if has_moved else FINISHED


@formula
def _take_direction(source: Record, magnetometers: Records, event: np.void, field_error: float) -> bool:
    """Widen a direction's bound, and keep it for the blocks. Return whether the sample is possible."""
    level, sensor = spend(source.budget, event["time"]), source.sensor
    noise = sensor.noise * reach_in_plane(level)
    angle, is_possible = cap(sensor, event, event["time"] - source.start, level, field_error)
    if source.magnetometer < 0:
        event["bound"] += angle
        for i in range(len(magnetometers)):
            is_timely = not (sensor.longest_delay or magnetometers[i].sensor.longest_delay)
            if is_timely and event["time"] > magnetometers[i].partner.time:
                keep(magnetometers[i].partner, event, sensor.noise, level)
        event["bound"] += noise
        return is_possible
    magnetometer = magnetometers[source.magnetometer]
    event["bound"] += noise
    keep(magnetometer.sample, event, 0.0, level)
    is_possible &= correct(magnetometer, event, level, field_error, angle)
    magnetometer.is_waiting = is_possible
    magnetometer.suspicion = suspected(magnetometer.suspicion, not is_possible)
    if not is_possible:
        close_block(magnetometer)
    return is_possible


@kernel
def add_errors(
    sources: Records, magnetometers: Records, orbit: Records, events: Records, at: int
) -> tuple[int, int]:
    """Change the events from a place on. Return why that stopped, and where."""
    for i in range(at, len(events)):
        event, time = events[i], events[i]["time"]
        if event["source"] < GYRO:
            continue
        source = sources[event["source"]]
        if event["source"] == GYRO:
            event["bound"] = source.sensor.noise * reach_in_space(spend(source.budget, time))
            continue
        place = source.magnetometer
        field_error = field_error_at(orbit, time) if source.sensor.follows_orbit else 0.0
        if math.isinf(field_error):
            return NEEDS_ORBIT, i
        for j in range(len(magnetometers)):
            if magnetometers[j].is_waiting and (j == place or time > magnetometers[j].sample.time):
                add_to_block(magnetometers[j])
        need = _needs(magnetometers[place], event) if place >= 0 else FINISHED
        if need != FINISHED:
            return need, i
        if not _take_direction(source, magnetometers, event, field_error):
            return IMPOSSIBLE, i
    return FINISHED, len(events)
