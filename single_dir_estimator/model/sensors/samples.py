"""From a direction sensor's samples to EVENTs: checks, units, calibration, mounts, references and bounds."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...compiling.arrays import Floats
from ...environment import sun
from ...environment.orbit import orbit_of
from ...errors import InputError
from ...parameters.checked import Parameters
from ...parameters.clock import slack, utc_origin
from ...parameters.magnetometer import is_magnetometer
from ...parameters.photodiode import is_photodiode
from ..events import (
    BAD_DIRECTION,
    BAD_REFERENCE,
    BAD_TIME,
    BAD_VALUE,
    MAX_TIME,
    MAX_VALUE,
    NO_EPHEMERIS,
    TAKEN,
    Event,
)
from ..terms import mount_matrix, sensor_bound, unit_size
from .vectors import Triple, largest_of, largest_of_each, normalised, rotated, store, unbiased

_BRIGHTEST = 5.0  # times the gain. More is no light, but a fault.


class Sensor:
    """A direction sensor. In its event, length × vector = mount × (I + scale)⁻¹ (sample in SI − bias)."""

    def __init__(
        self,
        parameters: Parameters,
        name: str,
        index: int,
        time_origin: int,
        learned: Mapping[str, Any] | None = None,
    ) -> None:
        self.index = index
        self._name, key = name, f"sensor.{name}"
        self._time_origin = float(utc_origin(parameters, time_origin))
        self._mount = mount_matrix(parameters[f"{key}.mount_xyzw"]).tolist()
        self._bias, scale = (
            (learned or {}).get(name, parameters[name]) for name in (f"{key}.bias", f"{key}.scale")
        )
        self._size = unit_size(parameters, key)
        self._is_magnetometer = is_magnetometer(parameters, name)
        self._unscale = np.linalg.inv(np.eye(3) + np.reshape(scale, (3, 3))).tolist()
        self._reference = parameters[f"{key}.reference"]
        self._strength = math.hypot(*parameters.given.get(f"{key}.reference", [1.0]))
        model = parameters[f"{key}.reference_model"]
        self._follows_sun = model == "sun"
        self._orbit = orbit_of(parameters, time_origin) if model == "igrf" else None
        self._has_reference = model != "none" or self._reference is not None
        bound = sensor_bound(parameters, name)
        sun_error = sun.ERROR + sun.GREATEST_RATE * slack(parameters)
        self._bound, self._sun_bound = min(bound, math.pi), min(bound + sun_error, math.pi)

    def check_one(self, time: float, sample: Sequence[float], given: Sequence[float] | None) -> Event | int:
        """Return the event, or the outcome of an input that is unusable."""
        if not abs(time) <= MAX_TIME:
            return BAD_TIME
        if not 0.0 < (largest := largest_of(sample)) < math.inf:
            return BAD_DIRECTION
        if self._is_magnetometer:
            sample = self._field(sample)
            if not 0.0 < (largest := largest_of(sample)) <= MAX_VALUE:
                return BAD_VALUE if largest else BAD_DIRECTION
        direction, length = self._in_body(sample, largest, math.sqrt)
        reference, strength, bound = self._reference, self._strength, self._bound
        if given is not None and not (self._has_reference and all(map(math.isnan, given))):
            if not 0.0 < (largest := largest_of(given)) < math.inf:
                return BAD_REFERENCE
            reference, strength = normalised(given, largest, math.sqrt)
        elif self._follows_sun:
            if not sun.FIRST_STAMP <= (stamp := self._time_origin + time) < sun.LAST_STAMP:
                return NO_EPHEMERIS
            reference, bound = tuple(map(float, sun.direction(stamp))), self._sun_bound
        elif self._orbit is not None:
            field = self._orbit.field(time).tolist()
            reference, strength = normalised(field, largest_of(field), math.sqrt)
        elif reference is None:
            raise self._no_reference(time)
        return time, self.index, direction, reference, bound, length, strength

    def check(self, events: NDArray[np.void], rows: NDArray[np.intp], samples: Any, references: Any) -> Any:
        """Fill in these rows of the events, which have their times. Return their outcomes."""
        columns = samples.take(rows, axis=0).T[:3]
        largest = largest_of_each(columns)
        faults = [~(np.abs(events["time"][rows]) <= MAX_TIME), ~((largest > 0.0) & (largest < np.inf))]
        if self._is_magnetometer:
            columns = self._field(columns)
            largest = largest_of_each(columns)
            faults += [largest == 0.0, ~(largest <= MAX_VALUE)]
        direction, events["length"][rows] = self._in_body(columns, largest, np.sqrt)
        store(events, "vector", rows, direction)
        events["bound"][rows], events["strength"][rows] = self._bound, self._strength
        causes = [BAD_TIME, BAD_DIRECTION, BAD_DIRECTION, BAD_VALUE]
        outcomes = np.select(faults, causes[: len(faults)], TAKEN)

        lacking = outcomes == TAKEN
        if references is not None:
            columns = references.take(rows, axis=0).T
            brought = lacking & ~(np.isnan(columns[0]) & np.isnan(columns[1]) & np.isnan(columns[2]))
            usable = _store_references(events, rows[brought], columns[:, brought])
            outcomes[brought] = np.where(usable, TAKEN, BAD_REFERENCE)
            lacking &= ~brought
        if lacking.any():
            outcomes[lacking] = self._store_own_references(events, rows[lacking])
        return outcomes

    def _field(self, sample: Any) -> Triple:
        return rotated(self._unscale, unbiased(sample, self._size, self._bias))

    def _in_body(self, vector: Any, largest: Any, sqrt: Callable[[Any], Any]) -> tuple[Triple, Any]:
        """The unit direction in the body, and the length in SI. A magnetometer's vector is already in SI."""
        direction, length = normalised(vector, largest, sqrt)
        return rotated(self._mount, direction), length if self._is_magnetometer else self._size * length

    def _store_own_references(self, events: NDArray[np.void], rows: NDArray[np.intp]) -> Any:
        """Give these rows the references that the parameters name. Return their outcomes."""
        times = events["time"][rows]
        if self._follows_sun:
            stamps = self._time_origin + times
            store(events, "reference", rows, sun.direction(stamps))
            events["bound"][rows] = self._sun_bound
            return np.where((stamps < sun.FIRST_STAMP) | (stamps >= sun.LAST_STAMP), NO_EPHEMERIS, TAKEN)
        if self._orbit is not None:
            _store_references(events, rows, self._orbit.field(times).T)
        elif self._reference is not None:
            store(events, "reference", rows, self._reference)
        else:
            raise self._no_reference(times[0])
        return TAKEN

    def _no_reference(self, time: float) -> InputError:
        return InputError(
            f"the direction of {self._name} at {time:.9g} s has no reference: "
            f"give it one, or set sensor.{self._name}.reference"
        )


def _store_references(events: NDArray[np.void], rows: NDArray[np.intp], columns: Any) -> NDArray[np.bool_]:
    """Store each reference's direction and length. Return which of them are usable."""
    largest = largest_of_each(columns)
    direction, events["strength"][rows] = normalised(columns, largest, np.sqrt)
    store(events, "reference", rows, direction)
    return (largest > 0.0) & (largest < np.inf)


class Photodiode(Sensor):
    """One whose sample is a reading, in the first of three numbers. It brings no reference."""

    def __init__(
        self,
        parameters: Parameters,
        name: str,
        index: int,
        time_origin: int,
        learned: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(parameters, name, index, time_origin, learned)
        keys = (f"sensor.{name}.{key}" for key in ("normal", "dark", "gain", "saturation"))
        self._normal, self._dark, self._gain, top = (
            (learned or {}).get(key, parameters[key]) for key in keys
        )
        self._brightest = (
            _BRIGHTEST if top is None else min(1.05 * (top - self._dark) / self._gain, _BRIGHTEST)
        )

    def check_one(self, time: float, sample: Sequence[float], given: Sequence[float] | None) -> Event | int:
        light, event = (sample[0] - self._dark) / self._gain, super().check_one(time, self._normal, None)
        if isinstance(event, int):
            return event
        return (*event[:5], light, 1.0) if -1.0 < light <= self._brightest else BAD_VALUE

    def check(self, events: NDArray[np.void], rows: NDArray[np.intp], samples: Any, references: Any) -> Any:
        outcomes = super().check(events, rows, np.broadcast_to(self._normal, (len(events), 3)), None)
        events["length"][rows] = light = (samples[rows, 0] - self._dark) / self._gain
        outcomes[(outcomes == TAKEN) & ~((light > -1.0) & (light <= self._brightest))] = BAD_VALUE
        return outcomes


def sensor_class(parameters: Parameters, name: str) -> type[Sensor]:
    return Photodiode if is_photodiode(parameters, name) else Sensor


def with_rows(times: Floats, is_light: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The places of the samples that get a row. Of the photodiodes at one stamp, only the last does."""
    kept, others = ~is_light, np.flatnonzero(is_light)[::-1]
    kept[others[np.unique(times[others], return_index=True)[1]]] = True
    return np.flatnonzero(kept)
