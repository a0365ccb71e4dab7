"""The chart in which sets are kept, and what a measurement or a change of center does to it.

A state is R = E R̂, Ω = Ω̂ + v. Its coordinates are (g, v), with g the Gibbs vector of E, in world axes.
There a direction measurement is linear, and every remainder is a short rational expression.
"""

import math
from typing import NamedTuple

from .._jit import formula
from .blocks import ORIGIN, Map, Point
from .ellipsoids import Observation, ball, minkowski
from .linear import (
    IDENTITY,
    ZERO,
    ZEROS,
    Matrix,
    Vector,
    across,
    add,
    add_scaled,
    apply,
    congruent,
    cross,
    dot,
    hat,
    norm,
    outer,
    perpendicular,
    plus,
    product,
    radius,
    scale,
    subtract,
    times,
    unit,
)

ATTITUDE_ROUNDING = 1e-14  # rad, added whenever a center is computed


class Transition(NamedTuple):
    """x ↦ map · x + offset, give or take a ball and an ellipsoid of attitudes, and an ellipsoid of rates."""

    map: Map
    offset: Point
    attitude_radius: float
    attitude_shape: Matrix
    rate_shape: Matrix


@formula
def attitude_remainder(move: Transition) -> Matrix:
    """A transition's ball and ellipsoid of attitudes, as one."""
    return minkowski(ball(move.attitude_radius), move.attitude_shape)


@formula
def observation(predicted: Vector, reference: Vector, tolerance: float) -> Observation:
    """Return H and y, over `tolerance`, such that ‖y − H g‖ = ‖E m − e‖ √(1 + ‖g‖²/4) exactly.

    m is the measured direction as the center puts it in the world, and e is its reference.
    """
    middle, chord = add(predicted, reference), subtract(predicted, reference)
    normal = cross(middle, chord)  # 2 e × m, and precise however near m is to ±e
    normal = unit(normal) if norm(normal) > 1e-12 else perpendicular(reference)
    along = unit(cross(normal, middle)) if norm(middle) > 1.0 else unit(chord)
    k = 1.0 / tolerance
    return Observation(
        (scale(k, along), scale(0.5 * k * norm(middle), normal), ZERO), (0.0, -k * norm(chord), 0.0)
    )


@formula
def tolerance(bound: float, reach: float) -> float:
    """Bound ‖y − H g‖ for a direction that is right within `bound` and for ‖g‖ ≤ reach."""
    return 2.0 * math.sin(0.5 * min(bound, math.pi)) * math.sqrt(1.0 + 0.25 * reach * reach)


@formula
def _perspective(spread: Matrix, c: Vector, divisor: float) -> float:
    """Bound |1/(1 + η) − 1| for η = x·c / (4 divisor), with x in the ellipsoid `spread`."""
    eta = math.sqrt(max(dot(c, apply(spread, c)), 0.0)) / (4.0 * divisor)
    return eta / (1.0 - eta) if eta < 1.0 else math.inf


@formula
def recentering(center: Point, spread: Matrix) -> Transition:
    """Move the chart's origin to the center c of a set whose attitudes have the shape `spread`.

    With x = g − c and D = 1 + ‖c‖²/4, the new coordinate is (x + c×x/2) / (D + x·c/4).
    """
    c = center.attitude
    divisor = 1.0 + 0.25 * dot(c, c)
    linear = times(1.0 / divisor, plus(IDENTITY, 0.5, hat(c)))
    return Transition(
        Map(linear, ZEROS, ZEROS, IDENTITY),
        Point(scale(-1.0 / divisor, c), scale(-1.0, center.rate)),
        radius(spread) * _perspective(spread, c, divisor) + ATTITUDE_ROUNDING,
        ZEROS,
        ZEROS,
    )


@formula
def recharting(origin: Point, spread: Matrix) -> Transition:
    """Move the chart's origin to c, away from a set that is centered on the present origin.

    The new coordinate is −c + (I + ĉ/2 + c cᵀ/4) g / (1 + g·c/4).
    """
    c = origin.attitude
    linear = plus(plus(IDENTITY, 0.5, hat(c)), 0.25, outer(c, c))
    return Transition(
        Map(linear, ZEROS, ZEROS, IDENTITY),
        Point(scale(-1.0, c), scale(-1.0, origin.rate)),
        (1.0 + 0.25 * dot(c, c)) * radius(spread) * _perspective(spread, c, 1.0) + ATTITUDE_ROUNDING,
        ZEROS,
        ZEROS,
    )


@formula
def swing(g: Vector, axis: Vector) -> Vector:
    """The σ ⊥ axis for which E is σ followed by a twist ψ about the axis: g = ψ e + σ + ψ e×σ/2."""
    twist = dot(g, axis)
    return scale(
        1.0 / (1.0 + 0.25 * twist * twist), add_scaled(across(g, axis), -0.5 * twist, cross(axis, g))
    )


@formula
def untwisted(move: Transition, axis: Vector, reach: float, twist: float) -> Transition:
    """Make a transition go from swing to swing, given ‖g‖ ≤ reach and |g·axis| ≤ twist after it.

    The swing is within reach · twist / 2 of g's part across the axis. A zero axis changes nothing.
    """
    if dot(axis, axis) == 0.0:
        return move
    flat, m = plus(IDENTITY, -1.0, outer(axis, axis)), move.map
    return Transition(
        Map(product(flat, product(m.aa, flat)), product(flat, m.ar), product(m.ra, flat), m.rr),
        Point(across(move.offset.attitude, axis), move.offset.rate),
        move.attitude_radius + 0.5 * reach * twist,
        congruent(flat, move.attitude_shape),
        move.rate_shape,
    )


@formula
def drifting(jacobian: Map, attitude_radius: float, rate_shape: Matrix) -> Transition:
    """The transition of a step in time, which keeps the center at the origin."""
    return Transition(jacobian, ORIGIN, attitude_radius + ATTITUDE_ROUNDING, ZEROS, rate_shape)


@formula
def kinematic_remainder(reach: float) -> float:
    """Bound ‖ġ − u‖ / ‖u‖ for ‖g‖ ≤ reach, in ġ = u + g×u/2 + g (g·u)/4, whose last terms are orthogonal."""
    return 0.5 * reach * max(1.0, 0.5 * reach)
