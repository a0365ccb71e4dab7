"""A magnetometer's blocks as linear constraints.

With the given bias taken off, a reading m is (I + D) z + b, so z = A m − c with A = (I + D)⁻¹ and c = A b. A
squared length is linear in the departures of A's six entries and of c from any guess, and in ten products of
those, which count as unknowns too. See docs/floor.md.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..enclosure import Array, Constraints, stacked
from .declared import Declared

UNKNOWNS = 19
SIZE = 2.5  # bounds their norm, each in its unit: √(3 + 1 + 3/4 + 1 + 1/4)

# An orthonormal basis of the symmetric matrices, and unit vectors along which their norm is constrained.
_SYMMETRIC = np.array(
    [np.outer(a, b) + np.outer(b, a) for a, b in itertools.combinations_with_replacement(np.eye(3), 2)]
)
_SYMMETRIC /= np.linalg.norm(_SYMMETRIC, axis=(1, 2), keepdims=True)
_PROBES = np.array([v for v in itertools.product((-1.0, 0.0, 1.0), repeat=3) if v > (0.0, 0.0, 0.0)])
_PROBES /= np.linalg.norm(_PROBES, axis=1, keepdims=True)

# vᵀ E v for that basis, over a grid on three faces of a cube. Every axis is within √2/16 rad of one such v.
_GRID = np.array([(1.0, a, b) for a, b in itertools.product(np.linspace(-1.0, 1.0, 17), repeat=2)])
_GRID = np.concatenate([np.roll(_GRID, shift, axis=1) for shift in range(3)])
_FORMS = np.einsum("vi,kij,vj->vk", _GRID, _SYMMETRIC, _GRID) / np.sum(_GRID**2, axis=1, keepdims=True)


class Guess(NamedTuple):
    """A and b, with proven bounds on ‖A_true − A‖ and ‖A_true b − c_true‖."""

    inverse: Array
    bias: Array
    inverse_error: float
    offset_error: float

    def correction(self) -> Array:
        """The 3×4 matrix that takes (m, 1) to z."""
        return np.c_[self.inverse, -self.inverse @ self.bias]

    def basis(self) -> Array:
        """What each of the first nine unknowns adds to the correction."""
        basis = np.zeros((9, 3, 4))
        basis[:6, :, :3] = self.inverse_error * _SYMMETRIC
        basis[:6, :, 3] = -basis[:6, :, :3] @ self.bias
        basis[6:, :, 3] = self.offset_error * np.eye(3)
        return basis


class Sums(NamedTuple):
    """The blocks as constraints on the correction T, in terms of readings.

    |tr(T moments Tᵀ) − lengths| ≤ length_widths, and |products : T − projections| ≤ pair_widths.
    """

    moments: Array
    lengths: Array
    length_widths: Array
    spans: Array  # bound ‖T (m, 1)‖ for each block's weighted mean reading
    length_owners: NDArray[np.intp]
    products: Array
    projections: Array
    pair_widths: Array
    pair_owners: NDArray[np.intp]  # the blocks that they come from

    @classmethod
    def of(cls, declared: Declared, blocks: NDArray[np.void], time: float, to_reading: Array) -> "Sums":
        count, owners = blocks["count"], np.arange(len(blocks))
        drift = declared.gain * declared.bias_drift_bound * (time - blocks["time"])
        noise = declared.gain * declared.field_noise * blocks["reach"] / np.sqrt(count)
        squared = (blocks["worst"] + drift) ** 2 / (4.0 * blocks["weakest"])  # half of the most
        paired = blocks["pairs"] > 0.0
        pairs = blocks[paired]
        return cls(
            to_reading @ blocks["moments"] @ to_reading / count[:, None, None],
            0.5 * blocks["strength"] / count + squared,
            blocks["bounded"] / count + drift + noise + squared,
            blocks["strength"] / count + blocks["worst"] + drift,
            owners,
            pairs["products"] @ to_reading,
            pairs["projection"],
            pairs["tolerance"] + pairs["pairs"] * drift[paired] + pairs["reach"] * np.sqrt(pairs["variance"]),
            owners[paired],
        )

    def picked(self, lengths: NDArray[np.bool_], pairs: NDArray[np.bool_]) -> "Sums":
        return Sums._make([*(part[lengths] for part in self[:5]), *(part[pairs] for part in self[5:])])


def constraints_about(guess: Guess, first: Guess, sums: Sums) -> Constraints:
    """The lengths, the pairs, the declared bounds that `first` holds, and the unknowns' own sizes."""
    correction, basis = guess.correction(), guess.basis()

    def linear(slopes: Array, values: Array, widths: Any) -> tuple[Array, Array]:
        """‖slopes : T − values‖ ≤ widths, for slopes of the shape (groups, rows, 3, 4)."""
        flat, widths = slopes.reshape(*slopes.shape[:2], 12), np.reshape(widths, (-1, 1))
        matrix = np.zeros((*slopes.shape[:2], UNKNOWNS))
        matrix[..., :9] = flat @ basis.reshape(9, 12).T / widths[..., None]
        return matrix, (values - flat @ correction.ravel()) / widths

    probes = np.einsum("ik,gj->gikj", np.eye(3), np.c_[_PROBES, np.zeros(len(_PROBES))])
    offset = np.einsum("ik,j->ikj", np.eye(3), [0.0, 0.0, 0.0, 1.0])[None]
    unknowns = np.eye(UNKNOWNS)[None]
    return stacked(
        _length_constraints(guess, sums),
        linear(sums.products[:, None], sums.projections[:, None], sums.pair_widths),
        linear(probes, _PROBES @ first.inverse, first.inverse_error),
        linear(offset, np.zeros((1, 3)), first.offset_error),
        (unknowns[:, 6:9], np.zeros((1, 3))),
        (unknowns[:, 9:15] / math.sqrt(0.75), np.zeros((1, 6))),
        (unknowns[:, 15:18], np.zeros((1, 3))),
        (unknowns[:, 18:] * 2.0, np.zeros((1, 1))),
    )


def _length_constraints(guess: Guess, sums: Sums) -> tuple[Array, Array]:
    """With m′ = m − b̂, the correction's departure is ΔA m′ + γ, and its square m′ᵀ ΔA² m′ + 2 m′ᵀ ΔA γ + γ².

    The last ten unknowns are ΔA² / α² − I/2, ΔA γ / α g and γ² / g² − 1/2, for the guess's two errors α, g.
    """
    alpha, g, correction = guess.inverse_error, guess.offset_error, guess.correction()
    shift = np.eye(4)
    shift[:3, 3] = -guess.bias
    centered, pulled = shift @ sums.moments @ shift.T, correction @ sums.moments
    matrix = np.c_[
        2.0 * pulled.reshape(-1, 12) @ guess.basis().reshape(9, 12).T,
        alpha**2 * centered[:, :3, :3].reshape(-1, 9) @ _SYMMETRIC.reshape(6, 9).T,
        2.0 * alpha * g * centered[:, :3, 3],
        g**2 * centered[:, 3, 3],
    ]
    middle = 0.5 * (alpha**2 * np.trace(centered[:, :3, :3], axis1=1, axis2=2) + g**2 * centered[:, 3, 3])
    values = sums.lengths - pulled.reshape(-1, 12) @ correction.ravel() - middle
    return (matrix / sums.length_widths[:, None])[:, None], (values / sums.length_widths)[:, None]


def spectral_reach(shape: Array) -> float:
    """The largest spectral norm in an ellipsoid of symmetric matrices.

    A unit vector within φ of the longest axis has |vᵀ M v| ≥ ‖M‖ cos 2φ.
    """
    return math.sqrt(np.sum(_FORMS @ shape * _FORMS, axis=1).max()) / math.cos(math.sqrt(2.0) / 8.0)
