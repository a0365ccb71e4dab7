"""What the Estimator returns."""

import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Status(str, Enum):
    """How an estimate stands. Each member equals its name in lower case."""

    ACQUIRING = "acquiring"
    TRACKING = "tracking"
    REJECTED = "rejected"
    LOST = "lost"

    def __str__(self) -> str:
        return self.value


class EstimateStatus(str, Enum):
    """Whether to believe the best estimate and its sigma. Each member equals its name in lower case."""

    CONVERGING = "converging"
    GOOD = "good"
    AMBIGUOUS = "ambiguous"
    INCONSISTENT = "inconsistent"
    STALE = "stale"

    def __str__(self) -> str:
        return self.value


_STATUSES, _ESTIMATE_STATUSES = tuple(Status), tuple(EstimateStatus)  # in the order of their codes in a ROW
_STATUS_NAMES = np.array([status.value for status in Status])
_ESTIMATE_STATUS_NAMES = np.array([status.value for status in EstimateStatus])


@dataclass(frozen=True, eq=False)
class Estimate:
    """The state at one time. Quaternions are x y z w, body to world; rates are in the body frame.

    Attributes:
        time: s since the Estimator's time origin.
        status: acquiring, tracking, rejected (this measurement) or lost.
        attitude: (4,), the best estimate.
        rate: (3,), the best estimate, in rad/s.
        attitude_bound: the truth is at most this far from `attitude`, in rad; at most π.
        rate_bound: the truth is at most this far from `rate`, in rad/s.
        center_attitude: (4,), the enclosing ellipsoid's center R̂.
        center_rate: (3,), its center Ω̂.
        shape: (6, 6), its P: the truth is R̂ exp(ζ), Ω̂ + δΩ, where x = (ζ, δΩ) has xᵀ P⁻¹ x ≤ 1.
        attitude_sigma: the RMS angle by which `attitude` is expected to be off, in rad. It is no promise.
        axis: (3,), the unit world axis that is best known.
        tilt_bound: the most by which `attitude` misplaces that axis in the body, in rad.
        covariance: (6, 6), that of (ζ, δΩ) around `attitude` and `rate`. It is no promise.
        estimate_status: good, converging, ambiguous, inconsistent or stale. Act on the estimate only if it is
            good. It is None in a file from before there was one.
    """

    time: float
    status: Status
    attitude: NDArray[np.float64]
    rate: NDArray[np.float64]
    attitude_bound: float
    rate_bound: float
    center_attitude: NDArray[np.float64]
    center_rate: NDArray[np.float64]
    shape: NDArray[np.float64]
    attitude_sigma: float = math.nan
    axis: NDArray[np.float64] = field(default_factory=lambda: np.full(3, np.nan))
    tilt_bound: float = math.nan
    covariance: NDArray[np.float64] = field(default_factory=lambda: np.full((6, 6), np.nan))
    estimate_status: EstimateStatus | None = None


def _not_given() -> NDArray[np.float64]:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Estimates:
    """Many estimates: the fields of `Estimate`, each an array along axis 0."""

    time: NDArray[np.float64]
    status: NDArray[np.str_]
    attitude: NDArray[np.float64]
    rate: NDArray[np.float64]
    attitude_bound: NDArray[np.float64]
    rate_bound: NDArray[np.float64]
    center_attitude: NDArray[np.float64]
    center_rate: NDArray[np.float64]
    shape: NDArray[np.float64]
    attitude_sigma: NDArray[np.float64] = field(default_factory=_not_given)
    axis: NDArray[np.float64] = field(default_factory=_not_given)
    tilt_bound: NDArray[np.float64] = field(default_factory=_not_given)
    covariance: NDArray[np.float64] = field(default_factory=_not_given)
    estimate_status: NDArray[np.str_] = field(default_factory=lambda: np.empty(0, str))

    def __post_init__(self) -> None:
        """Fill with NaN, or empty text, the fields that a program or an older file does not know of."""
        for name, shape in (
            ("attitude_sigma", ()),
            ("axis", (3,)),
            ("tilt_bound", ()),
            ("covariance", (6, 6)),
        ):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full((len(self.time), *shape), np.nan))
        if not len(self.estimate_status):
            object.__setattr__(self, "estimate_status", np.full(len(self.time), ""))

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, index: int) -> Estimate:
        i = operator.index(index)
        return Estimate(
            float(self.time[i]),
            Status(self.status[i]),
            self.attitude[i],
            self.rate[i],
            float(self.attitude_bound[i]),
            float(self.rate_bound[i]),
            self.center_attitude[i],
            self.center_rate[i],
            self.shape[i],
            float(self.attitude_sigma[i]),
            self.axis[i],
            float(self.tilt_bound[i]),
            self.covariance[i],
            EstimateStatus(self.estimate_status[i]) if self.estimate_status[i] else None,
        )

    def __iter__(self) -> Iterator[Estimate]:
        return (self[i] for i in range(len(self)))


class _Signs:
    """Chooses between q and -q, so that each quaternion is on the side of the one before."""

    def __init__(self) -> None:
        self._last = [0.0, 0.0, 0.0, 1.0]  # as it was given
        self._flipped = False

    def follow_one(self, quaternion: NDArray[np.float64]) -> None:
        p, q = self._last, quaternion.tolist()
        self._last = q
        self._flipped ^= p[0] * q[0] + p[1] * q[1] + p[2] * q[2] + p[3] * q[3] < 0.0
        if self._flipped:
            np.negative(quaternion, out=quaternion)

    def follow(self, quaternions: NDArray[np.float64]) -> None:
        chain = np.concatenate([[self._last], quaternions])
        x, y, z, w = (chain[:-1] * chain[1:]).T
        flipped = np.logical_xor.accumulate(np.append(self._flipped, x + y + z + w < 0.0))
        self._last, self._flipped = chain[-1].tolist(), bool(flipped[-1])
        quaternions[flipped[1:]] = -chain[1:][flipped[1:]]


class Outputs:
    """Turns a filter's ROWs, which it takes over, into estimates whose quaternions never flip."""

    def __init__(self) -> None:
        self._attitude, self._center = _Signs(), _Signs()

    def one(self, rows: NDArray[np.void]) -> Estimate:
        """The estimate in the last ROW, whose fields are in the same order."""
        values: list[Any] = [*rows.item(-1)]
        values[1], values[-1] = _STATUSES[values[1]], _ESTIMATE_STATUSES[values[-1]]
        estimate = Estimate(*values)
        self._attitude.follow_one(estimate.attitude)
        self._center.follow_one(estimate.center_attitude)
        return estimate

    def many(self, rows: NDArray[np.void]) -> Estimates:
        self._attitude.follow(rows["attitude"])
        self._center.follow(rows["center_attitude"])
        return Estimates(
            rows["time"],
            _STATUS_NAMES[rows["status"]],
            rows["attitude"],
            rows["rate"],
            rows["attitude_bound"],
            rows["rate_bound"],
            rows["center_attitude"],
            rows["center_rate"],
            rows["shape"],
            rows["attitude_sigma"],
            rows["axis"],
            rows["tilt_bound"],
            rows["covariance"],
            _ESTIMATE_STATUS_NAMES[rows["estimate_status"]],
        )
