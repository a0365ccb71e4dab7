"""Predictions for the timer while the Estimator itself is in a slow step."""

import copy
import threading
import time
from collections import deque
from dataclasses import dataclass

from ...estimation.estimator import Estimator
from ...io.ros_messages.decoder import Decoder
from ...parameters import Parameters
from .inputs.subscriptions import CAPACITY, Arrival
from .stamped_estimator import Output, StampedEstimator, add, predict

_RENEWAL_PERIOD = 0.02  # s of wall time


@dataclass
class _Copy:
    """A StampedEstimator as it was at one moment, and the messages that it has yet to see."""

    estimator: Estimator
    origin: int
    offset: int  # of the sensors' time from the node's clock
    margin: int
    newest: int
    has_direction: bool
    unmounted: frozenset[str]
    unseen: deque[Arrival]


class Standby:
    """A recent copy of the Estimator that goes on without directions, which are what can be slow.

    Leaving out a direction only widens the bound. Leaving out a torque, a dipole command or a wheel sample
    would void it, so the copy gets every one of those, and the gyro's samples.
    """

    def __init__(self, parameters: Parameters) -> None:
        self._decoder = Decoder(parameters)
        self._inputs = {
            topic: signals
            for topic, sharing in self._decoder.topics.items()
            if (signals := [each for each in sharing if not each.is_sensor])
        }
        self._arrivals: deque[Arrival] = deque(maxlen=CAPACITY)  # from the oldest that is not done
        self._copy: _Copy | None = None
        self._copied = 0.0
        self._lock = threading.Lock()

    def note(self, arrival: Arrival) -> None:
        """Take note of a message as it comes from DDS."""
        if arrival.topic in self._inputs:
            with self._lock:
                self._arrivals.append(arrival)
                if self._copy:
                    self._copy.unseen.append(arrival)

    def is_due(self) -> bool:
        return time.monotonic() - self._copied >= _RENEWAL_PERIOD

    def renew(self, stamped: StampedEstimator) -> None:
        """Take a new copy. Only the thread that works on the Estimator may, and between two messages."""
        stamped.estimator.estimate()  # Any work that was put off is done here, and not by the copy.
        twin, clock = copy.copy(stamped.estimator), stamped.clock
        with self._lock:
            self._arrivals = deque((each for each in self._arrivals if not each.is_done), CAPACITY)
            self._copy = _Copy(
                estimator=twin,
                origin=stamped.origin,
                offset=clock.offset,
                margin=clock.margin,
                newest=stamped.newest,
                has_direction=stamped.has_direction,
                unmounted=frozenset(stamped.mounts.unknown),
                unseen=self._arrivals.copy(),
            )
        self._copied = time.monotonic()

    def forget(self) -> None:
        """Predict nothing until the next copy, which is due at once."""
        with self._lock:
            self._copy, self._copied = None, 0.0

    def predict(self, now: int) -> Output | None:
        """The output for the present, given the node's clock."""
        with self._lock:
            if (twin := self._copy) is None:
                return None
            latest = now + twin.offset + twin.margin
            due = sorted((each for each in twin.unseen if each.stamp <= latest), key=lambda each: each.stamp)
            twin.unseen = deque((each for each in twin.unseen if each.stamp > latest), CAPACITY)
        for arrival in due:
            self._feed(twin, arrival)
        return predict(twin.estimator, twin.origin, max(now + twin.offset, twin.newest), twin.has_direction)

    def _feed(self, twin: _Copy, arrival: Arrival) -> None:
        for wanted in self._inputs[arrival.topic]:
            # A late sample would make the copy run the directions after it again. A gyro's can be spared.
            if wanted.source in twin.unmounted or (wanted.source == "gyro" and arrival.stamp <= twin.newest):
                continue
            measurement = self._decoder.read(wanted, arrival.stamp, arrival.message)
            if measurement and add(twin.estimator, twin.origin, measurement, is_sensor=False):
                twin.newest = max(twin.newest, arrival.stamp)
