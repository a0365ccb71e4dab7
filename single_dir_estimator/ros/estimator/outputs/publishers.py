"""The topics that carry the estimate."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.lifecycle import LifecycleNode

from ....errors import InputError
from ....io.ros_messages.outputs import OUTPUT_TYPES, Outputs
from ...topics import advertise, message_class
from ..stamped_estimator import Output


class Publishers:
    """Publishes attitude, rate and ellipsoid under one stamp, and the transform if it is wanted."""

    def __init__(self, node: LifecycleNode, parameters: Mapping[str, Any], resources: ExitStack) -> None:
        outputs = Outputs(parameters)
        fillers = {topic: outputs.fill[topic] for topic in OUTPUT_TYPES}
        # Each message object is filled again and again, since making one costs more than sending it.
        messages = {topic: message_class(OUTPUT_TYPES[topic])() for topic in fillers}
        self._publishers = [
            (advertise(node, type(message), topic, resources), message, fillers[topic])
            for topic, message in messages.items()
        ]
        if parameters["publish_tf"]:
            transforms = _transform_of(messages["attitude"], parameters["body_frame"])
            self._publishers.append(
                (advertise(node, type(transforms), "/tf", resources), transforms, _no_filling)
            )
        self.last: Output | None = None

    def publish(self, output: Output) -> None:
        self.last = output
        for publisher, message, fill in self._publishers:
            fill(message, *output)
            publisher.publish(message)


def _transform_of(pose: Any, body_frame: str) -> Any:
    """A TFMessage that shares the pose's header and orientation objects, and so needs no filling."""
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:
        raise InputError(
            "publish_tf is true, but tf2_msgs is not installed: install it, or set publish_tf to false"
        ) from None
    transform = TransformStamped(header=pose.header, child_frame_id=body_frame)
    transform.transform.rotation = pose.pose.pose.orientation
    return TFMessage(transforms=[transform])


def _no_filling(message: Any, stamp: int, estimate: Any) -> None:
    pass
