"""Events as the sensors gave them in, and events with a worst-case bound out."""

import copy
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._jit import formula, kernel
from ....environment.orbit import orbit_of
from ....geometry.linear import angle_between, vector
from ....parameters import Parameters
from ....parameters.magnetometer import is_magnetometer
from ...records import GYRO, LOST, REJECTED
from .calibration import Calibration, Declared, as_given
from .magnetometer import AIMED, BROAD, FRESH_BLOCKS, MAGNETOMETER, add_to_block, close_block, correct, keep
from .risk import BUDGET, new_budget, reach_in_plane, reach_in_space, spend

_FIELD_TERMS = ("bias_bound", "bias_drift_bound", "scale_bound", "field_bound", "field_noise")
# The next calibration is due after this share of the time for which there has been one, within these limits.
_PAUSE_SHARE, _SHORTEST_PAUSE, _LONGEST_PAUSE = 0.2, 4.0, 120.0
_REAIM_ANGLE, _REAIM_PAUSE = 0.4, 8.0  # rad, s
_LEAST_HEADING = 0.01  # rad between two samples. Less may be noise.

# A direction sensor, or in the last place the gyro.
SOURCE = np.dtype(
    [
        ("budget", BUDGET),
        ("noise", "f8"),
        ("follows_orbit", "i8"),
        ("magnetometer", "i8"),  # its place among those whose lengths count, or -1
    ]
)


def has_terms(parameters: Parameters) -> bool:
    """Whether any event's bound is less than its whole error."""
    return bool(parameters["gyro.noise"]) or any(
        parameters[f"sensor.{name}.noise"] or is_magnetometer(parameters, name)
        for name in parameters["sensors"]
    )


class Sensors:
    """Adds noise and a magnetometer's errors to the bounds of events, and learns those errors down."""

    def __init__(self, parameters: Parameters, time_origin: int, start: float) -> None:
        names = parameters["sensors"]
        with_lengths = [n for n in names if any(parameters[f"sensor.{n}.{key}"] for key in _FIELD_TERMS)]
        self._declared = [Declared.of(parameters, name, start) for name in with_lengths]
        self._calibrations: list[Calibration | None] = [None] * len(with_lengths)
        self._began = [start] * len(with_lengths)
        self._magnetometers = np.zeros(len(with_lengths), MAGNETOMETER)
        for magnetometer, declared in zip(self._magnetometers, self._declared, strict=True):
            for key in (*_FIELD_TERMS, "start", "given_gain", "gain"):
                magnetometer[key] = getattr(declared, key)
            magnetometer["due"] = start if declared.is_open else math.inf
        self._magnetometers["partner"]["time"] = -math.inf

        self._sources = sources = np.zeros(len(names) + 1, SOURCE)
        sources["noise"] = [*(parameters[f"sensor.{name}.noise"] for name in names), parameters["gyro.noise"]]
        sources["follows_orbit"][:GYRO] = [parameters[f"sensor.{n}.reference_model"] == "igrf" for n in names]
        sources["magnetometer"][:GYRO] = [with_lengths.index(n) if n in with_lengths else -1 for n in names]
        sources["budget"] = new_budget(parameters)
        self._orbit = orbit_of(parameters, time_origin) if sources["follows_orbit"].any() else None
        self._lost_after = float(parameters["outliers.lost_after"]) if parameters["outliers.reject"] else 0.0

    def copy(self) -> "Sensors":
        twin = copy.copy(self)
        twin._sources, twin._magnetometers = copied(self._sources), copied(self._magnetometers)
        twin._calibrations, twin._began = self._calibrations.copy(), self._began.copy()
        return twin

    def calibration(self, time: float) -> dict[str, Any]:
        """Each magnetometer's bias and scale that the parameters leave open, with bounds at this time."""
        values: dict[str, Any] = {}
        for declared, found in zip(self._declared, self._calibrations, strict=True):
            if declared.is_open:
                values |= found.learned(time) if found else as_given(declared, time)
        return values

    def bounded(self, events: NDArray[np.void]) -> tuple[NDArray[np.void], NDArray[np.int64]]:
        """The events with their whole error as the bound, and for each REJECTED, LOST or else 0.

        The bound is π or more for a direction that proves nothing.
        """
        events, verdicts, at = copied(events), np.zeros(len(events), np.int64), 0
        field_errors = self._orbit.field_error(events["time"]) if self._orbit else np.zeros(len(events))
        while True:
            at = add_errors(
                self._sources, self._magnetometers, self._lost_after, events, field_errors, verdicts, at
            )
            if at == len(events):
                return events, verdicts
            place, time = int(self._sources["magnetometer"][events["source"][at]]), float(events["time"][at])
            if verdicts[at] == LOST or (self._is_due(place, time) and not self._calibrate(place, time)):
                self._forget(place, time)
                verdicts[at], events["bound"][at] = LOST, math.pi
                at += 1
            else:
                self._aim(place, events[at])

    def _is_due(self, place: int, time: float) -> bool:
        return bool(time >= self._magnetometers["due"][place] and self._magnetometers["closed"][place])

    def _aim(self, place: int, event: np.void) -> None:
        """Aim a fit at this sample, and at where the field is heading."""
        magnetometer, found, direction = (
            self._magnetometers[place],
            self._calibrations[place],
            event["vector"],
        )
        assert found is not None
        heading = direction - magnetometer["sample"]["vector"]
        ahead = direction + heading * (_REAIM_ANGLE / max(math.hypot(*heading), _LEAST_HEADING))
        magnetometer["fits"][AIMED] = found.aimed(event["length"] * np.array([direction, ahead]))
        magnetometer["aim"], magnetometer["aimed_at"] = direction, event["time"]

    def _calibrate(self, place: int, time: float) -> bool:
        """Take in a magnetometer's fresh blocks. Return False if that shows it to break its bounds."""
        magnetometer, last = self._magnetometers[place], self._calibrations[place]
        closed = int(magnetometer["closed"])
        fresh = magnetometer["blocks"][np.arange(max(closed + 1 - FRESH_BLOCKS, 0), closed) % FRESH_BLOCKS]
        blocks = np.concatenate([last.blocks, fresh]) if last else fresh
        found = self._calibrations[place] = Calibration(self._declared[place], blocks, time)
        magnetometer["closed"], magnetometer["blocks"]["count"] = 0, 0.0
        magnetometer["is_calibrated"], magnetometer["calibrated_at"] = 1.0, time
        magnetometer["fits"][BROAD] = found.broad
        pause = _PAUSE_SHARE * (time - self._began[place])
        magnetometer["due"] = time + min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE)
        return not (found.is_contradicted and self._lost_after)

    def _forget(self, place: int, time: float) -> None:
        magnetometer, self._calibrations[place], self._began[place] = self._magnetometers[place], None, time
        magnetometer["closed"], magnetometer["blocks"]["count"] = 0, 0.0
        magnetometer["is_calibrated"] = magnetometer["suspicion"] = 0.0
        magnetometer["due"] = time + _SHORTEST_PAUSE if self._declared[place].is_open else math.inf


def copied(records: NDArray[np.void]) -> NDArray[np.void]:
    """Copy records as bytes, which is several times faster than field by field."""
    return np.frombuffer(bytearray(records.tobytes()), records.dtype)


@formula
def _judged(magnetometer: np.void, is_possible: bool, lost_after: float) -> int:
    """Count a length as the ellipsoid counts a direction. With `lost_after` 0 nothing is rejected."""
    if is_possible:
        magnetometer["suspicion"] = max(magnetometer["suspicion"] - 0.5, 0.0)
        return 0
    close_block(magnetometer)
    magnetometer["suspicion"] += 1.0
    if lost_after == 0.0:
        return 0
    return LOST if magnetometer["suspicion"] >= lost_after else REJECTED


@formula
def _needs_fit(magnetometer: np.void, event: np.void) -> bool:
    """Whether a calibration is due, or the field has moved away from the aimed fit."""
    if event["time"] >= magnetometer["due"]:
        close_block(magnetometer)
        if magnetometer["closed"]:
            return True
    if not magnetometer["is_calibrated"] or event["time"] < magnetometer["aimed_at"] + _REAIM_PAUSE:
        return False
    return angle_between(vector(magnetometer["aim"]), vector(event["vector"])) > _REAIM_ANGLE


@kernel
def add_errors(
    sources: NDArray[np.void],
    magnetometers: NDArray[np.void],
    lost_after: float,
    events: NDArray[np.void],
    field_errors: NDArray[np.float64],
    verdicts: NDArray[np.int64],
    at: int,
) -> int:
    """Go on from a place, up to a magnetometer that is lost or needs a new fit. Return its place."""
    for i in range(at, len(events)):
        event, time = events[i], events[i]["time"]
        if event["source"] < GYRO:
            continue
        source = sources[event["source"]]
        if event["source"] == GYRO:
            event["bound"] = source["noise"] * reach_in_space(spend(source["budget"], time))
            continue
        place, field_error = source["magnetometer"], field_errors[i] * source["follows_orbit"]
        for j in range(len(magnetometers)):
            if magnetometers[j]["is_waiting"] and (j == place or time > magnetometers[j]["sample"]["time"]):
                add_to_block(magnetometers[j])
        if place >= 0 and _needs_fit(magnetometers[place], event):
            return i

        level = spend(source["budget"], time)
        noise = source["noise"] * reach_in_plane(level)
        if place < 0:
            if field_error:
                event["bound"] += math.asin(min(field_error / event["strength"], 1.0))
            for j in range(len(magnetometers)):
                if time > magnetometers[j]["partner"]["time"]:
                    keep(magnetometers[j]["partner"], event, source["noise"], level)
            event["bound"] += noise
            continue
        magnetometer = magnetometers[place]
        event["bound"] += noise
        keep(magnetometer["sample"], event, 0.0, level)
        is_possible = correct(magnetometer, event, level, field_error)
        magnetometer["is_waiting"] = 1.0 if is_possible else 0.0
        verdicts[i] = _judged(magnetometer, is_possible, lost_after)
        if verdicts[i] == LOST:
            return i
        if verdicts[i] == REJECTED:
            event["bound"] = math.pi
    return len(events)
