"""Times as logs spell them: counts of some unit, dates, and times of day."""

import math
import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...parameters.logs import TIME_UNITS
from .cells import MAX_SECONDS, NANO, plain

UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
LEAST_DATE = 1e8  # s: 1973. A smaller stamp counts from something else.

_DAY = TIME_UNITS["d"]
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_CLOCK = r"(?P<hour>\d\d|\d(?=:)):?(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
_HALF = r"(?:\s?(?P<half>[AP])M)?"
_ZONE = r" ?(?P<zone>Z|UTC|GMT|(?P<sign>[-+])(?P<hours>[01]\d|2[0-3])(?::?(?P<minutes>[0-5]\d))?)?"
# Only dates that can be read in one way: 01/02/2027 is not among them.
_DATES = [
    re.compile(f"{form}{_CLOCK}{_HALF}{_ZONE}", re.IGNORECASE)
    for form in (
        r"(?P<year>\d{4})[-/.]?(?P<month>\d\d)[-/.]?(?P<day>\d\d)[T _]",
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)[T _]",
        r"(?P<year>\d{4})[-/:](?P<ordinal>\d{3})[T :/-]",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4}),? ",
        rf"(?P<day>\d\d?)[- ]{_MONTH}[- ](?P<year>\d{{4}}),? ",
        rf"{_MONTH} (?P<day>\d\d?),? (?P<year>\d{{4}}),? ",
    )
]
_TIME_OF_DAY = re.compile(r"(\d\d?):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")


class TimeTooLarge(InputError):
    """A count that is probably of a smaller unit."""

    likely_unit = "ns"


class Clock:
    """Reads the times of one column, which must all be of one kind.

    Args:
        unit: of a number: one of TIME_UNITS, or else what the header says, and numbers are then refused.
        epoch: the stamp from which a number or a time of day counts.
        date_format: for strptime, if the dates have none of the usual forms.
    """

    def __init__(self, unit: str = "s", epoch: int = 0, date_format: str | None = None) -> None:
        self._unit, self._epoch, self._format = unit, epoch, date_format
        self._kind = ""
        self._last_of_day: int | None = None

    def read(self, cell: str) -> tuple[int, float]:
        """A time as whole nanoseconds and as float seconds."""
        text = cell.strip()
        if self._format:
            stamp = self._formatted(text, self._format)
        elif match := _match_date(text):
            self._expect("a date with a zone" if match["zone"] else "a date without a zone")
            stamp = _date_stamp(match)
        elif match := _TIME_OF_DAY.fullmatch(text):
            stamp = self._time_of_day(match)
        else:
            return self._count(text)
        if abs(stamp) >= MAX_SECONDS * NANO:
            raise InputError(f"{text[:40]!r} is too far from 1970; check its year")
        return stamp, stamp / NANO

    def read_seconds(self, cells: Sequence[str], seconds: NDArray[np.float64]) -> NDArray[np.int64] | None:
        """The fast path: the stamps of cells that are these plain numbers, or None if they need `read`."""
        usual = (self._unit, self._epoch, self._format) == ("s", 0, None) and self._kind in ("", "a number")
        if not (usual and np.all(np.abs(seconds) < MAX_SECONDS)):
            return None
        self._expect("a number")
        return np.array([_nanoseconds(cell) for cell in cells], np.int64)

    def _count(self, cell: str) -> tuple[int, float]:
        text = plain(cell)
        try:
            count = float(text)
        except ValueError:
            count = math.nan
        if not math.isfinite(count):
            raise InputError(
                f"{cell[:40]!r} is not a time; write seconds or 2027-01-15T08:00:00.25Z, or set "
                "log.time_format, such as '%d/%m/%Y %H:%M:%S'"
            )
        if self._unit not in TIME_UNITS:
            raise InputError(f"its unit {self._unit!r} is unknown; set log.time_unit")
        self._expect("a number")
        stamp = self._epoch + _nanoseconds(text, self._unit)
        if abs(stamp) >= MAX_SECONDS * NANO:
            likely = "ms" if abs(count) < 1e13 else "us" if abs(count) < 1e16 else "ns"
            fault = TimeTooLarge(
                f"{cell[:40]} is too large for a time in {self._unit}; for milli-, micro- or nanoseconds set "
                f"log.time_unit, probably to {likely}"
            )
            fault.likely_unit = likely
            raise fault
        return stamp, count if (self._unit, self._epoch) == ("s", 0) else stamp / NANO

    def _time_of_day(self, match: re.Match[str]) -> int:
        """Each time falls on the day that puts it nearest to the one before, so a log may pass midnight."""
        self._expect("a time of day")
        stamp = (3600 * int(match[1]) + 60 * int(match[2])) * NANO + _nanoseconds(plain(match[3]))
        if self._last_of_day is not None:
            stamp += round((self._last_of_day - stamp) / _DAY) * _DAY
        self._last_of_day = stamp
        return self._epoch + stamp

    def _formatted(self, text: str, date_format: str) -> int:
        try:
            moment = datetime.strptime(text, date_format)
        except (ValueError, re.error):
            raise InputError(f"{text[:40]!r} does not fit log.time_format, which is {date_format}") from None
        since = moment.replace(tzinfo=moment.tzinfo or timezone.utc) - UNIX_EPOCH
        return since // timedelta(microseconds=1) * 1000

    def _expect(self, kind: str) -> None:
        if self._kind not in ("", kind):
            raise InputError(f"this time is {kind}, and an earlier one is {self._kind}; use one kind")
        self._kind = kind


def epoch_stamp(text: str | None) -> int:
    """The stamp of `log.epoch`, which may be a bare date."""
    if text is None:
        return 0
    if not (match := _match_date(text) or _match_date(f"{text} 00:00")):
        raise InputError(f"log.epoch is {text!r}: give a date and time, such as 2000-01-01T12:00:00Z")
    return _date_stamp(match)


def _match_date(text: str) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(text) for form in _DATES)), None)


def _date_stamp(match: re.Match[str]) -> int:
    parts = match.groupdict()
    year, hour, minute, second = (int(parts[name] or 0) for name in ("year", "hour", "minute", "second"))
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"].upper() == "P")
    try:
        if "ordinal" in parts:
            day = date(year, 1, 1) + timedelta(int(parts["ordinal"]) - 1)
            if day.year != year:
                raise ValueError("that year has no such day")
        else:
            month = (
                int(parts["month"]) if parts["month"].isdigit() else _MONTHS.index(parts["month"].lower()) + 1
            )
            day = date(year, month, int(parts["day"]))
        moment = datetime(year, day.month, day.day, hour, minute, second, tzinfo=timezone.utc)
    except (ValueError, OverflowError) as fault:
        raise InputError(f"{match[0]!r} is not a time: {fault}") from None
    seconds = int(moment.timestamp())
    if parts["sign"]:
        seconds -= int(f"{parts['sign']}1") * (3600 * int(parts["hours"]) + 60 * int(parts["minutes"] or 0))
    return seconds * NANO + _nanoseconds(f"0.{parts['fraction'] or 0}")


def _nanoseconds(count: str, unit: str = "s") -> int:
    """From decimal text; a float would lose them near 1.8e9 s."""
    return round(Decimal(count) * TIME_UNITS[unit])


def format_time(time: float, origin: int) -> str:
    """Seconds since an origin as absolute seconds, to the nanosecond at least."""
    if not origin:
        return repr(time)
    stamp = origin * NANO + round(time * NANO)
    seconds, nanoseconds = divmod(abs(stamp), NANO)
    return f"{'-' if stamp < 0 else ''}{seconds}.{nanoseconds:09d}"


def format_date(time: float, origin: int, digits: int = 0) -> str:
    """Seconds since a Unix origin in ISO 8601, in UTC, with so many decimals and no zone."""
    seconds, fraction = divmod(round(time * 10**digits), 10**digits)
    whole = f"{UNIX_EPOCH + timedelta(seconds=origin + seconds):%Y-%m-%dT%H:%M:%S}"
    return f"{whole}.{fraction:0{digits}d}" if digits else whole
