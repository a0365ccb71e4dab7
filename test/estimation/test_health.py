"""The likely causes: each fault is named with its parameter, and a run that is in order gets none."""

import numpy as np
import pytest
from digest import use_digest
from io_samples import TLE, TLE_EPOCH
from scipy.spatial.transform import Rotation

from single_dir_estimator import Estimator, Parameters
from single_dir_estimator.environment.orbit import orbit_of
from single_dir_estimator.estimation import estimator as estimator_module
from single_dir_estimator.estimation.records import LOST, ROW, TRACKING

IMU = {
    "model": "gyro",
    "imu.speed_bound": 3.0,
    "gyro": {"bound": 0.015, "bias_bound": 0.035, "acceleration_bound": 150.0},
    "sensors": ["gravity", "mag"],
    "sensor.gravity": {"type": "imu_gravity", "bound": 0.02},
    "sensor.mag": {"type": "magnetic_field", "bound": 0.09},
}
SATELLITE = {
    "orbit": {"tle": TLE, "position_bound": 5e3},
    "body.inertia": [1, 1, 1],
    "sensors": ["mag"],
    "sensor.mag": {"reference_model": "igrf", "field_noise": 1e-7, "bias_bound": 2e-6},
}


def stand_in(monkeypatch, bound, statuses=(TRACKING,)):
    """A filter that always gives this bound, and these statuses second by second."""

    class Fixed:
        def __init__(self, *arguments):
            pass

        def process(self, events):
            rows = np.zeros(np.count_nonzero(events["source"] >= 0), ROW)
            seconds = events["time"][events["source"] >= 0].astype(int)
            rows["attitude_bound"], rows["status"] = bound, np.take(statuses, seconds, mode="clip")
            return rows

        def predict(self, time):
            return np.zeros(1, ROW)

        def copy(self):
            return self

    monkeypatch.setattr(estimator_module, "_filter_class", lambda parameters: Fixed)


def imu_samples(step=0.01, swing=1.0):
    """An IMU that swings to and fro about a slanted axis for 20 s."""
    random, times, axis = np.random.default_rng(0), np.arange(0.0, 20.0, step), np.array([0.6, 0.0, 0.8])
    turned = Rotation.from_rotvec(np.outer(swing * np.sin(times), axis)).inv()
    noise = random.normal(size=(3, len(times), 3))
    return times, {
        "gyro": np.outer(swing * np.cos(times), axis) + [0.01, -0.02, 0.01] + 0.003 * noise[0],
        "gravity": turned.apply([0, 0, 9.81]) + 0.05 * noise[1],
        "mag": turned.apply([0, 2e-5, -4e-5]) + 3e-7 * noise[2],
    }


def satellite_samples(rate=0.05, step=2.0):
    times = step * np.arange(300)
    field = orbit_of(Parameters(SATELLITE), TLE_EPOCH).field(times)
    seen = Rotation.from_rotvec(np.outer(rate * times, [0.6, 0.0, 0.8])).inv().apply(field)
    return times, {"mag": seen + [1e-6, 0, -1e-6] + 1e-7 * np.random.default_rng(0).normal(size=seen.shape)}


def health(values, times, samples, **changes):
    """After these samples, of which some are changed by a function."""
    estimator = Estimator(Parameters(values), time_origin=TLE_EPOCH)
    vectors = np.stack([changes.get(name, np.copy)(each) for name, each in samples.items()], axis=1)
    estimator.process(np.repeat(times, len(samples)), [*samples] * len(times), vectors.reshape(-1, 3))
    return estimator.health


def assert_named(found, words):
    assert len(found.causes) == 1
    assert words in found.causes[0]


def test_a_run_that_is_in_order_has_no_causes(monkeypatch):
    stand_in(monkeypatch, 0.1)
    assert health(IMU, *imu_samples()).causes == health(IMU, *imu_samples(swing=0.0)).causes == ()
    assert health(SATELLITE, *satellite_samples()).causes == ()


@pytest.mark.parametrize(
    ("values", "swing", "changes", "words"),
    [
        ({}, 1.0, {"gravity": lambda force: force / 9.81}, "set sensor.gravity.unit to g"),
        ({"sensor.gravity.unit": "g"}, 1.0, {}, "set sensor.gravity.unit to m/s^2"),
        ({}, 1.0, {"gyro": np.degrees}, "set gyro.unit to deg/s"),
        ({}, 0.0, {"gyro": np.degrees}, "set gyro.unit to deg/s"),
        ({"gyro.unit": "deg/s"}, 1.0, {}, "set gyro.unit to rad/s"),
        ({}, 1.0, {"gyro": np.negative}, "each mount_xyzw"),
        (
            {},
            0.0,
            {"gyro": lambda rate: np.add(rate, [0, 0, 0.08])},
            "more than gyro.bias_bound: raise that to 0.1",
        ),
    ],
)
def test_an_imus_fault_is_named(monkeypatch, values, swing, changes, words):
    stand_in(monkeypatch, 0.1)
    assert_named(health(IMU | values, *imu_samples(swing=swing), **changes), words)


@pytest.mark.parametrize(
    ("values", "change", "words"),
    [
        ({}, lambda field: 1e9 * field, "set sensor.mag.unit to nT"),
        ({}, lambda field: 1e4 * field, "set sensor.mag.unit to G"),
        ({}, lambda field: field + 5e-6, "the bias of mag is likely off"),
        ({"orbit": {"tle": TLE, "position_bound": 100.0}}, np.copy, "give a fresher orbit.tle"),
        ({"orbit.max_age": 100.0}, np.copy, "orbit.tle is stale"),
        ({}, np.zeros_like, "the direction is zero"),
    ],
)
def test_a_magnetometers_fault_is_named(monkeypatch, values, change, words):
    stand_in(monkeypatch, 0.1)
    assert_named(health(SATELLITE | values, *satellite_samples(), mag=change), words)


@pytest.mark.parametrize(
    ("values", "samples", "words"),
    [
        (SATELLITE, lambda: satellite_samples(rate=0.3), "raise initial.rate_bound"),
        (SATELLITE, lambda: satellite_samples(rate=0.01, step=20.0), "sample faster"),
        (SATELLITE | {"wheels": {"bound": 0, "torque_bound": 1}}, satellite_samples, "no wheel samples"),
        (SATELLITE, satellite_samples, "body.torque_bound"),
        (IMU, lambda: imu_samples(step=0.1), "too sparsely"),
    ],
)
def test_a_bound_that_stays_at_pi_always_gets_a_cause(monkeypatch, values, samples, words):
    stand_in(monkeypatch, np.pi)
    assert_named(health(values, *samples()), words)
    stand_in(monkeypatch, 0.1)
    assert health(values, *samples()).causes == ()


@pytest.mark.parametrize(("name", "words"), [("mag", "no samples of mag"), ("gyro", "no gyro samples")])
def test_a_source_that_never_came_is_named(monkeypatch, name, words):
    stand_in(monkeypatch, np.pi)
    times, samples = imu_samples()
    del samples[name]
    assert_named(health(IMU, times, samples), words)


def test_samples_that_come_in_bursts_are_named():
    times, samples = imu_samples()
    places = np.arange(len(times)) % 4
    found = health(IMU, times + (3 - places) * 0.01 + places * 1e-5, samples)
    assert "the gyro come in bursts, stamped 10 µs apart every 40 ms" in " ".join(found.causes)


@pytest.mark.parametrize("leap", [600.0, -600.0])
@pytest.mark.parametrize("end", [13.0, np.inf])
def test_a_leap_of_all_stamps_leaves_no_cause_once_it_is_followed_or_undone(monkeypatch, leap, end):
    stand_in(monkeypatch, 0.1)
    times, samples = imu_samples(step=0.1)
    assert health(IMU, times + leap * ((times > 10.0) & (times < end)), samples).causes == ()


def test_each_loss_is_counted_once_even_if_it_is_replayed(monkeypatch):
    stand_in(monkeypatch, 0.1, [TRACKING, LOST, LOST, TRACKING, LOST])
    estimator = Estimator(IMU)
    for time in (0.5, 1.5, 1.4, 2.5, 3.5, 4.5, 4.4):
        estimator.add_direction(time, "mag", [1, 0, 0])
    assert estimator.health.lost == 2
    assert_named(estimator.health, "the estimate is lost")
    estimator.reset()
    assert (estimator.health.lost, estimator.health.causes) == (2, ())


def test_wrong_stamps_are_named_for_as_long_as_they_last(monkeypatch):
    use_digest(monkeypatch, record=False)
    estimator = Estimator(SATELLITE, time_origin=TLE_EPOCH)
    for time in (100.0, 101.0, 102.0, 50.0):
        estimator.add_direction(time, "mag", [3e-5, 0, 0])
    assert_named(estimator.health, "the stamps of mag have jumped 52 s back")
    estimator.add_direction(103.0, "mag", [3e-5, 0, 0])
    assert estimator.health.causes == ()
    estimator.add_torque(102.0, [0, 0, 1])
    assert_named(estimator.health, "a torque input was dropped, so the bound may not hold")
