"""Units as headers spell them."""

import functools
import math
import re
import unicodedata

from ...parameters.logs import TIME_UNITS
from ...parameters.units import UNITS
from .time_scales import less_stated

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
    "length": {"m": 1.0, "km": 1e3},
    "angle": {"deg": _DEGREE, "rad": 1.0},
}
_TIMES = {unit: unit for unit in TIME_UNITS} | {"mins": "min", "hours": "h", "day": "d", "days": "d"}
_TIMES |= {"hour": "h", "hr": "h", "jd": "d", "mjd": "d"}
_SCALES = ("unix", "epoch", "unixtime", "utcg")  # As UTC does, they leave the unit open.
_OTHERS = ("", "counts", "count", "lsb", "raw", "adc", "au", "degc", "k", "v", "mv", "a", "ma", "lx", "lux")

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


@functools.lru_cache(maxsize=1024)
def _squeezed(unit: str) -> str:
    """One spelling for many: rad/s, "radians per sec" and rad_s are all rads."""
    text = unicodedata.normalize("NFKC", unit).lower()
    for pattern, short in _SPELLINGS:
        text = pattern.sub(short, text)
    return text


def size(unit: str, quantity: str) -> float | None:
    """A unit in SI; None if it is no unit of this quantity. The quantity tells g from gauss."""
    return _SIZES.get(quantity, {}).get(_squeezed(unit))


def ratio(unit: str, other: str) -> float | None:
    """One unit in another; None if they are not of one kind."""
    if _squeezed(unit) == _squeezed(other):
        return 1.0
    both = ((size(unit, quantity), size(other, quantity)) for quantity in _SIZES)
    return next((own / theirs for own, theirs in both if own and theirs), None)


def time_unit(unit: str) -> str | None:
    """The name in TIME_UNITS of a header's unit; None if it is no unit of time."""
    return "s" if is_time_scale(unit) else _TIMES.get(_squeezed(less_stated(unit)))


def is_time_scale(text: str) -> bool:
    """Whether a text names a scale or a zone, and no unit."""
    rest = _squeezed(less_stated(text))
    return rest in _SCALES or (rest in ("", "time") and less_stated(text) != text)


def is_sample_unit(text: str) -> bool:
    squeezed = _squeezed(text)
    return any(squeezed in _SIZES[quantity] for quantity in _SIZES.keys() - {"length", "angle"})


def is_unit(text: str) -> bool:
    """Whether a cell could stand in a row of units."""
    known = any(size(text, quantity) for quantity in _SIZES) or _squeezed(text) in _OTHERS
    return known or bool(time_unit(text)) or text.strip()[:1] in ("(", "[")
