"""Drives real estimator nodes, in processes of their own, over DDS."""

import importlib.util
import itertools
import os
import subprocess
import time
from collections import defaultdict
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run scripts/test")
pytest.importorskip("single_dir_estimator.msg", reason="needs the built package: run scripts/test")

import rclpy
from ament_index_python.packages import get_package_prefix
from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock

from single_dir_estimator.io.ros_messages.inputs import inputs
from single_dir_estimator.io.ros_messages.messages import SECOND, stamp_of
from single_dir_estimator.io.ros_messages.outputs import OUTPUT_TYPES
from single_dir_estimator.parameters import Parameters
from single_dir_estimator.ros.demo.recorder import Recorder
from single_dir_estimator.ros.topics import message_class

PATIENCE = 40.0  # s; only a failing test waits this long
COMPILING = 900.0  # s
HAS_TF = importlib.util.find_spec("tf2_msgs") is not None

# Two runs of the tests may come to share a domain.
namespaces = (f"/case_{os.getpid()}_{number}" for number in itertools.count())


def executable(name):
    return str(Path(get_package_prefix("single_dir_estimator"), "lib", "single_dir_estimator", name))


class Peer:
    """The tests' side of the graph."""

    def __enter__(self):
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        self.executor = SingleThreadedExecutor()
        return self

    def __exit__(self, *_):
        self.executor.shutdown()
        rclpy.shutdown()

    def spin(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self.executor.spin_once(timeout_sec=0.01)


class LiveEstimator:
    """An estimator process in a namespace of its own, where its /clock, /diagnostics and /tf are too."""

    def __init__(self, peer, folder, *arguments, name="attitude_estimator", environment=None):
        self.peer, self.namespace, self.name = peer, next(namespaces), name
        self._log = folder / f"{self.namespace[1:]}.log"
        self._log_start = 0
        rules = [f"__ns:={self.namespace}", f"__node:={name}"]
        rules += [
            f"/{topic}:={self.namespace}/{topic}" for topic in ("clock", "diagnostics", "tf", "tf_static")
        ]
        command = [executable("estimator_node"), "--ros-args", *map(str, arguments)]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                command + [word for rule in rules for word in ("-r", rule)],
                stdout=log,
                stderr=log,
                env=os.environ | (environment or {}),
            )
        self.node = rclpy.create_node("test", namespace=self.namespace, start_parameter_services=False)
        peer.executor.add_node(self.node)
        self.recorder = Recorder(self.node)
        self.heard = defaultdict(list)
        self.listen("attitude", message_class(OUTPUT_TYPES["attitude"]))
        self.listen("diagnostics", DiagnosticArray)
        self._clock = self.node.create_publisher(Clock, "clock", 1)
        self._clients, self._publishers, self._given = {}, {}, {}

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.peer.executor.remove_node(self.node)
        self.node.destroy_node()

    def log(self):
        return self._log.read_text()[self._log_start :]

    def listen(self, topic, kind):
        return self.node.create_subscription(kind, topic, lambda each: self.heard[topic].append(each), 4000)

    def until(self, condition, patience=PATIENCE):
        """Spin until the condition gives something true, and return that."""
        end = time.monotonic() + patience
        while not (result := condition()):
            assert self.process.poll() is None, f"the node has exited:\n{self.log()}"
            assert time.monotonic() < end, (
                f"waited in vain; the last report: {self.heard['diagnostics'][-1:]}"
            )
            self.peer.executor.spin_once(timeout_sec=0.01)
        return result

    def call(self, kind, service, **fields):
        if service not in self._clients:
            client = self._clients[service] = self.node.create_client(kind, f"{self.name}/{service}")
            self.until(client.service_is_ready)
            self.be_discovered()
        future = self._clients[service].call_async(kind.Request(**fields))
        self.until(future.done, COMPILING)
        return future.result()

    def be_discovered(self):
        """Wait until the node knows of all our endpoints. Before that it may drop a message, or an answer.

        DDS announces endpoints in order, so an answer to a client that is newer than they are proves it.
        """
        client = self.node.create_client(GetState, f"{self.name}/get_state")
        self.until(client.service_is_ready)
        asked = {}

        def is_answered():
            if time.monotonic() > max(asked, default=0.0) + 0.5:
                asked[time.monotonic()] = client.call_async(GetState.Request())
            return any(future.done() for future in asked.values())

        self.until(is_answered, COMPILING)
        self.node.destroy_client(client)

    def state(self):
        return self.call(GetState, "get_state").current_state.label

    def change(self, transition):
        """Request a transition by label or by number, and return whether it succeeded."""
        request = ChangeState.Request().transition
        setattr(request, "label" if isinstance(transition, str) else "id", transition)
        return self.call(ChangeState, "change_state", transition=request).success

    def set(self, values):
        """Set parameters, or unset them with None. Return the reasons of any refusals."""
        self._given |= values
        changes = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        results = self.call(SetParameters, "set_parameters", parameters=changes).results
        return [result.reason for result in results if not result.successful]

    def start(self, values, now=None, reliability=ReliabilityPolicy.RELIABLE):
        """Configure and activate. Given `now`, the node runs on a clock that stands there."""
        # On a busy machine any step may be slow, and the outputs must not depend on that.
        values = {
            "diagnostics_rate": 25,
            "max_timer_wait": PATIENCE,
            "use_sim_time": now is not None,
        } | values
        assert not self.set(values)
        assert self.change("configure"), self.log()
        assert self.change("activate")
        self.connect(values, reliability)
        self.be_discovered()
        if now:
            self.set_clock(now)

    def connect(self, values, reliability=ReliabilityPolicy.RELIABLE):
        """Make the publishers that these parameters imply, and wait until the node hears them."""
        for topic, (wanted, *_) in inputs(Parameters(values)).items():
            qos = QoSProfile(depth=4000, reliability=reliability)
            self._publishers[topic] = self.node.create_publisher(
                message_class(wanted.message_type), topic, qos
            )
        self.until(lambda: all(each.get_subscription_count() for each in self._publishers.values()))

    def clear(self):
        """Return to the unconfigured state with default parameters."""
        if self.state() == "active" and self._given.get("use_sim_time"):
            self.set_clock(0)  # rclpy would remember the time.
        for transition in {"active": ["deactivate", "cleanup"], "inactive": ["cleanup"]}.get(
            self.state(), []
        ):
            assert self.change(transition)
        assert not self.set(dict.fromkeys(self._given) | {"use_sim_time": False})
        while self._publishers:
            self.node.destroy_publisher(self._publishers.popitem()[1])
        while any(self.heard.values()):
            self.forget()
            self.peer.spin(0.05)
        self._given, self._log_start = {}, len(self._log.read_text())
        self.forget()

    def forget(self):
        for kept in (self.heard, *self.recorder.messages.values()):
            kept.clear()

    def tick(self, now):
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(now, SECOND)
        self._clock.publish(message)

    def set_clock(self, now):
        """Move the clock, and wait until the node reports under that stamp."""
        self.heard["diagnostics"].clear()
        while not any(stamp_of(each) == now for each in self.heard["diagnostics"]):
            self.tick(now)
            count = len(self.heard["diagnostics"])
            self.until(lambda: len(self.heard["diagnostics"]) > count)  # noqa: B023

    def send(self, messages):
        for place, (topic, message) in enumerate(messages, 1):
            self._publishers[topic].publish(message)
            if place % 20 == 0:
                time.sleep(0.002)  # Best effort does not survive a flood.

    def play(self, messages):
        """Move the clock to the last stamp, send, and wait until the node has counted every measurement."""
        self.set_clock(max(stamp_of(message) for _, message in messages))
        self.send(messages)
        self.settle()

    def settle(self):
        """Wait until the node has taken in all that was sent, and has reported since."""
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked()
        self.peer.spin(0.05)
        self.state()
        count = len(self.heard["diagnostics"])
        self.until(lambda: len(self.heard["diagnostics"]) > count + 1)

    def report(self, subject):
        """The newest diagnostics of the estimate or of a source, with numbers as numbers."""
        for message in reversed(self.heard["diagnostics"]):
            for status in message.status:
                if status.name.endswith(f": {subject}"):
                    values = {each.key: _number(each.value) for each in status.values}
                    return defaultdict(int, values, level=ord(status.level), message=status.message)
        return defaultdict(int, message="")

    def expect(self, subject, **values):
        """Wait for a report with these values, and return it."""
        self.until(lambda: all(self.report(subject)[key] == value for key, value in values.items()))
        return self.report(subject)

    def stamps(self):
        """Of the attitudes, in order of arrival."""
        return [stamp_of(message) for message in self.heard["attitude"]]

    def output(self, stamp):
        """Wait for the three outputs under a stamp, and return them as an Estimate."""
        self.until(lambda: all(stamp in self.recorder.messages[topic] for topic in OUTPUT_TYPES))
        self.until(lambda: stamp in self.stamps())
        return self.recorder.estimates([stamp])[0]


def _number(text):
    try:
        return float(text)
    except ValueError:
        return text
