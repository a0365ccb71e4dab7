"""The set and the best estimate as one `Filter`. Neither needs the other."""

import copy
import math
from typing import Any

import numpy as np

from ...compiling.arrays import Floats, Records
from ...model.events import EVENT
from ...model.motion.potential import Potential
from ...parameters import Parameters
from ...parameters.photodiode import KEYS, photodiodes
from .. import guaranteed, kalman
from ..guaranteed.filter import warm_up as warm_up_ellipsoid
from ..guaranteed.held import HeldCaps
from ..guaranteed.sunlight import Sunlight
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
        plain = for_the_set(parameters)
        self._set = guaranteed.SetFilter(plain, potential, time_origin, start)
        self._sunlight = Sunlight(parameters, time_origin) if photodiodes(parameters) else None
        self._held = HeldCaps(plain, time_origin, start) if parameters["body.held_in"] else None
        self._best = kalman.new_filter(parameters, potential, time_origin, start)
        self._trust = trust_in_center(parameters)
        self._hindsight: dict[float, Floats] = {}  # smoothed means, until the next event

    def copy(self) -> "SpacecraftFilter":
        twin = copy.copy(self)
        twin._set, twin._best = self._set.copy(), self._best.copy()
        twin._sunlight, twin._held = (
            self._sunlight and self._sunlight.copy(),
            self._held and self._held.copy(),
        )
        return twin

    def process(self, events: Records) -> Records:
        best, directions = self._best.process(events), events
        if self._sunlight:
            directions, limits = self._sunlight.directions(events, best)
        rows = self._set.process(directions)
        if self._sunlight:
            self._sunlight.narrow(rows, directions, limits)
        if self._held:
            self._held.narrow(rows, directions, float(self._start))
        self._hindsight = {}
        if len(rows):
            hold_inside(rows, best, self._trust)
        return rows

    def predict(self, time: float) -> Records:
        row = self._set.predict(time)
        if self._held:
            self._held.narrow(row)
        hold_inside(row, self._best.predict(time), self._trust)
        return row

    def calibration(self, time: float = math.inf) -> dict[str, Any]:
        mean, newest = self._best.leader.mean, self._best.time
        if self._hindsight:
            mean = self._hindsight[min(self._hindsight, key=lambda each: abs(each - min(time, newest)))]
        values, ago = self._best.layout.values(mean), max(newest - time, 0.0)
        return calibration(self._parameters, values, self._set.calibration(), newest - self._start, ago)

    def smooth(self, events: Records, rows: Records, progress: Progress) -> Records:
        times, places = np.unique(rows["time"], return_inverse=True)
        again = kalman.new_filter(self._parameters, *self._setting)
        best, self._hindsight = again.smooth(events, times), again.hindsight
        progress(0.7)
        if self._sunlight:
            at_each = best[times.searchsorted(events["time"][events["source"] >= 0]).clip(max=len(times) - 1)]
            events = Sunlight(self._parameters, self._setting[1]).directions(events, at_each)[0]
        rows = self._set.smooth(events, rows, lambda share: progress(1.0 - 0.3 * (1.0 - share)))
        if self._held:
            self._held.narrow(rows)
        hold_inside(rows, best[places], self._trust)
        return rows


def for_the_set(parameters: Parameters) -> Parameters:
    """The parameters with each photodiode as a coarse sun sensor, which keeps its share of the risk.

    The dynamics carry the set of `model: both`. No search is made for a held body.
    """
    changes: dict[str, Any] = {"model": "dynamics"} if parameters["model"] == "both" else {}
    changes |= {"acquisition.search": "never"} if parameters["body.held_in"] else {}
    for name in photodiodes(parameters):
        own = dict.fromkeys((*KEYS, "gain", "columns", "type", "delay", "delay_bound"))
        noise = 1e-9 * bool(parameters[f"sensor.{name}.reading_noise"])
        changes[f"sensor.{name}"] = own | {"reference_model": "sun", "bound": 1.0, "noise": noise}
    return parameters.updated(changes) if changes else parameters


def warm_up(parameters: Parameters) -> None:
    """Compile or load every kernel that these parameters may need."""
    if photodiodes(parameters):
        Sunlight.warm_up()
    if parameters["body.held_in"]:
        HeldCaps.warm_up()
    if (
        search_pays(for_the_set(parameters))
        or parameters["initial.attitude_bound"] < np.pi
        or parameters["initial.shape"]
    ):
        warm_up_ellipsoid()
    values = {"body.inertia": [2.0, 3.0, 4.0], "sensors": ["any"], "sensor.any.noise": 0.01}
    events = np.zeros(3, EVENT)
    events["time"], events["bound"] = np.arange(3), 0.01
    events["vector"] = events["reference"] = np.eye(3)
    any_filter = SpacecraftFilter(Parameters(values | {"acquisition.search": "never"}), None, 0, 0.0)
    any_filter.process(events)
    any_filter.predict(any_filter._best.time)
