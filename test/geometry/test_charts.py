"""Each formula of the Gibbs chart, against the true map at the edge of the set."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from sets import (
    as_quadratic,
    edge,
    from_gibbs,
    random_shape,
    remainder_levels,
    swing_of,
    to_gibbs,
    unit_vectors,
)

from single_dir_estimator.compiling.arrays import new
from single_dir_estimator.geometry import charts
from single_dir_estimator.geometry.linear import IDENTITY
from single_dir_estimator.geometry.vectors import perpendicular, vector

pytestmark = pytest.mark.parametrize("seed", range(20))


@pytest.mark.parametrize("apart", [0.0, 1e-13, 1e-9, 0.01, 2.0, np.pi - 1e-9, np.pi])
def test_a_direction_is_exactly_linear(seed, apart):
    random = np.random.default_rng(seed)
    reference, g = unit_vectors(random, 1)[0], random.normal(size=(50, 3))
    predicted = Rotation.from_rotvec(apart * np.array(perpendicular(vector(reference)))).apply(reference)
    rows, values = charts.observation(vector(predicted), vector(reference), 1.0)
    chord = np.linalg.norm(from_gibbs(g).apply(predicted) - reference, axis=1)
    residual = np.linalg.norm(values - g @ np.transpose(rows), axis=1)
    np.testing.assert_allclose(residual, chord * np.sqrt(1.0 + np.sum(g * g, axis=1) / 4.0), atol=1e-11)


def test_the_tolerance_is_met_by_noise_and_attitude_on_their_edges(seed):
    random = np.random.default_rng(seed)
    reference, way = unit_vectors(random, 2)
    bound, reach = random.uniform(0.001, 1.0), random.uniform(0.0, 2.0)
    noise = Rotation.from_rotvec(bound * np.array(perpendicular(vector(reference))))
    predicted = from_gibbs(reach * way).inv().apply(noise.apply(reference))
    rows, values = charts.observation(vector(predicted), vector(reference), charts.tolerance(bound, reach))
    assert np.linalg.norm(values - np.array(rows) @ (reach * way)) == pytest.approx(1.0)


@pytest.mark.parametrize("around_center", [True, False])
def test_moving_the_origin(seed, around_center):
    random = np.random.default_rng(seed)
    p = random_shape(random, random.uniform(0.01, 1.5), 0.01)
    origin = np.r_[unit_vectors(random, 1)[0] * random.uniform(0.01, 1.0), random.normal(size=3)]
    before = edge(random, p) + (origin if around_center else 0.0)
    after = np.c_[
        to_gibbs(from_gibbs(before[:, :3]) * from_gibbs(origin[:3]).inv()), before[:, 3:] - origin[3:]
    ]
    move = new(charts.TRANSITION)[0]
    if around_center:
        charts.recentering(move, as_quadratic(p, origin), 0.0)
    else:
        charts.recharting(move, as_quadratic(p), vector(origin), vector(origin, 3))
    assert 0.1 < remainder_levels(move, before, after)[0] <= 1.0


def test_the_swing_and_its_remainder(seed):
    random = np.random.default_rng(seed)
    axis, g = unit_vectors(random, 1)[0], random.normal(size=3) * 0.5
    swing, twist = swing_of(from_gibbs(g), axis), g @ axis
    move = new(charts.TRANSITION, reach=np.linalg.norm(g), twist=abs(twist))[0]
    charts.start_transition(move, 6, IDENTITY, 0.0, 0.0)
    charts.untwist(move, vector(axis), 6)
    assert 0.1 < remainder_levels(move, np.r_[g, 0, 0, 0][None], np.r_[swing, 0, 0, 0][None])[0] <= 1.0


@pytest.mark.parametrize("reach", [0.1, 2.0, 5.0])
def test_the_kinematic_remainder(seed, reach):
    random = np.random.default_rng(seed)
    g, u = reach * unit_vectors(random, 2000), unit_vectors(random, 2000)
    ahead, behind = (to_gibbs(from_gibbs(g) * Rotation.from_rotvec(h * u)) for h in (1e-5, -1e-5))
    worst = np.linalg.norm((ahead - behind) / 2e-5 - u, axis=1).max()
    assert 0.99 < worst / charts.kinematic_remainder(reach) <= 1.0 + 1e-7
