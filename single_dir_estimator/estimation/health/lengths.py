"""Whether an accelerometer's and a magnetometer's samples are as long as they should be."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...environment.orbit import Orbit
from ...model.terms import unit_size
from ...parameters.checked import Parameters
from ...parameters.inertial import is_imu
from ...parameters.magnetometer import is_magnetometer
from ...parameters.units import ACCELERATION_UNITS, FIELD_UNITS

_GRAVITY = ACCELERATION_UNITS["g"]
_ENOUGH = 10  # samples
_SIGMAS = 6.0
_WRONG_UNIT = 3.0  # a ratio of lengths. Units differ by 10 or more.
_MISFITS = 0.1  # the share of samples that may be outliers
_LARGEST_FIELD = 0.01  # T


class Lengths(NamedTuple):
    """Of one sensor's samples on one page."""

    name: str
    samples: int
    measured: float  # the median, in SI
    expected: float
    room: float  # how far a length may be from the reference's, at the median
    excess: float  # how much further all but the outliers are at most; negative if they fit


def of(parameters: Parameters, orbit: Orbit | None, page: NDArray[np.void]) -> list[Lengths]:
    found = []
    for index, name in enumerate(parameters["sensors"]):
        is_accelerometer = is_imu(parameters) and parameters[f"sensor.{name}.type"] == "imu_gravity"
        if not (is_accelerometer or knows_strength(parameters, name)):
            continue
        own = page["source"] == index
        if not len(length := page["length"][own]):
            continue
        if is_accelerometer:
            found.append(Lengths(name, len(length), _quantile(length, 0.5), _GRAVITY, 0.0, -math.inf))
            continue
        strength = page["strength"][own]
        room = field_room(parameters, name, strength) + strength * np.sin(np.minimum(page["bound"][own], 1.5))
        if orbit and parameters[f"sensor.{name}.reference_model"] == "igrf":
            room += 3.0 * strength * orbit.position_error / orbit.least_radius  # The field falls as r⁻³.
        excess = _quantile(np.abs(length - strength) - room, 1.0 - _MISFITS)
        measured, expected, usual_room = (_quantile(values, 0.5) for values in (length, strength, room))
        found.append(Lengths(name, len(length), measured, expected, usual_room, excess))
    return found


def knows_strength(parameters: Parameters, name: str) -> bool:
    """Whether a sensor's references are fields in T. An IMU's are only directions."""
    return is_magnetometer(parameters, name) and not is_imu(parameters)


def field_room(parameters: Parameters, name: str, strength: NDArray[np.float64]) -> NDArray[np.float64]:
    """How far a magnetometer's sample may be from a field of this strength at the start, in T."""
    key = f"sensor.{name}"
    room = parameters[f"{key}.bias_bound"] + parameters[f"{key}.field_bound"]
    room += _SIGMAS * parameters[f"{key}.field_noise"]
    return room + parameters[f"{key}.scale_bound"] * strength


def causes(parameters: Parameters, pages: list[Lengths], age: float) -> Iterator[str]:
    """Judge each sensor by its median page, `age` seconds after the start."""
    for name in parameters["sensors"]:
        own = [page for page in pages if page.name == name]
        if not (own := [page for page in own if page.samples >= _ENOUGH]):
            continue
        _, _, measured, expected, room, _ = sorted(own, key=lambda page: page.measured)[len(own) // 2]
        key = f"sensor.{name}"
        is_far = not expected / _WRONG_UNIT < measured < expected * _WRONG_UNIT
        if not is_magnetometer(parameters, name):
            if is_far:
                unit = _better_unit(parameters, key, ACCELERATION_UNITS, measured, expected, room)
                mend = f"set {key}.unit to {unit}" if unit else f"check {key}.unit"
                yield f"the samples of {name} are {measured:.3g} m/s² long, where gravity is 9.81: {mend}"
            continue
        drift = parameters[f"{key}.bias_drift_bound"] * age
        if (excess := sorted(page.excess for page in own)[len(own) // 2] - drift) <= 0.0:
            continue
        model = "IGRF" if parameters[f"{key}.reference_model"] == "igrf" else "its reference"
        found = f"the field that {name} measures is {measured:.3g} T, where {model} has {expected:.3g} T"
        if expected > _LARGEST_FIELD:
            yield f"{found}: give the reference in T, since {key} has a magnetometer's terms"
        elif is_far:
            unit = _better_unit(parameters, key, FIELD_UNITS, measured, expected, room)
            yield f"{found}: " + (f"set {key}.unit to {unit}" if unit else f"check {key}.unit and {key}.bias")
        else:
            needed = parameters[f"{key}.bias_bound"] + excess
            yield (
                f"the length of the field that {name} measures does not fit {model}: raise {key}.bias_bound "
                f"to at least {needed:.2g}, or {key}.scale_bound or {key}.field_bound"
                + ", or check orbit.tle and the stamps"
                * (model == "IGRF")
            )


def _better_unit(
    parameters: Parameters,
    key: str,
    units: Mapping[str, float],
    measured: float,
    expected: float,
    room: float,
) -> str | None:
    """The unit that would bring the samples nearest to their expected length, if that is near enough."""
    lengths = {unit: measured * size / unit_size(parameters, key) for unit, size in units.items()}
    fitting = [
        u
        for u, n in lengths.items()
        if expected / _WRONG_UNIT < n < max(expected * _WRONG_UNIT, expected + room)
    ]
    return min(fitting, key=lambda unit: abs(lengths[unit] - expected), default=None)


def _quantile(values: NDArray[np.float64], share: float) -> float:
    place = int(share * (len(values) - 1))
    return float(np.partition(values, place)[place])
