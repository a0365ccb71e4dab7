"""Events as the sensors gave them in, and events with a worst-case bound out."""

import copy
import math

import numpy as np
from numpy.typing import NDArray

from ...._jit import formula, kernel
from ....environment.orbit import orbit_of
from ....parameters import Parameters
from ....parameters.magnetometer import is_magnetometer
from ...records import GYRO
from .risk import BUDGET, new_budget, reach_in_plane, reach_in_space, spend

# A direction sensor, or in the last place the gyro.
SOURCE = np.dtype(
    [
        ("budget", BUDGET),
        ("noise", "f8"),
        ("is_magnetometer", "?"),
        ("follows_orbit", "?"),
        ("gain", "f8"),  # ‖(I + given scale)⁻¹‖
        ("bias_bound", "f8"),
        ("bias_drift_bound", "f8"),
        ("scale_bound", "f8"),
        ("field_bound", "f8"),
        ("field_noise", "f8"),
    ],
    align=True,
)


def has_terms(parameters: Parameters) -> bool:
    """Whether any event's bound is less than its whole error."""
    return bool(parameters["gyro.noise"]) or any(
        parameters[f"sensor.{name}.noise"] or is_magnetometer(parameters, name)
        for name in parameters["sensors"]
    )


class Sensors:
    """Adds noise and a magnetometer's errors to the bounds of events."""

    def __init__(self, parameters: Parameters, time_origin: int, start: float) -> None:
        names = parameters["sensors"]
        self._sources = sources = np.zeros(len(names) + 1, SOURCE)
        for source, name in zip(sources, names, strict=False):
            for key in ("noise", *SOURCE.names[5:]):  # type: ignore[index]
                source[key] = parameters[f"sensor.{name}.{key}"]
            scale = np.reshape(parameters[f"sensor.{name}.scale"], (3, 3))
            source["gain"] = 1.0 / (1.0 + np.linalg.eigvalsh(scale)[0])
            source["is_magnetometer"] = is_magnetometer(parameters, name)
            source["follows_orbit"] = parameters[f"sensor.{name}.reference_model"] == "igrf"
        sources["noise"][GYRO] = parameters["gyro.noise"]
        noisy = np.count_nonzero(sources["noise"] + sources["field_noise"])
        sources["budget"] = new_budget(parameters["risk"], int(noisy))
        self._orbit = orbit_of(parameters, time_origin) if sources["follows_orbit"].any() else None
        self._start = start

    def copy(self) -> "Sensors":
        twin = copy.copy(self)
        twin._sources = self._sources.copy()
        return twin

    def bounded(self, events: NDArray[np.void]) -> NDArray[np.void]:
        """The events with their whole error as the bound. That is π for a direction that proves nothing."""
        events = events.copy()
        field_errors = self._orbit.field_error(events["time"]) if self._orbit else np.zeros(len(events))
        add_errors(self._sources, self._start, events, field_errors)
        return events


@formula
def _field_angle(source: np.void, event: np.void, age: float, level: float, field_error: float) -> float:
    """The most by which the given calibration misdirects the field."""
    strength = event["strength"]
    misread = source["scale_bound"] * (strength + field_error) + source["bias_bound"]
    misread += source["bias_drift_bound"] * age + source["field_bound"]
    misread += source["field_noise"] * reach_in_space(level)
    sine = (source["gain"] * misread + field_error) / max(strength, event["length"])
    return math.asin(sine) if sine < 0.999 else math.pi


@kernel
def add_errors(
    sources: NDArray[np.void], start: float, events: NDArray[np.void], field_errors: NDArray[np.float64]
) -> None:
    for i in range(len(events)):
        event = events[i]
        if event["source"] < GYRO:
            continue
        source = sources[event["source"]]
        level = spend(source["budget"], event["time"])
        if event["source"] == GYRO:
            event["bound"] = source["noise"] * reach_in_space(level)
            continue
        event["bound"] += source["noise"] * reach_in_plane(level)
        if source["is_magnetometer"]:
            field_error = field_errors[i] if source["follows_orbit"] else 0.0
            event["bound"] += _field_angle(source, event, event["time"] - start, level, field_error)
