"""A raw magnetometer, which reads (I + D) z + bias + error."""

import numpy as np
from numpy.typing import NDArray

from . import draws
from .draws import Array
from .scenarios import Scenario

_STRAY_PERIODS = (200.0, 2000.0)  # s: heaters and radios come and go


class Magnetometer:
    """One sensor's true constants, each off the given value by `model_error` of its bound.

    Attributes:
        bias: at time 0, in T.
        scale: D.
    """

    def __init__(self, random: np.random.Generator, scenario: Scenario, name: str) -> None:
        given, share = scenario.sensor_parameters(name), scenario.settings["simulation.model_error"]
        self._random, self._noise, self._sigma = random, scenario.noise, given["field_noise"]
        self._error = share * given["field_bound"]
        self.bias = given["bias"] + share * given["bias_bound"] * draws.direction(random)
        scale_error = share * given["scale_bound"] * draws.symmetric(random)
        self.scale = np.reshape(given["scale"], (3, 3)) + scale_error
        self._drift = share * given["bias_drift_bound"] * draws.direction(random)

    def read(self, times: Array, fields: Array, igrf_error: float, sunlit: NDArray[np.bool_] | None) -> Array:
        """Return the samples of these fields in the sensor's axes, which are off IGRF by `igrf_error`.

        The rest of the error's bound is a stray field: with `sunlit`, one that follows the solar panels'
        current and a slow cycle; without, one that is spread as all noise is.
        """
        random, noise, gains = self._random, self._noise, np.eye(3) + self.scale
        left = max(self._error - np.linalg.norm(gains, 2) * igrf_error, 0.0)
        samples = fields @ gains + self.bias + np.outer(times, self._drift)
        if sunlit is None:
            samples = noise.on_vectors(random, samples, left)
        else:
            cycle = np.sin(2.0 * np.pi * (times / random.uniform(*_STRAY_PERIODS) + random.random()))
            samples += 0.5 * left * np.column_stack([sunlit, cycle]) @ draws.direction(random, 2)
        return samples + noise.scale * self._sigma * random.normal(size=samples.shape)
