"""A gyro as a sensor of the rate, beside the dynamics. It has the constants that strapdown.py gives it."""

from ...compiling.arrays import Floats, Record
from ...compiling.jit import formula
from ...geometry.linear import IDENTITY, apply, plus
from ...geometry.vectors import Vector, add, scale, subtract, vector
from ..constants import Terms, white_share
from ..state import ABSENT, RATE, block, matrix_block, set_block

_LEAST_RATE = 1e-9  # rad/s


def describe(body: Record, sensor: Record, terms: Terms) -> None:
    """Its SENSOR is the last, where the source GYRO finds it."""
    noise, bound = terms["gyro.noise"] + _LEAST_RATE, terms["gyro.bound"]
    white = white_share(terms["gyro.noise"]) * bound
    body.reads_gyro, body.gyro_variance, sensor.rows = True, noise**2 + white**2, 3
    sensor.least_factor = (noise**2 + (0.25 * white) ** 2) / body.gyro_variance
    sensor.greatest_factor = ((2.0 * noise) ** 2 + (0.7 * bound) ** 2) / body.gyro_variance


@formula
def read(body: Record, step: Record, mean: Floats, h: Floats) -> tuple[Vector, Vector]:
    """Fill in H. Return the residual, sample − bias − error − (I − G) Ω, and its white noise's variance.

    G multiplies the rate and not the sample, or it would learn to shrink the sample's noise.
    """
    gain, rate = plus(IDENTITY, -1.0, matrix_block(mean, body.gyro_scale)), vector(mean, RATE)
    sample = subtract(vector(step.vector), add(block(mean, body.gyro_bias), block(mean, body.gyro_error)))
    for i in range(3):
        set_block(h[i], RATE, gain[i])
        for place in (body.gyro_bias, body.gyro_error):
            if place != ABSENT:
                set_block(h[i], place, IDENTITY[i])
        if body.gyro_scale != ABSENT:
            set_block(h[i], body.gyro_scale + 3 * i, scale(-1.0, rate))
    return subtract(sample, apply(gain, rate)), scale(body.gyro_variance, (1.0, 1.0, 1.0))
