"""The linear part of a step: ġ = R v and v̇ = G g + F v + C θ, where θ is the error of the constants."""

import math

from ....compiling.arrays import Record, record
from ....compiling.fields import block_of, put_block, put_row, row_of
from ....compiling.jit import formula
from ....geometry.linear import IDENTITY, ZEROS, apply, apply_transposed
from ....geometry.quadratics import LARGEST, MOTION, RATE
from ....geometry.rotations import quaternion, to_matrix
from ....geometry.vectors import ZERO, add, add_scaled, cross, scale, subtract, vector
from ....model.motion.callback import call
from .constants import INERTIA, SCALE_VALUE, STARTS

# At one instant: R, and the columns of [G F C] as rows.
SLOPES = record(attitude=(3, 3), columns=(LARGEST, 3))


@formula
def find_slopes(
    body: Record, loads: Record, cell: Record, elapsed: float, width: int, slopes: Record
) -> None:
    """Fill the first `width` columns at the cell's center, which is `elapsed` into the step."""
    constants, columns, n = cell.constants, slopes.columns, body.orbit_rate
    inertia, inverse = block_of(constants.inertia, 0, 0), block_of(constants.inverse, 0, 0)
    attitude, rate, c = to_matrix(quaternion(cell.attitude)), vector(cell.rate), constants.values[SCALE_VALUE]
    put_block(slopes.attitude, 0, 0, attitude)
    sine = math.sin(n * elapsed) / n if n > 0.0 else elapsed
    tide = add_scaled(scale(math.cos(n * elapsed), vector(loads.tide)), sine, vector(loads.tide_rate))
    tide = apply_transposed(attitude, tide)
    field = apply_transposed(attitude, add_scaled(vector(loads.field), elapsed, vector(loads.field_rate)))
    wheels = add_scaled(vector(loads.momentum), elapsed, vector(loads.momentum_rate))
    momentum, weighted_tide = add_scaled(apply(inertia, rate), c, wheels), apply(inertia, tide)
    supplied, stiffness = call(body.address, attitude) if loads.supplied > 0.0 else (ZERO, ZEROS)

    for j in range(3):
        turn, way = attitude[j], IDENTITY[j]  # the world's j-th axis in the body, and the body's own
        moved = cross(tide, turn)
        torque = add(cross(moved, weighted_tide), cross(tide, apply(inertia, moved)))
        torque = add(torque, cross(vector(loads.moment), cross(field, turn)))
        put_row(columns, j, 0, apply(inverse, add_scaled(torque, c, apply(stiffness, turn))))
        put_row(columns, RATE + j, 0, apply(inverse, add(cross(inertia[j], rate), cross(momentum, way))))
        put_row(columns, MOTION + j, 0, apply(inverse, cross(way, field)))
    if width < LARGEST:
        return
    actuated = add(cross(wheels, rate), cross(vector(loads.command), field))
    applied = add(actuated, add(vector(loads.torque), supplied))
    put_row(columns, MOTION + SCALE_VALUE, 0, apply(inverse, applied))
    torque = add(cross(apply(inertia, rate), rate), cross(tide, weighted_tide))
    acceleration = apply(inverse, add_scaled(add(torque, cross(vector(constants.values), field)), c, applied))
    for j in range(SCALE_VALUE - STARTS[INERTIA]):
        change = block_of(body.inertia_basis, 3 * j, 0)
        torque = add(cross(apply(change, rate), rate), cross(tide, apply(change, tide)))
        torque = subtract(torque, apply(change, acceleration))
        put_row(columns, MOTION + STARTS[INERTIA] + j, 0, apply(inverse, torque))


@formula
def heun(start: Record, end: Record, h: float, width: int, affine: Record) -> None:
    """Fill a MAP by Heun's rule for ẋ = A x: I + h (A₀ + A₁ (I + h A₀)) / 2."""
    f, first, last = affine.matrix, block_of(start.attitude, 0, 0), block_of(end.attitude, 0, 0)
    by_attitude, by_rate = block_of(end.columns, 0, 0), block_of(end.columns, RATE, 0)
    for j in range(width):
        g = IDENTITY[j] if j < RATE else ZERO
        v = IDENTITY[j - RATE] if RATE <= j < MOTION else ZERO
        g_slope, v_slope = apply(first, v), row_of(start.columns, j, 0)
        g_guess, v_guess = add_scaled(g, h, g_slope), add_scaled(v, h, v_slope)
        at_end = add(apply_transposed(by_attitude, g_guess), apply_transposed(by_rate, v_guess))
        v_slope = add(v_slope, at_end)
        if j >= MOTION:
            v_slope = add(v_slope, row_of(end.columns, j, 0))
        g, v = add_scaled(g, 0.5 * h, add(g_slope, apply(last, v_guess))), add_scaled(v, 0.5 * h, v_slope)
        affine.offset[j] = 0.0
        for i in range(3):
            f[i, j], f[RATE + i, j] = g[i], v[i]
