"""Notices when an axis of the gyro or of the accelerometer is at the end of its range.

A limit shows itself as a plateau at the largest value yet, which the samples run into at speed.
A true peak is approached ever more slowly, and a steady spin has noise.
"""

import math

from ...compiling.arrays import Record
from ...compiling.fields import put
from ...compiling.jit import formula
from ...geometry.linear import ZERO, Vector, add, scale, vector
from ...geometry.rotations import exp, rotate
from .state import accumulate

_FLAT = 2e-5  # the largest step on a plateau, as a fraction of its height
_NEAR = 0.005  # likewise: how near a limit a sample counts as clipped
_SHORTEST = 0.0099  # s, of a plateau that shows a limit. It must also last two steps.
_ABRUPT, _MOST_STEPS = 4.0, 16  # A plateau of n steps needs a slope of 4/n times its height in a second.
_SLOPE_TIME = 0.01  # s over which the slope is averaged
LONGEST_PEAK = 1.0  # s; a longer plateau tells nothing of what it hides


@formula
def _learn_limit(axis: Record, value: float, h: float, lowest: float, others_move: bool) -> float:
    """Take in one axis's sample, and return the limit on its side, which is infinite until one is seen."""
    size, side = abs(value), int(value < 0.0)
    if size > lowest and size >= (1.0 - _FLAT) * axis.largest[side] and abs(value - axis.last) < _FLAT * size:
        axis.flat_steps += 1
        axis.flat_time += h
        is_plateau = axis.flat_steps >= 2 and axis.flat_time >= _SHORTEST
        is_abrupt = axis.slope * min(axis.flat_steps, _MOST_STEPS) > _ABRUPT * size
        if is_plateau and is_abrupt and others_move:
            axis.limits[side] = size
    else:
        axis.flat_steps, axis.flat_time = 0, 0.0
    if size > (1.0 + 2.0 * _FLAT) * axis.limits[side]:
        axis.limits[side], axis.count = math.inf, 0
    axis.largest[side] = max(axis.largest[side], min(size, 2.0 * abs(axis.last)))  # One spike hides no limit.
    return axis.limits[side]


@formula
def watch(sensor: Record, sample: Vector, h: float) -> Vector:
    """Take in a sample in the sensor's axes. Return the area under the peaks that have just ended.

    A parabola that leaves the limit with slope s, and is back after T, encloses s T² / 6. A gyro turns
    meanwhile, so the area is put along where the axis was halfway through.
    """
    moving = 0
    for i in range(3):
        moving += sample[i] != sensor.axes[i].last
    sensor.hidden, sensor.longest, areas = 0.0, 0.0, ZERO
    for i in range(3):
        axis, value = sensor.axes[i], sample[i]
        limit = min(_learn_limit(axis, value, h, sensor.lowest_range, moving > 0), sensor.given_range)
        area = axis.clipped_time * min(axis.slope * axis.clipped_time / 6.0, 0.5 * abs(axis.last))
        if abs(value) >= (1.0 - _NEAR) * limit:
            axis.clipped_time = max(axis.clipped_time, axis.flat_time) + h
            axis.count += 1
            accumulate(axis.turned, h, sample)
            sensor.hidden, sensor.longest = sensor.hidden + area, max(sensor.longest, axis.clipped_time)
        elif axis.clipped_time:
            area = math.copysign(area, axis.last) * (axis.clipped_time < LONGEST_PEAK)
            along = (area * (i == 0), area * (i == 1), area * (i == 2))
            areas = add(areas, rotate(exp(scale(-0.5, vector(axis.turned))), along))
            put(axis.turned, ZERO)
            axis.clipped_time = 0.0
        if axis.last == 0.0:  # The first sample is no step.
            axis.last = axis.smoothed = value
        before = abs(axis.last - axis.smoothed)
        axis.smoothed += (value - axis.smoothed) * h / (_SLOPE_TIME + h)
        if not axis.flat_steps and axis.clipped_time <= h:  # The step onto a plateau is cut short.
            axis.slope = max(before, abs(value - axis.smoothed)) / _SLOPE_TIME
        axis.last = value
    return areas
