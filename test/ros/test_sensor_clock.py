import pytest

from single_dir_estimator.ros.estimator.inputs import sensor_clock
from single_dir_estimator.ros.estimator.inputs.sensor_clock import Arrival, SensorClock


def sort(subject, stamps, now):
    passed, refused = subject.sort([Arrival(stamp, 0, "topic", None) for stamp in stamps], now)
    return [each.stamp for each in passed], [each.stamp for each in refused]


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(sensor_clock, "_PATIENCE", -1.0)
    return SensorClock(margin=10)


def test_messages_wait_for_a_clock_that_trails():
    subject = SensorClock(margin=10)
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
