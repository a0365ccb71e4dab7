"""What passes between the Estimator and a filter: events in, rows out."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

GYRO = -1
TORQUE = -2

# One checked input. `source` is GYRO, TORQUE, or a direction sensor's place in `sensors`.
EVENT = np.dtype(
    [
        ("time", "f8"),  # s since the time origin
        ("source", "i8"),
        ("vector", "f8", 3),  # in the body frame: a unit direction, rad/s, or N m
        ("reference", "f8", 3),  # the unit direction in the world
        ("bound", "f8"),  # rad, the largest error of this direction, its reference's included
        ("length", "f8"),  # of the direction as it was measured
    ]
)

ACQUIRING, TRACKING, REJECTED, LOST = range(4)

# One estimate. Quaternions are x y z w, body to world, of either sign.
ROW = np.dtype(
    [
        ("time", "f8"),
        ("status", "i8"),
        ("attitude", "f8", 4),
        ("rate", "f8", 3),
        ("attitude_bound", "f8"),
        ("rate_bound", "f8"),
        ("center_attitude", "f8", 4),
        ("center_rate", "f8", 3),
        ("shape", "f8", (6, 6)),
    ]
)


class Filter(Protocol):
    """A deterministic function of the events it was given, however they were split into calls."""

    def process(self, events: NDArray[np.void]) -> NDArray[np.void]:
        """Take in EVENTs, in order and none older than the last. Return a ROW for each direction."""

    def predict(self, time: float) -> NDArray[np.void]:
        """Return one ROW, at a time no earlier than the last event. Later `process` calls are unaffected."""

    def copy(self) -> "Filter":
        """Return a filter that goes on from here on its own."""
