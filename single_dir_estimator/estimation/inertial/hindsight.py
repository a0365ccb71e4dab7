"""The smoother's parts: events for a run backward in time, and the joining of its rows to a forward run's.

The two runs rest on different samples, and what lags in one leads in the other.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from ...compiling.arrays import Floats, Records, joined, picked
from ...model.events import EVENT, GYRO
from ..records import ACQUIRING, LOST, REJECTED
from ..spacecraft.holding import hold_inside
from .loop import QUERY
from .spread import UNKNOWN_HEADING

_PART = 65536  # rows joined at a time


def reversed_in_time(events: Records) -> Records:
    """What the sensors would have read had the motion run backward: the same, but for the rates' signs."""
    events = picked(events, np.lexsort((events["source"], -events["time"]))).copy()
    events["time"] *= -1.0
    events["vector"][events["source"] == GYRO] *= -1.0
    return events


def with_queries(events: Records, times: Floats) -> Records:
    """The events, with a query after the last at each of these times."""
    queries = np.zeros(len(times), EVENT)
    queries["time"], queries["source"] = times, QUERY
    events = joined(events, queries)
    return picked(events, np.argsort(events["time"], kind="stable"))


def statuses(live: NDArray[np.int64], again: NDArray[np.int64]) -> NDArray[np.int64]:
    """A sample that the first run rejected is counted so, and stays so. No smoothed row is lost."""
    return np.where(live == REJECTED, REJECTED, np.where(again == LOST, ACQUIRING, again))


def combined(forward: Records, backward: Records) -> Records:
    """Change the forward rows into those that use both runs."""
    for first in range(0, len(forward), _PART):
        rows, others = forward[first : first + _PART], backward[first : first + _PART]
        best = _weighed(rows, others)
        _take_narrower_set(rows, others)
        hold_inside(rows, best, 0.0)
    return forward


def _weighed(rows: Records, others: Records) -> Records:
    """Move each row's tilt and heading toward the other's by w = σ₁² / (σ₁² + σ₂²).

    Much of the two errors is common, so the result's σ is taken as (1 − w) σ₁ + w σ₂.
    """
    axis, ours, theirs = (
        rows["axis"],
        Rotation.from_quat(rows["attitude"]),
        Rotation.from_quat(others["attitude"]),
    )
    up, their_up = ours.inv().apply(axis), theirs.inv().apply(axis)
    sigmas, their_sigmas = _sigmas(rows, up), _sigmas(others, their_up)
    weights = sigmas**2 / (sigmas**2 + their_sigmas**2)
    weights[their_sigmas[:, 1] ** 2 > 0.5 * UNKNOWN_HEADING, 1] = 0.0  # That heading is an arbitrary one.

    apart = (theirs * ours.inv()).as_quat()
    twist = 2.0 * np.arctan(np.sum(apart[:, :3] * axis, axis=1) / (apart[:, 3] + 1e-300))
    swing = (Rotation.from_rotvec(-twist[:, None] * axis) * Rotation.from_quat(apart)).as_rotvec()
    turn = Rotation.from_rotvec((weights[:, 1] * twist)[:, None] * axis)
    best, attitudes = rows.copy(), turn * Rotation.from_rotvec(weights[:, :1] * swing) * ours
    best["attitude"], up = attitudes.as_quat(), attitudes.inv().apply(axis)

    tilt, heading = ((1.0 - weights) * sigmas + weights * their_sigmas).T[:, :, None, None] ** 2
    vertical = up[:, :, None] * up[:, None, :]
    best["covariance"][:, :3, :3] = 0.5 * tilt * (np.eye(3) - vertical) + heading * vertical
    return best


def _sigmas(rows: Records, up: Floats) -> Floats:
    """Each row's RMS error of tilt, and of heading."""
    heading = np.einsum("ni,nij,nj->n", up, rows["covariance"][:, :3, :3], up)
    return np.sqrt(np.maximum(np.column_stack([rows["attitude_sigma"] ** 2 - heading, heading]), 1e-18))


def _take_narrower_set(rows: Records, others: Records) -> None:
    """Either run's set of attitudes holds the truth. The rates stay the forward run's."""
    narrower = others["attitude_bound"] + others["tilt_bound"] < rows["attitude_bound"] + rows["tilt_bound"]
    narrower &= others["attitude_bound"] <= rows["attitude_bound"]
    for name in ("status", "attitude", "center_attitude", "attitude_bound", "tilt_bound"):
        rows[name][narrower] = others[name][narrower]
    rows["shape"][narrower, :3, :3] = others["shape"][narrower, :3, :3]
