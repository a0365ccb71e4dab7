"""Plays a scenario: its measurements, the truth, and /clock."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock

from ...io.ros_messages.inputs import Input, inputs
from ...io.ros_messages.messages import SECOND, set_header, set_quaternion, set_vector, stamp_of, vector_of
from ...parameters import schema
from ...parameters.schema import Declaration
from ...simulation import scenarios
from ...simulation.run import simulate
from ...simulation.steered import Steered
from ..clocks import steady_timer
from ..process import Stop, run_aside
from ..settings import NODE_OPTIONS, Settings
from ..topics import OVERRIDABLE, explained, message_class

TICK = 0.01  # s of wall time
SETTLE = 1.0  # s: for the other side to finish discovery before the start, and its reading after the end
LEAD = 5  # ticks by which the clock may run ahead of the estimator
PATIENCE = 0.5  # s of wall time for a controller's answer
COMMANDS = {"wheels/command": "wheel_torque", "dipole/command": "dipole"}

WAIT = Declaration(
    "wait_for_estimator", "flag", True, "", "Whether to wait for an active estimator, and keep to its pace."
)
STEERED = Declaration(
    "take_commands",
    "flag",
    False,
    "",
    "Whether the wheels and magnetorquers obey topics, and not the scenario.",
)


def _declarations(sensors: Iterable[str]) -> tuple[Declaration, ...]:
    return (WAIT, STEERED, *schema.declarations(sensors), *scenarios.declarations(sensors))


class SimulatorNode(Node):
    """Each tick moves the clock by one step, so a busy machine slows the run evenly.

    Its own times are in ns from the scenario's start, and become stamps only in messages.
    """

    def __init__(self) -> None:
        super().__init__("attitude_simulator", **NODE_OPTIONS)
        given = Settings(self, _declarations).given()
        self._patient = WAIT.parse(given.pop(WAIT.name, WAIT.default))
        is_steered = STEERED.parse(given.pop(STEERED.name, STEERED.default))
        scenario = scenarios.Scenario(given)
        self._steered = run_aside(lambda: Steered(scenario)) if is_steered else None
        self._run = self._steered or run_aside(lambda: simulate(scenario))
        self._origin = self._run.time_origin * SECOND
        seconds = np.array([self._run.times, self._run.arrivals])
        self._times, self._arrivals = np.round(SECOND * seconds).astype(np.int64)
        longest = self._steered.period if self._steered else math.inf
        self._step = max(1, round(min(scenario.speed * TICK, longest) * SECOND))
        self._end = max(int(scenario.duration * SECOND), int(self._arrivals[-1]))
        # The clock starts before any direction, so that the estimator's first output is its first guess.
        directions = self._arrivals[np.isin(self._run.sensors, scenario.parameters["sensors"])]
        self._first = max(1, min(self._step, int(directions[0]) - 1))
        self._duration = scenario.duration
        self._now = self._row = 0
        self._resume_at: float | None = None
        self._reached: int | None = None  # the newest time that the estimator has published
        self._over = False
        rate = scenario.parameters["publish_rate"] or scenario.parameters["diagnostics_rate"] / scenario.speed
        self._slack = (0 if is_steered else LEAD * self._step) + round(SECOND / rate) - is_steered
        self._estimated = self._commanded = 0  # the newest stamps of an attitude and of a command
        self._heard_at = 0.0  # the wall time of that attitude

        self._inputs: dict[str, list[Input]] = defaultdict(list)
        self._outlets: dict[str, Any] = {}
        self._topics = inputs(scenario.parameters)
        for topic, sharing in self._topics.items():
            for wanted in (each for each in sharing if each.source in self._run.sensors):
                self._inputs[wanted.source].append(wanted)
                if topic not in self._outlets:
                    with explained(topic, wanted.parameter):
                        kind = message_class(wanted.message_type)
                        outlet = self.create_publisher(kind, topic, 1000, qos_overriding_options=OVERRIDABLE)
                    self._outlets[topic] = outlet
        self._truth = self.create_publisher(Odometry, "truth", 1000)
        self._ticks = self.create_publisher(Clock, "/clock", 10)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._hear_report, qos_profile_sensor_data)
        self.create_subscription(
            PoseWithCovarianceStamped, "attitude", self._hear_attitude, qos_profile_sensor_data
        )
        for topic, name in COMMANDS.items() if is_steered else ():
            self.create_subscription(
                Vector3Stamped, topic, partial(self._obey, name), qos_profile_sensor_data
            )
        self.add_on_set_parameters_callback(_refuse)

    def start(self) -> None:
        if self._patient:
            self.get_logger().info("waiting for an active estimator")
        steady_timer(self, TICK, self._tick)

    def _tick(self) -> None:
        if self._resume_at is None:
            # The estimator subscribes before it compiles, but reports only when it is active.
            listening = all(outlet.get_subscription_count() for outlet in self._outlets.values())
            if not self._patient or (listening and self._reached is not None):
                self._resume_at = time.monotonic() + SETTLE
        elif time.monotonic() < self._resume_at:
            pass
        elif self._over:
            raise Stop
        elif self._awaits_command():
            pass
        elif self._behind() > (self._slack if self._first < self._now < self._end else 0):
            self._publish_clock()  # The last one may have been lost.
        elif self._now < self._end:
            # A controller does best with estimates at the stamps of the actuators' samples.
            later = self._now + self._step - (self._now % self._step if self._steered else 0)
            self._advance(min(later if self._now else self._first, self._end))
        else:
            self.get_logger().info("the scenario is over")
            self._over, self._resume_at = True, time.monotonic() + SETTLE

    def _behind(self) -> int:
        """By how many ns the estimator trails the clock."""
        return self._now - (self._reached or 0) if self._patient else 0

    def _awaits_command(self) -> bool:
        """A controller gets some wall time to answer each estimate, so that a fast run does not delay it."""
        is_due = self._patient and 0 < self._commanded < self._estimated
        return is_due and time.monotonic() < self._heard_at + PATIENCE

    def _obey(self, name: str, command: Any) -> None:
        setattr(self._steered, name, np.array(vector_of(command.vector)))
        self._commanded = stamp_of(command)

    def _hear_attitude(self, message: Any) -> None:
        if self._commanded >= self._estimated:
            self._heard_at = time.monotonic()
        self._estimated = stamp_of(message)
        self._hear_output(message)

    def _hear_output(self, message: Any) -> None:
        self._reached = max(self._reached or 0, stamp_of(message) - self._origin)

    def _hear_report(self, report: DiagnosticArray) -> None:
        """All estimators report on one topic. The simulator's own is in the namespace of its `attitude`."""
        own = self.resolve_topic_name("attitude").rpartition("/")[0].lstrip("/")
        names = (status.name for status in report.status if status.name.endswith(": estimate"))
        if any(name.rpartition("/")[0] == own for name in names):
            self._hear_output(report)

    def _advance(self, now: int) -> None:
        """Publish the rows up to now, the truth at each of their stamps and now, and last the clock."""
        if self._steered:
            self._steered.fly_to(now / SECOND)
        rows = range(self._row, int(self._arrivals.searchsorted(now, side="right")))
        times = sorted({*self._times[rows.start : rows.stop].tolist(), now})
        states = self._run.truth(np.minimum(np.array(times) / SECOND, self._duration))
        for elapsed, attitude, rate in zip(times, *states, strict=True):
            self._truth.publish(self._odometry(self._origin + elapsed, attitude, rate))
        for topic, message in self._messages(rows):
            self._outlets[topic].publish(message)
        self._now, self._row = now, rows.stop
        self._publish_clock()

    def _publish_clock(self) -> None:
        tick = Clock()
        tick.clock.sec, tick.clock.nanosec = divmod(self._origin + self._now, SECOND)
        self._ticks.publish(tick)

    def _messages(self, rows: range) -> list[tuple[str, Any]]:
        """Rows that share a stamp and a topic, as an IMU's rate and gravity may, share a message."""
        messages: dict[tuple[str, int], Any] = {}
        for row in rows:
            stamp = self._origin + int(self._times[row])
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
