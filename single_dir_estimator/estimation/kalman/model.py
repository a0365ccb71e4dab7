"""What the compiled filter knows of the body, the sensors and its own states.

A mean is an array of n + 4 values: the n states, then the attitude's quaternion. The first three states
are the attitude's error θ in world axes, R = exp(θ) R̂, and are zero in a mean. The next two are the rate,
or the gyro's bias. Each other block exists only if the parameters leave it open, and is a departure from
the given value. A block's place is its first index, or ABSENT.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._jit import formula
from ...geometry.linear import ZERO, Matrix, Vector, vector
from ...geometry.rotations import Quaternion, quaternion

Record = Any  # one element of a record array
Floats = NDArray[np.float64]

ABSENT = 0
RATE, MOTION = 3, 6  # where the rate starts, and how many states attitude and rate are together

BODY = np.dtype(
    [
        ("has_gyro", "?"),
        ("coupled", "i8"),  # how many of the first states act on the motion
        # The places of blocks.
        ("disturbance", "i8"),  # the unmodelled torque, or the gyro's slowly changing error
        ("inertia_error", "i8"),  # symmetric, in the given inertia's principal axes
        ("dipole_error", "i8"),
        ("dipole_change", "i8"),  # the part of the unmodelled torque that is magnetic
        ("sunlit_dipole", "i8"),  # the part that the solar panels' currents make
        ("drag", "i8"),  # and the part that is lever × direction of flight
        ("torquer_scale", "i8"),
        ("wheel_torque", "i8"),  # since the wheels' last sample
        ("gyro_scale", "i8"),  # a full matrix, row by row
        ("frame", "i8"),  # the best-known sensor's mount
        # The given body.
        ("inertia", "f8", (3, 3)),
        ("principal_axes", "f8", (3, 3)),  # as rows
        ("dipole", "f8", 3),
        ("gravity_parameter", "f8"),  # μ, if the gravity gradient follows a TLE
        ("orbit_rate", "f8", 3),  # of a circular orbit, as a vector
        ("radial", "f8", 3),  # its outward direction at the epoch
        ("epoch", "f8"),
        ("time_origin", "f8"),
        ("moment", "f8", 3),  # a pendulum's mass times arm
        ("gravity", "f8", 3),
        ("callback", "f8"),  # the address of a user's potential
        # Process noise.
        ("compliance", "f8", 3),  # the variance of each axis's acceleration under a unit random torque
        ("torque_noise", "f8"),  # (N m)² s
        ("torquer_noise", "f8"),  # s: times the magnetorquers' squared torque
        ("wheel_noise", "f8"),  # rad²/s
        ("wheel_torque_variance", "f8"),
        ("gyro_variance", "f8"),  # of one sample
        ("acceleration", "f8"),  # rad/s², the typical change of the rate between a gyro's samples
    ]
)

SENSOR = np.dtype(
    [
        ("reads_field", "?"),  # whether a sample's length is used
        # The places of blocks.
        ("mount", "i8"),  # a small rotation, in body axes
        ("reference_error", "i8"),  # in world axes
        ("bias", "i8"),  # in body axes, as are the next three
        ("stray_field", "i8"),
        ("scale", "i8"),  # symmetric
        # White noise, before the factor that is learned.
        ("angle_variance", "f8"),
        ("bound_share", "f8"),  # σ, as a share of a direction's bound
        ("field_variance", "f8"),
        ("least_factor", "f8"),
        ("greatest_factor", "f8"),
    ]
)

# How one state changes by itself: it fades and is renewed (Gauss–Markov), or walks at random.
PROCESS = np.dtype([("fading", "f8"), ("variance", "f8"), ("walk", "f8")])  # 1/s, the steady variance, per s

SYMMETRIC = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))  # the order of a symmetric block's entries


class Model(NamedTuple):
    body: Record
    sensors: NDArray[np.void]
    processes: NDArray[np.void]


@formula
def attitude_of(mean: Floats) -> Quaternion:
    return quaternion(mean, len(mean) - 4)


@formula
def block(mean: Floats, place: int) -> Vector:
    return ZERO if place == ABSENT else vector(mean, place)


@formula
def matrix_block(mean: Floats, place: int) -> Matrix:
    if place == ABSENT:
        return ZERO, ZERO, ZERO
    return vector(mean, place), vector(mean, place + 3), vector(mean, place + 6)


@formula
def symmetric_block(mean: Floats, place: int) -> Matrix:
    if place == ABSENT:
        return ZERO, ZERO, ZERO
    (xx, yy, zz), (xy, xz, yz) = vector(mean, place), vector(mean, place + 3)
    return (xx, xy, xz), (xy, yy, yz), (xz, yz, zz)


@formula
def set_block(values: Floats, place: int, value: Vector) -> None:
    values[place], values[place + 1], values[place + 2] = value


@formula
def set_attitude(mean: Floats, attitude: Quaternion) -> None:
    for i in range(4):
        mean[len(mean) - 4 + i] = attitude[i]
