"""Acquisition: branch and bound over all the states that one measurement and the envelope allow.

Seeds cover those states, and each grows a cell along the measurements since. An empty cell is dropped.
One that grows too wide has its seed split, and the parts start again from the first measurement, so the
cells end up as fine as the data need and no finer.
"""

import copy
import itertools
import math
from enum import Enum, auto

import numpy as np

from ..._packing import Floats, load, pack
from . import bank
from .bank import HALF_ARC, HALF_SIDE, RADIUS, RATE, TWIST, Seed
from .cell import Cell, can_use
from .envelope import Envelope
from .legs import BOUND, HAS_GYRO, NO_DIRECTION, SOURCE, TIME, Leg, Model

MOST_DIRECTIONS, MOST_LEGS = 256, 131072  # that a search remembers
# Times `max_cells`, these cap the steps for one measurement, and the parts tried at once: most soon die.
STEPS_PER_CELL, PARTS_PER_CELL = 25, 8
MOST_SECONDS = 4.0  # A slow sensor gets those steps for each second between measurements, up to this.
_THINNING = 48.0  # A sensor's directions are kept at least the search's age over this apart.
_GAP = 8.0  # times the longest interval so far
_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))


_Chain = tuple["_Chain", Floats] | None  # the earlier pieces and the last, so that searches can share them


def _unchained(chain: _Chain) -> list[Floats]:
    pieces = []
    while chain is not None:
        chain, piece = chain
        pieces.append(piece)
    return pieces[::-1]


class Verdict(Enum):
    """What a direction did to a search."""

    PASSED_OVER = auto()
    USED = auto()
    MISSED = auto()  # No cell meets it, and it was left out.
    GAP = auto()  # It came so late that a new search is the cheaper way on.
    CAPPED = auto()  # It called for more cells, work or memory than a search may have.


class Search:
    """A search never changes: each step returns the next one, or None if it cannot go on."""

    def __init__(
        self,
        model: Floats,
        envelope: Envelope,
        widest: float,
        max_cells: int,
        twist_free: bool,
        anchor: Floats,
    ) -> None:
        self._model, self._widest, self._max_cells = model, widest, max_cells
        self.envelope, self.twist_free = envelope, twist_free
        self._legs = self.directions = anchor[
            None
        ].copy()  # all legs up to the cells, and those that were used
        self._waiting: _Chain = None  # the legs since
        self._leg_count = 1
        self._seeds = self._first_seeds()
        self.cells = bank.sow(self._seeds, anchor)

    @property
    def time(self) -> float:
        """Of the cells."""
        return float(self._legs[-1, TIME])

    def waited(self, legs: Floats) -> "Search | None":
        """Remember legs for their motion alone, while there is room."""
        if not len(legs):
            return self
        later, legs = copy.copy(self), legs.copy()
        legs[:, SOURCE] = NO_DIRECTION
        later._waiting, later._leg_count = (self._waiting, legs), self._leg_count + len(legs)
        return later if later._leg_count < MOST_LEGS else None

    def added(self, leg: Floats, patient: bool) -> "tuple[Verdict, Search | None]":
        """Take in one leg, which ends in a direction. Unless patient, split no seed to bridge a gap."""
        time, times = leg[TIME], self.directions[:, TIME]
        # A fast sensor is thinned as the search ages, so that the memory spans long enough to see the rate.
        own = times[self.directions[:, SOURCE] == leg[SOURCE]]
        if len(own) and time - own[-1] < (own[-1] - times[0]) / _THINNING:
            return Verdict.PASSED_OVER, self.waited(leg[None])
        if len(times) >= MOST_DIRECTIONS:
            return Verdict.CAPPED, None

        new, later = np.concatenate([*_unchained(self._waiting), leg[None]]), copy.copy(self)
        later._legs, later.directions = np.r_[self._legs, new], np.r_[self.directions, leg[None]]
        later._waiting, later._leg_count = None, len(later._legs)
        may_split = patient or len(times) < 3 or time - times[-1] <= _GAP * np.diff(times).max()
        if can_use(load(Cell, self.cells[0]), load(Leg, leg)):
            done = later._grow(self._seeds, self.cells.copy(), new, may_split)
        else:  # A second reference shows the twist, so the circle must now be covered with arcs.
            later.twist_free = False
            seeds = later._first_seeds()
            done = later._grow(seeds, bank.sow(seeds, self._legs[0]), later._legs[1:], may_split)
        if not done:
            return Verdict.CAPPED if may_split else Verdict.GAP, None
        return (Verdict.USED, later) if len(later.cells) else (Verdict.MISSED, self.waited(leg[None]))

    def _first_seeds(self) -> Floats:
        arcs = 1 if self.twist_free else math.ceil(math.pi * bank.TWIST_STRETCH / (0.6 * self._widest))
        rate, radius, half_arc = self.envelope.rate, self.envelope.radius, math.pi / arcs
        return np.array([pack(Seed(2.0 * i * half_arc, half_arc, rate, radius, radius)) for i in range(arcs)])

    def _grow(self, seeds: Floats, cells: Floats, legs: Floats, may_split: bool) -> bool:
        """Run cells along the newest legs, and split seeds as needed. Return whether the caps allowed it."""
        interval = (self.time - self._legs[0, TIME]) / (len(self.directions) - 1)
        budget = int(STEPS_PER_CELL * self._max_cells * min(max(interval, 1.0), MOST_SECONDS))
        # A rate that outgrows the envelope is feeding on its remainders. A gyro's bias has none to feed on.
        fastest = math.inf if self._model[HAS_GYRO] else 3.0 * bank.RATE_STRETCH * self.envelope.radius
        self._seeds, self.cells = seeds[:0], cells[:0]
        while True:
            outcomes, times, budget = bank.run(self._model, cells, legs, self._widest, fastest, budget)
            alive, wide = outcomes == bank.ALIVE, outcomes == bank.TOO_WIDE
            self._seeds, self.cells = np.r_[self._seeds, seeds[alive]], np.r_[self.cells, cells[alive]]
            if len(self.cells) > self._max_cells or (wide.any() and not (may_split and budget > 0)):
                return False
            if not wide.any():
                return True
            parts = self._split(seeds[wide], times[wide] - self._legs[0, TIME])
            if parts is None or len(parts) > PARTS_PER_CELL * self._max_cells:
                return False
            seeds, cells, legs = parts, bank.sow(parts, self._legs[0]), self._legs[1:]

    def _split(self, seeds: Floats, ages: Floats) -> Floats | None:
        """Halve each seed's arc, its cube, or both, as they are to blame. None if that cannot help."""
        arc = np.zeros(len(seeds)) if self.twist_free else seeds[:, HALF_ARC]
        sweep = seeds[:, RADIUS] * ages
        if np.any(np.maximum(arc, sweep) < 0.25 * self._legs[0, BOUND]):
            return None
        by_arc, by_rate = arc > 0.5 * sweep, sweep > 0.5 * arc

        halves = np.repeat(seeds[by_arc], 2, axis=0)
        halves[:, HALF_ARC] /= 2.0
        halves[:, TWIST] += np.resize([-1.0, 1.0], len(halves)) * halves[:, HALF_ARC]
        seeds = np.concatenate([seeds[~by_arc], halves])
        by_rate = np.concatenate([by_rate[~by_arc], np.repeat(by_rate[by_arc], 2)])

        eighths = np.repeat(seeds[by_rate], 8, axis=0)
        eighths[:, HALF_SIDE] /= 2.0
        eighths[:, RADIUS] = math.sqrt(3.0) * eighths[:, HALF_SIDE]
        eighths[:, RATE] += np.resize(_CORNERS, (len(eighths), 3)) * eighths[:, HALF_SIDE, None]
        return np.concatenate([seeds[~by_rate], eighths[self._in_envelope(eighths)]])

    def _in_envelope(self, seeds: Floats) -> np.ndarray:
        """Which cubes may meet both the envelope's ball and its energy."""
        body, rates, half_side = load(Model, self._model).body, seeds[:, RATE], seeds[:, HALF_SIDE, None]
        distance = np.linalg.norm(np.maximum(np.abs(rates - self.envelope.rate) - half_side, 0.0), axis=1)
        energy = np.sqrt(np.sum(rates @ np.array(body.inertia) * rates, axis=1))
        least = (energy - math.sqrt(body.greatest) * seeds[:, RADIUS]) * math.sqrt(
            1.0 - body.inertia_error / body.least
        )
        return (distance <= self.envelope.radius) & (least <= self.envelope.energy)
