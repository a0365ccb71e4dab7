"""What a sensor should read, given a mean, and how that changes with each state.

The reference, with its error, is v in the world and u = exp(mount) Rᵀ v in the body. A direction sensor sees
u's direction, and a magnetometer (I + D) u + bias + stray field. A residual has two rows across u, and for a
magnetometer a third along it.
"""

import math

from ...compiling.arrays import Floats, Record
from ...compiling.fields import put
from ...compiling.jit import formula
from ...geometry.linear import (
    IDENTITY,
    Vector,
    add,
    add_scaled,
    apply,
    cross,
    dot,
    norm,
    perpendicular,
    plus,
    scale,
    subtract,
    unit,
    vector,
)
from ...geometry.rotations import Quaternion, compose, conjugate, exp, rotate
from .model import ABSENT, SYMMETRIC, attitude_of, block, set_block, symmetric_block


@formula
def reference_of(sensor: Record, step: Record, mean: Floats) -> tuple[Vector, Vector, Quaternion]:
    """Return u, v and the rotation from one to the other."""
    strength = step.strength if sensor.reads_field else 1.0
    v = add_scaled(block(mean, sensor.reference_error), strength, vector(step.reference))
    to_world = compose(attitude_of(mean), conjugate(exp(block(mean, sensor.mount))))
    return rotate(conjugate(to_world), v), v, to_world


@formula
def observe(sensor: Record, step: Record, mean: Floats, sensitivity: Floats) -> tuple[Vector, Vector]:
    """Fill in H, which is zero on entry. Return the residual, and the variance of its white noise."""
    strength, seen = step.strength if sensor.reads_field else 1.0, vector(step.vector)
    u, v, to_world = reference_of(sensor, step, mean)
    along = unit(u)
    first = perpendicular(along)
    basis, gain = (
        (first, cross(along, first), along),
        plus(IDENTITY, 1.0, symmetric_block(mean, sensor.scale)),
    )

    for i in range(3 if sensor.reads_field else 2):
        row, felt = sensitivity[i], apply(gain, basis[i])
        in_world = rotate(to_world, felt)
        put(row, cross(in_world, v))
        for place, slope in (
            (sensor.reference_error, in_world),
            (sensor.mount, cross(u, felt)),
            (sensor.bias, basis[i]),
            (sensor.stray_field, basis[i]),
        ):
            if place != ABSENT:
                set_block(row, place, slope)
        if sensor.scale != ABSENT:
            for k in range(6):
                a, b = SYMMETRIC[k]
                row[sensor.scale + k] = basis[i][a] * u[b] + (a != b) * basis[i][b] * u[a]

    across = strength**2 * (sensor.angle_variance + (sensor.bound_share * step.bound) ** 2)
    if sensor.reads_field:
        expected = add(apply(gain, u), add(block(mean, sensor.bias), block(mean, sensor.stray_field)))
        residual = apply(basis, subtract(scale(step.length, seen), expected))
        across += sensor.field_variance
        return residual, (across, across, sensor.field_variance)
    # The angle, not its sine, so that a large miss is not mistaken for a small one.
    sine = norm(cross(seen, along))
    stretch = math.atan2(sine, dot(seen, along)) / sine if sine > 0.0 else 1.0
    return (stretch * dot(basis[0], seen), stretch * dot(basis[1], seen), 0.0), (across, across, 1.0)
