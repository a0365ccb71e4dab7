"""What the filter notes down on its way, for the smoother to go back over.

Python holds a tape as one array, which a kernel lays out. To pass each part would cost more than a step does.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiling.arrays import Floats
from ...compiling.jit import formula
from ...model.state import MOTION

NO_TAPE = np.empty(0)


class Tape(NamedTuple):
    """What the smoother needs of each step. With room for one step, it is the filter's workspace."""

    decay: Floats  # (steps, n): D
    noise: Floats  # (steps, n): Q
    jacobian: Floats  # (steps, 6, n): the first rows of Φ
    mean: Floats  # (steps, n + 4): where the measurement was linearised
    deviation: Floats  # (steps, 6): from there, before the update
    covariance: Floats  # (steps, 6, n): the first rows of P, before the update
    sensitivity: Floats  # (steps, 3, n): L⁻¹ H
    gain: Floats  # (steps, 3, n): L⁻¹ H P
    innovation: Floats  # (steps, 3): L⁻¹ y
    resets: NDArray[np.int64]  # (steps, 3): the places of the frame, a bias and a scale, if they were reset
    by_frame: Floats  # (steps, 6, 3): what attitude and rate then took from the frame's error
    by_scale: Floats  # (steps, 3, 6): what the bias took from the scale's


@formula
def _step_size(n: int) -> int:
    """How many numbers the parts of a Tape have for one step."""
    return (3 + 2 * MOTION + 2 * 3) * n + 4 + MOTION + 2 * 3 + 3 * MOTION + 3 * 6


@formula
def new_tape(steps: int, n: int) -> Floats:
    return np.empty(steps * _step_size(n))


@formula
def _split(memory: Floats, shape: Any) -> tuple[Floats, Floats]:
    """An array of this shape at the memory's start, and the rest."""
    size = 1
    for length in shape:
        size *= length
    return memory[:size].reshape(shape), memory[size:]


@formula
def laid_out(memory: Floats, n: int) -> Tape:
    """The parts of what `new_tape` gave."""
    steps = len(memory) // _step_size(n)
    decay, rest = _split(memory, (steps, n))
    noise, rest = _split(rest, (steps, n))
    jacobian, rest = _split(rest, (steps, MOTION, n))
    mean, rest = _split(rest, (steps, n + 4))
    deviation, rest = _split(rest, (steps, MOTION))
    covariance, rest = _split(rest, (steps, MOTION, n))
    sensitivity, rest = _split(rest, (steps, 3, n))
    gain, rest = _split(rest, (steps, 3, n))
    innovation, rest = _split(rest, (steps, 3))
    by_frame, rest = _split(rest, (steps, MOTION, 3))
    by_scale, rest = _split(rest, (steps, 3, 6))
    resets = rest.view(np.int64).reshape((steps, 3))
    return Tape(
        decay,
        noise,
        jacobian,
        mean,
        deviation,
        covariance,
        sensitivity,
        gain,
        innovation,
        resets,
        by_frame,
        by_scale,
    )
