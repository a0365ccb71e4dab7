"""The parameters of the IMU filter, which serves when `imu.speed_bound` is given."""

import math
from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from .checks import not_negative, positive
from .declaration import Declaration

_SIGMAS = 5.0
_LONGEST_DELAY = 0.1  # s
_LEAST_SEPARATION = math.radians(1.0)  # of the two references

# fmt: off
DECLARATIONS = (
    Declaration("imu.speed_bound", "number", None, "m/s",
                "Bound on how far the IMU's velocity strays from a constant one. Giving it selects the IMU "
                "filter, which averages the accelerometer and watches for magnetic disturbances.", positive),
    Declaration("imu.gyro_mean_bound", "number", None, "rad/s",
                "Bound on the gyro's error averaged over a second, besides bias and scale. Unset, it is the "
                "bound on one sample.", not_negative, degrees_from=0.05),
    Declaration("imu.gyro_delay", "number", 0.0, "s",
                "How long before its stamp the gyro's sample was true. The estimate is carried forward by "
                "this much.", not_negative),
    Declaration("imu.gyro_range", "number", None, "rad/s",
                "The rate at which an axis of the gyro is clipped. Unset, it is found from the flat tops of "
                "fast turns.", positive, degrees_from=100.0),
)
# fmt: on


def is_imu(values: Mapping[str, Any]) -> bool:
    return values["imu.speed_bound"] is not None


def sensors_of_type(values: Mapping[str, Any], kind: str) -> list[str]:
    return [name for name in values["sensors"] if values[f"sensor.{name}.type"] == kind]


def rate_bound(values: Mapping[str, Any]) -> float:
    """The bound on one gyro sample's error, with its noise."""
    return (values["gyro.bound"] or 0.0) + _SIGMAS * values["gyro.noise"]


def north(up: tuple[float, ...]) -> tuple[float, float, float]:
    """The level direction nearest to the world's y, as in ENU; to its x if z is down (NED) or y vertical."""
    axis = 0 if up[2] < -0.7 or abs(up[1]) > 0.7 else 1
    length = math.sqrt(1.0 - up[axis] ** 2)
    x, y, z = (((i == axis) - up[axis] * up[i]) / length for i in range(3))
    return x, y, z


def reconcile(values: dict[str, Any]) -> None:
    """Raise InputError for what the IMU filter cannot serve, and fill in what it lets be left out."""
    if not is_imu(values):
        if values["imu.gyro_mean_bound"] is not None or values["imu.gyro_delay"] or values["imu.gyro_range"]:
            raise InputError("imu.speed_bound is missing: give it, or remove the other imu parameters")
        return
    for name, needed in (("method", "guaranteed"), ("model", "gyro")):
        if values[name] != needed:
            raise InputError(f"{name} is {values[name]}: set it to {needed}, or remove the imu parameters")
    if values["imu.gyro_delay"] > _LONGEST_DELAY:
        raise InputError(
            f"imu.gyro_delay is {values['imu.gyro_delay']:g}: give seconds, at most {_LONGEST_DELAY:g}"
        )
    gravity, magnetic = sensors_of_type(values, "imu_gravity"), sensors_of_type(values, "magnetic_field")
    if len(gravity) != 1 or len(magnetic) > 1 or len(values["sensors"]) != 1 + len(magnetic):
        raise InputError(
            f"sensors is [{', '.join(values['sensors'])}]: with imu.speed_bound, list one sensor of type "
            "imu_gravity, at most one of type magnetic_field, and no other"
        )
    for key in (f"sensor.{name}.reference_model" for name in values["sensors"]):
        if values[key] != "none":
            raise InputError(f"{key} is {values[key]}: remove it, since an IMU sees gravity and a field")
    if values["imu.gyro_mean_bound"] is None:
        values["imu.gyro_mean_bound"] = rate_bound(values)
    key = f"sensor.{gravity[0]}.reference"
    up = values[key] = values[key] or (0.0, 0.0, 1.0)
    for key in (f"sensor.{name}.reference" for name in magnetic):
        values[key] = values[key] or north(up)
        if abs(sum(a * b for a, b in zip(up, values[key], strict=True))) > math.cos(_LEAST_SEPARATION):
            raise InputError(f"{key} is vertical, and so shows no heading: mend it, or remove the sensor")
