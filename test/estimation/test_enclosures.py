"""The guaranteed filter's own enclosures, each against the true set at its edge."""

import numpy as np
import pytest
from bodies import KINDS, sample
from scipy.spatial.transform import Rotation
from sets import as_array, as_point, as_shape, coordinates, edge, level, random_shape, states, unit_vectors

from single_dir_estimator import Parameters
from single_dir_estimator._packing import load, pack
from single_dir_estimator.estimation.guaranteed import bank, envelope, output, start
from single_dir_estimator.estimation.guaranteed.cell import Cell, recentered, within_rates
from single_dir_estimator.estimation.guaranteed.legs import Leg, Model
from single_dir_estimator.estimation.guaranteed.search import Search
from single_dir_estimator.estimation.records import ROW
from single_dir_estimator.geometry.ellipsoids import flattened, padded
from single_dir_estimator.geometry.linear import ZERO, vector
from single_dir_estimator.geometry.rotations import quaternion
from single_dir_estimator.models.gyro import Gyro
from single_dir_estimator.models.step import Drive, State

pytestmark = pytest.mark.parametrize("seed", range(10))
either_kind = pytest.mark.parametrize("axis", [ZERO, (0.6, 0.0, 0.8)], ids=["whole", "twist-free"])

UNKNOWN = envelope.Envelope(0.0, ZERO, np.inf, np.inf, np.inf)


def model_of(truth):
    return Model(0.0, truth.body, Gyro())


def sighting(random, bound=0.05):
    return Leg(0.0, 0.0, bound, *map(vector, unit_vectors(random, 2)), Drive(ZERO), Drive(ZERO))


def random_cell(random, axis, a, near=None):
    attitude = Rotation.random(random_state=random) if near is None else near
    center = State(0.0, quaternion(attitude.as_quat()), vector(0.03 * random.normal(size=3)))
    return Cell(center, padded(as_shape(random_shape(random, a, 0.02)), axis), axis)


def edge_states(random, cell, offset=0.0):
    """States on a cell's edge; with any twist, if it leaves that free."""
    points = edge(random, as_array(flattened(cell.shape, cell.axis))) + offset
    points[:, :3] -= np.outer(points[:, :3] @ cell.axis, cell.axis)
    attitudes, rates = states(cell.center, points)
    return Rotation.from_rotvec(
        np.outer(random.uniform(-np.pi, np.pi, len(points)), cell.axis)
    ) * attitudes, rates


def levels_in(cell, attitudes, rates):
    return level(as_array(cell.shape), coordinates(cell.center, attitudes, rates, cell.axis))


@pytest.mark.parametrize("angle", [0.01, 1.2])
def test_the_first_cell_holds_the_declared_ellipsoid(seed, angle):
    random = np.random.default_rng(seed)
    truth, p, guess = (
        sample(random, "none"),
        random_shape(random, angle, 0.1),
        Rotation.random(random_state=random),
    )
    given = {"initial.shape": p.ravel().tolist(), "initial.attitude_xyzw": guess.as_quat().tolist()}
    cell, points = start.initial_cell(Parameters(truth.values | given), model_of(truth), 0.0), edge(random, p)
    assert 0.6 < levels_in(cell, guess * Rotation.from_rotvec(points[:, :3]), points[:, 3:]).max() <= 1.0


def test_the_first_cell_holds_the_two_declared_balls(seed):
    random = np.random.default_rng(seed)
    truth, angle = sample(random, "none"), random.uniform(0.01, 1.1)
    given = Parameters(truth.values | {"initial.attitude_bound": angle, "initial.rate_bound": 0.2})
    attitudes, rates = Rotation.from_rotvec(angle * unit_vectors(random, 50)), 0.2 * unit_vectors(random, 50)
    assert 0.8 < levels_in(start.initial_cell(given, model_of(truth), 0.0), attitudes, rates).max() <= 1.0


@either_kind
def test_a_recentered_cell_holds_the_ellipsoid(seed, axis):
    random = np.random.default_rng(seed)
    cell, offset = random_cell(random, axis, 10.0 ** random.uniform(-2.0, -0.2)), 0.3 * random.normal(size=6)
    moved = recentered(cell, as_point(offset), cell.shape)[0]
    assert 0.3 < levels_in(moved, *edge_states(random, cell, offset)).max() <= 1.0


def test_a_cell_cut_to_a_ball_of_rates_keeps_what_is_in_both(seed):
    random = np.random.default_rng(seed)
    cell = random_cell(random, ZERO, 0.3)
    points = edge(random, as_array(cell.shape), 20000)
    _, center, shape = within_rates(cell, vector(cell.center.rate + 0.5 * points[0, 3:]), 0.004)
    both = points[np.linalg.norm(points[:, 3:] - 0.5 * points[0, 3:], axis=1) <= 0.004]
    assert 0.7 < level(as_array(shape), both - np.concatenate(center)).max() <= 1.0
    assert np.trace(shape.rr) < np.trace(cell.shape.rr)


@pytest.mark.parametrize("twist_free", [False, True])
@pytest.mark.parametrize("splits", [0, 2])
def test_the_seeds_cover_all_that_a_direction_and_the_envelope_allow(seed, twist_free, splits):
    random = np.random.default_rng(seed)
    truth, leg = sample(random, "none"), sighting(random)
    known = envelope.narrowed(truth.body, UNKNOWN, (0.3, 0.0, -0.1), 0.2)
    search = Search(pack(model_of(truth)), known, 1.5, 10**6, twist_free, pack(leg))
    seeds = search._first_seeds()
    for _ in range(splits):
        seeds = search._split(seeds, np.full(len(seeds), 2.0))
    noise = np.cross(leg.direction, unit_vectors(random, 60))
    noise = Rotation.from_rotvec(leg.bound * noise / np.linalg.norm(noise, axis=1, keepdims=True))
    twists = Rotation.from_rotvec(np.outer(random.uniform(-np.pi, np.pi, 60), leg.reference))
    attitudes = twists * Rotation.align_vectors([leg.reference], [leg.direction])[0] * noise
    rates = known.rate + 0.2 * unit_vectors(random, 60) * np.minimum(random.uniform(0, 2, (60, 1)), 1.0)
    nearest = np.min(
        [levels_in(bank.sown(load(bank.Seed, row), leg), attitudes, rates) for row in seeds], axis=0
    )
    assert 0.7 < nearest.max() <= 1.0 + 1e-9


@either_kind
def test_a_merged_cell_holds_each_of_its_parts(seed, axis):
    random = np.random.default_rng(seed)
    around = Rotation.from_rotvec(0.15 * random.normal(size=(6, 3))) * Rotation.random(random_state=random)
    around = Rotation.from_rotvec(np.outer(random.uniform(-3.0, 3.0, 6), axis)) * around
    cells = [random_cell(random, axis, 0.15, near) for near in around]
    merged = bank.merged(np.array([pack(cell) for cell in cells]))
    middle, bound = bank.rate_ball(np.array([pack(cell) for cell in cells]))
    parts = [edge_states(random, cell) for cell in cells]
    assert 0.4 < max(levels_in(merged, *part).max() for part in parts) <= 1.0
    assert 0.7 * bound < max(np.linalg.norm(rates - middle, axis=1).max() for _, rates in parts) <= bound


def test_cells_far_apart_are_not_merged(seed):
    random = np.random.default_rng(seed)
    opposite = Rotation.from_rotvec([[0, 0, 0], [0, 0, np.pi]]) * Rotation.random(random_state=random)
    assert bank.merged(np.array([pack(random_cell(random, ZERO, 0.1, near)) for near in opposite])) is None


@either_kind
@pytest.mark.parametrize("a", [0.01, 1.9])
def test_the_published_row_holds_the_cell(seed, axis, a):
    random = np.random.default_rng(seed)
    cell, row = random_cell(random, axis, a), np.zeros(1, ROW)[0]
    best = as_point(0.5 * edge(random, as_array(cell.shape), 1)[0])
    output.write_cell(row, model_of(sample(random, "none")), sighting(random), UNKNOWN, cell, best)
    attitudes, rates = edge_states(random, cell)
    turns = (Rotation.from_quat(row["center_attitude"]).inv() * attitudes).as_rotvec()
    assert 0.3 < level(row["shape"], np.c_[turns, rates - row["center_rate"]]).max() <= 1.0
    assert (
        0.7
        < (Rotation.from_quat(row["attitude"]).inv() * attitudes).magnitude().max() / row["attitude_bound"]
        <= 1
    )
    assert 0.8 < np.linalg.norm(rates - row["rate"], axis=1).max() / row["rate_bound"] <= 1.0


@pytest.mark.parametrize("kind", KINDS)
def test_the_envelope_holds_the_rate_over_short_and_long_times(seed, kind):
    random = np.random.default_rng(seed)
    truth, rate = sample(random, kind, 0.01, 0.05), random.normal(size=3) * 0.5
    control = vector(0.02 * truth.body.least * random.normal(size=3))
    known = envelope.narrowed(truth.body, UNKNOWN, vector(rate), 0.05)
    attitudes, rates = Rotation.random(30, random_state=random), rate + 0.05 * unit_vectors(random, 30)
    used = []
    for time in (0.01, 0.1, 0.5, 4.0):
        attitudes, rates = truth.move(attitudes, rates, known.time, time, control)
        known = envelope.grown(model_of(truth), Drive(control), known, time)
        assert np.sqrt(np.sum(rates @ truth.inertia * rates, axis=1)).max() <= known.energy
        used.append(np.linalg.norm(rates - known.rate, axis=1).max() / known.radius)
    assert 0.5 < max(used) <= 1.0
