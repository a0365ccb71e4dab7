"""What time it is for the sensors, whose stamps may be on another clock than the node's."""

from __future__ import annotations

import bisect
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from ....io.ros_messages.messages import SECOND

if TYPE_CHECKING:
    from .subscriptions import Arrival

_WITNESSES = 3  # rising stamps on one topic
_PATIENCE = 1.0  # s of wall time
_LONGEST_PATIENCE = 60.0  # s of wall time, for a topic whose messages are far apart
_CAPACITY = 10_000
_WORTH_PREDICTING = 0.1  # rad: the most that the bound may grow over a steady delay

_stamp = attrgetter("stamp")


@dataclass
class _Run:
    """One topic's rising stamps that are off the present time."""

    since: int  # the node's clock at the first
    stamp: int  # the last
    offset: int  # the last, less the node's clock
    length: int = 1


class SensorClock:
    """The present, in the sensors' time, is the node's clock plus `offset`. All times are in ns.

    One output under a wrong future stamp would stall those that follow. So a message more than `margin` ahead
    of the present waits. It passes when the present catches up, and is refused when timely messages go on
    without it. A message that is behind always passes, since the Estimator can tell whether it is late.

    When no topic is timely any more, and one goes on steadily ahead or behind, the present moves there.
    """

    def __init__(self, margin: int, delay: int) -> None:
        """A message is timely from `delay` behind the present to `margin` ahead of it."""
        self.margin, self._delay = margin, delay
        self.offset = 0
        self._newest = 0  # timely stamp
        self._before = 0  # the node's clock at the last call; what has come since is not delayed by us
        self._held: list[Arrival] = []  # in order of their stamps
        self._runs: dict[str, _Run] = {}
        # For each topic, the wall time of its last timely message, and the interval before that.
        self._timely = {"": (time.monotonic(), 0.0)}

    def sort(self, arrivals: list[Arrival], now: int) -> tuple[list[Arrival], list[Arrival]]:
        """Return those that pass, in order of their stamps, and those that are refused."""
        earliest, latest = self._before + self.offset - self._delay, now + self.offset + self.margin
        if self.offset:  # Stamps that go on rising are timely, whatever the node's clock does.
            earliest = min(earliest, self._newest + 1)
        self._before = now
        if len(arrivals) == 1 and not self._held and max(earliest, 1) <= arrivals[0].stamp <= latest:
            self._note_timely(arrivals, now)
            return arrivals, []
        refused = []
        if timely := [each for each in arrivals if max(earliest, 1) <= each.stamp <= latest]:
            self._note_timely(timely, now)
            contradicted = self._count_up_to(max(latest, max(map(_stamp, timely)) + self.margin))
            self._held, refused = self._held[:contradicted], self._held[contradicted:]
        else:
            self._note_untimely(arrivals, now)
        for arrival in arrivals:
            if arrival.stamp > latest:
                bisect.insort(self._held, arrival, key=_stamp)
        if run := self._convincing_run():
            self._runs.clear()
            self._timely = {"": (time.monotonic(), 0.0)}
            self._follow(run.stamp, run.offset)
        due = self._count_up_to(now + self.offset + self.margin)
        passed = self._held[:due] + [each for each in arrivals if each.stamp <= latest]
        refused += self._held[due + _CAPACITY :]
        del self._held[due + _CAPACITY :], self._held[:due]
        return sorted(passed, key=lambda each: (each.stamp, each.rank)), refused

    def release(self) -> list[Arrival]:
        """Return those that wait, and go by the node's clock again."""
        held, self._held, self.offset, self._before = self._held, [], 0, 0
        self._runs.clear()
        return held

    def _count_up_to(self, stamp: int) -> int:
        return bisect.bisect_right(self._held, stamp, key=_stamp)

    def _follow(self, stamp: int, offset: int) -> None:
        self._newest, self.offset = stamp, 0 if -self._delay <= offset <= self.margin else offset

    def _note_timely(self, arrivals: list[Arrival], now: int) -> None:
        wall = time.monotonic()
        self._runs.clear()
        for arrival in arrivals:
            last, interval = self._timely.get(arrival.topic, (wall, 0.0))
            self._timely[arrival.topic] = wall, wall - last or interval
            if self.offset and arrival.stamp > self._newest:
                self._follow(arrival.stamp, arrival.stamp - now)

    def _note_untimely(self, arrivals: list[Arrival], now: int) -> None:
        for arrival in arrivals:
            stamp, run = arrival.stamp, self._runs.get(arrival.topic)
            if run and stamp > run.stamp:
                run.stamp, run.offset, run.length = stamp, stamp - now, run.length + 1
            elif stamp > 0 and not (run and run.stamp - self.margin <= stamp):
                self._runs[arrival.topic] = _Run(now, stamp, stamp - now)

    def _convincing_run(self) -> _Run | None:
        """The run to follow. One that is behind must last while the clock moves, or it is just a backlog."""
        long = [
            run
            for run in self._runs.values()
            if run.length >= _WITNESSES
            and (run.offset > self.offset or run.stamp - run.offset - run.since >= _PATIENCE * SECOND)
        ]
        if not long or any(self._may_be_timely(topic) for topic in self._timely):
            return None
        return max(long, key=attrgetter("offset"))

    def _may_be_timely(self, topic: str) -> bool:
        """A slow topic gets two of its intervals to show that it has not gone off with the others."""
        last, interval = self._timely[topic]
        expected = 0.0 if topic in self._runs else min(2.0 * interval, _LONGEST_PATIENCE)
        return time.monotonic() - last <= max(_PATIENCE, expected)


def sensor_clock(parameters: Mapping[str, Any]) -> SensorClock:
    """A gyro's bound grows by a t² / 2 over a delay t, so for an agile body a far shorter one is too long."""
    margin = max(1.0, 2.0 * parameters["max_lag"])
    acceleration = parameters["gyro.acceleration_bound"] if parameters["model"] == "gyro" else 0.0
    delay = min(margin, math.sqrt(2.0 * _WORTH_PREDICTING / acceleration)) if acceleration else margin
    return SensorClock(round(margin * SECOND), round(delay * SECOND))
