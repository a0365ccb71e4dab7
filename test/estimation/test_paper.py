"""Each step of the paper's filter against the paper's own formulas, or against what the step is for."""

import cvxpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from single_dir_estimator import Estimator, InputError, Parameters
from single_dir_estimator.estimation.paper import update

PARAMETERS = Parameters(
    {
        "method": "paper",
        "body.inertia": [1, 2.8, 2],
        "initial": {"time": 0, "rate": [0.2, 0.5, 0.1], "attitude_bound": 0.1, "rate_bound": 0.01},
        "sensors": ["star"],
        "sensor.star.bound": 0.0035,
    }
)
X, Y = [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]


def units(random, *shape):
    vectors = random.normal(size=shape)
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def positive_definite(random, size):
    root = random.normal(size=(size, size + 2))
    return root @ root.T / size


def reach(shape, points):
    """xᵀ P⁻¹ x for each point."""
    return np.sum(points * np.linalg.solve(shape, points.T).T, axis=1)


@pytest.mark.parametrize("relation", ["any", "equal", "opposite"])
def test_the_measured_center_is_the_nearest_attitude_that_fits(relation):
    random = np.random.default_rng(0)
    for b, other in units(random, 10, 2, 3):
        e = {"any": other, "equal": b, "opposite": -b}[relation]
        predicted = Rotation.from_quat(units(random, 4))
        center = Rotation.from_quat(update.measured_center(predicted.as_quat(), b, e))
        np.testing.assert_allclose(center.apply(b), e, atol=1e-12)
        # No turn that moves b by some angle is smaller than that angle.
        assert (predicted.inv() * center).magnitude() == pytest.approx(np.arccos(predicted.apply(b) @ e))


def test_the_measured_center_when_all_attitudes_are_equally_far():
    center = Rotation.from_quat(update.measured_center((0, 1, 0, 0), X, X))
    np.testing.assert_allclose(center.apply(X), X)


def test_the_measurement_ellipsoid_holds_the_papers_set():
    random = np.random.default_rng(1)
    s, b = 1e-4 * positive_definite(random, 3), units(random, 3)
    nu = units(random, 2000, 3) @ np.linalg.cholesky(s).T
    theta = random.uniform(-np.pi, np.pi, (2000, 1))
    across = -nu - theta * np.cross(b, nu)
    noise = update.noise_shape(s, b)
    assert reach(noise, across).max() <= 1
    ends = np.pi * b + units(random, 2000, 3) @ np.linalg.cholesky(noise).T
    assert 0.999 < reach(update.union_in_closed_form(noise, b), ends).max() <= 1


@pytest.mark.parametrize("bound", [1e-5, 1e-3, 0.03, 0.5])
def test_the_lmi_and_the_closed_form_agree(bound):
    random = np.random.default_rng(2)
    for b in units(random, 3, 3):
        noise = update.noise_shape(bound**2 * positive_definite(random, 3), b)
        ratio = np.linalg.solve(update.union_in_closed_form(noise, b), update.union_by_lmi(noise, b))
        np.testing.assert_allclose(np.linalg.eigvals(ratio), 1.0, atol=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_the_intersection_is_the_papers_and_holds_the_common_points(seed):
    random = np.random.default_rng(seed)
    predicted, measured, offset = (
        positive_definite(random, 6),
        0.1 * positive_definite(random, 3),
        units(random, 3) / 3,
    )
    center, shape = update.intersect(offset, predicted, measured)

    def as_printed(r):
        h = np.eye(3, 6)
        inverse = np.linalg.inv(h @ predicted @ h.T + measured / r)
        gain = predicted @ h.T @ inverse
        keep = np.eye(6) - gain @ h
        beta = 1 + r - offset @ inverse @ offset
        return keep @ h.T @ offset, beta * (keep @ predicted @ keep.T + gain @ measured @ gain.T / r)

    best = min(map(as_printed, np.geomspace(1e-4, 10, 1000)), key=lambda found: found[1].trace())
    assert best[1].trace() * (1 - 1e-4) <= shape.trace() <= best[1].trace() * (1 + 1e-9)
    np.testing.assert_allclose(center, best[0], atol=2e-3)
    points = np.append(offset, np.zeros(3)) + units(random, 20_000, 6) @ np.linalg.cholesky(predicted).T
    assert 0.7 < reach(shape, points[reach(measured, points[:, :3]) <= 1] - center).max() <= 1


@pytest.mark.parametrize(("distance", "meets"), [(2.99, True), (3.01, False)])
def test_only_disjoint_ellipsoids_have_no_intersection(distance, meets):
    assert (update.intersect((distance, 0, 0), 4 * np.eye(6), np.eye(3)) is not None) == meets


def test_the_filter_gives_the_same_estimate_with_either_union():
    found = []
    for union in ("closed_form", "lmi"):
        estimator = Estimator(PARAMETERS.updated({"paper.union": union, "initial.attitude_bound": 1}))
        estimator.warm_up()
        found.append(estimator.process([0.1, 0.2, 0.3], ["star"] * 3, np.eye(3), np.eye(3)))
    assert not np.array_equal(found[0].shape, found[1].shape)
    np.testing.assert_allclose(found[0].attitude, found[1].attitude, atol=1e-4)
    np.testing.assert_allclose(found[0].attitude_bound, found[1].attitude_bound, rtol=1e-2)


def test_a_sensors_shape_is_turned_by_its_mount():
    mount, shape = Rotation.from_rotvec([0.3, 1.0, -0.6]), np.diag([1e-6, 1e-5, 1e-4])
    wide = PARAMETERS.updated({"sensor.star": {"bound": None, "shape": shape}, "initial.attitude_bound": 1})
    mounted = Estimator(wide.updated({"sensor.star.mount_xyzw": mount.as_quat()}))
    turned = Estimator(wide.updated({"sensor.star.shape": mount.as_matrix() @ shape @ mount.as_matrix().T}))
    expected = turned.add_direction(0, "star", X, X).shape
    np.testing.assert_allclose(
        mounted.add_direction(0, "star", mount.inv().apply(X), X).shape, expected, atol=1e-7
    )
    assert abs(expected[1, 1] - expected[2, 2]) > 1e-3


def test_a_run_of_misses_means_lost():
    estimator = Estimator(PARAMETERS.updated({"outliers.lost_after": 3}))
    found = estimator.process(np.arange(6) / 100, ["star"] * 6, [Y, X, Y, Y, Y, Y], [X] * 6)
    assert list(found.status[:5]) == ["rejected", "tracking", "rejected", "rejected", "lost"]
    assert found.attitude_bound[4] == np.pi
    np.testing.assert_allclose(Rotation.from_quat(found[5].attitude).apply(Y), X, atol=1e-6)


@pytest.mark.parametrize("gap", [3e3, 8e4, 1e9])
@pytest.mark.parametrize("rate", [[0, 0, 0], [0, 0, 1], [1e4, 0, 1]])
def test_a_long_gap_leaves_the_attitude_unknown_and_all_finite(gap, rate):
    estimator = Estimator(PARAMETERS.updated({"initial.rate": rate}))
    assert estimator.estimate(gap).attitude_bound == np.pi
    found = estimator.process([gap, gap], ["star"] * 2, [X, Y], [X, Y])
    assert np.isfinite(np.linalg.cholesky(found.shape)).all()
    assert np.isfinite(found.attitude).all()
    assert "rejected" not in found.status


def test_it_has_no_gyro_model():
    with pytest.raises(InputError, match="set method to guaranteed"):
        Estimator(PARAMETERS.updated({"model": "gyro", "gyro.bound": 0.1, "gyro.bias_bound": 0.1}))


def test_an_lmi_beyond_the_solver_names_the_mend(monkeypatch):
    def fail(*_, **__):
        raise cvxpy.SolverError

    monkeypatch.setattr(cvxpy.Problem, "solve", fail)
    with pytest.raises(InputError, match="set it to closed_form"):
        update.union_by_lmi(np.eye(3), X)
