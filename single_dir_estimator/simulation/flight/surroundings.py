"""Where the satellite truly is, and the field, sunlight and air there. Vectors are in GCRS, and units SI.

Nothing here comes from `environment`. It uses the same libraries by other routes: TEME is turned by the
equation of the equinoxes, IGRF is asked in geodetic coordinates, and the sun is ERFA's.
"""

import math
from datetime import datetime, timedelta

import erfa
import numpy as np
import ppigrf
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from sgp4.api import Satrec

from ...parameters import Parameters
from .. import draws
from ..draws import Array

SPACING = 8.0  # s between the splines' knots, which leaves errors of under 1 mm and 0.01 nT
_POSITION, _FIELD = slice(0, 3), slice(3, 6)

_EARTH_RADIUS = 6_378_137.0
_SCALE_HEIGHT = 60e3  # of the air's density
_GREATEST_UT1_OFFSET = 0.9  # s
_SUN_SPACING = 600.0  # s
_KNOTS_AT_ONCE = 1024  # For so many, one date serves IGRF, and its arrays stay small.
_FIELD_ERROR_PERIODS = (600.0, 3000.0)  # s: the patches of the crust's and the ionosphere's fields pass by


def _dates(start: int, times: Array, ahead: float = 0.0) -> tuple[float, Array]:
    """Julian dates in two parts, on a time scale that is `ahead` of UTC."""
    days, seconds = divmod(start, 86400)
    return 2440587.5 + days, (seconds + ahead + times) / 86400.0


def _terrestrial_dates(start: int, times: Array) -> tuple[float, Array]:
    return _dates(start, times, 69.184)


def sun_position(start: int, times: Array) -> Array:
    """The sun as it appears from the Earth's center, at rising times since the Unix stamp `start`."""
    knots = _SUN_SPACING * np.arange(times[0] // _SUN_SPACING, times[-1] // _SUN_SPACING + 2.0)
    earth, barycentric = erfa.epv00(*_terrestrial_dates(start, knots))
    distance = np.linalg.norm(earth["p"], axis=1, keepdims=True)
    seen = erfa.DAU * (distance * barycentric["v"] / erfa.DC - earth["p"])
    return np.column_stack([np.interp(times, knots, column) for column in seen.T])


class Surroundings:
    """The surroundings from time 0, which is the Unix stamp `start`, to `duration`.

    Args:
        share: how far the satellite is off its TLE, and UT1 off UTC, as a fraction of their bounds.
        field_error: the size of IGRF's error, in T.

    Attributes:
        spline: times ↦ position, field and wind. The wind's squared length is the air's pressure as a
            fraction of the greatest, and it points where the air goes.
        greatest_field: over the run.
    """

    def __init__(
        self,
        random: np.random.Generator,
        parameters: Parameters,
        start: int,
        duration: float,
        share: float,
        field_error: float,
    ) -> None:
        self._start = start
        times = SPACING * np.arange(-2.0, math.ceil(duration / SPACING) + 3.0)
        timing, room = parameters["orbit.timing"], share * parameters["orbit.timing_bound"]
        timing += random.choice([-room, room]) if room else 0.0
        position, velocity = _from_tle(parameters["orbit.tle"], start, times + timing)
        up, normal = draws.unit(position), draws.unit(np.cross(position, velocity))
        offset = share * parameters["orbit.position_bound"] * draws.direction(random)
        position += offset[0] * up + offset[1] * normal + offset[2] * np.cross(normal, up)

        ut1_offset = share * random.choice([-_GREATEST_UT1_OFFSET, _GREATEST_UT1_OFFSET])
        blocks = np.array_split(np.arange(len(times)), math.ceil(len(times) / _KNOTS_AT_ONCE))
        field = np.vstack([_igrf(position[rows], start, times[rows], ut1_offset) for rows in blocks])
        field += field_error * _wandering(random, times)

        radius = np.linalg.norm(position, axis=1, keepdims=True)
        wind = -0.99 * draws.unit(velocity) * np.exp(0.5 * (radius.min() - radius) / _SCALE_HEIGHT)
        self.spline = CubicSpline(times, np.hstack([position, field, wind]))
        self.greatest_field = 1.01 * float(np.linalg.norm(field, axis=1).max())

    def position(self, times: Array) -> Array:
        return self.spline(times)[..., _POSITION]

    def field(self, times: Array) -> Array:
        return self.spline(times)[..., _FIELD]

    def sun(self, times: Array) -> Array:
        """The unit vector to the sun, at rising times."""
        return draws.unit(sun_position(self._start, times) - self.position(times))

    def sunlit(self, times: Array) -> NDArray[np.bool_]:
        """Whether the sun's center is above the Earth's limb, at rising times."""
        position, sun = self.position(times), self.sun(times)
        behind = np.sum(position * sun, axis=1) < 0.0
        return ~behind | (np.linalg.norm(np.cross(position, sun), axis=1) > _EARTH_RADIUS)


def _from_tle(tle: tuple[str, str], start: int, times: Array) -> tuple[Array, Array]:
    """Position and velocity by SGP4, taken from TEME through the true equator and equinox of the date."""
    day, fractions = _dates(start, times)
    _, position, velocity = Satrec.twoline2rv(*tle).sgp4_array(np.full(len(times), day), fractions)
    dates = _terrestrial_dates(start, times)
    to_teme = erfa.rz(erfa.eqeq94(*dates), erfa.pnm00b(*dates))
    return 1e3 * erfa.trxp(to_teme, position), 1e3 * erfa.trxp(to_teme, velocity)


def _igrf(position: Array, start: int, times: Array, ut1_offset: float) -> Array:
    to_earth = erfa.c2t00b(*_terrestrial_dates(start, times), *_dates(start, times, ut1_offset), 0.0, 0.0)
    longitude, latitude, height = erfa.gc2gd(erfa.WGS84, erfa.rxp(to_earth, position))
    date = min(datetime(1970, 1, 1) + timedelta(seconds=start + round(times.mean())), datetime(2030, 1, 1))
    parts = ppigrf.igrf(np.degrees(longitude), np.degrees(latitude), height / 1e3, date)
    up, east = erfa.s2c(longitude, latitude), erfa.s2c(longitude + np.pi / 2.0, 0.0)
    in_earth = sum(part.T * axis for part, axis in zip(parts, (east, np.cross(up, east), up), strict=True))
    return 1e-9 * erfa.trxp(to_earth, in_earth)


def _wandering(random: np.random.Generator, times: Array) -> Array:
    """A vector of length 0.99 whose direction wanders smoothly."""
    rates = 2.0 * np.pi / random.uniform(*_FIELD_ERROR_PERIODS, 2)
    longitude, latitude = (np.outer(times, rates) + random.uniform(0.0, 2.0 * np.pi, 2)).T
    return 0.99 * draws.attitude(random).apply(erfa.s2c(longitude, latitude))
