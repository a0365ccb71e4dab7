"""What the benchmarks share: cases, a stopwatch and Markdown tables.

A case is a scenario, or a folder with params.yaml, log.csv in any form that `estimate` reads, and perhaps
truth.csv.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from single_dir_estimator import Estimator, InputError, Parameters, load_parameters
from single_dir_estimator.io.parameter_files import read_parameter_file
from single_dir_estimator.io.recording import Recording, times_since
from single_dir_estimator.io.tables.estimate_files import read_truth
from single_dir_estimator.io.tables.logs import read_logs
from single_dir_estimator.model.events import TAKEN
from single_dir_estimator.parameters.checked import since
from single_dir_estimator.simulation import scenarios
from single_dir_estimator.simulation.run import Run, simulate

REALISTIC = [f"cubesat_real{kind}" for kind in ("", "_mag_only", "_wheels", "_detumble", "_gyro")]

_SAME_TIME = 1e-6  # s


@dataclass(frozen=True)
class Case:
    """A recording with its parameters.

    Attributes:
        rows: the arguments of `Estimator.process`, with times since `time_origin`.
        truth: times ↦ (attitudes, rates), at least at the directions' times; None if it is not known.
        run: the simulated run, which also knows the true constants; None for a folder.
    """

    name: str
    parameters: Parameters
    time_origin: int
    rows: tuple
    truth: Callable | None
    run: Run | None = None

    @classmethod
    def of_run(cls, name, run):
        return cls(name, run.parameters, run.time_origin, run.rows(), run.truth, run)

    def estimator(self, changes=None):
        return Estimator(self.parameters.updated(changes or {}), time_origin=self.time_origin)

    @cached_property
    def events(self):
        """The usable inputs as a filter gets them: in order, in SI and body axes, with their references."""
        events, outcomes = self.estimator()._sources.events(*self.rows)
        events = events[outcomes == TAKEN]
        return events[np.unique(events[["time", "source"]], return_index=True)[1]]

    @property
    def directions(self):
        return self.events[self.events["source"] >= 0]

    @property
    def start(self):
        """The time at which the initial set holds."""
        stamp = self.parameters["initial.time"]
        return float(self.rows[0].min() if stamp is None else since(stamp, self.time_origin))

    @property
    def duration(self):
        return float(self.rows[0].max()) - self.start

    def sensor(self, index):
        """Return a direction sensor's parameters, by the last part of each name."""
        prefix = f"sensor.{self.parameters['sensors'][index]}."
        return {key.removeprefix(prefix): self.parameters[key] for key in self.parameters if prefix in key}


def reads_field(sensor):
    """Whether a sensor's parameters make use of a sample's length."""
    terms = ("bias_bound", "bias_drift_bound", "scale_bound", "field_bound", "field_noise")
    return any(sensor[term] for term in terms)


def load(name, seed=None, changes=None):
    """Read a folder, or simulate a scenario with some values changed: with no seed, as it is written."""
    try:
        if Path(name).is_dir():
            return _read(Path(name))
        scenario = scenarios.Scenario(read_parameter_file(scenarios.path(name))).updated(changes or {})
        return Case.of_run(Path(name).stem, simulate(scenario, seed))
    except InputError as error:
        sys.exit(f"error: {error}")


def _read(folder):
    parameters = load_parameters(folder / "params.yaml")
    with Recording(parameters) as recording:
        read_logs([folder / "log.csv"], parameters, recording)
        origin, records = recording.origin(), np.concatenate(list(recording.chunks()))
    times = times_since(origin, records["stamp"], records["seconds"])
    rows = times, np.array(recording.sources)[records["source"]], records["vector"], records["reference"]
    truth = _tabulated(folder / "truth.csv", origin) if (folder / "truth.csv").exists() else None
    return Case(folder.resolve().name, parameters, origin, rows, truth)


def _tabulated(path, origin):
    table = read_truth(path, origin)

    def truth(times):
        rows = np.minimum(np.searchsorted(table.times, np.subtract(times, _SAME_TIME)), len(table.times) - 1)
        if table.rates is None or np.any(np.abs(table.times[rows] - times) > _SAME_TIME):
            sys.exit(f"error: {path}: give the attitude and the rate at the time of each direction")
        return table.attitudes[rows], table.rates[rows]

    return truth


def timed(function, *arguments):
    """Return a call's result, and the processor seconds that it took."""
    start = time.process_time()
    result = function(*arguments)
    return result, time.process_time() - start


def print_table(header, rows):
    """Print each row as it comes, with floats to three digits."""
    print("|", " | ".join(header), "|\n" + "|---" * len(header) + "|")
    for row in rows:
        print("|", " | ".join(map(cell, row)), "|", flush=True)
    print()


def cell(value):
    if not isinstance(value, float):
        return str(value)
    if np.isnan(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 100.0 else f"{value:.3g}"
