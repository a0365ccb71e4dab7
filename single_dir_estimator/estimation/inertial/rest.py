"""Notices when the IMU lies still, for then the gyro reads its own bias.

Time is cut into epochs. A rest goes on while each is quiet and has the same means as the rest's first.
"""

import math

from ...compiling.arrays import Record
from ...compiling.fields import put
from ...compiling.jit import formula
from ...geometry.linear import ZERO, Vector, angle_between, cross, dot, norm, scale, subtract, vector
from .state import accumulate

GYRO_ROW, FORCE_ROW, FIELD_ROW = range(3)

EPOCH = 1.0  # s
SHORTEST = 2.5  # s
STILL_TURN = 0.02  # rad: the most that a body is taken to turn in a rest that passes these tests

LARGEST_BIAS = 0.5  # rad/s, of any gyro

_LEVEL = 0.25  # the share of a rate that must be about a level axis for the accelerometer to show it
_RATE_SPREAD = 0.03  # rad/s, RMS
_FORCE_SPREAD = 0.05  # RMS, as a fraction of the mean
_FORCE_TURN = 0.004  # rad
_FIELD_TURN = 0.007  # rad
_LONGEST = 30.0  # s; then a new rest begins, since the bias drifts


@formula
def add(rest: Record, row: int, sample: Vector) -> None:
    rest.counts[row] += 1.0
    rest.squares[row] += dot(sample, sample)
    accumulate(rest.sums[row], 1.0, sample)


@formula
def _mean(rest: Record, row: int) -> Vector:
    return scale(1.0 / max(rest.counts[row], 1.0), vector(rest.sums[row]))


@formula
def _spread(rest: Record, row: int) -> float:
    mean = _mean(rest, row)
    return math.sqrt(max(rest.squares[row] / max(rest.counts[row], 1.0) - dot(mean, mean), 0.0))


@formula
def _is_quiet(settings: Record, rest: Record, largest_bias: float) -> bool:
    """A rate beyond the bias's bound may still be a bias, if a sensor would show it were it a turn."""
    rate, force = _mean(rest, GYRO_ROW), _mean(rest, FORCE_ROW)
    would_show = rest.counts[FIELD_ROW] > 0.0 or norm(cross(rate, force)) > _LEVEL * norm(rate) * norm(force)
    return (
        norm(rate) <= max(largest_bias + settings.mean_bound, LARGEST_BIAS * would_show)
        and _spread(rest, GYRO_ROW) <= max(settings.gyro.bound, _RATE_SPREAD)
        and _spread(rest, FORCE_ROW) < _FORCE_SPREAD * norm(force)
    )


@formula
def _is_unmoved(settings: Record, rest: Record) -> bool:
    return (
        norm(subtract(_mean(rest, GYRO_ROW), vector(rest.first[GYRO_ROW]))) <= settings.mean_bound
        and angle_between(_mean(rest, FORCE_ROW), vector(rest.first[FORCE_ROW])) <= _FORCE_TURN
        and angle_between(_mean(rest, FIELD_ROW), vector(rest.first[FIELD_ROW])) <= _FIELD_TURN
    )


@formula
def end_epoch(settings: Record, rest: Record, largest_bias: float) -> Vector:
    """Lengthen, begin or end the rest. Return the gyro's mean over the epoch."""
    mean, quiet = _mean(rest, GYRO_ROW), _is_quiet(settings, rest, largest_bias)
    if not (quiet and 0.0 < rest.duration < _LONGEST and _is_unmoved(settings, rest)):
        rest.duration = 0.0
        put(rest.turned, ZERO)
        for row in range(3):
            put(rest.first[row], _mean(rest, row))
    if quiet:
        rest.duration += rest.elapsed
        accumulate(rest.turned, rest.elapsed, mean)
    _clear_epoch(rest)
    return mean


@formula
def interrupt(rest: Record) -> None:
    rest.duration = 0.0
    _clear_epoch(rest)


@formula
def _clear_epoch(rest: Record) -> None:
    rest.elapsed = 0.0
    for row in range(3):
        rest.counts[row] = rest.squares[row] = 0.0
        put(rest.sums[row], ZERO)
