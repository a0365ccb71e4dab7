"""Simulated runs through the best estimate alone, which is many times quicker than with the set."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from shipped import scenario
from tumbler import angles

from single_dir_estimator.estimation import estimator
from single_dir_estimator.estimation.kalman import new_filter as new_kalman_filter
from single_dir_estimator.estimation.records import ROW
from single_dir_estimator.model.steps import STEP
from single_dir_estimator.simulation.run import simulate


class _Listener:
    def __init__(self):
        self.events = []

    def process(self, events):
        self.events.append(events.copy())
        return np.zeros(np.sum(events["source"] >= 0), ROW)

    def copy(self):
        return self


def simulated(name, seed=None, **changes):
    """A run with some of the simulator's settings changed. Two underscores stand for a dot."""
    return simulate(
        scenario(name, {f"simulation.{k.replace('__', '.')}": v for k, v in changes.items()}), seed
    )


def events_of(run, changes=None):
    """The run's inputs, as a filter gets them."""
    listener = _Listener()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(estimator, "_filter_class", lambda _: lambda *_: listener)
        run.estimator(changes).process(*run.rows())
    return np.concatenate(listener.events)


def new_filter(run, changes=None):
    return new_kalman_filter(run.parameters.updated(changes or {}), run.potential, run.time_origin, 0.0)


def steps_of(best, events):
    """The steps that a new KalmanFilter would take for these events."""
    return best._steps_to(events, best._inputs.copy()).view(STEP)


@dataclass
class Found:
    """Angles are in degrees.

    Attributes:
        whitened: the six errors of attitude and rate, in coordinates where the covariance is the identity.
        across: the σ about the two best-known axes, and `tilt` the error about those.
    """

    time: np.ndarray
    error: np.ndarray
    sigma: np.ndarray
    whitened: np.ndarray
    across: np.ndarray
    tilt: np.ndarray

    def rms(self, since=0.0, until=np.inf):
        return np.sqrt(np.mean(self.error[(self.time >= since) & (self.time <= until)] ** 2))

    @property
    def overclaimed(self):
        return np.mean(self.error > 3.0 * self.sigma)


def against(truth, times, rows):
    attitudes, rates = truth(times)
    turns = (Rotation.from_quat(rows["attitude"].copy()).inv() * Rotation.from_quat(attitudes)).as_rotvec()
    errors, (variances, axes) = (
        np.c_[turns, rates - rows["rate"]],
        np.linalg.eigh(rows["covariance"][:, :3, :3]),
    )
    return Found(
        times,
        np.degrees(np.linalg.norm(turns, axis=1)),
        np.degrees(np.sqrt(variances.sum(axis=1))),
        np.linalg.solve(np.linalg.cholesky(rows["covariance"]), errors[..., None])[..., 0],
        np.degrees(np.sqrt(variances[:, :2].sum(axis=1))),
        np.degrees(angles(Rotation.from_rotvec(turns).apply(axes[:, :, 2].copy()), axes[:, :, 2])),
    )


def filtered(run, changes=None, events=None):
    events = events_of(run, changes) if events is None else events
    return against(run.truth, events["time"][events["source"] >= 0], new_filter(run, changes).process(events))


def smoothed(run, changes=None):
    events = events_of(run, changes)
    times = events["time"][events["source"] >= 0]
    return against(run.truth, times, new_filter(run, changes).smooth(events, times))
