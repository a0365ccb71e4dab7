"""What is known of the rate whatever the attitude. It outlasts any gap, and every search starts from it."""

import math
from typing import NamedTuple

from ..._jit import formula
from ...geometry.linear import ZERO, Vector, apply, dot, norm
from ...models.body import Body, known_acceleration, unknown_torque
from ...models.step import Drive
from .legs import Model


class Envelope(NamedTuple):
    time: float
    rate: Vector
    radius: float  # The rate, or the gyro model's negated bias, is in this ball.
    energy: float  # bounds √(ΩᵀJΩ), for the true J
    level: float  # bounds √(2 (H − least H)), where H is the energy that the potential conserves


@formula
def narrowed(body: Body, envelope: Envelope, rate: Vector, radius: float) -> Envelope:
    """Add the knowledge that the rate is in this ball."""
    nominal = math.sqrt(dot(rate, apply(body.inertia, rate))) + math.sqrt(body.greatest) * radius
    energy = min(envelope.energy, nominal * math.sqrt(1.0 + body.inertia_error / body.least))
    level = min(envelope.level, math.sqrt((energy + _frame_energy(body)) ** 2 + 2.0 * body.field.depth))
    if not radius < envelope.radius:
        rate, radius = envelope.rate, envelope.radius
    return Envelope(envelope.time, rate, radius, energy, level)


@formula
def _frame_energy(body: Body) -> float:
    """√(ΩᵀJΩ) at the most, for a body that turns with its orbit."""
    return body.field.orbit_rate * math.sqrt(body.greatest + body.inertia_error)


@formula
def grown(model: Model, drive: Drive, envelope: Envelope, time: float) -> Envelope:
    """The envelope at a later time, in one stride however long."""
    span, body = time - envelope.time, model.body
    if model.has_gyro:
        radius = envelope.radius + model.gyro.bias_drift_bound * span
        return Envelope(time, envelope.rate, radius, math.inf, math.inf)
    per_impulse = 1.0 / math.sqrt(body.least - body.inertia_error)
    gained = (body.torque_bound + norm(drive.value)) * span * per_impulse
    level = envelope.level + gained
    energy = min(
        envelope.energy + gained + body.field.torque * span * per_impulse, level + _frame_energy(body)
    )
    fastest, present = energy * per_impulse, norm(envelope.rate) + envelope.radius
    # The ball grows by the most that the body can accelerate: below a speed a little over the present one
    # if that growth stays below it, and otherwise below the fastest that the energy allows.
    speed = min(fastest, present + 2.0 * span * _acceleration(body, drive.value, present))
    if present + span * _acceleration(body, drive.value, speed) > speed:
        speed = fastest
    radius = envelope.radius + span * _acceleration(body, drive.value, speed)
    if radius < fastest:
        return Envelope(time, envelope.rate, radius, energy, level)
    return Envelope(time, ZERO, fastest, energy, level)


@formula
def _acceleration(body: Body, torque: Vector, speed: float) -> float:
    return known_acceleration(body, torque, speed) + unknown_torque(body, torque, speed) / body.least
