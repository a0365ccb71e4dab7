"""Ellipsoids {x : xᵀP⁻¹x ≤ 1} in three dimensions. docs/derivation.md says why each enclosure holds."""

import math

from ..compiling.arrays import Floats
from ..compiling.jit import formula
from .linear import IDENTITY, Matrix, apply, inverse_root, isotropic, plus, radius, times, trace, transpose
from .vectors import Vector, cross, dot, norm, perpendicular, subtract

ROUNDING = 1e-12  # Each operation adds this share of the diagonal, more than all that rounding can take.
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
def support(p: Matrix, way: Vector) -> float:
    """Bound way·x over an ellipsoid."""
    return math.sqrt(abs(dot(way, apply(p, way))) + ROUNDING * trace(p) * dot(way, way))


@formula
def square_across(p: Matrix, axis: Vector) -> float:
    """The squared longest semi-axis of an ellipsoid's shadow along a unit axis."""
    first = perpendicular(axis)
    second = cross(axis, first)
    a, b, mixed = dot(first, apply(p, first)), dot(second, apply(p, second)), dot(first, apply(p, second))
    return 0.5 * (a + b) + math.hypot(0.5 * (a - b), mixed)


@formula
def whole_angle(tilt: float, twist: float) -> float:
    """The angle θ of a swing and a twist together: cos(θ/2) = cos(tilt/2) cos(twist/2)."""
    sine = math.hypot(math.sin(0.5 * twist), math.cos(0.5 * twist) * math.sin(0.5 * tilt))
    return 2.0 * math.atan2(sine, math.cos(0.5 * tilt) * math.cos(0.5 * twist))


@formula
def put_cylinder(shape: Floats, along: Vector, length: float, width: float, rate_bound: float) -> None:
    """Fill a 6×6 shape around a cylinder of attitudes and a ball of rates. Each bound gets a third."""
    for i in range(3):
        for j in range(3):
            shape[i, j] = 3.0 * (length**2 - width**2) * (along[i] * along[j])
            shape[i, 3 + j] = shape[3 + i, j] = shape[3 + i, 3 + j] = 0.0
        shape[i, i] += 3.0 * width**2
        shape[3 + i, 3 + i] = 3.0 * rate_bound**2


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
