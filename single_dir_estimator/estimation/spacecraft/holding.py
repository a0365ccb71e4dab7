"""Puts the best estimate into the set's row: inside the set, and with the bounds measured from it.

The bounds hold wherever the estimate is, by the triangle inequality and because no two attitudes are farther
apart than their rotation vectors. Where it goes decides only how good and how narrow they are.
"""

import math

import numpy as np

from ...compiling.arrays import Floats, Records
from ...compiling.fields import block_of, put
from ...compiling.jit import formula, kernel
from ...geometry.ellipsoids import farthest
from ...geometry.linear import Matrix, apply, inverse_root
from ...geometry.rotations import Quaternion, compose, conjugate, distance, exp, log, quaternion, rotate
from ...geometry.vectors import (
    Vector,
    add,
    angle_between,
    cross,
    norm,
    perpendicular,
    scale,
    subtract,
    unit,
    vector,
)
from ...parameters import Parameters
from ..records import AMBIGUOUS, GOOD, INCONSISTENT, LOST

UNKNOWN_SIGMA = math.sqrt(math.pi**2 / 3.0 + 2.0)  # rad, the RMS angle of a uniform rotation
_DEPTH = 0.05  # how far out in the set the estimate is left alone, whatever its sigma
_ONE_SOLUTION = 0.35  # rad. A set this narrow has ruled out the other solutions.
_ROUNDING = 1e-9  # relative


def trust_in_center(parameters: Parameters) -> float:
    """How many sigmas wide the set may be, and still draw the estimate a whole sigma toward its center.

    Of white noise the Kalman filter makes the best use. Where only bounds are declared, the set learns
    from errors near their edges what that filter cannot.
    """
    keys = [
        f"sensor.{name}.{key}"
        for name in parameters["sensors"]
        for key in ("noise", "field_noise", "reading_noise")
    ]
    return 2.0 if any(parameters[key] for key in keys) else 20.0


@formula
def _kept_share(offset: Vector, shape: Matrix, bound: float, sigma: float, trust: float) -> float:
    """How much of its offset from the set's center the estimate keeps."""
    length, out = norm(offset), norm(apply(inverse_root(shape), offset))
    if not out > _DEPTH:
        return 1.0
    allowance = sigma * min((trust * sigma / bound) ** 2, 1.0)
    return min(max(1.0 - allowance / length, _DEPTH / out), 1.0 / out, bound / length, 1.0)


@formula
def _within_tilt(attitude: Quaternion, proven: Quaternion, axis: Vector, bound: float) -> Quaternion:
    """Swing an attitude by the least that puts an axis within a bound of where the set has it."""
    ours, theirs = rotate(conjugate(attitude), axis), rotate(conjugate(proven), axis)
    excess, normal = angle_between(ours, theirs) - bound, cross(theirs, ours)
    if not excess > 0.0:
        return attitude
    return compose(
        attitude, exp(scale(excess, unit(normal) if norm(normal) > 1e-12 else perpendicular(ours)))
    )


@formula
def _hold_attitude(row: np.void, best: Quaternion, sigma: float, trust: float) -> Vector:
    """Set the attitude and its two bounds. Return the turn, in body axes, that the estimate was given."""
    proven, center, axis = (
        quaternion(row["attitude"]),
        quaternion(row["center_attitude"]),
        vector(row["axis"]),
    )
    attitude, shape = _within_tilt(best, proven, axis, row["tilt_bound"]), block_of(row["shape"], 0, 0)
    if row["attitude_bound"] < math.pi:
        offset, reach = (
            log(compose(conjugate(center), attitude)),
            row["attitude_bound"] + distance(center, proven),
        )
        offset = scale(_kept_share(offset, shape, reach, sigma, trust), offset)
        attitude = compose(center, exp(offset))
        by_ball = row["attitude_bound"] + distance(proven, attitude)
        row["attitude_bound"] = min(min(farthest(shape, offset), by_ball) * (1.0 + _ROUNDING), math.pi)
    swing = angle_between(rotate(conjugate(attitude), axis), rotate(conjugate(proven), axis))
    row["tilt_bound"] = min((row["tilt_bound"] + swing) * (1.0 + _ROUNDING), row["attitude_bound"])
    put(row["attitude"], attitude)
    return log(compose(conjugate(best), attitude))


@formula
def _hold_rate(row: np.void, best: Vector, sigma: float, trust: float) -> Vector:
    """Set the rate and its bound. Return what was added to the estimate."""
    proven, center, shape = vector(row["rate"]), vector(row["center_rate"]), block_of(row["shape"], 3, 3)
    offset, reach = subtract(best, center), row["rate_bound"] + norm(subtract(center, proven))
    offset = scale(_kept_share(offset, shape, reach, sigma, trust), offset)
    rate = add(center, offset)
    by_ball = row["rate_bound"] + norm(subtract(rate, proven))
    row["rate_bound"] = min(farthest(shape, offset), by_ball) * (1.0 + _ROUNDING)
    put(row["rate"], rate)
    return subtract(rate, best)


@formula
def _spread(covariance: Floats, at: int) -> float:
    return math.sqrt(max(covariance[at, at] + covariance[at + 1, at + 1] + covariance[at + 2, at + 2], 1e-60))


@kernel
def hold_inside(rows: Records, estimates: Records, trust: float) -> None:
    """Put a BEST into each of the set's ROWs.

    The covariance gains the move, and is scaled down where it would claim less than the set has proven,
    unless the data do not fit the assumptions of that proof.
    """
    for k in range(len(rows)):
        row, best = rows[k], estimates[k]
        p, covariance = best.covariance, row["covariance"]
        moved = _hold_attitude(row, quaternion(best.attitude), _spread(p, 0), trust)
        move = moved + _hold_rate(row, vector(best.rate), _spread(p, 3), trust)
        for i in range(6):
            for j in range(6):
                covariance[i, j] = p[i, j] + move[i] * move[j]
        status = INCONSISTENT if row["status"] == LOST else best.status
        if status == AMBIGUOUS and row["attitude_bound"] < _ONE_SOLUTION:
            status = GOOD
        widest = UNKNOWN_SIGMA if status == INCONSISTENT else min(row["attitude_bound"], UNKNOWN_SIGMA)
        attitude_share = min(widest / _spread(covariance, 0), 1.0)
        rate_share = 1.0 if status == INCONSISTENT else min(row["rate_bound"] / _spread(covariance, 3), 1.0)
        for i in range(6):
            for j in range(6):
                covariance[i, j] *= (attitude_share if i < 3 else rate_share) * (
                    attitude_share if j < 3 else rate_share
                )
        row["attitude_sigma"], row["estimate_status"] = _spread(covariance, 0), status
