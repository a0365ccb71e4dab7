"""Many cells at once: sowing them over a first measurement, running them along legs, and enclosing them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._jit import formula, kernel
from ..._packing import Floats, load, pack, store
from ...geometry.blocks import Map, Point, Shape, carried
from ...geometry.charts import recharting, untwisted
from ...geometry.ellipsoids import intersected
from ...geometry.linear import (
    IDENTITY,
    ZERO,
    ZEROS,
    Vector,
    dot,
    isotropic,
    norm,
    outer,
    plus,
    radius,
    scale,
    subtract,
)
from ...geometry.rotations import (
    aligning,
    compose,
    conjugate,
    exp,
    from_gibbs,
    gibbs_length,
    to_gibbs,
    to_matrix,
)
from ...models.step import State
from .cell import CELL_WIDTH, WIDEST, Cell, is_twist_free, moved, recentered, sighted, stepped
from .legs import Leg, Model

ALIVE, EMPTY, TOO_WIDE = range(3)
_SUPPLIED_COST = 10  # A step that calls a potential in Python counts as this many.

# A seed's ellipsoid encloses a disc of swings, an arc of twists and a ball of rates, with these shares.
_SWING_SHARE, _TWIST_SHARE, _RATE_SHARE = 0.2, 0.2, 0.6
TWIST_STRETCH, RATE_STRETCH = _TWIST_SHARE**-0.5, _RATE_SHARE**-0.5


class Seed(NamedTuple):
    """An arc of the attitudes that one direction allows, and a cube of rates inside a ball."""

    twist: float
    half_arc: float  # π for any twist
    rate: Vector
    half_side: float
    radius: float


TWIST, HALF_ARC, RATE, HALF_SIDE, RADIUS = 0, 1, slice(2, 5), 5, 6  # a packed Seed's columns
_CENTER_ATTITUDE = slice(1, 5)  # and a packed Cell's


@formula
def sown(seed: Seed, leg: Leg) -> Cell:
    """The cell around a seed. In g = ψ e + σ + ψ e×σ/2, the part across e is ‖σ‖ √(1 + ψ²/4)."""
    e, free = leg.reference, seed.half_arc >= math.pi
    twist = 0.0 if free else gibbs_length(seed.half_arc)
    across = gibbs_length(min(leg.bound, 3.0)) ** 2 * (1.0 + 0.25 * twist * twist) / _SWING_SHARE
    along = across if free else twist * twist / _TWIST_SHARE
    shape = Shape(
        plus(isotropic(across), along - across, outer(e, e)), ZEROS, isotropic(seed.radius**2 / _RATE_SHARE)
    )
    attitude = compose(exp(scale(seed.twist, e)), aligning(leg.direction, e))
    return Cell(State(leg.time, attitude, seed.rate), shape, e if free else ZERO)


@kernel
def sow(seeds: Floats, packed_leg: Floats) -> Floats:
    cells = np.empty((len(seeds), CELL_WIDTH))
    for i in range(len(seeds)):
        store(cells[i], sown(load(Seed, seeds[i]), load(Leg, packed_leg)))
    return cells


@kernel
def run(
    packed_model: Floats, cells: Floats, legs: Floats, widest: float, fastest: float, budget: int
) -> tuple[NDArray[np.int64], Floats, int]:
    """Run each cell along the legs, in place, until it is EMPTY or TOO_WIDE in attitude or in rate.

    Return the outcomes, the time at which each came, and the steps left. It stops when none are left.
    """
    model, outcomes, times = load(Model, packed_model), np.empty(len(cells), np.int64), np.empty(len(cells))
    for i in range(len(cells)):
        cell, outcome = load(Cell, cells[i]), ALIVE
        for k in range(len(legs)):
            leg, alive = load(Leg, legs[k]), True
            while alive and cell.center.time < leg.time:
                alive, cell, _ = stepped(model, leg.drive, cell, leg.time)
                budget -= _SUPPLIED_COST if model.body.field.address else 1
                alive = alive and budget >= 0
            times[i] = leg.time
            if not alive:
                outcome = TOO_WIDE
            elif leg.source >= 0.0:
                meets, center, shape = intersected(cell.shape, sighted(cell, leg))
                if not meets:
                    outcome = EMPTY
                elif radius(cell.shape.aa) <= widest and radius(shape.rr) <= fastest:
                    cell = recentered(cell, center, shape)[0]
                else:
                    outcome = TOO_WIDE
            if outcome != ALIVE:
                break
        store(cells[i], cell)
        outcomes[i] = outcome
    return outcomes, times, budget


@formula
def in_chart(cell: Cell, origin: State) -> tuple[Point, Shape]:
    """Enclose a cell in the chart around another state."""
    c, shape = to_gibbs(compose(origin.attitude, conjugate(cell.center.attitude))), cell.shape
    if is_twist_free(cell):
        # Any twist of a twist-free cell is the same cell. Take the one that is a pure swing from the origin.
        turn = from_gibbs(scale(dot(c, cell.axis), cell.axis))
        shape = carried(Map(to_matrix(turn), ZEROS, ZEROS, IDENTITY), shape)
        c = to_gibbs(compose(origin.attitude, conjugate(compose(turn, cell.center.attitude))))
    move, a = recharting(Point(c, subtract(origin.rate, cell.center.rate)), shape.aa), radius(shape.aa)
    reach = norm(c) + (1.0 + 0.25 * dot(c, c)) * a + move.attitude_radius
    move = untwisted(move, cell.axis, reach, 0.5 * a * norm(c) + move.attitude_radius)
    return move.offset, moved(shape, move, cell.axis)


@kernel
def _chart(cells: Floats, packed_origin: Floats) -> tuple[Floats, Floats]:
    """Every cell's center and shape in one chart."""
    centers, shapes = np.empty((len(cells), 6)), np.empty((len(cells), 27))
    for i in range(len(cells)):
        center, shape = in_chart(load(Cell, cells[i]), load(State, packed_origin))
        store(centers[i], center)
        store(shapes[i], shape)
    return centers, shapes


@kernel
def _recenter(packed_cell: Floats, center: Floats) -> None:
    cell = load(Cell, packed_cell)
    store(packed_cell, recentered(cell, load(Point, center), cell.shape)[0])


@kernel
def rate_ball(cells: Floats) -> tuple[Vector, float]:
    """A ball that holds every cell's rates."""
    low, high = np.full(3, math.inf), np.full(3, -math.inf)
    for i in range(len(cells)):
        rate = load(Cell, cells[i]).center.rate
        for j in range(3):
            low[j], high[j] = min(low[j], rate[j]), max(high[j], rate[j])
    middle, bound = scale(0.5, (low[0] + high[0], low[1] + high[1], low[2] + high[2])), 0.0
    for i in range(len(cells)):
        cell = load(Cell, cells[i])
        bound = max(bound, norm(subtract(cell.center.rate, middle)) + radius(cell.shape.rr))
    return middle, bound


def merged(cells: Floats) -> Cell | None:
    """One cell that holds them all, unless they lie too far apart."""
    if len(cells) == 1:
        return load(Cell, cells[0])
    attitudes = cells[:, _CENTER_ATTITUDE]
    typical = np.linalg.eigh(attitudes.T @ attitudes)[1][:, -1]
    first = load(Cell, cells[np.argmax(np.abs(attitudes @ typical))])
    centers, packed = _chart(cells, pack(first.center))
    if not (np.abs(centers[:, :3]).max() < WIDEST and np.isfinite(packed).all()):
        return None
    aa, ar, rr = packed.reshape(-1, 3, 3, 3).swapaxes(0, 1)
    center, p = enclosure(centers, np.block([[aa, ar], [ar.swapaxes(1, 2), rr]]))
    cell = np.concatenate(
        [pack(first.center), p[:3, :3].ravel(), p[:3, 3:].ravel(), p[3:, 3:].ravel(), first.axis]
    )
    _recenter(cell, center)
    result = load(Cell, cell)
    return result if np.isfinite(cell).all() and radius(result.shape.aa) < WIDEST else None


def enclosure(centers: Floats, shapes: Floats) -> tuple[Floats, Floats]:
    """The center and shape of an ellipsoid around several.

    Their weighted second moment gives the form, and the one that reaches farthest in it gives the size.
    Weight then shifts to those that reach far.
    """
    weights, least, best = np.ones(len(centers)), math.inf, (centers[0], shapes[0])
    for _ in range(4):
        weights = weights / weights.sum()
        center = weights @ centers
        offsets = centers - center
        form = np.tensordot(weights, shapes, 1) + 3.0 * (offsets.T * weights) @ offsets
        whiten = np.linalg.inv(np.linalg.cholesky(form))
        semi_axes = np.sqrt(np.linalg.eigvalsh(whiten @ shapes @ whiten.T)[:, -1])
        reaches = np.linalg.norm(offsets @ whiten.T, axis=1) + semi_axes
        shape = (1.0 + 1e-6) * reaches.max() ** 2 * 0.5 * (form + form.T)
        volume = np.linalg.slogdet(shape)[1]
        if volume < least:
            least, best = volume, (center, shape)
        weights = weights * reaches**3
    return best
