"""Notices when an axis of the gyro or of the accelerometer is at the end of its range.

A limit shows itself as a plateau at the largest value yet, which the samples run into at speed.
A true peak is approached ever more slowly, and a steady spin has noise.
"""

import math

from ...compiling.arrays import Record
from ...compiling.fields import put
from ...compiling.jit import formula
from ...geometry.rotations import exp, rotate
from ...geometry.vectors import ZERO, Vector, add, scale, vector
from .state import accumulate
from .tuning import TUNING


@formula
def _learn_limit(axis: Record, value: float, h: float, lowest: float, others_move: bool) -> float:
    """Take in one axis's sample, and return the limit on its side, which is infinite until one is seen."""
    size, side = abs(value), int(value < 0.0)
    is_flat = abs(value - axis.last) < TUNING.flat * size
    if is_flat and size > lowest and size >= (1.0 - TUNING.flat) * axis.largest[side]:
        axis.flat_steps += 1
        axis.flat_time += h
        is_plateau = axis.flat_steps >= 2 and axis.flat_time >= TUNING.shortest_plateau
        is_abrupt = axis.slope * min(axis.flat_steps, TUNING.most_steps) > TUNING.abrupt * size
        if is_plateau and is_abrupt and others_move:
            axis.limits[side] = size
    else:
        axis.flat_steps, axis.flat_time = 0, 0.0
    if size > (1.0 + 2.0 * TUNING.flat) * axis.limits[side]:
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
        if abs(value) >= (1.0 - TUNING.near_limit) * limit:
            axis.clipped_time = max(axis.clipped_time, axis.flat_time) + h
            axis.count += 1
            accumulate(axis.turned, h, sample)
            sensor.hidden, sensor.longest = sensor.hidden + area, max(sensor.longest, axis.clipped_time)
        elif axis.clipped_time:
            area = math.copysign(area, axis.last) * (axis.clipped_time < TUNING.longest_peak)
            along = (area * (i == 0), area * (i == 1), area * (i == 2))
            areas = add(areas, rotate(exp(scale(-0.5, vector(axis.turned))), along))
            put(axis.turned, ZERO)
            axis.clipped_time = 0.0
        if axis.last == 0.0:  # The first sample is no step.
            axis.last = axis.smoothed = value
        before = abs(axis.last - axis.smoothed)
        axis.smoothed += (value - axis.smoothed) * h / (TUNING.slope_time + h)
        if not axis.flat_steps and axis.clipped_time <= h:  # The step onto a plateau is cut short.
            axis.slope = max(before, abs(value - axis.smoothed)) / TUNING.slope_time
        axis.last = value
    return areas
