"""What the paper's method makes of the parameters that the paper does not have."""

import math

import numpy as np

from ...errors import InputError
from ...parameters.checked import Parameters
from ...parameters.magnetometer import is_magnetometer

_SIGMAS = 5.0  # Noise is taken to be bounded by this many σ.


def check_served(parameters: Parameters) -> None:
    """Raise InputError for a motion that the paper's flow update cannot follow."""
    lacks = {
        "gyro model": ("model to dynamics", parameters["model"] != "dynamics"),
        "reaction wheels": ("remove wheels.bound", parameters["wheels.bound"] is not None),
        "magnetorquers": ("remove dipole.scale_bound", parameters["dipole.scale_bound"] is not None),
        "residual dipole": (
            "remove body.dipole and body.dipole_bound",
            any(parameters["body.dipole"]) or parameters["body.dipole_bound"],
        ),
        "gravity gradient along a TLE's orbit": (
            "potential.type to none",
            parameters["orbit.tle"] and parameters["potential.type"] == "gravity_gradient",
        ),
        "unknown acceleration": (
            "give body.inertia instead of body.acceleration_bound",
            parameters["body.acceleration_bound"] is not None,
        ),
    }
    for what, (mend, is_asked_for) in lacks.items():
        if is_asked_for:
            raise InputError(f"method is paper, which has no {what}: set method to guaranteed, or {mend}")


class SensorErrors:
    """A sensor's noise and a magnetometer's terms, as an angle to add to its bound. Nothing is learned."""

    def __init__(self, parameters: Parameters, name: str) -> None:
        key = f"sensor.{name}"
        self._noise = _SIGMAS * parameters[f"{key}.noise"]
        self._is_magnetometer = is_magnetometer(parameters, name)
        self._offset = parameters[f"{key}.bias_bound"] + parameters[f"{key}.field_bound"]
        self._offset += _SIGMAS * parameters[f"{key}.field_noise"]
        self._drift, self._scale = parameters[f"{key}.bias_drift_bound"], parameters[f"{key}.scale_bound"]
        self._least_gain = 1.0 + np.linalg.eigvalsh(np.reshape(parameters[f"{key}.scale"], (3, 3)))[0]

    def angle(self, strength: float, elapsed: float) -> float:
        """An error e in a field z turns it by at most asin(‖e‖ / ‖z‖)."""
        if not self._is_magnetometer:
            return self._noise
        sine = (self._scale + (self._offset + self._drift * elapsed) / strength) / self._least_gain
        return self._noise + (math.asin(sine) if sine < 1.0 else math.pi)
