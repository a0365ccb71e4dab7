"""The one row that the rivals give together, and whether to believe it."""

import math
from typing import NamedTuple

from ...compiling.arrays import Floats, Record, Records, record
from ...compiling.fields import put, put_row, row_of
from ...compiling.jit import formula
from ...geometry.linear import apply_transposed, subtract, vector
from ...geometry.rotations import compose, conjugate, log, to_matrix
from ...model.state import MOTION, RATE, attitude_of
from ..records import AMBIGUOUS, CONVERGING, GOOD, INCONSISTENT, STALE, STALE_AFTER, STALE_WAITS
from . import fit

# Errors are never quite as modelled, so a lead is counted at this fraction.
TEMPER, LEAST_WEIGHT = 1.0 / 3.0, 1e-5
DOUBTFUL = 1e-3  # the weight from which another solution stands
APART = 3.0  # sigmas from the leader, beyond which a rival is another solution

# The best estimate at one time. The covariance is of (ζ, δΩ), as in R exp(ζ) and Ω + δΩ.
BEST = record(attitude=4, rate=3, covariance=(6, 6), status=int)


class Rivals(NamedTuple):
    """Several filters, side by side."""

    mean: Floats  # (rivals, n + 4)
    covariance: Floats  # (rivals, n, n)
    evidence: Floats  # (rivals,): the logarithm of prior times likelihood; −inf for one that has failed
    fits: Records  # (rivals, sensors) of FIT


@formula
def leader(evidence: Floats) -> int:
    best = 0
    for r in range(len(evidence)):
        best = r if evidence[r] > evidence[best] else best
    return best


@formula
def lead(rivals: Rivals, best: int, other: int) -> float:
    """By how much the leader has ruled a rival out.

    The evidence also rewards being sure, which says nothing where the errors are smaller than declared. So
    the lead is only as large as the rival's innovations bear out, unless it has broken the declared errors.
    """
    by_evidence = rivals.evidence[best] - rivals.evidence[other]
    if by_evidence == math.inf or rivals.fits[other, 0].excess > max(
        rivals.fits[best, 0].excess, fit.TOLERATED
    ):
        return by_evidence
    by_cost = fit.cost(rivals.fits[other]) - fit.cost(rivals.fits[best])
    return min(by_evidence, max(by_cost, 0.1 * by_evidence))


@formula
def _status(fits: Record, time: float, others: float) -> int:
    """The leader's, given the weight of other solutions."""
    count, is_fresh = 0.0, False
    for s in range(len(fits)):
        count += fits[s].count
        is_fresh |= time - fits[s].time <= max(STALE_AFTER, STALE_WAITS * fits[s].wait)
    if count and not is_fresh:
        return STALE
    if fits[0].excess > fit.TOLERATED:
        return INCONSISTENT
    if count < fit.YOUNG:
        return CONVERGING
    return AMBIGUOUS if others > DOUBTFUL else GOOD


@formula
def describe(row: Record, rivals: Rivals, time: float) -> None:
    """Give the leader's state, with the mean square of the whole mixture about it."""
    best = leader(rivals.evidence)
    mean, p, out, total, others = rivals.mean[best], rivals.covariance[best], row.covariance, 0.0, 0.0
    attitude, rate = attitude_of(mean), vector(mean, RATE)
    reach = (APART * fit.widening(rivals.fits[best])) ** 2 * (p[0, 0] + p[1, 1] + p[2, 2])
    for i in range(MOTION):
        for j in range(MOTION):
            out[i, j] = 0.0
    for r in range(len(rivals.evidence)):
        weight = math.exp(-TEMPER * lead(rivals, best, r))
        if weight > LEAST_WEIGHT:
            other, doubt = rivals.mean[r], fit.widening(rivals.fits[r]) ** 2
            turn = log(compose(attitude_of(other), conjugate(attitude)))
            apart = turn + subtract(vector(other, RATE), rate)
            total += weight
            others += weight * (turn[0] ** 2 + turn[1] ** 2 + turn[2] ** 2 > min(reach, 1.0))
            for i in range(MOTION):
                for j in range(MOTION):
                    out[i, j] += weight * (doubt * rivals.covariance[r, i, j] + apart[i] * apart[j])

    matrix = to_matrix(attitude)
    for i in range(MOTION):
        put_row(out, i, 0, apply_transposed(matrix, row_of(out, i, 0)))
    for j in range(MOTION):
        out[0, j], out[1, j], out[2, j] = apply_transposed(matrix, (out[0, j], out[1, j], out[2, j]))
    for i in range(MOTION):
        for j in range(i + 1):
            out[i, j] = out[j, i] = out[i, j] / total
    row.status = _status(rivals.fits[best], time, others)
    put(row.rate, rate)
    put(row.attitude, attitude)
