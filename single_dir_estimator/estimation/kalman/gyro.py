"""A step that follows a gyro: Ω = (I + G)(sample − bias − error)."""

import math

from ...compiling.arrays import Floats, Record
from ...compiling.jit import formula
from ...geometry.linear import (
    IDENTITY,
    Matrix,
    Vector,
    add,
    add_scaled,
    apply,
    hat,
    norm,
    plus,
    product,
    subtract,
    vector,
)
from ...geometry.rotations import compose, exp, to_matrix
from .model import ABSENT, RATE, attitude_of, block, matrix_block, set_attitude


@formula
def _gain(body: Record, mean: Floats) -> Matrix:
    return plus(IDENTITY, 1.0, matrix_block(mean, body.gyro_scale))


@formula
def _offset(body: Record, mean: Floats) -> Vector:
    return add(vector(mean, RATE), block(mean, body.disturbance))


@formula
def rate_of(body: Record, mean: Floats, sample: Vector) -> Vector:
    return apply(_gain(body, mean), subtract(sample, _offset(body, mean)))


@formula
def _left_jacobian(turn: Vector) -> Matrix:
    """The matrix A for which exp(turn + δ) = exp(A δ) exp(turn), to first order."""
    angle, skew = max(norm(turn), 1e-4), hat(turn)
    first, second = (1.0 - math.cos(angle)) / angle**2, (angle - math.sin(angle)) / angle**3
    return plus(plus(IDENTITY, first, skew), second, product(skew, skew))


@formula
def propagate(body: Record, step: Record, mean: Floats, jacobian: Floats, noise: Floats) -> None:
    """Carry a mean over a step, with the Jacobian of its attitude, and add to its noise."""
    gain, attitude = _gain(body, mean), attitude_of(mean)
    measured = add_scaled(vector(step.turn), -step.duration, _offset(body, mean))
    turn = apply(gain, measured)
    set_attitude(mean, compose(attitude, exp(turn)))
    by_turn = product(to_matrix(attitude), _left_jacobian(turn))
    by_offset = product(by_turn, gain)
    for i in range(3):
        noise[i] += step.turn_variance
        for j in range(3):
            jacobian[i, RATE + j] = -step.duration * by_offset[i][j]
            if body.disturbance != ABSENT:
                jacobian[i, body.disturbance + j] = jacobian[i, RATE + j]
            if body.gyro_scale != ABSENT:
                for k in range(3):
                    jacobian[i, body.gyro_scale + 3 * j + k] = by_turn[i][j] * measured[k]
