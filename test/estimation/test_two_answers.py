"""The best estimate inside the set's row, and the calibration that the two give together."""

import numpy as np
import pytest
from best_estimates import simulated
from scipy.linalg import eigh, sqrtm
from scipy.spatial.transform import Rotation

from single_dir_estimator import Parameters
from single_dir_estimator.estimation.kalman.mixture import BEST
from single_dir_estimator.estimation.records import ROW
from single_dir_estimator.estimation.spacecraft.calibration import calibration
from single_dir_estimator.estimation.spacecraft.holding import UNKNOWN_SIGMA, hold_inside
from single_dir_estimator.simulation.assessment import assess


def held(random, size, miss, sigma):
    """A set's row with a best estimate put into it, and attitudes and rates on the set's edge."""
    root, center = size * random.normal(size=(6, 6)) / 4.0, Rotation.random(random_state=random)
    points = random.normal(size=(4000, 6))
    points = points / np.linalg.norm(points, axis=1, keepdims=True) @ root.T
    attitudes, axis = center * Rotation.from_rotvec(points[:, :3]), np.array([0.6, 0.0, 0.8])
    row, best = np.zeros(1, ROW), np.zeros(1, BEST)
    row["attitude"] = row["center_attitude"] = center.as_quat()
    row["shape"], row["axis"] = root @ root.T, axis
    row["attitude_bound"], row["rate_bound"] = np.linalg.norm(root[:3], 2), np.linalg.norm(root[3:], 2)
    row["tilt_bound"] = tilts(center, attitudes, axis).max()
    best["attitude"] = (center * Rotation.from_rotvec(miss * size * random.normal(size=3))).as_quat()
    best["rate"], best["covariance"] = miss * size * random.normal(size=3), sigma**2 / 3.0 * np.eye(6)
    hold_inside(row, best, 2.0)
    return row[0], best[0], attitudes, points[:, 3:]


def tilts(attitude, others, axis):
    return 2.0 * np.arcsin(
        0.5 * np.linalg.norm(others.inv().apply(axis) - attitude.inv().apply(axis), axis=1)
    )


@pytest.mark.parametrize("size", [1e-5, 0.1, 1.0])
@pytest.mark.parametrize("miss", [0.1, 5.0])
def test_the_bounds_hold_from_wherever_the_estimate_is(size, miss):
    random = np.random.default_rng(0)
    for _ in range(10):
        row, _, attitudes, rates = held(random, size, miss, 0.05 * size)
        ours = Rotation.from_quat(row["attitude"].copy())
        assert 0.7 < (ours.inv() * attitudes).magnitude().max() / row["attitude_bound"] <= 1.0
        assert 0.7 < np.linalg.norm(rates - row["rate"], axis=1).max() / row["rate_bound"] <= 1.0
        assert tilts(ours, attitudes, row["axis"].copy()).max() <= row["tilt_bound"] <= row["attitude_bound"]
        turn = (Rotation.from_quat(row["center_attitude"].copy()).inv() * ours).as_rotvec()
        assert turn @ np.linalg.solve(row["shape"][:3, :3], turn) <= 1.0 + 1e-6


def test_a_wide_set_leaves_a_good_estimate_and_its_sigma_alone():
    row, best, _, _ = held(np.random.default_rng(1), 0.5, 0.1, 0.001)
    assert abs(row["attitude"] @ best["attitude"]) == pytest.approx(1.0, abs=1e-12)
    assert row["attitude_sigma"] == pytest.approx(0.001, rel=1e-3)


def test_sigma_counts_a_move_into_the_set_and_never_passes_the_bound():
    row, _, _, _ = held(np.random.default_rng(1), 0.01, 50.0, 1e-4)
    assert row["attitude_sigma"] == pytest.approx(row["attitude_bound"])


def test_there_is_an_estimate_while_the_set_knows_nothing():
    run = simulated("one_star", duration=30.0)
    estimator = run.estimator({"outliers.confirm_after": 1000})
    assert estimator.estimate().attitude_sigma == pytest.approx(UNKNOWN_SIGMA)
    found = assess(run.truth, estimator.process(*run.rows()))
    assert (found.status[-1], found.bound[-1]) == ("acquiring", np.pi)
    assert found.error[-1] < 3.0 * found.sigma[-1] < np.radians(0.2)


BODY = {"body.inertia": [0.04, 0.045, 0.01], "sensors": ["mag"], "sensor.mag.bound": 0.01}


def test_the_inertias_bound_holds_every_declared_inertia_around_the_learned_one():
    random, declared = np.random.default_rng(0), Parameters(BODY | {"body.inertia_scale_bound": 0.05})
    root = sqrtm(declared.inertia)
    turns = Rotation.random(500, random_state=random).as_matrix()
    edge = root @ turns * (1.0 + 0.05 * random.choice([-1.0, 1.0], (500, 1, 3))) @ turns.swapaxes(1, 2) @ root
    best = 0.5 * (edge[0] + declared.inertia)
    learned = declared.updated(calibration(declared, {"body.inertia": best}, {}, 0.0))
    np.testing.assert_allclose(learned.inertia, best, atol=1e-15)
    farthest = max(np.abs(eigh(true, learned.inertia, eigvals_only=True) - 1.0).max() for true in edge)
    assert 0.95 < farthest / learned["body.inertia_scale_bound"] <= 1.0


def test_an_impossible_inertia_is_not_written():
    declared = Parameters(BODY | {"body.inertia_scale_bound": 0.05})
    learned = declared.updated(calibration(declared, {"body.inertia": np.diag([0.04, 0.06, 0.01])}, {}, 0.0))
    assert learned == declared


def test_a_ball_grows_by_its_drift_and_by_the_move_of_its_center():
    declared = Parameters(BODY | {"sensor.mag.bias_bound": 5e-6, "sensor.mag.bias_drift_bound": 1e-9})
    best = {"sensor.mag.bias": np.array([3e-6, 0.0, 0.0])}
    assert calibration(declared, best, {}, 1000.0)["sensor.mag.bias_bound"] == pytest.approx(9e-6)
    proven = {"sensor.mag.bias": [2e-6, 0.0, 0.0], "sensor.mag.bias_bound": 1.5e-6}
    assert calibration(declared, best, proven, 1000.0)["sensor.mag.bias_bound"] == pytest.approx(2.5e-6)


@pytest.mark.parametrize("name", ["cubesat_real", "cubesat_real_gyro"])
def test_a_calibration_starts_the_next_run_and_is_improved_by_it(name):
    run = simulated(name, duration=240.0)
    first = run.estimator({"tightening.enabled": False})
    first.process(*run.rows())
    second = run.estimator(first.calibration | {"tightening.enabled": False})
    assert not assess(run.truth, second.process(*run.rows())).escaped.any()
    for learned in (first.calibration, second.calibration):
        for key in ("sensor.mag.bias", "sensor.mag.scale"):
            true = np.array(run.constants[key]).reshape(3, -1)
            miss = np.linalg.norm(np.reshape(learned[key], (3, -1)) - true, 2)
            assert miss < min(learned[f"{key}_bound"], 0.5 * np.linalg.norm(true, 2))
