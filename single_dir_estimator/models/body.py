"""The rigid body and its potential, as the constants that the guaranteed flow needs."""

import math
from typing import NamedTuple

import numpy as np

from .._jit import formula
from ..geometry.linear import (
    ZERO,
    ZEROS,
    Matrix,
    Vector,
    add_scaled,
    apply,
    apply_transposed,
    cross,
    hat,
    matrix,
    norm,
    plus,
    product,
    scale,
    times,
    transpose,
    unit,
    vector,
)
from ..parameters import Parameters
from .callback import Callback, call

FREE, ORBIT, PENDULUM, SUPPLIED = 0.0, 1.0, 2.0, 3.0


class Field(NamedTuple):
    """A potential. Its acceleration's k-th derivative by turns is at most strength · degreeᵏ."""

    kind: float = FREE
    strength: float = 0.0  # rad/s²
    degree: float = 0.0
    torque: float = 0.0  # N m, the most that it exerts on the true body
    depth: float = 0.0  # J, the range of the potential in the frame where it is steady
    orbit_rate: float = 0.0
    first: Vector = ZERO  # ORBIT: outward at time zero. PENDULUM: gravity. Both in the world.
    second: Vector = ZERO  # ORBIT: along the track at time zero. PENDULUM: mass times arm, in the body.
    address: float = 0.0  # SUPPLIED: of the Callback


NO_FIELD = Field()


class Body(NamedTuple):
    inertia: Matrix
    inverse: Matrix
    least: float  # principal moment
    greatest: float
    coupling: float  # κ: ‖J⁻¹(JΩ × Ω)‖ ≤ κ ‖Ω‖²
    torque_bound: float
    inertia_error: float  # kg m², in the spectral norm
    response: float  # root mean square of J⁻¹'s eigenvalues
    response_shape: Matrix  # (J⁻¹ / response)²
    field: Field


def make_body(parameters: Parameters, callback: Callback | None, time_origin: int) -> Body:
    """Gather the constants. The gyro model has no body, and gets a sphere that is never used."""
    dynamics = parameters["model"] == "dynamics"
    inertia = parameters.inertia if dynamics else np.eye(3)
    moments, inverse = np.linalg.eigvalsh(inertia), np.linalg.inv(inertia)
    # In principal axes the components are kᵢ Ωⱼ Ωₗ; Σ Ωⱼ²Ωₗ² ≤ ‖Ω‖⁴/3, and each |Ωⱼ Ωₗ| ≤ ‖Ω‖²/2.
    ratios = np.abs(np.roll(moments, 1) - np.roll(moments, 2)) / moments
    coupling = float(min(ratios.max() / math.sqrt(3.0), np.linalg.norm(ratios) / 2.0)) + 1e-12
    error = float(parameters["body.inertia_tolerance"] * moments[2])
    response = float(np.sqrt(np.mean(moments**-2.0)))

    field = NO_FIELD
    if dynamics and callback is not None:
        bound = float(callback.potential.bound)
        field = Field(SUPPLIED, bound / moments[0], 1.0, bound, math.inf, address=callback.address)
    elif dynamics and parameters["potential.type"] == "gravity_gradient":
        field = _orbit(parameters, coupling, moments[2] - moments[0] + 2.0 * error, time_origin)
    elif dynamics and parameters["potential.type"] == "pendulum":
        gravity = vector(parameters["potential.gravity"])
        arm = scale(parameters["potential.mass"], vector(parameters["potential.center_of_mass"]))
        strength, torque = np.linalg.norm(inverse @ hat(arm), 2) * norm(gravity), norm(arm) * norm(gravity)
        field = Field(PENDULUM, float(strength), 1.0, torque, 2.0 * torque, 0.0, gravity, arm)
    return Body(
        matrix(inertia),
        matrix(inverse),
        float(moments[0]),
        float(moments[2]),
        coupling,
        float(parameters["body.torque_bound"]),
        error,
        response,
        matrix(inverse @ inverse / response**2),
        field,
    )


def _orbit(parameters: Parameters, coupling: float, moment_range: float, time_origin: int) -> Field:
    n = parameters["potential.orbit_rate"]
    normal = scale(math.copysign(1.0, n), vector(parameters["potential.orbit_normal"]))
    along = unit(cross(normal, vector(parameters["potential.orbit_radial"])))
    at_epoch = Field(orbit_rate=abs(n), first=cross(along, normal), second=along)
    radial, along = orbit_axes(at_epoch, time_origin - parameters["potential.epoch"])
    tidal = n * n * moment_range
    return Field(ORBIT, 3.0 * n * n * coupling, 2.0, 1.5 * tidal, 2.0 * tidal, abs(n), radial, along)


@formula
def orbit_axes(field: Field, time: float) -> tuple[Vector, Vector]:
    """The outward and the along-track direction, in the world."""
    cosine, sine = math.cos(field.orbit_rate * time), math.sin(field.orbit_rate * time)
    return (
        add_scaled(scale(cosine, field.first), sine, field.second),
        add_scaled(scale(cosine, field.second), -sine, field.first),
    )


@formula
def gyroscopic_slope(body: Body, rate: Vector) -> Matrix:
    """The Jacobian of Ω ↦ J⁻¹(JΩ × Ω)."""
    return product(body.inverse, plus(hat(apply(body.inertia, rate)), -1.0, product(hat(rate), body.inertia)))


@formula
def field_slope(body: Body, field: Field, time: float, attitude: Matrix) -> Matrix:
    """The Jacobian of the potential's acceleration by a turn in world axes."""
    if field.kind == ORBIT:
        radial = apply_transposed(attitude, orbit_axes(field, time)[0])
        in_body = times(-3.0 * field.orbit_rate**2, product(gyroscopic_slope(body, radial), hat(radial)))
    elif field.kind == PENDULUM:
        stiffness = product(hat(field.second), hat(apply_transposed(attitude, field.first)))
        in_body = product(body.inverse, stiffness)
    elif field.kind == SUPPLIED:
        in_body = product(body.inverse, call(field.address, attitude)[1])
    else:
        return ZEROS
    return product(in_body, transpose(attitude))


@formula
def modelled_field(field: Field, axis: Vector) -> Field:
    """The potential that can be modelled when the twist about an axis (if not zero) is unknown."""
    blind_to_twist = field.kind == PENDULUM and norm(cross(axis, field.first)) <= 1e-15 * norm(field.first)
    return field if norm(axis) == 0.0 or blind_to_twist else NO_FIELD


@formula
def known_acceleration(body: Body, torque: Vector, speed: float) -> float:
    """Bound the model's own ‖Ω̇‖ while ‖Ω‖ ≤ speed."""
    return body.coupling * speed * speed + body.field.strength + norm(apply(body.inverse, torque))


@formula
def unknown_torque(body: Body, torque: Vector, speed: float) -> float:
    """Bound the torque that the model lacks while ‖Ω‖ ≤ speed, the inertia error Δ's share included.

    That share is −Δ Ω̇ − Ω × Δ Ω + 3n² r × Δ r, and Ω̇ holds the unknown torque once more.
    """
    felt = known_acceleration(body, torque, speed) + speed * speed + 3.0 * body.field.orbit_rate**2
    return (body.torque_bound + body.inertia_error * felt) / (1.0 - body.inertia_error / body.least)
