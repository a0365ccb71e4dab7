"""The best estimate on imperfect satellites, with no first guess."""

import numpy as np
import pytest
from best_estimates import against, events_of, filtered, new_filter, simulated, smoothed
from scipy.spatial.transform import Rotation
from shipped import scenario

from single_dir_estimator.estimation.kalman import wheels
from single_dir_estimator.model.events import GYRO
from single_dir_estimator.simulation.run import simulate


@pytest.mark.parametrize("variant", ["", "_mag_only", "_wheels", "_detumble", "_gyro"])
def test_it_finds_the_attitude_and_the_constants_with_an_honest_sigma(variant):
    run = simulated(f"cubesat_real{variant}", duration=3000.0)
    events, best = events_of(run), new_filter(run)
    found = against(run.truth, events["time"][events["source"] >= 0], best.process(events))
    assert found.rms(1200.0) < 0.7
    assert found.overclaimed < 0.02
    assert 0.7 < np.median(found.sigma[found.time > 1200.0]) / found.rms(1200.0) < 3.0
    learned = best.layout.values(best.leader.mean)
    for name in ["sensor.mag.bias", "sensor.mag.scale", *["body.dipole"] * (variant != "_gyro")]:
        true = np.ravel(run.constants[name])
        assert np.linalg.norm(learned[name].ravel() - true) < 0.25 * np.linalg.norm(true)


def test_only_open_constants_are_states():
    run = simulated("cubesat_real", duration=10.0)
    closed = dict.fromkeys(["body.inertia_scale_bound", "body.dipole_bound", "sensor.mag.scale_bound"])
    best = new_filter(run, closed)
    assert list(best.layout.values(best.leader.mean)) == ["sensor.mag.bias"]
    assert len(new_filter(run).leader.mean) - len(best.leader.mean) == 6 + 3 + 6


def test_a_lone_direction_leaves_sigma_wide_about_its_line_and_narrow_across_it():
    found = filtered(simulated("sun_only_eclipse", duration=200.0))
    assert found.sigma.min() > 45.0 and found.sigma[-1] < 115.0  # A uniform twist has 104°.
    assert np.median(found.tilt[-100:]) < np.median(found.across[-100:]) < 0.5


@pytest.mark.parametrize("name", ["cubesat_real", "cubesat_real_mag_only"])
def test_outliers_cost_little_even_as_the_first_samples(name):
    run = simulated(name, duration=2000.0, sensor__mag__outlier_share=0.1)
    run.vectors[:2] = np.roll(run.vectors[:2], 1, axis=1)
    assert filtered(run).rms(1200.0) < 0.7


def test_it_finds_its_way_back_after_a_kick():
    run = simulated("one_star", duration=120.0)
    kick, events = Rotation.from_rotvec([1.0, -2.0, 0.5]), events_of(run, {"potential.type": "none"})
    after = events["time"] > 60.0
    events["reference"][after] = kick.apply(events["reference"][after])

    def truth(times):
        attitudes, rates = run.truth(times)
        kicked = (kick * Rotation.from_quat(attitudes)).as_quat()
        return np.where((times > 60.0)[:, None], kicked, attitudes), rates

    found = against(truth, events["time"], new_filter(run, {"body.torque_bound": 1e-6}).process(events))
    assert found.rms(30.0, 60.0) < 0.05
    assert found.rms(90.0) < 0.05


def test_a_long_silence_costs_the_attitude_but_not_the_constants():
    silent = [1500.0, 9000.0]
    run = simulated("cubesat_real_mag_only", duration=9400.0, sensor__mag__eclipses=silent)
    events, best = events_of(run), new_filter(run)
    best.process(events[events["time"] < silent[0]])
    assert np.degrees(best.predict(8000.0)["covariance"][0, :3, :3].trace() ** 0.5) > 30.0
    best.process(events[events["time"] >= silent[1]][:2])
    bias = best.layout.values(best.leader.mean)["sensor.mag.bias"]
    assert np.linalg.norm(bias - run.constants["sensor.mag.bias"]) < 2e-7
    assert filtered(run, events=events).error[-1] < 2.0


def test_a_fast_magnetometer_alone_is_not_believed_too_soon():
    found = filtered(simulated("cubesat_real_mag_only", 6, duration=900.0, sensor__mag__period=0.1))
    assert found.overclaimed < 0.05
    assert found.error[-1] < 2.0


def test_noise_far_above_the_data_sheets_is_learned():
    found = filtered(simulated("cubesat_real", duration=1200.0, noise_scale=5.0))
    assert found.rms(600.0) < 0.6
    assert found.overclaimed < 0.05


def test_a_bound_on_the_acceleration_stands_for_an_unknown_inertia():
    run = simulated("cubesat_real", duration=1200.0)
    unknown = dict.fromkeys(name for name in run.parameters.given if name.startswith(("body.", "potential.")))
    found = filtered(run, unknown | {"body.acceleration_bound": 0.003})
    assert found.rms(600.0) < 0.6
    assert found.overclaimed < 0.02


def test_wheels_that_are_sampled_between_the_directions_serve_as_well():
    together = simulated("cubesat_real_wheels", duration=1200.0)
    apart = simulated(
        "cubesat_real_wheels", duration=1200.0, sensor__sun__jitter=0.5, sensor__mag__jitter=0.5
    )
    assert filtered(apart).rms(600.0) < 1.5 * filtered(together).rms(600.0)
    assert smoothed(apart).rms() < 1.5 * smoothed(together).rms()


def test_wheels_that_cannot_be_waited_for_are_measured(monkeypatch):
    monkeypatch.setattr(wheels, "_MOST_WAITING", 0)
    found = filtered(simulated("cubesat_real_wheels", duration=1200.0, sensor__mag__jitter=0.5))
    assert found.rms(600.0) < 0.7


def test_a_fast_spin_with_a_bias_of_several_fields_is_found():
    changes = {"sensor.mag.bias_bound": 1.5e-4, "sensor.mag.scale_bound": 0.15}
    changes |= {"gyro.bias_bound": 0.1, "initial.rate_bound": 1.2, "simulation.duration": 3000.0}
    changes |= {"simulation.sensor.sun.eclipses": [0.0, 3000.0]}
    changes |= {"simulation.inertia": [0.06, 0.1, 0.13], "simulation.rate": [0.01, 0.0, 0.8]}
    found = filtered(simulate(scenario("cubesat_real_gyro", changes), 1))
    assert found.error[-1] < 10.0
    assert found.overclaimed < 0.05


@pytest.mark.parametrize("name", ["cubesat_real_wheels", "cubesat_real_gyro"])
def test_neither_calls_nor_copies_nor_questions_change_a_row(name):
    run = simulated(name, duration=200.0, sensor__mag__outlier_share=0.2, sensor__mag__jitter=0.5)
    events = events_of(run)
    best, parts = new_filter(run), []
    for part in np.array_split(events, 97):
        parts.append(best.process(part))
        best.predict(part["time"][-1] + 25.0)
        best, spoiled = best.copy(), best
        spoiled.process(events[events["time"] > part["time"][-1]][:3])
    assert np.concatenate(parts).tobytes() == new_filter(run).process(events).tobytes()


def test_the_estimate_at_a_gyro_sample_is_that_of_an_instant_later():
    run = simulated("cubesat_real_gyro", duration=30.0)
    events, best = events_of(run), new_filter(run)
    best.process(events[: np.flatnonzero(events["source"] == GYRO)[-1] + 1])
    now, later = best.predict(best.time), best.predict(best.time + 1e-9)
    for name in now.dtype.names:
        np.testing.assert_allclose(now[name], later[name], rtol=1e-4, atol=1e-12)
