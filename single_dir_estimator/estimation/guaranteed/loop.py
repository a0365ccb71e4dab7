"""The compiled loop that carries one cell, its envelope, its window and its best estimate along the legs."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._jit import formula, kernel
from ..._packing import Floats, load, store
from ...geometry.blocks import ORIGIN, Point, Shape
from ...geometry.ellipsoids import intersected, updated
from ...geometry.linear import radius
from ..records import ACQUIRING, LOST, REJECTED, TRACKING
from . import best, output, tightening, window
from .cell import Cell, can_use, recentered, sighted, stepped, within_rates
from .envelope import Envelope, grown, narrowed
from .legs import Leg, Model

# What became of a direction.
USED, MISSED, BEYOND, CONTRADICTED = range(4)

# Tightening earns node passes by the second of data, up to a limit for each measurement.
_PASSES_PER_SECOND, _PASSES_PER_MEASUREMENT = 2000.0, 3000.0
_FEWEST_PASSES, _MOST_PASSES = 2, 30


class Settings(NamedTuple):
    widest: float  # ‖g‖ beyond which a cell's remainders may run away, so that a search takes over
    lost_after: float
    rejects: float
    window_span: float
    effort: float  # zero turns tightening off
    depth: float  # how far out in the cell the published estimate may lie


class Track(NamedTuple):
    """Flags are 0 or 1."""

    has_cell: float
    has_guess: float
    cell: Cell
    guess: Cell
    stage: window.Stage
    node_count: float
    credit: float  # node passes that tightening may spend
    paid_until: float


HAS_CELL, HAS_GUESS, CELL, NODE_COUNT = 0, 1, 2, -3  # where they start in a packed Track


class Memory(NamedTuple):
    """The arrays that `follow` changes."""

    track: Floats
    envelope: Floats
    suspicion: Floats  # for each sensor: up by 1 for a rejection, and down by 1/2 for a measurement used
    nodes: Floats
    weights: Floats


@formula
def _flowed(model: Model, settings: Settings, track: Track, leg: Leg) -> Track:
    alive, cell, stage, guess = track.has_cell > 0.0, track.cell, track.stage, track.guess
    while alive and cell.center.time < leg.time:
        alive, cell, move = stepped(model, leg.drive, cell, leg.time)
        if track.node_count:
            stage = window.extended(stage, move)
    # A gyro keeps the estimate useful after the set has grown too wide. Euler's equation does not.
    guessing = track.has_guess > 0.0 and (alive or model.has_gyro > 0.0)
    if guessing:
        guess = best.predicted(model, leg.drive, guess, leg.time)
    return Track(
        1.0 * alive, 1.0 * guessing, cell, guess, stage, track.node_count, track.credit, track.paid_until
    )


@formula
def _tightened(
    settings: Settings, memory: Memory, track: Track, node: window.Node
) -> tuple[bool, Point, Shape, int, float]:
    """Add a node to the window, and spend the credit if that buys enough passes over it.

    Return whether the window may be consistent, the ellipsoid at the node, the node count and the credit.
    """
    nodes, weights, count = memory.nodes, memory.weights, int(track.node_count)
    if count == 0:  # Open with the cell as it was before this measurement, which the window may weigh better.
        opening = window.make_node(node.time, window.NEW_STAGE, node.seen, ORIGIN, track.cell.shape)
        count = window.appended(nodes, weights, count, opening, settings.window_span)
        node = window.Node(
            node.time, node.low, node.high, window.NEW_STAGE, node.seen, node.center, node.shape
        )
    count = window.appended(nodes, weights, count, node, settings.window_span)
    earned = min(_PASSES_PER_SECOND * (node.time - track.paid_until), _PASSES_PER_MEASUREMENT)
    credit = track.credit + settings.effort * earned
    passes = min(int(credit / count), int(_MOST_PASSES * max(settings.effort, 1.0)))
    if passes < _FEWEST_PASSES:
        return True, node.center, node.shape, count, credit
    consistent, center, shape = tightening.tightened(nodes, weights, count, track.cell.axis, passes)
    return consistent, center, shape, count, min(credit - passes * count, float(count))


@formula
def _with_cell(track: Track, cell: Cell, stage: window.Stage, node_count: float) -> Track:
    return Track(1.0, 1.0, cell, track.guess, stage, node_count, track.credit, track.paid_until)


@formula
def _measured(
    settings: Settings, memory: Memory, track: Track, envelope: Envelope, leg: Leg
) -> tuple[int, Track]:
    """Take in a direction, and return what became of it."""
    if not can_use(track.cell, leg):
        return BEYOND, track
    if radius(track.cell.shape.rr) > 1.5 * envelope.radius:
        _, center, shape = within_rates(track.cell, envelope.rate, envelope.radius)
        cell, move = recentered(track.cell, center, shape)
        track = _with_cell(track, cell, window.extended(track.stage, move), track.node_count)

    seen = sighted(track.cell, leg)
    meets, center, shape = intersected(track.cell.shape, seen)
    count, credit, stage = 0, track.credit, window.NEW_STAGE
    if not meets and settings.rejects:
        return MISSED, track
    if not meets:
        center = updated(shape, seen, 1.0).shift
    elif settings.effort:
        node = window.make_node(leg.time, track.stage, seen, center, shape)
        consistent, center, shape, count, credit = _tightened(settings, memory, track, node)
        if not consistent and settings.rejects:
            return CONTRADICTED, track
        count = count if consistent else 0
    cell, move = recentered(track.cell, center, shape)
    if count:
        stage = window.extended(stage, move)
    guess = best.held_inside(best.corrected(track.guess, leg), cell, 1.0)[0]
    return USED, Track(1.0, 1.0, cell, guess, stage, float(count), credit, leg.time)


@formula
def _judged(settings: Settings, suspicion: Floats, sensor: int, outcome: int) -> int:
    """The status that a direction's outcome calls for; TRACKING if it calls for none."""
    if outcome == USED:
        suspicion[sensor] = max(suspicion[sensor] - 0.5, 0.0)
    elif outcome == MISSED:
        suspicion[sensor] += 1.0
        return LOST if suspicion[sensor] >= settings.lost_after else REJECTED
    return LOST if outcome == CONTRADICTED else TRACKING


@formula
def _published(
    row: np.void, model: Model, settings: Settings, track: Track, envelope: Envelope, leg: Leg
) -> bool:
    """Fill a ROW, and return whether the cell is narrow enough to go on alone."""
    narrow = track.has_cell > 0.0 and radius(track.cell.shape.aa) <= settings.widest
    if track.has_cell:
        output.write_cell(
            row,
            model,
            leg,
            envelope,
            track.cell,
            best.held_inside(track.guess, track.cell, settings.depth)[1],
        )
    else:
        output.write_envelope(row, model, leg, envelope, track.guess.center.attitude)
    row["status"] = TRACKING if narrow else ACQUIRING
    return narrow


@kernel
def follow(
    packed_model: Floats, packed_settings: Floats, memory: Memory, legs: Floats, rows: NDArray[np.void]
) -> tuple[int, int, bool]:
    """Follow the legs, and fill a row for each direction and each leg whose source is NaN.

    Stop after a direction that calls for a search. Return the legs followed, the rows filled, and whether
    that is why.
    """
    model, settings = load(Model, packed_model), load(Settings, packed_settings)
    track, envelope = load(Track, memory.track), load(Envelope, memory.envelope)
    followed, filled, troubled = 0, 0, False
    while followed < len(legs) and not troubled:
        leg = load(Leg, legs[followed])
        followed += 1
        track, envelope = _flowed(model, settings, track, leg), grown(model, leg.drive, envelope, leg.time)
        if leg.source < 0.0:
            continue
        status, outcome = TRACKING, BEYOND
        if not math.isnan(leg.source):
            if track.has_cell:
                outcome, track = _measured(settings, memory, track, envelope, leg)
                status = _judged(settings, memory.suspicion, int(leg.source), outcome)
            elif track.has_guess:
                track = Track(
                    0.0, 1.0, track.cell, best.corrected(track.guess, leg), track.stage, 0.0, 0.0, leg.time
                )
            if outcome == USED:
                envelope = narrowed(model.body, envelope, track.cell.center.rate, radius(track.cell.shape.rr))
        narrow = _published(rows[filled], model, settings, track, envelope, leg)
        if status != TRACKING:
            rows[filled]["status"] = status
        filled += 1
        troubled = not narrow or outcome == BEYOND or status == LOST
    store(memory.track, track)
    store(memory.envelope, envelope)
    return followed, filled, troubled
