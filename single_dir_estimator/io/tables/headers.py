"""Finding a table's header among the titles, comments and rows of its first lines."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from .cells import plain
from .units import is_unit, time_unit

MAX_TITLE_LINES = 100

_DELIMITERS = ";\t|, "  # The comma is late, since it may be a decimal mark.
_VALUE = re.compile(r"[-+]?(\d+(\.\d+)?|\.\d+)([eE][-+]?\d+)?|nan|[-\w/.]*[ T]?[\d:]+:\d\d(\.\d+)?Z?", re.I)
_SECONDS = re.compile(r"time[(\[](s|sec|seconds|utc)[)\]]")

Row = list[str]


class Header(NamedTuple):
    names: Row  # all empty if the table has no header
    units: Row  # as long as the names
    line: int  # from 1; 0 if the table has no header
    skip: int  # how many lines come before the rows


def key(name: str) -> str:
    """A column's name without its case, spaces and underscores."""
    squeezed = re.sub(r"[\s_\-\ufeff\u200b]", "", name).lower().lstrip("#%")
    return "time" if _SECONDS.fullmatch(squeezed) else squeezed


def _split(line: str, delimiter: str) -> Row:
    with suppress(csv.Error):
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return []


def find_in_text(lines: Sequence[str], wanted: Sequence[str]) -> tuple[Header, str] | None:
    """The header and the delimiter: of a line that has all the wanted names, or else by the table's shape."""
    for index, line in enumerate(lines[:MAX_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            if _has_all(_split(line, delimiter), wanted) and not (delimiter == " " and "," in line):
                return _header_at([_split(each, delimiter) for each in lines], index), delimiter
    splits = {delimiter: [_split(line, delimiter) for line in lines] for delimiter in _DELIMITERS}
    delimiter = max(splits, key=lambda each: sum(map(_values, filter(_is_data, splits[each]))))
    header = _by_shape(splits[delimiter])
    return (header, delimiter) if header else None


def find_in_rows(rows: Sequence[Row], wanted: Sequence[str]) -> Header | None:
    named = (index for index, row in enumerate(rows[:MAX_TITLE_LINES]) if _has_all(row, wanted))
    index = next(named, None)
    return _by_shape(rows) if index is None else _header_at(rows, index)


def is_blank(row: Row) -> bool:
    return not "".join(row).strip(" \t\x1a\x00\xa0")


def _has_all(row: Row, wanted: Sequence[str]) -> bool:
    return set(map(key, wanted)) <= set(map(key, row))


def _by_shape(rows: Sequence[Row]) -> Header | None:
    """The fullest row of words above the numbers, best right above them. With none, there is no header."""
    data = [index for index, row in enumerate(rows) if _is_data(row)]
    if not data:
        return None
    least = max(1, max(_filled(rows[index]) for index in data) // 2)
    headers = [
        _header_at(rows, index)
        for index, row in enumerate(rows[: min(data[-1], MAX_TITLE_LINES)])
        if _filled(row) > least and _values(row) < 2 and not _is_units(row)
    ]
    if headers:
        return max(headers, key=lambda each: (_next_row(rows, each.skip) in data, _filled(each.names)))
    widths = [len(rows[index]) for index in data]
    blanks = [""] * max(widths)
    return Header(blanks, blanks, 0, data[widths.index(max(widths, key=widths.count))])


def _header_at(rows: Sequence[Row], index: int) -> Header:
    names, below = [name.strip() for name in rows[index]], _next_row(rows, index + 1)
    if below is None or not _is_units(rows[below]):
        return Header(names, [""] * len(names), index + 1, index + 1)
    units = [cell.strip().strip("#%[]() ") for cell in rows[below]] + [""] * len(names)
    return Header(names, units[: len(names)], index + 1, below + 1)


def _next_row(rows: Sequence[Row], start: int) -> int | None:
    """The first row from here on that is neither blank nor a comment. Units may be written as a comment."""
    for index, row in enumerate(rows[start:], start):
        if not is_blank(row) and (not row[0].lstrip().startswith("#") or _is_units(row)):
            return index
    return None


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _values(row: Row) -> int:
    """How many cells are numbers or times."""
    return sum(bool(_VALUE.fullmatch(plain(cell))) for cell in row)


def _is_data(row: Row) -> bool:
    return _values(row) >= 2 and not row[0].lstrip().startswith("#")


def _is_units(row: Row) -> bool:
    """Whether most of a row's words are units. A dash or a 1 may stand for none."""
    words = [cell for cell in row if cell.strip(" #%-1")]
    units = [word for word in words if is_unit(word)]
    enough = len(units) > 1 or any(map(time_unit, units))
    return enough and 2 * len(units) > len(words) and not _values(words)
