"""The parameters of the orbit, and the checks of a TLE."""

import math
import re

from ..errors import missing_explained
from .checks import not_negative, positive
from .declaration import Declaration

_DAY = 86400.0
_LINE_LENGTH = 69
_LOWEST_PERIGEE = 100.0  # km

_DECIMAL = r" *[+-]?\d*\.\d+ *"
_EXPONENTIAL = r"[ +-][ \d]{4}\d[ +-]\d"
# The line, the first and last column counted from 1, the form, and the range.
_FIELDS = {
    "epoch's year": (1, 19, 20, r"\d\d", None),
    "epoch's day": (1, 21, 32, _DECIMAL, (1.0, 367.0)),
    "mean motion's rate": (1, 34, 43, _DECIMAL, None),
    "mean motion's second derivative": (1, 45, 52, _EXPONENTIAL, None),
    "drag term": (1, 54, 61, _EXPONENTIAL, None),
    "inclination": (2, 9, 16, _DECIMAL, (0.0, 180.0)),
    "ascending node": (2, 18, 25, _DECIMAL, (0.0, 360.0)),
    "eccentricity": (2, 27, 33, r" *\d+", None),
    "argument of perigee": (2, 35, 42, _DECIMAL, (0.0, 360.0)),
    "mean anomaly": (2, 44, 51, _DECIMAL, (0.0, 360.0)),
    "mean motion": (2, 53, 63, _DECIMAL, (0.05, 20.0)),
}


def checksum(line: str) -> int:
    """A TLE line's last digit: the sum of the other digits, with 1 for each minus sign, modulo 10."""
    return sum(int(c) if c.isdigit() else c == "-" for c in line[: _LINE_LENGTH - 1]) % 10


def _tle(texts: tuple[str, ...]) -> tuple[str, ...]:
    """The two lines, without the line that names the satellite."""
    lines = [line.strip() for text in texts for line in text.splitlines() if line.strip()]
    if len(lines) not in (2, 3):
        raise ValueError(f"give the two lines of one TLE, each in quotes, not {len(lines)}")
    lines = lines[-2:]
    if lines[0].startswith("2 ") and lines[1].startswith("1 "):
        raise ValueError("the TLE's lines are swapped; give the one that starts with 1 first")
    for number, line in enumerate(lines, 1):
        _check_line(number, line)
    if lines[0][2:7] != lines[1][2:7]:
        raise ValueError(f"the lines are of two satellites, {lines[0][2:7]} and {lines[1][2:7]}; give one's")
    _check_fields(lines)
    _check_orbit(lines)
    return tuple(lines)


def _check_line(number: int, line: str) -> None:
    if not line.startswith(f"{number} "):
        raise ValueError(f"line {number} of a TLE starts with '{number} '; copy both lines whole")
    if not line.isascii():
        raise ValueError(f"line {number} has a character that is not ASCII; copy it as plain text")
    if len(line) != _LINE_LENGTH:
        raise ValueError(
            f"line {number} has {len(line)} characters, not {_LINE_LENGTH}; copy it with all of its spaces"
        )
    if line[-1] != str(checksum(line)):
        raise ValueError(
            f"line {number} ends in the checksum {line[-1]}, but its digits give {checksum(line)}; "
            "copy it again"
        )


def _check_fields(lines: list[str]) -> None:
    for name, (number, first, last, form, limits) in _FIELDS.items():
        text = lines[number - 1][first - 1 : last]
        if not re.fullmatch(form, text):
            raise ValueError(
                f"the {name}, in columns {first} to {last} of line {number}, reads {text!r}; copy it again"
            )
        if limits and not limits[0] <= float(text) <= limits[1]:
            raise ValueError(f"the {name} is {float(text):g}; give one from {limits[0]:g} to {limits[1]:g}")


def _check_orbit(lines: list[str]) -> None:
    with missing_explained():
        from sgp4.api import SGP4_ERRORS, Satrec

    satellite = Satrec.twoline2rv(*lines)
    perigee = satellite.altp * satellite.radiusearthkm
    if perigee < _LOWEST_PERIGEE:
        raise ValueError(f"its perigee is at {perigee:.0f} km, so the orbit has decayed; give an earlier TLE")
    error, position, _ = satellite.sgp4(satellite.jdsatepoch, satellite.jdsatepochF)
    if error or not math.isfinite(sum(position)):
        cause = SGP4_ERRORS.get(error, "no position")
        raise ValueError(f"SGP4 cannot use its elements ({cause}); give another TLE")


def _position_bound(value: float) -> float:
    if not_negative(value) > 1e6:
        raise ValueError("give at most 1e6, in metres; a TLE that is farther off tells nothing of the field")
    return value


def _max_age(value: float) -> float:
    if positive(value) > 366.0 * _DAY:
        raise ValueError(f"give at most a year, {366.0 * _DAY:.0f} s")
    return value


# fmt: off
DECLARATIONS = (
    Declaration("orbit.tle", "names", None, "",
                "The two lines of a TLE. The world is then GCRS, and stamps are Unix UTC.", _tle),
    Declaration("orbit.position_bound", "number", 0.0, "m",
                "How far the satellite may be from where the TLE puts it.", _position_bound),
    Declaration("orbit.max_age", "number", 30.0 * _DAY, "s",
                "The TLE is stale for a stamp that is farther than this from its epoch.", _max_age),
)
# fmt: on
