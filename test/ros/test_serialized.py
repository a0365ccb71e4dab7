"""Our own CDR against that of ROS."""

import struct
from operator import attrgetter

import numpy as np
import pytest
from ros_harness import message_class
from scipy.spatial.transform import Rotation
from spinning import AT_MEASUREMENTS, DYNAMICS, START, STEP, directions, offline, xyz

from single_dir_estimator import Estimate, Parameters, Status
from single_dir_estimator.io.ros_messages import inputs
from single_dir_estimator.io.ros_messages.messages import set_header, stamp_of
from single_dir_estimator.io.ros_messages.outputs import Outputs
from single_dir_estimator.io.ros_messages.views import viewer

serialization = pytest.importorskip("rclpy.serialization")

STAMP = 1_790_000_000_123_456_789
FRAMES = ["f" * length for length in range(1, 10)] + ["maß/α"]  # every alignment


def xyzw(field):
    return [*xyz(field), field.w]


def some_estimate(status=Status.TRACKING):
    random = np.random.default_rng(1)
    attitude, center = Rotation.from_rotvec(random.uniform(-1.0, 1.0, (2, 3))).as_quat()
    (rate, center_rate, axis), (shape, covariance) = random.normal(size=(3, 3)), random.normal(size=(2, 6, 6))
    return Estimate(
        0.0,
        status,
        attitude,
        rate,
        0.1,
        0.2,
        center,
        center_rate,
        shape,
        0.3,
        axis,
        0.4,
        covariance,
        "inconsistent",
    )


def outputs_in(world, body):
    return Outputs(Parameters(DYNAMICS | {"world_frame": world, "body_frame": body, "publish_imu": True}))


def read(outputs, topic, *arguments):
    data = outputs.serializers[topic](STAMP, *arguments)
    return serialization.deserialize_message(data, message_class(outputs.types[topic]))


def in_world(matrix, attitude):
    turn = Rotation.from_quat(attitude).as_matrix()
    return turn @ matrix[:3, :3] @ turn.T


@pytest.mark.parametrize("frame", FRAMES)
def test_ros_reads_every_field_of_every_output(frame):
    outputs, estimate = outputs_in(frame, f"{frame}_b"), some_estimate()
    pose, twist, ellipsoid, whole, sigma, axis, tilt, imu = (
        read(outputs, topic, estimate) for topic in outputs.types
    )
    for name, messages in ((frame, [pose, ellipsoid, whole, axis, tilt]), (f"{frame}_b", [twist, imu])):
        assert {(stamp_of(each), each.header.frame_id) for each in messages} == {(STAMP, name)}

    assert [*xyzw(whole.orientation), *xyz(whole.angular_velocity)] == [*estimate.attitude, *estimate.rate]
    assert [*whole.covariance, *xyz(whole.axis)] == [*estimate.covariance.flat, *estimate.axis]
    assert (whole.attitude_sigma, whole.attitude_bound, whole.rate_bound, whole.tilt_bound) == (
        0.3,
        0.1,
        0.2,
        0.4,
    )
    assert (whole.jumps, whole.estimate_status, whole.status) == (0, "inconsistent", "tracking")

    def six_by_six(angular):
        return np.block([[1e12 * np.eye(3), np.zeros((3, 3))], [np.zeros((3, 3)), angular / 8]])

    for found, expected in (
        (xyz(pose.pose.pose.position), [0, 0, 0]),
        (xyzw(pose.pose.pose.orientation), estimate.attitude),
        (pose.pose.covariance, six_by_six(in_world(estimate.shape, estimate.center_attitude))),
        (xyz(twist.twist.twist.linear), [0, 0, 0]),
        (xyz(twist.twist.twist.angular), estimate.rate),
        (twist.twist.covariance, six_by_six(estimate.shape[3:, 3:])),
        (xyzw(ellipsoid.orientation), estimate.center_attitude),
        (xyz(ellipsoid.angular_velocity), estimate.center_rate),
        (ellipsoid.shape, estimate.shape),
        ([ellipsoid.attitude_bound, ellipsoid.rate_bound, sigma.data], [0.1, 0.2, 0.3]),
        (xyz(axis.vector), estimate.axis),
        (xyz(tilt.vector), 0.4 * estimate.axis),
        (xyzw(imu.orientation), estimate.attitude),
        (imu.orientation_covariance, in_world(estimate.covariance, estimate.attitude)),
        (xyz(imu.angular_velocity), estimate.rate),
        (imu.angular_velocity_covariance, estimate.covariance[3:, 3:]),
        (xyz(imu.linear_acceleration), [0, 0, 0]),
        (imu.linear_acceleration_covariance, [-1] + [0] * 8),
    ):
        np.testing.assert_allclose(found, np.ravel(expected), rtol=1e-12)


@pytest.mark.parametrize("status", Status)
def test_ros_reads_each_status(status):
    assert read(outputs_in("a", "b"), "ellipsoid", some_estimate(status)).status == status.value


@pytest.mark.parametrize("world", FRAMES[:4])
@pytest.mark.parametrize("body", FRAMES[4:])
def test_the_transform_is_a_list_of_one(world, body):
    """tf2_msgs may be missing, so rosbags reads it."""
    typesys = pytest.importorskip("rosbags.typesys")
    estimate, store = some_estimate(), typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    data = outputs_in(world, body).transform(STAMP, estimate)
    (found,) = store.deserialize_cdr(data, "tf2_msgs/msg/TFMessage").transforms
    assert (stamp_of(found), found.header.frame_id, found.child_frame_id) == (STAMP, world, body)
    assert [*xyz(found.transform.translation), *xyzw(found.transform.rotation)] == [
        0,
        0,
        0,
        *estimate.attitude,
    ]


def scramble(message, random):
    """Give every number its own value."""
    for name in set(message.get_fields_and_field_types()) - {"header"}:
        value = getattr(message, name)
        if isinstance(value, float | np.ndarray):
            setattr(message, name, random.normal(size=np.shape(value) or None))
        else:
            scramble(value, random)


def leaves(view, path=""):
    for name, value in view._asdict().items():
        if hasattr(value, "_asdict"):
            yield from leaves(value, f"{path}{name}.")
        else:
            yield path + name, value


@pytest.mark.parametrize("kind", sorted(set(inputs.INPUT_TYPES) - {inputs.JOINT_STATE}))
def test_a_view_has_the_values_that_ros_serialized(kind):
    message = message_class(kind)()
    scramble(message, np.random.default_rng(0))
    for frame in ["", *FRAMES]:
        set_header(message, STAMP, frame)
        data = serialization.serialize_message(message)
        found = dict(leaves(viewer(kind)(data)))
        assert len(found) >= (4 if "illuminance" in found else 6)  # the header's three, and the sample
        for path, value in found.items():
            assert np.array_equal(value, attrgetter(path)(message)), path
        assert all(viewer(kind)(data[:size]) is None for size in range(len(data)))


def big_endian(message):
    stamp = message.header.stamp
    return struct.pack(">4xiII4x3d", stamp.sec, stamp.nanosec, 1, *xyz(message.vector))


def test_the_node_reads_another_encoding_and_drops_what_is_cut_short(node):
    node.start(DYNAMICS | AT_MEASUREMENTS, START)
    messages, last = directions(range(10)), START + 9 * STEP
    node.set_clock(last)
    for topic, message in messages:
        node.send([(topic, serialization.serialize_message(message)[:-8]), (topic, big_endian(message))])
    np.testing.assert_allclose(
        node.output(last).attitude, offline(DYNAMICS, messages, last).attitude, atol=1e-9
    )
    assert node.expect("sun", accepted=5)["repeated"] == 0
