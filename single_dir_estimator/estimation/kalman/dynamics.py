"""A step under Euler's equation: the mean by the variational integrator, and its Jacobian by Heun's rule.

With the wheels' momentum h, the body's whole momentum is Π = J Ω + h, and Π̇ = Π × Ω + M.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiling.arrays import Floats, Record
from ...compiling.fields import block_of, put_row, row_of
from ...compiling.jit import formula
from ...geometry.linear import (
    IDENTITY,
    ZERO,
    ZEROS,
    Matrix,
    Vector,
    add,
    add_scaled,
    apply,
    apply_transposed,
    cross,
    dot,
    hat,
    inner,
    inverse,
    norm,
    plus,
    product,
    scale,
    subtract,
    transpose,
    vector,
)
from ...geometry.rotations import Quaternion, compose, conjugate, exp, rotate, to_matrix
from ...model.motion.callback import call
from ...model.motion.variational import gravity_gradient, pendulum, relative_turn
from .model import (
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

# Three steps of these lengths make one of fourth order (Yoshida's triple jump).
_OUTER = 1.0 / (2.0 - 2.0 ** (1.0 / 3.0))
_STAGES = (_OUTER, 1.0 - 2.0 * _OUTER, _OUTER)
STEP_ANGLE = 0.1  # rad, the most that anything turns in such a step
MOST_STEPS = 5000
STEP_ERROR = 1e-5  # rad for each radian turned, at that angle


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


class _Load(NamedTuple):
    """What the surroundings do at one time and attitude, in body axes."""

    torque: Vector
    stiffness: Matrix  # its derivative by a turn in body axes
    tide: Vector  # the outward direction times the orbital rate
    field: Vector
    heading: Vector  # the direction of flight


@formula
def inertia_of(body: Record, mean: Floats) -> Matrix:
    axes = block_of(body.principal_axes, 0, 0)
    error = product(transpose(axes), product(symmetric_block(mean, body.inertia_error), axes))
    return plus(block_of(body.inertia, 0, 0), 1.0, error)


@formula
def _body(body: Record, step: Record, mean: Floats) -> _Body:
    inertia, commanded = inertia_of(body, mean), vector(step.dipole)
    dipole = add(add(vector(body.dipole), block(mean, body.dipole_error)), commanded)
    dipole = add_scaled(
        add(dipole, block(mean, body.dipole_change)), step.sunlit, block(mean, body.sunlit_dipole)
    )
    flown = subtract(row_of(step.position, 1, 0), row_of(step.position, 0, 0))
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
    )


@formula
def _between(ends: Floats, share: float) -> Vector:
    start, end = row_of(ends, 0, 0), row_of(ends, 1, 0)
    return add_scaled(start, share, subtract(end, start))


@formula
def _load(body: Record, step: Record, now: _Body, elapsed: float, attitude: Quaternion) -> _Load:
    """The load at a time since the step's start."""
    matrix, share, tide = to_matrix(attitude), elapsed / step.duration, ZERO
    if body.gravity_parameter:
        position = _between(step.position, share)
        tide = scale(math.sqrt(body.gravity_parameter / norm(position)) / dot(position, position), position)
    elif norm(vector(body.orbit_rate)):
        orbit, time = vector(body.orbit_rate), step.time - step.duration + elapsed - body.epoch
        tide = scale(norm(orbit), rotate(exp(scale(time, orbit)), vector(body.radial)))
    tide, field = apply_transposed(matrix, tide), apply_transposed(matrix, _between(step.field, share))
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
            (body.sunlit_dipole, scale(step.sunlit, cross(axis, load.field))),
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
def propagate(body: Record, step: Record, mean: Floats, jacobian: Floats, noise: Floats) -> None:
    """Carry a mean over a step, with the Jacobian of its attitude and rate, and add to their noise."""
    now, attitude, rate = _body(body, step, mean), attitude_of(mean), vector(mean, RATE)
    load = _load(body, step, now, 0.0, attitude)
    frequency = _frequency(now, load, rate, step.duration)
    needed = frequency * step.duration / STEP_ANGLE
    if not needed <= MOST_STEPS:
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
