"""A bank of cells that share a time, an axis and their constants: how to run and to chart them."""

from ....compiling.arrays import Record, Records, record
from ....compiling.fields import put
from ....compiling.jit import formula, kernel
from ....geometry.charts import carry, recharting, start_transition
from ....geometry.enclosures import intersect
from ....geometry.quadratics import MOTION, clear
from ....geometry.rotations import compose, conjugate, from_gibbs, quaternion, to_gibbs, to_matrix
from ....geometry.vectors import dot, scale, subtract, vector
from ..cell import attitude_radius, constraint, is_twist_free, propagate, rate_radius, recenter
from ..flow.constants import DIPOLE
from .seeds import enclose_seed

ALIVE, EMPTY, TOO_WIDE = range(3)
# A step counts as several if it calls a potential in Python, or if it has constants to allow for.
_SUPPLIED_COST, _CONSTANTS_COST = 10.0, 4.0

# All that differs between the bank's cells, and what came of running each.
BANKED = record(attitude=4, rate=3, matrix=(MOTION, MOTION), rate_radius=float, outcome=int, time=float)
CHARTED = record(center=MOTION, matrix=(MOTION, MOTION))
LIMITS = record(widest=float, fastest=float, steps=float)  # of ‖g‖ and ‖v‖, and the steps that are left


@formula
def _load(banked: Record, cell: Record) -> None:
    cell.time = banked.time
    put(cell.attitude, quaternion(banked.attitude))
    put(cell.rate, vector(banked.rate))
    clear(cell.ellipsoid, MOTION)
    for i in range(MOTION):
        for j in range(MOTION):
            cell.ellipsoid.matrix[i, j] = banked.matrix[i, j]


@formula
def _store(cell: Record, banked: Record) -> None:
    banked.rate_radius = rate_radius(cell)
    put(banked.attitude, quaternion(cell.attitude))
    put(banked.rate, vector(cell.rate))
    for i in range(MOTION):
        for j in range(MOTION):
            banked.matrix[i, j] = cell.ellipsoid.matrix[i, j]


@formula
def _measure(cell: Record, segment: Record, limits: Record, work: Record) -> int:
    is_narrow = attitude_radius(cell) <= limits.widest
    rows, values = constraint(cell, segment)
    if not intersect(cell.ellipsoid, 0, rows, values, work.trial):
        return EMPTY
    is_narrow &= rate_radius(cell) <= limits.fastest
    return ALIVE if is_narrow and recenter(cell, work.move) else TOO_WIDE


@kernel
def run(
    models: Records,
    orbit: Records,
    cells: Records,
    workspace: Records,
    seeds: Records,
    bank: Records,
    segments: Records,
    limits: Records,
) -> None:
    """Run each of a bank's cells along the segments, in place, until it is EMPTY or TOO_WIDE.

    If there are seeds, the cells start from them at the first segment's direction. `cells` is one CELL to
    work in, with the bank's axis and constants. Once no steps are left, every cell counts as TOO_WIDE.
    """
    model, cell, work, limit = models[0], cells[0], workspace[0], limits[0]
    has_constants = cell.constants.radii[DIPOLE] > 0.0 and not model.has_gyro
    cost = _SUPPLIED_COST if model.body.supplied > 0.0 else _CONSTANTS_COST if has_constants else 1.0
    for i in range(len(bank)):
        banked, outcome = bank[i], ALIVE
        if len(seeds):
            enclose_seed(seeds[i], segments[0], cell)
        else:
            _load(banked, cell)
        banked.time = cell.time
        for k in range(min(len(seeds), 1), len(segments)):
            segment = segments[k]
            is_of_use, banked.time = segment.momentum_jump == 0.0 and limit.steps > 0.0, segment.time
            while is_of_use and cell.time < segment.time:
                limit.steps -= cost
                is_of_use = propagate(model, orbit, segment, cell, work) and limit.steps > 0.0
            if not is_of_use:
                outcome = TOO_WIDE
            elif segment.source >= 0:
                outcome = _measure(cell, segment, limit, work)
            if outcome != ALIVE:
                break
        banked.outcome = outcome
        _store(cell, banked)


@kernel
def chart(cells: Records, workspace: Records, bank: Records, origin: int, charted: Records) -> None:
    """Enclose each of a bank's cells in the chart of the one at `origin`."""
    cell, move, attitude = cells[0], workspace[0].move, quaternion(bank[origin].attitude)
    ellipsoid, axis = cell.ellipsoid, vector(cell.axis)
    for k in range(len(bank)):
        _load(bank[k], cell)
        c = to_gibbs(compose(attitude, conjugate(quaternion(cell.attitude))))
        if is_twist_free(cell):
            # Any twist of such a cell is the same cell. Take the one that is a pure swing from the origin.
            turn = from_gibbs(scale(dot(c, axis), axis))
            start_transition(move, MOTION, to_matrix(turn), 0.0, 0.0)
            move.twist = move.reach = 0.0
            carry(ellipsoid, move, axis)
            c = to_gibbs(compose(attitude, conjugate(compose(turn, quaternion(cell.attitude)))))
        recharting(move, ellipsoid, c, subtract(vector(bank[origin].rate), vector(cell.rate)))
        carry(ellipsoid, move, axis)
        for i in range(MOTION):
            charted[k].center[i] = ellipsoid.center[i]
            for j in range(MOTION):
                charted[k].matrix[i, j] = ellipsoid.matrix[i, j]
