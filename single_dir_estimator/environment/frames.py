"""Rotations between SGP4's frame (TEME), the Earth's axes and GCRS. Stamps are Unix UTC.

No Earth orientation data is read, so UT1 is taken to be UTC and the pole not to wander. The constants below
bound what that leaves out.
"""

import erfa
import numpy as np
from numpy.typing import NDArray

EARTH_RATE = 7.2921159e-5  # rad/s
# The Earth's angle about its axis: UT1 stays within 0.9 s of UTC, and a leap second is not counted.
SPIN_ERROR = 1.0 * EARTH_RATE
# The Earth's axes about any other: the pole stays within 0.7 arcseconds.
POLE_ERROR = 3.5e-6
# TEME in GCRS, when one matrix serves for an hour: it turns by under 0.5 arcseconds a day.
PRECESSION_ERROR = 2e-7

_UNIX_EPOCH = 2440587.5  # as a Julian date
_DAY = 86400.0
_TT_AHEAD = 69.184  # s, with 37 leap seconds; a minute more or less turns TEME by under 1e-8 rad


def julian(stamps: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Julian dates in two parts, which keeps their microseconds."""
    days, seconds = np.divmod(stamps, _DAY)
    return days + _UNIX_EPOCH, seconds / _DAY


def sidereal_angle(stamps: NDArray[np.float64]) -> NDArray[np.float64]:
    """The angle about z from TEME to the Earth's axes: Greenwich mean sidereal time, as of 1982."""
    return erfa.gmst82(*julian(stamps))


def about_z(vectors: NDArray[np.float64], angles: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each vector, turned by its angle about z."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    cosine, sine = np.cos(angles), np.sin(angles)
    return np.stack([cosine * x - sine * y, sine * x + cosine * y, z], axis=-1)


def teme_to_gcrs(stamp: float) -> NDArray[np.float64]:
    """The matrix that takes TEME to the Earth's axes, and those back to GCRS by IAU 2006/2000A."""
    day, fraction = julian(np.array(stamp))
    gcrs_to_earth = erfa.c2t06a(day, fraction + _TT_AHEAD / _DAY, day, fraction, 0.0, 0.0)
    return gcrs_to_earth.T @ erfa.rz(erfa.gmst82(day, fraction), np.eye(3))
