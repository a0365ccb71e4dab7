"""A scenario is one parameter file: the estimator's parameters, and `simulation.*` for the truth."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.motion.potential import Potential
from ..parameters import Parameters, flatten
from ..parameters.names import unknown
from . import rules
from .noise import Noise
from .settings import declarations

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
        rules.check(self.parameters, self.settings, potential is not None)

    @property
    def duration(self) -> float:
        """In seconds."""
        return float(self.settings["simulation.duration"])

    @property
    def speed(self) -> float:
        """A good real-time factor for a demonstration."""
        return float(self.settings["simulation.speed"])

    @property
    def start(self) -> int:
        """The stamp of time 0."""
        return int(self.settings["simulation.start"] or self.parameters["initial.time"])

    @property
    def noise(self) -> Noise:
        """How errors are spread inside their bounds."""
        return Noise(*(self.settings[f"simulation.{key}"] for key in ("noise", "noise_scale", "edge_share")))

    @property
    def unmodelled_torque(self) -> float:
        """Its size. A bound on the acceleration makes one only for the unit sphere that stands in for it."""
        is_sphere = not (self.settings["simulation.inertia"] or self.parameters["body.held_in"])
        if self.parameters["body.acceleration_bound"] is not None and not is_sphere:
            return 0.0
        return float(self.settings["simulation.model_error"] * self.parameters["body.torque_bound"])

    @property
    def field_error(self) -> float:
        """The size of IGRF's error, in T: its share of what the best magnetometer allows."""
        sizes = []
        for given in map(self.sensor_parameters, self.parameters["sensors"]):
            if given["reference_model"] == "igrf":
                scale = np.linalg.norm(np.reshape(given["scale"], (3, 3)), 2)
                sizes.append(given["field_bound"] / (1.0 + scale + given["scale_bound"]))
        share = self.settings["simulation.model_error"] * self.settings["simulation.field_error"]
        return float(share * min(sizes, default=0.0))

    def updated(self, values: Mapping[str, Any]) -> "Scenario":
        """Return this scenario with some values changed. None unsets one."""
        return Scenario(self._values | flatten(values), self.potential)

    def sensor_parameters(self, name: str) -> dict[str, Any]:
        """Return `sensor.NAME.*`, by the last part of each name."""
        return _section(self.parameters, f"sensor.{name}.")

    def sensor_settings(self, name: str) -> dict[str, Any]:
        """Return `simulation.sensor.NAME.*`, by the last part of each name."""
        return _section(self.settings, f"simulation.sensor.{name}.")


def _section(values: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    return {key.removeprefix(prefix): value for key, value in values.items() if key.startswith(prefix)}
