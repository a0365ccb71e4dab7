"""Element sets under SGP4: where they put the satellite, for how long, and the extremes of that path."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..parameters.element_sets import ElementSet
from . import frames
from .earth import EARTH_GRAVITY, EARTH_RADIUS

LOWEST_RADIUS = EARTH_RADIUS + 80e3  # m. No satellite comes back from below this.

_SURVEY_STEP = 120.0  # s
_FARTHEST = 366.0 * 86400.0  # s from its epoch, to which a set is followed toward the next
_OVERLAP = 10.0  # s by which a set is followed past a seam, which is more than the table's spacing
# SGP4 fails first for moments, which the survey may miss, so the end of the orbit's life is not used.
_USABLE_LIFE = 0.95
# The Earth's flattening changes the acceleration, energy and angular momentum by under 0.4%.
_PERTURBATION = 1.01


class Trajectory:
    """The path by the set whose epoch is nearest, to `max_age` beyond the first and the last epoch.

    Stamps are Unix UTC, and units SI.

    Attributes:
        epochs: of the sets, in order.
        seams: the stamps at which the next set takes over.
        firsts, lasts: for each set, the stamps between which it is followed and the orbit has not decayed.
        least_radius, greatest_radius, greatest_speed, greatest_acceleration: of any set between those.
        greatest_angular_rate: of the direction from the Earth's center.
    """

    greatest_stray = 0.0  # The bound on the position is promised at every time.

    def __init__(self, sets: Sequence[ElementSet], max_age: float) -> None:
        self._satellites = [elements.satellite() for elements in sets]
        self.epochs = np.array([elements.epoch() for elements in sets])
        self.seams = 0.5 * (self.epochs[:-1] + self.epochs[1:])
        reaches = [max_age, *np.minimum(self.seams - self.epochs[:-1] + _OVERLAP, _FARTHEST), max_age]
        before, past = zip(*(self._survey(k, reaches[k], -1.0) for k in range(len(sets))), strict=True)
        after, future = zip(*(self._survey(k, reaches[k + 1], 1.0) for k in range(len(sets))), strict=True)
        self.firsts, self.lasts = self.epochs - before, self.epochs + after
        self._find_extremes(*np.hsplit(np.vstack(past + future), 2))

    def nearest(self, stamps: ArrayLike) -> NDArray[np.intp]:
        """Which set serves each stamp."""
        return np.searchsorted(self.seams, np.asarray(stamps))

    def positions(self, sets: NDArray[np.intp], stamps: NDArray[np.float64]) -> NDArray[np.float64]:
        """In TEME, each by a set of its own."""
        positions = np.empty((len(stamps), 3))
        for index in np.unique(sets).tolist():
            positions[sets == index] = self._states(index, stamps[sets == index])[:, :3]
        return positions

    def strays(self, stamps: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.zeros(len(stamps))

    def _states(self, index: int, stamps: NDArray[np.float64]) -> NDArray[np.float64]:
        """Position and velocity in TEME, of shape (n, 6); NaN where SGP4 fails."""
        errors, position, velocity = self._satellites[index].sgp4_array(*frames.julian(stamps))
        return np.where(errors[:, None] == 0, 1e3 * np.hstack([position, velocity]), np.nan)

    def _survey(self, index: int, reach: float, sign: float) -> tuple[float, NDArray[np.float64]]:
        """How long a set can be used on one side of its epoch, and states that span that time."""
        ages = np.arange(0.0, reach / _USABLE_LIFE + 3.0 * _SURVEY_STEP, _SURVEY_STEP)
        states = self._states(index, self.epochs[index] + sign * ages)
        aloft = np.linalg.norm(states[:, :3], axis=1) >= LOWEST_RADIUS
        count = len(ages) if aloft.all() else max(int(aloft.argmin()), 1)
        usable = min(reach, _USABLE_LIFE * float(ages[count - 1]))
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
