"""The truth, against conservation laws and motions known in closed form."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import ellipj
from shipped import scenario

from single_dir_estimator.errors import InputError
from single_dir_estimator.model.motion.potential import Potential
from single_dir_estimator.simulation.run import simulate
from single_dir_estimator.simulation.scenarios import Scenario

IDENTITY = np.array([0.0, 0.0, 0.0, 1.0])


def sample(run, count=200):
    times = np.linspace(0.0, run.truth.duration, count)
    attitudes, rates = run.truth(times)
    return times, Rotation.from_quat(attitudes), rates


def test_free_body_follows_jacobi_functions_and_keeps_its_momentum():
    moments, start = np.array([2.0, 3.0, 4.0]), np.array([0.5, 0.0, 1.0])
    times, free = np.linspace(0.0, 100.0, 500), {"body.torque_bound": 0.0, "simulation.duration": 100.0}
    given = {"body.inertia": moments, "simulation.attitude_xyzw": IDENTITY, "simulation.rate": start}
    attitudes, rates = sphere(free | given).truth(times)

    sn, cn, dn, _ = ellipj(times / np.sqrt(3.0), 0.125)
    assert rates == pytest.approx(np.c_[0.5 * cn, sn / np.sqrt(3.0), dn], abs=1e-9)
    assert np.abs(Rotation.from_quat(attitudes).apply(rates * moments) - start * moments).max() < 1e-9


def test_pendulum_keeps_its_energy():
    run = simulate(scenario("pendulum", {"body.torque_bound": 0.0}))
    _, attitudes, rates = sample(run)
    kinetic = 0.5 * np.sum(rates @ run.parameters.inertia * rates, axis=1)
    height = attitudes.apply(np.array(run.parameters["potential.center_of_mass"]))[:, 2]
    assert np.ptp(kinetic) > 0.01
    assert np.ptp(kinetic + run.parameters["potential.mass"] * 9.80665 * height) < 1e-9


def test_gravity_gradient_keeps_the_jacobi_integral():
    run = simulate(scenario("paper_blind", {"simulation.duration": 10.0, "potential.epoch": 0.7}))
    times, attitudes, rates = sample(run)
    outward = attitudes.inv().apply(np.c_[np.sin(times - 0.7), 0.0 * times, np.cos(times - 0.7)])
    normal = attitudes.inv().apply([0.0, 1.0, 0.0])
    inertia = run.parameters.inertia
    energy = np.sum(0.5 * rates @ inertia * rates + 1.5 * outward @ inertia * outward, axis=1)
    assert np.ptp(energy) > 0.1
    assert np.ptp(energy - np.sum(normal @ inertia * rates, axis=1)) < 1e-9


def test_a_users_potential_moves_the_body_as_the_same_built_in_one_does():
    arm, weight = np.array([0.0, 0.0, -0.03]), np.array([0.0, 0.0, -9.80665])
    own = Potential(lambda attitude: np.cross(arm, attitude.T @ weight), lambda attitude: np.eye(3), 1.0)
    built_in = scenario("pendulum", {"simulation.duration": 2.0})
    values = {**built_in.parameters.given, **built_in.settings, "potential.type": "none"}
    run = simulate(Scenario(values, own))
    assert run.potential is own
    assert run.truth(2.0)[1] == pytest.approx(simulate(built_in).truth(2.0)[1], abs=1e-10)


def test_a_small_swing_keeps_its_period_though_it_hardly_moves():
    changes = {"simulation": {"attitude_xyzw": [5e-7, 0, 0, 1], "rate": [0, 0, 0]}, "body.torque_bound": 0}
    changes |= {"body.inertia": [1, 1, 1], "potential.center_of_mass": [0, 0, -1], "potential.mass": 1.0}
    times, attitudes, _ = sample(simulate(scenario("pendulum", changes | {"simulation.duration": 30.0})))
    assert attitudes.as_rotvec()[:, 0] == pytest.approx(1e-6 * np.cos(9.80665**0.5 * times), abs=1e-14)


def test_a_users_potential_that_fails_stops_the_simulation():
    values = {"body.inertia": [1, 1, 1], "sensors": ["star"], "sensor.star.bound": 0.01, "initial.time": 0.0}
    with pytest.raises(ZeroDivisionError):
        simulate(Scenario(values, Potential(lambda _: 1 / 0, lambda _: np.eye(3), 1.0)))


def sphere(changes):
    values = {"body.inertia": [2.0, 2.0, 2.0], "potential.type": "none", "simulation.duration": 10.0}
    return simulate(scenario("one_star", values | changes))


def test_control_torque_is_held_from_each_row_to_the_next():
    run = sphere({"body.torque_bound": 0.0, "simulation.control.torque": 0.01})
    rows = run.sensors == "torque"
    impulse = np.diff(np.r_[run.times[rows], 10.0]) @ run.vectors[rows]
    assert np.linalg.norm(run.vectors[rows], axis=1) == pytest.approx([0.01] * 10)
    assert 2.0 * (run.truth(10.0)[1] - run.truth(0.0)[1]) == pytest.approx(impulse, abs=1e-12)


@pytest.mark.parametrize("turning", [0.0, 0.5])
def test_unmodelled_torque_has_the_size_asked_for(turning):
    run = sphere({"body.torque_bound": 0.01, "simulation.disturbance_rate": turning})
    times, _, rates = sample(run, 2000)
    torques = 2.0 * np.diff(rates, axis=0) / times[1]
    assert np.linalg.norm(torques, axis=1) == pytest.approx(0.008, rel=1e-5)
    assert torques[0] @ torques[-1] == pytest.approx(0.008**2 * np.cos(10.0 * turning), rel=0.02)


def test_true_inertia_can_lie_on_the_edge_of_its_tolerance():
    run = sphere({"body.inertia_tolerance": 0.1, "simulation.model_error": 1.0})
    assert np.linalg.norm(run.constants["body.inertia"] - run.parameters.inertia, 2) == pytest.approx(0.2)


def test_truth_is_not_extrapolated():
    with pytest.raises(InputError, match="from 0 to 10 s"):
        sphere({}).truth([5.0, 10.1])
