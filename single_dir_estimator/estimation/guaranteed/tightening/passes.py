"""Passes over the window, forward and backward in turn. Weights and slabs last from call to call."""

import math

from ....compiling.arrays import Record, Records, record
from ....compiling.jit import formula, kernel
from ....geometry.enclosures import flatten
from ....geometry.quadratics import MOTION, QUADRATIC, RATE, assign, clear, invert_motion
from ....geometry.vectors import vector
from ..flow.constants import INERTIA, STARTS
from .backward import ADJOINT, backward
from .forward import forward
from .window import keep_start

# What is made small is a weighted sum of the logarithms of some squared lengths: the motion's mean one, and
# about the longest of each block. The blocks are the attitude, the rate, the dipole and the inertia.
AIM = record(volume=float, blocks=4)
_EDGES = (0, RATE, MOTION, MOTION + STARTS[INERTIA], MOTION + STARTS[INERTIA + 1])

PASS = record(result=QUADRATIC, candidate=QUADRATIC, adjoint=ADJOINT)  # room to work in


@formula
def _size(ellipsoid: Record, aim: Record, slope: Record) -> float:
    """Return the size that is to be made small, and leave its gradient by P in `slope`."""
    size, p, inverse = aim.volume * invert_motion(ellipsoid) / MOTION, ellipsoid.matrix, ellipsoid.scratch
    clear(slope, ellipsoid.dimension)
    for i in range(MOTION):
        for j in range(MOTION):
            slope.matrix[i, j] = 0.5 * aim.volume * (inverse[i, j] + inverse[j, i]) / MOTION
    for block in range(len(_EDGES) - 1):
        first, end, square = _EDGES[block], _EDGES[block + 1], 0.0
        if end > ellipsoid.dimension:
            break
        for i in range(first, end):
            for j in range(first, end):
                square += p[i, j] * p[i, j]
        size += 0.5 * aim.blocks[block] * math.log(square)
        for i in range(first, end):
            for j in range(first, end):
                slope.matrix[i, j] += aim.blocks[block] * p[i, j] / square
    return size


@formula
def _overlap(slope: Record, quadratic: Record) -> float:
    """tr(slope · P)."""
    total = 0.0
    for i in range(slope.dimension):
        for j in range(slope.dimension):
            total += slope.matrix[i, j] * quadratic.matrix[i, j]
    return total


@kernel
def tighten(
    tracks: Records,
    entries: Records,
    starts: Records,
    work: Records,
    log: Records,
    aims: Records,
    passes: int,
) -> bool:
    """Give a TRACK's cell the smallest ellipsoid found at the last entry. Return False on a contradiction."""
    window, cell, balls = tracks[0].window, tracks[0].cell, tracks[0].balls
    result, candidate, adjoint, axis = work[0].result, work[0].candidate, work[0].adjoint, vector(cell.axis)
    least = _size(cell.ellipsoid, aims[0], adjoint.slope)
    for _ in range(passes):
        beta, total = forward(window, entries, starts, cell, balls, result, log)
        if -math.inf < beta <= 0.0:
            return False
        assign(candidate, beta, result)
        flatten(candidate, axis, 1.0)
        size = _size(candidate, aims[0], adjoint.slope)
        if not math.isfinite(size):  # The weights have overflowed, and the window must start again.
            window.is_open = False
            return True
        if size < least:
            least = size
            assign(cell.ellipsoid, 1.0, candidate)
        flatten(adjoint.slope, axis, 0.0)
        assign(adjoint.slope, beta / _overlap(adjoint.slope, result), adjoint.slope)
        backward(window, entries, starts, log, adjoint, beta, total)
    keep_start(window, starts, cell.ellipsoid)
    return True
