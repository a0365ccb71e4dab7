"""What a header says of each column, and which columns plainly hold a sensor's three axes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .headers import Header, key
from .units import is_sample_unit, is_time_scale, size, time_unit

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
_SLASHED = re.compile(r"\s(?:/|in)\s(\S+)$")
_INDEX = re.compile(r"\[([012])\]$")
_WORD = re.compile(r"[A-Z]+\d*(?![a-z])|[A-Z]?[a-zµμ°\ufffd]+\d*|\d+")
_AXES = "xyz"
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_PLACE = re.compile(r"\b(lat|lon|lng|alt|height|pos|ec[ei]|itr|gcr|gps|gnss|r?[xyz]$|r\b)")
_PLACE_UNITS = ("m", "km", "deg", "rad")

# PX4's fields. Its logs count microseconds, and do not say so.
_PX4_UNITS = {"gyro_rad": "rad/s", "accelerometer_m_s2": "m/s^2", "magnetometer_ga": "G"}

_TIME_WORDS = re.compile(r"\b(time(stamp)?|stamp|utc|elapsed)\b")

# For each quantity, the names that tell it: first the instrument's, then what it reads, then a letter.
_NAMES = {
    "rate": (r"gyr(o|os|oscope)?", r"(angular|rotation|ang) ?(vel|velocity|rate)|omega|rate", r"^[gw]"),
    "acceleration": (r"acc(el|elerometer)?", r"acceleration", r"^a"),
    "field": (r"mag(n|netometer)?|mtm|tam|compass", r"magnetic|magfield|b ?field", r"^[bm]"),
}
# Something other than a sample. Phones take gravity out of "linear" and "user" accelerations, and iOS
# writes "accelerometerAcceleration" with the opposite sign.
_NOT_A_SAMPLE = re.compile(
    r"\b(bias|offset|drift|ref|reference|model|igrf|est|estimated|target|cmd|command|error|err|std|sigma|"
    r"variance|covariance|wheels?|rw|user|free|world|earth|accelerometer acceleration|^linear|^lin|^b [aw])\b"
)

_SIGNS = {"p": 1.0, "pos": 1.0, "plus": 1.0, "+": 1.0} | dict.fromkeys(("m", "n", "neg", "minus", "-"), -1.0)
_SIGN = "|".join(map(re.escape, _SIGNS))
_FACE = re.compile(rf"(?:(?<![a-z])|(?=\+))(?:({_SIGN})_?([xyz])|([xyz])_?({_SIGN}))(?![a-z])")
_LIGHT = re.compile(r"\b(pd|(photo ?)?diode|photo|css|sun|solar|panels?|sp|light|lux|illuminance)\b")
_NO_LIGHT = re.compile(r"\b(temp\w*|t|volt\w*|v|valid|flag|status|angle|az\w*|el\w*|eclipse|total|id)\b")


@dataclass(frozen=True)
class Column:
    place: int  # from 0
    label: str  # its name if no other column has that, and else its number
    words: tuple[str, ...]  # of its name, in lower case, less the axis and the unit
    axis: int | None
    unit: str  # as it is written; empty if none is stated
    keys: tuple[str, ...]  # of its name, with and without the unit


Triple = tuple[Column, ...]


def columns_of(header: Header, cell_units: Sequence[str]) -> list[Column]:
    """A column whose header states no unit has that of its first cells."""
    columns = [_column(header, place) for place in range(len(header.names))]
    columns = [replace(each, unit=each.unit or unit) for each, unit in zip(columns, cell_units, strict=True)]
    if any(_INDEX.sub("", name) in _PX4_UNITS for name in header.names):
        return [replace(each, unit="us") if each.label == "timestamp" else each for each in columns]
    return columns


def _column(header: Header, place: int) -> Column:
    written = header.names[place]
    name, unit, axis = written.translate(_WIDE_BRACKETS), header.units[place].strip("-"), None
    if index := _INDEX.search(name):
        name, axis = name[: index.start()], int(index[1])
        unit = unit or _PX4_UNITS.get(name, "")
    elif (stated := _BRACKETS.search(name) or _SLASHED.search(name)) and stated[1].lower() not in tuple(
        _AXES
    ):
        name, unit = name[: stated.start()], stated[1].strip()
    words = [word.lower() for word in _WORD.findall(name)]
    if not unit:
        words, unit = _less_unit(words, shortest=1)
    if axis is None:
        words, axis = _less_axis(words)
    if not unit and axis is not None:
        words, unit = _less_unit(words, shortest=2)
    label = written if written and header.names.count(written) == 1 else f"column {place + 1}"
    return Column(
        place, label, tuple(words), axis, "" if is_time_scale(unit) else unit, (key(written), key(name))
    )


def _less_unit(words: list[str], shortest: int) -> tuple[list[str], str]:
    """Take a unit off the end of a name, as in mag_x_uT or time_ms."""
    for start in range(max(1, len(words) - 4), len(words)):
        unit = "_".join(words[start:])
        is_time = _TIME_WORDS.search(" ".join(words[:start])) or words[:start] == ["t"]
        is_place = unit in _PLACE_UNITS and _PLACE.search(" ".join(words[:start]))
        is_known = time_unit(unit) if is_time else is_sample_unit(unit) or is_place
        if len(unit) >= shortest and is_known:
            return words[:start], unit
    if len(words) == 1 and re.fullmatch(r"(milli|micro|nano)(s|seconds)|[mun]s|sec(ond)?s?", words[0]):
        return ["time"], words[0]  # such as "millis"
    return words, ""


def _less_axis(words: list[str]) -> tuple[list[str], int | None]:
    """Take the axis out of a name, as in gyro_x, gx or xgyro."""
    for index in reversed(range(len(words))):
        if words[index] in tuple(_AXES):
            rest = words[:index] + words[index + 1 :]
            return [word for word in rest if word != "axis"], _AXES.index(words[index])
    if words and words[-1][-1] in _AXES:
        return [*words[:-1], words[-1][:-1]], _AXES.index(words[-1][-1])
    if words and words[-1][0] in _AXES:
        return [*words[:-1], words[-1][1:]], _AXES.index(words[-1][0])
    return words, None


def named(columns: Sequence[Column], name: str) -> list[Column]:
    """The columns that a user may mean by a name: the closest kind of match that there is."""
    exact = [column for column in columns if column.label == name]
    whole = [column for column in columns if column.keys[0] == key(name)]
    bare = [column for column in columns if column.keys[1] == key(name)]
    own = _column(Header([name], [""], 0, 0), 0)
    in_other_unit = [
        each for each in columns if each.unit and (each.words, each.axis) == (own.words, own.axis)
    ]
    return exact or whole or bare or in_other_unit * bool(own.unit)


def triples(columns: Sequence[Column]) -> list[Triple]:
    """Each three columns whose names differ only in the axis, in the order x, y, z."""
    groups: dict[tuple[str, ...], list[Column]] = {}
    for column in columns:
        if column.axis is not None:
            groups.setdefault(column.words, []).append(column)
    ordered = (sorted(group, key=lambda column: column.axis or 0) for group in groups.values())
    return [tuple(group) for group in ordered if [column.axis for column in group] == [0, 1, 2]]


def title_words(title: str) -> tuple[str, ...]:
    """The words in the name of a file, a sheet or a sensor."""
    return tuple(word.lower() for word in _WORD.findall(re.sub(r"\.\w{3,4}$", "", title)))


def sensor_name(text: str) -> str:
    """A name from a log as the parameters can spell it: css-1 is css_1, and css+x is csspx."""
    name = re.sub(r"[^\x00-\x7f]", lambda match: f"u{ord(match[0]):x}", text.replace("+", "p"))
    name = re.sub(r"\W", "_", name)
    return name if name[:1].isalpha() else f"sensor_{name}".rstrip("_")


def plainness(words: Sequence[str], quantity: str) -> int:
    """How plainly some words name a sample of a rate, an acceleration or a field, from 0 to 3."""
    text = re.sub(r"\d", "", " ".join(words))
    if quantity not in _NAMES or _NOT_A_SAMPLE.search(text):
        return 0
    fits = [bool(re.search(rf"\b({names})\b", text)) for names in _NAMES[quantity]]
    return 3 - fits.index(True) if any(fits) else 0


def plainest(candidates: Sequence[Triple], quantity: str, title: str) -> list[Triple]:
    """The triples that most plainly hold a quantity. Bare x, y and z go by the table's title."""
    ranks = []
    for triple in candidates:
        rank = plainness(triple[0].words or title_words(title), quantity)
        fits = all(size(column.unit, quantity) for column in triple)
        of_another_kind = any(is_sample_unit(each.unit) and not size(each.unit, quantity) for each in triple)
        ranks.append(0 if of_another_kind or (rank == 1 and not fits) else rank)
    return [triple for triple, rank in zip(candidates, ranks, strict=True) if 0 < rank == max(ranks)]


def normal_of(label: str) -> list[float] | None:
    """That of a face which a name tells, as in pd_px, css_-y or I_z_neg."""
    if not (face := _FACE.search(label.lower())):
        return None
    sign, axis = face[1] or face[4], face[2] or face[3]
    return [_SIGNS[sign] if each == axis else 0.0 for each in "xyz"]


def is_light(column: Column) -> bool:
    """Whether a name is like that of a photodiode or of a panel's current, and not of a vector's axis."""
    text = re.sub(r"\d", "", " ".join(column.words))
    is_lone = column.axis is None or normal_of(column.label) is not None
    return (
        is_lone and bool(_LIGHT.search(text)) and not (_NO_LIGHT.search(text) or _NOT_A_SAMPLE.search(text))
    )
