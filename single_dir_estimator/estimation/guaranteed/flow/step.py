"""One step of a cell: its center by a Taylor series, and its ellipsoid by a linear map and remainders."""

import math

from ....compiling.arrays import Record, Records, record
from ....compiling.fields import block_of, put_block, row_of
from ....compiling.jit import formula
from ....geometry.ellipsoids import ball, crossed, minkowski
from ....geometry.linear import (
    ZEROS,
    Matrix,
    congruent,
    hat,
    outer,
    plus,
    product,
    radius,
    times,
    trace,
    transpose,
)
from ....geometry.quadratics import LARGEST, MOTION, RATE
from ....geometry.vectors import add_scaled, scale, vector
from . import taylor
from .constants import DIPOLE, INERTIA, STARTS
from .jacobian import SLOPES, find_slopes, heun
from .loads import LOADS, gather
from .records import next_time
from .remainders import BOUNDS, bound_cell, bound_center, leftovers

# A step's length as ν h. Wide cells take long steps, since their curvature outweighs the step's error.
FINEST_TURN, COARSEST_TURN = 0.06, 0.2

STEP = record(loads=LOADS, bounds=BOUNDS, series=taylor.SERIES, start=SLOPES, end=SLOPES)  # room to work in


@formula
def _plan(loads: Record, cell: Record, r: float, bounds: Record) -> tuple[float, int, float]:
    """Choose a step for a cell with ‖v‖ ≤ r. Return its end, the series' order p, and (ν h)ᵖ⁺¹."""
    bound_center(loads, cell, FINEST_TURN, bounds)
    turn = min(max(FINEST_TURN, math.sqrt(0.1 * r / bounds.frequency)), COARSEST_TURN)
    if loads.pulled > 0.0:
        turn = min(turn, max(math.sqrt(0.025 * bounds.frequency * r / loads.pulled), 0.004))
    bound_center(loads, cell, turn, bounds)
    nu = bounds.frequency
    time = next_time(cell.time, loads.until, min(0.99 * turn / nu, 0.1 / r))
    h = bounds.duration = time - cell.time
    # Add terms until the series is 20 times better than the linear part.
    order, tail, excess = 2, (nu * h) ** 3, 20.0 * nu / r
    while excess > 1.0 and order < taylor.HIGHEST_ORDER:
        order, tail, excess = order + 1, tail * nu * h, excess * nu * h
    return time, order, tail if 0.0 < nu * h <= turn else math.inf


@formula
def _rate_change(ellipsoid: Record, affine: Record, width: int) -> float:
    """Bound how far a map moves v, over the first `width` coordinates of a centered ellipsoid."""
    p, f, shape = ellipsoid.matrix, affine.matrix, ZEROS
    for j in range(width):
        pulled = scale(-1.0, row_of(p, j, RATE))
        for k in range(width):
            pulled = add_scaled(pulled, p[j, k], (f[RATE, k], f[RATE + 1, k], f[RATE + 2, k]))
        column = f[RATE, j] - (j == RATE), f[RATE + 1, j] - (j == RATE + 1), f[RATE + 2, j] - (j == RATE + 2)
        shape = plus(shape, 1.0, outer(column, pulled))
    return radius(shape) + 1e-6 * math.sqrt(trace(block_of(p, RATE, RATE)))


@formula
def _constants_as_noise(constants: Record, affine: Record, width: int, row: int) -> Matrix:
    """Enclose what three rows of a map make of the constants' balls."""
    f, noise = affine.matrix, ZEROS
    for block in range(3):
        if MOTION + STARTS[block] < width:
            shape = ZEROS
            for j in range(MOTION + STARTS[block], MOTION + STARTS[block + 1]):
                column = f[row, j], f[row + 1, j], f[row + 2, j]
                shape = plus(shape, constants.radii[block] ** 2, outer(column, column))
            noise = minkowski(noise, shape)
    return noise


@formula
def _set_noise(body: Record, cell: Record, work: Record, tail: float, width: int, move: Record) -> None:
    """Enclose the remainders. A long, thin cell makes h g × R̂v / 2 and h J⁻¹(Jv × v) thin too."""
    constants, ellipsoid, bounds = cell.constants, cell.ellipsoid, work.bounds
    h, p, change, by_constants = bounds.duration, ellipsoid.matrix, math.inf, ZEROS
    if width > MOTION:
        by_constants = _constants_as_noise(constants, move.map, width, RATE)
        change = _rate_change(ellipsoid, move.map, MOTION) + radius(by_constants)
    if ellipsoid.dimension == width > MOTION:
        change = min(change, _rate_change(ellipsoid, move.map, width))
    g_ball, v_ball = leftovers(body, work.loads, constants, bounds, tail, change)

    attitude, rates = block_of(work.start.attitude, 0, 0), block_of(p, RATE, RATE)
    inertia, inverse = block_of(constants.inertia, 0, 0), block_of(constants.inverse, 0, 0)
    mixed = product(block_of(p, 0, RATE), transpose(attitude))
    kinematic = crossed(block_of(p, 0, 0), mixed, congruent(attitude, rates))
    gyroscopic = crossed(congruent(inertia, rates), product(inertia, rates), rates)
    impulses = minkowski(times(h * h, gyroscopic), ball(h * bounds.torque))
    g_noise = minkowski(times(0.25 * h * h, kinematic), ball(g_ball))
    v_noise = minkowski(congruent(inverse, impulses), ball(v_ball))
    move.reach, move.twist = bounds.attitude + g_ball, h * bounds.attitude_slope + g_ball
    if ellipsoid.dimension < width:
        g_noise = minkowski(g_noise, _constants_as_noise(constants, move.map, width, 0))
        v_noise = minkowski(v_noise, by_constants)
    put_block(move.attitude_noise, 0, 0, g_noise)
    put_block(move.rate_noise, 0, 0, v_noise)
    if not math.isfinite(trace(g_noise) + trace(v_noise) + cell.rate[0]):
        move.reach = math.inf


@formula
def step(body: Record, rows: Records, segment: Record, cell: Record, work: Record, move: Record) -> None:
    """Take the cell's center one step toward the segment's end, and make the transition of its ellipsoid.

    Constants that the ellipsoid lacks count as noise. An infinite reach says that nothing is known.
    """
    loads, bounds, p, radii = work.loads, work.bounds, cell.ellipsoid.matrix, cell.constants.radii
    gather(body, rows, segment, cell, loads)
    attitudes = block_of(p, 0, 0)
    a, r, tilt = radius(attitudes), radius(block_of(p, RATE, RATE)), 0.0
    if loads.field_size > 0.0:
        tilt = radius(congruent(hat(vector(loads.field)), attitudes)) / loads.field_size + 1e-6 * a
    time, order, tail = _plan(loads, cell, r, bounds)
    if not (tail < 1.0 and bound_cell(body, loads, cell, (a, r, tilt), bounds)):
        move.reach = math.inf
        return
    width = LARGEST if radii[INERTIA] > 0.0 else MOTION + STARTS[INERTIA] if radii[DIPOLE] > 0.0 else MOTION
    find_slopes(body, loads, cell, 0.0, width, work.start)
    taylor.advance(body, loads, cell, work.series, bounds.duration, order)
    cell.time = time
    find_slopes(body, loads, cell, bounds.duration, width, work.end)
    heun(work.start, work.end, bounds.duration, width, move.map)
    _set_noise(body, cell, work, tail, width, move)
