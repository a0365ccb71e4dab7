"""Time the package with default settings. Each part prints one table.

runs     the `estimate` command on each case
cycle    a cycle of the best estimate alone, beside a NumPy EKF's
never    `estimate` on runs that the set cannot acquire
delays   single directions, and how long one would wait if they came every second
compile  `estimate` on the first case, with an empty cache
beside   `estimate` on each case, by turns with the checkout that --against names
start    where the start-up of `estimate` on the first case goes
growth   `estimate`, with and without --smooth, on the first scenario and on ten times its length
imu      `estimate --smooth` on an hour of an IMU's three sensors at 300 Hz
"""

import argparse
import csv
import dataclasses
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import ekf
import numpy as np
from cases import REALISTIC, load, print_table, timed
from scipy.spatial.transform import Rotation

from single_dir_estimator.estimation.kalman import KalmanFilter
from single_dir_estimator.io.run_files import write_run

CHECKOUT = Path(__file__).resolve().parents[1]
DEFAULT_PARTS = ["runs", "cycle", "never"]
FIRST_LINES = 8  # of a log, on which start-up is timed

# A child's peak memory starts at its parent's, so a small process stands between.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], capture_output=True, text=True)
if done.returncode:
    sys.exit(done.stderr)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6)
"""

STAGES = ("Python and NumPy", "Importing numba", "Its tables", "Importing the filters", "The short run")
START_UP = """
import time
from single_dir_estimator import __main__ as program
program.prepare_process()
import numpy
ends = [time.process_time()]
import numba
ends.append(time.process_time())
numba.njit(lambda: 0).targetctx.refresh()
ends.append(time.process_time())
import single_dir_estimator.io.offline, single_dir_estimator.estimation.spacecraft
ends.append(time.process_time())
assert not program.main()
print(*ends, time.process_time())
"""


class Usage(NamedTuple):
    processor: float  # s
    wall: float  # s
    memory: float  # MB at the peak


class Bench:
    """The parts. Each returns its table's header and rows."""

    def __init__(self, options, scratch):
        self.options, self.scratch, self.output = options, Path(scratch), Path(scratch, "out.csv")

    def cases(self):
        return (load(name, self.options.seed) for name in self.options.cases)

    def files(self, name):
        """Return a case and its folder."""
        case = load(name, self.options.seed)
        return case, self.written(case.run) if case.run else Path(name)

    def written(self, run):
        write_run(self.scratch / "run", run)
        return self.scratch / "run"

    def once(self, log, folder, *flags, cache=None, checkout=CHECKOUT):
        files = [log.resolve(), "--params", folder.resolve() / "params.yaml"]
        command = ["single_dir_estimator", "estimate", *files, *flags]
        done = subprocess.run(
            [sys.executable, "-c", MEASURE, sys.executable, "-m", *command, "--out", self.output],
            stdout=subprocess.PIPE,
            cwd=checkout,  # Python takes the package from there.
            env=os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {}),
        )
        if done.returncode:
            sys.exit(done.returncode)
        return Usage(*map(float, done.stdout.split()))

    def whole(self, folder, *flags):
        return min(self.once(folder / "log.csv", folder, *flags) for _ in range(self.options.repeats))

    def short_log(self, case, folder):
        """A log that ends soon after its first direction."""
        count = FIRST_LINES + int(np.isin(case.rows[1], case.parameters["sensors"]).argmax())
        short = self.scratch / "short.csv"
        short.write_bytes(b"".join((folder / "log.csv").read_bytes().splitlines(keepends=True)[:count]))
        return short

    def start_up(self, case, folder):
        """With the compiled code cached."""
        case.estimator().warm_up()
        return min(self.once(self.short_log(case, folder), folder).processor for _ in range(2))

    def run_row(self, name, case, folder):
        start_up, usage = self.start_up(case, folder), self.whole(folder)
        with self.output.open(newline="") as file:
            tracking = np.mean([row["status"] == "tracking" for row in csv.DictReader(file)])
        return name, case.duration, case.duration / usage.processor, *usage, start_up, f"{tracking:.0%}"

    RUN_HEADER = (
        "Case",
        "Data, s",
        "Times real time",
        "Processor, s",
        "Wall, s",
        "Memory, MB",
        "Start-up, s",
        "Tracking",
    )

    def runs(self):
        files = map(self.files, self.options.cases)
        return self.RUN_HEADER, (self.run_row(case.name, case, folder) for case, folder in files)

    def beside(self):
        """A first run of each checkout is not counted, since it may have to compile."""
        if not (self.options.against and (self.options.against / "single_dir_estimator").is_dir()):
            sys.exit("error: give --against, with the root of another checkout")

        def rows():
            totals, checkouts = np.zeros(2), (CHECKOUT, self.options.against)
            for case, folder in map(self.files, self.options.cases):
                turns = [
                    [self.once(folder / "log.csv", folder, checkout=each) for each in checkouts]
                    for _ in range(1 + self.options.repeats)
                ]
                ours, theirs = map(min, zip(*turns[1:], strict=True))
                totals += ours.processor, theirs.processor
                ratio = ours.processor / theirs.processor
                yield case.name, ours.processor, theirs.processor, ratio, ours.memory, theirs.memory
            yield "Together", *totals, totals[0] / totals[1], "", ""

        return ["Case", "Processor, s", "The other's", "Ratio", "Memory, MB", "The other's"], rows()

    def start(self):
        case, folder = self.files(self.options.cases[0])
        case.estimator().warm_up()
        command = ["estimate", self.short_log(case, folder), "--params", folder / "params.yaml"]
        program = [sys.executable, "-c", START_UP, *command, "--out", self.output]
        runs = [subprocess.run(program, capture_output=True, text=True, check=True) for _ in range(3)]
        ends = min((np.array(run.stdout.split()[-len(STAGES) :], float) for run in runs), key=max)
        return ["Part", "Processor, s"], [
            *zip(STAGES, np.diff(ends, prepend=0.0), strict=True),
            ("All", ends[-1]),
        ]

    def never(self):
        """A search that is too large to finish, and data that no motion fits."""

        def rows():
            wide = {"initial.rate_bound": 3.0, "simulation.initial_offset": 0.01}
            case = load("cubesat_real_mag_only", self.options.seed, wide)
            yield self.run_row("a magnetometer, any rate to 3 rad/s", case, self.written(case.run))
            case = load("cubesat_real_mag_only", self.options.seed)
            lengths = np.linalg.norm(case.run.vectors, axis=1, keepdims=True)
            shuffled = lengths * np.random.default_rng(0).permutation(case.run.vectors / lengths)
            run = dataclasses.replace(case.run, vectors=shuffled)
            yield self.run_row("a magnetometer, directions shuffled", case, self.written(run))

        return self.RUN_HEADER, rows()

    def cycle(self):
        header = ["Case", "Cycles", "Rivals", "States", "Best estimate, µs", "NumPy EKF, µs", "Ratio"]
        header += ["EKF's own states", "With those, µs", "Ratio"]
        return header, (cycle_row(case, max(self.options.repeats, 3)) for case in self.cases())

    def delays(self):
        header = ["Case", "Directions acquiring", "Slowest, ms", "Slowest tracking, ms"]
        return [*header, "Longest delay at 1 Hz, ms"], map(delay_row, self.cases())

    def compile(self):
        """Compiling is what a run with an empty cache takes beyond the next one."""
        case, folder = self.files(self.options.cases[0])
        cold, warm = (self.once(folder / "log.csv", folder, cache=self.scratch / "cache") for _ in range(2))
        header = ["Case", "Compiling, processor s", "Wall, s", "Memory, MB"]
        return header, [(case.name, cold.processor - warm.processor, cold.wall - warm.wall, cold.memory)]

    def growth(self):
        name = self.options.cases[0]
        if Path(name).is_dir():
            sys.exit(f"error: {name} is a folder: growth needs a scenario, which it can make longer")

        def rows(duration):
            first = {}
            for length in (duration, 10.0 * duration):
                case = load(name, self.options.seed, {"simulation.duration": length})
                folder = self.written(case.run)
                if not first:
                    self.once(folder / "log.csv", folder, "--smooth")  # It may have to compile.
                for flags in ((), ("--smooth",)):
                    usage = self.whole(folder, *flags)
                    ratio = usage.processor / first.setdefault(flags, usage.processor)
                    yield case.name, " ".join(["estimate", *flags]), length, *usage, ratio

        header = ["Case", "Command", "Data, s", "Processor, s", "Wall, s", "Memory, MB", "Ratio of times"]
        return header, rows(self.options.duration or load(name, self.options.seed).duration)

    def imu(self):
        """It lies still for ten seconds, and then turns to and fro about the vertical."""
        times = np.arange(0.0, self.options.duration or 3600.0, 1.0 / 300.0)
        phase, noise = np.maximum(times - 10.0, 0.0), np.random.default_rng(0).normal(size=(len(times), 3, 3))
        to_body = Rotation.from_rotvec(np.outer(np.cos(phase) - 1.0, [0.0, 0.0, 1.0]))
        seen = (
            np.outer(np.sin(phase), [0.0, 0.0, 1.0]),
            to_body.apply([0, 0, 9.81]),
            to_body.apply([0, 20, -40]),
        )
        samples = np.stack(seen, axis=1) + noise * [[0.002], [0.02], [0.3]]
        with (log := self.scratch / "log.csv").open("w") as file:
            file.write("time,sensor,x,y,z\n")
            for time, three in zip(times.tolist(), samples, strict=True):
                for name, (x, y, z) in zip(("gyro", "gravity", "mag"), three.tolist(), strict=True):
                    file.write(f"{time:.6f},{name},{x:.5f},{y:.5f},{z:.5f}\n")
        shutil.copy(CHECKOUT / "config" / "imu.yaml", self.scratch / "params.yaml")
        usage = self.once(log, self.scratch, "--smooth")
        return ["Samples", "Processor, s", "Wall, s", "Memory, MB"], [(f"{3 * len(times):,}", *usage)]


def cycle_row(case, repeats):
    """Time batch calls from the first tenth that ends with one rival, or from the middle, to the end.

    A cycle is one direction, with the flow and the inputs since the last. The EKF starts at our estimate.
    """
    events, taken = case.events, 0
    ours = KalmanFilter(case.parameters, None, case.time_origin, case.start)
    for tenth in range(1, 6):
        stop = np.searchsorted(events["time"], events["time"][tenth * len(events) // 10], side="right")
        ours.process(events[taken:stop])
        taken = stop
        if (rivals := len(ours._bank.rivals.evidence)) == 1:
            break
    mean, size = ours.leader.mean, len(ours.leader.covariance)
    start = ekf.known_start(case, ours.time, mean[-4:], mean[ekf.RATE].copy())

    def theirs(least_size):
        kalman = ekf.Filter(case, start, 100.0, least_size)
        results, seconds = timed(kalman.run)
        return 1e6 * seconds / len(results), len(kalman.mean)

    count = int(np.count_nonzero(events["source"][taken:] >= 0))
    own = 1e6 * min(timed(ours.copy().process, events[taken:])[1] for _ in range(repeats)) / count
    (padded, _), (plain, plain_size) = (min(theirs(least) for _ in range(repeats)) for least in (size, 0))
    return case.name, count, rivals, size, own, padded, own / padded, plain_size, plain, own / plain


def delay_row(case):
    estimator, acquiring, tracking, backlog, delay = case.estimator(), [], [], 0.0, 0.0
    estimator.warm_up()
    for row in range(len(case.rows[0])):
        estimates, seconds = timed(estimator.process, *(column[row : row + 1] for column in case.rows))
        if len(estimates):
            (acquiring if estimates.status[0] in ("acquiring", "lost") else tracking).append(seconds)
            backlog = max(backlog - 1.0, 0.0) + seconds
            delay = max(delay, backlog)
    slowest = (1e3 * max(each, default=0.0) for each in (acquiring, tracking))
    return case.name, len(acquiring), *slowest, 1e3 * delay


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="*", default=REALISTIC, help="scenarios or case folders")
    parser.add_argument(
        "--part",
        action="append",
        choices=[*DEFAULT_PARTS, "delays", "compile", "beside", "start", "growth", "imu"],
        help=f"may be repeated; by default {', '.join(DEFAULT_PARTS)}",
    )
    parser.add_argument("--against", type=Path, help="for beside: the root of another checkout")
    parser.add_argument("--seed", type=int, help="draws the scenarios anew")
    parser.add_argument("--repeats", type=int, default=1, help="the best of this many times is given")
    parser.add_argument("--duration", type=float, help="s of the shorter run in growth, or of the run in imu")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for part in options.part or DEFAULT_PARTS:
            print_table(*getattr(Bench(options, scratch), part)())


if __name__ == "__main__":
    main()
