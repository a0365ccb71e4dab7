"""Which changes of the parameters leave what was learned true."""

import json
import math
from collections.abc import Mapping
from typing import Any

from ...environment.orbit import Orbit
from ...parameters import Parameters, logs, node
from ...parameters.schema import declarations

# Sets of one satellite that are days apart in age disagree by less, whatever orbit.position_bound says.
_SAME_ORBIT = 20e3  # m


def terms(parameters: Parameters) -> dict[str, Any]:
    """The values on which a filter's past rests, as JSON has them. Defaults are left out."""
    sensors = parameters["sensors"]
    others = [*node.DECLARATIONS, *logs.DECLARATIONS]
    for name in sensors:
        others += [*node.sensor_declarations(name), *logs.sensor_declarations(name)]
    # A sensor's type can make an IMU of it.
    free = {each.name for each in others if not each.name.endswith(".type")} | {"max_lag"}
    found = {
        each.name: parameters[each.name]
        for each in declarations(sensors)
        if each.name not in free
        and (each.name.startswith("orbit.timing") or not each.name.startswith(("initial.", "orbit.", "log.")))
        and parameters[each.name] != each.default
    }
    return dict(json.loads(json.dumps(found | {"orbit": bool(parameters["orbit.tle"])})))


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """The names of the terms that differ; if the sensors do, only that."""
    names = sorted(name for name in old.keys() | new.keys() if old.get(name) != new.get(name))
    return ["sensors"] if "sensors" in names else names


def place(orbit: Orbit | None, time: float) -> list[float] | None:
    """The satellite's position at a time and then its bound, if the orbit is known there."""
    if orbit is None or orbit.faults(time):
        return None
    return [*orbit.position(time).tolist(), float(orbit.position_error)]


def disagreement(old: list[float] | None, new: list[float] | None) -> str:
    """A clause if two places show that one of their orbits was wrong, and so perhaps all that was learned."""
    if (
        old is None
        or new is None
        or (apart := math.dist(old[:3], new[:3])) <= max(old[3] + new[3], _SAME_ORBIT)
    ):
        return ""
    return f"the orbits are {apart / 1e3:.0f} km apart, which orbit.position_bound does not allow"
