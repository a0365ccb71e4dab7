"""Runs that keep every assumption, at the scales where rounding or the logic around the algebra may fail."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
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
        seen = AXES[0] + 1e-4 * time * AXES[1] if 79 <= time < 84 else attitude.inv().apply(star)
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


def test_wheels_may_have_spun_up_since_a_sample_from_before_the_start():
    def slope(time, state):
        axis, scalar, rate = state[:3], state[3], state[4:]
        turning = 0.5 * np.r_[scalar * rate + np.cross(axis, rate), -axis @ rate]
        return np.r_[turning, 0.99e-4 * (np.cross(time * Z, rate) - Z)]

    times = np.arange(1000.0, 1020.0)
    path = solve_ivp(slope, times[[0, -1]], [0, 0, 0, 1, 0.05, 0, 0], t_eval=times, rtol=1e-10, atol=1e-12)
    values = BODY | {"body.inertia": [1, 1, 1], "sensor.star.bound": 1e-3, "initial.time": 1000.0}
    values |= {"wheels.bound": 1e-6, "wheels.torque_bound": 1e-4, "initial.rate_bound": 0.06}
    estimator = Estimator(values | {"acquisition.max_cells": 1})
    estimator.add_wheels(0.0, np.zeros(3))
    for time, state in zip(times, path.y.T, strict=True):
        attitude = Rotation.from_quat(state[:4])
        for star in AXES[::-1]:
            estimate = estimator.add_direction(time, "star", attitude.inv().apply(star), star)
            assert estimate.status in ("acquiring", "tracking")
            assert reach(estimate, attitude, state[4:]) <= 1.0


@pytest.mark.parametrize("renewed", [False, True])
def test_smoothing_knows_a_torque_that_is_held_from_before_the_start(renewed):
    times = np.arange(30.0)
    attitudes, stars = Rotation.from_rotvec(np.outer(3e-3 * times**2, Z)), AXES[np.arange(30) % 3]
    stamps, torques = ([-1.0, 0.0], [-Z, 1.2e-2 * Z]) if renewed else ([-1.0], [1.2e-2 * Z])
    estimates = Estimator(BODY | {"sensor.star.bound": 1e-3, "initial.rate_bound": 1e-4}).smooth(
        np.r_[stamps, times],
        ["torque"] * len(stamps) + ["star"] * len(times),
        np.r_[torques, attitudes.inv().apply(stars)],
        np.r_[torques, stars],
    )
    for k, time in enumerate(times):
        assert reach(estimates[k], attitudes[k], 6e-3 * time * Z) <= 1.0
        assert (Rotation.from_quat(estimates[k].attitude).inv() * attitudes[k]).magnitude() < 1e-4


def with_outliers(wrong, angle, mag_first=False):
    """A slow spin under a star, the sun and a biased magnetometer, with every fourth sample of one turned."""
    times, rate, bias = np.arange(80.0), np.array([4e-4, 2e-4, 6e-4]), np.array([2e-6, -1e-6, 1e-6])
    attitudes, inputs = Rotation.from_rotvec(np.outer(times, rate)), []
    references = {"sun": AXES[0], "star": Z, "mag": 3e-5 * AXES[1]}
    names = list(references)[:: -1 if mag_first else 1]
    for k, time in enumerate(times):
        for name in names:
            turn = Rotation.from_rotvec(angle * Z * (name == wrong and k % 4 == 0))
            seen = (attitudes[k].inv() * turn).apply(references[name]) + bias * (name == "mag")
            inputs.append((time, name, seen, references[name]))
    values = BODY | {"body.inertia": [1, 1, 1], "initial.rate": rate, "initial.rate_bound": 1e-5}
    values |= {"sensors": names, "sensor.sun.bound": 1e-3, "sensor.star.bound": 1e-3}
    values |= {"sensor.mag": {"bound": 1e-4, "bias_bound": 5e-6, "field_bound": 2e-8}}
    return values | {"initial.attitude_bound": 1e-3, "tightening.enabled": False}, inputs, bias


@pytest.mark.parametrize(
    ("wrong", "angle", "mag_first"), [("sun", 0.05, False), ("sun", -0.05, True), ("mag", 0.3, False)]
)
def test_a_rejected_direction_stays_out_of_a_magnetometers_calibration(wrong, angle, mag_first):
    values, inputs, bias = with_outliers(wrong, angle, mag_first)
    estimator, bounds = Estimator(values), []
    for time, name, seen, reference in inputs:
        estimate = estimator.add_direction(time, name, seen, reference)
        assert estimate.status == ("rejected" if name == wrong and time % 4 == 0 else "tracking")
        learned = estimator.calibration
        assert np.linalg.norm(learned["sensor.mag.bias"] - bias) <= learned["sensor.mag.bias_bound"]
        bounds.append(estimate.attitude_bound)
    at_once = Estimator(values)
    assert at_once.process(*map(np.array, zip(*inputs, strict=True))).attitude_bound.tolist() == bounds
    assert at_once.calibration == learned


@pytest.mark.parametrize("smooth", [False, True])
def test_a_magnetometers_bias_may_take_another_value_in_too_long_a_silence(smooth):
    """The new bias turns the field about the sun's line, which neither its length nor that angle shows."""
    values = {"body.acceleration_bound": 1e-3, "initial.rate_bound": 0.06, "acquisition.max_gap": 100.0}
    values |= {"sensors": ["sun", "mag"], "sensor.sun.bound": 1e-3, "acquisition.max_cells": 200}
    values |= {"sensor.mag": {"bound": 1e-3, "field_bound": 5e-8, "bias_bound": 5e-6}}
    times = np.repeat(np.r_[0.0:200.0:2.0, 400.0:460.0:2.0], 2)
    turned = np.where(times < 300.0, 0.03 * times, 0.0)[:, None]
    truth = Rotation.from_rotvec(turned * [1, 0, 0]) * Rotation.from_rotvec(turned * [0, 0, 1])
    references = np.resize([[1.0, 0.0, 0.0], [0.0, 3e-5, 0.0]], (len(times), 3))
    bias = Rotation.from_rotvec([0.15, 0.0, 0.0]).apply(references[1]) - references[1]
    samples = truth.inv().apply(references) + np.outer(times > 300.0, bias) * (references[:, 1:2] > 0.0)

    estimator = Estimator(values)
    run = estimator.smooth if smooth else estimator.process
    found = run(times, np.resize(["sun", "mag"], len(times)), samples, references)
    errors = (Rotation.from_quat(found.attitude).inv() * truth).magnitude()
    assert np.all(errors <= found.attitude_bound)
    assert found.attitude_bound[times < 300.0][-1] < 0.02 and found.attitude_bound[-1] < 0.2
    learned = estimator.calibration
    assert np.linalg.norm(learned["sensor.mag.bias"] - bias) <= learned["sensor.mag.bias_bound"]
