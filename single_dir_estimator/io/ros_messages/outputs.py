"""An estimate as messages."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from transforms3d.quaternions import quat2mat

from .inputs import IMU, VECTOR
from .messages import set_header, set_quaternion, set_vector

if TYPE_CHECKING:
    from ...estimation.estimate import Estimate

UNKNOWN_VARIANCE = 1e12  # Of position and linear velocity, which are not estimated.
UNIFORM_SPREAD = 1 / 8  # The covariance of a uniform spread over a 6-D ellipsoid, per unit of its shape.

OUTPUT_TYPES = {
    "attitude": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "rate": "geometry_msgs/msg/TwistWithCovarianceStamped",
    "ellipsoid": "single_dir_estimator/msg/AttitudeEllipsoid",
}
DETAIL_TYPES = {"attitude_sigma": "std_msgs/msg/Float64", "axis": VECTOR, "tilt_bound": VECTOR}
IMU_TOPIC = "imu/data"  # REP 145 gives this name to an IMU's data with an orientation.


class _Covariance:
    """The 36 numbers of a pose or a twist whose linear part is unknown. One array serves every message."""

    def __init__(self, factor: float) -> None:
        matrix = np.diag([UNKNOWN_VARIANCE] * 3 + [0.0] * 3)
        self._factor, self._flat, self._angular = factor, matrix.reshape(36), matrix[3:, 3:]

    def of(self, angular: NDArray[np.float64]) -> NDArray[np.float64]:
        np.multiply(angular, self._factor, out=self._angular)
        return self._flat


class Outputs:
    """Fills the output messages of one stream, so that no quaternion flips its sign from one to the next.

    Attributes:
        types: the message type of each topic that the parameters ask for.
        fill: for each topic, the function of a message, a stamp and an estimate that fills the message.
    """

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        self._world_frame, self._body_frame = parameters["world_frame"], parameters["body_frame"]
        self._of_set = parameters["covariance"] == "set"
        factor = UNIFORM_SPREAD if self._of_set else 1.0
        self._pose_covariance, self._twist_covariance = _Covariance(factor), _Covariance(factor)
        self._attitude = self._center = [0.0, 0.0, 0.0, 1.0]
        self.types = OUTPUT_TYPES | DETAIL_TYPES | ({IMU_TOPIC: IMU} if parameters["publish_imu"] else {})
        self.fill: dict[str, Callable[[Any, int, Estimate], None]] = {
            "attitude": self._fill_attitude,
            "rate": self._fill_rate,
            "ellipsoid": self._fill_ellipsoid,
            "attitude_sigma": self._fill_sigma,
            "axis": self._fill_axis,
            "tilt_bound": self._fill_tilt_bound,
            IMU_TOPIC: self._fill_imu,
        }

    def _fill_attitude(self, message: Any, stamp: int, estimate: Estimate) -> None:
        set_header(message, stamp, self._world_frame)
        self._attitude = _nearest_sign(estimate.attitude, self._attitude)
        pose = message.pose
        set_quaternion(pose.pose.orientation, self._attitude)
        matrix, attitude = (
            (estimate.shape, estimate.center_attitude)
            if self._of_set
            else (estimate.covariance, estimate.attitude)
        )
        pose.covariance = self._pose_covariance.of(_in_world_axes(matrix, attitude))

    def _fill_rate(self, message: Any, stamp: int, estimate: Estimate) -> None:
        set_header(message, stamp, self._body_frame)
        twist = message.twist
        set_vector(twist.twist.angular, estimate.rate.tolist())
        matrix = estimate.shape if self._of_set else estimate.covariance
        twist.covariance = self._twist_covariance.of(matrix[3:, 3:])

    def _fill_ellipsoid(self, message: Any, stamp: int, estimate: Estimate) -> None:
        set_header(message, stamp, self._world_frame)
        self._center = _nearest_sign(estimate.center_attitude, self._center)
        set_quaternion(message.orientation, self._center)
        set_vector(message.angular_velocity, estimate.center_rate.tolist())
        message.shape = estimate.shape.flatten()
        message.attitude_bound = float(estimate.attitude_bound)
        message.rate_bound = float(estimate.rate_bound)
        message.status = estimate.status.value

    def _fill_sigma(self, message: Any, stamp: int, estimate: Estimate) -> None:
        message.data = float(estimate.attitude_sigma)

    def _fill_axis(self, message: Any, stamp: int, estimate: Estimate) -> None:
        set_header(message, stamp, self._world_frame)
        set_vector(message.vector, estimate.axis.tolist())

    def _fill_tilt_bound(self, message: Any, stamp: int, estimate: Estimate) -> None:
        """The bound is the vector's length, so that it cannot be parted from its axis and its stamp."""
        set_header(message, stamp, self._world_frame)
        set_vector(message.vector, (estimate.tilt_bound * estimate.axis).tolist())

    def _fill_imu(self, message: Any, stamp: int, estimate: Estimate) -> None:
        """The best estimate with its own covariance. An estimate has no acceleration, so that is absent."""
        set_header(message, stamp, self._body_frame)
        self._attitude = _nearest_sign(estimate.attitude, self._attitude)
        set_quaternion(message.orientation, self._attitude)
        message.orientation_covariance = _in_world_axes(estimate.covariance, estimate.attitude).ravel()
        set_vector(message.angular_velocity, estimate.rate.tolist())
        message.angular_velocity_covariance = estimate.covariance[3:, 3:].flatten()
        set_vector(message.linear_acceleration, (0.0, 0.0, 0.0))
        message.linear_acceleration_covariance = np.array([-1.0] + [0.0] * 8)


def _nearest_sign(quaternion: NDArray[np.float64], last: list[float]) -> list[float]:
    x, y, z, w = quaternion.tolist()
    agrees = x * last[0] + y * last[1] + z * last[2] + w * last[3] >= 0.0
    return [x, y, z, w] if agrees else [-x, -y, -z, -w]


def _in_world_axes(matrix: NDArray[np.float64], attitude: NDArray[np.float64]) -> NDArray[np.float64]:
    """R P_ζζ Rᵀ, for a shape or a covariance P in body axes."""
    x, y, z, w = attitude.tolist()
    to_world = quat2mat((w, x, y, z))
    return to_world.dot(matrix[:3, :3]).dot(to_world.T)
