"""A sensor of a direction alone, such as the sun's or a star's. The other kinds build on it."""

import math

import numpy as np

from ...compiling.arrays import Record
from ...compiling.jit import formula
from ...geometry.linear import Matrix, times
from ...geometry.vectors import Vector, cross, dot, norm, vector
from ..constants import SCALAR, TYPICAL_FIELD, WANDERING, Constant, Terms, beside_noise, white_share

LEAST_ANGLE = 1e-8  # rad
REFERENCE_TIME = 300.0  # s
_FIELD_GRADIENT = 1.5e-11  # T/m, in low orbit


def misplaced(terms: Terms) -> float:
    """About the most that the orbit's error changes the reference, in T."""
    return _FIELD_GRADIENT * terms["orbit.position_bound"] * (terms["reference_model"] == "igrf")


def _reference_error(terms: Terms) -> float:
    return terms["bound"] + misplaced(terms) / TYPICAL_FIELD


MOUNT = Constant("mount", "bound", beside_noise((0.4,) * 3, "noise", "field_noise"))  # a turn, in body axes
DELAY = Constant("delay_error", "delay_bound", SCALAR, parameter="delay")
CONSTANTS = (
    MOUNT,
    DELAY,
    Constant("reference_error", _reference_error, beside_noise(WANDERING, "noise"), REFERENCE_TIME),
)

FIELDS = {
    "rows": int,  # of a residual
    "weight": float,  # how many directions a sample counts as: a power of two, so that sums are exact
    "has_length": bool,  # whether those are in the reference's unit, and not in rad
    "follows_orbit": bool,
    "delay": float,  # as given
    "longest_delay": float,
    "noise": float,
    "bound_share": float,  # of a direction's bound, that is white
    "least_factor": float,  # on the white noise's variance, which is learned
    "greatest_factor": float,  # that the declared errors allow
}


def claims(_: Terms) -> bool:
    return True


def describe(sensor: Record, terms: Terms) -> None:
    white = white_share(terms["noise"] or terms["field_noise"])
    sensor.rows, sensor.weight, sensor.noise, sensor.bound_share = 2, 1.0, terms["noise"], white
    sensor.follows_orbit = terms["reference_model"] == "igrf"
    sensor.delay, sensor.longest_delay = terms["delay"], abs(terms["delay"]) + terms["delay_bound"]
    declared = math.hypot(terms["noise"], terms["field_noise"] / TYPICAL_FIELD) + LEAST_ANGLE
    bounded = terms["bound"] + (terms["field_bound"] + misplaced(terms)) / TYPICAL_FIELD
    assumed = declared**2 + (white * bounded) ** 2
    sensor.least_factor = (declared**2 + (0.25 * white * bounded) ** 2) / assumed
    sensor.greatest_factor = ((2.0 * declared) ** 2 + (0.7 * bounded) ** 2) / assumed


@formula
def angle_variance(sensor: Record, step: Record) -> float:
    return sensor.noise**2 + LEAST_ANGLE**2 + (sensor.bound_share * step.bound) ** 2


@formula
def read(sensor: Record, step: Record, u: Vector, axes: Matrix) -> tuple[Vector, Vector, Matrix]:
    """Return the residual along each of these axes, its white noise's variance, and its rows' slopes by u.

    It is the angle and not its sine, so that a large miss is not mistaken for a small one.
    """
    seen, variance = vector(step.vector), angle_variance(sensor, step)
    sine = norm(cross(seen, axes[2]))
    stretch = math.atan2(sine, dot(seen, axes[2])) / sine if sine > 0.0 else 1.0
    residual = stretch * dot(axes[0], seen), stretch * dot(axes[1], seen), 0.0
    return residual, (variance, variance, 1.0), times(1.0 / norm(u), axes)


@formula
def cap(event: np.void, field_error: float) -> tuple[float, bool]:
    return (math.asin(min(field_error / event["strength"], 1.0)) if field_error else 0.0), True
