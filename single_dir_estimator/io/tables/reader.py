"""Tables as people save them, in CSV or in a workbook, read a block of rows at a time."""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import TextIO, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...text_files import open_text
from .cells import Spelling, number
from .headers import MAX_TITLE_LINES, Header, Row, find_in_rows, find_in_text, is_blank, key
from .times import Clock
from .units import time_unit
from .workbooks import is_workbook, open_sheets

MAX_LINE = 65_536
BLOCK_ROWS = 2048

_HEAD = MAX_TITLE_LINES + 10  # lines: the header, and some rows to know it by
_SPREADSHEET_ERROR = re.compile(r"#{3,}|#N/A|#[A-Z/0]+[!?]")

Value = TypeVar("Value")
NumberedRows = Iterator[tuple[int, Row]]


class Block:
    """Some rows of a table, by column."""

    def __init__(self, table: "Table", lines: Sequence[int], cells: dict[str, Sequence[str]]) -> None:
        self._table, self.lines, self._cells = table, lines, cells

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self._cells

    def fault(self, row: int, message: str) -> InputError:
        return self._table.fault(self.lines[row], message)

    def select(self, rows: NDArray[np.bool_]) -> "Block":
        if rows.all():
            return self
        kept = np.flatnonzero(rows).tolist()
        cells: dict[str, Sequence[str]] = {
            column: [cells[row] for row in kept] for column, cells in self._cells.items()
        }
        return Block(self._table, [self.lines[row] for row in kept], cells)

    def words(self, column: str) -> list[str]:
        return [cell.strip() for cell in self._cells[column]]

    def numbers(self, columns: Sequence[str]) -> NDArray[np.float64]:
        """An array with these columns; NaN where a cell is empty."""
        values = np.empty((len(self), len(columns)))
        for index, column in enumerate(columns):
            plain = self._plain_numbers(column)
            values[:, index] = self._each(column, self._cells[column], number) if plain is None else plain[1]
        return values

    def times(
        self, column: str = "time", day: str | None = None
    ) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """A column of times by the table's clock, as whole nanoseconds and as float seconds.

        `day` is a further column, with the dates of times of day.
        """
        clock, cells = self._table.clock, self._cells[column]
        plain = self._plain_numbers(column)
        if plain is not None and (stamps := clock.read_seconds(*plain)) is not None:
            return stamps, plain[1]
        if day is not None:
            cells = list(map(_with_date, self.words(day), self.words(column)))
        times = self._each(column, cells, clock.read)
        return np.array([each[0] for each in times], np.int64), np.array([each[1] for each in times])

    def _plain_numbers(self, column: str) -> tuple[Sequence[str], NDArray[np.float64]] | None:
        """The fast path, for a column with nothing odder than decimal commas."""
        cells = self._cells[column]
        self._table.spelling.observe(cells, self.lines)
        if "," in "".join(cells):
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            return cells, np.array([float(cell or "nan") for cell in cells])
        except ValueError:
            return None

    def _each(self, column: str, cells: Sequence[str], read: Callable[[str], Value]) -> list[Value]:
        values = []
        for row, cell in enumerate(cells):
            try:
                values.append(read(cell))
            except InputError as fault:
                fault.args = self.fault(row, f"{column}: {fault}").args  # It keeps its class.
                raise
        return values


def _with_date(day: str, time: str) -> str:
    """A workbook gives a bare date as its midnight."""
    return f"{day.removesuffix('T00:00:00')} {time}" if re.match(r"\d\d?:", time) else time


class Table:
    """A header, and the rows under it, which can be read once.

    Attributes:
        name: the file, and the sheet if it has several.
        titles: the names by which a user may call it.
        clock: reads its times, as seconds unless it is replaced.
        torn: the lines that `blocks` has left out since they break off.
    """

    def __init__(self, path: Path, header: Header, rows: NumberedRows, sheet: str | None = None) -> None:
        self.name = f"{path}, sheet {sheet}" if sheet else str(path)
        self.titles = (sheet, path.name) if sheet else (path.name,)
        self.header, self.keys = header, [key(name) for name in header.names]
        self.clock, self.spelling = Clock(), Spelling()
        self.torn: list[int] = []
        self._rows = rows

    def fault(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}: line {line}: {message}" if line else f"{self.name}: {message}")

    def places(self, required: Sequence[str], *optional: Sequence[str]) -> dict[str, int]:
        """Where these columns are. Each group of `optional` ones comes whole or not at all."""
        columns: list[str] = []
        for group in (required, *optional):
            absent = [column for column in group if key(column) not in self.keys]
            if absent and (group is required or len(absent) < len(group)):
                message = f"the header lacks {', '.join(absent[:8])}; write {_listed(group)}"
                raise self.fault(self.header.line, message)
            columns += [] if absent else group
        for column in columns:
            if self.keys.count(key(column)) > 1:
                raise self.fault(self.header.line, f"two columns are named {column}; rename or remove one")
        return {column: self.keys.index(key(column)) for column in columns}

    def blocks(
        self, places: Mapping[str, int], time: int, shortest: int = 0, torn: Collection[int] = ()
    ) -> Iterator[Block]:
        """Yield the columns at some places. `time` is that of the time.

        A row with fewer cells than `shortest` is a fault, and one whose count is among `torn` is left out.
        Other short rows end in empty cells.
        """
        rows, empty = self._data_rows(time, shortest, torn), True
        while batch := list(islice(rows, BLOCK_ROWS)):
            empty = False
            columns = list(zip(*(row for _, row in batch), strict=False))
            yield Block(self, [line for line, _ in batch], {name: columns[at] for name, at in places.items()})
        if empty:
            raise self.fault(0, "has no rows under its header; is it the right file?")
        try:
            self.spelling.check()
        except InputError as fault:
            raise self.fault(0, str(fault)) from None

    def _data_rows(self, time: int, shortest: int, torn: Collection[int]) -> NumberedRows:
        """The rows that hold data, as wide as the header."""
        width = len(self.keys)
        for line, row in self._rows:
            if not (len(row) == width and row[time][:1].isdigit() and row[0][:1] != "#"):
                if self._holds_no_data(row, time):
                    continue
                if len(row) in torn:
                    self.torn.append(line)
                    continue
                if len(row) < shortest:
                    raise self.fault(line, f"has {len(row)} of {width} cells; mend or remove it")
                if "".join(row[width:]).strip():
                    raise self.fault(
                        line,
                        f"has {len(row)} cells under a header of {width}; "
                        "with decimal commas, separate cells by semicolons",
                    )
                row = (row + [""] * width)[:width]
            yield line, row

    def _holds_no_data(self, row: Row, time: int) -> bool:
        """Whether a row is blank, a comment, or the header or the units again."""
        if is_blank(row):
            return True
        if row[0].lstrip().startswith("#") and not (len(row) > 1 and _SPREADSHEET_ERROR.fullmatch(row[0])):
            return True
        cell = row[time].strip(" []()") if len(row) > time else ""
        if not cell or cell[0].isdigit():
            return False
        is_header = key(cell) == self.keys[time] or [key(each) for each in row] == self.keys
        return is_header or cell == self.header.units[time] or time_unit(cell) == "s"


@contextmanager
def open_tables(path: Path, wanted: Sequence[str]) -> Iterator[list[Table]]:
    """Yield a CSV file's table, or one for each sheet of a workbook that holds any.

    A line with all the `wanted` names is the header. If there is none, the shape of the table decides.
    """
    if is_workbook(path):
        with open_sheets(path) as sheets:
            found = (
                _sheet(path, rows, wanted, name if len(sheets) > 1 else None) for name, rows in sheets.items()
            )
            if not (tables := list(filter(None, found))):
                raise _no_header(path)
            yield tables
    else:
        with open_text(path) as file:
            yield [_text(path, file, wanted)]


def _text(path: Path, file: TextIO, wanted: Sequence[str]) -> Table:
    lines = _lines(path, file)
    head = list(islice(lines, _HEAD))
    if not (found := find_in_text(head, wanted)):
        raise _no_header(path)
    header, delimiter = found
    return Table(path, header, _split_lines(path, chain(head[header.skip :], lines), header, delimiter))


def _sheet(path: Path, rows: Iterator[Row], wanted: Sequence[str], name: str | None) -> Table | None:
    """A sheet's rows never break off, and what stands beside its table is no part of it."""
    head = list(islice(rows, _HEAD))
    if not (header := find_in_rows(head, wanted)):
        return None
    width = len(header.names)
    body = ((row + [""] * width)[:width] for row in chain(head[header.skip :], rows))
    return Table(path, header, enumerate(body, header.skip + 1), name)


def _lines(path: Path, file: TextIO) -> Iterator[str]:
    for count, line in enumerate(iter(lambda: file.readline(MAX_LINE + 1), ""), 1):
        if len(line) > MAX_LINE:
            raise InputError(f"{path}: line {count}: passes the limit of {MAX_LINE:,} characters; is it CSV?")
        yield line


def _split_lines(path: Path, lines: Iterable[str], header: Header, delimiter: str) -> NumberedRows:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = header.skip + 1
    try:
        for row in reader:
            start, line = line, header.skip + reader.line_num + 1
            if line - start > 1 and any(cell.count(delimiter) >= len(header.names) for cell in row):
                raise InputError(f"{path}: line {start}: a quote runs on over the next rows; close it")
            yield start, row
    except csv.Error as fault:
        raise InputError(f"{path}: line {line}: {fault}; look for a quote that is not closed") from None


def _no_header(path: Path) -> InputError:
    return InputError(
        f"{path}: no header with rows of numbers under it in the first {MAX_TITLE_LINES} lines; "
        "is it the right file?"
    )


def _listed(columns: Sequence[str]) -> str:
    return ",".join(columns if len(columns) < 9 else [*columns[:8], "…"])
