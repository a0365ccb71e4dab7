"""Campaigns: the claims that they check, and that the checks can fail."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from shipped import scenario

from single_dir_estimator import Estimator, InputError
from single_dir_estimator.simulation.assessment import assess, follow, probe_times, promised
from single_dir_estimator.simulation.campaign import campaign
from single_dir_estimator.simulation.random_scenario import random_scenario as wide_scenario
from single_dir_estimator.simulation.run import simulate
from single_dir_estimator.simulation.summary import Outcome, Summary

PAPER = {"method": "paper"}
QUIET = {"progress": False, "workers": 1}


def random_scenario(seed):
    return wide_scenario(seed, "random_narrow")


def test_the_papers_filter_ends_its_example_as_the_paper_says():
    outcomes = campaign(scenario("paper", PAPER), 100, **QUIET).outcomes
    assert sum(np.degrees(each.error) < 2.3 and each.rate_error < 0.08 for each in outcomes) >= 95


def test_the_adaptive_choice_is_at_right_angles_to_the_longest_axis():
    paper = scenario("paper", PAPER)
    run, estimator = simulate(paper), Estimator(paper.parameters)
    choices = np.reshape(paper.sensor_settings("star")["directions"], (-1, 3))
    for time, sensor, direction, reference in zip(*run.rows(), strict=True):
        predicted = estimator.estimate(time)
        axis = np.linalg.eigh(predicted.shape[:3, :3])[1][:, -1]
        axis = Rotation.from_quat(np.array(predicted.center_attitude)).apply(axis)
        assert abs(reference @ axis) == pytest.approx(np.abs(choices @ axis).min())
        estimator.add_direction(time, sensor, direction, reference)
    assert len(run.times) == 20


def test_outcomes_depend_on_neither_the_workers_nor_the_other_runs():
    paper = scenario("paper_blind", PAPER)
    shared = campaign(paper, 5, progress=False, workers=2).outcomes
    assert [each.seed for each in shared] == [0, 1, 2, 3, 4]
    assert campaign(paper, 3, seed=2, **QUIET).outcomes == shared[2:]
    assert len({each.error for each in shared}) == 5


def test_every_interval_of_a_short_run_is_checked():
    run = simulate(scenario("paper_blind", PAPER))
    found = assess(run.truth, *follow(run, probe_times(np.random.default_rng(0), run)))
    assert np.array_equal(found.time[1::2], run.times)
    assert np.all(np.diff(found.time) > 0.0)


def test_an_eclipse_in_a_long_run_is_checked():
    run = simulate(scenario("sun_only_eclipse"))
    probes = probe_times(np.random.default_rng(0), run)
    assert np.sum((probes > 1220.0) & (probes < 3346.0)) == 1


@pytest.mark.parametrize(
    "fault",
    [
        {"attitude_bound": 1e-6},
        {"rate_bound": 1e-6},
        {"shape": 1e-12 * np.eye(6)},
        {"shape": np.diag([1.0, 1.0, 1.0, 1.0, 1.0, -1.0])},
        {"attitude": np.full(4, np.nan)},
        {"center_rate": np.full(3, np.nan)},
        {"axis": np.array([1.0, 0.0, 0.0]), "tilt_bound": 1e-6},
        {"axis": np.array([0.5, 0.0, 0.0]), "tilt_bound": 3.0},
        {"axis": np.array([1.0, 0.0, 0.0]), "tilt_bound": np.nan},
    ],
)
def test_each_way_to_be_outside_is_an_escape(fault):
    run = simulate(scenario("paper_quarter", PAPER))
    sound = Estimator(run.parameters).process(*run.rows())[0]
    assert assess(run.truth, sound, replace(sound, **fault)).escaped.tolist() == [False, True]


def test_the_tilt_is_the_angle_by_which_the_axis_is_misplaced_in_the_body():
    run = simulate(scenario("paper_quarter", PAPER))
    axis, attitude = np.array([0.6, 0.0, 0.8]), Rotation.from_rotvec([1.0, -0.5, 0.3])
    estimate = replace(run.estimator().estimate(0.0), attitude=attitude.as_quat(), axis=axis)
    cosine = attitude.inv().apply(axis) @ Rotation.from_quat(run.truth(0.0)[0]).inv().apply(axis)
    assert assess(run.truth, estimate).tilt_error == pytest.approx(np.arccos(cosine))


def promises(changes):
    run = simulate(scenario("one_star", PAPER | {"simulation.duration": 30.0} | changes))
    probes = probe_times(np.random.default_rng(0), run)
    found = assess(run.truth, *follow(run, probes))
    return run, found, promised(run, probes, found)


def test_nothing_is_promised_while_a_torque_is_on_its_way():
    late = {"max_lag": 1.0, "simulation.delay": 1.0, "simulation.control.period": 2.0}
    assert promises(late)[2].all()
    run, found, kept = promises(late | {"simulation.control.torque": 1e-6})
    torques = run.sensors == "torque"
    awaited = (run.times[torques] < found.time[:, None]) & (found.time[:, None] < run.arrivals[torques])
    predictions = ~np.isin(found.time, run.times)
    assert np.array_equal(kept[predictions], ~awaited.any(axis=1)[predictions])
    assert 0 < kept[predictions].sum() < predictions.sum()


def test_the_promise_outlasts_only_the_outliers_that_were_rejected():
    run, found, _ = promises({"simulation.sensor.star.dazzled": [10.0, 15.0]})
    probes, dazzled = probe_times(np.random.default_rng(0), run), np.isin(found.time, run.times[run.dazzled])
    assert promised(run, probes, replace(found, status=np.where(dazzled, "rejected", "tracking"))).all()
    kept = promised(run, probes, replace(found, status=np.full(len(dazzled), "tracking")))
    assert np.array_equal(kept, found.time < run.times[run.dazzled][0])


def test_the_report_gives_the_best_estimates_figures():
    good = Outcome(1, "one", error=0.01, bound=np.pi, rms_error=0.03, with_sigma=30, beyond_sigma=1)
    bad = Outcome(2, "one", error=0.04, bound=0.1, rms_error=0.04, with_sigma=20, beyond_sigma=3)
    report = str(Summary([good, bad]))
    assert "within 2 deg of the truth: 50.0%, 1 of 2 runs; not seed 2\n" in report
    assert f"second half: {np.degrees(0.05 / np.sqrt(2.0)):.4g} deg" in report
    assert "3 sigma: 8.0%, 4 of 50 estimates" in report
    assert "bound of 180 deg: 50.0%, 1 of 2 runs" in report


def test_wide_random_scenarios_reach_every_scale_and_effect():
    drawn = [wide_scenario(seed) for seed in range(300)]
    values = [{**each.parameters, **each.settings} for each in drawn]
    stars = [each for each in values if "sensor.star0.bound" in each]
    bounds = np.array([each["sensor.star0.bound"] for each in stars])
    assert bounds.min() < 2e-7
    assert bounds.max() > 0.2
    effects = """
        orbit.tle body.dipole_bound body.inertia_scale_bound body.acceleration_bound wheels.bound
        dipole.scale_bound gyro.noise sensor.sun.noise sensor.mag.bias_drift_bound sensor.star.bias_bound
        sensor.star5.bound simulation.delay simulation.spoiled_share simulation.start simulation.drag
        simulation.control.steady simulation.sensor.star.dazzled simulation.sensor.sun.albedo
    """
    assert [name for name in effects.split() if not any(each.get(name) for each in values)] == []


def test_random_scenarios_cover_what_is_promised():
    drawn = [random_scenario(seed) for seed in range(150)]
    given = [each.parameters for each in drawn]
    assert {each["potential.type"] for each in given} == {"none", "gravity_gradient", "pendulum"}
    assert {each["model"] for each in given} == {"dynamics", "gyro"}
    assert {each.settings["simulation.noise"] for each in drawn} == {"edge", "biased", "uniform"}
    assert {each["initial.attitude_bound"] < np.pi for each in given} == {False, True}
    assert any(each.potential for each in drawn)
    assert any(each["sensors"] == ("sun",) for each in given)
    moments = [np.linalg.eigvalsh(each.inertia) for each in given if each["model"] == "dynamics"]
    assert {int(np.sum(np.diff(each) < 1e-9 * each[0])) for each in moments} == {0, 1, 2}
    assert min(each[0] / each[2] for each in moments) < 0.05


def test_random_gyros_keep_their_bound_on_acceleration():
    whole = {"simulation.delay": 0.0, "simulation.spoiled_share": 0.0}
    gyros = [each for each in map(wide_scenario, range(100)) if each.parameters["model"] == "gyro"]
    runs = [simulate(each.updated(whole)) for each in gyros]
    assert len(runs) > 3
    for run in runs:
        times, samples = run.times[run.sensors == "gyro"], run.vectors[run.sensors == "gyro"]
        samples = samples - run.parameters["gyro.bias"]
        changes = np.linalg.norm(np.diff(run.truth(times)[1], axis=0), axis=1) / np.diff(times)
        assert np.all(
            changes <= run.parameters["gyro.acceleration_bound"] + np.sum(samples[:-1] ** 2, axis=1)
        )


def test_the_random_users_potential_has_the_stiffness_of_its_torque():
    potential = next(each.potential for each in map(random_scenario, range(150)) if each.potential)
    attitude = Rotation.from_rotvec([0.3, -1.0, 2.0])
    torques = [potential.torque((attitude * Rotation.from_rotvec(1e-7 * e)).as_matrix()) for e in np.eye(3)]
    slopes = (np.array(torques) - potential.torque(attitude.as_matrix())).T / 1e-7
    assert potential.stiffness(attitude.as_matrix()) == pytest.approx(slopes, abs=1e-6 * potential.bound)


def test_the_report_names_the_seeds_that_escaped_or_failed():
    sound = Outcome(4, "one", 10, 8, 0, True, 0.001, 0.01, 0.001, 0.01)
    vague = replace(sound, seed=5, kind="other", bound=np.pi)
    summary = Summary([sound, vague, replace(sound, seed=6, escaped=3), Outcome(7, "one", failure="Boom()")])
    assert (summary.escapes, summary.informative) == (2, 2)
    assert "  other: 0 of 1\n" in str(summary)
    assert "escapes: 1 run, 3 estimates; seed 6\n" in str(summary)
    assert str(summary).endswith("failures: 1 run; seed 7; the first with Boom()")


@pytest.mark.parametrize(
    ("name", "runs", "options", "message"),
    [
        ("random", 0, {}, "one or more"),
        ("random", 1, {"seed": -1}, "zero or more"),
        ("random", 1, {"workers": 0}, "workers is 0"),
        ("random", 1, {"overrides": {"simulation.nois": "edge"}}, "simulation.noise"),
        ("paper", 1, {}, "give a Scenario"),
    ],
)
def test_a_faulty_request_is_refused(name, runs, options, message):
    with pytest.raises(InputError, match=message):
        campaign(name, runs, **options)
