"""What `estimate` and `replay` print when they are done."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from ...estimation.estimate import Estimate, Estimates, EstimateStatus
from ...estimation.estimator import Estimator

_OUTCOMES = ("rejected", "late", "invalid", "repeated", "unpaired")
_FEW = 0.02  # of the rows


class RunSummary:
    """Follows a run chunk by chunk, in constant memory."""

    def __init__(self) -> None:
        self._count = 0
        self._first: Estimate | None = None
        self._last: Estimate | None = None
        self._beliefs = Counter[str]()

    def add(self, estimates: Estimates) -> None:
        self._count += len(estimates)
        self._first, self._last = self._first or estimates[0], estimates[-1]
        self._beliefs.update(estimates.estimate_status.tolist())

    def text(self, estimator: Estimator, dropped: Mapping[str, Any]) -> str:
        """`dropped` counts, by source, the messages that never reached the Estimator."""
        lines = [
            _source_line(source, counts, dropped.get(source)) for source, counts in estimator.counts.items()
        ]
        health = estimator.health
        events = {"lost": health.lost, "restarted by wrong stamps": health.restarts}
        lines += [f"{what}: {count} time{'s' * (count > 1)}" for what, count in events.items() if count]
        if self._first and self._last:
            span = self._last.time - self._first.time
            lines.append(f"{self._count} estimates over {span:.6g} s; {_last_words(self._last)}")
            lines.append(f"verdict: {_verdict(self._beliefs)}; it is {beliefs_in(self._beliefs)}")
        return "\n".join(filter(None, lines))


def beliefs_in(counts: Mapping[str, int]) -> str:
    """How many rows have each `estimate_status`, in words; nothing if the rows have none."""
    found = sorted(((counts.get(each.value, 0), each.value) for each in EstimateStatus), reverse=True)
    return ", ".join(f"{status} in {count} row{'s' * (count > 1)}" for count, status in found if count)


def _verdict(counts: Counter[str]) -> str:
    if counts["inconsistent"] > _FEW * counts.total():
        rest = (
            "believe only the rows that are good"
            if counts["good"] > counts["inconsistent"]
            else "do not believe the estimate"
        )
        return f"the data do not fit the declared errors, so {rest}"
    if counts["good"] >= (1.0 - _FEW) * counts.total():
        return "the estimate can be believed, within its sigma"
    if counts["good"]:
        return "the estimate can be believed where estimate_status is good"
    if counts["ambiguous"]:
        return "the data leave more than one solution open, so do not rely on the estimate"
    return "there are too few data to believe the estimate"


def _last_words(last: Estimate) -> str:
    sigma = f", and its sigma is {math.degrees(last.attitude_sigma):.3g} deg"
    has_only_tilt = last.tilt_bound < math.pi <= last.attitude_bound
    tilt = f"; its tilt is within {math.degrees(last.tilt_bound):.3g} deg" * has_only_tilt
    return (
        f"the last is {last.status.value}, within {math.degrees(last.attitude_bound):.3g} deg and "
        f"{math.degrees(last.rate_bound):.3g} deg/s{sigma * math.isfinite(last.attitude_sigma)}{tilt}"
    )


def _source_line(source: str, counts: Any, dropped: Any) -> str:
    """What became of one source's inputs; nothing if it had none."""
    totals = {outcome: getattr(counts, outcome, 0) + getattr(dropped, outcome, 0) for outcome in _OUTCOMES}
    parts = [f"{total} {outcome}" for outcome, total in totals.items() if total]
    if not (parts or counts.accepted):
        return ""
    faults = "; ".join(tally.last_fault for tally in (dropped, counts) if tally and tally.last_fault)
    line = ", ".join([f"{source}: {counts.accepted} accepted", *parts])
    return f"{line} (last: {faults})" if faults else line
