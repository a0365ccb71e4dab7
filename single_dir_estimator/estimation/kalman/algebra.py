"""The Kalman filter's two steps, for any number of states. Nothing here knows what a state means."""

import math

from ...compiling.arrays import Floats
from ...compiling.jit import formula
from ...geometry.linear import Matrix
from ...geometry.vectors import Vector

_ROUNDING = 1e-13  # of each variance, kept back in an update so that P stays definite


@formula
def fade(p: Floats, decay: Floats, noise: Floats) -> None:
    """P ← D P D + Q, for diagonal D and Q."""
    for i in range(len(p)):
        factor = decay[i]
        for j in range(len(p)):
            p[i, j] *= factor * decay[j]
        p[i, i] += noise[i]


@formula
def multiply(a: Floats, b: Floats, out: Floats) -> None:
    """out ← A B. It is quick where A has zeros."""
    for i in range(len(a)):
        for j in range(b.shape[1]):
            out[i, j] = 0.0
        for k in range(a.shape[1]):
            factor = a[i, k]
            if factor != 0.0:
                for j in range(b.shape[1]):
                    out[i, j] += factor * b[k, j]


@formula
def row_product(a: Floats, i: int, b: Floats, j: int) -> float:
    """(A Bᵀ)ᵢⱼ."""
    total = 0.0
    for k in range(a.shape[1]):
        total += a[i, k] * b[j, k]
    return total


@formula
def inner(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@formula
def transform(p: Floats, top: Floats, work: Floats) -> None:
    """P ← Φ P Φᵀ, where Φ is the identity but for its first rows, `top`. `work` has their shape."""
    multiply(top, p, work)
    for i in range(len(top)):
        for j in range(len(top), len(p)):
            p[i, j] = p[j, i] = work[i, j]
        for j in range(i + 1):
            p[i, j] = p[j, i] = row_product(work, i, top, j)


@formula
def couple(p: Floats, m: Floats, target: int, source: int) -> None:
    """P ← T P Tᵀ, where T adds M times the states from `source` on to others, from `target` on."""
    for i in range(len(m)):
        row = p[target + i]
        for k in range(m.shape[1]):
            factor, other = m[i, k], p[source + k]
            for j in range(len(p)):
                row[j] += factor * other[j]
    for i in range(len(m)):
        for j in range(i + 1):
            for k in range(m.shape[1]):
                p[target + i, target + j] += m[j, k] * p[target + i, source + k]
            p[target + j, target + i] = p[target + i, target + j]
    for i in range(len(m)):
        for j in range(len(p)):
            p[j, target + i] = p[target + i, j]


@formula
def projected(h: Floats, hp: Floats) -> Matrix:
    """H P Hᵀ, given H and H P with three rows."""
    xy, xz, yz = row_product(h, 0, hp, 1), row_product(h, 0, hp, 2), row_product(h, 1, hp, 2)
    return (
        (row_product(h, 0, hp, 0), xy, xz),
        (xy, row_product(h, 1, hp, 1), yz),
        (xz, yz, row_product(h, 2, hp, 2)),
    )


@formula
def whiten(root: Matrix, rows: Floats) -> None:
    """Multiply three rows by the lower triangle L⁻¹, in place."""
    for j in range(rows.shape[1]):
        x, y, z = rows[0, j], rows[1, j], rows[2, j]
        rows[0, j], rows[1, j] = root[0][0] * x, root[1][0] * x + root[1][1] * y
        rows[2, j] = root[2][0] * x + root[2][1] * y + root[2][2] * z


@formula
def update(x: Floats, p: Floats, gain: Floats, innovation: Vector) -> None:
    """x ← x + Wᵀ z and P ← P − Wᵀ W, where W = L⁻¹ H P, z = L⁻¹ y, and L Lᵀ = H P Hᵀ + R."""
    for i in range(len(p)):
        a, b, c, variance = gain[0, i], gain[1, i], gain[2, i], p[i, i]
        x[i] += a * innovation[0] + b * innovation[1] + c * innovation[2]
        for j in range(len(p)):
            p[i, j] -= a * gain[0, j] + b * gain[1, j] + c * gain[2, j]
        p[i, i] += _ROUNDING * variance


@formula
def log_determinant(root: Matrix) -> float:
    """log det S, given L⁻¹."""
    return -2.0 * math.log(root[0][0] * root[1][1] * root[2][2])
