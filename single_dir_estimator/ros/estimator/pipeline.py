"""All that the estimator node holds from configure to cleanup."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from rclpy.lifecycle import LifecycleNode
from rclpy.qos import DurabilityPolicy, QoSProfile

from ...errors import InputError
from ...estimation.estimator import Estimator
from ...estimation.state.handover import commands_of, state_of
from ...io.ros_messages.frames import TF_STATIC
from ...io.ros_messages.messages import SECOND, Vector, seconds_since
from ...parameters import Parameters
from ..clocks import steady_timer
from ..process import run_aside
from ..topics import tf_message_class
from .inputs.mounts import Mounts
from .inputs.subscriptions import Arrival, Subscriptions, subscribe
from .inputs.thread import InputThread
from .keeping import Inheritance, StateFile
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

    def __init__(self, node: LifecycleNode, parameters: Parameters, inheritance: Inheritance) -> None:
        self._node, self.parameters, self._inheritance = node, parameters, inheritance
        self._simulated = bool(node.get_parameter("use_sim_time").value)
        clock = node.get_clock()
        self._read_clock = (lambda: clock.now().nanoseconds) if self._simulated else time.time_ns
        self._lag, self._gap = (round(parameters[key] * SECOND) for key in ("max_lag", "acquisition.max_gap"))
        self._now = 0  # the clock at the last poll
        self._has_clock = False
        self._stamped: StampedEstimator | None = None
        self._mounts = Mounts(parameters)
        self._standby: Standby | None = None
        self._markers: Markers | None = None
        self._file: StateFile | None = None
        self._saved = 0  # the newest stamp in the last state that was saved
        self._standby_is_behind = False
        self._on_measurement = False
        self._publishing = threading.Lock()
        self._timers, self._saving = ExitStack(), ExitStack()
        self._resources = ExitStack()
        with ExitStack() as on_failure:
            resources = on_failure.enter_context(self._resources)
            resources.enter_context(self._saving)
            self._subscriptions = Subscriptions(node, parameters, resources)
            self._transforms = _static_transforms(node, resources) if parameters["mounts_from_tf"] else None
            self._publishers = Publishers(node, parameters, self._subscriptions.full_names(), resources)
            self._keep_saving(self._open(parameters))
            self._set_standby()
            if self._file and inheritance.state is None and not inheritance.is_new_guess:
                inheritance.state, inheritance.file = self._file.read(), self._file.path
                inheritance.is_guess_spent |= inheritance.state is not None
            run_aside(lambda: Estimator(parameters).warm_up(), self._subscriptions.collect)
            self._diagnostics = Diagnostics(node, parameters, self._subscriptions, resources)
            self._thread = InputThread(node, [*self._subscriptions.by_topic.values()], self._poll)
            resources.callback(self._thread.stop)
            on_failure.pop_all()

    # On the executor's thread.

    def start(self) -> None:
        node, rate = self._node, self.parameters["publish_rate"]
        self._timer_wait = _timer_wait(self.parameters)
        timers = [steady_timer(node, 1.0 / self.parameters["diagnostics_rate"], self._ask_for_report)]
        if self.parameters["publish_markers"]:
            timers.append(steady_timer(node, _MARKER_PERIOD, lambda: self._thread.post(self._draw)))
        if rate > 0.0:
            timers.append(node.create_timer(1.0 / rate, self._ask_for_prediction))
        for timer in timers:
            self._timers.callback(node.destroy_timer, timer)
        self._on_measurement = self.parameters["publish_on_measurement"]

    def stop(self) -> None:
        self._on_measurement = False
        self._timers.close()

    def close(self) -> Inheritance:
        """Save the state, and return what a later pipeline may go on from."""
        self.stop()
        self._thread.stop()
        left = self._inheritance
        stamped = self._stamped
        if (
            stamped
            and not stamped.awaits_mounts
            and (left.is_guess_spent or any(each.last for each in stamped.traffic.values()))
        ):
            left = Inheritance(
                left.logger, self._save(), held=commands_of(stamped.estimator), is_guess_spent=True
            )
        self._resources.close()
        return left

    def update(self, parameters: Parameters) -> None:
        """Go on with parameters that need no new start, or raise InputError. It must be stopped meanwhile."""
        Estimator(parameters)  # The orbit is loaded here, and not on the input thread.
        self._publishers.open(parameters)
        file = self._open(parameters)
        self._thread.ask(partial(self._update, parameters))
        self._keep_saving(file)

    def reset(self, how: Callable[[Estimator], None] = Estimator.reset) -> None:
        self._thread.ask(partial(self._reset, how))

    def set_attitude(self, stamp: int, attitude: Vector, bound: float) -> None:
        """Start from a guess at a stamp, or for zero at the present."""
        self._thread.ask(partial(self._set_attitude, stamp, attitude, bound))

    def _open(self, parameters: Parameters) -> StateFile | None:
        """Open the markers if they are wanted, and return the state's file."""
        if parameters["publish_markers"] and self._markers is None:
            self._markers = Markers(self._node, self._resources)
        return parameters["state_file"] and StateFile(parameters["state_file"], self._node.get_logger())

    def _keep_saving(self, file: StateFile | None) -> None:
        old, self._file, self._saved = self._saving.pop_all(), file, 0
        old.close()
        if file:
            self._saving.callback(file.close)
            timer = self._node.create_timer(
                self.parameters["state_period"], lambda: self._thread.post(self._save_news)
            )
            self._saving.callback(self._node.destroy_timer, timer)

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
            stamped = self._stamped = StampedEstimator(self._mounts, now, self._inheritance)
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
        # A state that was too late for a clock which had not been set may be of use now.
        unused = self._inheritance if jump > 0 and self._inheritance.state and not old.awaits_mounts else None
        new = StampedEstimator(self._mounts, now, unused) if rerun or abs(jump) > self._gap else old
        arrivals = [*old.misfits(), *arrivals]
        if old.newest and not rerun and not (unused and unused.state is None):
            new.reset(now, new_epoch=True)
        self._stamped, new.stood_in = new, 0
        for each in arrivals:
            each.is_done = abs(each.stamp - now) >= abs(each.stamp - self._now)
            if self._standby:
                self._standby.note(each)
        return new, [each for each in arrivals if not each.is_done]

    def _set_standby(self) -> None:
        if not self.parameters["publish_rate"]:
            self._standby = None
        elif self._standby is None:
            self._standby = Standby(self.parameters)
        self._subscriptions.on_arrival = self._standby.note if self._standby else None
        self._forget_standby()

    def _update(self, parameters: Parameters) -> None:
        """Only the changes are passed on, since the Estimator may also have mounts from /tf_static."""
        old, new = self.parameters.given, parameters.given
        changes = {name: new.get(name) for name in old | new if old.get(name) != new.get(name)}
        if self._stamped:
            self._stamped.estimator.update(changes)
        self.parameters, self._mounts.parameters = parameters, self._mounts.parameters.updated(changes)
        self._diagnostics.configure(parameters)
        self._publishers.configure(parameters)
        self._set_standby()

    def _reset(self, how: Callable[[Estimator], None]) -> None:
        if self._stamped:
            self._stamped.reset(self._now, how=how)
            self._forget_standby()
        self._inheritance.state = None
        self._save()

    def _set_attitude(self, stamp: int, attitude: Vector, bound: float) -> None:
        if not (stamped := self._stamped) or not self._has_clock:
            raise InputError("there is no clock yet")
        present = stamped.present(self._now)
        if stamp > present + stamped.clock.margin:
            raise InputError(
                f"the stamp is {(stamp - present) / SECOND:.4g} s in the future: give zero for now"
            )
        time = seconds_since(stamped.origin, stamp or present)
        self._reset(lambda estimator: estimator.set_attitude(time, attitude, bound))

    def _save_news(self) -> None:
        if self._stamped and not self._stamped.awaits_mounts and self._stamped.newest not in (0, self._saved):
            self._save()

    def _save(self) -> bytes | None:
        """Return the state. If there is none, an older one must not stay in the file."""
        state = None
        if self._stamped:
            self._saved = self._stamped.newest
            with suppress(InputError):
                state = state_of(self._stamped.estimator)
        if self._file:
            self._file.write(state)
        return state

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
