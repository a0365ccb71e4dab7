"""A magnetometer's bias and scale, proven from the field's length and its angle to other directions.

With the given bias taken off, a reading m is (I + D) z + b, so z = A m − c with A = (I + D)⁻¹ and c = A b.
The unknowns are A's six entries and c. A squared length is linear in their departures from any guess and in
ten products of those, which count as unknowns too. See docs/floor.md.
"""

import itertools
import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....geometry.rotations import quaternion, to_matrix
from ....parameters import Parameters
from ..enclosure import Array, Constraints, Enclosure, enclosed, is_empty, robust_residuals, stacked

MOST_BLOCKS = 192
_MOST_GUESSES = 6
_LEAST_SCALE, _LEAST_BIAS = 1e-9, 1e-14  # keep the unknowns' units above zero
_SIZE = 2.5  # bounds the norm of all 19 unknowns, in their units: √(3 + 1 + 3/4 + 1 + 1/4)
_ROUNDS = 8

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


class Declared(NamedTuple):
    """What the parameters say of one magnetometer."""

    name: str
    mount: Array
    bias: Array
    stretch: Array  # I + the given scale, in the body frame
    bias_bound: float
    bias_drift_bound: float
    scale_bound: float
    field_bound: float
    field_noise: float
    start: float
    given_gain: float  # ‖stretch⁻¹‖
    gain: float  # bounds ‖A‖

    @classmethod
    def of(cls, parameters: Parameters, name: str, start: float) -> "Declared":
        def given(key: str) -> Any:
            return parameters[f"sensor.{name}.{key}"]

        mount = np.array(to_matrix(quaternion(given("mount_xyzw"))))
        stretch = mount @ (np.eye(3) + np.reshape(given("scale"), (3, 3))) @ mount.T
        least = float(np.linalg.eigvalsh(stretch)[0])
        bounds = {key: given(key) for key in cls._fields[4:9]}
        gains = {"given_gain": 1.0 / least, "gain": 1.0 / (least - given("scale_bound"))}
        return cls(name, mount, np.array(given("bias")), stretch, start=start, **bounds, **gains)

    @property
    def is_open(self) -> bool:
        """Whether there is anything to learn."""
        return bool(self.bias_bound or self.bias_drift_bound or self.scale_bound)

    def bias_bound_at(self, time: float) -> float:
        return self.bias_bound + self.bias_drift_bound * (time - self.start)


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


class Fit(NamedTuple):
    """An ellipsoid that holds the 3×4 correction, which takes a sample (x, 1) to z."""

    correction: Array
    ellipsoid: Array  # 3×4×3×4


class Calibration:
    """What some blocks prove at one time. It never changes, so copies of a filter share it.

    Attributes:
        is_contradicted: whether no bias and scale within their bounds explain most of the blocks.
        blocks: those worth keeping.
        broad: a fit that serves wherever the field has been seen.
    """

    def __init__(self, declared: Declared, blocks: NDArray[np.void], time: float) -> None:
        self._declared, self.time = declared, time
        self._to_reading = np.eye(4)
        self._to_reading[:3, :3] = declared.stretch
        self._first = Guess(
            np.linalg.inv(declared.stretch),
            np.zeros(3),
            max(declared.given_gain * declared.gain * declared.scale_bound, _LEAST_SCALE),
            max(declared.gain * declared.bias_bound_at(time), _LEAST_BIAS),
        )
        self._sums = self._screened(_Sums.of(declared, blocks, time, self._to_reading))
        self._guess, found = self._refined(float(blocks["strength"].sum() / blocks["count"].sum()))
        self._final = self._constraints(self._guess, self._sums)
        means = blocks["moments"][:, :, 3]
        self.broad, weights = self._fit(means[:, :3] / means[:, 3:])

        owners = np.r_[self._sums.length_owners, self._sums.pair_owners]
        worth = np.bincount(owners, (found.weights + weights)[: len(owners)], len(blocks))
        self.blocks = blocks[np.sort(np.argsort(worth, kind="stable")[-MOST_BLOCKS:])]

    def aimed(self, samples: Array) -> Fit:
        """A fit that is narrowest for the directions of these samples x."""
        return self._fit(samples)[0]

    def learned(self, time: float) -> dict[str, Any]:
        """The bias and the scale as parameters, each with a bound that holds at this time."""
        declared = self._declared
        bias, bias_bound, stretch, scale_bound = self._constants
        bias_bound += declared.bias_drift_bound * (time - self.time)
        values = as_given(declared, time)
        key, mount = f"sensor.{declared.name}", declared.mount
        if bias_bound < values[f"{key}.bias_bound"]:
            values |= {
                f"{key}.bias": (declared.bias + bias @ mount).tolist(),
                f"{key}.bias_bound": bias_bound,
            }
        if scale_bound < values[f"{key}.scale_bound"]:
            values |= {f"{key}.scale": _scale(mount, stretch), f"{key}.scale_bound": scale_bound}
        return values

    @cached_property
    def _constants(self) -> tuple[Array, float, Array, float]:
        """b and I + D, with bounds: b − b̂ = A⁻¹ (c − A b̂), and D − D̂ = A⁻¹ (Â − A) Â⁻¹."""
        guess, unknowns = self._guess, np.eye(19)
        by_offset = self._moved(guess, enclosed(self._final, _SIZE, unknowns[6:9], _ROUNDS))
        by_inverse = self._moved(guess, enclosed(self._final, _SIZE, unknowns[:6], _ROUNDS))
        stretch = np.linalg.inv(by_inverse.inverse)
        most = float(np.linalg.norm(self._declared.stretch, 2)) + self._declared.scale_bound
        scale_bound = most * float(np.linalg.norm(stretch, 2)) * by_inverse.inverse_error
        return by_offset.bias, most * by_offset.offset_error, stretch, scale_bound

    def _screened(self, sums: "_Sums") -> "_Sums":
        """Leave out the sums that a robust fit misses: they may hold outliers."""
        constraints = self._constraints(self._first, sums)
        lengths, count = len(sums.lengths), len(sums.lengths) + len(sums.projections)
        fits = robust_residuals(constraints) <= 1.0
        is_suspect = np.count_nonzero(~fits[:lengths]) > max(2, lengths // 4) or not fits[count:].all()
        self.is_contradicted = is_suspect and is_empty(
            self._constraints(
                self._first, sums.picked(fits[:lengths] | fits[count:].all(), fits[lengths:count])
            )
        )
        return sums.picked(fits[:lengths], fits[lengths:count])

    def _refined(self, strength: float) -> tuple[Guess, Enclosure]:
        """Move the guess for as long as that makes the products much smaller."""

        def doubt(guess: Guess) -> float:
            return guess.offset_error + guess.inverse_error * strength

        guess = self._first
        for _ in range(_MOST_GUESSES):
            units = np.repeat([guess.inverse_error * strength, guess.offset_error], [6, 3])
            goal = np.eye(9, 19) * units[:, None] / doubt(guess)
            found = enclosed(self._constraints(guess, self._sums), _SIZE, goal, _ROUNDS)
            moved = self._moved(guess, found)
            if doubt(moved) > 0.8 * doubt(guess):
                break
            guess = moved
            if doubt(guess) ** 2 < 0.2 * strength * self._sums.length_widths.min(initial=math.inf):
                break
        return guess, found

    def _moved(self, guess: Guess, found: Enclosure) -> Guess:
        """The guess at an enclosure's center."""
        basis = guess.basis()
        correction = guess.correction() + np.tensordot(found.center[:9], basis, 1)
        inverse = correction[:, :3]
        if np.linalg.eigvalsh(inverse)[0] < 0.1 * np.linalg.eigvalsh(self._first.inverse)[0]:
            return guess
        bias = -np.linalg.solve(inverse, correction[:, 3])
        by_declared = self._first.inverse_error + float(np.linalg.norm(inverse - self._first.inverse, 2))
        inverse_error = min(guess.inverse_error * _spectral_reach(found.shape[:6, :6]), by_declared)
        offset_error = found.reach(np.c_[(basis @ np.r_[bias, 1.0]).T, np.zeros((3, 10))])
        return Guess(inverse, bias, inverse_error + _LEAST_SCALE, offset_error + _LEAST_BIAS)

    def _fit(self, samples: Array) -> tuple[Fit, Array]:
        """Aim at these samples' errors across the field, and half as much along it. Also give the weights."""
        correction, basis = (
            self._guess.correction() @ self._to_reading,
            self._guess.basis() @ self._to_reading,
        )
        points = np.c_[samples, np.ones(len(samples))]
        fields, errors = (points @ correction.T)[:, :, None], (basis @ points.T).T
        squares = np.sum(fields**2, axis=1, keepdims=True) + _LEAST_BIAS**2
        angles = (errors - 0.5 * fields * (fields.swapaxes(1, 2) @ errors) / squares) / np.sqrt(squares)
        goal = np.linalg.qr(angles.reshape(-1, 9), mode="r") @ np.eye(9, 19)
        found, flat = enclosed(self._final, _SIZE, goal, _ROUNDS), basis.reshape(9, 12)
        correction += (found.center[:9] @ flat).reshape(3, 4)
        return Fit(correction, (flat.T @ found.shape[:9, :9] @ flat).reshape(3, 4, 3, 4)), found.weights

    def _constraints(self, guess: Guess, sums: "_Sums") -> Constraints:
        """On the unknowns about a guess: the lengths, the pairs, the declared bounds, and the products."""
        first, correction, basis = self._first, guess.correction(), guess.basis()

        def linear(slopes: Array, values: Array, widths: Any) -> tuple[Array, Array]:
            """‖slopes : T − values‖ ≤ widths, for slopes of the shape (groups, rows, 3, 4)."""
            flat, widths = slopes.reshape(*slopes.shape[:2], 12), np.reshape(widths, (-1, 1))
            matrix = np.zeros((*slopes.shape[:2], 19))
            matrix[..., :9] = flat @ basis.reshape(9, 12).T / widths[..., None]
            return matrix, (values - flat @ correction.ravel()) / widths

        probes = np.einsum("ik,gj->gikj", np.eye(3), np.c_[_PROBES, np.zeros(len(_PROBES))])
        offset = np.einsum("ik,j->ikj", np.eye(3), [0.0, 0.0, 0.0, 1.0])[None]
        products = np.eye(19)[9:, None].swapaxes(0, 1)
        return stacked(
            _length_constraints(guess, sums),
            linear(sums.products[:, None], sums.projections[:, None], sums.pair_widths),
            linear(probes, _PROBES @ first.inverse, first.inverse_error),
            linear(offset, np.zeros((1, 3)), first.offset_error),
            (products[:, :6] / math.sqrt(0.75), np.zeros((1, 6))),
            (products[:, 6:9], np.zeros((1, 3))),
            (products[:, 9:] * 2.0, np.zeros((1, 1))),
        )


class _Sums(NamedTuple):
    """The blocks as constraints on the correction T, in terms of readings.

    |tr(T moments Tᵀ) − lengths| ≤ length_widths, and |products : T − projections| ≤ pair_widths.
    """

    moments: Array
    lengths: Array
    length_widths: Array
    length_owners: NDArray[np.intp]
    products: Array
    projections: Array
    pair_widths: Array
    pair_owners: NDArray[np.intp]

    @classmethod
    def of(cls, declared: Declared, blocks: NDArray[np.void], time: float, to_reading: Array) -> "_Sums":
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
            owners,
            pairs["products"] @ to_reading,
            pairs["projection"],
            pairs["tolerance"] + pairs["pairs"] * drift[paired] + pairs["reach"] * np.sqrt(pairs["variance"]),
            owners[paired],
        )

    def picked(self, lengths: NDArray[np.bool_], pairs: NDArray[np.bool_]) -> "_Sums":
        return _Sums._make([*(part[lengths] for part in self[:4]), *(part[pairs] for part in self[4:])])


def _length_constraints(guess: Guess, sums: _Sums) -> tuple[Array, Array]:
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


def _spectral_reach(shape: Array) -> float:
    """The largest spectral norm in an ellipsoid of symmetric matrices.

    A unit vector within φ of the longest axis has |vᵀ M v| ≥ ‖M‖ cos 2φ.
    """
    return math.sqrt(np.sum(_FORMS @ shape * _FORMS, axis=1).max()) / math.cos(math.sqrt(2.0) / 8.0)


def as_given(declared: Declared, time: float) -> dict[str, Any]:
    """The bias and the scale as parameters, when nothing has been learned."""
    key = f"sensor.{declared.name}"
    return {
        f"{key}.bias": declared.bias.tolist(),
        f"{key}.bias_bound": declared.bias_bound_at(time),
        f"{key}.scale": _scale(declared.mount, declared.stretch),
        f"{key}.scale_bound": declared.scale_bound,
    }


def _scale(mount: Array, stretch: Array) -> list[float]:
    scale = mount.T @ (stretch - np.eye(3)) @ mount
    return (0.5 * (scale + scale.T)).ravel().tolist()
