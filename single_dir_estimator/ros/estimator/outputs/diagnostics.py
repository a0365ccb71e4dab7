"""The node's health, on /diagnostics and in the log."""

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from itertools import groupby
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.lifecycle import LifecycleNode

from ....environment import sun
from ....environment.orbit import orbit_of
from ....estimation.estimate import Estimate, Status
from ....estimation.estimator import health_of
from ....estimation.ordering.screen import LEFT_OUT
from ....io.ros_messages.inputs import each_input
from ....io.ros_messages.messages import SECOND, seconds_since, set_header
from ....parameters import Parameters
from ....parameters.clock import utc_origin
from ...topics import advertise
from ..inputs.subscriptions import CAPACITY, Subscriptions
from ..stamped_estimator import StampedEstimator
from .source_health import SourceHealth

_LOG_PERIOD = 5.0  # s: each subject is logged at most this often
_LONGEST_UNUSED = 1.0  # s for which every measurement may be dropped before the estimate is stale
_PENUMBRA = 100e3  # m beyond the shadow, within which the Earth and its air may hide the sun
_OK, _WARN, _ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Diagnostics:
    """One status for the estimate, one for each source, and one for the calibration if there is any."""

    def __init__(
        self, node: LifecycleNode, parameters: Parameters, subscriptions: Subscriptions, resources: ExitStack
    ) -> None:
        self._parameters, self._subscriptions, self._logger = parameters, subscriptions, node.get_logger()
        self._name = f"{node.get_namespace()}/{node.get_name()}".lstrip("/")
        self._publisher = advertise(node, DiagnosticArray, "/diagnostics", resources, depth=10)
        self._sources = self._new_sources()
        self._logged: dict[str, float] = {}
        self._announced: Status | None = None
        self._jumps = 0

    def configure(self, parameters: Parameters) -> None:
        self._parameters = parameters
        for health in self._sources.values():
            health.configure(parameters)

    def note_jump(self, jump: int) -> None:
        self._jumps += 1
        self._sources = self._new_sources()
        self._log("clock", f"it jumped by {jump / SECOND:+.6g} s, so the estimator starts again")

    def publish_without_clock(self) -> None:
        text = "waiting for /clock, since use_sim_time is true"
        self._log("estimate", text)
        self._send([self._status("estimate", _WARN, text, {"status": "waiting"})], 0)

    def publish_busy(self, duration: float, now: int) -> None:
        """This alone may be called while another thread works on the Estimator."""
        text = f"busy for {duration:.1f} s, with a search or a backlog; the newest directions wait"
        self._send([self._status("estimate", _WARN, text, {"status": "busy"})], now)

    def publish(self, stamped: StampedEstimator, now: int) -> None:
        statuses, counts = [self._estimate(stamped, now)], stamped.estimator.counts
        for source in self._in_shadow(stamped, now):
            self._sources[source].excuse(now)
        for source, health in self._sources.items():
            problems, values = health.report(stamped, counts[source], now)
            if text := "; ".join(problems):
                self._log(source, text)
            well = "fine" if health.is_enabled else "switched off"
            statuses.append(self._status(source, _WARN if text else _OK, text or well, values))
        if calibration := stamped.estimator.calibration:
            in_full = {name: repr(value) for name, value in calibration.items()}
            statuses.append(self._status("calibration", _OK, "values and their bounds", in_full))
        self._send(statuses, now)

    def _new_sources(self) -> dict[str, SourceHealth]:
        by_source = groupby(each_input(self._parameters), lambda each: each.source)
        return {name: SourceHealth([*own], self._parameters, self._subscriptions) for name, own in by_source}

    def _estimate(self, stamped: StampedEstimator, now: int) -> DiagnosticStatus:
        output, health = stamped.predict(stamped.present(now)), health_of(stamped.estimator, may_wait=False)
        values: dict[str, Any] = {
            "status": "waiting",
            "lost": health.lost,
            "restarts": health.restarts,
            "clock_jumps": self._jumps,
            "clock_offset": stamped.clock.offset / SECOND,
            "overflow": self._subscriptions.overflow,
        }
        if self._subscriptions.overflow and "overflow" not in self._logged:
            self._log("overflow", f"over {CAPACITY} messages waited, and the oldest were dropped")
        # A source's own status names the samples that are left out, for as long as that lasts.
        causes = [
            *self._orbit_problems(stamped, now),
            *(c for c in health.causes if not c.startswith(LEFT_OUT)),
        ]
        if output is None:
            level, text = _WARN, "waiting for the first input, or for initial.time"
        else:
            level, text = self._describe(output.estimate)
            causes = [*self._staleness(stamped, now), *causes]
            values["status"] = output.estimate.status
            values["estimate_status"] = output.estimate.estimate_status
            values |= _uncertainty(output.estimate)
        if causes:
            self._log("estimate", "; ".join(causes))
            level = max(level, _WARN)
        return self._status("estimate", level, "; ".join([text, *causes]), values)

    def _describe(self, estimate: Estimate) -> tuple[bytes, str]:
        text = f"{estimate.status}, within {math.degrees(estimate.attitude_bound):.3g} deg"
        if estimate.status is not self._announced:
            self._announced = estimate.status
            self._logger.info(text)
        if estimate.status is Status.LOST:
            return _ERROR, text
        is_bounded = estimate.attitude_bound < math.pi or estimate.tilt_bound < math.pi
        return _OK if is_bounded and estimate.status is not Status.ACQUIRING else _WARN, text

    def _staleness(self, stamped: StampedEstimator, now: int) -> Iterator[str]:
        """Why the estimate no longer follows the sensors, if it does not. Ages are by the node's clock."""
        ages = {source: (now - traffic.used) / SECOND for source, traffic in stamped.traffic.items()}
        overdue = [source for source, age in ages.items() if age > self._sources[source].timeout]
        sensors = self._parameters["sensors"]
        if set(overdue) >= set(sensors):
            yield f"stale: no direction has been used for {min(ages[name] for name in sensors):.1f} s"
        elif signals := [source for source in overdue if source not in sensors]:
            yield f"stale: nothing from the {signals[0]} has been used for {ages[signals[0]]:.1f} s"
        elif stamped.unused_since and (span := (now - stamped.unused_since) / SECOND) > _LONGEST_UNUSED:
            yield f"stale: every input has been dropped for {span:.1f} s"

    def _in_shadow(self, stamped: StampedEstimator, now: int) -> list[str]:
        """The sun's sensors, if the Earth hides it."""
        parameters, time = self._parameters, seconds_since(stamped.origin, stamped.present(now))
        if not (orbit := orbit_of(parameters, stamped.origin)) or orbit.faults(time):
            return []
        toward_sun = sun.direction(utc_origin(parameters, stamped.origin) + time)
        is_dark = sun.clearance(orbit.position(time), toward_sun) < _PENUMBRA + orbit.position_error
        return [
            name
            for name in parameters["sensors"]
            if is_dark and parameters[f"sensor.{name}.reference_model"] == "sun"
        ]

    def _orbit_problems(self, stamped: StampedEstimator, now: int) -> Iterator[str]:
        """The Estimator knows of these only at its inputs' stamps, and there may be none yet."""
        orbit = orbit_of(self._parameters, stamped.origin)
        if orbit and (fault := orbit.explain(seconds_since(stamped.origin, stamped.present(now)))):
            yield fault

    def _status(self, subject: str, level: bytes, text: str, values: Mapping[str, Any]) -> DiagnosticStatus:
        name, frame = f"{self._name}: {subject}", self._parameters["body_frame"]
        pairs = [
            KeyValue(key=key, value=f"{value:.6g}" if isinstance(value, float) else str(value))
            for key, value in values.items()
        ]
        return DiagnosticStatus(level=level, name=name, message=text, hardware_id=frame, values=pairs)

    def _send(self, statuses: list[DiagnosticStatus], now: int) -> None:
        message = DiagnosticArray(status=statuses)
        set_header(message, now, "")
        self._publisher.publish(message)

    def _log(self, subject: str, text: str) -> None:
        """rclpy throttles by line of code, which would let one sensor's faults hide another's."""
        if time.monotonic() - self._logged.get(subject, -math.inf) >= _LOG_PERIOD:
            self._logged[subject] = time.monotonic()
            self._logger.warning(f"{subject}: {text}")


def _uncertainty(estimate: Estimate) -> dict[str, float]:
    return {
        "attitude_bound": estimate.attitude_bound,
        "rate_bound": estimate.rate_bound,
        "attitude_sigma": estimate.attitude_sigma,
        **dict(zip(("axis_x", "axis_y", "axis_z"), estimate.axis.tolist(), strict=True)),
        "tilt_bound": estimate.tilt_bound,
    }
