"""Each enclosure holds the edge of the true set, and is not much larger than it has to be."""

import numpy as np
import pytest
from sets import as_array, as_point, as_shape, edge, level, random_shape, unit_vectors

from single_dir_estimator.geometry import blocks, ellipsoids
from single_dir_estimator.geometry.linear import matrix, vector

pytestmark = pytest.mark.parametrize("seed", range(20))


def test_block_algebra_agrees_with_numpy(seed):
    random = np.random.default_rng(seed)
    p, m, x = random_shape(random, 0.3, 0.001), random.normal(size=(6, 6)), random.normal(size=6)
    linear = blocks.Map(matrix(m[:3, :3]), matrix(m[:3, 3:]), matrix(m[3:, :3]), matrix(m[3:, 3:]))
    np.testing.assert_allclose(as_array(blocks.carried(linear, as_shape(p))), m @ p @ m.T, atol=1e-14)
    np.testing.assert_allclose(as_array(blocks.chained(linear, blocks.transposed(linear))), m @ m.T)
    np.testing.assert_allclose(as_array(blocks.inverted(as_shape(p))), np.linalg.inv(p), rtol=1e-7)
    np.testing.assert_allclose(np.concatenate(blocks.mapped(linear, as_point(x))), m @ x)
    assert blocks.quadratic(as_shape(p), as_point(x)) == pytest.approx(x @ p @ x)


def test_a_sum_reaches_as_far_as_its_parts_in_every_direction(seed):
    random = np.random.default_rng(seed)
    p, noise = random_shape(random, 0.1, 0.01), random_shape(random, 10.0 ** random.uniform(-4, 0), 0.003)
    attitudes, rates = noise[:3, :3], noise[3:, 3:]
    total = as_array(ellipsoids.widened(as_shape(p), matrix(attitudes), matrix(rates)))
    ways = unit_vectors(random, 4000, 6) @ np.linalg.inv(np.linalg.cholesky(total))

    def reach(shape, directions):
        return np.sqrt(np.sum(directions @ shape * directions, axis=1))

    parts = reach(p, ways) + reach(attitudes, ways[:, :3]) + reach(rates, ways[:, 3:])
    assert 0.97 < parts.max() <= 1.0
    pair = np.array(ellipsoids.minkowski(matrix(attitudes), matrix(rates)))
    ways = unit_vectors(random, 4000)
    assert 0.9 < ((reach(attitudes, ways) + reach(rates, ways)) / reach(pair, ways)).max() <= 1.0 + 1e-12


def test_an_intersection_holds_all_that_meets_both(seed):
    random = np.random.default_rng(seed)
    p = random_shape(random, 0.1, 0.01)
    points = edge(random, p, 20000) * np.minimum(random.uniform(0.0, 2.0, (20012, 1)), 1.0)
    h = np.r_[unit_vectors(random, 2) / 0.02, np.zeros((1, 3))]
    y = h @ points[0, :3] + np.r_[unit_vectors(random, 1, 2)[0], 0.0] * 0.999
    meets, center, shape = ellipsoids.intersected(as_shape(p), ellipsoids.Observation(matrix(h), vector(y)))
    both = points[np.linalg.norm(y - points[:, :3] @ h.T, axis=1) <= 1.0]
    assert meets
    assert level(as_array(shape), both - np.concatenate(center)).max() <= 1.0
    assert np.linalg.det(as_array(shape)) <= np.linalg.det(p)


@pytest.mark.parametrize(("gap", "meets"), [(-0.01, True), (0.01, False), (100.0, False)])
def test_an_intersection_is_empty_just_when_the_sets_are_apart(seed, gap, meets):
    random = np.random.default_rng(seed)
    p, h = random_shape(random, 0.1, 0.01), np.r_[unit_vectors(random, 2) / 0.02, np.zeros((1, 3))]
    spread, normal = h @ p[:3, :3] @ h.T, np.r_[unit_vectors(random, 1, 2)[0], 0.0]
    y = spread @ normal / np.sqrt(normal @ spread @ normal) + (1.0 + gap) * normal
    assert ellipsoids.intersected(as_shape(p), ellipsoids.Observation(matrix(h), vector(y)))[0] == meets


def test_a_cross_product_stays_in_its_enclosure(seed):
    random = np.random.default_rng(seed)
    p = random_shape(random, 0.1, 0.01)
    points = edge(random, p, 20000)
    used = level(np.array(ellipsoids.crossed(as_shape(p))), np.cross(points[:, :3], points[:, 3:])).max()
    assert 0.6 < used <= 1.0


def test_farthest_is_no_nearer_than_any_point(seed):
    random = np.random.default_rng(seed)
    p = random_shape(random, 0.1, 0.01)[:3, :3]
    point = edge(random, p, 1)[0] * random.random()
    true = np.linalg.norm(edge(random, p, 20000) - point, axis=1).max()
    assert true <= ellipsoids.farthest(matrix(p), vector(point)) < 1.06 * true


def test_padding_keeps_every_point_once_flattened(seed):
    random = np.random.default_rng(seed)
    p, axis = random_shape(random, 0.1, 0.01), unit_vectors(random, 1)[0]
    points = edge(random, p)
    points[:, :3] -= np.outer(points[:, :3] @ axis, axis)
    assert 0.99 < level(as_array(ellipsoids.padded(as_shape(p), vector(axis))), points).max() <= 1.0 + 1e-9
