"""Input messages straight from their bytes, as tuples that have the fields which the estimator reads."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from . import inputs
from .cdr import Header, Unpacker

Values = Sequence[float]


class Vector3(NamedTuple):
    x: float
    y: float
    z: float


class Quaternion(NamedTuple):
    x: float
    y: float
    z: float
    w: float


class Wrench(NamedTuple):
    torque: Vector3


class Imu(NamedTuple):
    header: Header
    angular_velocity: Vector3
    angular_velocity_covariance: Values
    linear_acceleration: Vector3
    linear_acceleration_covariance: Values


class MagneticField(NamedTuple):
    header: Header
    magnetic_field: Vector3
    magnetic_field_covariance: Values


class Vector3Stamped(NamedTuple):
    header: Header
    vector: Vector3


class QuaternionStamped(NamedTuple):
    header: Header
    quaternion: Quaternion


class WrenchStamped(NamedTuple):
    header: Header
    wrench: Wrench


def _imu(header: Header, values: Values) -> Imu:
    """The first 13 values are the orientation and its covariance."""
    return Imu(header, Vector3(*values[13:16]), values[16:25], Vector3(*values[25:28]), values[28:])


# For each type, how many float64 follow its header, and how they make its view.
_LAYOUTS: dict[str, tuple[int, Callable[[Header, Values], Any]]] = {
    inputs.IMU: (37, _imu),
    inputs.MAGNETIC_FIELD: (
        12,
        lambda header, values: MagneticField(header, Vector3(*values[:3]), values[3:]),
    ),
    inputs.VECTOR: (3, lambda header, values: Vector3Stamped(header, Vector3(*values))),
    inputs.QUATERNION: (4, lambda header, values: QuaternionStamped(header, Quaternion(*values))),
    inputs.WRENCH: (6, lambda header, values: WrenchStamped(header, Wrench(Vector3(*values[3:])))),
}


def viewer(message_type: str) -> Callable[[bytes], Any]:
    """A function from a message's bytes to its view. That gives None for what only ROS can read."""
    if message_type not in _LAYOUTS:
        return lambda _: None
    count, make = _LAYOUTS[message_type]
    unpack = Unpacker(count).unpack
    return lambda data: (fields := unpack(data)) and make(*fields)
