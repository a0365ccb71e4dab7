"""Attitudes as matrices and as roll, pitch and yaw, many at a time."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...environment.orbit import Orbit

Array = NDArray[np.float64]


def turned(quaternions: ArrayLike, vectors: ArrayLike) -> Array:
    """R v = v + 2 u × (u × v + w v), for unit quaternions (u, w). The two broadcast."""
    quaternions, vectors = np.asarray(quaternions), np.asarray(vectors)
    u, w = quaternions[..., :3], quaternions[..., 3:]
    return vectors + 2.0 * np.cross(u, np.cross(u, vectors) + w * vectors)


def angle_between(a: Array, b: Array) -> Array:
    """For vectors of any length; NaN where one is zero."""
    sine, cosine = np.linalg.norm(np.cross(a, b), axis=-1), np.sum(a * b, axis=-1)
    return np.where((sine == 0.0) & (cosine == 0.0), np.nan, np.arctan2(sine, cosine))


def orbital_frame(orbit: Orbit, times: Array) -> Array:
    """(n, 3, 3), whose rows are the local orbital frame's axes in the world.

    z points to the Earth's center, y against the orbit's angular momentum, and x = y × z along the track.
    """
    before, here, after = orbit.position(times + orbit.spacing * np.array([[-1.0], [0.0], [1.0]]))
    z, y = (
        each / np.linalg.norm(each, axis=1, keepdims=True) for each in (-here, np.cross(after - before, here))
    )
    return np.stack([np.cross(y, z), y, z], axis=1)


def roll_pitch_yaw(attitudes: Array, frames: Array | None = None) -> Array:
    """(n, 3) in rad, with R = Rz(yaw) Ry(pitch) Rx(roll) from the body to the world, or to these frames.

    At a pitch of ±90° only a sum or difference of the others is defined, and the yaw is taken as zero.
    """
    matrices = turned(attitudes[:, None], np.eye(3)).transpose(0, 2, 1)
    (xx, _, _), (yx, yy, yz), (zx, zy, zz) = np.moveaxis(
        matrices if frames is None else frames @ matrices, 0, 2
    )
    level = np.hypot(xx, yx)
    roll = np.where(level > 1e-8, np.arctan2(zy, zz), np.arctan2(-yz, yy))
    return np.column_stack([roll, np.arctan2(-zx, level), np.where(level > 1e-8, np.arctan2(yx, xx), 0.0)])
