"""Vectors as tuples, which compiled code keeps in registers and never allocates."""

import math
from typing import Any

from ..compiling.jit import formula

Vector = tuple[float, float, float]

ZERO: Vector = (0.0, 0.0, 0.0)


@formula
def vector(values: Any, start: int = 0) -> Vector:
    """Three values of a sequence."""
    return float(values[start]), float(values[start + 1]), float(values[start + 2])


@formula
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@formula
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@formula
def scale(k: float, a: Vector) -> Vector:
    return k * a[0], k * a[1], k * a[2]


@formula
def add_scaled(a: Vector, k: float, b: Vector) -> Vector:
    """a + k b."""
    return a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2]


@formula
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@formula
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@formula
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@formula
def unit(a: Vector) -> Vector:
    return scale(1.0 / norm(a), a)


@formula
def perpendicular(a: Vector) -> Vector:
    """Some unit vector at right angles to a."""
    return unit((-a[1], a[0], 0.0) if abs(a[0]) > abs(a[2]) else (0.0, -a[2], a[1]))


@formula
def across(a: Vector, axis: Vector) -> Vector:
    """The part of a at right angles to a unit axis; all of it for a zero axis."""
    return add_scaled(a, -dot(a, axis), axis)


@formula
def angle_between(a: Vector, b: Vector) -> float:
    return math.atan2(norm(cross(a, b)), dot(a, b))
