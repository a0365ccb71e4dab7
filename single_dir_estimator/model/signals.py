"""The inputs that carry the state between directions: gyro, known torque, wheels and magnetorquers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..parameters.checked import Parameters
from ..parameters.rules import actuators
from .events import (
    BAD_TIME,
    BAD_VALUE,
    DIPOLE,
    GYRO,
    MAX_RATE,
    MAX_TIME,
    MAX_VALUE,
    TAKEN,
    TORQUE,
    UNUSED,
    WHEELS,
    Event,
)
from .sensors.vectors import ZERO, largest_of, largest_of_each, rotated, store, unbiased
from .terms import mount_matrix, unit_size

_INDICES = {"gyro": GYRO, "torque": TORQUE, "wheels": WHEELS, "dipole": DIPOLE}


class Signal:
    """One of those inputs. Its event's vector is mount × (sample in SI − bias)."""

    def __init__(self, parameters: Parameters, index: int) -> None:
        self.index = index
        if index == GYRO:
            self._used, self._limit = parameters["model"] != "dynamics", MAX_RATE
            self._size, self._bias = unit_size(parameters, "gyro"), parameters["gyro.bias"]
            self._mount = mount_matrix(parameters["gyro.mount_xyzw"]).tolist()
        else:
            self._used = parameters["model"] != "gyro" and parameters["body.acceleration_bound"] is None
            self._limit, self._size, self._bias, self._mount = MAX_VALUE, 1.0, ZERO, np.eye(3).tolist()

    def check_one(self, time: float, sample: Sequence[float]) -> Event | int:
        """Return the event, or the outcome of an input that is unusable."""
        if not self._used:
            return UNUSED
        if not abs(time) <= MAX_TIME:
            return BAD_TIME
        vector = unbiased(sample, self._size, self._bias)
        if not largest_of(vector) <= self._limit:
            return BAD_VALUE
        return time, self.index, rotated(self._mount, vector), ZERO, 0.0, 0.0, 0.0

    def check(self, events: NDArray[np.void], rows: NDArray[np.intp], samples: Any, _: Any) -> Any:
        """Fill in these rows of the events, which have their times. Return their outcomes."""
        if not self._used:
            return UNUSED
        columns = unbiased(samples.take(rows, axis=0).T[:3], self._size, self._bias)
        store(events, "vector", rows, rotated(self._mount, columns))
        faults = [~(np.abs(events["time"][rows]) <= MAX_TIME), ~(largest_of_each(columns) <= self._limit)]
        return np.select(faults, [BAD_TIME, BAD_VALUE], TAKEN)


def signals(parameters: Parameters) -> dict[str, Signal]:
    """The gyro, the known torque, and the actuators that are turned on, by name."""
    return {name: Signal(parameters, _INDICES[name]) for name in ("gyro", "torque", *actuators(parameters))}
