"""Narrows the ellipsoid's row to what the floor proves, and fills in the tilt."""

import math

import numpy as np

from ....compiling.fields import put
from ....compiling.jit import formula
from ....geometry.ellipsoids import put_cylinder, square_across, whole_angle
from ....geometry.linear import apply
from ....geometry.rotations import Quaternion, conjugate, distance, quaternion, rotate, swing_between
from ....geometry.vectors import Vector, dot, unit, vector
from ...records import ACQUIRING, TRACKING

TRACKED = 1.0  # rad. The floor counts as tracking up to this attitude bound.
_SLACK = 1.0 + 1e-9
_THINNEST = 1e-4  # of the ellipsoid's length, so that it stays well conditioned


@formula
def _offer_tilt(row: np.void, attitude: Quaternion, axis: Vector, tilt: float) -> None:
    """Take an axis that another attitude misplaces by at most `tilt`, if the row's is no better known."""
    tilt += swing_between(quaternion(row["attitude"]), attitude, axis)
    tilt = min(tilt * _SLACK + 1e-15, row["attitude_bound"])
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
    across = math.sqrt(square_across(p, axis) + 1e-14 * dot(axis, apply(p, axis)))
    center = quaternion(row["center_attitude"])
    _offer_tilt(row, center, rotate(center, axis), across)
    return across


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
        row["tilt_bound"] += swing_between(quaternion(row["attitude"]), attitude, vector(row["axis"]))
        row["attitude_bound"] = angle
        put(row["attitude"], attitude)
    if is_better:
        put(row["center_attitude"], attitude)
        put(row["center_rate"], vector(row["rate"]))
        length, width = max(length, _THINNEST * width), max(width, _THINNEST * length)
        put_cylinder(
            row["shape"], rotate(conjugate(attitude), axis), length, width, _SLACK * row["rate_bound"]
        )
    _offer_tilt(row, attitude, axis, tilt)
    if row["status"] == ACQUIRING and angle <= TRACKED:
        row["status"] = TRACKING
