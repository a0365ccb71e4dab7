"""A magnetometer, whose samples' lengths count too. It reads (I + D) u + bias + stray field."""

import math

import numpy as np

from ...compiling.arrays import Floats, Record
from ...compiling.jit import formula
from ...geometry.linear import IDENTITY, Matrix, apply, plus, product
from ...geometry.vectors import Vector, add, scale, subtract, vector
from ..constants import SYMMETRIC_MATRIX, TYPICAL_FIELD, WANDERING, Constant, Terms, beside_noise, white_share
from ..risk import reach_in_space
from ..state import ABSENT, SYMMETRIC, block, set_block, symmetric_block
from ..terms import mount_matrix
from . import direction

TERMS = ("bias_bound", "bias_drift_bound", "scale_bound", "field_bound", "field_noise")
_IGRF_ERROR = 3e-7  # T. What a field's bound has beyond this is the satellite's own.
_ROUNDING = 1e-5  # of the field: six digits in a log


def _given_gain(terms: Terms) -> Floats:
    return np.eye(3) + np.reshape(terms["scale"], (3, 3))


# The filter sees samples in body axes, from which the given bias and scale have been taken.
def _bias(terms: Terms, states: Floats) -> Floats:
    return terms["bias"] + _given_gain(terms) @ mount_matrix(terms["mount_xyzw"]).T @ states


def _scale(terms: Terms, states: Floats) -> Floats:
    mount, error = mount_matrix(terms["mount_xyzw"]), np.array(symmetric_block(np.r_[0.0, states], 1))
    gain = _given_gain(terms) @ (np.eye(3) + mount.T @ error @ mount)
    return 0.5 * (gain + gain.T) - np.eye(3)


def _model_error(terms: Terms) -> float:
    if terms["reference_model"] != "igrf":
        return terms["field_bound"]
    return min(terms["field_bound"], _IGRF_ERROR) + direction.misplaced(terms)


_WANDERING = beside_noise(WANDERING, "noise", "field_noise")
CONSTANTS = (
    direction.MOUNT,
    direction.DELAY,
    Constant("reference_error", _model_error, _WANDERING, direction.REFERENCE_TIME),  # in world axes
    Constant("stray_field", "field_bound", _WANDERING, lifetime=4000.0),
    Constant("bias", "bias_bound", drift="bias_drift_bound", drift_time=200.0, parameter="bias", value=_bias),
    Constant("scale", "scale_bound", SYMMETRIC_MATRIX, parameter="scale", value=_scale),
)

FIELDS = dict.fromkeys(TERMS, float) | {
    "field_variance": float,  # of the white noise, before the factor that is learned
    "given_gain": float,  # ‖(I + given scale)⁻¹‖
    "gain": float,  # the most that ‖(I + true scale)⁻¹‖ can be
}


def claims(terms: Terms) -> bool:
    return any(terms[key] for key in TERMS)


def describe(sensor: Record, terms: Terms) -> None:
    direction.describe(sensor, terms)
    sensor.rows, sensor.has_length = 3, True
    for key in TERMS:
        sensor[key] = terms[key]
    bounded = white_share(terms["noise"] or terms["field_noise"]) * (
        terms["field_bound"] + direction.misplaced(terms)
    )
    sensor.field_variance = (
        terms["field_noise"] ** 2 + bounded**2 + (direction.LEAST_ANGLE * TYPICAL_FIELD) ** 2
    )
    least = np.linalg.eigvalsh(_given_gain(terms))[0]
    sensor.given_gain, sensor.gain = 1.0 / least, 1.0 / (least - terms["scale_bound"])


@formula
def read(
    sensor: Record, step: Record, mean: Floats, u: Vector, steady: Vector, axes: Matrix, h: Floats
) -> tuple[Vector, Vector, Matrix]:
    """As `direction.read`, in T. It also fills in H for its own constants.

    The scale's slopes are taken at `steady`. In a held body that is u without the errors that wander, whose
    estimates would else seem to sweep the field through directions in which it hardly moves.
    """
    gain = plus(IDENTITY, 1.0, symmetric_block(mean, sensor.scale))
    for i in range(3):
        for place in (sensor.bias, sensor.stray_field):
            if place != ABSENT:
                set_block(h[i], place, axes[i])
        if sensor.scale != ABSENT:
            for k in range(6):
                a, b = SYMMETRIC[k]
                h[i, sensor.scale + k] = axes[i][a] * steady[b] + (a != b) * axes[i][b] * steady[a]
    expected = add(apply(gain, u), add(block(mean, sensor.bias), block(mean, sensor.stray_field)))
    residual = apply(axes, subtract(scale(step.length, vector(step.vector)), expected))
    across = step.strength**2 * direction.angle_variance(sensor, step) + sensor.field_variance
    return residual, (across, across, sensor.field_variance), product(axes, gain)


@formula
def model_error(event: np.void, field_error: float) -> float:
    """Bound the error of an event's reference field, given that of the orbit's table."""
    return field_error + _ROUNDING * max(event["strength"], event["length"])


@formula
def angle_of(sine: float) -> float:
    return math.asin(sine) if sine < 0.999 else math.pi


@formula
def cap(sensor: Record, event: np.void, age: float, level: float, field_error: float) -> tuple[float, bool]:
    """The sample is within a distance of the reference field, which bounds their angle and their lengths."""
    strength, length, field_error = event["strength"], event["length"], model_error(event, field_error)
    misread = sensor.scale_bound * (strength + field_error) + sensor.field_bound
    misread += sensor.field_noise * reach_in_space(level) + sensor.bias_bound + sensor.bias_drift_bound * age
    distance = sensor.given_gain * misread + field_error
    return angle_of(distance / max(strength, length)), abs(length - strength) <= distance
