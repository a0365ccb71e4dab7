"""Time scales and zones: what a header may say of them, and the way to UTC."""

import functools
import re
from bisect import bisect_right
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ...errors import InputError
from .cells import NANO

_AHEAD_OF_TAI = {"gps": -19 * NANO, "tai": 0, "tt": 32_184_000_000}
_SCALE_NAMES = {"gps": "gps", "gpst": "gps", "tai": "tai", "tt": "tt", "tdt": "tt"}
# In hours. CST, IST and BST are left out, since each names several zones.
_ZONE_NAMES = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"msk": 3, "sgt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
    **{"brt": -3, "edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
}
OFFSET = r"(?:UTC|GMT)? ?(?P<sign>[-+\u2212]) ?(?P<hours>2[0-3]|[01]?\d)(?::?(?P<minutes>[0-5]\d))?"
ZONE = rf"{OFFSET}|{'|'.join(_ZONE_NAMES)}"

_REGION = r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific)/[\w/-]+"
_UNKNOWN_ZONE = r"local|(?-i:[A-Z]{1,2}[SD]T)"
_STATED = re.compile(
    rf"(?<![a-z])(?:(?P<scale>{'|'.join(_SCALE_NAMES)})|(?P<zone>(?=UTC|GMT){OFFSET}|{_REGION}|"
    rf"{'|'.join(list(_ZONE_NAMES)[1:])})|(?P<unknown>{_UNKNOWN_ZONE}))(?![a-z])",
    re.IGNORECASE,
)


def less_stated(text: str) -> str:
    """Some text of a header, without the scales and zones that it names."""
    return _STATED.sub("", text)


def stated(text: str) -> tuple[str | None, tzinfo | None, bool]:
    """The scale and the zone that a header names, and whether it names a zone that cannot be known."""
    matches = list(_STATED.finditer(re.sub(r"(?<=[a-zA-Z])(?=[A-Z][a-z])|(?<=[a-z])(?=[A-Z])", " ", text)))
    scale, zone, unknown = (
        next(filter(None, (match[kind] for match in matches)), None) for kind in ("scale", "zone", "unknown")
    )
    if zone:  # "gps_time_utc" is a receiver's UTC.
        return "utc", zone_named(zone), False
    return _SCALE_NAMES[scale.lower()] if scale else None, None, bool(unknown)


@functools.lru_cache(maxsize=64)
def zone_named(name: str) -> tzinfo:
    """From an offset, an abbreviation or a name such as Europe/Berlin."""
    if name.lower() in _ZONE_NAMES:
        return timezone(timedelta(hours=_ZONE_NAMES[name.lower()]))
    if match := re.fullmatch(OFFSET, name.strip(), re.IGNORECASE):
        size = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
        return timezone(size if match["sign"] == "+" else -size)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"the zone {name[:40]!r} is unknown; write its offset, such as UTC+1") from None


def from_zone(stamp: int, zone: tzinfo) -> int:
    """UTC, from what a clock in that zone shows. Both are in ns since 1970."""
    offset = zone.utcoffset(datetime(1970, 1, 1) + timedelta(seconds=stamp // NANO))
    return stamp - (offset or timedelta()) // timedelta(seconds=1) * NANO


def from_scale(stamp: int, scale: str) -> tuple[int, bool]:
    """UTC, from what a clock of that scale shows; and whether a leap second has led into the next day."""
    starts, offsets, starts_in_tai = _leap_seconds()
    tai = stamp - _AHEAD_OF_TAI[scale]
    if not (count := bisect_right(starts_in_tai, tai)):  # Before 1972, it is no date.
        return stamp, False
    utc = tai - offsets[count - 1]
    return utc, count < len(starts) and utc >= starts[count]


def follows_leap_second(stamp: int) -> bool:
    return stamp in _leap_seconds()[0]


@functools.cache
def _leap_seconds() -> tuple[list[int], list[int], list[int]]:
    """In ns: from when TAI − UTC has each whole value, those values, and the same moments in TAI."""
    import erfa

    rows = [row for row in erfa.leap_seconds.get().tolist() if row[0] >= 1972]
    starts = [
        int(datetime(year, month, 1, tzinfo=timezone.utc).timestamp()) * NANO for year, month, _ in rows
    ]
    offsets = [round(offset) * NANO for *_, offset in rows]
    return starts, offsets, [start + offset for start, offset in zip(starts, offsets, strict=True)]
