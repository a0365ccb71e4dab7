"""Ellipsoids around sums and intersections of sets of states, each kept as a QUADRATIC that is at most 1."""

import math

from ..compiling.arrays import Record, record
from ..compiling.fields import block_of, put, put_row, row_of
from ..compiling.jit import formula
from .ellipsoids import ROUNDING, SLACK, support
from .linear import IDENTITY, Matrix, apply, apply_transposed, congruent, inner, inverse, plus
from .quadratics import MOTION, QUADRATIC, RATE, UPDATE, assign, invert_motion, update
from .vectors import Vector, across, dot, norm, scale, vector

TRIAL = record(quadratic=QUADRATIC, log=UPDATE)  # room for an update that may be discarded


@formula
def widen(ellipsoid: Record, attitudes: Matrix, rates: Matrix) -> None:
    """Enclose the Minkowski sum of P, an ellipsoid Q of attitudes and an ellipsoid R of rates.

    (1 + s + t)(P + Q/s + R/t) does so for any s, t > 0. These make the motion's volume about the least.
    """
    invert_motion(ellipsoid)
    p, information = ellipsoid.matrix, ellipsoid.scratch
    s = _share(inner(block_of(information, 0, 0), attitudes))
    t = _share(inner(block_of(information, RATE, RATE), rates))
    for i in range(3):
        for j in range(3):
            p[i, j] += (attitudes[i][j] + attitudes[j][i]) * (0.5 / s)
            p[RATE + i, RATE + j] += (rates[i][j] + rates[j][i]) * (0.5 / t)
    for i in range(ellipsoid.dimension):
        p[i, i] *= 1.0 + ROUNDING
    assign(ellipsoid, 1.0 + s + t, ellipsoid)


@formula
def _share(relative_trace: float) -> float:
    share = math.sqrt(abs(relative_trace) / MOTION)
    return share + ROUNDING if share < 1.0 else 1.0


@formula
def is_apart(p: Matrix, rows: Matrix, values: Vector) -> bool:
    """Whether a plane at right angles to y parts the ellipsoid H P Hᵀ from the unit ball around y."""
    distance = norm(values)
    return distance * distance > (distance + support(p, apply_transposed(rows, values))) * (1.0 + SLACK)


@formula
def _best_weight(spread: Matrix, y: Vector) -> float:
    """The weight whose intersection has the least volume, by bisection; zero if none gains."""
    low, high, weight = 1e-8, 1e4, 0.0
    for _ in range(14):
        softened = inverse(plus(IDENTITY, weight, spread))
        residual = apply(softened, y)
        beta = (1.0 + weight) * (1.0 + SLACK) - weight * dot(y, residual)
        slope = MOTION * (1.0 - dot(residual, residual)) - beta * inner(softened, spread)
        if beta <= 0.0 or (weight == 0.0 and slope >= 0.0):
            break
        low, high = (max(low, weight), high) if slope < 0.0 else (low, max(low, weight))
        weight = math.sqrt(low * high)
    return weight


@formula
def weigh_in(
    trial: Record, ellipsoid: Record, first: int, rows: Matrix, values: Vector, weight: float
) -> float:
    """Leave the sum of a quadratic and weight · ‖y − H x‖² in the trial, and return the bound β on it."""
    assign(trial.quadratic, 1.0, ellipsoid)
    root, beta = math.sqrt(weight), (1.0 + weight) * (1.0 + SLACK)
    for i in range(3):
        beta -= update(trial.quadratic, first, scale(root, rows[i]), root * values[i], trial.log)
    return beta


@formula
def intersect(ellipsoid: Record, first: int, rows: Matrix, values: Vector, trial: Record) -> bool:
    """Enclose the part of a centered ellipsoid where ‖y − H x‖ ≤ 1, for three coordinates from `first` on.

    Every weight gives an enclosure, and β ≤ 0 proves that there is no such part. Then the ellipsoid is left
    as it was, and the result is False.
    """
    p = block_of(ellipsoid.matrix, first, first)
    if is_apart(p, rows, values):
        return False
    weight = _best_weight(congruent(rows, p), values)
    if weight > 0.0:
        beta = weigh_in(trial, ellipsoid, first, rows, values, weight)
        if beta <= 0.0:
            return False
        assign(ellipsoid, beta, trial.quadratic)
    return True


@formula
def flatten(quadratic: Record, axis: Vector, padding: float) -> None:
    """Project the attitude along a unit axis, and give it `padding` times the other axes' mean square there.

    Points with no attitude along the axis stay inside, and the padding keeps P definite. A zero axis changes
    nothing.
    """
    if dot(axis, axis) == 0.0:
        return
    n, x, p = quadratic.dimension, quadratic.center, quadratic.matrix
    pad = ROUNDING * (p[0, 0] + p[1, 1] + p[2, 2])
    put(x, across(vector(x), axis))
    for j in range(n):
        p[0, j], p[1, j], p[2, j] = across((p[0, j], p[1, j], p[2, j]), axis)
    for j in range(n):
        put_row(p, j, 0, across(row_of(p, j, 0), axis))
        p[j, j] += pad if j < RATE else ROUNDING * p[j, j]
    width = 0.5 * padding * (p[0, 0] + p[1, 1] + p[2, 2])
    for i in range(3):
        for j in range(i + 1):
            p[i, j] = p[j, i] = p[i, j] + width * axis[i] * axis[j]
