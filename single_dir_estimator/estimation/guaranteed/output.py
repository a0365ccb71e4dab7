"""A cell or an envelope as a published row: in rotation vectors and body axes, with the two bounds."""

import math

import numpy as np

from ..._jit import formula
from ..._packing import put
from ...geometry.blocks import Map, Point, Shape, carried
from ...geometry.ellipsoids import ball, farthest, widened
from ...geometry.linear import (
    IDENTITY,
    ZEROS,
    add,
    apply_transposed,
    isotropic,
    norm,
    outer,
    plus,
    radius,
    subtract,
    times,
    transpose,
)
from ...geometry.rotations import Quaternion, gibbs_angle, to_matrix
from ...models.gyro import rate_error
from ...models.step import State
from .cell import Cell, displaced, is_twist_free
from .envelope import Envelope
from .legs import Leg, Model

_HALF_TURN = math.pi * (1.0 + 1e-9)


@formula
def _in_rotation_vectors(cell: Cell, rate_noise: float) -> Shape:
    """Enclose a cell in the coordinates (ζ, δΩ) of R = R̂ exp(ζ), with a ball of rates added."""
    a, attitude = radius(cell.shape.aa), to_matrix(cell.center.attitude)
    if is_twist_free(cell):
        # ζ is at most π along the axis and π sin(swing/2) across it. The three blocks get a third each.
        axis = apply_transposed(attitude, cell.axis)
        along, across = 3.0 * _HALF_TURN**2, 3.0 * max(0.5 * _HALF_TURN * a, 1e-4) ** 2
        blocks = Shape(
            plus(isotropic(across), along - across, outer(axis, axis)), ZEROS, times(3.0, cell.shape.rr)
        )
        return widened(blocks, ZEROS, ball(rate_noise))
    # ζ is R̂ᵀ g times a number between θ/a and 1: take the middle, and add what that may miss.
    shrunk = gibbs_angle(a)
    to_body = Map(times(0.5 * (1.0 + shrunk / a), transpose(attitude)), ZEROS, ZEROS, IDENTITY)
    return widened(carried(to_body, cell.shape), ball(0.5 * (a - shrunk)), ball(rate_noise))


@formula
def _write(row: np.void, model: Model, leg: Leg, best: State, center: State, shape: Shape) -> None:
    measured = leg.onward.value if model.has_gyro else (0.0, 0.0, 0.0)
    row["time"] = leg.time
    put(row["attitude"], best.attitude)
    put(row["rate"], add(best.rate, measured))
    put(row["center_attitude"], center.attitude)
    put(row["center_rate"], add(center.rate, measured))
    put(row["axis"], (0.0, 0.0, 1.0))
    row["tilt_bound"], row["attitude_sigma"] = math.pi, math.pi
    p = row["shape"]
    for i in range(3):
        for j in range(3):
            p[i, j], p[3 + i, 3 + j] = shape.aa[i][j], shape.rr[i][j]
            p[i, 3 + j] = p[3 + j, i] = shape.ar[i][j]
    for i in range(6):
        for j in range(6):
            row["covariance"][i, j] = p[i, j] / 8.0


@formula
def write_cell(row: np.void, model: Model, leg: Leg, envelope: Envelope, cell: Cell, best: Point) -> None:
    """Fill a ROW, its status apart, for a cell with the best estimate at these coordinates."""
    noise = rate_error(leg.onward, leg.time)
    _write(row, model, leg, displaced(cell.center, best), cell.center, _in_rotation_vectors(cell, noise))
    # No angle is greater than the distance between its ends' Gibbs vectors.
    by_center = gibbs_angle(radius(cell.shape.aa)) + gibbs_angle(norm(best.attitude))
    bound = min(farthest(cell.shape.aa, best.attitude), by_center * (1.0 + 1e-9), math.pi)
    row["attitude_bound"] = math.pi if is_twist_free(cell) else bound
    by_envelope = norm(subtract(add(cell.center.rate, best.rate), envelope.rate)) + envelope.radius
    row["rate_bound"] = min(farthest(cell.shape.rr, best.rate), by_envelope * (1.0 + 1e-9)) + noise


@formula
def write_envelope(row: np.void, model: Model, leg: Leg, envelope: Envelope, attitude: Quaternion) -> None:
    """Fill a ROW, its status apart, for an attitude that may be anything."""
    bound = envelope.radius + rate_error(leg.onward, leg.time)
    state = State(leg.time, attitude, envelope.rate)
    _write(
        row, model, leg, state, state, Shape(isotropic(2.0 * _HALF_TURN**2), ZEROS, isotropic(2.0 * bound**2))
    )
    row["attitude_bound"], row["rate_bound"] = math.pi, bound
