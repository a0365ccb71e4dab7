"""Recent events in canonical order, and a filter that can go back among them.

The canonical order is by time, then by source (wheels, dipole, torque, gyro, the sensors as listed), then by
reference. The filter runs only as far as an answer needs. An event that lands behind it sends it back to a
checkpoint.
"""

import copy
import math
from collections import Counter
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from ...compiling.arrays import copied, joined, picked
from ...model.events import EVENT, TORQUE, Event
from ..records import LOST, REJECTED, Filter, Progress
from .stamps import Stamps
from .start import HELD_SOURCES, Held

_SPARE = 64  # room for events, between two clearings of the old ones
_CHECKPOINTS_PER_LAG = 6

Retire = Callable[[NDArray[np.void]], None]


@runtime_checkable
class FindsFaults(Protocol):
    """A Filter that notices faults of its sensors, and works around them."""

    def faults(self) -> dict[str, str]:
        """Return a sentence for each, by the parameter that it is about."""


class Findings(NamedTuple):
    """What the filter's statuses add up to. Going back among the events takes this back too."""

    outliers: Mapping[int, int]  # by source
    lost: int = 0  # how often the status has become lost
    is_lost: bool = False

    def after(self, sources: NDArray[np.int64], statuses: list[int]) -> "Findings":
        """The findings after more directions, from these sources."""
        rejected = Counter(sources[np.equal(statuses, REJECTED)].tolist())
        lost = [self.is_lost, *(status == LOST for status in statuses)]
        losses = sum(now > before for before, now in pairwise(lost))
        return Findings(Counter(self.outliers) + rejected, self.lost + losses, lost[-1])


class _Checkpoint(NamedTuple):
    place: int  # how many of the events it has taken in
    filter: Filter | None  # None before the start, whose time the first event may set
    findings: Findings


class History:
    """The events since `stamps.floor`, and some before it.

    Args:
        begin: makes a filter, given the first event's time.
        retire: is handed the events that are no longer needed.

    Attributes:
        size: how many events there are. A place is an index into them.
    """

    def __init__(
        self, begin: Callable[[float], Filter], stamps: Stamps, findings: Findings, retire: Retire
    ) -> None:
        self.size = 0
        self._last: tuple[float, float] = (-math.inf, 0)  # No event's time and source come after these.
        self._begin, self._stamps, self._retire = begin, stamps, retire
        self._hold(np.empty(0, EVENT))
        self._cleared: Held = {}
        self._checkpoints = [_Checkpoint(0, None, findings)]
        self._done, self._filter, self._findings = self._checkpoints[0]

    def copy(self, stamps: Stamps, retire: Retire) -> "History":
        """A history that goes on from here on its own. Checkpoints never change, so they are shared."""
        twin = copy.copy(self)
        twin._stamps, twin._retire, twin._checkpoints = stamps, retire, self._checkpoints.copy()
        twin._filter = None if self._filter is None else self._filter.copy()
        twin._hold(copied(self._events))
        return twin

    @property
    def events(self) -> NDArray[np.void]:
        """A view, which holds until the next change."""
        return self._events[: self.size]

    def begin_again(self, begin: Callable[[float], Filter]) -> None:
        """Make the filter in another way. The first event must not yet be below the floor."""
        self._begin = begin
        self._rewind(0)

    def convert(self, convert: Callable[[Filter], Filter], begin: Callable[[float], Filter]) -> None:
        """Go back as far as can be, and on from there with a filter that is made from that one."""
        place, saved, findings = self._checkpoints[0]
        self._checkpoints = [_Checkpoint(place, saved and convert(saved), findings)]
        self._begin, self._done = begin, place + 1
        self._rewind(place)

    def present(self) -> Filter | None:
        """The filter once it has taken all events. It is not to be changed."""
        self.run_to(self.size)
        return self._filter

    def insert(self, event: Event) -> int | None:
        """Put an event in, and return its place, which holds until the next change. None for a repeat."""
        if self.size == len(self._events):
            self.clear_old()
        place = self.size
        if (order := event[:2]) > self._last:
            self._last = order
        else:
            place = int(self._times[: self.size].searchsorted(event[0], side="right"))
            key = event[1], list(event[3])
            while place and self._times[place - 1] == event[0]:
                other = self._sources[place - 1], self._references[place - 1].tolist()
                if other == key:
                    return None
                if other < key:
                    break
                place -= 1
            self._rewind(place)
            self._bytes[place + 1 : self.size + 1] = self._bytes[place : self.size]
        self._events[place] = event
        self.size += 1
        return place

    def merge(self, events: NDArray[np.void]) -> NDArray[np.intp]:
        """Put events in, and return their places; -1 for a repeat."""
        merged = joined(self._events[: self.size], events)
        order = _canonical_order(merged)
        places = np.full(len(merged), -1)
        places[order] = np.arange(len(order))
        places = places[self.size :]
        self._rewind(int(places[places >= 0].min(initial=self.size)))
        self._hold(picked(merged, order))
        self.size = len(order)
        if self.size:
            self._last = float(self._times[-1]), int(self._sources[-1])
        return places

    def withdraw_after(self, time: float) -> NDArray[np.void]:
        """Take out the events later than this, and return them."""
        place = int(self._times[: self.size].searchsorted(time, side="right"))
        withdrawn = self._events[place : self.size].copy()
        self._rewind(place)
        self.size, self._last = place, (time, math.inf)
        return withdrawn

    def run_to(self, place: int) -> list[NDArray[np.void]]:
        """Run the filter up to a place. Return a ROW for each direction on the way, in parts."""
        if place <= self._done:
            return []
        parts = []
        if place > self._done + 1:
            # It stops where a later input may send it back to, so as to leave a checkpoint there.
            for time in (self._stamps.floor, self._stamps.newest - self._stamps.lag):
                if self._times[self._done] < time <= self._times[place - 1]:
                    parts.append(self._run(int(self._times[: self.size].searchsorted(time))))
        return [*parts, self._run(place)]

    def directions_ahead(self) -> NDArray[np.intp]:
        """The places of the directions that the filter has yet to take in."""
        return self._done + np.flatnonzero(self._sources[self._done : self.size] >= 0)

    def predict(self, time: float) -> NDArray[np.void] | None:
        """The ROW at a time, from as far as the filter has run; None if it has not started."""
        return None if self._filter is None else self._filter.predict(time)

    def findings(self) -> Findings:
        self.run_to(self.size)
        return self._findings

    def faults(self) -> dict[str, str]:
        """What the filter has found wrong with its sensors, if it looks for that."""
        return present.faults() if isinstance(present := self.present(), FindsFaults) else {}

    def smooth(
        self, events: NDArray[np.void], rows: NDArray[np.void], progress: Progress
    ) -> NDArray[np.void]:
        """Give the filter's rows hindsight. The events are all that it has taken, in any order."""
        self.run_to(self.size)
        if self._filter is None or not len(events):
            return rows
        return self._filter.smooth(picked(events, _canonical_order(events)), rows, progress)

    def held(self) -> Held:
        """The newest torque, wheel sample and dipole command."""
        return self._held_before(self.size)

    def prepare(self) -> None:
        """Make the room and the checkpoint that the next event would otherwise have to wait for."""
        if self.size == len(self._events):
            self.clear_old()
        if self._checkpoints[-1].place < self._done == self.size:
            since_saved = self._stamps.newest - self._times.item(self._checkpoints[-1].place)
            if since_saved * (_CHECKPOINTS_PER_LAG + 1) > self._stamps.lag:  # a little before it is due
                self._save()

    def clear_old(self) -> None:
        """Drop what no replay can need, and make room."""
        self.run_to(self._floor_place())
        if self._done == self._floor_place() < self.size:
            self._save()
        first = self._checkpoints[0].place
        self._cleared = self._held_before(first)
        self._retire(self._events[:first])
        self._checkpoints = [saved._replace(place=saved.place - first) for saved in self._checkpoints]
        self._hold(
            joined(self._events[first : self.size], np.zeros(_SPARE + (self.size - first) // 4, EVENT))
        )
        self.size -= first
        self._done -= first

    def _hold(self, events: NDArray[np.void]) -> None:
        self._events, self._bytes = events, events.view((np.void, EVENT.itemsize))
        self._times, self._sources, self._references = events["time"], events["source"], events["reference"]

    def _held_before(self, place: int) -> Held:
        held = dict(self._cleared)
        if place and self._sources[:place].min() <= TORQUE:
            for source in HELD_SOURCES:
                if len(places := np.flatnonzero(self._sources[:place] == source)):
                    held[source] = self._events[places[-1:]]
        return held

    def _floor_place(self) -> int:
        return int(self._times[: self.size].searchsorted(self._stamps.floor))

    def _run(self, place: int) -> NDArray[np.void]:
        time = self._times.item(self._done)
        if self._filter is None:
            self._filter = self._begin(time)
        elif time >= self._stamps.floor:
            since_saved = time - self._times.item(self._checkpoints[-1].place)
            if since_saved * _CHECKPOINTS_PER_LAG > self._stamps.lag:
                self._save()
        events = copied(self._events[self._done : place])
        rows = self._filter.process(events)
        self._done = place
        statuses = rows["status"].tolist()
        if REJECTED in statuses or LOST in statuses or self._findings.is_lost:
            self._findings = self._findings.after(events["source"][events["source"] >= 0], statuses)
        return rows

    def _save(self) -> None:
        """Add a checkpoint here. Keep one from before the floor, and one from before the lag."""
        saved = self._checkpoints
        if self._filter is not None and self._done > saved[-1].place:
            saved.append(_Checkpoint(self._done, self._filter.copy(), self._findings))
        floor, timely = self._stamps.floor, self._stamps.newest - self._stamps.lag
        while len(saved) > 1 and self._times[saved[1].place - 1] < floor:
            del saved[0]
        while floor < timely and len(saved) > 2 and self._times[saved[2].place - 1] < timely:
            del saved[1]

    def _rewind(self, place: int) -> None:
        if place < self._done:
            while self._checkpoints[-1].place > place:
                self._checkpoints.pop()
            self._done, saved, self._findings = self._checkpoints[-1]
            self._filter = None if saved is None else saved.copy()


def _canonical_order(events: NDArray[np.void]) -> NDArray[np.intp]:
    """The indices of the events in canonical order; of equal events, only the first."""
    times, sources = events["time"].copy(), events["source"].copy()
    # Complex numbers sort by real part first, and a stable sort is quick on what is nearly in order.
    keys = times + 1j * sources
    order = np.argsort(keys, kind="stable")
    if np.diff(keys.take(order)).all():
        return order
    references = events["reference"]
    order = np.lexsort((*references.T[::-1], sources, times))
    keys, references = keys[order], references[order]
    return order[np.append(True, (keys[1:] != keys[:-1]) | (references[1:] != references[:-1]).any(axis=1))]
