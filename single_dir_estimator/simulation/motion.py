"""The true motion: spans over which the inputs hold, and the state at the start of each."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..geometry.linear import matrix
from ..model.motion.callback import Callback
from ..model.motion.potential import Potential
from . import draws
from .draws import Array
from .dynamics import DIPOLE, STEP_ANGLE, TORQUE, Body, advance
from .scenarios import Scenario

Controls = tuple[Array, Array]  # the times of the known torque, and its values

_MOST_SPANS = 100_000


class TrueMotion:
    """A body's attitude and rate at any time from 0 to `duration`.

    Args:
        spline: the knots and the coefficients of the surroundings, as `advance` takes them.
        times: at which spans start, besides those of the controls.
    """

    callback: Callback | None = None

    def __init__(self, body: Body, spline: Any, duration: float, times: Array, controls: Controls) -> None:
        self._body, (self._knots, self._pieces), self.duration = body, spline, duration
        self._times = np.unique(np.r_[times, controls[0]])
        self._starts, self._held = np.empty((len(self._times), 10)), np.zeros((len(self._times), 9))
        known = np.vstack([np.zeros(3), controls[1]])
        self._held[:, TORQUE] = known[np.searchsorted(controls[0], self._times, side="right")]

    def __call__(self, times: ArrayLike) -> tuple[Array, Array]:
        """Return attitudes (x y z w) and rates, one row for each time, or one of each for a lone time."""
        times = np.asarray(times, dtype=float)
        if times.size and not (times.min() >= 0.0 and times.max() <= self.duration + 1e-6):
            raise InputError(f"the truth is known from 0 to {self.duration:g} s: ask for times in that range")
        states = self.states(times)
        return draws.unit(states[..., :4]), states[..., 4:7]

    def states(self, times: Array) -> Array:
        """The same with the wheels' momentum, in one array, for times that are known to be in range."""
        spans = np.searchsorted(self._times, times.flatten(), side="right") - 1
        return self._advance(spans, times.flatten()).reshape(*times.shape, 10)

    def _follow(self, attitude: Array, rate: Array) -> None:
        """Go through all spans from this start."""
        state, ends = np.r_[attitude, rate, np.zeros(3)], np.r_[self._times[1:], self.duration]
        for span in range(len(ends)):
            self._starts[span] = state
            self._steer(span, state)
            state = self._advance(slice(span, span + 1), ends[span : span + 1])[0]
        if not np.isfinite(state).all():
            raise InputError("the true motion fails: check the body and its torques")

    def _steer(self, span: int, state: Array) -> None:
        """Let controllers add to what is held over a span."""

    def _advance(self, spans: Any, ends: Array) -> Array:
        """The states at these times, each from the start of its span."""
        begun = self._starts[spans], self._held[spans], self._times[spans]
        states = advance(self._body, self._knots, self._pieces, *begun, ends)
        if self.callback:
            self.callback.check()
        return states


class Motion(TrueMotion):
    """A body with no TLE, under its potential's torque and one that the model lacks."""

    def __init__(
        self, random: np.random.Generator, scenario: Scenario, inertia: Array, state: Any, controls: Controls
    ) -> None:
        parameters, pieces, arm = scenario.parameters, np.zeros((4, 1, 9)), np.zeros(3)
        body = true_body(random, scenario, inertia, scenario.unmodelled_torque)
        if parameters["potential.type"] == "gravity_gradient":
            body = _on_circular_orbit(body, scenario)
        elif parameters["potential.type"] == "pendulum":  # It hangs in gravity as a dipole does in a field.
            pieces[3, 0, 3:6] = parameters["potential.gravity"]
            arm = np.multiply(parameters["potential.mass"], parameters["potential.center_of_mass"])
        stiffness = float(np.linalg.norm(arm) * np.linalg.norm(pieces))
        if own := scenario.potential:  # Only its torque is used, and it need not keep its bound.
            self.callback = Callback(Potential(own.torque, lambda _: np.zeros((3, 3)), 1e300))
            body, stiffness = body._replace(potential=self.callback.address), stiffness + own.bound
        body = body._replace(pace=body.pace + math.sqrt(stiffness / body.least_moment))

        steps = scenario.duration * (math.hypot(*state[1]) + body.pace) / STEP_ANGLE
        times = np.linspace(0.0, scenario.duration, min(math.ceil(steps), _MOST_SPANS), endpoint=False)
        super().__init__(body, (np.array([0.0, np.inf]), pieces), scenario.duration, times, controls)
        self._held[:, DIPOLE] = arm
        self._follow(*state)


def true_body(random: np.random.Generator, scenario: Scenario, inertia: Array, torque: float) -> Body:
    """A body under a torque of this size, which turns about an axis at right angles to it."""
    along, rate = draws.direction(random), scenario.settings["simulation.disturbance_rate"]
    across = draws.perpendicular(random, along)
    # Without a TLE that draw is the axis, and with one the second direction. Seeds rest on both.
    second = across if scenario.parameters["orbit.tle"] else np.cross(across, along)
    turning, least = torque * np.c_[along, second, np.zeros(3)], np.linalg.eigvalsh(inertia).item(0)
    return Body(matrix(inertia), matrix(np.linalg.inv(inertia)), least, rate + 1e-3, matrix(turning), rate)


def _on_circular_orbit(body: Body, scenario: Scenario) -> Body:
    """Its radius is 1, so that μ = n²."""
    parameters = scenario.parameters
    n, radial = parameters["potential.orbit_rate"], np.array(parameters["potential.orbit_radial"])
    ahead = np.cross(parameters["potential.orbit_normal"], radial)
    phase = n * (scenario.start - parameters["potential.epoch"])
    cosine, sine = math.cos(phase), math.sin(phase)
    circle = np.column_stack([cosine * radial + sine * ahead, cosine * ahead - sine * radial, np.zeros(3)])
    return body._replace(gravity=3.0 * n * n, circle=matrix(circle), orbit_rate=n, pace=body.pace + 3.0 * n)
