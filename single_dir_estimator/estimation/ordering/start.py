"""How a run of the filter begins: when, from which set, and with which values still held."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ...model.events import DIPOLE, TORQUE, WHEELS
from ...model.terms import largest_rate
from ...parameters.checked import Parameters
from ..records import Filter

HELD_SOURCES = (DIPOLE, WHEELS, TORQUE)  # whose last value still counts, however old it is
Held = Mapping[int, NDArray[np.void]]  # one EVENT for each of those that has had any


def has_guess(given: Parameters) -> bool:
    """Whether the initial set says more than how large the rate may be, and so belongs to one instant."""
    return bool(
        given["initial.attitude_bound"] < math.pi or given["initial.shape"] or any(given["initial.rate"])
    )


@dataclass(frozen=True)
class Start:
    """The beginning of a run.

    Attributes:
        new_filter: makes a filter, given parameters and the time at which their initial set holds.
        time: that time; -inf for the earliest event's, whichever that turns out to be.
        held: the last values from before that time.
        dropped: the stamp of the first input to arrive, if that was dropped and `time` is -inf.
        awaits_event: whether the filter begins at the earliest event, though none before `time` is taken.
    """

    new_filter: Callable[[Parameters, float], Filter]
    parameters: Parameters
    time: float = -math.inf
    held: Held = field(default_factory=dict)
    dropped: float = math.inf
    awaits_event: bool = False

    @property
    def has_guess(self) -> bool:
        return has_guess(self.parameters)

    def without_guess(self, speed: float = 0.0) -> "Start":
        """A start at any time, which knows only that the rate is within this speed or the initial size."""
        unset = dict.fromkeys(name for name in self.parameters if name.startswith("initial."))
        size = {"initial.rate_bound": max(speed, largest_rate(self.parameters))}
        return replace(self, parameters=self.parameters.updated(unset | size), time=-math.inf)

    def holding(self, held: Held) -> "Start":
        return replace(self, held={**self.held, **held})

    def time_given(self, first: float) -> float:
        """When the initial set holds, given the earliest event's time.

        The rate may have grown since a first input that was dropped, unless the silence made a new start.
        """
        if self.time > -math.inf:
            return first if self.awaits_event else self.time
        return self.dropped if 0.0 < first - self.dropped <= self.parameters["acquisition.max_gap"] else first

    def begin(self, first: float) -> Filter:
        """Make the filter, given the earliest event's time."""
        time = self.time_given(first)
        started = self.new_filter(self.parameters, time)
        for event in self.held_at(time):
            started.process(event)
        return started

    def held_at(self, time: float) -> list[NDArray[np.void]]:
        """The held values as EVENTs of this time, in canonical order."""
        events = []
        for source in sorted(self.held):
            event = self.held[source].copy()
            if source == WHEELS:
                event["bound"] = self.parameters["wheels.torque_bound"] * abs(time - event["time"])
            event["time"] = time
            events.append(event)
        return events
