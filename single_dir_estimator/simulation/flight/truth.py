"""The true motion of a satellite, with its disturbances and its controllers in the loop."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import draws
from ..draws import Array
from ..motion import Floats, TrueMotion
from ..rules import models_torques
from ..scenarios import Scenario
from ..sensors import whole_nanoseconds
from .actuators import Wheels, b_dot
from .dynamics import DIPOLE, MOMENTUM, TORQUE, WHEEL_TORQUE, Satellite, advance
from .surroundings import SPACING, Surroundings

_EARTH_GRAVITY = 3.986004418e14  # m³/s²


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
        self,
        random: np.random.Generator,
        scenario: Scenario,
        inertia: Array,
        state: tuple[Array, Array],
        controls: Sequence[tuple[float, Floats]],
    ) -> None:
        settings, parameters, self.duration = scenario.settings, scenario.parameters, scenario.duration
        share = settings["simulation.model_error"]
        dipole_error = share * parameters["body.dipole_bound"] * draws.direction(random)
        self.dipole = parameters["body.dipole"] + dipole_error
        self._rod = settings["simulation.magnetorquers.dipole"]
        rod_error = share * (parameters["dipole.scale_bound"] or 0.0)
        self._rod_gains = np.eye(3) + rod_error * draws.attitude(random).as_matrix()

        greatest_dipole = math.hypot(*self.dipole) + math.sqrt(3.0) * self._rod * (1.0 + rod_error)
        self.field_error, torque = _field_error_and_torque(scenario, greatest_dipole)
        self.surroundings = Surroundings(
            random, parameters, scenario.start, self.duration, share, self.field_error
        )
        sunlit_torque = settings["simulation.sunlit_dipole"] * torque
        self._sunlit_dipole = sunlit_torque / self.surroundings.greatest_field * draws.direction(random)
        self._satellite = _satellite(random, scenario, inertia, torque)
        self._spline = (self.surroundings.spline.x, np.ascontiguousarray(self.surroundings.spline.c))

        wheel_times = self._every(settings["simulation.wheels.period"], settings["simulation.wheels.rate"])
        rod_times = self._every(settings["simulation.magnetorquers.period"], self._rod)
        regular, control_times = np.arange(0.0, self.duration, SPACING / 4.0), [time for time, _ in controls]
        self._times = np.unique(np.r_[regular, wheel_times, rod_times, control_times])
        self._starts, self._held = np.empty((len(self._times), 10)), np.zeros((len(self._times), 9))
        known = np.array([(0.0, 0.0, 0.0), *(torque for _, torque in controls)])
        self._held[:, TORQUE] = known[np.searchsorted(control_times, self._times, side="right")]
        wheels = Wheels(random, scenario, inertia)
        commands = self._fly(np.r_[state[0], state[1], np.zeros(3)], wheels, wheel_times, rod_times)
        self.wheels = (wheel_times, self._starts[np.isin(self._times, wheel_times), MOMENTUM])
        self.commands = (rod_times, commands)

    def _every(self, period: float, in_use: float) -> Array:
        return whole_nanoseconds(np.arange(0.0, self.duration, period)) if in_use else np.empty(0)

    def _fly(self, state: Array, wheels: Wheels, wheel_times: Array, rod_times: Array) -> Array:
        """Keep the state and what is held at the start of each span. Return the magnetorquers' commands."""
        times, ends = self._times, np.r_[self._times[1:], self.duration]
        self._held[:, DIPOLE] = self.dipole + np.outer(self.surroundings.sunlit(times), self._sunlit_dipole)
        wheels_due, rods_due = np.isin(times, wheel_times), np.isin(times, rod_times)
        fields = self.surroundings.field(times)
        wheel_torque, rods, commands = np.zeros(3), np.zeros(3), []
        for span, held in enumerate(self._held):
            self._starts[span] = state
            if wheels_due[span]:
                wheel_torque = wheels.torque(times[span], state)
            if rods_due[span]:
                commands.append(b_dot(state, fields[span], self._rod))
                rods = self._rod_gains @ commands[-1]
            held[WHEEL_TORQUE] = wheel_torque
            held[DIPOLE] += rods
            state = self._advance(slice(span, span + 1), ends[span : span + 1])[0]
        return np.reshape(commands, (-1, 3))

    def _advance(self, spans: Any, ends: Array) -> Array:
        """The states at these times, each from the start of its span."""
        return advance(
            self._satellite, *self._spline, self._starts[spans], self._held[spans], self._times[spans], ends
        )

    def states(self, times: Array) -> Array:
        spans = np.searchsorted(self._times, times.flatten(), side="right") - 1
        return self._advance(spans, times.flatten()).reshape(*times.shape, -1)


def _field_error_and_torque(scenario: Scenario, greatest_dipole: float) -> tuple[float, float]:
    """IGRF's error acts on the dipoles, and may take half of the unmodelled torque. Return what is left."""
    field_error, torque = scenario.field_error, scenario.unmodelled_torque
    if not greatest_dipole or scenario.parameters["model"] == "gyro":
        return field_error, torque
    field_error = min(field_error, 0.5 * torque / greatest_dipole)
    return field_error, torque - greatest_dipole * field_error


def _satellite(random: np.random.Generator, scenario: Scenario, inertia: Array, torque: float) -> Satellite:
    """Share the unmodelled torque out: what drag and the sunlit dipole leave of it turns in the body."""
    settings, parameters = scenario.settings, scenario.parameters
    moments, axes = np.linalg.eigh(inertia)
    # A box's edges are as the roots of its mass's second moments, and its faces as their inverses.
    faces = 1.0 / np.sqrt(np.maximum(moments.sum() / 2.0 - moments, 1e-3 * moments[0]))
    drag = settings["simulation.drag"]
    along = draws.direction(random)
    turning = np.column_stack([along, draws.perpendicular(random, along), np.zeros(3)])
    has_gravity = parameters["potential.type"] == "gravity_gradient" or not models_torques(parameters)
    return Satellite(
        inertia=_tuples(inertia),
        inverse=_tuples(np.linalg.inv(inertia)),
        least_moment=float(moments[0]),
        gravity=3.0 * _EARTH_GRAVITY * has_gravity,
        drag_arm=tuple((drag * torque * draws.direction(random)).tolist()),
        areas=_tuples(axes * faces / faces.max() @ axes.T),
        turning=_tuples((1.0 - drag - settings["simulation.sunlit_dipole"]) * torque * turning),
        turning_rate=settings["simulation.disturbance_rate"],
    )


def _tuples(matrix: Any) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.tolist()))
