"""What the parameters say of sensors and of the start, in the form that the model needs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from transforms3d.quaternions import quat2mat

from ..parameters.checked import Parameters, matrix
from ..parameters.units import UNITS


def mount_matrix(quaternion: Sequence[float]) -> NDArray[np.float64]:
    x, y, z, w = quaternion
    return np.asarray(quat2mat((w, x, y, z)))


def unit_size(parameters: Parameters, section: str) -> float:
    """What one unit of the samples of `gyro` or `sensor.NAME` is in SI."""
    return UNITS.get(parameters[f"{section}.unit"], 1.0) / (parameters.get(f"{section}.gain") or 1.0)


def sensor_bound(parameters: Parameters, name: str) -> float:
    """A sensor's largest error: its bound, or its shape's longest semi-axis."""
    if parameters[f"sensor.{name}.bound"] is not None:
        return parameters[f"sensor.{name}.bound"]
    return math.sqrt(np.linalg.eigvalsh(matrix(parameters, f"sensor.{name}.shape"))[-1])


def largest_rate(parameters: Parameters) -> float:
    """A bound on the norm of every rate in the initial set."""
    bound = parameters["initial.rate_bound"]
    if parameters["initial.shape"] is not None:
        bound = math.sqrt(np.linalg.eigvalsh(matrix(parameters, "initial.shape")[3:, 3:])[-1])
    return math.hypot(*parameters["initial.rate"]) + bound


def sensor_terms(parameters: Parameters, name: str) -> dict[str, Any]:
    """The parameters, with a sensor's own also by their last part. Its `bound` is then at most 1 rad."""
    section = f"sensor.{name}."
    own = {key.removeprefix(section): parameters[key] for key in parameters if key.startswith(section)}
    return {**parameters, **own, "bound": min(sensor_bound(parameters, name), 1.0)}
