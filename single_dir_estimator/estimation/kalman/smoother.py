"""The best estimate with hindsight, one generation of rivals at a time, from the last to the first.

What a generation carried over from the leader before it also carries the later data back to that leader.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from ...compiling.arrays import Records
from ...model.events import QUERY
from ...model.layout import Layout
from .hindsight import smoothed
from .mixture import LEAST_WEIGHT, TEMPER
from .starts import NOTHING, Start

_MOST_CONTENDERS = 8
_LEAST_TRUSTED = 100  # directions. A leader that was replaced sooner may never have been right.


def improve(
    rows: Records,
    layout: Layout,
    steps: Records,
    contenders: Sequence[Start],
    ancestors: Mapping[int, Sequence[Start]],
) -> None:
    """Replace the filter's BEST at each query among the steps by the smoother's, wherever that succeeds."""
    queries = np.append(0, np.cumsum(steps["source"] == QUERY))
    end, carried, later = len(steps), 0, None
    while contenders:
        leader, before = contenders[0], None
        trusted = carried != NOTHING or np.sum(steps["source"][leader.step : end] >= 0) >= _LEAST_TRUSTED
        if trusted and (found := smoothed(layout, steps[leader.step : end], leader, later)):
            best, before = found
            others = []
            for rival in contenders[1:_MOST_CONTENDERS]:
                weight = math.exp(TEMPER * (rival.evidence - leader.evidence))
                if weight > LEAST_WEIGHT and (
                    found := smoothed(layout, steps[rival.step : end], rival, None)
                ):
                    others.append((weight, found[0]))
            _mix(best, others)
            best["status"] = rows["status"][queries[end] - 1]
            usable = np.isfinite(best["covariance"]).all(axis=(1, 2))
            usable[usable] = np.linalg.eigvalsh(best["covariance"][usable])[:, 0] > 0.0
            rows[queries[leader.step] : queries[end]][usable] = best[usable]
        end, carried, later = leader.step, leader.carried, before
        contenders = [start for start in ancestors.get(end, ()) if start.step < end]


def _mix(best: Records, others: Sequence[tuple[float, Records]]) -> None:
    """Make the covariance the mean square of all contenders about the leader. All end at the same step."""
    totals = np.ones(len(best))
    for weight, rows in others:
        if count := min(len(rows), len(best)):
            ours, theirs = best[-count:], rows[-count:]
            turn = Rotation.from_quat(ours["attitude"].copy()).inv() * Rotation.from_quat(
                theirs["attitude"].copy()
            )
            apart = np.c_[turn.as_rotvec(), theirs["rate"] - ours["rate"]]
            ours["covariance"] += weight * (theirs["covariance"] + apart[:, :, None] * apart[:, None])
            totals[-count:] += weight
    best["covariance"] /= totals[:, None, None]
