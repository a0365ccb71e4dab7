"""The compiled loop that adds noise and a magnetometer's errors to the bounds of events."""

import math

import numpy as np

from ....compiling.arrays import Record, Records, record
from ....compiling.jit import formula, kernel
from ....geometry.linear import angle_between, vector
from ....model.events import GYRO
from ....model.risk import BUDGET, reach_in_plane, reach_in_space, spend
from .magnetometer import REAIM_ANGLE, add_to_block, close_block, correct, keep

# Why the loop stopped. The event at which it did is still to be taken in, unless it is impossible.
FINISHED, NEEDS_ORBIT, NEEDS_CALIBRATION, NEEDS_AIM, IMPOSSIBLE = range(5)
_REAIM_PAUSE = 8.0  # s

# A direction sensor, or in the last place the gyro.
SOURCE = record(
    budget=BUDGET,
    noise=float,
    follows_orbit=bool,
    magnetometer=int,  # its place among those whose lengths count, or -1
    errors_from=float,  # the time of the first of `field_errors`
    errors_apart=float,
    field_errors=64,  # by the orbit's error. Between two of them, the greater holds.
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
def _field_error(source: Record, time: float) -> float:
    """The field's error by the orbit's, or NaN beyond the times that the source has it for."""
    if not source.follows_orbit:
        return 0.0
    errors = source.field_errors
    place = (time - source.errors_from) / source.errors_apart
    return max(errors[int(place)], errors[int(place) + 1]) if 0.0 <= place < len(errors) - 1 else math.nan


@formula
def _take_direction(source: Record, magnetometers: Records, event: np.void, field_error: float) -> bool:
    """Widen a direction's bound, and keep it for the blocks. Return whether its length is possible."""
    level = spend(source.budget, event["time"])
    noise = source.noise * reach_in_plane(level)
    if source.magnetometer < 0:
        if field_error:
            event["bound"] += math.asin(min(field_error / event["strength"], 1.0))
        for i in range(len(magnetometers)):
            if event["time"] > magnetometers[i].partner.time:
                keep(magnetometers[i].partner, event, source.noise, level)
        event["bound"] += noise
        return True
    magnetometer = magnetometers[source.magnetometer]
    event["bound"] += noise
    keep(magnetometer.sample, event, 0.0, level)
    magnetometer.is_waiting = correct(magnetometer, event, level, field_error)
    if magnetometer.is_waiting:
        magnetometer.suspicion = max(magnetometer.suspicion - 0.5, 0.0)
    else:
        close_block(magnetometer)
        magnetometer.suspicion += 1.0
    return bool(magnetometer.is_waiting)


@kernel
def add_errors(sources: Records, magnetometers: Records, events: Records, at: int) -> tuple[int, int]:
    """Change the events from a place on. Return why that stopped, and where."""
    for i in range(at, len(events)):
        event, time = events[i], events[i]["time"]
        if event["source"] < GYRO:
            continue
        source = sources[event["source"]]
        if event["source"] == GYRO:
            event["bound"] = source.noise * reach_in_space(spend(source.budget, time))
            continue
        place, field_error = source.magnetometer, _field_error(source, time)
        if math.isnan(field_error):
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
