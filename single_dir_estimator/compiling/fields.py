"""Vectors and matrices into and out of arrays, in compiled code."""

from typing import Any

from .arrays import Floats
from .jit import formula


@formula
def put(target: Any, values: Any) -> None:
    """Copy a vector or a quaternion into a field of a record."""
    for i in range(len(values)):
        target[i] = values[i]


@formula
def row_of(array: Floats, row: int, column: int) -> tuple[float, float, float]:
    """Three neighbours in a row of an array, as a Vector."""
    return array[row, column], array[row, column + 1], array[row, column + 2]


@formula
def put_row(array: Floats, row: int, column: int, values: Any) -> None:
    array[row, column], array[row, column + 1], array[row, column + 2] = values


@formula
def block_of(array: Floats, row: int, column: int) -> Any:
    """A 3×3 block of an array, as a Matrix."""
    return row_of(array, row, column), row_of(array, row + 1, column), row_of(array, row + 2, column)


@formula
def put_block(array: Floats, row: int, column: int, values: Any) -> None:
    for i in range(3):
        put_row(array, row + i, column, values[i])
