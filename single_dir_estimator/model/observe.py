"""The table of sensors, and the only switches on a sensor's kind.

The reference, with its error, is v in the world and u = exp(mount) exp(Ω delay) Rᵀ v in the body. A kind says
what it would read for u. What depends on the attitude, the mount, the delay, the clock and the reference is
added here, for all kinds. A photodiode turns this about: u is its normal, and v that normal in the world.
"""

from types import ModuleType

import numpy as np

from ..compiling.arrays import Floats, Record, Records, record
from ..compiling.fields import put
from ..compiling.jit import formula
from ..geometry.rotations import Quaternion, compose, conjugate, exp, rotate
from ..geometry.vectors import (
    ZERO,
    Vector,
    add_scaled,
    cross,
    dot,
    perpendicular,
    scale,
    subtract,
    unit,
    vector,
)
from .constants import Terms, places
from .sensors import direction, magnetometer, photodiode
from .state import ABSENT, RATE, attitude_of, block, scalar, set_block
from .surroundings import look_up, orbit_time, spin_at

# A sensor's `kind` is its place here. It is of the last kind that claims it.
SENSORS: tuple[ModuleType, ...] = (direction, magnetometer, photodiode)
DIRECTION, MAGNETOMETER, PHOTODIODE = range(3)

SENSOR = record(
    kind=int,
    clock=int,  # the places of the offset and of the orbit's timing, which all share
    timing=int,
    hold_time=float,  # of a held body, whose wander is this times minus the state in the place of the rate
    **places(photodiode.SHARED, *(kind.CONSTANTS for kind in SENSORS)),
    **{name: field for kind in SENSORS for name, field in kind.FIELDS.items()},
)


def kind_of(terms: Terms) -> int:
    return max(place for place, kind in enumerate(SENSORS) if kind.claims(terms))


def describe_sensor(sensor: Record, terms: Terms) -> None:
    """Fill a SENSOR, but for the places of its constants."""
    sensor.kind = kind_of(terms)
    SENSORS[sensor.kind].describe(sensor, terms)


@formula
def _delay_of(sensor: Record, mean: Floats) -> float:
    return sensor.delay + scalar(mean, sensor.delay_error)


@formula
def _retimed(sensor: Record, orbit: Records, step: Record, mean: Floats) -> tuple[Vector, Vector]:
    """What the reference gains by being looked up when the sample was taken, and its rate of change there."""
    if not (
        sensor.follows_orbit and (sensor.clock != ABSENT or sensor.timing != ABSENT or sensor.longest_delay)
    ):
        return ZERO, ZERO
    time, size = orbit_time(sensor, mean, step.time) - _delay_of(sensor, mean), size_of(sensor, step)
    gained = subtract(look_up(orbit, time)[1], look_up(orbit, step.time)[1])
    gained = add_scaled(gained, -scalar(mean, sensor.timing), spin_at(orbit, time))
    rate = subtract(look_up(orbit, time + 2.0)[1], look_up(orbit, time - 2.0)[1])
    return scale(size / step.strength, gained), scale(0.25 * size / step.strength, rate)


@formula
def reference_of(
    sensor: Record, orbit: Records, step: Record, mean: Floats
) -> tuple[Vector, Vector, Quaternion, Vector]:
    """Return u, v, the rotation from one to the other, and the rate at which v changes."""
    gained, changing = _retimed(sensor, orbit, step, mean)
    v = add_scaled(block(mean, sensor.reference_error), size_of(sensor, step), vector(step.reference))
    v, to_world = add_scaled(v, 1.0, gained), attitude_of(mean)
    if sensor.longest_delay:
        to_world = compose(to_world, exp(scale(-_delay_of(sensor, mean), vector(mean, RATE))))
    to_world = compose(to_world, conjugate(exp(block(mean, sensor.mount))))
    return rotate(conjugate(to_world), v), v, to_world, changing


@formula
def size_of(sensor: Record, step: Record) -> float:
    """The reference's length, in the unit of the sensor's residuals."""
    return step.strength if sensor.has_length else 1.0


@formula
def is_blind(sensor: Record, orbit: Records, step: Record, mean: Floats) -> bool:
    """Whether a sample says nothing, since it is a photodiode's that has clipped or is not in sunlight."""
    if sensor.kind != PHOTODIODE:
        return False
    clearance = look_up(orbit, orbit_time(sensor, mean, step.time))[2]
    return step.length >= sensor.clipping or clearance < sensor.twilight


@formula
def observe(
    sensor: Record, orbit: Records, step: Record, mean: Floats, h: Floats, tilt: float = 0.0
) -> tuple[Vector, Vector]:
    """Fill in H, which is zero on entry. Return the residual, and the variance of its white noise.

    The first two rows are across u, and the third along it. A kind uses the first `rows` of them. `tilt` is
    the variance of the attitude across the reference.
    """
    u, v, to_world, changing = reference_of(sensor, orbit, step, mean)
    along = unit(u)
    first = perpendicular(along)
    axes = first, cross(along, first), along
    if sensor.kind == MAGNETOMETER:
        steady = u
        if sensor.hold_time:
            steady = subtract(u, rotate(conjugate(to_world), block(mean, sensor.reference_error)))
            steady = add_scaled(steady, -sensor.hold_time, cross(vector(mean, RATE), u))
        residual, white, slopes = magnetometer.read(sensor, step, mean, u, steady, axes, h)
    elif sensor.kind == PHOTODIODE:
        u, position = vector(step.vector), look_up(orbit, orbit_time(sensor, mean, step.time))[0]
        v = rotate(to_world, u)
        miss, variance, slope = photodiode.read(sensor, step, mean, v, position, tilt, h[0])
        residual, white = (miss, 0.0, 0.0), (variance, 1.0, 1.0)
        slopes = rotate(conjugate(to_world), scale(-1.0, slope)), ZERO, ZERO
    else:
        residual, white, slopes = direction.read(sensor, step, u, axes)
    for i in range(sensor.rows):
        in_world, by_turn = rotate(to_world, slopes[i]), cross(u, slopes[i])
        put(h[i], cross(in_world, v))
        if sensor.reference_error != ABSENT:
            set_block(h[i], sensor.reference_error, in_world)
        if sensor.mount != ABSENT:
            set_block(h[i], sensor.mount, by_turn)
        if sensor.clock != ABSENT:
            h[i, sensor.clock] = -dot(in_world, changing)
        if sensor.timing != ABSENT and sensor.follows_orbit:
            spin = spin_at(orbit, orbit_time(sensor, mean, step.time))
            h[i, sensor.timing] = dot(
                in_world, add_scaled(changing, -size_of(sensor, step) / step.strength, spin)
            )
        if sensor.longest_delay:
            set_block(h[i], RATE, scale(_delay_of(sensor, mean), by_turn))
        if sensor.delay_error != ABSENT:
            h[i, sensor.delay_error] = dot(by_turn, vector(mean, RATE)) - dot(in_world, changing)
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
