"""The topics that carry the estimate."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.lifecycle import LifecycleNode

from ....errors import InputError
from ....estimation.ordering.sources import mount_matrix, unit_size
from ....io.ros_messages.messages import SECOND, set_vector
from ....io.ros_messages.outputs import DETAIL_TYPES, IMU_TOPIC, OUTPUT_TYPES, Outputs
from ....parameters.inertial import sensors_of_type
from ...topics import advertise, message_class, tf_message_class
from ..stamped_estimator import Output, StampedEstimator

_ACCELERATION_HELD = SECOND // 4  # An older sample is not passed on.


class Publishers:
    """Publishes under one stamp: first attitude, rate and ellipsoid, and then what else is wanted."""

    def __init__(
        self,
        node: LifecycleNode,
        parameters: Mapping[str, Any],
        heard: Mapping[str, str],
        resources: ExitStack,
    ) -> None:
        """`heard` has the full name of each input topic."""
        outputs = Outputs(parameters)
        # Each message object is filled again and again, since making one costs more than sending it.
        messages = {topic: message_class(kind)() for topic, kind in outputs.types.items()}
        streams = {
            topic: (advertise(node, type(message), topic, resources), message, outputs.fill[topic])
            for topic, message in messages.items()
        }
        self._always = [streams[topic] for topic in OUTPUT_TYPES]
        self._if_heard = [streams[topic] for topic in DETAIL_TYPES]
        self._imu = streams.get(IMU_TOPIC)
        if self._imu and (name := self._imu[0].topic_name) in heard.values():
            raise InputError(f"publish_imu is true, but {name} is an input: remap one of the two")
        self._accelerometer = next(iter(sensors_of_type(parameters, "imu_gravity")), None)
        self._tf = None
        if parameters["publish_tf"]:
            transforms = _transform_of(messages["attitude"], parameters["body_frame"])
            self._tf = advertise(node, type(transforms), "/tf", resources), transforms
        self.last: Output | None = None

    def publish(self, output: Output, stamped: StampedEstimator) -> None:
        stamp, estimate, is_informed = self.last = output
        for publisher, message, fill in self._always:
            fill(message, stamp, estimate)
            publisher.publish(message)
        # Neither of these two can say that its attitude means nothing.
        if self._tf and is_informed:
            self._tf[0].publish(self._tf[1])
        if self._imu and is_informed:
            publisher, message, fill = self._imu
            fill(message, stamp, estimate)
            self._add_acceleration(message, stamp, stamped)
            publisher.publish(message)
        for publisher, message, fill in self._if_heard:
            if publisher.get_subscription_count():
                fill(message, stamp, estimate)
                publisher.publish(message)

    def _add_acceleration(self, message: Any, stamp: int, stamped: StampedEstimator) -> None:
        """Pass on the accelerometer's last sample and its covariance, in SI and in body axes."""
        last = stamped.traffic[self._accelerometer].last if self._accelerometer else None
        if last is None or abs(stamp - last[0].stamp) > _ACCELERATION_HELD:
            return
        (measurement, _, original), key = last, f"sensor.{self._accelerometer}"
        parameters = stamped.parameters
        to_body = unit_size(parameters, key) * mount_matrix(parameters[f"{key}.mount_xyzw"])
        set_vector(message.linear_acceleration, to_body.dot(measurement.vector))
        # A reference that came after its direction is the last message, and has no covariance.
        covariance = np.reshape(getattr(original, "linear_acceleration_covariance", np.zeros(9)), (3, 3))
        message.linear_acceleration_covariance = to_body.dot(covariance).dot(to_body.T).ravel()


def _transform_of(pose: Any, body_frame: str) -> Any:
    """A TFMessage that shares the pose's header and orientation objects, and so needs no filling."""
    transform = TransformStamped(header=pose.header, child_frame_id=body_frame)
    transform.transform.rotation = pose.pose.pose.orientation
    return tf_message_class("publish_tf")(transforms=[transform])
