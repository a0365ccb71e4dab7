import pytest
from ros_harness import HAS_TF

# isort: split
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation
from spinning import DYNAMICS, START, STEP, assert_same, assert_tracks, directions, offline, xyz

from single_dir_estimator import Parameters
from single_dir_estimator.io.ros_messages.frames import TF_TYPE
from single_dir_estimator.io.ros_messages.messages import set_quaternion, set_vector, stamp_of
from single_dir_estimator.ros.estimator.inputs.mounts import Mounts
from single_dir_estimator.ros.estimator.inputs.subscriptions import Arrival
from single_dir_estimator.ros.estimator.stamped_estimator import StampedEstimator
from single_dir_estimator.ros.topics import message_class

LAST = START + 29 * STEP
FROM_TF = DYNAMICS | {"mounts_from_tf": True}
MOUNTS = dict(zip(("sun", "star"), Rotation.random(2, random_state=1), strict=True))


def transforms(kind, **mounts):
    links = [message_class("geometry_msgs/msg/TransformStamped")(child_frame_id=name) for name in mounts]
    for link, mount in zip(links, mounts.values(), strict=True):
        link.header.frame_id = "base_link"
        set_quaternion(link.transform.rotation, mount.as_quat())
    return kind(transforms=links)


def in_own_frames(messages, mounts=MOUNTS):
    for topic, message in messages:
        name = message.header.frame_id = topic.split("/")[0]
        set_vector(message.vector, mounts[name].inv().apply(xyz(message.vector)))
    return messages


class Subject:
    """The node's estimator without DDS. rosbags has the class of /tf_static where ROS lacks it."""

    def __init__(self, **mounts):
        self.stamped = StampedEstimator(Mounts(Parameters(FROM_TF)), START)
        self.publish(**mounts)

    def publish(self, **mounts):
        self.stamped.mounts.add_transforms(
            [transforms(get_typestore(Stores.ROS2_HUMBLE).types[TF_TYPE], **mounts)]
        )

    def take(self, messages):
        for topic, message in messages:
            list(self.stamped.take([Arrival(stamp_of(message), 0, topic, message)], stamp_of(message)))
        return self.stamped.predict(0).estimate


def test_a_sensor_that_comes_late_gets_its_mount_and_nothing_before_it_is_lost():
    steps = [*range(0, 20, 2), *range(20, 30)]
    found = Subject(**MOUNTS).take(in_own_frames(directions(steps)))
    assert_same(found, offline(DYNAMICS, directions(steps), LAST))


def test_a_sensor_is_not_used_until_its_frame_is_joined_to_the_body():
    subject = Subject(sun=MOUNTS["sun"])
    subject.take(in_own_frames(directions(range(10))))
    dropped = subject.stamped.decoder.dropped["star"]
    assert dropped.invalid == 5
    assert "is in the frame 'star', which /tf_static does not join to 'base_link'" in dropped.last_fault
    subject.publish(star=MOUNTS["star"])
    assert_tracks(subject.take(in_own_frames(directions(range(10, 30)))), LAST)


def test_a_mount_that_changes_starts_a_new_estimate():
    subject, moved = Subject(**MOUNTS), MOUNTS | {"sun": Rotation.identity()}
    subject.take(in_own_frames(directions(range(20))))
    subject.publish(**moved)
    assert subject.take(in_own_frames(directions([20]), moved)).attitude_bound > 3.0
    assert_tracks(subject.take(in_own_frames(directions(range(21, 70)), moved)), START + 69 * STEP)


@pytest.mark.skipif(not HAS_TF, reason="tf2_msgs is not installed")
def test_the_node_hears_transforms_that_were_published_before_it_was_configured(node):
    kind, qos = message_class(TF_TYPE), QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    publisher = node.node.create_publisher(kind, "tf_static", qos)
    publisher.publish(transforms(kind, **MOUNTS))
    node.start(FROM_TF, START)
    publisher.wait_for_all_acked()
    node.play(in_own_frames(directions(range(30))))
    node.node.destroy_publisher(publisher)
    node.set_clock(LAST + STEP)
    assert_same(node.output(LAST + STEP), offline(DYNAMICS, directions(range(30)), LAST + STEP))
