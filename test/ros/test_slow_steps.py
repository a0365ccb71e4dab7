"""The pipeline runs in this process here, so that a step can be made to last as long as the test likes."""

import threading
import time
from itertools import pairwise

import numpy as np
import pytest
from ros_harness import PATIENCE, namespaces

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Vector3Stamped, WrenchStamped
from rclpy.lifecycle import LifecycleNode
from scipy.spatial.transform import Rotation
from spinning import DYNAMICS, RATE, attitude, direction, stamped

from single_dir_estimator import Estimator, Parameters
from single_dir_estimator.io.ros_messages.messages import SECOND, set_vector
from single_dir_estimator.ros.demo.recorder import Recorder
from single_dir_estimator.ros.estimator.keeping import Inheritance
from single_dir_estimator.ros.estimator.pipeline import Pipeline


@pytest.fixture
def stall(monkeypatch):
    """Each direction of the star waits for `over`."""
    begun, over, add = threading.Event(), threading.Event(), Estimator.add_direction

    def slowly(self, time, sensor, *values):
        if sensor == "star":
            begun.set()
            over.wait()
        return add(self, time, sensor, *values)

    monkeypatch.setattr(Estimator, "add_direction", slowly)
    return begun, over


@pytest.fixture
def host(peer, stall, request):
    values = DYNAMICS | {"diagnostics_rate": 10, "max_lag": PATIENCE} | getattr(request, "param", {})
    namespace = next(namespaces)
    remapping = ["--ros-args", "-r", f"/diagnostics:={namespace}/diagnostics"]
    node = LifecycleNode("host", namespace=namespace, cli_args=remapping)
    pipeline = Pipeline(node, Parameters(values), Inheritance(node.get_logger()))
    node.trigger_configure()
    node.trigger_activate()
    pipeline.start()
    peer.executor.add_node(node)
    yield node
    stall[1].set()
    pipeline.close()
    peer.executor.remove_node(node)
    node.destroy_node()


@pytest.fixture
def until(peer):
    def spin_until(condition):
        end = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < end
            peer.spin(0.01)

    return spin_until


def test_the_timer_goes_on_through_a_slow_step_and_allows_for_a_new_torque(until, host, stall):
    def values(subject):
        found = [each for report in reports for each in report.status if each.name.endswith(subject)]
        return {each.key: each.value for each in found[-1].values} if found else {}

    (begun, over), recorder, reports = stall, Recorder(host), []
    host.create_subscription(DiagnosticArray, "diagnostics", reports.append, 10)
    topics = {"sun/direction": Vector3Stamped, "star/direction": Vector3Stamped, "torque": WrenchStamped}
    sun, star, torque = (host.create_publisher(kind, topic, 10) for topic, kind in topics.items())
    until(lambda: all(each.get_subscription_count() for each in (sun, star, torque)))
    start = time.time_ns()
    sun.publish(direction("sun", start, start)[1])
    until(recorder.stamps)
    star.publish(direction("star", time.time_ns(), start)[1])
    until(begun.is_set)

    # A torque along the sphere's spin axis adds a turn of τ t² / 2 about that axis.
    pushed, push = time.time_ns(), 0.5 * RATE
    wrench = stamped("geometry_msgs/msg/WrenchStamped", pushed)
    set_vector(wrench.wrench.torque, push)
    torque.publish(wrench)
    until(lambda: values("estimate").get("status") == "busy")
    until(lambda: sum(stamp > pushed + SECOND // 2 for stamp in recorder.stamps()) >= 5)
    stamps = [stamp for stamp in recorder.stamps() if stamp > pushed]
    for stamp, estimate in zip(stamps, recorder.estimates(stamps), strict=True):
        span = (stamp - pushed) / SECOND
        truth = attitude(stamp, start) * Rotation.from_rotvec(0.5 * span**2 * push)
        assert (Rotation.from_quat(estimate.attitude).inv() * truth).magnitude() <= estimate.attitude_bound
        assert np.linalg.norm(estimate.rate - RATE - span * push) <= estimate.rate_bound
    assert estimate.rate_bound < span * np.linalg.norm(push)  # Without the torque it would not hold.

    over.set()
    until(lambda: values("star").get("accepted") == values("torque").get("accepted") == "1")
    assert all(earlier < later for earlier, later in pairwise(recorder.messages["attitude"]))


@pytest.mark.parametrize("host", [{"max_lag": 0.5, "publish_on_measurement": True}], indirect=True)
def test_stamps_do_not_go_back_after_a_step_of_several_seconds(until, host, stall):
    (begun, over), recorder = stall, Recorder(host)
    sun, star = (host.create_publisher(Vector3Stamped, f"{name}/direction", 10) for name in ("sun", "star"))
    until(lambda: sun.get_subscription_count() and star.get_subscription_count())
    start = time.time_ns()
    sun.publish(direction("sun", start, start)[1])
    until(recorder.stamps)
    star.publish(direction("star", time.time_ns(), start)[1])
    until(begun.is_set)
    stalled = time.time_ns()
    until(lambda: max(recorder.stamps()) > stalled + 3.5 * SECOND)
    over.set()
    until(lambda: max(recorder.stamps()) > stalled + 4.5 * SECOND)
    assert all(earlier < later for earlier, later in pairwise(recorder.messages["attitude"]))
