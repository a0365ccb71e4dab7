"""The estimate for a time that no filter can reach, since the orbit is not known there."""

import math

import numpy as np
from numpy.typing import NDArray

from ...model.events import MAX_RATE
from ..records import ACQUIRING, ROW

_SIGMA_OF_ANY_ATTITUDE = math.sqrt(math.pi**2 / 3.0 + 2.0)  # the RMS angle of a uniformly drawn rotation


def unknown_row(time: float, last: NDArray[np.void] | None) -> NDArray[np.void]:
    """A ROW that promises nothing, around the last ROW's estimate if there is one."""
    row = np.zeros(1, ROW)
    row["time"], row["status"] = time, ACQUIRING
    row["attitude"] = row["center_attitude"] = (0.0, 0.0, 0.0, 1.0) if last is None else last["attitude"]
    row["rate"] = row["center_rate"] = 0.0 if last is None else last["rate"]
    row["attitude_bound"] = row["tilt_bound"] = math.pi
    row["rate_bound"], row["attitude_sigma"], row["axis"] = MAX_RATE, _SIGMA_OF_ANY_ATTITUDE, (0.0, 0.0, 1.0)
    row["shape"] = 2.0 * np.diag(np.repeat([math.pi, MAX_RATE], 3) ** 2)
    row["covariance"] = np.diag(np.repeat([_SIGMA_OF_ANY_ATTITUDE, MAX_RATE], 3) ** 2) / 3.0
    return row
