"""The set as a published row. Its ellipsoid is centered on the best estimate."""

import math

import numpy as np

from ..._jit import formula
from ..._packing import put
from ...geometry.linear import Vector, norm, scale, vector
from ...geometry.rotations import Quaternion, compose, conjugate, exp, quaternion, rotate
from ...models.gyro import rate_error
from . import bounds
from .state import Record

_LEAST = 1e-6  # rad or rad/s, added to each bound. It covers rounding, and keeps P definite.


@formula
def semiaxes(tilt: float, twist: float) -> tuple[float, float, float]:
    """Bound a swing and a twist's rotation vector: its length θ, its level part and its vertical part.

    Here cos(θ/2) = cos(tilt/2) cos(twist/2), and the vector is θ/sin(θ/2) times the quaternion's axis part.
    """
    across, along = math.sin(0.5 * tilt), math.sin(0.5 * twist)
    cosine = math.cos(0.5 * tilt) * math.cos(0.5 * twist)
    sine = math.sqrt(across * across + along * along * (1.0 - across * across))
    angle = 2.0 * math.atan2(sine, cosine)
    return angle, across * angle / sine, along * angle / sine


@formula
def write(
    row: np.void, settings: Record, state: Record, time: float, attitude: Quaternion, rate: Vector
) -> tuple[float, float]:
    """Fill a ROW, its status apart. Return the largest tilt and twist.

    The gyro's true delay is taken to lie between none and twice the declared one.
    """
    around, held, delay = state.bounds, state.held, settings.delay
    bias_error = bounds.bias_error(settings.gyro, around, vector(state.best.bias), time)
    rate_bound = rate_error(held, time + 2.0 * delay) + bias_error + _LEAST
    ahead = time - held.time + 2.0 * delay
    unseen = ahead * (rate_error(held, held.time + 0.5 * ahead) + bias_error) + delay * norm(rate)
    tilt, twist = bounds.drifted(
        around.tilt, abs(around.twist) + around.twist_radius, state.block.drift + unseen + _LEAST
    )
    angle, level, vertical = semiaxes(tilt, twist)

    attitude = compose(attitude, exp(scale(delay, rate)))
    up, in_world = rotate(conjugate(attitude), bounds.UP), compose(quaternion(settings.to_world), attitude)
    row["time"], row["attitude_bound"], row["rate_bound"] = time, min(angle, math.pi), rate_bound
    put(row["attitude"], in_world)
    put(row["center_attitude"], in_world)
    put(row["rate"], rate)
    put(row["center_rate"], rate)
    # A disc of tilts, an interval of twists and a ball of rates get a third of the ellipsoid each.
    shape = row["shape"]
    for i in range(3):
        for j in range(3):
            shape[i, j] = 3.0 * ((i == j) * level**2 + (vertical**2 - level**2) * (up[i] * up[j]))
            shape[3 + i, 3 + j] = 3.0 * (i == j) * rate_bound**2
            shape[i, 3 + j] = shape[3 + j, i] = 0.0
    put(row["axis"], rotate(quaternion(settings.to_world), bounds.UP))
    row["tilt_bound"], row["attitude_sigma"] = min(tilt, math.pi), min(angle, math.pi)
    for i in range(6):
        for j in range(6):
            row["covariance"][i, j] = shape[i, j] / 8.0
    return tilt, twist
