"""Unit quaternions (x y z w), and their two charts: the rotation vector and the Gibbs vector.

A turn by θ about the unit axis n has the rotation vector θ n and the Gibbs vector 2 tan(θ/2) n.
"""

import math
from typing import Any

from ..compiling.jit import formula
from .linear import Matrix
from .vectors import Vector, add, add_scaled, angle_between, cross, dot, norm, perpendicular, scale

Quaternion = tuple[float, float, float, float]

NO_TURN: Quaternion = (0.0, 0.0, 0.0, 1.0)


@formula
def quaternion(values: Any, start: int = 0) -> Quaternion:
    """Four values of a sequence."""
    return float(values[start]), float(values[start + 1]), float(values[start + 2]), float(values[start + 3])


@formula
def axis_part(q: Quaternion) -> Vector:
    return q[0], q[1], q[2]


@formula
def normalized(v: Vector, w: float) -> Quaternion:
    k = 1.0 / math.sqrt(dot(v, v) + w * w)
    return k * v[0], k * v[1], k * v[2], k * w


@formula
def conjugate(q: Quaternion) -> Quaternion:
    return -q[0], -q[1], -q[2], q[3]


@formula
def compose(p: Quaternion, q: Quaternion) -> Quaternion:
    """The rotation P Q, kept at unit length."""
    u, v = axis_part(p), axis_part(q)
    return normalized(add_scaled(add_scaled(cross(u, v), p[3], v), q[3], u), p[3] * q[3] - dot(u, v))


@formula
def rotate(q: Quaternion, a: Vector) -> Vector:
    """Q a."""
    twice = scale(2.0, cross(axis_part(q), a))
    return add(add_scaled(a, q[3], twice), cross(axis_part(q), twice))


@formula
def to_matrix(q: Quaternion) -> Matrix:
    x, y, z, w = q
    return (
        (1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - z * w), 2.0 * (x * z + y * w)),
        (2.0 * (x * y + z * w), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - x * w)),
        (2.0 * (x * z - y * w), 2.0 * (y * z + x * w), 1.0 - 2.0 * (x * x + y * y)),
    )


@formula
def exp(turn: Vector) -> Quaternion:
    """The rotation with this rotation vector."""
    angle = norm(turn)
    k = math.sin(0.5 * angle) / angle if angle > 0.0 else 0.5
    return k * turn[0], k * turn[1], k * turn[2], math.cos(0.5 * angle)


@formula
def log(q: Quaternion) -> Vector:
    """The rotation vector, no longer than π."""
    sine = norm(axis_part(q))
    k = 2.0 * math.atan2(sine, abs(q[3])) / sine if sine > 0.0 else 2.0
    return scale(math.copysign(k, q[3]), axis_part(q))


@formula
def from_gibbs(g: Vector) -> Quaternion:
    return normalized(g, 2.0)


@formula
def to_gibbs(q: Quaternion) -> Vector:
    """The Gibbs vector; a half turn gets a huge one in place of an infinite one."""
    return scale(2.0 / math.copysign(max(abs(q[3]), 1e-30), q[3]), axis_part(q))


@formula
def gibbs_angle(length: float) -> float:
    """The angle of a Gibbs vector of this length."""
    return 2.0 * math.atan(0.5 * length)


@formula
def gibbs_length(angle: float) -> float:
    """The length of the Gibbs vector of a turn by this angle, below π."""
    return 2.0 * math.tan(0.5 * angle)


@formula
def distance(p: Quaternion, q: Quaternion) -> float:
    """The angle between two attitudes."""
    return norm(log(compose(conjugate(p), q)))


@formula
def swing_between(p: Quaternion, q: Quaternion, axis: Vector) -> float:
    """The angle between where two attitudes put a world axis in the body."""
    return angle_between(rotate(conjugate(p), axis), rotate(conjugate(q), axis))


@formula
def aligning(b: Vector, e: Vector) -> Quaternion:
    """The shortest rotation that takes the unit vector b to e."""
    middle = add(b, e)
    if norm(middle) < 1e-8:
        return normalized(perpendicular(b), 0.0)
    return normalized(cross(b, middle), 0.5 * dot(middle, middle))
