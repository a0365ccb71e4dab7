"""The moving window: the tracked cell's recent past, as a linear problem with bounded errors.

Along the cell's centers the motion is linear, give or take remainders that the cell has already bounded.
Each measurement that was used is a node, and a stage leads from one node to the next.
"""

import math
from typing import NamedTuple

from ..._jit import formula
from ..._packing import Floats, load, store, width
from ...geometry.blocks import NO_SHAPE, ORIGIN, SAME, Map, Point, Shape, carried, chained, mapped, shifted
from ...geometry.charts import Transition, attitude_remainder
from ...geometry.ellipsoids import SLACK, Observation, extent
from ...geometry.linear import apply, apply_transposed, dot, norm, plus, subtract, unit

CAPACITY = 1536  # nodes
_DROPPED_AT_ONCE = 64

# A node's four constraints, as columns of its weights. The first node has only its ellipsoid, in SIGHT.
TURNS, PUSHES, SIGHT, CUT = range(4)
CONSTRAINTS = 4


class Sum(NamedTuple):
    """A Minkowski sum of ellipsoids Qᵢ with any sizes sᵢ > 0, enclosed by (Σ sᵢ)(Σ Qᵢ / sᵢ)."""

    size: float
    shape: Shape


class Stage(NamedTuple):
    """All the transitions since the last node, as one."""

    map: Map
    offset: Point
    turns: Sum  # of the attitude's remainders
    pushes: Sum  # of the rate's


NEW_STAGE = Stage(SAME, ORIGIN, Sum(0.0, NO_SHAPE), Sum(0.0, NO_SHAPE))


class Node(NamedTuple):
    """`seen` holds the measurement's disc in two rows, and in the third a cut: a residual in [low, high].

    Where the set is far smaller than the disc, only a short, nearly straight piece of the disc's edge
    matters. A thin slab along that piece weighs in much more sharply than the disc can.
    """

    time: float
    low: float
    high: float
    stage: Stage
    seen: Observation
    center: Point  # of the ellipsoid that was proven here
    shape: Shape


TIME, LOW, HIGH = range(3)  # a packed Node's columns
NODE_WIDTH = width(Node)


@formula
def extended(stage: Stage, move: Transition) -> Stage:
    turns, pushes = carried(move.map, stage.turns.shape), carried(move.map, stage.pushes.shape)
    turned = attitude_remainder(move)
    turn, push = extent(turned), extent(move.rate_shape)
    return Stage(
        chained(move.map, stage.map),
        shifted(mapped(move.map, stage.offset), move.offset),
        Sum(stage.turns.size + turn, Shape(plus(turns.aa, 1.0 / turn, turned), turns.ar, turns.rr)),
        Sum(
            stage.pushes.size + push,
            Shape(pushes.aa, pushes.ar, plus(pushes.rr, 1.0 / push, move.rate_shape)),
        ),
    )


@formula
def make_node(time: float, stage: Stage, seen: Observation, center: Point, shape: Shape) -> Node:
    """A node whose cut is the residual along the disc's nearest outward normal."""
    h, y = seen.matrix, seen.value
    residual = subtract(y, apply(h, center.attitude))
    normal = unit(residual) if norm(residual) > 0.0 else (1.0, 0.0, 0.0)
    row = apply_transposed(h, normal)
    reach = math.sqrt(abs(dot(row, apply(shape.aa, row)))) + SLACK
    low, high = max(norm(residual) - reach, -1.0 - SLACK), min(norm(residual) + reach, 1.0 + SLACK)
    with_cut = Observation((h[0], h[1], row), (y[0], y[1], dot(normal, y)))
    return Node(time, low, high, stage, with_cut, center, shape)


@formula
def appended(nodes: Floats, weights: Floats, count: int, node: Node, span: float) -> int:
    """Add a node, forget those that are too many or older than `span`, and return how many there are."""
    old = 0
    while old < count - 1 and nodes[old, TIME] < node.time - span:
        old += 1
    if count == CAPACITY:
        count = _forget(nodes, weights, count, max(old, _DROPPED_AT_ONCE))
    elif old > min(_DROPPED_AT_ONCE, count // 8):
        count = _forget(nodes, weights, count, old)
    store(nodes[count], node)
    for j in (TURNS, PUSHES):
        weights[count, j] = weights[count - 1, j] if count > 2 else 0.01
    weights[count, SIGHT] = weights[count, CUT] = 1.0 / (count + 1)
    return count + 1


@formula
def _forget(nodes: Floats, weights: Floats, count: int, old: int) -> int:
    """Drop the oldest nodes. The ellipsoid of the new first one sums them up, so it takes their weight."""
    inherited = weights[0, SIGHT]
    for k in range(1, old + 1):
        for j in range(CONSTRAINTS):
            inherited += weights[k, j]
    for k in range(count - old):
        store(nodes[k], load(Node, nodes[k + old]))
        for j in range(CONSTRAINTS):
            weights[k, j] = weights[k + old, j]
    weights[0, SIGHT] = inherited
    return count - old
