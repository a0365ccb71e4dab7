"""The compiled loop over steps and rivals."""

import math
from typing import NamedTuple

import numpy as np

from ...compiling.arrays import Floats, Records
from ...compiling.jit import formula, kernel
from ...geometry.vectors import norm, vector
from ...model.events import PASSED_OVER, WHEELS
from ...model.layout import Model
from ...model.observe import is_blind
from ...model.state import MOTION, RATE
from ...model.steps import has_row
from . import cycle, fit, reset
from .mixture import Rivals, describe, leader, level
from .tape import Tape, laid_out, new_tape

_CHEAP_TURN = 2.0  # rad
FINISHED, MISFITTING, LOST = range(3)  # why `follow` stopped


class Limits(NamedTuple):
    """When `follow` stops, or gives a rival up."""

    directions: float = math.inf  # It stops after this many,
    misfit: float = math.inf  # or after one that leaves the leader's misfit above this.
    tilt: float = math.inf  # rad². The leader is lost if a direction finds its tilt's variance above this.
    speed: float = math.inf  # rad/s. A rival that turns faster, and far in one step, has failed.
    spacing: float = 0.0  # s. A direction that comes sooner after its sensor's last is passed over.


@formula
def _record(tape: Tape, k: int, mean: Floats, deviation: Floats, p: Floats) -> None:
    for j in range(len(mean)):
        tape.mean[k, j] = mean[j]
    for i in range(MOTION):
        tape.deviation[k, i] = deviation[i]
        for j in range(len(p)):
            tape.covariance[k, i, j] = p[i, j]


@formula
def _is_sane(mean: Floats, p: Floats, speed: float) -> bool:
    sane = math.isfinite(mean[len(mean) - 1]) and norm(vector(mean, RATE)) <= speed
    for j in range(len(p)):
        sane = sane and math.isfinite(mean[j]) and 0.0 <= p[j, j] < math.inf
    return sane


@kernel
def follow(
    model: Model,
    steps: Records,
    rivals: Rivals,
    path: Floats,
    memory: Floats,
    rows: Records,
    limits: Limits,
) -> tuple[int, float, int, int]:
    """Take the rivals along the steps, and fill a BEST, if there are rows, for each direction and query.

    A lone rival may be given a path, its mean before the first step and after each, to linearise along
    for as far as that goes; and the memory of a tape with room for every step, to record on.

    Return the steps and the directions taken, the rows filled, and why it stopped. LOST means that the leader
    is, or that all have failed. The last step then has no row.
    """
    n = len(model.processes)
    tape = laid_out(memory if len(memory) else new_tape(1, n), n)
    deviation, seen, filled, recording = np.zeros(n), 0.0, 0, len(tape.decay) > 1
    if len(path):
        reset.rebase(rivals.mean[0], deviation, path[0])
    for k in range(len(steps)):
        step, slot, best, adrift = steps[k], k if recording else 0, leader(rivals.evidence), False
        if step.source >= 0 and (
            0.0 < step.time - rivals.fits[best, step.source].time < limits.spacing
            or is_blind(model.sensors[step.source], model.orbit, step, rivals.mean[best])
        ):
            step.source = PASSED_OVER
        for r in range(len(rivals.evidence)):
            if rivals.evidence[r] == -math.inf:
                continue
            mean, p, on_path = rivals.mean[r], rivals.covariance[r], k + 1 < len(path)
            cycle.predict(model, step, mean, deviation, p, tape, slot)
            if on_path:
                reset.rebase(mean, deviation, path[k + 1])
            if recording:
                _record(tape, slot, mean, deviation, p)
            if r == best and step.source >= 0:
                adrift = cycle.tilt_variance(p, vector(step.reference)) > limits.tilt
            rivals.evidence[r] += cycle.correct(
                model, step, mean, deviation, p, rivals.fits[r], tape, slot, on_path
            )
            if k + 2 == len(path) or (not on_path and (cycle.measures(model, step) or step.source == WHEELS)):
                reset.settle(model, step, mean, deviation, p, tape, slot)
            if cycle.measures(model, step):
                fit.judge(model, step, mean, rivals.fits[r])
            if not (
                math.isfinite(rivals.evidence[r])
                and _is_sane(mean, p, max(limits.speed, _CHEAP_TURN / step.duration))
            ):
                rivals.evidence[r] = -math.inf
        if len(rivals.evidence) > 1:
            level(rivals)
        best = leader(rivals.evidence)
        if rivals.evidence[best] == -math.inf or adrift:
            return k + 1, seen, filled, LOST
        if len(rows) and has_row(step.source):
            describe(rows[filled], rivals, step.time)
            filled += 1
        if step.source >= 0:
            seen += model.sensors[step.source].weight
            if rivals.fits[best, step.source].misfit > limits.misfit:
                return k + 1, seen, filled, MISFITTING
            if seen >= limits.directions:
                return k + 1, seen, filled, FINISHED
    return len(steps), seen, filled, FINISHED


@kernel
def describe_present(rows: Records, rivals: Rivals, time: float) -> None:
    """Fill one BEST with no step, as a live node asks after every gyro sample."""
    describe(rows[0], rivals, time)
