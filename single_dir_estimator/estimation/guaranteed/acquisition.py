"""When to search, when to believe a search, and when to stop."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..._packing import Floats, load, pack
from ...geometry.linear import ZERO, norm, radius
from ...geometry.rotations import conjugate, gibbs_angle, rotate
from ...parameters import Parameters
from ..records import ACQUIRING, LOST, REJECTED
from . import bank
from .cell import WIDEST, Cell, can_use, is_twist_free, off_axis
from .legs import NO_DIRECTION, SOURCE, TIME, Leg
from .search import Search, Verdict
from .tracker import Tracker

_MOST_MERGED = 3000  # cells; more than this agree too little to be worth merging
_SECONDING = 3  # times `confirm_after` directions, for which a sensor's first waits for its second
_MOST_DOUBLINGS = 6  # of the pause, in directions, after each search that reaches its caps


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
        self._losses = 0  # since a search last settled
        self._failures = 0  # likewise
        self._rest = 0  # directions to let pass before the next search

    @property
    def is_searching(self) -> bool:
        return self._search is not None

    def abandon(self) -> None:
        self._search = None

    def attend(self, tracker: Tracker, legs: Floats, row: NDArray[np.void], troubled: bool) -> None:
        """Take in legs that the tracker has just followed. If they end in a direction, amend its row."""
        status = row["status"][0] if len(row) else None
        unusable = status in (None, REJECTED)  # No search is to build on a proven outlier.
        if self._search:
            self._search = self._search.waited(legs if unusable else legs[:-1])
        if unusable:
            return
        if self._search and status != LOST:
            status = self._advance(self._search, tracker, legs[-1]) or status
        if status == LOST:
            self._lose(tracker)
        if self._search is None and (troubled or status == LOST):
            self._open(tracker, legs[-1])
        if self._search:
            self._report(self._search, tracker)
        row[:] = tracker.coasted(legs[-1], legs[-1, TIME])[1]
        self.amend(row)
        if status in (LOST, REJECTED):
            row["status"] = status

    def amend(self, row: NDArray[np.void]) -> None:
        """A twist-free cell is narrow as soon as it has its direction, but tracks only with its rate too."""
        if self._search and self._search.twist_free:
            row["status"] = ACQUIRING

    def _open(self, tracker: Tracker, leg: Floats) -> None:
        if self._rest:
            self._rest -= 1
            return
        # Leaving the twist free turns the potential into an unknown torque, so after a failure try without.
        twist_free = self._failures % 2 == 0 or tracker.model.body.field.strength == 0.0
        start = partial(
            Search,
            tracker.packed_model,
            tracker.envelope,
            tracker.settings.widest,
            self._max_cells,
            twist_free,
        )
        self._search, self._confirmed = start(leg), False
        if known := _known_direction(tracker.cell, load(Leg, leg)):
            verdict, joined = start(pack(known)).added(leg, patient=True)
            if verdict is Verdict.USED:  # Otherwise one of the two is wrong, and later directions tell which.
                self._search = joined

    def _advance(self, search: Search, tracker: Tracker, leg: Floats) -> int | None:
        """Give the search a direction. Return REJECTED or LOST if that is what it shows."""
        verdict, self._search = search.added(leg, self._patient)
        self._patient = self._patient or verdict is Verdict.GAP
        if verdict is Verdict.USED and self._confirmed:
            self._suspicion = max(self._suspicion - 0.5, 0.0)
        elif verdict is Verdict.MISSED:
            self._suspicion += 1.0
            if not self._confirmed:  # The outlier may as well be one of those before it.
                self._search = None
            if self._suspicion >= self._lost_after and tracker.settings.rejects:
                return LOST
            return None if tracker.cell else REJECTED
        elif verdict is Verdict.CAPPED:
            self._rest = 2 ** min(self._failures, _MOST_DOUBLINGS) - 1
            self._failures += 1
            return LOST if self._losses > 1 and tracker.cell is None else None
        return None

    def _lose(self, tracker: Tracker) -> None:
        """The bounds have failed, so the rate must be assumed anew: generously, and more so each time."""
        if self._losses == 0:
            center, radius = norm(tracker.envelope.rate), tracker.envelope.radius
            self._speed = max(self.initial_speed, 1.5 * center, center + radius)
        tracker.forget(tracker.time, ZERO, self._speed * 2.0 ** (self._losses % 3))
        self._search, self._suspicion, self._rest = None, 0.0, 0
        self._losses += 1

    def _report(self, search: Search, tracker: Tracker) -> None:
        """Pass on what the search knows, once enough measurements agree that none is likely an outlier."""
        if search.time < tracker.time:
            return
        self._confirmed = _is_confirmed(search.directions[:, SOURCE].astype(int), self._confirm_after)
        tracker.suggest(load(Cell, search.cells[0]).center.attitude)
        if not self._confirmed:
            return
        tracker.narrow(*bank.rate_ball(search.cells))
        found, cell = bank.merged(search.cells) if len(search.cells) <= _MOST_MERGED else None, tracker.cell
        if found and (cell is None or _vagueness(found) < _vagueness(cell)):
            tracker.adopt(found)
            cell = found
        if cell and _is_settled(cell, search, tracker):
            self._search, self._suspicion, self._losses, self._failures = None, 0.0, 0, 0
            self._patient = False


def _known_direction(cell: Cell | None, leg: Leg) -> Leg | None:
    """What a twist-free cell knows of its axis, as a measurement, if the leg looks well off that axis."""
    if cell is None or not is_twist_free(cell):
        return None
    bound = gibbs_angle(radius(cell.shape.aa)) * (1.0 + 1e-9)
    if off_axis(cell, leg) < 2.0 * (bound + leg.bound):
        return None
    direction = rotate(conjugate(cell.center.attitude), cell.axis)
    return leg._replace(source=NO_DIRECTION, bound=bound, direction=direction, reference=cell.axis)


def _is_confirmed(sensors: NDArray[np.int_], enough: int) -> bool:
    """Whether enough directions agree, and no recent one is the only word of its sensor."""
    sensors = sensors[sensors >= 0]
    recent = sensors[-_SECONDING * enough :]
    return enough <= 1 or (len(sensors) >= enough and bool(np.all(np.bincount(sensors)[recent] > 1)))


def _vagueness(cell: Cell) -> float:
    return (2.0 * WIDEST if is_twist_free(cell) else radius(cell.shape.aa)) * radius(cell.shape.rr)


def _is_settled(cell: Cell, search: Search, tracker: Tracker) -> bool:
    """Whether a cell's remainders are small enough that it is unlikely to need the search again."""
    if is_twist_free(cell) and not (search.twist_free and can_use(cell, load(Leg, search.directions[0]))):
        return False
    a, r = radius(cell.shape.aa), radius(cell.shape.rr)
    if tracker.model.has_gyro:
        return a <= 0.8 * tracker.settings.widest
    slow_to_feed = tracker.model.body.coupling * r <= 0.01 * norm(cell.center.rate)
    return a <= 0.3 * tracker.settings.widest and (slow_to_feed or r <= search.envelope.radius / 16.0)
