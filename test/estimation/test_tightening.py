"""The window's passes against the truth, and against the same sums with 150 digits, whatever the weights."""

import decimal
from decimal import Decimal

import numpy as np
import pytest
from exact import exact
from scipy.spatial.transform import Rotation
from sets import from_gibbs, shape_of, to_gibbs, unit_vectors

from single_dir_estimator import Parameters
from single_dir_estimator.compiling.arrays import new
from single_dir_estimator.estimation.guaranteed.filter import GuaranteedFilter
from single_dir_estimator.estimation.guaranteed.flow.constants import STARTS
from single_dir_estimator.estimation.guaranteed.tightening import backward, passes
from single_dir_estimator.geometry.quadratics import UPDATE
from single_dir_estimator.model.events import EVENT

RATE = np.array([0.0, 0.0, 0.01])
# The sensor's bound, and how many of those the set grows by between two stamps.
scales = pytest.mark.parametrize(("bound", "growth"), [(1e-2, 0.1), (1e-4, 300.0), (1e-7, 1.0), (1e-7, 1e4)])


def followed(random, bound, growth, changes):
    """A tracker that has seen a steady spin, three stars at a time, and the true g at each of its entries."""
    values = {"body.inertia": [1, 1.5, 2], "body.torque_bound": growth * bound / 50.0, "sensors": ["star"]}
    values |= {"sensor.star.bound": bound, "initial.attitude_bound": 30.0 * bound, "initial.rate": RATE}
    core = GuaranteedFilter(Parameters(values | {"initial.rate_bound": bound} | changes), None, 0, 0.0)
    tracker, errors = core._tracker, []
    for k, star in enumerate(unit_vectors(random, 12)):
        time = 10.0 * (k // 3)
        truth, way = Rotation.from_rotvec(time * RATE), np.cross(star, random.normal(size=3))
        noise = Rotation.from_rotvec(random.choice([0.999, 0.3]) * bound * way / np.linalg.norm(way))
        seen = truth.inv().apply(noise.apply(star))
        (row,) = core.process(new(EVENT, time=time, vector=seen, reference=star, bound=bound))
        # The entry's chart is the one before the cell moved by c, which the new stage holds as −c/(1 + c²/4).
        offset = -tracker.track.window.stage.map.offset[:3]
        move = from_gibbs(2.0 * offset / (1.0 + np.sqrt(1.0 - offset @ offset)))
        errors.append(to_gibbs(truth * Rotation.from_quat(row["center_attitude"]).inv() * move))
    assert tracker.track.window.count == len(errors)
    return tracker, np.array(errors)


def scramble(random, tracker, decades):
    window, entries = tracker.track.window, tracker._storage.entries[: tracker.track.window.count]
    window.start_weight *= 10.0 ** random.uniform(-decades, decades)
    window.ball_weights *= 10.0 ** random.uniform(-decades, decades, 3)
    for name in ("noise_weights", "disc_weight", "slab_weight"):
        entries[name] *= 10.0 ** random.uniform(-decades, decades, entries[name].shape)
    return entries


def one_pass(tracker):
    """The ellipsoid that one pass gives, however large."""
    ellipsoid = tracker.track.cell.ellipsoid
    ellipsoid.matrix = 1e45 * np.eye(15)
    assert tracker._make_passes(new(passes.AIM, volume=0.15, blocks=[0.7, 0.15, 0.1, 0.1]), 1)
    return ellipsoid.center[: ellipsoid.dimension].copy(), shape_of(ellipsoid)


def precise_pass(tracker, entries):
    """The center and shape of the last state, followed by each slab's residual."""
    track, start = tracker.track, tracker._storage.starts[0]
    n, total = start.dimension, Decimal(track.window.start_weight)
    x, p = np.full(n + len(entries), Decimal(0)), np.full((n + len(entries),) * 2, Decimal(0))
    x[:n], p[:n, :n], beta = exact(start.center[:n], Decimal), exact(shape_of(start), Decimal) / total, total

    def update(row, value, weight):
        covariance = p[:, : len(row)] @ row
        innovation, variance = value - row @ x[: len(row)], row @ covariance[: len(row)] + 1 / weight
        x[:], p[:] = x + covariance * innovation / variance, p - np.outer(covariance, covariance) / variance
        return innovation**2 / variance

    for k, entry in enumerate(entries):
        f, rows, values = (
            exact(part, Decimal) for part in (entry.map.matrix[:, :n], entry.rows, entry.values)
        )
        x[:6], p[:6] = f @ x[:n], f @ p[:n]
        x[:n], p[:, :6] = x[:n] + exact(entry.map.offset[:n], Decimal), p[:, :n] @ f.T
        for noise, size, weight in zip(entry.noises, entry.sizes, entry.noise_weights, strict=True):
            p[:6, :6] += exact(noise, Decimal) / Decimal(weight)
            beta += Decimal(size) * Decimal(weight)
        x[n + k], p[n + k] = values[2] - rows[2] @ x[:3], -rows[2] @ p[:3]
        p[:, n + k] = -p[:, :3] @ rows[2]
        disc, slab, low, high = map(Decimal, (entry.disc_weight, entry.slab_weight, entry.low, entry.high))
        beta += disc - update(rows[0], values[0], disc) - update(rows[1], values[1], disc)
        beta += slab - update(rows[2], values[2] - (low + high) / 2, 4 * slab / (high - low) ** 2)
    for block in range(3 if n > 6 else 0):
        weight, radius = Decimal(track.window.ball_weights[block]), Decimal(track.balls.radii[block])
        beta += weight
        for i in range(STARTS[block], STARTS[block + 1]):
            value = Decimal(track.balls.values[i]) - Decimal(track.cell.constants.values[i])
            beta -= update(exact(np.eye(n)[6 + i], Decimal), value, weight / radius**2)
    return x, beta * p


@scales
@pytest.mark.parametrize("decades", [0.0, 4.0, 12.0])
@pytest.mark.parametrize("learns", [False, True])
def test_a_pass_holds_the_exact_ellipsoid_and_the_exact_slabs(bound, growth, decades, learns):
    random = np.random.default_rng(int(decades))
    tracker, _ = followed(random, bound, growth, {"body.inertia_scale_bound": bound * learns})
    entries = scramble(random, tracker, decades)
    before = entries.copy()
    with decimal.localcontext(decimal.Context(prec=150)):
        x, p = precise_pass(tracker, before)
        center, shape = one_pass(tracker)
        n, scale = len(center), np.sqrt(np.diag(shape))
        whiten = np.linalg.inv(np.linalg.cholesky(shape / np.outer(scale, scale))) / scale
        for way in exact(unit_vectors(random, 20, n) @ whiten, Decimal):
            reach = (way @ p[:n, :n] @ way).sqrt() + abs(way @ (x[:n] - exact(center, Decimal)))
            used = reach / (way @ exact(shape, Decimal) @ way).sqrt()
            assert (0.9 if decades == 0.0 and growth <= 1.0 else 0.0) < used <= 1
        for old, entry, middle, variance in zip(before, entries, x[n:], np.diag(p)[n:], strict=True):
            assert entry.low <= max(old.low, middle - variance.sqrt())
            assert entry.high >= min(old.high, middle + variance.sqrt())


@scales
def test_every_slab_holds_the_true_residual_whatever_the_weights(bound, growth):
    narrowest = 2.0
    for random in map(np.random.default_rng, range(12)):
        tracker, errors = followed(random, bound, growth, {})
        for decades in (0.0, 0.0, 3.0, 0.0, 14.0, 0.0, 0.0):
            entries = scramble(random, tracker, decades)
            one_pass(tracker)
            residuals = entries["values"][:, 2] - np.sum(entries["rows"][:, 2] * errors, axis=1)
            assert np.all((entries["low"] <= residuals) & (residuals <= entries["high"]))
        narrowest = min(narrowest, (entries["high"] - entries["low"]).min())
    assert narrowest < 1.0


@pytest.mark.parametrize("spoiled", [None, "matrix", "center"])
def test_an_adjoint_whose_diagonal_has_cancelled_narrows_no_more_slabs(spoiled):
    adjoint, way = new(backward.ADJOINT, total=1.0)[0], np.linspace(-1.0, 2.0, 15)
    information = adjoint.information
    information.dimension, information.center, information.matrix = 15, way, np.outer(way, way)
    if spoiled:
        information[spoiled][3] *= 4.0
    backward._undo(adjoint, new(UPDATE, variance=1.0)[0], np.ones(15))
    assert adjoint.rounding == np.inf if spoiled else 0.0 < adjoint.rounding < 1e-9


def test_copies_that_share_a_window_go_on_as_if_each_had_its_own():
    """Directions come so fast that most only append, and the ring comes round."""
    values = {"body.inertia": [1, 1.5, 2], "sensors": ["star"], "sensor.star.bound": 0.01}
    parameters = Parameters(values | {"initial.attitude_bound": 0.05, "initial.rate_bound": 0.01})
    random, (events, others) = np.random.default_rng(0), np.zeros((2, 1900), EVENT)
    for table in (events, others):
        table["time"], table["bound"], table["reference"] = (
            0.02 * np.arange(1900),
            0.01,
            unit_vectors(random, 1900),
        )
        noise = Rotation.from_rotvec(0.0099 * unit_vectors(random, 1900))
        table["vector"] = noise.apply(table["reference"])
    whole, saved = GuaranteedFilter(parameters, None, 0, 0.0).process(events), {}
    core = GuaranteedFilter(parameters, None, 0, 0.0)
    for k in range(len(events)):
        if k in (3, 1450, 1520, 1600):
            saved[k] = core.copy()
        if k % 97 == 0:  # A copy may well be the first to append.
            core.copy().process(others[k : k + 1])
        assert core.process(events[k : k + 1]).tobytes() == whole[k].tobytes()
    for k, earlier in saved.items():
        assert earlier.process(events[k:]).tobytes() == whole[k:].tobytes()
