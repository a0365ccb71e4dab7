"""The filter's flow against the simulator's."""

import numpy as np
import pytest
from best_estimates import events_of, simulated, steps_of
from scipy.spatial.transform import Rotation
from shipped import scenario

from single_dir_estimator.estimation.kalman import KalmanFilter, rivals
from single_dir_estimator.estimation.kalman.starts import Start
from single_dir_estimator.model.events import PASSING, moments
from single_dir_estimator.model.motion import rigid_body
from single_dir_estimator.simulation.run import simulate


def flown(run, duration, angle=None):
    """The attitude's error after following the true start with no measurement."""
    best = KalmanFilter(run.parameters, None, run.time_origin, 0.0)
    attitude, rate = run.truth(np.array([0.0, duration]))
    mean, events = best.leader.mean.copy(), events_of(run)
    mean[3:6], mean[-4:] = rate[0], attitude[0]
    steps = steps_of(best, np.concatenate([events[events["source"] < 0], moments([duration], PASSING)]))
    model = best.layout.covering(steps)
    if angle is None:
        rival = rivals.begun([Start(mean, best.leader.covariance)], len(model.sensors))
        assert rivals.run(best.layout, steps, rival)
        mean = rival.mean[0]
    else:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(rigid_body, "STEP_ANGLE", angle)
            for step in steps:
                jacobian = np.eye(6, len(mean) - 4)
                rigid_body.propagate(model.body[0], model.orbit, step, mean, jacobian, np.zeros(6))
    return (Rotation.from_quat(mean[-4:]).inv() * Rotation.from_quat(attitude[1])).magnitude()


def test_the_integrator_is_of_fourth_order():
    run = simulated("paper", duration=1.0)
    coarse, fine = flown(run, 1.0, 0.2), flown(run, 1.0, 0.1)
    assert 12.0 < coarse / fine < 20.0
    assert fine < 3.0 * rigid_body.STEP_ERROR


@pytest.mark.parametrize("name", ["cubesat_real", "cubesat_real_detumble", "cubesat_real_wheels"])
def test_an_exactly_known_satellite_is_followed_with_no_measurement(name):
    exact = {"simulation.model_error": 0.0, "simulation.drag": 0.0, "simulation.sunlit_dipole": 0.0}
    exact |= {"body.dipole": [0.02, -0.01, 0.03], "simulation.duration": 120.0, "simulation.noise_scale": 0.0}
    assert flown(simulate(scenario(name, exact), 1), 120.0) < 0.005
