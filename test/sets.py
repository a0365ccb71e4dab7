"""Random ellipsoids, points on their edges, and the charts' true nonlinear maps by way of SciPy."""

import numpy as np
from scipy.spatial.transform import Rotation

from single_dir_estimator.compiling.arrays import new
from single_dir_estimator.geometry.quadratics import QUADRATIC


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


def fill(quadratic, p, center=0.0):
    quadratic.dimension, quadratic.matrix[: len(p), : len(p)], quadratic.center[: len(p)] = len(p), p, center
    return quadratic


def as_quadratic(p, center=0.0):
    return fill(new(QUADRATIC)[0], p, center)


def shape_of(quadratic):
    return quadratic.matrix[: quadratic.dimension, : quadratic.dimension].copy()


def levels_in(quadratic, points):
    return level(shape_of(quadratic), points - quadratic.center[: quadratic.dimension])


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


def states(cell, points):
    """The attitudes and rates that have these coordinates around a cell's center."""
    return from_gibbs(points[:, :3]) * Rotation.from_quat(cell.attitude.copy()), cell.rate + points[:, 3:6]


def coordinates(cell, attitudes, rates):
    errors = attitudes * Rotation.from_quat(cell.attitude.copy()).inv()
    return np.c_[swing_of(errors, cell.axis.copy()), rates - cell.rate]


def remainder_levels(move, before, after):
    """How much of a transition's attitude and rate remainders the true map uses: at most 1 if they hold."""
    left = after - before @ move.map.matrix[:, : before.shape[1]].T - move.map.offset[:6]
    rates = move.rate_noise + 1e-30 * np.eye(3)
    return level(move.attitude_noise, left[:, :3]).max(), level(rates, left[:, 3:]).max()
