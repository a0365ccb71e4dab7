"""The best estimate with hindsight, one generation of rivals at a time, from the last to the first.

What a generation carried over from the leader before it also carries the later data back to that leader.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from ...compiling.arrays import Floats, Records
from ...model.events import QUERY
from ...model.layout import Layout
from ..records import AMBIGUOUS, CONVERGING, GOOD, INCONSISTENT
from .fit import EXCESS_MEMORY
from .hindsight import smoothed
from .mixture import APART, DOUBTFUL, LEAST_WEIGHT, TEMPER, VAGUE
from .starts import NOTHING, Start

_MOST_CONTENDERS = 8
_LEAST_TRUSTED = 100  # directions. A leader that was replaced sooner may never have been right.

Generation = tuple[Sequence[Start], int]  # the contenders at its end, best first, and the step that ends it


def generations(
    contenders: Sequence[Start], ancestors: Mapping[int, Sequence[Start]], end: int
) -> list[Generation]:
    """Those that the last leader descends from, from its own to the first."""
    found = []
    while contenders:
        found.append((contenders, end))
        end = contenders[0].step
        contenders = [start for start in ancestors.get(end, ()) if start.step < end]
    return found


def was_overthrown(line: Sequence[Generation]) -> bool:
    """Whether some generation trusted nothing of the one before it."""
    return any(contenders[0].carried == NOTHING for contenders, _ in line[:-1])


def improve(rows: Records, layout: Layout, steps: Records, line: Sequence[Generation]) -> dict[float, Floats]:
    """Replace the filter's BEST at each query among the steps by the smoother's, wherever that succeeds.

    Return the smoothed mean at some times.
    """
    is_query, means = steps["source"] == QUERY, dict[float, Floats]()
    queries, times, carried, later = np.append(0, np.cumsum(is_query)), steps["time"][is_query], 0, None
    for (leader, *rivals), end in line:
        own, found = slice(queries[leader.step], queries[end]), None
        trusted = carried != NOTHING or np.sum(steps["source"][leader.step : end] >= 0) >= _LEAST_TRUSTED
        if trusted and (found := smoothed(layout, steps[leader.step : end], leader, later)):
            best, others = found.rows, []
            for rival in rivals[: _MOST_CONTENDERS - 1]:
                weight = math.exp(TEMPER * rival.evidence)
                if weight > LEAST_WEIGHT and (
                    other := smoothed(layout, steps[rival.step : end], rival, None)
                ):
                    others.append((weight, other.rows))
            _mix(best, others)
            _keep_doubts(best, rows[own], times[own])
            usable = np.isfinite(best["covariance"]).all(axis=(1, 2))
            usable[usable] = np.linalg.eigvalsh(best["covariance"][usable])[:, 0] > 0.0
            rows[own][usable], means = best[usable], found.means | means
        carried, later = leader.carried, found.before if found else None
    return means


def _mix(best: Records, others: Sequence[tuple[float, Records]]) -> None:
    """Make the covariance the mean square of all contenders about the leader. All end at the same step."""
    totals, standing = np.ones(len(best)), np.zeros(len(best))
    variances = np.trace(best["covariance"][:, :3, :3], axis1=1, axis2=2)
    for weight, rows in others:
        if count := min(len(rows), len(best)):
            ours, theirs = best[-count:], rows[-count:]
            one, other = (Rotation.from_quat(each["attitude"].copy()) for each in (ours, theirs))
            apart = np.c_[(one.inv() * other).as_rotvec(), theirs["rate"] - ours["rate"]]
            spread = np.nan_to_num(theirs["covariance"]) + apart[:, :, None] * apart[:, None]
            ours["covariance"] += weight * spread
            totals[-count:] += weight
            standing[-count:] += weight * (np.sum(apart[:, :3] ** 2, axis=1) > APART**2 * variances[-count:])
    best["covariance"] /= totals[:, None, None]
    best["status"] = np.where((standing > DOUBTFUL) | (variances > VAGUE**2), AMBIGUOUS, GOOD)


def _keep_doubts(best: Records, forward: Records, times: Floats) -> None:
    """A misfit that the filter found stands, and reaches back as far as the filter remembers it forward."""
    if len(forward) and forward["status"][-1] == CONVERGING:
        best["status"] = CONVERGING
    if len(misfits := np.flatnonzero(forward["status"] == INCONSISTENT)):
        following = misfits[np.minimum(misfits.searchsorted(np.arange(len(best))), len(misfits) - 1)]
        wait = times[following] - times
        near = (wait >= 0.0) & (wait <= EXCESS_MEMORY)
        widest = np.maximum(forward["widening"][following], np.median(forward["widening"][misfits]))
        best["status"][near] = INCONSISTENT
        best["covariance"][near] *= widest[near, None, None] ** 2
