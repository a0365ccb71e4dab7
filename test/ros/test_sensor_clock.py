import itertools
import random
import time

import pytest
import ros_harness  # noqa: F401 (skips these tests where there is no ROS)
from spinning import DYNAMICS, GYRO, START, STEP, assert_tracks, directions, imu

from single_dir_estimator import Parameters
from single_dir_estimator.io.ros_messages.messages import SECOND, set_header
from single_dir_estimator.ros.estimator.inputs import sensor_clock
from single_dir_estimator.ros.estimator.inputs.mounts import Mounts
from single_dir_estimator.ros.estimator.inputs.sensor_clock import SensorClock
from single_dir_estimator.ros.estimator.inputs.subscriptions import Arrival
from single_dir_estimator.ros.estimator.stamped_estimator import StampedEstimator


class Wall:
    """The wall time of sensor_clock, which the test moves."""

    seconds = time.monotonic()

    def monotonic(self):
        return self.seconds


@pytest.fixture
def wall(monkeypatch):
    monkeypatch.setattr(sensor_clock, "time", moved := Wall())
    return moved


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(sensor_clock, "_PATIENCE", -1.0)
    return SensorClock(margin=10, delay=10)


def sort(subject, stamps, now, topic="topic"):
    passed, refused = subject.sort([Arrival(stamp, 0, topic, None) for stamp in stamps], now)
    return [each.stamp for each in passed], [each.stamp for each in refused]


def test_messages_wait_for_a_clock_that_trails():
    subject = SensorClock(margin=10, delay=10)
    assert sort(subject, [130, 105, 120, 100], now=100) == ([100, 105], [])
    assert sort(subject, [], now=125) == ([120, 130], [])


def test_a_stray_stamp_is_refused_once_timely_ones_go_on(impatient):
    assert sort(impatient, [5000, 5000, 5001], now=100) == ([], [])
    assert sort(impatient, [0], now=100) == ([0], [])
    assert sort(impatient, [101], now=101) == ([101], [5000, 5000, 5001])


def test_sensors_that_are_all_ahead_are_followed(impatient):
    assert sort(impatient, [5000, 5001], now=100) == ([], [])
    assert sort(impatient, [5002], now=102) == ([5000, 5001, 5002], [])
    assert sort(impatient, [5003, 9000], now=103) == ([5003], [])


def test_a_backlog_is_not_taken_for_another_clock(wall):
    subject = SensorClock(SECOND, SECOND)
    for step in range(-100, -50):
        wall.seconds += 0.1
        sort(subject, [START + step * STEP], START)
    for stall in range(1, 6):  # Each message comes just after a poll, and waits through a step of 2 s.
        wall.seconds += 2.0
        sort(subject, [START + 2 * (stall - 1) * SECOND], START + 2 * stall * SECOND)
    assert subject.offset == 0


def test_a_slow_sensor_on_the_clock_outweighs_a_fast_one_that_is_off_it(wall):
    subject = SensorClock(SECOND, SECOND)
    for step in range(300):
        wall.seconds, now = wall.seconds + 0.1, START + step * STEP
        if step % 50 == 0:
            sort(subject, [now], now, "slow")
        sort(subject, [now + 600 * SECOND * (step > 60)], now, "fast")
        assert subject.offset == 0


def test_a_stuck_stamp_is_not_followed_and_fills_no_memory(wall, monkeypatch):
    monkeypatch.setattr(sensor_clock, "_CAPACITY", 50)
    subject, refused = SensorClock(SECOND, SECOND), []
    for step in range(200):
        wall.seconds += 0.1
        refused += sort(subject, [START + 600 * SECOND], START + step * STEP)[1]
    assert (subject.offset, len(refused), len(subject.release())) == (0, 150, 50)


@pytest.mark.parametrize("seed", range(16))
def test_after_any_excursions_of_the_stamps_the_outputs_track_again(wall, seed):
    """Some or all sensors are shifted or stuck for a while. Then all are right, or all share one shift."""
    draw, has_gyro = random.Random(seed), seed % 2
    stamped = StampedEstimator(Mounts(Parameters(GYRO if has_gyro else DYNAMICS)), START)
    topics = ["sun/direction", "star/direction", "imu"]
    shifts = [round(each * SECOND) for each in (600, -600, 1.9, -1.9, 0.6, -0.6, 1e6)] + [90 * SECOND - START]
    phases = [(20, [], 0)]
    for _ in range(draw.randint(1, 3)):
        shifted = draw.choice([topics, draw.sample(topics, 1)])
        phases.append((draw.choice([1, 5, 30, 60]), shifted, draw.choice([*shifts, None])))
    phases.append((150, topics, lasting := draw.choice([0, draw.choice(shifts)])))

    steps = itertools.count()
    for length, shifted, shift in phases:
        stuck = None
        for step in itertools.islice(steps, length):
            wall.seconds, now = wall.seconds + 0.1, START + step * STEP
            stuck, arrivals = stuck or now, []
            for rank, (topic, message) in enumerate([*[imu(now)] * has_gyro, *directions([step])]):
                stamp = now if topic not in shifted else stuck if shift is None else now + shift
                set_header(message, stamp, "base_link")
                arrivals.append(Arrival(stamp, rank, topic, message))
            list(stamped.take(arrivals, now))
            if output := stamped.output_at(now):
                assert output.stamp > stamped.published
                stamped.published = output.stamp
    # A delay that is less than the margin is taken for a real one, and predicted across.
    assert output.stamp == now + (0 if -SECOND < lasting < 0 else lasting), phases
    assert_tracks(output.estimate, output.stamp - lasting)
