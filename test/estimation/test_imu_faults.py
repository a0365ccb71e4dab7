"""Other people's IMUs: near iron, with no magnetometer, biased, clipped, slow, or in other units."""

import tracemalloc

import numpy as np
import pytest
from imu_samples import FIELD, SIX_AXES, Outcome, make_estimator, ramp, record
from scipy.spatial.transform import Rotation

from single_dir_estimator.estimation.estimator import smooth_in_parts
from single_dir_estimator.estimation.inertial import hindsight
from single_dir_estimator.estimation.records import ROW

NO_FIELD = ("gyro", "gravity")
TURNED = Rotation.from_rotvec([0.3, -0.5, 0.8])


def turning(angles, seed=0):
    """A level IMU, at 100 Hz, that turns about the vertical by these angles."""
    data = record(seed, duration=len(angles) / 100.0, pace=0, speed=0, frequency=100.0)
    errors = data.gyro, data.gravity - data.in_body([0, 0, 9.81]), data.mag - data.in_body(FIELD)
    data.attitudes = Rotation.from_rotvec(np.outer(angles, [0, 0, 1]))
    data.rates = np.outer(np.gradient(angles, 0.01), [0, 0, 1])
    exact = data.rates, data.in_body([0, 0, 9.81]), data.in_body(FIELD)
    data.gyro, data.gravity, data.mag = map(np.add, exact, errors)
    return data


@pytest.mark.parametrize("degrees", [40.0, 90.0])
def test_a_field_that_weakens_in_a_short_turn_is_not_taken_for_hard_iron(degrees):
    share = ramp(np.arange(2000) / 100.0, 5.0, 3.0)
    data = turning(np.radians(degrees) * share[:, 0])
    data.mag -= data.in_body(share * [0.0, 0.2 * FIELD[1], 0.0])
    found = Outcome(data)
    assert found.estimator.health.lost == 0
    assert found.error[found.during(4)].max() < 2.0


def test_the_heading_follows_a_learned_offset_without_a_jump():
    data = record(pace=2.0, frequency=100.0)
    data.mag += [30.0, -20.0, 10.0]
    found = Outcome(data)
    heading = found.heading[found.during(8)]
    assert abs(heading[0]) > 20.0 > 3.0 > abs(heading[-1])
    assert np.abs(np.diff(heading)).max() < 1.0
    assert not found.escaped[found.during(20)].any()


def test_a_field_that_is_disturbed_everywhere_is_averaged():
    data = record(rest=-5.0, duration=90.0, frequency=100.0)
    data.mag += data.in_body(8.0 * np.cos(np.outer(data.times, [0.9, 0.5, 0.7])))
    found = Outcome(data)
    assert found.rms(20) < 5.0
    assert np.mean(found.error > 3.0 * found.sigma) < 0.05


def test_without_a_magnetometer_swaying_is_not_taken_for_a_bias_about_the_vertical():
    data = turning(0.3 * np.sin(np.arange(6000) / 200.0))
    data.gyro[:, 2] = data.rates[:, 2]
    sway = Rotation.from_rotvec(0.08 * np.sin(np.outer(data.times, [1.0, 1.3, 0.0])))
    data.attitudes, before = data.attitudes * sway, data.rates
    data.rates = np.gradient(sway.as_rotvec(), 0.01, axis=0) + sway.inv().apply(before)
    data.gyro += data.rates - before
    data.gravity = data.in_body([0, 0, 9.81] + 0.3 * np.cos(np.outer(data.times, [1.3, 1.0, 0.0])))
    found = Outcome(data, make_estimator(config=SIX_AXES), NO_FIELD)
    assert np.ptp(found.heading[found.during(5)]) < 5.0


@pytest.mark.parametrize(("rest", "settling", "sensors"), [(8.0, 8, 3), (-5.0, 40, 3), (8.0, 8, 2)])
def test_a_bias_beyond_its_bound_is_learned_and_named(rest, settling, sensors):
    data = record(rest=rest, frequency=100.0)
    data.gyro += [0.06, -0.05, 0.07]
    estimator = make_estimator() if sensors == 3 else make_estimator(config=SIX_AXES)
    found = Outcome(data, estimator, ("gyro", "gravity", "mag")[:sensors])
    assert (found.error if sensors == 3 else found.tilt)[found.during(settling)].max() < 4.0
    assert not found.escaped[found.during(settling)].any()
    assert found.causes.count("more than gyro.bias_bound: raise that to 0.1") == 1


def test_a_steady_turn_is_not_taken_for_a_large_bias():
    data = turning(0.1 * np.arange(3000) / 100.0)
    for found in (Outcome(data), Outcome(data, make_estimator(config=SIX_AXES), NO_FIELD)):
        assert found.rate_error[-500:].mean() < 0.03
        assert found.causes == ""


@pytest.mark.parametrize("frequency", [50.0, 400.0])
@pytest.mark.parametrize("given", [{}, {"imu.gyro_range": 6.0}])
def test_a_clipped_gyro_is_named_and_its_peaks_are_guessed(frequency, given):
    data = record(1, duration=30.0, pace=6.0, frequency=frequency)
    data.gyro = TURNED.inv().apply(data.gyro)
    assert np.abs(data.gyro).max() > 7.0
    data.gyro = np.clip(data.gyro, -6.0, 6.0)
    found = Outcome(data, make_estimator(given | {"gyro.mount_xyzw": TURNED.as_quat().tolist()}))
    assert "the gyro was clipped at 6 rad/s" in found.causes
    assert found.rms(10) < 7.0
    assert not found.escaped.any()


def test_a_clipped_accelerometer_is_named_and_voids_no_bound():
    data = record(duration=30.0)
    blow = 100.0 * (ramp(data.times, 15.0, 0.02) - ramp(data.times, 15.04, 0.02))
    rebound = 8.0 * (ramp(data.times, 15.1, 0.02) - ramp(data.times, 15.6, 0.02))
    data.gravity = np.clip(data.gravity + (blow - rebound) * [1.0, 0.0, 0.0], -19.6, 19.6)
    found = Outcome(data)
    assert "gravity was clipped at 19.6" in found.causes
    assert found.error[found.during(10)].max() < 4.0
    assert not found.escaped.any()


@pytest.mark.parametrize("frequency", [50.0, 1000.0])
def test_rounded_peaks_and_steady_spins_are_not_taken_for_clipping(frequency):
    for data in (
        *(record(seed, duration=12.0, rest=0.0, pace=8.0, frequency=frequency) for seed in range(3)),
        record(duration=12.0, pace=0, spin=5.0, frequency=frequency),
    ):
        data.gyro = np.round(data.gyro / 0.004) * 0.004
        assert "clipped" not in Outcome(data).causes


@pytest.mark.parametrize(
    ("sensor", "factor", "words"),
    [
        ("gravity", 1.0 / 9.81, "set sensor.gravity.unit to g"),
        ("gravity", 1000.0 / 9.81, "check sensor.gravity.unit"),
        ("gyro", 180.0 / np.pi, "set gyro.unit to deg/s"),
    ],
)
def test_wrong_units_are_named_and_guessed(sensor, factor, words):
    data = record(duration=40.0, frequency=100.0)
    setattr(data, sensor, factor * getattr(data, sensor))
    found = Outcome(data)
    assert found.causes.count(words) == 1
    assert found.error[found.during(30)].max() < 4.0
    assert found.status[-1] == "tracking"


@pytest.mark.parametrize(("frequency", "error"), [(25.0, 2.0), (6.0, 6.0)])
def test_a_slow_imu_is_named_and_followed(frequency, error):
    found = Outcome(record(frequency=frequency))
    assert "too sparsely" in found.causes
    assert found.rms(10) < error
    assert not found.escaped.any()


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize(("seed", "rest"), [(0, 8.0), (1, -5.0), (2, -5.0)])
def test_sigma_is_neither_too_small_nor_too_large(seed, rest, smooth):
    found = Outcome(record(seed, rest=rest, pace=2.0, frequency=100.0), smooth=smooth)
    assert np.mean(found.error > 3.0 * found.sigma) < 0.02
    assert np.median(found.sigma) < 2.5
    covariance = found.all.covariance
    np.testing.assert_allclose(np.einsum("nii->n", covariance[:, :3, :3]), found.all.attitude_sigma**2)
    assert np.linalg.eigvalsh(covariance).min() > 0.0
    rate_sigma = np.sqrt(np.einsum("nii->n", covariance[1::2, 3:, 3:]))
    assert 0.3 < np.median(found.rate_error / rate_sigma) < 1.5


def test_without_a_magnetometer_the_covariance_tells_the_tilt_from_the_heading():
    data = record(duration=20.0, frequency=100.0)
    found = Outcome(data, make_estimator(config=SIX_AXES), NO_FIELD)
    variances, axes = np.linalg.eigh(found.all.covariance[-1, :3, :3])
    assert np.degrees(np.sqrt(variances[1])) < 1.0
    assert variances[2] == pytest.approx(np.pi**2 / 3.0, rel=0.01)
    assert abs(axes[:, 2] @ data.in_body([0, 0, 1])[-1]) > 0.999


def test_the_calibration_is_right_and_starts_the_next_run():
    data, mount = record(pace=2.0, frequency=100.0), TURNED.as_quat().tolist()
    bias, offset = TURNED.inv().apply(data.gyro[:500].mean(axis=0)), np.array([30e-6, -20e-6, 10e-6])
    data.gyro, data.mag = TURNED.inv().apply(data.gyro), 1e-6 * TURNED.inv().apply(data.mag) + offset
    given = {"gyro.mount_xyzw": mount, "sensor.mag.mount_xyzw": mount, "gyro.bias": [0.002, 0.0, 0.0]}
    learned = Outcome(data, make_estimator(given)).estimator.calibration
    assert np.linalg.norm(learned["gyro.bias"] - bias) < learned["gyro.bias_bound"] < 0.01
    np.testing.assert_allclose(learned["sensor.mag.bias"], offset, atol=1e-6)

    again = Outcome(data, make_estimator(given | learned))
    assert again.error[again.during(3)].max() < 3.0
    assert again.causes == ""
    np.testing.assert_allclose(again.estimator.calibration["sensor.mag.bias"], offset, atol=1e-6)


def test_hindsight_mends_the_start_and_narrows_its_bound():
    data = record(rest=-5.0, pace=2.0, frequency=100.0)
    data.gyro += [0.0, 0.01, 0.0]
    data.mag += [15.0, -10.0, 5.0]
    forward, smoothed = Outcome(data), Outcome(data, smooth=True)
    assert smoothed.error.max() < 3.0 < forward.rms()
    assert not smoothed.escaped.any()
    assert smoothed.tilt_bound[0] < 30.0 < forward.tilt_bound[0]
    assert smoothed.status[0] == "tracking"


def test_hindsight_keeps_the_initial_heading_without_a_magnetometer():
    data = record(rest=-5.0, frequency=100.0)
    start = {"initial.attitude_xyzw": data.attitudes[0].as_quat().tolist(), "initial.attitude_bound": 0.02}
    found = Outcome(data, make_estimator(start, SIX_AXES), NO_FIELD, smooth=True)
    assert found.error.max() < 4.0
    assert not found.escaped.any()


@pytest.mark.parametrize("gap", [0.1, 3.0, 1e6])
def test_hindsight_goes_across_a_gap(gap):
    data = record(duration=40.0, pace=2.0, frequency=100.0)
    data = data[(data.times < 20.0) | (data.times > 20.0 + min(gap, 3.0))]
    data.times = data.times + (gap > 3.0) * gap * (data.times > 20.0)
    found = Outcome(data, smooth=True)
    assert found.rms() < 3.0
    assert not found.escaped.any()


@pytest.mark.parametrize("sensors", [("gyro",), ("mag",), ("gravity",), ("gyro", "gravity", "mag")])
def test_hindsight_serves_a_scrap_of_a_recording(sensors):
    estimator = make_estimator()
    found = estimator.smooth(*record(duration=0.02).inputs(sensors))
    assert len(found.time) == 4 * len(set(sensors) - {"gyro"})
    assert np.isfinite(found.covariance).all()
    assert np.all(found.attitude_bound == np.pi)


def test_hindsight_is_the_same_however_the_recording_is_cut_or_ordered(monkeypatch):
    times, sensors, vectors = record(duration=15.0, rest=3.0, frequency=100.0).inputs()
    times[1], vectors[[1, 700, -1]] = -5.0, np.nan  # dropped: before the run, inside it and at its end
    whole, places = make_estimator().smooth(times, sensors, vectors), np.cumsum(sensors != "gyro") - 1
    assert whole.time[0] == -5.0
    assert set(whole.status[places[[1, 700, -1]]]) == {"rejected"}
    monkeypatch.setattr(hindsight, "_SPAN", 97)
    part_of = smooth_in_parts(make_estimator(), (times[::-1], sensors[::-1], vectors[::-1], None), None)
    parts = [part_of(slice(first, first + 500)) for first in range(0, len(whole), 500)]
    for name in ("time", "status", "rate", "attitude_bound", "shape", "covariance"):
        found = np.concatenate([getattr(part, name) for part in parts])
        np.testing.assert_array_equal(found[::-1], getattr(whole, name))


def test_hindsight_in_parts_never_holds_all_the_rows(monkeypatch):
    inputs, count = (*record().inputs(), None), 24_000
    monkeypatch.setattr(hindsight, "_SPAN", 256)
    make_estimator().smooth(*record(duration=1.0).inputs())  # The compiler's memory does not count.
    tracemalloc.start()
    part_of = smooth_in_parts(make_estimator(), inputs, None)
    lengths = [len(part_of(slice(first, first + 500))) for first in range(0, count, 500)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sum(lengths) == count
    assert peak < 0.6 * count * ROW.itemsize


def test_one_wild_gyro_sample_is_got_over_within_the_bound():
    data = record(duration=40.0, frequency=100.0)
    data.gyro[2000] = 30.0
    found = Outcome(data)
    assert found.error[found.during(20.1, 20.2)].min() > 15.0
    assert found.error[found.during(28)].max() < 3.0
    assert not found.escaped[found.during(20.01)].any()


def test_a_dip_that_is_given_wrongly_still_leaves_a_steady_heading():
    data = record(frequency=100.0)
    data.mag += np.random.default_rng(0).normal(0.0, 2.0, data.mag.shape)
    found = Outcome(data, make_estimator({"sensor.mag.reference": [0.0, 1.0, -1.0]}))
    assert found.rms(20) < 1.5
    assert "inputs of mag were not used" in found.causes
