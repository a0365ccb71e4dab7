"""Set the guaranteed filter, the paper's, a Kalman filter and the cone-program limit side by side."""

import argparse
import sys
import tempfile
from functools import partial

import ekf
import numpy as np
from cases import cell, load, print_table, timed
from cvxpy import SolverError
from limit import half_width

from single_dir_estimator import Estimator
from single_dir_estimator.simulation.assessment import assess

CASES = ["paper", "one_star", "sun_only", "cubesat"]
CORRELATION_TIMES = (1.0, 10.0, 100.0, 1000.0)  # s
HEADER = [
    "Case",
    "Filter",
    "Error, °",
    "Bound, °",
    "Bound / limit",
    "Runs escaped",
    "Estimates escaped",
    "µs each",
]


def settled(values):
    """Leave out the first quarter of a run."""
    return values[len(values) // 4 :]


def estimated(method, case):
    estimator = Estimator(case.parameters.updated({"method": method}))
    estimator.warm_up()
    estimates, seconds = timed(estimator.process, *case.rows())
    return assess(case.truth, estimates), seconds


def kalman(start, correlation_time, case):
    estimates, seconds = timed(ekf.run, case, start(case), correlation_time)
    return assess(case.truth, estimates), seconds


def tuned_kalman(start, runs):
    """Return the runs with the process noise that, in hindsight, gives them the least error."""
    times = CORRELATION_TIMES if runs[0].parameters["body.torque_bound"] else CORRELATION_TIMES[:1]
    trials = ([kalman(start, time, case) for case in runs] for time in times)
    return min(
        trials, key=lambda trial: np.median(np.concatenate([settled(each.error) for each, _ in trial]))
    )


def study(runs, instants, window):
    """Return each filter's assessments and times, and for each run the limit at some of its rows."""
    results = {method: list(map(partial(estimated, method), runs)) for method in ("guaranteed", "paper")}
    results["EKF, same start"] = tuned_kalman(ekf.same_start, runs)
    results["EKF, started at the truth"] = tuned_kalman(ekf.true_start, runs)
    limits = []
    for case in runs:
        times = np.linspace(0.25, 1.0, instants + 1)[1:] * case.times[-1]
        rows = np.unique(np.searchsorted(case.times, times, side="right") - 1)
        widths = {}
        for row in rows:
            try:
                widths[row] = half_width(case, row, window)
            except SolverError:
                print(
                    f"{case.folder.name}: the solver found no limit at {case.times[row]:g} s", file=sys.stderr
                )
        limits.append((np.array(list(widths), int), np.array(list(widths.values()))))
    return results, limits


def spread(values):
    return "{} ({} to {})".format(*map(cell, np.quantile(values, [0.5, 0.0, 1.0])))


def table_rows(name, results, limits):
    for label, trial in results.items():
        found, seconds = zip(*trial, strict=True)
        escaped = [~((each.error <= each.bound) & (each.rate_error <= each.rate_bound)) for each in found]
        ratios = [each.bound[rows] / widths for each, (rows, widths) in zip(found, limits, strict=True)]
        yield (
            name,
            label,
            np.degrees(np.median(np.concatenate([settled(each.error) for each in found]))),
            np.degrees(np.median(np.concatenate([settled(each.bound) for each in found]))),
            spread(np.concatenate(ratios)),
            f"{sum(each.any() for each in escaped)} of {len(found)}",
            f"{np.concatenate(escaped).mean():.1%}",
            1e6 * sum(seconds) / sum(map(len, escaped)),
        )
    yield name, "limit", "", spread(np.degrees(np.concatenate([w for _, w in limits]))), "", "", "", ""


def plot(path, studies):
    """Draw the first run of each case: bounds as lines, errors as faint ones, and the limit as dots."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11.0, 3.3 * ((len(studies) + 1) // 2) + 0.6), layout="constrained")
    for place, (name, (results, limits)) in enumerate(studies.items(), 1):
        axes = figure.add_subplot((len(studies) + 1) // 2, min(2, len(studies)), place)
        for label, colour in (("guaranteed", "C0"), ("paper", "C1"), ("EKF, started at the truth", "C2")):
            found = results[label][0][0]
            axes.semilogy(found.time, np.degrees(found.bound), colour, label=f"{label}: bound", zorder=3)
            axes.semilogy(found.time, np.degrees(found.error), colour, lw=0.6, alpha=0.45, label="its error")
        rows, widths = limits[0]
        axes.semilogy(found.time[rows], np.degrees(widths), "ko", ms=4, label="limit", zorder=4)
        axes.set(title=name, xlabel="time, s", ylabel="attitude, degrees")
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, help="scenarios or case folders")
    parser.add_argument("--runs", type=int, default=5, help="seeds of each scenario")
    parser.add_argument("--instants", type=int, default=5, help="of each run, at which the limit is found")
    parser.add_argument("--window", type=float, default=900.0, help="seconds of data that the limit uses")
    parser.add_argument("--plot", metavar="PNG")
    options, studies = parser.parse_args(), {}

    def rows(scratch):
        for name in options.cases:
            runs = {case.folder: case for case in (load(name, seed, scratch) for seed in range(options.runs))}
            first = next(iter(runs.values()))
            if not first.directions_only:
                sys.exit(f"{name} has gyro or torque rows, which the EKF and the limit do not take")
            studies[first.folder.name] = study(list(runs.values()), options.instants, options.window)
            yield from table_rows(first.folder.name, *studies[first.folder.name])

    with tempfile.TemporaryDirectory() as scratch:
        print_table(HEADER, rows(scratch))
    if options.plot:
        plot(options.plot, studies)


if __name__ == "__main__":
    main()
