"""An ellipsoid around the solutions of linear constraints ‖F_g x − y_g‖ ≤ 1, where g is a group of rows.

For any gain K with KF = I, x − Ky = Σ K_g r_g with each ‖r_g‖ ≤ 1. For any weights λ that sum to 1 this lies
in the ellipsoid Σ K_g K_gᵀ / λ_g. The weights and the gain are chosen for tightness, and KF − I is measured
and paid for, so no choice and no loss of digits can make the result wrong.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_LEAST_WEIGHT = 1e-4  # of the mean weight
_MARGIN = 1e-6
_ROUNDING = 1e-13  # relative, of a sum of up to some 500 products


class Constraints(NamedTuple):
    matrix: Array  # F
    values: Array  # y
    groups: NDArray[np.intp]  # of each row, counted from 0

    def norms(self, rows: Array) -> Array:
        """The norm over each group, of one number or one vector for each row."""
        squares = rows * rows if rows.ndim == 1 else np.einsum("ij,ij->i", rows, rows)
        return np.sqrt(np.bincount(self.groups, squares))

    def residuals(self, weights: Array) -> Array:
        """Each group's residual at the weighted least-squares solution."""
        roots = np.sqrt(weights)[self.groups]
        solution = np.linalg.lstsq(roots[:, None] * self.matrix, roots * self.values, rcond=None)[0]
        return self.norms(self.matrix @ solution - self.values)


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
    for _ in range(rounds):
        pulls = matrix @ np.linalg.solve((matrix.T * weights[groups]) @ matrix, goal.T)
        weights = _normalized(weights * constraints.norms(pulls) ** 1.5)
    roots = np.sqrt(weights)[groups]
    orthogonal, triangle = np.linalg.qr(roots[:, None] * matrix)
    spread = np.linalg.solve(triangle, orthogonal.T)
    gain, identity = spread * roots, np.eye(matrix.shape[1])
    miss = np.linalg.norm(gain @ matrix - identity) * size
    miss += _ROUNDING * np.linalg.norm(np.abs(gain) @ (np.abs(values) + size * np.abs(matrix).sum(axis=1)))
    shape = spread @ spread.T
    shape += _MARGIN * shape + _ROUNDING * len(shape) * np.diag(np.diag(shape))
    return Enclosure(gain @ values, shape + miss**2 * (1.0 + 1.0 / _MARGIN) * identity, weights)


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


def _normalized(weights: Array) -> Array:
    weights = weights + _LEAST_WEIGHT * weights.mean() + 1e-300
    return weights / weights.sum()
