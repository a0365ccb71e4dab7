"""One set of SGP4's elements, from a TLE or from an OMM's fields. Each fault is a ValueError."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from ..errors import missing_explained

_LINE_LENGTH = 69
_LOWEST_PERIGEE = 100.0  # km
_UNIX_EPOCH = 2440587.5  # as a Julian date

_DECIMAL = r" *[+-]?\d*\.\d+ *"
_EXPONENTIAL = r"[ +-][ \d]{4}\d[ +-]\d"
# The line, the first and last column counted from 1, the form, the range, and the keyword in an OMM.
_FIELDS = {
    "epoch's year": (1, 19, 20, r"\d\d", None, ""),
    "epoch's day": (1, 21, 32, _DECIMAL, (1.0, 367.0), ""),
    "mean motion's rate": (1, 34, 43, _DECIMAL, None, ""),
    "mean motion's second derivative": (1, 45, 52, _EXPONENTIAL, None, ""),
    "drag term": (1, 54, 61, _EXPONENTIAL, None, "BSTAR"),
    "inclination": (2, 9, 16, _DECIMAL, (0.0, 180.0), "INCLINATION"),
    "ascending node": (2, 18, 25, _DECIMAL, (0.0, 360.0), "RA_OF_ASC_NODE"),
    "eccentricity": (2, 27, 33, r" *\d+", None, "ECCENTRICITY"),
    "argument of perigee": (2, 35, 42, _DECIMAL, (0.0, 360.0), "ARG_OF_PERICENTER"),
    "mean anomaly": (2, 44, 51, _DECIMAL, (0.0, 360.0), "MEAN_ANOMALY"),
    "mean motion": (2, 53, 63, _DECIMAL, (0.05, 20.0), "MEAN_MOTION"),
}
# What an OMM may say of itself, if SGP4 is to propagate it.
_CONVENTIONS = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "TLE"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
}
# sgp4's reader asks for these, and they do not move the satellite. It takes no number past 339999.
_IDLE = {
    **dict.fromkeys(("NORAD_CAT_ID", "EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH"), "0"),
    **{"MEAN_MOTION_DOT": "0", "MEAN_MOTION_DDOT": "0", "CLASSIFICATION_TYPE": "U", "OBJECT_ID": ""},
}
_EPOCH = re.compile(r"(\d{4}-(?:\d\d-\d\d|\d{3}))[T ](\d\d?:\d\d:\d\d)(?:[.,](\d+))? ?(?:Z|UTC|\+00:?00)?")
# What web pages and word processors put in place of the plain characters.
TYPOGRAPHY = str.maketrans("\u00a0\u2007\u202f\u2212\u2013", "   --", "\ufeff\u200b\x1a")


class ElementSet(NamedTuple):
    """The two `lines` of a TLE, or else the `fields` of an OMM. A text that is not known is empty."""

    lines: tuple[str, ...] = ()
    fields: tuple[tuple[str, str], ...] = ()
    name: str = ""
    number: str = ""  # in the catalog
    designator: str = ""  # such as 2025-123A

    def satellite(self) -> Any:
        """sgp4's record, which propagates the set."""
        with missing_explained():
            from sgp4 import api, omm

        if self.lines:
            return api.Satrec.twoline2rv(*self.lines)
        omm.initialize(satellite := api.Satrec(), _IDLE | dict(self.fields))
        return satellite

    def epoch(self) -> float:
        """As a Unix stamp."""
        satellite = self.satellite()
        return float((satellite.jdsatepoch - _UNIX_EPOCH + satellite.jdsatepochF) * 86400.0)


def checksum(line: str) -> int:
    """A TLE line's last digit: the sum of the other digits, with 1 for each minus sign, modulo 10."""
    return sum(int(c) if c.isdigit() else c == "-" for c in line[: _LINE_LENGTH - 1]) % 10


def catalog_number(text: str) -> str:
    """In plain digits. In a TLE a letter other than I and O stands for 10 to 33, so A0123 is 100123."""
    text = text.strip().removesuffix(".0")
    if re.fullmatch(r"[A-HJ-NP-Z]\d{4}", text):
        return f"{10 + 'ABCDEFGHJKLMNPQRSTUVWXYZ'.index(text[0])}{text[1:]}"
    return text.lstrip("0")


def from_tle(texts: Sequence[str]) -> ElementSet:
    """From two lines, with or without a name above them."""
    lines = [line.strip() for text in texts for line in text.translate(TYPOGRAPHY).splitlines()]
    if len(lines := list(filter(None, lines))) not in (2, 3):
        hint = "; a file of several goes in orbit.elements_file" * (len(lines) > 3)
        raise ValueError(f"give the two lines of one TLE, each in quotes, not {len(lines)}{hint}")
    name, lines = "".join(lines[:-2]).removeprefix("0 "), lines[-2:]
    if lines[0].startswith("2 ") and lines[1].startswith("1 "):
        raise ValueError("the TLE's lines are swapped; give the one that starts with 1 first")
    if all(len(line) == _LINE_LENGTH - 1 and line.isascii() for line in lines):  # One alone has lost a digit.
        lines = [f"{line}{checksum(line)}" for line in lines]
    for number, line in enumerate(lines, 1):
        _check_line(number, line)
    if lines[0][2:7] != lines[1][2:7]:
        raise ValueError(f"the lines are of two satellites, {lines[0][2:7]} and {lines[1][2:7]}; give one's")
    _check_type(lines[0][62])
    for what, (number, first, last, form, limits, _) in _FIELDS.items():
        if not re.fullmatch(form, text := lines[number - 1][first - 1 : last]):
            raise ValueError(
                f"the {what}, in columns {first} to {last} of line {number}, reads {text!r}; copy it again"
            )
        _check_range(what, text, limits)
    year, launch = lines[0][9:11], lines[0][11:17].strip()
    designator = f"{19 if year >= '57' else 20}{year}-{launch}" if year.isdecimal() and launch else ""
    return _usable(ElementSet(tuple(lines), (), name, catalog_number(lines[0][2:7]), designator))


def from_omm(given: Mapping[str, str]) -> ElementSet:
    """From the values of an Orbit Mean-Elements Message, by keyword."""
    for keyword, allowed in _CONVENTIONS.items():
        if (given.get(keyword) or allowed[0]).upper() not in allowed:
            raise ValueError(f"its {keyword} is {given[keyword][:40]!r}; give a set for {allowed[0]}")
    _check_type(given.get("EPHEMERIS_TYPE", ""))
    if not (epoch := _EPOCH.fullmatch(text := given.get("EPOCH", ""))):
        raise ValueError(f"its EPOCH is {text[:40]!r}; write one such as 2027-01-15T08:00:00.25")
    day = datetime.strptime(epoch[1], "%Y-%j" if len(epoch[1]) == 8 else "%Y-%m-%d")
    fields = {"EPOCH": f"{day:%Y-%m-%d}T{epoch[2]}.{(epoch[3] or '0')[:6]}"}
    for *_, limits, keyword in _FIELDS.values():
        if keyword:
            fields[keyword] = text = given.get(keyword, "").replace(",", ".")
            if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", text):
                raise ValueError(f"its {keyword} is {repr(text[:40]) if text else 'missing'}; give a number")
            _check_range(keyword, text, (0.0, 0.999) if keyword == "ECCENTRICITY" else limits)
    name, number = given.get("OBJECT_NAME", ""), catalog_number(given.get("NORAD_CAT_ID", ""))
    return _usable(ElementSet((), tuple(fields.items()), name, number, given.get("OBJECT_ID", "")))


def _check_line(number: int, line: str) -> None:
    if not line.startswith(f"{number} "):
        raise ValueError(f"line {number} of a TLE starts with '{number} '; copy both lines whole")
    if not line.isascii():
        raise ValueError(f"line {number} has a character that is not ASCII; copy it as plain text")
    if len(line) != _LINE_LENGTH:
        raise ValueError(
            f"line {number} has {len(line)} characters, not {_LINE_LENGTH}; "
            "copy it whole, with all of its spaces"
        )
    if line[-1] != str(checksum(line)):
        raise ValueError(
            f"line {number} ends in the checksum {line[-1]}, but its digits give {checksum(line)}; "
            "copy it again"
        )


def _check_type(ephemeris_type: str) -> None:
    """SGP4 would take another theory's elements, and be hundreds of km off in a day."""
    if ephemeris_type.strip().removesuffix(".0") not in ("", "0", "1", "2", "3"):
        theory = "SGP4-XP" if ephemeris_type == "4" else "another theory"
        raise ValueError(
            f"its ephemeris type {ephemeris_type[:9]} is for {theory}; give a set for SGP4, type 0"
        )


def _check_range(what: str, text: str, limits: tuple[float, float] | None) -> None:
    if limits and not limits[0] <= float(text) <= limits[1]:
        raise ValueError(f"the {what} is {float(text):g}; give one from {limits[0]:g} to {limits[1]:g}")


def _usable(elements: ElementSet) -> ElementSet:
    satellite = elements.satellite()
    perigee = satellite.altp * satellite.radiusearthkm
    if perigee < _LOWEST_PERIGEE:
        raise Decayed(f"its perigee is at {perigee:.0f} km, so the orbit has decayed; give an earlier set")
    error, position, _ = satellite.sgp4(satellite.jdsatepoch, satellite.jdsatepochF)
    if error or not math.isfinite(sum(position)):
        from sgp4.api import SGP4_ERRORS

        cause = SGP4_ERRORS.get(error, "no position")
        raise ValueError(f"SGP4 cannot use its elements ({cause}); give another set")
    return elements


class Decayed(ValueError):
    """A set from a satellite's last hours, with which its history may well end."""
