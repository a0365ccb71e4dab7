"""The IMU filter with the shipped parameters, on made-up recordings."""

import math

import numpy as np
import pytest
from imu_samples import CONFIG, FIELD, SIX_AXES, Outcome, make_estimator, ramp, record
from scipy.spatial.transform import Rotation

from single_dir_estimator import Estimator, InputError, load_parameters
from single_dir_estimator.estimation.inertial import bounds, output
from single_dir_estimator.estimation.inertial.state import BOUNDS


@pytest.mark.parametrize(("seed", "pace", "speed"), [(0, 1.0, 0.5), (1, 6.0, 1.0), (2, 0.5, 3.0), (3, 0, 0)])
def test_follows_a_hand_with_no_reference_given(seed, pace, speed):
    found = Outcome(record(seed, pace=pace, speed=speed))
    assert not found.escaped.any()
    assert found.error[found.during(10)].max() < 2.5
    assert np.median(found.bound) < 50.0
    assert set(found.status[found.during(5)]) == {"tracking"}


@pytest.mark.parametrize("seed", range(3))
def test_starts_in_the_middle_of_the_motion(seed):
    found = Outcome(record(seed, rest=-5.0, pace=2.0, speed=2.0))
    assert not found.escaped.any()
    assert found.status[0] == "acquiring"
    assert found.error[found.during(25)].max() < 4.0


def test_the_bound_holds_with_every_error_at_its_edge_and_not_beyond():
    def escapes(excess):
        data = record(rest=-5.0, pace=0, speed=0, spin=0.5, duration=30.0)
        data.gyro = data.rates + data.in_body([0.0, 0.0, 0.035 + 0.002 + 0.005 * 0.5])
        # The velocity leaps from one extreme to the other, and the field is turned as the tilt would turn it.
        leap = np.gradient(6.0 * (ramp(data.times, 10.0, 3.0) - ramp(data.times, 20.0, 1.0)), 0.005, axis=0)
        offset = Rotation.from_rotvec([0.0, -0.0174, 0.0])
        data.gravity = data.in_body(offset.apply(leap * [-1.0, 0.0, 0.0] + [0.0, 0.0, 9.81]))
        data.mag = data.in_body(Rotation.from_rotvec([0.0, 0.0, 0.174 * excess]).apply(FIELD))
        return Outcome(data).escaped.any()

    assert not escapes(1.0)
    assert escapes(8.0)


def test_rest_shows_the_bias():
    data = record(pace=0, speed=0, duration=10.0)
    found = make_estimator().process(*data.inputs())
    assert np.linalg.norm(data.gyro.mean(axis=0)) > 0.019
    assert np.linalg.norm(found.rate[-400:].mean(axis=0)) < 5e-4


def test_a_slow_turn_is_not_taken_for_rest():
    found = Outcome(record(pace=0, speed=0, spin=0.015))
    assert not found.escaped.any()
    assert found.error[found.during(40)].max() < 2.5


def test_a_robot_that_only_turns_about_the_vertical_learns_the_level_offset():
    data = record(18, rest=2.0, pace=0, speed=0.25, frequency=50.0, spin=1.5)
    assert "lost" not in Outcome(data).all.status
    data.mag += data.attitudes[0].inv().apply([15.0, -10.0, 0.0])
    found = Outcome(data)
    assert found.error[found.during(20)].max() < 4.0


def test_a_passing_magnet_is_rejected():
    data = record()
    data.mag += data.in_body((ramp(data.times, 20.0) - ramp(data.times, 35.0)) * [25.0, 0.0, -15.0])
    found = Outcome(data)
    assert not found.escaped.any()
    assert found.error[found.during(10)].max() < 2.5
    assert set(found.status[found.during(21, 35)]) == {"rejected"}
    assert set(found.status[found.during(38)]) == {"tracking"}
    assert found.estimator.counts["mag"].rejected == np.sum(found.status == "rejected")


def test_an_attached_magnet_is_learned_and_unlearned():
    data = record(pace=2.0)
    data.mag += (ramp(data.times, 6.0) - ramp(data.times, 45.0)) * [30.0, -20.0, 10.0]
    found = Outcome(data)
    assert not found.escaped.any()
    assert found.error[found.during(10)].max() < 3.0
    assert set(found.status[found.during(30, 45) | found.during(50)]) == {"tracking"}


def test_a_magnet_attached_from_the_start_is_learned():
    data = record(pace=2.0)
    data.mag += [30.0, -20.0, 10.0]
    found = Outcome(data)
    assert found.error[found.during(5, 8)].min() > 20.0
    assert found.error[found.during(30)].max() < 4.0


def test_a_given_dip_exposes_a_start_beside_a_magnet():
    data = record()
    data.mag += data.in_body((1.0 - ramp(data.times, 10.0)) * [35.0, 0.0, 15.0])
    found = Outcome(data, make_estimator({"sensor.mag.reference": FIELD.tolist()}))
    assert not found.escaped.any()
    assert found.error[found.during(15)].max() < 3.0


def test_with_no_dip_given_a_steadier_field_takes_over():
    data = record(pace=2.0)
    data.mag += data.in_body((1.0 - ramp(data.times, 10.0)) * [35.0, 0.0, 15.0])
    found = Outcome(data)
    assert "lost" in found.all.status
    assert not found.escaped[found.during(25)].any()
    assert found.error[found.during(30)].max() < 3.0


@pytest.mark.parametrize("axis", [0, 2])
def test_recovers_from_a_turn_that_the_gyro_missed(axis):
    data = record()
    data.gyro += data.in_body(np.outer((data.times >= 20.0) & (data.times < 20.2), 10.0 * np.eye(3)[axis]))
    found = Outcome(data)
    assert "lost" in found.all.status
    assert not found.escaped[found.during(27)].any()
    assert found.error[found.during(40)].max() < 3.0


@pytest.mark.parametrize("gap", [0.1, 3.0])
def test_goes_on_after_a_gap(gap):
    data = record(pace=3.0)
    found = Outcome(data[(data.times < 20.0) | (data.times > 20.0 + gap)])
    assert not found.escaped.any()
    assert found.error[found.during(35)].max() < 3.0


def test_a_jump_of_years_is_a_new_start():
    data, estimator = record(duration=6.0), make_estimator()
    first = Outcome(data, estimator)
    data.times = data.times + 1e8
    np.testing.assert_allclose(Outcome(data, estimator).bound[-1], first.bound[-1], atol=1.0)


def test_a_silent_gyro_leaves_the_attitude_unknown():
    data, estimator = record(duration=7.0), make_estimator()
    estimator.process(*data[:1200].inputs())
    growing = [estimator.estimate(6.0 + ahead).attitude_bound for ahead in (0.0, 0.05, 1.0, 1e9)]
    assert growing[0] < growing[1] < growing[2] == growing[3] == math.pi
    found = Outcome(data[1300:], estimator, ("mag", "gravity"))
    assert np.all(found.bound == 180.0)
    assert found.error.max() < 8.0


def test_absurd_samples_do_no_harm():
    data = record(duration=30.0)
    data.gravity[3000], data.mag[3100], data.mag[3200], data.mag[3300] = 1e200, 1e200, 1e-200, 1e9
    found = Outcome(data)
    assert found.estimator.counts["gravity"].rejected == 1
    assert not found.escaped.any()
    assert found.error[found.during(10)].max() < 2.5


def test_without_a_magnetometer_only_the_tilt_is_known():
    alone = load_parameters(SIX_AXES).given
    assert alone == load_parameters(CONFIG, overrides={"sensors": ["gravity"]}).given
    data = record(duration=30.0)
    found = Outcome(data, Estimator(alone), ("gyro", "gravity"))
    assert not found.escaped.any()
    assert found.tilt[found.during(10)].max() < 1.5
    assert np.all(found.bound == 180.0)
    assert found.tilt_bound[found.during(10)].max() < 15.0
    assert (found.status[-1], found.causes) == ("tracking", "")

    start = {"initial.attitude_xyzw": data.attitudes[0].as_quat().tolist(), "initial.attitude_bound": 0.02}
    found = Outcome(data, Estimator(alone | start), ("gyro", "gravity"))
    assert not found.escaped.any()
    assert found.error.max() < 3.0
    assert found.bound[0] < 2.5 < found.bound[-1] < 45.0


def test_references_choose_the_world():
    data = record(duration=20.0)
    enu = Outcome(data)
    to_ned = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    data.attitudes = to_ned * data.attitudes
    ned = Outcome(data, make_estimator({"sensor.gravity.reference": [0.0, 0.0, -1.0]}))
    np.testing.assert_allclose(ned.error, enu.error, atol=1e-6)

    declination = Rotation.from_rotvec([0.0, 0.0, 0.2])
    data.attitudes = declination * to_ned.inv() * data.attitudes
    level = declination.apply([0.0, 1.0, 0.0]).tolist()
    np.testing.assert_allclose(
        Outcome(data, make_estimator({"sensor.mag.reference": level})).error, enu.error, atol=1e-6
    )


def test_the_field_may_be_in_any_unit():
    data = record(duration=20.0)
    in_microtesla = Outcome(data)
    data.mag *= 1e-6
    np.testing.assert_allclose(Outcome(data).error, in_microtesla.error, atol=1e-6)


def test_chunks_late_samples_and_queries_change_nothing():
    times, sensors, vectors = record(duration=6.0, rest=3.5, frequency=100.0).inputs()
    whole, pieces = make_estimator(), make_estimator()
    whole.process(times, sensors, vectors)
    order = np.argsort(times + 0.035 * (sensors == "mag"), kind="stable")
    for part in np.array_split(order, 250):
        pieces.process(times[part], sensors[part], vectors[part])
        pieces.estimate(times[part].max() + 1.0)
    assert np.array_equal(whole.estimate().attitude, pieces.estimate().attitude)
    assert np.array_equal(whole.estimate().shape, pieces.estimate().shape)


def swing_then_twist(random, tilt, twist):
    azimuth = random.uniform(0.0, 2.0 * math.pi)
    swing = Rotation.from_rotvec([tilt * math.cos(azimuth), tilt * math.sin(azimuth), 0.0])
    return Rotation.from_rotvec([0.0, 0.0, twist]) * swing


def test_the_published_semiaxes_hold_every_swing_and_twist():
    random = np.random.default_rng(0)
    for tilt, twist in random.uniform(0.01, math.pi, (300, 2)):
        shares = np.minimum(random.uniform(0.0, 2.0, 2), 1.0)
        turn = swing_then_twist(random, shares[0] * tilt, shares[1] * twist).as_rotvec()
        sizes = np.linalg.norm(turn), np.linalg.norm(turn[:2]), abs(turn[2])
        assert np.all(np.array(sizes) <= np.array(output.semiaxes(tilt, twist)) + 1e-12)


def test_the_heading_interval_holds_the_truth_and_is_tight():
    random, around, reach = np.random.default_rng(0), np.zeros(1, BOUNDS).view(np.recarray)[0], []
    for twist in random.uniform(-math.pi, math.pi, 500):
        seen = swing_then_twist(random, 0.2, twist).inv().apply(FIELD)
        askew = np.cross(seen, random.normal(size=3))
        x, y, z = Rotation.from_rotvec(0.08 * askew / np.linalg.norm(askew)).apply(seen)
        around.tilt, around.twist, around.twist_radius = 0.2, twist + random.uniform(-2.9, 2.9), 2.9
        assert bounds.narrow_heading(around, math.atan2(x, y), math.atan2(-z, math.hypot(x, y)), 0.08)
        if around.twist_radius < 2.9:
            reach.append(abs(bounds.wrapped(twist - around.twist)) / around.twist_radius)
    assert 0.85 < max(reach) <= 1.0


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"model": "dynamics"}, "model is dynamics: set it to gyro"),
        ({"method": "paper"}, "method is paper"),
        ({"imu.speed_bound": None}, "imu.speed_bound is missing"),
        ({"imu.gyro_delay": 4}, "imu.gyro_delay is 4: give seconds"),
        ({"sensor.mag.type": "vector3"}, "list one sensor of type imu_gravity"),
        ({"sensor.mag.reference_model": "sun"}, "sensor.mag.reference_model is sun"),
        ({"sensor.mag.reference": [0, 0, -1]}, "sensor.mag.reference is vertical"),
    ],
)
def test_refuses_what_it_cannot_serve(overrides, cause):
    with pytest.raises(InputError, match=cause):
        make_estimator(overrides)
