"""What a filter is given for each kind of input: units, calibration, the field, and the actuators."""

import sys

import numpy as np
import pytest
import yaml
from digest import MOUNT, NONE, Digest, X, in_chunks, one_at_a_time, use_digest
from io_samples import TLE, TLE_EPOCH
from scipy.spatial.transform import Rotation

from single_dir_estimator import Estimator, InputError, Parameters
from single_dir_estimator.environment.orbit import orbit_of
from single_dir_estimator.model.events import DIPOLE, TORQUE, WHEELS

DAY = 86400.0
BIAS, SCALE = np.array([3e-6, -1e-6, 2e-6]), np.array([[0.02, 0.01, 0], [0.01, -0.03, 0], [0, 0, 0.01]])
RAW = {"unit": "uT", "bias": BIAS, "scale": SCALE, "field_bound": 1e-7, "mount_xyzw": MOUNT.as_quat()}
SATELLITE = Parameters(
    {
        "orbit": {"tle": TLE, "position_bound": 5e3},
        "body.inertia": [1, 2, 2.5],
        "wheels": {"bound": 1e-6, "torque_bound": 1e-3},
        "dipole.scale_bound": 0.05,
        "sensors": ["mag", "lab"],
        "sensor.mag": RAW | {"reference_model": "igrf"},
        "sensor.lab": RAW | {"reference": [0, 3e-5, 4e-5]},
    }
)
PLAIN = {"body.inertia": [1, 2, 2.5], "sensors": ["a"], "sensor.a": {"bound": 0.01, "reference": X}}


@pytest.fixture
def taken(monkeypatch):
    return use_digest(monkeypatch)


def satellite():
    return Estimator(SATELLITE, time_origin=TLE_EPOCH)


def test_a_magnetometer_is_corrected_and_its_reference_keeps_its_length(taken):
    field, brought = np.array([1e-5, -2e-5, 3e-5]), np.array([2e-5, 0.0, 0.0])
    sample = 1e6 * (field + SCALE @ field + BIAS)
    satellite().process([1, 2, 3], ["mag", "mag", "lab"], [sample] * 3, [NONE, brought, NONE])
    events = np.array(taken)
    np.testing.assert_allclose(events["length"][:, None] * events["vector"], [MOUNT.apply(field)] * 3)
    expected = [orbit_of(SATELLITE, TLE_EPOCH).field(1.0), brought, [0, 3e-5, 4e-5]]
    np.testing.assert_allclose(events["strength"][:, None] * events["reference"], expected)
    np.testing.assert_allclose(np.linalg.norm(events["reference"], axis=1), 1.0)


def test_units_and_the_gyro_bias_are_applied_before_the_mount(taken):
    gyro = {"bound": 0, "bias_bound": 0, "unit": "deg/s", "bias": [0.1, 0, 0], "mount_xyzw": MOUNT.as_quat()}
    estimator = Estimator(PLAIN | {"model": "gyro", "gyro": gyro, "sensor.a.unit": "g"})
    estimator.add_rate(0.0, [0, 180, 0])
    estimator.add_direction(0.0, "a", [0, 0, 2])
    np.testing.assert_allclose(taken[0]["vector"], MOUNT.apply([-0.1, np.pi, 0]))
    assert taken[1]["length"] == 2 * 9.80665


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_batches_agree_with_single_calls_to_the_bit(taken, size):
    random = np.random.default_rng(size)
    inputs = []
    for time in np.cumsum(random.uniform(0, 2, 60)):
        for name in ("dipole", "wheels", "torque", "mag", "lab"):
            vector = [30 * random.normal(size=3), [0, 0, 0], [1e308, 1e308, 0], [np.nan, 0, 1]]
            reference = [NONE, 3e-5 * random.normal(size=3), [0, 0, 0]]
            picks = random.choice(4, p=[0.85, 0.05, 0.05, 0.05]), random.choice(3, p=[0.6, 0.3, 0.1])
            stamp = time + 40 * DAY * (random.random() < 0.05)
            inputs.append((stamp, name, vector[picks[0]], reference[picks[1]]))
    single, batch = satellite(), satellite()
    assert in_chunks(batch, inputs, size) == one_at_a_time(single, inputs)
    assert batch.counts == single.counts
    assert all(batch.counts[name].accepted > 30 for name in ("dipole", "wheels", "mag"))


def test_actuators_that_are_off_leave_their_names_to_sensors(taken):
    estimator = Estimator(
        {"body.inertia": [1, 1, 1], "sensors": ["wheels"], "sensor.wheels": {"bound": 0.1, "reference": X}}
    )
    assert len(estimator.process([1], ["wheels"], [X])) == 1
    assert list(estimator.counts) == ["wheels", "gyro", "torque"]
    with pytest.raises(InputError, match=r"wheels\.bound"):
        estimator.add_wheels(2, X)
    with pytest.raises(InputError, match=r"dipole\.scale_bound"):
        estimator.add_dipole(2, X)


def test_the_actuators_outlive_a_reset_and_the_wheels_age(taken):
    estimator = satellite()
    estimator.process([1, 2, 3, 4], ["wheels", "wheels", "dipole", "torque"], np.arange(12).reshape(4, 3))
    estimator.process(np.arange(5, 200), ["lab"] * 195, [X] * 195)
    estimator.reset()
    taken.clear()
    estimator.add_direction(202.0, "lab", X)
    assert [(e["time"], e["source"], e["vector"][0], e["bound"]) for e in taken[:3]] == [
        (202.0, WHEELS, 3, pytest.approx(0.2)),
        (202.0, DIPOLE, 6, 0),
        (202.0, TORQUE, 9, 0),
    ]


def test_nothing_is_taken_or_promised_where_the_tle_is_stale(taken):
    estimator = satellite()
    last = estimator.add_direction(1.0, "mag", X)
    assert not estimator.add_wheels(31 * DAY, X)
    assert estimator.counts["wheels"].invalid == 1
    assert "orbit.tle is stale" in estimator.counts["wheels"].last_fault
    found = estimator.estimate(31 * DAY)
    assert (found.time, found.status, found.attitude_bound) == (31 * DAY, "acquiring", np.pi)
    assert found.rate_bound >= 1e5
    np.testing.assert_array_equal(found.attitude, last.attitude)
    with pytest.raises(InputError, match=r"initial\.time is 5, and orbit\.tle is stale"):
        Estimator(SATELLITE.updated({"initial.time": 5}))


def test_a_missing_solver_is_named_at_once(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    with pytest.raises(InputError, match="cvxpy is not installed"):
        Estimator(PLAIN | {"method": "paper", "paper.union": "lmi"})


def test_the_calibration_is_that_of_the_newest_input_in_plain_types(taken, monkeypatch):
    def learned(self, _):
        return {"body.dipole": np.full(3, self.time), "body.dipole_bound": np.float64(0.5)}

    monkeypatch.setattr(Digest, "calibration", learned, raising=False)
    estimator = satellite()
    assert estimator.calibration == {}
    estimator.add_wheels(2.0, X)
    written = yaml.safe_load(yaml.safe_dump(estimator.calibration))
    assert SATELLITE.updated(written)["body.dipole"] == (2, 2, 2)


@pytest.mark.parametrize(
    ("values", "lacking"),
    [
        ({"wheels": {"bound": 0, "torque_bound": 1}}, "reaction wheels"),
        ({"orbit.tle": TLE, "dipole.scale_bound": 0.1}, "magnetorquers"),
        ({"orbit.tle": TLE, "body.dipole_bound": 0.1}, "residual dipole"),
        ({"orbit.tle": TLE, "potential.type": "gravity_gradient"}, "gravity gradient"),
        ({"body.inertia": None, "body.acceleration_bound": 0.1}, "unknown acceleration"),
    ],
)
def test_the_papers_method_refuses_what_it_cannot_follow(values, lacking):
    with pytest.raises(InputError, match=f"paper, which has no {lacking}"):
        Estimator(PLAIN | values | {"method": "paper"})


@pytest.mark.parametrize(
    ("terms", "bound"),
    [
        ({"noise": 0.01}, 0.05),
        ({"bias_bound": 1e-6, "field_bound": 1e-6, "scale_bound": 0.01}, np.arcsin(0.05)),
    ],
)
def test_the_papers_method_takes_noise_and_field_terms_as_a_bound(terms, bound):
    start = {"method": "paper", "body.inertia": [1, 2, 2.5], "initial.attitude_bound": 0.1, "sensors": ["a"]}
    sample = Rotation.from_rotvec([0, 0, 0.03]).apply([5e-5, 0, 0])
    found, expected = (
        Estimator(start | {"sensor.a": sensor}).add_direction(0.0, "a", sample, [5e-5, 0, 0])
        for sensor in (terms, {"bound": bound})
    )
    np.testing.assert_allclose(found.shape, expected.shape, rtol=1e-6, atol=1e-12)
