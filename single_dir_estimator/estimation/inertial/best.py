"""The best estimate: a Kalman filter on the attitude's error, the gyro's bias and the level velocity.

A tilt makes the integrated accelerometer run away, whereas true motion does not, so the velocity is
"measured" to be zero, with a noise that follows how lively the motion is. The magnetometer may move the
heading and the bias but never the tilt. No bound rests on this filter being right.
"""

import math

import numpy as np

from ..._jit import formula
from ..._packing import Floats
from ...geometry.linear import Vector, norm, vector
from . import kalman
from .state import Record

# The states, in an order that lets the magnetometer hold the first four still.
VELOCITY, TILT, HEADING, BIAS, SIZE = 0, 2, 4, 5, 8

# √s. The scale error acts as a random walk: a small one for turns to and fro, a larger for a steady spin.
_SCALE_SHARE, _SPIN_SHARE = 0.1, 0.7
_SPIN_TIME = 10.0  # s
_RUNAWAY_WALK = 0.1  # rad/√s
_DRIFT_TIME = 10.0  # s for which the bias keeps drifting one way
_CALM_SPEED = 0.05  # m/s
_MOTION_TIME = 0.1  # s for which the true velocity counts as one draw of noise
_AGITATION_TIME = 2.0  # s
_FIELD_ERROR = 0.025  # as a fraction of an undisturbed field, indoors
_FIELD_TIME = 0.5  # s for which that counts as one draw
_SURPRISING, _PATIENCE = 9.0, 15.0  # A χ² above this for this many s means that the gyro was wrong.
_LEAST_NOISE = 1e-5  # rad/s, so that a gyro declared perfect still lets the filter listen


@formula
def start(best: Record, tilt: float, speed: float) -> None:
    """Begin with these standard deviations, and with what is known of the heading and the bias."""
    kalman.release(best.covariance, TILT, 2, tilt)
    kalman.release(best.covariance, VELOCITY, 2, speed)
    for i in range(2):
        best.velocity[i] = best.mean_velocity[i] = 0.0
    best.agitation = 0.0


@formula
def shake(best: Record, deviation: float) -> None:
    """Allow for an unknown turn."""
    for i in range(TILT, BIAS):
        best.covariance[i, i] += deviation * deviation


@formula
def predict(settings: Record, best: Record, block: Record) -> None:
    """Follow θ̇ = −R δb and v̇ = R f + θ × R f, with R = exp(θ) R̂ and the heading's part left out."""
    p, h, gyro = best.covariance, block.duration, settings.gyro
    for i in range(3):
        for j in range(3):
            kalman.couple(p, TILT + i, -block.attitude[i, j], BIAS + j)
    for i in range(3):
        p[BIAS + i, BIAS + i] += gyro.bias_drift_bound**2 * _DRIFT_TIME * h
        best.spin[i] += (block.net_turn[i] / h - best.spin[i]) * min(h / _SPIN_TIME, 1.0)
    turning = math.hypot(_SCALE_SHARE * block.turn / h, _SPIN_SHARE * norm(vector(best.spin)))
    noise = math.hypot(_noise(settings), gyro.scale_bound * turning)
    shake(best, noise * math.sqrt(h))
    kalman.couple(p, VELOCITY, block.impulse[2], TILT + 1)
    kalman.couple(p, VELOCITY + 1, -block.impulse[2], TILT)
    best.velocity[0] += block.impulse[0]
    best.velocity[1] += block.impulse[1]


@formula
def _noise(settings: Record) -> float:
    """The standard deviation of one axis of the gyro's mean over a second."""
    return max(0.25 * settings.mean_bound, _LEAST_NOISE)


@formula
def see_no_velocity(settings: Record, best: Record, change: Floats, duration: float) -> None:
    east, north = best.velocity[0], best.velocity[1]
    square, share = east * east + north * north, min(duration / _AGITATION_TIME, 1.0)
    best.agitation += share * (square - best.agitation)
    for i in range(2):
        best.mean_velocity[i] += share * (best.velocity[i] - best.mean_velocity[i])
    if math.hypot(best.mean_velocity[0], best.mean_velocity[1]) > settings.speed_bound:
        shake(best, _RUNAWAY_WALK * math.sqrt(duration))  # No motion does that: the gyro has slipped.
    noise = (_CALM_SPEED**2 + max(best.agitation, 0.5 * square)) * _MOTION_TIME / duration
    kalman.update(change, best.covariance, (1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), -east, noise)
    kalman.update(change, best.covariance, (0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), -north, noise)


@formula
def see_heading(
    best: Record, change: Floats, field: Vector, twist: float, disturbance: float, duration: float
) -> None:
    """Take in the twist that a unit field calls for. The more surprising it is, the less it counts."""
    level = field[0] ** 2 + field[1] ** 2 + 1e-12
    lever = -field[2] / level
    row = (0.0, 0.0, lever * field[0], lever * field[1], 1.0, 0.0, 0.0, 0.0)
    noise = (_FIELD_ERROR**2 + disturbance**2) / level
    surprise = twist**2 / (kalman.variance(best.covariance, row) + noise)
    best.surprised = (
        best.surprised + duration if surprise > _SURPRISING else max(best.surprised - duration, 0.0)
    )
    if best.surprised > _PATIENCE:
        kalman.release(best.covariance, HEADING, 1, abs(twist))
        best.surprised = surprise = 0.0
    noise *= (1.0 + 0.25 * surprise) ** 2 * max(_FIELD_TIME / duration, 1.0)
    kalman.update(change, best.covariance, row, twist, noise, HEADING)


@formula
def see_bias(settings: Record, best: Record, change: Floats, mean: Vector) -> None:
    """Take in the gyro's mean over a second of rest."""
    noise = _noise(settings) ** 2
    for i in range(3):
        row = (0.0, 0.0, 0.0, 0.0, 0.0, 1.0 * (i == 0), 1.0 * (i == 1), 1.0 * (i == 2))
        kalman.update(change, best.covariance, row, mean[i] - best.bias[i], noise)


@formula
def follow_twist(best: Record, angle: float) -> None:
    """The level axes have been turned about the vertical."""
    kalman.turn_pair(best.covariance, VELOCITY, angle)
    kalman.turn_pair(best.covariance, TILT, angle)
    cosine, sine = math.cos(angle), math.sin(angle)
    for v in (best.velocity, best.mean_velocity):
        v[0], v[1] = cosine * v[0] - sine * v[1], sine * v[0] + cosine * v[1]


@formula
def no_change() -> Floats:
    return np.zeros(SIZE)


@formula
def take(best: Record, change: Floats) -> tuple[Vector, float]:
    """Apply a change to the bias and the velocity. Return the swing and the twist that the attitude needs."""
    for i in range(3):
        best.bias[i] += change[BIAS + i]
    for i in range(2):
        best.velocity[i] += change[VELOCITY + i]
    turn = vector(change, TILT)
    return (turn[0], turn[1], 0.0), turn[2]
