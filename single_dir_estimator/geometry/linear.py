"""3×3 matrices as tuples of vectors."""

import math
from typing import Any

from ..compiling.jit import formula
from .vectors import ZERO, Vector, add_scaled, cross, dot, scale, vector

Matrix = tuple[Vector, Vector, Vector]  # by rows

ZEROS: Matrix = (ZERO, ZERO, ZERO)
IDENTITY: Matrix = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


def matrix(rows: Any) -> Matrix:
    return vector(rows[0]), vector(rows[1]), vector(rows[2])


@formula
def diagonal(a: Vector) -> Matrix:
    return (a[0], 0.0, 0.0), (0.0, a[1], 0.0), (0.0, 0.0, a[2])


@formula
def isotropic(k: float) -> Matrix:
    """k I."""
    return diagonal((k, k, k))


@formula
def hat(a: Vector) -> Matrix:
    """The matrix of b ↦ a × b."""
    return (0.0, -a[2], a[1]), (a[2], 0.0, -a[0]), (-a[1], a[0], 0.0)


@formula
def outer(a: Vector, b: Vector) -> Matrix:
    return scale(a[0], b), scale(a[1], b), scale(a[2], b)


@formula
def transpose(m: Matrix) -> Matrix:
    return (m[0][0], m[1][0], m[2][0]), (m[0][1], m[1][1], m[2][1]), (m[0][2], m[1][2], m[2][2])


@formula
def apply(m: Matrix, a: Vector) -> Vector:
    """M a."""
    return dot(m[0], a), dot(m[1], a), dot(m[2], a)


@formula
def apply_transposed(m: Matrix, a: Vector) -> Vector:
    """Mᵀ a."""
    return add_scaled(add_scaled(scale(a[0], m[0]), a[1], m[1]), a[2], m[2])


@formula
def product(m: Matrix, n: Matrix) -> Matrix:
    """M N."""
    return apply_transposed(n, m[0]), apply_transposed(n, m[1]), apply_transposed(n, m[2])


@formula
def congruent(m: Matrix, p: Matrix) -> Matrix:
    """M P Mᵀ."""
    return product(product(m, p), transpose(m))


@formula
def plus(m: Matrix, k: float, n: Matrix) -> Matrix:
    """M + k N."""
    return add_scaled(m[0], k, n[0]), add_scaled(m[1], k, n[1]), add_scaled(m[2], k, n[2])


@formula
def times(k: float, m: Matrix) -> Matrix:
    return scale(k, m[0]), scale(k, m[1]), scale(k, m[2])


@formula
def trace(m: Matrix) -> float:
    return m[0][0] + m[1][1] + m[2][2]


@formula
def inner(m: Matrix, n: Matrix) -> float:
    """tr(Mᵀ N)."""
    return dot(m[0], n[0]) + dot(m[1], n[1]) + dot(m[2], n[2])


@formula
def determinant(m: Matrix) -> float:
    return dot(m[0], cross(m[1], m[2]))


@formula
def inverse(m: Matrix) -> Matrix:
    """M⁻¹ by cofactors, for a matrix that is well conditioned."""
    cofactors = cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1])
    return times(1.0 / dot(m[0], cofactors[0]), transpose(cofactors))


@formula
def inverse_root(p: Matrix) -> Matrix:
    """L⁻¹, where P = L Lᵀ is Cholesky's factoring: stable for any positive definite P."""
    a = 1.0 / math.sqrt(p[0][0])
    l10, l20 = p[1][0] * a, p[2][0] * a
    b = 1.0 / math.sqrt(p[1][1] - l10 * l10)
    l21 = (p[2][1] - l20 * l10) * b
    c = 1.0 / math.sqrt(p[2][2] - l20 * l20 - l21 * l21)
    m10 = -l10 * a * b
    return (a, 0.0, 0.0), (m10, b, 0.0), (-(l20 * a + l21 * m10) * c, -l21 * b * c, c)


@formula
def largest_eigenvalue(p: Matrix) -> float:
    """Of a symmetric matrix, by the cubic's trigonometric solution, rounded up."""
    mean = trace(p) / 3.0
    deviation = plus(p, -mean, IDENTITY)
    spread = math.sqrt(inner(deviation, deviation) / 6.0)
    if spread == 0.0:
        return mean
    # The root rises with the cosine, and steeply near -1, so that is where the margin goes.
    cosine = 0.5 * determinant(times(1.0 / spread, deviation)) + 1e-13
    return mean + 2.0 * spread * math.cos(math.acos(max(-1.0, min(1.0, cosine))) / 3.0)


@formula
def radius(p: Matrix) -> float:
    """The longest semi-axis of the ellipsoid with shape P."""
    return math.sqrt(max(largest_eigenvalue(p), 0.0))
