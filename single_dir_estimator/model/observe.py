"""The table of sensors, and the only switches on a sensor's kind.

The reference, with its error, is v in the world and u = exp(mount) Rᵀ v in the body. A kind says what it
would read for u. What depends on the attitude, the mount and the reference is added here, for all kinds.
"""

from types import ModuleType

import numpy as np

from ..compiling.arrays import Floats, Record, record
from ..compiling.fields import put
from ..compiling.jit import formula
from ..geometry.linear import Vector, add_scaled, cross, perpendicular, unit, vector
from ..geometry.rotations import Quaternion, compose, conjugate, exp, rotate
from .constants import Terms, places
from .sensors import direction, magnetometer
from .state import ABSENT, attitude_of, block, set_block

# A sensor's `kind` is its place here. It is of the last kind that claims it.
SENSORS: tuple[ModuleType, ...] = (direction, magnetometer)
DIRECTION, MAGNETOMETER = range(2)

SENSOR = record(
    kind=int,
    **places(*(kind.CONSTANTS for kind in SENSORS)),
    **{name: field for kind in SENSORS for name, field in kind.FIELDS.items()},
)


def kind_of(terms: Terms) -> int:
    return max(place for place, kind in enumerate(SENSORS) if kind.claims(terms))


def describe_sensor(sensor: Record, terms: Terms) -> None:
    """Fill a SENSOR, but for the places of its constants."""
    sensor.kind = kind_of(terms)
    SENSORS[sensor.kind].describe(sensor, terms)


@formula
def reference_of(sensor: Record, step: Record, mean: Floats) -> tuple[Vector, Vector, Quaternion]:
    """Return u, v and the rotation from one to the other."""
    v = add_scaled(block(mean, sensor.reference_error), size_of(sensor, step), vector(step.reference))
    to_world = compose(attitude_of(mean), conjugate(exp(block(mean, sensor.mount))))
    return rotate(conjugate(to_world), v), v, to_world


@formula
def size_of(sensor: Record, step: Record) -> float:
    """The reference's length, in the unit of the sensor's residuals."""
    return step.strength if sensor.has_length else 1.0


@formula
def observe(sensor: Record, step: Record, mean: Floats, h: Floats) -> tuple[Vector, Vector]:
    """Fill in H, which is zero on entry. Return the residual, and the variance of its white noise.

    The first two rows are across u, and the third along it. A kind uses the first `rows` of them.
    """
    u, v, to_world = reference_of(sensor, step, mean)
    along = unit(u)
    first = perpendicular(along)
    axes = first, cross(along, first), along
    if sensor.kind == MAGNETOMETER:
        residual, white, slopes = magnetometer.read(sensor, step, mean, u, axes, h)
    else:
        residual, white, slopes = direction.read(sensor, step, u, axes)
    for i in range(sensor.rows):
        in_world = rotate(to_world, slopes[i])
        put(h[i], cross(in_world, v))
        if sensor.reference_error != ABSENT:
            set_block(h[i], sensor.reference_error, in_world)
        if sensor.mount != ABSENT:
            set_block(h[i], sensor.mount, cross(u, slopes[i]))
    return residual, white


@formula
def cap(sensor: Record, event: np.void, age: float, level: float, field_error: float) -> tuple[float, bool]:
    """What a sample proves by the declared bounds, `age` seconds after they held.

    Return the angle that its direction may be off by, besides its event's `bound` and its angular noise; and
    whether any attitude could give that sample. `level` is that of a claim on its noise, as in risk.py.
    """
    if sensor.kind == MAGNETOMETER:
        return magnetometer.cap(sensor, event, age, level, field_error)
    return direction.cap(event, field_error)
