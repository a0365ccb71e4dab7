"""Plays a scenario: its measurements, the truth, and /clock."""

import time
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock

from ..io.messages import SECOND, Input, inputs, set_header, set_quaternion, set_vector
from ..parameters import schema
from ..parameters.schema import Declaration
from ..simulation import scenarios
from ..simulation.run import simulate
from .clocks import steady_timer
from .process import Stop, run_aside
from .settings import NODE_OPTIONS, Settings
from .topics import OVERRIDABLE, explained, message_class

TICK = 0.01  # s of wall time
SETTLE = 1.0  # s: for the other side to finish discovery before the start, and its reading after the end

WAIT = Declaration(
    "wait_for_estimator", "flag", True, "", "Whether to start only once an estimator is active."
)


def _declarations(sensors: Iterable[str]) -> tuple[Declaration, ...]:
    return (WAIT, *schema.declarations(sensors), *scenarios.declarations(sensors))


class SimulatorNode(Node):
    """Stamps count from 0. Each tick moves the clock by one step, so a busy machine slows the run evenly."""

    def __init__(self) -> None:
        super().__init__("attitude_simulator", **NODE_OPTIONS)
        given = Settings(self, _declarations).given()
        self._patient = WAIT.parse(given.pop(WAIT.name, WAIT.default))
        scenario = scenarios.Scenario(given)
        self._run = run_aside(lambda: simulate(scenario))
        self._stamps = np.round(self._run.times * SECOND).astype(np.int64)
        self._step = max(1, round(scenario.speed * TICK * SECOND))
        self._end = max(int(scenario.duration * SECOND), int(self._stamps[-1]))
        self._duration = scenario.duration
        self._now = self._row = 0
        self._resume_at: float | None = None
        self._reported = False

        self._inputs: dict[str, list[Input]] = defaultdict(list)
        self._outlets: dict[str, Any] = {}
        self._topics = inputs(scenario.parameters)
        for topic, sharing in self._topics.items():
            for wanted in (each for each in sharing if each.source in self._run.sensors):
                self._inputs[wanted.source].append(wanted)
                if topic not in self._outlets:
                    with explained(topic, wanted.parameter):
                        self._outlets[topic] = self.create_publisher(
                            message_class(wanted.message_type),
                            topic,
                            1000,
                            qos_overriding_options=OVERRIDABLE,
                        )
        self._truth = self.create_publisher(Odometry, "truth", 1000)
        self._ticks = self.create_publisher(Clock, "/clock", 10)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._hear, qos_profile_sensor_data)
        self.add_on_set_parameters_callback(_refuse)

    def start(self) -> None:
        if self._patient:
            self.get_logger().info("waiting for an active estimator")
        steady_timer(self, TICK, self._tick)

    def _tick(self) -> None:
        if self._resume_at is None:
            if not self._patient or self._estimator_listens():
                self._resume_at = time.monotonic() + SETTLE
        elif time.monotonic() >= self._resume_at:
            if self._now >= self._end:
                raise Stop
            self._advance(min(self._now + self._step, self._end))
            if self._now >= self._end:
                self.get_logger().info("the scenario is over")
                self._resume_at = time.monotonic() + SETTLE

    def _hear(self, report: DiagnosticArray) -> None:
        self._reported |= any(status.name.endswith(": estimate") for status in report.status)

    def _estimator_listens(self) -> bool:
        """It subscribes before it compiles, but reports only when it is active."""
        return self._reported and all(outlet.get_subscription_count() for outlet in self._outlets.values())

    def _advance(self, now: int) -> None:
        """Publish the rows up to now, the truth at each of their stamps and now, and last the clock."""
        rows = range(self._row, int(self._stamps.searchsorted(now, side="right")))
        stamps = sorted({*self._stamps[rows.start : rows.stop].tolist(), now})
        times = np.minimum(np.array(stamps) / SECOND, self._duration)
        for stamp, attitude, rate in zip(stamps, *self._run.truth(times), strict=True):
            self._truth.publish(self._odometry(stamp, attitude, rate))
        for topic, message in self._messages(rows):
            self._outlets[topic].publish(message)
        tick = Clock()
        tick.clock.sec, tick.clock.nanosec = divmod(now, SECOND)
        self._ticks.publish(tick)
        self._now, self._row = now, rows.stop

    def _messages(self, rows: range) -> list[tuple[str, Any]]:
        """Rows that share a stamp and a topic, as an IMU's rate and gravity may, share a message."""
        messages: dict[tuple[str, int], Any] = {}
        for row in rows:
            stamp = int(self._stamps[row])
            for wanted in self._inputs[self._run.sensors[row]]:
                if (wanted.topic, stamp) not in messages:
                    messages[wanted.topic, stamp] = self._blank(wanted, stamp)
                values = (self._run.references if wanted.is_reference else self._run.vectors)[row]
                wanted.write(messages[wanted.topic, stamp], values)
        return [(topic, message) for (topic, _), message in messages.items()]

    def _blank(self, wanted: Input, stamp: int) -> Any:
        message = message_class(wanted.message_type)()
        frame = "world_frame" if wanted.is_reference else "body_frame"
        set_header(message, stamp, self._run.parameters[frame])
        for each in self._topics[wanted.topic]:
            each.mark_absent(message)
        return message

    def _odometry(self, stamp: int, attitude: Any, rate: Any) -> Odometry:
        message = Odometry(child_frame_id=self._run.parameters["body_frame"])
        set_header(message, stamp, self._run.parameters["world_frame"])
        set_quaternion(message.pose.pose.orientation, attitude)
        set_vector(message.twist.twist.angular, rate)
        return message


def _refuse(changes: list[Any]) -> SetParametersResult:
    return SetParametersResult(
        successful=False, reason="the run is computed at the start: start a new simulator"
    )
