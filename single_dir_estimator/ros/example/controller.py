"""Detumbles with magnetorquers, and then points the body's z at nadir with wheels, on the estimates alone."""

from typing import Any

import numpy as np
from geometry_msgs.msg import Vector3Stamped
from rclpy.node import Node
from scipy.spatial.transform import Rotation

from single_dir_estimator.msg import AttitudeEstimate, Surroundings

from ...io.ros_messages.messages import quaternion_of, set_vector, vector_of
from ...parameters import Parameters, schema
from ..settings import NODE_OPTIONS, Settings

GREATEST_SIGMA = np.radians(10.0)  # A vaguer estimate is not acted on.
TUMBLING, DETUMBLED = np.radians(3.0), np.radians(1.5)  # rad/s
SLEW_RATE = np.radians(0.7)  # rad/s
ANGLE_GAIN, RATE_GAIN = 0.03, 0.12  # 1/s
DETUMBLING_GAIN, UNLOADING_GAIN = 0.02, 0.002  # 1/s, on the momentum


class Controller(Node):
    """Answers each estimate with a torque for the wheels and a dipole. The simulator limits both."""

    def __init__(self) -> None:
        super().__init__("example_controller", **NODE_OPTIONS)
        self._inertia = Parameters(Settings(self, schema.declarations).given()).inertia
        self._around: Any = None
        self._momentum, self._is_pointing = np.zeros(3), False
        self._wheels = self.create_publisher(Vector3Stamped, "wheels/command", 10)
        self._rods = self.create_publisher(Vector3Stamped, "dipole/command", 10)
        self.create_subscription(Surroundings, "surroundings", self._hear_surroundings, 10)
        self.create_subscription(Vector3Stamped, "wheels", self._hear_wheels, 10)
        self.create_subscription(AttitudeEstimate, "estimate", self._hear_estimate, 10)

    def start(self) -> None:
        self.get_logger().info("detumbling")

    def _hear_surroundings(self, message: Any) -> None:
        self._around = message

    def _hear_wheels(self, message: Any) -> None:
        self._momentum = np.array(vector_of(message.vector))

    def _hear_estimate(self, estimate: Any) -> None:
        is_usable = estimate.estimate_status == estimate.GOOD and estimate.attitude_sigma < GREATEST_SIGMA
        torque, dipole = self._commands(estimate) if is_usable and self._around else np.zeros((2, 3))
        for publisher, values in ((self._rods, dipole), (self._wheels, torque)):
            command = Vector3Stamped()
            command.header.stamp = estimate.header.stamp
            set_vector(command.vector, values)
            publisher.publish(command)

    def _commands(self, estimate: Any) -> tuple[Any, Any]:
        """The change of the wheels' momentum, in N m, and the dipole, in A m². Both are in body axes."""
        around, rate = self._around, np.array(vector_of(estimate.angular_velocity))
        to_body = Rotation.from_quat(quaternion_of(estimate.orientation)).inv()
        field, spin = to_body.apply(vector_of(around.magnetic_field)), self._inertia @ rate
        if self._is_pointing != (np.linalg.norm(rate) < (TUMBLING if self._is_pointing else DETUMBLED)):
            self._is_pointing = not self._is_pointing
            self.get_logger().info("pointing at nadir" if self._is_pointing else "detumbling")
        # The dipole k h × B / B² gives the torque −k h, but for h's part along the field.
        if not self._is_pointing:
            return np.zeros(3), DETUMBLING_GAIN * np.cross(spin, field) / (field @ field)
        wanted = ANGLE_GAIN * (to_body * Rotation.from_quat(quaternion_of(around.orbital_frame))).as_rotvec()
        wanted *= SLEW_RATE / max(np.linalg.norm(wanted), SLEW_RATE)
        wanted += to_body.apply(vector_of(around.orbital_rate))
        torque = RATE_GAIN * self._inertia @ (rate - wanted) + np.cross(spin + self._momentum, rate)
        return torque, UNLOADING_GAIN * np.cross(self._momentum, field) / (field @ field)
