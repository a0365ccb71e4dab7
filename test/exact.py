"""Arrays of fractions, or of decimals with as many digits as their context has."""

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
