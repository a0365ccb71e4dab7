"""The topics that carry the estimate."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np
from rclpy.lifecycle import LifecycleNode

from ....errors import InputError
from ....io.ros_messages.messages import SECOND
from ....io.ros_messages.outputs import IMU_TOPIC, OUTPUT_TYPES, Outputs
from ....model.terms import mount_matrix, unit_size
from ....parameters import Parameters
from ....parameters.inertial import sensors_of_type
from ...topics import advertise, message_class, tf_message_class
from ..stamped_estimator import Output, StampedEstimator

_ACCELERATION_HELD = SECOND // 4  # An older sample is not passed on.


class Publishers:
    """Publishes under one stamp: first attitude, rate and ellipsoid, and then what else is wanted."""

    def __init__(
        self, node: LifecycleNode, parameters: Parameters, heard: Mapping[str, str], resources: ExitStack
    ) -> None:
        """`heard` has the full name of each input topic."""
        self._node, self._heard, self._resources = node, heard, resources
        self._outputs = Outputs(parameters)
        self._opened: dict[str, Any] = {}  # They stay open through changes, so that no subscriber is lost.
        self.last: Output | None = None
        self.open(parameters)
        self.configure(parameters)

    def open(self, parameters: Parameters) -> None:
        """Open the topics that some parameters need, or raise InputError."""
        if (
            parameters["publish_imu"]
            and (name := self._node.resolve_topic_name(IMU_TOPIC)) in self._heard.values()
        ):
            raise InputError(f"publish_imu is true, but {name} is an input: remap one of the two")
        kinds = {topic: message_class(kind) for topic, kind in Outputs(parameters).types.items()}
        if parameters["publish_tf"]:
            kinds["/tf"] = tf_message_class("publish_tf")
        for topic, kind in kinds.items():
            if topic not in self._opened:
                self._opened[topic] = advertise(self._node, kind, topic, self._resources)

    def configure(self, parameters: Parameters) -> None:
        """Publish by parameters whose topics are open."""
        self._outputs.configure(parameters)
        ways = {topic: (self._opened[topic], way) for topic, way in self._outputs.serializers.items()}
        self._always = [ways.pop(topic) for topic in OUTPUT_TYPES]
        self._imu = ways.pop(IMU_TOPIC, [None])[0]
        self._if_heard = [*ways.values()]
        self._tf = self._opened["/tf"] if parameters["publish_tf"] else None
        self._accelerometer = next(iter(sensors_of_type(parameters, "imu_gravity")), None)

    def publish(self, output: Output, stamped: StampedEstimator) -> None:
        stamp, estimate, is_informed = self.last = output
        for publisher, serialize in self._always:
            publisher.publish(serialize(stamp, estimate))
        # Neither of these two can say that its attitude means nothing.
        if self._tf and is_informed:
            self._tf.publish(self._outputs.transform(stamp, estimate))
        if self._imu and is_informed:
            self._imu.publish(self._outputs.imu(stamp, estimate, self._acceleration(stamp, stamped)))
        for publisher, serialize in self._if_heard:
            if publisher.get_subscription_count() and (data := serialize(stamp, estimate)):
                publisher.publish(data)

    def _acceleration(self, stamp: int, stamped: StampedEstimator) -> list[float] | None:
        """The accelerometer's last sample and then its covariance, in SI and in body axes."""
        last = stamped.traffic[self._accelerometer].last if self._accelerometer else None
        if last is None or abs(stamp - last[0].stamp) > _ACCELERATION_HELD:
            return None
        (measurement, _, original), key = last, f"sensor.{self._accelerometer}"
        parameters = stamped.parameters
        to_body = unit_size(parameters, key) * mount_matrix(parameters[f"{key}.mount_xyzw"])
        # A reference that came after its direction is the last message, and has no covariance.
        covariance = np.reshape(getattr(original, "linear_acceleration_covariance", np.zeros(9)), (3, 3))
        return [*to_body.dot(measurement.vector), *to_body.dot(covariance).dot(to_body.T).flat]
