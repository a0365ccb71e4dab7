"""Finding a table's header among the titles, comments and rows of its first lines."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from .cells import less_unit, plain
from .units import is_unit, time_unit

MAX_TITLE_LINES = 100

_DELIMITERS = ";\t|, "  # The comma is late, since it may be a decimal mark.
_VALUE = re.compile(r"[-+]?(\d+(\.\d+)?|\.\d+)([eE][-+]?\d+)?|nan|[-\w/.]*[ T]?[\d:]+:\d\d(\.\d+)?Z?", re.I)
_SECONDS = re.compile(r"time[(\[](s|sec|seconds|utc)[)\]]")
_TIME_NAME = re.compile(r"^(t$|time|utc|date)|(time|stamp|utc)$")
_FILLER = re.compile(
    r"[-=_:+*~ ]+|(u?int|float|double|[fiu](?=\d)|str|bool|date|time|varchar)(eger|ing|ean|time|stamp)?"
    r"\d*(_t)?([(\[].*)?|real|text|long|short|number|numeric|decimal|object",
    re.I,
)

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
                return _first_header([_split(each, delimiter) for each in lines], index), delimiter
    splits = {delimiter: [_split(line, delimiter) for line in lines] for delimiter in _DELIMITERS}
    delimiter = max(splits, key=lambda each: sum(map(_values, filter(_is_data, splits[each]))))
    header = _by_shape(splits[delimiter])
    return (header, delimiter) if header else None


def find_in_rows(rows: Sequence[Row], wanted: Sequence[str]) -> Header | None:
    named = (index for index, row in enumerate(rows[:MAX_TITLE_LINES]) if _has_all(row, wanted))
    index = next(named, None)
    return _by_shape(rows) if index is None else _first_header(rows, index)


def later_header(rows: Sequence[Row], header: Header) -> Header | None:
    """The header among some rows of words that interrupt a table. Rows count from 1 within them."""
    keys = set(map(key, header.names)) - {""}
    for index, row in reversed(list(enumerate(rows))):
        own, is_comment = [key(cell) for cell in row if cell.strip()], "".join(row).lstrip().startswith("#")
        shared = len(keys.intersection(own))
        is_like = shared > 2 if is_comment else len(own) > 2 and (shared or any(map(_TIME_NAME.search, own)))
        if (is_like or (keys and keys == set(own))) and not is_spacer(row):
            found = _header_at(rows, index)
            is_again = list(map(key, found.names)) == list(map(key, header.names))
            return found._replace(units=header.units) if is_again and not any(found.units) else found
    if not (units := [row for row in rows if _is_units(row)]):
        return None
    return _header_at([header.names, units[-1]], 0)


def is_words(row: Row) -> bool:
    """Whether a row has no number and no time."""
    return not any(map(_is_value, row)) or _is_units(row)


def is_spacer(row: Row) -> bool:
    """Whether a row is blank, or holds units, dashes or the names of types."""
    return is_blank(row) or _is_units(row) or all(_FILLER.fullmatch(cell.strip() or "-") for cell in row)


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
        if _filled(row) > least and _values(row) < 2 and not is_spacer(row)
    ]
    if headers:
        best = max(headers, key=lambda each: (_next_row(rows, each.skip) in data, _filled(each.names)))
        return _first_header(rows, best.line - 1)
    widths = [len(rows[index]) for index in data]
    blanks = [""] * max(widths)
    return Header(blanks, blanks, 0, data[widths.index(max(widths, key=widths.count))])


def _first_header(rows: Sequence[Row], index: int) -> Header:
    """The one in this row, unless a short log with a time and a vector stands above it."""
    for earlier, row in enumerate(rows[:index]):
        if _filled(row) > 3 and is_words(row) and any(_TIME_NAME.search(key(cell)) for cell in row):
            below = _next_row(rows, (header := _header_at(rows, earlier)).skip)
            if below is not None and below < index and _values(rows[below]) > 3:
                return header
    return _header_at(rows, index)


def _header_at(rows: Sequence[Row], index: int) -> Header:
    names, below = [name.strip() for name in rows[index]], _next_row(rows, index + 1)
    if below is None or not _is_units(rows[below]):
        return Header(names, [""] * len(names), index + 1, index + 1)
    units = [cell.strip().strip("#%[]() ") for cell in rows[below]] + [""] * len(names)
    return Header(names, units[: len(names)], index + 1, below + 1)


def _next_row(rows: Sequence[Row], start: int) -> int | None:
    """The first row from here on that is no spacer and no comment, or else has units."""
    for index, row in enumerate(rows[start:], start):
        if _is_units(row) or not (is_spacer(row) or row[0].lstrip().startswith("#")):
            return index
    return None


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _values(row: Row) -> int:
    """How many cells are numbers or times."""
    return sum(map(_is_value, row))


def _is_value(cell: str) -> bool:
    text, unit = less_unit(cell)
    return bool(_VALUE.fullmatch(plain(text if unit and is_unit(unit) else cell)))


def _is_data(row: Row) -> bool:
    return _values(row) >= 2 and not row[0].lstrip().startswith("#")


def _is_units(row: Row) -> bool:
    """Whether most of a row's words are units. A dash or a 1 may stand for none."""
    words = [cell for cell in row if cell.strip(" #%-1")]
    units = [word for word in words if is_unit(word)]
    enough = len(units) > 1 or any(map(time_unit, units)) or "-" in map(str.strip, row)
    return enough and 2 * len(units) > len(words) and not _values(words)
