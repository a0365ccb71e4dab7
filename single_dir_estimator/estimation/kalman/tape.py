"""What the filter notes down on its way, for the smoother to go back over."""

import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._packing import (
    Floats,
)
from .model import MOTION

_THREAD = threading.local()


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


def new_tape(steps: int, n: int) -> Tape:
    shapes = (n,), (n,), (MOTION, n), (n + 4,), (MOTION,), (MOTION, n), (3, n), (3, n), (3,)
    resets = np.empty((steps, 3), np.int64), np.empty((steps, MOTION, 3)), np.empty((steps, 3, 6))
    return Tape._make([*(np.empty((steps, *shape)) for shape in shapes), *resets])


def workspace(n: int) -> Tape:
    """This thread's tape of one step."""
    tapes = vars(_THREAD).setdefault("tapes", {})
    return tapes.get(n) or tapes.setdefault(n, new_tape(1, n))
