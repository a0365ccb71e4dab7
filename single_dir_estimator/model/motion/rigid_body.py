"""A body under Euler's equation. Its worst case is body_bounds.py, which the floor follows in rate_ball.py.

A step takes the mean by the variational integrator, and its Jacobian by Heun's rule. With the wheels'
momentum h, the body's whole momentum is Π = J Ω + h, and Π̇ = Π × Ω + M.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiling.arrays import Floats, Record, Records
from ...compiling.fields import block_of, put, put_row, row_of
from ...compiling.jit import formula
from ...environment.earth import EARTH_GRAVITY
from ...geometry.linear import (
    IDENTITY,
    ZEROS,
    Matrix,
    apply,
    apply_transposed,
    hat,
    inner,
    inverse,
    plus,
    product,
    transpose,
)
from ...geometry.rotations import Quaternion, compose, conjugate, exp, rotate, to_matrix
from ...geometry.vectors import ZERO, Vector, add, add_scaled, cross, dot, norm, scale, subtract, vector
from ...parameters import Parameters, checked
from ...parameters.checks import as_matrix
from ..constants import MATRIX, SHARE, SYMMETRIC_MATRIX, TYPICAL_FIELD, WANDERING, Constant, Terms
from ..events import WHEELS
from ..held import wheel_torque_to
from ..state import (
    ABSENT,
    MOTION,
    RATE,
    SYMMETRIC,
    attitude_of,
    block,
    matrix_block,
    set_attitude,
    set_block,
    symmetric_block,
)
from ..surroundings import between, look_up, orbit_time
from .callback import call
from .variational import gravity_gradient, pendulum, relative_turn

# Three steps of these lengths make one of fourth order (Yoshida's triple jump).
_OUTER = 1.0 / (2.0 - 2.0 ** (1.0 / 3.0))
_STAGES = (_OUTER, 1.0 - 2.0 * _OUTER, _OUTER)
STEP_ANGLE = 0.1  # rad, the most that anything turns in such a step
MOST_STEPS = 5000
STEP_ERROR = 1e-5  # rad for each radian turned, at that angle
_JITTER_TIME, _WHEEL_TIME = 1.0, 10.0  # s, for which the white part of a torque, and the wheels' error, last
_LIGHTEST = 20.0  # times the given inertia's inverse
_TORQUER_JITTER = 0.1  # of the magnetorquers' error, beside their constant scale


def _is_steered(terms: Terms) -> bool:
    return terms["body.acceleration_bound"] is not None


def _orbital_torque(terms: Terms) -> float:
    """The unmodelled torque's bound, where that is known to be mostly magnetic or drag."""
    return terms["body.torque_bound"] if terms["orbit.tle"] and not _is_steered(terms) else 0.0


def _orbital_dipole(terms: Terms) -> float:
    return _orbital_torque(terms) / TYPICAL_FIELD


def _torque_shares(terms: Terms) -> tuple[float, ...]:
    return (0.08 if _orbital_torque(terms) else 0.4,) * 3


def _inertia_bounds(terms: Terms) -> Floats:
    """On the entries of its error, in the given inertia's principal axes."""
    moments = np.linalg.eigvalsh(as_matrix(terms["body.inertia"]))
    sizes = np.sqrt([moments[i] * moments[j] for i, j in SYMMETRIC])
    return np.hypot(terms["body.inertia_scale_bound"] * sizes, terms["body.inertia_tolerance"] * moments[2])


def _inertia_leeway(terms: Terms) -> Floats:
    """A gyro shows some ratios of the moments so sharply that the filter drifts along the others."""
    return _inertia_bounds(terms) * (terms["model"] == "both")


def _inertia(terms: Terms, states: Floats) -> Floats:
    given = as_matrix(terms["body.inertia"])
    axes = np.linalg.eigh(0.5 * (given + given.T))[1]
    inertia = given + axes @ np.array(symmetric_block(np.r_[0.0, states], 1)) @ axes.T
    return 0.5 * (inertia + inertia.T)


CONSTANTS = (
    Constant("dipole_change", _orbital_dipole, (0.12,) * 3, lifetime=2000.0),
    Constant("sunlit_dipole", _orbital_dipole, (0.32,) * 3, lifetime=20000.0),  # of the panels' currents
    Constant("drag", _orbital_torque, (0.28,) * 3, lifetime=3000.0),  # a lever, across the flight
    Constant("disturbance", "body.torque_bound", _torque_shares, lambda t: 20.0 if _is_steered(t) else 300.0),
    Constant(
        "inertia_error",
        _inertia_bounds,
        SYMMETRIC_MATRIX,
        parameter="body.inertia",
        value=_inertia,
        leeway=_inertia_leeway,
    ),
    Constant("dipole_error", "body.dipole_bound", parameter="body.dipole"),
    Constant("torquer_scale", "dipole.scale_bound", MATRIX),
    Constant("wheel_torque", "wheels.torque_bound"),  # its change since the wheels' last sample
)

FIELDS = {
    "inertia": (3, 3),
    "principal_axes": (3, 3),  # as rows
    "dipole": 3,
    "gravity_parameter": float,  # μ, if the gravity gradient follows a TLE
    "orbit_rate": 3,  # of a circular orbit, as a vector
    "radial": 3,  # its outward direction at the epoch
    "epoch": float,
    "moment": 3,  # a pendulum's mass times arm
    "gravity": 3,
    "callback": float,  # the address of a user's potential
    "compliance": 3,  # the variance of each axis's acceleration under a unit random torque
    "torque_noise": float,  # (N m)² s
    "torquer_noise": float,  # s: times the magnetorquers' squared torque
    "wheel_noise": float,  # rad²/s
    "wheel_torque_variance": float,
}
INPUT_FIELDS: dict[str, type] = {}
STEP_FIELDS = {  # At a wheel sample, `vector` is their torque's change.
    "torque": 3,
    "dipole": 3,
    "rate": 3,  # the gyro's last sample, if it is a sensor
    "rate_age": float,  # s from that sample to the step's end
    "momentum": 3,  # of the wheels, at their last sample
    "wheel_torque": 3,  # since then, as far as it is known
    "wheel_age": float,  # s from that sample to the step's start
    "wheels_open": bool,  # whether a state is to be added to that
    "wheels_renewed": bool,  # whether that state starts afresh with this step
}


def describe(body: Record, parameters: Parameters, time_origin: int) -> None:
    body.inertia, body.dipole = parameters.inertia, parameters["body.dipole"]
    body.principal_axes = np.linalg.eigh(body.inertia)[1].T
    body.compliance = np.sum(np.linalg.inv(body.inertia) ** 2, axis=1)
    body.torque_noise = (_torque_shares(parameters)[0] * parameters["body.torque_bound"]) ** 2 * _JITTER_TIME
    body.torquer_noise = (_TORQUER_JITTER * (parameters["dipole.scale_bound"] or 0.0)) ** 2 * _JITTER_TIME
    if parameters["wheels.bound"] is not None:
        body.wheel_torque_variance = (SHARE * parameters["wheels.torque_bound"]) ** 2
        body.wheel_noise = (
            (WANDERING[0] * parameters["wheels.bound"]) ** 2 * body.compliance.max() * _WHEEL_TIME
        )
    if parameters["potential.type"] == "pendulum":
        body.moment = np.multiply(parameters["potential.mass"], parameters["potential.center_of_mass"])
        body.gravity = parameters["potential.gravity"]
    elif parameters["potential.type"] == "gravity_gradient" and parameters["orbit.tle"]:
        body.gravity_parameter = EARTH_GRAVITY
    elif parameters["potential.type"] == "gravity_gradient":
        body.orbit_rate = np.multiply(
            parameters["potential.orbit_rate"], parameters["potential.orbit_normal"]
        )
        body.radial = parameters["potential.orbit_radial"]
        body.epoch = checked.since(parameters["potential.epoch"], time_origin)


@formula
def prepare(held: Record, event: np.void, step: Record, is_first: bool) -> None:
    """The wheels' torque is known at once if their sample is the first event since their last.

    Otherwise it is taken to go on as before, and its change is a state, which the sample then measures.
    """
    for i in range(3):
        step.torque[i], step.dipole[i] = held.torque[i], held.dipole[i]
        step.momentum[i], step.wheel_torque[i] = held.momentum[i], held.wheel_torque[i]
    put(step.rate, vector(held.rate))
    step.rate_age = step.time - held.rate_time
    step.wheel_age = max(step.time - step.duration - held.wheel_time, 0.0)
    step.wheels_open, step.wheels_renewed = held.has_wheels, is_first and held.time == held.wheel_time
    if event["source"] == WHEELS:
        step.wheels_open = held.has_wheels and held.time > held.wheel_time
        put(step.vector, subtract(wheel_torque_to(held, event), vector(held.wheel_torque)))
        if not step.wheels_open:
            put(step.wheel_torque, wheel_torque_to(held, event))


@formula
def renew(body: Record, step: Record, decay: Floats, noise: Floats) -> None:
    if body.wheel_torque != ABSENT and step.wheels_open and step.wheels_renewed and step.duration > 0.0:
        for j in range(body.wheel_torque, body.wheel_torque + 3):
            decay[j], noise[j] = 0.0, body.wheel_torque_variance


class _Body(NamedTuple):
    """The body as one mean has it, over one step."""

    inertia: Matrix
    inverse: Matrix
    dipole: Vector
    drag: Vector
    heading: Vector  # in the world
    torque: Vector  # all that is steady in the body
    momentum: Vector  # the wheels', at the step's start
    wheel_torque: Vector
    positions: tuple[Vector, Vector]  # at the start and at the end
    fields: tuple[Vector, Vector]
    sunlit: float  # the share of the step that is


class _Load(NamedTuple):
    """What the surroundings do at one time and attitude, in body axes."""

    torque: Vector
    stiffness: Matrix  # its derivative by a turn in body axes
    tide: Vector  # the outward direction times the orbital rate
    field: Vector
    heading: Vector  # the direction of flight


@formula
def _inertia_of(body: Record, mean: Floats) -> Matrix:
    axes = block_of(body.principal_axes, 0, 0)
    error = product(transpose(axes), product(symmetric_block(mean, body.inertia_error), axes))
    return plus(block_of(body.inertia, 0, 0), 1.0, error)


@formula
def _body(body: Record, orbit: Records, step: Record, mean: Floats) -> _Body:
    time = orbit_time(body, mean, step.time)
    start, end = look_up(orbit, time - step.duration), look_up(orbit, time)
    sunlit = (max(start[2], 0.0) + max(end[2], 0.0)) / (abs(start[2]) + abs(end[2]))
    inertia, commanded = _inertia_of(body, mean), vector(step.dipole)
    dipole = add(add(vector(body.dipole), block(mean, body.dipole_error)), commanded)
    dipole = add_scaled(add(dipole, block(mean, body.dipole_change)), sunlit, block(mean, body.sunlit_dipole))
    flown = subtract(end[0], start[0])
    dipole = add(dipole, apply(matrix_block(mean, body.torquer_scale), commanded))
    wheel_torque = add(
        vector(step.wheel_torque), block(mean, body.wheel_torque) if step.wheels_open else ZERO
    )
    return _Body(
        inertia,
        inverse(inertia),
        dipole,
        block(mean, body.drag),
        scale(1.0 / (norm(flown) + 1e-30), flown),
        add(vector(step.torque), block(mean, body.disturbance)),
        add_scaled(vector(step.momentum), step.wheel_age, wheel_torque),
        wheel_torque,
        (start[0], end[0]),
        (start[1], end[1]),
        sunlit,
    )


@formula
def _load(body: Record, step: Record, now: _Body, elapsed: float, attitude: Quaternion) -> _Load:
    """The load at a time since the step's start."""
    matrix, share, tide = to_matrix(attitude), elapsed / step.duration, ZERO
    if body.gravity_parameter:
        position = between(now.positions[0], now.positions[1], share)
        tide = scale(math.sqrt(body.gravity_parameter / norm(position)) / dot(position, position), position)
    elif norm(vector(body.orbit_rate)):
        orbit, time = vector(body.orbit_rate), step.time - step.duration + elapsed - body.epoch
        tide = scale(norm(orbit), rotate(exp(scale(time, orbit)), vector(body.radial)))
    tide = apply_transposed(matrix, tide)
    field = apply_transposed(matrix, between(now.fields[0], now.fields[1], share))
    torque, stiffness = gravity_gradient(now.inertia, 1.0, tide)
    # A dipole hangs in the field, and a center of pressure in the wind, as a pendulum does in gravity.
    heading = apply_transposed(matrix, now.heading)
    magnetic, drag = pendulum(now.dipole, field), pendulum(now.drag, heading)
    other = ZERO, ZEROS
    if body.callback:
        other = call(body.callback, matrix)
    elif norm(vector(body.moment)):
        other = pendulum(vector(body.moment), apply_transposed(matrix, vector(body.gravity)))
    torque = add(add(add(torque, magnetic[0]), add(other[0], drag[0])), now.torque)
    stiffness = plus(plus(stiffness, 1.0, magnetic[1]), 1.0, plus(other[1], 1.0, drag[1]))
    return _Load(torque, stiffness, tide, field, heading)


@formula
def _drift(
    now: _Body, elapsed: float, h: float, attitude: Quaternion, momentum: Vector
) -> tuple[Quaternion, Vector]:
    """The step between two kicks: the free body's, between halves of the steady turn −J⁻¹h of the wheels."""
    wheels = add_scaled(now.momentum, elapsed + 0.5 * h, now.wheel_torque)
    back = exp(scale(-0.5 * h, apply(now.inverse, wheels)))
    free = relative_turn(now.inertia, now.inverse, scale(h, rotate(conjugate(back), momentum)))
    turn = compose(compose(back, free), back)
    return compose(attitude, turn), rotate(conjugate(turn), momentum)


@formula
def _slopes(
    body: Record, step: Record, now: _Body, load: _Load, elapsed: float, rate: Vector, out: Floats
) -> None:
    """Fill row j of `out` with the derivative of Ω̇ by state j; for the attitude, by a turn in body axes."""
    whole = add(apply(now.inertia, rate), add_scaled(now.momentum, elapsed, now.wheel_torque))
    acceleration = apply(now.inverse, subtract(add(cross(whole, rate), load.torque), now.wheel_torque))
    gyroscopic = transpose(plus(hat(whole), -1.0, product(hat(rate), now.inertia)))
    stiffness, axes = transpose(load.stiffness), block_of(body.principal_axes, 0, 0)
    for i in range(3):  # These are torques, until the last loop.
        axis = IDENTITY[i]
        put_row(out, i, 0, stiffness[i])
        put_row(out, RATE + i, 0, gyroscopic[i])
        for place, torque in (
            (body.disturbance, axis),
            (body.dipole_error, cross(axis, load.field)),
            (body.dipole_change, cross(axis, load.field)),
            (body.sunlit_dipole, scale(now.sunlit, cross(axis, load.field))),
            (body.drag, cross(axis, load.heading)),
        ):
            if place != ABSENT:
                put_row(out, place + i, 0, torque)
        if body.torquer_scale != ABSENT:
            for j in range(3):
                set_block(
                    out[body.torquer_scale + 3 * i + j], 0, scale(step.dipole[j], cross(axis, load.field))
                )
        if body.wheel_torque != ABSENT:
            reaction = subtract(scale(step.wheel_age + elapsed, cross(axis, rate)), axis)
            put_row(out, body.wheel_torque + i, 0, reaction if step.wheels_open else ZERO)
    if body.inertia_error != ABSENT:
        for k in range(6):
            u, v = axes[SYMMETRIC[k][0]], axes[SYMMETRIC[k][1]]
            torque = _inertia_torque(u, v, acceleration, rate, load.tide)
            if k >= 3:
                torque = add(torque, _inertia_torque(v, u, acceleration, rate, load.tide))
            put_row(out, body.inertia_error + k, 0, torque)
    for j in range(len(out)):
        put_row(out, j, 0, apply(now.inverse, row_of(out, j, 0)))


@formula
def _inertia_torque(u: Vector, v: Vector, acceleration: Vector, rate: Vector, tide: Vector) -> Vector:
    """What an inertia error Δ = u vᵀ acts like: −Δ Ω̇ − Ω × Δ Ω + 3 n² r × Δ r."""
    lever = add_scaled(scale(3.0 * dot(v, tide), tide), -dot(v, rate), rate)
    return add_scaled(cross(lever, u), -dot(v, acceleration), u)


@formula
def _response(slopes: Floats, attitude: Matrix, j: int, turn: Vector, rate: Vector) -> Vector:
    """The change of Ω̇ along column j of the Jacobian, whose attitude and rate are given."""
    in_body = apply_transposed(attitude, turn)
    total = row_of(slopes, j, 0) if j >= MOTION else ZERO
    for i in range(3):
        total = add_scaled(
            add_scaled(total, in_body[i], row_of(slopes, i, 0)), rate[i], row_of(slopes, RATE + i, 0)
        )
    return total


@formula
def _heun(jacobian: Floats, h: float, start: Matrix, end: Matrix, before: Floats, after: Floats) -> None:
    """Carry each column along θ̇ = R δΩ and the slopes of Ω̇, which are given at both ends."""
    for j in range(len(before)):
        turn = jacobian[0, j], jacobian[1, j], jacobian[2, j]
        rate = jacobian[3, j], jacobian[4, j], jacobian[5, j]
        turning, pushed = apply(start, rate), _response(before, start, j, turn, rate)
        next_rate = add_scaled(rate, h, pushed)
        pushed = add(pushed, _response(after, end, j, add_scaled(turn, h, turning), next_rate))
        turning = add(turning, apply(end, next_rate))
        for i in range(3):
            jacobian[i, j] += 0.5 * h * turning[i]
            jacobian[RATE + i, j] += 0.5 * h * pushed[i]


@formula
def _frequency(now: _Body, load: _Load, rate: Vector, duration: float) -> float:
    """About the fastest that anything turns during the step, in rad/s."""
    swing = product(now.inverse, load.stiffness)
    pushed = norm(apply(now.inverse, load.torque)) + 2.0 * norm(apply(now.inverse, now.wheel_torque))
    turning = norm(rate) + norm(apply(now.inverse, now.momentum)) + norm(load.tide)
    return turning + inner(swing, swing) ** 0.25 + min(pushed * duration, 2.0 * math.sqrt(pushed))


@formula
def propagate(
    body: Record, orbit: Records, step: Record, mean: Floats, jacobian: Floats, noise: Floats
) -> None:
    now, attitude, rate = _body(body, orbit, step, mean), attitude_of(mean), vector(mean, RATE)
    load = _load(body, step, now, 0.0, attitude)
    frequency = _frequency(now, load, rate, step.duration)
    needed = frequency * step.duration / STEP_ANGLE
    is_a_body = True  # A filter that has gone wrong may have learned an inertia near zero, or below.
    for i in range(3):
        is_a_body &= 0.0 < now.inverse[i][i] < _LIGHTEST * math.sqrt(body.compliance[i])
    if not (is_a_body and needed <= MOST_STEPS):
        mean[RATE] = math.nan
        return
    count = max(math.ceil(needed), 1)
    h, elapsed = step.duration / count, 0.0
    slopes = np.empty((2, body.coupled, 3))
    _slopes(body, step, now, load, 0.0, rate, slopes[0])
    momentum = add(apply(now.inertia, rate), now.momentum)
    for k in range(count):
        start = to_matrix(attitude)
        for share in _STAGES:
            momentum = add_scaled(momentum, 0.5 * share * h, load.torque)
            attitude, momentum = _drift(now, elapsed, share * h, attitude, momentum)
            elapsed += share * h
            load = _load(body, step, now, elapsed, attitude)
            momentum = add_scaled(momentum, 0.5 * share * h, load.torque)
        rate = apply(now.inverse, subtract(momentum, add_scaled(now.momentum, elapsed, now.wheel_torque)))
        _slopes(body, step, now, load, elapsed, rate, slopes[1 - k % 2])
        _heun(jacobian, h, start, to_matrix(attitude), slopes[k % 2], slopes[1 - k % 2])
    set_attitude(mean, attitude)
    set_block(mean, RATE, rate)

    torquers = norm(vector(step.dipole)) * norm(load.field)
    impulse = (body.torque_noise + body.torquer_noise * torquers**2) * step.duration
    integration = STEP_ERROR**2 * frequency * step.duration
    for i in range(3):
        noise[i] += body.wheel_noise * step.duration + integration
        noise[RATE + i] += body.compliance[i] * impulse + integration * frequency**2
