"""From a star tracker's samples to EVENTs.

Such an event has the unit quaternion's x, y and z as its vector, and w as its length. It has no reference, so
a second sample with the same stamp is a repeat. Only estimation/star_trackers.py reads it.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..events import BAD_QUATERNION, BAD_TIME, MAX_TIME, TAKEN, Event
from .vectors import ZERO, store

_LEEWAY = 0.01  # of the length. A tracker that has lost its stars often sends zeros.


class StarTracker:
    """A sensor of the whole attitude."""

    def __init__(self, index: int) -> None:
        self.index = index

    def check_one(self, time: float, sample: Sequence[float]) -> Event | int:
        """Return the event, or the outcome of an input that is unusable."""
        if not abs(time) <= MAX_TIME:
            return BAD_TIME
        if not abs((length := _length(sample, math.sqrt)) - 1.0) <= _LEEWAY:
            return BAD_QUATERNION
        x, y, z, w = (part / length for part in sample)
        return time, self.index, (x, y, z), ZERO, 0.0, w, 0.0

    def check(self, events: NDArray[np.void], rows: NDArray[np.intp], samples: Any, _: Any) -> Any:
        """Fill in these rows of the events, which have their times. Return their outcomes."""
        columns = samples.take(rows, axis=0).T
        length = _length(columns, np.sqrt)
        store(events, "vector", rows, columns[:3] / length)
        events["length"][rows] = columns[3] / length
        faults = [~(np.abs(events["time"][rows]) <= MAX_TIME), ~(np.abs(length - 1.0) <= _LEEWAY)]
        return np.select(faults, [BAD_TIME, BAD_QUATERNION], TAKEN)


def _length(quaternion: Any, sqrt: Callable[[Any], Any]) -> Any:
    x, y, z, w = quaternion
    return sqrt(x * x + y * y + z * z + w * w)
