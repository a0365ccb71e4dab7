"""A learning multiplicative extended Kalman filter in plain NumPy, to compare with.

Its states are the attitude's error ζ, with R = R̂ exp(ζ), then the rate or a gyro's bias, then those of the
inertia, the dipole, the magnetorquers' or a gyro's scale, and a magnetometer's bias and scale that the
parameters leave open. It rejects no outliers.

It is written to be quick: the surroundings are looked up beforehand, only the six rows that move are
propagated, and its loop avoids `np.cross` and SciPy. It draws straight lines between a gyro's or the wheels'
samples, and so looks one sample ahead.
"""

import math
from typing import NamedTuple

import numpy as np
from cases import reads_field
from loads import SYMMETRIC, given_moment, loads, subdivided
from scipy.spatial.transform import Rotation

from single_dir_estimator import Estimates
from single_dir_estimator.parameters.checks import as_matrix

I3, I6 = np.eye(3), np.eye(6)
RATE = slice(3, 6)  # or the gyro's bias

# Variance along each axis, over the bound squared: a uniform disc with a fifth of its points on the edge.
BOUND_VARIANCE = 0.3
CONSTANT_SHARE = 0.5  # a constant's σ on each axis, over its bound
STEP_TURN = 0.2  # rad, the most in one Runge-Kutta step
LONGEST_STEP = 10.0  # s


class Start(NamedTuple):
    time: float
    attitude: np.ndarray  # a matrix
    rate: np.ndarray
    covariance: np.ndarray  # of both


def hat(vector):
    x, y, z = vector.tolist()
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def exp(turn):
    angle, skew = max(math.sqrt(turn @ turn), 1e-30), hat(turn)
    return I3 + math.sin(angle) / angle * skew + 2.0 * (math.sin(angle / 2.0) / angle) ** 2 * skew @ skew


def symmetric(entries):
    return (entries @ SYMMETRIC.reshape(6, 9)).reshape(3, 3)


class States:
    """The variance of each state at the start, and what it gains in a second."""

    def __init__(self):
        self.variances, self.walks = [0.0] * 6, [0.0] * 6

    def add(self, bounds, walk=0.0):
        """Add constants with these bounds, and return their slice; or None if they are all known."""
        if not (np.any(bounds) or walk):
            return None
        self.variances += np.square(CONSTANT_SHARE * np.array(bounds)).tolist()
        self.walks += [walk] * len(bounds)
        return slice(len(self.walks) - len(bounds), len(self.walks))


def density(bound, correlation_time):
    """Return that of the white noise which stands for a bounded error that keeps its value so long."""
    return bound**2 / 3.0 * correlation_time


class RigidBody:
    """Euler's equations, JΩ̇ = (JΩ + h) × Ω − ḣ + the torque that `loads` describes."""

    def __init__(self, parameters, states, correlation_time):
        self.inertia, self.moment = parameters.inertia, given_moment(parameters)
        moments = self.inertia.diagonal()
        sizes = parameters["body.inertia_scale_bound"] * np.sqrt(np.outer(moments, moments))
        sizes += parameters["body.inertia_tolerance"] * np.linalg.norm(self.inertia, 2)
        self.inertia_error = states.add(sizes[np.triu_indices(3)])
        self.dipole_error = states.add([parameters["body.dipole_bound"]] * 3)
        self.command_scale = states.add([parameters["dipole.scale_bound"] or 0.0] * 9)
        self.size = len(states.walks)

        compliance = np.linalg.inv(self.inertia @ self.inertia)
        self.noise = np.zeros((6, 6))
        self.noise[:3, :3] = density(parameters["wheels.bound"] or 0.0, 1.0) * compliance
        self.noise[RATE, RATE] = density(parameters["body.torque_bound"], correlation_time) * compliance

    def intervals(self, times, known):
        """Return for each interval: o, f and h at its start, their slopes, the torque less ḣ, the command."""
        around = np.stack([known.outward, known.field, known.wheels], axis=1)
        slopes = np.diff(around, axis=0) / np.diff(times)[:, None, None]
        torques = known.torque[:-1] - slopes[:, 2]
        return zip(around[:-1], slopes, torques, known.command[:-1], strict=True)

    def steps(self, attitude, mean, span, interval):
        """Yield each step's attitude, the first six rows of its transition matrix, and its process noise."""
        around, slopes, torque, command = interval
        inertia = self.inertia + symmetric(mean[self.inertia_error]) if self.inertia_error else self.inertia
        moment = self.moment + command + (mean[self.dipole_error] if self.dipole_error else 0.0)
        if self.command_scale:
            moment += mean[self.command_scale].reshape(3, 3) @ command
        body = inertia, np.linalg.inv(inertia), hat(moment), torque
        state = np.concatenate([attitude, mean[None, RATE]])
        count = math.ceil(span * math.sqrt(state[3] @ state[3]) / STEP_TURN + 1e-9)
        h = span / count
        for _ in range(count):
            halfway, end = around + h / 2.0 * slopes, around + h * slopes
            k1 = self.derivative(body, around, state)
            k2 = self.derivative(body, halfway, state + h / 2.0 * k1)
            middle = state + h / 2.0 * k2
            k3 = self.derivative(body, halfway, middle)
            k4 = self.derivative(body, end, state + h * k3)
            state, around = state + h / 6.0 * (k1 + 2.0 * (k2 + k3) + k4), end
            state[:3] = (1.5 * I3 - 0.5 * state[:3] @ state[:3].T) @ state[:3]
            mean[RATE] = state[3]
            change = h * self.jacobian(body, halfway, middle, k3[3], command)
            square = change[:, :6]
            transition = (I6 + square @ (I6 / 2.0 + square / 6.0)) @ change
            transition[:, :6] += I6
            yield state[:3], transition, h * self.noise

    @staticmethod
    def derivative(body, around, state):
        """The state is 4×3: the attitude's rows, then the rate."""
        inertia, inverse, moment_skew, torque = body
        skew, (outward, field) = hat(state[3]), around[:2] @ state[:3]
        outer = hat(outward) @ (inertia @ outward) + moment_skew @ field + torque
        change = state @ skew
        change[3] = inverse @ ((inertia @ state[3] + around[2]) @ skew + outer)
        return change

    def jacobian(self, body, around, state, acceleration, command):
        inertia, inverse, moment_skew, _ = body
        rate, (outward, field) = state[3], around[:2] @ state[:3]
        skew, outward_skew, field_skew = hat(rate), hat(outward), hat(field)
        jacobian = np.empty((6, self.size))
        jacobian[:3, :3], jacobian[:3, RATE], jacobian[:3, 6:] = -skew, I3, 0.0
        tidal = (outward_skew @ inertia - hat(inertia @ outward)) @ outward_skew
        jacobian[RATE, :3] = tidal + moment_skew @ field_skew
        jacobian[RATE, RATE] = hat(inertia @ rate + around[2]) - skew @ inertia
        if self.inertia_error:
            by_entry = SYMMETRIC @ rate @ skew - SYMMETRIC @ outward @ outward_skew - SYMMETRIC @ acceleration
            jacobian[RATE, self.inertia_error] = by_entry.T
        if self.dipole_error:
            jacobian[RATE, self.dipole_error] = -field_skew
        if self.command_scale:
            jacobian[RATE, self.command_scale] = (field_skew[:, :, None] * -command).reshape(3, 9)
        jacobian[RATE] = inverse @ jacobian[RATE]
        return jacobian


class Gyro:
    """Ω = (I + S) ω − b, for a sample ω."""

    def __init__(self, parameters, states, correlation_time):
        states.variances[RATE] = [(CONSTANT_SHARE * parameters["gyro.bias_bound"]) ** 2] * 3
        states.walks[RATE] = [density(parameters["gyro.bias_drift_bound"], correlation_time)] * 3
        self.scale = states.add([parameters["gyro.scale_bound"]] * 9)
        self.size, self.rate = len(states.walks), np.zeros(3)
        self.sample_variance = parameters["gyro.noise"] ** 2 + BOUND_VARIANCE * parameters["gyro.bound"] ** 2
        self.noise = np.diag([1.0, 1.0, 1.0, 0.0, 0.0, 0.0]) * self.sample_variance

    def intervals(self, _, known):
        return (known.gyro[:-1] + known.gyro[1:]) / 2.0

    def steps(self, attitude, mean, span, sample):
        self.rate = sample - mean[RATE] + (mean[self.scale].reshape(3, 3) @ sample if self.scale else 0.0)
        turn, transition = exp(span * self.rate), np.zeros((6, self.size))
        carried = span / 2.0 * (I3 + turn.T)
        transition[:3, :3], transition[:3, RATE], transition[RATE, RATE] = turn.T, -carried, I3
        if self.scale:
            transition[:3, self.scale] = (carried[:, :, None] * sample).reshape(3, 9)
        yield attitude @ turn, transition, span**2 * self.noise


class Sensor:
    """It reads (I + D) Rᵀ reference + b, in units of the reference's length."""

    def __init__(self, given, states, correlation_time):
        self.reads_field, self.angle_variance = reads_field(given), given["noise"] ** 2
        self.field_variance = given["field_noise"] ** 2 + BOUND_VARIANCE * given["field_bound"] ** 2
        self.bias = states.add(
            [given["bias_bound"]] * 3, density(given["bias_drift_bound"], correlation_time)
        )
        self.scale = states.add([given["scale_bound"]] * 6)

    def innovation(self, attitude, mean, direction):
        """Return it, its sensitivity to the states, and the noise's variance on each axis."""
        measured, reference, bound, length, strength = direction
        predicted, sensitivity = reference @ attitude, np.zeros((3, len(mean)))
        variance = self.angle_variance + BOUND_VARIANCE * bound**2
        sensitivity[:, :3] = hat(predicted)
        if self.reads_field:
            measured, variance = length / strength * measured, variance + self.field_variance / strength**2
        if self.scale:
            gain = I3 + symmetric(mean[self.scale])
            sensitivity[:, :3], sensitivity[:, self.scale] = (
                gain @ sensitivity[:, :3],
                (SYMMETRIC @ predicted).T,
            )
            predicted = gain @ predicted
        if self.bias:
            sensitivity[:, self.bias] = I3 / strength
            predicted = predicted + mean[self.bias] / strength
        return measured - predicted, sensitivity, variance


class Filter:
    """One run over a case's directions.

    Args:
        correlation_time: for how long the unmodelled torque, or a bias's drift, is taken to keep its value.
        least_size: up to so many states, idle ones are added. They cost a covariance's arithmetic only.
    """

    def __init__(self, case, start, correlation_time, least_size=0):
        parameters, states = case.parameters, States()
        self.has_gyro = parameters["model"] == "gyro"
        self.motion = (Gyro if self.has_gyro else RigidBody)(parameters, states, correlation_time)
        self.sensors = [
            Sensor(case.sensor(index), states, correlation_time)
            for index in range(len(parameters["sensors"]))
        ]
        states.add([1.0] * (least_size - len(states.walks)))
        self.attitude, self.mean = start.attitude, np.zeros(len(states.walks))
        self.covariance, self.walks = np.diag(states.variances), np.array(states.walks)
        if self.has_gyro:
            self.covariance[:3, :3] = start.covariance[:3, :3]
        else:
            self.mean[RATE], self.covariance[:6, :6] = start.rate, start.covariance
        # Once diverged, the rate would grow without end, and the number of steps with it.
        self.fastest = math.inf
        if case.truth and not self.has_gyro:
            self.fastest = 5.0 * np.linalg.norm(case.truth(case.directions["time"])[1], axis=1).max()

        self.directions = case.directions[case.directions["time"] >= start.time]
        times = case.events["time"]
        self.times = subdivided(np.unique(np.r_[start.time, times[times >= start.time]]), LONGEST_STEP)
        self.known = loads(case, self.times)

    def run(self):
        """Return the attitude, the rate and their covariance just after each direction."""
        intervals = zip(
            np.diff(self.times).tolist(), self.motion.intervals(self.times, self.known), strict=True
        )
        due = np.diff(np.searchsorted(self.times, self.directions["time"]), prepend=0).tolist()
        fields = (self.directions[name] for name in ("vector", "reference", "bound", "length", "strength"))
        results = []
        for count, source, *direction in zip(due, self.directions["source"].tolist(), *fields, strict=True):
            for _ in range(count):
                self.propagate(*next(intervals))
            self.update(*self.sensors[source].innovation(self.attitude, self.mean, direction))
            rate = self.motion.rate if self.has_gyro else self.mean[RATE].copy()
            results.append((self.attitude, rate, self.covariance[:6, :6].copy()))
        return results

    def propagate(self, span, interval):
        covariance, moving = self.covariance, self.motion.size
        for attitude, transition, noise in self.motion.steps(self.attitude, self.mean, span, interval):
            self.attitude = attitude
            covariance[:6] = transition @ covariance[:moving]
            covariance[:, :6] = covariance[:, :moving] @ transition.T
            covariance[:6, :6] += noise
        covariance.ravel()[:: len(covariance) + 1] += span * self.walks

    def update(self, innovation, sensitivity, variance):
        crossed = sensitivity @ self.covariance
        gain = crossed.T @ np.linalg.inv(crossed @ sensitivity.T + variance * I3)
        correction, covariance = gain @ innovation, self.covariance - gain @ crossed
        # The covariance is turned into the corrected body frame, or a lone direction would seem to show roll.
        turn = exp(correction[:3])
        covariance[:3] = turn.T @ covariance[:3]
        covariance[:, :3] = covariance[:, :3] @ turn
        self.attitude, self.covariance = self.attitude @ turn, (covariance + covariance.T) / 2.0
        self.mean[3:] += correction[3:]
        if (speed := math.hypot(*self.mean[RATE].tolist())) > self.fastest:
            self.mean[RATE] *= self.fastest / speed

    def estimates(self):
        """Run, and return Estimates whose bounds and ellipsoid are 3σ."""
        attitudes, rates, covariances = map(np.array, zip(*self.run(), strict=True))
        if self.has_gyro:  # The rate's error is minus the bias's, and the sample's.
            covariances[:, :3, RATE] *= -1.0
            covariances[:, RATE, :3] *= -1.0
            covariances[:, RATE, RATE] += self.motion.sample_variance * I3
        attitudes, shapes = Rotation.from_matrix(attitudes).as_quat(), 9.0 * covariances
        return Estimates(
            time=self.directions["time"],
            status=np.full(len(rates), "tracking"),
            attitude=attitudes,
            rate=rates,
            attitude_bound=np.minimum(np.sqrt(np.linalg.eigvalsh(shapes[:, :3, :3])[:, -1]), math.pi),
            rate_bound=np.sqrt(np.linalg.eigvalsh(shapes[:, RATE, RATE])[:, -1]),
            center_attitude=attitudes,
            center_rate=rates,
            shape=shapes,
            attitude_sigma=np.sqrt(np.einsum("nii->n", covariances[:, :3, :3])),
            covariance=covariances,
        )


def _initial_shape(parameters):
    if parameters["initial.shape"]:
        return as_matrix(parameters["initial.shape"])
    bounds = [min(parameters["initial.attitude_bound"], math.pi), parameters["initial.rate_bound"]]
    return np.diag(np.repeat(bounds, 3) ** 2)


def same_start(case):
    """Start from the case's initial set, with the covariance of a uniform spread over it.

    With no first guess of the attitude, take the least turn that fits the first direction.
    """
    parameters = case.parameters
    attitude = Rotation.from_quat(parameters["initial.attitude_xyzw"]).as_matrix()
    if not parameters["initial.shape"] and parameters["initial.attitude_bound"] >= math.pi:
        body, world = case.directions[0]["vector"], case.directions[0]["reference"]
        axis = np.cross(body, world)
        attitude = exp(axis / np.linalg.norm(axis) * math.acos(body @ world))
    covariance = _initial_shape(parameters) / (8.0 if parameters["initial.shape"] else 5.0)
    return Start(case.start, attitude, np.array(parameters["initial.rate"], float), covariance)


def known_start(case, time, quaternion, rate):
    """Start from a known state, with a σ of 1° and a tenth of the initial rate's."""
    variances = np.r_[[math.radians(1.0) ** 2] * 3, same_start(case).covariance.diagonal()[RATE] / 100.0]
    return Start(time, Rotation.from_quat(quaternion).as_matrix(), rate, np.diag(variances))


def true_start(case):
    """Start at the true attitude and rate, which no user can. The constants are still to be learned."""
    times = case.directions["time"][:1]
    attitudes, rates = case.truth(times)
    return known_start(case, times[0], attitudes[0], rates[0])
