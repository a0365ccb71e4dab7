"""A filter whose output is a digest of all that it was given, and ways to feed an Estimator around it.

Any event that is lost, doubled, altered or out of place changes every later row.
"""

import copy
import dataclasses
import zlib

import numpy as np
from scipy.spatial.transform import Rotation

from single_dir_estimator.estimation import estimator as estimator_module
from single_dir_estimator.estimation.records import REJECTED, ROW, TRACKING

MOUNT = Rotation.from_rotvec([0.3, -1.0, 0.5])
NONE = [np.nan] * 3
X = [1.0, 0.0, 0.0]


class Digest:
    taken = None

    def __init__(self, parameters, potential, time_origin, start):
        self.time, self.digest = start, zlib.crc32(repr(float(start)).encode())

    def process(self, events):
        rows = np.zeros(0, ROW)
        for event in events:
            assert event["time"] >= self.time
            self.time, self.digest = event["time"], zlib.crc32(event.tobytes(), self.digest)
            if self.taken is not None:
                self.taken.append(event.copy())
            if event["source"] >= 0:
                rows = np.append(rows, self.predict(self.time))
                rows["status"][-1] = REJECTED if self.digest % 7 == 0 else TRACKING
        return rows

    def predict(self, time):
        assert time >= self.time
        row = np.zeros(1, ROW)
        row["time"], row["status"], row["rate"] = time, TRACKING, self.digest * 1e-10
        row["attitude"] = np.sin(self.digest * np.arange(1, 5))
        row["center_attitude"] = np.cos(self.digest * np.arange(1, 5))
        return row

    def copy(self):
        return copy.copy(self)


def use_digest(monkeypatch, record=True):
    """Make it the filter of every Estimator. Return the list of every event that any of them is given."""
    monkeypatch.setattr(estimator_module, "_filter_class", lambda parameters: Digest)
    monkeypatch.setattr(Digest, "taken", [] if record else None)
    return Digest.taken


def one_at_a_time(estimator, inputs):
    """Return (time, status, digest, attitude) for each direction, as `process` should."""
    rows = []
    for time, name, vector, reference in inputs:
        if name in ("gyro", "torque", "wheels", "dipole"):
            getattr(estimator, "add_rate" if name == "gyro" else f"add_{name}")(time, vector)
        elif (found := estimator.add_direction(time, name, vector, reference)) is not None:
            rows.append(summary(found))
        elif (found := estimator.estimate(time if np.isfinite(time) else None)) is not None:
            rows.append(summary(dataclasses.replace(found, status="rejected")))
    return rows


def summary(estimate):
    return estimate.time, estimate.status, estimate.rate[0], *estimate.attitude, *estimate.center_attitude


def in_chunks(estimator, inputs, size):
    chunks = (inputs[i : i + size] for i in range(0, len(inputs), size))
    return [summary(row) for chunk in chunks for row in estimator.process(*zip(*chunk, strict=True))]


def state(estimator):
    return estimator.estimate().time, estimator.estimate().rate[0]


def totals(estimator):
    return {name: dataclasses.astuple(counts)[:5] for name, counts in estimator.counts.items()}
