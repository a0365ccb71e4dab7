"""A step of the continuous motion by its Taylor series, whose truncation error has a closed bound."""

import math

import numpy as np
from numpy.typing import NDArray

from .._jit import formula
from ..geometry.linear import ZERO, Vector, add, add_scaled, apply, apply_transposed, cross, dot, norm, scale
from ..geometry.rotations import Quaternion, axis_part, normalized, to_matrix
from .body import ORBIT, PENDULUM, SUPPLIED, Body, Field, orbit_axes
from .callback import call

# Columns of the table of coefficients, which has a row for each power of time.
_RATE, _MOMENTUM, _AXIS, _SCALAR, _FIRST, _SECOND, _WEIGHTED, _COLUMNS = 0, 3, 6, 9, 10, 13, 16, 19


@formula
def frequency(body: Body, field: Field, torque: Vector, rate: Vector, turn: float) -> float:
    """Return a ν for which, over a step with ν h ≤ turn, ‖Ω⁽ᵏ⁾‖ ≤ k! νᵏ⁺¹ and ‖R⁽ᵏ⁾‖ ≤ k! νᵏ."""
    forcing = (1.0 + turn) * field.strength + norm(apply(body.inverse, torque))
    turning = (norm(rate) + field.orbit_rate) / (1.0 - turn)
    return max(turning, math.sqrt(forcing / (1.0 - body.coupling)), 1e-12)


@formula
def truncation(field: Field, nu: float, h: float, order: int) -> tuple[float, float]:
    """Bound the error of `advance` in attitude and in rate, for ν h ≤ 1/4."""
    tail = (nu * h) ** (order + 1)
    # A supplied torque is followed to first order in time, and so is wrong by at most strength · (ν t)².
    supplied = 0.5 * field.strength * (nu * h) ** 2 * h if field.kind == SUPPLIED else 0.0
    return 1.01 * tail + 0.5 * h * supplied, nu * tail + supplied


@formula
def _get(table: NDArray[np.float64], k: int, column: int) -> Vector:
    return table[k, column], table[k, column + 1], table[k, column + 2]


@formula
def _set(table: NDArray[np.float64], k: int, column: int, value: Vector) -> None:
    table[k, column], table[k, column + 1], table[k, column + 2] = value


@formula
def _cross_term(table: NDArray[np.float64], k: int, left: int, right: int) -> Vector:
    """The coefficient of tᵏ in the cross product of two series."""
    total = ZERO
    for j in range(k + 1):
        total = add(total, cross(_get(table, j, left), _get(table, k - j, right)))
    return total


@formula
def _field_term(body: Body, field: Field, table: NDArray[np.float64], k: int) -> Vector:
    """The coefficient of tᵏ in the potential's torque. Also extends the series that it is made from."""
    first, second, share, n = _get(table, k, _FIRST), _get(table, k, _SECOND), 1.0 / (k + 1), field.orbit_rate
    if field.kind == ORBIT:  # M = 3n² r × Jr, ṙ = r × Ω + n s, ṡ = s × Ω − n r
        _set(table, k, _WEIGHTED, apply(body.inertia, first))
        _set(table, k + 1, _FIRST, scale(share, add_scaled(_cross_term(table, k, _FIRST, _RATE), n, second)))
        _set(
            table, k + 1, _SECOND, scale(share, add_scaled(_cross_term(table, k, _SECOND, _RATE), -n, first))
        )
        return scale(3.0 * n * n, _cross_term(table, k, _FIRST, _WEIGHTED))
    if field.kind == PENDULUM:  # M = arm × γ, γ̇ = γ × Ω
        _set(table, k + 1, _FIRST, scale(share, _cross_term(table, k, _FIRST, _RATE)))
        return cross(field.second, first)
    return first


@formula
def _start_field(field: Field, table: NDArray[np.float64], time: float, attitude: Quaternion) -> None:
    matrix = to_matrix(attitude)
    if field.kind == ORBIT:
        radial, along = orbit_axes(field, time)
        _set(table, 0, _FIRST, apply_transposed(matrix, radial))
        _set(table, 0, _SECOND, apply_transposed(matrix, along))
    elif field.kind == PENDULUM:
        _set(table, 0, _FIRST, apply_transposed(matrix, field.first))
    elif field.kind == SUPPLIED:
        torque, stiffness = call(field.address, matrix)
        _set(table, 0, _FIRST, torque)
        _set(table, 1, _FIRST, apply(stiffness, _get(table, 0, _RATE)))


@formula
def advance(
    body: Body,
    field: Field,
    torque: Vector,
    time: float,
    attitude: Quaternion,
    rate: Vector,
    h: float,
    order: int,
) -> tuple[Quaternion, Vector]:
    """Follow J Ω̇ = JΩ × Ω + M + torque and q̇ = q Ω / 2 for the time h, up to the power `order`."""
    table = np.zeros((order + 1, _COLUMNS))
    _set(table, 0, _RATE, rate)
    _set(table, 0, _AXIS, axis_part(attitude))
    table[0, _SCALAR] = attitude[3]
    _start_field(field, table, time, attitude)
    axis, scalar, power = axis_part(attitude), attitude[3], 1.0
    for k in range(order):
        _set(table, k, _MOMENTUM, apply(body.inertia, _get(table, k, _RATE)))
        moment = add(_cross_term(table, k, _MOMENTUM, _RATE), _field_term(body, field, table, k))
        axis_slope, scalar_slope = _cross_term(table, k, _AXIS, _RATE), 0.0
        for j in range(k + 1):
            axis_slope = add_scaled(axis_slope, table[j, _SCALAR], _get(table, k - j, _RATE))
            scalar_slope -= dot(_get(table, j, _AXIS), _get(table, k - j, _RATE))
        share, power = 1.0 / (k + 1), power * h
        _set(table, k + 1, _RATE, scale(share, apply(body.inverse, add(moment, torque if k == 0 else ZERO))))
        _set(table, k + 1, _AXIS, scale(0.5 * share, axis_slope))
        table[k + 1, _SCALAR] = 0.5 * share * scalar_slope
        rate = add_scaled(rate, power, _get(table, k + 1, _RATE))
        axis = add_scaled(axis, power, _get(table, k + 1, _AXIS))
        scalar += power * table[k + 1, _SCALAR]
    return normalized(axis, scalar), rate
