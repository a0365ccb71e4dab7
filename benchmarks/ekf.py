"""A multiplicative extended Kalman filter in plain NumPy, to compare with.

Its error is the estimator's: x = (ζ, δΩ), with R = R̂ exp(ζ). It avoids `np.cross` and SciPy in its loop,
which would make it several times slower than it need be.
"""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from single_dir_estimator import Estimates
from single_dir_estimator.parameters.checks import as_matrix

I3, I6 = np.eye(3), np.eye(6)

# Variance along each axis, over the bound squared: a uniform disc with a fifth of its points on the edge.
NOISE_VARIANCE = 0.3


def hat(vector):
    x, y, z = vector.tolist()
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def exp(turn):
    angle, skew = max(math.sqrt(turn @ turn), 1e-30), hat(turn)
    return I3 + math.sin(angle) / angle * skew + 2.0 * (math.sin(angle / 2.0) / angle) ** 2 * skew @ skew


class Dynamics:
    """Euler's equations with the case's potential, by Runge-Kutta steps of at most `turn` radians."""

    def __init__(self, parameters, turn):
        self.parameters, self.turn, self.kind = parameters, turn, parameters["potential.type"]
        self.inertia = parameters.inertia
        self.inverse = np.linalg.inv(self.inertia)
        if self.kind == "gravity_gradient":
            self.orbit_rate, self.epoch = parameters["potential.orbit_rate"], parameters["potential.epoch"]
            radial = parameters["potential.orbit_radial"]
            self.plane = np.array([radial, np.cross(parameters["potential.orbit_normal"], radial)])
        if self.kind == "pendulum":
            self.arm = parameters["potential.mass"] * hat(np.array(parameters["potential.center_of_mass"]))
            self.gravity = np.array(parameters["potential.gravity"])

    def outward(self, time, attitude):
        angle = self.orbit_rate * (time - self.epoch)
        return np.array([math.cos(angle), math.sin(angle)]) @ self.plane @ attitude

    def derivative(self, time, state):
        """The state is 4×3: the attitude's rows, then the rate."""
        attitude, rate = state[:3], state[3]
        skew = hat(rate)
        torque = self.inertia @ rate @ skew
        if self.kind == "gravity_gradient":
            outward = self.outward(time, attitude)
            torque += 3.0 * self.orbit_rate**2 * (hat(outward) @ (self.inertia @ outward))
        elif self.kind == "pendulum":
            torque += self.arm @ (self.gravity @ attitude)
        change = state @ skew
        change[3] = self.inverse @ torque
        return change

    def jacobian(self, time, state):
        attitude, rate = state[:3], state[3]
        jacobian, skew = np.zeros((6, 6)), hat(rate)
        jacobian[:3, :3], jacobian[:3, 3:] = -skew, I3
        jacobian[3:, 3:] = self.inverse @ (hat(self.inertia @ rate) - skew @ self.inertia)
        if self.kind == "gravity_gradient":
            outward = self.outward(time, attitude)
            skew = hat(outward)
            stiffness = 3.0 * self.orbit_rate**2 * (skew @ self.inertia - hat(self.inertia @ outward)) @ skew
            jacobian[3:, :3] = self.inverse @ stiffness
        elif self.kind == "pendulum":
            jacobian[3:, :3] = self.inverse @ self.arm @ hat(self.gravity @ attitude)
        return jacobian

    def steps(self, start, end, state):
        """Yield each step's length, the state after it, and the error's transition matrix over it."""
        count = math.ceil((end - start) * (math.sqrt(state[3] @ state[3]) + 1e-9) / self.turn)
        for index in range(count):
            h = (end - start) / count
            time = start + index * h
            k1 = self.derivative(time, state)
            k2 = self.derivative(time + h / 2.0, state + h / 2.0 * k1)
            middle = state + h / 2.0 * k2
            k3 = self.derivative(time + h / 2.0, middle)
            k4 = self.derivative(time + h, state + h * k3)
            state = state + h / 6.0 * (k1 + 2.0 * (k2 + k3) + k4)
            state[:3] = (1.5 * I3 - 0.5 * state[:3] @ state[:3].T) @ state[:3]
            f = h * self.jacobian(time + h / 2.0, middle)
            yield h, state, I6 + f @ (I6 + f @ (I6 / 2.0 + f / 6.0))


def same_start(case):
    """Start from the case's initial set, with the covariance of a uniform spread over it.

    With no first guess of the attitude, take the least turn that fits the first direction.
    """
    parameters = case.parameters
    attitude = Rotation.from_quat(parameters["initial.attitude_xyzw"]).as_matrix()
    if parameters["initial.shape"]:
        covariance = as_matrix(parameters["initial.shape"]) / 8.0
    else:
        bounds = [min(parameters["initial.attitude_bound"], math.pi), parameters["initial.rate_bound"]]
        covariance = np.diag(np.repeat(bounds, 3) ** 2) / 5.0
        if bounds[0] == math.pi:
            body, world, _ = case.directions()
            axis = np.cross(body[0], world[0])
            attitude = exp(axis / np.linalg.norm(axis) * math.acos(body[0] @ world[0]))
    time = case.times[0] if parameters["initial.time"] is None else parameters["initial.time"]
    return time, np.vstack([attitude, parameters["initial.rate"]]), covariance


def true_start(case, row=0):
    """Start at the truth, which no user can, with a σ of 1° and a tenth of the initial rate's."""
    attitude, rate = case.truth(case.times[row])
    covariance = np.diag(np.r_[[math.radians(1.0) ** 2] * 3, same_start(case)[2].diagonal()[3:] / 100.0])
    return case.times[row], np.vstack([Rotation.from_quat(attitude).as_matrix(), rate]), covariance


def run(case, start, correlation_time, rows=slice(None)):
    """Filter the directions. Return Estimates whose bounds and ellipsoid are 3σ.

    The unmodelled torque counts as white noise of density bound² / 3 × `correlation_time` on each axis.
    """
    dynamics, (now, state, covariance) = Dynamics(case.parameters, turn=0.1), start
    process_noise = np.zeros((6, 6))
    density = case.parameters["body.torque_bound"] ** 2 / 3.0 * correlation_time
    process_noise[3:, 3:] = density * dynamics.inverse @ dynamics.inverse
    # Once diverged, the rate would grow without end, and the number of steps with it.
    fastest = 5.0 * np.linalg.norm(case.states[:, 5:], axis=1).max()
    states, covariances = [], []
    for time, body, world, bound in zip(
        *(each[rows] for each in (case.times, *case.directions())), strict=True
    ):
        for h, stepped, transition in dynamics.steps(now, time, state):
            state, covariance = stepped, transition @ covariance @ transition.T + h * process_noise
        now, predicted, variance = time, world @ state[:3], NOISE_VARIANCE * bound**2
        sensitivity = np.zeros((3, 6))
        sensitivity[:, :3] = hat(predicted)
        crossed = sensitivity @ covariance
        gain = np.linalg.solve(crossed @ sensitivity.T + variance * I3, crossed).T
        correction, kept = gain @ (body - predicted), I6 - gain @ sensitivity
        # The covariance is turned into the corrected body frame, or a lone direction would seem to show roll.
        turn, reset = exp(correction[:3]), I6.copy()
        reset[:3, :3] = turn.T
        covariance = reset @ (kept @ covariance @ kept.T + variance * gain @ gain.T) @ reset.T
        rate = state[3] + correction[3:]
        state = np.vstack([state[:3] @ turn, rate / max(1.0, math.sqrt(rate @ rate) / fastest)])
        states.append(state)
        covariances.append(covariance)
    return _estimates(case.times[rows], np.array(states), 9.0 * np.array(covariances))


def _estimates(times, states, shapes):
    attitudes, rates = Rotation.from_matrix(states[:, :3]).as_quat(), states[:, 3]
    return Estimates(
        time=times,
        status=np.full(len(times), "tracking"),
        attitude=attitudes,
        rate=rates,
        attitude_bound=np.minimum(np.sqrt(np.linalg.eigvalsh(shapes[:, :3, :3])[:, -1]), math.pi),
        rate_bound=np.sqrt(np.linalg.eigvalsh(shapes[:, 3:, 3:])[:, -1]),
        center_attitude=attitudes,
        center_rate=rates,
        shape=shapes,
    )
