"""The guaranteed filter's own enclosures, each against the true set at its edge."""

import itertools

import numpy as np
import pytest
from bodies import KINDS, sample
from scipy.spatial.transform import Rotation
from sets import coordinates, edge, fill, level, levels_in, random_shape, shape_of, states, unit_vectors

from single_dir_estimator import Parameters
from single_dir_estimator.compiling.arrays import copied, new
from single_dir_estimator.estimation.guaranteed import envelope, start
from single_dir_estimator.estimation.guaranteed.cell import WORKSPACE, rate_radius, recenter
from single_dir_estimator.estimation.guaranteed.flow import constants
from single_dir_estimator.estimation.guaranteed.flow.records import CELL, SEGMENT
from single_dir_estimator.estimation.guaranteed.search import bank, merging, seeds
from single_dir_estimator.estimation.guaranteed.segments import segments_of
from single_dir_estimator.estimation.guaranteed.tracking import output
from single_dir_estimator.estimation.records import ROW
from single_dir_estimator.geometry.enclosures import flatten
from single_dir_estimator.geometry.vectors import ZERO, vector
from single_dir_estimator.model.events import DIPOLE, EVENT, TORQUE, WHEELS

pytestmark = pytest.mark.parametrize("seed", range(8))
either_kind = pytest.mark.parametrize("axis", [ZERO, (0.6, 0.0, 0.8)], ids=["whole", "twist-free"])


def random_cell(random, axis, a, near=None):
    attitude = Rotation.random(random_state=random) if near is None else near
    cells = new(CELL, attitude=attitude.as_quat(), rate=0.03 * random.normal(size=3), axis=axis)
    flatten(fill(cells[0].ellipsoid, random_shape(random, a, 0.02)), axis, 1.0)
    return cells


def edge_states(random, cell):
    """States on a cell's edge; with any twist, if it leaves that free."""
    points = edge(random, shape_of(cell.ellipsoid)) + cell.ellipsoid.center[:6]
    points[:, :3] -= np.outer(points[:, :3] @ cell.axis, cell.axis)
    attitudes, rates = states(cell, points)
    twists = Rotation.from_rotvec(np.outer(random.uniform(-np.pi, np.pi, len(points)), cell.axis))
    return twists * attitudes, rates


def cell_levels(cell, attitudes, rates):
    return levels_in(cell.ellipsoid, coordinates(cell, attitudes, rates))


@pytest.mark.parametrize("angle", [0.01, 1.2])
def test_the_first_cell_holds_the_declared_ellipsoid(seed, angle):
    random = np.random.default_rng(seed)
    truth, p, guess = (
        sample(random, "none"),
        random_shape(random, angle, 0.1),
        Rotation.random(random_state=random),
    )
    given = {"initial.shape": p.ravel().tolist(), "initial.attitude_xyzw": guess.as_quat().tolist()}
    cell, points = start.initial_cell(Parameters(truth.values | given), truth.tracker)[0], edge(random, p)
    assert 0.6 < cell_levels(cell, guess * Rotation.from_rotvec(points[:, :3]), points[:, 3:]).max() <= 1.0


def test_the_first_cell_holds_the_declared_balls(seed):
    random = np.random.default_rng(seed)
    truth, angle = sample(random, "satellite", scale_bound=0.05), random.uniform(0.01, 1.1)
    given = Parameters(truth.values | {"initial.attitude_bound": angle, "initial.rate_bound": 0.2})
    truth.tracker.adopt(start.initial_cell(given, truth.tracker), is_off_center=False)
    attitudes, rates = Rotation.from_rotvec(angle * unit_vectors(random, 50)), 0.2 * unit_vectors(random, 50)
    cell = truth.tracker.cell
    points = np.c_[
        coordinates(cell, attitudes, rates), np.tile(truth.constants - cell.constants.values, (50, 1))
    ]
    assert 0.8 < levels_in(cell.ellipsoid, points).max() <= 1.0


@either_kind
def test_a_recentered_cell_holds_the_ellipsoid(seed, axis):
    random = np.random.default_rng(seed)
    cell = random_cell(random, axis, 10.0 ** random.uniform(-2.0, -0.2))[0]
    cell.ellipsoid.center[:6] = 0.3 * random.normal(size=6)
    truth = edge_states(random, cell)
    assert recenter(cell, new(WORKSPACE)[0].move)
    assert 0.3 < cell_levels(cell, *truth).max() <= 1.0


def test_a_narrowed_ball_keeps_all_that_it_shares_with_the_cell(seed):
    random = np.random.default_rng(seed)
    truth = sample(random, "none")
    cell, balls, own = (
        truth.tracker.new_cell()[0],
        new(constants.BALLS, radii=1.0)[0],
        random.uniform(0.6, 1.0),
    )
    cell.constants.values[:3] = random.uniform(0.7, 1.4) * truth.way
    fill(cell.ellipsoid, np.diag([1.0] * 6 + [own**2] * 3))
    points = unit_vectors(random, 20000)
    shared = points[np.linalg.norm(points - cell.constants.values[:3], axis=1) <= own]
    constants.narrow_constants(truth.body, cell, balls)
    assert 0.8 < np.linalg.norm(shared - balls.values[:3], axis=1).max() / balls.radii[0] <= 1.0
    assert balls.radii[0] < 1.0
    assert np.linalg.norm(shared - cell.constants.values[:3], axis=1).max() <= cell.constants.radii[0]


@pytest.mark.parametrize("twist_free", [False, True])
@pytest.mark.parametrize("splits", [0, 1])
def test_the_seeds_cover_all_that_a_direction_and_the_envelope_allow(seed, twist_free, splits):
    random = np.random.default_rng(seed)
    truth, (direction, reference), cell = sample(random, "none"), unit_vectors(random, 2), new(CELL)[0]
    first, known = (
        new(SEGMENT, bound=0.05, direction=direction, reference=reference)[0],
        truth.tracker.track.envelope,
    )
    truth.tracker.narrow((0.3, 0.0, -0.1), 0.2)
    parts = seeds.first_seeds(known, twist_free, 1.5)
    for _ in range(splits):
        parts = seeds.in_envelope(truth.body, known, seeds.split(parts, np.full(len(parts), 2.0), 0.0))
    noise = np.cross(direction, unit_vectors(random, 60))
    noise = Rotation.from_rotvec(first.bound * noise / np.linalg.norm(noise, axis=1, keepdims=True))
    twists = Rotation.from_rotvec(np.outer(random.uniform(-np.pi, np.pi, 60), reference))
    attitudes = twists * Rotation.align_vectors([reference], [direction])[0] * noise
    rates = known.rate + 0.2 * unit_vectors(random, 60) * np.minimum(random.uniform(0, 2, (60, 1)), 1.0)
    nearest = np.full(60, np.inf)
    for part in parts:
        seeds.enclose_seed(part, first, cell)
        nearest = np.minimum(nearest, cell_levels(cell, attitudes, rates))
    assert 0.7 < nearest.max() <= 1.0 + 1e-9


def banked(cells):
    found = np.zeros(len(cells), bank.BANKED)
    for one, (cell,) in zip(found, cells, strict=True):
        one.attitude, one.rate = cell.attitude, cell.rate
        one.matrix, one.rate_radius = shape_of(cell.ellipsoid), rate_radius(cell)
    return found


@either_kind
def test_a_merged_cell_holds_each_of_its_parts(seed, axis):
    random = np.random.default_rng(seed)
    around = Rotation.from_rotvec(0.15 * random.normal(size=(6, 3))) * Rotation.random(random_state=random)
    around = Rotation.from_rotvec(np.outer(random.uniform(-3.0, 3.0, 6), axis)) * around
    cells = [random_cell(random, axis, 0.15, near) for near in around]
    merged, (middle, bound) = merging.merged(cells[0], banked(cells))[0], merging.rate_ball(banked(cells))
    parts = [edge_states(random, cell) for (cell,) in cells]
    assert 0.4 < max(cell_levels(merged, *part).max() for part in parts) <= 1.0
    assert 0.7 * bound < max(np.linalg.norm(rates - middle, axis=1).max() for _, rates in parts) <= bound


def test_cells_far_apart_are_not_merged(seed):
    random = np.random.default_rng(seed)
    opposite = Rotation.from_rotvec([[0, 0, 0], [0, 0, np.pi]]) * Rotation.random(random_state=random)
    cells = [random_cell(random, ZERO, 0.1, near) for near in opposite]
    assert merging.merged(cells[0], banked(cells)) is None


@either_kind
@pytest.mark.parametrize("a", [0.01, 1.9])
def test_the_published_row_holds_the_cell(seed, axis, a):
    random = np.random.default_rng(seed)
    tracker, row = sample(random, "none").tracker, np.zeros(1, ROW)[0]
    tracker.adopt(random_cell(random, axis, a), is_off_center=False)
    tracker.track.envelope.rate_error = 0.003
    output.write_row(row, tracker.track, ZERO, new(WORKSPACE)[0])
    attitudes, rates = edge_states(random, tracker.cell)
    rates = rates - row["rate"] + 0.003 * unit_vectors(random, len(rates))
    turns = (Rotation.from_quat(row["center_attitude"]).inv() * attitudes).as_rotvec()
    assert 0.3 < level(row["shape"], np.c_[turns, rates]).max() <= 1.0
    assert 0.7 < np.linalg.norm(turns, axis=1).max() / row["attitude_bound"] <= 1.0
    assert 0.8 < np.linalg.norm(rates, axis=1).max() / row["rate_bound"] <= 1.0
    seen = attitudes.inv().apply(row["axis"]) @ Rotation.from_quat(row["attitude"]).inv().apply(row["axis"])
    assert seen.min() >= np.cos(row["tilt_bound"])


@pytest.mark.parametrize("kind", KINDS)
def test_the_envelope_holds_the_rate_over_short_and_long_times(seed, kind):
    random = np.random.default_rng(seed)
    truth, rate = sample(random, kind, 0.01, 0.05, 0.02, 0.01), random.normal(size=3) * 0.5
    truth.segment.torque, known = (
        0.02 * truth.body.least * random.normal(size=3),
        truth.tracker.track.envelope,
    )
    attitudes, rates = Rotation.random(30, random_state=random), rate + 0.05 * unit_vectors(random, 30)
    used = []
    for time in (0.0, 0.01, 0.1, 0.5, 4.0):
        segment = new(SEGMENT)
        segment[0], segment["time"] = truth.segment, time
        segment["momentum"] += (time - truth.segment.time) * truth.segment.momentum_rate
        if time:
            attitudes, rates = truth.move(attitudes, rates, known.time, time)
        envelope.grow(truth.tracker.model.record[0], truth.rows, segment[0], known)
        if not time:
            envelope.narrow(truth.body, known, vector(rate), 0.05)
            continue
        assert np.sqrt(np.sum(rates @ truth.inertia * rates, axis=1)).max() <= known.energy
        used.append(np.linalg.norm(rates - known.rate, axis=1).max() / known.radius)
    assert 0.4 < max(used) <= 1.0


def test_the_segments_follow_the_wheels_within_their_error_and_without_a_break(seed):
    """The wheels run straight between samples, and other events come between those and at their stamps."""
    random = np.random.default_rng(seed)
    model, stamps = sample(random, "wheels").tracker.model, np.arange(0.0, 12.0, 2.0)
    samples = np.cumsum(1.9 * unit_vectors(random, len(stamps)), axis=0)
    events = [(time, WHEELS, value) for time, value in zip(stamps, samples, strict=True)]
    events += [
        (time, source, ZERO) for source in (DIPOLE, TORQUE, 0) for time in random.choice(20, 6, False) / 2
    ]
    table = np.zeros(len(events), EVENT)
    table["time"], table["source"], table["vector"] = zip(*sorted(events, key=lambda e: e[:2]), strict=True)
    inputs = start.first_inputs(model, ZERO, 0.1, 0.0)
    one_by_one = copied(inputs)
    segments = segments_of(model.record, inputs, table)
    pieces = [segments_of(model.record, one_by_one, table[k : k + 1]) for k in range(len(table))]
    assert b"".join(piece.tobytes() for piece in pieces) == segments.tobytes()
    for last, segment in itertools.pairwise(segments[1:]):
        times = np.linspace(last.time, segment.time, 5)
        line = segment.momentum + np.outer(times - segment.time, segment.momentum_rate)
        true = np.transpose([np.interp(times, stamps, column) for column in samples.T])
        np.testing.assert_allclose(line[0], last.momentum, atol=1e-12)
        assert np.linalg.norm(line - true, axis=1).max() <= segment.momentum_error + 1e-12
