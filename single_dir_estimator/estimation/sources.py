"""From the inputs of all sources to EVENTs, or to the reasons why they are of no use."""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..environment.orbit import orbit_of
from ..errors import InputError
from ..model.events import BAD_DIRECTION, BAD_VALUE, EVENT, NO_ORBIT, TAKEN, Event
from ..model.sensors.samples import Photodiode, Sensor, sensor_class, with_rows
from ..model.sensors.star_tracker import StarTracker
from ..model.signals import Signal, signals
from ..parameters.checked import Parameters
from ..parameters.clock import utc_origin
from ..parameters.magnetometer import is_magnetometer
from ..parameters.orbit import needs_dates
from ..parameters.star_tracker import is_star_tracker
from . import arguments
from .ordering.counts import BLANK, SWITCHED_OFF
from .ordering.screen import Screen

Source = Sensor | StarTracker | Signal

_EARLIEST_DATE = 315_532_800.0  # 1980, which a clock from zero takes ten years to reach


class Sources:
    """The sensors, the gyro, the torque and the actuators, each with a screen for its samples.

    Attributes:
        by_name: each of them.
        orbit: at whose faults no input is of use.
    """

    def __init__(self, parameters: Parameters, time_origin: int) -> None:
        self._sensors, self._time_origin = parameters["sensors"], time_origin
        self._needs_dates, self._epoch = needs_dates(parameters), utc_origin(parameters, time_origin)
        self.orbit = orbit_of(parameters, time_origin)
        self.by_name: dict[str, Source] = {
            name: StarTracker(i)
            if is_star_tracker(parameters, name)
            else sensor_class(parameters, name)(parameters, name, i, time_origin)
            for i, name in enumerate(self._sensors)
        }
        self._is_photodiode = np.array([isinstance(each, Photodiode) for each in self.by_name.values()])
        self.by_name |= signals(parameters)
        self._screens = {name: Screen(name, source.index) for name, source in self.by_name.items()}
        self._off = {name for name in self._sensors if not parameters[f"sensor.{name}.enabled"]}
        # A field or gravity is always there to measure.
        self._may_be_blank = {
            name
            for name in self._sensors
            if parameters[f"sensor.{name}.type"] == "vector3" and not is_magnetometer(parameters, name)
        }

    def copy(self) -> "Sources":
        twin = copy.copy(self)
        twin._screens = {name: screen.copy() for name, screen in self._screens.items()}
        return twin

    def go_on_from(self, old: "Sources") -> None:
        self._screens = old._screens

    def causes(self, newest: float) -> Iterator[str]:
        """What the screens have left out, and whether the newest time can be a date."""
        if self._needs_dates and -math.inf < self._epoch + newest < _EARLIEST_DATE:
            yield (
                "the stamps are before 1980 as UTC, so the references are likely those of a wrong date: "
                "for a clock that starts at zero, set clock.epoch"
            )
        for screen in self._screens.values():
            yield from screen.causes()

    def sensor(self, name: str) -> Source:
        if not isinstance(name, str) or name not in self._sensors:
            raise InputError(f"sensor {name!r} is unknown: give one of {', '.join(self._sensors)}")
        return self.by_name[name]

    def shown(self, events: NDArray[np.void]) -> NDArray[np.intp]:
        """The places, among the directions of these EVENTs, of those whose rows are given out."""
        sources = events["source"]
        return with_rows(events["time"][sources >= 0], self._is_photodiode[sources[sources >= 0]])

    def screened(self, name: str, time: float, sample: list[float], checked: Event | int) -> Event | int:
        """One input's event or outcome, given what its source has made of it."""
        if name in self._off:
            return SWITCHED_OFF
        if checked == BAD_VALUE and all(map(math.isfinite, sample)):  # A fill value may be that large.
            return self._screens[name].one(time, sample) or BAD_VALUE
        if isinstance(checked, int):
            is_blank = checked == BAD_DIRECTION and name in self._may_be_blank and not any(sample)
            return BLANK if is_blank else checked
        if self.orbit is not None and self.orbit.faults(time):
            return NO_ORBIT
        if isinstance(self.by_name[name], Photodiode):  # Any one number may be a true reading, and repeat.
            return checked
        return self._screens[name].one(time, sample) or checked

    def events(
        self,
        times: ArrayLike,
        sensors: Sequence[str] | NDArray[Any],
        vectors: ArrayLike,
        references: ArrayLike | None,
        *,
        in_order_of_time: bool = False,
    ) -> tuple[NDArray[np.void], NDArray[np.int8]]:
        """Check arrays of inputs, and return their EVENTs with each one's outcome so far."""
        stamps = arguments.times(times, self._time_origin)
        count = len(stamps)
        vectors = arguments.table("vectors", vectors, count, (3, 4))
        references = None if references is None else arguments.table("references", references, count)
        names = arguments.names(sensors, count)
        rows_of = {name: rows for name in self.by_name if len(rows := np.flatnonzero(names == name))}
        events, outcomes = np.zeros(count, EVENT), np.full(count, -1, np.int8)
        events["time"] = stamps
        with np.errstate(all="ignore"):
            for name, rows in rows_of.items():
                if isinstance(source := self.by_name[name], StarTracker) and vectors.shape[1] != 4:
                    raise InputError(f"{name} is a star tracker: give vectors of shape ({count}, 4)")
                events["source"][rows] = source.index
                outcomes[rows] = source.check(events, rows, vectors, references)
            if (outcomes < 0).any():
                unknown = str(names[outcomes < 0][0])
                raise InputError(f"sensor {unknown!r} is unknown: give one of {', '.join(self.by_name)}")
            if self.orbit is not None:
                outcomes[(outcomes == TAKEN) & (self.orbit.faults(stamps) != 0)] = NO_ORBIT
            for name, rows in rows_of.items():
                if isinstance(self.by_name[name], Photodiode):
                    continue
                samples = vectors if isinstance(self.by_name[name], StarTracker) else vectors[:, :3]
                if name in self._off:
                    outcomes[rows] = SWITCHED_OFF
                elif name in self._may_be_blank:
                    bad = rows[outcomes[rows] == BAD_DIRECTION]
                    outcomes[bad[~samples[bad].any(axis=1)]] = BLANK
                is_large = (outcomes[rows] == BAD_VALUE) & np.isfinite(samples[rows]).all(axis=1)
                taken = rows[(outcomes[rows] == TAKEN) | is_large]
                if in_order_of_time:
                    taken = taken[np.argsort(stamps[taken], kind="stable")]
                found = self._screens[name].many(stamps[taken], samples.take(taken, axis=0))
                outcomes[taken[found != TAKEN]] = found[found != TAKEN]
        return events, outcomes
