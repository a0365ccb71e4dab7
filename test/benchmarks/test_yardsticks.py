"""The Kalman filter and the cone program that the benchmarks measure against."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from shipped import scenario

from single_dir_estimator.simulation.assessment import assess
from single_dir_estimator.simulation.run import simulate


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module


@pytest.fixture
def case(script):
    def make(name, changes):
        run = simulate(scenario(name, changes))
        states = np.column_stack([run.times, *run.truth(run.times)])
        return script("cases").Case(Path(name), run.parameters, *run.rows(), states)

    return make


@pytest.mark.parametrize("name", ["paper_blind", "pendulum"])
def test_the_linear_model_matches_the_true_motion(script, case, name):
    exact = case(name, {"body.torque_bound": 0.0, "simulation.duration": 0.2})
    attitudes, rates = exact.truth(exact.times[:2])
    states = np.concatenate([Rotation.from_quat(attitudes).as_matrix(), rates[:, None]], axis=1)
    ekf, interval = script("ekf"), script("limit").interval
    dynamics = ekf.Dynamics(exact.parameters, turn=0.002)
    transition, _, defect = interval(dynamics, exact.times[:2], states)
    assert np.abs(defect).max() < 1e-9

    offset = 1e-6 * np.array([1.0, -2.0, 3.0, 2.0, 1.0, -1.0])
    states[0] = np.vstack([states[0, :3] @ ekf.exp(offset[:3]), states[0, 3] + offset[3:]])
    assert interval(dynamics, exact.times[:2], states)[2] - defect == pytest.approx(
        transition @ offset, abs=1e-10
    )


def test_the_kalman_filter_is_consistent_from_a_good_start(script, case):
    ekf, stars = script("ekf"), case("one_star", {"body.torque_bound": 0.0})
    found = assess(stars.truth, ekf.run(stars, ekf.true_start(stars), 1.0))
    assert 2.0 < 9.0 * found.level.mean() < 12.0  # χ² with six degrees of freedom
    assert found.error[-1] < 0.2 * stars.parameters["sensor.star.bound"]


def test_the_limit_of_exact_directions_along_all_axes_is_known(script, case):
    """At rest, they leave three crossed cylinders of radius ε, whose farthest point is at ε√1.5."""
    changes = {
        "potential.type": "none",
        "body.torque_bound": 0.0,
        "initial.rate_bound": 1e-7,
        "simulation.duration": 6.0,
        "simulation.noise_scale": 0.0,
        "simulation.sensor.star.source": "cycle",
        "simulation.sensor.star.directions": np.eye(3).tolist(),
    }
    axes = case("one_star", changes)
    width = (
        script("limit").half_width(axes, len(axes.times) - 1, 900.0) / axes.parameters["sensor.star.bound"]
    )
    assert width == pytest.approx(np.sqrt(1.5), rel=0.01)


def test_the_limit_leaves_the_roll_of_a_free_body_about_a_lone_direction_unknown(script, case):
    lone = case("sun_only_eclipse", {"potential.type": "none", "simulation.duration": 30.0})
    assert script("limit").half_width(lone, len(lone.times) - 1, 20.0) == pytest.approx(np.pi, rel=1e-3)
