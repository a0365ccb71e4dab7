"""The satellite's own controllers. They know the true state, and hold each command until the next."""

import math

import numpy as np

from ...geometry.rotations import conjugate, quaternion, rotate
from ...geometry.vectors import cross, vector
from .. import draws
from ..draws import Array
from ..dynamics import ATTITUDE, MOMENTUM, RATE
from ..scenarios import Scenario

_RATE_GAIN = 0.2  # 1/s
_RATE_GAIN_PER_PERIOD = 0.4  # A higher one would overshoot between commands.
_SATURATING_RATE = 0.05  # rad/s: turning this fast across the field asks for the magnetorquers' whole dipole


class Wheels:
    """Slews to a new attitude now and then, and holds it."""

    def __init__(self, random: np.random.Generator, scenario: Scenario, inertia: Array) -> None:
        self._random, self._inertia, settings = random, inertia, scenario.settings
        self._slew_period, self._slew_rate = (settings[f"simulation.wheels.{k}"] for k in ("hold", "rate"))
        self._gain = min(_RATE_GAIN, _RATE_GAIN_PER_PERIOD / settings["simulation.wheels.period"])
        limit = scenario.parameters["wheels.torque_bound"]
        self._greatest_torque = math.inf if limit is None else settings["simulation.model_error"] * limit
        self._next_slew, self._target = 0.0, np.zeros(4)

    def torque(self, time: float, state: Array) -> Array:
        """The change ḣ of their momentum that brings the rate to one which turns towards the target."""
        if time >= self._next_slew:
            self._next_slew, self._target = time + self._slew_period, draws.attitude(self._random).as_quat()
        axis, w, goal, rate = state[:3], state[3], self._target[:3], state[RATE]
        # The vector part of q* ⊗ target, on the short way round, is half the turn that is left.
        left = w * goal - self._target[3] * axis - cross(vector(axis), vector(goal))
        gain = math.copysign(0.5 * self._gain, state[ATTITUDE] @ self._target)
        wanted = _limited(gain * left, self._slew_rate)
        gyroscopic = cross((self._inertia @ rate + state[MOMENTUM]).tolist(), rate.tolist())
        return _limited(self._gain * self._inertia @ (rate - wanted) + gyroscopic, self._greatest_torque)


def b_dot(state: Array, field: Array, greatest: float) -> Array:
    """The dipole against the field's change in the body, Ḃ = B × Ω, with each rod at most `greatest`."""
    seen = rotate(conjugate(quaternion(state[ATTITUDE])), vector(field))
    change = np.array(cross(seen, state[RATE].tolist())) / math.hypot(*seen)
    return greatest * np.clip(-change / _SATURATING_RATE, -1.0, 1.0)


def _limited(vector: Array, greatest: float) -> Array:
    length = math.hypot(*vector)
    return vector if length <= greatest else greatest / length * vector
