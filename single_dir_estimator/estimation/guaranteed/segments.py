"""Events as segments: each with the inputs that acted up to it, so that any stretch can be run again."""

import math

import numpy as np

from ...compiling.arrays import Record, Records, record
from ...compiling.fields import put
from ...compiling.jit import formula, kernel
from ...geometry.vectors import norm, scale, subtract, vector
from ...model.events import GYRO, WHEELS
from ...model.held import HELD, hold
from .flow import gyro
from .flow.records import HELD_RATE, SEGMENT

# A segment's source is a sensor's place, or one of these.
MOTION_ONLY = -9
QUERY = -10  # It asks for a row, as does a direction that may be off by any angle.
RESUMED = -11  # Its direction has been taken in, and still lacks its row.

DIRECTION_ROUNDING = 1e-8  # rad, added to every direction's bound

# The inputs as they stand after the last event.
INPUTS = record(
    held=HELD,
    rate=HELD_RATE,
    momentum_error=float,  # of the wheels' last sample; infinite before the first
)


@formula
def _close(body: Record, inputs: Record, time: float, segment: Record) -> None:
    """Fill a zeroed segment that ends at a time, with every input held."""
    held, rate = inputs.held, inputs.rate
    segment.time, segment.source = time, MOTION_ONLY
    gyro.set_rate(segment.rate, vector(rate.value), rate.time, rate.error, rate.growth)
    put(segment.torque, vector(held.torque))
    put(segment.dipole, vector(held.dipole))
    put(segment.momentum, vector(held.momentum))
    segment.momentum_error = inputs.momentum_error + body.wheel_torque * (time - held.wheel_time)


@formula
def _add_wheels(body: Record, inputs: Record, event: Record, segment: Record, spare: Record) -> bool:
    """Take in a sample at a segment's end. If no line leads to it, fill the spare one and return True."""
    # An old sample may stand in for one at a new start. Both ends of its line are then in doubt.
    error = body.wheel_error + (event["bound"] + 2.0 * body.wheel_error if event["bound"] > 0.0 else 0.0)
    held, is_first = inputs.held, math.isinf(inputs.momentum_error)
    change = subtract(vector(event["vector"]), vector(held.momentum))
    jumps = is_first or segment.time == held.time
    if not jumps:  # The momentum runs straight to this sample from the last, which was held until now.
        skipped = (held.time - held.wheel_time) / (segment.time - held.wheel_time)
        segment.momentum_error = max(inputs.momentum_error, error) + skipped * norm(change)
        put(segment.momentum_rate, scale(1.0 / (segment.time - held.time), change))
        put(segment.momentum, vector(event["vector"]))
    hold(held, event)
    inputs.momentum_error = error
    if jumps:
        spare.momentum_jump = error if is_first else norm(change)
        _close(body, inputs, segment.time, spare)
    return jumps


@kernel
def make_segments(models: Records, state: Records, events: Records, segments: Records) -> int:
    """Fill zeroed SEGMENTs, of which there must be enough, and bring the INPUTS up to date.

    Return how many were filled.
    """
    model, inputs, count = models[0], state[0], 0
    for i in range(len(events)):
        event = events[i]
        time, source, value = event["time"], event["source"], vector(event["vector"])
        segment = segments[count]
        _close(model.body, inputs, time, segment)
        count += 1
        if source == GYRO and model.has_gyro:
            gyro.hold(inputs.rate, model.gyro, time, value, event["bound"])
            gyro.interpolate(segment.rate, inputs.rate, inputs.held.time)
        elif source == WHEELS and model.body.has_wheels:
            count += _add_wheels(model.body, inputs, event, segment, segments[count])
        elif source == QUERY or (source >= 0 and event["bound"] >= math.pi):
            segment.source = QUERY
        elif source >= 0:
            segment.source, segment.bound = source, event["bound"] + DIRECTION_ROUNDING
            put(segment.direction, value)
            put(segment.reference, vector(event["reference"]))
        hold(inputs.held, event)
    return count


def segments_of(model: Records, inputs: Records, events: Records) -> Records:
    """The events' segments. This brings the INPUTS up to date."""
    segments = np.zeros(2 * len(events) + 1, SEGMENT)
    return segments[: make_segments(model, inputs, events, segments)]
