"""How a simulated motion changes, to first order, with its start, its constants and its disturbances.

The state's offset from the truth is x = (ζ, δv), with R = R_true exp(ζ) and v = J_true⁻¹ (JΩ + h). With a
gyro, the body is a unit sphere whose unmodelled torque is the angular acceleration.

Each disturbance is (1 − λ) w + u times its bound, where w is the true one and ‖u‖ ≤ λ ≤ 1. That is within the
bound whatever w is, and λ = 0 is the truth. Neither w nor its parts need be known: their effect is the
difference between the truth and the model without them.
"""

from typing import NamedTuple

import numpy as np
from loads import SYMMETRIC, given_moment, held, loads, subdivided
from scipy import sparse
from scipy.spatial.transform import Rotation

from single_dir_estimator.model.events import GYRO

STEP_TURN, LONGEST_STEP = 0.05, 5.0  # rad and s, in one Runge-Kutta step
NUDGE = 1e-6  # of the finite differences, as a share of each quantity's size


class Nudge(NamedTuple):
    """A change from the true motion. The disturbances are in units of their bounds."""

    turn: np.ndarray = np.zeros(3)
    spin: np.ndarray = np.zeros(3)
    torque: np.ndarray = np.zeros(3)
    wheels: np.ndarray = np.zeros(3)
    command: np.ndarray = np.zeros(3)
    inertia: np.ndarray = np.zeros(6)
    dipole: np.ndarray = np.zeros(3)


class Linearised:
    """The steps x' = Φ x + d λ + Γ u + C c of a whole run, where c is the offset of the open constants.

    Attributes:
        times, attitudes, rates: the truth at the steps' ends, among which are the times of all inputs.
        inertia, moment: the true ones.
        disturbances, constants: the names of the fields of a Nudge that make up u and c.
        steps: (Φ, d, Γ, C) side by side, for each step.
    """

    def __init__(self, case):
        parameters, times = case.parameters, np.unique(np.r_[case.start, case.events["time"]])
        speeds = np.linalg.norm(case.truth(times)[1], axis=1)
        speeds = np.maximum(np.maximum(speeds[:-1], speeds[1:]), 0.3 * speeds.max())
        self.times = subdivided(times, STEP_TURN / np.maximum(speeds, STEP_TURN / LONGEST_STEP))
        quaternions, self.rates = case.truth(self.times)
        self.attitudes = Rotation.from_quat(quaternions).as_matrix()
        self._known = loads(case, self.times)
        self._halfway = loads(case, (self.times[:-1] + self.times[1:]) / 2.0)

        if parameters["model"] == "gyro":
            self.inertia, self.moment = np.eye(3), np.zeros(3)
            squares = np.sum(held(case, GYRO, self.times[:-1]) ** 2, axis=1, keepdims=True)
            torque = parameters["gyro.acceleration_bound"] + parameters["gyro.coupling_bound"] * squares
            self._bounds, sizes = {"torque": torque, "wheels": 0.0, "command": 0.0}, {}
        else:
            self.inertia = case.run.constants["body.inertia"]
            self.moment = case.run.constants.get("body.dipole", given_moment(parameters))
            commands = np.linalg.norm(self._halfway.command, axis=1, keepdims=True)
            self._bounds = {
                "torque": parameters["body.torque_bound"],
                "wheels": parameters["wheels.bound"] or 0.0,
                "command": (parameters["dipole.scale_bound"] or 0.0) * commands,
            }
            is_open = parameters["body.inertia_scale_bound"] or parameters["body.inertia_tolerance"]
            sizes = {
                "inertia": self.inertia.trace() * bool(is_open),
                "dipole": parameters["body.dipole_bound"],
            }
        self.disturbances = [name for name, bound in self._bounds.items() if np.any(bound)]
        self.constants = [name for name, size in sizes.items() if size]

        wheels = case.truth.states(self.times)[:, 7:] if parameters["wheels.bound"] is not None else 0.0
        self._spins = self.rates + np.linalg.solve(self.inertia, (wheels + np.zeros_like(self.rates)).T).T
        # A whole disturbance moves the state very little in one step, so it is nudged by more.
        sizes |= {"turn": 1.0, "spin": speeds.max() + 1e-3} | dict.fromkeys(self._bounds, 1e3)
        defect = self.offsets(Nudge())
        columns = [
            (self.offsets(Nudge(**{name: NUDGE * sizes[name] * axis})) - defect) / (NUDGE * sizes[name])
            for name in ("turn", "spin", *self.disturbances, *self.constants)
            for axis in np.eye(len(Nudge._field_defaults[name]))
        ]
        self.steps = np.stack([*columns[:6], defect, *columns[6:]], axis=2)

    def offsets(self, nudge):
        """Return x at each step's end, if the model without the true disturbances starts it so nudged."""
        known, halfway, h = self._known, self._halfway, np.diff(self.times)[:, None, None]
        inertia = self.inertia + np.tensordot(nudge.inertia, SYMMETRIC, 1)
        moment = self.moment + nudge.dipole + halfway.command + self._bounds["command"] * nudge.command
        torque = halfway.torque + self._bounds["torque"] * nudge.torque
        inverse, wheel_error = np.linalg.inv(inertia), self._bounds["wheels"] * nudge.wheels

        def derivative(state, loaded, rows):
            """The state is the attitude's rows, then the momentum L: L̇ = L × Ω + o × Jo + m × f + torque."""
            outward, field = (np.einsum("ni,nij->nj", each[rows], state[:, :3]) for each in loaded[:2])
            change = np.cross(state, ((state[:, 3] - loaded.wheels[rows] - wheel_error) @ inverse)[:, None])
            change[:, 3] += np.cross(outward, outward @ inertia) + np.cross(moment, field) + torque
            return change

        momenta = (self._spins[:-1] + nudge.spin) @ self.inertia
        turned = self.attitudes[:-1] @ Rotation.from_rotvec(nudge.turn).as_matrix()
        state = np.concatenate([turned, momenta[:, None]], axis=1)
        k1 = derivative(state, known, slice(-1))
        k2 = derivative(state + h / 2.0 * k1, halfway, slice(None))
        k3 = derivative(state + h / 2.0 * k2, halfway, slice(None))
        k4 = derivative(state + h * k3, known, slice(1, None))
        state = state + h / 6.0 * (k1 + 2.0 * (k2 + k3) + k4)
        turns = self.attitudes[1:].transpose(0, 2, 1) @ state[:, :3]
        sines = (turns - turns.transpose(0, 2, 1))[:, [2, 0, 1], [1, 2, 0]] / 2.0
        return np.c_[sines, state[:, 3] @ np.linalg.inv(self.inertia) - self._spins[1:]]

    def condensed(self, count, block_turn, block_time):
        """Hold λ and u over blocks of the first `count` steps, and eliminate the states within each.

        The unknowns are each block's first x, its λ and its u, then c. Return the matrices that take them to
        the x at all count + 1 times, and to each block's last x less the next one's first.
        """
        steps, own = self.steps[:count], 7 + 3 * len(self.disturbances)
        speeds = np.linalg.norm(self.rates[:count], axis=1)
        progress = np.cumsum(np.diff(self.times[: count + 1]) * (speeds / block_turn + 1.0 / block_time))
        begins = np.diff(np.r_[0.0, progress[:-1]] // 1.0, prepend=-1.0) > 0.0
        first, width = np.eye(6, steps.shape[2]), steps.shape[2]
        carried = [first]
        for step, is_first in zip(steps, begins, strict=True):
            carried.append(step[:, :6] @ (first if is_first else carried[-1]))
            carried[-1][:, 6:] += step[:, 6:]

        blocks = np.r_[0, np.cumsum(begins) - 1]
        shared = own * (blocks[-1] + 1) + np.arange(width - own)
        columns = np.c_[own * blocks[:, None] + np.arange(own), np.tile(shared, (count + 1, 1))]
        entries = np.ravel(carried), np.repeat(columns, 6, axis=0).ravel(), width * np.arange(6 * count + 7)
        offsets = sparse.csr_matrix(entries, shape=(6 * count + 6, own * (blocks[-1] + 1) + width - own))
        ends = (6 * np.flatnonzero(begins)[1:, None] + np.arange(6)).ravel()
        firsts = (own * np.arange(1, blocks[-1] + 1)[:, None] + np.arange(6)).ravel()
        return offsets, offsets[ends] - sparse.identity(offsets.shape[1], format="csr")[firsts]
