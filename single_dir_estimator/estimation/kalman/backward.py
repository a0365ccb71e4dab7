"""The smoother's pass back over a tape, in Bryson and Frazier's form, which inverts nothing.

The costate λ is the slope of the later measurements' log-likelihood, so that the smoothed state is
x + P λ. The information Λ is its curvature, and the smoothed covariance is P − P Λ P.
"""

import numpy as np

from ..._jit import formula, kernel
from . import algebra
from .cycle import Tape, fold
from .model import MOTION, Floats


@formula
def _before_update(tape: Tape, k: int, frame: int, costate: Floats) -> None:
    """Go back over the reset, and then over the update: λ ← λ + Hᵀ (z − W λ), in whitened terms."""
    for i in range(MOTION):
        for j in range(3):
            costate[frame + j] += tape.reset[k, i, j] * costate[i]
    gain, h = tape.gain[k], tape.sensitivity[k]
    x = tape.innovation[k, 0] - algebra.inner(gain[0], costate)
    y = tape.innovation[k, 1] - algebra.inner(gain[1], costate)
    z = tape.innovation[k, 2] - algebra.inner(gain[2], costate)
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
    tape: Tape, count: int, frame: int, mean: Floats, p: Floats, costate: Floats
) -> tuple[Floats, float]:
    """Smooth the first `count` steps of a tape that began with this mean and covariance.

    The costate is that at the end, and becomes that at the start. Return the path, and the largest turn
    between it and the means on the tape.
    """
    n = len(costate)
    path, work, largest = np.zeros((count + 1, n + 4)), np.zeros(n), 0.0
    for k in range(count - 1, -1, -1):
        _before_update(tape, k, frame, costate)
        state = path[k + 1]
        for j in range(n + 4):
            state[j] = tape.mean[k, j]
        for i in range(MOTION):
            work[i] = tape.deviation[k, i] + algebra.inner(tape.covariance[k, i], costate)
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
