"""Ellipsoids that enclose sums and intersections. docs/guarantee.md says why each one does."""

import math
from typing import NamedTuple

from .._jit import formula
from .blocks import ORIGIN, Point, Shape, main_diagonal, scaled, summed, symmetric, whitening
from .linear import (
    IDENTITY,
    Matrix,
    Vector,
    apply,
    apply_transposed,
    congruent,
    dot,
    inner,
    inverse,
    inverse_root,
    isotropic,
    norm,
    outer,
    plus,
    product,
    radius,
    times,
    trace,
    transpose,
)

ROUNDING = 1e-13  # Each sum or update adds this share of P's diagonal: some 500 roundings' worth.
SLACK = 1e-9  # An intersection's scale β is a difference, and gains this share of its larger term.


class Observation(NamedTuple):
    """The constraint ‖value − matrix · attitude‖ ≤ 1."""

    matrix: Matrix
    value: Vector


class Update(NamedTuple):
    """A least-squares update with the gain K = P Hᵀ S⁻¹, where S = H P Hᵀ + I / weight."""

    shift: Point  # K y
    shape: Shape  # P − K S Kᵀ
    pull: Vector  # S⁻¹ y
    attitude_gain: Matrix
    rate_gain: Matrix


@formula
def widened(p: Shape, attitudes: Matrix, rates: Matrix) -> Shape:
    """Enclose the Minkowski sum of P, an ellipsoid Q of attitudes and an ellipsoid R of rates.

    (1 + s + t)(P + Q/s + R/t) does so for any s, t > 0. These make its volume about the least.
    """
    p = summed(p, ROUNDING, main_diagonal(p))
    w = whitening(p)
    s = inner(product(w.aa, attitudes), w.aa) + inner(product(w.ra, attitudes), w.ra)
    t = inner(product(w.rr, rates), w.rr)
    s, t = min(math.sqrt(abs(s) / 6.0), 1.0) + ROUNDING, min(math.sqrt(abs(t) / 6.0), 1.0) + ROUNDING
    return scaled(1.0 + s + t, Shape(plus(p.aa, 1.0 / s, attitudes), p.ar, plus(p.rr, 1.0 / t, rates)))


@formula
def ball(size: float) -> Matrix:
    """The shape of a ball with this radius."""
    return isotropic(size * size)


@formula
def extent(p: Matrix) -> float:
    """The root mean square of a 3-D ellipsoid's semi-axes, kept above zero."""
    return math.sqrt(abs(trace(p)) / 3.0) + 1e-100


@formula
def minkowski(p: Matrix, q: Matrix) -> Matrix:
    """Enclose the sum of two 3-D ellipsoids by (s + t)(P/s + Q/t), with the s and t of the least trace."""
    s, t = extent(p), extent(q)
    return plus(times(1.0 + t / s, p), 1.0 + s / t, q)


@formula
def _tensor_cross(a: Matrix, b: Matrix) -> Matrix:
    """Σ ε(i,k,l) ε(j,m,n) A[k,m] B[l,n]."""
    at, bt = transpose(a), transpose(b)
    mixed = plus(product(at, bt), 1.0, product(bt, at))
    mixed = plus(plus(mixed, -trace(a), bt), -trace(b), at)
    return plus(mixed, trace(a) * trace(b) - inner(at, b), IDENTITY)


@formula
def crossed(p: Shape) -> Matrix:
    """Enclose x × y, for (x, y) in the ellipsoid P.

    With (x, y) = L z and ‖z‖ ≤ 1, c · (x × y) is a quadratic form in z, so it is at most the form's
    Frobenius norm. That norm's square is cᵀQc, with this Q.
    """
    q = plus(_tensor_cross(p.aa, p.rr), -1.0, _tensor_cross(p.ar, transpose(p.ar)))
    return plus(times(0.5, symmetric(q)), ROUNDING * trace(p.aa) * trace(p.rr), IDENTITY)


@formula
def updated(p: Shape, seen: Observation, weight: float) -> Update:
    """Add `weight` times the observation's squared residual to xᵀP⁻¹x, and complete the square."""
    root = inverse_root(plus(congruent(seen.matrix, p.aa), 1.0 / weight, IDENTITY))
    whitened, y = product(root, seen.matrix), apply(root, seen.value)
    a, r = product(whitened, p.aa), product(whitened, p.ar)
    at, rt = transpose(a), transpose(r)
    learned = Shape(symmetric(product(at, a)), product(at, r), symmetric(product(rt, r)))
    return Update(
        Point(apply(at, y), apply(rt, y)),
        summed(summed(p, -1.0, learned), ROUNDING, main_diagonal(p)),
        apply_transposed(root, y),
        product(at, root),
        product(rt, root),
    )


@formula
def _scale_and_slope(spread: Matrix, y: Vector, weight: float) -> tuple[float, float]:
    """β at a weight, and β times the derivative of the intersection's log-determinant."""
    softened = inverse(plus(IDENTITY, weight, spread))
    residual = apply(softened, y)
    beta = (1.0 + weight) * (1.0 + SLACK) - weight * dot(y, residual)
    return beta, 6.0 * (1.0 - dot(residual, residual)) - beta * inner(softened, spread)


@formula
def intersected(p: Shape, seen: Observation) -> tuple[bool, Point, Shape]:
    """Return whether P may meet the observation, and the center and shape of an ellipsoid around both.

    Every weight gives one, with the scale β = 1 + weight − yᵀS⁻¹y, and β ≤ 0 proves that they do not
    meet. Bisection finds the weight with the least volume.
    """
    spread, distance = congruent(seen.matrix, p.aa), norm(seen.value)
    reach = math.sqrt(abs(dot(seen.value, apply(spread, seen.value))))  # along y, times ‖y‖
    if distance * distance > (distance + reach) * (1.0 + SLACK):  # A plane parts them.
        return False, ORIGIN, p
    if _scale_and_slope(spread, seen.value, 0.0)[1] >= 0.0:
        return True, ORIGIN, p
    low, high, weight = 1e-8, 1e4, 1e-2
    for _ in range(13):
        beta, slope = _scale_and_slope(spread, seen.value, weight)
        if beta <= 0.0:
            break
        low, high = (weight, high) if slope < 0.0 else (low, weight)
        weight = math.sqrt(low * high)
    update = updated(p, seen, weight)
    beta = (1.0 + weight) * (1.0 + SLACK) - dot(seen.value, update.pull)
    if beta <= 0.0:
        return False, ORIGIN, p
    return True, update.shift, scaled(beta, update.shape)


@formula
def farthest(p: Matrix, point: Vector) -> float:
    """Bound the distance from a point d to the far side of a 3-D ellipsoid.

    Its square is at most μ + μ dᵀ(μI − P)⁻¹d for every μ above P's largest eigenvalue.
    """
    longest, offset = radius(p), norm(point)
    reach = longest + offset
    if offset > 1e-3 * longest:
        for share in (0.6, 0.2):
            mu = longest * (longest + share * offset)
            whitened = apply(inverse_root(plus(isotropic(mu), -1.0, p)), point)
            reach = min(reach, math.sqrt(mu * (1.0 + dot(whitened, whitened))))
    return reach * (1.0 + SLACK)


@formula
def flattened(p: Shape, axis: Vector) -> Shape:
    """Project the attitude along a unit axis. A zero axis changes nothing."""
    projection = plus(IDENTITY, -1.0, outer(axis, axis))
    return Shape(symmetric(congruent(projection, p.aa)), product(projection, p.ar), p.rr)


@formula
def padded(p: Shape, axis: Vector) -> Shape:
    """Flatten the attitude along an axis, then give it the other two axes' mean width, to keep P definite.

    Points with no attitude along the axis stay inside. A zero axis changes nothing.
    """
    if dot(axis, axis) == 0.0:
        return p
    flat = flattened(p, axis)
    return Shape(plus(flat.aa, 0.5 * trace(flat.aa), outer(axis, axis)), flat.ar, flat.rr)
