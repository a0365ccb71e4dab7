"""All that the estimator node holds from configure to cleanup."""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack

from rclpy.lifecycle import LifecycleNode

from ...estimation.estimator import Estimator
from ...io.ros_messages.messages import SECOND
from ...parameters import Parameters
from ..clocks import steady_timer
from ..process import run_aside
from .inputs.sensor_clock import Arrival
from .inputs.subscriptions import Subscriptions
from .inputs.thread import InputThread
from .outputs.diagnostics import Diagnostics
from .outputs.markers import Markers
from .outputs.publishers import Publishers
from .stamped_estimator import StampedEstimator

_MARKER_PERIOD = 0.1  # s


class Pipeline:
    """Fuses for as long as it is open, so that no rate or torque is missed. Publishes only while started.

    Inputs come on the input thread, and timers and services on the executor's. One lock parts them.
    """

    def __init__(self, node: LifecycleNode, parameters: Parameters) -> None:
        self._node, self._parameters = node, parameters
        self._simulated = bool(node.get_parameter("use_sim_time").value)
        clock = node.get_clock()
        self._read_clock = (lambda: clock.now().nanoseconds) if self._simulated else time.time_ns
        self._lag, self._gap = (round(parameters[key] * SECOND) for key in ("max_lag", "acquisition.max_gap"))
        self._now = 0
        self._stamped: StampedEstimator | None = None
        self._on_measurement = False
        self._lock = threading.Lock()
        self._timers = ExitStack()
        with ExitStack() as resources:
            self._subscriptions = Subscriptions(node, parameters, resources)
            self._publishers = Publishers(node, parameters, resources)
            self._markers = Markers(node, parameters, resources) if parameters["publish_markers"] else None
            run_aside(lambda: Estimator(parameters).warm_up(), self._subscriptions.collect)
            self._diagnostics = Diagnostics(node, parameters, self._subscriptions, resources)
            thread = InputThread(node, [*self._subscriptions.by_topic.values()], self._locked(self._poll))
            resources.callback(thread.stop)
            self._resources = resources.pop_all()

    def start(self) -> None:
        node, rate = self._node, self._parameters["publish_rate"]
        timers = [steady_timer(node, 1.0 / self._parameters["diagnostics_rate"], self._locked(self._report))]
        if self._markers:
            timers.append(steady_timer(node, _MARKER_PERIOD, self._locked(self._draw)))
        if rate > 0.0:
            timers.append(node.create_timer(1.0 / rate, self._locked(self._publish_prediction)))
        for timer in timers:
            self._timers.callback(node.destroy_timer, timer)
        self._on_measurement = self._parameters["publish_on_measurement"]

    def stop(self) -> None:
        with self._lock:
            self._on_measurement = False
        self._timers.close()

    def close(self) -> None:
        self.stop()
        self._resources.close()

    def reset(self) -> None:
        with self._lock:
            if stamped := self._poll():
                stamped.reset(self._now)

    def _locked(self, work: Callable[[], object]) -> Callable[[], None]:
        def run() -> None:
            with self._lock:
                work()

        return run

    def _poll(self) -> StampedEstimator | None:
        """Take in what has arrived. None while there is no clock, and the messages wait."""
        self._subscriptions.collect()
        now = self._read_clock()
        if now <= 0:
            return None
        stamped, arrivals = self._stamped, self._subscriptions.pop_all()
        if stamped is None:
            stamped = self._stamped = StampedEstimator(self._parameters, now)
        elif not -self._lag <= now - self._now <= self._gap:
            stamped, arrivals = self._follow_jump(stamped, arrivals, now)
        self._now = now
        for stamp, estimate in stamped.take(arrivals, now):
            if self._on_measurement and (output := stamped.output_after(stamp, estimate)):
                self._publishers.publish(output)
        return stamped

    def _follow_jump(
        self, old: StampedEstimator, arrivals: list[Arrival], now: int
    ) -> tuple[StampedEstimator, list[Arrival]]:
        """Start again, with the messages that belong to the new time. Some may have outrun the clock."""
        jump = now - self._now
        self._diagnostics.note_jump(jump)
        rerun = jump < 0 and self._simulated  # A bag or a simulation starts over, and initial.* holds again.
        # A new StampedEstimator takes a new time origin, which keeps the stamps' nanoseconds.
        new = StampedEstimator(self._parameters, now) if rerun or abs(jump) > self._gap else old
        arrivals = [*old.misfits(), *arrivals]
        if old.newest and not rerun:
            new.reset(now, new_epoch=True)
        self._stamped = new
        return new, [each for each in arrivals if abs(each.stamp - now) < abs(each.stamp - self._now)]

    def _publish_prediction(self) -> None:
        if (stamped := self._poll()) and (output := stamped.output_at(self._now)):
            self._publishers.publish(output)

    def _draw(self) -> None:
        if self._markers and self._stamped and self._publishers.last:
            self._markers.publish(self._publishers.last, self._stamped.traffic)

    def _report(self) -> None:
        stamped = self._poll()
        self._diagnostics.publish(stamped, self._now if stamped else 0)
