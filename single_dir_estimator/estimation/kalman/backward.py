"""The smoother's pass back over a tape, in Bryson and Frazier's form, which inverts nothing.

The costate λ is the slope of the later measurements' log-likelihood, so that the smoothed state is
x + P λ. The information Λ is its curvature, and the smoothed covariance is P − P Λ P.
"""

import numpy as np

from ...compiling.arrays import Floats, Records
from ...compiling.jit import formula, kernel
from ...model.events import QUERY
from ...model.state import ABSENT, MOTION
from . import algebra
from .fit import FIT
from .mixture import Rivals, describe
from .reset import fold
from .tape import Tape, laid_out


@formula
def _before_update(tape: Tape, k: int, heard: float, costate: Floats) -> None:
    """Go back over the reset, and then over the update: λ ← λ + Hᵀ (z − W λ), in whitened terms.

    z counts `heard` times, so that with zero the same step serves a row of Λ.
    """
    frame, bias, scale = tape.resets[k, 0], tape.resets[k, 1], tape.resets[k, 2]
    for i in range(MOTION):
        for j in range(3):
            if frame != ABSENT:
                costate[frame + j] += tape.by_frame[k, i, j] * costate[i]
            if scale != ABSENT:
                costate[scale + i] += tape.by_scale[k, j, i] * costate[bias + j]
    gain, h = tape.gain[k], tape.sensitivity[k]
    x = heard * tape.innovation[k, 0] - algebra.inner(gain[0], costate)
    y = heard * tape.innovation[k, 1] - algebra.inner(gain[1], costate)
    z = heard * tape.innovation[k, 2] - algebra.inner(gain[2], costate)
    for j in range(len(costate)):
        costate[j] += h[0, j] * x + h[1, j] * y + h[2, j] * z


@formula
def _before_motion(jacobian: Floats, costate: Floats, work: Floats) -> None:
    """λ ← Φᵀ λ."""
    for i in range(MOTION):
        work[i], costate[i] = costate[i], 0.0
    for i in range(MOTION):
        for j in range(len(costate)):
            costate[j] += jacobian[i, j] * work[i]


@kernel
def smoothed_path(
    memory: Floats, count: int, mean: Floats, p: Floats, costate: Floats
) -> tuple[Floats, float]:
    """Smooth the first `count` steps of a tape that began with this mean and covariance.

    The costate is that at the end, and becomes that at the start. Return the path, and the largest turn
    between it and a mean about which a measurement was linearised.
    """
    n = len(costate)
    tape = laid_out(memory, n)
    path, work, largest = np.zeros((count + 1, n + 4)), np.zeros(n), 0.0
    for k in range(count - 1, -1, -1):
        _before_update(tape, k, 1.0, costate)
        state = path[k + 1]
        for j in range(n + 4):
            state[j] = tape.mean[k, j]
        for i in range(MOTION):
            work[i] = tape.deviation[k, i] + algebra.inner(tape.covariance[k, i], costate)
        if tape.innovation[k, 0] != 0.0:
            largest = max(largest, work[0] ** 2 + work[1] ** 2 + work[2] ** 2)
        fold(state, work)
        _before_motion(tape.jacobian[k], costate, work)
        for j in range(n):
            if j >= MOTION:
                state[j] = tape.noise[k, j] * costate[j]  # For now, the noise that this step took.
            costate[j] *= tape.decay[k, j]

    for j in range(n + 4):
        path[0, j] = mean[j]
    for j in range(n):
        work[j] = algebra.inner(p[j], costate)
    fold(path[0], work)
    for k in range(count):
        for j in range(MOTION, n):
            path[k + 1, j] += tape.decay[k, j] * path[k, j]
    return path, largest**0.5


@formula
def _transpose(m: Floats) -> None:
    for i in range(len(m)):
        for j in range(i):
            m[i, j], m[j, i] = m[j, i], m[i, j]


@kernel
def smoothed_rows(
    steps: Records,
    memory: Floats,
    path: Floats,
    information: Floats,
    rows: Records,
) -> None:
    """Fill a BEST for each query among the steps, from the smoothed path.

    The information is that at the end, and becomes that at the start.
    """
    n, left = len(information), len(rows)
    tape, work, weighed = laid_out(memory, n), np.empty(n), np.empty((MOTION, n))
    one = Rivals(np.empty((1, n + 4)), np.empty((1, MOTION, MOTION)), np.zeros(1), np.zeros((1, 1), FIT))
    for k in range(len(steps) - 1, -1, -1):
        h, top = tape.sensitivity[k], tape.covariance[k]
        for _ in range(2):
            for i in range(n):
                _before_update(tape, k, 0.0, information[i])
            _transpose(information)
        for i in range(n):
            for j in range(n):
                information[i, j] += h[0, i] * h[0, j] + h[1, i] * h[1, j] + h[2, i] * h[2, j]
        if steps[k].source == QUERY:
            algebra.multiply(top, information, weighed)
            for i in range(MOTION):
                for j in range(MOTION):
                    one.covariance[0, i, j] = top[i, j] - algebra.row_product(weighed, i, top, j)
            for j in range(n + 4):
                one.mean[0, j] = path[k + 1, j]
            left -= 1
            describe(rows[left], one, 0.0)
        for _ in range(2):
            for i in range(n):
                _before_motion(tape.jacobian[k], information[i], work)
                for j in range(n):
                    information[i, j] *= tape.decay[k, j]
            _transpose(information)
