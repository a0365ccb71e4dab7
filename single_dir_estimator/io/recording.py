"""Measurements from a log or a bag, kept on disk and handed back in order of time."""

import tempfile
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..parameters import Parameters
from ..parameters.rules import actuators
from .tables.cells import NANO

# One input. `source` is a place in `Recording.sources`; a reference that was not given is NaN.
RECORD = np.dtype(
    [("stamp", "i8"), ("seconds", "f8"), ("source", "i4"), ("vector", "f8", 3), ("reference", "f8", 3)]
)

CHUNK = 512  # Small enough for a progress bar to move.

_NEAR = 10**6  # Up to so many seconds from its origin, a float time is good to 0.1 ns.

Records = NDArray[np.void]


def choose_origin(earliest: int, middle: int) -> int:
    """Whole seconds to count float times from, given two stamps. A stray early stamp does not decide it."""
    if abs(middle) < _NEAR * NANO:
        return 0
    return (earliest if middle - earliest < _NEAR * NANO else middle) // NANO


class Recording:
    """Takes records in any order. Memory stays flat if they came in order; else sorting takes an index.

    All input is thus checked before any is estimated. Records with one stamp come back in the order of
    their sources, so the result does not depend on the order of the rows.
    """

    def __init__(self, parameters: Parameters) -> None:
        self.sources = ("gyro", "torque", *actuators(parameters), *parameters["sensors"])
        self.ordered = True
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._count = 0
        self._last = np.empty(0, np.int64)
        self._order: NDArray[np.intp] | None = None

    def __enter__(self) -> "Recording":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def __len__(self) -> int:
        return self._count

    def extend(self, records: Records) -> None:
        """Add records. All are added before any is read back."""
        stamps = np.concatenate([self._last, records["stamp"]])
        self.ordered &= bool(np.all(stamps[1:] >= stamps[:-1]))
        self._last = stamps[-1:]
        self._file.write(records.tobytes())
        self._count += len(records)

    def origin(self) -> int:
        """The time origin that suits these records."""
        earliest, middle = (int(self._read(index, 1)["stamp"][0]) for index in (0, self._count // 2))
        return choose_origin(earliest, middle)

    def span(self) -> tuple[float, float]:
        """The first and the last stamp, in seconds."""
        first, last = (int(self._read(index, 1)["stamp"][0]) / NANO for index in (0, self._count - 1))
        return first, last

    def chunks(self) -> Iterator[Records]:
        """Yield all records in order, never parting those that share a stamp."""
        held = np.empty(0, RECORD)
        for start in range(0, self._count, CHUNK):
            records = np.concatenate([held, self._read(start, CHUNK)])
            records = records[np.lexsort((records["source"], records["seconds"], records["stamp"]))]
            end = len(records)
            if start + CHUNK < self._count:
                end = int(np.searchsorted(records["stamp"], records["stamp"][-1])) or end
            yield records[:end]
            held = records[end:]

    def _read(self, start: int, count: int) -> Records:
        if self.ordered:
            self._file.seek(start * RECORD.itemsize)
            return np.frombuffer(self._file.read(count * RECORD.itemsize), RECORD)
        self._file.flush()
        stored = np.memmap(self._file, RECORD, "r", shape=self._count)
        if self._order is None:
            self._order = np.argsort(stored["stamp"], kind="stable")
        return np.array(stored[self._order[start : start + count]])


def times_since(origin: int, stamps: NDArray[np.int64], seconds: NDArray[np.float64]) -> NDArray[np.float64]:
    """Float times from whichever form keeps more digits."""
    return (stamps - origin * NANO) / NANO if origin else seconds
