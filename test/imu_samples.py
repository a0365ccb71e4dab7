"""A made-up IMU in a hand: its true motion, and what its three sensors read."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from single_dir_estimator import Estimator, load_parameters

CONFIG = Path(__file__).parents[1] / "config" / "imu.yaml"
SIX_AXES = CONFIG.with_name("imu_six_axis.yaml")
DIP = np.radians(60.0)
FIELD = 48.0 * np.array([0.0, np.cos(DIP), -np.sin(DIP)])  # µT


def ramp(times, start, length=0.5):
    """A column that rises smoothly from 0 to 1."""
    x = np.clip((times - start) / length, 0.0, 1.0)
    return (x**3 * (10.0 - 15.0 * x + 6.0 * x**2))[:, None]


@dataclass
class Recording:
    times: np.ndarray
    attitudes: Rotation
    rates: np.ndarray
    gyro: np.ndarray
    gravity: np.ndarray
    mag: np.ndarray

    def __getitem__(self, kept):
        return Recording(*(column[kept] for column in vars(self).values()))

    def in_body(self, vectors):
        return self.attitudes.inv().apply(vectors)

    def inputs(self, sensors=("gyro", "gravity", "mag")):
        vectors = np.stack([getattr(self, name) for name in sensors], axis=1).reshape(-1, 3)
        return np.repeat(self.times, len(sensors)), np.tile(sensors, len(self.times)), vectors


def record(seed=0, duration=60.0, rest=8.0, pace=1.0, speed=1.0, frequency=200.0, spin=0.0):
    """Lie still, then wave at some `pace` rad/s and at most `speed` m/s, spinning about the vertical."""
    random = np.random.default_rng(seed)
    times, start = np.arange(0.0, duration, 1.0 / frequency), Rotation.random(random_state=seed)
    waves, phases = random.uniform(0.4, 1.2, (2, 3)), random.uniform(0.0, 2.0 * np.pi, (2, 3))

    def attitude(t):
        angles = ramp(t, rest, 2.0) * (pace > 0) * np.sin(pace * waves[0] * t[:, None] + phases[0])
        return Rotation.from_rotvec(np.outer(spin * t, [0, 0, 1])) * start * Rotation.from_rotvec(angles)

    def rate(t):
        return (attitude(t - 1e-4).inv() * attitude(t + 1e-4)).as_rotvec() / 2e-4

    def velocity(t):
        return ramp(t, rest, 2.0) * speed / np.sqrt(3.0) * np.sin(4.0 * waves[1] * t[:, None] + phases[1])

    def noise(size):
        return random.uniform(-size, size, (len(times), 3))

    def offset(size):
        return size * Rotation.random(random_state=random.integers(1000)).apply([1.0, 0.0, 0.0])

    # The gyro and the accelerometer are 4 ms late, and the magnetometer 15 ms.
    late = times - 0.004
    force = (velocity(late + 1e-4) - velocity(late - 1e-4)) / 2e-4 + [0.0, 0.0, 9.81]
    return Recording(
        times,
        attitude(times),
        rate(times),
        gyro=rate(late) * (1.0 + offset(0.003)) + offset(0.02) + noise(0.004),
        gravity=attitude(late).inv().apply(force) + offset(0.03) + noise(0.1),
        mag=attitude(times - 0.015).inv().apply(FIELD) + offset(0.3) + noise(0.8),
    )


def make_estimator(overrides=None, config=CONFIG):
    return Estimator(load_parameters(config, overrides=overrides))


class Outcome:
    """The estimates after each sample's last direction, beside the truth."""

    def __init__(self, recording, estimator=None, sensors=("gyro", "gravity", "mag"), smooth=False):
        self.estimator = estimator or make_estimator()
        self.all = (self.estimator.smooth if smooth else self.estimator.process)(*recording.inputs(sensors))
        directions = len(set(sensors) - {"gyro"})
        last = slice(directions - 1, None, directions)
        self.times, self.status = recording.times, self.all.status[last]
        self.bound = np.degrees(self.all.attitude_bound[last])
        found = Rotation.from_quat(self.all.attitude[last])
        self.error = np.degrees((found.inv() * recording.attitudes).magnitude())
        ups = found.inv().apply([0.0, 0.0, 1.0]), recording.in_body([0.0, 0.0, 1.0])
        self.tilt = np.degrees(np.arccos(np.clip(np.sum(ups[0] * ups[1], axis=1), -1.0, 1.0)))
        self.sigma = np.degrees(self.all.attitude_sigma[last])
        self.tilt_bound = np.degrees(self.all.tilt_bound[last])
        x, y, _ = (found * recording.attitudes.inv()).apply([1.0, 0.0, 0.0]).T
        self.heading = np.degrees(np.unwrap(np.arctan2(y, x)))  # its error
        self.rate_error = np.linalg.norm(recording.rates - self.all.rate[last], axis=1)
        turn = (Rotation.from_quat(self.all.center_attitude[last]).inv() * recording.attitudes).as_rotvec()
        x = np.c_[turn, recording.rates - self.all.center_rate[last]]
        whitened = np.linalg.solve(np.linalg.cholesky(self.all.shape[last]), x[..., None])
        self.escaped = np.sum(whitened**2, axis=(1, 2)) > 1.0
        self.escaped |= (self.error > self.bound) | (self.rate_error > self.all.rate_bound[last])
        self.escaped |= self.tilt > self.tilt_bound

    def rms(self, start=0.0):
        return np.sqrt(np.mean(self.error[self.during(start)] ** 2))

    @property
    def causes(self):
        return " ".join(self.estimator.health.causes)

    def during(self, start, end=np.inf):
        return (self.times >= start) & (self.times < end)
