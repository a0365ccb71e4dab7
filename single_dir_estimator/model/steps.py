"""Events as steps: each holds all the inputs of one stretch of time, so that any part can be run again."""

import math
from typing import Any

import numpy as np

from ..compiling.arrays import Record, Records, record
from ..compiling.jit import formula, kernel
from .events import PASSED_OVER, PASSING, QUERY
from .held import HELD, hold
from .move import MOTIONS, prepare

LONGEST_STEP = 10.0  # s. Over one, the orbit and the field are straight lines, and a disturbance is steady.

STEP = record(
    time=float,  # at its end
    duration=float,
    gap=float,  # s of a silence that was not followed, in which only the constants age
    source=int,
    # What is measured at its end, as in the event.
    vector=3,
    reference=3,
    bound=float,
    length=float,
    strength=float,
    **{name: kind for motion in MOTIONS.values() for name, kind in motion.STEP_FIELDS.items()},
)

# What is carried from one event's steps to the next's.
INPUTS = record(
    held=HELD, **{name: kind for motion in MOTIONS.values() for name, kind in motion.INPUT_FIELDS.items()}
)


@formula
def has_row(source: Any) -> Any:
    return (source >= 0) | (source == QUERY) | (source == PASSED_OVER)


@formula
def _count(span: float) -> int:
    return max(math.ceil(span / LONGEST_STEP), 1)


@formula
def _cut(body: Record, inputs: Record, event: np.void, steps: Records) -> None:
    """Fill the equal steps that lead to an event, and take it in."""
    span, count = event["time"] - inputs.held.time, len(steps)
    for part in range(1, count + 1):
        step = steps[part - 1]
        step.time, step.duration = event["time"] - span * (count - part) / count, span / count
        step.source = event["source"] if part == count else PASSING
        step.bound, step.length, step.strength = event["bound"], event["length"], event["strength"]
        for i in range(3):
            step.vector[i], step.reference[i] = event["vector"][i], event["reference"][i]
        prepare(body, inputs, event, step, part, count)
    hold(inputs.held, event)


@kernel
def make_steps(bodies: Records, inputs: Records, events: Records) -> Records:
    """Return the steps up to the last event, and bring one INPUTS up to date."""
    total, time = 0, inputs[0].held.time
    for k in range(len(events)):
        total, time = total + _count(events[k]["time"] - time), events[k]["time"]
    steps, filled = np.zeros(total, STEP), 0
    for k in range(len(events)):
        count = _count(events[k]["time"] - inputs[0].held.time)
        _cut(bodies[0], inputs[0], events[k], steps[filled : filled + count])
        filled += count
    return steps


def at_once(step: Records, source: int) -> Records:
    """A step that takes no time, at the end of this one."""
    instant = step.copy()
    instant["duration"], instant["source"] = 0.0, source
    return instant
