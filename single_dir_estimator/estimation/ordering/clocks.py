"""What one source's stamps have been like."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

REMEMBERED_STEPS = 16

# A source may bring this many inputs while its stamps stay in one hundredth of a second. More are stuck.
MOST_IN_A_TICK = 1024
_TICKS_PER_SECOND = 100.0

_WAIT_IN_PACES = 2.0


def pace_of(steps: Iterable[float]) -> float:
    """The second longest of these steps, which neither one gap nor bursts of samples upset; 0 for none."""
    return min(sorted(steps)[-2:], default=0.0)


class Clock:
    """The stamps of one source.

    Attributes:
        newest: the latest that was taken; -inf before the first.
        offset: by how much they have jumped away from those of the other inputs; 0 while they are in step.
        ahead: its last stamp that was too far ahead.
    """

    __slots__ = ("_crowd", "_longest_wait", "_steps", "_tick", "ahead", "newest", "offset")

    def __init__(self, longest_wait: float) -> None:
        self._longest_wait = longest_wait
        self._steps: deque[float] = deque(maxlen=REMEMBERED_STEPS)
        self.forget()

    def forget(self) -> None:
        """Keep only the pace."""
        self.newest = self._tick = -math.inf
        self._crowd, self.offset, self.ahead = 0, 0.0, math.nan

    def copy(self) -> "Clock":
        twin = Clock.__new__(Clock)
        for name in self.__slots__:
            setattr(twin, name, getattr(self, name))
        twin._steps = self._steps.copy()
        return twin

    @property
    def wait(self) -> float:
        """How long it may be until its next input."""
        return min(_WAIT_IN_PACES * pace_of(self._steps), self._longest_wait)

    def is_expected(self, time: float) -> bool:
        """Whether it is in step, and had not fallen silent by this time."""
        return not self.offset and time - self.newest <= self.wait

    def take(self, time: float) -> bool:
        """Note a stamp. Return False if it is stuck."""
        if time > self.newest:
            if self.newest > -math.inf:
                self._steps.append(time - self.newest)
            self.newest = time
            if (tick := int(time * _TICKS_PER_SECOND)) > self._tick:
                self._tick, self._crowd = tick, 0
        self._crowd += 1
        return self._crowd <= MOST_IN_A_TICK

    def after(self, times: NDArray[np.float64]) -> "Clock | None":
        """The clock as `take` would leave it after each of these stamps; None if any is stuck."""
        newest = np.maximum.accumulate(np.append(self.newest, times))
        ticks = np.trunc(newest * _TICKS_PER_SECOND)
        starts = np.flatnonzero(ticks[1:] > ticks[:-1])
        crowds = np.diff(starts, prepend=-self._crowd, append=len(times))
        if crowds.max() > MOST_IN_A_TICK:
            return None
        twin = self.copy()
        twin.newest, twin._tick, twin._crowd = float(newest[-1]), float(ticks[-1]), int(crowds[-1])
        twin._steps.extend(last_steps(newest))
        return twin


def last_steps(rising: NDArray[np.float64]) -> list[float]:
    """The last of the finite steps by which these stamps rise."""
    steps = np.diff(rising[rising > -np.inf])
    return steps[steps > 0.0][-REMEMBERED_STEPS:].tolist()
