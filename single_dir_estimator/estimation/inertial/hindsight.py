"""The smoother: a run backward in time and another forward, each with all that has been learned, joined.

The two runs rest on different samples, and what lags in one leads in the other.
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from ...compiling.arrays import Floats, Records, copied, joined, picked
from ...model.events import GYRO, QUERY, moments
from ..records import ACQUIRING, LOST, REJECTED, ROW, Progress
from ..spacecraft.holding import hold_inside
from .spread import UNKNOWN_HEADING

if TYPE_CHECKING:
    from .filter import InertialFilter

_SPAN = 2048  # stamps that are smoothed at once
_BACKWARD_SHARE = 0.2  # of the work


class Hindsight:
    """Smoothed ROWs, which are indexed like an array but never all held: an hour's would take gigabytes.

    The recording is cut into spans. Each run leaves a copy of its filter where it enters a span, from which
    that span's rows are made when they are asked for. Asking in order of time repeats the least work.

    Args:
        live: the filter that has taken these EVENTs.
        marks: the time and the status of each of its rows, in order of time.
    """

    def __init__(self, live: "InertialFilter", events: Records, marks: Records, progress: Progress) -> None:
        times, self._places = np.unique(marks["time"], return_inverse=True)
        self._was_rejected, self._progress = marks["status"] == REJECTED, progress
        self._times = np.split(times, range(_SPAN, len(times), _SPAN))
        self._events = np.split(events, events["time"].searchsorted(times[_SPAN::_SPAN]))
        self._from_later: list[InertialFilter] = []
        backward = live.turned_back()
        for span in reversed(range(len(self._times))):
            self._from_later.insert(0, backward.copy())
            self._run_backward(backward, span)
            progress(_BACKWARD_SHARE * len(self._from_later) / len(self._times))
        self._from_earlier = [backward.turned_back()]
        self._latest = -1, np.empty(0, ROW)  # a span and its rows

    def __getitem__(self, which: NDArray[np.intp]) -> Records:
        rows, (spans, offsets) = np.empty(len(which), ROW), np.divmod(self._places[which], _SPAN)
        for span in np.unique(spans).tolist():
            own = spans == span
            rows[own] = self._rows_of(span)[offsets[own]]
        # No smoothed row is lost. A sample that the first run rejected is counted so, and stays so.
        rows["status"][rows["status"] == LOST] = ACQUIRING
        rows["status"][self._was_rejected[which]] = REJECTED
        return rows

    def _rows_of(self, span: int) -> Records:
        if self._latest[0] != span:
            for skipped in range(len(self._from_earlier) - 1, span):
                self._run_forward(skipped)
            rows, others = self._run_forward(span), self._run_backward(self._from_later[span].copy(), span)
            best = _weighed(rows, others)
            _take_narrower_set(rows, others)
            hold_inside(rows, best, 0.0)
            self._latest = span, rows
        return self._latest[1]

    def _run_forward(self, span: int) -> Records:
        forward = self._from_earlier[span].copy()
        rows = forward.process(_with_queries(self._events[span], self._times[span]))
        if span + 1 == len(self._from_earlier):
            self._from_earlier.append(forward)
            self._progress(1.0 - (1.0 - _BACKWARD_SHARE) * (1.0 - (span + 1) / len(self._times)))
        return rows

    def _run_backward(self, backward: "InertialFilter", span: int) -> Records:
        """Had the motion run backward, the sensors would have read the same, but for the rates' signs."""
        events = self._events[span]
        events = copied(picked(events, np.lexsort((events["source"], -events["time"]))))
        events["time"] *= -1.0
        events["vector"][events["source"] == GYRO] *= -1.0
        return backward.process(_with_queries(events, -self._times[span][::-1]))[::-1]


def _with_queries(events: Records, times: Floats) -> Records:
    """The events, with a query after the last at each of these times."""
    events = joined(events, moments(times, QUERY))
    return picked(events, np.argsort(events["time"], kind="stable"))


def _weighed(rows: Records, others: Records) -> Records:
    """Move each row's tilt and heading toward the other's by w = σ₁² / (σ₁² + σ₂²).

    Much of the two errors is common, so the result's σ is taken as (1 − w) σ₁ + w σ₂.
    """
    ours, theirs = Rotation.from_quat(rows["attitude"]), Rotation.from_quat(others["attitude"])
    axis = rows["axis"]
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
