"""Position and field along a trajectory, on a fixed grid of stamps, with the bounds on their errors.

Row i is at the Unix stamp i × SPACING. Rows are always worked out in the same chunks, so that their bits do
not depend on who asked for which.

Each row comes from the element set whose epoch is nearest. The line between two rows of different sets is
no farther from either set's own line than the two sets are from each other at those rows: the jump.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from . import frames, geomagnetism
from .track import Track
from .trajectory import Trajectory

SPACING = 4  # s
CHUNK_ROWS = 512

_CHUNKS_KEPT = 32
_CHUNK_TIME = SPACING * CHUNK_ROWS


class Ephemeris:
    """The rows of one trajectory, for a satellite that is within `position_bound` of it.

    The satellite passes each place `timing` seconds before that place's stamp, so the Earth has turned less.

    Attributes:
        first_row, last_row: the rows that span the trajectory's life. Any other holds the nearer of these.
        gaps: how far apart the two sets are at each seam, in m.
        jump: the greatest at any seam where the satellite can be within `position_bound` of both sets.
        position_error: the most by which the satellite is from the straight line between two rows, in m.
        chunk: returns the position and field of one chunk's rows in GCRS, of shape (CHUNK_ROWS, 6).
        field_errors: returns, for each of one chunk's rows, the most by which IGRF at the satellite is from
            the interpolated field while that row is the nearest, in T.
    """

    def __init__(self, trajectory: Trajectory | Track, position_bound: float, timing: float = 0.0) -> None:
        self.trajectory, self._timing = trajectory, timing
        self._first_rows = np.floor(trajectory.firsts / SPACING)
        self._last_rows = np.ceil(trajectory.lasts / SPACING)
        self.first_row, self.last_row = int(self._first_rows[0]), int(self._last_rows[-1])
        self.bounds = geomagnetism.FieldBounds(trajectory.firsts[0], trajectory.lasts[-1])
        self._position_bound = position_bound
        self._seam_rows = np.floor(trajectory.seams / SPACING)  # the last row of each set but the last
        self._jumps = np.maximum(self._apart(self._seam_rows), self._apart(self._seam_rows + 1.0))
        self.gaps = self._apart(trajectory.seams / SPACING)
        self.jump = float(self._jumps[self.gaps <= 2.0 * position_bound].max(initial=0.0))
        self.position_error = (
            position_bound
            + trajectory.greatest_stray
            + SPACING**2 / 8.0 * trajectory.greatest_acceleration
            + frames.PRECESSION_ERROR * trajectory.greatest_radius
            + self.jump
        )
        self.chunk = functools.lru_cache(_CHUNKS_KEPT)(self._chunk)
        self.field_errors = functools.lru_cache(_CHUNKS_KEPT)(self._field_errors)

    def rows(self, first: int, count: int) -> NDArray[np.float64]:
        """Position and field of `count` rows in a new array."""
        first = min(max(first, self.first_row - count), self.last_row)
        held = np.clip(np.arange(first, first + count), self.first_row, self.last_row)
        low, high = int(held[0]) // CHUNK_ROWS, int(held[-1]) // CHUNK_ROWS
        return np.vstack([self.chunk(number) for number in range(low, high + 1)])[held - low * CHUNK_ROWS]

    def field_rate(self) -> float:
        """A bound on the slope between any two rows' fields: ‖∇B‖ v, the Earth's spin, and both steps."""
        radius = self.trajectory.least_radius
        return (
            self.bounds.derivative(1, radius) * self.trajectory.greatest_speed
            + self.bounds.turning(0, radius) * frames.EARTH_RATE
            + (2.0 * self._frame_error(radius) + self._field_change(self.jump)) / SPACING
        )

    def _held(self, sets: NDArray[np.intp], rows: NDArray) -> NDArray[np.float64]:
        """The stamps of these rows, or of the nearest that their sets reach."""
        return SPACING * np.clip(rows, self._first_rows[sets], self._last_rows[sets])

    def _apart(self, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        """The distance between each set and the next, at one row for each seam."""
        earlier = np.arange(len(rows))
        one, other = (
            self.trajectory.positions(sets, self._held(sets, rows)) for sets in (earlier, earlier + 1)
        )
        return np.linalg.norm(one - other, axis=1)

    def _field_change(self, distance: float) -> float:
        """Between two positions. A way that stays above the lower is at most π/2 times their distance."""
        return 0.5 * math.pi * distance * self.bounds.derivative(1, self.trajectory.least_radius)

    def _path(self, number: int) -> tuple[float, NDArray[np.float64], NDArray[np.float64]]:
        """A chunk's middle stamp, its positions in TEME, and their stamps."""
        rows = np.clip(number * CHUNK_ROWS + np.arange(CHUNK_ROWS), self.first_row, self.last_row)
        sets = self.trajectory.nearest(SPACING * rows)
        stamps = self._held(sets, rows)
        middle = float(SPACING * rows[CHUNK_ROWS // 2])
        return middle, self.trajectory.positions(sets, stamps), stamps

    def _chunk(self, number: int) -> NDArray[np.float64]:
        middle, positions, stamps = self._path(number)
        angles = frames.sidereal_angle(stamps - self._timing)
        fields = frames.about_z(geomagnetism.field(frames.about_z(positions, -angles), middle), angles)
        to_gcrs = frames.teme_to_gcrs(middle).T
        return np.hstack([positions @ to_gcrs, fields @ to_gcrs])

    def _field_errors(self, number: int) -> NDArray[np.float64]:
        """d (‖∇B‖ + ‖∇²B‖ (s + d/2)) for the position's bound d, plus the interpolation and the frames.

        The gradient is the row's own, and s is how far the satellite moves over the Earth in half a spacing.
        """
        middle, positions, stamps = self._path(number)
        strays = np.max([self.trajectory.strays(stamps + side) for side in (-SPACING, 0, SPACING)], axis=0)
        radii, bounds = np.linalg.norm(positions, axis=1), self._position_bound + strays
        speed, bound = self.trajectory.greatest_speed + frames.EARTH_RATE * radii.max(), float(bounds.max())
        lowest = radii.min() - speed * SPACING - self.jump - bound
        errors = np.full(CHUNK_ROWS, self._interpolation_error(lowest) + self._frame_error(lowest))
        errors += frames.SPIN_ERROR * self.bounds.turning(0, lowest)
        if bound:
            gradients = self.bounds.gradient(
                frames.about_z(positions, -frames.sidereal_angle(stamps - self._timing)), middle
            )
            curvature = self.bounds.derivative(2, lowest)
            errors += bounds * (gradients + curvature * 0.5 * (speed * SPACING + bounds))
        for seam in np.flatnonzero(np.abs(self._seam_rows - number * CHUNK_ROWS) <= CHUNK_ROWS).tolist():
            row = int(self._seam_rows[seam]) - number * CHUNK_ROWS
            # A row of one set may be the nearest while the other holds, whose path is a jump away.
            radius = self.trajectory.least_radius - bound - speed * SPACING
            gradient_change = 0.5 * math.pi * self._jumps[seam] * self.bounds.derivative(2, radius)
            errors[max(row, 0) : max(row + 2, 0)] += (
                self._field_change(self._jumps[seam]) + bound * gradient_change
            )
        return errors

    def _interpolation_error(self, radius: float) -> float:
        """h²/8 ‖B″‖, where ‖B″‖ ≤ ‖∇²B‖ u² + ‖∇B‖ (a + 4 Ω u) + Ω² ‖B‖ at the speed u over the Earth."""
        size, gradient, curvature = (self.bounds.derivative(order, radius) for order in range(3))
        spin = frames.EARTH_RATE
        speed = self.trajectory.greatest_speed + spin * self.trajectory.greatest_radius
        acceleration = self.trajectory.greatest_acceleration + 4.0 * spin * speed
        return SPACING**2 / 8.0 * (curvature * speed**2 + gradient * acceleration + spin**2 * size)

    def _frame_error(self, radius: float) -> float:
        """Axes that are off by δ change the field by δ (‖B‖ + r ‖∇B‖); and one date serves a whole chunk."""
        per_radian = self.bounds.derivative(0, radius) + radius * self.bounds.derivative(1, radius)
        angle = frames.POLE_ERROR + frames.PRECESSION_ERROR
        return angle * per_radian + geomagnetism.SECULAR_RATE * _CHUNK_TIME
