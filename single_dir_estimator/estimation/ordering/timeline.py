"""One run of a filter over inputs that may be late, repeated or wrongly stamped."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...environment.orbit import Orbit
from ..records import REJECTED, ROW, Filter
from .counts import EARLY, LATE, OUTLIER, REPEATED, TAKEN, Tally
from .history import Held, History, joined, picked
from .sources import MAX_TIME, Event
from .stamps import Stamps
from .unknown import unknown_row

_NO_ROWS = np.empty(0, ROW)


class Timeline:
    """Decides each event's outcome in the order of arrival, and filters those taken in canonical order.

    Args:
        begin: makes the filter, given the time at which its initial set holds.
        idle: makes the filter that answers before the first event, given the time.
        start: when the initial set holds; -inf for the first event's time.
        outliers: the count by source so far.
    """

    def __init__(
        self,
        begin: Callable[[float], Filter],
        idle: Callable[[float], Filter],
        start: float,
        stamps: Stamps,
        tally: Tally,
        outliers: Counter[int],
        orbit: Orbit | None,
    ) -> None:
        self._orbit = orbit
        self._idle, self._start, self._stamps, self._tally = idle, start, stamps, tally
        self._history = History(begin, stamps, outliers)

    @property
    def newest(self) -> float:
        """The earliest time at which there can be an estimate; -inf if no time is known."""
        return max(self._start, self._stamps.newest)

    def outliers(self) -> Counter[int]:
        return self._history.outliers()

    def held(self) -> Held:
        return self._history.held()

    def calibration(self) -> dict[str, Any]:
        return self._history.calibration()

    def add_one(self, event: Event) -> NDArray[np.void] | None:
        """Return None if the event is dropped. Otherwise ROWs, of which a direction's is the last."""
        time, source = event[:2]
        rows = None
        if time < self._start:
            outcome = EARLY
        elif self._stamps.is_late(time) and not self._withdraws_newest(time):
            outcome = LATE
        elif (place := self._history.insert(event)) is None:
            outcome = REPEATED
        elif source < 0:
            outcome, rows = TAKEN, _NO_ROWS
        else:
            rows = self._history.run_to(place + 1)[-1]
            outcome = OUTLIER if rows["status"][-1] == REJECTED else TAKEN
        self._tally.add_one(source, outcome, time)
        return rows

    def predict(self, time: float) -> NDArray[np.void]:
        """The ROW at a time no earlier than `newest`."""
        self._history.run_to(self._history.size)
        return self._prediction(time)

    def add(self, events: NDArray[np.void], outcomes: NDArray[np.int8]) -> NDArray[np.void]:
        """Take the events whose outcome so far is TAKEN. Return a ROW for every direction, taken or not."""
        outcomes[(outcomes == TAKEN) & (events["time"] < self._start)] = EARLY
        times = np.where(outcomes == TAKEN, events["time"], -np.inf)
        parts, begin = [], 0
        while begin < len(events):
            if times[begin] > -math.inf and self._stamps.is_late(times[begin]):
                self._withdraws_newest(times[begin])
            end = begin + self._stamps.next_suspect(times[begin:])
            parts.append(self._add_run(events[begin:end], times[begin:end], outcomes[begin:end]))
            begin = end
        return parts[0] if len(parts) == 1 else joined(_NO_ROWS, *parts)

    def _withdraws_newest(self, time: float) -> bool:
        if not self._stamps.discredits_newest(time):
            return False
        for event in self._history.withdraw_newest():
            self._tally.withdraw(int(event["source"]), float(event["time"]))
        return True

    def _add_run(
        self, events: NDArray[np.void], times: NDArray[np.float64], outcomes: NDArray[np.int8]
    ) -> NDArray[np.void]:
        """Add events of which none withdraws a stamp."""
        history = self._history
        history.run_to(history.size)
        known = history.size
        newest = self._stamps.newest_before_each(times)
        outcomes[(outcomes == TAKEN) & (times < newest - self._stamps.lag)] = LATE
        timely = np.flatnonzero(outcomes == TAKEN)
        places = np.full(len(events), -1)
        places[timely] = history.merge(picked(events, timely))
        outcomes[(outcomes == TAKEN) & (places < 0)] = REPEATED

        # A dropped direction gets a prediction from every event that had arrived before it.
        directions = np.flatnonzero(events["source"] >= 0)
        dropped = directions[places[directions] < 0]
        stops = np.maximum(np.maximum.accumulate(places)[dropped] + 1, _end_of_old(places, known))
        asked = events["time"][dropped]
        at = np.where(np.abs(asked) <= MAX_TIME, asked, -np.inf)
        at = np.maximum(np.maximum(at, newest[dropped]), self._start)
        ahead = history.directions_ahead()
        updates, predictions = [_NO_ROWS], []
        for stop, time in zip(stops.tolist(), at.tolist(), strict=True):
            updates += history.run_to(stop)
            predictions.append(self._prediction(time if time > -math.inf else 0.0))
        updates += history.run_to(history.size)
        history.clear_old()

        # The updates include those of any earlier directions that had to be replayed.
        rows = joined(*updates, *predictions)
        rows["status"][len(ahead) :] = REJECTED
        picks = ahead.searchsorted(places[directions])
        picks[places[directions] < 0] = np.arange(len(ahead), len(rows))
        rows = picked(rows, picks)
        outcomes[directions[(rows["status"] == REJECTED) & (places[directions] >= 0)]] = OUTLIER
        self._tally.add(events, outcomes)
        return rows

    def _prediction(self, time: float) -> NDArray[np.void]:
        if self._orbit is not None and self._orbit.faults(time):
            return unknown_row(time, self._history.predict(self._history.time))
        row = self._history.predict(time)
        return self._idle(time).predict(time) if row is None else row


def _end_of_old(places: NDArray[np.intp], count: int) -> int:
    """The place just after the last of the `count` events that were there before these were merged in."""
    new = np.sort(places[places >= 0])
    return count + int(np.count_nonzero(new - np.arange(len(new)) < count))
