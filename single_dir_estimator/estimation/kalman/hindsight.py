"""One rival run again from its start, and smoothed. A tape is held for one stretch of steps at a time.

Where hindsight moves the attitude far, the filter was linearised in the wrong place, and the steps up to
there are taken again along the smoothed path. The rest are not: the likeliest path over thousands of steps
bends the constants to explain the noise.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...compiling.arrays import Floats, Records, joined
from ...model.events import QUERY
from ...model.layout import Layout
from ...model.steps import at_once
from . import rivals as ranks
from .backward import smoothed_path, smoothed_rows
from .mixture import BEST
from .reset import rebase
from .starts import Start
from .tape import new_tape

_STRETCH, _KEPT = 1024, 16  # steps on a tape, and from one mean that is kept to the next
_LINEAR, _CONVERGED = 0.5, 0.05  # rad, by which hindsight moves the attitude
_MOST_ITERATIONS = 6


class Hindsight(NamedTuple):
    """What later data say of the state where a rival starts, given that start."""

    start: Start
    costate: Floats
    information: Floats


class Smoothed(NamedTuple):
    """One rival with hindsight."""

    rows: Records  # a BEST for each query. One for which the iteration has not settled has NaN as covariance.
    before: Hindsight
    means: dict[float, Floats]  # at some times


class _Stretch(NamedTuple):
    """What one pass found for some steps."""

    rows: Records
    path: Floats
    moved: float  # rad, the most
    later: Hindsight  # at its end


def smoothed(layout: Layout, steps: Records, start: Start, later: Hindsight | None) -> Smoothed | None:
    """Return None if the rival fails."""
    if not len(steps):
        return None
    if start.is_spread:
        steps = joined(at_once(steps[:1], int(steps["source"][0])), steps[1:])
    firsts = range(0, len(steps), _STRETCH)
    parts = [steps[first : first + _STRETCH] for first in firsts]
    paths = [start.path[first : first + _STRETCH + 1] for first in firsts]
    if not (found := _pass(layout, parts, paths, start, later)):
        return None
    stretches, before = found
    count = max((k + 1 for k, stretch in enumerate(stretches) if not stretch.moved < _LINEAR), default=0)
    if count:
        later = stretches[count - 1].later
        for _ in range(_MOST_ITERATIONS):
            if not (found := _pass(layout, parts[:count], [s.path for s in stretches[:count]], start, later)):
                break
            stretches[:count], before = found
            if all(stretch.moved < _CONVERGED for stretch in found[0]):
                break
    means = dict[float, Floats]()
    for part, stretch in zip(parts, stretches, strict=True):
        if stretch.moved < _LINEAR:
            means |= dict(zip(part["time"][::-_KEPT].tolist(), stretch.path[:0:-_KEPT].copy(), strict=True))
        else:
            stretch.rows["covariance"] = np.nan
    return Smoothed(joined(*(stretch.rows for stretch in stretches)), before, means)


def _pass(
    layout: Layout, parts: Sequence[Records], paths: Sequence[Floats], start: Start, later: Hindsight | None
) -> tuple[list[_Stretch], Hindsight] | None:
    """Go forward along the paths, as far as each goes, and back."""
    tape = new_tape(_STRETCH, len(layout.model.processes))
    rival = ranks.begun([start], len(layout.model.sensors))
    ends, fits = [start], []
    for steps, path in zip(parts, paths, strict=True):
        fits.append(rival.fits.copy())
        if not ranks.run(layout, steps, rival, tape, path):
            return None
        ends.append(Start(rival.mean[0].copy(), rival.covariance[0].copy(), carried=0))

    costate, information = _restated(later, ends[-1].mean, ends[-1].covariance)
    stretches: list[_Stretch] = []
    for k in reversed(range(len(parts))):
        steps, first = parts[k], ends[k]
        if stretches:  # The last stretch is still on the tape.
            rival = ranks.begun([first], len(layout.model.sensors))._replace(fits=fits[k])
            ranks.run(layout, steps, rival, tape, paths[k])
        at_end = Hindsight(ends[k + 1], costate.copy(), information.copy())
        path, moved = smoothed_path(tape, len(steps), first.mean, first.covariance, costate)
        rows = np.empty(np.sum(steps["source"] == QUERY), BEST)
        smoothed_rows(steps, tape, path, information, rows)
        stretches.append(_Stretch(rows, path, moved, at_end))
    return stretches[::-1], Hindsight(start, costate, information)


def _restated(later: Hindsight | None, mean: Floats, p: Floats) -> tuple[Floats, Floats]:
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
        apart = np.zeros(n)
        rebase(later.start.mean.copy(), apart, mean)
        pull = later.costate[kept] * sigmas + known @ (apart[kept] / sigmas)
        change = np.linalg.pinv(
            np.eye(len(sigmas)) + known @ ((p - later.start.covariance)[kept, kept] / units)
        )
        costate[kept], information[kept, kept] = change @ pull / sigmas, change @ known / units
    return costate, information
