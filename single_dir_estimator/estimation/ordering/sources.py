"""From a sensor's numbers to EVENTs: checks, normalising, mounts, references and bounds.

Each source has a path for one input and a path for an array. Both go through `_unit` and `_turned`, whose
arithmetic rounds alike for floats and for arrays, so the two agree to the last bit.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from transforms3d.quaternions import quat2mat

from ...environment import sun
from ...errors import InputError
from ...parameters.checked import Parameters, matrix
from ..records import GYRO, TORQUE
from .counts import BAD_DIRECTION, BAD_REFERENCE, BAD_TIME, BAD_VALUE, NO_EPHEMERIS, TAKEN, UNUSED

# Beyond these a value is a fault, and would overflow in a filter.
MAX_TIME = 1e15  # s
MAX_RATE = 1e5  # rad/s
MAX_TORQUE = 1e15  # N m

Triple = tuple[Any, Any, Any]
Event = tuple[float, int, Triple, Triple, float, float, float]  # the fields of an EVENT

_NOWHERE = (0.0, 0.0, 0.0)


def mount_matrix(quaternion: Sequence[float]) -> NDArray[np.float64]:
    x, y, z, w = quaternion
    return np.asarray(quat2mat((w, x, y, z)))


def sensor_bound(parameters: Parameters, name: str) -> float:
    """A sensor's largest error: its bound, or its shape's longest semi-axis."""
    if parameters[f"sensor.{name}.bound"] is not None:
        return parameters[f"sensor.{name}.bound"]
    return math.sqrt(np.linalg.eigvalsh(matrix(parameters, f"sensor.{name}.shape"))[-1])


def largest_rate(parameters: Parameters) -> float:
    """A bound on the norm of every rate in the initial set."""
    bound = parameters["initial.rate_bound"]
    if parameters["initial.shape"] is not None:
        bound = math.sqrt(np.linalg.eigvalsh(matrix(parameters, "initial.shape")[3:, 3:])[-1])
    return math.hypot(*parameters["initial.rate"]) + bound


def _turned(rows: list[list[float]], vector: Any) -> Triple:
    (x, y, z), (a, b, c) = vector, rows
    return a[0] * x + a[1] * y + a[2] * z, b[0] * x + b[1] * y + b[2] * z, c[0] * x + c[1] * y + c[2] * z


def _unit(vector: Any, largest: Any, sqrt: Callable[[Any], Any]) -> tuple[Triple, Any]:
    """The direction and the length. Dividing by the largest component first keeps the squares in range."""
    x, y, z = vector[0] / largest, vector[1] / largest, vector[2] / largest
    length = sqrt(x * x + y * y + z * z)
    return (x / length, y / length, z / length), length * largest


def _largest(vector: Sequence[float]) -> float:
    """The largest magnitude of the three; NaN if any is."""
    x, y, z = vector
    return max(abs(x), abs(y), abs(z)) if x == x and y == y and z == z else math.nan


def _largest_of_each(columns: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.maximum(np.maximum(np.abs(columns[0]), np.abs(columns[1])), np.abs(columns[2]))


def _store(events: NDArray[np.void], field: str, rows: NDArray[np.intp], columns: Triple) -> None:
    for axis, column in enumerate(columns):
        events[field][:, axis][rows] = column


class Signal:
    """The gyro, or the known torque."""

    def __init__(self, parameters: Parameters, index: int) -> None:
        self.index = index
        self._limit = MAX_RATE if index == GYRO else MAX_TORQUE
        self._used = parameters["model"] == ("gyro" if index == GYRO else "dynamics")
        if index == TORQUE and parameters["body.acceleration_bound"] is not None:
            self._used = False
        self._mount = (np.eye(3) if index == TORQUE else mount_matrix(parameters["gyro.mount_xyzw"])).tolist()

    def check_one(self, time: float, vector: Sequence[float]) -> Event | int:
        """Return the event, or the fate of an input that is unusable."""
        if not self._used:
            return UNUSED
        if not abs(time) <= MAX_TIME:
            return BAD_TIME
        if not _largest(vector) <= self._limit:
            return BAD_VALUE
        return time, self.index, _turned(self._mount, vector), _NOWHERE, 0.0, 0.0, 0.0

    def check(self, events: NDArray[np.void], rows: NDArray[np.intp], vectors: Any, _: Any) -> Any:
        """Fill in these rows of the events, which have their times. Return their fates."""
        if not self._used:
            return UNUSED
        columns = vectors.take(rows, axis=0).T
        _store(events, "vector", rows, _turned(self._mount, columns))
        faults = [~(np.abs(events["time"][rows]) <= MAX_TIME), ~(_largest_of_each(columns) <= self._limit)]
        return np.select(faults, [BAD_TIME, BAD_VALUE], TAKEN)


class Sensor:
    """A direction sensor."""

    def __init__(self, parameters: Parameters, index: int, time_origin: int) -> None:
        self.index = index
        self._name = parameters["sensors"][index]
        self._time_origin = float(time_origin)
        key = f"sensor.{self._name}"
        self._mount = mount_matrix(parameters[f"{key}.mount_xyzw"]).tolist()
        self._reference = parameters[f"{key}.reference"]
        self._follows_sun = parameters[f"{key}.reference_model"] == "sun"
        bound = sensor_bound(parameters, self._name)
        self._bound, self._sun_bound = min(bound, math.pi), min(bound + sun.ERROR, math.pi)

    def check_one(self, time: float, vector: Sequence[float], given: Sequence[float] | None) -> Event | int:
        """Return the event, or the fate of an input that is unusable."""
        if not abs(time) <= MAX_TIME:
            return BAD_TIME
        if not 0.0 < (largest := _largest(vector)) < math.inf:
            return BAD_DIRECTION
        direction, length = _unit(vector, largest, math.sqrt)
        reference, bound = self._reference, self._bound
        if given is not None and not (all(map(math.isnan, given)) and (reference or self._follows_sun)):
            if not 0.0 < (largest := _largest(given)) < math.inf:
                return BAD_REFERENCE
            reference, _ = _unit(given, largest, math.sqrt)
        elif self._follows_sun:
            if not sun.FIRST_STAMP <= (stamp := self._time_origin + time) < sun.LAST_STAMP:
                return NO_EPHEMERIS
            reference, bound = tuple(map(float, sun.direction(stamp))), self._sun_bound
        elif reference is None:
            raise self._no_reference(time)
        return time, self.index, _turned(self._mount, direction), reference, bound, length, 0.0

    def check(self, events: NDArray[np.void], rows: NDArray[np.intp], vectors: Any, references: Any) -> Any:
        """Fill in these rows of the events, which have their times. Return their fates."""
        times, columns = events["time"][rows], vectors.take(rows, axis=0).T
        largest = _largest_of_each(columns)
        direction, events["length"][rows] = _unit(columns, largest, np.sqrt)
        _store(events, "vector", rows, _turned(self._mount, direction))
        events["bound"][rows] = self._bound
        faults = [~(np.abs(times) <= MAX_TIME), ~((largest > 0.0) & (largest < np.inf))]
        fates = np.select(faults, [BAD_TIME, BAD_DIRECTION], TAKEN)

        lacking = fates == TAKEN
        if references is not None:
            columns = references.take(rows, axis=0).T
            absent = np.isnan(columns[0]) & np.isnan(columns[1]) & np.isnan(columns[2])
            if not absent.all():
                largest = _largest_of_each(columns)
                _store(events, "reference", rows, _unit(columns, largest, np.sqrt)[0])
                fates[lacking & ~absent & ~((largest > 0.0) & (largest < np.inf))] = BAD_REFERENCE
            lacking &= absent
        if self._follows_sun:
            stamps = self._time_origin + times
            fates[lacking & ((stamps < sun.FIRST_STAMP) | (stamps >= sun.LAST_STAMP))] = NO_EPHEMERIS
            _store(events, "reference", rows[lacking], sun.direction(stamps[lacking]))
            events["bound"][rows[lacking]] = self._sun_bound
        elif self._reference is not None:
            _store(events, "reference", rows[lacking], self._reference)
        elif lacking.any():
            raise self._no_reference(times[lacking][0])
        return fates

    def _no_reference(self, time: float) -> InputError:
        return InputError(
            f"the direction of {self._name} at {time:.9g} s has no reference: "
            f"give it one, or set sensor.{self._name}.reference"
        )
