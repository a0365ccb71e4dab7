"""A simulated run as the files that the other commands take."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..simulation.run import Run
from .files import check_output, whole_file
from .parameter_files import write_parameter_file
from .reports.comparison import Truth
from .tables.estimate_files import write_truth
from .tables.logs import write_log


def write_run(directory: Path, run: Run, with_bag: bool = False, inputs: Sequence[Path] = ()) -> list[Path]:
    """Write params.yaml, log.csv and truth.csv (at the directions' times), and return their paths.

    None of the three replaces an older one until all are complete.
    """
    if directory.suffix.lower() in (".mcap", ".db3", ".bag", ".csv") or directory.is_file():
        raise InputError(f"{directory}: is a file's name; give a directory, and --bag for a bag in it")
    paths = [directory / name for name in ("params.yaml", "log.csv", "truth.csv")]
    for path in paths:
        check_output(path, inputs)
    times = np.unique(run.times[np.isin(run.sensors, run.parameters["sensors"])])
    truth = Truth(times, *run.truth(times))
    rows = run.rows()
    with (
        whole_file(paths[0]) as params_draft,
        whole_file(paths[1]) as log_draft,
        whole_file(paths[2]) as truth_draft,
    ):
        write_parameter_file(params_draft, run.parameters.given)
        write_log(log_draft, *rows, run.time_origin)
        write_truth(truth_draft, truth, run.time_origin)
        if with_bag:
            from .bags.writing import write_input_bag

            paths.append(directory / "bag")
            write_input_bag(paths[-1], run.parameters, *rows, truth, run.time_origin)
    return paths
