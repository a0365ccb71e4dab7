"""A published row: the best estimate with its covariance, and the set, whose ellipsoid is centered on it."""

import math

import numpy as np

from ...compiling.arrays import Record
from ...compiling.fields import block_of, put, put_block
from ...compiling.jit import formula
from ...geometry.ellipsoids import put_cylinder, whole_angle
from ...geometry.linear import congruent, isotropic, outer, plus, times, trace
from ...geometry.rotations import Quaternion, compose, conjugate, exp, quaternion, rotate, to_matrix
from ...geometry.vectors import Vector, norm, scale, vector
from ..guaranteed.flow.gyro import rate_error
from . import best, bounds, spread
from .tuning import TUNING

_LEAST = 1e-6  # rad or rad/s, added to each bound. It covers rounding, and keeps P definite.


@formula
def semiaxes(tilt: float, twist: float) -> tuple[float, float, float]:
    """Bound a swing and a twist's rotation vector: its length θ, its level part and its vertical part.

    The vector is θ/sin(θ/2) times the quaternion's axis part.
    """
    angle = whole_angle(tilt, twist)
    stretch = angle / math.sin(0.5 * angle)
    return angle, stretch * math.sin(0.5 * tilt), stretch * math.sin(0.5 * twist)


@formula
def _write_covariance(
    row: np.void, settings: Record, state: Record, attitude: Quaternion, rate: Vector, bound: float
) -> None:
    """Add to the last block's covariance what the delay, the last sample's age and clipping leave open."""
    gyro, clipped, covariance = settings.gyro, state.gyro_clipping, row["covariance"]
    age = row["time"] - state.held.time
    change = state.best.acceleration * (settings.delay + age)
    change += TUNING.hidden_rate * clipped.hidden / clipped.longest if clipped.longest else 0.0
    noise = (TUNING.gyro_share * gyro.bound) ** 2 + (TUNING.gyro_share * gyro.scale_bound * norm(rate)) ** 2
    noise += change**2 / 3.0
    of_rate = plus(block_of(state.best.covariance, best.BIAS, best.BIAS), 1.0, isotropic(noise + _LEAST**2))
    of_attitude = congruent(to_matrix(conjugate(attitude)), block_of(state.spread, 0, 0))
    of_attitude = plus(of_attitude, (TUNING.gyro_share * settings.delay) ** 2, outer(rate, rate))
    of_attitude = plus(of_attitude, noise * age**2 + clipped.hidden**2 / 3.0 + _LEAST**2, isotropic(1.0))
    sigma = math.sqrt(trace(of_attitude))
    row["attitude_sigma"] = least = min(sigma, bound, math.sqrt(3.0 * spread.UNKNOWN_AXIS))
    put_block(covariance, 0, 0, times((least / sigma) ** 2, of_attitude))
    put_block(covariance, 3, 3, of_rate)
    put_block(covariance, 0, 3, isotropic(0.0))
    put_block(covariance, 3, 0, isotropic(0.0))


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
    twist = abs(bounds.wrapped(around.twist - state.heading_lag)) + around.twist_radius
    tilt, twist = bounds.drifted(around.tilt, twist, state.block.drift + unseen + _LEAST)
    angle, level, vertical = semiaxes(tilt, twist)

    attitude = compose(attitude, exp(scale(settings.advance, rate)))
    row["time"], row["attitude_bound"], row["rate_bound"] = time, min(angle, math.pi), rate_bound
    _write_covariance(row, settings, state, attitude, rate, row["attitude_bound"])
    if state.heading_lag:
        attitude = compose(exp((0.0, 0.0, state.heading_lag)), attitude)
    up, in_world = rotate(conjugate(attitude), bounds.UP), compose(quaternion(settings.to_world), attitude)
    put(row["attitude"], in_world)
    put(row["center_attitude"], in_world)
    put(row["rate"], rate)
    put(row["center_rate"], rate)
    put_cylinder(row["shape"], up, vertical, level, rate_bound)
    put(row["axis"], rotate(quaternion(settings.to_world), bounds.UP))
    row["tilt_bound"] = min(tilt, math.pi)
    return tilt, twist
