"""Running an Estimator over a recording, for `estimate` and `replay`."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..estimation.estimator import Estimator
from ..parameters import Parameters
from .calibration_files import write_calibration
from .progress import progress_bar
from .recording import Recording, times_since
from .tables.estimate_files import Sink

_OUTCOMES = ("rejected", "late", "invalid", "repeated", "unpaired")


def run(
    recording: Recording,
    parameters: Parameters,
    sink: Sink,
    dropped: Mapping[str, Any] | None = None,
    calibration: Path | None = None,
) -> str:
    """Pass the estimates to `sink` chunk by chunk, and return a summary.

    `dropped` counts, by source, the messages that never reached the recording.
    """
    origin, sources = recording.origin(), np.array(recording.sources)
    estimator = Estimator(parameters, time_origin=origin)
    count, first, last = 0, None, None
    with progress_bar("estimating", len(recording)) as bar:
        bar.set_postfix_str("a first run compiles for a minute")
        for records in recording.chunks():
            times = times_since(origin, records["stamp"], records["seconds"])
            estimates = estimator.process(
                times, sources[records["source"]], records["vector"], records["reference"]
            )
            if len(estimates):
                sink(estimates, origin)
                count += len(estimates)
                first, last = first or estimates[0], estimates[len(estimates) - 1]
            bar.set_postfix_str("", refresh=False)
            bar.update(len(records))
    if calibration:
        write_calibration(calibration, estimator.calibration, parameters, recording.span())
    lines = [
        _source_line(source, counts, (dropped or {}).get(source))
        for source, counts in estimator.counts.items()
    ]
    if first and last:
        lines.append(
            f"{count} estimates over {last.time - first.time:.6g} s; the last is {last.status.value}, within "
            f"{math.degrees(last.attitude_bound):.3g} deg and {math.degrees(last.rate_bound):.3g} deg/s"
        )
    return "\n".join(line for line in lines if line)


def _source_line(source: str, counts: Any, dropped: Any) -> str:
    """What became of one source's inputs; nothing if it had none."""
    totals = {outcome: getattr(counts, outcome, 0) + getattr(dropped, outcome, 0) for outcome in _OUTCOMES}
    parts = [f"{total} {outcome}" for outcome, total in totals.items() if total]
    if not (parts or counts.accepted):
        return ""
    faults = "; ".join(tally.last_fault for tally in (dropped, counts) if tally and tally.last_fault)
    line = ", ".join([f"{source}: {counts.accepted} accepted", *parts])
    return f"{line} (last: {faults})" if faults else line
