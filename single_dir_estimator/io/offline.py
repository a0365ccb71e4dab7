"""Running an Estimator over a recording, for `estimate` and `replay`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..environment.orbit import orbit_of
from ..errors import InputError
from ..estimation.estimate import Estimate
from ..estimation.estimator import Estimator
from ..parameters import Parameters
from .output_files import OutputFiles
from .progress import progress_bar
from .recording import Recording, times_since

_OUTCOMES = ("rejected", "late", "invalid", "repeated", "unpaired")
_LEAST_CHUNKS = 100  # The constants are read after each, and a report shows how they settle.


def run(
    recording: Recording, parameters: Parameters, outputs: OutputFiles, dropped: Mapping[str, Any]
) -> tuple[str, list[str]]:
    """Pass the estimates to the outputs chunk by chunk. Return a summary and warnings.

    `dropped` counts, by source, the messages that never reached the recording.
    """
    origin, sources = recording.origin(), np.array(recording.sources)
    warnings = _check_orbit(recording, parameters)
    is_sensor = np.isin(sources, parameters["sensors"])
    estimator = Estimator(parameters, time_origin=origin)
    count, first, last = 0, None, None
    with progress_bar("estimating", len(recording)) as bar:
        bar.set_postfix_str("a first run compiles for a minute")
        for records in recording.chunks(_LEAST_CHUNKS):
            times = times_since(origin, records["stamp"], records["seconds"])
            estimates = estimator.process(
                times, sources[records["source"]], records["vector"][:, :3], records["reference"]
            )
            if len(estimates):
                outputs.write(estimates, origin, records[is_sensor[records["source"]]], estimator.calibration)
                count += len(estimates)
                first, last = first or estimates[0], estimates[-1]
            bar.set_postfix_str("", refresh=False)
            bar.update(len(records))
    outputs.write_calibration(estimator.calibration, recording.span())
    lines = [_source_line(source, counts, dropped.get(source)) for source, counts in estimator.counts.items()]
    if first and last:
        lines.append(f"{count} estimates over {last.time - first.time:.6g} s; {_last_words(last)}")
    return "\n".join(line for line in lines if line), warnings


def _check_orbit(recording: Recording, parameters: Parameters) -> list[str]:
    """Raise InputError for a recording that lies wholly where the orbit does not hold. Return warnings."""
    origin = recording.origin()
    if not (orbit := orbit_of(parameters, origin)):
        return []
    first, last = (stamp - origin for stamp in recording.span())
    if orbit.faults([first, min(max(orbit.epoch, first), last), last]).all():
        hint = "; a log's other times need log.epoch" if last + origin < 1e9 else ""
        raise InputError(f"{orbit.explain(first)}{hint}")
    return orbit.warnings(first, last)


def _last_words(last: Estimate) -> str:
    sigma = f", and its sigma is {math.degrees(last.attitude_sigma):.3g} deg"
    return (
        f"the last is {last.status.value}, within {math.degrees(last.attitude_bound):.3g} deg and "
        f"{math.degrees(last.rate_bound):.3g} deg/s{sigma * math.isfinite(last.attitude_sigma)}"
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
