"""Finds the samples that are no measurements: fill values, and the repeats of a sensor that has frozen.

A sample is a fill if all its components are one of the usual fill values, or if one is and dwarfs both the
others and the sample before. A sensor is frozen if it repeats itself exactly, after a window of samples that
never did and had too much noise to do so by chance. A sensor that merely rounds, a body at rest and a
simulation without noise all fail that test.
"""

import copy
import math
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...compiling.arrays import Floats
from ...model.events import GYRO, TAKEN
from .counts import FILLED, FROZEN

LEFT_OUT = "left out: "  # begins each sentence about such samples

_NINES = [whole + part for whole in (999.0, 9999.0, 99999.0, 999999.0) for part in (0.0, 0.9, 0.99)]
_LIMITS = [32767.0, -32768.0, 65535.0, 2.0**31 - 1.0, -(2.0**31), 2.0**32 - 1.0]
_OF_FORMATS = [-1e31, 9.969209968386869e36]  # CDF's and netCDF's
_FILLS = frozenset([*_NINES, *(-nines for nines in _NINES), *_LIMITS, *_OF_FORMATS])
_DWARFS, _DWARFS_AT_FIRST = 10.0, 1e4

_WINDOW = 32  # samples
_CHANCE = 1e-12  # with which noise alone may give as many repeats
_FINEST_NOISE = 4e-6  # of the largest component. Less may be the rounding to six digits.
_DEAD_BAND = 20.0  # σ, within which a gyro's driver may send zeros for a body at rest
_WORTH_NAMING = 5  # frozen samples


class Screen:
    """Judges one source's raw samples in the order of arrival, alike one at a time and in arrays."""

    def __init__(self, name: str, source: int) -> None:
        self._name, self._is_gyro = name, source == GYRO
        self._can_freeze = source >= GYRO  # A command is held, and wheels may stand still.
        self._time = math.nan  # the last sample's
        # The time and the values of each sample since the last that was repeated, fills aside.
        self._fresh: deque[tuple[float, Sequence[float]]] = deque(maxlen=_WINDOW)
        self._repeats, self._allowed = 0, math.inf  # of the last of those
        self._found: dict[int, tuple[int, float, float]] = {}  # how many of each outcome, from when to when

    def copy(self) -> "Screen":
        twin = copy.copy(self)
        twin._fresh, twin._found = self._fresh.copy(), self._found.copy()
        return twin

    def causes(self) -> Iterator[str]:
        """A sentence for each kind of sample that was left out."""
        for outcome, (count, first, last) in self._found.items():
            samples = f"{count} sample{'s' * (count > 1)} of {self._name}"
            span = f" over {abs(last - first):.4g} s" * (count > 1)
            if outcome == FILLED:
                void = "; the bound may not hold without them" * (not self._can_freeze)
                yield f"{LEFT_OUT}{samples}{span} had a fill value in place of a measurement{void}"
            elif count >= _WORTH_NAMING:
                yield f"{LEFT_OUT}{samples}{span} were exact repeats: it was likely frozen"

    def one(self, time: float, sample: Sequence[float]) -> int:
        """The outcome of a sample that is finite."""
        if not _FILLS.isdisjoint(sample) and self._is_fill(sample):
            return self._note(FILLED, time)
        if time == self._time:  # Whether it is a second copy or a second star, it says nothing of freezing.
            return TAKEN
        self._time = time
        if not self._fresh or sample != self._fresh[-1][1]:
            if self._repeats:
                self._fresh.clear()
            self._fresh.append((time, sample))
            self._repeats, self._allowed = 0, math.inf
            return TAKEN
        self._repeats += 1
        if self._repeats == 2 and len(self._fresh) == _WINDOW and self._can_freeze:
            self._allowed = self._repeats_by_chance()
        return self._note(FROZEN, time) if self._repeats > self._allowed else TAKEN

    def many(self, times: Floats, samples: Floats) -> NDArray[np.int8]:
        """The outcomes that `one` would give. It is asked only where there may be something to find."""
        outcomes, rows = np.full(len(times), TAKEN, np.int8), np.flatnonzero(_matter(times, samples))
        for stretch in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
            if stretch[:1].any():  # The window does not reach across what was skipped.
                self._fresh.clear()
            outcomes[stretch] = [*map(self.one, times[stretch].tolist(), samples[stretch].tolist())]
        return outcomes

    def _note(self, outcome: int, time: float) -> int:
        count, first, _ = self._found.get(outcome, (0, time, time))
        self._found[outcome] = count + 1, first, time
        return outcome

    def _is_fill(self, sample: Sequence[float]) -> bool:
        """An accelerometer in mg may well read (2, −1, 999), but not just after a far smaller sample."""
        rest = [abs(value) for value in sample if value not in _FILLS]
        if not rest:
            return len(set(sample)) == 1
        fill = min(abs(value) for value in sample if value in _FILLS)
        if not self._fresh:
            return fill > _DWARFS_AT_FIRST * max(rest) > 0.0
        return fill > _DWARFS * max(*rest, *map(abs, self._fresh[-1][1]))

    def _repeats_by_chance(self) -> float:
        """How often the last sample may be repeated, given the noise in the window that it ends."""
        times, samples = map(np.array, zip(*sorted(self._fresh), strict=True))
        with np.errstate(all="ignore"):
            coarse, noise = _roughness(times, samples, 6), _roughness(times, samples, 8)
            gaps = np.diff(np.sort(np.diff(samples, 2, axis=0), axis=0), axis=0)
            finest = _FINEST_NOISE * np.abs(samples).max()
            quantum = np.where(gaps > 1e-3 * finest, gaps, np.inf).min(axis=0)
            # Smooth motion fades from one order to the next, and rounding alone gives 0.29 of a quantum.
            is_rough = (noise > 0.4 * coarse) & (noise > 0.7 * quantum) & (noise > finest)
        is_at_rest = not any(self._fresh[-1][1]) and (np.abs(samples[-2]) < _DEAD_BAND * noise).all()
        if is_rough.sum() < 2 or (self._is_gyro and is_at_rest):
            return math.inf
        # Two samples with noise σ round to the same multiple of q with a chance of q / (2 √π σ).
        chance = np.prod(quantum[is_rough] / (2.0 * math.sqrt(math.pi) * noise[is_rough]))
        return math.log(_CHANCE) / math.log(chance)


def _roughness(times: Floats, samples: Floats, order: int) -> Floats:
    """Each component's σ, if its divided differences of this order were all white noise."""
    nodes = sliding_window_view(times, order + 1)
    weights = 1.0 / (nodes[:, :, None] - nodes[:, None, :] + np.eye(order + 1)).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    differences = np.einsum("nk,nck->nc", weights, sliding_window_view(samples, order + 1, axis=0))
    return 1.48 * np.median(np.abs(differences), axis=0)


def _matter(times: Floats, samples: Floats) -> NDArray[np.bool_]:
    """Which samples `Screen.one` must see, to find all there is and to end in the same state.

    Those are both ends and each run of repeats that follows a whole window with none, with that window.
    """
    count = len(times)
    may_fill = np.abs(samples).max(initial=0.0) >= min(_NINES) and np.isin(samples, list(_FILLS)).any()
    if count <= 4 * _WINDOW or may_fill or not np.diff(times).all():
        return np.ones(count, bool)
    is_repeat = np.append(False, np.logical_and.reduce([np.diff(column) == 0.0 for column in samples.T]))
    repeats, firsts = np.flatnonzero(is_repeat), np.append(np.flatnonzero(~is_repeat), count)
    suspects = repeats[np.diff(repeats, prepend=-_WINDOW) >= _WINDOW]
    matter = np.zeros(count, bool)
    for run in (_WINDOW + 1, *firsts.searchsorted(suspects).tolist(), len(firsts) - 1):
        matter[firsts[max(run - _WINDOW - 2, 0)] : firsts[min(run, len(firsts) - 1)]] = True
    return matter
