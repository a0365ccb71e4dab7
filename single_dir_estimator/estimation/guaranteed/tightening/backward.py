"""The backward pass: it smooths the window in Bryson and Frazier's form, to narrow slabs and renew weights.

A constraint's use is its q on the smoothed path plus what its weight takes off P, as seen through the slope
of the size that is to be made small. At the best weights every use is 1, so each weight is multiplied by its
use: by the root of it for a remainder, whose use falls with the square of its weight. Any weights are sound.
A slab is part of the proof, so a bound on the pass's rounding is kept, and widens it.
"""

import math

from ....compiling.arrays import Record, Records, record
from ....compiling.fields import row_of
from ....compiling.jit import formula
from ....geometry.charts import ATTITUDE_ROUNDING
from ....geometry.ellipsoids import ROUNDING, SLACK
from ....geometry.quadratics import MOTION, QUADRATIC, clear
from ....geometry.vectors import norm
from ..flow.constants import STARTS
from .forward import SLAB
from .window import NOISES, STRIDE, entry_at

_LEAST_SHARE = 1e-3  # of an even weight, so that a constraint that comes to matter can soon regain its own
_MOST_ROUNDING = 0.01  # Once the bound on the rounding has passed this, no more slabs are narrowed.

# With the later constraints weighed in too, x̂ becomes x̂ + P λ and P becomes P − P Λ P.
ADJOINT = record(
    information=QUADRATIC,  # Λ, with λ as its center
    slope=QUADRATIC,  # of the size at the window's end, by P here
    total=float,  # Σλ, of the weights
    rounding=float,  # bounds the errors of Λ and of λ / √Σλ, in coordinates where P is the identity
    residual=float,  # of the update that was last undone, on the smoothed path
    later=float,  # KᵀΛK there
)


@formula
def _before_update(adjoint: Record, update: Record, own: float) -> float:
    """X ← (I − K hᵀ)ᵀ X (I − K hᵀ) + own · h hᵀ. Return KᵀX K."""
    n, x, gain, first, h = adjoint.dimension, adjoint.matrix, update.gain, update.first, update.row
    product, felt = adjoint.scratch, 0.0
    for i in range(n):
        total = 0.0
        for j in range(n):
            total += x[i, j] * gain[j]
        product[0, i] = total
        felt += gain[i] * total
    for i in range(3):
        product[0, first + i] -= 0.5 * (felt + own) * h[i]
    for j in range(n):
        for i in range(3):
            change = h[i] * product[0, j]
            x[first + i, j] -= change
            x[j, first + i] -= change
    return felt


@formula
def _before_stage(adjoint: Record, affine: Record) -> None:
    """X ← Fᵀ X F, and its center λ ← Fᵀλ."""
    n, x, center, f, work = adjoint.dimension, adjoint.matrix, adjoint.center, affine.matrix, adjoint.scratch
    for j in range(n):
        for i in range(n):
            total = x[i, j] if j >= MOTION else 0.0
            for k in range(MOTION):
                total += x[i, k] * f[k, j]
            work[j, i] = total
    for j in range(n):
        for i in range(j + 1):
            total = work[j, i] if i >= MOTION else 0.0
            for k in range(MOTION):
                total += work[j, k] * f[k, i]
            x[i, j] = x[j, i] = total
    for j in range(n):
        total = center[j] if j >= MOTION else 0.0
        for k in range(MOTION):
            total += center[k] * f[k, j]
        work[0, j] = total
    for j in range(n):
        center[j] = work[0, j]


@formula
def _check_diagonal(adjoint: Record) -> None:
    """The bound on a step's rounding holds only while twice Λ's diagonal bounds the computed Λ and λ."""
    x, center, holds = adjoint.information.matrix, adjoint.information.center, True
    for i in range(adjoint.information.dimension):
        diagonal = abs(x[i, i])
        holds &= center[i] * center[i] <= 2.0 * diagonal * adjoint.total
        for j in range(i):
            holds &= x[i, j] * x[i, j] + x[j, i] * x[j, i] <= 4.0 * diagonal * abs(x[j, j])
    if not holds:
        adjoint.rounding = math.inf


@formula
def _undo(adjoint: Record, update: Record, spread: Record) -> float:
    """Go back through an update, and return its weight times its use."""
    _check_diagonal(adjoint)
    information, gain = adjoint.information, update.gain
    residual, error = update.innovation / update.variance, 1.0 + 2.0 * update.sharpness / update.variance
    for i in range(information.dimension):
        residual -= gain[i] * information.center[i]
        error += abs(information.matrix[i, i]) * (spread[i] + update.sharpness * gain[i] * gain[i])
    for i in range(3):
        information.center[update.first + i] += residual * update.row[i]
    adjoint.rounding += ROUNDING * error
    adjoint.residual, adjoint.later = residual, _before_update(information, update, 1.0 / update.variance)
    return residual * residual + abs(_before_update(adjoint.slope, update, 0.0))


@formula
def _narrow_slab(entry: Record, update: Record, adjoint: Record, beta: float) -> None:
    """Intersect a slab with the range of its residual, just after its update has been undone."""
    error = adjoint.rounding + 2.0 * ROUNDING * update.sharpness
    filtered = update.prior / update.variance
    variance = filtered * (1.0 + error) - adjoint.later
    if not (error < _MOST_ROUNDING and variance >= 0.0):
        return
    reach = math.sqrt(beta * variance) + error * (abs(adjoint.residual) + math.sqrt(filtered * adjoint.total))
    unit = 0.5 * (entry.high - entry.low) / math.sqrt(entry.slab_weight)  # of the weighted row
    middle = 0.5 * (entry.low + entry.high) + unit * adjoint.residual
    reach = unit * reach + SLACK + ATTITUDE_ROUNDING * norm(row_of(entry.rows, SLAB, 0))
    entry.low, entry.high = max(entry.low, middle - reach), min(entry.high, middle + reach)


@formula
def _noise_weight(adjoint: Record, entry: Record, which: int) -> float:
    """√((λᵀQ λ + tr(slope · Q)) / s), the weight times the root of its use, for each unit of size."""
    costate, slope, noises, total = adjoint.information.center, adjoint.slope.matrix, entry.noises, 0.0
    for i in range(MOTION):
        for j in range(MOTION):
            total += noises[which, i, j] * (costate[i] * costate[j] + slope[i, j])
    return math.sqrt(abs(total) / entry.sizes[which])


@formula
def _start_weight(adjoint: Record, start: Record) -> float:
    costate, total = adjoint.information.center, 0.0
    for i in range(start.dimension):
        for j in range(start.dimension):
            total += start.matrix[i, j] * (costate[i] * costate[j] + adjoint.slope.matrix[i, j])
    return math.sqrt(abs(total))


@formula
def _weight(found: float, least: float) -> float:
    """Whatever was found, a weight is finite and above zero."""
    return found if least < found < 1e100 else least


@formula
def backward(
    window: Record,
    entries: Records,
    starts: Records,
    log: Records,
    adjoint: Record,
    beta: float,
    total: float,
) -> None:
    """Follow a forward pass that gave β and Σ λ, with the adjoint's slope set for the window's end."""
    dimension, least = adjoint.slope.dimension, _LEAST_SHARE / (window.count + 1)
    clear(adjoint.information, dimension)
    adjoint.total, adjoint.rounding = total, 0.0
    for block in range(2, -1, -1):
        if MOTION + STARTS[block] < dimension:
            weight = 0.0
            for i in range(STARTS[block + 1] - 1, STARTS[block] - 1, -1):
                weight += _undo(adjoint, log[3 * window.count + i].update, log[3 * window.count - 3].spread)
            window.ball_weights[block] = _weight(weight / total, _LEAST_SHARE)
    for k in range(window.count - 1, -1, -1):
        entry, spread = entry_at(window, entries, k), log[3 * k].spread
        slab = _undo(adjoint, log[3 * k + SLAB].update, spread)
        _narrow_slab(entry, log[3 * k + SLAB].update, adjoint, beta)
        disc = _undo(adjoint, log[3 * k + 1].update, spread) + _undo(adjoint, log[3 * k].update, spread)
        entry.slab_weight, entry.disc_weight = _weight(slab / total, least), _weight(disc / total, least)
        for j in range(NOISES):
            if entry.sizes[j] > 0.0:
                entry.noise_weights[j] = _weight(_noise_weight(adjoint, entry, j) / total, 1e-9)
        _check_diagonal(adjoint)
        adjoint.rounding += ROUNDING
        for i in range(dimension):
            adjoint.rounding += ROUNDING * abs(adjoint.information.matrix[i, i]) * spread[i]
        _before_stage(adjoint.information, entry.map)
        _before_stage(adjoint.slope, entry.map)
    window.start_weight = _weight(_start_weight(adjoint, starts[window.first // STRIDE]) / total, least)
