"""What subscribers and publishers have in common."""

import importlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.lifecycle import LifecycleNode
from rclpy.qos import QoSPolicyKind
from rclpy.qos_overriding_options import QoSOverridingOptions

from ..errors import InputError
from ..io.ros_messages.frames import TF_TYPE

OVERRIDABLE = QoSOverridingOptions(
    [QoSPolicyKind.RELIABILITY, QoSPolicyKind.DURABILITY, QoSPolicyKind.HISTORY, QoSPolicyKind.DEPTH]
)


def message_class(name: str) -> Any:
    """The class of a type such as geometry_msgs/msg/Vector3Stamped."""
    module, _, short = name.replace("/", ".").rpartition(".")
    return getattr(importlib.import_module(module), short)


def tf_message_class(parameter: str) -> Any:
    """TFMessage, which only this parameter needs."""
    try:
        return message_class(TF_TYPE)
    except ImportError:
        raise InputError(
            f"{parameter} is true, but tf2_msgs is not installed: install it, or set {parameter} to false"
        ) from None


def advertise(node: LifecycleNode, kind: Any, topic: str, resources: ExitStack, depth: int = 100) -> Any:
    """A reliable publisher that is silent while the node is inactive, and is freed with the resources."""
    with explained(topic):
        publisher = node.create_lifecycle_publisher(kind, topic, depth, qos_overriding_options=OVERRIDABLE)
    resources.callback(node.destroy_lifecycle_publisher, publisher)
    return publisher


@contextmanager
def explained(topic: str, parameter: str = "the topic") -> Iterator[None]:
    """Turn what rclpy says of a bad topic name or QoS override into an InputError."""
    try:
        yield
    except InvalidTopicNameException:
        raise InputError(
            f"{parameter} is '{topic}': use letters, digits, _ and /, and start no part with a digit"
        ) from None
    except (AssertionError, AttributeError, RuntimeError, TypeError, ValueError) as fault:
        cause = " ".join(str(fault).split())
        raise InputError(f"'{topic}' cannot be opened ({cause}): check its type and qos_overrides") from None
