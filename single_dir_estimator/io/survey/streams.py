"""The series of vectors in some logs, found with no parameters."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...parameters import Parameters
from ...parameters.logs import sensor_declarations
from ..commented_yaml import Entry
from ..tables.columns import Column, is_light, normal_of, title_words, triples
from ..tables.layout import Layout, Signed
from ..tables.logs import is_long, open_logs
from ..tables.long_logs import REFERENCE, VECTOR, long_blocks
from ..tables.reader import BLOCK_ROWS
from ..tables.times import TimeTooLarge
from ..tables.units import ratio
from ..tables.wide_logs import wide_rows

MOST_ROWS = 100_000  # of a table or a topic. The first ones tell enough.
POSITION = "orbit"  # the name of a stream of positions

_GEODETIC = (("lat", "latitude"), ("lon", "lng", "long", "longitude"), ("alt", "altitude", "height"))
_ANY = {"body.inertia": [1, 1, 1], "sensors": ["any"], "sensor.any.bound": 0.1}  # A Layout needs some.

Array = NDArray[np.float64]


@dataclass(eq=False)
class Stream:
    """One sensor's samples in order of time, less those that are zero, fill or not finite, or repeat a stamp.

    Attributes:
        label: its columns, its topic, or its name in a long log.
        words: of its name.
        times: in s.
        values: (n, 3), as they were written.
        address: the parameters that say where it is, by the last part of their names.
        unit: as its header states it; empty if it does not.
        name: the source's name, if the log or the user has fixed it.
        has_references: whether its samples bring their own.
        is_light: whether each is a photodiode's reading. That is then the first value, before a 1 and a 0.
    """

    label: str
    words: tuple[str, ...]
    times: Array
    values: Array
    address: dict[str, Any] = field(default_factory=dict)
    unit: str = ""
    name: str = ""
    has_references: bool = False
    is_light: bool = False

    def __post_init__(self) -> None:
        if self.is_light:
            self.values = self.values[:, :1] * [1.0, 0.0, 0.0] + [0.0, 1.0, 0.0]
        usable = (np.abs(self.values) < 1e30).all(axis=1)
        usable &= ~(
            (self.values == self.values[:, :1]).all(axis=1) & (np.abs(self.values[:, 0]) >= 99.0)
        )  # fill
        if self.values[usable].any():  # A gyro at rest may read nothing but zeros.
            usable &= self.values.any(axis=1)
        self.times, first = np.unique(self.times[usable], return_index=True)
        self.values = self.values[usable][first]

    def joined(self, other: "Stream") -> "Stream | None":
        """Both as one, if the other is the same sensor in a further file or part."""
        if (self.is_light or other.is_light) and self.label != other.label:
            return None
        is_alike = (self.words, self.name, self.address.get("file")) == (
            other.words,
            other.name,
            other.address.get("file"),
        )
        if not (
            is_alike and (self.unit or self.label == other.label) and (size := ratio(other.unit, self.unit))
        ):
            return None
        if self.times[0] < other.times[-1] and other.times[0] < self.times[-1]:
            return None
        times, values = np.append(self.times, other.times), np.vstack([self.values, size * other.values])
        return replace(self, times=times, values=values)

    @property
    def is_dead(self) -> bool:
        return len(self.times) > 10 and not np.ptp(self.values, axis=0).any()

    @property
    def period(self) -> float:
        return float(np.median(np.diff(self.times))) if len(self.times) > 1 else 0.0


@dataclass
class Survey:
    where: str
    streams: list[Stream] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)  # about the log's time
    has_time_unit: bool = True  # Else seconds were assumed.
    contents: list[str] = field(default_factory=list)  # all columns or topics, for a message
    idle: list[str] = field(default_factory=list)  # the columns that are in no stream
    warnings: list[str] = field(default_factory=list)


def survey_logs(paths: Sequence[Path], given: Mapping[str, Any]) -> Survey:
    """Times that are too large for seconds are read again, in the unit that their size suggests."""
    try:
        return _survey_logs(paths, given)
    except TimeTooLarge as fault:
        if "log.time_unit" in given:
            raise
        unit = fault.likely_unit
    survey = _survey_logs(paths, {**given, "log.time_unit": unit})
    survey.entries.append(Entry("log.time_unit", unit, "guess: from the size of the stamps"))
    return survey


def _survey_logs(paths: Sequence[Path], given: Mapping[str, Any]) -> Survey:
    survey = Survey(", ".join(path.name for path in paths))
    parameters = Parameters(_ANY | {key: value for key, value in given.items() if key.startswith("log.")})
    with ExitStack() as stack:
        layouts = open_logs(paths, parameters, stack, survey.warnings)
        parts = []
        for layout in (part for first in layouts for part in first.parts()):
            parts.append(layout)
            survey.contents.append(f"{layout.table.name}: {layout.listing()}")
            for stream in (
                _long(layout, given) if is_long(layout.table) else _wide(layout, given, survey.idle)
            ):
                _add(survey.streams, stream)
            survey.warnings += layout.remarks()
        survey.has_time_unit = any(layout.time.states_unit() for layout in parts)
        times = {_addresses([layout.time.main])[0] for layout in parts if not is_long(layout.table)}
    if len(times) == 1:
        survey.entries.append(Entry("log.time", times.pop(), "guess: by its name"))
    return survey


def _add(streams: list[Stream], stream: Stream) -> None:
    for place, earlier in enumerate(streams if len(stream.times) else ()):
        if both := earlier.joined(stream):
            streams[place] = both
            return
    streams += [stream] * bool(len(stream.times))


def _addresses(columns: Sequence[Column]) -> list[str] | list[int]:
    """Their names, unless a parameter cannot spell one. ROS takes no list that mixes names and numbers."""
    names = [column.label for column in columns]
    if all(name.isprintable() and not re.search(r"^column \d|^-|^\d+$|\ufffd", name) for name in names):
        return names
    return [column.place + 1 for column in columns]


def _long(layout: Layout, given: Mapping[str, Any]) -> Iterator[Stream]:
    blocks = list(islice(long_blocks(layout), MOST_ROWS // BLOCK_ROWS))
    names = np.concatenate([block.words("sensor") for block in blocks])
    times = np.concatenate([layout.time.read(block)[1] for block in blocks])
    values = np.concatenate([block.numbers(VECTOR + REFERENCE * (REFERENCE[0] in block)) for block in blocks])
    for name in dict.fromkeys(names.tolist()):
        rows = names == name
        referred = bool(np.isfinite(values[rows, 3:]).any())
        is_lone = not (referred or np.nan_to_num(values[rows, 1:3]).any())
        is_lone = is_lone and bool(normal_of(name) or f"sensor.{name}.normal" in given)
        yield Stream(name, title_words(name), times[rows], values[rows, :3], {}, "", name, referred, is_lone)


def _wide(layout: Layout, given: Mapping[str, Any], idle: list[str]) -> Iterator[Stream]:
    """The columns that the user has named, a latitude, longitude and height, and each x, y and z."""
    groups: list[tuple[str, Signed]] = []
    for key, names in given.items():
        if (
            key.endswith(".columns")
            and (signed := layout.resolve(_columns(key, names), key))
            and (len(signed) == 3 or (len(signed) == 1 and key.startswith("sensor.")))
        ):
            groups.append((key.split(".")[-2], signed))
    place = [[each for each in layout.columns if set(each.words) & set(names)][:1] for names in _GEODETIC]
    if all(place) and "orbit.columns" not in given:
        groups.append((POSITION, tuple((column, 1.0) for (column,) in place)))
    taken = {column for _, signed in groups for column, _ in signed}
    groups += [
        ("", ((each, 1.0),))
        for each in layout.columns
        if each not in {*taken, *layout.time.used}
        and (is_light(each) or f"sensor.{each.label}.normal" in given)
        and _is_number(layout.table.first_cells(each.place))
    ]
    taken = {column for _, signed in groups for column, _ in signed}
    groups += [
        ("", tuple((column, 1.0) for column in each))
        for each in triples(layout.columns)
        if not taken & set(each)
    ]
    used = {*layout.time.used, *(column for _, signed in groups for column, _ in signed)}
    idle += [
        each.label for each in layout.columns if each not in used and layout.table.first_cells(each.place)
    ]
    rows = wide_rows(layout, [[column for column, _ in signed] for _, signed in groups])
    blocks = list(islice(rows, MOST_ROWS // BLOCK_ROWS)) if groups else []
    title = layout.table.titles[0]
    for index, (name, signed) in enumerate(groups if blocks else ()):
        columns, signs = zip(*signed, strict=True)
        address: dict[str, Any] = {"columns": _addresses(columns)}
        label = ", ".join(column.label for column in columns)
        if not layout.alone and not columns[0].words:
            address["file"], label = title, f"{label} of {title}"
        times = np.concatenate([seconds for _, seconds, _ in blocks])
        values = np.concatenate([numbers[index] for _, _, numbers in blocks]) * signs
        words = title_words(name) or columns[0].words or title_words(title)
        if name == POSITION:  # Its angles are in degrees, and its unit is that of its lengths.
            values *= [ratio(each.unit or "deg", "deg") or 1.0 for each in columns]
        unit = columns[2 * (name == POSITION)].unit
        yield Stream(label, words, times, values, address, unit, name, is_light=len(columns) == 1)


def _is_number(cells: Sequence[str]) -> bool:
    return bool(cells) and all(re.fullmatch(r"[-+.,\deE ]+|nan", cell, re.IGNORECASE) for cell in cells)


def _columns(key: str, names: Any) -> Sequence[str | int]:
    return replace(sensor_declarations("any")[0], name=key, sizes=()).parse(names)
