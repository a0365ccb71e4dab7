"""The inputs that hold from one event to the next, and the silences that nothing holds through."""

import math
from collections.abc import Iterator

import numpy as np

from ..compiling.arrays import Record, Records, record
from ..compiling.fields import put
from ..compiling.jit import formula
from ..geometry.vectors import Vector, scale, subtract, vector
from .events import DIPOLE, GYRO, TORQUE, WHEELS

HELD = record(
    time=float,  # of the last event
    torque=3,
    dipole=3,
    has_wheels=bool,  # once they have sent a sample
    momentum=3,  # that sample
    wheel_time=float,
    wheel_error=float,  # bounds how far off it is, if an old sample stands in at a new start
    wheel_torque=3,  # the mean between the last two
    rate=3,  # the gyro's last sample
    rate_time=float,
)


@formula
def wheel_torque_to(held: Record, sample: np.void) -> Vector:
    """The wheels' mean torque from their last sample to this one; as before if there is no such stretch."""
    if not (held.has_wheels and sample["time"] > held.wheel_time):
        return vector(held.wheel_torque)
    change = subtract(vector(sample["vector"]), vector(held.momentum))
    return scale(1.0 / (sample["time"] - held.wheel_time), change)


@formula
def hold(held: Record, event: np.void) -> None:
    value, held.time = vector(event["vector"]), event["time"]
    if event["source"] == TORQUE:
        put(held.torque, value)
    elif event["source"] == DIPOLE:
        put(held.dipole, value)
    elif event["source"] == WHEELS:
        put(held.wheel_torque, wheel_torque_to(held, event))
        put(held.momentum, value)
        held.has_wheels, held.wheel_time, held.wheel_error = True, event["time"], event["bound"]
    elif event["source"] == GYRO:
        put(held.rate, value)
        held.rate_time = event["time"]


def stretches(events: Records, since: float, longest: float) -> Iterator[tuple[Records, float]]:
    """Part events at each silence longer than this, the one since a time included.

    Yield each part, which may be empty, with the time at which the next begins; infinity after the last.
    """
    times, at = events["time"], 0
    if len(events) and times.item(-1) - since > longest:
        for gap in np.flatnonzero(np.diff(times, prepend=since) > longest).tolist():
            yield events[at:gap], times.item(gap)
            at = gap
    yield events[at:], math.inf
