"""The best estimate as a function of its events."""

import copy
import math

import numpy as np

from ...compiling.arrays import Floats, Records, copied, joined
from ...environment.orbit import orbit_of
from ...model.events import GYRO
from ...model.motion.callback import Callback
from ...model.motion.potential import Potential
from ...model.terms import largest_rate
from ...parameters import Parameters
from . import starts
from .bank import Bank
from .loop import BEST
from .model import MOTION, RATE
from .present import describe_present
from .priors import CONSTANT, make_model
from .steps import HELD, LONGEST_STEP, PASSING, QUERY, has_row, make_steps, moments

_NO_TABLE = 0.0, 1.0, np.empty((0, 6))
_LONGEST_COAST = 2000.0  # rad. No attitude is known after turning this far unseen, so it is not followed.
_LONGEST_SILENCE = 86400.0  # s, likewise


class KalmanFilter:
    """Like a `Filter`, but its rows are BESTs."""

    def __init__(
        self, parameters: Parameters, potential: Potential | None, time_origin: int, start: float
    ) -> None:
        self._callback = Callback(potential) if potential else None
        self._orbit = orbit_of(parameters, time_origin)
        self._max_gap = min(parameters["acquisition.max_gap"], _LONGEST_SILENCE)
        self._short = min(LONGEST_STEP, self._max_gap)  # a silence that is never too long
        self.model, variances = make_model(
            parameters, self._callback.address if self._callback else 0.0, time_origin
        )
        speed = largest_rate(parameters)
        self._bank = Bank(self.model, starts.declared(parameters, variances), speed)
        self._held = np.zeros(1, HELD)
        self._held["time"] = self._held["rate_time"] = self.time = start
        self._held["rate"], self._held["rate_variance"] = parameters["initial.rate"], (CONSTANT * speed) ** 2
        self._held["scatter"] = self.model.body["gyro_variance"]
        self._gyro_time = math.nan  # of the last event, if that is a gyro sample
        self._coasted: KalmanFilter | None = None
        self._steps: list[Records] | None = None  # kept only for smoothing

    def copy(self) -> "KalmanFilter":
        twin = copy.copy(self)
        twin._bank, twin._held, twin._coasted = self._bank.copy(), copied(self._held), None
        return twin

    @property
    def leader(self) -> starts.Start:
        """The mean and covariance of the likeliest rival."""
        return self._bank.leader

    def process(self, events: Records) -> Records:
        """Take in EVENTs, and return a BEST for each direction."""
        rows, times, filled, at = np.empty(len(events), BEST), events["time"], 0, 0
        self._coasted = None
        if len(events) and times.item(-1) - self.time > self._short:
            spans = np.diff(times, prepend=self.time)
            for gap in np.flatnonzero(spans > self._short).tolist():
                filled += self._follow(events[at:gap], rows[filled:])
                self._skip_if_too_long(float(times[gap]))
                at = gap
            events = events[at:]
        filled += self._follow(events, rows[filled:])
        return self._checked(rows[:filled])

    def predict(self, time: float) -> Records:
        """Return the BEST at a time no earlier than the last event."""
        if time == self._gyro_time:
            row = np.empty(1, BEST)
            describe_present(row, self.model.body, self._held, self._bank.rivals)
            return row
        if time - self.time <= self._short:
            return self._checked(
                self._bank.foreseen(self._steps_to(moments([time], QUERY), copied(self._held)))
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
        """Take in a whole run's EVENTs. Return a BEST that uses them all, for each of these rising times."""
        from . import smoother

        asked = joined(events, moments(times, QUERY))
        self._steps, self._bank.ancestors = [], {}
        rows = self.process(asked[np.argsort(asked["time"], kind="stable")])
        steps = joined(*self._steps)
        emitting = steps["source"][has_row(steps["source"])]
        rows = rows[emitting == QUERY]
        smoother.improve(rows, self.model, steps, self._bank.contenders, self._bank.ancestors)
        return self._checked(rows)

    def _follow(self, events: Records, rows: Records) -> int:
        if not len(events):
            return 0
        steps = self._steps_to(events, self._held)
        self.time = events["time"].item(-1)
        self._gyro_time = self.time if events["source"].item(-1) == GYRO else math.nan
        if self._steps is not None:
            self._steps.append(steps)
        return self._bank.follow(steps, rows)

    def _steps_to(self, events: Records, held: Records) -> Records:
        table = self._orbit.table(self.time, float(events["time"][-1])) if self._orbit else _NO_TABLE
        return make_steps(self.model.body, held, events, *table)

    def _checked(self, rows: Records) -> Records:
        """Raise what a user's potential has raised, if anything."""
        if self._callback:
            self._callback.check()
        return rows

    def _skip_if_too_long(self, time: float) -> None:
        span = time - self.time
        rate = self._held["rate"][0] if self.model.body["has_gyro"][0] else self.leader.mean[RATE:MOTION]
        if span > self._max_gap or span * math.hypot(*rate) > _LONGEST_COAST:
            self._bank.forget_motion()
            self._held["time"] = self._held["rate_time"] = self._held["wheel_time"] = self.time = time
