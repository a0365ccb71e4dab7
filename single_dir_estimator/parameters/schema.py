"""The estimator's parameters. To add one, declare it here and run the command in table.py."""

import math
from collections.abc import Iterable

from . import clock, inertial, logs, magnetometer, node, orbit, photodiode, star_tracker, wheels
from .checks import (
    chance,
    fraction,
    not_negative,
    positive,
    positive_definite,
    possible_inertia,
    sensor_names,
    unit_length,
)
from .declaration import Declaration
from .units import ACCELERATION_UNITS, FIELD_UNITS, RATE_UNITS

__all__ = ["SECTIONS", "SENSORS", "Declaration", "declarations", "sensor_declarations"]

_IDENTITY = (0.0, 0.0, 0.0, 1.0)

# fmt: off
SENSORS = Declaration("sensors", "names", None, "", "The direction sensors' names. Required.", sensor_names)

SECTIONS: dict[str, tuple[Declaration, ...]] = {
    "General": (
        Declaration("method", "text", "guaranteed", "",
                    "The filter: one whose bound holds, or the paper's, whose bound may not.",
                    choices=("guaranteed", "paper")),
        Declaration("model", "text", "dynamics", "",
                    "What carries the attitude between directions: the body's dynamics, or a gyro. With "
                    "`both` the dynamics do, and the gyro is a sensor of the rate.",
                    choices=("dynamics", "gyro", "both")),
        SENSORS,
        Declaration("max_lag", "number", 0.25, "s",
                    "An input this far behind the newest is still put in its place. An older one is dropped "
                    "and counted.", not_negative),
        Declaration("risk", "number", 1e-6, "",
                    "The chance, in an hour of data, that declared noise breaks what the set assumes of it.",
                    chance),
        Declaration("paper.union", "text", "closed_form", "",
                    "How the paper's method encloses its measurement set: by formula, or by an LMI in cvxpy.",
                    choices=("closed_form", "lmi")),
    ),
    "Body": (
        Declaration("body.inertia", "numbers", None, "kg m²",
                    "Three principal moments, or the tensor row by row. Required by the dynamics model.",
                    possible_inertia, sizes=(3, 9)),
        Declaration("body.torque_bound", "number", 0.0, "N m",
                    "Bound on the norm of all torque that the model lacks.", not_negative),
        Declaration("body.inertia_tolerance", "number", 0.0, "",
                    "Bound on the inertia's error, as a fraction of its spectral norm.", not_negative),
        Declaration("body.inertia_scale_bound", "number", 0.0, "",
                    "The true inertia is constant, and about every axis within this fraction of the given "
                    "moment. It is learned.", fraction),
        Declaration("body.dipole", "numbers", (0.0, 0.0, 0.0), "A m²",
                    "The residual magnetic dipole, in the body frame. It needs an orbit.", sizes=(3,)),
        Declaration("body.dipole_bound", "number", 0.0, "A m²",
                    "The true dipole is constant and within this of the given one. It is learned.",
                    not_negative),
        Declaration("body.acceleration_bound", "number", None, "rad/s²",
                    "Instead of the inertia and the torques: a bound on the norm of the angular "
                    "acceleration.", not_negative),
        Declaration("body.held_in", "text", None, "",
                    "Instead of the inertia and the torques: the frame in which a controller holds the body "
                    "near one unknown attitude.", choices=("orbit", "world")),
        Declaration("body.held_bound", "number", None, "rad",
                    "The most by which a held body is from that attitude. Required with `body.held_in`.",
                    positive, degrees_from=0.35),
    ),
    "Orbit": orbit.DECLARATIONS,
    "Clock": clock.DECLARATIONS,
    "Actuators": (
        Declaration("wheels.bound", "number", None, "N m s",
                    "Between two samples, the wheels' momentum is within this of the straight line that "
                    "joins them. Giving it turns the input `wheels` on.", not_negative),
        Declaration("wheels.torque_bound", "number", None, "N m",
                    "After the last sample the wheels' momentum changes no faster than this. Required with "
                    "wheels.", not_negative),
        *wheels.DECLARATIONS,
        Declaration("dipole.scale_bound", "number", None, "",
                    "The magnetorquers' command is right within this fraction of its norm. Giving it turns "
                    "the input `dipole` on.", fraction),
    ),
    "Potential": (
        Declaration("potential.type", "text", "none", "", "The torque that depends on the attitude.",
                    choices=("none", "gravity_gradient", "pendulum")),
        Declaration("potential.orbit_rate", "number", None, "rad/s",
                    "Gravity gradient: the circular orbit's angular rate. Required without a TLE.", positive),
        Declaration("potential.orbit_normal", "numbers", None, "",
                    "Gravity gradient: the world axis about which the orbit turns. Required without "
                    "a TLE.",
                    unit_length, sizes=(3,)),
        Declaration("potential.orbit_radial", "numbers", None, "",
                    "Gravity gradient: the outward direction in the world at the epoch. Required "
                    "without a TLE.",
                    unit_length, sizes=(3,)),
        Declaration("potential.epoch", "number", 0.0, "s",
                    "Gravity gradient: the stamp at which the outward direction is the one given."),
        Declaration("potential.mass", "number", None, "kg", "Pendulum: its mass. Required.", positive),
        Declaration("potential.center_of_mass", "numbers", None, "m",
                    "Pendulum: from the pivot, in the body frame. The inertia is about the pivot. Required.",
                    sizes=(3,)),
        Declaration("potential.gravity", "numbers", (0.0, 0.0, -9.80665), "m/s²",
                    "Pendulum: gravity in the world.", sizes=(3,)),
    ),
    "Gyro": (
        Declaration("gyro.bound", "number", None, "rad/s",
                    "Bound on the norm of a sample's error, besides bias and scale. The gyro model needs "
                    "this or the noise.", not_negative, degrees_from=0.5),
        Declaration("gyro.noise", "number", 0.0, "rad/s",
                    "σ of one sample's white noise on each axis, on top of the bound.", not_negative,
                    degrees_from=0.1),
        Declaration("gyro.scale_bound", "number", 0.0, "",
                    "Bound on the further error, as a fraction of the rate's norm.", not_negative),
        Declaration("gyro.bias", "numbers", (0.0, 0.0, 0.0), "rad/s", "The bias, in the gyro's axes.",
                    sizes=(3,)),
        Declaration("gyro.bias_bound", "number", None, "rad/s",
                    "The true bias starts within this of the given one, and is learned. Required by the gyro "
                    "model.", not_negative, degrees_from=0.25),
        Declaration("gyro.bias_drift_bound", "number", 0.0, "rad/s²",
                    "Bound on how fast the bias changes.", not_negative),
        Declaration("gyro.acceleration_bound", "number", 0.01, "rad/s²",
                    "Between samples the rate changes no faster than this plus `gyro.coupling_bound` times "
                    "the last sample's squared norm.", not_negative),
        Declaration("gyro.coupling_bound", "number", 1.0, "",
                    "Bound on the gyroscopic acceleration, as a fraction of the squared rate. Give 1 for any "
                    "tumble. For a steady spin, give the angle in rad from its axis to a principal one.",
                    not_negative),
        Declaration("gyro.mount_xyzw", "numbers", _IDENTITY, "", "The rotation from the gyro to the body.",
                    unit_length, sizes=(4,)),
        Declaration("gyro.unit", "text", None, "",
                    "The unit of the samples; rad/s if unset. Bounds stay in SI.", choices=tuple(RATE_UNITS)),
    ),
    "IMU": inertial.DECLARATIONS,
    "Logs": logs.DECLARATIONS,
    "Start": (
        Declaration("initial.time", "number", None, "s",
                    "The stamp at which the initial set holds; earlier inputs are late. Unset, it is the "
                    "first input's."),
        Declaration("initial.attitude_xyzw", "numbers", _IDENTITY, "", "The first guess, body to world.",
                    unit_length, sizes=(4,)),
        Declaration("initial.attitude_bound", "number", math.pi, "rad",
                    "Bound on the guess's error. π or more means that the attitude is unknown.",
                    positive, degrees_from=3.5),
        Declaration("initial.rate", "numbers", (0.0, 0.0, 0.0), "rad/s",
                    "The first guess of the rate. With a gyro it serves only until the first sample.",
                    sizes=(3,)),
        Declaration("initial.rate_bound", "number", 0.1, "rad/s", "Bound on the norm of that guess's error.",
                    positive, degrees_from=3.0),
        Declaration("initial.shape", "numbers", None, "rad², rad²/s²",
                    "Instead of the two bounds: the ellipsoid's P, as its diagonal or row by row.",
                    positive_definite, sizes=(6, 36)),
    ),
    "Outliers, acquisition and tightening": (
        Declaration("outliers.reject", "flag", True, "",
                    "Whether to reject a direction that misses the set. Forcing it in voids the guarantee."),
        Declaration("outliers.lost_after", "integer", 5, "",
                    "The estimate is lost when a sensor's count reaches this. It goes up by 1 for each "
                    "rejection, and down by ½ for each direction used.", positive),
        Declaration("outliers.confirm_after", "integer", 6, "",
                    "This many directions must agree before a newly acquired set is published.",
                    not_negative),
        Declaration("acquisition.search", "text", "auto", "",
                    "Whether to search for the ellipsoid. `auto` does so where the declared errors are small "
                    "enough for it to be narrower than the floor.", choices=("auto", "always", "never")),
        Declaration("acquisition.max_cells", "integer", 20000, "",
                    "Scales the caps on a search's memory and work. At a cap the set gets coarser, never "
                    "wrong.", positive),
        Declaration("acquisition.max_gap", "number", 86400.0, "s",
                    "A longer silence is a new start, with unknown attitude and the initial rate's size.",
                    positive),
        Declaration("tightening.enabled", "flag", True, "",
                    "Whether to use recent directions again, to shrink the set."),
        Declaration("tightening.window", "number", 1200.0, "s", "How far back tightening looks.", positive),
        Declaration("tightening.effort", "number", 1.0, "",
                    "Scales the work that tightening does for each second of data.", positive),
    ),
}


def sensor_declarations(name: str) -> tuple[Declaration, ...]:
    """The estimator's parameters for one direction sensor."""
    return (
        Declaration(f"sensor.{name}.bound", "number", None, "rad",
                    "The largest angle between the measured and the true direction. Required, unless a "
                    "shape, a noise or a magnetometer's terms are given.", not_negative, degrees_from=0.35),
        Declaration(f"sensor.{name}.noise", "number", 0.0, "rad",
                    "σ of the direction's white noise on each axis, on top of the bound.", not_negative,
                    degrees_from=0.1),
        Declaration(f"sensor.{name}.shape", "numbers", None, "rad²",
                    "Instead of the bound: the error's ellipsoid S in the sensor's frame, as its diagonal or "
                    "row by row. The guaranteed method uses its longest axis.",
                    positive_definite, sizes=(3, 9)),
        Declaration(f"sensor.{name}.reference", "numbers", None, "",
                    "The fixed direction in the world, for measurements that bring none of their own.",
                    unit_length, sizes=(3,)),
        Declaration(f"sensor.{name}.reference_model", "text", "none", "",
                    "Instead of a fixed reference: the sun's direction at the stamp, or IGRF-14 at the "
                    "satellite, in GCRS axes.", choices=("none", "sun", "igrf")),
        Declaration(f"sensor.{name}.mount_xyzw", "numbers", _IDENTITY, "",
                    "The rotation from the sensor to the body.", unit_length, sizes=(4,)),
        Declaration(f"sensor.{name}.unit", "text", None, "",
                    "The unit of the samples; SI if unset. Bounds and references stay in SI.",
                    choices=(*FIELD_UNITS, *ACCELERATION_UNITS)),
        Declaration(f"sensor.{name}.check_only", "flag", False, "",
                    "The sensor gets rows and residuals, but is not used: an independent check."),
        *clock.sensor_declarations(name),
        *magnetometer.sensor_declarations(name),
        *photodiode.sensor_declarations(name),
        *star_tracker.sensor_declarations(name),
        *logs.sensor_declarations(name),
    )
# fmt: on


def declarations(sensors: Iterable[str] = ()) -> tuple[Declaration, ...]:
    """All parameters, the node's included, for these sensors."""
    found = [declaration for section in SECTIONS.values() for declaration in section]
    found += node.DECLARATIONS
    for name in sensors:
        found += sensor_declarations(name) + node.sensor_declarations(name)
    return tuple(found)
