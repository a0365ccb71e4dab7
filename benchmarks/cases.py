"""What the benchmarks share: cases, a stopwatch and Markdown tables.

A case is a folder with params.yaml, log.csv and truth.csv, as `single-dir-estimator simulate` writes it.
"""

import csv
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from single_dir_estimator import Parameters, load_parameters

COMMAND = [sys.executable, "-m", "single_dir_estimator"]


@dataclass(frozen=True)
class Case:
    folder: Path
    parameters: Parameters
    times: np.ndarray
    sensors: np.ndarray
    vectors: np.ndarray
    references: np.ndarray
    states: np.ndarray  # the truth: time, quaternion, rate

    def rows(self, which=slice(None)):
        """Return the arguments of `Estimator.process`."""
        return self.times[which], self.sensors[which], self.vectors[which], self.references[which]

    def truth(self, times):
        """Return attitudes and rates at the times of directions."""
        states = self.states[np.searchsorted(self.states[:, 0], np.asarray(times) - 1e-7)]
        return states[..., 1:5], states[..., 5:8]

    @property
    def directions_only(self):
        return self.parameters["model"] == "dynamics" and "torque" not in self.sensors

    def directions(self):
        """Return unit directions in the body and in the world, and their bounds."""
        body, world, bounds = self.vectors.copy(), self.references.copy(), np.empty(len(self.times))
        for name in self.parameters["sensors"]:
            own = self.sensors == name
            body[own] = Rotation.from_quat(self.parameters[f"sensor.{name}.mount_xyzw"]).apply(body[own])
            world[own & np.isnan(world[:, 0])] = self.parameters[f"sensor.{name}.reference"]
            bounds[own] = self.parameters[f"sensor.{name}.bound"]
        body, world = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (body, world))
        return body, world, bounds


def load(name, seed, scratch):
    """Read a case folder, or simulate a scenario into the scratch folder and read that."""
    folder = Path(name)
    if not folder.is_dir():
        folder = Path(scratch) / str(seed) / folder.stem
        folder.parent.mkdir(exist_ok=True)
        command = [*COMMAND, "simulate", name, "--seed", str(seed), "--out", folder]
        if subprocess.run(command, stdout=subprocess.DEVNULL).returncode:
            sys.exit(2)
    log, truth = (_read(folder / file) for file in ("log.csv", "truth.csv"))
    return Case(
        folder,
        load_parameters(folder / "params.yaml"),
        _numbers(log, "time")[:, 0],
        np.array([row["sensor"] for row in log]),
        _numbers(log, "x y z"),
        _numbers(log, "ref_x ref_y ref_z"),
        _numbers(truth, "time qx qy qz qw wx wy wz"),
    )


def _read(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def _numbers(rows, columns):
    return np.array([[float(row.get(column) or "nan") for column in columns.split()] for row in rows])


def timed(function, *arguments):
    """Return a call's result, and the seconds that it took."""
    start = time.perf_counter()
    result = function(*arguments)
    return result, time.perf_counter() - start


def print_table(header, rows):
    """Print each row as it comes, with floats to three digits."""
    print("|", " | ".join(header), "|\n" + "|---" * len(header) + "|")
    for row in rows:
        print("|", " | ".join(map(cell, row)), "|", flush=True)
    print()


def cell(value):
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 100.0 else f"{value:.3g}"
