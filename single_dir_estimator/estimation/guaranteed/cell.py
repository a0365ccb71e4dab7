"""A cell is one ellipsoid of states. These are the steps that keep the truth inside it."""

import math
from typing import NamedTuple

from ..._jit import formula
from ..._packing import width
from ...geometry.blocks import Point, Shape, carried, swapped
from ...geometry.charts import Transition, attitude_remainder, observation, recentering, tolerance, untwisted
from ...geometry.ellipsoids import Observation, intersected, padded, widened
from ...geometry.linear import (
    Vector,
    across,
    add,
    angle_between,
    dot,
    isotropic,
    norm,
    radius,
    scale,
    subtract,
)
from ...geometry.rotations import compose, from_gibbs, rotate
from ...models import dynamics, gyro
from ...models.step import Drive, State
from .legs import Leg, Model

WIDEST = 2.0  # ‖g‖ at 90°. A cell that grows past it is given up.
MOST_STEPS = 200_000  # and so is one that would need more steps than this to reach the next event


class Cell(NamedTuple):
    """The states (E R̂, Ω̂ + v) with (g, v) inside `shape`, g being the Gibbs vector of E.

    A cell with an `axis` knows nothing of the twist about that world axis: g is E's swing alone.
    """

    center: State
    shape: Shape
    axis: Vector


CELL_WIDTH = width(Cell)


@formula
def is_twist_free(cell: Cell) -> bool:
    return dot(cell.axis, cell.axis) > 0.0


@formula
def moved(shape: Shape, move: Transition, axis: Vector) -> Shape:
    return widened(padded(carried(move.map, shape), axis), attitude_remainder(move), move.rate_shape)


@formula
def stepped(model: Model, drive: Drive, cell: Cell, until: float) -> tuple[bool, Cell, Transition]:
    """Take one step toward `until`. Return whether the cell is still of use, the cell, and what moved it."""
    a, r = radius(cell.shape.aa), radius(cell.shape.rr)
    if model.has_gyro:
        step = gyro.step(model.gyro, drive, cell.center, until, a, r)
    else:
        step = dynamics.step(model.body, drive.value, cell.center, until, cell.axis, cell.shape, a, r)
    move = untwisted(step.move, cell.axis, step.reach, step.travel)
    in_reach = until - step.state.time <= MOST_STEPS * (step.state.time - cell.center.time)
    return (
        step.reach <= WIDEST and in_reach,
        Cell(step.state, moved(cell.shape, move, cell.axis), cell.axis),
        move,
    )


@formula
def can_use(cell: Cell, leg: Leg) -> bool:
    """A twist-free cell can use a direction only if its reference is all but on the axis."""
    return off_axis(cell, leg) <= 0.25 * leg.bound


@formula
def off_axis(cell: Cell, leg: Leg) -> float:
    if not is_twist_free(cell):
        return 0.0
    angle = angle_between(cell.axis, leg.reference)
    return min(angle, math.pi - angle)


@formula
def sighted(cell: Cell, leg: Leg) -> Observation:
    """The leg's direction as a constraint on the cell."""
    reference = leg.reference
    if is_twist_free(cell):
        reference = scale(math.copysign(1.0, dot(cell.axis, reference)), cell.axis)
    allowed = tolerance(leg.bound + off_axis(cell, leg), radius(cell.shape.aa))
    return observation(rotate(cell.center.attitude, leg.direction), reference, allowed)


@formula
def displaced(state: State, by: Point) -> State:
    """The state that has the coordinates `by` in the chart around `state`."""
    return State(state.time, compose(from_gibbs(by.attitude), state.attitude), add(state.rate, by.rate))


@formula
def recentered(cell: Cell, center: Point, shape: Shape) -> tuple[Cell, Transition]:
    """Make a cell of an ellipsoid that lies off center in a cell's chart."""
    # A twist-free cell's states have no twist, but an ellipsoid around them may lean along the axis.
    center, shape = Point(across(center.attitude, cell.axis), center.rate), padded(shape, cell.axis)
    move, a = recentering(center, shape.aa), radius(shape.aa)
    twist = 0.5 * a * norm(center.attitude) + move.attitude_radius
    move = untwisted(move, cell.axis, a + move.attitude_radius, twist)
    return Cell(displaced(cell.center, center), moved(shape, move, cell.axis), cell.axis), move


@formula
def within_rates(cell: Cell, rate: Vector, bound: float) -> tuple[bool, Point, Shape]:
    """Intersect a cell with a ball of rates."""
    ball = Observation(isotropic(1.0 / bound), scale(1.0 / bound, subtract(rate, cell.center.rate)))
    meets, center, shape = intersected(swapped(cell.shape), ball)
    return meets, Point(center.rate, center.attitude), swapped(shape)
