"""The lines of a first parameter file, each marked as found, guessed, or left to the user."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..commented_yaml import Entry
from .roles import Instrument
from .streams import Stream

DOUBT = "check: "


def rounded(value: Any, digits: int = 2) -> Any:
    return [rounded(each, digits) for each in value] if np.ndim(value) else float(f"{value:.{digits}g}")


def guess(name: str, value: Any, reason: str) -> Entry:
    return Entry(name, value, f"guess: {reason}")


def doubt(name: str, value: Any, cause: str) -> Entry:
    """A guess that its user is warned of. With no value, there is only the warning."""
    return Entry(name, value, f"{DOUBT}{cause}", in_force=value is not None)


def yours(name: str, example: Any, what: str) -> Entry:
    return Entry(name, example, f"yours: {what}", in_force=False)


def address_entries(key: str, stream: Stream) -> list[Entry]:
    return [Entry(f"{key}.{name}", value, "found") for name, value in stream.address.items()]


def mount_entry(key: str) -> Entry:
    return yours(f"{key}.mount_xyzw", [0.0, 0.0, 0.0, 1.0], "the rotation to the body, if its axes differ")


def instrument_entries(key: str, instrument: Instrument) -> Iterator[Entry]:
    yield from address_entries(key, instrument.stream)
    if instrument.reason:
        yield guess(f"{key}.unit", instrument.unit, instrument.reason)
    yield mount_entry(key)
