"""The topics that the parameters imply, and what is read from their messages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from ...errors import InputError
from .messages import Vector, set_vector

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
