"""Random ellipsoids, points on their edges, and the charts' true nonlinear maps by way of SciPy."""

import numpy as np
from scipy.spatial.transform import Rotation

from single_dir_estimator.geometry.blocks import Point, Shape
from single_dir_estimator.geometry.charts import attitude_remainder
from single_dir_estimator.geometry.linear import matrix, vector


def unit_vectors(random, count, size=3):
    points = random.normal(size=(count, size))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def random_shape(random, attitude, rate, thinnest=0.03):
    """A correlated 6×6 P whose longest attitude and rate semi-axes are as given."""
    root = np.linalg.qr(random.normal(size=(6, 6)))[0] * thinnest ** random.random(6)
    root[:3] *= attitude / np.linalg.norm(root[:3], 2)
    root[3:] *= rate / np.linalg.norm(root[3:], 2)
    return root @ root.T


def edge(random, p, count=400):
    """Points on an ellipsoid's edge, the ends of its axes among them."""
    values, axes = np.linalg.eigh(p)
    on_sphere = np.r_[unit_vectors(random, count, len(p)), np.eye(len(p)), -np.eye(len(p))]
    return on_sphere @ (axes * np.sqrt(np.abs(values))).T


def level(p, points):
    """√(xᵀP⁻¹x) for each point: at most 1 inside."""
    return np.linalg.norm(np.linalg.solve(np.linalg.cholesky(p), points.T), axis=0)


def as_shape(p):
    return Shape(matrix(p[:3, :3]), matrix(p[:3, 3:]), matrix(p[3:, 3:]))


def as_point(x):
    return Point(vector(x), vector(x, 3))


def as_array(blocks):
    """A Shape or a Map as a 6×6 array."""
    lower = np.transpose(blocks.ar) if isinstance(blocks, Shape) else np.array(blocks.ra)
    return np.block([[np.array(blocks.aa), np.array(blocks.ar)], [lower, np.array(blocks.rr)]])


def from_gibbs(g):
    g = np.asarray(g)
    return Rotation.from_quat(np.concatenate([g, np.full((*g.shape[:-1], 1), 2.0)], axis=-1))


def to_gibbs(rotation):
    q = rotation.as_quat()
    return 2.0 * q[..., :3] / q[..., 3:]


def swing_of(rotation, axis):
    """The Gibbs vector of the shortest turn that takes Eᵀ axis to the axis; all of E's for a zero axis."""
    if not np.any(axis):
        return to_gibbs(rotation)
    source = rotation.inv().apply(axis)
    return 2.0 * np.cross(source, axis) / (1.0 + source @ np.array(axis))[..., None]


def states(center, points):
    """The attitudes and rates that have these coordinates around a State."""
    return from_gibbs(points[:, :3]) * Rotation.from_quat(center.attitude), center.rate + points[:, 3:]


def coordinates(center, attitudes, rates, axis=(0.0, 0.0, 0.0)):
    return np.c_[swing_of(attitudes * Rotation.from_quat(center.attitude).inv(), axis), rates - center.rate]


def remainder_levels(move, before, after):
    """How much of a transition's attitude and rate remainders the true map uses: at most 1 if they hold."""
    left = after - before @ as_array(move.map).T - np.concatenate(move.offset)
    rates = np.array(move.rate_shape) + 1e-30 * np.eye(3)
    return level(np.array(attitude_remainder(move)), left[:, :3]).max(), level(rates, left[:, 3:]).max()
