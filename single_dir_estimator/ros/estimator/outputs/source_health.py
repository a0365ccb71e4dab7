"""How one source is doing: a sensor, the gyro, the torque or an actuator."""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from ....estimation.ordering.counts import NO_FAULTS, Counts
from ....io.ros_messages.inputs import Input, type_mismatch
from ....io.ros_messages.messages import SECOND
from ..inputs.subscriptions import Subscriptions
from ..stamped_estimator import StampedEstimator, Traffic

RECENT = 5.0  # s of wall time for which a fault stays a problem

_FAULTS = ("rejected", "late", "invalid", "repeated", "unpaired")


class SourceHealth:
    """Notices what has changed for one source since the last report."""

    def __init__(
        self, inputs: list[Input], parameters: Mapping[str, Any], subscriptions: Subscriptions
    ) -> None:
        """`inputs` are the source's own and then, if it has one, that of its references."""
        self._inputs, self._subscriptions = inputs, subscriptions
        self._source = inputs[0].source
        self._topics = [subscriptions.full_names()[each.topic] for each in inputs]
        self.configure(parameters)
        self._cause, self._faulted = "", -math.inf
        self._faults = [0, 0]
        self._accepted = self._oldest_waiting = 0
        self._excused = 0  # the clock when it last had nothing to measure

    def configure(self, parameters: Mapping[str, Any]) -> None:
        self.timeout: float = parameters.get(f"{self._inputs[0].section}.timeout", math.inf)
        self.is_enabled: bool = parameters.get(f"{self._inputs[0].section}.enabled", True)

    def excuse(self, now: int) -> None:
        """Its silence up to now is no fault."""
        self._excused = now

    def report(self, stamped: StampedEstimator, counts: Counts, now: int) -> tuple[list[str], dict[str, Any]]:
        """Return the problems, and the values."""
        traffic = stamped.traffic[self._source]
        totals = self._add_up(asdict(counts), asdict(stamped.decoder.dropped[self._source]))
        idle, self._accepted = totals["accepted"] == self._accepted, totals["accepted"]
        problems = [*(self._type_problems() if idle else ()), *self._time_problems(traffic, now)]
        if (pairing := stamped.decoder.pairings.get(self._source)) and self._is_stuck(pairing.waiting):
            problems.append(f"{len(pairing.waiting)} directions wait for a reference on {self._topics[1]}")
        if time.monotonic() - self._faulted < RECENT:
            problems.append(f"{sum(totals[kind] for kind in _FAULTS)} unused so far; the last: {self._cause}")
        stamps = traffic.stamps
        span = (max(stamps) - min(stamps)) / SECOND if stamps else 0.0
        return problems * self.is_enabled, {
            "topic": self._topics[0],
            "rate": (len(stamps) - 1) / span if span else 0.0,
            "age": (now - max(stamps)) / SECOND if stamps else math.inf,
            **totals,
            "last_fault": self._cause,
        }

    def _type_problems(self) -> Iterator[str]:
        """DDS says nothing when a publisher and a subscription differ in type."""
        for wanted, topic in zip(self._inputs, self._topics, strict=True):
            for other in sorted(self._subscriptions.published_types(wanted.topic) - {wanted.message_type}):
                yield type_mismatch(wanted, topic, other)

    def _time_problems(self, traffic: Traffic, now: int) -> Iterator[str]:
        topic, silence, offset = self._topics[0], (now - traffic.heard) / SECOND, traffic.offset / SECOND
        if min(silence, (now - self._excused) / SECOND) > self.timeout:
            yield f"nothing on {topic} for {silence:.1f} s"
        elif silence <= self.timeout < abs(offset):
            side = "ahead of" if offset > 0.0 else "behind"
            yield (
                f"stamps on {topic} are {abs(offset):.1f} s {side} the node's clock: check use_sim_time, and "
                "the driver's clock"
            )

    def _add_up(self, *tallies: Mapping[str, Any]) -> dict[str, int]:
        """Sum the Estimator's and the decoder's counts, and note the cause of any new fault."""
        for place, tally in enumerate(tallies):
            faults = sum(tally.get(kind, 0) for kind in _FAULTS)
            if faults > self._faults[place] and not tally["last_fault"].startswith(NO_FAULTS):
                self._cause, self._faulted = tally["last_fault"], time.monotonic()
            self._faults[place] = faults
        return {kind: sum(tally.get(kind, 0) for tally in tallies) for kind in ("accepted", *_FAULTS)}

    def _is_stuck(self, waiting: Mapping[int, Any]) -> bool:
        """Whether the direction that has waited longest for its reference did so at the last report too."""
        before, self._oldest_waiting = self._oldest_waiting, next(iter(waiting), 0)
        return self._oldest_waiting == before != 0
