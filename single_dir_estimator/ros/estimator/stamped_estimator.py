"""The Estimator under a ROS clock: messages in, estimates with rising stamps out."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ...errors import InputError
from ...estimation.estimate import Estimate, Status
from ...estimation.estimator import Estimator
from ...io.ros_messages.decoder import Decoder, Measurement
from ...io.ros_messages.messages import SECOND, seconds_since
from ...parameters import Parameters
from .inputs.mounts import Mounts
from .inputs.sensor_clock import sensor_clock
from .inputs.subscriptions import Arrival
from .keeping import Inheritance

_LONGEST_PAUSE = 3 * SECOND  # If the sensors' time goes back farther, so do the outputs' stamps.
_MOST_KEPT = 50_000  # measurements, to run again when a mount becomes known


class Output(NamedTuple):
    stamp: int  # ns
    estimate: Estimate
    is_informed: bool  # whether a direction or a first guess is behind the attitude


@dataclass
class Traffic:
    """What came from one source lately. Times are in ns."""

    heard: int  # the node's clock at the last message, or at the start
    used: int  # the node's clock at the last measurement that was accepted, or at the start
    offset: int = 0  # the last message's stamp less the clock
    stamps: deque[int] = field(default_factory=lambda: deque(maxlen=50))  # of the measurements taken in
    last: tuple[Measurement, Estimate | bool, Any] | None = None  # the last one, its outcome and its message


def add(
    estimator: Estimator, origin: int, measurement: Measurement, is_sensor: bool
) -> Estimate | bool | None:
    """Hand a measurement to the Estimator's method for its source."""
    stamp, source, values, reference = measurement
    time = seconds_since(origin, stamp)
    if not is_sensor:
        return getattr(estimator, "add_rate" if source == "gyro" else f"add_{source}")(time, values)
    if len(values) == 4:
        return estimator.add_attitude(time, source, values)
    return estimator.add_direction(time, source, values, reference)


def predict(estimator: Estimator, origin: int, stamp: int, has_direction: bool) -> Output | None:
    """The output at a stamp. None before the first input, or before `initial.time`."""
    time = seconds_since(origin, stamp)
    if (estimate := estimator.estimate(time)) is None or estimate.time > time:
        return None
    return Output(stamp, estimate, has_direction or estimate.attitude_bound < math.pi)


class StampedEstimator:
    """One Estimator, for as long as the node's clock runs on without a break. `now` is that clock, in ns.

    Attributes:
        newest: the newest stamp that the Estimator has, or 0.
        published: the last output's stamp. Whoever publishes sets it.
        stood_in: the clock when the standby last gave an output, or 0. After a slow step, `now` is older.
        has_direction: whether a direction has been taken in since the last start.
        awaits_mounts: whether there is a state to go on from, once the mounts are known.
        unused_since: the clock at the first of the latest measurements that were all dropped, or None.
    """

    def __init__(self, mounts: Mounts, now: int, inheritance: Inheritance | None = None) -> None:
        self.mounts, parameters = mounts, mounts.parameters
        self.origin = now // SECOND
        self.clock = sensor_clock(parameters)
        self.decoder = Decoder(parameters)
        self.traffic = {source: Traffic(now, now) for source in self.decoder.dropped}
        self.newest = self.published = self.stood_in = 0
        self.has_direction = False
        self.unused_since: int | None = None
        self._sensors = frozenset(parameters["sensors"])
        self._lag = round(parameters["max_lag"] * SECOND)
        self._follows_tf = parameters["mounts_from_tf"]
        self._kept: list[Measurement] | None = [] if mounts.unknown else None
        self._stragglers: deque[Arrival] = deque(maxlen=1000)  # the latest run of late messages
        self._inheritance = inheritance
        self.awaits_mounts = bool(mounts.unknown and inheritance and inheritance.state)
        self._begin(now)

    @property
    def parameters(self) -> Parameters:
        return self.mounts.parameters

    def take(self, arrivals: list[Arrival], now: int) -> Iterator[tuple[int, Estimate | None]]:
        """Feed the Estimator. Yield the stamp of each rate or direction used, and a direction's estimate."""
        passed, refused = self.clock.sort(arrivals, now)
        for arrival in refused:
            self._refuse(arrival, now)
        if passed and passed[0].stamp >= self.newest - self._lag:
            self._stragglers.clear()
        for arrival in passed:
            self._note(arrival, now)
            used, estimate = False, None
            for measurement in self.decoder.take(arrival.topic, arrival.message):
                outcome = self._feed(measurement, arrival, now)
                if isinstance(outcome, Estimate):
                    used, estimate = True, outcome
                elif outcome and measurement.source == "gyro":
                    used = True
            arrival.is_done = True
            if used:
                yield arrival.stamp, estimate

    def present(self, now: int) -> int:
        """The stamp that a prediction for the present has."""
        return max(now + self.clock.offset, self.newest)

    def predict(self, stamp: int) -> Output | None:
        return predict(self.estimator, self.origin, max(stamp, self.newest), self.has_direction)

    def output_at(self, now: int) -> Output | None:
        """The prediction for the present, unless there is none or its stamp would not rise."""
        return self.predict(self.present(now)) if self._lead(now) < 0 else None

    def output_after(self, stamp: int, estimate: Estimate | None, now: int) -> Output | None:
        """The output for what `take` yielded: at that stamp, or else 1 ns after the last output."""
        if stamp <= self.published and self._lead(now) > self._lag + SECOND // 1000:
            return None
        if estimate is not None and stamp > self.published:
            return Output(stamp, estimate, True)
        output = self.predict(max(stamp, self.published + 1))
        if output is not None and estimate is not None and estimate.status is Status.REJECTED:
            return output._replace(estimate=replace(output.estimate, status=Status.REJECTED))
        return output

    def reset(
        self, now: int, *, new_epoch: bool = False, how: Callable[[Estimator], None] = Estimator.reset
    ) -> None:
        """Forget the estimate. Output stamps go on rising, unless they are ahead or time starts anew."""
        how(self.estimator)
        self.decoder.finish()
        self._inheritance, self.awaits_mounts = None, False
        self.newest, self.has_direction, self._kept = 0, False, None
        self.published = 0 if new_epoch else min(self.published, self.present(now) + self._lag)
        self.unused_since = None
        for traffic in self.traffic.values():
            traffic.stamps.clear()
            traffic.heard, traffic.used = min(traffic.heard, now), min(traffic.used, now)

    def misfits(self) -> list[Arrival]:
        """Hand over the messages that were too late or too early, which a jump of the clock may explain."""
        found = [*self._stragglers, *self.clock.release()]
        self._stragglers.clear()
        return found

    def _begin(self, now: int) -> None:
        self.estimator = Estimator(self.parameters, time_origin=self.origin)
        if self._inheritance:
            self._inheritance.hand_to(self.estimator, seconds_since(self.origin, now), not self.awaits_mounts)

    def _lead(self, now: int) -> int:
        """How far the last output is ahead of the present. If that is too long to wait, it is forgotten."""
        if self.published - self.present(max(now, self.stood_in)) > max(_LONGEST_PAUSE, self.clock.margin):
            self.published = 0
        return self.published - self.present(now)

    def _refuse(self, arrival: Arrival, now: int) -> None:
        arrival.is_done = True
        self._note_traffic(arrival, now)
        lead = (arrival.stamp - now - self.clock.offset) / SECOND
        for wanted in self.decoder.topics[arrival.topic]:
            cause = f"a stamp on '{wanted.topic}' is {lead:.4g} s in the future"
            self.decoder.dropped[wanted.source].count_invalid(cause)

    def _note(self, arrival: Arrival, now: int) -> None:
        if arrival.stamp < self.newest - self._lag:
            self._stragglers.append(arrival)
        self._note_traffic(arrival, now)
        if self._follows_tf:
            moved = self.mounts.look_up(arrival.topic, arrival.message.header.frame_id)
            if moved or (self.awaits_mounts and not self.mounts.unknown):
                self._remount(moved, now)

    def _note_traffic(self, arrival: Arrival, now: int) -> None:
        for wanted in self.decoder.topics[arrival.topic]:
            if not wanted.is_reference:
                traffic = self.traffic[wanted.source]
                traffic.heard, traffic.offset = now, arrival.stamp - now if arrival.stamp > 0 else 0

    def _feed(self, measurement: Measurement, arrival: Arrival, now: int) -> Estimate | bool | None:
        stamp, source = measurement.stamp, measurement.source
        if not (outcome := self._add(measurement)):
            self.unused_since = self.unused_since or now
            return None
        if stamp < self.newest - self._lag:  # The Estimator has gone back, since the stamps were wrong.
            self.newest, self.has_direction = stamp, False
        self.newest, self.unused_since = max(self.newest, stamp), None
        traffic = self.traffic[source]
        traffic.stamps.append(stamp)
        traffic.last = measurement, outcome, arrival.message
        if not (isinstance(outcome, Estimate) and outcome.status is Status.REJECTED):
            traffic.used = now
            self.has_direction |= source in self._sensors
        return outcome

    def _add(self, measurement: Measurement) -> Estimate | bool | None:
        source = measurement.source
        try:
            if source in self.mounts.unknown:
                raise InputError(self.mounts.unknown[source])
            outcome = add(self.estimator, self.origin, measurement, source in self._sensors)
        except InputError as fault:
            self.decoder.dropped[source].count_invalid(str(fault))
            return None
        if self._kept is not None:
            self._kept.append(measurement)
            if len(self._kept) > _MOST_KEPT or not self.mounts.unknown:
                self._kept = None
        return outcome

    def _remount(self, moved: list[str], now: int) -> None:
        """A mount is a parameter, so a new one needs a new Estimator. That goes on from the old one's inputs
        if they were kept, and none of them came by an old mount."""
        kept = self._kept
        self.awaits_mounts &= bool(self.mounts.unknown)
        self._begin(now)
        if kept is not None and not any(each.source in moved for each in kept):
            for each in kept:
                add(self.estimator, self.origin, each, each.source in self._sensors)
        elif self.newest:
            held = [
                each.last[0] for name, each in self.traffic.items() if each.last and name not in self._sensors
            ]
            for each in sorted(held):  # The Estimator carries a known torque and the actuators over a reset.
                add(self.estimator, self.origin, each, False)
            self.reset(now)
