import importlib.util
from pathlib import Path

import numpy as np
import pytest
import ros_harness  # noqa: F401 (skips these tests where there is no ROS)
import yaml
from scipy.spatial.transform import Rotation
from spinning import AT_MEASUREMENTS, DYNAMICS, REFERENCES, START, STEP, directions
from visualization_msgs.msg import MarkerArray

from single_dir_estimator.io.ros_messages.messages import SECOND, stamp_of

LAST = START + 29 * STEP
HAS_TF = importlib.util.find_spec("tf2_msgs") is not None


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

    assert rotation(markers["body", 0].pose.orientation).approx_equal(Rotation.from_quat(estimate.attitude))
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


@pytest.mark.skipif(HAS_TF, reason="tf2_msgs is installed")
def test_the_transform_fails_configure_without_tf2_msgs(node):
    node.set(DYNAMICS | {"publish_tf": True})
    assert not node.change("configure")
    assert "tf2_msgs is not installed" in node.log()
    node.set({"publish_tf": False})
    assert node.change("configure")


@pytest.mark.skipif(not HAS_TF, reason="tf2_msgs is not installed")
def test_the_transform_is_the_attitude(node):
    from tf2_msgs.msg import TFMessage

    node.listen("tf", TFMessage)
    node.start(DYNAMICS | AT_MEASUREMENTS | {"publish_tf": True}, START)
    node.play(directions(range(30)))
    node.until(lambda: len(node.heard["tf"]) == len(node.heard["attitude"]) == 30)
    for message, pose in zip(node.heard["tf"], node.heard["attitude"], strict=True):
        (transform,) = message.transforms
        assert (transform.header, transform.child_frame_id) == (pose.header, "base_link")
        assert transform.transform.rotation == pose.pose.pose.orientation
