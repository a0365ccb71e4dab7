"""One step of a set under Euler's equation. docs/guarantee.md derives each bound, in these letters."""

import math

from .._jit import formula
from ..geometry.blocks import ORIGIN, Map, Shape
from ..geometry.charts import ATTITUDE_ROUNDING, Transition, kinematic_remainder
from ..geometry.ellipsoids import ball, crossed, minkowski
from ..geometry.linear import IDENTITY, Matrix, Vector, congruent, norm, plus, product, times, transpose
from ..geometry.rotations import to_matrix
from . import taylor
from .body import (
    SUPPLIED,
    Body,
    Field,
    field_slope,
    gyroscopic_slope,
    modelled_field,
    unknown_torque,
)
from .step import State, Step, next_time

# A step's length as ν h. Wide sets take long steps, since their curvature outweighs the step's error.
FINEST_TURN, COARSEST_TURN = 0.06, 0.2
_RATE_ROUNDING = 4e-15  # relative, in each step


@formula
def jacobian(body: Body, field: Field, start: State, end: State) -> Map:
    """Heun's rule for ẋ = A x, with A = [[0, R], [G, F]]: I + h (A₀ + A₁ (I + h A₀)) / 2."""
    h, r0, r1 = end.time - start.time, to_matrix(start.attitude), to_matrix(end.attitude)
    f0, f1 = gyroscopic_slope(body, start.rate), gyroscopic_slope(body, end.rate)
    g0, g1 = field_slope(body, field, start.time, r0), field_slope(body, field, end.time, r1)
    euler = plus(IDENTITY, h, f0)
    return Map(
        plus(IDENTITY, 0.5 * h * h, product(r1, g0)),
        times(0.5 * h, plus(r0, 1.0, product(r1, euler))),
        times(0.5 * h, plus(plus(g0, 1.0, g1), h, product(f1, g0))),
        plus(IDENTITY, 0.5 * h, plus(plus(f0, 1.0, product(f1, euler)), h, product(g1, r0))),
    )


@formula
def jacobian_error(c: float, gamma: float, nu: float, h: float, a: float, r: float) -> tuple[float, float]:
    """Bound the error of Heun's rule, for ‖F‖ ≤ c ν, ‖G‖ ≤ γ, ‖g‖ ≤ a and ‖v‖ ≤ r.

    gₖ and vₖ bound the k-th derivatives of the linear motion.
    """
    v1 = c * nu * r + gamma * a
    g2 = nu * r + v1
    v2 = c * nu * g2 + gamma * (3.0 * nu * a + r)
    g3 = 2.0 * nu * g2 + v2
    v3 = c * nu * g3 + gamma * (12.0 * nu * nu * a + 6.0 * nu * r + g2)
    return h**3 * (g3 / 12.0 + v2 / 4.0), h**3 * (v3 / 12.0 + (c * nu * v2 + gamma * g2) / 4.0)


@formula
def curvature(body: Body, field: Field, a: float) -> float:
    """Bound the potential's acceleration beyond its linear term for ‖g‖ ≤ a; all of it if not modelled."""
    potential = field.strength * field.degree * a * a * (0.5 * field.degree + a / 12.0)
    return potential + (body.field.strength - field.strength)


@formula
def _extent(
    body: Body, field: Field, torque: Vector, nu: float, h: float, a0: float, r0: float
) -> tuple[float, float]:
    """Return a and r that hold over the whole step: those that the fastest growth under them stays below."""
    a, r = a0, r0
    for _ in range(12):
        linear = 2.0 * body.coupling * nu * r + field.strength * field.degree * a
        pushed = body.coupling * r * r + curvature(body, field, a)
        pushed += unknown_torque(body, torque, nu + r) / body.least
        a_growth, r_growth = h * r * (1.0 + 0.25 * a * a), h * (linear + pushed)
        if a0 + a_growth < a and r0 + r_growth < r:
            return a, r
        a, r = a0 + 1.2 * a_growth + 1e-15, r0 + 1.2 * r_growth + 1e-15
    return math.inf, math.inf


@formula
def _turn(body: Body, field: Field, torque: Vector, rate: Vector, r: float) -> float:
    nu = taylor.frequency(body, field, torque, rate, FINEST_TURN)
    turn = min(max(FINEST_TURN, math.sqrt(0.1 * r / nu)), COARSEST_TURN)
    if field.kind == SUPPLIED and field.strength > 0.0:
        return min(turn, max(math.sqrt(0.05 * nu * r / field.strength), 0.005))
    return turn


@formula
def step(
    body: Body, torque: Vector, start: State, until: float, axis: Vector, shape: Shape, a0: float, r0: float
) -> Step:
    """Go one step toward `until` with a set of this shape, in which ‖g‖ ≤ a0 and ‖v‖ ≤ r0."""
    field = modelled_field(body.field, axis)
    turn = _turn(body, field, torque, start.rate, r0)
    nu = taylor.frequency(body, field, torque, start.rate, turn)
    time = next_time(start.time, until, min(0.99 * turn / nu, 0.1 / r0))
    h = time - start.time
    order, excess = 2, 20.0 * nu / r0  # Add terms until the series is 20 times better than the Jacobian.
    while excess > 1.0 and order < 12:
        order, excess = order + 1, excess * nu * h
    attitude, rate = taylor.advance(body, field, torque, start.time, start.attitude, start.rate, h, order)
    end = State(time, attitude, rate)

    a, r = _extent(body, field, torque, nu, h, a0, r0) if 0.0 < nu * h <= turn else (math.inf, math.inf)
    unknown = unknown_torque(body, torque, nu + r)
    g_ball, v_ball = _leftovers(body, field, unknown, nu, h, order, a, r)
    g_shape, v_shape = _quadratic_terms(body, to_matrix(start.attitude), shape, h)
    # Those are the terms at the step's start. These cover their change, as g, v and u = R̂ v move on.
    g_travel, v_travel = h * r * (1.0 + 0.25 * a * a), r - r0
    g_ball += 0.25 * h * (g_travel * r + a * (nu * h * r + v_travel))
    v_ball += h * body.coupling * r * v_travel

    pushed = times((h * unknown * body.response) ** 2, body.response_shape)
    rates = minkowski(minkowski(v_shape, ball(v_ball)), pushed)
    move = Transition(jacobian(body, field, start, end), ORIGIN, g_ball + ATTITUDE_ROUNDING, g_shape, rates)
    return Step(end, move, a + g_ball if math.isfinite(norm(rate)) else math.inf, g_travel + g_ball)


@formula
def _quadratic_terms(body: Body, attitude: Matrix, p: Shape, h: float) -> tuple[Matrix, Matrix]:
    """Enclose h g × R̂v / 2 and h J⁻¹(Jv × v) over a set. A long, thin set makes these thin too."""
    kinematic = crossed(Shape(p.aa, product(p.ar, transpose(attitude)), congruent(attitude, p.rr)))
    gyroscopic = crossed(Shape(congruent(body.inertia, p.rr), product(body.inertia, p.rr), p.rr))
    return times(0.25 * h * h, kinematic), times(h * h, congruent(body.inverse, gyroscopic))


@formula
def _leftovers(
    body: Body, field: Field, unknown: float, nu: float, h: float, order: int, a: float, r: float
) -> tuple[float, float]:
    """Bound what `jacobian` leaves out of g and of v, besides the quadratic terms and the unknown torque."""
    c, gamma, bent = 2.0 * body.coupling, field.strength * field.degree, kinematic_remainder(a) * r
    # How far the true motion strays from the linear one, and what the linear terms make of that.
    pushed = body.coupling * r * r + curvature(body, field, a) + unknown / body.least
    v_stray = h * (pushed + gamma * h * bent) / (1.0 - c * nu * h - gamma * h * h)
    g_stray = h * (bent + 0.5 * v_stray)
    g_fed, v_fed = 0.5 * h * v_stray, 0.5 * h * (c * nu * v_stray + gamma * g_stray)

    g_heun, v_heun = jacobian_error(c, gamma, nu, h, a, r)
    g_center, v_center = taylor.truncation(field, nu, h, order)
    g_moved = g_center * (1.01 * (1.0 + 0.25 * a * a) + 0.5 * h * r)
    v_moved = v_center * (1.0 + 0.5 * h * c * r) + 1.5 * h * gamma * g_center * a + _RATE_ROUNDING * nu
    return (
        0.25 * h * a * a * r + g_fed + g_heun + g_moved,
        h * curvature(body, field, a) + v_fed + v_heun + v_moved,
    )
