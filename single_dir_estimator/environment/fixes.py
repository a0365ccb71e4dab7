"""Positions that were logged: reading them into inertial axes, and telling a wrong unit, frame or fix."""

import io
from typing import NamedTuple

import erfa
import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from . import frames
from .earth import EARTH_RADIUS
from .track import LONGEST_SPAN, gravity, misses
from .trajectory import LOWEST_RADIUS

_CLOSEST = 30.0  # s between the fixes that are kept. Closer ones add only their noise.
_FARTHEST = 4e8  # m: the Moon
_STATIONARY = 4e7  # m. Below this radius, a position that repeats is an old one.
_TELLING_SPAN = 300.0  # s, over which the Earth's spin bends a path by tens of km
_WILD = 20.0  # times the usual miss
_FIRST_STAMP = 1e8  # s: 1973
_HOUR = 3600.0

Array = NDArray[np.float64]


class Fixes(NamedTuple):
    stamps: Array  # Unix UTC, rising
    positions: Array  # (n, 3) in TEME, in m
    warnings: list[str]


def read_fixes(text: str, frame: str, unit: str, clock_offset: float, bound: float) -> Fixes:
    """From lines of a stamp and three coordinates, each of which is promised to be within `bound`."""
    try:
        rows = np.loadtxt(io.StringIO(text.replace(",", " ")), ndmin=2, usecols=range(4))
    except ValueError as fault:
        raise InputError(f"orbit.positions: give a stamp and three numbers a line ({fault})") from None
    rows = rows[
        (np.abs(rows) < 1e12).all(axis=1) & rows[:, 1:].any(axis=1)
    ]  # A receiver with no fix sends 0.
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    if len(rows) < 2:
        raise InputError("the orbit has fewer than two positions: check orbit.columns")
    if np.median(rows[:, 0]) < _FIRST_STAMP:
        raise InputError("the stamps of the positions are not Unix times: set log.epoch")
    places = _cartesian(rows[:, 1:], frame, 1e3 if unit == "km" else 1.0)
    radii = np.linalg.norm(places, axis=1)
    _check_height(float(np.median(radii)), unit)
    is_new = np.diff(places, axis=0, prepend=np.nan).any(axis=1) | (radii > _STATIONARY)
    kept = np.flatnonzero(is_new & (radii >= LOWEST_RADIUS) & (radii <= _FARTHEST))
    kept = kept[_thinned(rows[kept, 0])]
    stamps, places = rows[kept, 0] - clock_offset, places[kept]
    positions = _inertial(stamps, places, frame)
    _check_motion(stamps, places, positions, frame, bound)
    return _without_wild(stamps, positions, bound)


def _cartesian(coordinates: Array, frame: str, size: float) -> Array:
    if frame != "geodetic":
        return coordinates * size
    latitude, longitude, height = coordinates.T
    if np.percentile(np.abs(latitude), 90) > 90.0:
        raise InputError(
            f"orbit.frame is geodetic, but the latitude reaches {np.abs(latitude).max():g} degrees: give "
            "orbit.columns as latitude, longitude and height, or set orbit.frame to itrs or gcrs"
        )
    return erfa.gd2gc(erfa.WGS84, np.radians(longitude), np.radians(latitude), height * size)


def _check_height(radius: float, unit: str) -> None:
    if not LOWEST_RADIUS <= radius <= _FARTHEST:
        raise InputError(
            f"with lengths in {unit}, the positions are {(radius - EARTH_RADIUS) / 1e3:,.0f} km above the "
            "equator's radius, which is no orbit: check orbit.unit and orbit.frame"
        )


def _thinned(stamps: Array) -> list[int]:
    kept = [0]
    while (following := int(stamps.searchsorted(stamps[kept[-1]] + _CLOSEST))) < len(stamps):
        kept.append(following)
    return kept if len(kept) > 1 else sorted({0, len(stamps) - 1})


def _inertial(stamps: Array, places: Array, frame: str) -> Array:
    if frame != "gcrs":
        return frames.about_z(places, frames.sidereal_angle(stamps))
    hours, which = np.unique(np.round(stamps / _HOUR), return_inverse=True)
    matrices = np.array([frames.teme_to_gcrs(_HOUR * hour) for hour in hours])
    return np.einsum("nji,nj->ni", matrices[which], places)


def _check_motion(stamps: Array, places: Array, positions: Array, frame: str, bound: float) -> None:
    """Raise InputError unless the fixes fall around the Earth as a satellite does."""
    if len(stamps) < 3 or (step := float(np.median(np.diff(stamps)))) > LONGEST_SPAN:
        return
    stride = max(1, min(round(_TELLING_SPAN / step), (len(stamps) - 1) // 2))
    own, allowed = misses(stamps, positions, bound, stride)
    if not len(usable := np.flatnonzero(np.isfinite(allowed))):
        return
    miss, other = float(np.median(own[usable])), "itrs" if frame == "gcrs" else "gcrs"
    if frame != "geodetic":
        rival = float(np.median(misses(stamps, _inertial(stamps, places, other), bound, stride)[0][usable]))
        if miss > 3.0 * rival + 100.0:
            raise InputError(f"orbit.frame is {frame}, but the positions fit an orbit in {other}: set that")
    fall = 0.5 * (stride * step) ** 2 * float(np.median(np.linalg.norm(gravity(positions), axis=1)))
    if miss > max(0.3 * fall, 2.0 * bound + 1e3):
        raise InputError(
            f"the positions follow no orbit, and miss one by {miss / 1e3:,.0f} km in {stride * step:g} s: "
            "check orbit.frame, orbit.unit, the order of orbit.columns and the unit of the time"
        )


def _without_wild(stamps: Array, positions: Array, bound: float) -> Fixes:
    """Leave out each fix that its neighbours contradict far more than is usual, the worst first."""
    wild: list[float] = []
    while True:
        own, allowed = misses(stamps, positions, bound)
        excess = np.pad(np.maximum(own - allowed - _WILD * np.median(own) if len(own) else own, 0.0), 2)
        worst = np.flatnonzero((excess[1:-1] > excess[:-2]) & (excess[1:-1] >= excess[2:]))
        if not len(worst) or 10 * len(wild) > len(stamps) + 10:
            break
        # The first and the last fix have no miss of their own, and show only in their neighbour's.
        ends = [0] * (1 in worst) + [len(stamps) - 1] * (len(stamps) - 2 in worst)
        wild += stamps[[*worst, *ends]].tolist()
        stamps, positions = (np.delete(each, [*worst, *ends], axis=0) for each in (stamps, positions))
    warnings = [f"positions that do not fit the orbit of the others are left out: {len(wild)}"] * bool(wild)
    if (own > allowed).any():
        least = bound + 0.5 * float((own - allowed).max())
        warnings.append(
            f"orbit.position_bound is {bound:g} m, but positions scatter by {least:.0f} m or more: raise it"
        )
    return Fixes(stamps, positions, warnings)
