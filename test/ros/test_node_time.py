import time
from itertools import pairwise

import numpy as np
import ros_harness  # noqa: F401 (skips these tests where there is no ROS)
from spinning import AT_MEASUREMENTS, DYNAMICS, GYRO, START, STEP, assert_tracks, directions, error, imu

from single_dir_estimator.io.ros_messages.messages import SECOND

YEARS = 5 * 365 * 86400 * SECOND
LAST = START + 29 * STEP


def with_gyro(steps, start=START):
    return [each for step in steps for each in (imu(start + step * STEP - 1), *directions([step], start))]


def test_large_stamps_keep_their_nanoseconds(node):
    """The same motion, in 2027 and in the first seconds of 1970, gives the same estimates."""
    found = []
    for start in (START, SECOND + START % SECOND):
        node.start(DYNAMICS | AT_MEASUREMENTS, start)
        node.play(directions(range(30), start))
        found.append(node.output(start + 29 * STEP))
        assert node.stamps() == [start + step * STEP for step in range(30)]
        node.clear()
    np.testing.assert_allclose(found[0].attitude, found[1].attitude, atol=1e-12, rtol=0.0)


def test_the_result_does_not_depend_on_the_timer(node):
    found = []
    for rate in (2, 200):
        node.start(DYNAMICS | {"publish_rate": rate}, START)
        for first in range(0, 30, 6):
            node.play(directions(range(first, first + 6)))
        node.set_clock(LAST + SECOND)
        found.append(node.output(LAST + SECOND))
        node.clear()
    assert np.array_equal(found[0].attitude, found[1].attitude)
    assert np.array_equal(found[0].shape, found[1].shape)
    assert_tracks(found[0], LAST + SECOND)


def test_without_a_clock_it_waits_and_says_so(node):
    node.start(DYNAMICS, 0)
    node.send(directions(range(30)))
    node.settle()
    assert "/clock" in node.expect("estimate", status="waiting", level=1)["message"]
    assert not node.stamps()
    node.set_clock(LAST)
    node.set_clock(LAST + STEP)
    assert_tracks(node.output(LAST + STEP), LAST + STEP)


def test_a_paused_clock_repeats_no_output_and_raises_no_alarm(node):
    node.start(DYNAMICS | {"sensor.sun.timeout": 0.3}, START)
    node.play(directions(range(30)))
    node.set_clock(LAST + STEP)
    node.output(LAST + STEP)
    for _ in range(10):
        node.tick(LAST + STEP)
        node.peer.spin(0.05)
    assert node.stamps().count(LAST + STEP) == 1
    assert node.report("sun")["level"] == node.report("estimate")["level"] == 0


def test_a_looping_bag_gives_the_same_estimates_again(node):
    node.start(DYNAMICS | AT_MEASUREMENTS, START)
    node.play(directions(range(30)))
    first = node.output(LAST)
    node.forget()
    node.send(directions(range(2)))  # These outrun the clock.
    node.expect("star", late=1)
    node.set_clock(START + STEP)
    node.play(directions(range(2, 30)))
    assert np.array_equal(node.output(LAST).shape, first.shape)
    node.expect("estimate", clock_jumps=1)
    node.expect("sun", accepted=15, late=0)


def test_a_jump_of_years_acquires_again(node):
    node.start(GYRO, START)
    node.play(with_gyro(range(30)))
    later = START + YEARS
    node.set_clock(later)
    node.play(with_gyro([0], later))
    node.expect("estimate", status="acquiring", clock_jumps=1)
    node.play(with_gyro(range(1, 40), later))
    node.set_clock(later + 40 * STEP)
    assert_tracks(node.output(later + 40 * STEP), later + 40 * STEP, later)


def test_stamps_rise_and_signs_hold_through_a_full_turn(node):
    node.start(DYNAMICS | {"publish_on_measurement": True}, START)
    for step in range(0, 240, 8):
        node.tick(START + (step + 7) * STEP)
        node.send(directions(range(step, step + 8)))
        node.peer.spin(0.02)
    node.expect("star", accepted=120)
    node.set_clock(START + 241 * STEP)
    node.output(START + 241 * STEP)
    assert all(earlier < later for earlier, later in pairwise(node.stamps()))
    estimates = node.recorder.estimates(node.recorder.stamps())
    assert len(estimates) >= 240
    for quaternions in (estimates.attitude, estimates.center_attitude):
        assert np.all(np.sum(quaternions[1:] * quaternions[:-1], axis=1) > 0.0)
        assert quaternions[:, 3].min() < -0.5 < 0.5 < quaternions[:, 3].max()


def test_it_runs_on_the_wall_clock(node):
    node.start(DYNAMICS)
    start = time.time_ns() - 30 * STEP
    node.send(directions(range(30), start))
    node.expect("star", accepted=15)
    now = time.time_ns()
    stamp = node.until(lambda: max(node.stamps(), default=0) > now and node.stamps()[-1])
    estimate = node.output(stamp)
    assert error(estimate, stamp, start) <= estimate.attitude_bound < 3.0


def test_stamps_on_another_clock_are_reported(node):
    node.start(DYNAMICS)
    node.send(directions(range(30), SECOND))
    assert "use_sim_time" in node.expect("sun", accepted=15, level=1)["message"]
