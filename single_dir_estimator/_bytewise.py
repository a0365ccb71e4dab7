"""Arrays of records, moved byte by byte. NumPy itself goes field by field, which is several times slower."""

import numpy as np
from numpy.typing import NDArray

Records = NDArray[np.void]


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
