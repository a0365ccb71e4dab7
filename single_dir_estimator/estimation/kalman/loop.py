"""The compiled loop over steps and rivals, and the row that they give together."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._jit import formula, kernel
from ...geometry.linear import apply_transposed, subtract, vector
from ...geometry.rotations import compose, conjugate, log, to_matrix
from ..records import WHEELS
from . import cycle, gyro
from .cycle import Tape
from .model import MOTION, RATE, Floats, Model, Record, attitude_of, set_block
from .steps import QUERY

# Errors are never quite as modelled, so the evidence between rivals is counted at this fraction.
TEMPER = 0.25
MISFIT = 4.0  # past this, a rival is wrong, or a sensor is
ADRIFT = 0.6  # rad². With a tilt's variance past this, a direction is too far from linear.

# The best estimate at one time. The covariance is of (ζ, δΩ), as in R exp(ζ) and Ω + δΩ.
BEST = np.dtype([("attitude", "f8", 4), ("rate", "f8", 3), ("covariance", "f8", (6, 6))])


class Rivals(NamedTuple):
    """Several filters, side by side."""

    mean: Floats  # (rivals, n + 4)
    covariance: Floats  # (rivals, n, n)
    evidence: Floats  # (rivals,): the logarithm of prior times likelihood; −inf for one that has failed
    fits: NDArray[np.void]  # (rivals, sensors) of FIT


@formula
def leader(evidence: Floats) -> int:
    best = 0
    for r in range(len(evidence)):
        best = r if evidence[r] > evidence[best] else best
    return best


@formula
def _misfit(fits: Record) -> float:
    """That of the sensor that fits worst."""
    worst = 0.0
    for s in range(len(fits)):
        worst = max(worst, fits[s].misfit)
    return worst


@formula
def _describe(row: Record, body: Record, step: Record, rivals: Rivals) -> None:
    """Give the leader's state, with the mean square of the whole mixture about it."""
    best = leader(rivals.evidence)
    mean, out, total = rivals.mean[best], row.covariance, 0.0
    attitude, rate = attitude_of(mean), vector(mean, RATE)
    for i in range(MOTION):
        for j in range(MOTION):
            out[i, j] = 0.0
    for r in range(len(rivals.evidence)):
        weight = math.exp(TEMPER * (rivals.evidence[r] - rivals.evidence[best]))
        if weight > 1e-12:
            other, doubt = rivals.mean[r], max(0.5 * _misfit(rivals.fits[r]), 1.0) ** 2
            apart = log(compose(attitude_of(other), conjugate(attitude))) + subtract(
                vector(other, RATE), rate
            )
            total += weight
            for i in range(MOTION):
                for j in range(MOTION):
                    out[i, j] += weight * (doubt * rivals.covariance[r, i, j] + apart[i] * apart[j])

    matrix, sign = to_matrix(attitude), -1.0 if body.has_gyro else 1.0  # A bias takes from the rate.
    for i in range(MOTION):
        set_block(out[i], 0, apply_transposed(matrix, vector(out[i])))
    for j in range(MOTION):
        out[0, j], out[1, j], out[2, j] = apply_transposed(matrix, (out[0, j], out[1, j], out[2, j]))
    for i in range(MOTION):
        for j in range(i + 1):
            out[i, j] = out[j, i] = out[i, j] / total * (sign if j < RATE <= i else 1.0)
    if body.has_gyro:
        rate = gyro.rate_of(body, mean, vector(step.rate))
        for i in range(RATE, MOTION):
            out[i, i] += step.rate_variance
    set_block(row.rate, 0, rate)
    for i in range(4):
        row.attitude[i] = attitude[i]


@formula
def _record(tape: Tape, k: int, mean: Floats, deviation: Floats, p: Floats) -> None:
    for j in range(len(mean)):
        tape.mean[k, j] = mean[j]
    for i in range(MOTION):
        tape.deviation[k, i] = deviation[i]
        for j in range(len(p)):
            tape.covariance[k, i, j] = p[i, j]


@kernel
def follow(
    model: Model,
    steps: NDArray[np.void],
    rivals: Rivals,
    path: Floats,
    tape: Tape,
    rows: NDArray[np.void],
    directions: int,
    watchful: bool,
) -> tuple[int, int, bool]:
    """Take the rivals along the steps, and fill a BEST, if there are rows, for each direction and query.

    A lone rival may be given a path, its mean before the first step and after each, to linearise along
    for as far as that goes; and a tape with room for every step, to record on.

    It stops after so many directions, or, if watchful, after one that the leader misfits. If there are rows
    it also stops when the leader is adrift or has failed. Return the steps taken, the rows filled, and
    whether the leader is so lost.
    """
    deviation, filled, recording = np.zeros(len(model.processes)), 0, len(tape.decay) > 1
    if len(path):
        cycle.rebase(rivals.mean[0], deviation, path[0])
    for k in range(len(steps)):
        step, slot, best, adrift = steps[k], k if recording else 0, leader(rivals.evidence), False
        for r in range(len(rivals.evidence)):
            if rivals.evidence[r] == -math.inf:
                continue
            mean, p, on_path = rivals.mean[r], rivals.covariance[r], k + 1 < len(path)
            cycle.predict(model, step, mean, deviation, p, tape, slot)
            if on_path:
                cycle.rebase(mean, deviation, path[k + 1])
            if recording:
                _record(tape, slot, mean, deviation, p)
            if r == best and step.source >= 0:
                adrift = cycle.tilt_variance(p, vector(step.reference)) > ADRIFT
            rivals.evidence[r] += cycle.correct(
                model, step, mean, deviation, p, rivals.fits[r], tape, slot, on_path
            )
            if k + 2 == len(path) or (not on_path and (step.source >= 0 or step.source == WHEELS)):
                cycle.settle(model.body, mean, deviation, p, tape.reset[slot])
            if not math.isfinite(rivals.evidence[r] + mean[RATE] + mean[len(mean) - 1] + p[0, 0]):
                rivals.evidence[r] = -math.inf
        best = leader(rivals.evidence)
        if rivals.evidence[best] == -math.inf or (adrift and len(rows)):
            return k + 1, filled, True
        if len(rows) and (step.source >= 0 or step.source == QUERY):
            _describe(rows[filled], model.body, step, rivals)
            filled += 1
        if step.source >= 0:
            directions -= 1
            if directions == 0 or (watchful and rivals.fits[best, step.source].misfit > MISFIT):
                return k + 1, filled, False
    return len(steps), filled, False
