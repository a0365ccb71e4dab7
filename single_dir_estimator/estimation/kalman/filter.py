"""The best estimate as a function of its events."""

import copy
import math
from typing import Any

import numpy as np

from ...compiling.arrays import Floats, Records, copied, joined, new
from ...model.constants import SHARE
from ...model.events import PASSED_OVER, PASSING, QUERY, moments
from ...model.held import stretches
from ...model.layout import Changes, Layout
from ...model.motion.callback import Callback
from ...model.motion.held_body import give_rates
from ...model.motion.potential import Potential
from ...model.state import MOTION, RATE
from ...model.steps import INPUTS, LONGEST_STEP, has_row, make_steps
from ...model.terms import largest_rate
from ...parameters import Parameters
from ...parameters.photodiode import is_photodiode
from ..records import INCONSISTENT
from . import starts
from .bank import Bank, Score
from .loop import describe_present
from .mixture import BEST

_LIGHT = 0.05  # of a photodiode's gain
_SURE = 0.05  # rad, that the rate's sigma may turn between passes. The torques add far more.
_BETWEEN_PASSES = 3000.0  # s, which is longer than an eclipse in low orbit
_LONGEST_COAST = 2000.0  # rad. No attitude is known after turning this far unseen, so it is not followed.
_USUAL_SILENCE = 100.0  # s. Only at 20 rad/s does a shorter one turn that far, so those go unchecked.
_LONGEST_SILENCE = 86400.0  # s. No longer one is followed.


class KalmanFilter:
    """Like a `Filter`, but its rows are BESTs."""

    def __init__(
        self,
        parameters: Parameters,
        potential: Potential | None,
        time_origin: int,
        start: float,
        changed: Changes | None = None,
    ) -> None:
        self._callback = Callback(potential) if potential else None
        self._is_held = bool(parameters["body.held_in"])
        self._max_gap = min(parameters["acquisition.max_gap"], _LONGEST_SILENCE)
        self._short = min(LONGEST_STEP, self._max_gap)  # a silence that is never too long
        self.layout = Layout(
            parameters, time_origin, self._callback.address if self._callback else 0.0, changed
        )
        model, speed = self.layout.model, largest_rate(parameters)
        model.body["start"] = start
        self._bank = Bank(self.layout, starts.declared(parameters, model.processes["variance"]), speed)
        self._inputs = new(INPUTS, rate_variance=(SHARE * speed) ** 2, scatter=model.body["gyro_variance"])
        held = self._inputs[0].held
        held.time = held.rate_time = self.time = start
        held.rate = 0.0 if parameters["model"] == "both" else parameters["initial.rate"]
        self._unlit = {
            source: _LIGHT + parameters[f"sensor.{name}.dark_bound"] / parameters[f"sensor.{name}.gain"]
            for source, name in enumerate(parameters["sensors"])
            if is_photodiode(parameters, name)
        }
        self._coasted: KalmanFilter | None = None
        self._steps: list[Records] | None = None  # kept only for smoothing
        self.hindsight: dict[float, Floats] = {}  # the smoothed mean at some times

    def copy(self) -> "KalmanFilter":
        twin = copy.copy(self)
        twin._bank, twin._inputs, twin._coasted = self._bank.copy(), copied(self._inputs), None
        return twin

    @property
    def leader(self) -> starts.Start:
        """The mean and covariance of the likeliest rival."""
        return self._bank.leader

    @property
    def score(self) -> Score:
        return self._bank.score

    def process(self, events: Records) -> Records:
        """Take in EVENTs, and return a BEST for each direction."""
        rows, filled, self._coasted = np.empty(len(events), BEST), 0, None
        for stretch, next_time in stretches(events, self.time, min(_USUAL_SILENCE, self._max_gap)):
            filled += self._follow(stretch, rows[filled:])
            if next_time < math.inf:
                self._skip_if_too_long(next_time)
        return self._checked(rows[:filled], events["time"][has_row(events["source"])])

    def predict(self, time: float) -> Records:
        """Return the BEST at a time no earlier than the last event."""
        if time == self.time:
            row = np.empty(1, BEST)
            describe_present(row, self._bank.rivals, time)
            return self._checked(row, time)
        if time - self.time <= self._short:
            return self._checked(
                self._bank.foreseen(self._steps_to(moments([time], QUERY), copied(self._inputs))), time
            )
        # Through a silence, go on from the last whole step and not from the last event each time.
        coasted, whole = self._coasted, time - (time - self.time) % LONGEST_STEP
        if coasted is None or coasted.time > time:
            coasted = self
        if whole > coasted.time + 0.5 * LONGEST_STEP:
            coasted = coasted.copy()
            coasted.process(moments([whole], PASSING))
            self._coasted = coasted
        return coasted.copy().process(moments([time], QUERY))

    def smooth(self, events: Records, times: Floats) -> Records:
        """Take in a whole run's EVENTs. Return a BEST that uses them all, for each of these rising times.

        Where a leader was overthrown, the run is taken again with the constants that won, so that all of it
        is one solution. That stands if it fits more of the run.
        """
        from . import smoother

        asked = joined(events, moments(times, QUERY))
        asked, again = asked[np.argsort(asked["time"], kind="stable")], self.copy()
        rows, steps, line = self._recorded(asked)
        if smoother.was_overthrown(line):
            again._bank = self._bank.informed()
            second = again._recorded(asked)
            if np.sum(second[0]["status"] == INCONSISTENT) < np.sum(rows["status"] == INCONSISTENT):
                rows, steps, line = second
        self.hindsight = smoother.improve(rows, self.layout, steps, line)
        return self._checked(rows, times)

    def _recorded(self, events: Records) -> tuple[Records, Records, list[Any]]:
        """The rows of the queries among these events, all steps, and the generations that led."""
        from .smoother import generations

        self._steps, self._bank.ancestors = [], {}
        rows, steps = self.process(events), joined(*self._steps)
        is_query = steps["source"][has_row(steps["source"])] == QUERY
        return rows[is_query], steps, generations(self._bank.contenders, self._bank.ancestors, len(steps))

    def _follow(self, events: Records, rows: Records, gap: float = 0.0) -> int:
        if not len(events):
            return 0
        steps = self._steps_to(events, self._inputs)
        self.time, steps["gap"][0] = events["time"].item(-1), gap
        if self._unlit:
            self._pass_over_unlit(steps)
        if self._steps is not None:
            self._steps.append(steps)
        return self._bank.follow(steps, rows)

    def _pass_over_unlit(self, steps: Records) -> None:
        """A photodiode is not used until it has seen light, since a dead one would mislead the search."""
        for source, least in self._unlit.items():
            own = np.flatnonzero(steps["source"] == source)
            has_seen = np.logical_or.accumulate(steps["length"][own] > least)
            steps["source"][own[~has_seen]] = PASSED_OVER
            if has_seen.any():
                self._unlit = {other: light for other, light in self._unlit.items() if other != source}

    def _steps_to(self, events: Records, inputs: Records) -> Records:
        return make_steps(self.layout.model.body, inputs, events)

    def _checked(self, rows: Records, times: Any) -> Records:
        """Raise what a user's potential has raised, if anything, and give a held body its rate."""
        if self._is_held and len(rows):
            give_rates(self.layout.model.body[0], self.layout.orbit, np.atleast_1d(times), rows)
        if self._callback:
            self._callback.check()
        return rows

    def _skip_if_too_long(self, time: float) -> None:
        span, held = time - self.time, self._inputs[0].held
        is_too_long = (
            span > self._max_gap or span * math.hypot(*self.leader.mean[RATE:MOTION]) > _LONGEST_COAST
        )
        is_new_pass = span > _BETWEEN_PASSES and self.layout.orbit is not None and not self._is_held
        is_sure = span**2 * self.leader.covariance[RATE:MOTION, RATE:MOTION].trace() < _SURE**2
        if (is_too_long or is_new_pass) and self._bank.end_pass(may_go_on=is_sure and not is_too_long):
            held.time = held.rate_time = held.wheel_time = self.time = time
            if self.layout.model.body["reads_gyro"][0]:
                held.rate = 0.0
            self._follow(moments([time], PASSING), np.empty(0, BEST), span)
