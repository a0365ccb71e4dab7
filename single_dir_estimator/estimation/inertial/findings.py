"""What the filter has learned of its sensors: their constants, and their faults."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...compiling.arrays import Record
from ...geometry.vectors import norm, vector
from ...model.motion.strapdown import bias_bound
from ...model.terms import mount_matrix
from ...parameters import Parameters
from ...parameters.inertial import sensors_of_type
from ..health.gyro import IN_DEGREES, bias_too_large
from . import best, bounds, units
from .state import GRAVITY

_WEAKEST_FIELD, _STRONGEST_FIELD = 1e-5, 2e-4  # T; outside these the samples are in some other unit
_SIGMAS = 3.0


def calibration(parameters: Parameters, settings: Record, state: Record, time: float) -> dict[str, Any]:
    """The gyro's bias with the set's bound around it, and any hard-iron offset, for which there is none."""
    learned: dict[str, Any] = {}
    if not state.units.in_degrees:
        bias = vector(state.best.bias)
        learned["gyro.bias"] = parameters["gyro.bias"] + bias @ settings.gyro_mount
        learned["gyro.bias_bound"] = bounds.bias_error(settings.gyro, state.bounds, bias, time)
    known = state.field
    if _WEAKEST_FIELD < known.strength < _STRONGEST_FIELD and known.offset.any():
        key = "sensor.{}".format(*sensors_of_type(parameters, "magnetic_field"))
        gain = np.eye(3) + np.reshape(parameters[f"{key}.scale"], (3, 3))
        offset = known.offset @ mount_matrix(parameters[f"{key}.mount_xyzw"])
        learned[f"{key}.bias"] = parameters[f"{key}.bias"] + gain @ offset
    return learned


def faults(parameters: Parameters, settings: Record, state: Record, time: float) -> Iterator[tuple[str, str]]:
    """The setting at fault, and a sentence, for each."""
    (accelerometer,) = sensors_of_type(parameters, "imu_gravity")
    if state.units.in_degrees:
        yield "gyro.unit", IN_DEGREES
    elif sentence := _large_bias(settings, state, time):
        yield "gyro.bias_bound", sentence
    if state.units.force:
        key, length = f"sensor.{accelerometer}.unit", GRAVITY / units.FORCE_FACTORS[state.units.force]
        yield key, f"the samples of {accelerometer} are about {length:.3g} m/s² long: check {key}"
    mend = "select a wider range in its driver"
    if found := _clipped(state.gyro_clipping, "the gyro", "rad/s"):
        yield "imu.gyro_range", f"{found}, so fast turns are partly guessed: {mend}"
    if found := _clipped(state.force_clipping, accelerometer, "m/s²"):
        yield f"sensor.{accelerometer}.range", f"{found}, which disturbs the tilt: {mend}"


def _large_bias(settings: Record, state: Record, time: float) -> str:
    size = norm(vector(state.best.bias))
    doubt = _SIGMAS * math.sqrt(state.best.covariance.diagonal()[best.BIAS :].max())
    if not state.bounds.bias_excess or size - doubt <= bias_bound(settings.gyro, time):
        return ""
    return bias_too_large(size, doubt)


def _clipped(sensor: Record, name: str, unit: str) -> str:
    if not (count := sensor.axes["count"].sum()):
        return ""
    limit = min(sensor.axes["limits"].min(), sensor.given_range)
    return f"{name} was clipped at {limit:.3g} {unit} in {count} sample{'s' * int(count > 1)}"
