"""What all sources of inputs share: the limits of their values, and what the parameters say of them.

Each source turns its samples into EVENTs, with `check_one` for one input and `check` for an array.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from transforms3d.quaternions import quat2mat

from ...parameters.checked import Parameters, matrix
from ...parameters.units import UNITS
from .vectors import Triple

# Beyond these a value is a fault, and would overflow in a filter.
MAX_TIME = 1e15  # s
MAX_RATE = 1e5  # rad/s
MAX_VALUE = 1e15  # N m, N m s, A m² or T

Event = tuple[float, int, Triple, Triple, float, float, float]  # the fields of an EVENT


def mount_matrix(quaternion: Sequence[float]) -> NDArray[np.float64]:
    x, y, z, w = quaternion
    return np.asarray(quat2mat((w, x, y, z)))


def unit_size(parameters: Parameters, section: str) -> float:
    """What one unit of the samples of `gyro` or `sensor.NAME` is in SI."""
    return UNITS.get(parameters[f"{section}.unit"], 1.0)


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
