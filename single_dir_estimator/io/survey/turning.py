"""Whether some samples, taken as a gyro's, explain how a direction turns, and in which axes."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from ...parameters.units import RATE_UNITS
from .fits import LEAST_SAMPLES, lengths, sphere_center, usual_lag
from .streams import Array, Stream

_MOST_UNEXPLAINED = 0.5  # of a direction's movement, by a gyro
_LEAST_TURN = math.radians(10.0)  # of a mount that is told from the identity


class _Moves:
    """Pairs of a direction's samples, a short time apart. Then v' − b = exp(−M θ)(v − b).

    θ is the rates' integral over that time, M turns the gyro's axes into the sensor's, and b is its offset.
    """

    def __init__(self, rates: Stream, size: float, direction: Stream, lag: int) -> None:
        areas = 0.5 * size * (rates.values[1:] + rates.values[:-1]) * np.diff(rates.times)[:, None]
        integral = np.vstack([np.zeros(3), np.cumsum(areas, axis=0)])
        turned = np.column_stack([np.interp(direction.times, rates.times, axis) for axis in integral.T])
        spans = direction.times[lag:] - direction.times[:-lag]
        unbroken = spans <= 1.5 * np.median(spans)
        self._angles = (turned[lag:] - turned[:-lag])[unbroken]
        self._before, self._after = direction.values[:-lag][unbroken], direction.values[lag:][unbroken]
        self._center = sphere_center(direction)

    def unexplained(self, axes: Rotation) -> float:
        """The share of the movement that is left with this M and the best b, in which it is linear."""
        turns = Rotation.from_rotvec(-axes.apply(self._angles))
        design, misses = np.eye(3) - turns.as_matrix(), self._after - turns.apply(self._before)
        misses -= design @ np.linalg.lstsq(design.reshape(-1, 3), misses.ravel(), rcond=None)[0]
        return _usual(misses) / max(_usual(self._after - self._before), 1e-300)

    def axes(self) -> Rotation | None:
        """The M that fits v' − v = (v' + v − 2b) × (M g + d): g is θ's Gibbs vector, and d is for the bias.

        None unless the rate varies along two axes, since M is otherwise left open.
        """
        sizes = np.maximum(lengths(self._angles), 1e-12)[:, None]
        gibbs = np.tan(0.5 * np.minimum(sizes, 2.5)) * self._angles / sizes
        spreads = np.linalg.svd(gibbs - gibbs.mean(axis=0), compute_uv=False)
        if self._center is None or spreads[1] <= 0.15 * np.linalg.norm(gibbs):
            return None
        crossings = np.cross(np.eye(3), (self._after + self._before - 2.0 * self._center)[:, None])
        terms = np.column_stack([gibbs, np.full(len(gibbs), _usual(gibbs))])
        design = np.einsum("nij,nk->nijk", crossings, terms).reshape(-1, 12)
        solution = np.linalg.lstsq(design, (self._after - self._before).ravel(), rcond=1e-3)[0]
        matrix, gibbs = solution.reshape(3, 4)[:, :3], gibbs - gibbs.mean(axis=0)
        left, _, right = np.linalg.svd(matrix @ gibbs.T @ gibbs)
        return Rotation.from_matrix(left @ np.diag([1.0, 1.0, np.linalg.det(left @ right)]) @ right)


def _usual(vectors: Array) -> float:
    return float(np.percentile(lengths(vectors), 75))


def _fit(rates: Stream, size: float, direction: Stream) -> tuple[float, Rotation | None]:
    """The share that is left unexplained, and M if it is plainly not the identity."""
    if not (lag := usual_lag(direction)) or len(rates.times) < LEAST_SAMPLES:
        return math.inf, None
    moves = _Moves(rates, size, direction, lag)
    aligned, axes = moves.unexplained(Rotation.identity()), moves.axes()
    if (
        axes is not None
        and axes.magnitude() > _LEAST_TURN
        and (share := moves.unexplained(axes)) < 0.5 * aligned
    ):
        return share, axes
    return aligned, None


def gyro_unit(rates: Stream, direction: Stream) -> str | None:
    """The unit in which the rates explain most of the direction's movement; None if they do in none."""
    share, unit = min((_fit(rates, size, direction)[0], unit) for unit, size in RATE_UNITS.items())
    return unit if share < _MOST_UNEXPLAINED else None


def squared(rough: Rotation) -> Rotation | None:
    """The mount that only swaps and reverses axes, as most do, if there is one near this."""
    candidates = Rotation.create_group("O")
    distances = (candidates * rough.inv()).magnitude()
    return candidates[int(distances.argmin())] if distances.min() < _LEAST_TURN else None


def mount(rates: Stream, size: float, direction: Stream) -> Rotation | None:
    """The rotation from the direction's axes to the gyro's; None if it is small, or does not show."""
    share, axes = _fit(rates, size, direction)
    return axes.inv() if axes is not None and share < _MOST_UNEXPLAINED else None
