"""All that is proven of the state, as one `Filter`."""

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...models.potential import Potential
from ...parameters import Parameters
from ..records import ROW
from .filter import GuaranteedFilter
from .sensors.intake import Sensors, has_terms

_WIDEST_USED = 1.5  # rad. A direction with a wider bound is kept from the ellipsoid.


class SetFilter:
    """Gives each sample a worst-case bound, and runs the ellipsoid on those."""

    def __init__(
        self, parameters: Parameters, potential: Potential | None, time_origin: int, start: float
    ) -> None:
        self._sensors = Sensors(parameters, time_origin, start) if has_terms(parameters) else None
        self._core = GuaranteedFilter(parameters, potential, time_origin, start)
        self._time = start

    def copy(self) -> "SetFilter":
        twin = copy.copy(self)
        twin._sensors, twin._core = self._sensors and self._sensors.copy(), self._core.copy()
        return twin

    def calibration(self) -> dict[str, Any]:
        learned = self._sensors.calibration(self._time) if self._sensors else {}
        return self._core.calibration() | learned

    def predict(self, time: float) -> NDArray[np.void]:
        return self._core.predict(time)

    def process(self, events: NDArray[np.void]) -> NDArray[np.void]:
        if self._sensors is None:
            return self._core.process(events)
        self._time = float(events["time"][-1]) if len(events) else self._time
        events, verdicts = self._sensors.bounded(events)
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
