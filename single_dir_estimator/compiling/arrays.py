"""Records with named fields, which Python and compiled code both change in place.

A kernel takes a record as an array of length one. A field must not be named like an attribute of NumPy's
scalars, such as `shape`, `size` or `mean`. Arrays of records are moved byte by byte, since NumPy itself goes
field by field, which is several times slower.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Records = NDArray[np.void]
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


def new(kind: np.dtype, /, **values: Any) -> Records:
    """An array of one record, with zero in each field that is not given."""
    array = np.zeros(1, kind)
    for name, value in values.items():
        array[name] = value
    return array


def copied(array: Records) -> Records:
    """A copy of a contiguous array."""
    return np.frombuffer(bytearray(array.tobytes()), array.dtype)


def joined(*arrays: Records) -> Records:
    """Contiguous arrays of one type, end to end in a new one."""
    return np.concatenate([array.view(np.uint8) for array in arrays]).view(arrays[0].dtype)


def picked(records: Records, indices: NDArray[np.intp]) -> Records:
    """The records at these indices, with no copy if that is all of them in order."""
    if len(indices) == len(records) and np.array_equal(indices, np.arange(len(records))):
        return records
    return records.view((np.void, records.itemsize)).take(indices).view(records.dtype)
