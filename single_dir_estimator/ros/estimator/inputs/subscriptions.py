"""The estimator's subscriptions, read as one stream."""

from collections import deque
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from ....io.ros_messages.inputs import inputs
from ....io.ros_messages.messages import stamp_of
from ...topics import OVERRIDABLE, explained, message_class
from .sensor_clock import Arrival
from .thread import Unserved

DEPTH = 4000  # messages that DDS keeps for each topic while a slow step runs
CAPACITY = 50_000  # messages that wait here for the compiler or for the clock


class Subscriptions:
    """Takes all that has arrived, on all topics, before any of it is used.

    If topics were served in turn, then after a stall a slow sensor's backlog would run ahead of a fast one's,
    whose messages would be too late.
    """

    def __init__(self, node: Node, parameters: Mapping[str, Any], resources: ExitStack) -> None:
        self.by_topic: dict[str, Any] = {}
        self._waiting: deque[Arrival] = deque(maxlen=CAPACITY)
        self.overflow = 0
        for topic, (wanted, *_) in inputs(parameters).items():
            # A best-effort subscription hears reliable publishers too.
            qos = QoSProfile(depth=DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
            with explained(topic, wanted.parameter):
                subscription = node.create_subscription(
                    message_class(wanted.message_type),
                    topic,
                    lambda _: None,
                    qos,
                    callback_group=Unserved(),
                    qos_overriding_options=OVERRIDABLE,
                )
            resources.callback(node.destroy_subscription, subscription)
            self.by_topic[topic] = subscription

    def full_names(self) -> dict[str, str]:
        """Each topic's name after the namespace and remapping."""
        return {topic: subscription.topic_name for topic, subscription in self.by_topic.items()}

    def collect(self) -> None:
        """Move messages here from DDS, by the call that rclpy's executors use, until a round finds none."""
        for _ in range(CAPACITY):
            found = False
            for rank, (topic, subscription) in enumerate(self.by_topic.items()):
                if taken := subscription.handle.take_message(subscription.msg_type, False):
                    self.overflow += len(self._waiting) == CAPACITY
                    self._waiting.append(Arrival(stamp_of(taken[0]), rank, topic, taken[0]))
                    found = True
            if not found:
                return

    def pop_all(self) -> list[Arrival]:
        """Hand over what was collected."""
        arrivals = list(self._waiting)
        self._waiting.clear()
        return arrivals
