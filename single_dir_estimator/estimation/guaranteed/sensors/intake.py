"""Events as the sensors gave them in, and events with a worst-case bound out."""

import copy
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....compiling.arrays import Records, copied, joined
from ....model import observe
from ....model.events import GYRO
from ....model.layout import Layout
from ....model.risk import new_budget, spend
from ....model.surroundings import NO_ROWS, Surroundings
from ....parameters import Parameters
from ....parameters.clock import slack
from ....parameters.magnetometer import is_magnetometer
from ...records import LOST, REJECTED
from . import loop
from .calibration import Calibration
from .declared import Declared
from .magnetometer import AIMED, BROAD, FRESH_BLOCKS, MAGNETOMETER, REAIM_ANGLE
from .outliers import Outliers

# The next calibration is due after this share of the time for which there has been one, within these limits.
_PAUSE_SHARE, _SHORTEST_PAUSE, _LONGEST_PAUSE = 0.2, 4.0, 120.0
_LEAST_HEADING = 0.01  # rad between two samples. Less may be noise.


def has_terms(parameters: Parameters) -> bool:
    """Whether any event's bound is less than its whole error."""
    return bool(parameters["gyro.noise"] or slack(parameters)) or any(
        parameters[f"sensor.{name}.noise"] or is_magnetometer(parameters, name)
        for name in parameters["sensors"]
    )


class Sensors:
    """Adds noise and a magnetometer's errors to the bounds of events, and learns those errors down."""

    def __init__(self, parameters: Parameters, time_origin: int, start: float) -> None:
        names = parameters["sensors"]
        self._sources = sources = np.zeros(len(names) + 1, loop.SOURCE)
        sources["sensor"][:GYRO] = sensors = Layout(parameters, time_origin).model.sensors
        sources["sensor"]["noise"][GYRO] = parameters["gyro.noise"]
        sources["budget"], sources["start"], sources["magnetometer"] = new_budget(parameters), start, -1
        places = np.flatnonzero(sensors["kind"] == observe.MAGNETOMETER)
        sources["magnetometer"][places] = np.arange(len(places))
        self._declared = [Declared.of(parameters, names[i], sensors[i], start) for i in places]
        self._calibrations: list[Calibration | None] = [None] * len(places)
        self._began = [start] * len(places)
        self._outliers = [Outliers()] * len(places)
        self._sampled = [-math.inf] * len(places)  # each one's last stamp before the present stretch
        self._magnetometers = np.zeros(len(places), MAGNETOMETER)
        self._magnetometers["sensor"], self._magnetometers["partner"]["time"] = sensors[places], -math.inf
        self._magnetometers["due"] = [start if declared.is_open else math.inf for declared in self._declared]
        self._surroundings, self._orbit = Surroundings(parameters, time_origin), NO_ROWS
        self._lost_after, self._rejects = parameters["outliers.lost_after"], parameters["outliers.reject"]

    def copy(self) -> "Sensors":
        twin = copy.copy(self)
        twin._sources, twin._magnetometers = copied(self._sources), copied(self._magnetometers)
        twin._calibrations, twin._began = self._calibrations.copy(), self._began.copy()
        twin._outliers = self._outliers.copy()
        return twin

    def rewound(self) -> "Sensors":
        """Sensors for the same events again, which keep the last calibrations throughout."""
        twin = self.copy()
        twin._sources["budget"]["time"] = twin._magnetometers["aimed_at"] = -math.inf
        twin._magnetometers["due"] = twin._lost_after = math.inf
        return twin

    def calibration(self, time: float) -> dict[str, Any]:
        """Each magnetometer's bias and scale that the parameters leave open, with bounds at this time."""
        values: dict[str, Any] = {}
        for declared, found in zip(self._declared, self._calibrations, strict=True):
            if declared.is_open:
                values |= found.learned(time) if found else declared.as_given(time)
        return values

    def bounded(self, events: Records) -> tuple[Records, dict[int, int]]:
        """The events with their whole error as the bound; and REJECTED or LOST for some of their places.

        The bound is π or more for a direction that proves nothing.
        """
        whole = events[:0]
        verdicts: dict[int, int] = {}
        for stretch, found in self.stretches(events):
            verdicts |= {len(whole) + place: verdict for place, verdict in found.items()}
            whole = joined(whole, stretch)
        return whole, verdicts

    def stretches(self, events: Records) -> Iterator[tuple[Records, dict[int, int]]]:
        """The same in stretches, which end before each calibration so that `exclude` can come first."""
        events, begin = copied(np.ascontiguousarray(events)), 0
        verdicts: dict[int, int] = {}
        why, at = loop.add_errors(self._sources, self._magnetometers, self._orbit, events, 0)
        while why != loop.FINISHED:
            if why == loop.NEEDS_CALIBRATION and at > begin:
                yield events[begin:at], verdicts
                begin, verdicts = at, {}
            if verdict := self._attend(why, events[at]):
                verdicts[at - begin], events["bound"][at] = verdict, math.pi
            at += bool(verdict or why == loop.IMPOSSIBLE)
            why, at = loop.add_errors(self._sources, self._magnetometers, self._orbit, events, at)
        yield events[begin:], verdicts

    def exclude(self, stretch: Records, rows: Records) -> None:
        """Keep the directions of the last stretch that these rows have rejected out of all calibrations."""
        if not (self._outliers and len(rows)):
            return
        sampled, self._sampled = self._sampled, self._magnetometers["sample"]["time"].tolist()
        if max(rows["status"].tolist()) < REJECTED and self._outliers[0].last_partner < rows["time"][0]:
            return
        directions = stretch[stretch["source"] >= 0]
        times, places = directions["time"], self._sources["magnetometer"][directions["source"]]
        # A sample whose length is impossible has the bound π, and is in no block.
        wrong = (rows["status"] >= REJECTED) & (directions["bound"] < math.pi)
        for place, declared in enumerate(self._declared):
            own = places == place
            samples = np.r_[sampled[place], times[own]]
            known = self._outliers[place].with_more(samples, times[wrong & own], times[wrong & (places < 0)])
            self._outliers[place] = known if declared.is_open else known.cleared()

    def _attend(self, why: int, event: np.void) -> int | None:
        """Do what the loop stopped for. Return REJECTED or LOST if the event is not to be used."""
        source, time = self._sources[event["source"]], float(event["time"])
        place = source.magnetometer
        if why == loop.NEEDS_ORBIT:
            self._orbit = self._surroundings.rows(time, time)
        elif why == loop.IMPOSSIBLE:
            if self._rejects:
                is_lost = self._magnetometers[place].suspicion >= self._lost_after
                return self._lose(place, time) if is_lost else REJECTED
        elif why == loop.NEEDS_AIM or self._calibrate(place, time):
            if self._calibrations[place]:
                self._aim(place, event)
        else:
            spend(source.budget, time)  # The next sample's share of the risk must not depend on this.
            return self._lose(place, time)
        return None

    def _aim(self, place: int, event: np.void) -> None:
        """Aim a fit at this sample, and at where the field is heading."""
        magnetometer, found = self._magnetometers[place], self._calibrations[place]
        assert found is not None
        if found.is_vague:
            magnetometer.fits[AIMED], magnetometer.aimed_at = found.broad, math.inf
            return
        direction, heading = event["vector"], event["vector"] - magnetometer.sample.vector
        ahead = direction + heading * (REAIM_ANGLE / max(math.hypot(*heading), _LEAST_HEADING))
        magnetometer.fits[AIMED] = found.aimed(event["length"] * np.array([direction, ahead]))
        magnetometer.aim, magnetometer.aimed_at = direction, event["time"]

    def _calibrate(self, place: int, time: float) -> bool:
        """Take in a magnetometer's fresh blocks. Return False if that shows it to break its bounds."""
        magnetometer, last = self._magnetometers[place], self._calibrations[place]
        closed = int(magnetometer.closed)
        fresh = magnetometer.blocks[np.arange(max(closed + 1 - FRESH_BLOCKS, 0), closed) % FRESH_BLOCKS]
        fresh, self._outliers[place] = self._outliers[place].screened(fresh), self._outliers[place].cleared()
        magnetometer.closed, magnetometer.blocks["count"] = 0, 0.0
        pause = _PAUSE_SHARE * (time - self._began[place])
        magnetometer.due = time + min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE)
        if not len(fresh):
            return True
        blocks = joined(last.blocks, fresh) if last else fresh
        found = self._calibrations[place] = Calibration(self._declared[place], blocks, time)
        magnetometer.is_calibrated, magnetometer.calibrated_at = True, time
        magnetometer.fits[BROAD] = found.broad
        return not (found.is_contradicted and self._rejects)

    def _lose(self, place: int, time: float) -> int:
        """Start a magnetometer's calibration again from its declared bounds."""
        magnetometer, self._calibrations[place], self._began[place] = self._magnetometers[place], None, time
        magnetometer.closed, magnetometer.blocks["count"] = 0, 0.0
        magnetometer.is_calibrated, magnetometer.suspicion = False, 0.0
        magnetometer.due = time + _SHORTEST_PAUSE if self._declared[place].is_open else math.inf
        return LOST
