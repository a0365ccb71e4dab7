"""A Kalman filter's steps, in place, one scalar measurement at a time."""

import math
from typing import NamedTuple

import numpy as np

from ...compiling.arrays import Floats
from ...compiling.jit import formula
from ...geometry.vectors import Vector, dot, vector


class Held(NamedTuple):
    """What a measurement may not move: a range of states, and a unit direction among the last three."""

    first: int
    stop: int
    direction: Vector


@formula
def variance(covariance: Floats, row: tuple[float, ...]) -> float:
    """h P hᵀ."""
    total = 0.0
    for i in range(len(row)):
        for j in range(len(row)):
            total += row[i] * covariance[i, j] * row[j]
    return total


@formula
def update(
    change: Floats, covariance: Floats, row: tuple[float, ...], residual: float, noise: float, held: Held
) -> None:
    """Add to `change` what a measurement calls for. Its residual is that from before any change.

    Some states are held still, as in Schmidt's filter. With s = P hᵀ, S = h s + R and any gain k,
    P ← P − k sᵀ − s kᵀ + S k kᵀ says what that costs.
    """
    size = len(row)
    shared, gain, total = np.zeros(size), np.zeros(size), noise
    for i in range(size):
        for j in range(size):
            shared[i] += covariance[i, j] * row[j]
        total += row[i] * shared[i]
        residual -= row[i] * change[i]
    along = dot(held.direction, vector(shared, size - 3))
    for i in range(size):
        if not held.first <= i < held.stop:
            gain[i] = (shared[i] - (along * held.direction[i + 3 - size] if i >= size - 3 else 0.0)) / total
        change[i] += gain[i] * residual
        for j in range(i + 1):
            taken = gain[i] * shared[j] + (shared[i] - total * gain[i]) * gain[j]
            covariance[i, j] = covariance[j, i] = covariance[i, j] - taken


@formula
def couple(covariance: Floats, target: int, weight: float, source: int) -> None:
    """Follow x[target] += weight · x[source]."""
    for i in range(len(covariance)):
        covariance[target, i] += weight * covariance[source, i]
    for i in range(len(covariance)):
        covariance[i, target] += weight * covariance[i, source]


@formula
def turn_pair(covariance: Floats, first: int, angle: float) -> None:
    """Follow a turn of the plane vector x[first : first + 2]."""
    p, a, b, cosine, sine = covariance, first, first + 1, math.cos(angle), math.sin(angle)
    for i in range(len(p)):
        p[a, i], p[b, i] = cosine * p[a, i] - sine * p[b, i], sine * p[a, i] + cosine * p[b, i]
    for i in range(len(p)):
        p[i, a], p[i, b] = cosine * p[i, a] - sine * p[i, b], sine * p[i, a] + cosine * p[i, b]
    p[b, a] = p[a, b]


@formula
def release(covariance: Floats, first: int, count: int, deviation: float) -> None:
    """Forget all about some states but this standard deviation."""
    for i in range(first, first + count):
        for j in range(len(covariance)):
            covariance[i, j] = covariance[j, i] = 0.0
        covariance[i, i] = deviation * deviation
