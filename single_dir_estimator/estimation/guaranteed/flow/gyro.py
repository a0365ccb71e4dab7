"""One step of a cell that follows a gyro. The cell's rate is the gyro's bias, negated."""

import math

from ....compiling.arrays import Record
from ....compiling.fields import block_of, put, put_block
from ....compiling.jit import formula
from ....geometry.charts import RATE_ROUNDING, kinematic_remainder, start_transition
from ....geometry.linear import IDENTITY, plus, radius, times
from ....geometry.quadratics import MOTION, RATE
from ....geometry.rotations import compose, exp, gibbs_angle, gibbs_length, quaternion, to_matrix
from ....geometry.vectors import Vector, add, add_scaled, norm, scale, subtract, vector
from ....model.motion.strapdown import bias_bound, error_growth
from .records import next_time

LONGEST_TURN = 0.25  # rad in one step


@formula
def set_rate(held: Record, value: Vector, time: float, error: float, growth: float) -> None:
    put(held.value, value)
    held.time, held.error, held.growth = time, error, growth


@formula
def hold(held: Record, gyro: Record, time: float, sample: Vector, noise: float) -> None:
    """Hold a sample, which may be off by `noise` besides the gyro's bounds, as the rate from its time on."""
    error = gyro.bound + noise
    speed = (norm(sample) + error + bias_bound(gyro, time)) / (1.0 - gyro.scale_bound)  # of the true rate
    set_rate(held, sample, time, error + gyro.scale_bound * speed, error_growth(gyro, norm(sample)))


@formula
def interpolate(last: Record, held: Record, since: float) -> None:
    """Turn the last sample into the rate from `since` up to the newly held one.

    That is the two samples' mix at the middle of the stretch. Its error is the same mix of their errors, each
    grown over the time from that sample. The new sample's error is also made to grow at least twice as fast
    as the two show the rate to change.
    """
    span, change = held.time - last.time, subtract(vector(held.value), vector(last.value))
    if span > 0.0:
        held.growth = max(held.growth, 2.0 * (norm(change) - held.error - last.error) / span)
    if held.time > since:
        share, growth = (0.5 * (since + held.time) - last.time) / span, max(last.growth, held.growth)
        error = (1.0 - share) * last.error + share * (held.error + growth * span)
        mixed = add_scaled(vector(last.value), share, change)
        set_rate(last, mixed, last.time, error, (1.0 - 2.0 * share) * growth)


@formula
def rate_error(held: Record, time: float) -> float:
    """Bound the rate's error at a time, the bias apart."""
    return held.error + held.growth * (time - held.time)


@formula
def step(gyro: Record, segment: Record, cell: Record, move: Record) -> None:
    """Take the cell's center one step toward the segment's end, and make the transition of its ellipsoid."""
    p, first = cell.ellipsoid.matrix, quaternion(cell.attitude)
    a0, r = radius(block_of(p, 0, 0)), radius(block_of(p, RATE, RATE))
    rate = add(vector(segment.rate.value), vector(cell.rate))
    time = next_time(cell.time, segment.time, LONGEST_TURN / (norm(rate) + r))
    h = time - cell.time
    last = compose(first, exp(scale(h, rate)))

    drift = gyro.bias_drift_bound * h
    noise = h * (rate_error(segment.rate, cell.time + 0.5 * h) + 0.5 * drift)  # Both are linear in time.
    angle = gibbs_angle(a0) + h * r + noise
    a = gibbs_length(angle) if angle < 3.0 and h > 0.0 else math.inf
    missed = noise + kinematic_remainder(a) * (h * r + noise) + h * r * (h * norm(rate)) ** 2 / 12.0
    start_transition(move, MOTION, IDENTITY, missed, drift + RATE_ROUNDING * r)
    put_block(move.map.matrix, 0, RATE, times(0.5 * h, plus(to_matrix(first), 1.0, to_matrix(last))))
    move.reach, move.twist = a, (h * r + noise) * (1.0 + 0.25 * a * a)
    cell.time = time
    put(cell.attitude, last)
