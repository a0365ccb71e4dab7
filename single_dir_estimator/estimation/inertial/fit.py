"""Fits a steady field, a hard-iron offset and a lag to the magnetometer, whatever the heading.

A block's mean in level axes is exp(τ ω) n + R h. Turning the body tells the field n from the offset h.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiling.arrays import Record
from ...compiling.fields import block_of, put, put_block
from ...compiling.jit import formula
from ...geometry.linear import IDENTITY, Matrix, apply, inner, inverse, plus, product, times
from ...geometry.rotations import exp, rotate, to_matrix
from ...geometry.vectors import ZERO, Vector, add, cross, dot, norm, scale, subtract, vector
from . import kalman
from .state import accumulate
from .tuning import TUNING

FIELD, OFFSET, LAG, SIZE = 0, 3, 6, 7


class Reading(NamedTuple):
    """Means over a block's magnetometer samples, in level axes."""

    field: Vector
    attitude: Matrix
    rate: Vector
    duration: float
    drift: float  # rad/s, the standard deviation of the axes' own turning
    slip: float  # rad², the variance of a turn that the gyro has missed


@formula
def corrected(fit: Record, reading: Reading, offset: Vector) -> Vector:
    """The field without this offset and without the lag."""
    back = exp(scale(-fit.values[LAG], reading.rate))
    return rotate(back, subtract(reading.field, apply(reading.attitude, offset)))


@formula
def _restart(fit: Record, reading: Reading) -> None:
    """Keep the lag, which belongs to the sensor, and nothing else."""
    size = norm(reading.field)
    put(fit.values[FIELD:], corrected(fit, reading, ZERO))
    put(fit.values[OFFSET:], ZERO)
    kalman.release(fit.covariance, FIELD, 3, 3.0 * size)
    kalman.release(fit.covariance, OFFSET, 3, 0.5 * size)
    kalman.release(fit.covariance, LAG, 1, TUNING.lag_deviation)
    fit.age = fit.moving_age = fit.missing = fit.turned = 0.0
    fit.starts += 1.0


@formula
def follow(fit: Record, reading: Reading) -> None:
    """Take in a reading if it fits. Start again after a run that did not."""
    if fit.starts == 0.0 or fit.missing > TUNING.fit_patience:
        _restart(fit, reading)
    field, p, h = vector(fit.values, FIELD), fit.covariance, reading.duration
    size, speed = max(norm(field), 0.1 * norm(reading.field)), norm(reading.rate)
    walk = (TUNING.field_walk**2 + TUNING.fit_drift_time * reading.drift**2) * h + reading.slip
    for i in range(3):
        p[FIELD + i, FIELD + i] += walk * size**2
        p[OFFSET + i, OFFSET + i] += (TUNING.offset_walk * size) ** 2 * h
    late, body = to_matrix(exp(scale(fit.values[LAG], reading.rate))), reading.attitude
    residual = subtract(reading.field, add(apply(late, field), apply(body, vector(fit.values, OFFSET))))
    swept = cross(reading.rate, apply(late, field))
    rows = late[0] + body[0] + swept[:1], late[1] + body[1] + swept[1:2], late[2] + body[2] + swept[2:]
    noise, surprise = (size * math.hypot(TUNING.fit_noise, TUNING.fit_noise_per_rate * speed)) ** 2, 0.0
    for i in range(3):
        surprise += residual[i] ** 2 / (kalman.variance(p, rows[i]) + noise)
    if not surprise <= TUNING.fit_gate:
        fit.missing += h
        return
    change = np.zeros(SIZE)
    noise = noise * max(TUNING.fit_noise_time / h, 1.0) + fit.misfit * size**2 * TUNING.misfit_time / h
    for i in range(3):
        kalman.update(change, p, rows[i], residual[i], noise, kalman.Held(0, 0, ZERO))
    accumulate(fit.values, 1.0, change)
    _take_stock(fit, reading, scale(1.0 / size, residual))


@formula
def _take_stock(fit: Record, reading: Reading, residual: Vector) -> None:
    """Note how long, through how much turning and how well the readings have fitted."""
    h, speed = reading.duration, norm(reading.rate)
    fit.missing = max(fit.missing - 0.5 * h, 0.0)
    fit.age += h
    fit.moving_age += h if speed > TUNING.moving else 0.0
    fit.turned += h * speed + 1e-12
    mean, share = block_of(fit.attitude, 0, 0), (h * speed + 1e-12) / fit.turned
    put_block(fit.attitude, 0, 0, plus(times(1.0 - share, mean), share, reading.attitude))
    accumulate(fit.residual, min(h / TUNING.fit_residual_time, 1.0), subtract(residual, vector(fit.residual)))
    fit.misfit += (dot(vector(fit.residual), vector(fit.residual)) - fit.misfit) * h / TUNING.misfit_memory


@formula
def follow_correction(fit: Record, correction: Matrix, twist: float) -> None:
    """The level axes have been turned by `correction`, which is all but a twist."""
    put(fit.values, apply(correction, vector(fit.values, FIELD)))
    put_block(fit.attitude, 0, 0, product(correction, block_of(fit.attitude, 0, 0)))
    kalman.turn_pair(fit.covariance, FIELD, twist)


@formula
def coverage(fit: Record) -> float:
    """(3 − ‖mean R‖²) / 2: 0 with no turning, 0.19 after a quarter turn, and 0.59 after a half."""
    mean = block_of(fit.attitude, 0, 0)
    return 0.5 * (3.0 - inner(mean, mean))


@formula
def is_steady(fit: Record) -> bool:
    has_turned = fit.moving_age >= TUNING.least_moving_age and coverage(fit) >= TUNING.least_coverage
    return fit.age >= TUNING.youngest_fit and has_turned and fit.missing == 0.0


@formula
def known_offset(fit: Record, limit: float) -> Vector:
    """The offset, less its parts with a deviation well above a limit: (I + (P / limit²)²)⁻¹ h.

    A body that turns about one axis never shows the part along that axis, which then wanders.
    """
    p = times(1.0 / limit**2, block_of(fit.covariance, OFFSET, OFFSET))
    return apply(inverse(plus(IDENTITY, 1.0, product(p, p))), vector(fit.values, OFFSET))


@formula
def uncertainty(fit: Record) -> float:
    """The standard deviation of the field's level part. It falls only as the body turns."""
    return math.sqrt(fit.covariance[FIELD, FIELD] + fit.covariance[FIELD + 1, FIELD + 1])
