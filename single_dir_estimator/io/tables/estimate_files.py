"""The CSV files of estimates and of the truth."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from ...estimation.estimate import Estimates, EstimateStatus, Status
from ..files import whole_file
from ..recording import choose_origin, times_since
from ..reports.comparison import Truth
from .blocks import Block
from .further_columns import is_further
from .reader import Table, open_tables
from .times import Clock, format_time

ATTITUDE = ("qx", "qy", "qz", "qw")
RATE = ("wx", "wy", "wz")
BOUNDS = ("attitude_bound", "rate_bound")
CENTER_ATTITUDE = tuple(f"c{name}" for name in ATTITUDE)
CENTER_RATE = tuple(f"c{name}" for name in RATE)
SHAPE = tuple(f"p{row}{column}" for row in range(6) for column in range(row, 6))
FIRST_COLUMNS = ("time", "status", *ATTITUDE, *RATE, *BOUNDS, *CENTER_ATTITUDE, *CENTER_RATE, *SHAPE)
SIGMA_AND_TILT = ("attitude_sigma", "axis_x", "axis_y", "axis_z", "tilt_bound")  # Format 0.1 lacks these.
COLUMNS = (*FIRST_COLUMNS, *SIGMA_AND_TILT)
BELIEF = "estimate_status"  # It follows the further columns. Formats 0.1 and 0.2 lack it.

_ROWS, _COLUMNS = np.triu_indices(6)

Further = Mapping[str, NDArray[np.float64]]  # The columns that depend on the parameters, by name.
Sink = Callable[[Estimates, int], None]  # Takes some estimates, and the origin of their times.


class EstimateWriter:
    """Appends rows. The floats of the estimates keep every bit, since P is ill-conditioned."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._further: list[str] | None = None

    def __call__(self, estimates: Estimates, origin: int, further: Further | None = None) -> None:
        """The first call decides which further columns there are."""
        further = further or {}
        names = self.start(further)
        best = (estimates.attitude, estimates.rate, estimates.attitude_bound, estimates.rate_bound)
        enclosure = (estimates.center_attitude, estimates.center_rate, estimates.shape[:, _ROWS, _COLUMNS])
        added = (estimates.attitude_sigma, estimates.axis, estimates.tilt_bound)
        rest = tuple(further.get(name, np.full(len(estimates), np.nan)) for name in names)
        rows = np.column_stack(best + enclosure + added + rest).tolist()
        line = "%s,%s" + ",%r" * (len(COLUMNS) - 2) + ",%.9g" * len(names) + ",%s\n"
        self._file.writelines(
            line % (format_time(time, origin), status, *row, belief)
            for time, status, row, belief in zip(
                estimates.time.tolist(),
                estimates.status.tolist(),
                rows,
                estimates.estimate_status.tolist(),
                strict=True,
            )
        )

    def start(self, further: Iterable[str] = ()) -> list[str]:
        """Write the header unless that is done, and return its further columns."""
        if self._further is None:
            self._further = list(further)
            self._file.write(",".join((*COLUMNS, *self._further, BELIEF)) + "\n")
        return self._further


@contextmanager
def estimate_writer(path: Path) -> Iterator[EstimateWriter]:
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = EstimateWriter(file)
        yield writer
        writer.start()


def read_estimates(path: Path) -> tuple[Estimates, int]:
    """Return a file's estimates in order of time, and the origin of their times."""
    return read_run(path)[:2]


def read_run(path: Path) -> tuple[Estimates, int, Further]:
    """Return those, and the further columns that `estimate` wrote."""
    with open_tables(path, FIRST_COLUMNS) as (table, *_):
        clock, names = Clock(), [name for name in table.header.names if is_further(name)]
        stamps, seconds, status, belief, attitude, center, values, added, further = _in_order(
            (
                *block.times("time", clock),
                _statuses(block, "status", [*Status]),
                _statuses(block, BELIEF, [*EstimateStatus, ""])
                if BELIEF in block
                else np.full(len(block), ""),
                _quaternions(block, ATTITUDE),
                _quaternions(block, CENTER_ATTITUDE),
                _finite(block, (*RATE, *BOUNDS, *CENTER_RATE, *SHAPE)),
                _optional(block, SIGMA_AND_TILT),
                np.hstack([block.numbers([]), *(_optional(block, [name]) for name in names)]),
            )
            for block in _blocks(
                table, FIRST_COLUMNS, SIGMA_AND_TILT, [*names, *{BELIEF} & {*table.header.names}]
            )
        )
    origin = choose_origin(int(stamps[0]), int(stamps[len(stamps) // 2]))
    rate, bounds, center_rate, triangle = np.split(values, [3, 5, 8], axis=1)
    shape = np.empty((len(values), 6, 6))
    shape[:, _ROWS, _COLUMNS] = shape[:, _COLUMNS, _ROWS] = triangle
    estimates = Estimates(
        time=times_since(origin, stamps, seconds),
        status=status,
        attitude=attitude,
        rate=rate,
        attitude_bound=bounds[:, 0],
        rate_bound=bounds[:, 1],
        center_attitude=center,
        center_rate=center_rate,
        shape=shape,
        attitude_sigma=added[:, 0],
        axis=added[:, 1:4],
        tilt_bound=added[:, 4],
        estimate_status=belief,
    )
    return estimates, origin, dict(zip(names, further.T, strict=True))


def read_truth(path: Path, origin: int = 0) -> Truth:
    """Read time,qx,qy,qz,qw[,wx,wy,wz]. Rows where motion capture lost the attitude are left out."""
    with open_tables(path, ("time", *ATTITUDE)) as (table, *_):
        clock = Clock()
        stamps, seconds, attitudes, rates = _in_order(
            (
                *block.times("time", clock),
                block.numbers(ATTITUDE),
                _optional(block, RATE),
            )
            for block in _blocks(table, ("time", *ATTITUDE), RATE)
        )
    known = np.isfinite(attitudes).all(axis=1) & attitudes.any(axis=1)
    times = times_since(origin, stamps, seconds)[known]
    return Truth(times, attitudes[known], None if np.isnan(rates).all() else rates[known])


def write_truth(path: Path, truth: Truth, origin: int = 0) -> None:
    rates = () if truth.rates is None else (truth.rates,)
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(("time", *ATTITUDE, *(RATE if rates else ()))) + "\n")
        for time, row in zip(truth.times.tolist(), np.column_stack((truth.attitudes, *rates)), strict=True):
            file.write(",".join((format_time(time, origin), *map(repr, row.tolist()))) + "\n")


def _blocks(
    table: Table, required: Sequence[str], optional: Sequence[str], further: Sequence[str] = ()
) -> Iterator[Block]:
    for part in table.parts():
        names = part.header.names
        places = part.places(required, optional) | {
            name: names.index(name) for name in further if name in names
        }
        yield from part.blocks(places, max(places[column] for column in required) + 1)


def _in_order(parts: Iterable[tuple[NDArray, ...]]) -> list[NDArray]:
    """Join the blocks' arrays, and sort all by the first."""
    arrays = [np.concatenate(pieces) for pieces in zip(*parts, strict=True)]
    order = np.argsort(arrays[0], kind="stable")
    return [array[order] for array in arrays]


def _statuses(block: Block, column: str, known: Sequence[str]) -> NDArray[np.str_]:
    words, known = np.char.lower(block.words(column)), [str(status) for status in known]
    for row in np.flatnonzero(~np.isin(words, known)).tolist():
        listed = ", ".join(filter(None, known))
        raise block.fault(row, f"{column} {str(words[row])[:40]!r} is unknown; write one of {listed}")
    return words


def _optional(block: Block, columns: Sequence[str]) -> NDArray[np.float64]:
    return block.numbers(columns) if columns[0] in block else np.full((len(block), len(columns)), np.nan)


def _finite(block: Block, columns: Sequence[str]) -> NDArray[np.float64]:
    values = block.numbers(columns)
    for row, column in np.argwhere(~np.isfinite(values)):
        raise block.fault(row, f"{columns[column]} is empty or not finite; mend or remove the row")
    return values


def _quaternions(block: Block, columns: Sequence[str]) -> NDArray[np.float64]:
    values = _finite(block, columns)
    for row in np.flatnonzero(~values.any(axis=1)).tolist():
        raise block.fault(row, f"{','.join(columns)} are all zero; mend or remove the row")
    return values
