"""Linear algebra on arrays of fractions, or of decimals with as many digits as their context has."""

from fractions import Fraction

import numpy as np


def exact(array, kind=Fraction):
    return np.vectorize(kind, otypes=[object])(np.asarray(array, float))


def is_definite(p):
    """Whether every pivot of a symmetric matrix is above zero."""
    while len(p):
        if p[0, 0] <= 0:
            return False
        p = p[1:, 1:] - np.outer(p[1:, 0], p[0, 1:]) / p[0, 0]
    return True


def solve(p, right):
    """P⁻¹ times a matrix, for a positive definite P."""
    work = np.c_[p, right]
    for k in range(len(p)):
        work[k] = work[k] / work[k, k]
        others = np.arange(len(p)) != k
        work[others] -= np.outer(work[others, k], work[k])
    return work[:, len(p) :]
