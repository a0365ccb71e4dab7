"""The paper's filter as a sequence of flow updates and measurement updates."""

import copy
import importlib
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, missing_explained
from ...geometry.rotations import NO_TURN, Quaternion, compose, conjugate, exp, log
from ...geometry.vectors import ZERO, Vector, add, vector
from ...model.events import TORQUE
from ...model.motion.potential import Potential
from ...model.motion.variational import Integrator
from ...model.terms import largest_rate, mount_matrix, sensor_bound
from ...parameters.checked import Parameters, matrix
from ..records import ACQUIRING, AS_THE_SET, LOST, REJECTED, ROW, STALE, STALE_AFTER, TRACKING, Progress
from .scope import SensorErrors, check_served
from .update import Array, intersect, measured_center, noise_shape, union_by_lmi, union_in_closed_form

# A flow that would take more steps than this, or leave the attitude this uncertain, is a new start.
_MAX_STEPS = 1_000_000
_MAX_STEPS_IN_PYTHON = 50_000
_MAX_ANGLE = 100.0  # rad

# Without disturbances an ellipsoid can flatten until rounding breaks it. Its diagonal gains this fraction.
_ROUNDING = 1e-13


class _Ellipsoid(NamedTuple):
    time: float
    attitude: Quaternion
    rate: Vector
    shape: Array


class PaperFilter:
    """A Filter that follows the paper, which has no gyro and no unknown torque.

    The paper leaves two things open. A direction that misses the ellipsoid is rejected here. After a run of
    those, or a gap too long to follow, the filter starts again from an unknown attitude.
    """

    def __init__(
        self, parameters: Parameters, potential: Potential | None, time_origin: int, start: float
    ) -> None:
        check_served(parameters)
        if parameters["paper.union"] == "lmi":
            with missing_explained():
                importlib.import_module("cvxpy")
        self._start = start
        self._errors = [SensorErrors(parameters, name) for name in parameters["sensors"]]
        self._integrator = Integrator(parameters, potential, time_origin)
        self._union = union_by_lmi if parameters["paper.union"] == "lmi" else union_in_closed_form
        self._noises = [_noise(parameters, name) for name in parameters["sensors"]]
        self._max_gap, self._lost_after = parameters["acquisition.max_gap"], parameters["outliers.lost_after"]
        self._max_steps = _MAX_STEPS if potential is None else _MAX_STEPS_IN_PYTHON
        self._unknown = _around_balls(math.pi, largest_rate(parameters))
        if parameters["initial.shape"] is None:
            shape = _around_balls(parameters["initial.attitude_bound"], parameters["initial.rate_bound"])
        else:
            shape = matrix(parameters, "initial.shape")

        # The state. Each part is replaced, never changed, so copies may share it.
        attitude, rate = parameters["initial.attitude_xyzw"], parameters["initial.rate"]
        self._ellipsoid = _Ellipsoid(start, attitude, rate, shape)
        self._torque, self._heard = ZERO, start
        self._misses: dict[int, int] = {}

    def process(self, events: NDArray[np.void]) -> NDArray[np.void]:
        rows = []
        for time, source, value, reference, bound, _, strength in events.tolist():
            self._ellipsoid = self._flow_update(time)
            if source == TORQUE:
                self._torque = vector(value)
            else:
                bound = min(bound + self._errors[source].angle(strength, time - self._start), math.pi)
                status = self._take(source, vector(value), vector(reference), bound)
                self._heard = self._heard if status == REJECTED else self._ellipsoid[0]
                rows.append(_row(self._ellipsoid, status))
        return np.array(rows, ROW)

    def predict(self, time: float) -> NDArray[np.void]:
        row = np.array([_row(self._flow_update(time), TRACKING)], ROW)
        if time - self._heard > STALE_AFTER:
            row["estimate_status"] = STALE
        return row

    def copy(self) -> "PaperFilter":
        return copy.copy(self)

    def calibration(self, time: float = math.inf) -> dict[str, Any]:
        return {}

    def smooth(
        self, events: NDArray[np.void], rows: NDArray[np.void], progress: Progress
    ) -> NDArray[np.void]:
        raise InputError("method is paper, which has no smoother: set method to guaranteed")

    def _flow_update(self, time: float) -> _Ellipsoid:
        """The center follows the integrator, and Pᶠ = A P Aᵀ."""
        then, attitude, rate, shape = self._ellipsoid
        if time == then:
            return self._ellipsoid
        steps = self._integrator.steps(rate, time - then, self._torque)
        if time - then <= self._max_gap and steps <= self._max_steps:
            attitude, rate, a = self._integrator.flow(then, attitude, rate, time - then, self._torque, steps)
            with np.errstate(all="ignore"):
                shape = a @ shape @ a.T
            if np.isfinite(shape).all() and shape[:3, :3].trace() <= _MAX_ANGLE**2:
                return _Ellipsoid(time, attitude, rate, _mended(shape))
        return _Ellipsoid(time, self._ellipsoid.attitude, ZERO, self._unknown)

    def _take(self, sensor: int, b: Vector, e: Vector, bound: float) -> int:
        """Fuse a direction, and return the status."""
        time, attitude, rate, shape = self._ellipsoid
        center = measured_center(attitude, b, e)
        measured = self._union(noise_shape(bound**2 * self._noises[sensor], b), b)
        fused = intersect(log(compose(conjugate(center), attitude)), shape, _mended(measured))
        if fused is not None:
            x, shape = fused
            attitude, rate = compose(center, exp(vector(x))), add(rate, vector(x, 3))
            self._ellipsoid = _Ellipsoid(time, attitude, rate, _mended(shape))
            self._misses = self._misses | {sensor: 0}
            return TRACKING
        self._misses = self._misses | {sensor: self._misses.get(sensor, 0) + 1}
        if self._misses[sensor] < self._lost_after:
            return REJECTED
        self._ellipsoid, self._misses = _Ellipsoid(time, center, ZERO, self._unknown), {}
        return LOST


def warm_up(parameters: Parameters) -> None:
    """Compile the integrator."""
    Integrator(parameters).flow(0.0, NO_TURN, ZERO, 0.0)


def _noise(parameters: Parameters, name: str) -> Array:
    """A sensor's S in the body frame, scaled to a longest semi-axis of one. Events bring the scale."""
    if parameters[f"sensor.{name}.shape"] is None:
        return np.eye(3)
    mount = mount_matrix(parameters[f"sensor.{name}.mount_xyzw"])
    return mount @ matrix(parameters, f"sensor.{name}.shape") @ mount.T / sensor_bound(parameters, name) ** 2


def _around_balls(attitude_bound: float, rate_bound: float) -> Array:
    """The shape of least volume around a ball of attitudes times a ball of rates."""
    return 2.0 * np.diag(np.repeat([min(attitude_bound, math.pi), rate_bound], 3) ** 2)


def _mended(shape: Array) -> Array:
    return 0.5 * (shape + shape.T) + np.diag(_ROUNDING * shape.diagonal())


def _row(ellipsoid: _Ellipsoid, status: int) -> tuple[object, ...]:
    time, attitude, rate, shape = ellipsoid
    attitude_bound, rate_bound = np.sqrt(np.linalg.eigvalsh([shape[:3, :3], shape[3:, 3:]])[:, -1]).tolist()
    if status == TRACKING and attitude_bound >= math.pi:
        status = ACQUIRING
    bound, covariance = min(attitude_bound, math.pi), shape / 8.0  # that of an even spread inside it
    sigma = min(math.sqrt(covariance[:3, :3].trace()), math.pi)
    best, center = (attitude, rate, bound, rate_bound), (attitude, rate, shape)
    return time, status, *best, *center, sigma, (0.0, 0.0, 1.0), bound, covariance, AS_THE_SET[status]
