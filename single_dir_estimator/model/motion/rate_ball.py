"""Carries the caps without a gyro: by a ball of rates that grows as fast as the body can accelerate."""

import math

import numpy as np

from ...compiling.arrays import Record, record
from ...compiling.fields import put
from ...compiling.jit import formula
from ...geometry.rotations import Quaternion, compose, conjugate, log, quaternion
from ...geometry.vectors import ZERO, Vector, norm, scale, vector
from ..events import DIPOLE, WHEELS
from ..held import HELD, hold, wheel_torque_to

UNKNOWN = 1e9  # stands for no bound, and unlike infinity may be multiplied by zero
_ROUNDS = 3  # in which a narrower speed proves a narrower one again

_FIX = record(time=float, attitude=4, bound=float)
# Bounds that hold throughout a stretch of time. Apart from the steps, ‖Ω̇‖ ≤ coupling s² + turning s + push,
# and s = ‖Ω‖ changes by the same with `speeding` for `coupling`.
_STRETCH = record(speed=float, turning=float, push=float, steps=float)

BODY = record(
    coupling=float,  # ‖J⁻¹(JΩ × Ω)‖ ≤ coupling ‖Ω‖²
    speeding=float,  # the same, of its part along Ω
    response=float,  # bounds ‖J⁻¹‖
    steady=float,  # bounds the acceleration by all torque that is no input
    held=HELD,
    dipole=float,  # bounds the magnetorquers' command since `time`
    torque_per_dipole=float,
    momentum=float,  # bounds the wheels'
    wheels_bound=float,
    wheels_torque_bound=float,
    time=float,  # of the carried frame and of the next three
    rate=3,
    rate_bound=float,
    speed=float,  # bounds ‖Ω‖
    latest=_FIX,  # the attitude that the caps last proved
    anchor=_FIX,  # an earlier one
    since_anchor=_STRETCH,
    last_step=_STRETCH,
)


def describe(body: Record, bounds: Record) -> None:
    """Fill a BODY's constants from those of body_bounds.py."""
    body.coupling, body.speeding, body.response = (
        bounds.true_coupling,
        bounds.true_speeding,
        1.0 / bounds.true_least,
    )
    torque = bounds.torque_bound + bounds.dipole * bounds.field + bounds.supplied
    torque += norm(vector(bounds.arm)) * norm(vector(bounds.gravity))
    body.steady = torque * body.response + bounds.tide**2 * body.coupling
    body.torque_per_dipole = (1.0 + bounds.command_error) * bounds.field
    if bounds.has_wheels:
        body.momentum = UNKNOWN * max(bounds.true_least, 1.0)
        body.wheels_bound, body.wheels_torque_bound = bounds.wheel_error, bounds.wheel_torque


@formula
def forget_rate(body: Record) -> None:
    body.rate_bound = body.speed = UNKNOWN
    body.latest.bound = body.anchor.bound = math.pi


@formula
def actuate(body: Record, event: np.void) -> None:
    """Take in an input."""
    hold(body.held, event)
    if event["source"] == DIPOLE:
        body.dipole = max(norm(vector(body.held.dipole)), body.dipole * (body.time < event["time"]))
    elif event["source"] == WHEELS:
        body.momentum = norm(vector(body.held.momentum)) + body.held.wheel_error + body.wheels_bound


@formula
def wheels_shift(body: Record, event: np.void) -> float:
    """The most by which a wheel sample lets the momentum differ between any two times since `time`."""
    held = body.held
    has_line = event["source"] == WHEELS and held.has_wheels and not (event["bound"] or held.wheel_error)
    if not (has_line and held.wheel_time <= body.time < event["time"]):
        return math.inf
    return norm(wheel_torque_to(held, event)) * (event["time"] - body.time) + 2.0 * body.wheels_bound


@formula
def narrow_rate(body: Record, rate: Vector, bound: float) -> None:
    body.speed = min(body.speed, norm(rate) + bound)
    if bound < body.rate_bound:
        put(body.rate, rate)
        body.rate_bound = bound


@formula
def _speed_within(body: Record, stretch: Record, speed: float, span: float) -> float:
    """Bound ‖Ω‖ within a span before or after a time at which it is at most `speed`.

    A gain z obeys ż ≤ first (1 + z pace / first)², and so z ≤ first t / (1 − pace t).
    """
    speed += stretch.steps
    first = acceleration(body.speeding, stretch.turning, stretch.push, speed)
    pace = max(body.speeding * speed + 0.5 * stretch.turning, math.sqrt(body.speeding * first))
    return min(speed + first * span / (1.0 - pace * span), UNKNOWN) if pace * span < 0.9 else UNKNOWN


@formula
def speed_around(body: Record, span: float) -> float:
    """Bound ‖Ω‖ within a span of now, under inputs no larger than those of the last step."""
    body.last_step.push = max(body.last_step.push, body.steady)
    return _speed_within(body, body.last_step, body.speed, span)


@formula
def acceleration(coupling: float, turning: float, push: float, speed: float) -> float:
    """How fast a ball of rates grows, up to this speed."""
    return (coupling * speed + turning) * speed + push


@formula
def _acceleration(body: Record, stretch: Record) -> float:
    return acceleration(body.coupling, stretch.turning, stretch.push, stretch.speed)


@formula
def _bending(body: Record, stretch: Record, span: float, share: float) -> float:
    """Bound ∫ ‖Ω(t) − Ω‖ dt over a stretch. The share is 1/2 for the Ω at an end, and 1/4 at the middle."""
    return span * (stretch.steps + share * span * _acceleration(body, stretch))


@formula
def _move_anchor(body: Record) -> None:
    """Take the latest attitude as the anchor, once a longer baseline would only show the rate worse."""
    latest, anchor, stretch, span = body.latest, body.anchor, body.since_anchor, body.time - body.anchor.time
    is_stale = _bending(body, stretch, span, 0.5) > latest.bound + anchor.bound or body.speed * span > 1.0
    if latest.time == body.time and (is_stale or anchor.bound > 2.0 * latest.bound):
        put(anchor.attitude, quaternion(latest.attitude))
        anchor.time, anchor.bound = body.time, latest.bound
        stretch.speed = stretch.turning = stretch.push = stretch.steps = 0.0


@formula
def _describe_step(body: Record, span: float, shift: float) -> Record:
    """The wheels act as a step in the rate where their shift is known to be small, and else as a torque."""
    step, by_torque = body.last_step, span * body.wheels_torque_bound
    step.push = body.steady + body.response * (
        norm(vector(body.held.torque)) + body.dipole * body.torque_per_dipole
    )
    if shift < 0.5 * by_torque:
        step.steps = body.response * shift
    else:
        step.steps, step.push = 0.0, step.push + body.response * body.wheels_torque_bound
    body.momentum += min(shift, by_torque)
    step.turning = body.response * body.momentum + 2.0 * body.coupling * step.steps
    step.speed = _speed_within(body, step, body.speed, span)
    return step


@formula
def coast(body: Record, time: float, shift: float) -> tuple[Vector, float]:
    """Go on to a later time. Return the turn at the ball's center, and the most by which that is off."""
    _move_anchor(body)
    span, whole = time - body.time, body.since_anchor
    step = _describe_step(body, span, shift)
    body.time, body.dipole = time, norm(vector(body.held.dipole))
    whole.speed, whole.turning = max(whole.speed, step.speed), max(whole.turning, step.turning)
    whole.push, whole.steps = max(whole.push, step.push), whole.steps + step.steps

    rate, stray = vector(body.rate), span * body.rate_bound + _bending(body, step, span, 0.5)
    if span * step.speed < stray:
        rate, stray = ZERO, span * step.speed
    body.rate_bound += step.steps + span * _acceleration(body, step)
    body.speed = UNKNOWN
    narrow_rate(body, ZERO, step.speed)
    return scale(span, rate), stray if step.speed < UNKNOWN else math.pi


@formula
def _stretched(angle: float, distance: float) -> float:
    """How far apart two rotation vectors can be, if one has this angle and their rotations this distance.

    Below an angle θ the logarithm stretches distances by at most θ / 2 sin(θ/2).
    """
    half = 0.5 * (angle + distance)
    return distance * half / math.sin(half) if half < 1.5 else math.inf


@formula
def fix(body: Record, time: float, attitude: Quaternion, bound: float) -> None:
    """Take in a proven attitude, whose turn φ from the anchor bounds the rate.

    For the Ω at any time between the two, exp(Ω Δt) is within both bounds and the bending of exp(φ). The Ω at
    the middle bounds the speed throughout, which in turn lowers the bending.
    """
    latest, anchor, stretch = body.latest, body.anchor, body.since_anchor
    latest.time, latest.bound = time, bound
    put(latest.attitude, attitude)
    span, both = time - anchor.time, anchor.bound + bound
    if not (span > 0.0 and span * stretch.speed < math.pi and both < 3.0):
        return
    turn = log(compose(conjugate(quaternion(anchor.attitude)), attitude))
    angle = norm(turn)
    for _ in range(_ROUNDS):
        middle = min((angle + _stretched(angle, both + _bending(body, stretch, span, 0.25))) / span, UNKNOWN)
        stretch.speed = min(stretch.speed, _speed_within(body, stretch, middle, 0.5 * span))
    narrow_rate(body, ZERO, stretch.speed)
    narrow_rate(
        body, scale(1.0 / span, turn), _stretched(angle, both + _bending(body, stretch, span, 0.5)) / span
    )
