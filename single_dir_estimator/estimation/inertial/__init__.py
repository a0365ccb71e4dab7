"""The IMU filter: a gyro, an accelerometer that feels more than gravity, and a magnetometer."""

from .filter import InertialFilter, warm_up

__all__ = ["InertialFilter", "warm_up"]
