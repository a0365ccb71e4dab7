"""Runs that keep every assumption, at the scales where rounding or the logic around the algebra may fail."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from sets import unit_vectors

from single_dir_estimator import Estimator, Potential

AXES, Z = np.eye(3), np.eye(3)[2]
BODY = {"body.inertia": [1, 1.5, 2], "sensors": ["star"], "initial.attitude_bound": 0.01, "initial.time": 0.0}


def reach(estimate, attitude, rate):
    """How far out the truth is, as a share of the ellipsoid or of either bound."""
    turn = (Rotation.from_quat(estimate.center_attitude).inv() * attitude).as_rotvec()
    whitened = np.linalg.solve(np.linalg.cholesky(estimate.shape), np.r_[turn, rate - estimate.center_rate])
    return max(
        np.linalg.norm(whitened),
        (Rotation.from_quat(estimate.attitude).inv() * attitude).magnitude() / estimate.attitude_bound,
        np.linalg.norm(rate - estimate.rate) / estimate.rate_bound,
    )


def tilted(random, direction, angle):
    way = np.cross(direction, random.normal(size=3))
    return np.cos(angle) * direction + np.sin(angle) * way / np.linalg.norm(way)


@pytest.mark.parametrize(("bound", "growth"), [(1e-4, 250.0), (1e-4, 1e3), (1e-7, 1e4), (1e-7, 1.0)])
def test_several_stars_at_once_after_the_set_has_grown_far_past_their_bound(bound, growth):
    values = BODY | {"sensor.star.bound": bound, "body.torque_bound": growth * bound / 50.0}
    for random in map(np.random.default_rng, range(25)):
        estimator = Estimator(values | {"initial.rate_bound": 1e-3})
        for time, count in ((10.0, 1), (20.0, 6), (30.0, 3)):
            for star in np.array(sorted(unit_vectors(random, count).tolist())):
                estimate = estimator.add_direction(time, "star", tilted(random, star, 0.999 * bound), star)
                assert estimate.status in ("acquiring", "tracking")
                assert reach(estimate, Rotation.identity(), np.zeros(3)) <= 1.0


def test_a_loss_after_a_gap_starts_from_the_rate_that_was_last_known():
    estimator = Estimator(BODY | {"sensor.star.bound": 1e-3, "initial.rate_bound": 0.01})
    statuses = []
    for time in [*range(60), *range(79, 150)]:
        if time in (0, 30):
            estimator.add_torque(time, 0.02 * Z * (time == 0))
        attitude = Rotation.from_rotvec((0.005 * time**2 if time < 30 else 4.5 + 0.3 * (time - 30)) * Z)
        star = Z if 79 <= time < 84 else AXES[time % 3]
        seen = AXES[0] if 79 <= time < 84 else attitude.inv().apply(star)
        estimate = estimator.add_direction(time, "star", seen, star)
        statuses.append(estimate.status)
    assert "lost" in statuses
    assert estimate.status == "tracking"
    assert reach(estimate, attitude, 0.3 * Z) <= 1.0


def test_a_supplied_torque_need_not_conserve_energy():
    steady = Potential(lambda _: 0.01 * Z, lambda _: np.zeros((3, 3)), 0.01)
    values = BODY | {"sensor.star.bound": 1e-3, "initial.attitude_bound": np.pi, "initial.rate_bound": 0.01}
    estimate = Estimator(values, potential=steady).estimate(400.0)
    assert np.linalg.norm(estimate.rate - 2.0 * Z) <= estimate.rate_bound < 7.0


@pytest.mark.parametrize("width", [1e-2, 1e-5, 1e-7])
def test_an_outlier_just_past_the_threshold_is_rejected_however_small_the_set(width):
    values = BODY | {"sensor.star.bound": 0.1, "initial.attitude_bound": 0.1 * width}
    estimator = Estimator(values | {"initial.rate_bound": 1e-9})
    threshold = 0.1 + 1e-8 + np.sqrt(np.linalg.eigvalsh(estimator.estimate(0.0).shape[:3, :3])[-1])
    seen = tilted(np.random.default_rng(0), Z, threshold + 0.01 * width + 1e-9)
    assert estimator.add_direction(0.0, "star", seen, Z).status == "rejected"


def test_a_search_after_a_gap_allows_for_the_drift_of_a_gyros_bias():
    values = {"model": "gyro", "gyro.bound": 1e-5, "gyro.bias_bound": 1e-4, "gyro.bias_drift_bound": 1e-4}
    estimator = Estimator(
        values | {"sensors": ["star"], "sensor.star.bound": 1e-3, "gyro.acceleration_bound": 0}
    )
    for time in range(600, 640):
        for stamp in (0, time) if time == 600 else (time,):
            estimator.add_rate(stamp, 0.99e-4 * stamp * Z)
        estimate = estimator.add_direction(time, "star", AXES[time % 3], AXES[time % 3])
        assert estimate.status in ("acquiring", "tracking")
    assert reach(estimate, Rotation.identity(), np.zeros(3)) <= 1.0
    assert estimate.rate_bound < 0.005
