"""An ellipsoid around the solutions of linear constraints ‖F_g x − y_g‖ ≤ 1, where g is a group of rows.

For any gain K with KF = I, x − Ky = Σ K_g r_g with each ‖r_g‖ ≤ 1. For any weights λ that sum to 1 this lies
in the ellipsoid Σ K_g K_gᵀ / λ_g. The weights and the gain are chosen for tightness, and KF − I is measured
and paid for, so no choice and no loss of digits can make the result wrong.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

Array = NDArray[Any]

_LEAST_WEIGHT = 1e-4  # of the mean weight
_MARGIN = 1e-6
_ROUNDING = 1e-13  # relative, of a sum of up to some 500 products


class Constraints(NamedTuple):
    matrix: Array  # F
    values: Array  # y
    groups: NDArray[np.intp]  # of each row, counted from 0

    def residuals(self, weights: Array) -> Array:
        """Each group's residual at the weighted least-squares solution."""
        roots = np.sqrt(weights)[self.groups]
        solution = np.linalg.lstsq(roots[:, None] * self.matrix, roots * self.values, rcond=None)[0]
        return np.sqrt(np.bincount(self.groups, (self.matrix @ solution - self.values) ** 2))


class Enclosure(NamedTuple):
    center: Array
    shape: Array
    weights: Array

    def reach(self, matrix: Array) -> float:
        """The most that ‖M (x − center)‖ can be."""
        return float(np.sqrt(max(np.linalg.eigvalsh(matrix @ self.shape @ matrix.T)[-1], 0.0)))


def stacked(*parts: tuple[Array, Array]) -> Constraints:
    """Join parts (F, y) of the shapes (groups, rows, unknowns) and (groups, rows)."""
    sizes = np.concatenate([np.full(len(values), values.shape[1]) for _, values in parts])
    return Constraints(
        np.concatenate([matrix.reshape(-1, matrix.shape[2]) for matrix, _ in parts]),
        np.concatenate([values.ravel() for _, values in parts]),
        np.repeat(np.arange(len(sizes)), sizes),
    )


def enclosed(constraints: Constraints, size: float, goal: Array, rounds: int) -> Enclosure:
    """Enclose the solutions with ‖x‖ ≤ size, with weights that make `goal` @ x about the narrowest."""
    matrix, values, groups = constraints
    weights = _normalized(np.ones(groups[-1] + 1))
    columns = np.ascontiguousarray(matrix.T)
    for _ in range(rounds):
        pulls = _solved((columns * weights.take(groups)) @ matrix, goal.T).T @ columns
        squares = np.bincount(groups, np.einsum("ij,ij->j", pulls, pulls))
        weights = _normalized(weights * np.sqrt(squares * np.sqrt(squares)))
    roots = np.sqrt(weights)[groups]
    packed, reflectors = lapack.dgeqrf((columns * roots).T)[:2]  # Its upper triangle is R of QR.
    spread = lapack.dtrtrs(packed[: len(columns)], lapack.dorgqr(packed, reflectors)[0].T)[0]
    gain, identity = spread * roots, np.eye(matrix.shape[1])
    miss = np.linalg.norm(gain @ matrix - identity) * size
    miss += _ROUNDING * np.linalg.norm(np.abs(gain) @ (np.abs(values) + size * np.abs(columns).sum(axis=0)))
    return Enclosure(gain @ values, _padded(spread @ spread.T, float(miss)), weights)


class BallConstraints:
    """Constraints whose unknowns also lie in unit balls: those with the same number in `balls` share one.

    For any multipliers μ, Gx − μᵀy = (G − μᵀF) x + μᵀr, which is again a sum over unit balls.
    """

    def __init__(self, constraints: Constraints, balls: NDArray[np.intp]) -> None:
        self._matrix, self._values, groups = constraints
        self._groups = np.r_[balls, balls[-1] + 1 + groups]
        self._sizes = np.abs(self._values) + np.abs(self._matrix).sum(axis=1)

    def enclosed(self, goal: Array, rounds: int) -> Enclosure:
        """An ellipsoid that holds `goal` @ x."""
        multipliers, pulls, norms = self._multipliers(goal.T, 0.0, rounds)
        weights = _normalized(norms)
        shape, miss = (pulls.T / weights[self._groups]) @ pulls, self._rounding(multipliers)
        return Enclosure(self._values @ multipliers, _padded(shape, miss), weights)

    def greatest(self, goal: Array, rounds: int) -> float:
        """A number that `goal` @ x cannot exceed."""
        multipliers, _, norms = self._multipliers(goal[:, None], 1.0, rounds)
        reach = norms.sum() * (1.0 + _MARGIN) + self._rounding(multipliers)
        return float(self._values @ multipliers[:, 0] + reach)

    def _multipliers(self, goal: Array, lean: float, rounds: int) -> tuple[Array, Array, Array]:
        """Lower lean · μᵀy + Σ ‖a ball's coefficients‖ by reweighting. Return μ, those, and the norms."""
        matrix, count = self._matrix, self._matrix.shape[1]
        weights = 0.3 * _normalized(np.ones(self._groups[-1] + 1))
        for _ in range(rounds):
            spreads = 1.0 / weights[self._groups]
            weighted = matrix * spreads[:count]
            normal = weighted @ matrix.T + np.diag(spreads[count:])
            multipliers = _solved(normal, weighted @ goal - lean * self._values[:, None])
            pulls = np.concatenate([goal - matrix.T @ multipliers, multipliers])
            norms = np.sqrt(np.bincount(self._groups, np.einsum("ij,ij->i", pulls, pulls)))
            weights = min(norms.sum(), 10.0) * _normalized(norms * np.sqrt(norms / weights))
        return multipliers, pulls, norms

    def _rounding(self, multipliers: Array) -> float:
        return _ROUNDING * float(np.sum(self._sizes @ np.abs(multipliers)))


def _padded(shape: Array, miss: float) -> Array:
    """Add a ball of this radius, and margins for the rounding of the shape itself."""
    ball = miss**2 * (1.0 + 1.0 / _MARGIN) * np.eye(len(shape))
    return (1.0 + _MARGIN) * shape + _ROUNDING * len(shape) * np.diag(np.diag(shape)) + ball


def robust_residuals(constraints: Constraints) -> Array:
    """Each group's residual at a fit on which the groups that it misses pull less and less."""
    residuals = constraints.residuals(np.ones(constraints.groups[-1] + 1))
    for _ in range(8):
        if residuals.max() <= 1.0:
            break
        residuals = constraints.residuals(1.0 / (0.25 + residuals**2))
    return residuals


def is_empty(constraints: Constraints) -> bool:
    """Whether Lawson's weights prove that there is no solution: the least Σ λ ‖r‖² is above 1."""
    weights = _normalized(np.ones(constraints.groups[-1] + 1))
    for _ in range(30):
        residuals = constraints.residuals(weights)
        if weights @ residuals**2 > 1.0 + 1e-3:
            return True
        weights = _normalized(weights * residuals)
    return False


def _solved(normal: Array, right: Array) -> Array:
    """Solve normal equations, nearly: their diagonal is raised a little, so that they are never singular."""
    normal.flat[:: len(normal) + 1] *= 1.0 + _ROUNDING
    return lapack.dgesv(normal, right)[2]  # At this size NumPy's own checks take longer than the work.


def _normalized(weights: Array) -> Array:
    weights = weights + (_LEAST_WEIGHT * weights.sum() / len(weights) + 1e-300)
    return weights / weights.sum()
