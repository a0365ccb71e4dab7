"""A magnetometer's terms, as the parameters give them and as they are written back."""

from typing import Any, NamedTuple

import numpy as np

from ....compiling.arrays import Record
from ....model.sensors.magnetometer import TERMS
from ....model.terms import mount_matrix, sensor_terms
from ....parameters import Parameters
from ..enclosure import Array


class Declared(NamedTuple):
    """What the parameters say of one magnetometer."""

    name: str
    mount: Array
    bias: Array
    stretch: Array  # I + the given scale, in the body frame
    bias_bound: float
    bias_drift_bound: float
    scale_bound: float
    field_bound: float
    field_noise: float
    start: float
    given_gain: float  # ‖stretch⁻¹‖
    gain: float  # bounds ‖A‖

    @classmethod
    def of(cls, parameters: Parameters, name: str, sensor: Record, start: float) -> "Declared":
        given = sensor_terms(parameters, name)
        mount = mount_matrix(given["mount_xyzw"])
        stretch = mount @ (np.eye(3) + np.reshape(given["scale"], (3, 3))) @ mount.T
        bounds = {key: float(sensor[key]) for key in (*TERMS, "given_gain", "gain")}
        return cls(name, mount, np.array(given["bias"]), stretch, start=start, **bounds)

    @property
    def is_open(self) -> bool:
        """Whether there is anything to learn."""
        return bool(self.bias_bound or self.bias_drift_bound or self.scale_bound)

    def bias_bound_at(self, time: float) -> float:
        return self.bias_bound + self.bias_drift_bound * (time - self.start)

    def as_given(self, time: float) -> dict[str, Any]:
        """The bias and the scale as parameters, when nothing has been learned."""
        bias = self.bias_as_parameters(np.zeros(3), self.bias_bound_at(time))
        return bias | self.scale_as_parameters(self.stretch, self.scale_bound)

    def bias_as_parameters(self, offset: Array, bound: float) -> dict[str, Any]:
        """For an offset from the given bias, in the body frame."""
        key = f"sensor.{self.name}.bias"
        return {key: (self.bias + offset @ self.mount).tolist(), f"{key}_bound": bound}

    def scale_as_parameters(self, stretch: Array, bound: float) -> dict[str, Any]:
        key, scale = f"sensor.{self.name}.scale", self.mount.T @ (stretch - np.eye(3)) @ self.mount
        return {key: (0.5 * (scale + scale.T)).ravel().tolist(), f"{key}_bound": bound}
