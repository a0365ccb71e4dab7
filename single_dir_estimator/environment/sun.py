"""The direction of the sun from near the Earth, in GCRS axes (those of J2000, to 0.03 arcseconds).

The mean elements and the equation of the center are the usual low-accuracy solar theory, as in Meeus,
Astronomical Algorithms, chapter 25. The tests compare the result with ERFA.
"""

import math
from typing import Any

import numpy as np

from .earth import EARTH_RADIUS

# The formula is checked from the start of 1970 to the start of 2100, in Unix seconds.
FIRST_STAMP = 0.0
LAST_STAMP = 4_102_444_800.0

# Against the apparent direction from the Earth's center: the planets and the Moon are left out.
FORMULA_ERROR = math.radians(0.012)
# Up to 2,000 km above the ground: parallax of 8,400 km / 0.983 au, and aberration of 8 km/s / c.
ORBIT_ERROR = math.radians(0.005)
ERROR = FORMULA_ERROR + ORBIT_ERROR
GREATEST_RATE = 2.1e-7  # rad/s, at perihelion
PENUMBRA = 5e4  # m on either side of the shadow's edge, with the air that dims the sun

_J2000 = 946_728_000.0 - 69.184  # as a Unix stamp with 37 leap seconds; each one more turns it by 1.1e-5°
_CENTURY = 36525.0 * 86400.0
_OBLIQUITY = math.radians(23.4392794)
_ABERRATION = 0.00569  # degrees


def direction(stamp: Any) -> tuple[Any, Any, Any]:
    """The x, y and z of the unit vector at a Unix time (UTC), or at each of an array of them."""
    t = (stamp - _J2000) / _CENTURY
    anomaly = np.radians(357.52911 + 35999.05029 * t)
    center = (
        (1.914602 - 0.004817 * t) * np.sin(anomaly)
        + 0.019993 * np.sin(2.0 * anomaly)
        + 0.000289 * np.sin(3.0 * anomaly)
    )
    # The mean longitude's rate is the sidereal one, so the equinox stays that of J2000.
    longitude = np.radians(280.46646 + 35999.37286 * t + center - _ABERRATION)
    # The ecliptic tips by 47 arcseconds a century, about a node at 174.9°.
    latitude = np.radians(0.013056 * t) * np.sin(longitude - math.radians(174.876))
    x, y, z = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)
    cosine, sine = math.cos(_OBLIQUITY), math.sin(_OBLIQUITY)
    return x, cosine * y - sine * z, sine * y + cosine * z


def clearance(position: Any, toward_sun: Any) -> Any:
    """How far a position is outside the cylinder of the Earth's shadow, in m; negative inside.

    Each argument is an x, y and z, which are floats or arrays.
    """
    x, y, z = position
    behind = np.minimum(x * toward_sun[0] + y * toward_sun[1] + z * toward_sun[2], 0.0)
    return np.sqrt(np.maximum(x * x + y * y + z * z - behind * behind, 0.0)) - EARTH_RADIUS
