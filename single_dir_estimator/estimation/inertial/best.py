"""The best estimate: a Kalman filter on the attitude's error, the gyro's bias and the level velocity.

A tilt makes the integrated accelerometer run away, whereas true motion does not, so the velocity is
"measured" to be zero, with a noise that follows how lively the motion is. The magnetometer may move the
heading and the bias but never the tilt. The accelerometer hardly sees the bias about the vertical, and
what it seems to see is the body's own motion. So it may not move that bias, nor the heading unless the body
tumbles. No bound rests on this filter being right.
"""

import math

from ...compiling.arrays import Floats, Record
from ...compiling.fields import put
from ...compiling.jit import formula
from ...geometry.vectors import ZERO, Vector, norm, scale, subtract, unit, vector
from . import kalman
from .kalman import Held
from .state import accumulate, shrunk
from .tuning import TUNING

# The states, in an order that lets the magnetometer hold the first four still.
VELOCITY, TILT, HEADING, BIAS, SIZE = 0, 2, 4, 5, 8


@formula
def start(best: Record, up: Vector, tilt: float, speed: float) -> None:
    """Begin with these standard deviations, and with what is known of the heading and the bias."""
    kalman.release(best.covariance, TILT, 2, tilt)
    kalman.release(best.covariance, VELOCITY, 2, speed)
    for i in range(2):
        best.velocity[i] = best.mean_velocity[i] = 0.0
    best.agitation = 0.0
    put(best.mean_up, up)


@formula
def shake(best: Record, deviation: float) -> None:
    """Allow for an unknown turn."""
    for i in range(TILT, BIAS):
        best.covariance[i, i] += deviation * deviation


@formula
def shake_about(best: Record, turn: Vector) -> None:
    """Allow for an unknown multiple of this turn in level axes."""
    for i in range(3):
        for j in range(3):
            best.covariance[TILT + i, TILT + j] += turn[i] * turn[j]


@formula
def predict(settings: Record, best: Record, block: Record) -> None:
    """Follow θ̇ = −R δb and v̇ = R f + θ × R f, with R = exp(θ) R̂ and the heading's part left out."""
    p, h, gyro = best.covariance, block.duration, settings.gyro
    for i in range(3):
        for j in range(3):
            kalman.couple(p, TILT + i, -block.attitude[i, j], BIAS + j)
    for i in range(3):
        for j in range(3):  # An estimate that keeps moving one way has further to go.
            p[BIAS + i, BIAS + j] += TUNING.trend_gain * best.trend[i] * best.trend[j] * h
        p[BIAS + i, BIAS + i] += gyro.bias_drift_bound**2 * TUNING.bias_drift_time * h
        best.spin[i] += (block.net_turn[i] / h - best.spin[i]) * min(h / TUNING.spin_time, 1.0)
    turning = math.hypot(TUNING.scale_share * block.turn / h, TUNING.spin_share * norm(vector(best.spin)))
    turning *= 1.0 + TUNING.distrust * max(best.surprise - TUNING.usual_surprise, 0.0)
    noise = math.hypot(_noise(settings), gyro.scale_bound * turning)
    shake(best, noise * math.sqrt(h))
    kalman.couple(p, VELOCITY, block.impulse[2], TILT + 1)
    kalman.couple(p, VELOCITY + 1, -block.impulse[2], TILT)
    best.velocity[0] += block.impulse[0]
    best.velocity[1] += block.impulse[1]
    rate = scale(1.0 / h, vector(block.net_turn))
    best.acceleration = norm(subtract(rate, vector(best.last_rate))) / h
    put(best.last_rate, rate)


@formula
def _noise(settings: Record) -> float:
    """The standard deviation of one axis of the gyro's mean over a second."""
    return max(0.25 * settings.mean_bound, TUNING.least_noise)


@formula
def see_no_velocity(settings: Record, best: Record, change: Floats, up: Vector, duration: float) -> None:
    """Take in that the velocity is about zero. `up` is in the body frame."""
    east, north = best.velocity[0], best.velocity[1]
    square, share = east * east + north * north, min(duration / TUNING.agitation_time, 1.0)
    best.agitation += share * (square - best.agitation)
    for i in range(2):
        best.mean_velocity[i] += share * (best.velocity[i] - best.mean_velocity[i])
    if math.hypot(best.mean_velocity[0], best.mean_velocity[1]) > settings.speed_bound:
        shake(best, TUNING.runaway_walk * math.sqrt(duration))  # No motion does that: the gyro has slipped.
    noise = (TUNING.calm_speed**2 + max(best.agitation, 0.5 * square)) * TUNING.motion_time / duration
    accumulate(best.mean_up, min(duration / TUNING.spin_time, 1.0), subtract(up, vector(best.mean_up)))
    is_upright = norm(vector(best.mean_up)) > TUNING.tumbling
    held = Held(HEADING, HEADING + is_upright, unit(vector(best.mean_up)) if is_upright else up)
    for i in range(2):
        row = (1.0 * (i == 0), 1.0 * (i == 1), 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        kalman.update(change, best.covariance, row, -best.velocity[i], noise, held)


@formula
def see_heading(
    best: Record,
    change: Floats,
    field: Vector,
    twist: float,
    disturbance: float,
    duration: float,
    held: Vector,
) -> None:
    """Take in the twist that a unit field calls for. The more surprising it is, the less it counts.

    The bias stays as it is along `held`, a unit vector or zero.
    """
    level = field[0] ** 2 + field[1] ** 2 + 1e-12
    lever = -field[2] / level
    row = (0.0, 0.0, lever * field[0], lever * field[1], 1.0, 0.0, 0.0, 0.0)
    noise = (TUNING.field_error**2 + disturbance**2) / level
    surprise = twist**2 / (kalman.variance(best.covariance, row) + noise)
    best.surprise += (min(surprise, TUNING.surprising) - best.surprise) * duration / TUNING.surprise_time
    best.surprised = max(best.surprised + (duration if surprise > TUNING.surprising else -duration), 0.0)
    if best.surprised > TUNING.surprise_patience:
        kalman.release(best.covariance, HEADING, 1, abs(twist))
        best.surprised = surprise = 0.0
    share = min(duration / TUNING.heading_residual_time, 1.0)
    best.heading_residual += (twist - best.heading_residual) * share
    density = (TUNING.field_error**2 * TUNING.field_time + disturbance**2 * TUNING.disturbance_time) / level
    noise = (1.0 + 0.25 * surprise) ** 2 * max(density / duration, noise)
    kalman.update(change, best.covariance, row, twist, noise, Held(0, HEADING, held))


@formula
def see_bias(settings: Record, best: Record, change: Floats, mean: Vector) -> None:
    """Take in the gyro's mean over a second of rest."""
    noise = _noise(settings) ** 2
    for i in range(3):
        row = (0.0, 0.0, 0.0, 0.0, 0.0, 1.0 * (i == 0), 1.0 * (i == 1), 1.0 * (i == 2))
        kalman.update(change, best.covariance, row, mean[i] - best.bias[i], noise, Held(0, 0, ZERO))


@formula
def follow_twist(best: Record, angle: float) -> None:
    """The level axes have been turned about the vertical."""
    best.heading_residual = shrunk(best.heading_residual, abs(angle))
    kalman.turn_pair(best.covariance, VELOCITY, angle)
    kalman.turn_pair(best.covariance, TILT, angle)
    cosine, sine = math.cos(angle), math.sin(angle)
    for v in (best.velocity, best.mean_velocity):
        v[0], v[1] = cosine * v[0] - sine * v[1], sine * v[0] + cosine * v[1]


@formula
def take(best: Record, change: Floats, duration: float) -> tuple[Vector, float]:
    """Apply a change to the bias and the velocity. Return the swing and the twist that the attitude needs."""
    for i in range(3):
        best.bias[i] += change[BIAS + i]
        best.trend[i] += (change[BIAS + i] - best.trend[i] * duration) / TUNING.trend_time
    for i in range(2):
        best.velocity[i] += change[VELOCITY + i]
    turn = vector(change, TILT)
    return (turn[0], turn[1], 0.0), turn[2]
