"""Times as logs spell them: counts of some unit, dates, and times of day."""

import math
import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta, timezone, tzinfo
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...parameters.logs import TIME_UNITS
from .cells import MAX_SECONDS, NANO, less_unit, plain
from .time_scales import ZONE, follows_leap_second, from_scale, from_zone, zone_named
from .units import time_unit

UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
LEAST_DATE = 1e8  # s: 1973. A smaller stamp counts from something else.

_DAY, _HOUR = TIME_UNITS["d"], TIME_UNITS["h"]
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_CLOCK = r"(?P<hour>\d\d|\d(?=:)):?(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
_HALF = r"(?:\s?(?P<half>[AP])M)?"
_ZONE = rf" ?(?P<zone>{ZONE})?"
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
_TIME_OF_DAY = re.compile(rf"(\d\d?):([0-5]\d):([0-5]\d(?:[.,]\d+)?){_HALF}{_ZONE}", re.IGNORECASE)
_SIXTY = re.compile(r"(?<=\d:\d\d:)60(?![\d:])")


class TimeTooLarge(InputError):
    """A count that is probably of a smaller unit."""

    likely_unit = "ns"


class Clock:
    """Reads the times of one column, which must all be of one kind.

    Args:
        unit: of a number: one of TIME_UNITS, or else what the header says, and numbers are then refused.
        epoch: the stamp from which a number or a time of day counts, in the same scale and zone.
        date_format: for strptime, if the dates have none of the usual forms.
        scale: utc, gps, tai or tt.
        zone: of the times that state none.

    Attributes:
        notes, warnings: on the times that have been read, each once.
    """

    def __init__(
        self,
        unit: str = "s",
        epoch: int = 0,
        date_format: str | None = None,
        scale: str = "utc",
        zone: tzinfo | None = None,
    ) -> None:
        self._unit, self._epoch, self._format, self._scale, self._zone = unit, epoch, date_format, scale, zone
        self._counts_seconds = (unit, epoch, date_format, scale, zone) == ("s", 0, None, "utc", None)
        self._kind, self._rises = "", 0  # how many more times of day have risen than fallen
        self._last_of_day: int | None = None
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def read(self, cell: str, added: int = 0) -> tuple[int, float]:
        """A time, with so many nanoseconds added, as whole nanoseconds and as float seconds in Unix time."""
        text, is_sixty = _SIXTY.subn("59", cell.strip())
        try:
            stamp, zone = self._as_shown(text)
        except InputError as fault:
            fault.args = (str(fault).replace(text[:40], cell.strip()[:40]),)
            raise
        if abs(stamp := stamp + added + is_sixty * NANO) >= MAX_SECONDS * NANO:
            raise InputError(f"{cell[:40]!r} is too far from 1970; check its year")
        if zone := zone or self._zone:
            stamp = from_zone(stamp, zone)
        is_leap = bool(is_sixty) and self._scale == "utc" and follows_leap_second(stamp - stamp % NANO)
        if is_sixty and not is_leap and stamp % NANO:  # A whole 60 has only been rounded up.
            raise InputError(f"{cell[:40]!r} is not a time: that minute had no leap second")
        if self._scale != "utc":
            stamp, is_leap = from_scale(stamp, self._scale)
        if is_leap:
            stamp -= stamp % NANO + 1000
            self.warnings = self.warnings or [
                f"Unix time has no place for the leap second at {cell.strip()[:40]}, so the body seems to "
                "jump there by a second's turn; for a bound that holds, cut the log there"
            ]
        return stamp, stamp / NANO

    def read_seconds(self, cells: Sequence[str], seconds: NDArray[np.float64]) -> NDArray[np.int64] | None:
        """The fast path: the stamps of cells that are these plain numbers, or None if they need `read`."""
        usual = self._counts_seconds and self._kind in ("", "a number")
        if not (usual and np.all(np.abs(seconds) < MAX_SECONDS)):
            return None
        self._expect("a number")
        return np.array([_nanoseconds(cell) for cell in cells], np.int64)

    def _as_shown(self, text: str) -> tuple[int, tzinfo | None]:
        """What the log's own clock shows, in ns since 1970, and the zone that the text states."""
        if self._format:
            return self._formatted(text, self._format)
        if text.replace(".", "").isdigit():
            return self._count(text), None
        if match := _match_date(text):
            self._expect("a date with a zone" if match["zone"] else "a date without a zone")
            stamp = _date_stamp(match)
        elif match := _TIME_OF_DAY.fullmatch(text):
            minutes = 60 * _hour(int(match[1]), match["half"]) + int(match[2])
            stamp = self._on_its_day(60 * minutes * NANO + _nanoseconds(plain(match[3])))
        else:
            return self._count(text), None
        return stamp, zone_named(match["zone"]) if match["zone"] else None

    def _count(self, cell: str) -> int:
        text, own_unit = less_unit(cell)
        text, unit = (plain(text), time_unit(own_unit)) if own_unit else (plain(cell), self._unit)
        try:
            count = float(text)
        except ValueError:
            count = math.nan
        if not (math.isfinite(count) and unit):
            raise InputError(
                f"{cell[:40]!r} is not a time; write seconds or 2027-01-15T08:00:00.25Z, or set "
                "log.time_format, such as '%d/%m/%Y %H:%M:%S'"
            )
        if unit not in TIME_UNITS:
            raise InputError(f"its unit {unit!r} is unknown; set log.time_unit")
        self._expect("a number")
        stamp = self._epoch + _nanoseconds(text, unit)
        if abs(stamp) >= MAX_SECONDS * NANO:
            likely = "ms" if abs(count) < 1e13 else "us" if abs(count) < 1e16 else "ns"
            fault = TimeTooLarge(
                f"{cell[:40]} is too large for a time in {unit}; for milli-, micro- or nanoseconds set "
                f"log.time_unit, probably to {likely}"
            )
            fault.likely_unit = likely
            raise fault
        return stamp

    def _on_its_day(self, stamp: int) -> int:
        """A time of day is the next after the one before, unless it goes back by less than an hour."""
        self._expect("a time of day")
        if self._last_of_day is not None and stamp < _DAY:
            sense = -1 if self._rises < 0 else 1  # A log may have its newest row first.
            step = sense * ((sense * (stamp - self._last_of_day) + _HOUR) % _DAY - _HOUR)
            if abs(step) > _HOUR and self._last_of_day + step != self._last_of_day // _DAY * _DAY + stamp:
                self.notes = ["where its time of day jumps by hours, a midnight is taken to lie between"]
            stamp = self._last_of_day + step
            self._rises += (step > 0) - (step < 0)
        self._last_of_day = stamp
        return self._epoch + stamp

    def _formatted(self, text: str, date_format: str) -> tuple[int, tzinfo | None]:
        """strptime takes a zone's name without its offset, and a date that is not given to be in 1900."""
        zone, form, rest = None, date_format, text
        if "%Z" in form and (names := re.findall(r"(?:UTC|GMT)[-+][\d:]+|[A-Za-z/_]{3,}|Z", text)):
            name = names[0 if form.startswith("%Z") else -1]
            zone, form, rest = zone_named(name), form.replace("%Z", ""), "".join(text.rsplit(name, 1))
        has_day, has_year = (re.search(f"%[{codes}]", form) for codes in ("djcxUWV", "YyGcx"))
        if has_day and not has_year:
            if not self._epoch:
                raise InputError("log.time_format has no year; set log.epoch to a date in that year")
            form, rest = f"%Y {form}", f"{format_date(0.0, self._epoch // NANO)[:4]} {rest}"
        try:
            moment = datetime.strptime(rest, form)
        except (ValueError, re.error):
            raise InputError(f"{text[:40]!r} does not fit log.time_format, which is {date_format}") from None
        stamp = (moment.replace(tzinfo=timezone.utc) - UNIX_EPOCH) // timedelta(microseconds=1) * 1000
        return stamp if has_day or has_year else self._on_its_day(stamp % _DAY), moment.tzinfo or zone

    def _expect(self, kind: str) -> None:
        if self._kind not in ("", kind):
            raise InputError(f"this time is {kind}, and an earlier one is {self._kind}; use one kind")
        self._kind = kind


def date_of(text: str | None, what: str) -> tuple[int, tzinfo | None]:
    """An epoch, which may be a bare date, as its clock shows it; and the zone that it states."""
    if text is None:
        return 0, None
    if not (match := _match_date(text) or _match_date(f"{text} 00:00")):
        raise InputError(f"{what} is {text!r}: give a date and time, such as 2000-01-01T12:00:00Z")
    return _date_stamp(match), zone_named(match["zone"]) if match["zone"] else None


def _hour(hour: int, half: str | None) -> int:
    return hour % 12 + 12 * (half.upper() == "P") if half else hour


def _match_date(text: str) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(text) for form in _DATES)), None)


def _date_stamp(match: re.Match[str]) -> int:
    parts = match.groupdict()
    year, hour, minute, second = (int(parts[name] or 0) for name in ("year", "hour", "minute", "second"))
    hour = _hour(hour, parts["half"])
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
    return int(moment.timestamp()) * NANO + _nanoseconds(f"0.{parts['fraction'] or 0}")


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
