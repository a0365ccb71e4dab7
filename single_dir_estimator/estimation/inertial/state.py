"""All that the IMU filter remembers, as one record that compiled code changes in place.

"Level" axes are east, north and up as the best estimate has them.
"""

from typing import Any

import numpy as np

from ..._jit import formula
from ..._packing import record
from ...models.gyro import GYRO_MODEL
from ...models.step import HELD_RATE

Record = Any  # one element of an array of the types below, with its fields as attributes

GRAVITY = 9.80665  # m/s²
WINDOWS = 32

SETTINGS = record(
    gyro=GYRO_MODEL,
    speed_bound=float,
    mean_bound=float,
    delay=float,
    accelerometer=int,  # its place among the sensors
    has_magnetometer=bool,
    to_world=4,  # from level axes
)

# The samples of a short stretch of time, summed in level axes.
BLOCK = np.dtype(
    [
        ("duration", "f8"),
        ("drift", "f8"),  # bounds the angle by which the level axes have drifted
        ("turn", "f8"),  # ∫ ‖ω‖ dt
        ("net_turn", "f8", 3),  # ∫ ω dt, in the body frame
        ("attitude", "f8", (3, 3)),  # ∫ R dt
        ("impulse", "f8", 3),  # ∫ R f dt
        ("impulse_size", "f8"),  # ∫ ‖f‖ dt
        ("impulse_duration", "f8"),
        ("field_count", "f8"),
        ("field", "f8", 3),  # Σ R m
        ("field_attitude", "f8", (3, 3)),  # Σ R
        ("field_rate", "f8", 3),  # Σ R ω
    ]
)

BEST = np.dtype(
    [
        ("bias", "f8", 3),
        ("velocity", "f8", 2),
        ("mean_velocity", "f8", 2),
        ("spin", "f8", 3),  # the recent mean rate, in the body frame
        ("agitation", "f8"),  # the velocity's recent mean square
        ("surprised", "f8"),  # s for which the field has called for quite another heading
        ("covariance", "f8", (8, 8)),
    ]
)

# Sums in the body frame, with a row each for the gyro, the accelerometer and the magnetometer.
REST = np.dtype(
    [
        ("elapsed", "f8"),  # of this epoch
        ("counts", "f8", 3),
        ("sums", "f8", (3, 3)),
        ("squares", "f8", 3),
        ("duration", "f8"),  # of the rest, up to this epoch
        ("first", "f8", (3, 3)),  # the means of its first epoch
        ("turned", "f8", 3),  # ∫ gyro dt over it
    ]
)

FIT = np.dtype(
    [
        ("values", "f8", 7),
        ("covariance", "f8", (7, 7)),
        ("starts", "f8"),
        ("age", "f8"),
        ("moving_age", "f8"),
        ("missing", "f8"),  # s of blocks that did not fit, less those since that did
    ]
)

FIELD = np.dtype(
    [
        ("reference", "f8", 3),  # in level axes
        ("bound", "f8"),
        ("strength", "f8"),  # of the undisturbed field; zero until one is seen
        ("dip", "f8"),
        ("watched", "f8"),  # s for which those two have been averaged
        ("travelled", "f8"),  # s for which the body has turned in that field
        ("offset", "f8", 3),  # hard iron, in the body frame
        ("offset_error", "f8"),  # as a fraction of the field
        ("disturbance", "f8"),  # likewise
        ("time", "f8"),  # of the last block that held a sample
        ("fit", FIT),
    ]
)

# The truth is the best estimate, swung by at most `tilt` and then twisted about the vertical.
BOUNDS = np.dtype(
    [
        ("tilt", "f8"),
        ("twist", "f8"),  # the middle of its interval
        ("twist_radius", "f8"),
        ("missing", "f8"),  # s for which the field has missed that interval
        ("bias", "f8", 3),  # the center of a ball
        ("bias_radius", "f8"),  # at `bias_time`
        ("bias_time", "f8"),
        ("accelerometer_bound", "f8"),
        ("newest", "i8"),  # window
        ("impulses", "f8", (WINDOWS, 3)),
        ("durations", "f8", WINDOWS),
        ("slacks", "f8", WINDOWS),  # m/s, what drift may have added to each impulse
    ]
)

# How far the filter has come since it last knew nothing.
BLIND, POINTED, AVERAGING, SETTLED = range(4)

STATE = np.dtype(
    [
        ("phase", "i8"),
        ("has_heading", "i8"),
        ("rejects_field", "i8"),
        ("is_lost", "i8"),
        ("attitude", "f8", 4),  # body to level axes, when the gyro's last sample was true
        ("held", HELD_RATE),  # that sample
        ("force_time", "f8"),  # of the accelerometer's last sample
        ("block", BLOCK),
        ("best", BEST),
        ("rest", REST),
        ("field", FIELD),
        ("bounds", BOUNDS),
    ]
)


@formula
def accumulate(target: Any, weight: float, values: Any) -> None:
    for i in range(len(values)):
        target[i] += weight * values[i]


@formula
def accumulate_rows(target: Any, weight: float, rows: Any) -> None:
    for i in range(3):
        accumulate(target[i], weight, rows[i])


@formula
def rows_of(square: Any) -> Any:
    """A 3×3 array as a Matrix."""
    return (
        (square[0, 0], square[0, 1], square[0, 2]),
        (square[1, 0], square[1, 1], square[1, 2]),
        (square[2, 0], square[2, 1], square[2, 2]),
    )
