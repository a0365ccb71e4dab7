"""The units in which samples may come, each as its size in SI."""

import math

FIELD_UNITS = {"T": 1.0, "uT": 1e-6, "nT": 1e-9, "G": 1e-4, "mG": 1e-7}
ACCELERATION_UNITS = {"m/s^2": 1.0, "g": 9.80665}
RATE_UNITS = {"rad/s": 1.0, "deg/s": math.pi / 180.0}
UNITS = FIELD_UNITS | ACCELERATION_UNITS | RATE_UNITS
