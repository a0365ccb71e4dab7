"""A thread that waits on a few subscriptions, in place of the executor."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

_TIMEOUT = 50_000_000  # ns


class Unserved(ReentrantCallbackGroup):
    """Keeps the executor away from its members."""

    def can_execute(self, entity: Any) -> bool:
        return False


class InputThread:
    """Calls `on_ready`, which must take the messages, whenever some have arrived, and at least every 50 ms.

    For each message, rclpy's executor builds a wait set of the whole node twice, and a task. That costs more
    than the estimate does. This uses the same wait set class, once and for the inputs alone.
    """

    def __init__(self, node: Node, subscriptions: Sequence[Any], on_ready: Callable[[], object]) -> None:
        self._node, self._on_ready = node, on_ready
        self._handles = [subscription.handle for subscription in subscriptions]
        self._stopping = False
        self._fault: Exception | None = None
        self._alarm = node.create_guard_condition(self._raise_fault)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping = True
        self._thread.join()
        self._node.destroy_guard_condition(self._alarm)

    def _run(self) -> None:
        try:
            wait_set = rclpy_implementation.WaitSet(
                len(self._handles), 0, 0, 0, 0, 0, self._node.context.handle
            )
            while not self._stopping:
                wait_set.clear_entities()
                for handle in self._handles:
                    wait_set.add_subscription(handle)
                wait_set.wait(_TIMEOUT)
                self._on_ready()
        except Exception as fault:
            self._fault = fault
            self._alarm.trigger()

    def _raise_fault(self) -> None:
        """A node that has gone deaf must not look alive."""
        raise RuntimeError("the node can take no more input") from self._fault
