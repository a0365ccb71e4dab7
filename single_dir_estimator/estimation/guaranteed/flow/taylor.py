"""A step of a cell's center by its Taylor series, whose truncation error has a closed bound."""

from ....compiling.arrays import Floats, Record, record
from ....compiling.fields import block_of, put, put_row, row_of
from ....compiling.jit import formula
from ....geometry.linear import apply, apply_transposed
from ....geometry.rotations import axis_part, normalized, quaternion, to_matrix
from ....geometry.vectors import ZERO, Vector, add, add_scaled, cross, dot, scale, vector
from ....model.motion.callback import call
from .constants import SCALE_VALUE

HIGHEST_ORDER = 12

# Each quantity has a row for each power of time. All vectors are in the body frame.
_OF_BODY = ("rate", "axis", "momentum", "applied")
_OF_WORLD = ("tide", "tide_rate", "weighted_tide", "field", "field_rate")
SERIES = record(**dict.fromkeys(_OF_BODY + _OF_WORLD, (HIGHEST_ORDER + 1, 3)), scalar=HIGHEST_ORDER + 1)


@formula
def _cross_term(left: Floats, right: Floats, k: int) -> Vector:
    """The coefficient of tᵏ in the cross product of two series."""
    total = ZERO
    for j in range(k + 1):
        total = add(total, cross(row_of(left, j, 0), row_of(right, k - j, 0)))
    return total


@formula
def _extend_world_vector(value: Floats, slope: Floats, rate: Floats, orbit_rate: float, k: int) -> None:
    """Add a term to a vector x that has ẍ = −n² x in the world, and to its slope s: ẋ = x × Ω + s."""
    share = 1.0 / (k + 1)
    put_row(value, k + 1, 0, scale(share, add(_cross_term(value, rate, k), row_of(slope, k, 0))))
    bent = add_scaled(_cross_term(slope, rate, k), -orbit_rate * orbit_rate, row_of(value, k, 0))
    put_row(slope, k + 1, 0, scale(share, bent))


@formula
def _start(body: Record, loads: Record, cell: Record, series: Record) -> None:
    attitude, rate, c = quaternion(cell.attitude), vector(cell.rate), cell.constants.values[SCALE_VALUE]
    matrix, applied, applied_rate = to_matrix(attitude), vector(loads.torque), ZERO
    put_row(series.rate, 0, 0, rate)
    put_row(series.axis, 0, 0, axis_part(attitude))
    series.scalar[0] = attitude[3]
    put_row(series.tide, 0, 0, apply_transposed(matrix, vector(loads.tide)))
    put_row(series.tide_rate, 0, 0, apply_transposed(matrix, vector(loads.tide_rate)))
    put_row(series.field, 0, 0, apply_transposed(matrix, vector(loads.field)))
    put_row(series.field_rate, 0, 0, apply_transposed(matrix, vector(loads.field_rate)))
    if loads.supplied > 0.0:  # It is followed to first order in time.
        torque, stiffness = call(body.address, matrix)
        applied, applied_rate = add(applied, torque), apply(stiffness, rate)
    put_row(series.applied, 0, 0, scale(c, applied))
    put_row(series.applied, 1, 0, scale(c, applied_rate))


@formula
def _torque_term(body: Record, loads: Record, constants: Record, series: Record, k: int) -> Vector:
    """The coefficient of tᵏ in J Ω̇. Also extends the series that it is made from."""
    inertia, rate = block_of(constants.inertia, 0, 0), series.rate
    momentum, torque = apply(inertia, row_of(rate, k, 0)), ZERO
    if k < 2:
        wheels = vector(loads.momentum) if k == 0 else vector(loads.momentum_rate)
        momentum = add_scaled(momentum, constants.values[SCALE_VALUE], wheels)
        torque = row_of(series.applied, k, 0)
    put_row(series.momentum, k, 0, momentum)
    if loads.tide_size > 0.0:
        put_row(series.weighted_tide, k, 0, apply(inertia, row_of(series.tide, k, 0)))
        torque = add(torque, _cross_term(series.tide, series.weighted_tide, k))
        _extend_world_vector(series.tide, series.tide_rate, rate, body.orbit_rate, k)
    if loads.field_size > 0.0:
        torque = add(torque, cross(vector(loads.moment), row_of(series.field, k, 0)))
        _extend_world_vector(series.field, series.field_rate, rate, 0.0, k)
    return add(torque, _cross_term(series.momentum, rate, k))


@formula
def advance(body: Record, loads: Record, cell: Record, series: Record, h: float, order: int) -> None:
    """Follow the model of loads.py and q̇ = q Ω / 2 for the time h, up to the power `order`."""
    _start(body, loads, cell, series)
    rates, axes, scalars = series.rate, series.axis, series.scalar
    rate, axis, scalar, power = row_of(rates, 0, 0), row_of(axes, 0, 0), scalars[0], 1.0
    for k in range(order):
        torque = _torque_term(body, loads, cell.constants, series, k)
        axis_slope, scalar_slope = _cross_term(axes, rates, k), 0.0
        for j in range(k + 1):
            axis_slope = add_scaled(axis_slope, scalars[j], row_of(rates, k - j, 0))
            scalar_slope -= dot(row_of(axes, j, 0), row_of(rates, k - j, 0))
        share, power = 1.0 / (k + 1), power * h
        put_row(rates, k + 1, 0, scale(share, apply(block_of(cell.constants.inverse, 0, 0), torque)))
        put_row(axes, k + 1, 0, scale(0.5 * share, axis_slope))
        scalars[k + 1] = 0.5 * share * scalar_slope
        rate = add_scaled(rate, power, row_of(rates, k + 1, 0))
        axis = add_scaled(axis, power, row_of(axes, k + 1, 0))
        scalar += power * scalars[k + 1]
    put(cell.attitude, normalized(axis, scalar))
    put(cell.rate, rate)
