"""A scenario is one parameter file: the estimator's parameters, and `simulation.*` for the truth."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..models.potential import Potential
from ..parameters import Parameters, flatten
from ..parameters.names import unknown
from .settings import DECLARATIONS, declarations

__all__ = ["DECLARATIONS", "Scenario", "declarations", "names", "path"]

MAX_ROWS = 10_000_000  # from one source; a run is held in memory

_PACKAGE = Path(__file__).absolute().parents[1]


def _folders() -> Iterator[Path]:
    """Yield where the shipped scenarios lie: in a wheel, in a checkout, and in a colcon install."""
    yield _PACKAGE / "scenarios"
    yield Path(__file__).resolve().parents[2] / "config" / "scenarios"
    sourced = [Path(each) for each in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if each]
    for prefix in (*_PACKAGE.parents, *sourced):
        yield prefix / "share" / _PACKAGE.name / "config" / "scenarios"


def _shipped() -> dict[str, Path]:
    for folder in _folders():
        if files := sorted(folder.glob("*.yaml")):
            return {file.stem: file for file in files}
    return {}


def names() -> list[str]:
    """Return the names of the shipped scenarios."""
    return list(_shipped())


def path(name_or_path: str | os.PathLike[str]) -> Path:
    """Return the file of a shipped scenario, or else the given file."""
    shipped = _shipped()
    file = shipped.get(os.fspath(name_or_path), Path(name_or_path))
    if not file.is_file():
        raise InputError(
            f"{name_or_path} is no scenario: give a parameter file, or one of {', '.join(shipped)}"
        )
    return file


class Scenario:
    """Checked values, by nested or dotted names, and a user's potential if one acts on the body.

    Attributes:
        parameters: the estimator's, without `simulation.*`.
        settings: `simulation.*` by dotted name, with defaults filled in.
    """

    def __init__(self, values: Mapping[str, Any], potential: Potential | None = None) -> None:
        self._values = {name: value for name, value in flatten(values).items() if value is not None}
        own = {name: value for name, value in self._values.items() if name.startswith("simulation.")}
        self.parameters = Parameters({name: value for name, value in self._values.items() if name not in own})
        self.potential = potential
        declared = {each.name: each for each in declarations(self.parameters["sensors"])}
        self.settings: dict[str, Any] = {name: each.default for name, each in declared.items()}
        for name, value in own.items():
            if name not in declared:
                raise unknown(name, declared)
            self.settings[name] = declared[name].parse(value)
        self._check()

    @property
    def duration(self) -> float:
        """In seconds."""
        return float(self.settings["simulation.duration"])

    @property
    def speed(self) -> float:
        """A good real-time factor for a demonstration."""
        return float(self.settings["simulation.speed"])

    def updated(self, values: Mapping[str, Any]) -> "Scenario":
        """Return this scenario with some values changed. None unsets one."""
        return Scenario(self._values | flatten(values), self.potential)

    def sensor_settings(self, name: str) -> dict[str, Any]:
        """Return `simulation.sensor.NAME.*`, by the last part of each name."""
        prefix = f"simulation.sensor.{name}."
        return {
            key.removeprefix(prefix): value for key, value in self.settings.items() if key.startswith(prefix)
        }

    def _check(self) -> None:
        parameters, settings = self.parameters, self.settings
        if parameters["initial.time"] != 0.0:
            raise InputError("initial.time is not 0, where a simulation starts: set it to 0.0")
        if parameters["body.inertia"] is None and settings["simulation.inertia"] is None:
            raise InputError(
                "simulation.inertia is missing: give the inertia of the body that carries the gyro"
            )
        if parameters["model"] == "gyro" and parameters["potential.type"] != "none":
            raise InputError("potential.type is given, but the gyro model has no potential: remove it")
        periods = [f"simulation.sensor.{name}.period" for name in parameters["sensors"]]
        periods += ["simulation.gyro.period"] if parameters["model"] == "gyro" else []
        periods += ["simulation.control.period"] if settings["simulation.control.torque"] else []
        for period in periods:
            if self.duration / settings[period] > MAX_ROWS:
                raise InputError(
                    f"{period} gives over {MAX_ROWS:,} rows: lengthen it, or shorten the duration"
                )
        for name in parameters["sensors"]:
            self._check_sensor(name)

    def _check_sensor(self, name: str) -> None:
        own, prefix = self.sensor_settings(name), f"simulation.sensor.{name}"
        if self.parameters[f"sensor.{name}.reference_model"] != "none":
            raise InputError(
                f"sensor.{name}.reference_model needs a date, which a simulation lacks: give a reference"
            )
        if self.parameters[f"sensor.{name}.reference"] and (own["source"] != "random" or own["directions"]):
            raise InputError(
                f"sensor.{name}.reference is fixed: remove it, or {prefix}.source and .directions"
            )
        if own["source"] == "adaptive" and own["directions"] is None:
            raise InputError(f"{prefix}.directions is missing: list those that the adaptive choice is among")
