"""The node's health, on /diagnostics and in the log."""

import math
import time
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.lifecycle import LifecycleNode

from ....estimation.estimate import Status
from ....estimation.ordering.counts import Counts
from ....io.ros_messages.messages import SECOND, set_header
from ...topics import advertise
from ..inputs.subscriptions import CAPACITY, Subscriptions
from ..stamped_estimator import StampedEstimator, Traffic

THROTTLE = 5.0  # s: a fault stays a warning this long, and each subject is logged at most this often

_FAULTS = ("rejected", "late", "invalid", "repeated", "unpaired")
_OK, _WARN, _ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Diagnostics:
    """One status for the estimate, and one for each source."""

    def __init__(
        self,
        node: LifecycleNode,
        parameters: Mapping[str, Any],
        subscriptions: Subscriptions,
        resources: ExitStack,
    ) -> None:
        self._parameters, self._subscriptions, self._logger = parameters, subscriptions, node.get_logger()
        self._name = f"{node.get_namespace().rstrip('/')}/{node.get_name()}"
        self._topics = subscriptions.full_names()
        self._publisher = advertise(node, DiagnosticArray, "/diagnostics", resources, depth=10)
        self._watches: dict[str, _Watch] = {}
        self._logged: dict[str, float] = {}
        self._announced: Status | None = None
        self._jumps = 0

    def note_jump(self, jump: int) -> None:
        self._jumps += 1
        self._watches.clear()
        self._log("clock", f"it jumped by {jump / SECOND:+.6g} s, so the estimator starts again")

    def publish(self, stamped: StampedEstimator | None, now: int) -> None:
        if stamped is None:
            text = "waiting for /clock, since use_sim_time is true"
            self._log("estimate", text)
            statuses = [self._status("estimate", _WARN, text, {"status": "waiting"})]
        else:
            counts = stamped.estimator.counts
            statuses = [self._estimate(stamped, now)]
            statuses += [self._source(source, stamped, counts[source], now) for source in stamped.traffic]
        message = DiagnosticArray(status=statuses)
        set_header(message, now, "")
        self._publisher.publish(message)

    def _estimate(self, stamped: StampedEstimator, now: int) -> DiagnosticStatus:
        values: dict[str, Any] = {
            "status": "waiting",
            "clock_jumps": self._jumps,
            "overflow": self._subscriptions.overflow,
        }
        if self._subscriptions.overflow and "inbox" not in self._logged:
            self._log("inbox", f"over {CAPACITY} messages waited for the start, and the oldest were dropped")
        if (estimate := stamped.predict(now)) is None:
            return self._status("estimate", _WARN, "waiting for the first input, or for initial.time", values)
        values |= {
            "status": estimate.status,
            "attitude_bound": estimate.attitude_bound,
            "rate_bound": estimate.rate_bound,
        }
        level = {Status.ACQUIRING: _WARN, Status.LOST: _ERROR}.get(estimate.status, _OK)
        text = f"{estimate.status}, within {math.degrees(estimate.attitude_bound):.3g} deg"
        if estimate.status is not self._announced:
            self._announced = estimate.status
            self._logger.info(text)
        return self._status("estimate", level, text, values)

    def _source(self, source: str, stamped: StampedEstimator, counts: Counts, now: int) -> DiagnosticStatus:
        key = f"sensor.{source}" if source in self._parameters["sensors"] else source
        topic, traffic = self._topics[self._parameters[f"{key}.topic"]], stamped.traffic[source]
        watch = self._watches.setdefault(source, _Watch())
        totals = watch.add_up(asdict(counts), asdict(stamped.decoder.dropped[source]))
        problems = _time_problems(topic, traffic, now, self._parameters.get(f"{key}.timeout", math.inf))
        if (pairing := stamped.decoder.pairings.get(source)) and watch.is_stuck(
            next(iter(pairing.waiting), 0)
        ):
            reference_topic = self._topics[self._parameters[f"{key}.reference_topic"]]
            problems.append(f"{len(pairing.waiting)} directions wait for a reference on {reference_topic}")
        if time.monotonic() - watch.faulted < THROTTLE:
            problems.append(f"{sum(totals[kind] for kind in _FAULTS)} unused so far; the last: {watch.cause}")
        if problems:
            self._log(source, "; ".join(problems))
        stamps = traffic.stamps
        span = (max(stamps) - min(stamps)) / SECOND if stamps else 0.0
        values = {
            "topic": topic,
            "rate": (len(stamps) - 1) / span if span else 0.0,
            "age": (now - max(stamps)) / SECOND if stamps else math.inf,
            **totals,
            "last_fault": watch.cause,
        }
        return self._status(source, _WARN if problems else _OK, "; ".join(problems) or "fine", values)

    def _status(self, subject: str, level: bytes, text: str, values: Mapping[str, Any]) -> DiagnosticStatus:
        return DiagnosticStatus(
            level=level,
            name=f"{self._name.lstrip('/')}: {subject}",
            message=text,
            hardware_id=self._parameters["body_frame"],
            values=[
                KeyValue(key=key, value=f"{value:.6g}" if isinstance(value, float) else str(value))
                for key, value in values.items()
            ],
        )

    def _log(self, subject: str, text: str) -> None:
        """rclpy throttles by line of code, which would let one sensor's faults hide another's."""
        if time.monotonic() - self._logged.get(subject, -math.inf) >= THROTTLE:
            self._logged[subject] = time.monotonic()
            self._logger.warning(f"{subject}: {text}")


def _time_problems(topic: str, traffic: Traffic, now: int, timeout: float) -> list[str]:
    silence, offset = (now - traffic.heard) / SECOND, traffic.offset / SECOND
    if silence > timeout:
        return [f"nothing on {topic} for {silence:.1f} s"]
    if abs(offset) > timeout:
        side = "ahead of" if offset > 0.0 else "behind"
        return [f"stamps on {topic} are {abs(offset):.1f} s {side} the node's clock: check use_sim_time"]
    return []


class _Watch:
    """Notices what has changed for one source since the last report."""

    def __init__(self) -> None:
        self.cause, self.faulted = "", -math.inf
        self._faults = [0, 0]
        self._oldest_waiting = 0

    def add_up(self, *tallies: Mapping[str, Any]) -> dict[str, int]:
        """Sum the Estimator's and the decoder's counts, and note the cause of any new fault."""
        for place, tally in enumerate(tallies):
            faults = sum(tally.get(kind, 0) for kind in _FAULTS)
            if faults > self._faults[place]:
                self.cause, self.faulted = tally["last_fault"], time.monotonic()
            self._faults[place] = faults
        return {kind: sum(tally.get(kind, 0) for tally in tallies) for kind in ("accepted", *_FAULTS)}

    def is_stuck(self, oldest_waiting: int) -> bool:
        """Whether the direction with this stamp was waiting for its reference at the last report too."""
        before, self._oldest_waiting = self._oldest_waiting, oldest_waiting
        return oldest_waiting == before != 0
