"""Which stamps to believe, judged by the other stamps alone.

An input is late if it is more than the lag behind the newest. That alone would let wrong stamps in the future
shut out all that follow, so there are three more rules.

1. A leap far ahead is followed at once, since it may be a gap, but stays on trial until every source has made
   it. An input that carries on from before the leap has it undone. So do, for a good while longer, stamps
   that fall back by as much as they leapt.
2. A source whose stamps have gone back, or whose leap was undone, is out of step. Its inputs are dropped for
   as long as other inputs go on in step.
3. When none does, the stamps that are out of step are the only ones left, and the estimate starts again on
   them. A later leap back to the old stamps is out of step in its turn, and is not taken for a gap.
"""

import copy
import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.events import DIPOLE, EARLY, FAR_AHEAD, LATE, STUCK, TAKEN, TORQUE
from .clocks import REMEMBERED_STEPS, Clock, last_steps, pace_of

# Besides an input's outcome, `judge` may ask for one of these. The input is judged again afterwards.
UNDO, RESTART = -2, -3

_FAR_IN_PACES = 5.0
_FAR_IN_LAGS = 2.0
_FAR_AT_FIRST = 60.0  # s, before there is a pace

# Stamps that are out of step are believed when there are this many, over this long.
_CONVINCING_COUNT = 4
_CONVINCING_SPAN = 1.0  # s

_UNDOABLE = 2048  # A leap can be undone until the newest stamp has risen this many times.

# How long a source's next input is waited for at most. Commands come whenever they change.
_COMMANDS = (TORQUE, DIPOLE)
_LONGEST_WAIT = 120.0  # s
_LONGEST_WAIT_FOR_COMMAND = 2.0  # s

_BLOCK = 4096  # inputs that are checked at once
_FEW = 64  # inputs that are quicker to judge one by one


class _Leap(NamedTuple):
    """A leap that can still be undone."""

    before: float  # the newest stamp before it
    landing: float
    far: float  # what counted as far
    steps: tuple[float, ...]  # of the newest stamp before it
    awaited: tuple[tuple[int, float], ...]  # the sources that were expected, each with its wait
    rises: int  # of the newest stamp before it
    is_on_trial: bool = True


class _Streak(NamedTuple):
    """A source's rising stamps that were out of step, since the last input in step."""

    first: float
    last: float
    stamps: int


class Stamps:
    """The judge of each input's stamp, in the order of arrival.

    Args:
        unset: the time of a stamp that nobody filled in.
        earliest: `initial.time`, or -inf.

    Attributes:
        newest: the latest stamp that was taken; -inf before the first.
        first: the first that was taken.
        earliest: when the initial set holds, if that is known. Inputs before it are early.
    """

    def __init__(self, sources: Iterable[int], lag: float, unset: float, earliest: float) -> None:
        self.lag, self.newest, self.earliest = lag, -math.inf, earliest
        self._unset, self._declared_start, self.first = unset, earliest, -math.inf
        self._clocks = {
            source: Clock(_LONGEST_WAIT_FOR_COMMAND if source in _COMMANDS else _LONGEST_WAIT)
            for source in sources
        }
        self._steps: deque[float] = deque(maxlen=REMEMBERED_STEPS)
        self._leaps: list[_Leap] = []
        self._rises = 0  # It counts while there are leaps.
        self._streaks: dict[int, _Streak] = {}
        self._undone_at = math.nan  # the newest stamp just after a leap was last undone
        self._way_back = math.inf  # the leap that would return to the stamps before the last restart

    def copy(self) -> "Stamps":
        twin = copy.copy(self)
        twin._clocks = {source: clock.copy() for source, clock in self._clocks.items()}
        twin._steps, twin._leaps, twin._streaks = self._steps.copy(), self._leaps.copy(), self._streaks.copy()
        return twin

    @property
    def floor(self) -> float:
        """No input earlier than this can be taken, even if a leap is undone."""
        return (self._leaps[0].before if self._leaps else self.newest) - self.lag

    def offsets(self) -> dict[int, float]:
        """By how much each source that is out of step is ahead, in s."""
        return {source: clock.offset for source, clock in self._clocks.items() if clock.offset}

    def judge(self, time: float, source: int) -> int:
        """Return the input's outcome as far as its stamp decides it, or UNDO or RESTART."""
        clock, newest = self._clocks[source], self.newest
        if time < newest - self.lag:
            return self._judge_behind(time, source)
        if time < self.earliest:
            return EARLY
        is_unusual = time > newest + self.lag or clock.offset or self._streaks
        if is_unusual and (verdict := self._judge_unusual(time, source)) != TAKEN:
            return verdict
        if not clock.take(time):
            return STUCK
        if time > newest:
            if newest > -math.inf:
                self._steps.append(time - newest)
            self.newest = time
            self._rises += 1
        if self._leaps:
            self._end_trials()
        return TAKEN

    def judge_many(
        self, times: NDArray[np.float64], sources: NDArray[np.int64], outcomes: NDArray[np.int8]
    ) -> tuple[int, int]:
        """Judge the inputs whose outcome so far is TAKEN, up to the first that asks for UNDO or RESTART.

        Return its index and what it asks for; or the number of inputs and TAKEN.
        """
        begin, size = 0, _FEW
        while begin < len(times):
            rows = begin + np.flatnonzero(outcomes[begin : begin + size] == TAKEN)
            if len(rows) <= _FEW or not self._take_if_usual(times[rows], sources[rows]):
                for row, time, source in zip(
                    rows.tolist(), times[rows].tolist(), sources[rows].tolist(), strict=True
                ):
                    if (verdict := self.judge(time, source)) < 0:
                        return row, verdict
                    if verdict != TAKEN:
                        outcomes[row] = verdict
            begin, size = begin + size, _BLOCK
        return len(times), TAKEN

    def undo(self, time: float, source: int) -> float:
        """Undo the leap that this input discredits. Return the newest stamp that stands."""
        leap = next(leap for leap in self._leaps if self._discredits(leap, time, source))
        del self._leaps[self._leaps.index(leap) :]
        self._streaks = {}
        lead, self._undone_at = self.newest - time, max(time, leap.before)
        self.newest, self._steps = leap.before, deque(leap.steps, REMEMBERED_STEPS)
        for other, clock in self._clocks.items():
            if clock.newest > leap.before:
                ahead = clock.newest
                clock.forget()
                if other != source:
                    clock.offset, clock.ahead = lead, ahead
        return leap.before

    def restart(self, source: int) -> float:
        """Forget all but the paces. Return for how long this source has been out of step, in s."""
        streak = self._streaks[source]
        self._way_back = self.newest - streak.first if streak.first < self.newest else math.inf
        self.newest = self.earliest = self._declared_start = -math.inf
        self._leaps, self._streaks, self._undone_at = [], {}, math.nan
        for clock in self._clocks.values():
            clock.forget()
        return streak.last - streak.first

    def excuse(self) -> None:
        """The stamps that went back were right, since their inputs had been sent before."""
        self._streaks = {}
        for clock in self._clocks.values():
            clock.offset = max(clock.offset, 0.0)

    def _judge_behind(self, time: float, source: int) -> int:
        if any(self._discredits(leap, time, source) for leap in self._leaps):
            return UNDO
        # A source that is only slow to deliver does not go back on its own stamps.
        clock = self._clocks[source]
        if time < clock.newest - self.lag or time < self.first - _FAR_AT_FIRST or clock.offset:
            clock.offset = time - self.newest
            if self._is_convincing(time, source):
                return RESTART
        return LATE

    def _judge_unusual(self, time: float, source: int) -> int:
        """Judge a stamp that is not late, but is a long step ahead or comes while a source is out of step."""
        clock, step, pace = self._clocks[source], time - self.newest, pace_of(self._steps)
        far = max(_FAR_IN_PACES * pace if self._steps else _FAR_AT_FIRST, _FAR_IN_LAGS * self.lag)
        returns = step > max(self.lag, 2.0 * pace) and abs(step - self._way_back) <= far
        if returns or (step > far and self._joins_those_ahead(clock, step, far)):
            clock.offset, clock.ahead = step, time
            if not self._is_convincing(time, source):
                return FAR_AHEAD
            # If the input that undid its leap was a lone straggler, the leap was a gap after all.
            if self._undone_at != self.newest:
                return RESTART
        elif clock.offset > 0.0 and time == clock.ahead:
            return STUCK  # It is no more right for the other stamps' having come near it.
        elif clock.offset < 0.0 and self._catches_up(time, source):
            return RESTART
        if time > clock.newest:
            clock.offset, self._streaks = 0.0, {}
        if step > far:
            self._begin_trial(time, far)
        return TAKEN

    def _joins_those_ahead(self, clock: Clock, step: float, far: float) -> bool:
        """Whether a leap is by a source that is out of step ahead, or lands beside the stamps of one."""
        leads = (other.offset for other in self._clocks.values() if other.offset > 0.0)
        return clock.offset > 0.0 or any(abs(step - lead) <= far + clock.wait for lead in leads)

    def _is_convincing(self, time: float, source: int) -> bool:
        """Note a stamp that is out of step. Return whether such stamps are now the only ones to go by."""
        streak = self._streaks.get(source)
        if streak is None or time < streak.last:
            streak = _Streak(time, time, 1)
        self._streaks[source] = streak = _Streak(streak.first, time, streak.stamps + (time > streak.last))
        span = time - streak.first
        return (
            streak.stamps >= _CONVINCING_COUNT
            and span >= _CONVINCING_SPAN
            and all(span > clock.wait for clock in self._clocks.values() if clock.is_expected(self.newest))
        )

    def _catches_up(self, time: float, source: int) -> bool:
        """Whether stamps that went back have come near the newest again at their usual pace, with no jump."""
        streak = self._streaks.get(source, _Streak(time, time, 0))
        return streak.stamps >= _CONVINCING_COUNT and time - streak.last <= self._clocks[source].wait

    def _begin_trial(self, time: float, far: float) -> None:
        if self.newest == -math.inf:
            self.first = time
        clocks = self._clocks.items()
        awaited = tuple((source, clock.wait) for source, clock in clocks if clock.is_expected(self.newest))
        self._leaps.append(_Leap(self.newest, time, far, tuple(self._steps), awaited, self._rises))

    def _end_trials(self) -> None:
        """A leap's trial ends once there is a later stamp, and each source has made it or is overdue."""
        for place in reversed(range(len(self._leaps))):
            if not (leap := self._leaps[place]).is_on_trial:
                break
            since = self.newest - leap.landing
            awaited = (self._clocks[s].newest <= leap.before and since <= wait for s, wait in leap.awaited)
            if since > 0.0 and not any(awaited):
                self._leaps[: place + 1] = [
                    each._replace(is_on_trial=False) for each in self._leaps[: place + 1]
                ]
                break
        first = self._leaps[0]
        if not first.is_on_trial and (first.before == -math.inf or self._rises - first.rises > _UNDOABLE):
            del self._leaps[0]

    def _discredits(self, leap: _Leap, time: float, source: int) -> bool:
        """Whether this late input shows that the leap was no gap."""
        if leap.before == -math.inf and (time == self._unset or time < self._declared_start):
            return False
        if time < leap.before - self.lag:
            return False
        carries_on = leap.is_on_trial and leap.landing - max(time, leap.before) > leap.far
        return carries_on or self._falls_back(leap, time, source)

    def _falls_back(self, leap: _Leap, time: float, source: int) -> bool:
        """Whether this is a source's second stamp to fall back by as much as the leap.

        If a command came since the leap, to undo that would lose it, and it is better to start again.
        """
        streak = self._streaks.get(source)
        if streak is None or time <= streak.last:
            return False
        is_as_far = abs((self.newest - streak.first) - (leap.landing - leap.before)) <= leap.far
        return is_as_far and all(
            self._clocks[s].newest <= leap.before for s in _COMMANDS if s in self._clocks
        )

    def _take_if_usual(self, times: NDArray[np.float64], sources: NDArray[np.int64]) -> bool:
        """Take all these stamps at once, if `judge` would have nothing to say of any."""
        newest = np.maximum.accumulate(np.append(self.newest, times))
        near = (times >= newest[:-1] - self.lag) & (times <= newest[:-1] + self.lag)
        if self._leaps or self._streaks or not near.all() or times.min() < self.earliest:
            return False
        clocks = {}
        for source, clock in self._clocks.items():
            if len(own := times[sources == source]):
                if clock.offset or (after := clock.after(own)) is None:
                    return False
                clocks[source] = after
        self._clocks.update(clocks)
        self.newest = float(newest[-1])
        self._steps.extend(last_steps(newest))
        return True
