"""The Kalman filter and the cone program that the benchmarks measure against."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from single_dir_estimator.io.run_files import write_run
from single_dir_estimator.simulation.assessment import assess

# A body at rest, which sees the three axes in turn with no error.
AT_REST = {
    "potential.type": "none",
    "body.torque_bound": 0.0,
    "initial.rate_bound": 1e-7,
    "simulation.duration": 6.0,
    "simulation.initial_offset": 0.0,
    "simulation.model_error": 0.0,
    "simulation.noise_scale": 0.0,
    "simulation.sensor.star.source": "cycle",
    "simulation.sensor.star.directions": np.eye(3).tolist(),
}


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module


@pytest.fixture
def case(script):
    return lambda name, changes: script("cases").load(name, changes=changes)


@pytest.fixture
def last_limit(script):
    return lambda case, *axis: script("limit").Limit(case).half_width(case.events["time"][-1], *axis)


def test_a_folder_gives_the_case_that_was_written_to_it(script, case, tmp_path):
    written = case("cubesat_real_wheels", {"simulation.duration": 20.0})
    write_run(tmp_path, written.run)
    read = script("cases").load(tmp_path)
    assert (read.time_origin, read.start) == (written.time_origin, 0.0)
    for field in written.events.dtype.names:
        assert read.events[field] == pytest.approx(written.events[field], abs=1e-12)
    times = read.directions["time"]
    assert np.hstack(read.truth(times)) == pytest.approx(np.hstack(written.truth(times)))


@pytest.mark.parametrize("name", ["paper_blind", "pendulum"])
def test_with_no_disturbance_the_limits_model_is_the_true_motion(script, case, name):
    exact = case(name, {"body.torque_bound": 0.0, "simulation.duration": 0.2})
    assert np.abs(script("linearised").Linearised(exact).steps[:, :, 6]).max() < 1e-7


def test_the_torque_that_the_limits_model_lacks_is_as_large_as_the_simulators(script, case):
    real = case("cubesat_real", {"simulation.duration": 60.0, "simulation.model_error": 0.8})
    steps = script("linearised").Linearised(real).steps[:, 3:]
    shares = np.linalg.norm(np.linalg.solve(steps[:, :, 7:10], steps[:, :, 6:7]), axis=(1, 2))
    assert 0.05 < shares.max() < 0.8


def test_the_kalman_filters_jacobian_is_the_limits_finite_difference(script, case):
    ekf, real = script("ekf"), case("cubesat_real_detumble", {"simulation.duration": 2.0})
    motion = script("linearised").Linearised(real)
    kalman = ekf.Filter(real, ekf.true_start(real), 1.0)
    body, mean, times = kalman.motion, kalman.mean, motion.times[:2]
    body.inertia, body.moment, mean[ekf.RATE] = motion.inertia, motion.moment, motion.rates[0]
    interval = next(body.intervals(times, script("loads").loads(real, times)))
    ((_, transition, _),) = body.steps(motion.attitudes[0], mean, times[1] - times[0], interval)

    # The limit's state has the momentum: δv = δΩ + J⁻¹ δJ Ω.
    before, after = np.eye(15), np.eye(15)
    for change, rate in zip((before, after), motion.rates, strict=False):
        change[3:6, 6:12] = np.linalg.solve(motion.inertia, (ekf.SYMMETRIC @ rate).T)
    expected = np.vstack([np.delete(motion.steps[0], np.s_[6:13], axis=1), np.eye(15)[6:]])
    expected = np.linalg.solve(after, expected @ before)
    sizes = np.abs(expected[3:6]).max(axis=0)
    assert transition[3:, :15] / sizes == pytest.approx(expected[3:6] / sizes, abs=0.02)
    assert transition[:3, :6] == pytest.approx(expected[:3, :6], abs=1e-3)


def test_the_kalman_filter_is_consistent_from_a_good_start(script, case):
    ekf, stars = script("ekf"), case("one_star", {"body.torque_bound": 0.0})
    found = assess(stars.truth, ekf.Filter(stars, ekf.true_start(stars), 1.0).estimates())
    assert 2.0 < 9.0 * found.level.mean() < 12.0  # χ² with six degrees of freedom
    assert found.error[-1] < 0.2 * stars.parameters["sensor.star.bound"]


@pytest.mark.parametrize("name", ["cubesat_real", "cubesat_real_wheels", "cubesat_real_gyro"])
def test_the_kalman_filter_learns_a_real_satellite_and_idle_states_change_nothing(script, case, name):
    ekf, real = script("ekf"), case(name, {"simulation.duration": 1000.0})
    plain, padded = (ekf.Filter(real, ekf.true_start(real), 100.0, least) for least in (0, 40))
    errors = assess(real.truth, plain.estimates()).error
    assert np.degrees(np.median(errors[-200:])) < 1.0
    mount = Rotation.from_quat(real.parameters["sensor.mag.mount_xyzw"])
    bias = mount.apply(real.run.constants["sensor.mag.bias"])
    assert np.linalg.norm(plain.mean[plain.sensors[1].bias] - bias) < 0.2 * np.linalg.norm(bias)
    padded.run()
    assert (len(plain.mean), len(padded.mean)) == (24, 40)
    assert padded.attitude == pytest.approx(plain.attitude, abs=1e-8)


def test_the_limit_of_exact_directions_along_all_axes_is_known(case, last_limit):
    """They leave three crossed cylinders of radius ε, whose farthest point is at ε√1.5."""
    axes = case("one_star", AT_REST)
    assert last_limit(axes) == pytest.approx(np.sqrt(1.5) * axes.parameters["sensor.star.bound"], rel=0.01)


def test_the_limit_in_a_silence_is_landaus(script, case):
    """If |f| ≤ ε so far and |f''| ≤ a, then f reaches ε + 2√(εa) t + a t²/2 after a further time t."""
    changes = {
        "body.inertia": [1.0, 1.0, 1.0],
        "body.torque_bound": 1e-6,
        "simulation.duration": 402.0,
        "simulation.sensor.star.period": 0.25,
        "simulation.sensor.star.eclipses": [300.0, 400.0],
    }
    limit = script("limit").Limit(silent := case("one_star", AT_REST | changes), block_share=0.1)
    time = limit.motion.times[limit.motion.times < 400.0][-1]
    error, span = np.sqrt(1.5) * silent.parameters["sensor.star.bound"], time - 300.0
    reach = error + 2.0 * np.sqrt(error * 1e-6) * span + 1e-6 * span**2 / 2.0
    assert limit.half_width(time, (1.0, 1.0, 1.0)) == pytest.approx(reach, rel=0.02)


def test_at_rest_the_limit_counts_a_magnetometers_whole_bias_and_scale(case, last_limit):
    """Each of two fields at right angles may be off by their sum, so the attitude by √2 times that."""
    changes = {name: value for name, value in AT_REST.items() if "star" not in name}
    changes |= {f"simulation.sensor.star.{key}": None for key in ("period", "jitter")}
    changes |= {"sensors": ["first", "second"], "sensor.star.bound": None}
    for name, field in (("first", [1.0, 0.0, 0.0]), ("second", [0.0, 1.0, 0.0])):
        terms = {
            "reference": field,
            "bound": 0.001,
            "field_bound": 0.002,
            "bias_bound": 0.01,
            "scale_bound": 0.02,
        }
        changes |= {f"sensor.{name}.{key}": value for key, value in terms.items()}
    angle = 0.001 + 0.002 + 0.01 + 0.02
    width = last_limit(case("one_star", changes), (1.0, 2.0, 0.0))
    assert width == pytest.approx(np.sqrt(2.0) * angle, rel=0.01)


def test_the_limit_leaves_the_roll_of_a_free_body_about_a_lone_direction_unknown(case, last_limit):
    lone = case("sun_only_eclipse", {"potential.type": "none", "simulation.duration": 30.0})
    assert last_limit(lone) == pytest.approx(np.pi, rel=1e-2)
