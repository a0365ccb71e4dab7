"""The settings and the first state of a run."""

import math

import numpy as np

from ...compiling.arrays import Record, Records, new
from ...geometry.rotations import aligning, compose, conjugate, exp, quaternion, rotate
from ...geometry.vectors import ZERO, norm, scale, subtract, vector
from ...model.motion.strapdown import error_growth, make_gyro
from ...model.terms import mount_matrix
from ...parameters import Parameters, checked
from ...parameters.inertial import rate_bound, sensors_of_type
from ..guaranteed.flow.gyro import set_rate
from . import best, bias, blocks, bounds, fit, kalman, spread
from .state import SETTINGS, SETTLED
from .tuning import TUNING


def make_settings(parameters: Parameters, start: float, is_live: bool, direction: float) -> Records:
    (accelerometer,) = sensors_of_type(parameters, "imu_gravity")
    gyro = make_gyro(parameters, start)
    gyro["bound"] = rate_bound(parameters)
    return new(
        SETTINGS,
        gyro=gyro,
        speed_bound=parameters["imu.speed_bound"],
        mean_bound=parameters["imu.gyro_mean_bound"],
        delay=parameters["imu.gyro_delay"],
        advance=direction * parameters["imu.gyro_delay"],
        is_live=is_live,
        accelerometer=parameters["sensors"].index(accelerometer),
        has_magnetometer=len(parameters["sensors"]) - 1,
        to_world=aligning(bounds.UP, vector(parameters[f"sensor.{accelerometer}.reference"])),
        gyro_mount=mount_matrix(parameters["gyro.mount_xyzw"]),
        accelerometer_mount=mount_matrix(parameters[f"sensor.{accelerometer}.mount_xyzw"]),
    )


def begin(parameters: Parameters, settings: Record, state: Record, time: float, is_first: bool) -> None:
    """Fill a state of zeros. Until the gyro's first sample, the initial rate stands in for it."""
    rate, gyro = vector(parameters["initial.rate"]), settings.gyro
    angle, error = _initial_bounds(parameters)
    if not is_first:
        rate, angle, error = ZERO, math.pi, norm(rate) + error
    growth = error_growth(gyro, norm(rate) + error)
    error += max(gyro.bias_bound, gyro.bound)
    set_rate(state.held, rate, time, error, growth)
    guess = quaternion(parameters["initial.attitude_xyzw"])
    state.attitude[:] = compose(conjugate(quaternion(settings.to_world)), guess)
    state.field.time = state.bounds.bias_time = time
    state.stretches["time"] = -math.inf
    _begin_clipping(state.gyro_clipping, TUNING.lowest_rate_range, parameters["imu.gyro_range"] or math.inf)
    _begin_clipping(state.force_clipping, TUNING.lowest_force_range, math.inf)
    blocks.forget(state)
    bias.forget(settings, state)
    if angle <= TUNING.widest_start:
        state.phase, state.has_heading = SETTLED, True
        # The state is of the time at which the gyro's samples are true, which is earlier.
        angle += 2.0 * settings.delay * (norm(rate) + error)
        state.bounds.tilt = state.bounds.twist_radius = angle
        _start_best(settings, state, angle / 2.0, angle / 2.0)
    spread.refresh(settings, state)


def _start_best(settings: Record, state: Record, tilt: float, heading: float) -> None:
    """Start the Kalman filter from the state's attitude, with these standard deviations."""
    up = rotate(conjugate(quaternion(state.attitude)), bounds.UP)
    best.start(state.best, up, tilt, settings.speed_bound / 3.0)
    kalman.release(state.best.covariance, best.HEADING, 1, heading)


def _begin_clipping(sensor: Record, lowest_range: float, given_range: float) -> None:
    sensor.lowest_range, sensor.given_range = lowest_range, given_range
    sensor.axes["limits"] = math.inf


def _initial_bounds(parameters: Parameters) -> tuple[float, float]:
    """Of the attitude and of the rate."""
    if parameters["initial.shape"] is None:
        return parameters["initial.attitude_bound"], parameters["initial.rate_bound"]
    p = checked.matrix(parameters, "initial.shape")
    return math.sqrt(np.linalg.eigvalsh(p[:3, :3])[-1]), math.sqrt(np.linalg.eigvalsh(p[3:, 3:])[-1])


def inherit(state: Record, time: float, settings: Record, last: Record, end: float) -> None:
    """Give a first state what a run the other way knew of the sensors and the field at its end.

    With time reversed, rates, the gyro's bias and the magnetometer's lag change their signs.
    """
    drift = settings.gyro.bias_drift_bound
    state.units, state.usual_step = last.units, last.usual_step
    state.best.bias = -last.best.bias
    state.best.covariance[best.BIAS :, best.BIAS :] = last.best.covariance[best.BIAS :, best.BIAS :]
    state.bounds.bias = -last.bounds.bias
    state.bounds.bias_radius = last.bounds.bias_radius + drift * (end - last.bounds.bias_time)
    state.bounds.bias_excess = last.bounds.bias_excess + drift * (end - settings.gyro.start)
    state.gyro_clipping.axes["limits"] = last.gyro_clipping.axes["limits"][:, ::-1]
    state.force_clipping.axes["limits"] = last.force_clipping.axes["limits"]
    state.field = last.field
    state.field.time, state.field.fit.missing = time, math.inf
    state.field.fit.values[fit.LAG] *= -1.0
    if settings.has_magnetometer and last.phase == SETTLED and last.has_heading and state.phase != SETTLED:
        _inherit_attitude(state, settings, last, end)


def _inherit_attitude(state: Record, settings: Record, last: Record, end: float) -> None:
    """Begin with a heading that has been averaged, and not with that of the field in one place."""
    rate = subtract(vector(last.held.value), vector(last.best.bias))
    turn = scale(end - last.held.time + 2.0 * settings.advance, rate)
    state.attitude[:] = compose(quaternion(last.attitude), exp(turn))
    state.phase, state.has_heading = SETTLED, True
    tilt, _, heading = np.sqrt(last.best.covariance.diagonal()[best.TILT : best.BIAS])
    _start_best(settings, state, 2.0 * tilt, 2.0 * heading)
    spread.refresh(settings, state)
