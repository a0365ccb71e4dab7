"""A cell as a published row: in rotation vectors and body axes, with the two bounds."""

import math

import numpy as np

from ....compiling.arrays import Record
from ....compiling.fields import block_of, put, put_block
from ....compiling.jit import formula
from ....geometry.charts import carry, start_transition
from ....geometry.linear import apply_transposed, isotropic, outer, plus, times, transpose
from ....geometry.quadratics import MOTION, RATE, assign, clear
from ....geometry.rotations import gibbs_angle, quaternion, to_matrix
from ....geometry.vectors import ZERO, Vector, add, norm, subtract, vector
from ..cell import attitude_radius, is_twist_free, rate_radius
from .idle import HALF_TURN, MARGIN, write_envelope


@formula
def _in_rotation_vectors(cell: Record, rate_error: float, work: Record) -> None:
    """Enclose the cell and a ball of rates in the (ζ, δΩ) of R = R̂ exp(ζ), as the trial's quadratic."""
    a, attitude, ellipsoid = attitude_radius(cell), to_matrix(quaternion(cell.attitude)), work.trial.quadratic
    if is_twist_free(cell):
        # ζ is at most π along the axis and π sin(swing/2) across it. The three blocks get a third each.
        axis = apply_transposed(attitude, vector(cell.axis))
        along, across = 3.0 * HALF_TURN**2, 3.0 * max(0.5 * HALF_TURN * a, 1e-4) ** 2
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
def write_row(row: np.void, track: Record, measured: Vector, work: Record) -> None:
    """Fill a ROW, its status apart. `measured` is the gyro's last sample, or zero."""
    write_envelope(row, track, measured)
    if not track.has_cell:
        return
    cell, envelope = track.cell, track.envelope
    _in_rotation_vectors(cell, envelope.rate_error, work)
    for i in range(MOTION):
        for j in range(MOTION):
            row["shape"][i, j] = work.trial.quadratic.matrix[i, j]
    put(row["rate"], add(vector(cell.rate), measured))
    put(row["center_rate"], vector(row["rate"]))
    by_envelope = norm(subtract(vector(cell.rate), vector(envelope.rate))) + envelope.radius
    row["rate_bound"] = (min(rate_radius(cell), by_envelope) + envelope.rate_error) * MARGIN
    row["tilt_bound"] = min(gibbs_angle(attitude_radius(cell)) * MARGIN, math.pi)
    if is_twist_free(cell):
        put(row["axis"], vector(cell.axis))
    else:
        row["attitude_bound"] = row["tilt_bound"]
