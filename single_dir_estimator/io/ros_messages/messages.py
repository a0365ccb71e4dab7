"""What ROS messages mean to the estimator. Works alike on rclpy's message objects and on those of rosbags."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from transforms3d.quaternions import quat2mat

from ...errors import InputError

if TYPE_CHECKING:
    from ...estimation.estimate import Estimate

Vector = tuple[float, float, float]

SECOND = 1_000_000_000  # Stamps are whole nanoseconds.
UNKNOWN_VARIANCE = 1e12  # Of position and linear velocity, which are not estimated.
UNIFORM_SPREAD = 1 / 8  # The covariance of a uniform spread over a 6-D ellipsoid, per unit of its shape.

OUTPUT_TYPES = {
    "attitude": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "rate": "geometry_msgs/msg/TwistWithCovarianceStamped",
    "ellipsoid": "single_dir_estimator/msg/AttitudeEllipsoid",
}

# The message type and field of each `sensor.NAME.type`.
DIRECTION_FIELDS = {
    "vector3": ("geometry_msgs/msg/Vector3Stamped", "vector"),
    "imu_gravity": ("sensor_msgs/msg/Imu", "linear_acceleration"),
    "magnetic_field": ("sensor_msgs/msg/MagneticField", "magnetic_field"),
}


@dataclass(frozen=True)
class Input:
    """One vector that is read from each message on a topic."""

    source: str  # a sensor's name, "gyro" or "torque"
    parameter: str  # the one that names the topic
    topic: str
    message_type: str
    field: str
    is_reference: bool = False

    def read(self, message: Any) -> Vector:
        vector = attrgetter(self.field)(message)
        return vector.x, vector.y, vector.z

    def write(self, message: Any, values: Sequence[float]) -> None:
        set_vector(attrgetter(self.field)(message), values)
        self.mark_absent(message, False)

    def mark_absent(self, message: Any, absent: bool = True) -> None:
        if (covariance := getattr(message, f"{self.field}_covariance", None)) is not None:
            covariance[0] = -1.0 if absent else 0.0

    def is_absent(self, message: Any) -> bool:
        """Whether the message disowns the field, as an Imu does with a covariance that starts with -1."""
        covariance = getattr(message, f"{self.field}_covariance", None)
        return covariance is not None and bool(covariance[0] == -1.0)


def inputs(parameters: Mapping[str, Any]) -> dict[str, list[Input]]:
    """The topics that the parameters imply, each with what is read from it: a rate before a direction."""
    topics: dict[str, list[Input]] = {}

    def add(source: str, parameter: str, message_type: str, field: str, is_reference: bool = False) -> None:
        topic = parameters[parameter]
        sharing = topics.setdefault(topic, [])
        if sharing and sharing[0].message_type != message_type:
            raise InputError(
                f"{parameter}: '{topic}' cannot carry {message_type}, since {sharing[0].parameter} "
                f"expects {sharing[0].message_type} there; change the topic or the sensor's type"
            )
        sharing.append(Input(source, parameter, topic, message_type, field, is_reference))

    if parameters["model"] == "gyro":
        add("gyro", "gyro.topic", "sensor_msgs/msg/Imu", "angular_velocity")
    else:
        add("torque", "torque.topic", "geometry_msgs/msg/WrenchStamped", "wrench.torque")
    for name in parameters["sensors"]:
        key = f"sensor.{name}"
        add(name, f"{key}.topic", *DIRECTION_FIELDS[parameters[f"{key}.type"]])
        if parameters[f"{key}.reference"] is None and parameters[f"{key}.reference_model"] == "none":
            add(name, f"{key}.reference_topic", *DIRECTION_FIELDS["vector3"], is_reference=True)
    return topics


def stamp_of(message: Any) -> int:
    stamp = message.header.stamp
    return int(stamp.sec) * SECOND + int(stamp.nanosec)


def seconds_since(origin: int, stamp: int) -> float:
    """A stamp as an Estimator's time. `origin` is in whole seconds."""
    return (stamp - origin * SECOND) / SECOND


def set_header(message: Any, stamp: int, frame: str) -> None:
    header = message.header
    header.stamp.sec, header.stamp.nanosec = divmod(stamp, SECOND)
    header.frame_id = frame


def set_vector(field: Any, values: Any) -> None:
    field.x, field.y, field.z = map(float, values)


def set_quaternion(field: Any, values: Any) -> None:
    field.x, field.y, field.z, field.w = map(float, values)


class Outputs:
    """Fills the output messages of one stream, so that no quaternion flips its sign from one to the next."""

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        self._world_frame, self._body_frame = parameters["world_frame"], parameters["body_frame"]
        self._attitude = self._center = [0.0, 0.0, 0.0, 1.0]

    def fill_attitude(self, message: Any, stamp: int, estimate: Estimate) -> None:
        """A PoseWithCovarianceStamped. Its covariance is in world axes."""
        set_header(message, stamp, self._world_frame)
        self._attitude = _nearest_sign(estimate.attitude, self._attitude)
        set_quaternion(message.pose.pose.orientation, self._attitude)
        x, y, z, w = estimate.center_attitude.tolist()
        to_world = quat2mat((w, x, y, z))
        message.pose.covariance = _covariance(to_world.dot(estimate.shape[:3, :3]).dot(to_world.T))

    def fill_rate(self, message: Any, stamp: int, estimate: Estimate) -> None:
        """A TwistWithCovarianceStamped, in body axes."""
        set_header(message, stamp, self._body_frame)
        set_vector(message.twist.twist.angular, estimate.rate.tolist())
        message.twist.covariance = _covariance(estimate.shape[3:, 3:])

    def fill_ellipsoid(self, message: Any, stamp: int, estimate: Estimate) -> None:
        """An AttitudeEllipsoid."""
        set_header(message, stamp, self._world_frame)
        self._center = _nearest_sign(estimate.center_attitude, self._center)
        set_quaternion(message.orientation, self._center)
        set_vector(message.angular_velocity, estimate.center_rate.tolist())
        message.shape = estimate.shape.flatten()
        message.attitude_bound = float(estimate.attitude_bound)
        message.rate_bound = float(estimate.rate_bound)
        message.status = estimate.status.value


def _nearest_sign(quaternion: NDArray[np.float64], last: list[float]) -> list[float]:
    x, y, z, w = quaternion.tolist()
    agrees = x * last[0] + y * last[1] + z * last[2] + w * last[3] >= 0.0
    return [x, y, z, w] if agrees else [-x, -y, -z, -w]


_LINEAR_UNKNOWN = np.diag([UNKNOWN_VARIANCE] * 3 + [0.0] * 3)


def _covariance(angular_shape: NDArray[np.float64]) -> NDArray[np.float64]:
    covariance = _LINEAR_UNKNOWN.copy()
    covariance[3:, 3:] = UNIFORM_SPREAD * angular_shape
    return covariance.ravel()
