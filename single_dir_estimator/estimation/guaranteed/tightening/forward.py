"""The forward pass: all the constraints of the window, weighed together.

Each is qᵢ ≤ 1 for a quadratic qᵢ, so Σ λᵢ qᵢ ≤ Σ λᵢ for any weights λᵢ > 0. One Kalman pass turns that into
an ellipsoid at the window's end, which is sound whatever the weights are.
"""

import math

from ....compiling.arrays import Record, Records, record
from ....compiling.fields import row_of
from ....compiling.jit import formula
from ....geometry.ellipsoids import ROUNDING, SLACK
from ....geometry.linear import IDENTITY
from ....geometry.quadratics import LARGEST, MOTION, UPDATE, assign, transform, update
from ....geometry.vectors import scale
from ..flow.constants import STARTS
from .window import NOISES, STRIDE, entry_at

SLAB = 2  # An entry has three updates: two for its disc, and then this one.

# Each update is logged for the backward pass: the entries' in turn, and then one for each constant.
LOGGED = record(update=UPDATE, spread=LARGEST)  # `spread` bounds P's diagonal since the entry's stage began.


@formula
def _add_noise(quadratic: Record, entry: Record, logged: Record) -> float:
    """Carry the quadratic through an entry's stage, and return the weight of its remainders."""
    transform(quadratic, entry.map)
    p, noises, weights = quadratic.matrix, entry.noises, entry.noise_weights
    first, second = 1.0 / weights[0], 1.0 / weights[1]
    for i in range(MOTION):
        for j in range(MOTION):
            p[i, j] += first * noises[0, i, j] + second * noises[1, i, j]
        p[i, i] *= 1.0 + ROUNDING
    for i in range(quadratic.dimension):
        logged.spread[i] = p[i, i] + (quadratic.scratch[MOTION + 1, i] if i < MOTION else 0.0)
    total = 0.0
    for j in range(NOISES):
        total += weights[j] * entry.sizes[j]
    return total


@formula
def forward(
    window: Record,
    entries: Records,
    starts: Records,
    cell: Record,
    balls: Record,
    result: Record,
    log: Records,
) -> tuple[float, float]:
    """Leave x̂ and P in the result, and return β and Σ λ: then (x − x̂)ᵀP⁻¹(x − x̂) ≤ β at the last entry.

    β ≤ 0 proves that the constraints contradict each other.
    """
    total, spent = window.start_weight, 0.0
    assign(result, 1.0 / total, starts[window.first // STRIDE])
    for k in range(window.count):
        entry = entry_at(window, entries, k)
        if entry.high <= entry.low:
            return 0.0, total
        total += _add_noise(result, entry, log[3 * k]) + entry.disc_weight + entry.slab_weight
        for j in range(3):
            root, value = math.sqrt(entry.disc_weight), entry.values[j]
            if j == SLAB:
                root = 2.0 * math.sqrt(entry.slab_weight) / (entry.high - entry.low)
                value -= 0.5 * (entry.low + entry.high)
            row = scale(root, row_of(entry.rows, j, 0))
            spent += update(result, 0, row, root * value, log[3 * k + j].update)
    for block in range(3):
        if MOTION + STARTS[block] < result.dimension:
            total += window.ball_weights[block]
            root = math.sqrt(window.ball_weights[block]) / balls.radii[block]
            for i in range(STARTS[block], STARTS[block + 1]):
                row, value = scale(root, IDENTITY[i % 3]), root * (balls.values[i] - cell.constants.values[i])
                spent += update(result, MOTION + i - i % 3, row, value, log[3 * window.count + i].update)
    return total * (1.0 + SLACK) - spent, total
