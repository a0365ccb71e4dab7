"""Tightening: all the constraints of the window, weighed together.

Each is qᵢ ≤ 1 for a quadratic qᵢ, so Σ λᵢ qᵢ ≤ Σ λᵢ for any weights λᵢ > 0, and one Kalman pass forward
turns that into an ellipsoid at the window's end. Every such pass is sound. A pass backward narrows the
cuts and finds better weights; both are kept from one measurement to the next.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._jit import formula
from ..._packing import Floats, load, store, width
from ...geometry.blocks import (
    NO_SHAPE,
    ORIGIN,
    Point,
    Shape,
    carried,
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
from ...geometry.ellipsoids import SLACK, Observation, flattened, padded, updated
from ...geometry.linear import (
    IDENTITY,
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
    scale,
    subtract,
    times,
    trace,
    transpose,
)
from .window import CONSTRAINTS, CUT, HIGH, LOW, PUSHES, SIGHT, TURNS, Node

# What is made small is a weighted mean of the logarithms of three squared lengths.
_VOLUME_SHARE, _ATTITUDE_SHARE, _RATE_SHARE = 0.15, 0.7, 0.15
_LEAST_SHARE = 1e-3  # of an even weight, so that a constraint that comes to matter can soon regain its own
_SHARPEST = 1e9  # Beyond this H P Hᵀ drowns the I in S, and the pass is discarded.
_CUT_MARGIN = 1e-3  # A cut's new width comes from a difference of large terms, and gains this share.


class _Gain(NamedTuple):
    """What the backward pass needs of a node's update: H with its weights, K, and S⁻¹y."""

    matrix: Matrix
    attitude: Matrix
    rate: Matrix
    pull: Vector


_GAIN_WIDTH = width(_Gain)


@formula
def _size(p: Shape) -> float:
    w = whitening(p)
    volume = -math.log(determinant(w.aa) * determinant(w.rr)) / 3.0
    attitude, rate = 0.5 * math.log(inner(p.aa, p.aa)), 0.5 * math.log(inner(p.rr, p.rr))
    return _VOLUME_SHARE * volume + _ATTITUDE_SHARE * attitude + _RATE_SHARE * rate


@formula
def _size_slope(p: Shape) -> Shape:
    """The gradient of `_size`."""
    attitude = times(_ATTITUDE_SHARE / inner(p.aa, p.aa), p.aa)
    rate = times(_RATE_SHARE / inner(p.rr, p.rr), p.rr)
    return summed(Shape(attitude, ZEROS, rate), _VOLUME_SHARE / 6.0, inverted(p))


@formula
def _forward(nodes: Floats, weights: Floats, gains: Floats) -> tuple[Point, Shape, float]:
    """Return x̂, P and β such that (x − x̂)ᵀP⁻¹(x − x̂) ≤ β at the last node."""
    first, total, spent = load(Node, nodes[0]), weights[0, SIGHT], 0.0
    x, p = first.center, scaled(1.0 / total, first.shape)
    for k in range(1, len(gains)):
        node = load(Node, nodes[k])
        if node.high <= node.low:
            return x, p, 0.0
        stage, h = node.stage, node.seen.matrix
        x, p = shifted(mapped(stage.map, x), stage.offset), carried(stage.map, p)
        p = summed(p, stage.turns.size / weights[k, TURNS], stage.turns.shape)
        p = summed(p, stage.pushes.size / weights[k, PUSHES], stage.pushes.shape)
        disc, cut = math.sqrt(weights[k, SIGHT]), 2.0 * math.sqrt(weights[k, CUT]) / (node.high - node.low)
        residual = subtract(node.seen.value, apply(h, x.attitude))
        seen = Observation(
            (scale(disc, h[0]), scale(disc, h[1]), scale(cut, h[2])),
            (disc * residual[0], disc * residual[1], cut * (residual[2] - 0.5 * (node.low + node.high))),
        )
        sharpness = inner(seen.matrix, seen.matrix) * trace(p.aa)
        if not sharpness <= _SHARPEST:
            return x, p, math.nan
        update = updated(p, seen, 1.0)
        x, p = shifted(x, update.shift), update.shape
        total += weights[k, TURNS] + weights[k, PUSHES] + weights[k, SIGHT] + weights[k, CUT]
        spent += dot(seen.value, update.pull)
        store(gains[k], _Gain(seen.matrix, update.attitude_gain, update.rate_gain, update.pull))
    return x, p, total * (1.0 + SLACK) - spent


@formula
def _before_update(n: Shape, gain: _Gain, own: Matrix) -> tuple[Shape, Matrix]:
    """(I − K H)ᵀ N (I − K H) + Hᵀ own H, and Kᵀ N K + own."""
    h = gain.matrix
    na = plus(product(n.aa, gain.attitude), 1.0, product(n.ar, gain.rate))
    nr = plus(product(transpose(n.ar), gain.attitude), 1.0, product(n.rr, gain.rate))
    felt = plus(plus(own, 1.0, product(transpose(gain.attitude), na)), 1.0, product(transpose(gain.rate), nr))
    half = product(plus(na, -0.5, product(transpose(h), felt)), h)
    aa = plus(plus(n.aa, -1.0, half), -1.0, transpose(half))
    return Shape(aa, plus(n.ar, -1.0, transpose(product(nr, h))), n.rr), felt


@formula
def _narrow_cut(node: Floats, weight: float, residual: float, variance: float) -> None:
    """Intersect a cut with residual ± √variance, which are in the units of its weighted row."""
    unit = 0.5 * (node[HIGH] - node[LOW]) / math.sqrt(weight)
    middle = 0.5 * (node[LOW] + node[HIGH]) + unit * residual
    reach = unit * math.sqrt(variance) * (1.0 + _CUT_MARGIN) + SLACK
    node[LOW], node[HIGH] = max(node[LOW], middle - reach), min(node[HIGH], middle + reach)


@formula
def _backward(nodes: Floats, weights: Floats, gains: Floats, slope: Shape, beta: float) -> None:
    """Smooth the window in Bryson and Frazier's form, narrowing each cut and renewing each weight.

    A constraint's use is its q on the smoothed path plus what its weight takes off P, as seen through
    `slope`. At the best weights every use is 1, so each weight is multiplied by its use: by the root of
    it for a remainder, whose use falls with the square of its weight.
    """
    costate, information, least = ORIGIN, NO_SHAPE, _LEAST_SHARE / len(gains)
    for k in range(len(gains) - 1, 0, -1):
        stage, gain = load(Node, nodes[k]).stage, load(_Gain, gains[k])
        later = add(
            apply_transposed(gain.attitude, costate.attitude), apply_transposed(gain.rate, costate.rate)
        )
        residual = subtract(gain.pull, later)
        costate = Point(add(costate.attitude, apply_transposed(gain.matrix, residual)), costate.rate)
        surprise = plus(IDENTITY, -1.0, product(gain.matrix, gain.attitude))  # S⁻¹
        information, known = _before_update(information, gain, surprise)
        slope, felt = _before_update(slope, gain, ZEROS)

        _narrow_cut(nodes[k], weights[k, CUT], residual[2], beta * (abs(1.0 - known[2][2]) + 1e-6))
        weights[k, SIGHT] = max(residual[0] ** 2 + residual[1] ** 2 + felt[0][0] + felt[1][1], least)
        weights[k, CUT] = max(residual[2] ** 2 + felt[2][2], least)
        weights[k, TURNS] = _remainder_weight(stage.turns.size, stage.turns.shape, costate, slope)
        weights[k, PUSHES] = _remainder_weight(stage.pushes.size, stage.pushes.shape, costate, slope)

        back = transposed(stage.map)
        costate, information, slope = mapped(back, costate), carried(back, information), carried(back, slope)
    weights[0, SIGHT] = max(_remainder_weight(1.0, load(Node, nodes[0]).shape, costate, slope), least)


@formula
def _remainder_weight(size: float, shape: Shape, costate: Point, slope: Shape) -> float:
    return max(math.sqrt(abs(size * (quadratic(shape, costate) + overlap(slope, shape)))), 1e-12)


@formula
def _normalize(weights: Floats, count: int) -> None:
    total = weights[0, SIGHT]
    for k in range(1, count):
        for j in range(CONSTRAINTS):
            total += weights[k, j]
    for k in range(count):
        for j in range(CONSTRAINTS):
            weights[k, j] /= total


@formula
def tightened(
    nodes: Floats, weights: Floats, count: int, axis: Vector, passes: int
) -> tuple[bool, Point, Shape]:
    """Return whether the window may be consistent, and the smallest ellipsoid found at its last node."""
    last, gains = load(Node, nodes[count - 1]), np.empty((count, _GAIN_WIDTH))
    center, shape, least = last.center, last.shape, _size(last.shape)
    for _ in range(passes):
        _normalize(weights, count)
        x, p, beta = _forward(nodes, weights, gains)
        if beta <= 0.0:
            return False, center, shape
        candidate = padded(scaled(beta, p), axis)
        size = _size(candidate)
        if not math.isfinite(size):
            weights[:count] = 1.0
            break
        if size < least:
            center, shape, least = Point(across(x.attitude, axis), x.rate), candidate, size
        slope = flattened(_size_slope(candidate), axis)
        _backward(nodes, weights, gains, scaled(beta / overlap(slope, p), slope), beta)
    last = load(Node, nodes[count - 1])
    store(nodes[count - 1], Node(last.time, last.low, last.high, last.stage, last.seen, center, shape))
    return True, center, shape
