"""Numbers, as spreadsheets and loggers spell them."""

import math
import re
from collections.abc import Sequence

from ...errors import InputError

NANO = 10**9
MAX_SECONDS = 9e9  # Nanoseconds must fit 64 bits.

MISSING = {"", "na", "nan", "nat", "n/a", "#n/a", "null", "none"}
_SIGNS = str.maketrans("\u2212\u2013", "--")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f](?=\d{3}(?!\d))")
_GROUPED = {",": re.compile(r"[-+]?\d{1,3}(,\d{3})+\.\d*"), ".": re.compile(r"[-+]?\d{1,3}(\.\d{3})+,\d*")}
_PERHAPS_THOUSANDS = {
    mark: re.compile(rf"(?<![\d.,:])([1-9]\d?\d?[{mark}]\d{{3}}) *$", re.M) for mark in ".,"
}
_SURELY_DECIMAL = {
    mark: re.compile(
        rf"((?<![\d.,])0|\d{{4}}|[.,]\d{{3}})[{mark}]\d+ *$|[{mark}](\d\d?|\d{{4,}}|\d*[eE]\S+) *$", re.M
    )
    for mark in ".,"
}
_NUMBER = r"[-+\u2212]?[\d.,]*\d(?:[eE][-+]?\d+)?"
_WITH_UNIT = re.compile(rf"\s*({_NUMBER})\s*((?![eE][-+]?\d*\s*$)[a-zA-Zµμ°\ufffd].*?)\s*")
_EXPONENT = re.compile(r"\d[eE][-+]?(\d+)")
_LEAST_COMPARED = 5


class Spelling:
    """What a file's cells have shown so far of their decimal marks."""

    def __init__(self) -> None:
        self._decimal: set[str] = set()
        self._doubtful: dict[str, str] = {}  # By mark, the first number in which it may group thousands.

    def observe(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        """Note the marks in some cells of one column."""
        text = "\n".join(cells)
        for mark in ".,":
            if mark not in text:
                continue
            if mark not in self._decimal and _SURELY_DECIMAL[mark].search(text):
                self._decimal.add(mark)
            if mark not in self._doubtful and (match := _PERHAPS_THOUSANDS[mark].search(text)):
                row = next(row for row, cell in enumerate(cells) if match[1] in cell)
                self._doubtful[mark] = f"line {lines[row]}: the {mark!r} in {match[1]}"

    def check(self) -> None:
        """Refuse a file that leaves open whether 1,234 or 1.234 is a thousand or so, or one and a bit."""
        marks = self._decimal | set(self._doubtful)
        for mark, place in self._doubtful.items():
            if len(marks) > 1 or (mark == "," and not self._decimal):
                raise InputError(
                    f"{place} may be a decimal mark or group thousands; "
                    "use decimal points throughout, and no thousands separators"
                )


def number(cell: str) -> float:
    """A number, or NaN for an empty cell."""
    text = plain(cell)
    try:
        return math.nan if text.lower() in MISSING else float(text)
    except ValueError:
        raise InputError(f"{cell[:40]!r} is not a number; write one such as -0.25") from None


def less_unit(cell: str) -> tuple[str, str]:
    """A cell's number and the words after it; or the whole cell and nothing."""
    match = _WITH_UNIT.fullmatch(cell)
    return (match[1], match[2]) if match else (cell, "")


def is_cut(cell: str, earlier: Sequence[str]) -> bool:
    """Whether a number has plainly fewer digits than all those above it, or has lost their exponent."""
    if len(earlier) < _LEAST_COMPARED or not cell.strip():
        return False
    if all(exponents := [_EXPONENT.search(each) for each in earlier]):
        last = _EXPONENT.search(cell)
        return not last or len(last[1]) < min(len(each[1]) for each in exponents if each)
    has_marks = all(re.search("[.,]", each) for each in earlier)
    own, *usual = (
        len(re.sub(r"^[^.,]*" if has_marks else r"\D", "", each.strip())) for each in (cell, *earlier)
    )
    return own < sorted(usual)[len(usual) // 8 * has_marks] - (len(set(usual)) > 1)


def plain(cell: str) -> str:
    """A number's text as Python spells it."""
    text = _SPACED_THOUSANDS.sub("", cell.strip().translate(_SIGNS))
    for separator, form in _GROUPED.items():
        if form.fullmatch(text):
            text = text.replace(separator, "")
    return text.replace(",", ".")
