"""Tightening: all the constraints of a moving window, weighed together.

Along the tracked cell's centers the motion is linear, give or take remainders that the cell has already
bounded. Each measurement and each remainder is a constraint qᵢ ≤ 1, so Σ λᵢ qᵢ ≤ Σ λᵢ for any weights
λᵢ > 0, and one Kalman pass turns that into an ellipsoid at the window's end. Every pass is sound; passes
backward find better weights, which are kept from one measurement to the next.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._jit import formula
from ..._packing import Floats, load, store, width
from ...geometry.blocks import (
    NO_SHAPE,
    ORIGIN,
    SAME,
    Map,
    Point,
    Shape,
    carried,
    chained,
    inverted,
    mapped,
    overlap,
    quadratic,
    scaled,
    shifted,
    summed,
    transposed,
    whitening,
)
from ...geometry.charts import Transition, attitude_remainder
from ...geometry.ellipsoids import SLACK, Observation, extent, flattened, padded, updated
from ...geometry.linear import (
    ZEROS,
    Matrix,
    Vector,
    across,
    add,
    apply,
    apply_transposed,
    determinant,
    dot,
    inner,
    plus,
    product,
    subtract,
    times,
    trace,
    transpose,
)

CAPACITY = 1536  # nodes
_DROPPED_AT_ONCE = 64

# The size to be made small is a weighted mean of the logarithms of three squared lengths.
_VOLUME_SHARE, _ATTITUDE_SHARE, _RATE_SHARE = 0.2, 0.6, 0.2

_TURNS, _PUSHES, _SIGHT = range(3)  # A node's weights. The first node's _SIGHT weighs its ellipsoid.
_LEAST_WEIGHT = 1e-7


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
    time: float
    stage: Stage
    seen: Observation
    center: Point  # of the ellipsoid that was proven here
    shape: Shape


class _Gain(NamedTuple):
    """What the backward pass needs of a node's update."""

    attitude: Matrix
    rate: Matrix
    pull: Vector


NODE_WIDTH, _GAIN_WIDTH = width(Node), width(_Gain)


@formula
def extended(stage: Stage, move: Transition) -> Stage:
    turns, pushes = carried(move.map, stage.turns.shape), carried(move.map, stage.pushes.shape)
    turned = attitude_remainder(move)
    turn, push = extent(turned), extent(move.rate_shape)
    return Stage(
        chained(move.map, stage.map),
        shifted(mapped(move.map, stage.offset), move.offset),
        Sum(stage.turns.size + turn, Shape(plus(turns.aa, 1.0 / turn, turned), turns.ar, turns.rr)),
        Sum(stage.pushes.size + push, Shape(pushes.aa, pushes.ar, plus(pushes.rr, 1.0 / push, move.rate_shape))),
    )


@formula
def appended(nodes: Floats, weights: Floats, count: int, node: Node, span: float) -> int:
    """Add a node, forget those that are too many or older than `span`, and return how many there are."""
    old = 0
    while old < count - 1 and nodes[old, 0] < node.time - span:
        old += 1
    if count == CAPACITY or old > min(_DROPPED_AT_ONCE, count // 8):
        old = max(old, _DROPPED_AT_ONCE if count == CAPACITY else 0)
        inherited = 0.0
        for k in range(old + 1):
            inherited += weights[k, _TURNS] + weights[k, _PUSHES] + weights[k, _SIGHT]
        count -= old
        for k in range(count):
            store(nodes[k], load(Node, nodes[k + old]))
            for j in range(weights.shape[1]):
                weights[k, j] = weights[k + old, j]
        weights[0, _TURNS], weights[0, _PUSHES], weights[0, _SIGHT] = 0.0, 0.0, inherited
    store(nodes[count], node)
    for j in (_TURNS, _PUSHES):
        weights[count, j] = 0.0 if count == 0 else weights[count - 1, j] if count > 1 else 0.01
    weights[count, _SIGHT] = TUNE[0] / (count + 1)
    for j in range(3, 9):
        weights[count, j] = 0.0
    return count + 1


@formula
def size(p: Shape) -> float:
    w = whitening(p)
    volume = -math.log(determinant(w.aa) * determinant(w.rr)) / 3.0
    attitude, rate = 0.5 * math.log(inner(p.aa, p.aa)), 0.5 * math.log(inner(p.rr, p.rr))
    return _VOLUME_SHARE * volume + _ATTITUDE_SHARE * attitude + _RATE_SHARE * rate


@formula
def _size_slope(p: Shape) -> Shape:
    """The gradient of `size`."""
    attitude = times(_ATTITUDE_SHARE / inner(p.aa, p.aa), p.aa)
    rate = times(_RATE_SHARE / inner(p.rr, p.rr), p.rr)
    return summed(Shape(attitude, ZEROS, rate), _VOLUME_SHARE / 6.0, inverted(p))


@formula
def _forward(nodes: Floats, weights: Floats, gains: Floats) -> tuple[Point, Shape, float]:
    """Return x̂, P and β such that (x − x̂)ᵀP⁻¹(x − x̂) ≤ β at the last node."""
    first, total, spent = load(Node, nodes[0]), weights[0, _SIGHT], 0.0
    x, p = first.center, scaled(1.0 / total, first.shape)
    for k in range(1, len(gains)):
        node = load(Node, nodes[k])
        stage, seen = node.stage, node.seen
        x, p = shifted(mapped(stage.map, x), stage.offset), carried(stage.map, p)
        p = summed(p, stage.turns.size / weights[k, _TURNS], stage.turns.shape)
        p = summed(p, stage.pushes.size / weights[k, _PUSHES], stage.pushes.shape)
        surprise = subtract(seen.value, apply(seen.matrix, x.attitude))
        update = updated(p, Observation(seen.matrix, surprise), weights[k, _SIGHT])
        x, p = shifted(x, update.shift), update.shape
        total += weights[k, _TURNS] + weights[k, _PUSHES] + weights[k, _SIGHT]
        spent += dot(surprise, update.pull)
        store(gains[k], _Gain(update.attitude_gain, update.rate_gain, update.pull))
    return x, p, total * (1.0 + SLACK) - spent


@formula
def _backward(nodes: Floats, weights: Floats, gains: Floats, slope: Shape, uses: Floats) -> None:
    """Fill in each constraint's use: its q at the ellipsoid's center, and what its weight takes off P.

    The size falls when a constraint whose use is above 1 gains weight. `slope` is β times the gradient.
    """
    costate = ORIGIN
    for k in range(len(gains) - 1, 0, -1):
        node, gain = load(Node, nodes[k]), load(_Gain, gains[k])
        stage, h = node.stage, node.seen.matrix
        later = add(
            apply_transposed(gain.attitude, costate.attitude), apply_transposed(gain.rate, costate.rate)
        )
        residual = subtract(gain.pull, later)
        costate = Point(add(costate.attitude, apply_transposed(h, residual)), costate.rate)
        # With N the slope and K the gain: N ← (I − K H)ᵀ N (I − K H).
        na = plus(product(slope.aa, gain.attitude), 1.0, product(slope.ar, gain.rate))
        nr = plus(product(transpose(slope.ar), gain.attitude), 1.0, product(slope.rr, gain.rate))
        knk = plus(product(transpose(gain.attitude), na), 1.0, product(transpose(gain.rate), nr))
        half = product(plus(na, -0.5, product(transpose(h), knk)), h)
        aa = plus(plus(slope.aa, -1.0, half), -1.0, transpose(half))
        slope = Shape(aa, plus(slope.ar, -1.0, transpose(product(nr, h))), slope.rr)
        uses[k, _SIGHT], uses[k, 3 + _SIGHT] = dot(residual, residual), trace(knk)
        for j, noise in ((_TURNS, stage.turns), (_PUSHES, stage.pushes)):
            uses[k, j], uses[k, 3 + j] = (
                noise.size * quadratic(noise.shape, costate),
                noise.size * overlap(slope, noise.shape),
            )
        back = transposed(stage.map)
        costate, slope = mapped(back, costate), carried(back, slope)
    first = load(Node, nodes[0]).shape
    uses[0, _SIGHT], uses[0, 3 + _SIGHT] = quadratic(first, costate), overlap(slope, first)


@formula
def _reweigh(weights: Floats, uses: Floats) -> None:
    total = 0.0
    for k in range(len(uses)):
        for j in range(0 if k else _SIGHT, 3):
            w = weights[k, j]
            q, g = max(uses[k, j], 0.0) / (w * w), max(uses[k, 3 + j], 0.0) / (w * w)
            if j == _SIGHT and k > 0:
                w *= min((q + g) ** TUNE[1], TUNE[2])
            else:
                w *= math.sqrt(q + g)
            weights[k, j] = max(w, TUNE[3] / len(uses) if j == _SIGHT else 1e-9)
            total += weights[k, j]
    for k in range(len(uses)):
        for j in range(3):
            weights[k, j] /= total


TUNE = (1.0, 1.0, 3.0, 1e-3)


@formula
def tightened(
    nodes: Floats, weights: Floats, count: int, axis: Vector, passes: int
) -> tuple[bool, Point, Shape]:
    """Return whether the window may be consistent, and the smallest ellipsoid found at its last node."""
    last = load(Node, nodes[count - 1])
    center, shape, least = last.center, last.shape, size(last.shape)
    gains, uses = np.empty((count, _GAIN_WIDTH)), np.empty((count, 6))
    for _ in range(passes):
        x, p, beta = _forward(nodes, weights, gains)
        if beta <= 0.0:
            return False, center, shape
        candidate = padded(scaled(beta, p), axis)
        if not math.isfinite(size(candidate)):
            break
        if size(candidate) < least:
            center, shape, least = Point(across(x.attitude, axis), x.rate), candidate, size(candidate)
        slope = flattened(_size_slope(candidate), axis)
        _backward(nodes, weights, gains, scaled(beta / overlap(slope, p), slope), uses)
        _reweigh(weights, uses)
    store(nodes[count - 1], Node(last.time, last.stage, last.seen, center, shape))
    return True, center, shape
