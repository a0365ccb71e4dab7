"""The rivals over time: when they are run again, dropped, and started anew.

Rivals that start together are a generation. While it is young, its steps are kept, and at each review every
rival is run again over them with hindsight. A new generation starts when the leader has drifted too far to
use a direction, or keeps misfitting a sensor. In the second case the old leader stays, and may still win.
"""

import copy
import math

import numpy as np
from numpy.typing import NDArray

from . import rivals as ranks
from . import starts
from .cycle import new_tape
from .loop import MISFIT, follow
from .model import MOTION, RATE, Model
from .starts import Start
from .steps import QUERY

_REVIEW_GROWTH = 1.5  # A generation is reviewed each time that its directions have grown by this factor,
_LONGEST_UNREVIEWED = 64  # and this often once it is too old to run again.
_MOST_KEPT, _MOST_RERUN = 4096, 300  # steps, and directions
_MOST_WORK = 12_000  # steps times rivals, in one review
_PATIENCE = 12  # directions that a generation gets to find its fit; twice as many after each that failed
_MOST_DOUBLINGS = 7
_PROTECTED = 48  # directions for which a generation is safe from the old leader, who has less to learn

_Chain = tuple["_Chain", NDArray[np.void]] | None  # the earlier steps and the last, which copies can share


class Bank:
    """Rival filters, and the steps since they started.

    Args:
        first: the state at the start.
        speed: the bound on the rate's norm there.
    """

    def __init__(self, model: Model, first: Start, speed: float) -> None:
        self._model, self._first, self._speed = model, first, speed
        self._workspace = new_tape(1, len(first.covariance))
        self._failures = 0  # generations in a row that began with a misfit
        self._begin([first])

    def copy(self) -> "Bank":
        twin = copy.copy(self)
        twin.rivals, twin._workspace = ranks.copied(self.rivals), new_tape(1, len(self._first.covariance))
        return twin

    @property
    def leader(self) -> Start:
        best = int(self.rivals.evidence.argmax())
        return Start(self.rivals.mean[best], self.rivals.covariance[best])

    def forget_motion(self) -> None:
        """Keep the constants, and know nothing of the attitude and only the size of the rate."""
        self._begin([starts.unknown_motion(self.leader, self._fastest(self.leader))])

    def follow(self, steps: NDArray[np.void], rows: NDArray[np.void]) -> int:
        """Take steps, and fill a BEST for each direction and query. Return how many there are."""
        filled = 0
        while len(steps):
            patience = _PATIENCE << min(self._failures, _MOST_DOUBLINGS)
            watchful = self._directions >= patience
            due = self._review if watchful else min(self._review, patience)
            taken, new, lost = follow(
                self._model, steps, self.rivals, ranks.NO_PATH, self._workspace, rows[filled:],
                due - self._directions, watchful,
            )  # fmt: skip
            last, filled = steps[taken - 1 : taken], filled + new
            self._remember(steps[:taken], new)
            steps, source = steps[taken:], int(last["source"][0])
            if lost:
                self._start_again(last)
                if source >= 0 or source == QUERY:
                    filled += 1
            elif source < 0:
                continue
            elif watchful and self._misfits(source):
                self._challenge(last, patience)
            elif self._directions >= self._review:
                self._hold_review()
            else:
                continue
            if source >= 0 or source == QUERY:
                self._take(_at_once(last, QUERY), rows[filled - 1 :])
        return filled

    def _take(self, steps: NDArray[np.void], rows: NDArray[np.void] = ranks.NO_ROWS) -> None:
        follow(self._model, steps, self.rivals, ranks.NO_PATH, self._workspace, rows, -1, False)

    def _begin(self, generation: list[Start]) -> None:
        self.rivals = ranks.begun(generation, len(self._model.sensors))
        self._starts: tuple[Start | None, ...] = tuple(generation)  # None for one of an earlier generation
        self._kept: _Chain = None
        self._steps = self._directions = 0
        self._review = 2

    def _remember(self, steps: NDArray[np.void], directions: int) -> None:
        self._steps += len(steps)
        self._directions += directions
        self._kept = (
            (self._kept, steps) if self._steps <= _MOST_KEPT and self._directions <= _MOST_RERUN else None
        )

    def _misfits(self, sensor: int) -> bool:
        return bool(self.rivals.fits["misfit"][self.rivals.evidence.argmax(), sensor] > MISFIT)

    def _fastest(self, known: Start) -> float | None:
        """The speed to search up to; None with a gyro. Failures widen it in turn, in case it was too low."""
        if self._model.body.has_gyro:
            return None
        speed = float(np.linalg.norm(known.mean[RATE:MOTION]))
        # A wrong leader's rate may be anything, and must not raise the next one's without end.
        speed = min(1.5 * speed, 4.0 * self._speed) if self._failures > 1 else 1.5 * speed
        return max(self._speed, speed) * 2.0 ** (max(self._failures - 1, 0) % 3)

    def _spread(self, start: Start, step: NDArray[np.void]) -> None:
        """Begin a generation with the direction that ends a step."""
        sensor = self._model.sensors[step["source"][0]]
        self._begin(starts.spread(start, step[0], sensor, self._model.body.has_gyro, self._failures))
        first = _at_once(step, int(step["source"][0]))
        self._take(first)
        self._remember(first, 1)
        if not np.isfinite(self.rivals.evidence).any():
            self._begin([start])

    def _start_again(self, step: NDArray[np.void]) -> None:
        """Go on from a leader that is adrift, or from the declared constants if every rival has failed."""
        if np.isfinite(self.rivals.evidence).any():
            known = self.leader
            doubt = math.sqrt(known.covariance[RATE:MOTION, RATE:MOTION].trace())
            speed = self._fastest(known)
            start = starts.unknown_motion(known, speed if speed and doubt > speed else None)
        else:
            self._failures += 1
            start = starts.unknown_motion(self._first, self._fastest(self._first))
        if step["source"][0] >= 0:
            self._spread(start, step)
        else:
            self._begin([start])

    def _challenge(self, step: NDArray[np.void], patience: int) -> None:
        """Set a generation that trusts nothing learned so far against the leader."""
        self._failures = 1 if self._directions > 8 * patience else self._failures + 1
        holder = ranks.picked(self.rivals, [int(self.rivals.evidence.argmax())])
        self._spread(starts.unknown_motion(self._first, self._fastest(self.leader)), step)
        holder.evidence[0] = self.rivals.evidence.max()
        self.rivals, self._starts = ranks.joined(self.rivals, holder), (*self._starts, None)

    def _hold_review(self) -> None:
        if self._kept is not None:
            self._run_again()
        young = self._directions < _PROTECTED
        kept = ranks.survivors(self.rivals, [young and start is not None for start in self._starts])
        self.rivals, self._starts = ranks.picked(self.rivals, kept), tuple(self._starts[r] for r in kept)
        self._review = math.ceil(_REVIEW_GROWTH * self._directions)
        if self._kept is None:
            self._starts = (None,) * len(kept)
            self._review = self._directions + (_LONGEST_UNREVIEWED if len(kept) > 1 else 2**40)

    def _run_again(self) -> None:
        pieces, chain = [], self._kept
        while chain is not None:
            chain, piece = chain
            pieces.append(piece.view(np.uint8))
        steps = np.concatenate(pieces[::-1]).view(piece.dtype)
        self._kept = (None, steps)
        if len(steps) * len(self._starts) > _MOST_WORK:
            return
        tape, renewed = new_tape(max(len(steps), 2), len(self._first.covariance)), list(self._starts)
        for r, start in enumerate(self._starts):
            if start is not None and (found := ranks.relinearized(self._model, steps, start, tape)):
                rival, renewed[r] = found
                for part, value in zip(self.rivals, rival, strict=True):
                    part[r] = value[0]
        self._starts = tuple(renewed)


def _at_once(step: NDArray[np.void], source: int) -> NDArray[np.void]:
    """A step that takes no time, at the end of this one."""
    instant = step.copy()
    instant["duration"], instant["source"] = 0.0, source
    return instant
