"""Narrows the ellipsoid's row to what the floor proves, and fills in the tilt."""

import math

import numpy as np

from ....compiling.fields import put
from ....compiling.jit import formula
from ....geometry.linear import Vector, angle_between, apply, cross, dot, perpendicular, unit, vector
from ....geometry.rotations import Quaternion, conjugate, distance, quaternion, rotate
from ...records import ACQUIRING, TRACKING
from .caps import whole_angle

TRACKED = 1.0  # rad. The floor counts as tracking up to this attitude bound.
_SLACK = 1.0 + 1e-9
_THINNEST = 1e-4  # of the ellipsoid's length, so that it stays well conditioned


@formula
def _misplaced(row: np.void, attitude: Quaternion, axis: Vector) -> float:
    """The angle between where the row's attitude and another put a world axis in the body."""
    return angle_between(
        rotate(conjugate(quaternion(row["attitude"])), axis), rotate(conjugate(attitude), axis)
    )


@formula
def _offer_tilt(row: np.void, attitude: Quaternion, axis: Vector, tilt: float) -> None:
    """Take an axis that another attitude misplaces by at most `tilt`, if the row's is no better known."""
    tilt = min((tilt + _misplaced(row, attitude, axis)) * _SLACK + 1e-15, row["attitude_bound"])
    if tilt <= row["tilt_bound"]:
        row["tilt_bound"] = tilt
        put(row["axis"], axis)


@formula
def tilt_by_ellipsoid(row: np.void) -> float:
    """Offer the ellipsoid's long axis, which ζ moves by no more than its part across it. Return that part."""
    shape = row["shape"]
    p = vector(shape[0]), vector(shape[1]), vector(shape[2])
    longest = 0 if shape[0, 0] >= shape[1, 1] else 1
    axis = vector(shape[longest if shape[longest, longest] >= shape[2, 2] else 2])
    for _ in range(3):
        axis = unit(apply(p, axis))
    first = perpendicular(axis)
    second = cross(axis, first)
    a, b, mixed = dot(first, apply(p, first)), dot(second, apply(p, second)), dot(first, apply(p, second))
    across = math.sqrt(0.5 * (a + b) + math.hypot(0.5 * (a - b), mixed) + 1e-14 * dot(axis, apply(p, axis)))
    center = quaternion(row["center_attitude"])
    _offer_tilt(row, center, rotate(center, axis), across)
    return across


@formula
def _write_ellipsoid(row: np.void, along: Vector, length: float, width: float) -> None:
    """Enclose a cylinder about the row's attitude and the ball of its rates. Each bound gets a third."""
    shape, width = row["shape"], max(width, _THINNEST * length)
    length = max(length, _THINNEST * width)
    put(row["center_attitude"], quaternion(row["attitude"]))
    put(row["center_rate"], vector(row["rate"]))
    for i in range(3):
        for j in range(3):
            shape[i, j] = 3.0 * (length**2 - width**2) * along[i] * along[j]
            shape[i, 3 + j] = shape[3 + i, j] = shape[3 + i, 3 + j] = 0.0
        shape[i, i] += 3.0 * width**2
        shape[3 + i, 3 + i] = 3.0 * (_SLACK * row["rate_bound"]) ** 2


@formula
def narrow_attitude(
    row: np.void, across: float, attitude: Quaternion, axis: Vector, tilt: float, twist: float
) -> None:
    """Narrow a row, whose ellipsoid is this wide across, to an outline.

    Up to the angle θ, ζ is at most θ / sin(θ/2) times the quaternion's vector part.
    """
    angle, before = min(whole_angle(tilt, twist) * _SLACK, math.pi), row["attitude_bound"]
    if distance(attitude, quaternion(row["attitude"])) > angle + before:
        return  # One of the two rests on an outlier, and the ellipsoid has seen more.
    stretch = _SLACK * angle / math.sin(0.5 * angle)
    length, width = stretch * math.sin(0.5 * twist), stretch * math.sin(0.5 * tilt)
    is_better = 3.0 * width**2 < across**2 if before >= math.pi else False
    is_better |= 3.0 * angle**2 < before**2 or angle < math.pi <= before
    if is_better or angle < before:
        row["tilt_bound"] += _misplaced(row, attitude, vector(row["axis"]))
        row["attitude_bound"] = angle
        put(row["attitude"], attitude)
    if is_better:
        _write_ellipsoid(row, rotate(conjugate(attitude), axis), length, width)
    _offer_tilt(row, attitude, axis, tilt)
    if row["status"] == ACQUIRING and angle <= TRACKED:
        row["status"] = TRACKING
