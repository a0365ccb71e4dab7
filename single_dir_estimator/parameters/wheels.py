"""Reaction wheels that report their speeds: the parameters, and the momentum that the speeds stand for."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .checks import unit_length
from .declaration import Declaration


def _unit_axes(values: tuple[float, ...]) -> tuple[float, ...]:
    if not values or len(values) % 3:
        raise ValueError(f"give three numbers for each wheel, not {len(values)} in all")
    return tuple(number for at in range(0, len(values), 3) for number in unit_length(values[at : at + 3]))


def _all_positive(values: tuple[float, ...]) -> tuple[float, ...]:
    if not values or min(values) <= 0.0:
        raise ValueError("give numbers above zero")
    return values


def _distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    if not names or len(set(names)) < len(names):
        raise ValueError("name each wheel once")
    return names


# fmt: off
DECLARATIONS = (
    Declaration("wheels.axes", "numbers", None, "",
                "For wheels that report speeds: each one's spin axis in the body frame, three numbers a "
                "wheel. A positive speed is right-handed about it.", _unit_axes),
    Declaration("wheels.inertia", "numbers", None, "kg m²",
                "Each rotor's moment about its axis, or a list of one for all. Required with the axes.",
                _all_positive),
    Declaration("wheels.names", "names", None, "",
                "The wheels' joints, in the order of the axes. With them, `wheels.topic` carries "
                "sensor_msgs/JointState.", _distinct),
)
# fmt: on


def check(values: Mapping[str, Any]) -> None:
    """Raise InputError unless the axes, the moments and the names are of the same wheels."""
    given = [each.name for each in DECLARATIONS if values[each.name] is not None]
    if not given:
        return
    for name in ("wheels.axes", "wheels.inertia", "wheels.bound"):
        if values[name] is None:
            raise InputError(f"{name} is missing: give it, since {given[0]} is given")
    count = len(values["wheels.axes"]) // 3
    for name, allowed in (("wheels.inertia", (1, count)), ("wheels.names", (count,))):
        if values[name] is not None and len(values[name]) not in allowed:
            raise InputError(f"{name} has {len(values[name])} values: give one for each of the {count} axes")


def momentum_matrix(parameters: Mapping[str, Any]) -> NDArray[np.float64] | None:
    """The (3, n) matrix that turns speeds sᵢ in rad/s into h = Σ Iᵢ sᵢ aᵢ. None without `wheels.axes`."""
    if parameters["wheels.axes"] is None:
        return None
    return np.reshape(parameters["wheels.axes"], (-1, 3)).T * np.array(parameters["wheels.inertia"])
