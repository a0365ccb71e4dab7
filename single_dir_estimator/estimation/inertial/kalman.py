"""A Kalman filter's steps, in place, one scalar measurement at a time."""

import math

import numpy as np

from ..._jit import formula
from ..._packing import Floats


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
    change: Floats, covariance: Floats, row: tuple[float, ...], residual: float, noise: float, first: int = 0
) -> None:
    """Add to `change` what a measurement calls for. Its residual is that from before any change.

    The states before `first` are held still, as in Schmidt's filter, and P says what that costs.
    """
    size = len(row)
    shared, total = np.zeros(size), noise
    for i in range(size):
        for j in range(size):
            shared[i] += covariance[i, j] * row[j]
        total += row[i] * shared[i]
        residual -= row[i] * change[i]
    for i in range(first, size):
        change[i] += shared[i] * residual / total
        for j in range(i + 1):
            covariance[i, j] = covariance[j, i] = covariance[i, j] - shared[i] * shared[j] / total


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
