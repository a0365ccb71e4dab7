"""The best estimate with hindsight: each contender is run again from its start, and smoothed.

It goes back one generation at a time. What a generation carried over from the last leader also carries the
later data back to it. A tape is held for one stretch of steps at a time, so memory grows only with the rows.

It makes one pass. Linearising again along the smoothed path would lead to the likeliest path, and over
thousands of steps that path bends the constants to explain the noise.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..._packing import (
    Floats,
    Records,
)
from . import rivals as ranks
from .backward import smoothed_path, smoothed_rows
from .loop import BEST, LEAST_WEIGHT, TEMPER
from .model import Model
from .starts import NOTHING, Start
from .steps import QUERY, at_once
from .tape import new_tape

_STRETCH = 4096  # steps
_MOST_CONTENDERS = 8
_LEAST_TRUSTED = 100  # directions. A leader that was replaced sooner may never have been right.


class _Hindsight(NamedTuple):
    """What later data say of the state where a rival starts, given that start."""

    start: Start
    costate: Floats
    information: Floats


def improve(
    rows: Records,
    model: Model,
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
        if trusted and (found := _smoothed(model, steps[leader.step : end], leader, later)):
            best, before = found
            others = []
            for rival in contenders[1:_MOST_CONTENDERS]:
                weight = math.exp(TEMPER * (rival.evidence - leader.evidence))
                if weight > LEAST_WEIGHT and (
                    found := _smoothed(model, steps[rival.step : end], rival, None)
                ):
                    others.append((weight, found[0]))
            _mix(best, others)
            usable = np.isfinite(best["covariance"]).all(axis=(1, 2))
            usable[usable] = np.linalg.eigvalsh(best["covariance"][usable])[:, 0] > 0.0
            rows[queries[leader.step] : queries[end]][usable] = best[usable]
        end, carried, later = leader.step, leader.carried, before
        contenders = [start for start in ancestors.get(end, ()) if start.step < end]


def _smoothed(
    model: Model, steps: Records, start: Start, later: _Hindsight | None
) -> tuple[Records, _Hindsight] | None:
    """Return a BEST for each query, and the hindsight at the start; None if the rival fails."""
    if not len(steps):
        return None
    if start.is_spread:
        steps = steps.copy()
        steps[:1] = at_once(steps[:1], int(steps["source"][0]))
    n = len(model.processes)
    stretches, tape = np.split(steps, range(_STRETCH, len(steps), _STRETCH)), new_tape(_STRETCH, n)
    paths = [start.path, *[ranks.NO_PATH] * (len(stretches) - 1)]
    checkpoints, rival = [], ranks.begun([start], len(model.sensors))
    for stretch, path in zip(stretches, paths, strict=True):
        checkpoints.append(ranks.copy(rival))
        if not ranks.run(model, stretch, rival, tape, path):
            return None

    costate, information = _restated(later, rival.mean[0], rival.covariance[0])
    parts: list[Records] = []
    for stretch, path, first in reversed(list(zip(stretches, paths, checkpoints, strict=True))):
        if parts:  # The last stretch is still on the tape.
            ranks.run(model, stretch, ranks.copy(first), tape, path)
        path, _ = smoothed_path(tape, len(stretch), first.mean[0], first.covariance[0], costate)
        parts.append(np.empty(np.sum(stretch["source"] == QUERY), BEST))
        smoothed_rows(model.body, stretch, tape, path, information, parts[-1])
    return np.concatenate(parts[::-1]), _Hindsight(start, costate, information)


def _restated(later: _Hindsight | None, mean: Floats, p: Floats) -> tuple[Floats, Floats]:
    """The costate and information at a rival's end, from the states that the next one carried over.

    They were found given that one's start x₀, P₀. Given x, P they are (I + Λ (P − P₀))⁻¹ times
    λ + Λ (x₀ − x) and times Λ.
    """
    n = len(p)
    costate, information = np.zeros(n), np.zeros((n, n))
    if later is not None and later.start.carried < n:
        kept = slice(later.start.carried, n)
        sigmas = np.sqrt(p.diagonal()[kept]) + 1e-100  # The states differ by many orders of magnitude.
        units = np.outer(sigmas, sigmas)
        known = later.information[kept, kept] * units
        pull = later.costate[kept] * sigmas + known @ ((later.start.mean - mean)[kept] / sigmas)
        change = np.linalg.pinv(
            np.eye(len(sigmas)) + known @ ((p - later.start.covariance)[kept, kept] / units)
        )
        costate[kept], information[kept, kept] = change @ pull / sigmas, change @ known / units
    return costate, information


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
