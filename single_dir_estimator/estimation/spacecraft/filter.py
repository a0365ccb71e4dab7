"""The set and the best estimate as one `Filter`. Neither needs the other."""

import copy
import math
from typing import Any

import numpy as np

from ...compiling.arrays import Floats, Records
from ...model.events import EVENT
from ...model.motion.potential import Potential
from ...parameters import Parameters
from .. import guaranteed, kalman
from ..guaranteed.filter import warm_up as warm_up_ellipsoid
from ..guaranteed.worth import search_pays
from ..records import Progress
from .calibration import calibration
from .holding import hold_inside, trust_in_center


class SpacecraftFilter:
    """A `Filter` whose rows have the set's status and ellipsoid, and bounds around the best estimate."""

    def __init__(
        self, parameters: Parameters, potential: Potential | None, time_origin: int, start: float
    ) -> None:
        self._parameters, self._start = parameters, start
        self._setting = potential, time_origin, start
        self._set = guaranteed.SetFilter(parameters, potential, time_origin, start)
        self._best = kalman.new_filter(parameters, potential, time_origin, start)
        self._trust = trust_in_center(parameters)
        self._hindsight: dict[float, Floats] = {}  # smoothed means, until the next event

    def copy(self) -> "SpacecraftFilter":
        twin = copy.copy(self)
        twin._set, twin._best = self._set.copy(), self._best.copy()
        return twin

    def process(self, events: Records) -> Records:
        rows, best = self._set.process(events), self._best.process(events)
        self._hindsight = {}
        if len(rows):
            hold_inside(rows, best, self._trust)
        return rows

    def predict(self, time: float) -> Records:
        row = self._set.predict(time)
        hold_inside(row, self._best.predict(time), self._trust)
        return row

    def calibration(self, time: float = math.inf) -> dict[str, Any]:
        mean, newest = self._best.leader.mean, self._best.time
        if self._hindsight:
            mean = self._hindsight[min(self._hindsight, key=lambda each: abs(each - min(time, newest)))]
        values, ago = self._best.layout.values(mean), max(newest - time, 0.0)
        return calibration(self._parameters, values, self._set.calibration(), newest - self._start, ago)

    def smooth(self, events: Records, rows: Records, progress: Progress) -> Records:
        rows = self._set.smooth(events, rows, lambda share: progress(0.3 * share))
        times, places = np.unique(rows["time"], return_inverse=True)
        again = kalman.new_filter(self._parameters, *self._setting)
        best, self._hindsight = again.smooth(events, times), again.hindsight
        progress(1.0)
        hold_inside(rows, best[places], self._trust)
        return rows


def warm_up(parameters: Parameters) -> None:
    """Compile or load every kernel that these parameters may need."""
    if search_pays(parameters) or parameters["initial.attitude_bound"] < np.pi or parameters["initial.shape"]:
        warm_up_ellipsoid()
    values = {"body.inertia": [2.0, 3.0, 4.0], "sensors": ["any"], "sensor.any.noise": 0.01}
    events = np.zeros(3, EVENT)
    events["time"], events["bound"] = np.arange(3), 0.01
    events["vector"] = events["reference"] = np.eye(3)
    any_filter = SpacecraftFilter(Parameters(values | {"acquisition.search": "never"}), None, 0, 0.0)
    any_filter.process(events)
    any_filter.predict(any_filter._best.time)
