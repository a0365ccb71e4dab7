"""The floor's memory as an object, and the window that runs between the compiled loop's stops."""

import copy
from typing import Any

import numpy as np

from ....compiling.arrays import Records, copied
from ....environment.orbit import orbit_of
from ....geometry.ellipsoids import whole_angle
from ....geometry.rotations import NO_TURN, conjugate, quaternion, rotate
from ....geometry.vectors import perpendicular, vector
from ....model.events import EVENT
from ....model.motion import rate_ball
from ....model.motion.body_bounds import make_body
from ....model.motion.callback import Callback
from ....model.motion.potential import Potential
from ....model.motion.strapdown import begin_increment, make_gyro
from ....model.risk import new_budget
from ....parameters import Parameters
from ....parameters.clock import longest_delay
from ...records import LOST, REJECTED
from . import loop
from .caps import FROM_WINDOW, ROUNDING
from .hindsight import STOP, look_both_ways
from .state import FLOOR, forget
from .trust import SENSOR
from .window import Keyframe, Window

_PREDICTION = np.zeros(1, EVENT)
_PREDICTION["source"] = loop.PREDICTION


class Floor:
    """Follows the same events as the ellipsoid, after it, and narrows its rows."""

    def __init__(
        self, parameters: Parameters, potential: Potential | None, time_origin: int, start: float
    ) -> None:
        self._parameters = parameters
        self._state, self._sensors = np.zeros(1, FLOOR), np.zeros(len(parameters["sensors"]), SENSOR)
        self._window: Window | None = None
        floor = self._state[0]
        floor.confirm_after = parameters["outliers.confirm_after"]
        floor.lost_after = parameters["outliers.lost_after"] if parameters["outliers.reject"] else 0
        floor.time, floor.frame = start, NO_TURN
        floor.body.time = floor.speeds_since = start
        self._sensors["longest_delay"] = [longest_delay(parameters, name) for name in parameters["sensors"]]
        floor.longest_delay = self._sensors["longest_delay"].max()
        floor.caps["time"] = floor.learned_at = -np.inf
        floor.gyro.model, floor.gyro.noise = make_gyro(parameters, start)[0], parameters["gyro.noise"]
        if parameters["model"] == "gyro":
            floor.gyro.time, floor.gyro.error = start, rate_ball.UNKNOWN
            floor.has_gyro, floor.has_window = True, parameters["gyro.noise"] > 0.0
            floor.budget = new_budget(parameters)
        else:
            callback, orbit = Callback(potential) if potential else None, orbit_of(parameters, time_origin)
            rate_ball.describe(floor.body, make_body(parameters, callback, orbit, time_origin)[0])
        self.forget()

    @property
    def time(self) -> float:
        """Of the last event."""
        return float(self._state["time"][0])

    def copy(self) -> "Floor":
        twin = copy.copy(self)
        twin._state, twin._sensors = copied(self._state), copied(self._sensors)
        return twin

    def forget(self) -> None:
        forget(self._state[0], self._sensors)

    def begin_again(self, time: float) -> None:
        """Go on after too long a silence."""
        floor = self._state[0]
        floor.time = floor.gyro.model.start = floor.gyro.time = time
        floor.gyro.error = rate_ball.UNKNOWN
        self.forget()

    def calibration(self) -> dict[str, Any]:
        """The gyro's bias and its bound, if the window proves them."""
        floor, gyro = self._state[0], self._state[0].gyro
        if not floor.has_window:
            return {}
        bias = rotate(conjugate(quaternion(self._parameters["gyro.mount_xyzw"])), vector(gyro.bias))
        bound = float(gyro.bias_bound + gyro.model.bias_drift_bound * (floor.time - gyro.time))
        return {"gyro.bias": np.add(self._parameters["gyro.bias"], bias).tolist(), "gyro.bias_bound": bound}

    def may_be_lost_early(self, events: Records) -> bool:
        """Whether enough directions come before the last of these events for the floor to be lost at one."""
        count = len(events) > 1 and np.count_nonzero(events["source"][:-1] >= 0)
        lost_after = self._parameters["outliers.lost_after"]
        return bool(count and count + self._sensors["suspicion"].max() >= lost_after)

    def narrow(self, events: Records, rows: Records) -> int | None:
        """Take in events, and narrow their rows. If a direction shows the floor lost, return its place."""
        why, done, filled = loop.follow(self._state, self._sensors, events, rows)
        while why == loop.AT_KEYFRAME:
            self._add_keyframe()
            why, more, more_rows = loop.follow(self._state, self._sensors, events[done:], rows[filled:])
            done, filled = done + more, filled + more_rows
        return done - 1 if why == loop.CONTRADICTED else None

    def narrow_prediction(self, row: Records) -> None:
        loop.follow(copied(self._state), copied(self._sensors), _PREDICTION, row)

    def look_back(self, events: Records, rows: Records) -> None:
        """Take in a whole recording, and narrow rows at any rising times by what came before and after.

        Rows up to the last that is lost stay as they are, since nothing says when the assumptions failed.
        """
        stops, status = np.zeros(len(events) + len(rows), STOP), rows["status"].copy()
        stops["time"] = np.r_[events["time"], rows["time"]]
        stops["place"] = np.r_[np.arange(len(events)), np.arange(len(rows))]
        stops["is_row"][len(events) :] = True
        stops["is_wrong"] = np.isin(stops["time"], rows["time"][status == REJECTED])
        stops = stops[np.argsort(stops["time"], kind="stable")]
        # The window's sums of noise must not be turned by a frame that depends on later samples.
        self._state["has_window"] = False
        since = float(rows["time"][status == LOST].max(initial=-np.inf))
        look_both_ways(self._state, self._sensors, events, rows, stops, since)
        rows["status"] = status

    def _add_keyframe(self) -> None:
        """Let the window narrow the outline and the bias, and keep that outline as one more cap."""
        floor, gyro = self._state[0], self._state[0].gyro
        reference = vector(floor.reference)
        new = Keyframe(quaternion(floor.attitude), reference, float(floor.tilt), float(floor.twist))
        bias = gyro.bias.copy(), float(gyro.bias_bound)
        if self._window and floor.is_linked:
            drift, level = float(gyro.model.bias_drift_bound), float(gyro.level)
            self._window = self._window.extended(new, gyro.increment.copy(), *bias, drift, level)
        else:
            self._window = Window((), new, *bias)
        _, new, gyro.bias, gyro.bias_bound, _ = self._window
        floor.is_linked = True
        begin_increment(gyro)

        cap, across = floor.caps[FROM_WINDOW], perpendicular(reference)
        cap.reference, cap.vector = across, rotate(conjugate(new.attitude), across)
        cap.is_trusted, cap.radius = True, whole_angle(new.tilt, new.twist) + ROUNDING
