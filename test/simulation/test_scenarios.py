"""The shipped scenarios, seeds, and faulty scenarios."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from shipped import scenario

from single_dir_estimator.errors import InputError
from single_dir_estimator.simulation import scenarios
from single_dir_estimator.simulation.run import simulate

SHORT = {"simulation.duration": 5.0}


def same(one, other):
    return all(a.tobytes() == b.tobytes() for a, b in zip(one.rows(), other.rows(), strict=True))


@pytest.mark.parametrize("name", scenarios.names())
def test_shipped_scenario_gives_ordered_rows_and_a_short_demo(name):
    shipped = scenario(name)
    run = simulate(shipped, seed=1)
    assert not run.parameters.warnings
    assert 10.0 < shipped.duration / shipped.speed < 20.0
    assert run.time_origin + run.times[0] > 0.0
    assert np.all(np.diff(run.times) >= 0.0)
    assert np.array_equal(np.round(run.times * 1e9) / 1e9, run.times)
    assert np.isfinite(run.vectors).all()
    for sensor in run.parameters["sensors"]:
        fixed = run.parameters[f"sensor.{sensor}.reference"] is not None or run.time_origin > 0
        assert set(np.isnan(run.references[run.sensors == sensor]).ravel()) == {fixed}


def test_the_manual_lists_every_scenario_and_setting():
    page = (Path(__file__).parents[2] / "docs" / "simulation.md").read_text(encoding="utf-8")
    assert [name for name in scenarios.names() if f"| `{name}` |" not in page] == []
    assert [each.name for each in scenarios.declarations(["NAME"]) if each.description not in page] == []


def test_lookup_takes_a_name_or_a_file(tmp_path):
    assert {"paper", "cubesat", "one_star", "pendulum"} <= set(scenarios.names())
    (tmp_path / "own.yaml").touch()
    assert scenarios.path(tmp_path / "own.yaml") == tmp_path / "own.yaml"
    with pytest.raises(InputError, match="one of beacon, cubesat, cubesat_real"):
        scenarios.path("cubsat")


def test_a_seed_repeats_exactly_and_another_differs():
    short = scenario("gyro", SHORT)
    assert same(simulate(short, 7), simulate(short, 7))
    assert not same(simulate(short, 7), simulate(short, 8))


def test_the_files_own_seed_leaves_the_estimators_parameters_as_written():
    runs = [simulate(scenario("sun_only", SHORT | {"simulation.seed": seed})) for seed in (1, 2)]
    assert not same(*runs)
    assert all(run.parameters == scenario("sun_only").parameters for run in runs)


def test_a_given_seed_draws_a_like_problem():
    written = scenario("sun_only", SHORT)
    run = simulate(written, 5)
    for name in ("body.inertia", "potential.orbit_normal", "initial.rate", "sensor.sun.reference"):
        assert run.parameters[name] != written.parameters[name]
    moments = np.linalg.eigvalsh(written.parameters.inertia)
    assert np.linalg.eigvalsh(run.parameters.inertia) == pytest.approx(moments, rel=0.05)
    attitude, rate = run.truth(0.0)
    turn = Rotation.from_quat(run.parameters["initial.attitude_xyzw"]).inv() * Rotation.from_quat(attitude)
    assert np.degrees(turn.magnitude()) == pytest.approx(1.5, rel=1e-5)
    assert np.degrees(np.linalg.norm(rate - run.parameters["initial.rate"])) == pytest.approx(0.1, rel=1e-5)


def test_a_given_seed_draws_another_orbit_and_date():
    one, other = (simulate(scenario("cubesat_real", SHORT), seed) for seed in (1, 2))
    assert one.time_origin == one.parameters["initial.time"] != other.time_origin
    for name in ("orbit.tle", "body.inertia", "sensor.mag.mount_xyzw"):
        assert one.parameters[name] != other.parameters[name]


def test_late_and_spoiled_samples_are_the_same_samples():
    whole = simulate(scenario("gyro", SHORT))
    run = simulate(scenario("gyro", SHORT | {"simulation.delay": 0.5, "simulation.spoiled_share": 0.3}))
    assert np.any(np.diff(run.times) < 0.0)
    assert np.all(np.diff(run.arrivals) >= 0.0)
    assert np.all((run.times <= run.arrivals) & (run.arrivals <= run.times + 0.5))
    vectors = run.vectors[np.lexsort((run.sensors, run.times))]
    kept = ~np.isnan(vectors[:, 0])
    assert 0.5 < kept.mean() < 0.9
    assert np.array_equal(vectors[kept], whole.vectors[np.lexsort((whole.sensors, whole.times))][kept])


def test_without_an_initial_time_an_empty_sample_marks_the_start():
    run = simulate(scenario("one_star", SHORT | {"initial.time": None, "simulation.start": 1000}))
    assert (run.time_origin, run.times[0], run.vectors[0].tolist()) == (1000, 0.0, [0.0, 0.0, 0.0])


def test_a_drawn_start_fills_the_initial_ellipsoid():
    brief = scenario("paper_quarter", {"simulation.duration": 0.1, "simulation.sensor.star.source": "cycle"})
    levels = []
    for seed in range(50):
        attitude, rate = simulate(brief, seed).truth(0.0)
        error = np.r_[Rotation.from_quat(attitude).as_rotvec(), rate - brief.parameters["initial.rate"]]
        levels.append(np.sum(error**2 / brief.parameters["initial.shape"]))
    assert 0.9 < max(levels) <= 1.0


def test_other_noise_leaves_the_motion_and_the_stamps():
    one, other = (
        simulate(scenario("cubesat", SHORT | {"simulation.noise": n}), 1) for n in ("edge", "biased")
    )
    assert np.array_equal(one.times, other.times)
    assert np.array_equal(one.truth(5.0)[0], other.truth(5.0)[0])


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("cubesat", {"simulation.duraton": 5}, "did you mean simulation.duration"),
        ("cubesat", {"simulation.noise": "pink"}, "uniform, edge, biased, gaussian"),
        ("cubesat", {"simulation.seed": -1}, "simulation.seed"),
        ("cubesat", {"simulation.duration": 1e12}, "period gives over 10,000,000 rows"),
        ("cubesat", {"simulation.duration": 1e-3}, "no direction is measured"),
        ("cubesat", {"simulation.sensor.sun.eclipses": [5, 1]}, "a start and an end"),
        ("cubesat", {"simulation.sensor.sun.source": "dipole"}, "sensor.sun.reference is fixed"),
        ("cubesat", {"sensor.mag.reference_model": "sun"}, "needs a date"),
        ("cubesat", {"initial.time": None}, "initial.time"),
        ("one_star", {"simulation.sensor.star.source": "adaptive"}, "directions is missing"),
        ("one_star", {"simulation.sensor.star.directions": [1, 0]}, "x y z for each"),
        ("one_star", {"simulation.sensor.star.jitter": 1}, "from 0 to 0.9"),
        ("cubesat", {"simulation.drag": 0.5}, "simulation.drag needs an orbit"),
        ("cubesat", {"simulation.start": 5}, "both given"),
        ("cubesat_real", {"initial.time": 1.6e9}, "orbit.tle is stale"),
        ("cubesat_real", {"simulation.drag": 0.5}, "make their sum at most 1"),
        ("cubesat_real", {"simulation.wheels.rate": 0.01}, "give wheels.bound"),
        ("cubesat_real", {"dipole.scale_bound": 0.01}, "simulation.magnetorquers.dipole is 0"),
        ("cubesat_real", {"simulation.sensor.mag.albedo": 0.1}, "is a sun sensor's"),
        ("cubesat_real", {"simulation.sensor.mag.source": "dipole"}, "reference_model is given"),
        ("gyro", {"simulation.inertia": None}, "simulation.inertia is missing"),
        ("gyro", {"potential.type": "pendulum"}, "gyro model has no potential"),
    ],
)
def test_a_faulty_scenario_is_refused_with_the_cause(name, changes, message):
    with pytest.raises(InputError, match=message):
        simulate(scenario(name, changes))
