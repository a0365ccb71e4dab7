"""What happens to samples between the sensor and the estimator: some are spoiled, and some come late."""

import numpy as np
from numpy.typing import NDArray

from ..parameters import Parameters
from .draws import Array
from .readings import Rows
from .scenarios import Scenario
from .sensors import within

# The promise rests on every one of these inputs, so none is spoiled or later than `max_lag`.
DRIVING = ("torque", "wheels", "dipole")


def driving(sensors: NDArray[np.str_], parameters: Parameters) -> NDArray[np.bool_]:
    """Which rows are known torques, wheel samples or dipole commands."""
    return np.isin(sensors, [name for name in DRIVING if name not in parameters["sensors"]])


def delivered(random: np.random.Generator, scenario: Scenario, rows: Rows) -> tuple[Rows, Array]:
    """Return the rows in order of arrival, and when each arrives.

    A spoiled sample is NaN, as a driver reports a failed reading. The rows of time 0 come at once, since the
    run starts with them.
    """
    settings, parameters, times = scenario.settings, scenario.parameters, rows.times
    is_driving = driving(rows.sensors, parameters)
    is_spoiled = ~is_driving & (random.random(len(times)) < settings["simulation.spoiled_share"])
    rows = rows._replace(vectors=np.where(is_spoiled[:, None], np.nan, rows.vectors))
    delays = settings["simulation.delay"] * random.random(len(times)) * (times > 0.0)
    arrivals = times + np.where(is_driving, np.minimum(delays, 0.99 * parameters["max_lag"]), delays)
    order = np.argsort(arrivals, kind="stable")
    order = order[(is_driving | ~within(settings["simulation.silences"], times))[order]]
    return Rows._make(column[order] for column in rows), arrivals[order]
