"""Numbers and times, as spreadsheets and loggers spell them."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timezone
from decimal import Decimal

from ...errors import InputError

NANO = 10**9
MAX_SECONDS = 9e9  # Nanoseconds must fit 64 bits.

_MISSING = {"", "na", "n/a", "#n/a", "null", "none"}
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
_ISO = re.compile(
    r"(\d{4})[-/]?(\d\d)[-/]?(\d\d)[T ](\d\d):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?"
    r" ?(Z|UTC|([-+])([01]\d|2[0-3])(?::?([0-5]\d))?)?",
    re.IGNORECASE,
)


class Spelling:
    """What a file's cells have shown so far: their decimal marks and their kind of time."""

    def __init__(self) -> None:
        self._decimal: set[str] = set()
        self._doubtful: dict[str, str] = {}  # By mark, the first number in which it may group thousands.
        self._time_kind = ""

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

    def time(self, cell: str) -> tuple[int, float]:
        """Seconds or an ISO 8601 time, as whole nanoseconds and as float seconds."""
        if match := _ISO.fullmatch(cell.strip()):
            self.expect_times("ISO 8601 with a zone" if match[8] else "ISO 8601 without a zone")
            stamp = _iso_stamp(match)
            return stamp, stamp / NANO
        text = _plain(cell)
        try:
            seconds = float(text)
        except ValueError:
            seconds = math.nan
        if not math.isfinite(seconds):
            raise InputError(f"{cell[:40]!r} is not a time; write seconds, or 2027-01-15T08:00:00.25Z")
        if abs(seconds) >= MAX_SECONDS:
            raise InputError(f"{cell[:40]} is too large for seconds; convert milli- or nanoseconds first")
        self.expect_times("in seconds")
        return exact_stamp(text), seconds

    def expect_times(self, kind: str) -> None:
        if self._time_kind not in ("", kind):
            raise InputError(f"this time is {kind}, and earlier ones are {self._time_kind}; use one kind")
        self._time_kind = kind


def number(cell: str) -> float:
    """A number, or NaN for an empty cell."""
    text = _plain(cell)
    try:
        return math.nan if text.lower() in _MISSING else float(text)
    except ValueError:
        raise InputError(f"{cell[:40]!r} is not a number; write one such as -0.25, with no unit") from None


def _plain(cell: str) -> str:
    """A number's text as Python spells it."""
    text = _SPACED_THOUSANDS.sub("", cell.strip().translate(_SIGNS))
    for separator, form in _GROUPED.items():
        if form.fullmatch(text):
            text = text.replace(separator, "")
    return text.replace(",", ".")


def exact_stamp(seconds: str) -> int:
    """Nanoseconds from decimal text; a float would lose them near 1.8e9 s."""
    return round(Decimal(seconds).scaleb(9))


def _iso_stamp(match: re.Match[str]) -> int:
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    try:
        seconds = int(datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc).timestamp())
    except ValueError as fault:
        raise InputError(f"{match[0]!r} is not a time: {fault}") from None
    if abs(seconds) >= MAX_SECONDS:
        raise InputError(f"{match[0]!r} is too far from 1970; check its year")
    if match[9]:
        seconds -= int(f"{match[9]}1") * (3600 * int(match[10]) + 60 * int(match[11] or 0))
    return seconds * NANO + exact_stamp(f"0.{match[7] or 0}")


def format_time(time: float, origin: int) -> str:
    """Seconds since an origin as absolute seconds, to the nanosecond at least."""
    if not origin:
        return repr(time)
    stamp = origin * NANO + round(time * NANO)
    seconds, nanoseconds = divmod(abs(stamp), NANO)
    return f"{'-' if stamp < 0 else ''}{seconds}.{nanoseconds:09d}"
