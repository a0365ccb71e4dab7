"""Set the IMU filter and its smoother beside vqf and ahrs, for error and time.

    pip install vqf ahrs
    python benchmarks/imu.py [FOLDER] [--set NAME=VALUE ...]

FOLDER holds a folder for each case, with log.csv (rows gyro, gravity and perhaps mag, at the same even
stamps), truth.csv (time,qx,qy,qz,qw in east, north, up) and perhaps site.yaml. Without it, the cases are the
made-up devices of imu_devices.py, and each figure is the mean over some draws.
"""

import argparse
import csv
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from ahrs.filters import EKF, Madgwick
from imu_devices import DEVICES, Device
from scipy.spatial.transform import Rotation
from vqf import VQF, offlineVQF

from single_dir_estimator import Estimates, Estimator, Parameters, load_parameters

CONFIG = Path(__file__).parents[1] / "config"
SENSORS = ("gyro", "gravity", "mag")
SETTLING = 10.0  # s left out of the error
TIMED_BY_AHRS = 3000  # samples
NWU_TO_ENU = Rotation.from_euler("z", 90.0, degrees=True)
UP = np.array([0.0, 0.0, 1.0])

ERRORS = {
    "Error": "{:.2f}°",
    "vqf": "{:.2f}°",
    "Smoothed": "{:.2f}°",
    "vqf offline": "{:.2f}°",
    "Median sigma": "{:.1f}°",
    "Beyond 3 sigma": "{:.1%}",
    "Median bound": "{:.0f}°",
    "Median tilt bound": "{:.0f}°",
    "Escaped": "{:.1%}",
}
TIMES = {"Madgwick": "{:.2f}°"} | dict.fromkeys(
    ("A sample", "Smoothing it", "vqf's time", "ahrs EKF's time"), "{:.1f} µs"
)


class Case(NamedTuple):
    times: np.ndarray
    samples: np.ndarray  # by sensor, time and axis
    known: np.ndarray  # the indices of the times that have a truth
    truth: Rotation

    @property
    def period(self) -> float:
        return float(np.median(np.diff(self.times)))

    @property
    def has_field(self) -> bool:
        return len(self.samples) == len(SENSORS)

    @property
    def settled(self) -> np.ndarray:
        return self.times[self.known] >= self.times[0] + SETTLING

    @property
    def rows(self) -> np.ndarray:
        """The estimates after the last direction of each time that has a truth."""
        return (len(self.samples) - 1) * (self.known + 1) - 1

    def inputs(self) -> tuple[np.ndarray, ...]:
        count, vectors = len(self.samples), self.samples.swapaxes(0, 1).reshape(-1, 3)
        return np.repeat(self.times, count), np.tile(SENSORS[:count], len(self.times)), vectors

    def errors(self, attitudes: Rotation) -> np.ndarray:
        """Without a magnetometer, the heading counts from what it is after two seconds."""
        apart = self.truth * attitudes.inv()
        if not self.has_field:
            _, _, z, w = apart[int(np.searchsorted(self.times[self.known], self.times[0] + 2.0))].as_quat()
            apart = Rotation.from_quat([0.0, 0.0, -z, w]) * apart
        return apart.magnitude()

    def rms(self, attitudes: Rotation) -> float:
        return np.degrees(np.sqrt(np.mean(self.errors(attitudes)[self.settled] ** 2)))

    def rms_of_wxyz(self, quaternions: np.ndarray, to_enu: Rotation | None = None) -> float:
        attitudes = Rotation.from_quat(np.roll(quaternions[self.known], -1, axis=1))
        return self.rms(attitudes if to_enu is None else to_enu * attitudes)


def read(folder: Path) -> Case:
    with (folder / "log.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    columns = [
        [[float(row[key]) for key in ("time", "x", "y", "z")] for row in rows if row["sensor"] == sensor]
        for sensor in SENSORS
    ]
    columns = columns if columns[-1] else columns[:-1]
    if len({tuple(row[0] for row in column) for column in columns}) != 1:
        raise SystemExit(f"{folder / 'log.csv'}: {', '.join(SENSORS)} must have the same stamps")
    log, truth = np.array(columns), np.genfromtxt(folder / "truth.csv", delimiter=",", names=True)
    attitudes = Rotation.from_quat(np.column_stack([truth[key] for key in ("qx", "qy", "qz", "qw")]))
    known = np.searchsorted(log[0, :, 0], truth["time"] - 1e-6)
    return Case(log[0, :, 0], np.ascontiguousarray(log[:, :, 1:]), known, attitudes)


def made_up(device: Device, seed: int) -> Case:
    times, samples, truth = device.record(seed)
    known = np.arange(0, len(times), round(device.frequency / 5.0))
    return Case(times, np.ascontiguousarray(samples), known, truth[known])


def timed(run: Callable[[], object], count: int) -> float:
    """The least processor time of three runs, in µs for each of `count` samples."""
    spans = []
    for _ in range(3):
        began = time.process_time()
        run()
        spans.append(time.process_time() - began)
    return 1e6 * min(spans) / count


def escaped(case: Case, found: Estimates) -> np.ndarray:
    """Where the truth is beyond a bound of the attitude, or outside the attitude's part of the ellipsoid."""
    rows, attitudes = case.rows, Rotation.from_quat(found.attitude[case.rows])
    turns = (Rotation.from_quat(found.center_attitude[rows]).inv() * case.truth).as_rotvec()
    depths = np.sum(turns * np.linalg.solve(found.shape[rows, :3, :3], turns[..., None])[..., 0], axis=1)
    tilts = np.arccos(np.clip((case.truth * attitudes.inv()).apply(UP) @ UP, -1.0, 1.0))
    angles = (attitudes.inv() * case.truth).magnitude()
    return (depths > 1.0) | (angles > found.attitude_bound[rows]) | (tilts > found.tilt_bound[rows])


def errors(case: Case, parameters: Parameters) -> list[float]:
    found, smoothed = (
        Estimator(parameters).process(*case.inputs()),
        Estimator(parameters).smooth(*case.inputs()),
    )
    key, (gyro, gravity, mag) = "quat9D" if case.has_field else "quat6D", [*case.samples, None][:3]
    attitudes, settled = Rotation.from_quat(found.attitude[case.rows]), case.rows[case.settled]
    return [
        case.rms(attitudes),
        case.rms_of_wxyz(VQF(case.period).updateBatch(gyro, gravity, mag)[key]),
        case.rms(Rotation.from_quat(smoothed.attitude[case.rows])),
        case.rms_of_wxyz(offlineVQF(gyro, gravity, mag, case.period)[key]),
        np.degrees(np.median(found.attitude_sigma[settled])),
        np.mean(case.errors(attitudes) > 3.0 * found.attitude_sigma[case.rows]),
        np.degrees(np.median(found.attitude_bound[settled])),
        np.degrees(np.median(found.tilt_bound[settled])),
        np.mean(escaped(case, found)),
    ]


def times(case: Case, parameters: Parameters) -> list[float]:
    count, inputs, few = len(case.times), case.inputs(), case.samples[:, :TIMED_BY_AHRS]
    return [
        case.rms_of_wxyz(Madgwick(*case.samples, Dt=case.period, gain=0.12).Q, NWU_TO_ENU),
        timed(lambda: Estimator(parameters).process(*inputs), count),
        timed(lambda: Estimator(parameters).smooth(*inputs), count),
        timed(lambda: VQF(case.period).updateBatch(*case.samples), count),
        timed(lambda: EKF(*few, Dt=case.period, frame="ENU"), few.shape[1]),
    ]


def parameters_for(case: Case, overrides: dict[str, Any], *site: Path) -> Parameters:
    shipped = CONFIG / ("imu.yaml" if case.has_field else "imu_six_axis.yaml")
    return load_parameters(shipped, *site, overrides=overrides)


def print_row(name: str, columns: dict[str, str], values: Any) -> None:
    cells = (form.format(value) for form, value in zip(columns.values(), values, strict=True))
    print("|", " | ".join([name, *cells]), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    parser.add_argument("--draws", type=int, default=5, help="of each made-up device")
    parser.add_argument("--seed", type=int, default=100, help="of the first draw")
    arguments = parser.parse_args()
    overrides = {name: yaml.safe_load(value) for name, _, value in (s.partition("=") for s in arguments.set)}
    folders = sorted(log.parent for log in arguments.folder.glob("*/log.csv")) if arguments.folder else []
    if arguments.folder and not folders:
        parser.error(f"{arguments.folder} holds no folder with a log.csv")
    columns = ERRORS | TIMES if folders else ERRORS
    print("| Case |", " | ".join(columns), "|")
    print("|---" * (len(columns) + 1) + "|")
    for folder in folders:
        case = read(folder)
        parameters = parameters_for(case, overrides, *folder.glob("site.yaml"))
        print_row(folder.name, columns, errors(case, parameters) + times(case, parameters))
    for name, device in {} if folders else DEVICES.items():
        cases = (made_up(device, arguments.seed + draw) for draw in range(arguments.draws))
        print_row(name, columns, np.mean([errors(c, parameters_for(c, overrides)) for c in cases], axis=0))


if __name__ == "__main__":
    main()
