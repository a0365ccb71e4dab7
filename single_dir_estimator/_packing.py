"""Nested tuples of floats, kept in flat arrays between calls of compiled code."""

from collections.abc import Iterator
from functools import cache
from typing import Any, TypeVar, get_args, get_type_hints

import numpy as np
from numba import types
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

from ._jit import formula

Packed = TypeVar("Packed")
Floats = NDArray[np.float64]


@cache
def _parts(kind: Any) -> tuple[Any, ...]:
    return tuple(get_type_hints(kind).values()) if hasattr(kind, "_fields") else get_args(kind)


def _build(kind: Any, values: Iterator[float]) -> Any:
    parts = [next(values) if part is float else _build(part, values) for part in _parts(kind)]
    return kind(*parts) if hasattr(kind, "_fields") else tuple(parts)


def _flatten(value: Any) -> list[float]:
    return [x for part in value for x in (_flatten(part) if isinstance(part, tuple) else (part,))]


def _numba_type(kind: Any) -> Any:
    if kind is float:
        return types.float64
    parts = [_numba_type(part) for part in _parts(kind)]
    return types.BaseTuple.from_types(parts, kind if hasattr(kind, "_fields") else None)


def width(kind: Any) -> int:
    """How many floats a value of this type takes."""
    return 1 if kind is float else sum(map(width, _parts(kind)))


def pack(value: tuple[Any, ...]) -> Floats:
    """Return a value as a new flat array. Not for compiled code."""
    return np.array(_flatten(value), dtype=float)


def load(kind: type[Packed], row: Floats) -> Packed:
    """Return the named tuple at the start of a contiguous row."""
    return _build(kind, iter(row.tolist()))


def store(row: Floats, value: tuple[Any, ...]) -> None:
    """Put a named tuple into a contiguous row of its width."""
    row[:] = _flatten(value)


@formula
def put(target: Any, values: Any) -> None:
    """Copy a vector or a quaternion into a field of a record."""
    for i in range(len(values)):
        target[i] = values[i]


# In compiled code a tuple of floats is laid out as its row is, so both are a single copy.


def _address(context: Any, builder: Any, array_type: Any, array: Any, value_type: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(data, context.get_value_type(value_type).as_pointer())


@intrinsic
def _read(_: Any, kind: Any, row: Any) -> Any:
    result = _numba_type(kind.instance_class)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, row, arguments[1], result), align=8)

    return (result(kind, row), generate) if row.layout == "C" else None


@intrinsic
def _write(_: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[1], _address(context, builder, row, arguments[0], value), align=8)
        return context.get_dummy_value()

    all_floats = value == _numba_type(value.instance_class)
    return (types.none(row, value), generate) if row.layout == "C" and all_floats else None


@overload(load)
def _load_compiled(kind, row):  # type: ignore[no-untyped-def]
    return lambda kind, row: _read(kind, row)


@overload(store)
def _store_compiled(row, value):  # type: ignore[no-untyped-def]
    return lambda row, value: _write(row, value)
