"""What a campaign found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

SMALL_BOUND = math.radians(10.0)
SMALL_ERROR = math.radians(2.0)

_SEEDS_SHOWN = 20


@dataclass(frozen=True)
class Outcome:
    """One run. Errors and bounds are those after its last direction, in rad and rad/s.

    Attributes:
        kind: what sort of problem it was.
        checked: estimates held against the truth, at directions and between them.
        bounded: those of them whose attitude bound was under π, and so could have failed.
        escaped: those of them that the truth was outside.
        failure: the exception that ended the run, if one did.
        rms_error: over the second half of the run.
        with_sigma: estimates that gave an `attitude_sigma`.
        beyond_sigma: those of them that were off by more than three times that.
        false_losses: estimates that were `lost`, though the run had no outlier.
    """

    seed: int
    kind: str
    checked: int = 0
    bounded: int = 0
    escaped: int = 0
    tracking: bool = False
    error: float = math.nan
    bound: float = math.nan
    rate_error: float = math.nan
    rate_bound: float = math.nan
    failure: str = ""
    tilt_bound: float = math.nan
    sigma: float = math.nan
    rms_error: float = math.nan
    with_sigma: int = 0
    beyond_sigma: int = 0
    false_losses: int = 0

    @property
    def informative(self) -> bool:
        return self.tracking and self.bound < SMALL_BOUND


@dataclass(frozen=True)
class Summary:
    """The outcomes, in order of seed. `str` gives the report."""

    outcomes: Sequence[Outcome]

    @property
    def escapes(self) -> int:
        """The number of runs in which the truth escaped, or that failed before their end."""
        return sum(bool(each.escaped or each.failure) for each in self.outcomes)

    @property
    def informative(self) -> int:
        """The number of runs that ended tracking, with a small bound."""
        return sum(each.informative for each in self.outcomes)

    def __str__(self) -> str:
        first, last = self.outcomes[0].seed, self.outcomes[-1].seed
        title = f"{_count(len(self.outcomes), 'run')}, seeds {first} to {last}"
        return "\n".join([title, *self._table(), *self._accuracy(), *self._usefulness(), *self._faults()])

    def _table(self) -> list[str]:
        finished = [each for each in self.outcomes if not each.failure]
        if not finished:
            return []
        lines = [f"{'at the end':<24}{'median':>10}{'95%':>10}{'largest':>10}"]
        for label, name in (
            ("attitude error, deg", "error"),
            ("attitude sigma, deg", "sigma"),
            ("attitude bound, deg", "bound"),
            ("tilt bound, deg", "tilt_bound"),
            ("rate error, deg/s", "rate_error"),
            ("rate bound, deg/s", "rate_bound"),
        ):
            figures = np.degrees(np.quantile([getattr(each, name) for each in finished], [0.5, 0.95, 1.0]))
            lines.append(f"{label:<24}" + "".join(f"{figure:>10.4g}" for figure in figures))
        return lines

    def _accuracy(self) -> list[str]:
        """How the best estimate did."""
        total, far = len(self.outcomes), [each for each in self.outcomes if not each.error <= SMALL_ERROR]
        close, others = _share(total - len(far), total), f"; not {_seeds(far)}" if far else ""
        lines = [f"ended within {math.degrees(SMALL_ERROR):g} deg of the truth: {close} runs{others}"]
        if errors := [math.degrees(each.rms_error) for each in self.outcomes if not each.failure]:
            overall, median = math.sqrt(np.mean(np.square(errors))), np.median(errors)
            lines.append(f"RMS error in the second half: {overall:.4g} deg; {median:.4g} in the median run")
        if with_sigma := sum(each.with_sigma for each in self.outcomes):
            beyond = sum(each.beyond_sigma for each in self.outcomes)
            lines.append(f"off by more than 3 sigma: {_share(beyond, with_sigma)} estimates")
        return lines

    def _usefulness(self) -> list[str]:
        small = f"{math.degrees(SMALL_BOUND):g} deg"
        lines = [f"ended tracking within {small}: {self.informative:,} of {len(self.outcomes):,} runs"]
        kinds = sorted({each.kind for each in self.outcomes})
        for kind in kinds if len(kinds) > 1 else ():
            alike = [each.informative for each in self.outcomes if each.kind == kind]
            lines.append(f"  {kind}: {sum(alike):,} of {len(alike):,}")
        unbounded = sum(each.bound >= math.pi for each in self.outcomes)
        lines.append(f"ended with a bound of 180 deg: {_share(unbounded, len(self.outcomes))} runs")
        checked = sum(each.checked for each in self.outcomes)
        bounded = sum(each.bounded for each in self.outcomes)
        return [*lines, f"estimates checked: {checked:,}, of which {bounded:,} had a bound under 180 deg"]

    def _faults(self) -> list[str]:
        escaped = [each for each in self.outcomes if each.escaped]
        failed = [each for each in self.outcomes if each.failure]
        lines = ["escapes: 0"]
        if escaped:
            estimates = _count(sum(each.escaped for each in escaped), "estimate")
            lines = [f"escapes: {_count(len(escaped), 'run')}, {estimates}; {_seeds(escaped)}"]
        if lost := [each for each in self.outcomes if each.false_losses]:
            lines.append(f"lost with no outlier: {_count(len(lost), 'run')}; {_seeds(lost)}")
        if failed:
            runs = _count(len(failed), "run")
            lines.append(f"failures: {runs}; {_seeds(failed)}; the first with {failed[0].failure}")
        return lines


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _share(part: int, whole: int) -> str:
    return f"{part / whole:.1%}, {part:,} of {whole:,}"


def _seeds(outcomes: Sequence[Outcome]) -> str:
    shown = " ".join(str(each.seed) for each in outcomes[:_SEEDS_SHOWN])
    more = len(outcomes) - _SEEDS_SHOWN
    return f"seed{'s' * (len(outcomes) > 1)} {shown}" + (f" and {more:,} more" if more > 0 else "")
