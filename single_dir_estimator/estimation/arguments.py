"""The Estimator's arguments as plain numbers. What cannot be made so raises InputError."""

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..compiling.arrays import Floats
from ..errors import InputError

_FAULTS = TypeError, ValueError, OverflowError


def whole_seconds(time_origin: int) -> int:
    try:
        if not isinstance(time_origin, np.timedelta64):
            return operator.index(time_origin)
    except TypeError:
        pass
    raise InputError(f"time_origin is {time_origin!r}: give whole seconds, as an int")


def seconds(time: Any, time_origin: int) -> float:
    """One time, in s since the origin."""
    if type(time) is float:
        return time
    try:
        is_numpy = isinstance(time, np.datetime64 | np.timedelta64 | np.ndarray)
        return float(_floats(time, time_origin) if is_numpy else time)
    except _FAULTS:
        raise InputError(f"time is a {type(time).__name__}: give a number of seconds") from None


def numbers(name: str, values: ArrayLike, count: int = 3) -> list[float]:
    if type(values) is tuple and [*map(type, values)] == [float] * count:  # as a message gives them
        return [*values]
    try:
        found = _floats(values)
    except _FAULTS:
        raise InputError(f"{name} is not numeric: give {count} numbers") from None
    if found.shape != (count,):
        raise InputError(f"{name} has shape {found.shape}: give {count} numbers")
    return found.tolist()


def times(values: ArrayLike, time_origin: int) -> Floats:
    try:
        found = _floats(values, time_origin)
    except _FAULTS:
        raise InputError("times is not an array of numbers: give one of shape (n,)") from None
    if found.ndim != 1:
        raise InputError(f"times has shape {found.shape}: give (n,)")
    return found


def table(name: str, values: ArrayLike, rows: int, widths: Sequence[int] = (3,)) -> Floats:
    """An array of this many rows of one of these widths."""
    try:
        found = _floats(values)
    except _FAULTS:
        raise InputError(f"{name} is not an array of numbers: give one of shape ({rows}, 3)") from None
    if rows == 0 and found.size == 0:
        return found.reshape(0, 3)
    if found.shape not in [(rows, width) for width in widths]:
        raise InputError(f"{name} has shape {found.shape}: give ({rows}, 3)")
    return found


def names(sensors: Sequence[str] | NDArray[Any], rows: int) -> NDArray[Any]:
    found = np.asarray(sensors) if rows else np.empty(np.shape(sensors), str)
    if found.shape != (rows,) or found.dtype.kind not in "UOT" or np.ma.is_masked(sensors):
        raise InputError(f"sensors is not {rows} names: give one for each time")
    return found


def _floats(values: Any, time_origin: int | None = None) -> Floats:
    """The values with NaN for each that is masked. Given an origin, they may be dates or durations."""
    if isinstance(values, list | tuple) and np.ma.MaskedArray in map(type, values):
        values = np.ma.stack(values)
    found = np.asarray(values)
    if found.dtype.kind in "mM" and time_origin is not None:
        since = found if found.dtype.kind == "m" else found - np.datetime64(time_origin, "s")
        found = since / np.timedelta64(1, "s")
    elif found.dtype.kind in "mM" or (
        found.dtype.kind == "O" and {np.datetime64, np.timedelta64} & {*map(type, found.flat)}
    ):
        raise TypeError  # NumPy would give a count of their units.
    found = np.asarray(found, dtype=float)
    return np.where(values.mask, np.nan, found) if isinstance(values, np.ma.MaskedArray) else found
