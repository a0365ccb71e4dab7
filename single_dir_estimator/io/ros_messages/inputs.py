"""The topics that the parameters imply, and what is read from their messages."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...parameters.photodiode import is_photodiode
from ...parameters.rules import actuators
from ...parameters.star_tracker import is_star_tracker
from ...parameters.wheels import momentum_matrix
from .messages import Vector, quaternion_of, set_quaternion, set_vector, vector_of

IMU = "sensor_msgs/msg/Imu"
MAGNETIC_FIELD = "sensor_msgs/msg/MagneticField"
JOINT_STATE = "sensor_msgs/msg/JointState"
VECTOR = "geometry_msgs/msg/Vector3Stamped"
QUATERNION = "geometry_msgs/msg/QuaternionStamped"
WRENCH = "geometry_msgs/msg/WrenchStamped"
ILLUMINANCE = "sensor_msgs/msg/Illuminance"
INPUT_TYPES = (IMU, ILLUMINANCE, MAGNETIC_FIELD, JOINT_STATE, VECTOR, QUATERNION, WRENCH)

# The message type and field of each `sensor.NAME.type`.
DIRECTION_FIELDS = {
    "vector3": (VECTOR, "vector"),
    "imu_gravity": (IMU, "linear_acceleration"),
    "magnetic_field": (MAGNETIC_FIELD, "magnetic_field"),
}


@dataclass(frozen=True)
class Input:
    """One vector that is read from each message on a topic."""

    section: str  # of the parameters: sensor.NAME, gyro, torque, wheels or dipole
    topic: str
    message_type: str
    field: str
    is_reference: bool = False

    @cached_property
    def source(self) -> str:
        """The Estimator's name for it."""
        return self.section.removeprefix("sensor.")

    @cached_property
    def is_sensor(self) -> bool:
        """Whether it is one of `sensors`, and so says something of the attitude."""
        return self.section != self.source

    @property
    def parameter(self) -> str:
        """The one that names the topic."""
        return f"{self.section}.reference_topic" if self.is_reference else f"{self.section}.topic"

    @cached_property
    def _get(self) -> attrgetter:
        return attrgetter(self.field)

    @cached_property
    def _covariance_field(self) -> str:
        return f"{self.field}_covariance"

    def read(self, message: Any) -> Vector | None:
        """Return the values, or None for a message that is about other things. ValueError says what lacks."""
        covariance = getattr(message, self._covariance_field, None)
        if covariance is not None and covariance[0] == -1.0:
            raise ValueError(f"marks {self.field} as absent (covariance -1)")
        return vector_of(self._get(message))

    def write(self, message: Any, values: Sequence[float]) -> None:
        set_vector(self._get(message), values[:3])
        self.mark_absent(message, False)

    def mark_absent(self, message: Any, absent: bool = True) -> None:
        if (covariance := getattr(message, self._covariance_field, None)) is not None:
            covariance[0] = -1.0 if absent else 0.0

    def advice(self, message_type: str) -> str:
        """What to change, if the topic carries this other type."""
        kinds = [kind for kind, (readable, _) in DIRECTION_FIELDS.items() if readable == message_type]
        if self.is_sensor and not self.is_reference and self.message_type not in (QUATERNION, ILLUMINANCE):
            if kinds:
                return f"set {self.section}.type to {kinds[0]}"
            if message_type == QUATERNION:
                return f"for a star tracker, set {self.section}.boresight"
            if message_type == ILLUMINANCE:
                return f"for a photodiode, set {self.section}.normal"
        if self.section == "wheels" and message_type == JOINT_STATE:
            return "set wheels.names, wheels.axes and wheels.inertia"
        if self.section == "wheels" and message_type == VECTOR:
            return "remove wheels.names"
        return f"set {self.parameter} to another topic"


class AttitudeInput(Input):
    """A star tracker's quaternion."""

    def read(self, message: Any) -> Vector:
        return quaternion_of(message.quaternion)

    def write(self, message: Any, values: Sequence[float]) -> None:
        set_quaternion(message.quaternion, values)


class LightInput(Input):
    """A photodiode's reading, in whatever unit its gain has."""

    def read(self, message: Any) -> Vector:
        return message.illuminance, 0.0, 0.0

    def write(self, message: Any, values: Sequence[float]) -> None:
        message.illuminance = float(values[0])


@dataclass(frozen=True, eq=False, kw_only=True)
class WheelSpeedsInput(Input):
    """The wheels' momentum, from the velocities of their joints. The topic may carry other joints too."""

    names: tuple[str, ...]
    to_momentum: NDArray[np.float64]

    def read(self, message: Any) -> Vector | None:
        if set(self.names).isdisjoint(message.name):
            return None
        speeds = dict(zip(message.name, message.velocity, strict=False))
        if lacking := [name for name in self.names if name not in speeds]:
            raise ValueError(f"has no velocity for {', '.join(lacking)}; send all wheels.names together")
        with np.errstate(all="ignore"):
            return tuple(self.to_momentum.dot([speeds[name] for name in self.names]).tolist())

    def write(self, message: Any, values: Sequence[float]) -> None:
        """Write the least speeds that have this momentum."""
        speeds = np.linalg.lstsq(self.to_momentum, values[:3], rcond=None)[0]
        message.name = list(self.names)
        message.velocity = speeds if isinstance(message.velocity, np.ndarray) else speeds.tolist()


def each_input(parameters: Mapping[str, Any]) -> Iterator[Input]:
    """All that the parameters ask for, with what carries the state before the directions."""
    if parameters["model"] != "dynamics":
        yield Input("gyro", parameters["gyro.topic"], IMU, "angular_velocity")
    if parameters["model"] != "gyro":
        yield Input("torque", parameters["torque.topic"], WRENCH, "wrench.torque")
        yield from (_actuator(parameters, name) for name in actuators(parameters))
    for name in parameters["sensors"]:
        key = f"sensor.{name}"
        if is_star_tracker(parameters, name):
            yield AttitudeInput(key, parameters[f"{key}.topic"], QUATERNION, "quaternion")
            continue
        if is_photodiode(parameters, name):
            yield LightInput(key, parameters[f"{key}.topic"], ILLUMINANCE, "illuminance")
            continue
        yield Input(key, parameters[f"{key}.topic"], *DIRECTION_FIELDS[parameters[f"{key}.type"]])
        if parameters[f"{key}.reference"] is None and parameters[f"{key}.reference_model"] == "none":
            yield Input(key, parameters[f"{key}.reference_topic"], VECTOR, "vector", is_reference=True)


def _actuator(parameters: Mapping[str, Any], name: str) -> Input:
    topic, joints = parameters[f"{name}.topic"], parameters["wheels.names"]
    if name == "wheels" and joints and (matrix := momentum_matrix(parameters)) is not None:
        return WheelSpeedsInput(name, topic, JOINT_STATE, "velocity", names=joints, to_momentum=matrix)
    return Input(name, topic, VECTOR, "vector")


def inputs(parameters: Mapping[str, Any]) -> dict[str, list[Input]]:
    """The topics that the parameters imply, each with what is read from it."""
    topics: dict[str, list[Input]] = {}
    for wanted in each_input(parameters):
        sharing = topics.setdefault(wanted.topic, [])
        if sharing and sharing[0].message_type != wanted.message_type:
            raise InputError(
                f"{wanted.parameter}: '{wanted.topic}' cannot carry {wanted.message_type}, since "
                f"{sharing[0].parameter} expects {sharing[0].message_type} there; change the topic or the "
                "sensor's type"
            )
        sharing.append(wanted)
    return topics


def type_mismatch(wanted: Input, topic: str, message_type: str) -> str:
    """A sentence for a topic that is there, but of another type."""
    found, sought = short_type(message_type), short_type(wanted.message_type)
    return f"{topic} carries {found}, not {sought}: {wanted.advice(message_type)}"


def short_type(message_type: str) -> str:
    return message_type.rpartition("/")[2]
