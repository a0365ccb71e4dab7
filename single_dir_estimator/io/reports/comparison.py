"""How far estimates are from the truth, and whether their sets hold it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...estimation.estimate import Estimates

SAME_TIME = 1e-6  # s

_ROUNDING = 1e-8  # rad and rad/s: what a truth that was written to nine or ten digits may be off by.

Array = NDArray[np.float64]


class Truth(NamedTuple):
    times: Array  # s, rising
    attitudes: Array  # n × 4, x y z w
    rates: Array | None = None  # n × 3


@dataclass(frozen=True)
class Errors:
    """One value for each estimate that could be compared."""

    times: Array
    attitude: Array  # rad
    rate: Array | None  # rad/s
    escaped: NDArray[np.bool_]  # The truth is beyond a bound, or outside the ellipsoid.
    interpolated: bool  # The truth's own error then counts against the estimate.


def last_at_each_time(times: Array) -> NDArray[np.intp]:
    """The places of the rows that have taken in all measurements of their time."""
    return np.flatnonzero(np.diff(times, append=np.inf) != 0.0)


def gaps(times: Array) -> NDArray[np.intp]:
    """The rows that are followed by a silence far longer than the usual ones."""
    steps = np.diff(times)
    if not steps.any():
        return np.empty(0, np.intp)
    usual, long = np.percentile(steps[steps > 0.0], [50, 80])
    return np.flatnonzero(steps > max(10.0 * usual, 6.0 * long))


def compare(estimates: Estimates, truth: Truth) -> Errors:
    """Compare at the times that both have. If those are few, interpolate the truth."""
    from scipy.spatial.transform import Rotation

    rows = last_at_each_time(estimates.time)
    found, truth, interpolated = _truth_at(estimates.time[rows], truth)
    rows = rows[found]
    if not len(rows):
        return Errors(np.empty(0), np.empty(0), None, np.empty(0, bool), False)
    true = Rotation.from_quat(truth.attitudes)
    attitude = (Rotation.from_quat(estimates.attitude[rows]).inv() * true).magnitude()
    offset = (Rotation.from_quat(estimates.center_attitude[rows]).inv() * true).as_rotvec()
    escaped = attitude > estimates.attitude_bound[rows] + _ROUNDING
    rate = None
    if truth.rates is not None:
        rate = np.linalg.norm(truth.rates - estimates.rate[rows], axis=1)
        escaped |= rate > estimates.rate_bound[rows] + _ROUNDING
        offset = np.hstack([offset, truth.rates - estimates.center_rate[rows]])
    size = offset.shape[1]
    escaped |= _outside(offset, estimates.shape[rows, :size, :size])
    return Errors(estimates.time[rows], attitude, rate, escaped, interpolated)


def _outside(offsets: Array, shapes: Array) -> NDArray[np.bool_]:
    """Whether xᵀP⁻¹x > 1. P is scaled to a unit diagonal first, since its units are mixed."""
    scale = np.sqrt(np.maximum(np.diagonal(shapes, axis1=1, axis2=2), _ROUNDING**2))
    squares, axes = np.linalg.eigh(shapes / scale[:, :, None] / scale[:, None, :])
    along = np.einsum("nij,ni->nj", axes, offsets / scale)
    return np.sum(along**2 / np.maximum(squares, 1e-16), axis=1) > 1.0 + 1e-6


def _truth_at(times: Array, truth: Truth) -> tuple[NDArray[np.bool_], Truth, bool]:
    """Which of the times the truth is known at, the truth there, and whether it was interpolated."""
    from scipy.spatial.transform import Rotation, Slerp

    distinct = last_at_each_time(truth.times)
    known, attitudes = truth.times[distinct], truth.attitudes[distinct]
    rates = None if truth.rates is None else truth.rates[distinct]
    if not len(known):
        return np.zeros(len(times), bool), truth, False
    after = np.minimum(np.searchsorted(known, times - SAME_TIME), len(known) - 1)
    same = np.abs(known[after] - times) <= SAME_TIME
    if 2 * same.sum() >= min(len(times), len(known)) or len(known) < 2:
        picks = after[same]
        return same, Truth(times[same], attitudes[picks], None if rates is None else rates[picks]), False
    steps = np.diff(known)
    covered = (times >= known[0]) & (times <= known[-1]) & (steps[after - 1] <= 3.0 * np.median(steps))
    times = times[covered]
    if not len(times):
        return covered, truth, False
    if rates is not None:
        rates = np.column_stack([np.interp(times, known, axis) for axis in rates.T])
    return covered, Truth(times, Slerp(known, Rotation.from_quat(attitudes))(times).as_quat(), rates), True
