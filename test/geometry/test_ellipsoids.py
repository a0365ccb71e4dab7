"""Each enclosure holds the edge of the true set, and is not much larger than it has to be."""

from fractions import Fraction

import numpy as np
import pytest
from exact import exact, is_definite
from sets import as_quadratic, edge, level, levels_in, random_shape, shape_of, unit_vectors

from single_dir_estimator.compiling.arrays import new
from single_dir_estimator.geometry import ellipsoids, enclosures, quadratics
from single_dir_estimator.geometry.linear import matrix
from single_dir_estimator.geometry.vectors import vector

pytestmark = pytest.mark.parametrize("seed", range(12))


def needle(random, dimension):
    """A shape that is as thin as rounding allows in most directions, in units far apart."""
    root = random.normal(size=(dimension, 2)) * 10.0 ** random.uniform(-8, 3, (dimension, 1))
    p = root @ root.T
    return 0.5 * (p + p.T) + 1e-14 * np.diag(np.diag(p)), root


def test_a_map_never_rounds_a_shape_down(seed):
    random = np.random.default_rng(seed)
    dimension = (6, 9, 15)[seed % 3]
    (p, root), f, affine = needle(random, dimension), np.eye(dimension), new(quadratics.MAP)[0]
    f[:6] = random.normal(size=(6, dimension)) / np.sqrt(np.diag(p))
    f[:3] -= f[:3] @ root @ np.linalg.pinv(root)  # These rows all but cancel.
    affine.matrix[:, :dimension], affine.offset[:dimension] = f[:6], np.sqrt(np.diag(p))
    quadratic = as_quadratic(p, root[:, 0])
    quadratics.transform(quadratic, affine)
    assert is_definite(exact(shape_of(quadratic)) - exact(f) @ exact(p) @ exact(f.T))
    np.testing.assert_allclose(np.diag(shape_of(quadratic)), np.diag(f @ p @ f.T), rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(quadratic.center[:dimension], f @ root[:, 0] + np.sqrt(np.diag(p)), atol=1e-9)


@pytest.mark.parametrize("weight", [1e-12, 1.0, 1e12, 1e24])
def test_an_update_never_rounds_a_shape_down_or_its_cost_up(seed, weight):
    random = np.random.default_rng(seed)
    (p, root), h = needle(random, 6), np.zeros(6)
    h[:3] = np.cross(root[:3, 0], root[:3, 1]) if seed % 2 else random.normal(size=3) / np.abs(root[:3, 0])
    h *= np.sqrt(weight / (h**2 @ np.diag(p)))
    quadratic = as_quadratic(p)
    cost = quadratics.update(quadratic, 0, vector(h), 1.0, new(quadratics.UPDATE)[0])
    covariance = exact(p) @ exact(h)
    variance = exact(h) @ covariance + 1
    assert is_definite(exact(shape_of(quadratic)) - exact(p) + np.outer(covariance, covariance) / variance)
    assert Fraction(cost) <= (1 + Fraction(1e-15)) / variance
    assert weight > 1.0 or cost == pytest.approx(float(1 / variance))


def test_the_inverse_and_a_blocks_radius(seed):
    p = random_shape(np.random.default_rng(seed), 0.3, 0.001)
    quadratic = as_quadratic(p)
    assert quadratics.invert_motion(quadratic) == pytest.approx(np.linalg.slogdet(p)[1])
    np.testing.assert_allclose(quadratic.scratch[:6, :6], np.linalg.inv(p), rtol=1e-7)
    assert 1.0 <= quadratics.block_radius(quadratic, 0, 3) / 0.3 < 1.15


def test_a_sum_reaches_as_far_as_its_parts_in_every_direction(seed):
    random = np.random.default_rng(seed)
    p, noise = random_shape(random, 0.1, 0.01), random_shape(random, 10.0 ** random.uniform(-4, 0), 0.003)
    attitudes, rates, total = noise[:3, :3], noise[3:, 3:], as_quadratic(p)
    enclosures.widen(total, matrix(attitudes), matrix(rates))
    ways = unit_vectors(random, 4000, 6) @ np.linalg.inv(np.linalg.cholesky(shape_of(total)))

    def reach(shape, directions):
        return np.sqrt(np.sum(directions @ shape * directions, axis=1))

    parts = reach(p, ways) + reach(attitudes, ways[:, :3]) + reach(rates, ways[:, 3:])
    assert 0.97 < parts.max() <= 1.0
    pair = np.array(ellipsoids.minkowski(matrix(attitudes), matrix(rates)))
    ways = unit_vectors(random, 4000)
    assert 0.9 < ((reach(attitudes, ways) + reach(rates, ways)) / reach(pair, ways)).max() <= 1.0


@pytest.mark.parametrize("first", [0, 3], ids=["attitude", "rate"])
def test_an_intersection_holds_all_that_meets_both(seed, first):
    random = np.random.default_rng(seed)
    p, part = random_shape(random, 0.1, 0.1), slice(first, first + 3)
    points = edge(random, p, 20000) * np.minimum(random.uniform(0.0, 2.0, (20012, 1)), 1.0)
    h = np.r_[unit_vectors(random, 2) / 0.02, np.zeros((1, 3))]
    y, found = h @ points[0, part] + np.r_[unit_vectors(random, 1, 2)[0], 0.0] * 0.999, as_quadratic(p)
    assert enclosures.intersect(found, first, matrix(h), vector(y), new(enclosures.TRIAL)[0])
    assert levels_in(found, points[np.linalg.norm(y - points[:, part] @ h.T, axis=1) <= 1.0]).max() <= 1.0
    assert np.linalg.det(shape_of(found)) < np.linalg.det(p)


@pytest.mark.parametrize("size", [0.1, 1e-7])
@pytest.mark.parametrize(("gap", "meets"), [(-0.1, True), (0.1, False), (1000.0, False)])
def test_an_intersection_is_empty_just_when_the_sets_are_apart(seed, size, gap, meets):
    random = np.random.default_rng(seed)
    p, h = random_shape(random, size, 0.01), np.r_[unit_vectors(random, 2) / 0.02, np.zeros((1, 3))]
    spread, normal = h @ p[:3, :3] @ h.T, np.r_[unit_vectors(random, 1, 2)[0], 0.0]
    y = spread @ normal / np.sqrt(normal @ spread @ normal) + (1.0 + gap * size) * normal
    assert enclosures.intersect(as_quadratic(p), 0, matrix(h), vector(y), new(enclosures.TRIAL)[0]) == meets


def test_a_cross_product_stays_in_its_enclosure(seed):
    random = np.random.default_rng(seed)
    p = random_shape(random, 0.1, 0.01)
    points, q = edge(random, p, 20000), ellipsoids.crossed(*map(matrix, (p, p[:3, 3:], p[3:, 3:])))
    assert 0.6 < level(np.array(q), np.cross(points[:, :3], points[:, 3:])).max() <= 1.0


def test_farthest_is_no_nearer_than_any_point(seed):
    random = np.random.default_rng(seed)
    p = random_shape(random, 0.1, 0.01)[:3, :3]
    point = edge(random, p, 1)[0] * random.random()
    true = np.linalg.norm(edge(random, p, 20000) - point, axis=1).max()
    assert true <= ellipsoids.farthest(matrix(p), vector(point)) < 1.06 * true


def test_flattening_keeps_every_point_once_flattened(seed):
    random = np.random.default_rng(seed)
    p, axis, center = random_shape(random, 0.1, 0.01), unit_vectors(random, 1)[0], random.normal(size=6)
    points, flat = edge(random, p) + center, as_quadratic(p, center)
    points[:, :3] -= np.outer(points[:, :3] @ axis, axis)
    enclosures.flatten(flat, vector(axis), 1.0)
    assert 0.99 < levels_in(flat, points).max() <= 1.0
