"""IGRF-14 in the Earth's axes, and bounds on it and its derivatives. Units are m and T.

The bounds rest on two facts about a potential of degree n with Schmidt's normalisation. It is nowhere greater
than the norm of its coefficients allows. Its derivative along a unit vector is a potential of degree n + 1
whose coefficients' norm is at most n + 1 times as great.
"""

import functools
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray
from ppigrf import ppigrf

FIRST_STAMP = -2_208_988_800.0  # the start of 1900
LAST_STAMP = 1_893_456_000.0  # the start of 2030
SECULAR_RATE = 2e-14  # T/s. That is 630 nT a year, about three times the fastest change at the ground.

_RADIUS = 1e3 * ppigrf.RE
_NANOTESLA = 1e-9
_DEGREES = np.arange(1, 14)
_EPOCHS_APART = timedelta(days=5 * 366)
_OFF_AXIS = 1e-9  # rad. ppigrf divides by the colatitude's sine.
_DIFFERENCE = 100.0  # m


def field(positions: NDArray[np.float64], stamp: float) -> NDArray[np.float64]:
    """The field at these positions, of shape (..., 3), on one date or the nearest that IGRF covers."""
    x, y, z = np.moveaxis(positions, -1, 0)
    colatitude = np.clip(np.arctan2(np.hypot(x, y), z), _OFF_AXIS, np.pi - _OFF_AXIS)
    longitude = np.arctan2(y, x)
    kilometers = 1e-3 * np.linalg.norm(positions, axis=-1)
    (up,), (south,), (east,) = ppigrf.igrf_gc(
        kilometers, np.degrees(colatitude), np.degrees(longitude), _date(stamp), ppigrf.shc_fn_igrf14
    )
    outward = up * np.sin(colatitude) + south * np.cos(colatitude)
    cosine, sine = np.cos(longitude), np.sin(longitude)
    north = up * np.cos(colatitude) - south * np.sin(colatitude)
    return _NANOTESLA * np.stack([outward * cosine - east * sine, outward * sine + east * cosine, north], -1)


class FieldBounds:
    """Bounds that hold on every date between two stamps, at every place at or beyond a radius."""

    def __init__(self, first: float, last: float) -> None:
        dates, degree, order, squares = _coefficients()
        # The coefficients are linear between epochs, so their norms are greatest at an epoch.
        near = (dates > _date(first) - _EPOCHS_APART) & (dates < _date(last) + _EPOCHS_APART)
        of_degree = degree[:, None] == _DEGREES
        self._norms = np.sqrt(squares[near] @ of_degree).max(axis=0)
        self._longitude_norms = np.sqrt((order**2 * squares[near]) @ of_degree).max(axis=0)

    def derivative(self, order: int, radius: float) -> float:
        """On the field's derivative of this order k along any unit vectors; k = 0 bounds the field.

        It is Σ ‖gₙ‖ (n + 1) ⋯ (n + k + 1) (a / r)ⁿ⁺² / rᵏ.
        """
        return _series(self._norms, order, radius)

    def turning(self, order: int, radius: float) -> float:
        """The same for the change of the field, at a point fixed in space, for each radian of Earth's spin.

        That change is itself a field, whose coefficients of order m are m times as great.
        """
        return _series(self._longitude_norms, order, radius)

    def gradient(self, positions: NDArray[np.float64], stamp: float) -> NDArray[np.float64]:
        """On the gradient's spectral norm at each position: forward differences, and their error."""
        steps = _DIFFERENCE * np.vstack([np.zeros(3), np.eye(3)])
        fields = field(positions[:, None] + steps, stamp)
        slopes = np.linalg.norm(fields[:, 1:] - fields[:, :1], 2, axis=(1, 2)) / _DIFFERENCE
        lowest = np.linalg.norm(positions, axis=1).min() - _DIFFERENCE
        return slopes + _DIFFERENCE * self.derivative(2, lowest)


def _series(norms: NDArray[np.float64], order: int, radius: float) -> float:
    factors = np.prod(_DEGREES[:, None] + np.arange(1.0, order + 2.0), axis=1)
    return float(norms @ (factors * (_RADIUS / radius) ** (_DEGREES + 2))) / radius**order


def _date(stamp: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=round(min(max(stamp, FIRST_STAMP), LAST_STAMP)))


@functools.cache
def _coefficients() -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """The epochs; each term's degree and order; and g² + h² by epoch and term, in T²."""
    g, h = ppigrf.read_shc(ppigrf.shc_fn_igrf14)
    degree, order = np.array(list(g.columns)).T
    return g.index.to_pydatetime(), degree, order, _NANOTESLA**2 * (g.to_numpy() ** 2 + h.to_numpy() ** 2)
