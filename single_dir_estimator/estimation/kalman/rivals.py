"""Rivals as a whole: making them, running one again with hindsight, and dropping those that have lost."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...compiling.arrays import Floats, Records, copied
from ...geometry.rotations import compose, conjugate, log, quaternion
from ...model.layout import Layout
from ...model.state import MOTION, RATE
from .backward import smoothed_path
from .fit import FIT
from .loop import LOST, Limits, follow
from .mixture import BEST, DOUBTFUL, TEMPER, Rivals, lead
from .starts import Start
from .tape import NO_TAPE

NO_PATH, NO_ROWS = np.empty((0, 0)), np.empty(0, BEST)
_NO_LIMITS = Limits()
_MOST_ITERATIONS = 4
_CONVERGED, _DIVERGED = 0.02, 5.0  # rad, between one iteration's path and the next
# In evidence. A rival that is behind by the first has no weight, but a few such are kept up to the second:
# early evidence is noisy, and a solution that has been dropped does not come back.
_BEHIND, _DEFEAT = 50.0, 100.0
_MOST_BEHIND = 8  # rivals
_ALIKE = 0.5  # the squared Mahalanobis distance within which two rivals are one
_FAR = 0.3  # rad


def begun(starts: Sequence[Start], sensors: int) -> Rivals:
    fits = np.zeros((len(starts), sensors), FIT)
    fits["noise_factor"] = fits["misfit"] = 1.0
    fits["time"] = -math.inf
    fits["excess"], fits["spell"] = np.transpose([start.record for start in starts])[:, :, None]
    means, covariances = np.array([s.mean for s in starts]), np.array([s.covariance for s in starts])
    return Rivals(means, covariances, np.array([s.evidence for s in starts]), fits)


def copy(rivals: Rivals) -> Rivals:
    fits = copied(rivals.fits).reshape(rivals.fits.shape)
    return Rivals(rivals.mean.copy(), rivals.covariance.copy(), rivals.evidence.copy(), fits)


def chosen(rivals: Rivals, which: Sequence[int]) -> Rivals:
    return Rivals._make(part[which] for part in rivals)


def together(one: Rivals, other: Rivals) -> Rivals:
    return Rivals._make(map(np.concatenate, zip(one, other, strict=True)))


def run(
    layout: Layout,
    steps: Records,
    rivals: Rivals,
    tape: Floats = NO_TAPE,
    path: Floats = NO_PATH,
    rows: Records = NO_ROWS,
) -> bool:
    """Take all these steps, whatever the fit. Return whether any rival is left."""
    return follow(layout.covering(steps), steps, rivals, path, tape, rows, _NO_LIMITS)[-1] != LOST


def relinearized(layout: Layout, steps: Records, start: Start, tape: Floats) -> tuple[Rivals, Start] | None:
    """Run a rival again from its start, linearised along its smoothed path, until that path stands still.

    A filter's first updates are linearised about guesses that turn out to be far off, and it never forgets
    what they told it of the constants. This undoes that. Return None if the iteration fails.
    """
    for _ in range(_MOST_ITERATIONS):
        rival = begun([start], len(layout.model.sensors))
        if not run(layout, steps, rival, tape, start.path):
            return None
        costate = np.zeros(len(start.covariance))
        path, moved = smoothed_path(tape, len(steps), start.mean, start.covariance, costate)
        if not (moved < _DIVERGED and np.isfinite(path).all()):
            return None
        start = start._replace(path=path)
        if moved < _CONVERGED:
            break
    return rival, start


def survivors(rivals: Rivals, protected: Sequence[bool]) -> list[int]:
    """Drop the rivals that are far behind, and add the weight of each duplicate to its better twin.

    A protected rival has to stand up only to the others that are.
    """
    evidence, kept = rivals.evidence, list[int]()
    order = np.argsort(-evidence, kind="stable").tolist()
    best = order[0], next((r for r in order if protected[r]), 0)
    for r, behind in [(r, lead(rivals, best[protected[r]], r)) for r in order]:
        if not behind < (_DEFEAT if len(kept) < _MOST_BEHIND else _BEHIND):
            continue
        twins = np.flatnonzero(_distances(rivals, r, kept) < _ALIKE if kept else False)
        if len(twins):
            evidence[kept[twins[0]]] = np.logaddexp(evidence[kept[twins[0]]], evidence[r])
        else:
            kept.append(r)
    return kept


def is_alone(rivals: Rivals) -> bool:
    """Whether the leader has ruled out all the others, or soon will have."""
    best = int(rivals.evidence.argmax())
    others = [r for r in range(len(rivals.evidence)) if r != best]
    return all(TEMPER * lead(rivals, best, r) > -0.5 * math.log(DOUBTFUL) for r in others)


def _solved(matrices: Floats, vectors: Floats) -> NDArray[np.floating]:
    try:
        return np.linalg.solve(matrices, vectors[..., None])[..., 0]
    except np.linalg.LinAlgError:
        return np.full_like(vectors, np.nan)


def _distances(rivals: Rivals, one: int, others: list[int]) -> Floats:
    """The squared Mahalanobis distances in attitude and rate, from one rival to some others."""
    mean, means = rivals.mean[one], rivals.mean[others]
    turns = [
        log(compose(quaternion(other[-4:]), conjugate(quaternion(mean[-4:])))) for other in means.tolist()
    ]
    apart = np.c_[turns, means[:, RATE:MOTION] - mean[RATE:MOTION]]
    spread = rivals.covariance[one, :MOTION, :MOTION] + rivals.covariance[others, :MOTION, :MOTION]
    spread = spread + np.eye(MOTION) * (1e-9 * spread + 1e-30)
    distances = np.sum(apart * _solved(spread, apart), axis=1)
    # However vague they are, rivals that are far apart linearise differently.
    return np.where(np.linalg.norm(turns, axis=1) < _FAR, distances, np.inf)
