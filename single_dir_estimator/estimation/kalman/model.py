"""What the compiled filter knows of the body, the sensors and its own states.

A mean is an array of n + 4 values: the n states, then the attitude's quaternion. The first three states
are the attitude's error θ in world axes, R = exp(θ) R̂, and are zero in a mean. The next two are the rate,
or the gyro's bias. Each other block exists only if the parameters leave it open, and is a departure from
the given value. A block's place is its first index, or ABSENT.
"""

from typing import NamedTuple

from ...compiling.arrays import Floats, Records, record
from ...compiling.jit import formula
from ...geometry.linear import ZERO, Matrix, Vector, vector
from ...geometry.rotations import Quaternion, quaternion

ABSENT = 0
RATE, MOTION = 3, 6  # where the rate starts, and how many states attitude and rate are together

BODY = record(
    has_gyro=bool,
    coupled=int,  # how many of the first states act on the motion
    # The places of blocks.
    disturbance=int,  # the unmodelled torque, or the gyro's slowly changing error
    inertia_error=int,  # symmetric, in the given inertia's principal axes
    dipole_error=int,
    dipole_change=int,  # the part of the unmodelled torque that is magnetic
    sunlit_dipole=int,  # the part that the solar panels' currents make
    drag=int,  # and the part that is lever × direction of flight
    torquer_scale=int,
    wheel_torque=int,  # its change since the wheels' last sample
    gyro_scale=int,  # a full matrix, row by row
    frame=int,  # the best-known sensor's mount
    # The given body.
    inertia=(3, 3),
    principal_axes=(3, 3),  # as rows
    dipole=3,
    gravity_parameter=float,  # μ, if the gravity gradient follows a TLE
    orbit_rate=3,  # of a circular orbit, as a vector
    radial=3,  # its outward direction at the epoch
    epoch=float,
    time_origin=float,
    moment=3,  # a pendulum's mass times arm
    gravity=3,
    callback=float,  # the address of a user's potential
    # Process noise.
    compliance=3,  # the variance of each axis's acceleration under a unit random torque
    torque_noise=float,  # (N m)² s
    torquer_noise=float,  # s: times the magnetorquers' squared torque
    wheel_noise=float,  # rad²/s
    wheel_torque_variance=float,
    gyro_variance=float,  # of one sample
    acceleration=float,  # rad/s², the typical change of the rate between a gyro's samples
)

SENSOR = record(
    reads_field=bool,  # whether a sample's length is used
    # The places of blocks.
    mount=int,  # a small rotation, in body axes
    reference_error=int,  # in world axes
    bias=int,  # in body axes, as are the next three
    stray_field=int,
    scale=int,  # symmetric
    # White noise, before the factor that is learned.
    angle_variance=float,
    bound_share=float,  # σ, as a share of a direction's bound
    field_variance=float,
    least_factor=float,
    greatest_factor=float,
)

# How one state changes by itself: it fades and is renewed (Gauss–Markov), or walks at random.
PROCESS = record(fading=float, variance=float, walk=float)  # 1/s, the steady variance, per s

SYMMETRIC = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))  # the order of a symmetric block's entries


class Model(NamedTuple):
    body: Records  # one BODY
    sensors: Records
    processes: Records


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
