"""Fits a steady field, a hard-iron offset and a lag to the magnetometer, whatever the heading.

A block's mean in level axes is exp(τ ω) n + R h. Turning the body tells the field n from the offset h.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiling.arrays import Record
from ...compiling.fields import block_of, put, put_block
from ...compiling.jit import formula
from ...geometry.linear import (
    IDENTITY,
    ZERO,
    Matrix,
    Vector,
    add,
    apply,
    cross,
    dot,
    inner,
    inverse,
    norm,
    plus,
    product,
    scale,
    subtract,
    times,
    vector,
)
from ...geometry.rotations import exp, rotate, to_matrix
from . import kalman
from .state import accumulate

FIELD, OFFSET, LAG, SIZE = 0, 3, 6, 7

LAG_DEVIATION = 0.02  # s, at first
# These are fractions of the field.
_NOISE, _NOISE_PER_RATE = 0.02, 0.002
_FIELD_WALK, _OFFSET_WALK = 0.005, 0.0005  # in a second

_NOISE_TIME = 0.15  # s for which the noise counts as one draw
_DRIFT_TIME = 5.0  # s, likewise for the drift
_MISFIT_TIME = 5.0  # s, likewise for a field that changes from place to place
_RESIDUAL_TIME, _MISFIT_MEMORY = 0.5, 10.0  # s over which the residual and its square are averaged
_LEAST_COVERAGE = 0.3
_GATE = 20.0  # χ² with three degrees of freedom
_PATIENCE = 0.5  # s
_YOUNGEST, _LEAST_MOVING_AGE = 3.0, 1.0  # s
MOVING = 0.3  # rad/s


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
    kalman.release(fit.covariance, LAG, 1, LAG_DEVIATION)
    fit.age = fit.moving_age = fit.missing = fit.turned = 0.0
    fit.starts += 1.0


@formula
def follow(fit: Record, reading: Reading) -> None:
    """Take in a reading if it fits. Start again after a run that did not."""
    if fit.starts == 0.0 or fit.missing > _PATIENCE:
        _restart(fit, reading)
    field, p, h = vector(fit.values, FIELD), fit.covariance, reading.duration
    size, speed = max(norm(field), 0.1 * norm(reading.field)), norm(reading.rate)
    walk = (_FIELD_WALK**2 + _DRIFT_TIME * reading.drift**2) * h + reading.slip
    for i in range(3):
        p[FIELD + i, FIELD + i] += walk * size**2
        p[OFFSET + i, OFFSET + i] += (_OFFSET_WALK * size) ** 2 * h
    late, body = to_matrix(exp(scale(fit.values[LAG], reading.rate))), reading.attitude
    residual = subtract(reading.field, add(apply(late, field), apply(body, vector(fit.values, OFFSET))))
    swept = cross(reading.rate, apply(late, field))
    rows = (
        late[0] + body[0] + (swept[0],),
        late[1] + body[1] + (swept[1],),
        late[2] + body[2] + (swept[2],),
    )
    noise, surprise = (size * math.hypot(_NOISE, _NOISE_PER_RATE * speed)) ** 2, 0.0
    for i in range(3):
        surprise += residual[i] ** 2 / (kalman.variance(p, rows[i]) + noise)
    if not surprise <= _GATE:
        fit.missing += h
        return
    change = np.zeros(SIZE)
    noise = noise * max(_NOISE_TIME / h, 1.0) + fit.misfit * size**2 * _MISFIT_TIME / h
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
    fit.moving_age += h if speed > MOVING else 0.0
    fit.turned += h * speed + 1e-12
    mean, share = block_of(fit.attitude, 0, 0), (h * speed + 1e-12) / fit.turned
    put_block(fit.attitude, 0, 0, plus(times(1.0 - share, mean), share, reading.attitude))
    accumulate(fit.residual, min(h / _RESIDUAL_TIME, 1.0), subtract(residual, vector(fit.residual)))
    fit.misfit += (dot(vector(fit.residual), vector(fit.residual)) - fit.misfit) * h / _MISFIT_MEMORY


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
    has_turned = fit.moving_age >= _LEAST_MOVING_AGE and coverage(fit) >= _LEAST_COVERAGE
    return fit.age >= _YOUNGEST and has_turned and fit.missing == 0.0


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
