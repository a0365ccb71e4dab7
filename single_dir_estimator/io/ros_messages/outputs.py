"""An estimate as serialized messages, which the node publishes and a bag stores as they are."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from transforms3d.quaternions import qmult, quat2mat

from ...estimation.estimate import Estimate, Status
from . import cdr
from .inputs import IMU, VECTOR
from .messages import SECOND
from .surroundings import SURROUNDINGS_TYPE, Surroundings

UNKNOWN_VARIANCE = 1e12  # Of position and linear velocity, which are not estimated.
UNIFORM_SPREAD = 1 / 8  # The covariance of a uniform spread over a 6-D ellipsoid, per unit of its shape.

OUTPUT_TYPES = {
    "attitude": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "rate": "geometry_msgs/msg/TwistWithCovarianceStamped",
    "ellipsoid": "single_dir_estimator/msg/AttitudeEllipsoid",
}
DETAIL_TYPES = {
    "estimate": "single_dir_estimator/msg/AttitudeEstimate",
    "attitude_sigma": "std_msgs/msg/Float64",
    "axis": VECTOR,
    "tilt_bound": VECTOR,
}
IMU_TOPIC = "imu/data"  # REP 145 gives this name to an IMU's data with an orientation.

_ORIGIN = (0.0, 0.0, 0.0)
_LINEAR_ROWS = (UNKNOWN_VARIANCE * np.eye(3, 6)).ravel().tolist()  # of a pose's or a twist's covariance
_NO_ACCELERATION = (*_ORIGIN, -1.0, *[0.0] * 8)
_STATUSES = {status: cdr.string(status.value) for status in Status}
# An attitude has jumped if it is this far, plus this share of the turn, from where the rates lead.
_JUMP, _JUMP_SHARE = math.radians(5.0), 0.25


class Outputs:
    """Serializes one stream's output messages, so that no quaternion flips its sign from one to the next.

    Attributes:
        types: the message type of each topic that the parameters ask for.
        serializers: for each topic, the method of that name, from a stamp and an estimate to bytes, or
            to None if it has nothing to say.
    """

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        self._last_attitude = self._last_center = [0.0, 0.0, 0.0, 1.0]
        self._jumps = 0
        self._before: tuple[int, Estimate] | None = None  # the last AttitudeEstimate's
        self.configure(parameters)

    def configure(self, parameters: Mapping[str, Any]) -> None:
        """Go on with other parameters."""
        world, body = parameters["world_frame"], parameters["body_frame"]
        self._of_set = parameters["covariance"] == "set"
        self._factor = UNIFORM_SPREAD if self._of_set else 1.0
        self._pose = cdr.Packer(3 + 4 + 36, world)
        self._twist = cdr.Packer(3 + 3 + 36, body)
        self._ellipsoid = cdr.Packer(4 + 3 + 36 + 2, world)
        self._estimate = cdr.Packer(4 + 3 + 36 + 3 + 3 + 2, world)
        self._vector = cdr.Packer(3, world)
        self._imu = cdr.Packer(4 + 9 + 3 + 9 + 3 + 9, body)
        self._transform = cdr.Packer(3 + 4, world, body, in_list=True)
        self.types = OUTPUT_TYPES | DETAIL_TYPES | ({IMU_TOPIC: IMU} if parameters["publish_imu"] else {})
        self.serializers: dict[str, Callable[[int, Estimate], bytes | None]] = {
            topic: self.imu if topic == IMU_TOPIC else getattr(self, topic) for topic in self.types
        }
        if parameters["publish_orbit"]:
            self.types["surroundings"], self.serializers["surroundings"] = (
                SURROUNDINGS_TYPE,
                Surroundings(parameters),
            )

    def attitude(self, stamp: int, estimate: Estimate) -> bytes:
        if self._of_set:
            spread = _in_world_axes(estimate.shape, estimate.center_attitude)
        else:
            spread = _in_world_axes(estimate.covariance, estimate.attitude)
        return self._pose.pack(stamp, *_ORIGIN, *self._orientation(estimate), *self._covariance(spread))

    def rate(self, stamp: int, estimate: Estimate) -> bytes:
        spread = (estimate.shape if self._of_set else estimate.covariance)[3:, 3:]
        return self._twist.pack(stamp, *_ORIGIN, *estimate.rate.tolist(), *self._covariance(spread))

    def ellipsoid(self, stamp: int, estimate: Estimate) -> bytes:
        self._last_center = _nearest_sign(estimate.center_attitude, self._last_center)
        center = *self._last_center, *estimate.center_rate.tolist()
        sizes = *estimate.shape.ravel().tolist(), estimate.attitude_bound, estimate.rate_bound
        return self._ellipsoid.pack(stamp, *center, *sizes) + _STATUSES[estimate.status]

    def estimate(self, stamp: int, estimate: Estimate) -> bytes:
        if self._before:
            self._jumps += _has_jumped(self._before[1], estimate, (stamp - self._before[0]) / SECOND)
        self._before = stamp, estimate
        numbers = self._estimate.pack(
            stamp,
            *self._orientation(estimate),
            *estimate.rate.tolist(),
            *estimate.covariance.ravel().tolist(),
            estimate.attitude_sigma,
            estimate.attitude_bound,
            estimate.rate_bound,
            *estimate.axis.tolist(),
            estimate.tilt_bound,
            estimate.attitude_bound,  # as the protection level
        )
        belief = cdr.string(str(estimate.estimate_status or ""))
        return numbers + cdr.word(self._jumps) + belief + bytes(-len(belief) % 4) + _STATUSES[estimate.status]

    def attitude_sigma(self, stamp: int, estimate: Estimate) -> bytes:
        return cdr.number(estimate.attitude_sigma)

    def axis(self, stamp: int, estimate: Estimate) -> bytes:
        return self._vector.pack(stamp, *estimate.axis.tolist())

    def tilt_bound(self, stamp: int, estimate: Estimate) -> bytes:
        """The bound is the vector's length, so that it cannot be parted from its axis and its stamp."""
        return self._vector.pack(stamp, *(estimate.tilt_bound * estimate.axis).tolist())

    def imu(self, stamp: int, estimate: Estimate, acceleration: Sequence[float] | None = None) -> bytes:
        """The best estimate with its own covariance.

        An estimate has no acceleration, so that is absent unless it is given: 3 values, and 9 of covariance.
        """
        return self._imu.pack(
            stamp,
            *self._orientation(estimate),
            *_in_world_axes(estimate.covariance, estimate.attitude).flat,
            *estimate.rate.tolist(),
            *estimate.covariance[3:, 3:].flat,
            *(acceleration or _NO_ACCELERATION),
        )

    def transform(self, stamp: int, estimate: Estimate) -> bytes:
        """A TFMessage, from the world's frame to the body's."""
        return self._transform.pack(stamp, *_ORIGIN, *self._orientation(estimate))

    def _orientation(self, estimate: Estimate) -> list[float]:
        self._last_attitude = _nearest_sign(estimate.attitude, self._last_attitude)
        return self._last_attitude

    def _covariance(self, angular: NDArray[np.float64]) -> list[float]:
        """The 36 numbers of a pose or a twist whose linear part is unknown."""
        numbers, factor = _LINEAR_ROWS.copy(), self._factor
        for x, y, z in angular.tolist():
            numbers += 0.0, 0.0, 0.0, factor * x, factor * y, factor * z
        return numbers


def _has_jumped(before: Estimate, after: Estimate, span: float) -> bool:
    turn = 0.5 * span * (before.rate + after.rate)
    angle, (x, y, z, w) = math.hypot(*turn), before.attitude.tolist()
    (a, b, c), d = (turn * 0.5 * np.sinc(angle / math.tau)).tolist(), math.cos(0.5 * angle)
    led = qmult((w, x, y, z), (d, a, b, c))
    cosine = abs(led[0] * after.attitude[3] + led[1:] @ after.attitude[:3])
    return bool(2.0 * math.acos(min(cosine, 1.0)) > _JUMP + _JUMP_SHARE * angle)


def _nearest_sign(quaternion: NDArray[np.float64], last: list[float]) -> list[float]:
    x, y, z, w = quaternion.tolist()
    agrees = x * last[0] + y * last[1] + z * last[2] + w * last[3] >= 0.0
    return [x, y, z, w] if agrees else [-x, -y, -z, -w]


def _in_world_axes(matrix: NDArray[np.float64], attitude: NDArray[np.float64]) -> NDArray[np.float64]:
    """R P_ζζ Rᵀ, for a shape or a covariance P in body axes."""
    x, y, z, w = attitude.tolist()
    to_world = quat2mat((w, x, y, z))
    return to_world.dot(matrix[:3, :3]).dot(to_world.T)
