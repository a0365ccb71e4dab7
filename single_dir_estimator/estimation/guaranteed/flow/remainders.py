"""Bounds on the motion during one step, and on all that the step's linear part leaves out.

docs/derivation.md derives each, in the letters that are given here.
"""

import math

from ....compiling.arrays import Record, record
from ....compiling.fields import block_of
from ....compiling.jit import formula
from ....geometry.charts import ATTITUDE_ROUNDING, RATE_ROUNDING, kinematic_remainder
from ....geometry.linear import apply
from ....geometry.vectors import norm, vector
from .constants import SCALE, SCALE_VALUE

# Each holds throughout the step.
BOUNDS = record(
    duration=float,  # h
    # The center: ‖Ω̂⁽ᵏ⁾‖ ≤ k! ω νᵏ, ‖R̂⁽ᵏ⁾‖ ≤ k! νᵏ, and ‖Ω̂⁽ᵏ⁺¹⁾‖ ≤ (k + 1)! α νᵏ.
    speed=float,  # ω
    frequency=float,  # ν
    acceleration=float,  # α
    momentum=float,  # H: the wheels' k-th derivative is at most k! H νᵏ.
    top_speed=float,  # ‖Ω̂‖ itself, which may be well below ω
    # The linear part.
    by_rate=float,  # φ ≥ ‖F‖
    by_attitude=float,  # Γ ≥ ‖G‖
    by_constants=float,  # Ξ ≥ ‖C θ‖
    # The cell.
    attitude=float,  # a ≥ ‖g‖
    rate=float,  # r ≥ ‖v‖
    attitude_slope=float,  # ‖ġ‖
    rate_slope=float,  # V ≥ ‖v̇‖
    linear_slope=float,  # v₁, of the linear part alone
    curvature=float,  # the acceleration that the potentials add to their linear part
    torque=float,  # T: all that is unknown, and all that is of second order in the constants
)


@formula
def bound_center(loads: Record, cell: Record, turn: float, bounds: Record) -> None:
    """Set ω, ν, α and H for a step with ν h ≤ turn."""
    constants = cell.constants
    c, wheel_torque = abs(constants.values[SCALE_VALUE]), norm(vector(loads.momentum_rate))
    known = c * norm(apply(block_of(constants.inverse, 0, 0), vector(loads.torque)))
    forcing = loads.tidal + loads.magnetic + (1.0 + turn) * loads.pulled + known
    slowest = math.sqrt(max(forcing, c * wheel_torque / constants.least))
    speed = max(norm(vector(cell.rate)) / (1.0 - turn), slowest, 1e-12)
    bounds.speed, bounds.momentum = speed, loads.momentum_size + wheel_torque / speed
    nutation = c * bounds.momentum / constants.least
    bounds.acceleration = (constants.coupling * speed + nutation) * speed + forcing
    bounds.frequency = max(speed + loads.turn_rate, bounds.acceleration / speed)
    bounds.by_rate = 2.0 * constants.coupling * speed + nutation


@formula
def _bound_linear_part(loads: Record, constants: Record, bounds: Record) -> None:
    applied = bounds.momentum * bounds.speed + norm(vector(loads.torque)) + loads.supplied
    torque = loads.inertia_range * (bounds.speed**2 + loads.tide_size**2) + constants.radii[SCALE] * applied
    torque += loads.moment_error * loads.field_size
    bounds.by_constants = torque / constants.least + constants.feedback * bounds.acceleration
    bounds.by_attitude = 2.0 * loads.tidal + loads.magnetic + loads.pulled


@formula
def _bound_slopes(body: Record, loads: Record, constants: Record, first_tilt: float, bounds: Record) -> None:
    """Bound ġ and v̇, and their parts, given a and r."""
    h, a, r, speed = bounds.duration, bounds.attitude, bounds.rate, bounds.top_speed
    bounds.attitude_slope = (r + loads.rate_error) * (1.0 + 0.25 * a * a)
    tilt = min(a, first_tilt + h * (bounds.attitude_slope + a * loads.turn_rate))  # ‖g × b‖ over b's size
    tolerance = loads.largest_scale * body.inertia_error
    feedback = constants.feedback + tolerance / constants.least

    curvature = 2.0 * loads.tidal * a * a + 0.5 * loads.magnetic * tilt * a + loads.unknown_acceleration
    curvature += loads.pulled * (a * a * (0.5 + a / 12.0) + (1.0 + feedback) * (bounds.frequency * h) ** 2)
    torque = loads.unknown_torque + loads.moment_error * loads.field_size * tilt
    torque += loads.inertia_range * (r * (2.0 * speed + r) + 2.0 * loads.tide_size**2 * a)
    torque += constants.radii[SCALE] * (loads.momentum_size * r + loads.supplied * a)
    torque += tolerance * (bounds.acceleration + (speed + r) ** 2 + loads.tide_size**2)
    momentum = body.true_greatest * (speed + r) + loads.momentum_size
    torque += loads.largest_scale * momentum * loads.rate_error

    bounds.linear_slope = bounds.by_rate * r + bounds.by_attitude * a + bounds.by_constants
    direct = bounds.linear_slope + constants.coupling * r * r + curvature + torque / constants.least
    bounds.rate_slope = direct / (1.0 - feedback) if feedback < 1.0 else math.inf
    bounds.curvature, bounds.torque = curvature, torque + tolerance * bounds.rate_slope


@formula
def bound_cell(
    body: Record, loads: Record, cell: Record, first: tuple[float, float, float], bounds: Record
) -> bool:
    """Raise a and r from their first values until the fastest growth that they allow stays below them.

    `first` is a, r and the tilt at the step's start. Return whether that came to an end.
    """
    (a0, r0, tilt), h = first, bounds.duration
    bounds.top_speed = min(bounds.speed, norm(vector(cell.rate)) + h * bounds.acceleration)
    _bound_linear_part(loads, cell.constants, bounds)
    bounds.attitude, bounds.rate = a0, r0
    for _ in range(12):
        _bound_slopes(body, loads, cell.constants, tilt, bounds)
        a_growth, r_growth = h * bounds.attitude_slope, h * bounds.rate_slope
        if a0 + a_growth < bounds.attitude and r0 + r_growth < bounds.rate:
            return True
        bounds.attitude, bounds.rate = a0 + 1.2 * a_growth + 1e-15, r0 + 1.2 * r_growth + 1e-15
    return False


@formula
def _heun_error(bounds: Record) -> tuple[float, float, float]:
    """Bound Heun's error in g and in v, and ‖v̈‖. gₖ and vₖ bound the linear motion's k-th derivatives."""
    h, a, r, omega, nu = bounds.duration, bounds.attitude, bounds.rate, bounds.speed, bounds.frequency
    phi, gamma, xi, v1 = bounds.by_rate, bounds.by_attitude, bounds.by_constants, bounds.linear_slope
    g2 = omega * r + v1
    v2 = phi * (nu * r + v1) + gamma * (3.0 * nu * a + r) + 2.0 * nu * xi
    g3 = 2.0 * omega * (nu * r + v1) + v2
    v3 = phi * (2.0 * nu * (nu * r + v1) + v2) + gamma * (6.0 * nu * (2.0 * nu * a + r) + g2)
    v3 += 6.0 * nu * nu * xi
    cube = h * h * h
    return cube * (g3 / 12.0 + v2 / 4.0), cube * (v3 / 12.0 + (phi * v2 + gamma * g2) / 4.0), v2


@formula
def leftovers(
    body: Record, loads: Record, constants: Record, bounds: Record, tail: float, linear_change: float
) -> tuple[float, float]:
    """Bound what a step leaves out of g and of v, besides the torque T and the quadratic terms at its start.

    `tail` is (ν h)ᵏ for the first power k that the center's series lacks. `linear_change` bounds how far the
    step's map moves v, and may be infinite.
    """
    h, a, r, phi, gamma = bounds.duration, bounds.attitude, bounds.rate, bounds.by_rate, bounds.by_attitude
    slip = loads.rate_error * (1.0 + 0.25 * a * a)
    # How far the true motion strays from the linear one, and what the linear terms make of that.
    g_forcing = kinematic_remainder(a) * r + slip
    v_forcing = constants.coupling * r * r + bounds.curvature + bounds.torque / constants.least
    v_forcing += constants.feedback * bounds.rate_slope
    v_stray = h * (v_forcing + 0.5 * gamma * h * g_forcing) / (1.0 - 0.5 * phi * h - 0.25 * gamma * h * h)
    g_stray = h * (g_forcing + 0.5 * v_stray)
    g_fed, v_fed = 0.5 * h * v_stray, 0.5 * h * (phi * v_stray + gamma * g_stray)

    g_heun, v_heun, v2 = _heun_error(bounds)
    g_center = 1.05 * tail * (bounds.speed / bounds.frequency * (1.0 + 0.25 * a * a) + 0.5 * h * r)
    v_center = 1.05 * tail * (bounds.speed + 1.5 * h * bounds.linear_slope)
    conditioning = (body.true_greatest / constants.least) ** 2
    v_rounding = RATE_ROUNDING * (bounds.speed + r + conditioning * h * bounds.acceleration)

    # How the quadratic terms change as g, v and u = R̂ v move on, and the inertia's error times v's change.
    change = min(h * bounds.rate_slope, linear_change + v_heun + v_center + 0.5 * h * h * v2 + v_stray)
    g_changed = 0.25 * h * (h * bounds.attitude_slope * r + a * (h * bounds.top_speed * r + change))
    v_changed = (h * constants.coupling * r + constants.feedback) * change
    g_left = h * (0.25 * a * a * r + slip) + g_fed + g_heun + g_center + g_changed + ATTITUDE_ROUNDING
    return g_left, h * bounds.curvature + v_fed + v_heun + v_center + v_changed + v_rounding
