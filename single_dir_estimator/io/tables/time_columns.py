"""Which columns of a log hold its time, and the clock that reads them."""

import math
import re
from collections.abc import Sequence
from datetime import timezone, tzinfo
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...parameters import Parameters
from ...parameters.logs import TIME_UNITS
from ...parameters.orbit import needs_dates
from ..notes import Note
from .blocks import Block
from .cells import MAX_SECONDS, NANO, plain
from .columns import Column, title_words
from .reader import Table
from .time_scales import stated
from .times import LEAST_DATE, Clock, date_of
from .units import time_unit

_NAMES = ("time", "timestamp", "datetime", "utc", "unixtime", "epoch", "stamp", "t")
_TIME = {"time", "timestamp", "stamp", "utc", "elapsed", "obt", "scet", "jd", "mjd", "julian", "tow", "sow"}
_ON_BOARD = {"obc", "obt", "onboard", "board", "sat", "satellite", "sc", "scet", "spacecraft", "header"}
_ON_GROUND = re.compile(r"rec(ei|ep|v).*|rx|rcv.*|ert|ground|gs|downl.*|arriv.*|ingest.*|server|db|created")
_WHOLE = {"s", "sec", "secs", "second", "seconds", "coarse"}
_TICKS = {"fine", "frac", "fraction", "sub", "subsec", "subsecs", "subsecond", "subseconds"}
_CALENDAR = [("year",), ("month",), ("day",), ("hour",), ("minute", "min"), ("second", "sec", "seconds")]

_DAY = TIME_UNITS["d"]
_JULIAN = {"mjd": -40587 * _DAY, "modified": -40587 * _DAY, "jd": -4881175 * _DAY // 2}
_JULIAN["julian"] = _JULIAN["jd"]
_GPS_EPOCH = "1980-01-06"
_LAST_GPS_COUNT = 1.6e9  # s: 2030, where IGRF ends. A greater count is from 1970.


class TimeColumns:
    """Reads the time of a table's rows, from one column or several.

    Args:
        chosen: the column that the parameters name, if they do.
        alone: if not, the parameters may be meant for another table, and yield to this one's header.

    Attributes:
        main: the column with the time, or with its whole seconds.
        used: that, and those with the date, the week or the fraction of a second.
    """

    def __init__(
        self, table: Table, columns: list[Column], chosen: Column, parameters: Parameters, alone: bool
    ) -> None:
        self._table, self._parameters, self._alone, self.main = table, parameters, alone, chosen
        self._notes: list[str] = []
        self._words, others = _words(table, chosen), [each for each in columns if each != chosen]
        calendar = _calendar(columns)
        self._date = [each for each in others if each.words == ("date",)][:1]
        self._date = calendar[:-1] if chosen in calendar[-1:] else self._date
        is_of_week = self._words & {"tow", "sow", "week", "gps"} and 0 <= _first(table, chosen) < 604800e3
        self._week = [each for each in others if is_of_week and "week" in _words(table, each)][:1]
        self._fraction = _fractions(table, chosen, others)[:1]
        self.used = [chosen, *self._date, *self._week, *self._fraction]
        self._clock = self._new_clock()
        rivals = [each.label for each in _candidates(table, columns) if each not in self.used]
        if parameters["log.time"] is None and rivals:
            self._notes.append(f"the time is {chosen.label}, and not {' or '.join(rivals)}; see log.time")
        elif parameters["log.time"] is None and any(map(_ON_GROUND.fullmatch, self._words)):
            self._notes.append(
                f"the time is {chosen.label}, which is right only if the samples arrive at once"
            )

    def read(self, block: Block) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """Whole nanoseconds and float seconds."""
        cells, added = None, None
        if self._date:
            cells = list(map(_joined, *(block.words(each.label) for each in (*self._date, self.main))))
        if self._week or self._fraction:
            parts = [self._nanoseconds(block, column) for column in (*self._week, *self._fraction)]
            added = list(map(sum, zip(*parts, strict=True)))
        return block.times(self.main.label, self._clock, cells, added)

    def remarks(self) -> list[str]:
        """What was chosen, and what is wrong with the times that have been read."""
        name = self._table.name
        notes = [Note(f"{name}: {note}") for note in (*self._notes, *self._clock.notes)]
        return [*notes, *(f"{name}: {warning}" for warning in self._clock.warnings)]

    def states_unit(self) -> bool:
        return bool(self.main.unit or self._words & set(_JULIAN)) or "log.time_unit" in self._parameters.given

    def expects_dates(self) -> bool:
        """Whether the name promises dates, and nothing says what a small number there would count."""
        dated = "".join(self.main.words) in ("utc", "date", "datetime")
        return dated and not self.states_unit() and self._parameters["log.epoch"] is None

    def _nanoseconds(self, block: Block, column: Column) -> list[int]:
        size, most = (7 * _DAY, MAX_SECONDS * NANO) if column in self._week else (self._tick(column), NANO)
        counts = block.numbers([column.label])[:, 0]
        for row in np.flatnonzero(~((counts >= 0.0) & (counts * float(size) <= most))).tolist():
            message = f"{counts[row]:g} cannot be added to {self.main.label}; mend it, or rename the column"
            raise block.fault(row, f"{column.label}: {message}")
        return [round(Fraction(count) * size) for count in counts.tolist()]

    def _tick(self, column: Column) -> Fraction:
        """The unit of the fraction's column, in ns."""
        if ticks := self._parameters["log.ticks_per_second"]:
            return NANO / Fraction(ticks)
        if unit := _small_unit(_words(self._table, column)):
            return Fraction(TIME_UNITS[unit])
        if 0.0 < max(_numbers(self._table, column), default=0.0) < 1.0:
            return Fraction(NANO)
        raise self._table.fault(
            0,
            f"{column.label} holds the fraction of {self.main.label}, in a unit that it does not state; "
            "set log.ticks_per_second, such as to 65536",
        )

    def _new_clock(self) -> Clock:
        parameters, label, count = self._parameters, self.main.label, _first(self._table, self.main)
        (scale, zone), epoch = self._scale_and_zone(), parameters["log.epoch"]
        written, _, since = self.main.unit.partition("since")
        unit = self._settled("log.time_unit", time_unit(written), written.strip())
        seconds = count * TIME_UNITS.get(unit, 0) / NANO
        if epoch is None and "j2000" in self._words:
            epoch = "2000-01-01T12:00:00"
        elif epoch is None and (match := re.search(r"\d{4}-[-\d:.T ]*\d", since)):
            epoch = match[0]
        if self._week or (epoch is None and scale == "gps" and LEAST_DATE < seconds < _LAST_GPS_COUNT):
            scale, epoch = scale or "gps", epoch or _GPS_EPOCH
        scale = self._settled("log.time_scale", scale, (scale or "").upper())
        start, own_zone = date_of(epoch, "log.epoch" if parameters["log.epoch"] else f"the epoch of {label}")
        if julian := [_JULIAN[word] for word in _JULIAN if word in self._words and epoch is None]:
            start, unit = julian[0], unit if written or "log.time_unit" in parameters.given else "d"
        if is_count := not math.isnan(count):  # A count is in no zone, but its epoch may be.
            zone = own_zone or (zone if epoch else None)
        elif not self._date and re.match(r"\d\d?:", "".join(self._table.first_cells(self.main.place)[:1])):
            zone = zone or own_zone  # A time of day is in that of its epoch.
        if scale != parameters["log.time_scale"] or epoch != parameters["log.epoch"]:
            origin = f", counted from {epoch or 1970}" * (is_count and not julian)
            self._notes.append(f"{label} is read as {scale.upper()}{origin}")
        elif zone not in (None, timezone.utc, own_zone):
            self._notes.append(f"{label} is read in the zone {zone}")
        return Clock(unit, start, parameters["log.time_format"], scale, zone)

    def _scale_and_zone(self) -> tuple[str | None, tzinfo | None]:
        """As the header states them. A zone that is not known matters only where the true date does."""
        header, place = self._table.header, self.main.place
        try:
            scale, zone, is_unknown = stated(f"{header.names[place]} {header.units[place]}")
        except InputError as fault:
            raise self._table.fault(0, f"{self.main.label}: {fault}") from None
        if "log.time_scale" in self._parameters.given and not re.search(r"[(\[]", header.names[place]):
            scale = stated(header.units[place])[0]  # A name such as gps_time may only tell the source.
        lacks_zone = re.search(
            r"(^|[ T])\d+:[\d:.,]+( ?[AP]M)?$", "".join(self._table.first_cells(place)[:1])
        )
        if is_unknown and lacks_zone and needs_dates(self._parameters):
            mend = "write its offset in the header, as in Time (UTC+1)"
            raise self._table.fault(0, f"the zone of {self.main.label} is unknown; {mend}")
        return scale, zone

    def _settled(self, key: str, known: str | None, written: str) -> str:
        """What the header states, which is `known` if it is understood, or else what the parameter says."""
        declared = self._parameters[key]
        if key not in self._parameters.given:
            return known or written or declared
        if known not in (None, declared) and self._alone:
            raise self._table.fault(
                0, f"{self.main.label} is in {written}, but {key} is {declared}; remove that"
            )
        return known or declared


def time_column(table: Table, columns: list[Column]) -> Column | None:
    """The satellite's own dates if the names tell them, and else the column most plainly named a time."""
    ranked = _candidates(table, columns) + _calendar(columns)[-1:]
    ranked += [each for each in columns if each.words == ("date",)]
    own = [each for each in ranked if _words(table, each) & _ON_BOARD and _has_dates(table, each)]
    return next(iter(own + ranked), None)


def _candidates(table: Table, columns: list[Column]) -> list[Column]:
    """The columns that could each give the time, the plainest first and times of reception last."""
    words = {each: _words(table, each) for each in columns}
    found = [each for each in columns if each.keys[0] == "time"]
    found += [each for name in _NAMES for each in columns if name in ("".join(each.words), each.keys[1])]
    found += [each for each in columns if words[each] & _TIME or _fractions(table, each, columns)]
    found += [each for each in columns if "gps" in words[each] and {"gps"} < words[each] <= {"gps", *_WHOLE}]
    parts = {part for each in found for part in _fractions(table, each, columns)}
    whole = [each for each in dict.fromkeys(found) if each not in parts]
    return sorted(whole, key=lambda each: any(map(_ON_GROUND.fullmatch, words[each])))


def _fractions(table: Table, whole: Column, columns: Sequence[Column]) -> list[Column]:
    """The columns whose names and first cells say that they hold the fraction of another's seconds."""
    words, idle = _words(table, whole), _WHOLE | {"time", "stamp", "timestamp"}
    if _small_unit(words) or words & _TICKS or not (words & (_WHOLE | _TIME) or words == {"t"}):
        return []
    if "coarse" in words and words - idle and not words & _TIME:  # It is a sun sensor.
        return []
    if any(re.search(r"\d[.,]0*[1-9]\d*\D*$", cell) for cell in table.first_cells(whole.place)):
        return []
    found = []
    for column in columns:
        own = _words(table, column)
        unit, stem = _small_unit(own), {word for word in own - idle - _TICKS if not _small_unit({word})}
        if ((unit or own & _TICKS) and stem == words - idle) or (unit and not stem and words & _TIME):
            counts = _numbers(table, column)
            if counts and (not unit or max(counts) * TIME_UNITS[unit] < NANO):
                found.append(column)
    return found


def _calendar(columns: Sequence[Column]) -> list[Column]:
    """The columns of the year, month, day, hour, minute and second, if there are all six."""
    found = [[each for each in columns if each.keys[0] in names][:1] for names in _CALENDAR]
    return [column for (column,) in found] if all(found) else []


def _joined(*cells: str) -> str:
    """A date and a time of day as one text. A workbook gives a bare date as its midnight."""
    if len(cells) == len(_CALENDAR):
        *fields, second = (cell.removesuffix(".0") for cell in cells)
        return "{}-{}-{} {}:{:0>2}:".format(*fields) + re.sub(r"^\d(?!\d)", r"0\g<0>", second)
    day, time = cells
    return f"{day.removesuffix('T00:00:00')} {time}" if re.match(r"\d\d?:", time) else time


def _words(table: Table, column: Column) -> set[str]:
    """Of the name and the unit together."""
    return set(title_words(f"{table.header.names[column.place]} {table.header.units[column.place]} "))


def _small_unit(words: set[str]) -> str | None:
    return next((unit for unit in map(time_unit, sorted(words)) if unit in ("ms", "us", "ns")), None)


def _numbers(table: Table, column: Column) -> list[float]:
    """Those among the column's first cells."""
    cells = map(plain, table.first_cells(column.place))
    return [float(cell) for cell in cells if re.fullmatch(r"[-+]?\d+\.?\d*([eE][-+]?\d+)?", cell)]


def _has_dates(table: Table, column: Column) -> bool:
    """As text, or as Unix times of this century in some unit."""
    count = _first(table, column)
    return math.isnan(count) or any(9e8 < count / size < 4e9 for size in (1.0, 1e3, 1e6, 1e9))


def _first(table: Table, column: Column) -> float:
    """The column's usual number in the first rows; NaN if it holds dates."""
    return float(np.median(_numbers(table, column) or [math.nan]))
