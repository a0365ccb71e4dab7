"""Time the guaranteed filter after warm-up: whole runs, single directions, and a cycle beside an EKF's."""

import argparse
import itertools
import subprocess
import sys
import tempfile
from pathlib import Path

import ekf
import numpy as np
from cases import COMMAND, load, print_table, timed

from single_dir_estimator import Estimator
from single_dir_estimator.io.parameter_files import read_parameter_file
from single_dir_estimator.simulation import scenarios
from single_dir_estimator.simulation.run import simulate

CASES = ["one_star", "sun_only", "sun_only_eclipse", "cubesat", "gyro"]
HANDOVER = 100  # directions at the start of tracking, during which a search may still run beside it

# A child's peak memory starts at its parent's, so a small process stands between.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6)
"""


def estimate(case, log, scratch):
    """Return the seconds and the peak megabytes of the `estimate` command."""
    command = [
        *COMMAND,
        "estimate",
        log,
        "--params",
        case.folder / "params.yaml",
        "--out",
        scratch / "out.csv",
    ]
    words = subprocess.check_output([sys.executable, "-c", MEASURE, *command]).split()
    return float(words[0]), float(words[1])


def whole_run(case, scratch, repeats):
    lines = (case.folder / "log.csv").read_text().splitlines(keepends=True)
    first_direction = int(np.isin(case.sensors, case.parameters["sensors"]).argmax())
    (scratch / "first.csv").write_text("".join(lines[: first_direction + 2]))
    start_up = min(estimate(case, scratch / "first.csv", scratch)[0] for _ in range(repeats))
    seconds, megabytes = min(estimate(case, case.folder / "log.csv", scratch) for _ in range(repeats))
    return case.folder.name, case.times[-1], seconds, case.times[-1] / seconds, megabytes, start_up


def single_directions(case):
    """Time each direction by itself, and find how long it would wait if one came every second."""
    estimator, acquiring, tracking, backlog, delay = Estimator(case.parameters), [], [], 0.0, 0.0
    for row in range(len(case.times)):
        estimates, seconds = timed(estimator.process, *case.rows(slice(row, row + 1)))
        if len(estimates):
            (acquiring if estimates.status[0] in ("acquiring", "lost") else tracking).append(seconds)
            backlog = max(backlog - 1.0, 0.0) + seconds
            delay = max(delay, backlog)
    slowest = (1e3 * max(each, default=0.0) for each in (acquiring, tracking))
    return case.folder.name, len(acquiring), *slowest, 1e3 * delay


def tracking_cycle(case, repeats):
    """Time one batch call, with tightening off, over the longest stretch of tracking."""
    parameters = case.parameters.updated({"tightening.enabled": False})
    status = Estimator(parameters).process(*case.rows()).status
    stretches = itertools.groupby(range(len(status)), lambda row: status[row] == "tracking")
    stretch = max((list(rows) for tracking, rows in stretches if tracking), key=len, default=[])
    stretch = stretch[HANDOVER:]
    if len(stretch) < 2:
        return case.folder.name, 0, "", "", ""
    rows, ours, theirs = slice(stretch[1], stretch[-1] + 1), [], []
    for _ in range(repeats):
        estimator = Estimator(parameters)
        estimator.process(*case.rows(slice(rows.start)))
        ours.append(timed(estimator.process, *case.rows(rows))[1])
        theirs.append(timed(ekf.run, case, ekf.true_start(case, stretch[0]), 100.0, rows)[1])
    count = len(stretch) - 1
    return (
        case.folder.name,
        count,
        1e6 * min(ours) / count,
        1e6 * min(theirs) / count,
        min(ours) / min(theirs),
    )


def growth(duration):
    values, first = read_parameter_file(scenarios.path("one_star")), None
    for length in (duration, 10.0 * duration):
        run = simulate(scenarios.Scenario(values | {"simulation.duration": length}))
        seconds = timed(Estimator(run.parameters).process, *run.rows())[1]
        first = first or seconds
        yield length, len(run.times), seconds, seconds / first


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, help="scenarios or case folders")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--repeats", type=int, default=3, help="the best of this many times is given")
    parser.add_argument(
        "--duration", type=float, default=5000.0, help="s of one_star, to set beside ten times it"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        cases = [load(name, options.seed, scratch) for name in options.cases]
        for case in cases:
            Estimator(case.parameters).warm_up()
        print_table(
            ["Case", "Data, s", "`estimate`, s", "Times real time", "Peak memory, MB", "Start-up, s"],
            (whole_run(case, Path(scratch), options.repeats) for case in cases),
        )
    print_table(
        ["Case", "Directions acquiring", "Slowest, ms", "Slowest tracking, ms", "Longest delay at 1 Hz, ms"],
        map(single_directions, cases),
    )
    print_table(
        ["Case", "Cycles", "Guaranteed, µs", "NumPy EKF, µs", "Ratio"],
        (tracking_cycle(case, options.repeats) for case in cases if case.directions_only),
    )
    print_table(["Data, s", "Directions", "Time, s", "Ratio"], growth(options.duration))


if __name__ == "__main__":
    main()
