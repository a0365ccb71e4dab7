"""The quadratic (x − x̂)ᵀP⁻¹(x − x̂) of a state of any small size, under affine maps and scalar updates.

A state is an attitude, a rate, and then any constants. Each operation adds to P's diagonal more than its
rounding can take away, so the computed quadratic is never above the exact one, however badly P is
conditioned. docs/derivation.md has the argument.
"""

import math

from ..compiling.arrays import Record, record
from ..compiling.jit import formula
from .ellipsoids import ROUNDING
from .vectors import Vector

ATTITUDE, RATE, MOTION = 0, 3, 6  # where the attitude and the rate start, and where they end
LARGEST = 15

# x̂ and P, of which the first `dimension` rows and columns are in use.
QUADRATIC = record(dimension=int, center=LARGEST, matrix=(LARGEST, LARGEST), scratch=(LARGEST, LARGEST))

# x ↦ F x + offset. Only the motion's rows of F are kept, since the constants' are those of the identity.
MAP = record(matrix=(MOTION, LARGEST), offset=LARGEST)

# An update by the term (y − h·x)², where h is `row` at three coordinates from `first` on.
UPDATE = record(
    first=int,
    row=3,
    gain=LARGEST,  # K = P h / S
    prior=float,  # bounds hᵀP h
    variance=float,  # S = hᵀP h + 1
    innovation=float,  # y − h·x̂
    sharpness=float,  # Σ hᵢ² Pᵢᵢ, which the rounding of S is in proportion to
)


@formula
def assign(target: Record, factor: float, source: Record) -> None:
    """Copy a quadratic, with P multiplied by a factor. The two may be the same."""
    n, p, q = source.dimension, target.matrix, source.matrix
    target.dimension = n
    for i in range(n):
        target.center[i] = source.center[i]
        for j in range(n):
            p[i, j] = factor * q[i, j]


@formula
def clear(quadratic: Record, dimension: int) -> None:
    quadratic.dimension, p = dimension, quadratic.matrix
    for i in range(dimension):
        quadratic.center[i] = 0.0
        for j in range(dimension):
            p[i, j] = 0.0


@formula
def set_identity(affine: Record, dimension: int) -> None:
    f = affine.matrix
    for j in range(dimension):
        affine.offset[j] = 0.0
        for i in range(MOTION):
            f[i, j] = 1.0 if i == j else 0.0


@formula
def transform(quadratic: Record, affine: Record) -> None:
    """x̂ ← F x̂ + offset, and P ← F P Fᵀ."""
    n, x, p, f = quadratic.dimension, quadratic.center, quadratic.matrix, affine.matrix
    work, moved, spread = quadratic.scratch, MOTION, MOTION + 1  # F P, and then a row for each of these
    for i in range(MOTION):
        value, square = affine.offset[i], 0.0
        for j in range(n):
            total = 0.0
            for k in range(n):
                total += f[i, k] * p[j, k]
            work[i, j] = total
            value += f[i, j] * x[j]
            square += f[i, j] * f[i, j] * p[j, j]
        work[moved, i], work[spread, i] = value, square
    for i in range(MOTION):
        for j in range(i + 1):
            total = 0.0
            for k in range(n):
                total += work[i, k] * f[j, k]
            p[i, j] = p[j, i] = total
        x[i] = work[moved, i]
        p[i, i] += ROUNDING * work[spread, i]
    for j in range(MOTION, n):
        for i in range(MOTION):
            p[i, j] = p[j, i] = work[i, j]
        x[j] += affine.offset[j]
        p[j, j] *= 1.0 + ROUNDING


@formula
def update(quadratic: Record, first: int, row: Vector, value: float, log: Record) -> float:
    """Add (value − h·x)² and complete the square, as Kalman does. Return the constant that is left over."""
    n, x, p, gain = quadratic.dimension, quadratic.center, quadratic.matrix, log.gain
    for i in range(n):
        p[i, i] *= 1.0 + ROUNDING
        gain[i] = p[i, first] * row[0] + p[i, first + 1] * row[1] + p[i, first + 2] * row[2]
    prior, innovation, sharpness = 0.0, value, 0.0
    for i in range(3):
        log.row[i] = row[i]
        prior += row[i] * gain[first + i]
        innovation -= row[i] * x[first + i]
        sharpness += row[i] * row[i] * p[first + i, first + i]
    prior += ROUNDING * sharpness
    share = 1.0 / (prior + 1.0)
    for i in range(n - 1, -1, -1):
        k, pad = gain[i] * share, ROUNDING * p[i, i]
        for j in range(i + 1):
            p[i, j] = p[j, i] = p[i, j] - k * gain[j]
        p[i, i] += pad
        x[i] += k * innovation
        gain[i] = k
    log.first, log.prior, log.variance = first, prior, prior + 1.0
    log.innovation, log.sharpness = innovation, sharpness
    return innovation * innovation * share


@formula
def invert_motion(quadratic: Record) -> float:
    """Leave the inverse of P's motion block in `scratch`, and return that block's log-determinant.

    This is Gauss and Jordan's elimination. It only ever chooses weights, so its rounding does no harm.
    """
    p, work, determinant = quadratic.matrix, quadratic.scratch, 1.0
    for i in range(MOTION):
        for j in range(MOTION):
            work[i, j] = p[i, j]
    for k in range(MOTION):
        determinant *= work[k, k]
        pivot, work[k, k] = 1.0 / work[k, k], 1.0
        for j in range(MOTION):
            work[k, j] *= pivot
        for i in range(MOTION):
            if i != k:
                factor, work[i, k] = work[i, k], 0.0
                for j in range(MOTION):
                    work[i, j] -= factor * work[k, j]
    return math.log(abs(determinant))


@formula
def block_radius(quadratic: Record, first: int, end: int) -> float:
    """Bound the longest semi-axis of some coordinates' own ellipsoid, by λ⁴ ≤ tr P⁴."""
    p, power = quadratic.matrix, 0.0
    for i in range(first, end):
        for j in range(first, end):
            total = 0.0
            for k in range(first, end):
                total += p[i, k] * p[j, k]
            power += total * total
    return power**0.125 * (1.0 + ROUNDING)
