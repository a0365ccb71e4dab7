"""Six-dimensional algebra on (attitude, rate), in 3×3 blocks."""

from typing import NamedTuple

from .._jit import formula
from .linear import (
    IDENTITY,
    ZERO,
    ZEROS,
    Matrix,
    Vector,
    add,
    apply,
    apply_transposed,
    diagonal,
    dot,
    inner,
    inverse_root,
    plus,
    product,
    times,
    transpose,
)


class Point(NamedTuple):
    attitude: Vector
    rate: Vector


class Shape(NamedTuple):
    """The symmetric matrix P = [[aa, ar], [arᵀ, rr]]. As an ellipsoid: {x : xᵀP⁻¹x ≤ 1}."""

    aa: Matrix
    ar: Matrix
    rr: Matrix


class Map(NamedTuple):
    """The matrix [[aa, ar], [ra, rr]]."""

    aa: Matrix
    ar: Matrix
    ra: Matrix
    rr: Matrix


ORIGIN = Point(ZERO, ZERO)
NO_SHAPE = Shape(ZEROS, ZEROS, ZEROS)
SAME = Map(IDENTITY, ZEROS, ZEROS, IDENTITY)


@formula
def _two_products(a: Matrix, b: Matrix, c: Matrix, d: Matrix) -> Matrix:
    """A B + C D."""
    return plus(product(a, b), 1.0, product(c, d))


@formula
def symmetric(m: Matrix) -> Matrix:
    return times(0.5, plus(m, 1.0, transpose(m)))


@formula
def shifted(x: Point, y: Point) -> Point:
    """x + y."""
    return Point(add(x.attitude, y.attitude), add(x.rate, y.rate))


@formula
def mapped(m: Map, x: Point) -> Point:
    """M x."""
    return Point(
        add(apply(m.aa, x.attitude), apply(m.ar, x.rate)), add(apply(m.ra, x.attitude), apply(m.rr, x.rate))
    )


@formula
def chained(m: Map, n: Map) -> Map:
    """M N."""
    return Map(
        _two_products(m.aa, n.aa, m.ar, n.ra),
        _two_products(m.aa, n.ar, m.ar, n.rr),
        _two_products(m.ra, n.aa, m.rr, n.ra),
        _two_products(m.ra, n.ar, m.rr, n.rr),
    )


@formula
def transposed(m: Map) -> Map:
    return Map(transpose(m.aa), transpose(m.ra), transpose(m.ar), transpose(m.rr))


@formula
def carried(m: Map, p: Shape) -> Shape:
    """M P Mᵀ."""
    left, right = chained(m, Map(p.aa, p.ar, transpose(p.ar), p.rr)), transposed(m)
    return Shape(
        symmetric(_two_products(left.aa, right.aa, left.ar, right.ra)),
        _two_products(left.aa, right.ar, left.ar, right.rr),
        symmetric(_two_products(left.ra, right.ar, left.rr, right.rr)),
    )


@formula
def summed(p: Shape, k: float, q: Shape) -> Shape:
    """P + k Q."""
    return Shape(plus(p.aa, k, q.aa), plus(p.ar, k, q.ar), plus(p.rr, k, q.rr))


@formula
def scaled(k: float, p: Shape) -> Shape:
    return Shape(times(k, p.aa), times(k, p.ar), times(k, p.rr))


@formula
def swapped(p: Shape) -> Shape:
    """The same shape with the rate first."""
    return Shape(p.rr, transpose(p.ar), p.aa)


@formula
def main_diagonal(p: Shape) -> Shape:
    a, r = p.aa, p.rr
    return Shape(diagonal((a[0][0], a[1][1], a[2][2])), ZEROS, diagonal((r[0][0], r[1][1], r[2][2])))


@formula
def quadratic(p: Shape, x: Point) -> float:
    """xᵀ P x."""
    mixed = dot(apply_transposed(p.ar, x.attitude), x.rate)
    return dot(x.attitude, apply(p.aa, x.attitude)) + 2.0 * mixed + dot(x.rate, apply(p.rr, x.rate))


@formula
def overlap(p: Shape, q: Shape) -> float:
    """tr(P Q)."""
    return inner(p.aa, q.aa) + 2.0 * inner(p.ar, q.ar) + inner(p.rr, q.rr)


@formula
def whitening(p: Shape) -> Map:
    """L⁻¹, where P = L Lᵀ is Cholesky's factoring."""
    first = inverse_root(p.aa)
    coupling = transpose(product(first, p.ar))
    second = inverse_root(plus(p.rr, -1.0, product(coupling, transpose(coupling))))
    return Map(first, ZEROS, times(-1.0, product(second, product(coupling, first))), second)


@formula
def inverted(p: Shape) -> Shape:
    """P⁻¹."""
    w = whitening(p)
    aa = _two_products(transpose(w.aa), w.aa, transpose(w.ra), w.ra)
    return Shape(aa, product(transpose(w.ra), w.rr), product(transpose(w.rr), w.rr))
