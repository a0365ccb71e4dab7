"""Set this package's error, sigma and bound beside a learning Kalman filter and the cone-program limit."""

import argparse
import sys
from pathlib import Path
from typing import NamedTuple

import ekf
import numpy as np
from cases import REALISTIC, cell, load, print_table, timed
from cvxpy import SolverError
from limit import Limit

from single_dir_estimator.io.reports.comparison import gaps, last_at_each_time
from single_dir_estimator.simulation.assessment import assess

CORRELATION_TIMES = (1.0, 10.0, 100.0, 1000.0)  # s
OURS, KALMAN = "guaranteed", "EKF, started at the truth"
HEADER = [
    "Case",
    "Light",
    "Filter",
    "RMS error, °",
    "Sigma, °",
    "Beyond 3 sigma",
    "Bound, °",
    "Bound / limit",
    "Escaped",
    "µs each",
]


class Study(NamedTuple):
    """One run. Rows are places among its directions."""

    times: np.ndarray
    shadows: np.ndarray  # the start and end of each
    phases: dict  # by the light: the rows after the first quarter that are the last of their time
    found: dict  # each filter's Assessment
    seconds: dict
    limits: dict  # by row


def shadows(case):
    """Return the spans in which a sun sensor is silent."""
    if "sun" not in case.parameters["sensors"]:
        return np.empty((0, 2))
    directions = case.directions
    seen = directions["time"][directions["source"] == case.parameters["sensors"].index("sun")]
    times = np.r_[directions["time"][0], seen, directions["time"][-1]]
    return times[gaps(times)[:, None] + [0, 1]]


def phases(times, spans):
    settled = np.zeros(len(times), bool)
    settled[last_at_each_time(times)] = True
    settled &= times >= times[0] + np.ptp(times) / 4.0
    dark = ((times[:, None] > spans[:, 0]) & (times[:, None] < spans[:, 1])).any(axis=1)
    masks = {"sunlit": settled & ~dark, "dark": settled & dark} if len(spans) else {"": settled}
    return {light: np.flatnonzero(mask) for light, mask in masks.items() if mask.any()}


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def kalman(case, start, correlation_time):
    return timed(ekf.Filter(case, start(case), correlation_time).estimates)


def best_correlation_time(case, start):
    """Return the one that, in hindsight, gives this run the least error after its first quarter."""

    def error(correlation_time):
        errors = assess(case.truth, kalman(case, start, correlation_time)[0]).error
        return rms(errors[len(errors) // 4 :])

    return min(CORRELATION_TIMES, key=error)


def estimated(case, method):
    estimator = case.estimator({"method": method})
    estimator.warm_up()
    return timed(estimator.process, *case.rows)


def limits(case, rows, shapes):
    """Return the limit at these rows. Each search starts along the Kalman filter's longest axis."""
    limit, widths = Limit(case), {}
    for row in rows:
        time = case.directions["time"][row]
        try:
            widths[row] = limit.half_width(time, np.linalg.eigh(shapes[row, :3, :3])[1][:, -1])
        except SolverError as error:
            print(f"{case.name}: no limit at {time:g} s: {error}", file=sys.stderr)
    return widths


def studies(cases, instants):
    """Yield a Study of each run. Only ideal bodies are given to the paper's filter and a blind EKF."""
    is_ideal = cases[0].parameters["model"] == "dynamics" and not cases[0].parameters["orbit.tle"]
    methods = [OURS, "paper"] if is_ideal else [OURS]
    starts = {"EKF, same start": ekf.same_start} if is_ideal else {}
    starts[KALMAN] = ekf.true_start
    tuned = {label: (start, best_correlation_time(cases[0], start)) for label, start in starts.items()}
    for case in cases:
        results = {method: estimated(case, method) for method in methods}
        results |= {label: kalman(case, *setting) for label, setting in tuned.items()}
        times, spans = case.directions["time"], shadows(case)
        if not np.array_equal(results[OURS][0].time, times):
            sys.exit(f"error: {case.name} has directions that are unusable, repeated or out of order")
        by_light, shares = phases(times, spans), (np.arange(instants) + 0.5) / instants
        rows = np.concatenate([each[(shares * len(each)).astype(int)] for each in by_light.values()])
        yield Study(
            times,
            spans,
            by_light,
            {label: assess(case.truth, estimates) for label, (estimates, _) in results.items()},
            {label: seconds for label, (_, seconds) in results.items()},
            limits(case, rows.tolist(), results[KALMAN][0].shape) if case.run and instants else {},
        )


def spread(values):
    return "{} ({} to {})".format(*map(cell, np.quantile(values, [0.5, 0.0, 1.0]))) if len(values) else ""


def filter_cells(runs, light, label):
    def pooled(name):
        return np.concatenate([getattr(run.found[label], name)[run.phases[light]] for run in runs])

    error, sigma, bound = (np.degrees(pooled(name)) for name in ("error", "sigma", "bound"))
    ratios = [run.found[label].bound[row] / width for run in runs for row, width in limits_in(run, light)]
    escaped = ~((error <= bound) & (pooled("rate_error") <= pooled("rate_bound")))
    return (
        rms(error),
        np.median(sigma),
        "" if np.isnan(sigma).all() else f"{np.mean(error > 3.0 * sigma):.1%}",
        np.median(bound),
        spread(ratios),
        f"{escaped.mean():.1%}",
        1e6 * sum(run.seconds[label] for run in runs) / sum(len(run.times) for run in runs),
    )


def limits_in(run, light):
    return [(row, width) for row, width in run.limits.items() if row in run.phases[light]]


def table_rows(name, all_runs):
    for light in ("", "sunlit", "dark"):
        if not (runs := [run for run in all_runs if light in run.phases]):
            continue
        for label in runs[0].found:
            yield name, light, label, *filter_cells(runs, light, label)
        if widths := [width for run in runs for _, width in limits_in(run, light)]:
            yield name, light, "limit", "", "", "", spread(np.degrees(widths)), "", "", ""


def plot(path, first_runs):
    """Draw one run of each case, and the legend in the next free place."""
    from matplotlib.figure import Figure

    lines = len(first_runs) // 2 + 1
    figure = Figure(figsize=(11.0, 2.9 * lines), layout="constrained")
    for place, (name, run) in enumerate(first_runs.items(), 1):
        axes, ours = figure.add_subplot(lines, 2, place), run.found[OURS]
        rows = last_at_each_time(run.times)
        curves = (
            (ours.bound, "the bound", {"color": "C0", "zorder": 4}),
            (ours.sigma, "sigma", {"color": "C1", "zorder": 4}),
            (ours.error, "the error", {"color": "C1", "lw": 0.6, "alpha": 0.5, "zorder": 3}),
            (run.found[KALMAN].error, "the error of an EKF started at the truth", {"color": "C2", "lw": 0.6}),
        )
        for values, label, style in curves:
            axes.semilogy(run.times[rows], np.degrees(values[rows]), label=label, **style)
        widths = np.degrees(list(run.limits.values()))
        axes.semilogy(run.times[list(run.limits)], widths, "ko", ms=4, label="the limit on a bound", zorder=5)
        for span in run.shadows:
            axes.axvspan(*span, color="0.9", zorder=0, label="no sun")
        axes.set(title=name, xlabel="time, s", ylabel="attitude, degrees", xlim=run.times[[0, -1]])
        axes.set_ylim(np.degrees(np.median(ours.error)) / 10.0, 250.0)
        axes.grid(alpha=0.3)
    handles = {artist.get_label(): artist for axes in figure.axes for artist in (*axes.lines, *axes.patches)}
    corner = figure.add_subplot(lines, 2, len(first_runs) + 1)
    corner.legend(handles.values(), handles, loc="center", frameon=False)
    corner.set_axis_off()
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", default=REALISTIC, help="scenarios, or folders, which get no limit"
    )
    parser.add_argument("--runs", type=int, default=1, help="of each scenario: as written, then other draws")
    parser.add_argument("--instants", type=int, default=3, help="for the limit, in each run and each light")
    parser.add_argument("--plot", metavar="PNG")
    options, first_runs = parser.parse_args(), {}

    def rows():
        for name in options.cases:
            seeds = [None] if Path(name).is_dir() else [None, *range(1, options.runs)]
            cases = [load(name, seed) for seed in seeds]
            if cases[0].truth is None:
                sys.exit(f"error: {name} has no truth.csv to compare with")
            runs = list(studies(cases, options.instants))
            first_runs[cases[0].name] = runs[0]
            yield from table_rows(cases[0].name, runs)

    print_table(HEADER, rows())
    if options.plot:
        plot(options.plot, first_runs)


if __name__ == "__main__":
    main()
