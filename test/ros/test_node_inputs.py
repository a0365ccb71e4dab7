import math

import numpy as np
import pytest
from ros_harness import ReliabilityPolicy
from scipy.spatial.transform import Rotation
from spinning import (
    AT_MEASUREMENTS,
    DYNAMICS,
    GYRO,
    RATE,
    REFERENCES,
    SENSORS,
    START,
    STEP,
    assert_same,
    assert_tracks,
    direction,
    directions,
    imu,
    offline,
    seen,
    stamped,
    vector,
)

from single_dir_estimator.io.ros_messages.messages import SECOND, set_vector, stamp_of

WARN = 1
LAST = START + 29 * STEP
NO_REFERENCE = {key: value for key, value in DYNAMICS.items() if key != "sensor.star.reference"}


def prediction(node, stamp):
    node.set_clock(stamp)
    return node.output(stamp)


@pytest.mark.parametrize("reliability", [ReliabilityPolicy.BEST_EFFORT, ReliabilityPolicy.RELIABLE])
def test_imu_and_magnetic_field_get_through(node, reliability):
    sensors = {
        "sensors": ["up", "mag"],
        "sensor.up.type": "imu_gravity",
        "sensor.up.topic": "imu",
        "sensor.up.reference": [0, 0, 1],
        "sensor.up.bound": 0.01,
        "sensor.mag.type": "magnetic_field",
        "sensor.mag.reference": [0, 2, -1],
        "sensor.mag.bound": 0.01,
    }
    values = {key: value for key, value in GYRO.items() if not key.startswith("sensor")} | sensors
    node.start(values | AT_MEASUREMENTS, START, reliability)
    messages = []
    for stamp in range(START, LAST, STEP):
        field = seen([0.0, 4e-5, -2e-5], stamp + 5)
        messages.append(imu(stamp, linear_acceleration=seen([0.0, 0.0, 9.81], stamp)))
        messages.append(
            ("mag/direction", stamped("sensor_msgs/msg/MagneticField", stamp + 5, magnetic_field=field))
        )
    node.play(messages)
    for source in ("gyro", "up", "mag"):
        node.expect(source, accepted=29)
    last = node.output(LAST - STEP + 5)
    assert_tracks(last, LAST - STEP + 5)
    np.testing.assert_allclose(last.rate, RATE, atol=0.01)
    assert node.stamps() == [stamp_of(message) for _, message in messages]


def test_a_known_torque_turns_the_prediction(node):
    node.start(DYNAMICS, START)
    wrench = stamped("geometry_msgs/msg/WrenchStamped", LAST)
    set_vector(wrench.wrench.torque, [0.0, 0.0, 0.1])
    node.play([*directions(range(30)), ("torque", wrench)])
    node.expect("torque", accepted=1)
    np.testing.assert_allclose(prediction(node, LAST + SECOND).rate - RATE, [0.0, 0.0, 0.1], atol=0.01)


def test_a_reference_may_come_before_or_after_its_direction(node):
    node.start(NO_REFERENCE, START)
    node.set_clock(LAST)
    for step, message in enumerate(directions(range(30))):
        reference = vector("star/reference", START + step * STEP, REFERENCES["star"])
        for each in [[message], [message, reference], [message], [reference, message]][step % 4]:
            node.send([each])
            node.peer.spin(0.005)
    node.expect("star", accepted=15, unpaired=0)
    assert_same(prediction(node, LAST + STEP), offline(DYNAMICS, directions(range(30)), LAST + STEP))


def test_a_reference_that_never_comes_is_reported_and_the_queue_is_limited(node):
    node.start(NO_REFERENCE | {"reference_queue": 4}, START)
    node.play(directions(range(30)))
    report = node.expect("star", accepted=0, unpaired=11, level=WARN)
    assert "star/reference" in report["last_fault"]
    node.until(
        lambda: (
            f"4 directions wait for a reference on {node.namespace}/star" in node.report("star")["message"]
        )
    )
    node.expect("sun", accepted=15)


def test_bad_values_are_counted_and_change_nothing(node):
    node.start(DYNAMICS, START)
    good = directions(range(30))
    scaled = directions(range(30))
    for (_, message), scale in zip(scaled, [1e-200, 1e200, 1e-5, 7.0, 1.0] * 6, strict=True):
        set_vector(message.vector, scale * np.array([message.vector.x, message.vector.y, message.vector.z]))
    values = [[math.nan, 0, 1], [0, math.inf, 1], [0, 0, 0]]
    bad = [vector("sun/direction", START + 10 * STEP + 1 + i, each) for i, each in enumerate(values)]
    node.play([*scaled[:11], *bad, scaled[10], vector("sun/direction", 0, [1, 0, 0]), *scaled[11:]])
    report = node.expect("sun", accepted=15, invalid=4, repeated=1, late=0, level=WARN)
    assert report["last_fault"]
    assert_same(prediction(node, LAST + STEP), offline(DYNAMICS, good, LAST + STEP))


def test_a_fault_is_logged_with_its_cause_but_not_each_time(node):
    node.start(DYNAMICS, START)
    for count in range(1, 11):
        node.send([vector("sun/direction", START + count, [0, float("nan"), 1])])
        report = node.expect("sun", invalid=count)
    lines = [line for line in node.log().splitlines() if "sun:" in line]
    assert 1 <= len(lines) < 10
    assert report["last_fault"].partition(" (")[0] in lines[0]


def test_an_imu_that_disowns_its_rate_is_not_believed(node):
    node.start(GYRO, START)
    topic, message = imu(START)
    message.angular_velocity_covariance[0] = -1.0
    node.play([(topic, message), imu(START + 1)])
    node.expect("gyro", accepted=1, invalid=1)


def test_two_sensors_with_one_stamp_both_count(node):
    node.start(DYNAMICS | AT_MEASUREMENTS, START)
    messages = [direction(sensor, START + step * STEP) for step in range(10) for sensor in ("star", "sun")]
    node.play(messages)
    node.expect("sun", accepted=10)
    node.expect("star", accepted=10)
    last = START + 9 * STEP + 1
    assert_same(node.output(last), offline(DYNAMICS, messages, last))
    assert node.stamps() == [START + step * STEP + extra for step in range(10) for extra in (0, 1)]


def test_late_measurements_take_their_place_and_older_ones_are_dropped(node):
    node.start(DYNAMICS, START)
    node.set_clock(LAST)
    # The first input to arrive sets the start, so none may be older than it.
    for step in [0, 2, 1, *(each + change for each in range(3, 30, 3) for change in (2, 0, 1))]:
        node.send(directions([step]))
        node.peer.spin(0.005)
    node.expect("star", accepted=15)
    node.send([direction("sun", LAST - SECOND)])
    node.expect("sun", accepted=15, late=1)
    assert_same(prediction(node, LAST + STEP), offline(DYNAMICS, directions(range(30)), LAST + STEP))


def test_a_stamp_far_in_the_future_blocks_neither_inputs_nor_outputs(node):
    node.start(DYNAMICS | {"publish_on_measurement": True}, START)
    node.play(directions(range(15)))
    node.send([vector("sun/direction", START + 10**8 * SECOND, [1, 0, 0])])
    node.settle()
    node.play(directions(range(15, 30)))
    assert "future" in node.expect("sun", accepted=15, invalid=1)["last_fault"]
    assert_same(prediction(node, LAST + STEP), offline(DYNAMICS, directions(range(30)), LAST + STEP))
    assert max(node.stamps()) == LAST + STEP


def test_a_backlog_loses_nothing_though_the_rates_differ(node):
    """1,500 gyro samples and 30 directions queue up while there is no clock."""
    stamps = range(START, START + 30 * STEP, STEP // 50)[:1500]
    messages = sorted([*map(imu, stamps), *directions(range(30))], key=lambda each: stamp_of(each[1]))
    node.start(GYRO, 0)
    node.send(messages)
    node.settle()
    node.set_clock(stamps[-1])
    node.expect("gyro", accepted=1500, late=0)
    node.expect("sun", accepted=15, late=0)


def test_nothing_is_lost_or_late_while_a_slow_acquisition_runs(node):
    """A wide rate ball makes the first directions slow, and the far more frequent torques queue up."""
    node.start(SENSORS | {"body.inertia": [1, 1, 1], "initial.rate_bound": 10.0}, START)
    torques = [
        ("torque", stamped("geometry_msgs/msg/WrenchStamped", each))
        for each in range(START, START + 12 * STEP, STEP // 40)
    ]
    node.play(sorted([*torques, *directions(range(12))], key=lambda each: stamp_of(each[1])))
    node.expect("torque", accepted=len(torques), late=0)
    node.expect("star", accepted=6, late=0)


def test_an_outlier_is_rejected_and_a_run_of_them_leads_to_a_new_acquisition(node):
    node.start(GYRO | AT_MEASUREMENTS, START)

    def stream(steps, turn):
        for step, (topic, message) in zip(steps, directions(steps), strict=True):
            set_vector(message.vector, turn.apply([message.vector.x, message.vector.y, message.vector.z]))
            yield imu(START + step * STEP - 1)
            yield topic, message

    still, kick = Rotation.identity(), Rotation.from_rotvec(RATE * 3.0)
    node.play([*stream(range(20), still), *stream([20], kick), *stream(range(21, 30), still)])
    node.expect("sun", rejected=1)
    assert node.output(START + 20 * STEP).status == "rejected"
    assert_tracks(node.output(LAST), LAST)

    node.play(list(stream(range(30, 80), kick)))
    # A turn about the spin axis is the same motion, three seconds earlier.
    assert_tracks(node.output(START + 79 * STEP), START + 79 * STEP - 3 * SECOND)
    assert "lost" in {message.status for message in node.recorder.messages["ellipsoid"].values()}


def test_a_silent_gyro_widens_the_bound_and_is_reported(node):
    node.start(GYRO, START)
    node.play([each for step in range(30) for each in (imu(START + step * STEP), *directions([step]))])
    before = prediction(node, LAST + STEP)
    after = prediction(node, LAST + 3 * SECOND)
    assert after.attitude_bound > 3.0 * before.attitude_bound
    assert f"{node.namespace}/imu" in node.expect("gyro", level=WARN)["message"]
