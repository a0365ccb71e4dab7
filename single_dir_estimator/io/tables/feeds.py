"""Which columns of which logs hold each input, and in what units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import combinations

from ...errors import InputError
from ...parameters import Parameters
from .columns import Column, plainest, plainness, title_words, triples
from .layout import Layout, Signed
from .sources import POSITION, Source
from .units import is_sample_unit, ratio, size


@dataclass(frozen=True)
class Feed:
    """One source's columns in one table. The factors bring them to the unit that the Estimator expects."""

    source: Source
    columns: tuple[Column, ...]
    factors: tuple[float, ...]
    reference_columns: tuple[Column, ...] = ()
    reference_factors: tuple[float, ...] = ()


def assign(layouts: Sequence[Layout], sources: Sequence[Source], parameters: Parameters) -> list[list[Feed]]:
    """Each table's feeds. A source is read from all that have its columns, unless that is in doubt."""
    claims: dict[Layout, dict[Source, Signed]] = {layout: {} for layout in layouts}
    for source in sorted(sources, key=lambda each: not parameters[f"{each.key}.columns"]):
        for layout in _eligible(layouts, source, parameters):
            if parameters[f"{source.key}.columns"]:
                signed = _given(layout, source, parameters)
            else:
                given = (own for other, own in claims[layout].items() if parameters[f"{other.key}.columns"])
                signed = _recognized(layout, source, {column for own in given for column, _ in own})
            if signed:
                claims[layout][source] = signed
    for layout in layouts:
        _settle(layout, claims[layout], parameters)
    return [[_feed(layout, *claim, parameters) for claim in claims[layout].items()] for layout in layouts]


def _eligible(layouts: Sequence[Layout], source: Source, parameters: Parameters) -> list[Layout]:
    """Where to look for a source. Numbers fit any table, so among unlike ones the title decides."""
    if pattern := parameters[f"{source.key}.file"]:
        return [each for each in layouts if any(fnmatchcase(title, pattern) for title in each.table.titles)]
    numbered = any(
        str(name).removeprefix("-").isdecimal() for name in parameters[f"{source.key}.columns"] or ()
    )
    if not numbered or len({tuple(layout.table.keys) for layout in layouts}) <= 1:
        return list(layouts)
    if not (own := [layout for layout in layouts if _is_named_for(layout, source)]):
        names = ", ".join(layout.table.titles[0] for layout in layouts)
        raise InputError(
            f"{source.key}.columns has numbers, and the logs differ: set {source.key}.file to one of {names}"
        )
    return own


def _settle(layout: Layout, claims: dict[Source, Signed], parameters: Parameters) -> None:
    """Of two sources that claim one column, keep the one that the file is given to, or named for."""

    def right(source: Source) -> tuple[bool, bool]:
        return bool(parameters[f"{source.key}.file"]), _is_named_for(layout, source)

    columns = {source: {column for column, _ in signed} for source, signed in claims.items()}
    rivals = [pair for pair in combinations(claims, 2) if columns[pair[0]] & columns[pair[1]]]
    for pair in rivals:
        if right(pair[0]) != right(pair[1]) and not layout.alone:
            claims.pop(min(pair, key=right), None)
    for one, other in rivals:
        if one in claims and other in claims:
            key = "columns" if layout.alone else "file"
            raise layout.fault(
                f"{one.name} and {other.name} would read the same column; "
                f"set {one.key}.{key} and {other.key}.{key}"
            )


def _given(layout: Layout, source: Source, parameters: Parameters) -> Signed | None:
    """The columns that the parameters give a source, if the table has them all."""
    key = f"{source.key}.columns"
    if len(names := parameters[key]) != source.width:
        raise InputError(f"{key} has {len(names)} columns: give {source.width}")
    return layout.resolve(names, key)


def _recognized(layout: Layout, source: Source, taken: set[Column]) -> Signed | None:
    """The three columns that bear a source's name, or plainly name what it reads. A photodiode has one."""
    if source.width == 1 and source.key != "wheels":
        return layout.resolve([source.name], f"{source.key}.columns")
    if source.width != 3 or source.unit_key == "wheels.speed_unit":
        return None
    free, title = [each for each in triples(layout.columns) if not taken & set(each)], layout.table.titles[0]
    found = [each for each in free if (each[0].words or title_words(title)) == title_words(source.name)]
    if source.name == "gravity" or not found:  # A phone's "gravity" is a filter's output, and no sample.
        found = plainest(free, source.quantity, title) or found
    if len(found) > 1:
        labels = " or ".join(triple[0].label for triple in found)
        raise layout.fault(f"{source.name} may start at {labels}; set {source.key}.columns")
    return tuple((column, 1.0) for column in found[0]) if found else None


def _is_named_for(layout: Layout, source: Source) -> bool:
    words = title_words(layout.table.titles[0])
    return set(title_words(source.name)) <= set(words) or plainness(words, source.quantity) > 1


def _feed(layout: Layout, source: Source, signed: Signed, parameters: Parameters) -> Feed:
    columns = tuple(column for column, _ in signed)
    try:
        sizes = (
            _position_sizes(columns, parameters)
            if source == POSITION
            else _sizes(source, columns, parameters)
        )
    except InputError as fault:
        raise layout.fault(str(fault)) from None
    reference = _reference(layout, source, parameters)
    return Feed(
        source,
        columns,
        tuple(sign * own for (_, sign), own in zip(signed, sizes, strict=True)),
        tuple(column for column, _ in reference),
        tuple(sign * (size(column.unit, source.quantity) or 1.0) for column, sign in reference),
    )


def _reference(layout: Layout, source: Source, parameters: Parameters) -> Signed:
    key = f"{source.key}.reference_columns"
    if not parameters.get(key):
        if source.needs_reference:
            raise layout.fault(f"{source.name} has no reference; set {source.key}.reference or {key}")
        return ()
    if not (signed := layout.resolve(parameters[key], key)):
        raise layout.fault(f"lacks some of {key}, which belong in the rows of {source.name}")
    return signed


def _sizes(source: Source, columns: Sequence[Column], parameters: Parameters) -> list[float]:
    """What to multiply each column by. The Estimator applies a declared unit itself, except the wheels'."""
    stated = [size(column.unit, source.quantity) for column in columns]
    declared = parameters.get(source.unit_key)
    if source.quantity == "field" and parameters.get(f"{source.key}.gain"):
        if any(stated):
            raise InputError(
                f"{columns[0].label} states its unit, but {source.key}.gain is given; remove that"
            )
        return [1.0] * len(columns)
    declared_size = size(declared or "", source.quantity) or 1.0
    for column, own in zip(columns, stated, strict=True):
        found = f"{column.label} is in {column.unit}"
        if source.quantity and not own and is_sample_unit(column.unit):
            raise InputError(f"{found}, so is no {source.quantity}; mend {source.key}.columns")
        if declared and own and not math.isclose(own, declared_size):
            raise InputError(f"{found}, but {source.unit_key} is {declared}; remove that")
    if declared:
        return [declared_size if source.key == "wheels" else 1.0] * len(columns)
    if any(stated) and not all(stated):
        units = ", ".join(repr(column.unit) for column in columns)
        raise InputError(f"the units of {source.name} are {units}; state a known one for all, or none")
    if source.needs_unit and not any(stated):
        _check_si(source, columns[0], is_given=bool(parameters[f"{source.key}.columns"]))
    return [own or 1.0 for own in stated]


def _position_sizes(columns: Sequence[Column], parameters: Parameters) -> list[float]:
    """What brings the columns to degrees and to orbit.unit."""
    frame, unit = parameters["orbit.frame"], parameters["orbit.unit"]
    sizes = []
    for column, wanted in zip(
        columns, ("deg", "deg", unit) if frame == "geodetic" else [unit] * 3, strict=True
    ):
        if not (own := ratio(column.unit or wanted, wanted)):
            raise InputError(
                f"{column.label} is in {column.unit}, where orbit.frame {frame} has {wanted}; mend that or "
                "orbit.columns"
            )
        if own != 1.0 and wanted == unit and "orbit.unit" in parameters.given:
            raise InputError(f"{column.label} is in {column.unit}, but orbit.unit is {unit}; remove that")
        sizes.append(own)
    return sizes


def _check_si(source: Source, column: Column, is_given: bool) -> None:
    """Raise InputError unless a column with no known unit can be taken to be in SI."""
    mend = f"set {source.unit_key}" if source.unit_key else "give it in SI"
    mend += f", or for counts {source.key}.gain" * (source.quantity == "field")
    if column.unit:
        raise InputError(f"{column.label} is in {column.unit!r}, an unknown unit; convert it, or {mend}")
    if source.unit_key and not is_given:
        raise InputError(
            f"{column.label} states no unit; {mend}, and {source.key}.columns if it is not {source.name}"
        )
