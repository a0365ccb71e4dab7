"""An input once it has been checked, and what may become of it."""

from collections.abc import Sequence

import numpy as np

from ..compiling.arrays import Floats, Records
from .sensors.vectors import Triple

GYRO = -1
TORQUE = -2
DIPOLE = -3
# At one stamp, inputs are taken from the lowest source up. The wheels' line ends before a command.
WHEELS = -4
# The sources of events that bring nothing: one passes time, one asks for a row, one is an unused direction.
PASSING, QUERY, PASSED_OVER = -100, -101, -102

# One checked input. `source` is one of those four, or a direction sensor's place in `sensors`.
EVENT = np.dtype(
    [
        ("time", "f8"),  # s since the time origin
        ("source", "i8"),
        ("vector", "f8", 3),  # in the body frame: a unit direction, rad/s, N m, N m s, or A m²
        ("reference", "f8", 3),  # the unit direction in the world
        ("bound", "f8"),  # rad: the sensor's `bound`, and the error of the sun's ephemeris
        ("length", "f8"),  # of the direction as it was measured, in SI, less a given bias and scale
        ("strength", "f8"),  # the reference's length: for a magnetometer, the field's in T
    ]
)

# Beyond these a value is a fault, and would overflow in a filter.
MAX_TIME = 1e15  # s
MAX_RATE = 1e5  # rad/s
MAX_VALUE = 1e15  # N m, N m s, A m² or T

Event = tuple[float, int, Triple, Triple, float, float, float]  # the fields of an EVENT


# An input's outcome. An outlier has been taken, and is counted by the timeline, since a replay may clear it.
(
    TAKEN,
    OUTLIER,
    LATE,
    EARLY,
    REPEATED,
    STUCK,
    FAR_AHEAD,
    BAD_TIME,
    BAD_DIRECTION,
    BAD_REFERENCE,
    BAD_QUATERNION,
    BAD_VALUE,
    NO_EPHEMERIS,
    NO_ORBIT,
    UNUSED,
) = OUTCOMES = range(15)


def moments(times: Sequence[float] | Floats, source: int) -> Records:
    """EVENTs that bring nothing."""
    events = np.zeros(len(times), EVENT)
    events["time"], events["source"] = times, source
    return events
