"""A raw magnetometer, which reads (I + D) z + bias + error."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..parameters import Parameters
from . import draws
from .draws import Array
from .noise import Noise

_STRAY_PERIODS = (200.0, 2000.0)  # s: heaters and radios come and go


class Magnetometer:
    """One sensor's true constants, each off the given value by `share` of its bound.

    Attributes:
        bias: at time 0, in T.
        scale: D.
    """

    def __init__(self, random: np.random.Generator, parameters: Parameters, name: str, share: float) -> None:
        self._random, self._share = random, share
        self._given: Mapping[str, Any] = {
            key: parameters[f"sensor.{name}.{key}"]
            for key in (
                "bias",
                "bias_bound",
                "bias_drift_bound",
                "scale",
                "scale_bound",
                "field_bound",
                "field_noise",
            )
        }
        self.bias = self._given["bias"] + share * self._given["bias_bound"] * draws.direction(random)
        self.scale = np.reshape(self._given["scale"], (3, 3))
        self.scale = self.scale + share * self._given["scale_bound"] * draws.symmetric(random)
        self._drift = share * self._given["bias_drift_bound"] * draws.direction(random)

    def read(
        self, times: Array, fields: Array, model_error: float, noise: Noise, sunlit: NDArray[np.bool_] | None
    ) -> Array:
        """Return the samples of these fields in the sensor's axes, which are off IGRF by `model_error`.

        The rest of the error's bound is a stray field: with `sunlit`, one that follows the solar panels'
        current and a slow cycle; without, one that is spread as `noise` has it.
        """
        random, gains = self._random, np.eye(3) + self.scale
        left = max(self._share * self._given["field_bound"] - np.linalg.norm(gains, 2) * model_error, 0.0)
        samples = fields @ gains + self.bias + np.outer(times, self._drift)
        if sunlit is None:
            samples = noise.on_vectors(random, samples, left)
        else:
            cycle = np.sin(2.0 * np.pi * (times / random.uniform(*_STRAY_PERIODS) + random.random()))
            samples += 0.5 * left * np.column_stack([sunlit, cycle]) @ draws.direction(random, 2)
        return samples + noise.scale * self._given["field_noise"] * random.normal(size=samples.shape)
