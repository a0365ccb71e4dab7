"""The true motion of a satellite, with its disturbances and its controllers in the loop."""

import math
from typing import Any

import numpy as np

from ...environment.earth import EARTH_GRAVITY
from ...geometry.linear import matrix
from ...geometry.vectors import vector
from .. import draws
from ..draws import Array
from ..dynamics import DIPOLE, MOMENTUM, WHEEL_TORQUE, Body
from ..motion import Controls, TrueMotion, true_body
from ..rules import models_torques
from ..scenarios import Scenario
from ..sensors import whole_nanoseconds
from .actuators import Wheels, b_dot
from .surroundings import SPACING, Surroundings


class Flight(TrueMotion):
    """A satellite's attitude and rate at any time from 0 to the scenario's duration.

    Attributes:
        surroundings: the true ones.
        field_error: the size of IGRF's error in them.
        dipole: the constant part of the residual dipole.
        wheels: the times of the wheels' commands, and their momentum then.
        commands: the times of the magnetorquers' commands, and the dipoles commanded.
    """

    def __init__(
        self, random: np.random.Generator, scenario: Scenario, inertia: Array, state: Any, controls: Controls
    ) -> None:
        settings, parameters, duration = scenario.settings, scenario.parameters, scenario.duration
        share = settings["simulation.model_error"]
        dipole_error = share * parameters["body.dipole_bound"] * draws.direction(random)
        self.dipole = parameters["body.dipole"] + dipole_error
        self._rod = settings["simulation.magnetorquers.dipole"]
        rod_error = share * (parameters["dipole.scale_bound"] or 0.0)
        self._rod_gains = np.eye(3) + rod_error * draws.attitude(random).as_matrix()

        greatest_dipole = math.hypot(*self.dipole) + math.sqrt(3.0) * self._rod * (1.0 + rod_error)
        self.field_error, torque = _field_error_and_torque(scenario, greatest_dipole)
        around = Surroundings(random, parameters, scenario.start, duration, share, self.field_error)
        sunlit_torque, self.surroundings = settings["simulation.sunlit_dipole"] * torque, around
        sunlit_dipole = sunlit_torque / around.greatest_field * draws.direction(random)

        slewing = settings["simulation.wheels.rate"]
        wheel_times = _every(settings["simulation.wheels.period"], duration, slewing)
        rod_times = _every(settings["simulation.magnetorquers.period"], duration, self._rod)
        times = np.r_[np.arange(0.0, duration, SPACING / 4.0), wheel_times, rod_times]
        spline = around.spline.x, np.ascontiguousarray(around.spline.c)
        super().__init__(_satellite(random, scenario, inertia, torque), spline, duration, times, controls)
        self._held[:, DIPOLE] = self.dipole + np.outer(around.sunlit(self._times), sunlit_dipole)
        self._wheels, self._fields = Wheels(random, scenario, inertia), around.field(self._times)
        self._wheels_due, self._rods_due = np.isin(self._times, wheel_times), np.isin(self._times, rod_times)
        self._wheel_torque, self._commands = np.zeros(3), [np.zeros(3)]
        self._follow(*state)
        self.wheels = wheel_times, self._starts[self._wheels_due, MOMENTUM]
        self.commands = rod_times, np.array(self._commands)[1:]

    def _steer(self, span: int, state: Array) -> None:
        if self._wheels_due[span]:
            self._wheel_torque = self._wheels.torque(self._times[span], state)
        if self._rods_due[span]:
            self._commands.append(b_dot(state, self._fields[span], self._rod))
        self._held[span, WHEEL_TORQUE] = self._wheel_torque
        self._held[span, DIPOLE] += self._rod_gains @ self._commands[-1]


def _every(period: float, duration: float, in_use: float) -> Array:
    return whole_nanoseconds(np.arange(0.0, duration, period)) if in_use else np.empty(0)


def _field_error_and_torque(scenario: Scenario, greatest_dipole: float) -> tuple[float, float]:
    """IGRF's error acts on the dipoles, and may take half of the unmodelled torque. Return what is left."""
    field_error, torque = scenario.field_error, scenario.unmodelled_torque
    if not greatest_dipole or scenario.parameters["model"] == "gyro":
        return field_error, torque
    field_error = min(field_error, 0.5 * torque / greatest_dipole)
    return field_error, torque - greatest_dipole * field_error


def _satellite(random: np.random.Generator, scenario: Scenario, inertia: Array, torque: float) -> Body:
    """Share the unmodelled torque out: what drag and the sunlit dipole leave of it turns in the body."""
    settings, parameters = scenario.settings, scenario.parameters
    moments, axes = np.linalg.eigh(inertia)
    # A box's edges are as the roots of its mass's second moments, and its faces as their inverses.
    faces = 1.0 / np.sqrt(np.maximum(moments.sum() / 2.0 - moments, 1e-3 * moments[0]))
    drag, sunlit = settings["simulation.drag"], settings["simulation.sunlit_dipole"]
    has_gravity = parameters["potential.type"] == "gravity_gradient" or not models_torques(parameters)
    return true_body(random, scenario, inertia, (1.0 - drag - sunlit) * torque)._replace(
        gravity=3.0 * EARTH_GRAVITY * has_gravity,
        drag_arm=vector(drag * torque * draws.direction(random)),
        areas=matrix(axes * faces / faces.max() @ axes.T),
    )
