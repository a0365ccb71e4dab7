"""Tables as people save them, in CSV or in a workbook, read a block of rows at a time."""

import csv
import re
from collections import Counter, deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from ...errors import InputError
from ...text_files import open_text
from .blocks import Block
from .cells import Spelling, is_cut, less_unit
from .headers import (
    MAX_TITLE_LINES,
    Header,
    Row,
    find_in_rows,
    find_in_text,
    is_spacer,
    is_words,
    key,
    later_header,
)
from .units import is_unit
from .workbooks import is_workbook, open_sheets

MAX_LINE = 65_536
BLOCK_ROWS = 2048

_HEAD = MAX_TITLE_LINES + 10  # lines: the header, and some rows to know it by
_SPREADSHEET_ERROR = re.compile(r"#{3,}|#N/A|#[A-Z/0]+[!?]")

NumberedRows = Iterator[tuple[int, Row]]


class _Unended(Row):
    """The last row of a file that has no line end after it."""


class Table:
    """A header, and the rows under it, which can be read once. They end at a header that differs.

    Attributes:
        name: the file, and the sheet if it has several.
        titles: the names by which a user may call it.
        torn: the lines that `blocks` has left out since they break off.
        filled: how many fill values each column had.
    """

    def __init__(self, name: str, titles: tuple[str, ...], header: Header, rows: NumberedRows) -> None:
        self.name, self.titles = name, titles
        self.header, self.keys = header, [key(name) for name in header.names]
        self.spelling = Spelling()
        self.torn: list[int] = []
        self.filled: Counter[str] = Counter()
        self._rest: tuple[Header, NumberedRows] | None = None
        own = self._own_rows(rows)
        self._first = list(islice(own, _HEAD))
        self._rows = chain(self._first, own)

    def parts(self) -> Iterator["Table"]:
        """Yield this table, and once that is done with, each further one that was joined to it."""
        table = self
        while True:
            yield table
            deque(table._rows, 0)
            if not table._rest:
                return
            table = Table(self.name, self.titles, *table._rest)

    def first_cells(self, place: int) -> list[str]:
        """Those of a column that are not empty, in the first rows."""
        return [cell for _, row in self._first if place < len(row) and (cell := row[place].strip())]

    def cell_units(self) -> list[str]:
        """For each column, the unit after the numbers in its first cells; empty if they have none."""
        units = ([less_unit(cell)[1] for cell in self.first_cells(place)] for place in range(len(self.keys)))
        return [next((unit for unit in own if unit and is_unit(unit)), "") for own in units]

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
        self,
        places: Mapping[str, int],
        shortest: int = 0,
        torn: Collection[int] = (),
        kind: int | None = None,
    ) -> Iterator[Block]:
        """Yield the columns at some places.

        A row with fewer cells than `shortest` is a fault, and one whose count is among `torn` is left out.
        Other short rows end in empty cells. Rows with one text at the place `kind` have numbers of one form.
        """
        rows = self._whole_rows(set(places.values()), shortest, torn, kind)
        while batch := list(islice(rows, BLOCK_ROWS)):
            columns = list(zip(*(row for _, row in batch), strict=False))
            yield Block(self, [line for line, _ in batch], {name: columns[at] for name, at in places.items()})
        if not (self._first or self._rest):
            raise self.fault(0, "has no rows under its header; is it the right file?")
        try:
            self.spelling.check()
        except InputError as fault:
            raise self.fault(0, str(fault)) from None

    def _own_rows(self, rows: NumberedRows) -> NumberedRows:
        """The rows that hold data, up to a header that differs. Titles above a header are no data."""
        words: list[tuple[int, Row]] = []
        for line, row in chain(rows, [(0, ["0"])]):  # That row ends the last stretch of words.
            is_data = bool(row) and (row[0][:1].isdigit() or not (_is_comment(row) or is_words(row)))
            if is_data and line and not words:
                yield line, row
                continue
            if not is_data and len(words) < MAX_TITLE_LINES:
                words += [(line, row)] * any(row)
                continue
            if words and (found := later_header([each for _, each in words], self.header)):
                if line and ([*map(key, found.names)], found.units) != (self.keys, self.header.units):
                    self._rest = found._replace(line=words[found.line - 1][0]), chain([(line, row)], rows)
                    return
            elif words:
                yield from (each for each in words if not (is_spacer(each[1]) or _is_comment(each[1])))
            words = [] if is_data else [(line, row)]
            if line and is_data:
                yield line, row

    def _whole_rows(
        self, used: set[int], shortest: int, torn: Collection[int], kind: int | None
    ) -> NumberedRows:
        """The rows that do not break off, as wide as the header."""
        width, above = len(self.keys), deque[Row](maxlen=_HEAD)
        for line, row in self._rows:
            if len(row) in torn or (
                isinstance(row, _Unended) and _breaks_off(row, above, used, shortest, kind)
            ):
                self.torn.append(line)
                continue
            if len(row) != width:
                if len(row) < shortest:
                    raise self.fault(line, f"has {len(row)} of {width} cells; mend or remove it")
                if "".join(row[width:]).strip():
                    raise self.fault(
                        line,
                        f"has {len(row)} cells under a header of {width}; "
                        "with decimal commas, separate cells by semicolons",
                    )
                row = (row + [""] * width)[:width]
            above.append(row)
            yield line, row


def _is_comment(row: Row) -> bool:
    return row[0].lstrip().startswith("#") and not (len(row) > 1 and _SPREADSHEET_ERROR.fullmatch(row[0]))


def _breaks_off(row: Row, above: Collection[Row], used: set[int], shortest: int, kind: int | None) -> bool:
    """Whether a file was cut in its last row. If the cell before is short too, it was typed so."""
    if len(row) < shortest:
        return bool(above)
    alike = [each for each in above if len(each) >= len(row) and (kind is None or each[kind] == row[kind])]
    last, before = (
        place in used and is_cut(row[place], [each[place] for each in alike if each[place].strip()])
        for place in (len(row) - 1, len(row) - 2)
    )
    return last and not before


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
    rows = _split_lines(path, chain(head[header.skip :], lines), header, delimiter)
    return Table(str(path), (path.name,), header, rows)


def _sheet(path: Path, rows: Iterator[Row], wanted: Sequence[str], name: str | None) -> Table | None:
    """A sheet's rows never break off, and what stands beside its table is no part of it."""
    head = list(islice(rows, _HEAD))
    if not (header := find_in_rows(head, wanted)):
        return None
    width = len(header.names)
    body = ((row + [""] * width)[:width] for row in chain(head[header.skip :], rows))
    titles = (name, path.name) if name else (path.name,)
    return Table(
        f"{path}, sheet {name}" if name else str(path), titles, header, enumerate(body, header.skip + 1)
    )


def _lines(path: Path, file: TextIO) -> Iterator[str]:
    for count, line in enumerate(iter(lambda: file.readline(MAX_LINE + 1), ""), 1):
        if len(line) > MAX_LINE:
            raise InputError(f"{path}: line {count}: passes the limit of {MAX_LINE:,} characters; is it CSV?")
        yield line


def _split_lines(path: Path, lines: Iterable[str], header: Header, delimiter: str) -> NumberedRows:
    last = ""
    reader = csv.reader(((last := each) for each in lines), delimiter=delimiter, skipinitialspace=True)
    line = header.skip + 1
    try:
        for row in reader:
            start, line = line, header.skip + reader.line_num + 1
            if line - start > 1 and any(cell.count(delimiter) >= len(header.names) for cell in row):
                raise InputError(f"{path}: line {start}: a quote runs on over the next rows; close it")
            yield start, row if last.endswith("\n") else _Unended(row)
    except csv.Error as fault:
        raise InputError(f"{path}: line {line}: {fault}; look for a quote that is not closed") from None


def _no_header(path: Path) -> InputError:
    return InputError(
        f"{path}: no header with rows of numbers under it in the first {MAX_TITLE_LINES} lines; "
        "is it the right file?"
    )


def _listed(columns: Sequence[str]) -> str:
    return ",".join(columns if len(columns) < 9 else [*columns[:8], "…"])
