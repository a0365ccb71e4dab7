"""The topics that carry the estimate."""

from collections.abc import Mapping
from contextlib import ExitStack

import numpy as np
from rclpy.lifecycle import LifecycleNode

from ....errors import InputError
from ....io.ros_messages.messages import SECOND
from ....io.ros_messages.outputs import DETAIL_TYPES, IMU_TOPIC, OUTPUT_TYPES, Outputs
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
        outputs = self._outputs = Outputs(parameters)
        publishers = {
            topic: advertise(node, message_class(kind), topic, resources)
            for topic, kind in outputs.types.items()
        }
        self._always = [(publishers[topic], outputs.serializers[topic]) for topic in OUTPUT_TYPES]
        self._if_heard = [(publishers[topic], outputs.serializers[topic]) for topic in DETAIL_TYPES]
        self._imu = publishers.get(IMU_TOPIC)
        if self._imu and (name := self._imu.topic_name) in heard.values():
            raise InputError(f"publish_imu is true, but {name} is an input: remap one of the two")
        self._accelerometer = next(iter(sensors_of_type(parameters, "imu_gravity")), None)
        self._tf = None
        if parameters["publish_tf"]:
            self._tf = advertise(node, tf_message_class("publish_tf"), "/tf", resources)
        self.last: Output | None = None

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
            if publisher.get_subscription_count():
                publisher.publish(serialize(stamp, estimate))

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
