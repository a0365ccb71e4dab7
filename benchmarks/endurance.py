"""Feed a million directions from a 100 Hz star sensor to one estimator with its default settings.

Exits 1 if P is ever not positive definite, the truth escapes, or memory grows. Needs Linux.
"""

import argparse
import os
import sys
from pathlib import Path

import numpy as np
from cases import print_table, timed

from single_dir_estimator import Estimator
from single_dir_estimator.io.parameter_files import read_parameter_file
from single_dir_estimator.simulation import scenarios
from single_dir_estimator.simulation.assessment import assess
from single_dir_estimator.simulation.run import simulate

PERIOD = 0.01  # s
CHUNK = 1000
PARTS = 10
SETTLED = 2  # parts, by when the tightening window is full
ALLOWED_GROWTH = 5.0  # MB: less than one float for each direction

HEADER = ["Directions", "Not positive definite", "Escaped", "Median bound, °", "Memory, MB", "µs each"]


def megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def part(estimator, run, start, stop):
    indefinite, escaped, bounds, total = 0, 0, [], 0.0
    for first in range(start, stop, CHUNK):
        estimates, seconds = timed(estimator.process, *run.rows(slice(first, min(first + CHUNK, stop))))
        found = assess(run.truth, estimates)
        indefinite += int(np.sum(~np.isfinite(found.level)))
        escaped += int(found.escaped.sum())
        bounds.append(found.bound)
        total += seconds
    bound = np.degrees(np.median(np.concatenate(bounds)))
    return stop, indefinite, escaped, bound, megabytes(), 1e6 * total / (stop - start)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1_000_000, help="directions")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    changes = {
        "simulation.duration": (1.01 * options.count + 100) * PERIOD,  # The stamps are irregular.
        "simulation.sensor.star.period": PERIOD,
        "simulation.tick": 0.0,
    }
    run = simulate(
        scenarios.Scenario(read_parameter_file(scenarios.path("one_star")) | changes), options.seed
    )
    estimator = Estimator(run.parameters)
    estimator.warm_up()
    edges = np.linspace(0, options.count, PARTS + 1, dtype=int).tolist()
    rows = [part(estimator, run, edges[k], edges[k + 1]) for k in range(PARTS)]
    print_table(HEADER, rows)
    _, indefinite, escaped, _, memory, _ = zip(*rows, strict=True)
    growth = max(memory[SETTLED:]) - memory[SETTLED - 1]
    print(f"Memory grew by {growth:.1f} MB after the first {edges[SETTLED]:,} directions.")
    sys.exit(any(indefinite) or any(escaped) or growth > ALLOWED_GROWTH)


if __name__ == "__main__":
    main()
