"""The guaranteed method as a user meets it: acquisition, eclipses, outliers, kicks and caps."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from bodies import hanging
from scipy.spatial.transform import Rotation
from shipped import scenario

from single_dir_estimator import Estimator, InputError, Potential
from single_dir_estimator.simulation.assessment import assess
from single_dir_estimator.simulation.run import simulate


def simulated(name, seed=1, **changes):
    return simulate(
        scenario(name, {f"simulation.{key.replace('__', '.')}": v for key, v in changes.items()}), seed
    )


def followed(run, changes=None):
    """The run's estimates against its truth, which must never escape."""
    found = assess(run.truth, Estimator(run.parameters.updated(changes or {})).process(*run.rows()))
    assert not found.escaped.any()
    return found


def degrees(values, found, since=0.0, until=np.inf):
    return np.degrees(values[(found.time >= since) & (found.time <= until)])


@pytest.mark.parametrize("name", ["paper", "paper_blind"])
@pytest.mark.parametrize("noise", ["uniform", "edge"])
def test_twenty_directions_acquire_the_papers_body(name, noise):
    found = followed(simulated(name, noise=noise))
    assert (found.status[0], found.bound[0], found.status[-1]) == ("acquiring", np.pi, "tracking")
    assert np.degrees(found.bound[-1]) < 0.6


def test_a_pendulum_is_acquired():
    assert np.degrees(followed(simulated("pendulum", duration=3.0)).bound[-1]) < 0.6


def test_tightening_takes_the_bound_far_below_the_sensors():
    run = simulated("one_star", duration=300.0)
    tight, loose = followed(run), followed(run, {"tightening.enabled": False})
    assert np.median(degrees(tight.bound, tight, 150.0)) < 0.02
    assert np.median(degrees(tight.bound, tight, 150.0)) < 0.3 * np.median(degrees(loose.bound, loose, 150.0))


def test_noise_on_the_edge_shrinks_the_set_to_its_rounding_margin_without_an_escape():
    found = followed(simulate(scenario("one_star", {"simulation.noise": "edge", "body.torque_bound": 0}), 1))
    assert found.bound[-1] < 1e-6


def test_a_short_window_slides():
    found = followed(simulated("one_star", duration=200.0), {"tightening.window": 30.0})
    assert np.degrees(found.bound[-1]) < 0.1


def test_a_full_window_slides():
    found = followed(simulated("one_star", duration=50.0, tick=0.0, sensor__star__period=0.02))
    assert len(found.time) > 2000
    assert np.degrees(found.bound[-1]) < 0.05


def test_the_magnetometer_alone_carries_the_estimate_through_an_eclipse():
    found = followed(simulated("cubesat", duration=2400.0, sensor__sun__eclipses=[300.0, 2400.0]))
    assert set(found.status[found.time > 60.0]) == {"tracking"}
    assert degrees(found.bound, found, 60.0).max() < 10.0


def test_a_lone_direction_keeps_the_roll_that_it_was_given():
    found = followed(simulated("sun_only"))
    assert 3.0 < np.degrees(found.bound[-1]) < 10.0
    assert np.degrees(found.rate_bound[-1]) < 0.02


def test_a_lone_direction_finds_the_rate_twice_and_never_claims_the_roll():
    run = simulated("sun_only_eclipse", duration=2700.0, sensor__sun__eclipses=[300.0, 2400.0])
    found = followed(run)
    assert set(found.bound) == {np.pi}
    assert found.status[10] == "acquiring"
    assert degrees(found.tilt_bound, found, 200.0, 300.0).max() < 1.0
    assert degrees(found.rate_bound, found, 200.0, 300.0).max() < 0.06
    assert degrees(found.rate_bound, found, 2600.0).max() < 0.06

    # The ellipsoid says more than attitude_bound can: it is a needle along the sun's line.
    estimator = Estimator(run.parameters)
    estimator.process(*run.rows(slice(250)))
    assert np.degrees(np.sqrt(np.linalg.eigvalsh(estimator.estimate().shape[:3, :3])[1])) < 2.0


def test_a_fast_lone_direction_is_acquired_though_the_search_remembers_few():
    run = simulated("sun_only_eclipse", duration=100.0, tick=0.0, sensor__sun__period=0.02)
    assert np.degrees(followed(run).rate_bound[-1]) < 0.06


def test_a_second_direction_settles_the_roll():
    found = followed(simulated("cubesat", duration=260.0, sensor__mag__eclipses=[0.0, 200.0]))
    assert degrees(found.bound, found, 0.0, 200.0).min() == 180.0
    assert np.degrees(found.bound[-1]) < 3.0


def test_a_long_gap_is_followed_by_a_new_acquisition():
    found = followed(simulated("one_star", duration=3100.0, sensor__star__eclipses=[20.0, 3000.0]))
    assert degrees(found.bound, found, 3000.0)[0] == 180.0
    assert np.degrees(found.bound[-1]) < 0.1


def test_at_its_cap_the_search_is_coarse_and_not_wrong():
    run = simulated("paper_blind")
    found = followed(run, {"acquisition.max_cells": 30})
    assert np.degrees(found.bound[-1]) > 1.0
    assert found.tilt_bound[-1] < 1.01 * run.parameters["sensor.star.bound"] + found.tilt_error[-1]


@pytest.mark.parametrize("spoiled", range(8))
def test_an_outlier_while_acquiring_is_never_believed(spoiled):
    run = simulated("gyro", duration=20.0, sensor__sun__outlier_share=0.0, sensor__mag__outlier_share=0.0)
    row = np.flatnonzero(run.sensors != "gyro")[spoiled]
    run.vectors[row] = np.roll(run.vectors[row], 1)
    found = followed(run)
    assert "rejected" in found.status
    assert np.degrees(found.bound[-1]) < 6.0


def test_outliers_are_rejected_and_counted():
    run = simulated("gyro", duration=200.0)
    estimator = Estimator(run.parameters)
    found = assess(run.truth, estimator.process(*run.rows()))
    assert not found.escaped.any()
    assert "lost" not in found.status
    assert (
        estimator.counts["sun"].rejected + estimator.counts["mag"].rejected
        == sum(found.status == "rejected")
        > 9
    )


@pytest.mark.parametrize(
    "rate", [[0.03, 0.0, -0.04], [0.1, 0.1, -0.05]], ids=["mild", "past the initial bound"]
)
def test_a_kick_is_reported_as_lost_and_acquired_again(rate):
    before = simulated("one_star", duration=40.0)
    attitude = before.truth(np.array([40.0]))[0][0].tolist()
    fixed = {
        "simulation.vary": False,
        "body.inertia": before.parameters["body.inertia"],
        "potential.type": "none",
    }
    orbit = {
        name: before.parameters[name] for name in before.parameters.given if name.startswith("potential.")
    }
    start = {"simulation.attitude_xyzw": attitude, "simulation.rate": rate, "initial.rate_bound": 0.2}
    after = simulate(
        scenario("one_star", fixed | orbit | start | {"potential.epoch": -40.0, "simulation.duration": 60})
    )
    estimator = Estimator(before.parameters)
    assert estimator.process(*before.rows())[-1].status == "tracking"
    times, *rest = after.rows()
    found = assess(lambda t: after.truth(t - 40.0), estimator.process(times + 40.0, *rest))
    assert list(found.status[:5]) == ["rejected"] * 4 + ["lost"]
    assert found.status[-1] == "tracking"
    assert not found.escaped[-15:].any()
    assert np.degrees(found.bound[-1]) < 0.2


def test_a_silent_gyro_widens_the_bounds():
    run = simulated("gyro", duration=30.0)
    estimator = Estimator(run.parameters)
    estimator.process(*run.rows(slice(np.searchsorted(run.times, 15.0))))
    found = assess(run.truth, *(estimator.estimate(time) for time in (15.0, 17.0, 20.0, 30.0)))
    assert not found.escaped.any()
    assert np.all(np.diff(found.rate_bound) > 0.0)
    assert found.bound[-1] > 10.0 * found.bound[0]


def test_a_gyro_that_changes_faster_than_declared_widens_the_rate_bound():
    values = {"model": "gyro", "gyro.bound": 0.001, "gyro.bias_bound": 0.001}
    estimator = Estimator(values | {"sensors": ["sun"], "sensor.sun.bound": 0.01})
    for time in (0.0, 0.01, 0.02):
        estimator.add_rate(time, [0.0, 0.0, 5.0 * time])
    estimate = estimator.estimate(0.03)
    assert 0.04 < abs(estimate.rate[2] - 0.15) < estimate.rate_bound


def test_asking_through_a_silence_changes_no_estimate_at_a_measurement():
    run = simulated("one_star", duration=150.0, sensor__star__eclipses=[60.0, 130.0])
    split, asked = np.searchsorted(run.times, 60.0), Estimator(run.parameters)
    asked.process(*run.rows(slice(split)))
    assert not assess(run.truth, *map(asked.estimate, [*np.arange(60.0, 130.0, 3.0), 75.0])).escaped.any()
    whole = Estimator(run.parameters).process(*run.rows())
    np.testing.assert_array_equal(asked.process(*run.rows(slice(split, None))).shape, whole.shape[split:])


def pendulum_as_a_potential():
    near = {
        "initial.attitude_bound": 0.1,
        "initial.rate_bound": 0.1,
        "initial.attitude_xyzw": [0.5, 0, 0, 0.87],
    }
    run = simulate(scenario("pendulum", near | {"simulation.duration": 1.5}))
    unset = dict.fromkeys(name for name in run.parameters.given if name.startswith("potential."))
    return run, run.parameters.updated(unset), hanging(np.array(run.parameters["potential.center_of_mass"]))


def test_a_potential_in_python_does_about_as_well_as_the_one_built_in():
    run, parameters, potential = pendulum_as_a_potential()
    found = assess(run.truth, Estimator(parameters, potential=potential).process(*run.rows()))
    assert not found.escaped.any()
    assert found.bound[-1] < 1.5 * followed(run).bound[-1]


def test_a_potentials_faults_reach_the_caller():
    run, parameters, good = pendulum_as_a_potential()
    with pytest.raises(InputError, match="raise the bound"):
        Estimator(parameters, potential=Potential(good.torque, good.stiffness, 0.01)).process(*run.rows())
    with pytest.raises(ZeroDivisionError):
        Estimator(parameters, potential=Potential(lambda _: 1 / 0, good.stiffness, 1.0)).process(*run.rows())


def test_warming_up_leaves_no_kernel_to_compile():
    check = """
from numba.core.dispatcher import Dispatcher
from single_dir_estimator.estimation.guaranteed import segments
from single_dir_estimator.estimation.guaranteed.filter import warm_up
from single_dir_estimator.estimation.guaranteed.search import bank
from single_dir_estimator.estimation.guaranteed.tightening import passes
from single_dir_estimator.estimation.guaranteed.tracking import loop
warm_up()
names = vars(bank) | vars(segments) | vars(loop) | vars(passes)
kernels = [k for each in names.values() if isinstance(k := getattr(each, '__wrapped__', None), Dispatcher)]
assert len(kernels) >= 5 and all(len(kernel.signatures) == 1 for kernel in kernels), kernels
"""
    subprocess.run([sys.executable, "-c", check], check=True, cwd=Path(__file__).parents[2])


def spinning(values, times, sensors, gyro_period=None):
    """The estimates of a body that spins steadily about z. Each sensor sees the axis of its name."""
    names, axes = sorted(set(sensors)), dict(zip("xyz", np.eye(3), strict=True))
    values = values | {"sensors": names} | {f"sensor.{name}.bound": 0.01 for name in names}
    truth = Rotation.from_rotvec(np.outer(1.0 + 0.02 * times, [0, 0, 1]))
    references = np.array([axes[name] for name in sensors])
    ticks = np.arange(0.0, times[-1], gyro_period) if gyro_period else np.empty(0)
    rates, order = np.tile([0.0, 0.0, 0.02], (len(ticks), 1)), np.argsort(np.r_[ticks, times], kind="stable")
    rows = np.r_[ticks, times], np.array(["gyro"] * len(ticks) + list(sensors))
    rows += np.r_[rates, truth.inv().apply(references)], np.r_[rates * np.nan, references]
    found = Estimator(values).process(*(column[order] for column in rows))
    assert np.all((Rotation.from_quat(found.attitude).inv() * truth).magnitude() <= found.attitude_bound)
    return found


def test_sensors_that_share_their_stamps_are_not_taken_for_a_gap():
    found = spinning({"body.inertia": [1, 1.5, 2]}, np.repeat(np.arange(8) * 5.0, 3), "xyz" * 8)
    assert found.attitude_bound[-1] < 0.05


@pytest.mark.parametrize(
    ("noise", "bias", "gyro_period", "period"),
    [(0.01, 1e-4, 0.1, 2.0), (0.01, 0, 0.1, 2.0), (1e-4, 1e-4, 0.005, 20.0)],
)
def test_a_gyro_acquires_however_noisy_or_fast_beside_its_directions(noise, bias, gyro_period, period):
    values = {"model": "gyro", "gyro.bound": noise, "gyro.bias_bound": bias}
    assert spinning(values, np.arange(10) * period, "xy" * 5, gyro_period).attitude_bound[-1] < 0.3


@pytest.mark.parametrize("confirm_after", [1, 6])
@pytest.mark.parametrize("sensors", ["x" * 20 + "yx" * 10, "x" * 20 + "y" * 20], ids=["joins", "takes over"])
def test_a_late_second_reference_settles_the_twist(sensors, confirm_after):
    values = {
        "model": "gyro",
        "gyro.bound": 1e-4,
        "gyro.bias_bound": 1e-3,
        "outliers.confirm_after": confirm_after,
    }
    assert spinning(values, np.arange(40.0), sensors, 0.1).attitude_bound[-1] < 0.15


def test_an_exact_first_rate_does_not_cost_the_known_attitude():
    values = {"body.inertia": [1, 1.5, 2], "body.torque_bound": 1e-4, "initial.time": 0.0}
    values |= {"initial.attitude_xyzw": [0, 0, np.sin(0.5), np.cos(0.5)], "initial.attitude_bound": 0.05}
    values |= {"initial.rate": [0, 0, 0.02], "initial.rate_bound": 1e-9}
    assert spinning(values, np.arange(1.0, 6.0), "x" * 5).attitude_bound.max() < 0.1
