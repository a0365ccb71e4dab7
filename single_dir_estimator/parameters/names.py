"""Dotted names: making them from nested mappings, and explaining an unknown one."""

import difflib
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from ..errors import InputError

MAX_DEPTH = 16

# These belong to ROS or to the simulator, which share the estimator's parameter file.
_FOREIGN_NAMES = ("use_sim_time", "start_type_description_service")
_FOREIGN_SECTIONS = ("qos_overrides.", "simulation.")


def flatten(mapping: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values of a nested mapping by dotted name."""
    if not isinstance(mapping, Mapping):
        raise InputError(f"parameters are a {type(mapping).__name__}: give a mapping of names to values")
    flat: dict[str, Any] = {}
    for name, value in _leaves(mapping, "", MAX_DEPTH):
        if name in flat:
            raise InputError(f"{name} is given twice, once nested and once dotted: remove one")
        flat[name] = value
    return flat


def _leaves(mapping: Mapping[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    if depth == 0:
        raise InputError(f"{prefix[:-1]} is nested more than {MAX_DEPTH} deep: check its indentation")
    for key, value in mapping.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.", depth - 1)
        else:
            yield f"{prefix}{key}", value


def is_foreign(name: str) -> bool:
    """Whether the name is let through unchecked."""
    return name in _FOREIGN_NAMES or name.startswith(_FOREIGN_SECTIONS)


def unknown(name: str, known: Collection[str]) -> InputError:
    """The error for a name that is not declared, with the nearest that is."""
    inside = [other for other in known if other.startswith(f"{name}.")]
    if inside:
        return InputError(f"{name} is a section: give the names in it, such as {inside[0]}")
    misplaced = [other for other in known if other.endswith(f".{name}") or name.endswith(f".{other}")]
    near = misplaced or difflib.get_close_matches(name.lower(), [*known, *_FOREIGN_NAMES], n=1)
    mend = f"did you mean {near[0]}?" if near else "remove it, or see docs/parameters.md"
    return InputError(f"{name if name.isprintable() else repr(name)} is not a parameter: {mend}")
