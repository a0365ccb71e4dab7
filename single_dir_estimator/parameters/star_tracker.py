"""The parameters of a sensor that measures the whole attitude."""

from collections.abc import Collection, Mapping
from typing import Any

from ..errors import InputError
from .checks import not_negative, unit_length
from .declaration import Declaration
from .inertial import is_imu
from .magnetometer import is_magnetometer

KEYS = ("boresight", "roll_bound", "roll_noise")


# fmt: off
def sensor_declarations(name: str) -> tuple[Declaration, ...]:
    key = f"sensor.{name}"
    return (
        Declaration(f"{key}.boresight", "numbers", None, "",
                    "Makes it a star tracker, whose samples are quaternions from the sensor to the world. "
                    "This is its line of sight in its own frame; `bound` and `noise` are across it.",
                    unit_length, sizes=(3,)),
        Declaration(f"{key}.roll_bound", "number", None, "rad",
                    "A star tracker's largest error about its boresight. It needs this or the roll's noise.",
                    not_negative, degrees_from=0.35),
        Declaration(f"{key}.roll_noise", "number", 0.0, "rad",
                    "σ of its white noise about the boresight, on top of that bound.", not_negative,
                    degrees_from=0.1),
    )
# fmt: on


def is_star_tracker(values: Mapping[str, Any], name: str) -> bool:
    return values[f"sensor.{name}.boresight"] is not None


def check(values: Mapping[str, Any], given: Collection[str], name: str) -> None:
    """Raise InputError for a star tracker's terms that are missing, or for others that it cannot have."""
    key = f"sensor.{name}"
    has_roll = values[f"{key}.roll_bound"] or values[f"{key}.roll_noise"]
    if not is_star_tracker(values, name):
        if has_roll:
            raise InputError(f"{key}.boresight is missing: give it, since the sensor has an error in roll")
        return
    if not has_roll:
        raise InputError(
            f"{key}.roll_bound is missing: give the largest error about the boresight, or its noise"
        )
    others = [f"{key}.{k}" for k in ("shape", "reference", "unit") if f"{key}.{k}" in given]
    others += [f"{key}.reference_model"] * (values[f"{key}.reference_model"] != "none")
    others += ["a magnetometer's terms"] * is_magnetometer(values, name)
    others += ["imu.speed_bound"] * is_imu(values)
    if others:
        raise InputError(
            f"{key}.boresight makes it a star tracker, which cannot go with {others[0]}: remove one"
        )
