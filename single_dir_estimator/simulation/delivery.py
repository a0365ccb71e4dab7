"""What happens to samples between the sensor and the estimator: some are spoiled, and some come late."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..parameters import Parameters
from .draws import Array

# The promise rests on every one of these inputs, so none is spoiled or later than `max_lag`.
DRIVING = ("torque", "wheels", "dipole")


def driving(sensors: NDArray[np.str_], parameters: Parameters) -> NDArray[np.bool_]:
    """Which rows are known torques, wheel samples or dipole commands."""
    return np.isin(sensors, [name for name in DRIVING if name not in parameters["sensors"]])


def spoiled(random: np.random.Generator, vectors: Array, spoilable: NDArray[np.bool_], share: float) -> Array:
    """Return the vectors with a share of them replaced by NaN, as a driver reports a failed reading."""
    return np.where((spoilable & (random.random(len(vectors)) < share))[:, None], np.nan, vectors)


def arrivals(
    random: np.random.Generator,
    times: Array,
    is_driving: NDArray[np.bool_],
    settings: Mapping[str, Any],
    max_lag: float,
) -> Array:
    """Return when each row arrives. Those of time 0 come at once, since the run starts with them."""
    delays = settings["simulation.delay"] * random.random(len(times)) * (times > 0.0)
    return times + np.where(is_driving, np.minimum(delays, 0.99 * max_lag), delays)
