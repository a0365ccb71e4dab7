"""Arithmetic on three floats or on three columns.

It rounds alike for both, so that single inputs and arrays of them agree to the last bit.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Triple = tuple[Any, Any, Any]

ZERO = (0.0, 0.0, 0.0)


def rotated(rows: list[list[float]], vector: Any) -> Triple:
    """The product of a matrix, given by its rows, and the vector."""
    (x, y, z), (a, b, c) = vector, rows
    return a[0] * x + a[1] * y + a[2] * z, b[0] * x + b[1] * y + b[2] * z, c[0] * x + c[1] * y + c[2] * z


def unbiased(vector: Any, size: float, bias: Sequence[float]) -> Triple:
    """size × vector − bias."""
    return size * vector[0] - bias[0], size * vector[1] - bias[1], size * vector[2] - bias[2]


def normalised(vector: Any, largest: Any, sqrt: Callable[[Any], Any]) -> tuple[Triple, Any]:
    """The direction and the length. Dividing by the largest component first keeps the squares in range."""
    x, y, z = vector[0] / largest, vector[1] / largest, vector[2] / largest
    length = sqrt(x * x + y * y + z * z)
    return (x / length, y / length, z / length), length * largest


def largest_of(vector: Sequence[float]) -> float:
    """The largest magnitude of the three; NaN if any is."""
    x, y, z = vector
    return max(abs(x), abs(y), abs(z)) if x == x and y == y and z == z else math.nan


def largest_of_each(columns: Any) -> NDArray[np.float64]:
    return np.maximum(np.maximum(np.abs(columns[0]), np.abs(columns[1])), np.abs(columns[2]))


def store(events: NDArray[np.void], field: str, rows: NDArray[np.intp], columns: Any) -> None:
    for axis, column in enumerate(columns):
        events[field][:, axis][rows] = column
