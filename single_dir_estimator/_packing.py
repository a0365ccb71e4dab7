"""Records with named fields, which Python and compiled code both change in place.

A kernel takes a record as an array of length one. A field must not be named like an attribute of NumPy's
scalars, such as `shape`, `size` or `mean`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._bytewise import Records as Records
from ._bytewise import copied as copied
from ._bytewise import joined as joined
from ._jit import formula

Floats = NDArray[np.float64]
Record = Any  # one element of such an array, with its fields as attributes


def record(**fields: Any) -> np.dtype:
    """A record type. Each field is given as a type, or as the shape of an array of floats.

    A flag takes eight bytes like all else, so that every field is aligned.
    """
    formats = [
        (name, (float, kind) if isinstance(kind, int | tuple) else np.int64 if kind is bool else kind)
        for name, kind in fields.items()
    ]
    return np.dtype((np.record, formats))


def new(kind: np.dtype, **values: Any) -> Records:
    """An array of one record, with zero in each field that is not given."""
    array = np.zeros(1, kind)
    for name, value in values.items():
        array[name] = value
    return array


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
