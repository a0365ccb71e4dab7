"""Numbers and times, as spreadsheets and loggers spell them."""

import math
import re
from datetime import datetime, timezone
from decimal import Decimal

from ..errors import InputError

NANO = 10**9
MAX_SECONDS = 9e9  # Nanoseconds must fit 64 bits.

_MISSING = {"", "na", "n/a", "#n/a", "null", "none"}
_SIGNS = str.maketrans("\u2212\u2013", "--")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f](?=\d{3}(?!\d))")
_GROUPED = {".": re.compile(r"[-+]?\d{1,3}(,\d{3})+\.\d*"), ",": re.compile(r"[-+]?\d{1,3}(\.\d{3})+,\d*")}
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_ISO = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)[T ](\d\d):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?"
    r" ?(Z|UTC|([-+])([01]\d|2[0-3])(?::?([0-5]\d))?)?",
    re.IGNORECASE,
)


class Spelling:
    """Reads one file's cells, and holds the file to one decimal mark and one kind of time."""

    def __init__(self) -> None:
        self.mark = ""
        self.doubt = ""  # The first number whose comma may group thousands, until another settles it.
        self._time_kind = ""

    def number(self, cell: str, line: int) -> float:
        """A number, or NaN for an empty cell."""
        text = self._plain(cell, line)
        try:
            return math.nan if text.lower() in _MISSING else float(text)
        except ValueError:
            raise InputError(
                f"{cell[:40]!r} is not a number; write one such as -0.25, with no unit"
            ) from None

    def time(self, cell: str, line: int) -> tuple[int, float]:
        """Seconds or an ISO 8601 time, as whole nanoseconds and as float seconds."""
        if match := _ISO.fullmatch(cell.strip()):
            self.expect_times("ISO 8601 with a zone" if match[8] else "ISO 8601 without a zone")
            stamp = _iso_stamp(match)
            return stamp, stamp / NANO
        text = self._plain(cell, line)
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

    def _plain(self, cell: str, line: int) -> str:
        """A number's text as Python spells it."""
        text = _SPACED_THOUSANDS.sub("", cell.strip().translate(_SIGNS))
        if "," in text and "." in text:
            mark = next((mark for mark, form in _GROUPED.items() if form.fullmatch(text)), "")
            if not mark:
                return text
            text = text.replace("," if mark == "." else ".", "")
            self.doubt = ""
        elif text.count(",") + text.count(".") == 1:
            mark = "," if "," in text else "."
            if mark == "," and not _THOUSANDS_OR_DECIMAL.fullmatch(text):
                self.doubt = ""
            elif mark == "," and not self.mark:
                self.doubt = f"line {line}: the comma in {text} may be a decimal mark or group thousands"
        else:
            return text
        if self.mark not in ("", mark):
            raise InputError(
                f"{cell[:40]!r} has {mark!r} where earlier numbers have {self.mark!r} as the decimal mark; "
                "use one mark, and no thousands separators"
            )
        self.mark = mark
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
