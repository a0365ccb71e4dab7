"""What is known of the rate whatever the attitude. It outlasts any gap, and every search starts from it."""

import math

from ...compiling.arrays import Record, Records, record
from ...compiling.fields import block_of, put
from ...compiling.jit import formula
from ...geometry.linear import apply
from ...geometry.vectors import ZERO, Vector, dot, norm, vector
from ...model.motion.rate_ball import acceleration
from ...model.surroundings import field_extremes
from .flow.gyro import rate_error

ENVELOPE = record(
    time=float,
    rate=3,
    radius=float,  # A cell's rate is in this ball.
    rate_error=float,  # The true rate is within this of that, once a gyro's sample is added.
    energy=float,  # bounds √(ΩᵀJΩ), for the true J
    level=float,  # bounds √(2 (E − least E)), where E is the energy with the potential's
    momentum=float,  # bounds the total angular momentum
    wheel_momentum=float,  # the norm of the wheels'; infinite before their first sample
)


@formula
def _frame_energy(body: Record) -> float:
    """√(ΩᵀJΩ) at the most, for a body that turns with its circular orbit."""
    return body.orbit_rate * math.sqrt(body.true_greatest)


@formula
def _momentum(body: Record, envelope: Record) -> float:
    return math.sqrt(body.true_greatest) * envelope.energy + envelope.wheel_momentum


@formula
def narrow(body: Record, envelope: Record, rate: Vector, radius: float) -> None:
    """Add the knowledge that the rate is in this ball."""
    nominal = math.sqrt(dot(rate, apply(block_of(body.inertia, 0, 0), rate)))
    nominal += math.sqrt(body.greatest) * radius
    energy = envelope.energy = min(envelope.energy, nominal * math.sqrt(1.0 + body.inertia_spread))
    envelope.level = min(envelope.level, math.sqrt((energy + _frame_energy(body)) ** 2 + 2.0 * body.depth))
    envelope.momentum = min(envelope.momentum, _momentum(body, envelope))
    if radius < envelope.radius:
        put(envelope.rate, rate)
        envelope.radius = radius


@formula
def _torques(body: Record, rows: Records, segment: Record, start: float) -> tuple[float, float]:
    """Bound the outside torque that has no potential energy, and that of the dipole or the pendulum."""
    field, field_error = field_extremes(body, rows, start, segment.time)
    free = body.torque_bound + body.supplied + norm(vector(segment.torque)) + body.dipole * field_error
    free += (1.0 + body.command_error) * norm(vector(segment.dipole)) * (field + field_error)
    free += (body.true_greatest - body.true_least) * body.tide * body.tide_error
    return free, body.dipole * field + norm(vector(body.arm)) * norm(vector(body.gravity))


@formula
def _accelerate(body: Record, rows: Records, segment: Record, envelope: Record) -> None:
    """Grow the bounds of a rigid body up to the segment's end, in one stride however long."""
    span, root = segment.time - envelope.time, math.sqrt(body.true_least)
    free, held = _torques(body, rows, segment, envelope.time)
    tidal = 0.5 * (body.true_greatest - body.true_least) * body.tide**2
    envelope.momentum += (free + held + tidal) * span
    wheels = max(envelope.wheel_momentum, norm(vector(segment.momentum)))
    if math.isinf(segment.momentum_error):
        free += body.wheel_torque
    elif body.has_wheels:
        gyroscopic = envelope.momentum * segment.momentum_error / body.true_least
        free += norm(vector(segment.momentum_rate)) + gyroscopic
    envelope.level = math.sqrt(envelope.level**2 + 2.0 * body.power * span) + free * span / root
    by_torque = envelope.energy + (free + held + tidal) * span / root
    envelope.energy = min(
        by_torque, envelope.level + _frame_energy(body), (envelope.momentum + wheels) / root
    )
    # The ball grows by the most that the body can accelerate: below a speed a little over the present one
    # if that growth stays below it, and otherwise below the fastest that the energy allows.
    forcing = body.true_coupling * body.tide**2 + (free + held) / body.true_least
    coupling, turning = body.true_coupling, wheels / body.true_least
    fastest, present = envelope.energy / root, norm(vector(envelope.rate)) + envelope.radius
    speed = min(fastest, present + 2.0 * span * acceleration(coupling, turning, forcing, present))
    if present + span * acceleration(coupling, turning, forcing, speed) > speed:
        speed = fastest
    envelope.radius += span * acceleration(coupling, turning, forcing, speed)
    if not envelope.radius < fastest:
        put(envelope.rate, ZERO)
        envelope.radius = fastest


@formula
def grow(model: Record, rows: Records, segment: Record, envelope: Record) -> None:
    """Bring the envelope to the segment's end."""
    body = model.body
    if model.has_gyro:
        drift = model.gyro.bias_drift_bound * (segment.time - envelope.time)
        envelope.radius += drift
        envelope.energy += drift  # of a unit sphere
        envelope.rate_error = rate_error(segment.rate, segment.time)
    elif segment.time > envelope.time:
        _accelerate(body, rows, segment, envelope)
    envelope.time = segment.time
    if body.has_wheels and segment.momentum_error < math.inf:
        envelope.rate_error = segment.momentum_error / body.true_least
        envelope.wheel_momentum = norm(vector(segment.momentum))
        envelope.radius += segment.momentum_jump / body.true_least
        envelope.energy += segment.momentum_jump / math.sqrt(body.true_least)
        envelope.momentum = min(envelope.momentum, _momentum(body, envelope))
