"""Measurement errors: of directions and of vectors, inside their bounds unless asked otherwise."""

from dataclasses import dataclass

import numpy as np

from . import draws
from .draws import Array

KINDS = ("uniform", "edge", "biased", "gaussian")

_STEADY_SHARE = 0.9  # of the bound, for biased noise
_OUTLIER_ANGLES = (0.3, 1.5)  # rad


def just_inside(bound: float) -> float:
    """Return a size that is still within the bound after unit vectors are rounded to nine decimals."""
    return max(bound - 1e-8, 0.99 * bound)


def turned(directions: Array, turns: Array) -> Array:
    """Turn unit vectors by rotation vectors at right angles to them."""
    angles = np.linalg.norm(turns, axis=1, keepdims=True)
    return np.cos(angles) * directions + np.sinc(angles / np.pi) * np.cross(turns, directions)


@dataclass(frozen=True)
class Noise:
    """How errors are spread inside their bound.

    Attributes:
        kind: one of KINDS.
        scale: multiplies every error; above 1 it breaks the bound.
        edge_share: the share of uniform errors that are moved to the edge.
    """

    kind: str
    scale: float = 1.0
    edge_share: float = 0.0

    def on_directions(self, random: np.random.Generator, directions: Array, bound: float) -> Array:
        """Return unit vectors as measured."""
        return turned(directions, self.across(random, directions, bound))

    def across(self, random: np.random.Generator, directions: Array, bound: float) -> Array:
        """Return rotation vectors across unit vectors. Biased noise is nearly a misalignment."""
        axes = draws.perpendicular(random, directions)
        steady = draws.unit(np.cross(directions, np.cross(draws.direction(random), directions)))
        return just_inside(bound) * self._errors(random, axes, steady, 2)

    def on_vectors(self, random: np.random.Generator, vectors: Array, bound: float) -> Array:
        """Return rates, fields or momenta with errors in a ball."""
        axes = draws.direction(random, len(vectors))
        return vectors + just_inside(bound) * self._errors(random, axes, draws.direction(random), 3)

    def on_angles(self, random: np.random.Generator, count: int, bound: float) -> Array:
        """Return a column of errors of an angle."""
        signs = random.choice([-1.0, 1.0], (count + 1, 1))
        return just_inside(bound) * self._errors(random, signs[1:], signs[0], 1)

    def _errors(self, random: np.random.Generator, axes: Array, steady: Array, dimension: int) -> Array:
        """Return errors for a bound of 1, given a random and a steady unit vector for each."""
        count = (len(axes), 1)
        uniform = random.random(count) ** (1.0 / dimension)
        if self.kind == "uniform":
            errors = np.where(random.random(count) < self.edge_share, 1.0, uniform) * axes
        elif self.kind == "edge":
            errors = axes
        elif self.kind == "biased":
            errors = _STEADY_SHARE * steady + (1.0 - _STEADY_SHARE) * uniform * axes
        else:  # The bound is three standard deviations of each component.
            errors = np.sqrt(random.chisquare(dimension, count)) / 3.0 * axes
        return self.scale * errors


def with_white_noise(random: np.random.Generator, directions: Array, sigma: float) -> Array:
    """Turn unit vectors by Gaussian angles, with this σ about each axis across them."""
    return turned(directions, np.cross(directions, sigma * random.normal(size=directions.shape)))


def with_outliers(random: np.random.Generator, measured: Array, true: Array, share: float | Array) -> Array:
    """Replace a share of the measured unit vectors by ones that are 17° to 86° from the true.

    The share may be a column, with the chance for each.
    """
    angles = random.uniform(*_OUTLIER_ANGLES, size=(len(true), 1))
    wild = turned(true, angles * draws.perpendicular(random, true))
    return np.where(random.random((len(true), 1)) < share, wild, measured)
