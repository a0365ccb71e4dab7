"""The constants that a run has learned, from the columns of its estimate file, in units for people."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..tables.further_columns import CONSTANT
from .angles import Array

# By the end of a parameter's name: the unit to show, and how many of it make one in SI.
_UNITS = {
    "gyro.bias": ("deg/s", math.degrees(1.0)),
    "bias": ("µT", 1e6),
    "scale": ("%", 100.0),
    "dipole": ("A m²", 1.0),
    "inertia": ("kg m²", 1.0),
}
_SYMMETRIC = {"xx": 0, "yy": 4, "zz": 8, "xy": 1, "xz": 2, "yz": 5}


class Constant(NamedTuple):
    name: str  # the parameter's
    unit: str
    components: dict[str, Array]  # each with a value for every row, or NaN
    bound: Array | None  # if there is one in the same unit


def constants_in(columns: Mapping[str, Array]) -> list[Constant]:
    """Those of three components or nine. Of a symmetric matrix, six are kept."""
    vectors: dict[str, dict[int, Array]] = {}
    for column, values in columns.items():
        if (match := CONSTANT.fullmatch(column)) and match[2] and np.isfinite(values).any():
            vectors.setdefault(match[1], {})[int(match[2])] = values
    found = []
    for name, vector in vectors.items():
        unit, size = _UNITS.get(name) or _UNITS.get(name.rpartition(".")[2], ("", 1.0))
        places = _SYMMETRIC if len(vector) > 3 else {"x": 0, "y": 1, "z": 2}
        components = {label: size * vector[place] for label, place in places.items() if place in vector}
        bound = columns.get(f"{name}_bound")
        found.append(Constant(name, unit, components, None if bound is None else size * bound))
    return found


def numbers_in(columns: Mapping[str, Array]) -> dict[str, float]:
    """The last value of each that is one number, such as a clock's offset or a photodiode's gain."""
    matches = filter(None, map(CONSTANT.fullmatch, columns))
    return {each[1]: last(columns[each[1]]) for each in matches if not (each[2] or each[1].endswith("bound"))}


def last(values: Array) -> float:
    """The last value that is known."""
    known = values[np.isfinite(values)]
    return float(known[-1]) if len(known) else math.nan
