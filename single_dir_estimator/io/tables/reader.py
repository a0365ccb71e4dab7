"""CSV files as people save them, read a block of rows at a time."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any, TextIO, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..files import open_text
from .cells import MAX_SECONDS, Spelling, exact_stamp, number

MAX_LINE = 65_536
MAX_TITLE_LINES = 100
BLOCK_ROWS = 2048

_DELIMITERS = ",;\t| "
_SECONDS = re.compile(r"time[(\[](s|sec|seconds|utc)[)\]]")
_SPREADSHEET_ERROR = re.compile(r"#{3,}|#N/A|#[A-Z/0]+[!?]")

Value = TypeVar("Value")


class Block:
    """Some rows of a table, by column."""

    def __init__(self, path: Path, lines: list[int], cells: dict[str, Sequence[str]], spelling: Spelling):
        self._path, self._lines, self._cells, self._spelling = path, lines, cells, spelling

    def __len__(self) -> int:
        return len(self._lines)

    def __contains__(self, column: str) -> bool:
        return column in self._cells

    def fault(self, row: int, message: str) -> InputError:
        return InputError(f"{self._path}: line {self._lines[row]}: {message}")

    def words(self, column: str) -> list[str]:
        return [cell.strip() for cell in self._cells[column]]

    def numbers(self, columns: Sequence[str]) -> NDArray[np.float64]:
        """An array with these columns; NaN where a cell is empty."""
        values = np.empty((len(self), len(columns)))
        for index, column in enumerate(columns):
            plain = self._plain_numbers(column)
            values[:, index] = self._each(column, number) if plain is None else plain[1]
        return values

    def times(self, column: str = "time") -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """A column of times, as whole nanoseconds and as float seconds."""
        plain = self._plain_numbers(column)
        if plain is not None and np.all(np.abs(plain[1]) < MAX_SECONDS):
            with suppress(InputError):
                self._spelling.expect_times("in seconds")
                return np.array([exact_stamp(cell) for cell in plain[0]]), plain[1]
        stamps, seconds = zip(*self._each(column, self._spelling.time), strict=True)
        return np.array(stamps), np.array(seconds)

    def _plain_numbers(self, column: str) -> tuple[Sequence[str], NDArray[np.float64]] | None:
        """The fast path, for a column with nothing odder than decimal commas."""
        cells = self._cells[column]
        self._spelling.observe(cells, self._lines)
        if "," in "".join(cells):
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            return cells, np.array([float(cell or "nan") for cell in cells])
        except ValueError:
            return None

    def _each(self, column: str, read: Callable[[str], Value]) -> list[Value]:
        values = []
        for row, cell in enumerate(self._cells[column]):
            try:
                values.append(read(cell))
            except InputError as fault:
                raise self.fault(row, f"{column}: {fault}") from None
        return values


@contextmanager
def read_table(
    path: Path, required: Sequence[str], optional: Sequence[str] = ()
) -> Iterator[Iterator[Block]]:
    """Yield the blocks of a table, whose time is the first `required`.

    The `optional` columns come all together or not at all.
    """
    with open_text(path) as file:
        lines = _lines(path, file)
        title_lines, delimiter, header = _find_header(path, lines, required)
        places = _places(f"{path}: line {title_lines}", header, required, optional)
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        shortest = max(places[column] for column in required) + 1
        yield _blocks(path, _rows(path, reader, title_lines, header, shortest, places[required[0]]), places)


def _lines(path: Path, file: TextIO) -> Iterator[str]:
    for count, line in enumerate(iter(lambda: file.readline(MAX_LINE + 1), ""), 1):
        if len(line) > MAX_LINE:
            raise InputError(f"{path}: line {count}: passes the limit of {MAX_LINE:,} characters; is it CSV?")
        yield line


def _key(name: str) -> str:
    """A column's name without its case, spaces and underscores."""
    key = re.sub(r"[\s_\-\ufeff\u200b]", "", name).lower().lstrip("#%")
    return "time" if _SECONDS.fullmatch(key) else key


def _find_header(path: Path, lines: Iterator[str], required: Sequence[str]) -> tuple[int, str, list[str]]:
    """Return the header's line number, its delimiter and its keys."""
    nearest, missing = 0, list(required)
    for count, line in enumerate(islice(lines, MAX_TITLE_LINES), 1):
        for delimiter in _DELIMITERS:
            with suppress(csv.Error):
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                keys = [_key(cell) for cell in cells]
                absent = [column for column in required if _key(column) not in keys]
                if not absent and not (delimiter == " " and "," in line):
                    return count, delimiter, keys
                if 0 < len(absent) < len(missing):
                    nearest, missing = count, absent
    wanted = ",".join(required if len(required) < 9 else [*required[:8], "…"])
    if nearest:
        raise InputError(f"{path}: line {nearest}: the header lacks {', '.join(missing[:8])}; write {wanted}")
    raise InputError(f"{path}: no header in the first {MAX_TITLE_LINES} lines; start the file with {wanted}")


def _places(
    where: str, header: list[str], required: Sequence[str], optional: Sequence[str]
) -> dict[str, int]:
    absent = [column for column in optional if _key(column) not in header]
    if 0 < len(absent) < len(optional):
        raise InputError(f"{where}: the header lacks {', '.join(absent)}; give all of {','.join(optional)}")
    columns = [column for column in (*required, *optional) if column not in absent]
    for column in columns:
        if header.count(_key(column)) > 1:
            raise InputError(f"{where}: two columns are named {column}; rename or remove one")
    return {column: header.index(_key(column)) for column in columns}


def _rows(
    path: Path, reader: Any, offset: int, header: list[str], shortest: int, time: int
) -> Iterator[tuple[int, list[str]]]:
    """Yield line numbers and rows as wide as the header, for the rows that hold data."""
    width = len(header)
    named = max(index for index, key in enumerate(header) if key) + 1
    line = offset + 1
    try:
        for row in reader:
            start, line = line, offset + reader.line_num + 1
            if line - start > 1 and any(cell.count(reader.dialect.delimiter) >= width for cell in row):
                raise InputError(f"{path}: line {start}: a quote runs on over the next rows; close it")
            if not (len(row) == named and row[time][:1].isdigit() and row[0][:1] != "#"):
                if _holds_no_data(row, header, time):
                    continue
                if len(row) < shortest:
                    raise InputError(
                        f"{path}: line {start}: has {len(row)} of {width} cells; mend or remove it"
                    )
                if "".join(row[width:]).strip():
                    raise InputError(
                        f"{path}: line {start}: has {len(row)} cells under a header of {width}; "
                        "with decimal commas, separate cells by semicolons"
                    )
                row = (row + [""] * width)[:width]
            yield start, row
    except csv.Error as fault:
        raise InputError(f"{path}: line {line}: {fault}; look for a quote that is not closed") from None


def _holds_no_data(row: list[str], header: list[str], place: int) -> bool:
    """Whether a row is blank, a comment, the header again, or the columns' units."""
    if not "".join(row).strip(" \t\x1a\x00\xa0"):
        return True
    if row[0].lstrip().startswith("#") and not (len(row) > 1 and _SPREADSHEET_ERROR.fullmatch(row[0])):
        return True
    time = row[place].strip(" []()").lower() if len(row) > place else ""
    return time in ("s", "sec", "seconds") or (time[:4] == "time" and [_key(cell) for cell in row] == header)


def _blocks(path: Path, rows: Iterator[tuple[int, list[str]]], places: dict[str, int]) -> Iterator[Block]:
    spelling, empty = Spelling(), True
    while batch := list(islice(rows, BLOCK_ROWS)):
        empty = False
        columns = list(zip(*(row for _, row in batch), strict=False))
        cells: dict[str, Sequence[str]] = {column: columns[place] for column, place in places.items()}
        yield Block(path, [line for line, _ in batch], cells, spelling)
    if empty:
        raise InputError(f"{path}: has no rows under its header; is it the right file?")
    try:
        spelling.check()
    except InputError as fault:
        raise InputError(f"{path}: {fault}") from None
