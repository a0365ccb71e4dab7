"""Branch and bound over all the states that one direction and the envelope allow.

Seeds cover those states, and each grows a cell along the directions since. An empty cell is dropped. One that
grows too wide has its seed split, and the parts start again from the first direction, so the cells end up as
fine as the data need and no finer.
"""

import copy
import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ....compiling.arrays import Records, copied, joined, new
from ....geometry.vectors import ZERO, Vector, vector
from ...chains import Chain, unchained
from ..cell import WORKSPACE, can_use
from ..segments import MOTION_ONLY
from ..tracking.tracker import Tracker
from . import bank
from .seeds import RATE_STRETCH, first_seeds, in_envelope, split

MOST_DIRECTIONS, MOST_SEGMENTS = 256, 131072  # that a search remembers
# Times `max_cells`, these cap the steps for one direction, and the parts tried at once: most soon die.
STEPS_PER_CELL, PARTS_PER_CELL = 25, 8
MOST_SECONDS = 4.0  # A slow sensor gets those steps for each second between directions, up to this.
_THINNING = 48.0  # A sensor's directions are kept at least the search's age over this apart.
_GAP = 8.0  # times the longest interval so far


class Verdict(Enum):
    """What a direction did to a search."""

    PASSED_OVER = auto()
    USED = auto()
    MISSED = auto()  # No cell meets it, and it was left out.
    GAP = auto()  # It came so late that a new search is the cheaper way on.
    CAPPED = auto()  # It called for more cells, work or memory than a search may have.


class Outcome(NamedTuple):
    verdict: Verdict
    search: "Search | None"  # None if it cannot go on
    steps: float = 0.0  # that it took


class Search:
    """A search never changes: each step returns the next one.

    Attributes:
        directions: the segments whose directions were used.
        cells: a bank of those that are alive after the last of them.
        template: one CELL with their axis and their constants.
    """

    def __init__(self, tracker: Tracker, max_cells: int, twist_free: bool, first: Records) -> None:
        """Start from one segment's direction, and from what the tracker knows at that time."""
        self._model, self._max_cells, self.twist_free = tracker.model, max_cells, twist_free
        self.envelope, self.template = tracker.track.envelope.copy(), tracker.new_cell()
        self._segments = self.directions = copied(first)  # all up to the cells
        self._waiting: Chain = None  # the segments since
        self._segment_count = 1
        self._start_over(tracker.track.widest, new(bank.LIMITS))

    @property
    def time(self) -> float:
        """Of the cells."""
        return float(self._segments["time"][-1])

    @property
    def axis(self) -> Vector:
        return vector(self.directions["reference"][0]) if self.twist_free else ZERO

    def waited(self, segments: Records) -> "Search | None":
        """Remember segments for their motion alone, while there is room."""
        if not len(segments):
            return self
        later, segments = copy.copy(self), copied(segments)
        segments["source"] = MOTION_ONLY
        later._waiting, later._segment_count = (self._waiting, segments), self._segment_count + len(segments)
        return later if later._segment_count < MOST_SEGMENTS else None

    def added(self, last: Records, widest: float, budget: float, patient: bool) -> Outcome:
        """Take in one segment, which ends in a direction. Unless patient, split no seed to bridge a gap."""
        time, times = last["time"][0], self.directions["time"]
        # A fast sensor is thinned as the search ages, so that the memory spans long enough to see the rate.
        own = times[self.directions["source"] == last["source"][0]]
        if len(own) and time - own[-1] < (own[-1] - times[0]) / _THINNING:
            return Outcome(Verdict.PASSED_OVER, self.waited(last))
        if len(times) >= MOST_DIRECTIONS:
            return Outcome(Verdict.CAPPED, None)

        recent, later = joined(*unchained(self._waiting), last), copy.copy(self)
        later._segments, later.directions = joined(self._segments, recent), joined(self.directions, last)
        later._waiting, later._segment_count = None, len(later._segments)
        may_split = patient or len(times) < 3 or time - times[-1] <= _GAP * np.diff(times).max()
        seconds = min(max((time - times[0]) / len(times), 1.0), MOST_SECONDS)
        steps = min(budget, STEPS_PER_CELL * self._max_cells * seconds)
        # A rate that outgrows the envelope is feeding on its remainders. A gyro's bias has none to feed on.
        fastest = math.inf if self._model.has_gyro else 3.0 * RATE_STRETCH * self.envelope.radius
        limits = new(bank.LIMITS, widest=widest, fastest=fastest, steps=steps)
        if can_use(self.axis, last[0]):
            later.cells = later._run(self._seeds[:0], copied(self.cells), recent, limits)
        else:  # A second reference shows the twist, so the circle must now be covered with arcs.
            later.twist_free = False
            later._start_over(widest, limits)
        is_done, steps = later._refine(limits, may_split), steps - float(limits["steps"][0])
        if not is_done:
            return Outcome(Verdict.CAPPED if may_split else Verdict.GAP, None, steps)
        if len(later.cells):
            return Outcome(Verdict.USED, later, steps)
        return Outcome(Verdict.MISSED, self.waited(last), steps)

    def _start_over(self, widest: float, limits: Records) -> None:
        self.template = copied(self.template)
        self.template["axis"], self._seeds = self.axis, first_seeds(self.envelope, self.twist_free, widest)
        self.cells = self._run(self._seeds, np.empty(len(self._seeds), bank.BANKED), self._segments, limits)

    def _run(self, seeds: Records, cells: Records, segments: Records, limits: Records) -> Records:
        orbit = self._model.rows(float(self._segments["time"][0]), self.time)
        cell, workspace = copied(self.template), np.zeros(1, WORKSPACE)
        bank.run(self._model.record, orbit, cell, workspace, seeds, cells, segments, limits)
        return cells

    def _refine(self, limits: Records, may_split: bool) -> bool:
        """Drop the empty cells, and split the seeds of those too wide. Return whether the caps allowed it."""
        seeds, cells, first = self._seeds, self.cells, self._segments[0]
        self._seeds, self.cells = seeds[:0], cells[:0]
        while True:
            alive = np.flatnonzero(cells["outcome"] == bank.ALIVE)
            wide = np.flatnonzero(cells["outcome"] == bank.TOO_WIDE)
            self._seeds = joined(self._seeds, seeds.take(alive))
            self.cells = joined(self.cells, cells.take(alive))
            can_split = may_split and limits["steps"][0] > 0.0
            if len(self.cells) > self._max_cells or (len(wide) and not can_split):
                return False
            if not len(wide):
                return True
            parts = split(seeds.take(wide), cells["time"][wide] - first.time, 0.25 * first.bound)
            if parts is None:
                return False
            seeds = in_envelope(self._model.body, self.envelope, parts)
            if len(seeds) > PARTS_PER_CELL * self._max_cells:
                return False
            cells = self._run(seeds, np.empty(len(seeds), bank.BANKED), self._segments, limits)
