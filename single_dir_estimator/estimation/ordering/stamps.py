"""Which stamps are still welcome.

An input is late if it is more than the lag behind the newest. That alone would let one wrong stamp, far in
the future, shut out all that follow. So the newest stamp is followed at once, but stays on trial until a
later one comes. If instead an input carries on from the stamp before, and the leap was far beyond the usual
pace, the newest stamp is withdrawn.
"""

import bisect
import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

_REMEMBERED = 18  # stamps
_FAR_IN_PACES = 5.0
_FAR_IN_LAGS = 2.0
_FAR_AT_FIRST = 60.0  # s, before there is a pace


class Stamps:
    """The newest distinct stamps that were taken.

    Attributes:
        newest: -inf before the first.
        floor: no input earlier than this can be taken, even if the newest stamp is withdrawn.
    """

    def __init__(self, lag: float, unset: float) -> None:
        """`unset` is the time of a stamp that nobody filled in."""
        self.lag = lag
        self.newest = self.floor = -math.inf
        self._unset = unset
        self._recent: list[float] = []
        self._trusted = -math.inf  # the latest stamp that is not on trial

    def add_one(self, time: float) -> None:
        if time not in self._recent:
            bisect.insort(self._recent, time)
            self._settle()

    def add(self, ordered: NDArray[np.float64]) -> None:
        distinct = np.append(ordered[:-1][ordered[:-1] < ordered[1:]][-_REMEMBERED:], ordered[-1:])
        self._recent = sorted({*self._recent, *distinct.tolist()})
        self._settle()

    def _settle(self) -> None:
        del self._recent[:-_REMEMBERED]
        self.newest = self._recent[-1] if self._recent else -math.inf
        if len(self._recent) > 1:
            self._trusted = max(self._trusted, self._recent[-2])
        self.floor = self._trusted - self.lag

    def is_late(self, time: float) -> bool:
        return time < self.newest - self.lag

    def discredits_newest(self, time: float) -> bool:
        """Whether a late input shows that it is the newest stamp that is wrong."""
        if time < self.floor or (time == self._unset and len(self._recent) == 1):
            return False
        steps = sorted(later - earlier for earlier, later in pairwise(self._recent[:-1]))
        far = _FAR_IN_PACES * steps[3 * (len(steps) - 1) // 4] if steps else _FAR_AT_FIRST
        return self.newest - max(time, self._trusted) > max(far, _FAR_IN_LAGS * self.lag)

    def withdraw_newest(self) -> None:
        self._recent.pop()
        self.newest = self._recent[-1] if self._recent else -math.inf

    def newest_before_each(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """The newest stamp as each of these inputs arrives, if none is withdrawn."""
        return np.maximum.accumulate(np.append(self.newest, times))[:-1]

    def next_suspect(self, times: NDArray[np.float64]) -> int:
        """The index of the next input after the first that might discredit a stamp. -inf is no input."""
        size = 1024  # It grows, so that the work is in proportion to the answer.
        while True:
            head = times[:size]
            newest = self.newest_before_each(head)
            passed = np.where(newest[1:] > newest[:-1], newest[:-1], -np.inf)
            trusted = np.maximum.accumulate(np.append(self._trusted, passed))
            suspects = (head < newest - self.lag) & (head >= trusted - self.lag) & (head > -np.inf)
            suspects[0] = False
            if suspects.any():
                return int(suspects.argmax())
            if size >= len(times):
                return len(times)
            size *= 8
