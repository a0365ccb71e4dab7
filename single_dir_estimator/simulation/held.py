"""The true motion of a body that a controller holds, in the orbital frame or in the world."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.transform import Rotation

from . import draws
from .draws import Array
from .motion import TrueMotion
from .problems.parts import log_uniform
from .scenarios import Scenario

if TYPE_CHECKING:
    from .flight.truth import Flight

_PERIODS, _SHORTEST_PERIOD = (0.02, 0.3), 30.0  # of the wander: as shares of the run, and in s
_STEP = 0.01  # s, over which the rate is taken


class Held(TrueMotion):
    """It starts at a given attitude, and wanders about that in three waves."""

    def __init__(
        self, random: np.random.Generator, scenario: Scenario, attitude: Array, flight: "Flight | None"
    ) -> None:
        parameters, self.duration = scenario.parameters, scenario.duration
        self._around = flight.surroundings if flight and parameters["body.held_in"] == "orbit" else None
        size = scenario.settings["simulation.model_error"] * parameters["body.held_bound"]
        self._waves = size / np.sqrt(3.0) * draws.attitude(random).as_matrix()
        periods = [self.duration * log_uniform(random, *_PERIODS) for _ in range(3)]
        self._paces = 2.0 * np.pi / np.maximum(periods, _SHORTEST_PERIOD)
        self._center = self._frame(np.zeros(1)).inv() * Rotation.from_quat(attitude)

    def states(self, times: Array) -> Array:
        before, now, after = (self._attitude(times.ravel() + side) for side in (-_STEP, 0.0, _STEP))
        rates = (before.inv() * after).as_rotvec() / (2.0 * _STEP)
        return np.c_[now.as_quat(), rates, 0.0 * rates].reshape(*times.shape, 10)

    def _attitude(self, times: Array) -> Rotation:
        wander = Rotation.from_rotvec(np.sin(np.outer(times, self._paces)) @ self._waves)
        return self._frame(times) * self._center * wander

    def _frame(self, times: Array) -> Rotation:
        if self._around is None:
            return Rotation.identity(len(times))
        up = draws.unit(self._around.position(times))
        normal = draws.unit(np.cross(up, self._around.spline(times, 1)[:, :3]))
        return Rotation.from_matrix(np.stack([up, np.cross(normal, up), normal], axis=2))
