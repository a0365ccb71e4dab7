"""The rivals over time: when they are run again, dropped, and started anew.

Rivals that start together are a generation. While it is young, its steps are kept, and at each review every
rival is run again over them with hindsight. A new generation starts when the leader has drifted too far to
use a direction, or keeps misfitting a sensor. In the second case the old leader stays, and may still win.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

from ...compiling.arrays import Floats, Records, joined
from ...model.events import QUERY
from ...model.layout import Layout
from ...model.move import HELD_BODY, RIGID_BODY
from ...model.state import MOTION, RATE
from ...model.steps import at_once, has_row
from ..chains import Chain, unchained
from ..records import GOOD
from . import rivals as ranks
from . import starts, twins
from .fit import MISFIT, TOLERATED
from .loop import FINISHED, LOST, MISFITTING, Limits, describe_present, follow
from .mixture import BEST, LEAST_WEIGHT, TEMPER, lead, level
from .starts import Start
from .tape import NO_TAPE, new_tape

_REVIEW_GROWTH = 1.5  # A generation is reviewed each time that its directions have grown by this factor.
_LONGEST_UNREVIEWED = 128  # directions, while there are rivals
# Until one rival is left, a fast sensor is thinned, so that the kept directions span enough time: to a share
# of the generation's age, and at most to this many seconds.
_THINNING, _LONGEST_SPACING = 0.03, 0.9
_MOST_KEPT, _MOST_RERUN = 4096, 300  # steps, and directions
_MOST_WORK = 12_000  # steps of one rival, in one pass of a review
_HELD_SLOWNESS = 4  # times each of those for a held body, whose constants show only over an orbit
_STEPS_PER_RADIAN = 3.0  # what integrating that far costs
_RUNAWAY = 3.0  # times the fastest start
_ADRIFT = 0.6  # rad². With a tilt's variance past this, a direction is too far from linear.
_PATIENCE = 12  # directions that a generation gets to find its fit; twice as many after each that failed
_MOST_DOUBLINGS = 7
_LONG_SPELL, _MOST_INHERITED = 100.0, 5.0  # s of misfit that a new generation hears of, and of its excess
_UNLUCKY = 2  # searches that may fail by chance. After more, the data are taken not to fit.
_HEAD_START = 10.0  # in evidence, that the old leader has on a new generation
_HEEDED = 0.03  # of what an ambiguous pass says of the constants
_PROTECTED = 48  # directions for which a generation is safe from the old leader, who has less to learn


class Score(NamedTuple):
    """How the leader has fared since it started."""

    evidence: float
    cost: float
    directions: float
    is_failing: bool  # whether more searches before it have failed than chance explains


class Bank:
    """Rival filters, and the steps since they started.

    Args:
        first: the state at the start.
        speed: the bound on the rate's norm there.

    Attributes:
        ancestors: if it is a dict, it is given the contenders from before each generation, by its first step.
    """

    def __init__(self, layout: Layout, first: Start, speed: float) -> None:
        self._layout, self._body, self._speed = layout, layout.model.body[0], speed
        self._first = self._trusted = starts.holding(first, self._body)  # the latter as of the last gap
        self.ancestors: dict[int, list[Start]] | None = None
        self._taken = 0  # steps
        self._starts: tuple[Start, ...] = ()
        self._knows_rate, self._size = self._body.kind != RIGID_BODY, len(first.covariance)
        self._slowness = _HELD_SLOWNESS if self._body.kind == HELD_BODY else 1
        self._failures = 0  # generations in a row that began with a misfit
        self._begin([self._first])

    def copy(self) -> "Bank":
        twin = copy.copy(self)
        twin.rivals = ranks.copy(self.rivals)
        return twin

    def foreseen(self, steps: Records) -> Records:
        """The BEST at the end of steps that measure nothing and end in a query. The bank stays as it is."""
        row = np.empty(1, BEST)
        if not ranks.run(self._layout, steps, ranks.copy(self.rivals), rows=row):
            self.copy().follow(steps, row)
        return row

    @property
    def leader(self) -> Start:
        best = int(self.rivals.evidence.argmax())
        fit = self.rivals.fits[best, 0]
        return Start(
            self.rivals.mean[best], self.rivals.covariance[best], carried=0, record=(fit.excess, fit.spell)
        )

    @property
    def score(self) -> Score:
        fits = self.rivals.fits[best := self.rivals.evidence.argmax()]
        counts = fits["count"][self._layout.model.sensors["weight"] > 0.0]
        sums = self.rivals.evidence[best], fits["cost"].sum(), counts.sum()
        return Score._make((*map(float, sums), self._failures > _UNLUCKY))

    @property
    def contenders(self) -> list[Start]:
        """The starts of the rivals that have not failed, best first, with minus the lead as evidence."""
        order = np.argsort(-self.rivals.evidence, kind="stable").tolist()
        alive = [r for r in order if self.rivals.evidence[r] > -math.inf]
        return [self._starts[r]._replace(evidence=-lead(self.rivals, order[0], r)) for r in alive]

    def informed(self) -> "Bank":
        """A bank for the same start, which expects the constants to be about as the leader has them now."""
        lasting = self._layout.model.processes["fading"] == 0.0
        return Bank(self._layout, starts.informed(self._first, self.leader, lasting), self._speed)

    def end_pass(self, may_go_on: bool) -> bool:
        """Forget the attitude and all but the rate's size, unless they are good and may go on. Say if so.

        The constants are those of all rivals that still stand and fit. If none does, the pass is forgotten.
        One that ends with no sure attitude counts for little, since its filters were far from linear.
        """
        row = np.empty(1, BEST)
        describe_present(row, self.rivals, -math.inf)
        best, rivals = int(self.rivals.evidence.argmax()), self.rivals
        weights = np.exp([-TEMPER * lead(rivals, best, r) for r in range(len(rivals.evidence))])
        kept = np.flatnonzero((weights > LEAST_WEIGHT) & (rivals.fits["excess"][:, 0] <= TOLERATED))
        if best in kept:
            found = starts.mixed(rivals.mean[kept], rivals.covariance[kept], weights[kept])
            self._trusted = found if row["status"] == GOOD else starts.heeding(self._trusted, found, _HEEDED)
            self._failures = 0
        start = starts.unknown_motion(self._trusted, self._fastest(self.leader))
        self._trusted = self._trusted._replace(carried=starts.NOTHING)
        if may_go_on and row["status"] == GOOD:
            return False
        self._begin([starts.holding(start, self._body)])
        return True

    def follow(self, steps: Records, rows: Records) -> int:
        """Take steps, and fill a BEST for each direction and query. Return how many there are."""
        filled, model = 0, self._layout.covering(steps)
        while len(steps):
            taken, seen, written, why = follow(
                model, steps, self.rivals, ranks.NO_PATH, NO_TAPE, rows[filled:], self._limits()
            )
            done, steps = steps[:taken], steps[taken:]
            self._remember(done, seen)
            self._taken, filled = self._taken + taken, filled + written
            if why == FINISHED and not (seen and self._directions >= self._review):
                continue
            last = done[-1:]
            source = last["source"].item()
            if why == LOST:
                self._start_again(last)
                filled += has_row(source)
            elif why == MISFITTING:
                self._challenge(last)
            elif source >= 0:
                self._hold_review(last["time"].item())
            else:
                continue
            if has_row(source):
                self._take(at_once(last, QUERY), rows[filled - 1 :])
        return filled

    def _take(self, steps: Records, rows: Records = ranks.NO_ROWS) -> None:
        ranks.run(self._layout, steps, self.rivals, rows=rows)

    def _begin(self, generation: list[Start], time: float = math.inf) -> None:
        self._born = self._taken - generation[0].is_spread
        if self.ancestors is not None:
            self.ancestors.setdefault(self._born, self.contenders)
        self.rivals = ranks.begun(generation, len(self._layout.model.sensors))
        self._starts = tuple(start._replace(step=self._born) for start in generation)
        self._kept: Chain = None
        self._steps, self._directions = 0, 0.0
        self._next_twins: float = _PATIENCE
        self._review, self._since, self._spacing = 2.0, time, 0.0
        self._runaway = math.inf if self._knows_rate else _RUNAWAY * max(map(starts.speed, generation))

    def _remember(self, steps: Records, directions: float) -> None:
        self._steps += len(steps)
        self._directions += directions
        self._kept = (self._kept, steps) if self._steps <= _MOST_KEPT * self._slowness else None

    @property
    def _patience(self) -> int:
        return _PATIENCE << min(self._failures, _MOST_DOUBLINGS)

    @property
    def _fallback(self) -> Start:
        """What a search trusts: in turn the earlier passes, and only what was declared."""
        return self._trusted if self._failures % 2 else self._first

    def _interval(self, time: float) -> float:
        """The mean time between one sensor's directions in this generation; zero before any was spread."""
        return max(
            0.0, (time - self._since) * self._layout.model.sensors["weight"].sum() / max(self._directions, 1)
        )

    def _limits(self) -> Limits:
        """A generation is left alone at first, but for rivals that run away."""
        count, patience, review = self._directions, self._patience, self._review
        if len(self._starts) > 1 and count < _PATIENCE:
            return Limits(float(min(review, _PATIENCE) - count), speed=self._runaway)
        if count < patience:
            return Limits(float(min(review, patience) - count), tilt=_ADRIFT, spacing=self._spacing)
        return Limits(float(review - count), MISFIT, _ADRIFT, spacing=self._spacing)

    def _fastest(self, known: Start, interval: float = 0.0) -> float | None:
        """The speed to search up to, if the rate is sought. Failures widen it, in case it was too low."""
        if self._knows_rate:
            return None
        speed = float(np.linalg.norm(known.mean[RATE:MOTION]))
        # A wrong leader's rate may be anything, and must not raise the next one's without end.
        speed = min(1.5 * speed, 4.0 * self._speed) if self._failures > 1 else 1.5 * speed
        speed = max(self._speed, speed) * 2.0 ** (max(self._failures - 1, 0) % 3)
        return max(self._speed, min(speed, math.pi / interval)) if interval else speed

    def _spread(self, start: Start, step: Records) -> None:
        """Begin a generation with the direction that ends a step."""
        sensor = self._layout.model.sensors[step["source"][0]]
        time, has_gyro = float(step["time"][0]), self._knows_rate
        if self._body.reads_gyro:
            start = starts.by_gyro(start, step[0], self._body)
            has_gyro = start.covariance[RATE:MOTION, RATE:MOTION].trace() < (0.25 * self._speed) ** 2
        self._begin(
            starts.spread(start, step[0], sensor, has_gyro, self._failures, self._interval(time)), time
        )
        first = at_once(step, int(step["source"][0]))
        self._take(first)
        self._remember(first, 1)
        if not np.isfinite(self.rivals.evidence).any():
            self._begin([start])

    def _start_again(self, step: Records) -> None:
        """Go on from a leader that is adrift; or from the declared constants, if it has run away."""
        known, is_young = self.leader, self._directions <= 8 * _PATIENCE and not self._knows_rate
        has_run_away = is_young and not math.hypot(*known.mean[RATE:MOTION]) <= self._runaway
        if np.isfinite(self.rivals.evidence).any() and not has_run_away:
            doubt = math.sqrt(known.covariance[RATE:MOTION, RATE:MOTION].trace())
            speed = self._fastest(known)
            start = starts.unknown_motion(known, speed if speed and doubt > speed else None)
        else:
            self._failures += 1
            start = starts.unknown_motion(self._fallback, self._fastest(self._first))
        if step["source"][0] >= 0:
            self._spread(start, step)
        else:
            self._begin([start])

    def _challenge(self, step: Records) -> None:
        """Set a generation that trusts nothing learned so far against the leader."""
        has_fitted = self._directions > 8 * self._patience
        self._failures = 1 if has_fitted else self._failures + 1
        best = int(self.rivals.evidence.argmax())
        holder, its_start = ranks.chosen(self.rivals, [best]), self._starts[best]
        start = starts.unknown_motion(
            self._fallback, self._fastest(self.leader, self._interval(step["time"][0]))
        )
        excess, spell = self.leader.record
        if has_fitted or self._failures > _UNLUCKY or spell > _LONG_SPELL:
            start = start._replace(record=(min(max(excess, 2.0 * TOLERATED), _MOST_INHERITED), spell))
        self._spread(start, step)
        holder.fits["is_senior"] = True
        holder.evidence[0] = self.rivals.evidence.max() + _HEAD_START
        self.rivals, self._starts = ranks.together(self.rivals, holder), (*self._starts, its_start)

    def _hold_review(self, time: float) -> None:
        is_young = self._kept is not None and self._directions <= _MOST_RERUN * self._slowness
        if is_young:
            self._run_again()
        self._drop_losers()
        if self._kept is not None and self._directions >= self._next_twins and ranks.is_alone(self.rivals):
            self._try_twins()
        self._review = math.ceil(_REVIEW_GROWTH * self._directions)
        if len(self._starts) > 1:
            self._review = min(self._review, self._directions + _LONGEST_UNREVIEWED)
        is_searching = len(self._starts) > 1 and is_young and self._body.kind == RIGID_BODY
        self._spacing = min(_THINNING * (time - self._since), _LONGEST_SPACING) if is_searching else 0.0

    def _drop_losers(self) -> None:
        young = self._directions < _PROTECTED
        kept = ranks.survivors(self.rivals, [young and start.step == self._born for start in self._starts])
        self.rivals, self._starts = ranks.chosen(self.rivals, kept), tuple(self._starts[r] for r in kept)

    def _try_twins(self) -> None:
        """Before the leader is believed, and each time that its directions have doubled."""
        steps, best = self._affordable(self.leader.mean[None]), self._starts[self.rivals.evidence.argmax()]
        self._next_twins = math.inf
        if steps is not None and best.step == self._born and twins.has_twins(self._layout, steps, best):
            self._next_twins = 2 * self._directions
            for twin, start in twins.fitted(self._layout, steps, best):
                self.rivals, self._starts = ranks.together(self.rivals, twin), (*self._starts, start)
            level(self.rivals)
            self._drop_losers()

    def _affordable(self, means: Floats) -> Records | None:
        """The generation's steps, unless it is too much work to take rivals with these means over them."""
        steps = joined(*unchained(self._kept))
        self._kept, speeds = (None, steps), np.linalg.norm(means[:, RATE:MOTION], axis=1)
        work = len(steps) * len(speeds) + _STEPS_PER_RADIAN * steps["duration"].sum() * speeds.sum()
        return steps if work <= _MOST_WORK * self._slowness else None

    def _run_again(self) -> None:
        if (steps := self._affordable(self.rivals.mean[np.isfinite(self.rivals.evidence)])) is None:
            return
        tape, renewed = new_tape(max(len(steps), 2), self._size), list(self._starts)
        for r, start in enumerate(self._starts):
            if start.step != self._born or self.rivals.evidence[r] == -math.inf:
                continue
            if found := ranks.relinearized(self._layout, steps, start, tape):
                rival, renewed[r] = found
                for part, value in zip(self.rivals, rival, strict=True):
                    part[r] = value[0]
        level(self.rivals)
        self._starts = tuple(renewed)
