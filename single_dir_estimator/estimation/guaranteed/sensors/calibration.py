"""A magnetometer's bias and scale, proven from the field's length and its angle to other directions."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..enclosure import Array, Enclosure, enclosed, is_empty, robust_residuals
from .constraints import SIZE, UNKNOWNS, Guess, Sums, constraints_about, spectral_reach
from .declared import Declared

MOST_BLOCKS = 192
_MOST_GUESSES = 6
_LEAST_SCALE, _LEAST_BIAS = 1e-9, 1e-14  # keep the unknowns' units above zero
_ROUNDS = 8
_RECENT = 16  # blocks, whose mean reading may be the first guess of the bias


class Fit(NamedTuple):
    """An ellipsoid that holds the 3×4 correction, which takes a sample (x, 1) to z."""

    correction: Array
    ellipsoid: Array  # 3×4×3×4


class Calibration:
    """What some blocks prove at one time. It never changes, so copies of a filter share it.

    Attributes:
        is_contradicted: whether no bias and scale within their bounds explain most of the blocks.
        is_vague: whether so little is proven that no fit is worth aiming.
        blocks: those worth keeping.
        broad: a fit that serves wherever the field has been seen.
    """

    def __init__(self, declared: Declared, blocks: NDArray[np.void], time: float) -> None:
        self._declared, self.time, self.is_contradicted = declared, time, False
        self._to_reading = np.eye(4)
        self._to_reading[:3, :3] = declared.stretch
        self._first = Guess(
            np.linalg.inv(declared.stretch),
            np.zeros(3),
            max(declared.given_gain * declared.gain * declared.scale_bound, _LEAST_SCALE),
            max(declared.gain * declared.bias_bound_at(time), _LEAST_BIAS),
        )
        self._sums = self._screened(Sums.of(declared, blocks, time, self._to_reading))
        strength = float(blocks["strength"].sum() / blocks["count"].sum())
        self._guess, found = self._refined(strength)
        self.is_vague = self._guess.offset_error > 0.5 * strength
        self._final = constraints_about(self._guess, self._first, self._sums)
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
        values = declared.as_given(time)
        if bias_bound < declared.bias_bound_at(time):
            values |= declared.bias_as_parameters(bias, bias_bound)
        if scale_bound < declared.scale_bound:
            values |= declared.scale_as_parameters(stretch, scale_bound)
        return values

    @cached_property
    def _constants(self) -> tuple[Array, float, Array, float]:
        """b and I + D, with bounds: b − b̂ = A⁻¹ (c − A b̂), and D − D̂ = A⁻¹ (Â − A) Â⁻¹."""
        guess, unknowns = self._guess, np.eye(UNKNOWNS)
        by_offset = self._moved(guess, enclosed(self._final, SIZE, unknowns[6:9], _ROUNDS))
        by_inverse = self._moved(guess, enclosed(self._final, SIZE, unknowns[:6], _ROUNDS))
        by_offset = min(by_offset, guess, key=lambda each: each.offset_error)
        stretch = np.linalg.inv(by_inverse.inverse)
        most = float(np.linalg.norm(self._declared.stretch, 2)) + self._declared.scale_bound
        scale_bound = most * float(np.linalg.norm(stretch, 2)) * by_inverse.inverse_error
        return by_offset.bias, most * by_offset.offset_error, stretch, scale_bound

    def _screened(self, sums: Sums) -> Sums:
        """Leave out the sums that a robust fit misses: they may hold outliers."""
        start, lengths = self._start(sums), len(sums.lengths)
        fits = robust_residuals(constraints_about(start, self._first, sums)) <= 1.0
        length_fits, pair_fits, bound_fits = np.split(fits, [lengths, lengths + len(sums.projections)])
        kept = sums.picked(length_fits, pair_fits)
        if not bound_fits.all():
            self.is_contradicted = is_empty(constraints_about(start, self._first, kept))
        elif np.count_nonzero(~length_fits) > max(2, lengths // 4):
            with_all_lengths = sums.picked(np.ones(lengths, bool), pair_fits)
            self.is_contradicted = is_empty(constraints_about(start, self._first, with_all_lengths))
        return kept

    def _start(self, sums: Sums) -> Guess:
        """The given bias; or the mean of the last readings, which is within a field's length of the bias."""
        if not len(sums.spans) or sums.spans[-_RECENT:].mean() >= self._first.offset_error:
            return self._first
        moments = sums.moments[-_RECENT:, :, 3]
        mean = np.mean(moments[:, :3] / moments[:, 3:], axis=0)
        return self._first._replace(bias=mean, offset_error=float(sums.spans[-_RECENT:].mean()))

    def _refined(self, strength: float) -> tuple[Guess, Enclosure]:
        """Move the guess for as long as that makes the products much smaller."""

        def doubt(guess: Guess) -> float:
            return guess.offset_error + guess.inverse_error * strength

        guess = self._start(self._sums)
        for _ in range(_MOST_GUESSES):
            units = np.repeat([guess.inverse_error * strength, guess.offset_error], [6, 3])
            goal = np.eye(9, UNKNOWNS) * units[:, None] / doubt(guess)
            found = enclosed(constraints_about(guess, self._first, self._sums), SIZE, goal, _ROUNDS)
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
        inverse_error = min(guess.inverse_error * spectral_reach(found.shape[:6, :6]), by_declared)
        offset_error = found.reach(np.c_[(basis @ np.r_[bias, 1.0]).T, np.zeros((3, 10))])
        return Guess(inverse, bias, inverse_error + _LEAST_SCALE, offset_error + _LEAST_BIAS)

    def _fit(self, samples: Array) -> tuple[Fit, Array]:
        """Aim at these samples' errors across the field, and half as much along it. Also give the weights."""
        correction = self._guess.correction() @ self._to_reading
        basis = self._guess.basis() @ self._to_reading
        points = np.c_[samples, np.ones(len(samples))]
        fields, errors = (points @ correction.T)[:, :, None], (basis @ points.T).T
        squares = np.sum(fields**2, axis=1, keepdims=True) + _LEAST_BIAS**2
        angles = (errors - 0.5 * fields * (fields.swapaxes(1, 2) @ errors) / squares) / np.sqrt(squares)
        goal = np.linalg.qr(angles.reshape(-1, 9), mode="r") @ np.eye(9, UNKNOWNS)
        found, flat = enclosed(self._final, SIZE, goal, _ROUNDS), basis.reshape(9, 12)
        correction += (found.center[:9] @ flat).reshape(3, 4)
        return Fit(correction, (flat.T @ found.shape[:9, :9] @ flat).reshape(3, 4, 3, 4)), found.weights
