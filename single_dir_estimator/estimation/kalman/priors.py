"""From a data sheet's bounds to the filter's states, their variances and how they change.

A bound says how large an error may be, and not how large it is or how fast it changes. The shares below are
the filter's assumptions about that. docs/estimate.md lists them.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...compiling.arrays import Floats, Record, new
from ...environment.earth import EARTH_GRAVITY
from ...model.terms import sensor_bound
from ...parameters import Parameters, checked
from .model import ABSENT, BODY, MOTION, PROCESS, SENSOR, SYMMETRIC, Model

# σ on each axis, as a share of the bound.
CONSTANT = 0.5  # of a vector that is somewhere in a ball
_SYMMETRIC = np.repeat([0.45, 0.35], 3)  # of a symmetric matrix whose spectral norm is bounded
_MATRIX = 0.35  # of any other
_TORQUE = 0.4
_MOUNT = 0.4
_WANDERING = 0.25  # of a reference's error, a stray field, or a gyro's or the wheels' error
_WHITE = 0.05
# Where no noise is declared, the bound holds it too. More of it is then white, and the last two count less.
_WHITE_ALONE, _SYSTEMATIC_ALONE = 0.4, 0.4
_TORQUER_JITTER = 0.1  # of the magnetorquers' error, beside their constant scale

# In orbit, the unmodelled torque's σ is parted so.
_SUNLIT, _MAGNETIC, _DRAG, _OTHER = 0.8, 0.3, 0.7, 0.2

# How long each kind of error keeps its value, in s.
_JITTER_TIME, _WHEEL_TIME, _ACCELERATION_TIME = 1.0, 10.0, 20.0
_GYRO_TIME, _REFERENCE_TIME, _STRAY_TIME = 500.0, 300.0, 4000.0
_GYRO_DRIFT_TIME, _FIELD_DRIFT_TIME = 500.0, 200.0
_TORQUE_TIME, _DIPOLE_TIME, _DRAG_TIME, _SUNLIT_TIME = 300.0, 2000.0, 3000.0, 20000.0

_TYPICAL_FIELD = 3e-5  # T
_FIELD_GRADIENT = 1.5e-11  # T/m, in low orbit
_IGRF_ERROR = 3e-7  # T. What a field's bound has beyond this is the satellite's own.
_LEAST_ANGLE = 1e-8  # rad


class _States:
    """The states so far."""

    def __init__(self) -> None:
        self.variances = [0.0] * MOTION
        self.processes = [(0.0, 0.0, 0.0)] * MOTION

    def add(self, sigmas: ArrayLike, lifetime: float = math.inf, walk: float = 0.0) -> int:
        """Add a block, unless nothing of it is open. Return its place."""
        variances = np.square(np.broadcast_to(sigmas, np.shape(sigmas) or 3)).tolist()
        if not (walk or any(variances)):
            return ABSENT
        place = len(self.variances)
        self.variances += variances
        self.processes += [(1.0 / lifetime, variance, walk) for variance in variances]
        return place


def make_model(parameters: Parameters, callback: float, time_origin: int) -> tuple[Model, Floats]:
    """Return the model, and the variance of each state at the start; zero for the attitude and the rate."""
    states = _States()
    bodies = new(BODY)
    body = bodies[0]
    if parameters["model"] == "gyro":
        _describe_gyro(body, states, parameters)
    else:
        _describe_body(body, states, parameters)
        _describe_potential(body, parameters, time_origin)
        body.callback = callback
    body.time_origin, body.coupled = time_origin, len(states.variances)
    sensors = np.zeros(len(parameters["sensors"]), SENSOR)
    for sensor, name in zip(sensors, parameters["sensors"], strict=True):
        _describe_sensor(sensor, states, parameters, name)
    mounts = [place for place in sensors["mount"].tolist() if place != ABSENT]
    body.frame = min(mounts, key=states.variances.__getitem__, default=ABSENT)
    return Model(bodies, sensors, np.array(states.processes, PROCESS)), np.array(states.variances)


def _drift_walk(drift_bound: float, time: float) -> float:
    """The variance a second of a random walk that goes as far in this time as a steady drift."""
    return (CONSTANT * drift_bound) ** 2 * time


def _shares(noise: float) -> tuple[float, float]:
    """How much of a bound is taken to be white, and the factor on the shares that are not."""
    return (_WHITE, 1.0) if noise else (_WHITE_ALONE, _SYSTEMATIC_ALONE)


def _describe_gyro(body: Record, states: _States, parameters: Parameters) -> None:
    bound, noise = parameters["gyro.bound"], parameters["gyro.noise"]
    white, systematic = _shares(noise)
    body.has_gyro = True
    body.gyro_variance = noise**2 + (white * bound) ** 2
    body.acceleration = CONSTANT * parameters["gyro.acceleration_bound"]
    states.processes[3:] = [
        (0.0, 0.0, _drift_walk(parameters["gyro.bias_drift_bound"], _GYRO_DRIFT_TIME))
    ] * 3
    body.disturbance = states.add(systematic * _WANDERING * bound, _GYRO_TIME)
    body.gyro_scale = states.add(np.full(9, _MATRIX * parameters["gyro.scale_bound"]))


def _describe_body(body: Record, states: _States, parameters: Parameters) -> None:
    body.inertia, body.dipole = parameters.inertia, parameters["body.dipole"]
    moments, axes = np.linalg.eigh(body.inertia)
    body.principal_axes = axes.T
    body.compliance = np.sum(np.linalg.inv(body.inertia) ** 2, axis=1)

    torque = _TORQUE * parameters["body.torque_bound"]
    steered = parameters["body.acceleration_bound"] is not None
    if parameters["orbit.tle"] and not steered:
        body.dipole_change = states.add(_MAGNETIC * torque / _TYPICAL_FIELD, _DIPOLE_TIME)
        body.sunlit_dipole = states.add(_SUNLIT * torque / _TYPICAL_FIELD, _SUNLIT_TIME)
        body.drag = states.add(_DRAG * torque, _DRAG_TIME)
        torque *= _OTHER
    body.disturbance = states.add(torque, _ACCELERATION_TIME if steered else _TORQUE_TIME)
    body.torque_noise = torque**2 * _JITTER_TIME
    sizes = np.array([math.sqrt(moments[i] * moments[j]) for i, j in SYMMETRIC])
    relative, absolute = parameters["body.inertia_scale_bound"], parameters["body.inertia_tolerance"]
    body.inertia_error = states.add(_SYMMETRIC * np.hypot(relative * sizes, absolute * moments[2]))
    body.dipole_error = states.add(CONSTANT * parameters["body.dipole_bound"])
    if scale := parameters["dipole.scale_bound"]:
        body.torquer_scale = states.add(np.full(9, _MATRIX * scale))
        body.torquer_noise = (_TORQUER_JITTER * scale) ** 2 * _JITTER_TIME
    if parameters["wheels.bound"] is not None:
        body.wheel_torque_variance = (CONSTANT * parameters["wheels.torque_bound"]) ** 2
        body.wheel_torque = states.add(math.sqrt(body.wheel_torque_variance))
        body.wheel_noise = (
            (_WANDERING * parameters["wheels.bound"]) ** 2 * body.compliance.max() * _WHEEL_TIME
        )


def _describe_potential(body: Record, parameters: Parameters, time_origin: int) -> None:
    if parameters["potential.type"] == "pendulum":
        body.moment = np.multiply(parameters["potential.mass"], parameters["potential.center_of_mass"])
        body.gravity = parameters["potential.gravity"]
    elif parameters["potential.type"] == "gravity_gradient" and parameters["orbit.tle"]:
        body.gravity_parameter = EARTH_GRAVITY
    elif parameters["potential.type"] == "gravity_gradient":
        body.orbit_rate = np.multiply(
            parameters["potential.orbit_rate"], parameters["potential.orbit_normal"]
        )
        body.radial = parameters["potential.orbit_radial"]
        body.epoch = checked.since(parameters["potential.epoch"], time_origin)


def _describe_sensor(sensor: Record, states: _States, parameters: Parameters, name: str) -> None:
    own = {key.rpartition(".")[2]: parameters[key] for key in parameters if key.startswith(f"sensor.{name}.")}
    bound, noise = min(sensor_bound(parameters, name), 1.0), own["noise"]
    field_bound, field_noise = own["field_bound"], own["field_noise"]
    white, systematic = _shares(noise or field_noise)
    open_terms = ("bias_bound", "bias_drift_bound", "scale_bound", "field_bound", "field_noise")
    sensor.reads_field = any(own[key] for key in open_terms)
    misplaced = _FIELD_GRADIENT * parameters["orbit.position_bound"] * (own["reference_model"] == "igrf")

    sensor.mount = states.add(systematic * _MOUNT * bound)
    sensor.angle_variance, sensor.bound_share = noise**2 + _LEAST_ANGLE**2, white
    if sensor.reads_field:
        wander = (
            min(field_bound, _IGRF_ERROR) + misplaced if own["reference_model"] == "igrf" else field_bound
        )
        sensor.reference_error = states.add(systematic * _WANDERING * wander, _REFERENCE_TIME)
        sensor.stray_field = states.add(systematic * _WANDERING * field_bound, _STRAY_TIME)
        sensor.bias = states.add(
            CONSTANT * own["bias_bound"], walk=_drift_walk(own["bias_drift_bound"], _FIELD_DRIFT_TIME)
        )
        sensor.scale = states.add(_SYMMETRIC * own["scale_bound"])
        sensor.field_variance = field_noise**2 + (white * (field_bound + misplaced)) ** 2
        sensor.field_variance += (_LEAST_ANGLE * _TYPICAL_FIELD) ** 2
    else:
        wander = bound + misplaced / _TYPICAL_FIELD
        sensor.reference_error = states.add(systematic * _WANDERING * wander, _REFERENCE_TIME)

    # The white noise is learned, from a fraction of what was assumed up to all that was declared.
    declared = math.hypot(noise, field_noise / _TYPICAL_FIELD) + _LEAST_ANGLE
    bounded = bound + (field_bound + misplaced) / _TYPICAL_FIELD
    assumed = declared**2 + (white * bounded) ** 2
    sensor.least_factor = (declared**2 + (0.25 * white * bounded) ** 2) / assumed
    sensor.greatest_factor = ((2.0 * declared) ** 2 + (0.7 * bounded) ** 2) / assumed
