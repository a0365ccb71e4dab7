"""Which columns hold the satellite's position, and in what frame and unit."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ..commented_yaml import Entry
from ..tables.units import ratio
from .entries import address_entries, guess, rounded
from .streams import POSITION, Stream

_POSITION_WORDS = re.compile(r"\b(pos(ition)?|r|ec(ef|i)|itr[fs]|gcr[fs]|(eme|j) ?2000|gps|gnss)\b")
_INERTIAL_WORDS = re.compile(r"\b(eci|gcr[fs]|(eme|j) ?2000|inertial)\b")
_LEAST_BOUND = 200.0  # m


def find_orbit(streams: Sequence[Stream], given: Mapping[str, Any]) -> tuple[Stream, list[Entry], str] | None:
    """The stream that falls around the Earth, its entries, and its text for orbit.positions."""
    for stream in streams:
        words = " ".join(stream.words)
        if stream.name == POSITION or (_POSITION_WORDS.search(words) and "teme" not in words):
            if stream.name == POSITION and "orbit.columns" in given:
                return _trial(stream, given)
            try:
                return _trial(stream, given)
            except InputError:  # Such as a phone's place on the ground.
                continue
    return None


def _trial(stream: Stream, given: Mapping[str, Any]) -> tuple[Stream, list[Entry], str]:
    """Only one frame and unit fit, except in a log so short that the Earth's spin does not show."""
    from ...environment.fixes import read_fixes
    from ...environment.track import misses

    text = "\n".join(
        " ".join(map(repr, row)) for row in np.column_stack([stream.times, stream.values]).tolist()
    )
    faults = []
    for frame, unit in _readings(stream, given):
        try:
            fixes = read_fixes(text, frame, unit, 0.0, 0.0)
        except InputError as fault:
            faults.append(fault)
            continue
        own, allowed = misses(fixes.stamps, fixes.positions, 0.0)
        bound = max(_LEAST_BOUND, 2.0 * float(np.max(own - allowed, initial=0.0)))
        reason = "the positions then follow an orbit"
        entries = [
            *address_entries("orbit", stream),
            guess("orbit.frame", frame, reason),
            guess("orbit.unit", unit, reason),
            guess("orbit.position_bound", rounded(bound), "m, from their scatter; add any lag or offset"),
        ]
        return stream, entries, text
    raise faults[0]


def _readings(stream: Stream, given: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    frames = ["gcrs", "itrs"] if _INERTIAL_WORDS.search(" ".join(stream.words)) else ["itrs", "gcrs"]
    frames = ["geodetic"] if np.median(np.abs(stream.values[:, :2])) <= 360.0 else frames
    units = [unit for unit in ("km", "m") if ratio(stream.unit or unit, unit) == 1.0] or ["m"]
    for frame in [given["orbit.frame"]] if given.get("orbit.frame") else frames:
        for unit in [given["orbit.unit"]] if given.get("orbit.unit") else units:
            yield frame, unit
