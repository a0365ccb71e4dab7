"""Each bound on a step in time, against the continuous motion from the edge of the set.

A level is the share of a bound that the truth used. Each test also asks that some case use a good part of
it, so that a bound could not be mostly missing unnoticed.
"""

import numpy as np
import pytest
from bodies import KINDS, sample
from scipy.spatial.transform import Rotation
from sets import as_array, as_shape, coordinates, edge, random_shape, remainder_levels, states, unit_vectors

from single_dir_estimator.geometry.charts import untwisted
from single_dir_estimator.geometry.ellipsoids import flattened, padded
from single_dir_estimator.geometry.linear import ZERO, vector
from single_dir_estimator.geometry.rotations import quaternion
from single_dir_estimator.models import dynamics, gyro, taylor
from single_dir_estimator.models.step import Drive, State

SEEDS = range(12)


def random_state(random):
    rate = unit_vectors(random, 1)[0] * 10.0 ** random.uniform(-1.0, 0.5)
    return State(random.uniform(0.0, 9.0), quaternion(unit_vectors(random, 1, 4)[0]), vector(rate))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("order", [2, 4, 7])
def test_the_series_is_within_its_truncation_bound(kind, order):
    levels = []
    for random in map(np.random.default_rng, SEEDS):
        truth, start = sample(random, kind), random_state(random)
        body, control = truth.body, vector(truth.inertia @ random.normal(size=3))
        nu = taylor.frequency(body, body.field, control, start.rate, 0.25)
        h = 0.25 / nu
        attitude, rate = taylor.advance(body, body.field, control, *start, h, order)
        true = truth.move(Rotation.from_quat(start.attitude), start.rate, start.time, start.time + h, control)
        errors = (true[0] * Rotation.from_quat(attitude).inv()).magnitude()[0], np.linalg.norm(true[1] - rate)
        levels.append(np.divide(errors, taylor.truncation(body.field, nu, h, order)).max())
    assert 0.3**order * 0.1 < max(levels) <= 1.0


def step_levels(random, truth, a, r, twist_free=False):
    start, control = (
        random_state(random),
        vector(truth.inertia @ random.normal(size=3) * random.choice([0, 0.3])),
    )
    axis = vector(unit_vectors(random, 1)[0] if random.random() < 0.6 else [0, 0, 1]) if twist_free else ZERO
    shape = as_shape(random_shape(random, a, r))
    step = dynamics.step(truth.body, control, start, start.time + 9.0, axis, padded(shape, axis), a, r)
    before = edge(random, as_array(flattened(shape, axis)), 150)
    before[:, :3] -= np.outer(before[:, :3] @ axis, axis)
    attitudes, rates = states(start, before)
    attitudes = Rotation.from_rotvec(np.outer(random.uniform(-np.pi, np.pi, len(before)), axis)) * attitudes
    after = coordinates(step.state, *truth.move(attitudes, rates, start.time, step.state.time, control), axis)
    assert np.linalg.norm(after[:, :3], axis=1).max() <= step.reach
    return remainder_levels(untwisted(step.move, axis, step.reach, step.travel), before, after)


# Sizes of the set, the torque and the inertia error at which one part of the remainder outweighs the others.
@pytest.mark.parametrize(
    ("a", "r", "torque_bound", "tolerance", "least_used"),
    [
        pytest.param(1e-6, 1e-6, 0.0, 0.0, 0.03, id="the Jacobian's error"),
        pytest.param(0.3, 0.3, 0.0, 0.0, 0.3, id="quadratic terms"),
        pytest.param(1.5, 0.01, 0.0, 0.0, 0.3, id="a wide attitude"),
        pytest.param(0.001, 0.5, 0.0, 0.0, 0.1, id="a wide rate"),
        pytest.param(1e-4, 1e-4, 0.1, 0.0, 0.8, id="unknown torque"),
        pytest.param(1e-4, 1e-4, 0.0, 0.1, 0.2, id="inertia error"),
    ],
)
@pytest.mark.parametrize("kind", KINDS)
def test_a_step_holds_the_true_motion(kind, a, r, torque_bound, tolerance, least_used):
    randoms = map(np.random.default_rng, SEEDS)
    levels = [step_levels(random, sample(random, kind, torque_bound, tolerance), a, r) for random in randoms]
    assert least_used < np.max(levels) <= 1.0


@pytest.mark.parametrize(("apart", "least_used"), [(0.0, 0.1), (1.0, 0.6)], ids=["vanish at first", "peak"])
def test_the_quadratic_terms_of_a_needle(apart, least_used):
    """On a needle each term is one vector: zero at first, if g is along R̂v and v on a principal axis."""
    levels = []
    for random in map(np.random.default_rng, range(30)):
        truth, start = sample(random, "none"), random_state(random)
        v = 0.03 * np.linalg.norm(start.rate) * np.linalg.eigh(truth.inertia)[1][:, random.integers(3)]
        g = Rotation.from_quat(start.attitude).apply(
            v + apart * np.cross(v, unit_vectors(random, 1)[0]) * 9.0
        )
        tip = np.r_[0.05 * g / np.linalg.norm(g), v]
        shape, before = as_shape(np.outer(tip, tip)), np.array([tip, -tip])
        step = dynamics.step(truth.body, ZERO, start, start.time + 9.0, ZERO, shape, 0.05, np.linalg.norm(v))
        after = coordinates(step.state, *truth.move(*states(start, before), start.time, step.state.time))
        levels.append(remainder_levels(step.move, before, after))
    assert least_used < np.max(levels) <= 1.0


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [1e-3, 0.3])
def test_a_twist_free_step_holds_every_twist(kind, size):
    randoms = map(np.random.default_rng, SEEDS)
    levels = [
        step_levels(random, sample(random, kind, 1e-3), size, size, twist_free=True) for random in randoms
    ]
    assert 0.3 < np.max(levels) <= 1.0


@pytest.mark.parametrize(("a", "r", "error"), [(1e-5, 1e-3, 0.0), (1.5, 0.05, 0.0), (0.01, 1e-4, 0.05)])
def test_a_gyro_step_holds_the_true_motion(a, r, error):
    levels = []
    for random in map(np.random.default_rng, SEEDS):
        start, p = random_state(random)._replace(rate=(0.01, 0.0, -0.02)), random_shape(random, a, r)
        drive, drift = Drive(random_state(random).rate, start.time - 0.1, error, error), 0.1 * error
        step = gyro.step(gyro.Gyro(bias_drift_bound=drift), drive, start, start.time + 9.0, a, r)
        before = edge(random, p)
        (attitudes, offsets), ways = states(start, before), unit_vectors(random, len(before))
        h = step.state.time - start.time
        for age in (np.arange(100) + 0.5) * h / 100:
            wrong = gyro.rate_error(drive, start.time + age) + drift * age
            attitudes = attitudes * Rotation.from_rotvec((drive.value + offsets + wrong * ways) * h / 100)
        after = coordinates(step.state, attitudes, offsets + (1.0 - 1e-9) * drift * h * ways)
        levels.append(remainder_levels(step.move, before, after))
    assert np.max(levels) <= 1.0
    assert np.max(levels, axis=0)[0] > 0.4


@pytest.mark.parametrize("since", [0.0, 0.04, 0.09])
def test_the_rate_between_two_samples_is_within_its_bound(since):
    model = gyro.Gyro(bound=0.001, scale_bound=0.02, acceleration_bound=2.0)
    worst = 0.0
    for random in map(np.random.default_rng, range(200)):
        first, way, turning_point = (
            0.1 * random.normal(size=3),
            unit_vectors(random, 1)[0],
            random.uniform(0, 0.1),
        )
        times = np.linspace(0.0, 0.1, 101)
        rates = first + 2.0 * np.outer(turning_point - np.abs(times - turning_point), way)
        samples = [vector(rate - (0.001 + 0.02 * np.linalg.norm(rate)) * way) for rate in rates[[0, -1]]]
        last = gyro.held(model, 0.0, samples[0])
        for drive in (last, gyro.between(last, gyro.held(model, 0.1, samples[1]), since)):
            used = np.linalg.norm(rates - drive.value, axis=1) / gyro.rate_error(drive, times)
            worst = max(worst, used[times >= since].max())
    assert 0.9 < worst <= 1.0
