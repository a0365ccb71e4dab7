"""The IMU filter as an object."""

import copy
import math
from typing import Any

import numpy as np

from ...compiling.arrays import Records, copied
from ...model.events import QUERY, moments
from ...model.held import stretches
from ...model.motion.potential import Potential
from ...parameters import Parameters
from ..records import LOST, ROW, Progress
from . import findings, loop, start
from .state import STATE


class InertialFilter:
    """A `Filter` for a gyro, an accelerometer and perhaps a magnetometer."""

    def __init__(
        self, parameters: Parameters, potential: Potential | None, time_origin: int, start: float
    ) -> None:
        self._parameters, self._start = parameters, start
        self._max_gap: float = parameters["acquisition.max_gap"]
        self._is_live, self._direction = True, 1.0  # of time
        self._begin(start, is_first=True)

    def _begin(self, time: float, is_first: bool) -> None:
        """Start from the initial set, or else from an unknown attitude."""
        self._settings = start.make_settings(self._parameters, time, self._is_live, self._direction)
        self._time, self._lost = time, False
        self._state = np.zeros(1, STATE)
        start.begin(self._parameters, self._settings[0], self._state[0], time, is_first)

    def copy(self) -> "InertialFilter":
        twin = copy.copy(self)
        twin._state = copied(self._state)
        return twin

    def calibration(self, time: float = math.inf) -> dict[str, Any]:
        return findings.calibration(self._parameters, self._settings[0], self._state[0], self._time)

    def faults(self) -> dict[str, str]:
        """What it has found wrong with the sensors, by the parameter that each sentence is about."""
        return dict(findings.faults(self._parameters, self._settings[0], self._state[0], self._time))

    def smooth(self, events: Records, rows: Records, progress: Progress) -> Any:
        """Of the rows it needs only the times and statuses. The new ones are made as they are asked for."""
        from .hindsight import Hindsight

        return Hindsight(self, events, rows, progress)

    def turned_back(self) -> "InertialFilter":
        """A filter that runs the other way from where this one ended, with what it has learned."""
        other, is_forward = copy.copy(self), self._direction < 0.0
        other._is_live, other._direction = False, -self._direction
        time = self._start if is_forward else -self._time
        other._begin(time, is_first=is_forward)
        start.inherit(other._state[0], time, self._settings[0], self._state[0], self._time)
        return other

    def process(self, events: Records) -> Records:
        events = np.ascontiguousarray(events)
        rows = np.empty(len(events) if self._is_live else np.sum(events["source"] == QUERY), ROW)
        filled = 0
        for stretch, next_start in stretches(events, self._time, self._max_gap):
            filled += loop.follow(self._settings, self._state, stretch, rows[filled:])
            if next_start < math.inf:
                self._begin(next_start, is_first=False)
        if len(events):
            self._time = events["time"].item(-1)
        if filled:
            self._lost = rows["status"][filled - 1] == LOST
        return rows[:filled]

    def predict(self, time: float) -> Records:
        row = self.copy().process(moments([time], QUERY))
        if self._lost:
            row["status"] = LOST
        return row


def warm_up(parameters: Parameters) -> None:
    """Compile or load the kernel."""
    InertialFilter(parameters, None, 0, 0.0).predict(0.0)
