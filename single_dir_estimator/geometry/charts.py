"""The chart in which sets are kept, and what a measurement or a change of center does to it.

A state is R = E R̂, Ω = Ω̂ + v. Its coordinates are (g, v), with g the Gibbs vector of E, in world axes.
There a direction measurement is linear, and every remainder is a short rational expression.
"""

import math

from ..compiling.arrays import Record, record
from ..compiling.fields import block_of, put, put_block, put_row, row_of
from ..compiling.jit import formula
from .ellipsoids import ball, minkowski, support
from .enclosures import flatten, widen
from .linear import IDENTITY, Matrix, congruent, hat, outer, plus, radius, times
from .quadratics import MAP, MOTION, RATE, set_identity, transform
from .vectors import ZERO, Vector, across, add, cross, dot, norm, perpendicular, scale, subtract, unit, vector

ATTITUDE_ROUNDING = 1e-14  # rad, added whenever a center is computed
RATE_ROUNDING = 4e-15  # likewise, as a share of the rate

# An affine map, give or take an ellipsoid of attitudes and one of rates.
TRANSITION = record(
    map=MAP,
    attitude_noise=(3, 3),
    rate_noise=(3, 3),
    reach=float,  # bounds ‖g‖ after it
    twist=float,  # bounds g's part after it along any axis that g had no part along before
)


@formula
def observation(predicted: Vector, reference: Vector, tolerance: float) -> tuple[Matrix, Vector]:
    """Return H and y, over `tolerance`, such that ‖y − H g‖ = ‖E m − e‖ √(1 + ‖g‖²/4) exactly.

    m is the measured direction as the center puts it in the world, and e is its reference.
    """
    middle, chord = add(predicted, reference), subtract(predicted, reference)
    normal = cross(middle, chord)  # 2 e × m, and precise however near m is to ±e
    normal = unit(normal) if norm(normal) > 1e-12 else perpendicular(reference)
    along = unit(cross(normal, middle)) if norm(middle) > 1.0 else unit(chord)
    k = 1.0 / tolerance
    return (scale(k, along), scale(0.5 * k * norm(middle), normal), ZERO), (0.0, -k * norm(chord), 0.0)


@formula
def tolerance(bound: float, reach: float) -> float:
    """Bound ‖y − H g‖ for a direction that is right within `bound` and for ‖g‖ ≤ reach."""
    return 2.0 * math.sin(0.5 * min(bound, math.pi)) * math.sqrt(1.0 + 0.25 * reach * reach)


@formula
def kinematic_remainder(reach: float) -> float:
    """Bound ‖ġ − u‖ / ‖u‖ for ‖g‖ ≤ reach, in ġ = u + g×u/2 + g (g·u)/4, whose last terms are orthogonal."""
    return 0.5 * reach * max(1.0, 0.5 * reach)


@formula
def start_transition(move: Record, dimension: int, linear: Matrix, attitudes: float, rates: float) -> None:
    """Make a transition that maps the attitude alone, give or take two balls of these radii."""
    set_identity(move.map, dimension)
    put_block(move.map.matrix, 0, 0, linear)
    put_block(move.attitude_noise, 0, 0, ball(attitudes + ATTITUDE_ROUNDING))
    put_block(move.rate_noise, 0, 0, ball(rates))


@formula
def _perspective(spread: Matrix, c: Vector, divisor: float) -> float:
    """Bound |1/(1 + η) − 1| for η = x·c / (4 divisor), with x in the ellipsoid `spread`."""
    eta = support(spread, c) / (4.0 * divisor)
    return eta / (1.0 - eta) if eta < 1.0 else math.inf


@formula
def recentering(move: Record, ellipsoid: Record, speed: float) -> None:
    """Make the transition that moves the chart's origin, which turns at `speed`, to an ellipsoid's center.

    For the center's attitude c, x = g − c and D = 1 + ‖c‖²/4, the new coordinate is (x + c×x/2) / (D +
    x·c/4).
    """
    center, spread = ellipsoid.center, block_of(ellipsoid.matrix, 0, 0)
    c, a = vector(center), radius(spread)
    divisor = 1.0 + 0.25 * dot(c, c)
    missed = a * _perspective(spread, c, divisor)
    linear = times(1.0 / divisor, plus(IDENTITY, 0.5, hat(c)))
    rounding = RATE_ROUNDING * (speed + norm(vector(center, RATE)))
    start_transition(move, ellipsoid.dimension, linear, missed, rounding)
    for i in range(ellipsoid.dimension):
        move.map.offset[i] = -center[i] / divisor if i < RATE else -center[i]
    move.reach, move.twist = a + missed, 0.5 * a * norm(c) + missed


@formula
def recharting(move: Record, ellipsoid: Record, c: Vector, rate: Vector) -> None:
    """Make the transition that moves the chart's origin to (c, rate), away from a centered ellipsoid.

    The new coordinate is −c + (I + ĉ/2 + c cᵀ/4) g / (1 + g·c/4).
    """
    spread = block_of(ellipsoid.matrix, 0, 0)
    a, stretch = radius(spread), 1.0 + 0.25 * dot(c, c)
    missed = stretch * a * _perspective(spread, c, 1.0)
    linear = plus(plus(IDENTITY, 0.5, hat(c)), 0.25, outer(c, c))
    start_transition(move, ellipsoid.dimension, linear, missed, RATE_ROUNDING * norm(rate))
    for i in range(3):
        move.map.offset[i], move.map.offset[RATE + i] = -c[i], -rate[i]
    move.reach, move.twist = norm(c) + stretch * a + missed, 0.5 * a * norm(c) + missed


@formula
def untwist(move: Record, axis: Vector, dimension: int) -> None:
    """Make a transition go from swing to swing about a unit axis. A zero axis changes nothing.

    E is a swing σ ⊥ e followed by a twist ψ about e, so g = ψ e + σ + ψ e×σ/2, and the swing is within
    reach · twist / 2 of g's part across the axis.
    """
    if dot(axis, axis) == 0.0:
        return
    f, offset = move.map.matrix, move.map.offset
    put(offset, across(vector(offset), axis))
    for j in range(dimension):
        f[0, j], f[1, j], f[2, j] = across((f[0, j], f[1, j], f[2, j]), axis)
    for i in range(MOTION):
        put_row(f, i, 0, across(row_of(f, i, 0), axis))
    flat = congruent(plus(IDENTITY, -1.0, outer(axis, axis)), block_of(move.attitude_noise, 0, 0))
    missed = ball(0.5 * move.reach * move.twist + ATTITUDE_ROUNDING)
    put_block(move.attitude_noise, 0, 0, minkowski(flat, missed))


@formula
def carry(ellipsoid: Record, move: Record, axis: Vector) -> None:
    """Enclose all that a transition makes of an ellipsoid. Any axis untwists the transition first."""
    untwist(move, axis, ellipsoid.dimension)
    transform(ellipsoid, move.map)
    flatten(ellipsoid, axis, 1.0)
    widen(ellipsoid, block_of(move.attitude_noise, 0, 0), block_of(move.rate_noise, 0, 0))
