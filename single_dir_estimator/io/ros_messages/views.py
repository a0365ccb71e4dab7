"""Input messages straight from their bytes, as tuples that have the fields which the estimator reads."""

from collections import namedtuple
from collections.abc import Callable, Sequence
from typing import Any

from . import inputs
from .cdr import Header, Unpacker

Vector3 = namedtuple("Vector3", "x y z")
Quaternion = namedtuple("Quaternion", "x y z w")
Wrench = namedtuple("Wrench", "torque")
Imu = namedtuple(
    "Imu",
    "header angular_velocity angular_velocity_covariance linear_acceleration linear_acceleration_covariance",
)
MagneticField = namedtuple("MagneticField", "header magnetic_field magnetic_field_covariance")
Illuminance = namedtuple("Illuminance", "header illuminance")
Vector3Stamped = namedtuple("Vector3Stamped", "header vector")
QuaternionStamped = namedtuple("QuaternionStamped", "header quaternion")
WrenchStamped = namedtuple("WrenchStamped", "header wrench")

# For each type, how many float64 follow its header, and how they make its view. An Imu's first 13 are the
# orientation and its covariance.
_LAYOUTS: dict[str, tuple[int, Callable[[Header, Sequence[float]], Any]]] = {
    inputs.IMU: (37, lambda header, v: Imu(header, Vector3(*v[13:16]), v[16:25], Vector3(*v[25:28]), v[28:])),
    inputs.MAGNETIC_FIELD: (12, lambda header, v: MagneticField(header, Vector3(*v[:3]), v[3:])),
    inputs.ILLUMINANCE: (2, lambda header, v: Illuminance(header, v[0])),
    inputs.VECTOR: (3, lambda header, v: Vector3Stamped(header, Vector3(*v))),
    inputs.QUATERNION: (4, lambda header, v: QuaternionStamped(header, Quaternion(*v))),
    inputs.WRENCH: (6, lambda header, v: WrenchStamped(header, Wrench(Vector3(*v[3:])))),
}


def viewer(message_type: str) -> Callable[[bytes], Any]:
    """A function from a message's bytes to its view. That gives None for what only ROS can read."""
    if message_type not in _LAYOUTS:
        return lambda _: None
    count, make = _LAYOUTS[message_type]
    unpack = Unpacker(count).unpack
    return lambda data: (fields := unpack(data)) and make(*fields)
