"""The guaranteed filter: a tracker that gives every output, and a search that stands by it when needed."""

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._packing import pack
from ...geometry.linear import ZERO, Vector, norm, vector
from ...models.callback import Callback
from ...models.potential import Potential
from ...parameters import Parameters
from ..records import EVENT, LOST, ROW
from . import start as initial
from .acquisition import Acquisition
from .legs import ONWARD, SOURCE, TIME, make_legs
from .tracker import Tracker

_COASTING_STRIDE = 10.0  # s


class GuaranteedFilter:
    """A `Filter` whose set holds the true state for as long as the declared bounds do."""

    def __init__(
        self, parameters: Parameters, potential: Potential | None, time_origin: int, start: float
    ) -> None:
        self._parameters = parameters
        self._callback = Callback(potential) if potential else None
        self._model = initial.make_model(parameters, self._callback, time_origin, start)
        self._max_gap: float = parameters["acquisition.max_gap"]
        self._begin(start, vector(parameters["initial.rate"]), initial.initial_rate_bound(parameters))
        cell = initial.initial_cell(parameters, self._model, start)
        if cell is not None:
            self._tracker.adopt(cell)

    def _begin(self, time: float, rate: Vector, rate_bound: float) -> None:
        """Start with an unknown attitude."""
        self._model = self._model._replace(gyro=self._model.gyro._replace(start=time))
        self._last_leg = pack(initial.first_leg(self._model, rate, rate_bound, time))
        self._tracker = Tracker(
            self._model, initial.make_settings(self._parameters), len(self._parameters["sensors"])
        )
        self._tracker.forget(time, rate, rate_bound)
        self._acquisition = Acquisition(self._parameters, norm(rate) + rate_bound)
        self._coasted: Tracker | None = None
        self._lost = False

    def _begin_again(self, time: float) -> None:
        """After too long a silence, only the initial rate's size is assumed, and a known torque goes on."""
        onward = self._last_leg[ONWARD]
        self._begin(time, ZERO, self._acquisition.initial_speed)
        if not self._model.has_gyro:
            self._last_leg[ONWARD] = onward

    def copy(self) -> "GuaranteedFilter":
        twin = copy.copy(self)
        twin._last_leg, twin._tracker = self._last_leg.copy(), self._tracker.copy()
        twin._acquisition, twin._coasted = copy.copy(self._acquisition), None
        return twin

    def calibration(self) -> dict[str, Any]:
        return {}

    def process(self, events: NDArray[np.void]) -> NDArray[np.void]:
        rows, times, last = np.empty(len(events), ROW), events["time"], self._last_leg[TIME]
        self._coasted, filled, at = None, 0, 0
        if len(events) and times[-1] - last > self._max_gap:
            for gap in np.flatnonzero(np.diff(times, prepend=last) > self._max_gap).tolist():
                filled += self._follow(events[at:gap], rows[filled:])
                self._begin_again(float(times[gap]))
                at = gap
        filled += self._follow(events[at:], rows[filled:])
        if self._callback:
            self._callback.check()
        if filled:
            self._lost = rows["status"][filled - 1] == LOST
        return rows[:filled]

    def _follow(self, events: NDArray[np.void], rows: NDArray[np.void]) -> int:
        """Follow legs in long runs while the tracker is on its own, and otherwise direction by direction."""
        legs, at, filled = make_legs(self._tracker.packed_model, self._last_leg, events), 0, 0
        while at < len(legs):
            end = at + 1 if self._acquisition.is_searching else len(legs)
            while end < len(legs) and legs[end - 1, SOURCE] < 0:
                end += 1
            followed, new_rows, troubled = self._tracker.follow(legs[at:end], rows[filled:])
            stretch, at, filled = legs[at : at + followed], at + followed, filled + new_rows
            if self._callback and self._callback.has_failed:
                self._acquisition.abandon()
            elif self._acquisition.is_searching or troubled:
                last_row = rows[filled - min(new_rows, 1) : filled]
                self._acquisition.attend(self._tracker, stretch, last_row, troubled)
        return filled

    def predict(self, time: float) -> NDArray[np.void]:
        silence = time - self._last_leg[TIME]
        if silence > self._max_gap:
            restarted = self.copy()
            restarted._begin_again(time)
            return restarted.predict(time)
        # Through a long silence, go on from the last whole stride and not from the last event each time.
        tracker = self._tracker
        if silence > _COASTING_STRIDE:
            stride = time - silence % _COASTING_STRIDE
            if self._coasted is not None and self._coasted.time <= time:
                tracker = self._coasted
            if stride > tracker.time + 0.5 * _COASTING_STRIDE:
                tracker = self._coasted = tracker.coasted(self._last_leg, stride)[0]
        row = tracker.coasted(self._last_leg, time)[1]
        if self._callback:
            self._callback.check()
        self._acquisition.amend(row)
        if self._lost:
            row["status"] = LOST
        return row


def warm_up() -> None:
    """Compile or load every kernel, by acquiring a body at rest."""
    values = {"body.inertia": [2.0, 3.0, 4.0], "sensors": ["any"], "sensor.any.bound": 0.01}
    events = np.zeros(12, EVENT)
    events["time"], events["bound"] = np.arange(12), 0.01
    events["vector"] = events["reference"] = np.tile(np.eye(3), (4, 1))
    GuaranteedFilter(Parameters(values), None, 0, 0.0).process(events)
