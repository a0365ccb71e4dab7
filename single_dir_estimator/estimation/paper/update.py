"""The paper's measurement update (its section IV-C) and filtering procedure (IV-D), in its letters."""

import contextlib
import math

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

from ...errors import InputError
from ...geometry.linear import hat
from ...geometry.rotations import Quaternion, aligning, axis_part, compose, conjugate, normalized
from ...geometry.vectors import Vector, dot, scale

Array = NDArray[np.float64]

# The weight r is looked for among these logarithms, and then between the best one's neighbours.
_LOG_WEIGHTS = np.linspace(-24.0, 24.0, 49)


def measured_center(predicted: Quaternion, b: Vector, e: Vector) -> Quaternion:
    """R̂ᵐ: of the attitudes that take b to e, the nearest to the predicted one.

    They are R° exp(θ° b), a great circle of quaternions, so projecting on it gives the paper's θ°.
    """
    shortest = aligning(b, e)
    rest = compose(conjugate(shortest), predicted)
    sine, cosine = dot(axis_part(rest), b), rest[3]
    if math.hypot(sine, cosine) <= 1e-12:
        return shortest
    return compose(shortest, normalized(scale(sine, b), cosine))


def enclosing_sum(first: Array, second: Array) -> Array:
    """The shape of least trace around the vector sum of two ellipsoids."""
    q = math.sqrt(first.trace() / second.trace())
    return (1.0 + 1.0 / q) * first + (1.0 + q) * second


def noise_shape(s: Array, b: Vector) -> Array:
    """P₀ᵐ, around the sum of Q¹ = (1 + π)² S and Q² = π² A S Aᵀ, where A = I + S(b).

    The paper prints Aᵀ S A for the image of S under A.
    """
    a = np.eye(3) + hat(b)
    return enclosing_sum((1.0 + math.pi) ** 2 * s, math.pi**2 * a @ s @ a.T)


def union_in_closed_form(shape: Array, b: Vector) -> Array:
    """Pᵐ, around the ellipsoids of this shape at ±π b. Their convex hull is a sum with a segment."""
    return enclosing_sum(shape, math.pi**2 * np.outer(b, b))


def union_by_lmi(shape: Array, b: Vector) -> Array:
    """Pᵐ, around the ellipsoids of this shape at ±π b, from a semidefinite program.

    With shape = L Lᵀ, the ellipsoid {c + L u : ‖u‖ ≤ 1} is inside that of P if and only if, for some λ,
    [[P, c, L], [cᵀ, 1 − λ, 0], [Lᵀ, 0, λ I]] ⪰ 0. The one at −c follows by symmetry.
    """
    import cvxpy

    # P is a needle and λ is tiny, so the solver works on T⁻¹ P T⁻¹ and λ / size, which are near one.
    size = math.sqrt(shape.trace())
    along = np.outer(b, b)
    t = math.pi * along + math.sqrt(size) * (np.eye(3) - along)
    c, root = np.reshape(b, (3, 1)), np.linalg.solve(t, np.linalg.cholesky(shape)) / math.sqrt(size)
    excess, multiplier = cvxpy.Variable((3, 3), symmetric=True), cvxpy.Variable((1, 1))
    p = along + excess  # The solver's tolerance is relative, so the trace's constant π² is kept out.
    corner, zeros = multiplier[0, 0] * np.eye(3), np.zeros((1, 3))
    inequality = cvxpy.bmat([[p, c, root], [c.T, 1.0 - size * multiplier, zeros], [root.T, zeros.T, corner]])
    problem = cvxpy.Problem(cvxpy.Minimize(cvxpy.trace(t @ excess @ t) / size), [inequality >> 0])
    with contextlib.suppress(cvxpy.SolverError):
        problem.solve(solver=cvxpy.CLARABEL)
    if excess.value is None:
        raise InputError(
            "paper.union is lmi, which the solver fails on for so fine a sensor: set it to closed_form"
        )
    return t @ (along + excess.value) @ t


def intersect(offset: Vector, predicted: Array, measured: Array) -> tuple[Array, Array] | None:
    """x̂ and P of least trace around an intersection; None if that is empty.

    The predicted ellipsoid is at x̂ᵐᶠ = (offset, 0). The measured one bounds H x, where H = [I 0].
    """
    # In coordinates z = Wᵀ ζ, Pᵐ is I and H Pᶠ Hᵀ is diagonal, so each trial of r costs three terms.
    whitening = np.linalg.inv(np.linalg.cholesky(measured))
    spread, axes = np.linalg.eigh(whitening @ predicted[:3, :3] @ whitening.T)
    spread = np.maximum(spread, 0.0)
    w = whitening.T @ axes
    z, coupling = offset @ w, predicted[:, :3] @ w
    terms = np.c_[spread, z * z, (coupling * coupling).sum(axis=0)].tolist()
    total = float(predicted.trace())

    def beta(r: float) -> float:
        return 1.0 + r - sum(miss / (variance + 1.0 / r) for variance, miss, _ in terms)

    def size(log_r: float) -> float:
        r = math.exp(log_r)
        gained = sum(gain / (variance + 1.0 / r) for variance, _, gain in terms)
        return beta(r) * max(total - gained, 1e-14 * total)

    best = min(_LOG_WEIGHTS.tolist(), key=size)
    r = math.exp(minimize_scalar(size, bounds=(best - 1.0, best + 1.0), method="bounded").x)
    if beta(r) <= 0.0:
        return None
    gain = coupling / (spread + 1.0 / r) @ w.T  # L
    keep = np.eye(6) - gain @ np.eye(3, 6)  # I − L H
    return keep[:, :3] @ offset, beta(r) * (keep @ predicted @ keep.T + gain @ measured @ gain.T / r)
