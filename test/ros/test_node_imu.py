import numpy as np
from imu_samples import CONFIG, make_estimator, record
from scipy.spatial.transform import Rotation
from spinning import START, imu, stamped

from single_dir_estimator import load_parameters
from single_dir_estimator.io.ros_messages.messages import SECOND, seconds_since

STEP = SECOND // 50
BATCH = 20  # messages; they span less than max_lag


def test_the_shipped_imu_file_gives_the_offline_estimate(node):
    data, origin = record(duration=3.0, rest=1.0, frequency=50.0), START // SECOND
    stamps = [START + STEP * i for i in range(len(data.times))]
    data.times, end = np.array([seconds_since(origin, stamp) for stamp in stamps]), stamps[-1] + STEP
    offline = make_estimator()
    offline.process(*data.inputs())
    expected = offline.estimate(seconds_since(origin, end))

    messages = []
    for stamp, gyro, force, field in zip(stamps, data.gyro, data.gravity, data.mag, strict=True):
        inertial = stamped("sensor_msgs/msg/Imu", stamp, angular_velocity=gyro, linear_acceleration=force)
        magnetic = stamped("sensor_msgs/msg/MagneticField", stamp, magnetic_field=field)
        messages += [("imu/data_raw", inertial), ("imu/mag", magnetic)]
    node.start(load_parameters(CONFIG).given, START)
    for first in range(0, len(messages), BATCH):
        node.play(messages[first : first + BATCH])
    node.set_clock(end)
    live = node.output(end)
    apart = Rotation.from_quat(live.attitude).inv() * Rotation.from_quat(expected.attitude)
    assert apart.magnitude() < 1e-10
    np.testing.assert_allclose(live.shape, expected.shape, rtol=1e-6, atol=1e-14)


def test_samples_that_are_stamped_in_bursts_are_named_as_the_likely_cause(node):
    stamps = [START + burst * 40_000_000 + place * 10_000 for burst in range(30) for place in range(4)]
    node.start(load_parameters(CONFIG).given, START)
    node.play([("imu/data_raw", imu(stamp, linear_acceleration=[0.0, 0.0, 9.81])[1]) for stamp in stamps])
    node.expect("gyro", accepted=len(stamps))
    assert "come in bursts" in node.expect("estimate", level=1)["message"]
