"""Gives a new filter, which knows nothing yet, what an old one had learned of the constants.

Each proven ball holds the truth at the old filter's last time. It holds later too, once it is wider by its
declared drift. The declared bounds go on widening from the old filter's start, as in one long run.
"""

import math
from typing import Any

import numpy as np

from ...compiling.arrays import Floats
from ...model.constants import SHARE, TYPICAL_FIELD
from ...model.state import MOTION, RATE
from ..inertial import InertialFilter
from ..inertial.best import BIAS
from ..kalman.fit import TOLERATED
from ..kalman.mixture import TEMPER
from ..kalman.starts import Start, mixed
from ..kalman.wheels import WithWheels
from ..spacecraft import SpacecraftFilter
from .arrays import kalman_of

_WIDEST_DOUBT = 0.3  # rad. An attitude that may have strayed farther is searched for anew.


def carry_constants(old: Any, new: Any, pause: float, keeps_best_motion: bool) -> None:
    """The old filter stays as it is. The paper's learns nothing."""
    if isinstance(new, SpacecraftFilter):
        new._start = old._start
        _carry_set(old._set, new._set, pause)
        if not (keeps_best_motion and _carry_best_motion(old, new, pause)):
            _carry_best(kalman_of(old), kalman_of(new), pause)
    elif isinstance(new, InertialFilter):
        _carry_imu(old, new, pause)


def _carry_set(old: Any, new: Any, pause: float) -> None:
    new._sensors = old._sensors and old._sensors.copy()
    track, old_track = new._core._tracker.track, old._core._tracker.track
    new._core._tracker._tracks["balls"] = old._core._tracker._tracks["balls"]
    model, gyro, old_gyro = new._core._model.gyro, new._floor._state[0].gyro, old._floor._state[0].gyro
    model.start = gyro.model.start = old._core._model.gyro.start
    if not new._core._model.has_gyro:
        return
    drift, known = float(model.bias_drift_bound), track.envelope
    gyro.bias = old_gyro.bias
    gyro.bias_bound = old_gyro.bias_bound + drift * (new._floor.time - old_gyro.time)
    known.radius = known.energy = known.level = known.momentum = math.inf
    new._core._tracker.narrow(old_track.envelope.rate, old_track.envelope.radius + drift * pause)
    # A first guess has made its cell and the rate before the first sample from the declared bias alone.
    excess = drift * (new._floor.time - model.start)
    new._core._inputs[0].rate.error += excess
    if excess and track.has_cell:
        shape = track.cell.ellipsoid.matrix
        shape *= (1.0 + excess / model.bias_bound) ** 2 if model.bias_bound else 1.0
        track.has_cell = bool(model.bias_bound) and excess <= model.bias_bound


def _carry_best(old: Any, new: Any, pause: float) -> None:
    """The rivals' constants as one Gaussian, aged by the pause. Those that misfit the data are not kept."""
    rivals, processes = old._bank.rivals, new.layout.model.processes[MOTION:]
    new.layout.model.body["start"] = old.layout.model.body["start"]
    if rivals.fits["excess"][rivals.evidence.argmax(), 0] > TOLERATED or not np.isfinite(
        rivals.evidence.max()
    ):
        return
    alive, states = np.isfinite(rivals.evidence), slice(MOTION, MOTION + len(processes))
    weights = np.exp(TEMPER * (rivals.evidence[alive] - rivals.evidence.max()))
    together = mixed(rivals.mean[alive], rivals.covariance[alive], weights)
    middle, spread = together.mean[states], together.covariance[states, states]
    kept = np.exp(-processes["fading"] * pause)
    renewed = processes["variance"] * (1.0 - kept**2) + processes["walk"] * pause
    mean, covariance = new.leader.mean.copy(), new.leader.covariance.copy()
    mean[states], covariance[states, states] = kept * middle, np.outer(kept, kept) * spread + np.diag(renewed)
    new._bank._begin([Start(mean, covariance)])


def _carry_best_motion(old: SpacecraftFilter, new: SpacecraftFilter, pause: float) -> bool:
    """Go on with the old rivals, less sure by what actuators may have done unseen. False if that is much."""
    best, parameters = kalman_of(old).copy(), new._parameters
    held, response = best._inputs[0].held, SHARE / np.linalg.eigvalsh(parameters.inertia)[0]
    speed = response * pause * (math.hypot(*held.torque) + TYPICAL_FIELD * math.hypot(*held.dipole))
    angle = 0.5 * speed * pause + response * (parameters["wheels.torque_bound"] or 0.0) * pause**2 / 8.0
    if angle > _WIDEST_DOUBT:
        return False
    doubts: Floats = np.repeat([angle, speed], RATE) ** 2
    best._bank.rivals.covariance[:, :MOTION, :MOTION] += np.diag(doubts)
    new._best = WithWheels(best) if isinstance(new._best, WithWheels) else best
    return True


def _carry_imu(old: InertialFilter, new: InertialFilter, pause: float) -> None:
    last, state, gyro = old._state[0], new._state[0], old._settings[0].gyro
    state.units, state.field, state.best.bias = last.units, last.field, last.best.bias
    state.field.time = new._time
    drifted = (SHARE * gyro.bias_drift_bound * pause) ** 2 * np.eye(3)
    state.best.covariance[BIAS:, BIAS:] = last.best.covariance[BIAS:, BIAS:] + drifted
    state.bounds.bias = last.bounds.bias
    state.bounds.bias_radius = last.bounds.bias_radius + gyro.bias_drift_bound * (
        new._time - last.bounds.bias_time
    )
    state.bounds.bias_excess = last.bounds.bias_excess + gyro.bias_drift_bound * (new._time - gyro.start)
