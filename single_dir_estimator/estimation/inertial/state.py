"""All that the IMU filter remembers, as one record that compiled code changes in place.

"Level" axes are east, north and up as the best estimate has them.
"""

import math
from typing import Any

import numpy as np

from ...compiling.arrays import record
from ...compiling.jit import formula
from ...model.motion.strapdown import GYRO_MODEL
from ..guaranteed.flow.records import HELD_RATE

GRAVITY = 9.80665  # m/s²
WINDOWS = 32

SETTINGS = record(
    gyro=GYRO_MODEL,
    speed_bound=float,
    mean_bound=float,
    delay=float,
    advance=float,  # the same, but negative when time runs backward
    is_live=bool,  # Otherwise only queries get rows, and the heading may jump.
    accelerometer=int,  # its place among the sensors
    has_magnetometer=bool,
    to_world=4,  # from level axes
    gyro_mount=(3, 3),
    accelerometer_mount=(3, 3),
)

# The samples of a short stretch of time, summed in level axes.
BLOCK = record(
    duration=float,
    drift=float,  # bounds the angle by which the level axes have drifted
    slip=float,  # the variance of turns that the gyro is known to have missed
    turn=float,  # ∫ ‖ω‖ dt
    net_turn=3,  # ∫ ω dt, in the body frame
    attitude=(3, 3),  # ∫ R dt
    impulse=3,  # ∫ R f dt
    impulse_size=float,  # ∫ ‖f‖ dt
    impulse_duration=float,
    is_broken=bool,  # The impulse is not the change of velocity: samples were clipped or sparse.
    field_count=float,
    field=3,  # Σ R m
    field_attitude=(3, 3),  # Σ R
    field_rate=3,  # Σ R ω
)

BEST = record(
    bias=3,
    velocity=2,
    mean_velocity=2,
    spin=3,  # the recent mean rate, in the body frame
    mean_up=3,  # likewise
    trend=3,  # how fast the bias's estimate has lately been changing
    pressure=float,  # rad/s lately cut off that estimate, to keep it within its bound
    last_rate=3,  # the last block's mean
    acceleration=float,  # rad/s², from that block to this
    heading_residual=float,  # the recent mean of the twists that the field called for
    agitation=float,  # the velocity's recent mean square
    surprise=float,  # the recent mean χ² of the twists that the field called for
    surprised=float,  # s for which the field has called for quite another heading
    covariance=(8, 8),
)

# Sums in the body frame, with a row each for the gyro, the accelerometer and the magnetometer.
REST = record(
    elapsed=float,  # of this epoch
    counts=3,
    sums=(3, 3),
    squares=3,
    duration=float,  # of the rest, up to this epoch
    first=(3, 3),  # the means of its first epoch
    turned=3,  # ∫ gyro dt over it
)

FIT = record(
    values=7,
    covariance=(7, 7),
    starts=float,
    age=float,
    moving_age=float,
    turned=float,  # rad
    attitude=(3, 3),  # the mean over that turning
    residual=3,  # the recent mean, as a fraction of the field
    misfit=float,  # its mean square
    missing=float,  # s of blocks that did not fit, less those since that did
)

FIELD = record(
    reference=3,  # in level axes
    bound=float,
    strength=float,  # of the undisturbed field; zero until one is seen
    dip=float,
    watched=float,  # s for which those two have been averaged
    travelled=float,  # s for which the body has turned in that field
    offset=3,  # hard iron, in the body frame
    offset_error=float,  # as a fraction of the field
    disturbance=float,  # likewise
    stray=2,  # the recent mean error of the strength and of the dip
    unrest=float,  # its mean square
    overdue=float,  # s of moving in a disturbed field, less those since in a clean one
    time=float,  # of the last block that held a sample
    fit=FIT,
)

# The truth is the best estimate, swung by at most `tilt` and then twisted about the vertical.
BOUNDS = record(
    tilt=float,
    twist=float,  # the middle of its interval
    twist_radius=float,
    missing=float,  # s for which the field has missed that interval
    bias=3,  # the center of a ball
    bias_radius=float,  # at `bias_time`
    bias_time=float,
    bias_excess=float,  # added to the declared bound, once the bias is seen to be beyond that
    accelerometer_bound=float,
    newest=int,  # window
    impulses=(WINDOWS, 3),
    durations=WINDOWS,
    slacks=WINDOWS,  # m/s, what drift may have added to each impulse
)

AXIS = record(
    last=float,  # sample
    smoothed=float,
    slope=float,  # before any plateau
    flat_steps=int,
    flat_time=float,
    clipped_time=float,
    turned=3,  # the integral of the samples in that time
    count=int,  # of clipped samples
    largest=2,  # on the positive and on the negative side
    limits=2,
)

CLIPPING = record(
    lowest_range=float,  # of any such sensor
    given_range=float,
    longest=float,  # s for which some axis has now been clipped
    hidden=float,  # the area under the peaks that have not ended
    axes=np.dtype((AXIS, 3)),
)

UNITS = record(force=int, force_votes=4, in_degrees=bool, degree_votes=float)

# How a direction has moved in the body frame since `start`, and how the gyro says it should have.
STRETCH = record(start=float, time=float, first=3, swept=3)

# How far the filter has come since it last knew nothing.
BLIND, POINTED, AVERAGING, SETTLED = range(4)

STATE = record(
    phase=int,
    has_heading=bool,
    rejects_field=bool,
    is_lost=bool,
    attitude=4,  # body to level axes, when the gyro's last sample was true
    held=HELD_RATE,  # that sample
    usual_step=float,  # s between the gyro's samples
    heading_lag=float,  # rad by which the published heading has yet to follow
    free_time=float,  # s for which it may still jump
    spread=(3, 3),  # the covariance of the attitude's error, in level axes
    force_time=float,  # of the accelerometer's last sample
    block=BLOCK,
    best=BEST,
    rest=REST,
    field=FIELD,
    bounds=BOUNDS,
    units=UNITS,
    stretches=np.dtype((STRETCH, 2)),
    gyro_clipping=CLIPPING,
    force_clipping=CLIPPING,
)


@formula
def shrunk(value: float, by: float) -> float:
    return math.copysign(max(abs(value) - by, 0.0), value)


@formula
def accumulate(target: Any, weight: float, values: Any) -> None:
    for i in range(len(values)):
        target[i] += weight * values[i]


@formula
def accumulate_rows(target: Any, weight: float, rows: Any) -> None:
    for i in range(3):
        accumulate(target[i], weight, rows[i])
