"""Holds back messages whose stamps are far ahead of the node's clock."""

import time
from typing import Any, NamedTuple

_WITNESSES = 3  # distinct stamps
_PATIENCE = 1.0  # s of wall time
_CAPACITY = 10_000


class Arrival(NamedTuple):
    stamp: int  # ns
    rank: int  # of its topic, to break ties
    topic: str
    message: Any


class SensorClock:
    """Output stamps only rise, so one output under a wrong future stamp would silence the node.

    A message more than `margin` ns ahead waits. It passes when the clock catches up, and is refused when
    timely messages go on without it. If only such messages come, the sensors keep another time than the
    node, and they are followed.
    """

    def __init__(self, margin: int) -> None:
        self._margin = margin
        self._lead = 0  # ns by which the sensors are known to be ahead
        self._held: list[Arrival] = []
        self._last_timely = time.monotonic()

    def sort(self, arrivals: list[Arrival], now: int) -> tuple[list[Arrival], list[Arrival]]:
        """Return those that pass, in order of their stamps, and those that are refused."""
        limit = now + self._lead + self._margin
        if len(arrivals) == 1 and not (self._held or self._lead) and 0 < arrivals[0].stamp <= limit:
            self._last_timely = time.monotonic()
            return arrivals, []
        passed = [each for each in self._held + arrivals if each.stamp <= limit]
        ahead = [each for each in self._held if each.stamp > limit]
        refused = []
        if timely := [each.stamp for each in arrivals if 0 < each.stamp <= limit]:
            self._last_timely, newest = time.monotonic(), max(timely)
            self._lead = min(self._lead, max(0, newest - now))
            refused = [each for each in ahead if each.stamp > newest + self._margin]
            ahead = [each for each in ahead if each.stamp <= newest + self._margin]
        self._held = ahead + [each for each in arrivals if each.stamp > limit]
        if self._held and self._sensors_are_ahead():
            self._lead = max(each.stamp for each in self._held) - now
            passed, self._held = passed + self._held, []
        refused += self._held[:-_CAPACITY]
        del self._held[:-_CAPACITY]
        passed.sort(key=lambda each: each[:2])
        return passed, refused

    def release(self) -> list[Arrival]:
        """Return those that wait, and forget all that was learnt."""
        held, self._held, self._lead = self._held, [], 0
        return held

    def _sensors_are_ahead(self) -> bool:
        waited = time.monotonic() - self._last_timely
        return waited > _PATIENCE and len({each.stamp for each in self._held}) >= _WITNESSES
