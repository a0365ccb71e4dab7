"""What a parameter is, and how a given value becomes one of its kind."""

import math
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

from ..errors import InputError

Kind = Literal["flag", "integer", "number", "numbers", "text", "names", "column", "columns"]

# Far beyond any physical value, and small enough that its products stay finite.
LARGEST = 1e30


@dataclass(frozen=True)
class Declaration:
    """One parameter.

    Attributes:
        name: dotted.
        kind: its value is a bool, an int, a float, a tuple of floats, a str or a tuple of str, in turn.
            A `column` is a str or an int, and `columns` a tuple of those.
        default: None if it has none.
        unit: empty if it has none.
        description: one or two sentences, for the manual and the node's descriptor.
        check: returns the value to use, or raises ValueError with the cause and the mend.
        choices: the texts allowed, if they are limited.
        sizes: the numbers of values allowed, for the kinds `numbers` and `columns`.
        degrees_from: a value this large was probably written in degrees.
    """

    name: str
    kind: Kind
    default: Any
    unit: str
    description: str
    check: Callable[[Any], Any] | None = None
    choices: tuple[str, ...] = ()
    sizes: tuple[int, ...] = ()
    degrees_from: float = math.inf

    def parse(self, value: Any) -> Any:
        """Return the checked value, or raise InputError."""
        try:
            parsed = _READERS[self.kind](value)
            if self.sizes and len(parsed) not in self.sizes:
                raise ValueError(f"give {' or '.join(map(str, self.sizes))} {self.kind}, not {len(parsed)}")
            if self.choices and parsed not in self.choices:
                raise ValueError(f"give one of {', '.join(self.choices)}")
            parsed = self.check(parsed) if self.check else parsed
            if self.kind in ("integer", "number", "numbers"):
                _check_magnitude(parsed)
        except ValueError as fault:
            shown = " ".join(reprlib.repr(value).split())
            raise InputError(f"{self.name} is {shown}: {fault}") from None
        return parsed

    def plain(self, value: Any) -> Any:
        """Return a value that `parse` accepts in the types of a YAML file, not yet normalised."""
        read = _READERS[self.kind](value)
        return list(read) if isinstance(read, tuple) else read


def _check_magnitude(value: float | tuple[float, ...]) -> None:
    if any(abs(number) > LARGEST for number in (value if isinstance(value, tuple) else (value,))):
        raise ValueError(f"give a size of at most {LARGEST:g}")


def _flag(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "false"):
        raise ValueError("give true or false")
    return word == "true"


def _number(value: Any) -> float:
    """YAML 1.1 reads 1e-8 as text, so text may be a number."""
    if isinstance(value, bool) or not isinstance(value, Real | str):
        raise ValueError("give a number")
    try:
        number = float(value)
    except (ValueError, OverflowError):
        raise ValueError("give a number, with a decimal point and no unit") from None
    if not math.isfinite(number):
        raise ValueError("give a finite number")
    return number


def _integer(value: Any) -> int:
    number = _number(value)
    if not number.is_integer():
        raise ValueError("give a whole number")
    return value if type(value) is int else int(number)


def _items(value: Any) -> list[Any] | None:
    """The items of a list, tuple or array; None for anything else."""
    if isinstance(value, str | bytes | Mapping | set):
        return None
    try:
        return list(value)
    except TypeError:
        return None


def _numbers(value: Any) -> tuple[float, ...]:
    """A list of numbers, or a matrix as a list of rows."""
    rows = _items(value)
    if rows is None:
        raise ValueError("give a list of numbers, such as [1.0, 0.0, 0.0]")
    return tuple(_number(item) for row in rows for item in _items(row) or [row])


def _text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError("give some text, in quotes if it looks like a number or a truth value")
    return str(value).strip()


def _names(value: Any) -> tuple[str, ...]:
    items = _items(value)
    return tuple(_text(item) for item in ([value] if items is None else items))


def _column(value: Any) -> str | int:
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, bool) or not isinstance(value, Real) or not _integer(value):
        raise ValueError("give a column's name, or its number from 1")
    return _integer(value)


def _columns(value: Any) -> tuple[str | int, ...]:
    items = _items(value)
    return tuple(_column(item) for item in ([value] if items is None else items))


_READERS: dict[str, Callable[[Any], Any]] = {
    "flag": _flag,
    "integer": _integer,
    "number": _number,
    "numbers": _numbers,
    "text": _text,
    "names": _names,
    "column": _column,
    "columns": _columns,
}
