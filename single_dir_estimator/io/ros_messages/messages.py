"""The stamps, vectors and quaternions in messages, whether they are rclpy's objects or those of rosbags."""

from operator import attrgetter
from typing import Any

Vector = tuple[float, ...]  # three values, or a quaternion's four

SECOND = 1_000_000_000  # Stamps are whole nanoseconds.

vector_of, quaternion_of = attrgetter("x", "y", "z"), attrgetter("x", "y", "z", "w")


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
