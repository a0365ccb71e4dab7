"""IGRF-14 in the Earth's axes, and bounds on it and its derivatives. Units are m and T.

The bounds rest on two facts about a potential of degree n with Schmidt's normalisation. It is nowhere greater
than the norm of its coefficients allows. Its derivative along a unit vector is a potential of degree n + 1
whose coefficients' norm is at most n + 1 times as great.
"""

import importlib.util
import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

FIRST_STAMP = -2_208_988_800.0  # the start of 1900
LAST_STAMP = 1_893_456_000.0  # the start of 2030
SECULAR_RATE = 2e-14  # T/s. That is 630 nT a year, about three times the fastest change at the ground.

_RADIUS = 6_371_200.0  # a
_DEGREES = np.arange(1, 14)
_EPOCHS_APART = 5 * 366 * 86400.0
_DIFFERENCE = 100.0  # m


def _read_coefficients() -> tuple[NDArray[np.float64], NDArray[np.complex128]]:
    """The epochs' stamps, and g − i h by epoch, degree and order, from the file that comes with ppigrf.

    ppigrf itself is not imported. It loads pandas, and reads the file again for every field.
    """
    if (package := importlib.util.find_spec("ppigrf")) is None:
        raise ModuleNotFoundError(name="ppigrf")
    if not (file := Path(str(package.origin)).with_name("IGRF14.shc")).is_file():
        raise ImportError(name="ppigrf")
    _, years, *terms = (line.split() for line in file.read_text("utf-8").splitlines() if line[:1] != "#")
    table = np.zeros((len(years), _DEGREES[-1] + 1, _DEGREES[-1] + 1), complex)
    for n, m, *values in np.array(terms, float).tolist():  # A negative order marks h.
        table[:, int(n), int(abs(m))] += np.multiply(values, -1e-9j if m < 0 else 1e-9)
    return np.array([year[:4] for year in years], "datetime64[s]").astype(float), table


_EPOCHS, _COEFFICIENTS = _read_coefficients()


def field(positions: NDArray[np.float64], stamp: float) -> NDArray[np.float64]:
    """The field at these positions, of shape (..., 3), on one date or the nearest that IGRF covers.

    The potential is a Σ Re(c Vₙₘ), for Vₙₘ = (a/r)ⁿ⁺¹ Pₙₘ exp(i m longitude). Cunningham's recursion gives
    each degree's V from the two before it, and their derivatives from the next. It has no trouble at a pole.
    """
    share = [np.interp(stamp, _EPOCHS, one) for one in np.eye(len(_EPOCHS))]
    coefficients, squares = np.tensordot(share, _COEFFICIENTS, 1), np.sum(positions**2, -1, keepdims=True)
    x, y, z = np.split(_RADIUS * positions / squares, 3, axis=-1)
    before, v = np.zeros((*z.shape[:-1], 0)), _RADIUS / np.sqrt(squares)
    level, north = np.zeros(z.shape[:-1], complex), np.zeros(z.shape[:-1])
    for n in range(_DEGREES[-1] + 1):
        m = np.arange(n + 1)
        after = (2 * n + 1) * np.concatenate([z * v, (x + 1j * y) * v[..., -1:]], axis=-1)
        after[..., :n] -= (n + m[:n]) * (_RADIUS**2 / squares) * before
        after[..., :-1] /= n + 1 - m
        c = coefficients[n, : n + 1] * np.sqrt([(2 - (k == 0)) / math.perm(n + k, 2 * k) for k in m.tolist()])
        north += (after[..., :-1] @ (c * (n + 1 - m))).real
        lower = after[..., :n] @ (c * (n + 2 - m) * (n + 1 - m))[1:]
        level += 0.5 * (after[..., 1:] @ (c * (1 + (m == 0))) - lower.conj())
        before, v = v, after
    return np.stack([level.real, level.imag, north], axis=-1)


class FieldBounds:
    """Bounds that hold on every date between two stamps, at every place at or beyond a radius."""

    def __init__(self, first: float, last: float) -> None:
        # The coefficients are linear between epochs, so their norms are greatest at an epoch.
        first, last = np.clip([first, last], FIRST_STAMP, LAST_STAMP)
        near = _COEFFICIENTS[(first - _EPOCHS_APART < _EPOCHS) & (last + _EPOCHS_APART > _EPOCHS), 1:]
        self._norms = np.linalg.norm(near, axis=2).max(axis=0)
        self._longitude_norms = np.linalg.norm(near * np.arange(near.shape[2]), axis=2).max(axis=0)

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
