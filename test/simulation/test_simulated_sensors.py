"""What the sensors report, against the truth and their declared bounds."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from shipped import scenario

from single_dir_estimator.simulation.run import simulate

FAST = {"simulation.duration": 100.0, "simulation.tick": 0.0, "simulation.sensor.mag.period": 0.05}


def errors(run, name, decimals=16):
    """Return the turns from the true directions to the measured ones, in units of the bound."""
    rows = run.sensors == name
    reference = run.parameters[f"sensor.{name}.reference"] or run.references[rows]
    mount = Rotation.from_quat(run.parameters[f"sensor.{name}.mount_xyzw"])
    true = mount.inv().apply(
        Rotation.from_quat(run.truth(run.times[rows])[0]).inv().apply(np.array(reference))
    )
    true, measured = (
        np.round(v / np.linalg.norm(v, axis=1, keepdims=True), decimals) for v in (true, run.vectors[rows])
    )
    axes = np.cross(true, measured)
    sines = np.linalg.norm(axes, axis=1, keepdims=True)
    angles = np.arctan2(sines, np.sum(true * measured, axis=1, keepdims=True))
    return axes / sines * angles / run.parameters[f"sensor.{name}.bound"]


def sizes(changes, decimals=16):
    return np.linalg.norm(errors(simulate(scenario("cubesat", FAST | changes)), "mag", decimals), axis=1)


def test_uniform_noise_fills_its_disc():
    found = sizes({"simulation.edge_share": 0.0})
    assert found.max() < 1.0
    assert np.quantile(found**2, [0.25, 0.5, 0.75]) == pytest.approx([0.25, 0.5, 0.75], abs=0.04)


def test_a_share_of_uniform_noise_is_on_the_edge():
    assert np.mean(sizes({}) > 0.9999) == pytest.approx(0.2, abs=0.03)


@pytest.mark.parametrize("bound", [1e-5, 0.03, 1.0])
def test_edge_noise_is_inside_after_rounding(bound):
    found = sizes({"simulation.noise": "edge", "sensor.mag.bound": bound}, decimals=9)
    assert 0.998 < found.min() <= found.max() < 1.0


def test_noise_scale_breaks_the_bound():
    assert sizes({"simulation.noise": "edge", "simulation.noise_scale": 3.0}) == pytest.approx(3.0, rel=1e-5)


def test_gaussian_noise_has_its_bound_at_three_sigma():
    found = sizes({"simulation.noise": "gaussian"})
    assert np.sqrt(np.mean(found**2) / 2.0) == pytest.approx(1.0 / 3.0, rel=0.05)
    assert found.max() > 1.0


def test_biased_noise_does_not_average_out():
    found = errors(simulate(scenario("cubesat", FAST | {"simulation.noise": "biased"})), "mag")
    assert np.linalg.norm(found, axis=1).max() < 1.0
    assert np.linalg.norm(found.mean(axis=0)) > 0.4


def test_outliers_are_as_many_and_as_wrong_as_stated():
    run = simulate(scenario("gyro", FAST))
    angles = np.linalg.norm(errors(run, "mag"), axis=1) * run.parameters["sensor.mag.bound"]
    wild = angles[angles > run.parameters["sensor.mag.bound"]]
    assert len(wild) / len(angles) == pytest.approx(0.05, abs=0.015)
    assert wild.min() >= 0.3


def test_a_star_tracker_has_its_errors_across_and_about_its_boresight():
    tracker = {"sensor.mag.boresight": [0, 0, 1], "sensor.mag.roll_bound": 0.2, "simulation.noise": "edge"}
    run = simulate(scenario("cubesat", FAST | tracker | {"simulation.sensor.mag.source": None}))
    rows = run.sensors == "mag"
    true = Rotation.from_quat(run.truth(run.times[rows])[0]) * Rotation.from_quat([0.5, 0.5, 0.5, 0.5])
    x, y, z = (true.inv() * Rotation.from_quat(run.vectors[rows])).as_rotvec().T
    assert np.hypot(x, y) == pytest.approx(run.parameters["sensor.mag.bound"])
    assert np.abs(z) == pytest.approx(0.2)
    assert np.isnan(run.vectors[~rows, 3]).all()


def gyro_errors(changes):
    run = simulate(scenario("gyro", {"gyro.mount_xyzw": [0.5, -0.5, 0.5, 0.5], **FAST, **changes}))
    times = run.times[run.sensors == "gyro"]
    measured = Rotation.from_quat([0.5, -0.5, 0.5, 0.5]).apply(run.vectors[run.sensors == "gyro"])
    return times, run.truth(times)[1], measured - run.truth(times)[1]


def test_gyro_has_noise_about_a_bias():
    _, _, found = gyro_errors({"gyro.bound": 1e-4, "gyro.bias_bound": 0.01, "simulation.noise": "edge"})
    assert np.linalg.norm(found.mean(axis=0)) == pytest.approx(0.004, rel=0.01)
    assert np.linalg.norm(found - found.mean(axis=0), axis=1) == pytest.approx(1e-4, rel=0.1)


def test_gyro_bias_drifts():
    times, _, found = gyro_errors({"gyro.bound": 0.0, "gyro.bias_drift_bound": 1e-5})
    assert np.linalg.norm(found - found[0], axis=1) == pytest.approx(0.8e-5 * (times - times[0]))


def test_gyro_scale_error_is_inside_its_bound():
    exact = {"gyro.bound": 0.0, "gyro.bias_bound": 0.0, "simulation.model_error": 1.0}
    _, rates, found = gyro_errors(exact | {"gyro.scale_bound": 0.01})
    assert np.linalg.norm(found, axis=1) == pytest.approx(0.01 / 1.01 * np.linalg.norm(rates, axis=1))


def test_stamps_are_irregular_and_stop_in_eclipse():
    run = simulate(scenario("cubesat"))
    sun, mag = (run.times[run.sensors == name] for name in ("sun", "mag"))
    assert not np.any((sun > 1230.0) & (sun < 3330.0))
    assert np.sum(np.diff(sun) > 2.83) == 1
    assert np.quantile(np.diff(mag), [0.0, 0.5, 1.0]) == pytest.approx([1.2, 2.0, 2.8], abs=0.06)
    assert len(np.intersect1d(sun, mag)) > 0


def test_magnetic_field_is_a_dipoles_along_the_orbit():
    run = simulate(scenario("cubesat"), seed=3)
    rows, given = run.sensors == "mag", run.parameters
    turns = np.outer(given["potential.orbit_rate"] * run.times[rows], given["potential.orbit_normal"])
    outward = Rotation.from_rotvec(turns).apply(np.array(given["potential.orbit_radial"]))
    field = run.references[rows]
    moments = 1.5 * np.sum(field * outward, axis=1, keepdims=True) * outward - field
    assert np.ptp(moments, axis=0).max() < 1e-15
    assert np.linalg.norm(moments[0]) == pytest.approx(2.4e-5)


@pytest.mark.parametrize("seed", [None, 1])
def test_a_magnetometer_reads_a_fixed_field_at_its_length(seed):
    field = {"sensor.sun.reference": [0.0, 3e-5, 4e-5], "sensor.sun.field_noise": 1e-8}
    run = simulate(scenario("sun_only", field | {"simulation.duration": 10.0}), seed)
    assert np.linalg.norm(run.vectors, axis=1) == pytest.approx(5e-5, rel=0.01)
    assert np.linalg.norm(run.parameters.given["sensor.sun.reference"]) == pytest.approx(5e-5)
