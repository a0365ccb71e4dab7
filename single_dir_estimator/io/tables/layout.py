"""Which columns of which logs hold the time and each input, and in what units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import combinations

from ...errors import InputError
from ...parameters import Parameters
from .columns import Column, columns_of, named, plainest, plainness, time_column, title_words, triples
from .reader import Table
from .sources import Source
from .times import Clock, epoch_stamp
from .units import is_sample_unit, size, time_unit

_MOST_LISTED = 40

Signed = tuple[tuple[Column, float], ...]  # Columns, each with 1 or -1.


@dataclass(frozen=True)
class Feed:
    """One source's columns in one table. The factors bring them to the unit that the Estimator expects."""

    source: Source
    columns: tuple[Column, ...]
    factors: tuple[float, ...]
    reference_columns: tuple[Column, ...] = ()
    reference_factors: tuple[float, ...] = ()


class Layout:
    """One table's columns, as the parameters and the header explain them."""

    def __init__(self, table: Table, parameters: Parameters) -> None:
        self.table, self._parameters = table, parameters
        self.columns = columns_of(table.header)

    def fault(self, message: str) -> InputError:
        return InputError(f"{self.table.name}: {message}; {self.listing()}")

    def listing(self) -> str:
        if not self.table.header.line:
            return f"it has no header, and {len(self.columns)} columns"
        names = [f"{place} {name}" for place, name in enumerate(self.table.header.names, 1) if name]
        more = [f"and {len(names) - _MOST_LISTED} more"] * (len(names) > _MOST_LISTED)
        return f"its columns are {', '.join(names[:_MOST_LISTED] + more)}"

    def time(self) -> Column:
        given = self._parameters["log.time"]
        if given is not None:
            if found := self.resolve([given], "log.time"):
                return found[0][0]
            raise self.fault(f"has no column {given}, which log.time names")
        if not (column := time_column(self.columns)):
            raise self.fault("the header lacks time; set log.time to its column's name or number")
        if sum(each.keys == column.keys for each in self.columns) > 1:
            raise self.fault(f"two columns are named {column.keys[0]}; set log.time to the number of one")
        return column

    def date(self) -> Column | None:
        """A further column that has the dates, for a time that has none."""
        return next((each for each in self.columns if each.words == ("date",) and each != self.time()), None)

    def states_time_unit(self) -> bool:
        return bool(self.time().unit) or "log.time_unit" in self._parameters.given

    def expects_dates(self) -> bool:
        """Whether the time's name promises dates, and nothing says what a small number there would count."""
        dated = "".join(self.time().words) in ("utc", "date", "datetime")
        return dated and not self.states_time_unit() and self._parameters["log.epoch"] is None

    def clock(self) -> Clock:
        column, unit = self.time(), self._parameters["log.time_unit"]
        stated = time_unit(column.unit)
        if "log.time_unit" not in self._parameters.given:
            unit = stated or column.unit or unit
        elif stated not in (None, unit):
            raise self.table.fault(
                0, f"{column.label} is in {column.unit}, but log.time_unit is {unit}; remove that"
            )
        return Clock(unit, epoch_stamp(self._parameters["log.epoch"]), self._parameters["log.time_format"])

    def given(self, source: Source) -> Signed | None:
        """The columns that the parameters give a source, if the table has them all."""
        key = f"{source.key}.columns"
        if len(names := self._parameters[key]) != source.width:
            raise InputError(f"{key} has {len(names)} columns: give {source.width}")
        return self.resolve(names, key)

    def recognized(self, source: Source, taken: set[Column]) -> Signed | None:
        """The three columns that bear a source's name, or plainly name what it reads."""
        if source.width != 3 or source.unit_key == "wheels.speed_unit":
            return None
        free, title = [each for each in triples(self.columns) if not taken & set(each)], self.table.titles[0]
        found = [each for each in free if (each[0].words or title_words(title)) == title_words(source.name)]
        if source.name == "gravity" or not found:  # A phone's "gravity" is a filter's output, and no sample.
            found = plainest(free, source.quantity, title) or found
        if len(found) > 1:
            labels = " or ".join(triple[0].label for triple in found)
            raise self.fault(f"{source.name} may start at {labels}; set {source.key}.columns")
        return tuple((column, 1.0) for column in found[0]) if found else None

    def is_named_for(self, source: Source) -> bool:
        words = title_words(self.table.titles[0])
        return set(title_words(source.name)) <= set(words) or plainness(words, source.quantity) > 1

    def feed(self, source: Source, signed: Signed) -> Feed:
        columns = tuple(column for column, _ in signed)
        factors = tuple(sign * self._factor(source, column) for column, sign in signed)
        stated = {size(column.unit, source.quantity) is not None for column in columns}
        if len(stated) > 1 and not self._parameters.get(source.unit_key):
            units = ", ".join(repr(column.unit) for column in columns)
            raise self.table.fault(
                0, f"the units of {source.name} are {units}; state a known one for all, or none"
            )
        key = f"{source.key}.reference_columns"
        if not self._parameters.get(key):
            if source.needs_reference:
                raise self.fault(
                    f"{source.name} has no reference; set {source.key}.reference, .reference_model or "
                    ".reference_columns"
                )
            return Feed(source, columns, factors)
        if not (reference := self.resolve(self._parameters[key], key)):
            raise self.fault(f"lacks some of {key}, which belong in the rows of {source.name}")
        sizes = tuple(sign * (size(column.unit, source.quantity) or 1.0) for column, sign in reference)
        return Feed(source, columns, factors, tuple(column for column, _ in reference), sizes)

    def _factor(self, source: Source, column: Column) -> float:
        """The Estimator applies a declared unit itself, except that of the wheels' speeds."""
        declared, stated = self._parameters.get(source.unit_key), size(column.unit, source.quantity)
        where = f"{self.table.name}: {column.label}"
        if source.quantity and not stated and is_sample_unit(column.unit):
            raise self.fault(
                f"{column.label} is in {column.unit}, so is no {source.quantity}; mend {source.key}.columns"
            )
        if declared:
            own = size(declared, source.quantity) or math.nan
            if stated and not math.isclose(stated, own):
                raise InputError(
                    f"{where} is in {column.unit}, but {source.unit_key} is {declared}; remove that"
                )
            return own if source.key == "wheels" else 1.0
        mend = f"set {source.unit_key}" if source.unit_key else "give it in SI"
        if not stated and source.needs_unit and column.unit:
            raise InputError(f"{where} is in {column.unit!r}, an unknown unit; convert it, or {mend}")
        if (
            not stated
            and source.needs_unit
            and source.unit_key
            and not self._parameters[f"{source.key}.columns"]
        ):
            raise self.fault(
                f"{column.label} states no unit; {mend}, and {source.key}.columns if it is not {source.name}"
            )
        return stated or 1.0

    def resolve(self, names: Sequence[str | int], key: str) -> Signed | None:
        """The columns that the parameter `key` names or numbers; None if any is lacking."""
        found = []
        for name in map(str, names):
            bare = name.removeprefix("-")
            alike = named(self.columns, bare)
            if bare.isdecimal():
                alike = [column for column in self.columns if column.place + 1 == int(bare)]
            if len(alike) > 1:
                raise self.fault(f"two columns are named {bare}; give numbers in {key}")
            found += [(column, 1.0 if bare == name else -1.0) for column in alike]
        if len({column for column, _ in found}) < len(found):
            raise InputError(f"{key} has a column twice: give each once")
        return tuple(found) if len(found) == len(names) else None


def assign(layouts: Sequence[Layout], sources: Sequence[Source], parameters: Parameters) -> list[list[Feed]]:
    """Each table's feeds. A source is read from all that have its columns, unless that is in doubt."""
    claims: dict[Layout, dict[Source, Signed]] = {layout: {} for layout in layouts}
    for source in sorted(sources, key=lambda each: not parameters[f"{each.key}.columns"]):
        for layout in _eligible(layouts, source, parameters):
            if parameters[f"{source.key}.columns"]:
                signed = layout.given(source)
            else:
                given = (own for other, own in claims[layout].items() if parameters[f"{other.key}.columns"])
                signed = layout.recognized(source, {column for own in given for column, _ in own})
            if signed:
                claims[layout][source] = signed
    for layout in layouts:
        _settle(layout, claims[layout], parameters, alone=len(layouts) == 1)
    return [[layout.feed(*claim) for claim in claims[layout].items()] for layout in layouts]


def _eligible(layouts: Sequence[Layout], source: Source, parameters: Parameters) -> list[Layout]:
    """Where to look for a source. Numbers fit any table, so among unlike ones the title decides."""
    if pattern := parameters[f"{source.key}.file"]:
        return [each for each in layouts if any(fnmatchcase(title, pattern) for title in each.table.titles)]
    numbered = any(
        str(name).removeprefix("-").isdecimal() for name in parameters[f"{source.key}.columns"] or ()
    )
    if not numbered or len({tuple(layout.table.keys) for layout in layouts}) <= 1:
        return list(layouts)
    if not (own := [layout for layout in layouts if layout.is_named_for(source)]):
        names = ", ".join(layout.table.titles[0] for layout in layouts)
        raise InputError(
            f"{source.key}.columns has numbers, and the logs differ: set {source.key}.file to one of {names}"
        )
    return own


def _settle(layout: Layout, claims: dict[Source, Signed], parameters: Parameters, alone: bool) -> None:
    """Of two sources that claim one column, keep the one that the file is given to, or named for."""

    def right(source: Source) -> tuple[bool, bool]:
        return bool(parameters[f"{source.key}.file"]), layout.is_named_for(source)

    columns = {source: {column for column, _ in signed} for source, signed in claims.items()}
    rivals = [pair for pair in combinations(claims, 2) if columns[pair[0]] & columns[pair[1]]]
    for pair in rivals:
        if right(pair[0]) != right(pair[1]) and not alone:
            claims.pop(min(pair, key=right), None)
    for one, other in rivals:
        if one in claims and other in claims:
            key = "columns" if alone else "file"
            raise layout.fault(
                f"{one.name} and {other.name} would read the same column; "
                f"set {one.key}.{key} and {other.key}.{key}"
            )
