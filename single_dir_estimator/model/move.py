"""The table of motions, and the filter's only switch on which is in use."""

from types import ModuleType

import numpy as np

from ..compiling.arrays import Floats, Record, Records
from ..compiling.jit import formula
from ..parameters import Parameters
from .motion import held_body, rigid_body, strapdown

# A body's `kind` is its place here.
MOTIONS: dict[str, ModuleType] = {"dynamics": rigid_body, "gyro": strapdown, "held": held_body}
RIGID_BODY, STRAPDOWN, HELD_BODY = range(3)


def kind_of_motion(parameters: Parameters) -> int:
    if parameters["body.held_in"]:
        return HELD_BODY
    return STRAPDOWN if parameters["model"] == "gyro" else RIGID_BODY


@formula
def prepare(body: Record, inputs: Record, event: np.void, step: Record, part: int, count: int) -> None:
    """Give a step what acts during it. It is this one, counted from 1, of so many that lead to the event."""
    if body.kind == STRAPDOWN:
        strapdown.prepare(body, inputs, event, step, part, count)
    else:
        rigid_body.prepare(inputs.held, event, step, part == 1)


@formula
def renew(body: Record, step: Record, decay: Floats, noise: Floats) -> None:
    """Let the states that start afresh with this step forget their values, and give them their variances."""
    if body.kind == STRAPDOWN:
        strapdown.renew(step, decay, noise)
    else:
        rigid_body.renew(body, step, decay, noise)


@formula
def propagate(
    body: Record, orbit: Records, step: Record, mean: Floats, jacobian: Floats, noise: Floats
) -> None:
    """Carry a mean over a step, with the Jacobian of its attitude and rate, and add to their noise."""
    if body.kind == STRAPDOWN:
        strapdown.propagate(body, step, mean, jacobian, noise)
    elif body.kind == HELD_BODY:
        held_body.propagate(body, orbit, step, mean, jacobian, noise)
    elif step.duration > 0.0:
        rigid_body.propagate(body, orbit, step, mean, jacobian, noise)
