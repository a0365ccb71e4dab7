"""An estimate as messages."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from transforms3d.quaternions import quat2mat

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
