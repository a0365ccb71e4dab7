"""Random directions, attitudes and bodies."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

Array = NDArray[np.float64]


def unit(vectors: ArrayLike) -> Array:
    """Normalise along the last axis."""
    vectors = np.asarray(vectors, dtype=float)
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def direction(random: np.random.Generator, *count: int) -> Array:
    """Draw directions, uniform over the sphere."""
    return unit(random.normal(size=(*count, 3)))


def perpendicular(random: np.random.Generator, directions: Array) -> Array:
    """Draw a unit vector at right angles to each direction."""
    return unit(np.cross(directions, random.normal(size=directions.shape)))


def attitude(random: np.random.Generator) -> Rotation:
    """Draw an attitude, uniform over all rotations."""
    return Rotation.from_quat(random.normal(size=4))


def in_ball(random: np.random.Generator, dimension: int, length: float | None = None) -> Array:
    """Draw a point of the unit ball: uniformly, or at a given distance from its center."""
    if length is None:
        length = random.random() ** (1.0 / dimension)
    return length * unit(random.normal(size=dimension))


def tensor(values: ArrayLike, axes: Rotation) -> Array:
    """Return the symmetric matrix with these eigenvalues along the turned axes."""
    turn = axes.as_matrix()
    matrix = (turn * values) @ turn.T
    return (matrix + matrix.T) / 2.0


def symmetric(random: np.random.Generator) -> Array:
    """Draw a symmetric matrix whose spectral norm is 1."""
    values = random.uniform(-1.0, 1.0, 3)
    return tensor(values / np.abs(values).max(), attitude(random))


def orbit(random: np.random.Generator) -> dict[str, list[float]]:
    """Draw the plane of an orbit and a place on it, as parameters."""
    normal = direction(random)
    return {
        "potential.orbit_normal": normal.tolist(),
        "potential.orbit_radial": perpendicular(random, normal).tolist(),
    }
