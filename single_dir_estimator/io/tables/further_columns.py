"""The columns of an estimate file that depend on the parameters: what `report` shows without a truth."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...environment import sun
from ...environment.orbit import orbit_of
from ...errors import InputError
from ...estimation.estimate import Estimates
from ...parameters import Parameters
from ..recording import Records, source_names
from ..reports.angles import Array, orbital_frame, roll_pitch_yaw
from ..reports.residuals import LENGTH_RESIDUAL, LIGHT_RESIDUAL, RESIDUAL, residuals

ANGLES = {"world": ("roll", "pitch", "yaw"), "orbit": ("orbit_roll", "orbit_pitch", "orbit_yaw")}
SUNLIT = "sunlit"
CONSTANT = re.compile(
    r"((?:body|clock|orbit|gyro|dipole|sensor\.\w+)\.\w+)(?:\[(\d)\])?"
)  # a parameter, and an index


class Part(NamedTuple):
    """Some estimates of a run, and what is known of them besides."""

    estimates: Estimates
    origin: int  # of their times
    samples: Records  # that they took in
    learned: Mapping[str, Any]  # the calibration after the last; in a smoothed run, with hindsight
    places: Any = None  # of each sample's estimate, unless each has its own


def is_further(name: str) -> bool:
    fixed = name in (SUNLIT, *ANGLES["world"], *ANGLES["orbit"])
    return (
        fixed
        or name.startswith((RESIDUAL, LENGTH_RESIDUAL, LIGHT_RESIDUAL))
        or bool(CONSTANT.fullmatch(name))
    )


def _in_full(name: str, value: Any) -> Any:
    """An inertia that has not been learned yet is as it was declared, which may be as three moments."""
    return np.diag(value).ravel() if name == "body.inertia" and np.size(value) == 3 else value


class FurtherColumns:
    """Makes them for one part of a run after another. `angles` is a key of ANGLES, or None."""

    def __init__(self, parameters: Parameters, angles: str | None) -> None:
        if angles == "orbit" and not parameters["orbit.tle"]:
            raise InputError("--angles orbit needs to know the orbit: give orbit.tle")
        self._values, self._angles, self._sources = dict(parameters), angles, source_names(parameters)
        self._parameters = parameters
        self._learned: Mapping[str, Any] | None = None

    def __call__(self, part: Part) -> dict[str, Array]:
        estimates, origin = part.estimates, part.origin
        columns: dict[str, Array] = {}
        offset = self._values["clock.offset"]
        times = estimates.time - (part.learned.get("clock.offset", offset) - offset)
        times += part.learned.get("orbit.timing", timing := self._values["orbit.timing"]) - timing
        orbit = orbit_of(self._values, origin)
        with np.errstate(all="ignore"):
            if self._angles:
                frames = orbital_frame(orbit, times) if orbit and self._angles == "orbit" else None
                columns |= dict(
                    zip(ANGLES[self._angles], roll_pitch_yaw(estimates.attitude, frames).T, strict=True)
                )
            if orbit:
                clearance = sun.clearance(orbit.position(times).T, sun.direction(origin - offset + times))
                columns[SUNLIT] = 1.0 - (clearance < 0.0)
            columns |= self._residuals(part)
        return columns | self._constants(len(times), part.learned)

    def _residuals(self, part: Part) -> dict[str, Array]:
        """Each sensor's columns, with NaN in the other sensors' rows."""
        columns = {}
        for name in self._values["sensors"]:
            own = part.samples["source"] == self._sources.index(name)
            rows, samples = (
                np.flatnonzero(own) if part.places is None else part.places[own],
                part.samples[own],
            )
            found = residuals(
                self._parameters, part.learned, name, part.estimates, part.origin, samples, rows
            )
            for prefix, values in found.items():
                columns[prefix + name] = np.full(len(part.estimates), np.nan)
                columns[prefix + name][rows] = values
        return columns

    def _constants(self, count: int, learned: Mapping[str, Any]) -> dict[str, Array]:
        """The last row has the new values. Those before it have the values last read, and at first NaN."""
        columns: dict[str, Array] = {}
        learned = {name: _in_full(name, value) for name, value in learned.items()}
        for name, value in learned.items():
            new = np.ravel(value)
            old = np.ravel(self._learned[name]) if self._learned and name in self._learned else new * np.nan
            labels = [f"{name}[{index}]" for index in range(len(new))] if np.ndim(value) else [name]
            columns |= dict(zip(labels, np.vstack([np.tile(old, (count - 1, 1)), new]).T, strict=True))
        self._learned = learned
        return columns
