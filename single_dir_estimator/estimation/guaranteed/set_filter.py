"""All that is proven of the state, as one `Filter`."""

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...models.potential import Potential
from ...parameters import Parameters
from ..records import EVENT, ROW
from . import filter as core
from .floor import Floor
from .sensors.intake import Sensors, has_terms

_WIDEST_USED = 1.5  # rad. A direction with a wider bound is kept from the ellipsoid.


class SetFilter:
    """Gives each sample a worst-case bound, runs the ellipsoid on those, and puts a floor under its rows."""

    def __init__(
        self, parameters: Parameters, potential: Potential | None, time_origin: int, start: float
    ) -> None:
        self._sensors = Sensors(parameters, time_origin, start) if has_terms(parameters) else None
        self._core = core.GuaranteedFilter(parameters, potential, time_origin, start)
        self._floor = Floor(parameters, potential, time_origin, start)
        self._time = start

    def copy(self) -> "SetFilter":
        twin = copy.copy(self)
        twin._sensors = self._sensors and self._sensors.copy()
        twin._core, twin._floor = self._core.copy(), self._floor.copy()
        return twin

    def calibration(self) -> dict[str, Any]:
        values, by_floor = self._core.calibration(), self._floor.calibration()
        if by_floor and by_floor["gyro.bias_bound"] < values.get("gyro.bias_bound", np.inf):
            values = values | by_floor
        return values | (self._sensors.calibration(self._time) if self._sensors else {})

    def predict(self, time: float) -> NDArray[np.void]:
        row = self._core.predict(time)
        self._floor.narrow_prediction(row)
        return row

    def process(self, events: NDArray[np.void]) -> NDArray[np.void]:
        if self._sensors is None:
            rows = self._core.process(events)
        else:
            self._time = float(events["time"][-1]) if len(events) else self._time
            events, verdicts = self._sensors.bounded(events)
            rows = self._rows(events, verdicts)
        at, filled = 0, 0
        while (place := self._floor.narrow(events[at:], rows[filled:])) is not None:
            self._floor.forget()
            filled += int(np.count_nonzero(events["source"][at : at + place + 1] >= 0))
            at += place + 1
        return rows

    def _rows(self, events: NDArray[np.void], verdicts: NDArray[np.int64]) -> NDArray[np.void]:
        useless = np.flatnonzero((events["bound"] > _WIDEST_USED) & (events["source"] >= 0))
        if not len(useless):
            return self._core.process(events)
        parts, at = [], 0
        for place in useless.tolist():
            parts += [self._core.process(events[at:place]), self._core.predict(events["time"][place])]
            if verdicts[place]:
                parts[-1]["status"] = verdicts[place]
            at = place + 1
        parts.append(self._core.process(events[at:]))
        return np.concatenate([part.view(np.uint8) for part in parts]).view(ROW)


def warm_up() -> None:
    """Compile or load every kernel."""
    core.warm_up()
    values = {"body.inertia": [2.0, 3.0, 4.0], "sensors": ["any"], "sensor.any.noise": 0.01}
    SetFilter(Parameters(values), None, 0, 0.0).process(np.zeros(0, EVENT))
