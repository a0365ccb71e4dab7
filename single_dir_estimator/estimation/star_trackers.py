"""A star tracker as two direction sensors, so that no filter has to know of it.

Its sample is R M exp(δ), for the true attitude R, the mount M and an error δ in its own frame. The part of δ
across the boresight is at most c, and the part about it at most r. The sample says where in the world each
axis u of the sensor points, and exp(δ) turns u by at most ‖δ × u‖, the length of the arc along which it
moves. So the boresight is a direction within c, and an axis at right angles to it is one within √(c² + r²).
Together they fix all three angles.

White noise in δ reaches the boresight with its σ across. It reaches the other axis with that σ one way and
the roll's σ the other way, so the greater of the two covers it.
"""

import copy
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.sensors.vectors import Triple
from ..model.terms import mount_matrix
from ..parameters import star_tracker
from ..parameters.checked import Parameters
from .records import LOST, REJECTED, Filter, Progress


class _Axis(NamedTuple):
    """One of a star tracker's two directions."""

    source: int  # among the filter's sensors
    in_sensor: list[float]
    in_body: NDArray[np.float64]
    bound: float


class StarAxes:
    """Turns each star tracker's events into those of its two directions."""

    def __init__(self, parameters: Parameters) -> None:
        plain = as_direction_sensors(parameters)
        self._places = np.array([plain["sensors"].index(name) for name in parameters["sensors"]])
        self._axes: dict[int, tuple[_Axis, _Axis]] = {}
        self.own_keys: tuple[str, ...] = ()
        for index, name in enumerate(parameters["sensors"]):
            if star_tracker.is_star_tracker(parameters, name):
                place, boresight = int(self._places[index]), np.array(parameters[f"sensor.{name}.boresight"])
                self._axes[index] = (
                    _axis(plain, place, boresight),
                    _axis(plain, place + 1, _across(boresight)),
                )
                self.own_keys += tuple(f"sensor.{each}." for each in plain["sensors"][place : place + 2])

    def expanded(self, events: NDArray[np.void]) -> tuple[NDArray[np.void], NDArray[np.bool_]]:
        """The events with two for each of a star tracker's, and which of the sensors' events those were."""
        sources = events["source"]
        doubled = np.zeros(len(events), bool)
        for index in self._axes:
            doubled |= sources == index
        expanded, firsts = (
            np.repeat(events, 1 + doubled),
            np.arange(len(events)) + np.cumsum(doubled) - doubled,
        )
        is_sensor = sources >= 0
        expanded["source"][firsts[is_sensor]] = self._places[sources[is_sensor]]
        for index, axes in self._axes.items():
            if (own := sources == index).any():
                quaternion = (*events["vector"][own].T, events["length"][own])
                for rows, axis in zip((firsts[own], firsts[own] + 1), axes, strict=True):
                    expanded["source"][rows], expanded["vector"][rows] = axis.source, axis.in_body
                    expanded["reference"][rows] = np.transpose(_rotated(quaternion, axis.in_sensor))
                    expanded["bound"][rows], expanded["length"][rows], expanded["strength"][rows] = (
                        axis.bound,
                        1,
                        1,
                    )
        return expanded, doubled[is_sensor]


class WithStarTrackers:
    """A `Filter` around one that knows only directions. Each sample still gives one row.

    Args:
        new_filter: makes that filter, given parameters in which each star tracker is two direction sensors.
    """

    def __init__(self, new_filter: Callable[[Parameters], Filter], parameters: Parameters) -> None:
        self._filter, self._axes = new_filter(as_direction_sensors(parameters)), StarAxes(parameters)

    def process(self, events: NDArray[np.void]) -> NDArray[np.void]:
        expanded, doubled = self._axes.expanded(events)
        return _one_row_each(self._filter.process(expanded), doubled)

    def smooth(
        self, events: NDArray[np.void], rows: NDArray[np.void], progress: Progress
    ) -> NDArray[np.void]:
        return self._filter.smooth(self._axes.expanded(events)[0], rows, progress)

    def predict(self, time: float) -> NDArray[np.void]:
        return self._filter.predict(time)

    def copy(self) -> "WithStarTrackers":
        twin = copy.copy(self)
        twin._filter = self._filter.copy()
        return twin

    def calibration(self, time: float = math.inf) -> dict[str, Any]:
        return {
            key: value
            for key, value in self._filter.calibration(time).items()
            if not key.startswith(self._axes.own_keys)
        }


def as_direction_sensors(parameters: Parameters) -> Parameters:
    """The parameters with each star tracker as its boresight, followed by a sensor of an axis across that."""
    names: list[str] = []
    changes: dict[str, Any] = {}
    for name in parameters["sensors"]:
        names.append(name)
        if star_tracker.is_star_tracker(parameters, name):
            key, roll = f"sensor.{name}", f"{name}_roll"
            while roll in parameters["sensors"]:
                roll += "_"
            names.append(roll)
            changes |= {f"{key}.{each}": None for each in (*star_tracker.KEYS, "columns", "type")}
            changes[f"sensor.{roll}"] = {
                "bound": math.hypot(parameters[f"{key}.bound"], parameters[f"{key}.roll_bound"] or 0.0),
                "noise": max(parameters[f"{key}.noise"], parameters[f"{key}.roll_noise"]),
                "mount_xyzw": parameters[f"{key}.mount_xyzw"],
            }
    return parameters.updated(changes | {"sensors": names})


def _axis(plain: Parameters, source: int, axis: NDArray[np.float64]) -> _Axis:
    key = f"sensor.{plain['sensors'][source]}"
    in_body = mount_matrix(plain[f"{key}.mount_xyzw"]) @ axis
    return _Axis(source, axis.tolist(), in_body, min(plain[f"{key}.bound"], math.pi))


def _across(axis: NDArray[np.float64]) -> NDArray[np.float64]:
    other = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    return other / np.linalg.norm(other)


def _rotated(quaternion: tuple[Any, ...], axis: list[float]) -> Triple:
    """u + w t + q × t, with t = 2 q × u. Written out, it rounds alike however many samples there are."""
    (x, y, z, w), (a, b, c) = quaternion, axis
    d, e, f = 2.0 * (y * c - z * b), 2.0 * (z * a - x * c), 2.0 * (x * b - y * a)
    return a + w * d + (y * f - z * e), b + w * e + (z * d - x * f), c + w * f + (x * e - y * d)


def _one_row_each(rows: NDArray[np.void], doubled: NDArray[np.bool_]) -> NDArray[np.void]:
    """Keep each sample's last row. It is rejected or lost if the first one was."""
    lasts = np.cumsum(1 + doubled) - 1
    first, kept = rows["status"][lasts - doubled], rows[lasts]
    worse = (first == LOST) | ((first == REJECTED) & (kept["status"] != LOST))
    kept["status"][worse] = first[worse]
    return kept
