"""Running an Estimator over a recording, for `estimate` and `replay`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..environment.orbit import orbit_of
from ..errors import InputError
from ..estimation.estimator import Estimator
from ..parameters import Parameters
from .output_files import OutputFiles
from .progress import progress_bar
from .recording import Recording, times_since
from .reports.run_summary import RunSummary
from .tables.times import LEAST_DATE

_LEAST_CHUNKS = 100  # The constants are read after each, and a report shows how they settle.


def run(
    recording: Recording, parameters: Parameters, outputs: OutputFiles, dropped: Mapping[str, Any]
) -> tuple[str, list[str]]:
    """Pass the estimates to the outputs chunk by chunk. Return a summary and warnings.

    `dropped` counts, by source, the messages that never reached the recording.
    """
    origin, sources = recording.origin(), np.array(recording.sources)
    _check_orbit(recording, parameters)
    is_sensor = np.isin(sources, parameters["sensors"])
    estimator, summary = Estimator(parameters, time_origin=origin), RunSummary()
    with progress_bar("estimating", len(recording)) as bar:
        bar.set_postfix_str("a first run compiles for a minute")
        for records in recording.chunks(_LEAST_CHUNKS):
            times = times_since(origin, records["stamp"], records["seconds"])
            estimates = estimator.process(
                times, sources[records["source"]], records["vector"], records["reference"]
            )
            if len(estimates):
                outputs.write(estimates, origin, records[is_sensor[records["source"]]], estimator.calibration)
                summary.add(estimates, estimator)
            bar.set_postfix_str("", refresh=False)
            bar.update(len(records))
    outputs.write_calibration(estimator.calibration, recording.span())
    return summary.text(estimator, dropped), summary.causes(estimator)


def _check_orbit(recording: Recording, parameters: Parameters) -> None:
    """Raise InputError for a recording that lies wholly where the orbit does not hold."""
    origin = recording.origin()
    if not (orbit := orbit_of(parameters, origin)):
        return
    first, last = (stamp - origin for stamp in recording.span())
    if orbit.faults([first, min(max(orbit.epoch, first), last), last]).all():
        hint = "; a log's other times need log.epoch" if last + origin < LEAST_DATE else ""
        raise InputError(f"{orbit.explain(first)}{hint}")
