"""Wheels that are sampled at other times than the directions.

Their momentum between two samples is known only once the second has come. Until then the filter has to treat
their torque as unknown, and what it learns of the constants that way is poor. So it answers from a copy, and
takes the same events again when it can interpolate.
"""

import copy

import numpy as np

from ...compiling.arrays import Floats, Records, joined
from ...model.events import WHEELS, moments
from .bank import Score
from .filter import KalmanFilter
from .mixture import BEST
from .starts import Start

_MOST_WAITING = 1024  # events. After more, the copy's answer stands.


class WithWheels:
    """A KalmanFilter that is given the wheels' momentum at the time of every event."""

    def __init__(self, settled: KalmanFilter) -> None:
        self.layout = settled.layout
        self._settled = self._ahead = settled
        self._sample: Records | None = None  # the wheels' last
        self._waiting: Records | None = None  # the events since, or the first of too many

    @property
    def time(self) -> float:
        return self._ahead.time

    @property
    def leader(self) -> Start:
        return self._ahead.leader

    @property
    def hindsight(self) -> dict[float, Floats]:
        return self._settled.hindsight

    @property
    def score(self) -> Score:
        return self._ahead.score

    def copy(self) -> "WithWheels":
        twin = copy.copy(self)
        twin._settled = self._settled.copy()
        twin._ahead = twin._settled if self._waiting is None else self._ahead.copy()
        return twin

    def predict(self, time: float) -> Records:
        return self._ahead.predict(time)

    def process(self, events: Records) -> Records:
        last = -np.inf if self._sample is None else self._sample["time"][0]
        sampled = np.maximum.accumulate(np.where(events["source"] == WHEELS, events["time"], last))
        between = (events["time"] > sampled) & (sampled > -np.inf)
        edges, parts = np.flatnonzero(between[1:] != between[:-1]) + 1, [np.empty(0, BEST)]
        for run, waits in zip(np.split(events, edges), between[np.r_[0, edges][: len(events)]], strict=False):
            parts.append(self._wait(run) if waits else self._settle(run))
        return joined(*parts)

    def smooth(self, events: Records, times: Floats) -> Records:
        samples = events[events["source"] == WHEELS]
        return self._settled.smooth(_with_momenta(events, samples, np.r_[events["time"], times]), times)

    def _wait(self, events: Records) -> Records:
        if self._waiting is None:
            self._ahead, self._waiting = self._settled.copy(), events[:0]
        if len(self._waiting) <= _MOST_WAITING:
            self._waiting = joined(self._waiting, events)
        return self._ahead.process(events)

    def _settle(self, events: Records) -> Records:
        """Take events that each have a sample at their time. After any that waited, the first is one."""
        if self._waiting is not None and self._sample is not None:
            if len(self._waiting) > _MOST_WAITING:
                self._settled = self._ahead
            else:
                samples = joined(self._sample, events[:1])
                self._settled.process(_with_momenta(self._waiting, samples, self._waiting["time"]))
        self._ahead, self._waiting = self._settled, None
        if len(places := np.flatnonzero(events["source"] == WHEELS)):
            self._sample = events[places[-1:]]
        return self._settled.process(events)


def _with_momenta(events: Records, samples: Records, times: Floats) -> Records:
    """The events, with an interpolated sample first at each of these times that lies among the samples'."""
    if not len(samples):
        return events
    times = np.unique(times[(times > samples["time"][0]) & (times <= samples["time"][-1])])
    added = moments(times, WHEELS)
    for axis in range(3):
        added["vector"][:, axis] = np.interp(times, samples["time"], samples["vector"][:, axis])
    merged = joined(added, events)
    return merged[np.argsort(merged["time"], kind="stable")]
