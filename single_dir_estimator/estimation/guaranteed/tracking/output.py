"""A cell or an envelope as a published row: in rotation vectors and body axes, with the two bounds."""

import math

import numpy as np

from ....compiling.arrays import Record
from ....compiling.fields import block_of, put, put_block
from ....compiling.jit import formula
from ....geometry.charts import carry, start_transition
from ....geometry.linear import (
    ZERO,
    Vector,
    add,
    apply_transposed,
    isotropic,
    norm,
    outer,
    plus,
    subtract,
    times,
    transpose,
    vector,
)
from ....geometry.quadratics import MOTION, RATE, assign, clear
from ....geometry.rotations import gibbs_angle, quaternion, to_matrix
from ..cell import attitude_radius, is_twist_free, rate_radius

_HALF_TURN = math.pi * (1.0 + 1e-9)
_MARGIN = 1.0 + 1e-9


@formula
def _in_rotation_vectors(cell: Record, rate_error: float, work: Record) -> None:
    """Enclose the cell and a ball of rates in the (ζ, δΩ) of R = R̂ exp(ζ), as the trial's quadratic."""
    a, attitude, ellipsoid = attitude_radius(cell), to_matrix(quaternion(cell.attitude)), work.trial.quadratic
    if is_twist_free(cell):
        # ζ is at most π along the axis and π sin(swing/2) across it. The three blocks get a third each.
        axis = apply_transposed(attitude, vector(cell.axis))
        along, across = 3.0 * _HALF_TURN**2, 3.0 * max(0.5 * _HALF_TURN * a, 1e-4) ** 2
        clear(ellipsoid, MOTION)
        put_block(ellipsoid.matrix, 0, 0, plus(isotropic(across), along - across, outer(axis, axis)))
        put_block(ellipsoid.matrix, RATE, RATE, times(3.0, block_of(cell.ellipsoid.matrix, RATE, RATE)))
        start_transition(work.move, MOTION, isotropic(1.0), 0.0, rate_error)
    else:
        # ζ is R̂ᵀ g times a number between θ/a and 1: take the middle, and add what that may miss.
        assign(ellipsoid, 1.0, cell.ellipsoid)
        ellipsoid.dimension, shrunk = MOTION, gibbs_angle(a)
        to_body = times(0.5 * (1.0 + shrunk / a), transpose(attitude))
        start_transition(work.move, MOTION, to_body, 0.5 * abs(a - shrunk), rate_error)
    carry(ellipsoid, work.move, ZERO)


@formula
def _write(row: np.void, time: float, cell: Record, rate: Vector, ellipsoid: Record) -> None:
    row["time"], row["attitude_sigma"] = time, math.pi
    put(row["attitude"], quaternion(cell.attitude))
    put(row["center_attitude"], quaternion(cell.attitude))
    put(row["rate"], rate)
    put(row["center_rate"], rate)
    for i in range(MOTION):
        for j in range(MOTION):
            row["shape"][i, j] = ellipsoid.matrix[i, j]
            row["covariance"][i, j] = ellipsoid.matrix[i, j] / 8.0  # of a state that is anywhere inside


@formula
def write_row(row: np.void, track: Record, measured: Vector, work: Record) -> None:
    """Fill a ROW, its status apart. `measured` is the gyro's last sample, or zero."""
    cell, envelope, ellipsoid = track.cell, track.envelope, work.trial.quadratic
    rate, rate_bound, angle = vector(envelope.rate), envelope.radius, math.pi
    if track.has_cell:
        _in_rotation_vectors(cell, envelope.rate_error, work)
        rate_bound = min(rate_radius(cell), norm(subtract(vector(cell.rate), rate)) + rate_bound)
        rate, angle = vector(cell.rate), min(gibbs_angle(attitude_radius(cell)) * _MARGIN, math.pi)
    rate_bound = (rate_bound + envelope.rate_error) * _MARGIN
    if not track.has_cell:
        clear(ellipsoid, MOTION)
        put_block(ellipsoid.matrix, 0, 0, isotropic(2.0 * _HALF_TURN**2))
        put_block(ellipsoid.matrix, RATE, RATE, isotropic(2.0 * rate_bound**2))
    _write(row, envelope.time, cell, add(rate, measured), ellipsoid)
    has_axis = track.has_cell and is_twist_free(cell)
    put(row["axis"], vector(cell.axis) if has_axis else (0.0, 0.0, 1.0))
    row["attitude_bound"], row["tilt_bound"], row["rate_bound"] = (
        math.pi if has_axis else angle,
        angle,
        rate_bound,
    )
