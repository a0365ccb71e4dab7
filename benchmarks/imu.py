"""Set config/imu.yaml beside vqf and ahrs on recordings with a true attitude, for error and time.

    pip install vqf ahrs
    python benchmarks/imu.py FOLDER [--set NAME=VALUE ...]

FOLDER holds a folder for each case, with log.csv (rows gyro, gravity and mag, at the same even stamps),
truth.csv (time,qx,qy,qz,qw in east, north, up) and perhaps site.yaml.
"""

import argparse
import csv
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from ahrs.filters import EKF, Madgwick
from scipy.spatial.transform import Rotation
from vqf import VQF

from single_dir_estimator import Estimates, Estimator, Parameters, load_parameters

CONFIG = Path(__file__).parents[1] / "config" / "imu.yaml"
SENSORS = ("gyro", "gravity", "mag")
SETTLING = 10.0  # s left out of the error
TIMED_BY_AHRS = 3000  # samples
NWU_TO_ENU = Rotation.from_euler("z", 90.0, degrees=True)


class Case(NamedTuple):
    times: np.ndarray
    samples: np.ndarray  # by sensor, time and axis
    known: np.ndarray  # the indices of the times that have a truth
    truth: Rotation

    @property
    def period(self) -> float:
        return float(np.median(np.diff(self.times)))

    def errors(self, attitudes: Rotation) -> np.ndarray:
        return (attitudes[self.known].inv() * self.truth).magnitude()

    def rms(self, attitudes: Rotation) -> str:
        errors = self.errors(attitudes)[self.times[self.known] >= self.times[0] + SETTLING]
        return f"{np.degrees(np.sqrt(np.mean(errors**2))):.2f}°"


def read(folder: Path) -> Case:
    with (folder / "log.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    columns = [
        [[float(row[key]) for key in ("time", "x", "y", "z")] for row in rows if row["sensor"] == sensor]
        for sensor in SENSORS
    ]
    if len({tuple(row[0] for row in column) for column in columns}) != 1:
        raise SystemExit(f"{folder / 'log.csv'}: {', '.join(SENSORS)} must have the same stamps")
    log, truth = np.array(columns), np.genfromtxt(folder / "truth.csv", delimiter=",", names=True)
    attitudes = Rotation.from_quat(np.column_stack([truth[key] for key in ("qx", "qy", "qz", "qw")]))
    known = np.searchsorted(log[0, :, 0], truth["time"] - 1e-6)
    return Case(log[0, :, 0], np.ascontiguousarray(log[:, :, 1:]), known, attitudes)


def timed(run: Callable[[], object], count: int) -> float:
    """The least processor time of three runs, in µs for each of `count` samples."""
    spans = []
    for _ in range(3):
        began = time.process_time()
        run()
        spans.append(time.process_time() - began)
    return 1e6 * min(spans) / count


def from_wxyz(quaternions: np.ndarray) -> Rotation:
    return Rotation.from_quat(np.roll(quaternions, -1, axis=1))


def escaped(case: Case, found: Estimates) -> np.ndarray:
    """Where the truth is beyond the attitude's bound, or outside the attitude's part of the ellipsoid."""
    rows = 2 * case.known + 1
    turns = (Rotation.from_quat(found.center_attitude[rows]).inv() * case.truth).as_rotvec()
    depths = np.sum(turns * np.linalg.solve(found.shape[rows, :3, :3], turns[..., None])[..., 0], axis=1)
    return (depths > 1.0) | (
        case.errors(Rotation.from_quat(found.attitude[1::2])) > found.attitude_bound[rows]
    )


def compare(case: Case, parameters: Parameters) -> list[str]:
    count, (gyro, gravity, mag) = len(case.times), case.samples
    inputs = np.repeat(case.times, 3), np.tile(SENSORS, count), case.samples.swapaxes(0, 1).reshape(-1, 3)
    found = Estimator(parameters).process(*inputs)
    by_vqf = from_wxyz(VQF(case.period).updateBatch(gyro, gravity, mag)["quat9D"])
    by_madgwick = NWU_TO_ENU * from_wxyz(Madgwick(gyro, gravity, mag, Dt=case.period, gain=0.12).Q)
    few = case.samples[:, :TIMED_BY_AHRS]
    ours = timed(lambda: Estimator(parameters).process(*inputs), count)
    vqf = timed(lambda: VQF(case.period).updateBatch(gyro, gravity, mag), count)
    ekf = timed(lambda: EKF(*few, Dt=case.period, frame="ENU"), few.shape[1])
    return [
        *map(case.rms, (Rotation.from_quat(found.attitude[1::2]), by_vqf, by_madgwick)),
        f"{np.degrees(np.median(found.attitude_bound[found.time >= case.times[0] + SETTLING])):.0f}°",
        f"{np.mean(escaped(case, found)):.1%}",
        *(f"{span:.1f} µs" for span in (ours, vqf, ekf)),
        f"1/{ekf / ours:.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    arguments = parser.parse_args()
    overrides = {name: yaml.safe_load(value) for name, _, value in (s.partition("=") for s in arguments.set)}
    folders = sorted(log.parent for log in arguments.folder.glob("*/log.csv"))
    if not folders:
        parser.error(f"{arguments.folder} holds no folder with a log.csv")
    print(
        "| Case | RMS error | vqf | Madgwick | Median bound | Escaped | A sample | vqf | ahrs EKF | Share |"
    )
    print("|---" * 10 + "|")
    for folder in folders:
        parameters = load_parameters(CONFIG, *folder.glob("site.yaml"), overrides=overrides)
        print("|", " | ".join([folder.name, *compare(read(folder), parameters)]), "|")


if __name__ == "__main__":
    main()
