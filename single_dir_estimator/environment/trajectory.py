"""A TLE under SGP4: where it puts the satellite, for how long, and the extremes of that path."""

import math

import numpy as np
from numpy.typing import NDArray
from sgp4.api import Satrec

from . import frames
from .earth import EARTH_GRAVITY, EARTH_RADIUS

LOWEST_RADIUS = EARTH_RADIUS + 80e3  # m. No satellite comes back from below this.

_SURVEY_STEP = 120.0  # s
# SGP4 fails first for moments, which the survey may miss, so the end of the orbit's life is not used.
_USABLE_LIFE = 0.95
# The Earth's flattening changes the acceleration, energy and angular momentum by under 0.4%.
_PERTURBATION = 1.01


class Trajectory:
    """The path within `max_age` seconds of a TLE's epoch. Stamps are Unix UTC, and units SI.

    Attributes:
        epoch: the TLE's.
        first, last: the stamps between which the TLE is not stale and the orbit has not decayed.
        least_radius, greatest_radius, greatest_speed, greatest_acceleration: between those stamps.
        greatest_angular_rate: of the direction from the Earth's center.
    """

    def __init__(self, tle: tuple[str, str], max_age: float) -> None:
        self._satellite = Satrec.twoline2rv(*tle)
        self.epoch = frames.unix(self._satellite.jdsatepoch, self._satellite.jdsatepochF)
        before, past = self._survey(max_age, -1.0)
        after, future = self._survey(max_age, 1.0)
        self.first, self.last = self.epoch - before, self.epoch + after
        self._find_extremes(*np.hsplit(np.vstack([past, future]), 2))

    def states(self, stamps: NDArray[np.float64]) -> NDArray[np.float64]:
        """Position and velocity in TEME, of shape (n, 6); NaN where SGP4 fails."""
        errors, position, velocity = self._satellite.sgp4_array(*frames.julian(stamps))
        return np.where(errors[:, None] == 0, 1e3 * np.hstack([position, velocity]), np.nan)

    def _survey(self, max_age: float, sign: float) -> tuple[float, NDArray[np.float64]]:
        """How long the TLE can be used on one side of its epoch, and states that span that time."""
        ages = np.arange(0.0, max_age / _USABLE_LIFE + 3.0 * _SURVEY_STEP, _SURVEY_STEP)
        states = self.states(self.epoch + sign * ages)
        aloft = np.linalg.norm(states[:, :3], axis=1) >= LOWEST_RADIUS
        count = len(ages) if aloft.all() else max(int(aloft.argmin()), 1)
        usable = min(max_age, _USABLE_LIFE * float(ages[count - 1]))
        return usable, states[: min(count, math.ceil(usable / _SURVEY_STEP) + 2)]

    def _find_extremes(self, position: NDArray[np.float64], velocity: NDArray[np.float64]) -> None:
        """Between samples h apart the radius strays from its chord by at most h²/8 × μ/r²."""
        radius = np.linalg.norm(position, axis=1)
        sag = _SURVEY_STEP**2 / 8.0 * _PERTURBATION * EARTH_GRAVITY / (0.99 * radius.min()) ** 2
        self.least_radius = float(radius.min() - sag)
        self.greatest_radius = float(radius.max() + sag)
        self.greatest_acceleration = _PERTURBATION * EARTH_GRAVITY / self.least_radius**2
        energy = (0.5 * np.sum(velocity**2, axis=1) - EARTH_GRAVITY / radius).max()
        self.greatest_speed = _PERTURBATION * math.sqrt(2.0 * (energy + EARTH_GRAVITY / self.least_radius))
        momentum = float(np.linalg.norm(np.cross(position, velocity), axis=1).max())
        self.greatest_angular_rate = _PERTURBATION * momentum / self.least_radius**2
