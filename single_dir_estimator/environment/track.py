"""A path through logged positions, with a bound on how far the satellite strays from it between them.

The satellite obeys r″ = f(r) + p, where f is a point mass's pull and p is the rest. The path q is a cubic
between nodes at most h apart, and its q″ is f(q) at each node. Then e = r − q has

    ‖e″‖ ≤ P + L E,    P = ‖p‖ + h²/8 ‖d²f(r)/dt²‖,

where L bounds the gradient of f, and E bounds ‖e‖. Between two fixes that are Δ apart and each within d, this
gives E ≤ (d + P Δ²/8) / (1 − L Δ²/8). Beyond the last fix, ‖e‖ is at most the solution of u″ = P + L u.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from .earth import EARTH_GRAVITY, EARTH_RADIUS

LONGEST_SPAN = 900.0  # s between two fixes that are joined, and beyond the last

_NODE_STEP = 20.0  # s: h
_BASELINE = 300.0  # s of fixes, which give the velocity at an end
_MARGIN = 10.0  # s of a path that are not used at each end, which is more than the table's spacing
_GRADIENT = 2.0 * EARTH_GRAVITY / EARTH_RADIUS**3  # 1/s²: L
_CURVATURE = 14.0 * EARTH_GRAVITY**2 / EARTH_RADIUS**5  # m/s⁴: 6 μ v²/r⁴ + L μ/r², at the speed of escape
_OTHER_FORCES = 0.05  # m/s². The Earth's flattening gives at most 0.032.
_UNMODELLED = _OTHER_FORCES + _NODE_STEP**2 / 8.0 * _CURVATURE  # P
_MOST_STRAY = 2e6  # m
_ITERATIONS = 25  # Each leaves at most L Δ²/8 = 0.31 of the error.

Array = NDArray[np.float64]


class Track:
    """A `Trajectory` through fixes in TEME. Each stretch of them with no long gap stands for an element set.

    Attributes:
        greatest_stray: the most that `strays` returns.
    """

    def __init__(self, stamps: Array, positions: Array, bound: float) -> None:
        cuts = np.flatnonzero(np.diff(stamps) > LONGEST_SPAN) + 1
        stretches = [each for each in np.split(np.arange(len(stamps)), cuts) if len(each) > 1]
        if not stretches:
            raise InputError(f"no two positions are within {LONGEST_SPAN:g} s of each other: give a TLE")
        starts, ends = (stamps[[each[end] for each in stretches]] for end in (0, -1))
        self.epochs, self.seams = 0.5 * (starts + ends), 0.5 * (ends[:-1] + starts[1:])
        reaches = np.minimum([math.inf, *(self.seams - ends[:-1]), math.inf], LONGEST_SPAN) - 1e-3
        paths = [
            _path(stamps[own], positions[own], bound, reaches[k], reaches[k + 1])
            for k, own in enumerate(stretches)
        ]
        self.firsts = np.array([path[0, 0] for path in paths]) + _MARGIN
        self.lasts = np.array([path[-1, 0] for path in paths]) - _MARGIN
        nodes = np.vstack(paths)
        self._stamps, self._nodes, self._strays = nodes[:, 0], nodes[:, 1:4], nodes[:, 4] - bound
        self._pulls, self.greatest_stray = gravity(self._nodes), float(self._strays.max())
        if self.greatest_stray > _MOST_STRAY:
            raise InputError("the positions span too little time for so wide an orbit.position_bound")
        self._find_extremes(paths, bound + self.greatest_stray)

    def nearest(self, stamps: ArrayLike) -> NDArray[np.intp]:
        return np.searchsorted(self.seams, np.asarray(stamps))

    def positions(self, _: NDArray[np.intp], stamps: Array) -> Array:
        k = self._piece(stamps)
        step = (self._stamps[k + 1] - self._stamps[k])[:, None]
        late = (stamps - self._stamps[k])[:, None] / step
        bend = (2.0 - late) * self._pulls[k] + (1.0 + late) * self._pulls[k + 1]
        line = (1.0 - late) * self._nodes[k] + late * self._nodes[k + 1]
        return line - step**2 / 6.0 * late * (1.0 - late) * bend

    def strays(self, stamps: Array) -> Array:
        """By how much more than the fixes' bound the satellite may be from the path, in m."""
        k = self._piece(stamps)
        return np.maximum(self._strays[k], self._strays[k + 1])

    def _piece(self, stamps: Array) -> NDArray[np.intp]:
        return np.clip(self._stamps.searchsorted(stamps) - 1, 0, len(self._stamps) - 2)

    def _find_extremes(self, paths: list[Array], error: float) -> None:
        """They hold for both the path and the satellite, which is slower than would let it escape."""
        radii, pull = np.linalg.norm(self._nodes, axis=1), EARTH_GRAVITY / EARTH_RADIUS**2
        steps = np.vstack([np.diff(path[:, :4], axis=0) for path in paths])
        chords = np.linalg.norm(steps[:, 1:], axis=1)
        sag = _NODE_STEP**2 / 8.0 * pull
        self.least_radius = float(radii.min() - sag - chords.max() ** 2 / (4.0 * radii.min()))
        self.greatest_radius = float(radii.max() + sag)
        lowest = max(self.least_radius - error, EARTH_RADIUS)
        self.greatest_acceleration = EARTH_GRAVITY / lowest**2 + _OTHER_FORCES
        own_speed = float((chords / steps[:, 0]).max()) + 0.5 * _NODE_STEP * pull
        self.greatest_speed = max(own_speed, math.sqrt(2.0 * EARTH_GRAVITY / lowest))
        self.greatest_angular_rate = self.greatest_speed / self.least_radius


def gravity(positions: Array) -> Array:
    return -EARTH_GRAVITY * positions / np.linalg.norm(positions, axis=-1, keepdims=True) ** 3


def misses(stamps: Array, positions: Array, bound: float, stride: int = 1) -> tuple[Array, Array]:
    """How far each fix is from where gravity and the fixes `stride` before and after it put it, and may be.

    Where those are too far apart to tell, it may be anywhere.
    """
    parts = slice(0, -2 * stride), slice(stride, -stride), slice(2 * stride, None)
    (t0, t1, t2), (r0, r1, r2) = ([each[part] for part in parts] for each in (stamps[:, None], positions))
    before, after = t1 - t0, t2 - t1
    line, area = (after * r0 + before * r2) / (t2 - t0), 0.5 * before * after
    pull = (2.0 * gravity(r1) + (before * gravity(r0) + after * gravity(r2)) / (t2 - t0)) / 3.0
    longer = np.maximum(before, after)
    allowed = 2.0 * bound + area * (_OTHER_FORCES + _GRADIENT * bound + longer**2 / 8.0 * _CURVATURE)
    return np.linalg.norm(r1 - line + area * pull, axis=1), np.where(longer > LONGEST_SPAN, np.inf, allowed)[
        :, 0
    ]


def _path(stamps: Array, positions: Array, bound: float, back: float, on: float) -> Array:
    """One stretch's nodes, each as a stamp, a position and a bound on the error next to it."""
    nodes, is_fix = _joined(stamps, positions, bound)
    mirror = np.array([-1.0, 1.0, 1.0, 1.0, 1.0])  # Gravity is the same when time runs backwards.
    earlier = _carried_on(nodes[::-1] * mirror, is_fix[::-1], bound, back)[::-1] * mirror
    return np.vstack([earlier, nodes, _carried_on(nodes, is_fix, bound, on)])


def _joined(stamps: Array, positions: Array, bound: float) -> tuple[Array, NDArray[np.bool_]]:
    """Between fixes, the nodes solve q₋ − 2q + q₊ = h²/6 (f₋ + 4f + f₊), which keeps q′ continuous."""
    from scipy.linalg import solve_banded

    spans = np.diff(stamps)
    counts = np.ceil(spans / _NODE_STEP).astype(int)
    fixes = np.concatenate([[0], np.cumsum(counts)])
    places = np.arange(fixes[-1] + 1)
    times, is_fix = np.interp(places, fixes, stamps), np.isin(places, fixes)
    nodes = np.column_stack([np.interp(places, fixes, axis) for axis in positions.T])
    free = np.where(is_fix, 0.0, 1.0)
    bands = np.array([np.roll(free, 1), 1.0 - 3.0 * free, np.roll(free, -1)])
    for _ in range(_ITERATIONS):
        pulls = gravity(nodes)
        sides = (
            np.gradient(times)[:, None] ** 2
            / 6.0
            * (np.roll(pulls, 1, 0) + 4.0 * pulls + np.roll(pulls, -1, 0))
        )
        sides[is_fix] = positions
        nodes = solve_banded((1, 1), bands, sides)
    errors = np.repeat((bound + _UNMODELLED * spans**2 / 8.0) / (1.0 - _GRADIENT * spans**2 / 8.0), counts)
    return np.column_stack([times, nodes, np.append(errors, errors[-1])]), is_fix


def _carried_on(nodes: Array, is_fix: NDArray[np.bool_], bound: float, reach: float) -> Array:
    """The nodes after the last, for as long as their error is of use.

    Over the last T seconds the velocity is (Δq + ∫ s q″ ds) / T, and its error at most 2d/T + (P + L E) T/2.
    """
    fixes = np.flatnonzero(is_fix)
    start = fixes[min(nodes[fixes, 0].searchsorted(nodes[-1, 0] - _BASELINE), len(fixes) - 2)]
    since, path = nodes[start:, :1] - nodes[start, 0], nodes[start:, 1:4]
    pulls, baseline = gravity(path), float(since[-1, 0])
    moments = since[:-1] * (2.0 * pulls[:-1] + pulls[1:]) + since[1:] * (pulls[:-1] + 2.0 * pulls[1:])
    velocity = (path[-1] - path[0] + np.sum(np.diff(since, axis=0) / 6.0 * moments, axis=0)) / baseline
    drift = 2.0 * bound / baseline + 0.5 * baseline * (_UNMODELLED + _GRADIENT * nodes[start:, 4].max())

    rate, count = math.sqrt(_GRADIENT), math.ceil(reach / _NODE_STEP)
    step, ages = reach / count, reach / count * np.arange(1, count + 1)
    growth = np.cosh(rate * ages)
    errors = bound * growth + drift * np.sinh(rate * ages) / rate + _UNMODELLED / _GRADIENT * (growth - 1.0)
    count = max(1, int(errors.searchsorted(min(12.0 * bound + 5e4, 5e5))))
    further = [path[-1]]
    for _ in range(count):
        pull = gravity(here := further[-1])
        following = gravity(here + step * velocity + 0.5 * step**2 * pull)
        further.append(here + step * velocity + step**2 / 6.0 * (2.0 * pull + following))
        velocity = velocity + 0.5 * step * (pull + following)
    return np.column_stack([nodes[-1, 0] + ages[:count], further[1:], errors[:count]])
