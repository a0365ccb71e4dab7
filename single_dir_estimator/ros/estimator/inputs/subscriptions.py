"""The estimator's subscriptions, read as one stream."""

import threading
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from ....io.ros_messages.inputs import Input, inputs
from ....io.ros_messages.messages import stamp_of
from ....io.ros_messages.views import viewer
from ...topics import OVERRIDABLE, explained, message_class

DEPTH = 4000  # messages that DDS keeps for each topic while a slow step runs
CAPACITY = 50_000  # messages that wait here for the compiler or for the clock


@dataclass(slots=True)
class Arrival:
    stamp: int  # ns
    rank: int  # of its topic, to break ties
    topic: str
    message: Any
    is_done: bool = False  # whether the Estimator has had it, or never will


class _Reader:
    """Takes one topic's messages as bytes, and has rclpy make objects only of those that have no view."""

    def __init__(self, subscription: Any, wanted: Input, rank: int) -> None:
        self._take, self._kind = subscription.handle.take_message, subscription.msg_type
        self._view, self._topic, self._rank = viewer(wanted.message_type), wanted.topic, rank

    def take(self) -> Arrival | None:
        while taken := self._take(self._kind, True):
            try:
                message = self._view(taken[0]) or deserialize_message(taken[0], self._kind)
            except RuntimeError:  # The bytes are no such message. Any other subscriber drops them too.
                continue
            return Arrival(stamp_of(message), self._rank, self._topic, message)
        return None


class Subscriptions:
    """Takes all that has arrived, on all topics, before any of it is used. Any thread may do that.

    If topics were served in turn, then after a stall a slow sensor's backlog would run ahead of a fast one's,
    whose messages would be too late.

    Attributes:
        on_arrival: if set, it sees each message as it is collected.
    """

    def __init__(self, node: Node, parameters: Mapping[str, Any], resources: ExitStack) -> None:
        self._node = node
        self.by_topic: dict[str, Any] = {}
        self.on_arrival: Callable[[Arrival], None] | None = None
        self.overflow = 0
        self._waiting: deque[Arrival] = deque()
        self._lock = threading.Lock()
        self._readers: list[_Reader] = []
        for rank, (topic, (wanted, *_)) in enumerate(inputs(parameters).items()):
            # Best effort hears reliable publishers too. An override changes the profile, so none is shared.
            qos = QoSProfile(depth=DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
            with explained(topic, wanted.parameter):
                kind = message_class(wanted.message_type)
                self.by_topic[topic] = subscribe(node, kind, topic, qos, resources)
            self._readers.append(_Reader(self.by_topic[topic], wanted, rank))

    def full_names(self) -> dict[str, str]:
        """Each topic's name after the namespace and remapping."""
        return {topic: subscription.topic_name for topic, subscription in self.by_topic.items()}

    def published_types(self, topic: str) -> set[str]:
        """The types with which a topic is published at present."""
        publishers = self._node.get_publishers_info_by_topic(self.by_topic[topic].topic_name)
        return {publisher.topic_type for publisher in publishers}

    def collect(self) -> None:
        """Move messages here from DDS, by the call that rclpy's executors use.

        After the last message, every topic is asked once more. One that was empty a moment before may since
        have got an older message, if this thread was held up in between.
        """
        with self._lock:
            count, empty = len(self._readers), 0
            for reader in islice(cycle(self._readers), count * CAPACITY):
                if arrival := reader.take():
                    self._keep(arrival)
                empty = 0 if arrival else empty + 1
                if empty == count:
                    return

    def pop_all(self) -> list[Arrival]:
        """Hand over what was collected."""
        with self._lock:
            arrivals = list(self._waiting)
            self._waiting.clear()
        return arrivals

    def _keep(self, arrival: Arrival) -> None:
        if len(self._waiting) == CAPACITY:
            self._waiting.popleft().is_done = True
            self.overflow += 1
        self._waiting.append(arrival)
        if self.on_arrival:
            self.on_arrival(arrival)


class _Unserved(ReentrantCallbackGroup):
    """Keeps the executor away from its members."""

    def can_execute(self, entity: Any) -> bool:
        return False


def subscribe(node: Node, kind: Any, topic: str, qos: QoSProfile, resources: ExitStack) -> Any:
    """A subscription whose messages wait in DDS until they are taken. It is freed with the resources."""
    subscription = node.create_subscription(
        kind, topic, lambda _: None, qos, callback_group=_Unserved(), qos_overriding_options=OVERRIDABLE
    )
    resources.callback(node.destroy_subscription, subscription)
    return subscription
