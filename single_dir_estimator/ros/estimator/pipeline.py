"""All that the estimator node holds from configure to cleanup."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

from rclpy.lifecycle import LifecycleNode
from rclpy.qos import DurabilityPolicy, QoSProfile

from ...estimation.estimator import Estimator
from ...io.ros_messages.frames import TF_STATIC
from ...io.ros_messages.messages import SECOND
from ...parameters import Parameters
from ..clocks import steady_timer
from ..process import run_aside
from ..topics import tf_message_class
from .inputs.mounts import Mounts
from .inputs.subscriptions import Arrival, Subscriptions, subscribe
from .inputs.thread import InputThread
from .outputs.diagnostics import Diagnostics
from .outputs.markers import Markers
from .outputs.publishers import Publishers
from .stamped_estimator import Output, StampedEstimator
from .standby import Standby

_MARKER_PERIOD = 0.1  # s
_TIMER_WAIT = 0.05  # s
_SLOW = 1.0  # s: a step that takes longer is reported while it runs


class Pipeline:
    """Fuses for as long as it is open, so that no rate or torque is missed. Publishes only while started.

    Only the input thread touches the Estimator. Timers and services come on the executor's thread, and post
    their work to it. While it is in a slow step, the executor's thread publishes from the standby.
    """

    def __init__(self, node: LifecycleNode, parameters: Parameters) -> None:
        self._node, self._parameters = node, parameters
        self._simulated = bool(node.get_parameter("use_sim_time").value)
        clock = node.get_clock()
        self._read_clock = (lambda: clock.now().nanoseconds) if self._simulated else time.time_ns
        self._lag, self._gap = (round(parameters[key] * SECOND) for key in ("max_lag", "acquisition.max_gap"))
        self._timer_wait = _timer_wait(parameters)
        self._now = 0  # the clock at the last poll
        self._has_clock = False
        self._stamped: StampedEstimator | None = None
        self._mounts = Mounts(parameters)
        self._standby = Standby(parameters) if parameters["publish_rate"] else None
        self._standby_is_behind = False
        self._on_measurement = False
        self._publishing = threading.Lock()
        self._timers = ExitStack()
        with ExitStack() as resources:
            self._subscriptions = Subscriptions(node, parameters, resources)
            self._subscriptions.on_arrival = self._standby.note if self._standby else None
            self._transforms = _static_transforms(node, resources) if parameters["mounts_from_tf"] else None
            self._publishers = Publishers(node, parameters, self._subscriptions.full_names(), resources)
            self._markers = Markers(node, resources) if parameters["publish_markers"] else None
            run_aside(lambda: Estimator(parameters).warm_up(), self._subscriptions.collect)
            self._diagnostics = Diagnostics(node, parameters, self._subscriptions, resources)
            self._thread = InputThread(node, [*self._subscriptions.by_topic.values()], self._poll)
            resources.callback(self._thread.stop)
            self._resources = resources.pop_all()

    # On the executor's thread.

    def start(self) -> None:
        node, rate = self._node, self._parameters["publish_rate"]
        timers = [steady_timer(node, 1.0 / self._parameters["diagnostics_rate"], self._ask_for_report)]
        if self._markers:
            timers.append(steady_timer(node, _MARKER_PERIOD, lambda: self._thread.post(self._draw)))
        if rate > 0.0:
            timers.append(node.create_timer(1.0 / rate, self._ask_for_prediction))
        for timer in timers:
            self._timers.callback(node.destroy_timer, timer)
        self._on_measurement = self._parameters["publish_on_measurement"]

    def stop(self) -> None:
        self._on_measurement = False
        self._timers.close()

    def close(self) -> None:
        self.stop()
        self._resources.close()

    def reset(self) -> None:
        self._thread.call(self._reset)

    def _ask_for_prediction(self) -> None:
        if self._thread.call(self._publish_prediction, self._timer_wait):
            return
        stamped, now = self._stamped, self._read_clock()
        self._subscriptions.collect()
        if stamped and self._standby and not self._has_jumped(now):
            stamped.stood_in = now
            self._publish(stamped, self._standby.predict(now))

    def _ask_for_report(self) -> None:
        self._thread.post(self._report)
        if (busy := self._thread.busy_for()) > max(_SLOW, self._timer_wait):
            self._diagnostics.publish_busy(busy, self._read_clock())

    # On either thread.

    def _publish(self, stamped: StampedEstimator, output: Output | None) -> None:
        with self._publishing:
            if output and output.stamp > stamped.published and stamped is self._stamped:
                stamped.published = output.stamp
                self._publishers.publish(output, stamped)

    def _has_jumped(self, now: int) -> bool:
        return not -self._lag <= now - self._now <= self._gap

    # On the input thread.

    def _poll(self) -> None:
        """Take in what has arrived. While there is no clock, the messages wait."""
        self._subscriptions.collect()
        if (now := self._read_clock()) <= 0:
            self._has_clock = False
            return
        if self._transforms:
            self._mounts.add_transforms(self._transforms())
        stamped, arrivals = self._stamped, self._subscriptions.pop_all()
        if stamped is None:
            stamped = self._stamped = StampedEstimator(self._mounts, now)
            self._standby_is_behind = True
        elif self._has_jumped(now):
            stamped, arrivals = self._follow_jump(stamped, arrivals, now)
        self._now, self._has_clock = now, True
        self._standby_is_behind |= bool(arrivals)
        for stamp, estimate in stamped.take(arrivals, now):
            if self._on_measurement:
                self._publish(stamped, stamped.output_after(stamp, estimate, now))
            self._renew_standby(stamped)
            self._standby_is_behind = True
        self._renew_standby(stamped)
        stamped.estimator.prepare()

    def _renew_standby(self, stamped: StampedEstimator) -> None:
        if self._standby and self._standby_is_behind and self._standby.is_due():
            self._standby.renew(stamped)
            self._standby_is_behind = False

    def _forget_standby(self) -> None:
        if self._standby:
            self._standby.forget()
            self._standby_is_behind = True

    def _follow_jump(
        self, old: StampedEstimator, arrivals: list[Arrival], now: int
    ) -> tuple[StampedEstimator, list[Arrival]]:
        """Start again, with the messages that belong to the new time. Some may have outrun the clock."""
        jump = now - self._now
        self._diagnostics.note_jump(jump)
        self._forget_standby()
        rerun = jump < 0 and self._simulated  # A bag or a simulation starts over, and initial.* holds again.
        # A new one takes a new time origin, which keeps the stamps' nanoseconds.
        new = StampedEstimator(self._mounts, now) if rerun or abs(jump) > self._gap else old
        arrivals = [*old.misfits(), *arrivals]
        if old.newest and not rerun:
            new.reset(now, new_epoch=True)
        self._stamped, new.stood_in = new, 0
        for each in arrivals:
            each.is_done = abs(each.stamp - now) >= abs(each.stamp - self._now)
            if self._standby:
                self._standby.note(each)
        return new, [each for each in arrivals if not each.is_done]

    def _reset(self) -> None:
        if self._stamped:
            self._forget_standby()
            self._stamped.reset(self._now)

    def _publish_prediction(self) -> None:
        if self._stamped and self._has_clock:
            self._publish(self._stamped, self._stamped.output_at(self._now))

    def _draw(self) -> None:
        if self._markers and self._stamped and self._publishers.last:
            self._markers.publish(self._publishers.last, self._stamped)

    def _report(self) -> None:
        if self._stamped and self._has_clock:
            self._diagnostics.publish(self._stamped, self._now)
        else:
            self._diagnostics.publish_without_clock()


def _timer_wait(parameters: Parameters) -> float:
    """The simulator paces its clock by the outputs, so under a scenario the timer had better wait."""
    if parameters["max_timer_wait"] is not None:
        return parameters["max_timer_wait"]
    return math.inf if any(name.startswith("simulation.") for name in parameters) else _TIMER_WAIT


def _static_transforms(node: LifecycleNode, resources: ExitStack) -> Callable[[], Iterator[Any]]:
    """Subscribe as tf2 does, and return a function that yields the messages which have come since."""
    kind = tf_message_class("mounts_from_tf")
    qos = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    take = subscribe(node, kind, TF_STATIC, qos, resources).handle.take_message
    return lambda: (message for message, _ in iter(lambda: take(kind, False), None))
