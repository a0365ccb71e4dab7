"""The state of the best estimate, as an array.

A mean has n + 4 values: the n states, then the attitude's quaternion. The first three states are the
attitude's error θ in world axes, R = exp(θ) R̂, and are zero in a mean. The next three are the rate. Each
other block is a constant that the parameters leave open. A block's place is its first index, or ABSENT.
"""

from ..compiling.arrays import Floats
from ..compiling.jit import formula
from ..geometry.linear import Matrix
from ..geometry.rotations import Quaternion, quaternion
from ..geometry.vectors import ZERO, Vector, vector

ABSENT = 0
RATE, MOTION = 3, 6  # where the rate starts, and how many states attitude and rate are together
SYMMETRIC = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))  # the order of a symmetric block's entries


@formula
def scalar(mean: Floats, place: int) -> float:
    return 0.0 if place == ABSENT else mean[place]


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
