"""What an Estimator keeps through a saved state, a change of parameters and a new start."""

import copy
import functools
import io
import json
import multiprocessing
import time

import numpy as np
import pytest
from imu_samples import make_estimator, record
from scipy.spatial.transform import Rotation
from shipped import scenario

from single_dir_estimator import Estimator, InputError, resume, save_state
from single_dir_estimator.simulation.run import simulate

CASES = {
    "tumble": ("cubesat_real", {}),
    "gyro": ("cubesat_real_gyro", {"sensor.sun.bound": 0.005, "sensor.sun.noise": 0.002}),
    "wheels": ("cubesat_real_wheels", {}),
    "rods": ("cubesat_real_detumble", {}),
    "ellipsoid": ("one_star", {}),
    "paper": ("paper", {"method": "paper"}),
}


@functools.cache
def run_of(case):
    name, changes = CASES[case]
    return simulate(scenario(name, changes | ({"simulation.duration": 600.0} if "cubesat" in name else {})))


def fed(run, estimator, first, last, shift=0):
    """The estimates over a part of the run, given as shares, for an Estimator whose origin is later."""
    times, *rest = run.rows(
        (run.times > first * run.times[-1] - (not first)) & (run.times <= last * run.times[-1])
    )
    return estimator.process(times - shift, *rest)


@functools.cache
def _halfway(case):
    fed(run_of(case), estimator := run_of(case).estimator(), 0.0, 0.5)
    return estimator


def halfway(case):
    return copy.copy(_halfway(case))


def errors(run, estimates, shift=0):
    """Of the attitude, once it is known that both bounds hold."""
    attitudes, rates = run.truth(np.minimum(estimates.time + shift, run.times[-1]))
    angles = (Rotation.from_quat(attitudes).inv() * Rotation.from_quat(estimates.attitude)).magnitude()
    if run.parameters["method"] != "paper":
        assert (angles <= estimates.attitude_bound).all()
        assert (np.linalg.norm(rates - estimates.rate, axis=1) <= estimates.rate_bound).all()
    return angles


def resumed(case, folder, shift=0, **changes):
    save_state(halfway(case), folder / "state")
    run = run_of(case)
    estimator = Estimator(run.parameters.updated(changes), time_origin=run.time_origin + shift)
    resume(estimator, folder / "state")
    return estimator


def bounds(estimator):
    return {name: value for name, value in estimator.calibration.items() if name.endswith("bias_bound")}


@pytest.mark.parametrize("case", CASES)
def test_a_resumed_run_goes_on_as_one_long_run(case, tmp_path):
    run, whole, shift = run_of(case), halfway(case), 7
    later = resumed(case, tmp_path, shift)
    expected, found = fed(run, whole, 0.5, 1.0), fed(run, later, 0.5, 1.0, shift)
    assert errors(run, found, shift).max() < 1.5 * errors(run, expected).max()
    assert found.estimate_status.tolist() == expected.estimate_status.tolist()
    assert found.attitude_sigma[-1] == pytest.approx(expected.attitude_sigma[-1], rel=0.1, nan_ok=True)
    assert np.median(found.attitude_bound[-20:] / expected.attitude_bound[-20:]) < 1.5
    assert bounds(later) == pytest.approx(bounds(whole), rel=0.2)
    # Nothing says what actuators did in the pause.
    assert (found.attitude_bound[0] == np.pi) == (case in ("wheels", "rods"))


@pytest.mark.parametrize("case", ["tumble", "gyro"])
def test_after_a_long_pause_only_the_constants_go_on_and_widen_by_their_drift(case, tmp_path):
    run, before = run_of(case), bounds(halfway(case))
    later = resumed(case, tmp_path, **{"initial.time": None})
    day = later.add_direction(3 * 86400.0, "sun", [1, 0, 0])
    assert (day.attitude_bound, day.estimate_status) == (np.pi, "converging")
    for name, bound in bounds(later).items():
        drifted = run.parameters[name.replace("_bound", "_drift_bound")] * 3 * 86400.0
        assert drifted < bound < drifted + 1.5 * before[name]


@pytest.mark.parametrize("case", ["tumble", "gyro", "wheels"])
def test_a_reset_or_a_guess_keeps_the_calibration(case):
    run, known = run_of(case), bounds(halfway(case))
    plain, kept, guessed = (halfway(case) for _ in range(3))
    plain.reset()
    kept.reset(keep_calibration=True)
    time = guessed.estimate().time - 1.0
    guessed.set_attitude(time, run.truth(np.array([time]))[0][0], 0.02)
    first = guessed.estimate()
    assert 0.02 + run.parameters["initial.rate_bound"] <= first.attitude_bound < 0.5
    assert kept.estimate().attitude_bound == np.pi
    for estimator in (plain, kept, guessed):
        errors(run, fed(run, estimator, 0.5, 0.53))
    name = "gyro.bias_bound" if case == "gyro" else "sensor.mag.bias_bound"
    assert max(bounds(kept)[name], bounds(guessed)[name]) < 1.2 * known[name] < bounds(plain)[name]
    assert (
        max(kept.estimate().attitude_sigma, guessed.estimate().attitude_sigma)
        < plain.estimate().attitude_sigma
    )


def shifted_tle(lines, degrees):
    """The same orbit with the satellite farther along it."""
    line = f"{lines[1][:43]}{(float(lines[1][43:51]) + degrees) % 360:8.4f}{lines[1][51:68]}"
    return [lines[0], line + str(sum(int(each) if each.isdigit() else each == "-" for each in line) % 10)]


@pytest.mark.parametrize("case", ["tumble", "gyro", "rods"])
def test_a_new_orbit_makes_no_visible_change(case):
    run, same, changed = run_of(case), halfway(case), halfway(case)
    changed.update(
        {"orbit.tle": shifted_tle(run.parameters["orbit.tle"], 0.0005), "sensor.sun.enabled": False}
    )
    same.update({"sensor.sun.enabled": False, "publish_rate": 5})
    expected, found = fed(run, same, 0.5, 0.7), fed(run, changed, 0.5, 0.7)
    assert 0.0 < np.abs(errors(run, found) - errors(run, expected)).max() < 1e-3
    assert np.median(found.tilt_bound / expected.tilt_bound) < 1.2
    assert changed.counts["sun"].accepted == halfway(case).counts["sun"].accepted
    changed.update({"sensor.sun.enabled": True})
    assert fed(run, changed, 0.7, 0.8).attitude_bound[-1] < 1.0
    assert not changed.health.causes


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"sensor.sun.bound": 0.1}, "rests on sensor.sun.bound"),
        ({"orbit.timing_bound": 2.0}, "rests on orbit.timing_bound"),
        ({"max_lag": 3.0}, "rests on max_lag"),
        ({"orbit.max_age": 1.0}, "stale"),
        ({"orbit.tle": 5.0}, "km apart"),
        ({"publish_rate": -1}, "publish_rate is -1"),
    ],
)
def test_a_change_that_cannot_keep_the_estimate_says_so_and_changes_nothing(change, words):
    run, estimator = run_of("tumble"), halfway("tumble")
    if "orbit.tle" in change:
        change = {"orbit.tle": shifted_tle(run.parameters["orbit.tle"], change["orbit.tle"])}
    with pytest.raises(InputError, match=words):
        estimator.update(change)
    expected = fed(run, halfway("tumble"), 0.5, 0.52)
    np.testing.assert_array_equal(fed(run, estimator, 0.5, 0.52).attitude, expected.attitude)


def test_a_dipole_command_is_still_held(tmp_path):
    estimator, run = halfway("rods"), run_of("rods")
    time = estimator.estimate().time + 0.5
    estimator.add_dipole(time, [0.0, 5.0, 0.0])
    save_state(estimator, tmp_path / "state")
    resume(later := run.estimator(), tmp_path / "state")
    for each in (estimator, later):
        each.add_torque(time + 0.1, [0.0, 0.0, 0.0])
    pushed = estimator.estimate(time + 5.0).rate
    assert np.linalg.norm(pushed - halfway("rods").estimate(time + 5.0).rate) > 5e-3
    np.testing.assert_allclose(later.estimate(time + 5.0).rate, pushed, atol=5e-4)


def test_with_a_gyro_beside_the_dynamics_actuators_still_void_the_bound(tmp_path):
    run = run_of("wheels")
    both = {"model": "both", "gyro.bound": 1e-3, "gyro.bias_bound": 1e-2}
    before = fed(run, first := run.estimator(both), 0.0, 0.5)
    save_state(first, tmp_path / "state")
    resume(later := run.estimator(both), tmp_path / "state")
    after = fed(run, later, 0.5, 0.52)
    assert before.attitude_bound[-1] < after.attitude_bound[0] == np.pi
    assert errors(run, after).max() < 0.02


def test_an_imu_goes_on_with_its_attitude_or_after_an_hour_with_its_bias(tmp_path):
    recording, whole = record(duration=12.0, frequency=100.0), make_estimator()
    rows = recording.inputs()
    whole.process(*(column[:3000] for column in rows))
    save_state(whole, tmp_path / "state")
    soon, late, bias = make_estimator(), make_estimator(), whole.calibration["gyro.bias"]
    for estimator in (soon, late):
        resume(estimator, tmp_path / "state")
    rest = [column[3000:] for column in rows]
    np.testing.assert_allclose(np.abs(soon.process(*rest).attitude), np.abs(whole.process(*rest).attitude))
    assert late.process(rest[0][:3] + 3600.0, rest[1][:3], rest[2][:3]).attitude_bound[0] == np.pi
    assert np.any(bias)
    np.testing.assert_allclose(late.calibration["gyro.bias"], bias, atol=1e-5)


def with_header(data, **changes):
    arrays, file = dict(np.load(io.BytesIO(data))), io.BytesIO()
    np.savez(file, **arrays | {"header": json.dumps(json.loads(str(arrays["header"])) | changes)})
    return file.getvalue()


def test_a_file_that_is_damaged_or_foreign_is_named_and_not_used(tmp_path):
    save_state(halfway("tumble"), path := tmp_path / "state")
    data, estimator = path.read_bytes(), run_of("tumble").estimator()
    flipped = [data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :] for at in (200, len(data) // 2)]
    for spoiled, words in [
        *(
            (each, "is damaged")
            for each in (b"", b"text", data[:-30], *flipped, with_header(data, rate=None))
        ),
        (with_header(data, version=2), "has version 2"),
    ]:
        path.write_bytes(spoiled)
        with pytest.raises(InputError, match=f"state: {words}"):
            resume(estimator, path)
    path.write_bytes(data)
    elsewhere = {"orbit.tle": shifted_tle(run_of("tumble").parameters["orbit.tle"], 5.0)}
    for changes, words in [({"sensors": ["mag", "sun"]}, r"\(sensors\)"), (elsewhere, "another orbit")]:
        with pytest.raises(InputError, match=words):
            resume(run_of("tumble").estimator(changes), path)
    with pytest.raises(InputError, match="cannot be read"):
        resume(estimator, tmp_path / "none")
    assert estimator.estimate().attitude_bound == np.pi


def keep_saving(estimator, path):
    while True:
        save_state(estimator, path)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_kill_at_any_moment_leaves_a_file_that_loads(tmp_path):
    save_state(estimator := halfway("tumble"), path := tmp_path / "state")
    for delay in np.linspace(0.02, 0.06, 10):
        saver = multiprocessing.get_context("fork").Process(target=keep_saving, args=(estimator, path))
        saver.start()
        time.sleep(delay)
        saver.kill()
        saver.join()
        assert resume(run_of("tumble").estimator(), path) == pytest.approx(estimator.estimate().time)


def test_a_sensor_that_is_switched_off_is_not_missed():
    run = simulate(scenario("cubesat_real", {"simulation.duration": 1000.0}))
    fed(run, estimator := run.estimator(), 0.0, 0.1)
    estimator.update({"sensor.sun.enabled": False})
    fed(run, estimator, 0.1, 1.0)
    assert estimator.counts["sun"].invalid == 450
    assert not estimator.health.causes


def test_a_held_body_keeps_its_bound_over_a_long_pause(tmp_path):
    values = {"body.held_in": "world", "body.held_bound": 0.01, "sensors": ["a", "b"]}
    first, later = (Estimator(values | {"sensor.a.bound": 0.01, "sensor.b.bound": 0.01}) for _ in range(2))
    axes = np.tile(np.eye(3)[:2], (10, 1))
    first.process(np.arange(10.0).repeat(2), ["a", "b"] * 10, axes, axes)
    save_state(first, tmp_path / "state")
    resume(later, tmp_path / "state")
    expected, found = (each.add_direction(5000.0, "a", axes[0], axes[0]) for each in (first, later))
    assert found.attitude_bound == pytest.approx(expected.attitude_bound, abs=0.02)
    assert found.attitude_bound < 0.1
