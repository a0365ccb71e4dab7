"""The IMU filter as an object."""

import copy
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._packing import Records, new
from ...errors import InputError
from ...geometry.linear import ZERO, Vector, norm, vector
from ...geometry.rotations import aligning, compose, conjugate, quaternion
from ...models.gyro import error_growth, make_gyro, set_rate
from ...models.potential import Potential
from ...parameters import Parameters, checked
from ...parameters.inertial import sensors_of_type
from ..records import EVENT, LOST, ROW, Progress
from . import best, blocks, kalman, loop
from .bounds import UP
from .state import SETTINGS, SETTLED, STATE

_WIDEST_START = 1.0  # rad; a wider initial attitude counts as unknown


class InertialFilter:
    """A `Filter` for a gyro, an accelerometer and perhaps a magnetometer."""

    def __init__(
        self, parameters: Parameters, potential: Potential | None, time_origin: int, start: float
    ) -> None:
        self._parameters = parameters
        self._max_gap: float = parameters["acquisition.max_gap"]
        self._begin(start, vector(parameters["initial.rate"]), *_initial_bounds(parameters))

    def _begin(self, time: float, rate: Vector, angle: float, rate_bound: float) -> None:
        """Start from the initial attitude. Until the gyro's first sample, this rate stands in for it."""
        self._settings, self._time, self._lost = _make_settings(self._parameters, time), time, False
        settings = self._settings[0]
        self._memory = np.zeros(STATE.itemsize, np.uint8)  # Bytes are much quicker to copy than fields.
        state, gyro = self._memory.view(STATE).view(np.recarray)[0], settings.gyro
        growth = error_growth(gyro, norm(rate) + rate_bound)
        error = rate_bound + max(gyro.bias_bound, gyro.bound)
        set_rate(state.held, rate, time, error, growth)
        guess = quaternion(self._parameters["initial.attitude_xyzw"])
        state.attitude[:] = compose(conjugate(quaternion(settings.to_world)), guess)
        state.field.time = state.bounds.bias_time = time
        blocks.forget(state)
        blocks.forget_bias(settings, state)
        if angle <= _WIDEST_START:
            state.phase, state.has_heading = SETTLED, 1
            # The state is of the time at which the gyro's samples are true, which is earlier.
            angle += 2.0 * settings.delay * (norm(rate) + error)
            state.bounds.tilt = state.bounds.twist_radius = angle
            best.start(state.best, angle / 2.0, settings.speed_bound / 3.0)
            kalman.release(state.best.covariance, best.HEADING, 1, angle / 2.0)

    def copy(self) -> "InertialFilter":
        twin = copy.copy(self)
        twin._memory = self._memory.copy()
        return twin

    def calibration(self) -> dict[str, Any]:
        return {}

    def smooth(
        self, events: NDArray[np.void], rows: NDArray[np.void], progress: Progress
    ) -> NDArray[np.void]:
        raise InputError("the IMU filter has no smoother")

    def process(self, events: NDArray[np.void]) -> NDArray[np.void]:
        events, rows = np.ascontiguousarray(events), np.empty(len(events), ROW)
        times, filled, at = events["time"], 0, 0
        if len(events) and times[-1] - self._time > self._max_gap:
            speed = math.hypot(*self._parameters["initial.rate"]) + _initial_bounds(self._parameters)[1]
            for gap in np.flatnonzero(np.diff(times, prepend=self._time) > self._max_gap).tolist():
                filled += loop.follow(self._settings, self._memory.view(STATE), events[at:gap], rows[filled:])
                self._begin(float(times[gap]), ZERO, math.pi, speed)
                at = gap
        filled += loop.follow(self._settings, self._memory.view(STATE), events[at:], rows[filled:])
        if len(events):
            self._time = float(times[-1])
        if filled:
            self._lost = rows["status"][filled - 1] == LOST
        return rows[:filled]

    def predict(self, time: float) -> NDArray[np.void]:
        query = np.zeros(1, EVENT)
        query["time"], query["source"] = time, loop.QUERY
        row = self.copy().process(query)
        if self._lost:
            row["status"] = LOST
        return row


def warm_up(parameters: Parameters) -> None:
    """Compile or load the kernel."""
    InertialFilter(parameters, None, 0, 0.0).predict(0.0)


def _make_settings(parameters: Parameters, start: float) -> Records:
    (accelerometer,) = sensors_of_type(parameters, "imu_gravity")
    return new(
        SETTINGS,
        gyro=make_gyro(parameters, start),
        speed_bound=parameters["imu.speed_bound"],
        mean_bound=parameters["imu.gyro_mean_bound"],
        delay=parameters["imu.gyro_delay"],
        accelerometer=parameters["sensors"].index(accelerometer),
        has_magnetometer=len(parameters["sensors"]) - 1,
        to_world=aligning(UP, vector(parameters[f"sensor.{accelerometer}.reference"])),
    )


def _initial_bounds(parameters: Parameters) -> tuple[float, float]:
    """Of the attitude and of the rate."""
    if parameters["initial.shape"] is None:
        return parameters["initial.attitude_bound"], parameters["initial.rate_bound"]
    p = checked.matrix(parameters, "initial.shape")
    return math.sqrt(np.linalg.eigvalsh(p[:3, :3])[-1]), math.sqrt(np.linalg.eigvalsh(p[3:, 3:])[-1])
