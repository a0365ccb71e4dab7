"""When to search, when to believe a search, and when to stop."""

import numpy as np
from numpy.typing import NDArray

from ....compiling.arrays import Record, Records, copied
from ....geometry.rotations import conjugate, gibbs_angle, quaternion, rotate
from ....geometry.vectors import ZERO, norm, vector
from ....model.risk import suspected
from ....parameters import Parameters
from ...records import ACQUIRING, LOST, REJECTED
from ..cell import WIDEST, attitude_radius, can_use, is_twist_free, off_axis, rate_radius
from ..segments import MOTION_ONLY
from ..tracking.tracker import Tracker
from .branching import Search, Verdict
from .merging import merged, rate_ball

_MOST_MERGED = 3000  # cells; more than this agree too little to be worth merging
_SECONDING = 3  # times `confirm_after` directions, for which a sensor's first waits for its second
_ASSUMED_RATES = 3  # that are tried in turn after a loss, each twice the last
_COARSEST_FIRST = 1.0  # rad; a search does not start from a direction with a wider bound
_RESERVE = 0.5  # of the most that the budget can hold
_UPKEEP = 1e-4  # likewise, charged for each direction besides its steps


class Acquisition:
    """Runs a search beside the tracker, and hands the tracker what the search has proven."""

    def __init__(self, parameters: Parameters, initial_speed: float) -> None:
        self._max_cells: int = parameters["acquisition.max_cells"]
        self._confirm_after: int = parameters["outliers.confirm_after"]
        self._lost_after: int = parameters["outliers.lost_after"]
        self.initial_speed = self._speed = initial_speed
        self._search: Search | None = None
        self._confirmed = False
        self._patient = False  # once a gap has ended a search: the sensors may just come in bursts
        self._suspicion = 0.0  # of the search, counted as the tracker counts its own
        self._is_rate_proven = True  # It is only assumed from a loss until a search settles.
        self._losses = 0  # since a search last settled, or was capped at the least assumed rate
        self._failures = 0  # since a search last settled
        self._spent = 0.0  # steps, by the present search

    @property
    def is_searching(self) -> bool:
        return self._search is not None

    def abandon(self) -> None:
        self._search = None

    def attend(self, tracker: Tracker, segments: Records, row: Records, troubled: bool) -> None:
        """Take in segments that the tracker has just followed. If they end in a row, amend it."""
        status, last = row["status"][0] if len(row) else None, segments[-1:]
        unusable = last["source"][0] < 0 or status == REJECTED  # No search is to build on a proven outlier.
        if self._search:
            self._search = self._search.waited(segments if unusable else segments[:-1])
        if not unusable:
            if self._search and status != LOST:
                status = self._advance(self._search, tracker, last) or status
            if status == LOST:
                self.lose(tracker)
            if self._search is None and tracker.searches and (troubled or status == LOST):
                self._open(tracker, last)
            if self._search:
                self._report(self._search, tracker)
            row[:] = tracker.row(last)
        self.amend(row)
        if status in (LOST, REJECTED):
            row["status"] = status

    def amend(self, row: Records) -> None:
        """A twist-free cell is narrow as soon as it has its direction, but tracks only with its rate too."""
        if self._search and self._search.twist_free:
            row["status"] = ACQUIRING

    def lose(self, tracker: Tracker) -> None:
        """The bounds have failed, so the rate must be assumed anew: generously, and more so each time."""
        if self._is_rate_proven:
            known = tracker.track.envelope
            center = norm(vector(known.rate))
            self._speed = max(self.initial_speed, 1.5 * center, center + known.radius)
        tracker.forget(ZERO, self._speed * 2.0 ** (self._losses % _ASSUMED_RATES))
        self._search, self._suspicion, tracker.track.search_price = None, 0.0, 0.0
        self._losses, self._is_rate_proven = self._losses + 1, False

    def _open(self, tracker: Tracker, last: Records) -> None:
        track, body = tracker.track, tracker.model.body
        # A search is no finer than its first direction, so it waits for the better of two sensors.
        is_coarse = last["bound"][0] > min(_COARSEST_FIRST, 2.0 * track.last_bounds[1])
        if is_coarse or track.search_budget < track.search_price or np.isinf(last["momentum_error"][0]):
            return
        # Leaving the twist free turns the potential into an unknown torque, so after a failure try without.
        has_potential = body.tide or body.field or body.supplied or body.arm.any()
        twist_free = self._failures % 2 == 0 or not has_potential
        self._search = Search(tracker, self._max_cells, twist_free, last)
        self._confirmed, self._spent = False, 0.0
        if (known := _known_direction(tracker.cell, last)) is not None:
            search = Search(tracker, self._max_cells, twist_free, known)
            outcome = search.added(last, track.widest, _allowance(search, tracker, last), patient=True)
            self._charge(track, outcome.steps)
            if outcome.verdict is Verdict.USED:  # Otherwise one is wrong, and later directions tell which.
                self._search = outcome.search

    def _charge(self, track: Record, steps: float) -> None:
        steps += _UPKEEP * track.settings.most_search_steps
        track.search_budget -= steps
        self._spent += steps

    def _advance(self, search: Search, tracker: Tracker, last: Records) -> int | None:
        """Give the search a direction. Return REJECTED or LOST if that is what it shows."""
        track, allowance = tracker.track, _allowance(search, tracker, last)
        verdict, self._search, steps = search.added(last, track.widest, allowance, self._patient)
        if verdict is not Verdict.PASSED_OVER:
            self._charge(track, steps)
        self._patient = self._patient or verdict is Verdict.GAP
        if verdict is Verdict.USED and self._confirmed:
            self._suspicion = suspected(self._suspicion, False)
        elif verdict is Verdict.MISSED:
            self._suspicion = suspected(self._suspicion, True)
            if not self._confirmed:  # The outlier may as well be one of those before it.
                self._search = None
            if self._suspicion >= self._lost_after and track.settings.rejects:
                return LOST
            return None if tracker.cell is not None else REJECTED
        elif verdict is Verdict.CAPPED:  # The next one is of no use unless it can afford more.
            reserve = track.search_budget - _allowance(search, tracker, last)
            track.search_price = reserve + min(1.5 * self._spent, _RESERVE * track.settings.most_search_steps)
            track.failed_bound = _finest(search, last)
            self._failures += 1
            if self._losses % _ASSUMED_RATES == 1:  # The least rate was assumed, so no other would do better.
                self._losses = 0
            return LOST if self._losses and tracker.cell is None else None
        return None

    def _report(self, search: Search, tracker: Tracker) -> None:
        """Pass on what the search knows, once enough directions agree that none is likely an outlier."""
        if search.time < tracker.time:
            return
        self._confirmed = _is_confirmed(search.directions["source"], self._confirm_after)
        if not self._confirmed:
            return
        tracker.narrow(*rate_ball(search.cells))
        found = merged(search.template, search.cells) if len(search.cells) <= _MOST_MERGED else None
        if found is not None and (
            tracker.cell is None or tracker.dilution * _vagueness(found[0]) < _vagueness(tracker.cell)
        ):
            tracker.adopt(found, is_off_center=True)
        if tracker.cell is not None and _is_settled(tracker.cell, search, tracker):
            self._search, self._suspicion, self._losses, self._failures = None, 0.0, 0, 0
            self._patient, self._is_rate_proven, tracker.track.search_price = False, True, 0.0


def _finest(search: Search, last: Records) -> float:
    return min(float(search.directions["bound"].min()), float(last["bound"][0]))


def _allowance(search: Search, tracker: Tracker, last: Records) -> float:
    """The steps that a search may spend. A reserve is kept for the return of a far better sensor."""
    track, is_coarse = tracker.track, _finest(search, last) > 2.0 * tracker.finest_bound
    return float(track.search_budget - is_coarse * _RESERVE * track.settings.most_search_steps)


def _known_direction(cell: Record | None, last: Records) -> Records | None:
    """What a twist-free cell knows of its axis, as a segment, if the last one looks well off that axis."""
    if cell is None or not is_twist_free(cell):
        return None
    bound, axis = gibbs_angle(attitude_radius(cell)) * (1.0 + 1e-9), vector(cell.axis)
    if off_axis(axis, vector(last["reference"][0])) < 2.0 * (bound + last["bound"][0]):
        return None
    known = copied(last)
    known["source"], known["bound"], known["reference"] = MOTION_ONLY, bound, axis
    known["direction"] = rotate(conjugate(quaternion(cell.attitude)), axis)
    return known


def _is_confirmed(sensors: NDArray[np.int_], enough: int) -> bool:
    """Whether enough directions agree, and no recent one is the only word of its sensor."""
    sensors = sensors[sensors >= 0]
    recent = sensors[-_SECONDING * enough :]
    return enough <= 1 or (len(sensors) >= enough and bool(np.all(np.bincount(sensors)[recent] > 1)))


def _vagueness(cell: Record) -> float:
    return (2.0 * WIDEST if is_twist_free(cell) else attitude_radius(cell)) * rate_radius(cell)


def _is_settled(cell: Record, search: Search, tracker: Tracker) -> bool:
    """Whether a cell's remainders are small enough that it is unlikely to need the search again."""
    if is_twist_free(cell) and not (search.twist_free and can_use(vector(cell.axis), search.directions[0])):
        return False
    a, r, widest = attitude_radius(cell), rate_radius(cell), tracker.track.widest
    if tracker.model.has_gyro:
        return a <= 0.8 * widest
    slow_to_feed = cell.constants.coupling * r <= 0.01 * norm(vector(cell.rate))
    return a <= 0.3 * widest and (slow_to_feed or r <= search.envelope.radius / 16.0)
