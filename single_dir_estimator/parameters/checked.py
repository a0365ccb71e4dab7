"""A complete, checked set of parameters."""

import copy
from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .checks import as_matrix
from .names import flatten, is_foreign, unknown
from .rules import doubts, reconcile
from .schema import SENSORS, declarations


class Parameters(Mapping[str, Any]):
    """An immutable mapping from every dotted name to its checked value.

    Defaults are filled in, and a parameter with no value is None. Vectors are tuples of floats;
    directions and quaternions have unit length.

    Args:
        values: by nested or dotted names. None leaves a parameter unset.

    Raises:
        InputError: naming the first key at fault, and the mend.
    """

    def __init__(self, values: Mapping[str, Any]) -> None:
        flat = values.given if isinstance(values, Parameters) else flatten(values)
        sensors = () if flat.get("sensors") is None else SENSORS.parse(flat["sensors"])
        declared = {declaration.name: declaration for declaration in declarations(sensors)}
        self._values = {name: declaration.default for name, declaration in declared.items()}
        self._given: dict[str, Any] = {}
        for name, value in flat.items():
            if name not in declared and not is_foreign(name):
                _refuse(name, value, declared, sensors)
            elif value is None:
                continue
            elif name in declared:
                self._values[name] = declared[name].parse(value)
                self._given[name] = declared[name].plain(value)
            else:
                self._values[name], self._given[name] = copy.deepcopy(value), copy.deepcopy(value)
        if not sensors:
            raise InputError("sensors is missing: list the direction sensors' names, such as [sun]")
        reconcile(self._values, self._given)
        self._warnings = tuple(doubts(self._values, self._given, declared))

    @property
    def warnings(self) -> tuple[str, ...]:
        """One line for each value that is allowed but probably not meant."""
        return self._warnings

    @property
    def given(self) -> dict[str, Any]:
        """Only what was given, by dotted name, in types that YAML can write."""
        return copy.deepcopy(self._given)

    @property
    def inertia(self) -> NDArray[np.float64]:
        """The 3×3 inertia tensor, in kg m²."""
        return matrix(self, "body.inertia")

    def updated(self, values: Mapping[str, Any]) -> "Parameters":
        """Return these parameters with some changed, checked again. None unsets one."""
        return Parameters(self._given | (values.given if isinstance(values, Parameters) else flatten(values)))

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"Parameters({self._given!r})"


def matrix(parameters: Parameters, name: str) -> NDArray[np.float64]:
    """An inertia or a shape as a symmetric matrix, however it was given."""
    if parameters[name] is None:
        raise InputError(f"{name} is missing: give it")
    square = as_matrix(parameters[name])
    return 0.5 * (square + square.T)


def since(stamp: float, time_origin: int) -> float:
    """Seconds from the origin to a parameter's stamp, as its digits were written.

    Near 1.8e9 a float is up to 120 ns from those digits, which would make an input with the same stamp late.
    """
    return float(Decimal(repr(stamp)) - time_origin)


def _refuse(name: str, value: Any, declared: Collection[str], sensors: tuple[str, ...]) -> None:
    """Raise InputError for a name that is not declared, unless it is only an empty section."""
    if value is None and any(other.startswith(f"{name}.") for other in declared):
        return
    section, _, rest = name.partition(".")
    sensor, _, key = rest.partition(".")
    if section == "sensor" and key and sensor not in sensors:
        listed = f"[{', '.join(sensors)}]" if sensors else "missing"
        raise InputError(f"{name} is given, but sensors is {listed}: add {sensor!r} to it, or mend the name")
    raise unknown(name, declared)
