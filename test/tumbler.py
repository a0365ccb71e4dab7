"""A body with a known motion, and its sensors' samples as the EVENTs that a filter takes."""

import numpy as np
from scipy.spatial.transform import Rotation

from single_dir_estimator.estimation.records import ROW
from single_dir_estimator.model.events import EVENT, GYRO

SUN = np.array([0.6, 0.0, 0.8])


def units(random, count):
    vectors = random.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def angles(a, b):
    return np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), np.sum(a * b, axis=-1))


def moved(random, directions, angle):
    """Unit vectors at exactly this angle from the given ones."""
    axes = np.cross(directions, units(random, len(directions)))
    axes *= np.reshape(angle, (-1, 1)) / np.linalg.norm(axes, axis=1, keepdims=True)
    return Rotation.from_rotvec(axes).apply(directions)


class Tumbler:
    """A symmetric body, which spins about its own z while that precesses about the world's."""

    def __init__(self, precession=0.02, spin=0.007):
        self._precession, self._spin = precession, spin
        self._tipped = Rotation.from_rotvec([0.9, 0.3, 0.0])

    def attitude(self, times):
        about_z = [
            Rotation.from_rotvec(np.outer(times, [0, 0, rate])) for rate in (self._precession, self._spin)
        ]
        return about_z[0] * self._tipped * about_z[1]

    def rate(self, times):
        return self.attitude(times).inv().apply([0.0, 0.0, self._precession]) + np.array(
            [0.0, 0.0, self._spin]
        )

    def directions(self, random, source, times, references, bound):
        """Each is off by nearly its whole bound."""
        references = np.broadcast_to(references, (len(times), 3)).copy()
        seen = moved(random, self.attitude(times).inv().apply(references), 0.999 * bound)
        return events(source, times, seen, references, bound)

    def gyro(self, times, errors):
        found = np.zeros(len(times), EVENT)
        found["time"], found["source"], found["vector"] = times, GYRO, self.rate(times) + errors
        return found

    def ratios(self, rows):
        """For each row, the greatest of its errors over their bounds. The ellipsoid counts as one."""
        truth, rate = self.attitude(rows["time"]), self.rate(rows["time"])
        attitude, center = Rotation.from_quat(rows["attitude"]), Rotation.from_quat(rows["center_attitude"])
        offsets = np.c_[(center.inv() * truth).as_rotvec(), rate - rows["center_rate"]]
        axes = rows["axis"].copy()
        return np.max(
            [
                (attitude.inv() * truth).magnitude() / rows["attitude_bound"],
                angles(attitude.inv().apply(axes), truth.inv().apply(axes)) / rows["tilt_bound"],
                np.linalg.norm(rate - rows["rate"], axis=1) / rows["rate_bound"],
                np.sum(offsets * np.linalg.solve(rows["shape"], offsets[..., None])[..., 0], axis=1),
            ],
            axis=0,
        )


def field(times):
    """A dipole's field along a polar orbit, in T."""
    angle = 2.2e-3 * np.asarray(times) + 0.4
    return 1.1e-5 * np.c_[1.0 - 3.0 * np.cos(angle), 0.4 + 0.0 * angle, 3.0 * np.sin(angle)]


def events(source, times, vectors, references, bound):
    found = np.zeros(len(times), EVENT)
    found["time"], found["source"], found["bound"] = times, source, bound
    for name, size, values in (("vector", "length", vectors), ("reference", "strength", references)):
        found[size] = np.linalg.norm(values, axis=1)
        found[name] = values / found[size][:, None]
    return found


def merged(*parts):
    found = np.concatenate(parts)
    return found[np.lexsort((found["source"], found["time"]))]


def unknown_rows(times, first_rate_bound):
    """What an ellipsoid gives that has lost the attitude, and after its first row the rate too."""
    rows = np.zeros(len(times), ROW)
    rows["time"], rows["attitude"], rows["center_attitude"] = times, [0, 0, 0, 1], [0, 0, 0, 1]
    rows["axis"], rows["attitude_bound"], rows["tilt_bound"] = [0, 0, 1], np.pi, np.pi
    rows["rate_bound"], rows["shape"] = 100.0, np.diag([20.0] * 3 + [2e4] * 3)
    rows["rate_bound"][0] = first_rate_bound
    return rows
