"""Where rivals start: Gaussians that together cover every attitude and rate that is still possible."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiling.arrays import Floats, Record
from ...geometry.rotations import Quaternion, aligning, compose, exp, quaternion, to_matrix
from ...geometry.vectors import Vector, scale, vector
from ...model.constants import SHARE
from ...model.state import MOTION, RATE
from ...parameters import Parameters, checked

UNKNOWN_ATTITUDE = math.pi**2 / 9.0 + 2.0 / 3.0  # rad², the variance on each axis of a uniform rotation
NOTHING = 2**30  # as the first state that is carried over
_TWISTS = 8  # around the circle that one direction leaves
_SPACED = 0.45  # rad, the σ of each start's attitude: over half the way to the next
_USABLE = 0.6  # rad. A direction that may be farther off than this leaves more than a circle.
_MOST_STARTS = 128
_GYRO_SHARE, _COUPLING = 0.005, 0.3  # of a sample, and of its square in each second: what it may be off by
_RATE_OFFSETS = (-0.6, 0.0, 0.6)  # as shares of the rate's bound


class Start(NamedTuple):
    """A rival's prior.

    Attributes:
        path: the means that were last smoothed from it.
        step: how many steps came before its first.
        is_spread: whether it begins at that step's end, with its direction.
        carried: from which state on it is the last leader's belief. Those before were assumed anew.
        record: the excess and the spell of the data before it, as in a FIT.
    """

    mean: Floats
    covariance: Floats
    evidence: float = 0.0
    path: Floats = np.empty((0, 0))
    step: int = 0
    is_spread: bool = False
    carried: int = NOTHING
    record: tuple[float, float] = (0.0, 0.0)


def declared(parameters: Parameters, variances: Floats) -> Start:
    """The initial set as one Gaussian."""
    mean, p = np.zeros(len(variances) + 4), np.diag(variances)
    mean[-4:] = parameters["initial.attitude_xyzw"]
    if parameters["initial.shape"] is None:
        bounds = parameters["initial.attitude_bound"], parameters["initial.rate_bound"]
        motion = np.diag(np.repeat(bounds, 3) ** 2)
    else:
        motion = checked.matrix(parameters, "initial.shape")
    to_world = np.eye(MOTION)
    to_world[:3, :3] = to_matrix(quaternion(mean[-4:]))
    p[:MOTION, :MOTION] = SHARE**2 * to_world @ motion @ to_world.T
    if p[:3, :3].trace() > 3.0 * UNKNOWN_ATTITUDE:
        release(p, slice(0, 3), UNKNOWN_ATTITUDE * np.eye(3))
    mean[RATE:MOTION] = parameters["initial.rate"]
    return Start(mean, 0.5 * (p + p.T))


def speed(start: Start) -> float:
    """About the fastest that a start may turn."""
    rate = slice(RATE, MOTION)
    return float(np.linalg.norm(start.mean[rate]) + 2.0 * math.sqrt(start.covariance[rate, rate].trace()))


def unknown_motion(start: Start, fastest: float | None) -> Start:
    """The same constants, with any attitude, and with any rate up to a speed if one is given."""
    mean, p = start.mean.copy(), start.covariance.copy()
    release(p, slice(0, 3), UNKNOWN_ATTITUDE * np.eye(3))
    if fastest is not None:
        mean[RATE:MOTION] = 0.0
        release(p, slice(RATE, MOTION), (SHARE * fastest) ** 2 * np.eye(3))
    return Start(
        mean, p, carried=max(start.carried, RATE if fastest is None else MOTION), record=start.record
    )


def holding(start: Start, body: Record) -> Start:
    """For a held body, the same start with the controller's pull in the place of the rate."""
    if not body.pull_variance:
        return start
    mean, p = start.mean.copy(), start.covariance.copy()
    mean[RATE:MOTION] = 0.0
    release(p, slice(RATE, MOTION), body.pull_variance * np.eye(3))
    return start._replace(mean=mean, covariance=p)


def by_gyro(start: Start, step: Record, body: Record) -> Start:
    """The same start with the rate that a gyro's last sample gives, unless it knows the rate as well.

    If that sample is old, the torques since were taken at a wrong attitude, and tie the rate to nothing.
    """
    mean, p, rate = start.mean.copy(), start.covariance.copy(), slice(RATE, MOTION)
    speed = math.hypot(*step["rate"])
    variance = (
        body.gyro_variance + (_GYRO_SHARE * speed) ** 2 + (_COUPLING * speed**2 * step["rate_age"]) ** 2
    )
    bias = slice(body.gyro_bias, body.gyro_bias + 3)
    if not speed or p[rate, rate].trace() <= 3.0 * variance + (
        p[bias, bias].trace() if body.gyro_bias else 0.0
    ):
        if step["rate_age"] * speed > 1.0:
            release(p, rate, 2.0 * p[rate, rate].trace() / 3.0 * np.eye(3))
            return start._replace(covariance=p, carried=max(start.carried, MOTION))
        return start
    mean[rate] = step["rate"]
    release(p, rate, variance * np.eye(3))
    if body.gyro_bias:
        mean[rate] -= mean[bias]
        p[rate] -= p[bias]
        p[:, rate] -= p[:, bias]
    return start._replace(mean=mean, covariance=p, carried=max(start.carried, MOTION))


def mixed(means: Floats, covariances: Floats, weights: Floats) -> Start:
    """One Gaussian with the mean and the spread of several. Its attitude is the first one's."""
    weights, n = weights / weights.sum(), covariances.shape[1]
    mean = np.r_[weights @ means[:, :n], means[0, n:]]
    apart = means[:, :n] - mean[:n]
    return Start(mean, np.tensordot(weights, covariances, 1) + apart.T * weights @ apart, carried=0)


def heeding(earlier: Start, later: Start, share: float) -> Start:
    """A later belief whose constants keep only a share of what it has added to an earlier one's."""
    mean, p, kept = later.mean.copy(), later.covariance.copy(), slice(MOTION, len(later.covariance))
    sigmas = np.sqrt(earlier.covariance.diagonal()[kept] + p.diagonal()[kept]) + 1e-100
    old, new = (each.covariance[kept, kept] / np.outer(sigmas, sigmas) for each in (earlier, later))
    gain = old @ np.linalg.pinv(share * old + (1.0 - share) * new, hermitian=True)
    mean[kept] = earlier.mean[kept] + share * sigmas * (gain @ ((mean - earlier.mean)[kept] / sigmas))
    blended = gain @ new * np.outer(sigmas, sigmas)
    release(p, kept, 0.5 * (blended + blended.T))
    return later._replace(mean=mean, covariance=p)


def informed(first: Start, later: Start, lasting: NDArray[np.bool_]) -> Start:
    """A start whose lasting constants are those of a later belief, with three times its sigma.

    That is enough to choose among solutions, and counts the data behind it only a ninth more.
    """
    mean, p, kept = first.mean.copy(), first.covariance.copy(), MOTION + np.flatnonzero(lasting[MOTION:])
    block, sigmas = np.ix_(kept, kept), np.sqrt(p.diagonal()[kept] + later.covariance.diagonal()[kept])
    variances, axes = np.linalg.eigh(9.0 * later.covariance[block] / np.outer(sigmas, sigmas))
    mean[kept] = later.mean[kept]
    p[block] = (axes * np.clip(variances, 0.0, 1.0)) @ axes.T * np.outer(sigmas, sigmas)
    return Start(mean, p)


def spread(
    start: Start, step: Record, sensor: Record, has_gyro: bool, attempt: int, interval: float
) -> list[Start]:
    """Cover the attitudes that a direction allows, and without a gyro the rates that it cannot show.

    Later attempts take other points of the same cover, so that a search that failed is not repeated. They
    also know the usual interval between directions, over which a start's rates must not part too far.
    """
    random = np.random.default_rng(attempt)
    direction, reference, error = vector(step["vector"]), vector(step["reference"]), step["bound"]
    if sensor["bias"]:
        bias = slice(sensor["bias"], sensor["bias"] + 3)
        corrected = step["length"] * step["vector"] - start.mean[bias]
        direction = vector(corrected / np.linalg.norm(corrected)) if corrected.any() else direction
        error += math.sqrt(start.covariance[bias, bias].trace()) / step["strength"]
    if sensor["rows"] == 1:  # One photodiode leaves every attitude open.
        error = math.pi
    first = compose(exp(scale(random.uniform(0.0, math.tau), reference)), aligning(direction, reference))
    attitudes = list(_circle(first, reference) if error < _USABLE else _cube(first))

    rate = slice(RATE, MOTION)
    sweep = math.sqrt(start.covariance[rate, rate].trace()) * interval if attempt else 0.0
    if has_gyro:
        rates = [(start.mean, start.covariance)]
    elif sweep > 1.0:
        rates = list(_scattered_rates(start, sweep, _MOST_STARTS // len(attitudes), random))
    else:
        rates = list(_parted_rates(start, direction))

    starts = []
    for attitude in attitudes:
        for mean, p in ((mean.copy(), p.copy()) for mean, p in rates):
            mean[-4:] = attitude
            release(p, slice(0, 3), _SPACED**2 * np.eye(3))
            starts.append(Start(mean, p, is_spread=True, carried=start.carried, record=start.record))
    return [each._replace(evidence=-math.log(len(starts))) for each in starts]


def _circle(first: Quaternion, axis: Vector) -> Iterator[Quaternion]:
    for k in range(_TWISTS):
        yield compose(exp(scale(math.tau * k / _TWISTS, axis)), first)


def _cube(first: Quaternion) -> Iterator[Quaternion]:
    """The 24 rotations of a cube. No attitude is more than 63° from one of them."""
    quarter = 0.5 * math.pi
    faces = [(k * quarter, 0.0, 0.0) for k in range(4)] + [(0.0, quarter, 0.0), (0.0, -quarter, 0.0)]
    for face, k in itertools.product(faces, range(4)):
        yield compose(compose(exp(face), exp((0.0, 0.0, k * quarter))), first)


def _scattered_rates(
    start: Start, sweep: float, most: int, random: np.random.Generator
) -> Iterator[tuple[Floats, Floats]]:
    """Narrow copies of a start, at random among its rates, which sweep this angle between directions."""
    rate, p = slice(RATE, MOTION), start.covariance.copy()
    sigma = math.sqrt(p[rate, rate].trace() / 3.0)
    release(p, rate, (sigma / sweep) ** 2 * np.eye(3))
    for _ in range(min(math.ceil(4.0 * sweep**3), most)):
        mean = start.mean.copy()
        mean[rate] += 0.8 * sigma * random.normal(size=3)
        yield mean, p


def _parted_rates(start: Start, direction: Vector) -> Iterator[tuple[Floats, Floats]]:
    """Copies of a start that part its rates along a direction."""
    rate, axis = slice(RATE, MOTION), np.array(direction)
    # What the rate along the direction says of every state: parting it moves them all, and narrows them.
    coupling = start.covariance[:, rate] @ axis
    coupling /= math.sqrt(max(coupling[rate] @ axis, 1e-300))
    for offset in _RATE_OFFSETS:
        mean, p = start.mean.copy(), start.covariance - 0.6 * np.outer(coupling, coupling)
        mean[RATE : len(p)] += offset / SHARE * coupling[RATE:]
        yield mean, p


def release(p: Floats, states: slice, covariance: Floats) -> None:
    """Forget all that is known of some states."""
    p[states], p[:, states] = 0.0, 0.0
    p[states, states] = covariance
