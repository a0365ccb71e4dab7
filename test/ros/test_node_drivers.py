"""The node under drivers whose stamps, types or values are wrong."""

from itertools import count, pairwise

import pytest
import ros_harness  # noqa: F401 (skips these tests where there is no ROS)
from sensor_msgs.msg import MagneticField
from spinning import DYNAMICS, GYRO, START, STEP, assert_tracks, directions, imu, vector

from single_dir_estimator.io.ros_messages.messages import SECOND, set_header, stamp_of

OK, WARN = 0, 1


class Driver:
    """Sends a gyro and two directions, half a second at a time, as the node's clock moves on."""

    def __init__(self, node, values):
        self.node, self._steps = node, count()
        node.start(values, START)

    def run(self, shift):
        steps = [next(self._steps) for _ in range(5)]
        messages = [each for step in steps for each in (imu(START + step * STEP), *directions([step]))]
        for _, message in messages:
            set_header(message, stamp_of(message) + shift, "base_link")
        self.now = START + steps[-1] * STEP
        self.node.set_clock(self.now)
        self.node.send(messages)
        self.node.settle()

    def run_until_tracking(self, shift):
        """Go on until the timer's output is in the sensors' time and narrow, and check it."""
        for _ in range(30):
            self.run(shift)
            report = self.node.report("estimate")
            is_followed = report["clock_offset"] == pytest.approx(shift / SECOND, rel=1e-5)
            if is_followed and report["level"] == OK and report["attitude_bound"] < 0.06:
                self.node.set_clock(now := self.now + STEP // 2)
                self.node.settle()
                if self.node.stamps()[-1:] == [now + shift]:
                    return assert_tracks(self.node.output(now + shift), now)
        pytest.fail(f"it does not track again: {report}")


def test_it_tracks_again_after_the_stamps_have_run_ahead_for_a_while(node):
    driver = Driver(node, GYRO)
    driver.run_until_tracking(0)
    for run in range(30):
        driver.run(600 * SECOND)
        if run >= 5 and node.stamps()[-1] > driver.now + 599 * SECOND:
            break
    assert node.report("estimate")["clock_offset"] == 600.0
    assert "600.0 s ahead of the node's clock" in node.report("gyro")["message"]
    driver.run_until_tracking(0)


def test_stamps_that_count_from_boot_are_followed(node):
    Driver(node, GYRO).run_until_tracking(90 * SECOND - START)
    assert "behind the node's clock" in node.report("sun")["message"]


def test_after_a_short_step_back_the_outputs_pause_and_go_on_rising(node):
    driver = Driver(node, GYRO)
    for shift in (0, -19 * STEP):
        driver.run_until_tracking(shift)
    assert all(earlier < later for earlier, later in pairwise(node.stamps()))
    assert node.report("estimate")["restarts"] == 1


@pytest.mark.parametrize("cause", ["no direction has been used for 6.0 s", "every input has been dropped"])
def test_a_stale_estimate_is_never_ok(node, cause):
    last = START + 29 * STEP
    node.start(DYNAMICS, START)
    node.play(directions(range(30)))
    node.expect("estimate", level=OK)
    if "dropped" in cause:
        node.play([vector("sun/direction", last + STEP, [0, 0, 0])])
    node.set_clock(last + (2 if "dropped" in cause else 6) * SECOND)
    assert f"stale: {cause}" in node.expect("estimate", status="tracking", level=WARN)["message"]


def test_a_topic_of_another_type_is_named_with_the_parameter_to_set(node):
    publisher = node.node.create_publisher(MagneticField, "mag", 1)
    assert not node.set(DYNAMICS | {"sensor.sun.topic": "mag", "diagnostics_rate": 25})
    assert node.change("configure")
    assert node.change("activate")
    advice = "/mag carries MagneticField, not Vector3Stamped: set sensor.sun.type to magnetic_field"
    node.until(lambda: advice in node.report("sun")["message"])
    assert node.report("sun")["level"] == WARN
    node.node.destroy_publisher(publisher)
