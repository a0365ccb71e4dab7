"""The filter's models: each Jacobian against finite differences, and the flow against the simulator's."""

import numpy as np
import pytest
from best_estimates import events_of, simulated
from scipy.spatial.transform import Rotation
from shipped import scenario

from single_dir_estimator.estimation.kalman import KalmanFilter, rivals
from single_dir_estimator.estimation.kalman.reset import fold
from single_dir_estimator.estimation.kalman.starts import Start
from single_dir_estimator.estimation.kalman.tape import new_tape
from single_dir_estimator.model import observe as sensors
from single_dir_estimator.model.events import PASSING, moments
from single_dir_estimator.model.motion import rigid_body as dynamics
from single_dir_estimator.model.motion import strapdown as gyro
from single_dir_estimator.model.steps import STEP
from single_dir_estimator.simulation.run import simulate

SATELLITES = ["cubesat_real_detumble", "cubesat_real_wheels", "cubesat_real_gyro"]


def new_filter(run):
    return KalmanFilter(run.parameters, None, run.time_origin, 0.0)


def somewhere(name):
    """A model, its first steps, a mean in which no state is zero, and each state's typical size."""
    run = simulated(name, duration=4.0)
    best = new_filter(run)
    sizes = np.sqrt(best.leader.covariance.diagonal())
    sizes[:3] = 1.0
    random = np.random.default_rng(0)
    mean = np.r_[0.3 * sizes * random.normal(size=len(sizes)), Rotation.random(random_state=random).as_quat()]
    mean[:3] = 0.0
    return best.model, best._steps_to(events_of(run), best._held).view(STEP), mean, sizes


def differences(function, mean, sizes):
    """The change of a function for a typical change of each state."""
    columns = []
    for deviation in 1e-5 * np.diag(sizes):
        ahead, behind = mean.copy(), mean.copy()
        fold(ahead, deviation.copy())
        fold(behind, -deviation)
        columns.append((function(ahead) - function(behind)) / 2e-5)
    return np.transpose(columns)


@pytest.mark.parametrize("name", [*SATELLITES, "pendulum", "paper"])
def test_the_motions_jacobian(name):
    model, steps, mean, sizes = somewhere(name)
    body, step, n = model.body[0], steps[steps["duration"] > 0.0][-1], len(sizes)
    step.duration = min(step.duration, 0.02 / np.linalg.norm(mean[3:6]))
    step.wheels_open, step.wheel_age = True, 0.5
    propagate = gyro.propagate if body.has_gyro else dynamics.propagate
    end, jacobian = mean.copy(), np.eye(6, n)
    propagate(body, step, end, jacobian, np.zeros(n))

    def motion(start):
        propagate(body, step, start, np.eye(6, n), np.zeros(n))
        return np.r_[
            (Rotation.from_quat(start[-4:]) * Rotation.from_quat(end[-4:]).inv()).as_rotvec(), start[3:6]
        ]

    expected, found = differences(motion, mean, sizes), jacobian * sizes
    # Each column by itself, and less the identity, or the small ones would not count.
    change = np.abs(expected - np.eye(6, n) * sizes)
    for rows in (slice(0, 3), slice(3, 6)):
        assert np.all(np.abs(found - expected)[rows].max(axis=0) <= 0.05 * change[rows].max(axis=0) + 1e-10)
    assert np.all(change[:, 3 : body.coupled].max(axis=0) > 1e-8)


@pytest.mark.parametrize("source", [0, 1], ids=["sun", "magnetometer"])
def test_a_sensors_jacobian(source):
    model, steps, mean, sizes = somewhere("cubesat_real")
    sensor, step = model.sensors[source], steps[steps["source"] == source][0]
    # Make the sample what the mean expects, so that the turning of the residual's axes does not count.
    for _ in range(5):
        h = np.zeros((3, len(sizes)))
        residual = sensors.observe(sensor, step, mean, h)[0]
        u = np.array(sensors.reference_of(sensor, step, mean)[0])
        along = u / np.linalg.norm(u)
        axes = h[:, sensor.bias : sensor.bias + 3] if sensor.reads_field else np.zeros((3, 3))
        expected = step.length * step.vector - axes.T @ residual if sensor.reads_field else along
        step.length, step.vector = np.linalg.norm(expected), expected / np.linalg.norm(expected)
    slopes = -differences(lambda x: np.array(sensors.observe(sensor, step, x, h.copy())[0]), mean, sizes)
    assert np.all(
        np.abs(h * sizes - slopes) <= 0.01 * np.abs(slopes).max(axis=0) + 1e-9 * np.abs(slopes).max()
    )
    assert np.count_nonzero(np.abs(slopes).max(axis=0) > 1e-6 * np.abs(slopes).max()) >= 9 + 12 * source


def flown(run, duration, angle=None):
    """The attitude's error after following the true start with no measurement."""
    best = new_filter(run)
    attitude, rate = run.truth(np.array([0.0, duration]))
    mean = best.leader.mean.copy()
    mean[3:6], mean[-4:] = rate[0], attitude[0]
    events = events_of(run)
    steps = best._steps_to(
        np.concatenate([events[events["source"] < 0], moments([duration], PASSING)]), best._held
    )
    if angle is None:
        rival = rivals.begun([Start(mean, best.leader.covariance)], len(best.model.sensors))
        assert rivals.run(best.model, steps, rival, new_tape(1, len(mean) - 4))
        mean = rival.mean[0]
    else:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(dynamics, "STEP_ANGLE", angle)
            for step in steps.view(STEP):
                dynamics.propagate(best.model.body[0], step, mean, np.eye(6, len(mean) - 4), np.zeros(6))
    return (Rotation.from_quat(mean[-4:]).inv() * Rotation.from_quat(attitude[1])).magnitude()


def test_the_integrator_is_of_fourth_order():
    run = simulated("paper", duration=1.0)
    coarse, fine = flown(run, 1.0, 0.2), flown(run, 1.0, 0.1)
    assert 12.0 < coarse / fine < 20.0
    assert fine < 3.0 * dynamics.STEP_ERROR


@pytest.mark.parametrize("name", ["cubesat_real", *SATELLITES[:2]])
def test_an_exactly_known_satellite_is_followed_with_no_measurement(name):
    exact = {"simulation.model_error": 0.0, "simulation.drag": 0.0, "simulation.sunlit_dipole": 0.0}
    exact |= {"body.dipole": [0.02, -0.01, 0.03], "simulation.duration": 120.0, "simulation.noise_scale": 0.0}
    assert flown(simulate(scenario(name, exact), 1), 120.0) < 0.005
