"""Each bound on a step in time, against the continuous motion from the edge of the set.

A level is the share of a bound that the truth used. Each test also asks that some case use a good part of
it, so that a bound could not be mostly missing unnoticed.
"""

import numpy as np
import pytest
from bodies import KINDS, sample
from scipy.spatial.transform import Rotation
from sets import coordinates, edge, fill, random_shape, remainder_levels, shape_of, states, unit_vectors

from single_dir_estimator.compiling.arrays import copied, new
from single_dir_estimator.estimation.guaranteed.flow import constants, gyro, loads, remainders, step, taylor
from single_dir_estimator.estimation.guaranteed.flow.records import CELL, HELD_RATE, SEGMENT
from single_dir_estimator.geometry.charts import TRANSITION, untwist
from single_dir_estimator.geometry.enclosures import flatten
from single_dir_estimator.geometry.vectors import ZERO, vector
from single_dir_estimator.model.motion.strapdown import GYRO_MODEL

SEEDS = range(8)


def placed(random, cells):
    """The cell, at a random time and state."""
    cell = cells[0]
    cell.time, cell.attitude = random.uniform(0.0, 9.0), unit_vectors(random, 1, 4)[0]
    cell.rate = unit_vectors(random, 1)[0] * 10.0 ** random.uniform(-1.0, 0.5)
    return cell


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "supplied"])
@pytest.mark.parametrize("order", [2, 6])
def test_the_series_is_within_its_truncation_bound(kind, order):
    levels = []
    for random in map(np.random.default_rng, SEEDS):
        truth, work = sample(random, kind), new(step.STEP)[0]
        cell, bounds = placed(random, truth.tracker.new_cell()), work.bounds
        truth.segment.torque = truth.inertia @ random.normal(size=3)
        loads.gather(truth.body, truth.rows, truth.segment, cell, work.loads)
        remainders.bound_center(work.loads, cell, 0.2, bounds)
        h = min(0.2 / bounds.frequency, work.loads.until - cell.time)
        attitude, rate = truth.move(*states(cell, np.zeros((1, 6))), cell.time, cell.time + h)
        taylor.advance(truth.body, work.loads, cell, work.series, h, order)
        errors = np.linalg.norm(coordinates(cell, attitude, rate).reshape(2, 3), axis=1) - 1e-13
        tail = (bounds.frequency * h) ** (order + 1)
        levels.append((errors / tail / [bounds.speed / bounds.frequency, bounds.speed]).max())
    assert 0.25**order * 0.1 < max(levels) <= 1.0


def stepped(truth, cells):
    """The cell after one step, and its transition."""
    end, move = copied(cells)[0], new(TRANSITION)[0]
    step.step(truth.body, truth.rows, truth.segment, end, new(step.STEP)[0], move)
    untwist(move, vector(end.axis), end.ellipsoid.dimension)
    return end, move


def step_levels(random, truth, a, r, twist_free=False, learns=False):
    cells = truth.tracker.new_cell()
    cell, truth.segment.torque = (
        placed(random, cells),
        truth.inertia @ random.normal(size=3) * random.choice([0, 0.3]),
    )
    axis = vector(unit_vectors(random, 1)[0] if random.random() < 0.6 else [0, 0, 1]) if twist_free else ZERO
    cell.axis, p = axis, random_shape(random, a, r)
    before = edge(random, p, 100)
    before[:, :3] -= np.outer(before[:, :3] @ axis, axis)
    if learns:  # The guess has moved part of the way, and the truth is on the edge of what is left.
        known = cell.constants
        known.values += random.uniform(0.0, 0.9) * (truth.constants - known.values)
        errors = truth.constants - known.values
        known.radii = [np.linalg.norm(block) + 1e-12 for block in np.split(errors, constants.STARTS[1:3])]
        constants.derive(truth.body, known)
        before = np.c_[before / np.sqrt(2.0), np.tile(errors, (len(before), 1))]
        p = np.block([[p, np.zeros((6, 9))], [np.zeros((9, 6)), 2.0 * np.outer(errors, errors)]])
    flatten(fill(cell.ellipsoid, p), axis, 1.0)
    end, move = stepped(truth, cells)
    attitudes, rates = states(cell, before)
    attitudes = Rotation.from_rotvec(np.outer(random.uniform(-np.pi, np.pi, len(before)), axis)) * attitudes
    after = coordinates(end, *truth.move(attitudes, rates, cell.time, end.time))
    assert np.linalg.norm(after[:, :3], axis=1).max() <= move.reach < np.inf
    return remainder_levels(move, before, after)


def most_used(kind, a, r, errors, **options):
    randoms = map(np.random.default_rng, SEEDS)
    return np.max(
        [step_levels(random, sample(random, kind, **errors), a, r, **options) for random in randoms]
    )


# Sizes of the set and of the errors at which one part of the remainder outweighs the others.
@pytest.mark.parametrize(
    ("a", "r", "errors", "least_used"),
    [
        pytest.param(1e-6, 1e-6, {}, 0.02, id="the Jacobian's error"),
        pytest.param(0.3, 0.3, {}, 0.3, id="quadratic terms"),
        pytest.param(1.5, 0.01, {}, 0.3, id="a wide attitude"),
        pytest.param(0.001, 0.5, {}, 0.1, id="a wide rate"),
        pytest.param(1e-4, 1e-4, {"torque_bound": 0.1}, 0.8, id="unknown torque"),
        pytest.param(1e-4, 1e-4, {"tolerance": 0.1}, 0.2, id="inertia error"),
        pytest.param(1e-4, 1e-4, {"scale_bound": 0.02}, 0.2, id="constants as noise"),
    ],
)
@pytest.mark.parametrize("kind", KINDS)
def test_a_step_holds_the_true_motion(kind, a, r, errors, least_used):
    assert least_used < most_used(kind, a, r, errors) <= 1.0


@pytest.mark.parametrize("kind", ["satellite", "wheels"])
def test_a_step_holds_the_errors_of_the_inputs_and_the_field(kind):
    assert 0.3 < most_used(kind, 1e-4, 1e-4, {"input_error": 0.02}) <= 1.0


@pytest.mark.parametrize(("a", "r"), [(1e-5, 1e-5), (0.02, 0.005)])
@pytest.mark.parametrize("kind", KINDS)
def test_a_step_is_linear_in_the_constants_up_to_its_remainder(kind, a, r):
    assert 0.1 < most_used(kind, a, r, {"scale_bound": 0.05}, learns=True) <= 1.0


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [1e-3, 0.3])
def test_a_twist_free_step_holds_every_twist(kind, size):
    assert (
        0.3 < most_used(kind, size, size, {"torque_bound": 1e-3, "scale_bound": 0.01}, twist_free=True) <= 1.0
    )


@pytest.mark.parametrize(("apart", "least_used"), [(0.0, 0.1), (1.0, 0.6)], ids=["vanish at first", "peak"])
def test_the_quadratic_terms_of_a_needle(apart, least_used):
    """On a needle each term is one vector: zero at first, if g is along R̂v and v on a principal axis."""
    levels = []
    for random in map(np.random.default_rng, range(30)):
        truth = sample(random, "none")
        cell = placed(random, cells := truth.tracker.new_cell())
        v = 0.03 * np.linalg.norm(cell.rate) * np.linalg.eigh(truth.inertia)[1][:, random.integers(3)]
        g = Rotation.from_quat(cell.attitude.copy()).apply(v + apart * np.cross(v, truth.way) * 9.0)
        tip = np.r_[0.05 * g / np.linalg.norm(g), v]
        fill(cell.ellipsoid, np.outer(tip, tip))
        (end, move), before = stepped(truth, cells), np.array([tip, -tip])
        after = coordinates(end, *truth.move(*states(cell, before), cell.time, end.time))
        levels.append(remainder_levels(move, before, after))
    assert least_used < np.max(levels) <= 1.0


def test_the_declared_balls_hold_the_constants():
    used = []
    for random in map(np.random.default_rng, range(30)):
        truth = sample(random, "none", scale_bound=0.3)
        balls = truth.tracker.track.balls
        errors = np.split(truth.constants - balls.values, constants.STARTS[1:3])
        used.append([np.linalg.norm(error) for error in errors[1:]] / balls.radii[1:])
    np.testing.assert_allclose(np.max(used, axis=0), 1.0)


@pytest.mark.parametrize(("a", "r", "error"), [(1e-5, 1e-3, 0.0), (1.5, 0.05, 0.0), (0.01, 1e-4, 0.05)])
def test_a_gyro_step_holds_the_true_motion(a, r, error):
    levels = []
    for random in map(np.random.default_rng, SEEDS):
        cell, move, drift = placed(random, new(CELL)), new(TRANSITION)[0], 0.1 * error
        start, segment = cell.time, new(SEGMENT, time=20.0)[0]
        gyro.set_rate(segment.rate, vector(cell.rate), start - 0.1, error, error)
        cell.rate = 0.01, 0.0, -0.02
        before = edge(random, shape_of(fill(cell.ellipsoid, random_shape(random, a, r))))
        (attitudes, offsets), ways = states(cell, before), unit_vectors(random, len(before))
        gyro.step(new(GYRO_MODEL, bias_drift_bound=drift)[0], segment, cell, move)
        h = cell.time - start
        for age in (np.arange(100) + 0.5) * h / 100:
            wrong = gyro.rate_error(segment.rate, start + age) + drift * age
            attitudes = attitudes * Rotation.from_rotvec(
                (segment.rate.value + offsets + wrong * ways) * h / 100
            )
        levels.append(
            remainder_levels(move, before, coordinates(cell, attitudes, offsets + 0.999 * drift * h * ways))
        )
    assert np.max(levels) <= 1.0
    assert np.max(levels, axis=0)[0] > 0.4


@pytest.mark.parametrize("since", [0.0, 0.04, 0.09])
def test_the_rate_between_two_samples_is_within_its_bound(since):
    model, worst = new(GYRO_MODEL, bound=0.0004, scale_bound=0.02, acceleration_bound=2.0)[0], 0.0
    for random in map(np.random.default_rng, range(200)):
        way, turning_point, times = (
            unit_vectors(random, 1)[0],
            random.uniform(0, 0.1),
            np.linspace(0.0, 0.1, 101),
        )
        rates = 0.1 * random.normal(size=3) + 2.0 * np.outer(
            turning_point - np.abs(times - turning_point), way
        )
        samples = [vector(rate - (0.001 + 0.02 * np.linalg.norm(rate)) * way) for rate in rates[[0, -1]]]
        last, mixed, newest = np.zeros(3, HELD_RATE)
        for held, k in ((last, 0), (mixed, 0), (newest, 1)):
            gyro.hold(held, model, 0.1 * k, samples[k], 0.0006)
        gyro.interpolate(mixed, newest, since)
        for held in (last, mixed):
            used = np.linalg.norm(rates - held.value, axis=1) / gyro.rate_error(held, times)
            worst = max(worst, used[times >= since].max())
    assert 0.9 < worst <= 1.0
