"""The filter's runs over inputs that may be late, repeated or wrongly stamped."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...compiling.arrays import joined
from ...environment.orbit import Orbit
from ...model.events import (
    EARLY,
    EVENT,
    FAR_AHEAD,
    LATE,
    MAX_RATE,
    MAX_TIME,
    NO_EPHEMERIS,
    OUTLIER,
    REPEATED,
    TAKEN,
    Event,
)
from ..records import REJECTED, Filter
from .batch import NO_ROWS, filter_batch
from .counts import Tally
from .history import Findings, History
from .recent import Recent, is_among
from .stamps import RESTART, UNDO, Stamps
from .start import HELD_SOURCES, Held, Start
from .unknown import unknown_row


class Timeline:
    """Decides each event's outcome in the order of arrival, and filters those taken in canonical order.

    Attributes:
        start: that of the present run.
        restarts: how often wrong stamps have made it start again.
        has_lost_guess: whether the initial guess was given up, since the first input's stamp was wrong.
        unbounded: how many directions in a row have left the attitude's bound at π.
    """

    start: Start
    history: History
    unbounded: int

    def __init__(self, start: Start, tally: Tally, orbit: Orbit | None, time_origin: int) -> None:
        self.tally, self.restarts, self.has_lost_guess = tally, 0, False
        self._orbit, self._time_origin, self._declared = orbit, time_origin, start
        self._recent = Recent()
        self.stamps = self._new_stamps(start)
        self._begin(start, Findings({}))

    def copy(self) -> "Timeline":
        twin = copy.copy(self)
        twin.tally, twin.stamps, twin._recent = self.tally.copy(), self.stamps.copy(), self._recent.copy()
        twin.history = self.history.copy(twin.stamps, twin._recent.add)
        twin._out_of_step = self._out_of_step.copy()
        return twin

    @property
    def newest(self) -> float:
        """The earliest time at which there can be an estimate; -inf if no time is known."""
        return max(self.start.time, self.stamps.newest)

    @property
    def age(self) -> float:
        """For how long this run has gone on."""
        first = self.stamps.first if self.start.time == -math.inf else self.start.time
        return self.newest - first if self.stamps.newest > -math.inf else 0.0

    def pages(self) -> list[NDArray[np.void]]:
        """The latest events that were taken, as `Recent.pages` gives them."""
        return self._recent.pages(self.history.events)

    def held(self, first: float) -> list[NDArray[np.void]]:
        """The EVENTs that this run's filter was given at its start, given the earliest event's time."""
        return self.start.held_at(self.start.time_given(first))

    def add_one(self, event: Event) -> NDArray[np.void] | None:
        """Return None if the event is dropped. Otherwise ROWs, of which a direction's is the last."""
        time, source = event[:2]
        if self._awaits_stamp:
            self._place_start(time, source, TAKEN)
        rows, outcome = None, self.stamps.judge(time, source)
        while outcome < 0 and (outcome := self._mend(outcome, np.array([event], EVENT))) == TAKEN:
            outcome = self.stamps.judge(time, source)
        if outcome != TAKEN:
            if source in HELD_SOURCES:
                self._hold(np.array([event], EVENT), outcome)
        elif (place := self.history.insert(event)) is None:
            outcome = REPEATED
        elif source < 0:
            rows = NO_ROWS
        else:
            rows = self.history.run_to(place + 1)[-1]
            outcome = OUTLIER if rows["status"].item(-1) == REJECTED else TAKEN
            self.unbounded = 0 if rows["attitude_bound"].item(-1) < math.pi else self.unbounded + 1
        self.tally.add_one(source, outcome, time)
        return rows

    def drop_one(self, time: float, source: int, outcome: int) -> None:
        """Count an input that is unusable."""
        if self._awaits_stamp:
            self._place_start(time, source, outcome)
        self.tally.add_one(source, outcome, time)

    def add(self, events: NDArray[np.void], outcomes: NDArray[np.int8]) -> NDArray[np.void]:
        """Take the events whose outcome so far is TAKEN. Return a ROW for every direction, taken or not."""
        times, sources = events["time"].copy(), events["source"].copy()
        if len(events) and self._awaits_stamp:
            self._place_start(float(times[0]), int(sources[0]), outcomes[0])
        parts, begin = [], 0
        while begin < len(events):
            self.history.run_to(self.history.size)
            newest = self.newest
            count, need = self.stamps.judge_many(times[begin:], sources[begin:], outcomes[begin:])
            if count:
                parts.append(self._add_judged(events[begin:][:count], outcomes[begin:][:count], newest))
            begin += count
            if need != TAKEN:
                outcomes[begin] = self._mend(need, events[begin : begin + 1])
        return parts[0] if len(parts) == 1 else joined(NO_ROWS, *parts)

    def predict(self, time: float) -> NDArray[np.void]:
        """The ROW at a time no earlier than `newest`."""
        self.history.run_to(self.history.size)
        return self._prediction(time, self.newest)

    def present(self) -> Filter | None:
        """The filter at `newest`, if there is such a time. It is not to be changed."""
        if (present := self.history.present()) is None and self.newest > -math.inf:
            return self.start.begin(self.newest)
        return present

    def calibration(self, time: float) -> dict[str, Any]:
        """What the filter has learned from all events, or has taken over from another."""
        has_heritage = self.start.new_filter is not self._declared.new_filter
        present = self.present() if has_heritage else self.history.present()
        return {} if present is None else present.calibration(time)

    def last_held(self) -> Held:
        return {**self.start.held, **self.history.held()}

    def hold_from_start(self, held: Held) -> None:
        self._change_start(self.start.holding(held))

    def next_start(self, speed: float = 0.0) -> Start:
        """One that knows only the held values, and that the rate is within this speed or the initial size."""
        return self._declared.without_guess(speed).holding(self.last_held())

    def declare(self, declared: Start, orbit: Orbit | None) -> None:
        """Take other parameters for new starts, and another orbit to check times by."""
        self._declared, self._orbit, self.tally.orbit = declared, orbit, orbit

    def convert(self, convert: Callable[[Filter], Filter], new_filter: Callable[..., Filter]) -> None:
        """Go on with a filter that is made from this run's."""
        self.start = replace(self.start, new_filter=new_filter)
        self.history.convert(convert, self.start.begin)

    def reset(self, start: Start) -> None:
        """Forget the estimate and the stamps."""
        findings = self._finish()
        self.stamps, self.has_lost_guess = self._new_stamps(start), False
        self._begin(start, findings)

    def _new_stamps(self, start: Start) -> Stamps:
        return Stamps(self.tally.names, start.parameters["max_lag"], -self._time_origin, start.time)

    def _begin(self, start: Start, findings: Findings) -> None:
        self.start, self._awaits_stamp = start, start.time == -math.inf
        self.history = History(start.begin, self.stamps, findings, self._recent.add)
        self._out_of_step: dict[int, NDArray[np.void]] = {}  # each held source's last value that was so
        self.unbounded = 0

    def _finish(self) -> Findings:
        findings = self.history.findings()
        self._recent.add(self.history.events)
        self._recent.turn_page()
        self.tally.forget_recent()
        return findings._replace(is_lost=False)

    def _change_start(self, start: Start) -> None:
        self.start, self.stamps.earliest = start, start.time
        self.history.begin_again(start.begin)

    def _place_start(self, time: float, source: int, outcome: int) -> None:
        """With no initial.time, the initial set holds at the first stamp to arrive, usable or not.

        Only a guess makes earlier inputs late.
        """
        self._awaits_stamp = False
        if not abs(time) <= MAX_TIME or outcome == NO_EPHEMERIS or (self._orbit and self._orbit.faults(time)):
            if self.start.has_guess:
                self._give_up_guess()
        elif self.start.has_guess:
            self._change_start(replace(self.start, time=time))
            if outcome != TAKEN:
                self.stamps.judge(time, source)  # so that this stamp is on trial like any other first one
        elif outcome != TAKEN:
            self._change_start(replace(self.start, dropped=time))

    def _give_up_guess(self) -> None:
        self._change_start(self.start.without_guess())
        self.has_lost_guess = True

    def _hold(self, event: NDArray[np.void], outcome: int) -> None:
        """Keep a torque, wheel sample or dipole that was dropped for its stamp, but may yet be in force."""
        source = int(event["source"][0])
        if outcome in (LATE, FAR_AHEAD):
            self._out_of_step[source] = event
        elif outcome == EARLY and event["time"] >= self.start.held.get(source, event)["time"]:
            self.hold_from_start({source: event})

    def _mend(self, need: int, event: NDArray[np.void]) -> int:
        """Do what this event's stamp asks for. Return TAKEN if it is to be judged again, or its outcome."""
        time, source = float(event["time"][0]), int(event["source"][0])
        if need == UNDO:
            self._undo(time, source)
        elif need == RESTART and not is_among(event, self.pages()):
            self._restart(time, source)
        else:
            # Telemetry that is sent twice looks like a clock that has gone back. A gyro or a command may
            # well repeat its value, so only a direction proves it.
            if source >= 0:
                self.stamps.excuse()
            return LATE
        return TAKEN

    def _undo(self, time: float, source: int) -> None:
        newest = self.stamps.undo(time, source)
        for event in self.history.withdraw_after(newest):
            self.tally.withdraw(int(event["source"]), float(event["time"]))
        self.tally.forget_recent(but=HELD_SOURCES)  # Without those, the estimate is still in doubt.
        if newest == -math.inf and self.start.has_guess and self._declared.time == -math.inf:
            self._give_up_guess()

    def _restart(self, time: float, source: int) -> None:
        """Start again on this event's stamps, from a rate as large as the old estimate allows by now."""
        newest, findings = self.newest, self._finish()
        elapsed = self.stamps.restart(source)
        is_known = not (self._orbit and self._orbit.faults(newest + elapsed))
        start = self.next_start(_greatest_speed(self._prediction(newest + elapsed * is_known, newest)[0]))
        dropped = self._out_of_step.items()
        start = start.holding({s: event for s, event in dropped if abs(event["time"] - time) <= 2 * elapsed})
        self.restarts += 1
        self._begin(start, findings)
        self._awaits_stamp = False  # This event is the first.

    def _add_judged(
        self, events: NDArray[np.void], outcomes: NDArray[np.int8], newest: float
    ) -> NDArray[np.void]:
        for i in np.flatnonzero(outcomes != TAKEN).tolist():
            if events["source"][i] in HELD_SOURCES:
                self._hold(events[i : i + 1].copy(), outcomes[i])
        rows = filter_batch(self.history, events, outcomes, newest, self._prediction)
        self.history.clear_old()
        self.tally.add(events, outcomes)
        bounds = rows["attitude_bound"][outcomes[events["source"] >= 0] <= OUTLIER]
        bounded = np.flatnonzero(bounds < math.pi)
        self.unbounded = len(bounds) - 1 - int(bounded[-1]) if len(bounded) else self.unbounded + len(bounds)
        return rows

    def _prediction(self, time: float, newest: float) -> NDArray[np.void]:
        """The ROW at a time from as far as the filter has run, which is no later than `newest`."""
        if self._orbit and self._orbit.faults(time):
            return unknown_row(time, self.history.predict(newest))
        row = self.history.predict(time)
        return self.start.begin(time).predict(time) if row is None else row


def _greatest_speed(row: np.void) -> float:
    """The least that a ROW proves of the rate's norm, by its bound or by its ellipsoid."""
    radius = math.sqrt(np.linalg.eigvalsh(row["shape"][3:, 3:])[-1])
    by_bound = math.hypot(*row["rate"]) + float(row["rate_bound"])
    return min(MAX_RATE, by_bound, math.hypot(*row["center_rate"]) + radius)
