"""The campaign `mistakes`: how often a row misleads, a cause is named, and a correct run is warned."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..estimation.review import Review
from .assessment import assess
from .run import Run

SCENARIOS = tuple(f"cubesat_real{kind}" for kind in ("", "_wheels", "_gyro", "_mag_only", "_detumble"))
CORRECT_EVERY = 3  # seeds
_PARTS = 100
_HARMLESS = math.radians(2.0)
# What a warning says if it names each mistake, and the source that is named in both.
_NAMED_BY = {
    "clock": "stamps are likely|clock is far off",
    "orbit": "TLE is",
    "mount": "mount of (the )?{0}|of (the )?{0} are likely .*mount_xyzw",
    "axis": "of (the )?{0} (is|are) likely (reversed|swapped)",
    "inertia": "inertia likely",
    "wheels": "of wheels|for wheels",
    "magnetorquers": "lacks the magnetorquers",
    "step": "bias of (the )?{0} likely stepped",
    "fill": "{0}.* fill value",
    "frozen": "{0}.* frozen",
}


@dataclass(frozen=True)
class Verdict:
    """One run.

    Attributes:
        misleading: rows that were good, and off by more than both 3 sigma and 2 deg.
    """

    seed: int
    mistake: str
    warnings: Sequence[str]
    rows: int
    good: int
    misleading: int
    beyond_sigma: int

    @property
    def kind(self) -> str:
        return self.mistake.partition(":")[0] or "none"

    @property
    def is_named(self) -> bool:
        source = re.search(r"\b(sun|mag|gyro)\b", self.mistake)
        pattern = _NAMED_BY.get(self.kind, "").format(source[0] if source else r"\w+")
        return any(re.search(pattern, warning) for warning in self.warnings)


def judged(run: Run, seed: int) -> Verdict:
    """Estimate and warn as the command `estimate` does."""
    review, parts, size = Review(estimator := run.estimator()), [], len(run.times) // _PARTS + 1
    for first in range(0, len(run.times), size):
        parts.append(estimator.process(*run.rows(slice(first, first + size))))
        review.add(parts[-1])
    found, good = (
        assess(run.truth, *parts),
        np.concatenate([part.estimate_status == "good" for part in parts]),
    )
    beyond = ~(found.error <= 3.0 * found.sigma)
    counts = (int(np.sum(rows)) for rows in (good, good & beyond & (found.error > _HARMLESS), beyond))
    return Verdict(seed, run.mistake, review.causes(), len(good), *counts)


@dataclass(frozen=True)
class Verdicts:
    """Those of a campaign, in order of seed. `str` gives the report."""

    runs: Sequence[Verdict]

    def __str__(self) -> str:
        spoiled, correct = ([run for run in self.runs if bool(run.mistake) == has] for has in (True, False))
        lines = [
            f"{len(self.runs):,} runs, seeds {self.runs[0].seed} to {self.runs[-1].seed}",
            "mistake          runs  warned   named  rows good  mislead  > 3 sigma",
        ]
        for kind in ("none", *_NAMED_BY):
            if own := [run for run in self.runs if run.kind == kind]:
                lines.append(_line(kind, own))
        lines += [_line("any", spoiled)] if spoiled else []
        lines += [f"not named: seed {run.seed}, {run.mistake}" for run in spoiled if not run.is_named]
        return "\n".join(
            lines + [f"false alarm: seed {run.seed}, {run.warnings[0]}" for run in correct if run.warnings]
        )


def _line(kind: str, runs: Sequence[Verdict]) -> str:
    rows, warned = sum(run.rows for run in runs), sum(bool(run.warnings) for run in runs)
    good, misleading, beyond = (
        np.sum([(run.good, run.misleading, run.beyond_sigma) for run in runs], axis=0) / rows
    )
    named = "" if kind == "none" else sum(run.is_named for run in runs)
    return f"{kind:<15}{len(runs):>6}{warned:>8}{named:>8}{good:>11.1%}{misleading:>9.2%}{beyond:>11.1%}"
