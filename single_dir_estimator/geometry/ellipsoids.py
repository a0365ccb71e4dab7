"""Ellipsoids {x : xᵀP⁻¹x ≤ 1} in three dimensions. docs/derivation.md says why each enclosure holds."""

import math

from ..compiling.jit import formula
from .linear import (
    IDENTITY,
    Matrix,
    Vector,
    apply,
    cross,
    dot,
    inverse_root,
    isotropic,
    norm,
    plus,
    radius,
    subtract,
    times,
    trace,
    transpose,
)

ROUNDING = (
    1e-12  # Each operation adds this share of the diagonal, which outweighs all that rounding can take.
)
SLACK = 1e-9  # A difference of large terms gains this share of the larger.


@formula
def ball(size: float) -> Matrix:
    """The shape of a ball with this radius."""
    return isotropic(size * size)


@formula
def extent(p: Matrix) -> float:
    """The root mean square of the semi-axes, kept above zero."""
    return math.sqrt(abs(trace(p)) / 3.0) + 1e-100


@formula
def minkowski(p: Matrix, q: Matrix) -> Matrix:
    """Enclose the sum of two ellipsoids by (s + t)(P/s + Q/t), with the s and t of the least trace."""
    s, t = extent(p), extent(q)
    return plus(plus(isotropic(ROUNDING * (s + t) ** 2), 1.0 + t / s, p), 1.0 + s / t, q)


@formula
def _tensor_cross(a: Matrix, b: Matrix) -> Matrix:
    """Σ ε(i,k,l) ε(j,m,n) A[k,m] B[l,n]."""
    return (
        subtract(cross(a[1], b[2]), cross(a[2], b[1])),
        subtract(cross(a[2], b[0]), cross(a[0], b[2])),
        subtract(cross(a[0], b[1]), cross(a[1], b[0])),
    )


@formula
def crossed(xx: Matrix, xy: Matrix, yy: Matrix) -> Matrix:
    """Enclose x × y, for (x, y) in the ellipsoid whose shape has these blocks.

    With (x, y) = L z and ‖z‖ ≤ 1, c · (x × y) is a quadratic form in z, so it is at most the form's
    Frobenius norm. That norm's square is cᵀQc, with this Q.
    """
    q = times(0.5, plus(_tensor_cross(xx, yy), -1.0, _tensor_cross(xy, transpose(xy))))
    return plus(q, ROUNDING * trace(xx) * trace(yy), IDENTITY)


@formula
def farthest(p: Matrix, point: Vector) -> float:
    """Bound the distance from a point d to the far side of an ellipsoid.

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
