"""The Estimator under a ROS clock: messages in, estimates with rising stamps out."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...errors import InputError
from ...estimation.estimate import Estimate, Status
from ...estimation.estimator import Estimator
from ...io.ros_messages.decoder import Decoder, Measurement
from ...io.ros_messages.messages import SECOND, seconds_since
from ...parameters import Parameters
from .inputs.sensor_clock import Arrival, SensorClock


class Output(NamedTuple):
    stamp: int  # ns
    estimate: Estimate


@dataclass
class Traffic:
    """What came from one source lately. Times are in ns."""

    heard: int  # the node's clock at the last message, or at the start
    offset: int = 0  # that message's stamp less the clock
    stamps: deque[int] = field(default_factory=lambda: deque(maxlen=50))  # of the measurements taken in
    last_direction: tuple[Measurement, Estimate] | None = None


class StampedEstimator:
    """One Estimator, for as long as the clock runs on without a break."""

    def __init__(self, parameters: Parameters, now: int) -> None:
        self._origin = now // SECOND
        self._lag = round(parameters["max_lag"] * SECOND)
        self._sensor_clock = SensorClock(max(SECOND, 2 * self._lag))
        self.estimator = Estimator(parameters, time_origin=self._origin)
        self.decoder = Decoder(parameters)
        self.traffic = {source: Traffic(now) for source in self.decoder.dropped}
        self._stragglers: deque[Arrival] = deque(maxlen=1000)  # the latest run of late messages
        self._sensors = parameters["sensors"]
        self.newest = 0  # stamp taken in
        self._published = 0

    def take(self, arrivals: list[Arrival], now: int) -> Iterator[tuple[int, Estimate | None]]:
        """Feed the Estimator. Yield each used message's stamp, and the estimate if it brought a direction."""
        passed, refused = self._sensor_clock.sort(arrivals, now)
        for arrival in refused:
            for wanted in self.decoder.topics[arrival.topic]:
                lead = (arrival.stamp - now) / SECOND
                self._count_invalid(
                    wanted.source, f"a stamp on '{wanted.topic}' is {lead:.4g} s in the future"
                )
        if passed and passed[0].stamp >= self.newest - self._lag:
            self._stragglers.clear()
        for arrival in passed:
            self._note(arrival, now)
            used, estimate = False, None
            for measurement in self.decoder.take(arrival.topic, arrival.message):
                if outcome := self._feed(measurement):
                    used |= measurement.source != "torque"
                    estimate = outcome if isinstance(outcome, Estimate) else estimate
            if used:
                yield arrival.stamp, estimate

    def output_after(self, stamp: int, estimate: Estimate | None) -> Output | None:
        """The output for what `take` yielded: at that stamp, or else 1 ns after the last output."""
        if estimate is not None and stamp > self._published:
            self._published = stamp
            return Output(stamp, estimate)
        output = self.output_at(max(stamp, self._published + 1))
        if output is not None and estimate is not None and estimate.status is Status.REJECTED:
            return Output(output.stamp, replace(output.estimate, status=Status.REJECTED))
        return output

    def output_at(self, now: int) -> Output | None:
        """The prediction for now, unless there is none or its stamp would not rise."""
        stamp = max(now, self.newest)
        if stamp <= self._published or (estimate := self.predict(stamp)) is None:
            return None
        self._published = stamp
        return Output(stamp, estimate)

    def predict(self, now: int) -> Estimate | None:
        """None before the first input, or before `initial.time`."""
        time = seconds_since(self._origin, max(now, self.newest))
        estimate = self.estimator.estimate(time)
        return estimate if estimate is not None and estimate.time <= time else None

    def reset(self, now: int, *, new_epoch: bool = False) -> None:
        """Forget the estimate. Output stamps go on rising, unless they are ahead or time starts anew."""
        self.estimator.reset()
        self.decoder.finish()
        self.newest = 0
        self._published = 0 if new_epoch else min(self._published, now + self._lag)
        for traffic in self.traffic.values():
            traffic.stamps.clear()
            traffic.heard = min(traffic.heard, now)

    def misfits(self) -> list[Arrival]:
        """Hand over the messages that were too late or too early, which a jump of the clock may explain."""
        found = [*self._stragglers, *self._sensor_clock.release()]
        self._stragglers.clear()
        return found

    def _note(self, arrival: Arrival, now: int) -> None:
        if arrival.stamp < self.newest - self._lag:
            self._stragglers.append(arrival)
        for wanted in self.decoder.topics[arrival.topic]:
            if not wanted.is_reference:
                traffic = self.traffic[wanted.source]
                traffic.heard, traffic.offset = now, arrival.stamp - now if arrival.stamp > 0 else 0

    def _feed(self, measurement: Measurement) -> Estimate | bool | None:
        stamp, source, vector, reference = measurement
        time = seconds_since(self._origin, stamp)
        outcome: Estimate | bool | None = None
        try:
            if source == "gyro":
                outcome = self.estimator.add_rate(time, vector)
            elif source == "torque":
                outcome = self.estimator.add_torque(time, vector)
            elif source not in self._sensors:
                outcome = getattr(self.estimator, f"add_{source}")(time, vector)
            else:
                outcome = self.estimator.add_direction(time, source, vector, reference)
        except InputError as fault:
            self._count_invalid(source, str(fault))
        if outcome:
            self.newest = max(self.newest, stamp)
            traffic = self.traffic[source]
            traffic.stamps.append(stamp)
            if isinstance(outcome, Estimate):
                traffic.last_direction = measurement, outcome
        return outcome

    def _count_invalid(self, source: str, cause: str) -> None:
        dropped = self.decoder.dropped[source]
        dropped.invalid += 1
        dropped.last_fault = cause
