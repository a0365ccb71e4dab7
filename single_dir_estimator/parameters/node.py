"""The parameters of the node, and of replaying its topics from a bag."""

from .checks import not_negative, positive
from .declaration import Declaration


def _rate(value: float) -> float:
    if not 1e-6 <= value <= 1e6:
        raise ValueError("give a positive rate, from 1e-6 to 1e6 Hz")
    return value


def _period(value: float) -> float:
    if not 0.1 <= value <= 1e6:
        raise ValueError("give from 0.1 to 1e6 s")
    return value


# fmt: off
DECLARATIONS = (
    Declaration("autostart", "flag", True, "", "Whether the node configures and activates itself."),
    Declaration("publish_rate", "number", 50.0, "Hz", "How often the estimate is published; 0 for no timer.",
                lambda value: value and _rate(value)),
    Declaration("publish_on_measurement", "flag", False, "",
                "Whether to publish after each direction and gyro sample too."),
    Declaration("max_timer_wait", "number", None, "s",
                "How long the timer waits for a slow step, before it predicts without the directions that "
                "are not fused yet. Unset, it is 0.05, or without limit in a simulator's scenario.",
                not_negative),
    Declaration("diagnostics_rate", "number", 1.0, "Hz", "How often the diagnostics are published.", _rate),
    Declaration("publish_tf", "flag", False, "", "Whether to publish the world-to-body transform on /tf."),
    Declaration("publish_markers", "flag", False, "", "Whether to publish markers for RViz."),
    Declaration("publish_imu", "flag", False, "",
                "Whether to publish the best estimate as a sensor_msgs/Imu, on `imu/data`."),
    Declaration("publish_orbit", "flag", False, "",
                "Whether to publish the position, the orbital frame, the sun, the field and the shadow, on "
                "`surroundings`."),
    Declaration("state_file", "text", None, "",
                "The node goes on from this file if it is there, and rewrites it now and then and at exit."),
    Declaration("state_period", "number", 10.0, "s", "How often that file is rewritten.",
                _period),
    Declaration("covariance", "text", "set", "",
                "What the pose and the twist carry: the covariance of a uniform spread over the set, or the "
                "best estimate's own.", choices=("set", "estimate")),
    Declaration("mounts_from_tf", "flag", False, "",
                "Whether a mount that is not given comes from /tf_static, by the messages' frame_id."),
    Declaration("world_frame", "text", "world", "", "The frame of the references."),
    Declaration("body_frame", "text", "base_link", "", "The frame whose attitude is estimated."),
    Declaration("reference_queue", "integer", 100, "",
                "How many directions or references of one sensor may wait for their partners.", positive),
    Declaration("gyro.topic", "text", "imu", "", "The sensor_msgs/Imu topic of the gyro."),
    Declaration("gyro.timeout", "number", 1.0, "s", "A longer silence is a warning in the diagnostics.",
                positive),
    Declaration("torque.topic", "text", "torque", "",
                "The geometry_msgs/WrenchStamped topic of the known torque."),
    Declaration("wheels.topic", "text", "wheels", "",
                "The topic of the wheels: their momentum as geometry_msgs/Vector3Stamped or, with "
                "`wheels.names`, their speeds."),
    Declaration("wheels.timeout", "number", 5.0, "s", "A longer silence is a warning in the diagnostics.",
                positive),
    Declaration("dipole.topic", "text", "dipole", "",
                "The geometry_msgs/Vector3Stamped topic of the magnetorquers' commanded dipole."),
)


def sensor_declarations(name: str) -> tuple[Declaration, ...]:
    """The node's parameters for one direction sensor."""
    return (
        Declaration(f"sensor.{name}.enabled", "flag", True, "",
                    "Whether its samples are used. Switching it off and on keeps what was learned of it."),
        Declaration(f"sensor.{name}.topic", "text", f"{name}/direction", "", "The topic of the directions."),
        Declaration(f"sensor.{name}.type", "text", "vector3", "",
                    "Its messages: Vector3Stamped, the acceleration of an Imu, or MagneticField. A "
                    "photodiode's are Illuminance.",
                    choices=("vector3", "imu_gravity", "magnetic_field", "illuminance")),
        Declaration(f"sensor.{name}.reference_topic", "text", f"{name}/reference", "",
                    "The Vector3Stamped topic of the references, paired with the directions by stamp."),
        Declaration(f"sensor.{name}.timeout", "number", 5.0, "s",
                    "A longer silence is a warning in the diagnostics.", positive),
    )
# fmt: on
