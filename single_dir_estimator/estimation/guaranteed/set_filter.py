"""All that is proven of the state, as one `Filter`."""

import copy
import math
from functools import partial
from typing import Any

import numpy as np

from ...compiling.arrays import Records, joined
from ...model.held import stretches
from ...model.motion.potential import Potential
from ...parameters import Parameters
from ..chains import Chain, unchained
from ..records import LOST, ROW, Progress
from . import filter as core
from .floor import Floor
from .sensors.intake import Sensors, has_terms

_LONGEST_STRETCH = 2048  # events, which the ellipsoid takes in again if the floor is lost among them


class SetFilter:
    """Gives each sample a worst-case bound, runs the ellipsoid on those, and puts a floor under its rows.

    Each of the three can prove that an assumption has failed. The ellipsoid and the floor then start anew.
    """

    def __init__(
        self, parameters: Parameters, potential: Potential | None, time_origin: int, start: float
    ) -> None:
        self._new_sensors = partial(Sensors, parameters, time_origin)
        self._sensors = self._new_sensors(start) if has_terms(parameters) else None
        self._earlier: Chain = None  # the sensors as they were before each new start
        self._max_gap: float = parameters["acquisition.max_gap"]
        self._core = core.GuaranteedFilter(parameters, potential, time_origin, start)
        self._floor = Floor(parameters, potential, time_origin, start)
        self._first_floor = self._floor.copy()

    def copy(self) -> "SetFilter":
        twin = copy.copy(self)
        twin._sensors = self._sensors and self._sensors.copy()
        twin._core, twin._floor = self._core.copy(), self._floor.copy()
        return twin

    def calibration(self) -> dict[str, Any]:
        values, by_floor = self._core.calibration(), self._floor.calibration()
        if by_floor and by_floor["gyro.bias_bound"] < values.get("gyro.bias_bound", math.inf):
            values = values | by_floor
        return values | (self._sensors.calibration(self._floor.time) if self._sensors else {})

    def predict(self, time: float) -> Records:
        if time - self._floor.time > self._max_gap:
            restarted = self.copy()
            restarted._begin_again(time)
            return restarted.predict(time)
        row = self._core.predict(time)
        self._floor.narrow_prediction(row)
        return row

    def process(self, events: Records) -> Records:
        parts = []
        for unbroken, next_start in stretches(events, self._floor.time, self._max_gap):
            for stretch, verdicts in self._sensors.stretches(unbroken) if self._sensors else [(unbroken, {})]:
                parts.append(self._take_in(stretch, verdicts))
                if self._sensors:
                    self._sensors.exclude(stretch, parts[-1])
            if next_start < math.inf:
                self._begin_again(next_start)
        return parts[0] if len(parts) == 1 else joined(*parts)

    def _begin_again(self, time: float) -> None:
        """After too long a silence, each bias is again only within its declared bound."""
        if self._sensors:
            self._earlier, self._sensors = (self._earlier, self._sensors), self._new_sensors(time)
        self._core.begin_again(time)
        self._floor.begin_again(time)

    def _take_in(self, events: Records, verdicts: dict[int, int]) -> Records:
        """Take in events with their whole bounds, and with the sensors' verdicts on some of them."""
        parts, at = [], 0
        for last, verdict in (*verdicts.items(), (len(events) - 1, None)):
            while at <= last:
                end = min(last + 1, at + _LONGEST_STRETCH)
                rows, count = self._follow(events[at:end], verdict if end > last else None)
                parts.append(rows)
                at += count
        return parts[0] if len(parts) == 1 else joined(np.empty(0, ROW), *parts)

    def smooth(self, events: Records, rows: Records, progress: Progress) -> Records:
        """Narrow the rows of a finished run, by the last calibrations and by a floor from both sides."""
        floor, begin = self._first_floor.copy(), 0
        sensors = iter([*unchained(self._earlier), self._sensors])
        for unbroken, next_start in stretches(events, floor.time, self._max_gap):
            if last := next(sensors, None):
                unbroken = last.rewound().bounded(unbroken)[0]
            end = int(np.searchsorted(rows["time"], next_start))
            # A row in the silence itself may be that of a new start, which these events say nothing of.
            reached = np.searchsorted(rows["time"], unbroken["time"].max(initial=floor.time), side="right")
            floor.look_back(np.ascontiguousarray(unbroken), rows[begin:reached])
            if next_start < math.inf:
                floor.begin_again(next_start)
            begin = end
        progress(1.0)
        return rows

    def _follow(self, events: Records, verdict: int | None) -> tuple[Records, int]:
        """Take in events up to one at which the floor is lost. Return their rows, and how many they are.

        A verdict is the sensors' on the last event.
        """
        before = self._core.copy() if self._floor.may_be_lost_early(events) else None
        rows = self._core.process(events)
        if verdict is not None:
            rows["status"][-1] = verdict
        place = self._floor.narrow(events, rows)
        if place is None and verdict != LOST:
            return rows, len(events)
        if place is not None and place + 1 < len(events):
            assert before is not None
            self._core, events = before, events[: place + 1]
            rows = rows[: len(before.process(events))]
        self._core.lose()
        self._floor.forget()
        rows[-1:] = self.predict(self._floor.time)
        return rows, len(events)
