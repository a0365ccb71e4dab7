"""The one row that the rivals give together, and whether to believe it."""

import math
from typing import NamedTuple

from ...compiling.arrays import Floats, Record, Records, record
from ...compiling.fields import put, put_row, row_of
from ...compiling.jit import formula
from ...geometry.linear import apply_transposed
from ...geometry.rotations import compose, conjugate, log, to_matrix
from ...geometry.vectors import ZERO, subtract, vector
from ...model.state import MOTION, RATE, attitude_of
from ..records import AMBIGUOUS, CONVERGING, GOOD, INCONSISTENT, STALE, STALE_AFTER, STALE_WAITS
from . import fit

# Errors are never quite as modelled, so a lead is counted at this fraction.
TEMPER, LEAST_WEIGHT = 1.0 / 3.0, 1e-5
DOUBTFUL = 1e-3  # the weight from which another solution stands
_ROOM, _SURENESS = 8.0, 30.0  # in evidence
VAGUE = 0.2  # rad. A filter with a wider sigma is too far from linear to have ruled anything out.
APART = 3.0  # sigmas from the leader, beyond which a rival is another solution

# The best estimate at one time. The covariance is of (ζ, δΩ), as in R exp(ζ) and Ω + δΩ. It has been widened
# by the square of `widening`.
BEST = record(attitude=4, rate=3, covariance=(6, 6), status=int, widening=float)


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
def level(rivals: Rivals) -> None:
    """Keep each rival's evidence within reach of what its cost alone would give it.

    The evidence also rewards being sure. Among rivals of one age that is mostly an accident of linearising.
    """
    surest = -math.inf
    for r in range(len(rivals.evidence)):
        if not rivals.fits[r, 0].is_senior:
            surest = max(surest, rivals.evidence[r] + fit.cost(rivals.fits[r]))
    for r in range(len(rivals.evidence)):
        if rivals.evidence[r] > -math.inf and not rivals.fits[r, 0].is_senior:
            rivals.evidence[r] = max(rivals.evidence[r], surest - _SURENESS - fit.cost(rivals.fits[r]))


@formula
def lead(rivals: Rivals, best: int, other: int) -> float:
    """By how much the leader has ruled a rival out.

    If that one keeps the declared errors, it is only as far as its cost bears out, less room for errors that
    are not as modelled.
    """
    ours, theirs = rivals.fits[best], rivals.fits[other]
    by_evidence = rivals.evidence[best] - rivals.evidence[other]
    is_broken = theirs[0].excess > max(ours[0].excess, fit.TOLERATED)
    if by_evidence == math.inf or is_broken or ours[0].is_senior != theirs[0].is_senior:
        return by_evidence
    return max(min(by_evidence, fit.cost(theirs) - fit.cost(ours)) - _ROOM, 0.0)


@formula
def _variance(rivals: Rivals, r: int) -> float:
    return rivals.covariance[r, 0, 0] + rivals.covariance[r, 1, 1] + rivals.covariance[r, 2, 2]


@formula
def _doubt(rivals: Rivals, r: int) -> float:
    """The factor on a rival's covariance: for misfit, and for what a vague filter only seems to learn."""
    return fit.widening(rivals.fits[r]) ** 2 * min(1.0 + _variance(rivals, r) / VAGUE**2, 3.0)


@formula
def _status(fits: Record, time: float, others: float, fitting: float) -> int:
    """The leader's, given the weight of other solutions, and of those that keep the declared errors."""
    count, is_fresh = 0.0, False
    for s in range(len(fits)):
        count += fits[s].count - fits[s].discount
        is_fresh |= fits[s].count > fits[s].discount and time - fits[s].time <= max(
            STALE_AFTER, STALE_WAITS * fits[s].wait
        )
    if count and not is_fresh:
        return STALE
    if fitting <= DOUBTFUL:
        return INCONSISTENT
    if count < fit.YOUNG:
        return CONVERGING
    return AMBIGUOUS if others > DOUBTFUL or fits[0].excess > fit.TOLERATED else GOOD


@formula
def describe(row: Record, rivals: Rivals, time: float) -> None:
    """Give the leader's state, with the mean square of the whole mixture about it."""
    best = leader(rivals.evidence)
    mean, out = rivals.mean[best], row.covariance
    total = others = fitting = 0.0
    attitude, rate = attitude_of(mean), vector(mean, RATE)
    variance = _doubt(rivals, best) * _variance(rivals, best)
    for i in range(MOTION):
        for j in range(MOTION):
            out[i, j] = 0.0
    for r in range(len(rivals.evidence)):
        weight = 1.0 if r == best else math.exp(-TEMPER * lead(rivals, best, r))
        if weight > LEAST_WEIGHT:
            other, doubt = rivals.mean[r], _doubt(rivals, r)
            turn = ZERO if r == best else log(compose(attitude_of(other), conjugate(attitude)))
            apart = turn + subtract(vector(other, RATE), rate)
            total += weight
            fitting += weight * (rivals.fits[r, 0].excess <= fit.TOLERATED)
            others += weight * (turn[0] ** 2 + turn[1] ** 2 + turn[2] ** 2 > APART**2 * variance)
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
    row.status = _status(rivals.fits[best], time, others + (variance > VAGUE**2), fitting)
    row.widening = fit.widening(rivals.fits[best])
    put(row.rate, rate)
    put(row.attitude, attitude)
