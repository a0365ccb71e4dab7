"""Turns a stream of ROS messages into measurements, for the node and for `replay` alike."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from .inputs import Input, inputs
from .messages import SECOND, Vector, stamp_of
from .pairing import Pairing


class Measurement(NamedTuple):
    stamp: int  # ns
    source: str  # the Estimator's name for it
    vector: Vector
    reference: Vector | None


@dataclass
class Dropped:
    """One source's messages that never reached the Estimator."""

    invalid: int = 0
    repeated: int = 0
    unpaired: int = 0
    last_fault: str = ""

    def count_invalid(self, cause: str) -> None:
        self.invalid += 1
        self.last_fault = cause


class Decoder:
    """Checks what only a message can get wrong, and pairs. The values are the Estimator's to check."""

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        self.topics = inputs(parameters)
        every = [wanted for sharing in self.topics.values() for wanted in sharing]
        self.dropped = {wanted.source: Dropped() for wanted in every}
        limit, lag = parameters["reference_queue"], round(parameters["max_lag"] * SECOND)
        self.pairings = {
            wanted.source: Pairing(limit, lag, partial(self._count_unpaired, wanted))
            for wanted in every
            if wanted.is_reference
        }

    def take(self, topic: str, message: Any) -> list[Measurement]:
        """Return the measurements that a message on one of `topics` completes."""
        stamp = stamp_of(message)
        return [found for wanted in self.topics[topic] if (found := self.read(wanted, stamp, message))]

    def finish(self) -> None:
        """Count the directions that still wait for a reference as unpaired."""
        for pairing in self.pairings.values():
            pairing.finish()

    def read(self, wanted: Input, stamp: int, message: Any) -> Measurement | None:
        """Return the measurement of one input, if the message completes one."""
        try:
            if (values := wanted.read(message)) is None:
                return None
            if stamp <= 0:
                raise ValueError("has a zero stamp; its driver must set header.stamp")
        except ValueError as fault:
            self.dropped[wanted.source].count_invalid(f"a message on '{wanted.topic}' {fault}")
            return None
        if wanted.source in self.pairings:
            return self._pair(wanted, stamp, values)
        return Measurement(stamp, wanted.source, values, None)

    def _pair(self, wanted: Input, stamp: int, values: Vector) -> Measurement | None:
        dropped, pairing = self.dropped[wanted.source], self.pairings[wanted.source]
        if not wanted.is_reference and stamp in pairing.waiting:
            dropped.repeated += 1
            dropped.last_fault = f"a message on '{wanted.topic}' repeats an earlier stamp"
            return None
        pair = (pairing.add_reference if wanted.is_reference else pairing.add_direction)(stamp, values)
        return Measurement(stamp, wanted.source, *pair) if pair else None

    def _count_unpaired(self, reference: Input, stamp: int) -> None:
        dropped = self.dropped[reference.source]
        dropped.unpaired += 1
        dropped.last_fault = (
            f"no reference came on '{reference.topic}' for the direction at {stamp / SECOND:.3f} s; "
            f"publish one with the same stamp, or set sensor.{reference.source}.reference"
        )
