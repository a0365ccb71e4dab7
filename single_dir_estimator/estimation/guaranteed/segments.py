"""Events as segments: each with the inputs that acted up to it, so that any stretch can be run again."""

import math

import numpy as np

from ...compiling.arrays import Record, Records, record
from ...compiling.fields import put
from ...compiling.jit import formula, kernel
from ...geometry.linear import Vector, norm, scale, subtract, vector
from ...model.events import DIPOLE, GYRO, TORQUE, WHEELS
from .flow import gyro
from .flow.records import HELD_RATE, SEGMENT

# A segment's source is a sensor's place, or one of these.
MOTION_ONLY = -9
QUERY = -10  # It asks for a row, as does a direction that may be off by any angle.
RESUMED = -11  # Its direction has been taken in, and still lacks its row.

DIRECTION_ROUNDING = 1e-8  # rad, added to every direction's bound

# The inputs as they stand after the last event.
INPUTS = record(
    time=float,  # at which the last segment ended
    rate=HELD_RATE,
    torque=3,
    dipole=3,
    # A command comes before a wheel sample of the same stamp, so the segment up to it waits for that sample.
    next_dipole=3,
    next_dipole_time=float,  # infinite if none waits
    momentum=3,  # the wheels' last sample
    momentum_time=float,
    momentum_error=float,  # infinite before the first
)


@formula
def _close(body: Record, inputs: Record, time: float, segment: Record) -> None:
    """Fill a zeroed segment that ends at a time, with every input held."""
    held = inputs.rate
    segment.time, segment.source, inputs.time = time, MOTION_ONLY, time
    gyro.set_rate(segment.rate, vector(held.value), held.time, held.error, held.growth)
    for i in range(3):
        segment.torque[i], segment.dipole[i] = inputs.torque[i], inputs.dipole[i]
        segment.momentum[i] = inputs.momentum[i]
    segment.momentum_error = inputs.momentum_error + body.wheel_torque * (time - inputs.momentum_time)
    if inputs.next_dipole_time <= time:
        put(inputs.dipole, vector(inputs.next_dipole))
        inputs.next_dipole_time = math.inf


@formula
def _join_wheels(inputs: Record, since: float, sample: Vector, error: float, segment: Record) -> None:
    """Let the momentum run straight from the last sample, which was held until `since`, to this one."""
    change = subtract(sample, vector(inputs.momentum))
    skipped = (since - inputs.momentum_time) / (segment.time - inputs.momentum_time)
    segment.momentum_error = max(inputs.momentum_error, error) + skipped * norm(change)
    put(segment.momentum_rate, scale(1.0 / (segment.time - since), change))
    put(segment.momentum, sample)


@formula
def _add_wheels(
    body: Record, inputs: Record, since: float, event: Record, segment: Record, spare: Record
) -> bool:
    """Take in a sample at a segment's end. If no line leads to it, fill the spare one and return True."""
    # An old sample may stand in for one at a new start. Both ends of its line are then in doubt.
    error = body.wheel_error + (event["bound"] + 2.0 * body.wheel_error if event["bound"] > 0.0 else 0.0)
    sample, is_first = vector(event["vector"]), math.isinf(inputs.momentum_error)
    jumps = is_first or segment.time == since
    if jumps:
        spare.momentum_jump = error if is_first else norm(subtract(sample, vector(inputs.momentum)))
    else:
        _join_wheels(inputs, since, sample, error, segment)
    put(inputs.momentum, sample)
    inputs.momentum_time, inputs.momentum_error = segment.time, error
    if jumps:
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
        if inputs.next_dipole_time < time:
            _close(model.body, inputs, inputs.next_dipole_time, segments[count])
            count += 1
        if source == DIPOLE:
            put(inputs.next_dipole, value)
            inputs.next_dipole_time = math.inf if model.has_gyro else time
            continue
        since, segment = inputs.time, segments[count]
        _close(model.body, inputs, time, segment)
        count += 1
        if source == GYRO and model.has_gyro:
            gyro.hold(inputs.rate, model.gyro, time, value, event["bound"])
            gyro.interpolate(segment.rate, inputs.rate, since)
        elif source == TORQUE and not model.has_gyro:
            put(inputs.torque, value)
        elif source == WHEELS and model.body.has_wheels:
            count += _add_wheels(model.body, inputs, since, event, segment, segments[count])
        elif source == QUERY or (source >= 0 and event["bound"] >= math.pi):
            segment.source = QUERY
        elif source >= 0:
            segment.source, segment.bound = source, event["bound"] + DIRECTION_ROUNDING
            put(segment.direction, value)
            put(segment.reference, vector(event["reference"]))
    return count


def segments_of(model: Records, inputs: Records, events: Records) -> Records:
    """The events' segments. This brings the INPUTS up to date."""
    segments = np.zeros(2 * len(events) + 1, SEGMENT)
    return segments[: make_segments(model, inputs, events, segments)]
