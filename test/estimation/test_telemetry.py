"""Photodiodes, a gyro beside the dynamics, held bodies, the orbit's timing, and many passes in one run."""

import numpy as np
import pytest
from best_estimates import events_of, filtered, new_filter, simulated, smoothed
from shipped import scenario

from single_dir_estimator import InputError, Parameters
from single_dir_estimator.estimation.guaranteed.sunlight import enclosing_cap
from single_dir_estimator.simulation import draws
from single_dir_estimator.simulation.assessment import assess
from single_dir_estimator.simulation.run import simulate

FACES = ("px", "py", "pz", "mx", "my", "mz")


def estimated(run, changes=None):
    estimator = run.estimator(changes)
    estimates = estimator.process(*run.rows())
    return estimator, estimates, assess(run.truth, estimates)


def test_photodiodes_are_calibrated_and_give_one_row_a_stamp():
    run = simulated("panels", duration=600.0)
    estimator, estimates, found = estimated(run)
    assert len(estimates) == 2 * 300
    assert not found.escaped.any()
    assert np.degrees(np.median(found.bound[-59::2])) < 70.0  # The field alone leaves 180.
    assert np.degrees(found.error[-200:].max()) < 1.0
    assert estimator.health.causes == ()
    learned = run.parameters.updated(estimator.calibration)
    for key in (f"sensor.{face}" for face in FACES):
        assert abs(learned[f"{key}.gain"] - run.constants[f"{key}.gain"]) < 30.0  # It was 128.
        assert (
            abs(run.constants[f"{key}.gain"] / learned[f"{key}.gain"] - 1.0) <= learned[f"{key}.gain_bound"]
        )
    normals = [
        np.subtract(learned[key], run.constants[key]) for key in run.constants if key.endswith("normal")
    ]
    assert np.median(np.linalg.norm(normals, axis=1)) < 0.012  # Each was 0.024.


def test_single_readings_give_what_an_array_does():
    run = simulated("panels", duration=60.0)
    whole, estimator = estimated(run)[1][-1], run.estimator()
    for time, name, vector, _ in zip(*run.rows(), strict=True):
        last = (
            estimator.add_light(time, name, vector[0])
            if name in FACES
            else estimator.add_direction(time, name, vector)
        )
    assert (last.attitude_bound, last.attitude_sigma) == (whole.attitude_bound, whole.attitude_sigma)
    assert estimator.add_light(61.0, "px", 65535.0) is None
    with pytest.raises(InputError, match="no photodiode"):
        estimator.add_light(62.0, "mag", 1.0)


@pytest.mark.parametrize("shaded", [[0.0, 600.0], [250.0, 600.0], [100.0, 130.0, 300.0, 340.0]])
def test_a_dead_or_shaded_photodiode_does_not_harm_the_best_estimate(shaded):
    run = simulated("panels", duration=600.0, sensor__px__shaded=shaded, sensor__mz__shaded=shaded)
    _, estimates, found = estimated(run)
    assert np.degrees(found.error[300:].max()) < 1.5
    assert set(estimates.estimate_status[100:]) == {"good"}
    assert not found.escaped.any()


def test_photodiodes_alone_find_the_sun():
    others = {key: None for key in scenario("panels")._values if ".mag." in key}
    run = simulate(scenario("panels", others | {"sensors": list(FACES), "simulation.duration": 300.0}))
    found = estimated(run)[2]
    assert not found.escaped.any()
    assert np.degrees(np.percentile(found.tilt_bound[50:], 10)) < 45.0
    assert np.median(filtered(run).tilt[-300:]) < 3.0


def test_the_cap_encloses_every_direction_that_keeps_the_limits():
    random = np.random.default_rng(0)
    points, widths = draws.direction(random, 20000), []
    for count in [*range(1, 9)] * 4:
        limits = np.c_[draws.direction(random, count), random.uniform(-0.9, 0.4, count)]
        inside = points[(points @ limits[:, :3].T >= limits[:, 3]).all(axis=1)]
        center, radius = enclosing_cap(limits)
        if len(inside):
            widths.append(radius - np.arccos(inside @ center).max())
    assert min(widths) >= 0.0
    assert np.median(widths) < 0.03


def test_a_beacon_a_minute_is_enough():
    run = simulated("beacon", duration=3600.0)
    _, estimates, found = estimated(run)
    assert not found.escaped.any()
    assert np.degrees(found.error[-40:].max()) < 2.0
    assert set(estimates.estimate_status[-40:]) == {"good"}


def test_the_dynamics_go_on_when_the_gyro_drops_out():
    periods = {f"sensor__{name}__period": 4.0 for name in ("mag", *FACES)}
    run = simulated("beacon", duration=600.0, gyro__period=1.0, **periods)
    kept = (run.sensors != "gyro") | (run.times < 200.0)
    found = assess(run.truth, run.estimator().process(*(column[kept] for column in run.rows())))
    assert not found.escaped.any()
    assert np.degrees(found.rate_bound[20:80].max()) < 3.0  # The directions alone prove far less.
    assert np.degrees(found.error[-100:].max()) < 1.5


def test_a_held_body_is_found_and_bounded_by_a_magnetometer_alone():
    run = simulated("nadir", duration=8000.0)
    found = estimated(run)[2]
    settled = found.time > 5700.0
    assert not found.escaped.any()
    assert np.degrees(found.bound[settled].max()) < 25.0
    assert 0.3 < np.median(found.error[settled] / found.sigma[settled]) < 2.0
    assert np.degrees(found.error[settled].max()) < 1.5
    assert found.rate_error[settled].max() < 3e-4  # The frame turns at 1.1e-3.


def test_the_orbits_timing_is_learned_and_then_needs_no_bound():
    run = simulate(scenario("nadir", {"orbit.timing": 300.0, "simulation.duration": 6000.0}))
    open_timing = {"orbit.timing": 0.0, "orbit.timing_bound": 500.0}
    best = new_filter(run, open_timing)
    best.process(events_of(run, open_timing))
    assert abs(best.layout.values(best.leader.mean)["orbit.timing"] - 300.0) < 15.0
    assert filtered(run).rms(5000.0) < 1.5


@pytest.fixture(scope="module")
def passes():
    """Six passes of 100 s, between which nothing is carried but the constants."""
    edges = np.add.outer(np.arange(6) * 200.0, [100.0, 200.0]).ravel().tolist()
    return simulated("panels", duration=1100.0, silences=edges)


def test_constants_carry_over_gaps_and_back(passes):
    forward, both_ways = (way(passes, {"acquisition.max_gap": 50.0}) for way in (filtered, smoothed))
    assert forward.rms(1010.0, 1040.0) < 0.5 * forward.rms(10.0, 40.0)
    assert both_ways.sigma[349] < 0.7 * forward.sigma[349]  # at the end of the first pass
    assert both_ways.overclaimed < 0.02


def test_a_pass_that_does_not_fit_leaves_the_constants_alone(passes):
    events = events_of(passes)
    events["length"][(events["source"] == 0) & (events["time"] // 200.0 == 3.0)] *= 1.6
    found = filtered(passes, {"acquisition.max_gap": 50.0}, events)
    assert max(found.rms(810.0, 900.0), found.rms(1010.0)) < 1.0


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("panels", {"sensor.px.normal": None}, "px.normal is missing"),
        ("panels", {"sensor.px.gain": None}, "px.gain is missing"),
        ("panels", {"sensor.px.saturation": -1.0}, "saturation is not above"),
        ("panels", {"sensor.px.noise": 0.1}, "cannot go with sensor.px.noise"),
        ("beacon", {"gyro.bias_bound": None}, "since model is both"),
        ("nadir", {"body.held_bound": None}, "held_bound is missing"),
        ("nadir", {"body.inertia": [1, 1, 1]}, "held_in stands for the inertia"),
        ("nadir", {"model": "gyro"}, "held_in cannot go with model"),
        ("one_star", {"orbit.timing_bound": 1.0}, "but no orbit"),
    ],
)
def test_bad_parameters_are_named(name, changes, words):
    with pytest.raises(InputError, match=words):
        Parameters(scenario(name).parameters.given | changes)
