"""A sphere that spins steadily, and its sensors' messages without noise."""

import numpy as np
from scipy.spatial.transform import Rotation

from single_dir_estimator import Estimator
from single_dir_estimator.io.ros_messages.messages import (
    SECOND,
    seconds_since,
    set_header,
    set_vector,
    stamp_of,
)
from single_dir_estimator.ros.topics import message_class

START = 1_800_000_000 * SECOND + 123_456_789
STEP = SECOND // 10 + 7
RATE = np.array([0.02, -0.05, 0.3])
FIRST = Rotation.from_rotvec([0.3, -0.2, 0.5])
REFERENCES = {"sun": [1.0, 0.0, 0.0], "star": [0.0, 0.6, 0.8]}

SENSORS = {
    "sensors": ["sun", "star"],
    "sensor.sun.bound": 0.01,
    "sensor.sun.reference": REFERENCES["sun"],
    "sensor.star.bound": 0.01,
    "sensor.star.reference": REFERENCES["star"],
}
GUESS = {
    "initial.attitude_xyzw": (FIRST * Rotation.from_rotvec([0.03, 0.0, 0.03])).as_quat().tolist(),
    "initial.attitude_bound": 0.15,
    "initial.rate": (RATE + 0.005).tolist(),
    "initial.rate_bound": 0.03,
}
DYNAMICS = SENSORS | GUESS | {"body.inertia": [1, 1, 1]}
GYRO = SENSORS | GUESS | {"model": "gyro", "gyro.bound": 0.001, "gyro.bias_bound": 0.01}
AT_MEASUREMENTS = {"publish_rate": 0, "publish_on_measurement": True}


def attitude(stamp, start=START):
    return FIRST * Rotation.from_rotvec(RATE * ((stamp - start) / SECOND))


def seen(reference, stamp, start=START):
    return attitude(stamp, start).inv().apply(reference)


def stamped(kind, stamp, **vectors):
    message = message_class(kind)()
    set_header(message, stamp, "base_link")
    for field, values in vectors.items():
        set_vector(getattr(message, field), values)
    return message


def vector(topic, stamp, values):
    return topic, stamped("geometry_msgs/msg/Vector3Stamped", stamp, vector=values)


def direction(sensor, stamp, start=START):
    return vector(f"{sensor}/direction", stamp, seen(REFERENCES[sensor], stamp, start))


def imu(stamp, **others):
    return "imu", stamped("sensor_msgs/msg/Imu", stamp, angular_velocity=RATE, **others)


def directions(steps, start=START):
    """The sun at even steps, and the star at odd ones."""
    return [direction("star" if step % 2 else "sun", start + step * STEP, start) for step in steps]


def xyz(field):
    return field.x, field.y, field.z


def fed(values, messages):
    """An Estimator that has had these messages, in order."""
    origin = START // SECOND
    estimator = Estimator(values, time_origin=origin)
    for topic, message in messages:
        time, source = seconds_since(origin, stamp_of(message)), topic.split("/")[0]
        if topic.endswith("/direction"):
            estimator.add_direction(time, source, xyz(message.vector))
        elif topic == "light":
            estimator.add_light(time, "px", message.illuminance)
        elif topic == "imu":
            estimator.add_rate(time, xyz(message.angular_velocity))
        else:
            getattr(estimator, f"add_{source}")(time, xyz(message.vector))
    return estimator


def offline(values, messages, stamp):
    return fed(values, messages).estimate(seconds_since(START // SECOND, stamp))


def assert_same(found, expected):
    apart = Rotation.from_quat(found.attitude).inv() * Rotation.from_quat(expected.attitude)
    assert apart.magnitude() < 1e-10
    np.testing.assert_allclose(found.rate, expected.rate, atol=1e-10)
    np.testing.assert_allclose(found.shape, expected.shape, rtol=1e-6, atol=1e-14)


def error(estimate, stamp, start=START):
    return (Rotation.from_quat(estimate.attitude).inv() * attitude(stamp, start)).magnitude()


def assert_tracks(estimate, stamp, start=START):
    assert estimate.status == "tracking"
    assert error(estimate, stamp, start) <= estimate.attitude_bound < 0.08
