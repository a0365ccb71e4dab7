"""The tracker with no cell and no search: all that it has is the envelope's ball of rates."""

import math

import numpy as np

from ....compiling.arrays import Record, Records
from ....compiling.fields import put
from ....compiling.jit import formula, kernel
from ....geometry.quadratics import MOTION, RATE
from ....geometry.rotations import quaternion
from ....geometry.vectors import Vector, add, vector
from ...records import ACQUIRING, CONVERGING
from .. import envelope
from ..segments import MOTION_ONLY

MARGIN = 1.0 + 1e-9
HALF_TURN = math.pi * MARGIN


@formula
def write_envelope(row: np.void, track: Record, measured: Vector) -> None:
    """Fill a ROW with any attitude, but for the best estimate's part. `measured` is as in `write_row`."""
    known = track.envelope
    rate_bound = (known.radius + known.rate_error) * MARGIN
    row["time"], row["rate_bound"] = known.time, rate_bound
    row["status"], row["estimate_status"] = ACQUIRING, CONVERGING
    row["attitude_bound"] = row["tilt_bound"] = row["attitude_sigma"] = math.pi
    put(row["attitude"], quaternion(track.cell.attitude))
    put(row["center_attitude"], quaternion(track.cell.attitude))
    put(row["rate"], add(vector(known.rate), measured))
    put(row["center_rate"], vector(row["rate"]))
    put(row["axis"], (0.0, 0.0, 1.0))
    for i in range(MOTION):
        for j in range(MOTION):
            row["shape"][i, j] = row["covariance"][i, j] = 0.0
        row["shape"][i, i] = 2.0 * (HALF_TURN if i < RATE else rate_bound) ** 2


@kernel
def follow(models: Records, orbit: Records, tracks: Records, segments: Records, rows: Records) -> int:
    """Follow all the segments, and fill a row for each that is not MOTION_ONLY. Return how many that is."""
    filled = 0
    for k in range(len(segments)):
        envelope.grow(models[0], orbit, segments[k], tracks[0].envelope)
        if segments[k].source != MOTION_ONLY:
            write_envelope(rows[filled], tracks[0], vector(segments[k].rate.value))
            filled += 1
    return filled
