from pathlib import Path

import numpy as np
import pytest
import yaml
from ros_harness import HAS_TF
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu
from spinning import (
    AT_MEASUREMENTS,
    DYNAMICS,
    GYRO,
    RATE,
    REFERENCES,
    START,
    STEP,
    direction,
    directions,
    imu,
    offline,
    seen,
    xyz,
)
from visualization_msgs.msg import MarkerArray

from single_dir_estimator.io.ros_messages.frames import TF_TYPE
from single_dir_estimator.io.ros_messages.messages import SECOND, stamp_of
from single_dir_estimator.io.ros_messages.outputs import DETAIL_TYPES
from single_dir_estimator.ros.topics import message_class

LAST = START + 29 * STEP


def rotation(field):
    return Rotation.from_quat([field.x, field.y, field.z, field.w])


def test_frames_and_covariances(node):
    node.start(DYNAMICS | AT_MEASUREMENTS | {"world_frame": "map", "body_frame": "bus"}, START)
    node.play(directions(range(30)))
    estimate = node.output(LAST)
    pose, twist, ellipsoid = (
        node.recorder.messages[topic][LAST] for topic in ("attitude", "rate", "ellipsoid")
    )
    assert [each.header.frame_id for each in (pose, twist, ellipsoid)] == ["map", "bus", "map"]
    assert ellipsoid.status == ellipsoid.TRACKING
    turn = rotation(ellipsoid.orientation).as_matrix()
    for covariance, expected in (
        (pose.pose.covariance.reshape(6, 6), turn @ estimate.shape[:3, :3] @ turn.T / 8),
        (twist.twist.covariance.reshape(6, 6), estimate.shape[3:, 3:] / 8),
    ):
        np.testing.assert_allclose(covariance[3:, 3:], expected, rtol=1e-9, atol=1e-18)
        assert np.all(np.diag(covariance)[:3] >= 1e9)


def test_diagnostics_give_bounds_rates_and_ages_and_name_a_silent_topic(node):
    node.start(DYNAMICS | {"sensor.star.timeout": 0.8}, START)
    node.play(directions(range(30)))
    assert node.expect("star", accepted=15, rejected=0, late=0)["level"] == 0
    node.set_clock(LAST + SECOND)
    estimate, report = node.output(LAST + SECOND), node.report("estimate")
    assert report["status"] == "tracking"
    assert report["attitude_bound"] == pytest.approx(estimate.attitude_bound, rel=1e-5)
    assert report["rate_bound"] == pytest.approx(estimate.rate_bound, rel=1e-5)
    sun, star = node.report("sun"), node.report("star")
    assert (sun["rate"], sun["age"], sun["level"]) == (pytest.approx(5.0), pytest.approx(1.1), 0)
    assert star["level"] == 1
    assert f"{node.namespace}/star/direction" in star["message"]


def test_markers_show_the_body_the_directions_and_the_ellipsoid(node):
    subscription = node.listen("markers", MarkerArray)
    node.start(DYNAMICS | AT_MEASUREMENTS | {"publish_markers": True}, START)
    node.play(directions(range(30)))
    estimate = node.output(LAST)
    node.until(lambda: node.heard["markers"] and stamp_of(node.heard["markers"][-1].markers[0]) == LAST)
    node.node.destroy_subscription(subscription)
    markers = {(each.ns, each.id): each for each in node.heard["markers"][-1].markers}

    drawn = rotation(markers["body", 0].pose.orientation)
    assert (drawn.inv() * Rotation.from_quat(estimate.attitude)).magnitude() < 1e-8
    for sensor, reference in REFERENCES.items():
        tip = markers[f"direction/{sensor}", 0].points[1]
        np.testing.assert_allclose(np.array([tip.x, tip.y, tip.z]) / 1.2, reference, atol=0.02)
    sphere = markers["ellipsoid", 0]
    zoom = float(markers["ellipsoid", 1].text.rpartition("x")[2].rstrip(")"))
    turn = (
        Rotation.from_quat(estimate.center_attitude).inv() * rotation(sphere.pose.orientation)
    ).as_matrix()
    radii = np.array([sphere.scale.x, sphere.scale.y, sphere.scale.z]) / (2.0 * zoom)
    np.testing.assert_allclose(turn * radii**2 @ turn.T, estimate.shape[:3, :3], atol=1e-12)

    layout = yaml.safe_load((Path(__file__).parents[2] / "resource" / "estimator.rviz").read_text())
    manager = layout["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == sphere.header.frame_id
    assert manager["Displays"][-1]["Topic"]["Value"] == subscription.topic


def test_the_estimates_own_covariance_sigma_and_tilt_are_pythons(node):
    kinds = {topic: message_class(kind) for topic, kind in DETAIL_TYPES.items()}
    subscriptions = [node.listen(topic, kind) for topic, kind in kinds.items()]
    node.start(DYNAMICS | AT_MEASUREMENTS | {"covariance": "estimate"}, START)
    node.play(directions(range(30)))
    node.output(LAST)
    node.until(lambda: all(len(node.heard[topic]) == 30 for topic in kinds))
    for subscription in subscriptions:
        node.node.destroy_subscription(subscription)

    expected = offline(DYNAMICS, directions(range(30)), LAST)
    turn = Rotation.from_quat(expected.attitude).as_matrix()
    pose, twist = node.recorder.messages["attitude"][LAST].pose, node.recorder.messages["rate"][LAST].twist
    for found, matrix in (
        (pose, turn @ expected.covariance[:3, :3] @ turn.T),
        (twist, expected.covariance[3:, 3:]),
    ):
        np.testing.assert_allclose(found.covariance.reshape(6, 6)[3:, 3:], matrix, rtol=1e-6, atol=1e-14)
    assert node.heard["attitude_sigma"][-1].data == pytest.approx(expected.attitude_sigma)
    for topic, length in (("axis", 1.0), ("tilt_bound", expected.tilt_bound)):
        assert node.heard[topic][-1].header == node.heard["attitude"][-1].header
        np.testing.assert_allclose(xyz(node.heard[topic][-1].vector), length * expected.axis, atol=1e-9)
    report = node.report("estimate")
    found = [report[key] for key in ("attitude_sigma", "tilt_bound", "axis_x", "axis_y", "axis_z")]
    assert found == pytest.approx([expected.attitude_sigma, expected.tilt_bound, *expected.axis], rel=1e-4)


def test_the_imu_output_waits_for_a_direction_and_is_in_body_axes_and_si(node):
    mount = Rotation.from_rotvec([0.0, 0.0, np.pi / 2])
    up = {"type": "imu_gravity", "topic": "imu", "reference": [0, 0, 1], "bound": 0.01, "unit": "g"}
    values = {key: value for key, value in GYRO.items() if not key.startswith("initial.attitude")}
    values |= {f"sensor.up.{key}": value for key, value in up.items()}
    values |= {"sensors": ["sun", "star", "up"], "sensor.up.mount_xyzw": mount.as_quat().tolist()}
    subscription = node.listen("imu/data", Imu)
    node.start(values | AT_MEASUREMENTS | {"publish_imu": True}, START)
    alone, both = (
        imu(START),
        imu(START + STEP, linear_acceleration=mount.inv().apply(seen([0, 0, 1], START + STEP))),
    )
    alone[1].linear_acceleration_covariance[0] = -1.0
    both[1].linear_acceleration_covariance = np.diag([1.0, 2.0, 3.0]).ravel()
    node.play([alone, both, direction("sun", START + 5 * STEP)])
    node.until(lambda: len(node.heard["attitude"]) == 3 and len(node.heard["imu/data"]) >= 2)
    node.node.destroy_subscription(subscription)

    fresh, old = node.heard["imu/data"]
    assert (stamp_of(fresh), fresh.header.frame_id) == (START + STEP, "base_link")
    assert fresh.orientation == node.heard["attitude"][1].pose.pose.orientation
    assert np.all(np.linalg.eigvalsh(fresh.orientation_covariance.reshape(3, 3)) > 0.0)
    np.testing.assert_allclose(xyz(fresh.angular_velocity), RATE, atol=0.01)
    np.testing.assert_allclose(xyz(fresh.linear_acceleration), seen([0, 0, 9.80665], START + STEP))
    np.testing.assert_allclose(fresh.linear_acceleration_covariance[::4], 9.80665**2 * np.array([2, 1, 3]))
    assert old.linear_acceleration_covariance[0] == -1.0


def test_the_imu_output_may_not_be_an_input(node):
    node.set(GYRO | {"publish_imu": True, "gyro.topic": "imu/data"})
    assert not node.change("configure")
    assert "imu/data is an input" in node.log()


@pytest.mark.skipif(HAS_TF, reason="tf2_msgs is installed")
@pytest.mark.parametrize("name", ["publish_tf", "mounts_from_tf"])
def test_transforms_fail_configure_without_tf2_msgs(node, name):
    node.set(DYNAMICS | {name: True})
    assert not node.change("configure")
    assert f"{name} is true, but tf2_msgs is not installed" in node.log()
    node.set({name: False})
    assert node.change("configure")


@pytest.mark.skipif(not HAS_TF, reason="tf2_msgs is not installed")
def test_there_is_no_transform_before_there_is_an_estimate(node):
    subscription = node.listen("tf", message_class(TF_TYPE))
    values = {key: value for key, value in GYRO.items() if not key.startswith("initial.attitude")}
    node.start(values | AT_MEASUREMENTS | {"publish_tf": True}, START)
    node.play([imu(START), imu(START + STEP), *directions([2])])
    node.until(lambda: node.heard["tf"] and len(node.heard["attitude"]) == 3)
    node.node.destroy_subscription(subscription)
    assert [stamp_of(each.transforms[0]) for each in node.heard["tf"]] == [START + 2 * STEP]


@pytest.mark.skipif(not HAS_TF, reason="tf2_msgs is not installed")
def test_the_transform_is_the_attitude(node):
    node.listen("tf", message_class(TF_TYPE))
    node.start(DYNAMICS | AT_MEASUREMENTS | {"publish_tf": True}, START)
    node.play(directions(range(30)))
    node.until(lambda: len(node.heard["tf"]) == len(node.heard["attitude"]) == 30)
    for message, pose in zip(node.heard["tf"], node.heard["attitude"], strict=True):
        (transform,) = message.transforms
        assert (transform.header, transform.child_frame_id) == (pose.header, "base_link")
        assert transform.transform.rotation == pose.pose.pose.orientation
