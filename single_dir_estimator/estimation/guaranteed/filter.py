"""The guaranteed filter: a tracker that gives every output, and a search that stands by it when needed."""

import copy
from typing import Any

import numpy as np

from ...compiling.arrays import Records, copied
from ...geometry.rotations import conjugate, quaternion, rotate
from ...geometry.vectors import ZERO, Vector, norm, subtract, vector
from ...model.events import EVENT
from ...model.motion.callback import Callback
from ...model.motion.potential import Potential
from ...parameters import Parameters
from ...parameters.clock import longest_delay
from ..records import LOST, ROW
from . import start as initial
from .flow.constants import proven_dipole
from .model import Model
from .search.acquisition import Acquisition
from .segments import MOTION_ONLY, QUERY, segments_of
from .tracking.tracker import Tracker

_COASTING_STRIDE = 10.0  # s
_LONGEST_BATCH = 4096  # events, whose segments and orbit are held at once


class GuaranteedFilter:
    """A `Filter` whose set holds the true state for as long as the declared bounds do.

    A row's attitude and rate are the set's center. An event's `bound` is all that a direction may be off by,
    or what a gyro's sample may be off by besides the gyro's own bounds.
    """

    def __init__(
        self, parameters: Parameters, potential: Potential | None, time_origin: int, start: float
    ) -> None:
        self._parameters, self._time_origin = parameters, time_origin
        self._callback = Callback(potential) if potential else None
        self._delayed = [i for i, name in enumerate(parameters["sensors"]) if longest_delay(parameters, name)]
        self._begin(start, vector(parameters["initial.rate"]), initial.initial_rate_bound(parameters))
        cell = initial.initial_cell(parameters, self._tracker)
        if cell is not None:
            self._tracker.adopt(cell, is_off_center=False)

    def _begin(self, time: float, rate: Vector, rate_bound: float) -> None:
        """Start with an unknown attitude."""
        self._model = Model(self._parameters, self._callback, self._time_origin, time)
        self._inputs, self._time = initial.first_inputs(self._model, rate, rate_bound, time), time
        self._tracker = Tracker(self._model, self._parameters, time)
        self._tracker.forget(rate, rate_bound)
        self._acquisition = Acquisition(self._parameters, norm(rate) + rate_bound)
        self._coasted: tuple[Tracker, Records] | None = None
        self._lost = False

    def begin_again(self, time: float) -> None:
        """After too long a silence, only the initial rate's size is assumed. A torque and a command go on."""
        last = self._inputs[0].held
        self._begin(time, ZERO, self._acquisition.initial_speed)
        self._inputs[0].held.torque, self._inputs[0].held.dipole = last.torque, last.dipole

    def copy(self) -> "GuaranteedFilter":
        twin = copy.copy(self)
        twin._inputs, twin._tracker = copied(self._inputs), self._tracker.copy()
        twin._acquisition, twin._coasted = copy.copy(self._acquisition), None
        return twin

    def calibration(self) -> dict[str, Any]:
        """A proven ball around the dipole, or around the gyro's present bias."""
        track = self._tracker.track
        if self._model.has_gyro:
            to_gyro = conjugate(quaternion(self._parameters["gyro.mount_xyzw"]))
            bias = subtract(self._parameters["gyro.bias"], rotate(to_gyro, vector(track.envelope.rate)))
            return {"gyro.bias": list(bias), "gyro.bias_bound": float(track.envelope.radius)}
        if not self._parameters["body.dipole_bound"]:
            return {}
        declared = list(self._parameters["body.dipole"]), self._parameters["body.dipole_bound"]
        center, bound = min(declared, proven_dipole(track.balls), key=lambda ball: ball[1])
        return {"body.dipole": center, "body.dipole_bound": bound}

    def lose(self) -> None:
        """Go on as after `lost`, since something else has proven that an assumption failed."""
        self._acquisition.lose(self._tracker)
        self._coasted, self._lost = None, True

    def process(self, events: Records) -> Records:
        rows, filled, self._coasted = np.empty(len(events), ROW), 0, None
        if self._delayed:  # Only the floor allows for a delay.
            events = copied(events)
            events["bound"][np.isin(events["source"], self._delayed)] = np.pi
        for at in range(0, len(events), _LONGEST_BATCH):
            batch = np.ascontiguousarray(events[at : at + _LONGEST_BATCH])
            filled += self._follow(segments_of(self._model.record, self._inputs, batch), rows[filled:])
            self._time = batch["time"].item(-1)
        if self._callback:
            self._callback.check()
        if filled:
            self._lost = rows["status"][filled - 1] == LOST
        return rows[:filled]

    def _follow(self, segments: Records, rows: Records) -> int:
        """Follow segments in long runs while the tracker is on its own, and otherwise row by row."""
        sources, at, filled = segments["source"], 0, 0
        while at < len(segments):
            end = at + 1 if self._acquisition.is_searching else len(segments)
            while end < len(segments) and sources[end - 1] == MOTION_ONLY:
                end += 1
            followed, new_rows, troubled = self._tracker.follow(segments[at:end], rows[filled:])
            stretch, at, filled = segments[at : at + followed], at + followed, filled + new_rows
            if self._callback and self._callback.has_failed:
                self._acquisition.abandon()
            elif self._acquisition.is_searching or troubled:
                self._acquisition.attend(
                    self._tracker, stretch, rows[filled - min(new_rows, 1) : filled], troubled
                )
        return filled

    def predict(self, time: float) -> Records:
        silence = time - self._time
        # Through a long silence, go on from the last whole stride and not from the last event each time.
        coasted = self._tracker, self._inputs
        if silence > _COASTING_STRIDE:
            stride = time - silence % _COASTING_STRIDE
            if self._coasted is not None and self._coasted[0].time <= time:
                coasted = self._coasted
            if stride > coasted[0].time + 0.5 * _COASTING_STRIDE:
                coasted = self._coasted = self._coast(*coasted, stride)[:2]
        row = self._coast(*coasted, time)[2]
        if self._callback:
            self._callback.check()
        self._acquisition.amend(row)
        if self._lost:
            row["status"] = LOST
        return row

    def _coast(self, tracker: Tracker, inputs: Records, time: float) -> tuple[Tracker, Records, Records]:
        """A tracker and its inputs at a time, and their row. Those given stay as they are."""
        if time > tracker.time:
            tracker = tracker.coasting()
        inputs, query, row = copied(inputs), np.zeros(1, EVENT), np.empty(1, ROW)
        query["time"], query["source"] = time, QUERY
        tracker.follow(segments_of(self._model.record, inputs, query), row)
        return tracker, inputs, row


def warm_up() -> None:
    """Compile or load every kernel of the ellipsoid, by acquiring a body at rest."""
    values = {"body.inertia": [2.0, 3.0, 4.0], "sensors": ["any"], "sensor.any.bound": 0.01}
    events = np.zeros(12, EVENT)
    events["time"], events["bound"] = np.arange(12), 0.01
    events["vector"] = events["reference"] = np.tile(np.eye(3), (4, 1))
    GuaranteedFilter(Parameters(values), None, 0, 0.0).process(events)
