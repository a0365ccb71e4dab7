"""Notices when the IMU lies still, for then the gyro reads its own bias.

Time is cut into epochs. A rest goes on while each is quiet and has the same means as the rest's first.
"""

import math

from ...compiling.arrays import Record
from ...compiling.fields import put
from ...compiling.jit import formula
from ...geometry.vectors import ZERO, Vector, angle_between, cross, dot, norm, scale, subtract, vector
from .state import accumulate
from .tuning import TUNING

GYRO_ROW, FORCE_ROW, FIELD_ROW = range(3)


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
    is_level = norm(cross(rate, force)) > TUNING.level_share * norm(rate) * norm(force)
    would_show = is_level or rest.counts[FIELD_ROW] > 0.0
    return (
        norm(rate) <= max(largest_bias + settings.mean_bound, TUNING.largest_bias * would_show)
        and _spread(rest, GYRO_ROW) <= max(settings.gyro.bound, TUNING.rate_spread)
        and _spread(rest, FORCE_ROW) < TUNING.force_spread * norm(force)
    )


@formula
def _is_unmoved(settings: Record, rest: Record) -> bool:
    return (
        norm(subtract(_mean(rest, GYRO_ROW), vector(rest.first[GYRO_ROW]))) <= settings.mean_bound
        and angle_between(_mean(rest, FORCE_ROW), vector(rest.first[FORCE_ROW])) <= TUNING.force_turn
        and angle_between(_mean(rest, FIELD_ROW), vector(rest.first[FIELD_ROW])) <= TUNING.field_turn
    )


@formula
def end_epoch(settings: Record, rest: Record, largest_bias: float) -> Vector:
    """Lengthen, begin or end the rest. Return the gyro's mean over the epoch."""
    mean, quiet = _mean(rest, GYRO_ROW), _is_quiet(settings, rest, largest_bias)
    if not (quiet and 0.0 < rest.duration < TUNING.longest_rest and _is_unmoved(settings, rest)):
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
