from types import SimpleNamespace

import pytest

from single_dir_estimator import InputError, Parameters
from single_dir_estimator.io.ros_messages.inputs import inputs
from single_dir_estimator.io.ros_messages.messages import seconds_since
from single_dir_estimator.io.ros_messages.pairing import Pairing

X, Y = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)
IMU = {
    "model": "gyro",
    "gyro.bound": 0.01,
    "gyro.bias_bound": 0.01,
    "sensors": ["up"],
    "sensor.up.bound": 0.1,
}


@pytest.fixture
def queue():
    unpaired = []
    return SimpleNamespace(pairing=Pairing(limit=3, lag=10, on_unpaired=unpaired.append), unpaired=unpaired)


def test_either_may_come_first_and_a_repeat_is_paired_again(queue):
    assert queue.pairing.add_direction(1, X) is None
    assert queue.pairing.add_reference(2, Y) is None
    assert queue.pairing.add_direction(2, X) == queue.pairing.add_reference(1, Y) == (X, Y)
    assert queue.pairing.add_direction(1, X) == (X, Y)
    queue.pairing.finish()
    assert not queue.unpaired


def test_directions_are_given_up_when_crowded_out_left_behind_or_at_the_end(queue):
    for stamp in (1, 2, 95, 100):
        queue.pairing.add_direction(stamp, X)
    assert queue.unpaired == [1]
    queue.pairing.add_reference(100, Y)
    assert queue.unpaired == [1, 2]
    queue.pairing.finish()
    assert queue.unpaired == [1, 2, 95]


def test_old_references_are_forgotten(queue):
    for stamp in range(1, 5):
        queue.pairing.add_reference(stamp, Y)
    assert queue.pairing.add_direction(1, X) is None
    assert queue.pairing.add_direction(2, X) == (X, Y)


def test_one_imu_topic_gives_its_rate_before_gravity():
    sensor = {"sensor.up.topic": "imu", "sensor.up.type": "imu_gravity", "sensor.up.reference": [0, 0, 1]}
    assert {
        topic: [each.field for each in sharing] for topic, sharing in inputs(Parameters(IMU | sensor)).items()
    } == {"imu": ["angular_velocity", "linear_acceleration"]}


def test_a_topic_cannot_have_two_types():
    with pytest.raises(InputError, match=r"sensor\.up\.topic.*gyro\.topic"):
        inputs(Parameters(IMU | {"sensor.up.topic": "imu"}))


def test_a_large_stamp_keeps_its_last_nanosecond():
    assert seconds_since(1_800_000_000, 1_800_000_000_000_000_001) == 1e-9
