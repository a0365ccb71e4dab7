"""Units as headers spell them."""

import math
import re
import unicodedata

from ...parameters.logs import TIME_UNITS
from ...parameters.units import UNITS

_DEGREE, _GRAVITY = UNITS["deg/s"], UNITS["g"]

# By quantity: each unit's size in SI, under the spelling that `_squeezed` gives it.
_SIZES: dict[str, dict[str, float]] = {
    "rate": {
        **dict.fromkeys(("rads", "rads1", "radps"), 1.0),
        **dict.fromkeys(("degs", "degs1", "degps", "dps"), _DEGREE),
        **dict.fromkeys(("mdps", "mdegs"), _DEGREE / 1000.0),
        **{"mrads": 1e-3, "degh": _DEGREE / 3600.0, "rpm": math.pi / 30.0},
    },
    "acceleration": {**dict.fromkeys(("ms2", "mss", "mps2"), 1.0), "g": _GRAVITY, "mg": _GRAVITY / 1000.0},
    "field": {
        **{"t": 1.0, "mt": 1e-3, "ut": UNITS["uT"], "nt": UNITS["nT"]},
        **dict.fromkeys(("g", "ga", "gs"), UNITS["G"]),
        **dict.fromkeys(("mg", "mga", "mgs"), UNITS["mG"]),
    },
    "torque": {"nm": 1.0, "mnm": 1e-3, "unm": 1e-6},
    "momentum": {"nms": 1.0, "kgm2s": 1.0, "mnms": 1e-3, "unms": 1e-6},
    "dipole": {"am2": 1.0, "mam2": 1e-3},
}
_TIMES = {unit: unit for unit in TIME_UNITS} | {"mins": "min", "hours": "h", "day": "d", "days": "d"}
_SCALES = ("utc", "unix", "epoch", "unixtime")  # They stand in place of a unit, and leave it open.
_TIMES |= dict.fromkeys(_SCALES, "s")
_OTHERS = ("", "counts", "count", "lsb", "raw", "adc", "au", "deg", "rad", "degc", "k", "v", "mv", "m", "km")

# U+FFFD is what a legacy code page's °, ² and µ are read as.
_SPELLINGS = [
    (re.compile(pattern), short)
    for pattern, short in (
        (r"degrees?|°|\ufffd(?=[/c])|^o(?=/)", "deg"),
        (r"(?<=s)\ufffd|(?<=m)\ufffd|squared", "2"),
        (r"micro|μ|\ufffd", "u"),
        (r"radians?", "rad"),
        (r"seconds?|secs?", "s"),
        (r"minutes?", "min"),
        (r"met(er|re)s?|milli", "m"),
        (r"nano", "n"),
        (r"teslas?", "t"),
        (r"gauss", "g"),
        (r"per|[^a-z0-9]", ""),
    )
]


def _squeezed(unit: str) -> str:
    """One spelling for many: rad/s, "radians per sec" and rad_s are all rads."""
    text = unicodedata.normalize("NFKC", unit).lower()
    for pattern, short in _SPELLINGS:
        text = pattern.sub(short, text)
    return text


def size(unit: str, quantity: str) -> float | None:
    """A unit in SI; None if it is no unit of this quantity. The quantity tells g from gauss."""
    return _SIZES.get(quantity, {}).get(_squeezed(unit))


def time_unit(unit: str) -> str | None:
    """The name in TIME_UNITS of a header's unit; None if it is no unit of time."""
    return _TIMES.get(_squeezed(unit))


def is_time_scale(text: str) -> bool:
    return _squeezed(text) in _SCALES


def is_sample_unit(text: str) -> bool:
    squeezed = _squeezed(text)
    return any(squeezed in sizes for sizes in _SIZES.values())


def is_unit(text: str) -> bool:
    """Whether a cell could stand in a row of units."""
    bracketed = text.strip()[:1] in ("(", "[")
    return bracketed or is_sample_unit(text) or bool(time_unit(text)) or _squeezed(text) in _OTHERS
