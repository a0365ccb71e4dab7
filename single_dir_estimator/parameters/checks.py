"""Checks of one value. Each returns the value to use, or raises ValueError with the cause and the mend."""

import math
import re

import numpy as np
from numpy.typing import NDArray

RESERVED_NAMES = ("gyro", "torque")

# Room for values that were printed with a few digits.
_ROUNDING = 1e-6


def positive(value: float) -> float:
    if value <= 0:
        raise ValueError("give a number above zero")
    return value


def not_negative(value: float) -> float:
    if value < 0:
        raise ValueError("give zero or more")
    return value


def fraction(value: float) -> float:
    if not 0.0 <= value < 1.0:
        raise ValueError("give a fraction, 0.01 for 1%")
    return value


def chance(value: float) -> float:
    if not 0.0 < value < 1.0:
        raise ValueError("give a probability above 0 and below 1")
    return value


def unit_length(values: tuple[float, ...]) -> tuple[float, ...]:
    """Normalise a direction or a quaternion of any length."""
    largest = max(map(abs, values))
    if largest == 0.0:
        raise ValueError(
            "give a quaternion x y z w" if len(values) == 4 else "give a vector that is not zero"
        )
    scaled = [value / largest for value in values]
    length = math.hypot(*scaled)
    return tuple(value / length for value in scaled)


def as_matrix(values: tuple[float, ...]) -> NDArray[np.float64]:
    """The 3×3 or 6×6 matrix with this diagonal, or with these values row by row."""
    side = math.isqrt(len(values))
    return np.reshape(values, (side, side)) if side * side == len(values) else np.diag(values)


def positive_definite(values: tuple[float, ...]) -> tuple[float, ...]:
    """Judge by the correlations, since the rows of a shape differ in unit and by orders of magnitude."""
    matrix = as_matrix(values)
    if (matrix.diagonal() <= 0.0).any():
        raise ValueError("it is not positive definite; make every diagonal value greater than zero")
    roots = np.sqrt(matrix.diagonal())
    with np.errstate(over="ignore"):
        correlation = np.clip(matrix / roots / roots[:, None], -2.0, 2.0)
    row, column = divmod(int(np.abs(correlation - correlation.T).argmax()), len(matrix))
    if abs(correlation[row, column] - correlation[column, row]) > _ROUNDING:
        raise ValueError(
            f"it is not symmetric; make row {row + 1}, column {column + 1} equal its mirror image"
        )
    if np.linalg.eigvalsh(correlation + correlation.T)[0] <= 1e-14:
        raise ValueError(
            "it is not positive definite; check the values off the diagonal, which are too large"
        )
    return values


def possible_inertia(values: tuple[float, ...]) -> tuple[float, ...]:
    least, middle, greatest = np.linalg.eigvalsh(as_matrix(positive_definite(values)))
    if greatest > (least + middle) * (1.0 + _ROUNDING):
        raise ValueError(
            f"no body has the principal moments {least:g}, {middle:g} and {greatest:g}; "
            "make the greatest no more than the sum of the other two"
        )
    return values


def sensor_names(names: tuple[str, ...]) -> tuple[str, ...]:
    if not names:
        raise ValueError("name at least one direction sensor")
    for name in names:
        if not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name):
            raise ValueError(f"spell {name!r} with letters, digits and underscores, starting with a letter")
        if name.lower() in RESERVED_NAMES:
            raise ValueError(f"{name!r} is not a direction sensor's name; leave it out, or choose another")
    if len(set(names)) < len(names):
        raise ValueError("name each sensor once")
    return names
