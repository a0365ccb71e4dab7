"""Carries the caps without a gyro: by a ball of rates that grows as fast as the body can accelerate."""

import math

import numpy as np

from ...._jit import formula
from ...._packing import Record, put, record
from ....environment.orbit import orbit_of
from ....geometry.linear import ZERO, Vector, norm, scale, vector
from ....geometry.rotations import Quaternion, compose, conjugate, log, quaternion
from ....models.potential import Potential
from ....parameters import Parameters
from ...records import DIPOLE, TORQUE, WHEELS

UNKNOWN = 1e9  # stands for no bound, and unlike infinity may be multiplied by zero
_EARTH_GRAVITY = 3.9861e14  # m³/s², rounded up

_FIX = record(time=float, attitude=4, bound=float)

BODY = record(
    coupling=float,  # ‖J⁻¹(JΩ × Ω)‖ ≤ coupling ‖Ω‖²
    speeding=float,  # the same, of its part along Ω
    response=float,  # bounds ‖J⁻¹‖
    steady=float,  # bounds the acceleration by all torque but the next two
    torque=float,  # the known torque's norm
    dipole_torque=float,  # bounds the magnetorquers'
    torque_per_dipole=float,
    momentum=float,  # bounds the wheels'
    wheels_bound=float,
    wheels_torque_bound=float,
    rate=3,
    rate_bound=float,
    speed=float,  # bounds ‖Ω‖
    latest=_FIX,  # the attitude that the caps last proved
    anchor=_FIX,  # an earlier one
    bending=float,  # bounds ∫ ‖Ω − Ω now‖ since the anchor
)


def describe(body: Record, parameters: Parameters, potential: Potential | None, time_origin: int) -> None:
    """Fill a BODY's constants. The true principal moments are each within their bounds of the given ones."""
    moments = np.linalg.eigvalsh(parameters.inertia)
    error = (
        parameters["body.inertia_scale_bound"] * moments + parameters["body.inertia_tolerance"] * moments[2]
    )
    low, high = np.maximum(moments - error, moments / UNKNOWN), moments + error
    ratios = np.maximum(np.roll(high, 1) - np.roll(low, 2), np.roll(high, 2) - np.roll(low, 1)) / low
    body.coupling, body.speeding = ratios.max() / math.sqrt(3.0), ratios.prod() / math.sqrt(27.0)
    body.response = 1.0 / low[0]

    orbit, kind = orbit_of(parameters, time_origin), parameters["potential.type"]
    field = orbit.greatest_field if orbit else 0.0
    torque = parameters["body.torque_bound"] + (parameters["wheels.torque_bound"] or 0.0)
    torque += (norm(vector(parameters["body.dipole"])) + parameters["body.dipole_bound"]) * field
    torque += potential.bound if potential else 0.0
    if kind == "pendulum":
        arm, gravity = (norm(vector(parameters[f"potential.{key}"])) for key in ("center_of_mass", "gravity"))
        torque += parameters["potential.mass"] * arm * gravity
    body.steady = torque / low[0]
    if kind == "gravity_gradient":
        tide = _EARTH_GRAVITY / orbit.least_radius**3 if orbit else parameters["potential.orbit_rate"] ** 2
        body.steady += 3.0 * tide * body.coupling
    body.torque_per_dipole = (1.0 + (parameters["dipole.scale_bound"] or 0.0)) * field
    if parameters["wheels.bound"] is not None:
        body.momentum, body.wheels_bound = UNKNOWN, parameters["wheels.bound"]
        body.wheels_torque_bound = parameters["wheels.torque_bound"]


@formula
def forget_rate(body: Record) -> None:
    body.rate_bound = body.speed = UNKNOWN
    body.latest.bound = body.anchor.bound = math.pi


@formula
def actuate(body: Record, source: int, size: float) -> None:
    if source == TORQUE:
        body.torque = size
    elif source == DIPOLE:
        body.dipole_torque = size * body.torque_per_dipole
    elif source == WHEELS:
        body.momentum = size + body.wheels_bound


@formula
def narrow_rate(body: Record, rate: Vector, bound: float) -> None:
    body.speed = min(body.speed, norm(rate) + bound)
    if bound < body.rate_bound:
        put(body.rate, rate)
        body.rate_bound = bound


@formula
def _move_anchor(body: Record, time: float) -> None:
    """Take the latest attitude as the anchor, once a longer baseline would only show the rate worse."""
    latest, anchor = body.latest, body.anchor
    is_stale = body.bending > latest.bound + anchor.bound or anchor.bound > 2.0 * latest.bound
    if latest.time == time and (is_stale or body.speed * (time - anchor.time) > 1.0):
        put(anchor.attitude, quaternion(latest.attitude))
        anchor.time, anchor.bound, body.bending = time, latest.bound, 0.0


@formula
def coast(body: Record, since: float, time: float) -> tuple[Vector, float]:
    """Go on to a later time. Return the turn at the ball's center, and the most by which that is off.

    With s = ‖Ω‖: ṡ ≤ speeding s² + turning s + push, and ‖Ω̇‖ ≤ coupling s² + turning s + push.
    """
    _move_anchor(body, since)
    span, speed = time - since, body.speed
    body.momentum += span * body.wheels_torque_bound
    turning = body.response * body.momentum
    push = body.steady + body.response * (body.torque + body.dipole_torque)
    at_first = (body.speeding * speed + turning) * speed + push
    trial = speed + 2.0 * span * at_first
    at_most = (body.speeding * trial + turning) * trial + push
    speed = min(speed + span * at_most, UNKNOWN) if at_most <= 2.0 * at_first else UNKNOWN
    change = span * ((body.coupling * speed + turning) * speed + push)

    rate, stray = vector(body.rate), span * (body.rate_bound + 0.5 * change)
    if span * speed < stray:
        rate, stray = ZERO, span * speed
    body.bending += change * (0.5 * (since + time) - body.anchor.time)
    body.rate_bound, body.speed = body.rate_bound + change, UNKNOWN
    narrow_rate(body, ZERO, speed)
    return scale(span, rate), stray if speed < UNKNOWN else math.pi


@formula
def fix(body: Record, time: float, attitude: Quaternion, bound: float) -> None:
    """Take in a proven attitude, whose turn φ from the anchor bounds the rate.

    exp(Ω Δt) is within d = both bounds + bending of exp(φ), and below an angle θ the logarithm stretches
    distances by at most θ / 2 sin(θ/2).
    """
    latest, anchor = body.latest, body.anchor
    latest.time, latest.bound = time, bound
    put(latest.attitude, attitude)
    span, apart = time - anchor.time, anchor.bound + bound + body.bending
    if span > 0.0 and span * body.speed < math.pi and apart < 3.0:
        turn = log(compose(conjugate(quaternion(anchor.attitude)), attitude))
        half = 0.5 * (norm(turn) + apart)
        if half < 1.5:
            narrow_rate(body, scale(1.0 / span, turn), apart * half / (math.sin(half) * span))
