"""Sensors that are `check_only`: each sample gets a row, and no filter ever sees it."""

import copy
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiling.arrays import Records, copied, joined, picked
from ..parameters import Parameters
from .records import ROW, Filter, Progress


def checks_among(parameters: Parameters) -> NDArray[np.bool_]:
    return np.array([parameters[f"sensor.{name}.check_only"] for name in parameters["sensors"]])


def used_events(is_check: NDArray[np.bool_], events: Records) -> Records:
    """The events of all other sources, numbered as `without_checks` has them."""
    events = copied(picked(events, np.flatnonzero(~np.isin(events["source"], np.flatnonzero(is_check)))))
    is_sensor = events["source"] >= 0
    events["source"][is_sensor] -= np.cumsum(is_check)[events["source"][is_sensor]]
    return events


def without_checks(parameters: Parameters) -> Parameters:
    used = [name for name in parameters["sensors"] if not parameters[f"sensor.{name}.check_only"]]
    others = tuple(f"sensor.{name}." for name in parameters["sensors"] if name not in used)
    given = {key: value for key, value in parameters.given.items() if not key.startswith(others)}
    return Parameters(given | {"sensors": used})


class WithChecks:
    """A `Filter` around one that has only the other sensors."""

    def __init__(self, plain: Filter, parameters: Parameters) -> None:
        self._filter, self._is_check = plain, checks_among(parameters)
        self._checks = np.flatnonzero(self._is_check)

    def process(self, events: Records) -> Records:
        parts, at = [np.empty(0, ROW)], 0
        for place in [*np.flatnonzero(np.isin(events["source"], self._checks)).tolist(), len(events)]:
            if place > at:
                parts.append(self._filter.process(used_events(self._is_check, events[at:place])))
            if (at := place + 1) <= len(events):
                parts.append(self.predict(events["time"].item(place)))
        return joined(*parts)

    def smooth(self, events: Records, rows: Records, progress: Progress) -> Records:
        used = used_events(self._is_check, events)
        return self._filter.smooth(used, rows, progress) if len(used) else rows

    def predict(self, time: float) -> Records:
        return self._filter.predict(time)

    def copy(self) -> "WithChecks":
        twin = copy.copy(self)
        twin._filter = self._filter.copy()
        return twin

    def calibration(self, time: float = math.inf) -> dict[str, Any]:
        return self._filter.calibration(time)
