"""A cell is one ellipsoid of states. These are the steps that keep the truth inside it."""

import math

from ...compiling.arrays import Record, Records, record
from ...compiling.fields import block_of, put
from ...compiling.jit import formula
from ...geometry.charts import TRANSITION, carry, observation, recentering, tolerance
from ...geometry.enclosures import TRIAL, flatten
from ...geometry.linear import Matrix, radius
from ...geometry.quadratics import MOTION, RATE
from ...geometry.rotations import compose, from_gibbs, quaternion, rotate
from ...geometry.vectors import Vector, add, angle_between, dot, norm, scale, vector
from .flow import gyro
from .flow import step as dynamics

WIDEST = 2.0  # ‖g‖ at 90°. A cell that grows past it is given up,
MOST_STEPS = 200_000  # and so is one that would need more steps than this to reach the next event.

# Room to work in. `move` is the transition that the cell last went through.
WORKSPACE = record(move=TRANSITION, step=dynamics.STEP, trial=TRIAL)


@formula
def is_twist_free(cell: Record) -> bool:
    return norm(vector(cell.axis)) > 0.0


@formula
def attitude_radius(cell: Record) -> float:
    """Bound ‖g‖ over a centered cell."""
    return radius(block_of(cell.ellipsoid.matrix, 0, 0))


@formula
def rate_radius(cell: Record) -> float:
    """Bound ‖v‖ over a centered cell."""
    return radius(block_of(cell.ellipsoid.matrix, RATE, RATE))


@formula
def propagate(model: Record, rows: Records, segment: Record, cell: Record, work: Record) -> bool:
    """Take one step toward the segment's end. Return whether the cell is still of use."""
    start = cell.time
    if model.has_gyro:
        gyro.step(model.gyro, segment, cell, work.move)
    else:
        dynamics.step(model.body, rows, segment, cell, work.step, work.move)
    if not work.move.reach <= WIDEST:
        return False
    carry(cell.ellipsoid, work.move, vector(cell.axis))
    # A step that an orbit's row cuts short says nothing of those to come.
    is_cut_short = not model.has_gyro and cell.time == work.step.loads.until
    return is_cut_short or segment.time - cell.time <= MOST_STEPS * (cell.time - start)


@formula
def off_axis(axis: Vector, reference: Vector) -> float:
    """The angle between a reference and the line of a twist-free cell's axis; zero for any other cell."""
    angle = angle_between(axis, reference) if norm(axis) > 0.0 else 0.0
    return min(angle, math.pi - angle)


@formula
def can_use(axis: Vector, segment: Record) -> bool:
    """A twist-free cell can use a direction only if its reference is all but on the axis."""
    return off_axis(axis, vector(segment.reference)) <= 0.25 * segment.bound


@formula
def constraint(cell: Record, segment: Record) -> tuple[Matrix, Vector]:
    """The segment's direction as the H and y of ‖y − H g‖ ≤ 1, on a centered cell."""
    axis, reference = vector(cell.axis), vector(segment.reference)
    allowed = tolerance(segment.bound + off_axis(axis, reference), attitude_radius(cell))
    if is_twist_free(cell):
        reference = scale(math.copysign(1.0, dot(axis, reference)), axis)
    return observation(rotate(quaternion(cell.attitude), vector(segment.direction)), reference, allowed)


@formula
def recenter(cell: Record, move: Record) -> bool:
    """Move a cell's state to its ellipsoid's center. Return whether the cell is still of use."""
    ellipsoid, axis, values = cell.ellipsoid, vector(cell.axis), cell.constants.values
    center = ellipsoid.center
    flatten(ellipsoid, axis, 1.0)  # A twist-free cell's states have no twist, but its ellipsoid may lean.
    recentering(move, ellipsoid, norm(vector(cell.rate)))
    put(cell.attitude, compose(from_gibbs(vector(center)), quaternion(cell.attitude)))
    put(cell.rate, add(vector(cell.rate), vector(center, RATE)))
    for i in range(MOTION, ellipsoid.dimension):
        values[i - MOTION] += center[i]
        ellipsoid.matrix[i, i] += (1e-8 * values[i - MOTION]) ** 2  # for the rounding of that sum
    carry(ellipsoid, move, axis)
    for i in range(ellipsoid.dimension):
        center[i] = 0.0
    return math.isfinite(move.reach + ellipsoid.matrix[0, 0])
