"""Measurements from a log or a bag, kept on disk and handed back in order of time."""

import math
import tempfile
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..parameters import Parameters
from ..parameters.rules import actuators
from .tables.cells import NANO

# One input. `source` is a place in `Recording.sources`; a reference that was not given is NaN.
# So is the fourth value of a vector, except in a star tracker's quaternion.
RECORD = np.dtype(
    [("stamp", "i8"), ("seconds", "f8"), ("source", "i4"), ("vector", "f8", 4), ("reference", "f8", 3)]
)

CHUNK = 512  # Small enough for a progress bar to move.

_NEAR = 10**6  # Up to so many seconds from its origin, a float time is good to 0.1 ns.

Records = NDArray[np.void]


def choose_origin(earliest: int, middle: int) -> int:
    """Whole seconds to count float times from, given two stamps. A stray early stamp does not decide it."""
    if abs(middle) < _NEAR * NANO:
        return 0
    return (earliest if middle - earliest < _NEAR * NANO else middle) // NANO


def source_names(parameters: Parameters) -> tuple[str, ...]:
    return ("gyro", "torque", *actuators(parameters), *parameters["sensors"])


class Recording:
    """Takes records in any order. Memory stays flat if they came in order; else sorting takes an index.

    All input is thus checked before any is estimated. Records with one stamp come back in the order of
    their sources, so the result does not depend on the order of the rows.
    """

    def __init__(self, parameters: Parameters) -> None:
        self.sources = source_names(parameters)
        self.ordered = True
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._count = 0
        self._last = np.empty(0, np.int64)
        self._order: NDArray[np.intp] | None = None
        self._fixes: list[str] = []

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

    def add(self, measurements: Iterable[tuple[int, str, Sequence[float], Sequence[float] | None]]) -> None:
        """Add inputs, each as its stamp in ns, its source's name, its vector, and its reference or None."""
        rows = [
            (stamp, stamp / NANO, self.sources.index(source), (*vector, math.nan)[:4], _reference(reference))
            for stamp, source, vector, reference in measurements
        ]
        self.extend(np.array(rows, RECORD))

    def add_fixes(self, records: Records) -> None:
        """Add positions of the satellite, of which one in each second is enough."""
        records = records[np.isfinite(records["vector"][:, :3]).all(axis=1)]
        records = records[np.unique(records["stamp"] // NANO, return_index=True)[1]]
        rows = np.column_stack([records["seconds"], records["vector"][:, :3]]).tolist()
        self._fixes += [" ".join(map(repr, row)) for row in rows]

    def has_fixes(self) -> bool:
        return bool(self._fixes)

    def completed(self, parameters: Parameters) -> Parameters:
        """Some parameters, with these positions as their orbit if there are any."""
        return parameters.updated({"orbit.positions": "\n".join(self._fixes)}) if self._fixes else parameters

    def drop_copies(self) -> int:
        """Keep one of any records that are alike in every bit. Return how many are gone."""
        kept, count = tempfile.TemporaryFile(), 0  # noqa: SIM115
        for records in self._in_order(CHUNK):
            if ((np.diff(records["stamp"]) == 0) & (np.diff(records["source"]) == 0)).any():
                first = np.unique(records.view(f"V{RECORD.itemsize}"), return_index=True)[1]
                records = records[np.sort(first)]
            kept.write(records.tobytes())
            count += len(records)
        self._file.close()
        copies, self._file, self._count, self.ordered = self._count - count, kept, count, True
        return copies

    def origin(self) -> int:
        """The time origin that suits these records."""
        earliest, middle = (int(self._read(index, 1)["stamp"][0]) for index in (0, self._count // 2))
        return choose_origin(earliest, middle)

    def span(self) -> tuple[float, float]:
        """The first and the last stamp, in seconds."""
        first, last = (int(self._read(index, 1)["stamp"][0]) / NANO for index in (0, self._count - 1))
        return first, last

    def chunks(self, least_count: int = 1) -> Iterator[Records]:
        """Yield all records in order, in about so many chunks or more, never parting those with one stamp."""
        return self._in_order(min(CHUNK, self._count // least_count + 1))

    def _in_order(self, size: int) -> Iterator[Records]:
        held = np.empty(0, RECORD)
        for start in range(0, self._count, size):
            records = np.concatenate([held, self._read(start, size)])
            records = records[np.lexsort((records["source"], records["seconds"], records["stamp"]))]
            end = len(records)
            if start + size < self._count:
                end = int(np.searchsorted(records["stamp"], records["stamp"][-1]))
            if not end and len(records) >= CHUNK:  # A stuck stamp must not fill the memory.
                end = len(records)
            if end:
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


def _reference(reference: Sequence[float] | None) -> Sequence[float]:
    """In a record NaN stands for no reference, so one that came as NaN becomes another bad value."""
    if reference is None:
        return math.nan, math.nan, math.nan
    return (0.0, 0.0, 0.0) if any(map(math.isnan, reference)) else reference


def times_since(origin: int, stamps: NDArray[np.int64], seconds: NDArray[np.float64]) -> NDArray[np.float64]:
    """Float times from whichever form keeps more digits."""
    return (stamps - origin * NANO) / NANO if origin else seconds
