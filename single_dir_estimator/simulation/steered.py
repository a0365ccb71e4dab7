"""A satellite that obeys commands from outside, and so is flown and measured one step at a time."""

import math
from bisect import bisect_right
from collections import defaultdict

import numpy as np
from scipy.spatial.transform import Rotation

from ..errors import InputError
from ..parameters.photodiode import photodiodes
from ..parameters.rules import actuators
from ..parameters.star_tracker import is_star_tracker
from ..parameters.units import UNITS
from . import world
from .draws import Array
from .dynamics import ATTITUDE, DIPOLE, MOMENTUM, RATE, WHEEL_TORQUE, advance
from .flight.truth import Flight
from .readings import Readings, Rows
from .scenarios import Scenario


class _Unflown(Flight):
    """A flight's world and true body, with no motion yet."""

    def _follow(self, attitude: Array, rate: Array) -> None:
        self._starts[:] = np.r_[attitude, rate, np.zeros(3)]

    def after(self, state: Array, start: float, end: float, wheel_torque: Array, command: Array) -> Array:
        held = self._held[[self._times.searchsorted(start, side="right") - 1]]
        held[0, WHEEL_TORQUE] = wheel_torque
        held[0, DIPOLE] += self._rod_gains @ command
        span = np.array([start]), np.array([end])
        return advance(self._body, self._knots, self._pieces, state[None], held, *span)[0]


class _Sights(Readings):
    """Keeps what each sensor sees, and a magnetometer's own errors. Neither depends on the attitude."""

    def __init__(self, scenario: Scenario, flight: Flight) -> None:
        super().__init__(scenario, flight, flight)
        self._flown, self._seen, self._offsets = flight, dict[str, Array](), dict[str, Array]()

    def samples(self, name: str, times: Array, seen: Array) -> Array:
        self._seen[name] = seen
        if name in self._magnetometers:
            sunlit = self._flown.surroundings.sunlit(times) if self._sensors[name].is_systematic else None
            self._offsets[name] = self._magnetometers[name].read(
                times, 0.0 * seen, self._flown.field_error, sunlit
            )
        return np.zeros_like(seen)

    def sample(self, name: str, place: int, time: float, attitude: Array) -> Array:
        sample = self._sensors[name].measure(np.array([time]), attitude[None], self._seen[name][[place]])[0]
        if name in self._magnetometers:
            sample = sample + self._magnetometers[name].scale @ sample + self._offsets[name][place]
        return sample / UNITS.get(self._parameters[f"sensor.{name}.unit"], 1.0)


class Steered:
    """Has the rows of a `Run`, which `fly_to` fills in. A command takes effect at its actuator's next row.

    Attributes:
        wheel_torque: the change of the wheels' momentum that is asked for, in N m.
        dipole: the magnetorquers' that is asked for, in A m².
        period: the shortest time between an actuator's rows.
    """

    def __init__(self, scenario: Scenario) -> None:
        parameters, settings = scenario.parameters, scenario.settings
        names, used = parameters["sensors"], actuators(parameters)
        if parameters["model"] != "dynamics" or any(is_star_tracker(parameters, name) for name in names):
            raise InputError("take_commands is true: give a scenario with model dynamics and no star tracker")
        if photodiodes(parameters):
            raise InputError("take_commands is true: give a scenario with no photodiodes")
        if not (used and parameters["orbit.tle"]):
            raise InputError("take_commands is true: give a scenario with orbit.tle, and wheels or a dipole")
        self.parameters, self.time_origin, self._noise = parameters, scenario.start, scenario.noise
        self._random = random = np.random.default_rng(settings["simulation.seed"])
        start = world.true_start(random, scenario)
        self._flight = _Unflown(
            random, scenario, world.true_inertia(random, scenario), start, (np.empty(0), np.empty((0, 3)))
        )
        self._sights = _Sights(scenario, self._flight)
        self._greatest_torque = settings["simulation.model_error"] * (
            parameters["wheels.torque_bound"] or 0.0
        )
        self._greatest_dipole = settings["simulation.magnetorquers.dipole"]

        periods = {"wheels": "simulation.wheels.period", "dipole": "simulation.magnetorquers.period"}
        stamps = {name: np.arange(0.0, scenario.duration, settings[periods[name]]).round(9) for name in used}
        parts = [Rows.of(name, times, np.zeros((len(times), 3))) for name, times in stamps.items()]
        rows = Rows.joined(parts + [self._sights.directions(random, name) for name in names])
        order = np.argsort(rows.times, kind="stable")
        self.times, self.sensors = rows.times[order], rows.sensors[order]
        self.vectors, self.references = rows.vectors[order], rows.references[order]
        self.arrivals, self.period = self.times, min(settings[periods[name]] for name in used)

        self.wheel_torque = self.dipole = np.zeros(3)
        self._held = {"wheels": np.zeros(3), "dipole": np.zeros(3)}
        self._times, self._states = [0.0], [np.r_[start[0], start[1], np.zeros(3)]]
        self._row, self._places = 0, defaultdict[str, int](int)

    def fly_to(self, time: float) -> None:
        """Fill in the rows up to a time."""
        while self._row < len(self.times) and self.times[self._row] <= time:
            state, name = self._state_at(self.times[self._row]), str(self.sensors[self._row])
            self.vectors[self._row] = self._reading(name, state)
            self._row += 1
        self._state_at(time)

    def truth(self, times: Array) -> tuple[Array, Array]:
        """The attitudes and rates at the times of rows, or at those that were flown to."""
        states = np.array([self._states[bisect_right(self._times, time + 5e-10) - 1] for time in times])
        return Rotation.from_quat(states[:, ATTITUDE]).as_quat(), states[:, RATE]

    def _state_at(self, time: float) -> Array:
        if time > self._times[-1]:
            self._states.append(
                self._flight.after(self._states[-1], self._times[-1], time, *self._held.values())
            )
            self._times.append(time)
        return self._states[-1]

    def _reading(self, name: str, state: Array) -> Array:
        if name in self.parameters["sensors"]:
            self._places[name] += 1
            return self._sights.sample(name, self._places[name] - 1, self._times[-1], state[ATTITUDE])
        if name == "dipole":
            self._held[name] = _limited(self.dipole, np.abs(self.dipole).max(), self._greatest_dipole)
            return self._held[name]
        self._held[name] = _limited(self.wheel_torque, math.hypot(*self.wheel_torque), self._greatest_torque)
        return self._noise.on_vectors(self._random, state[None, MOMENTUM], self.parameters["wheels.bound"])[0]


def _limited(command: Array, size: float, greatest: float) -> Array:
    """A command that is not finite turns the actuator off."""
    if not np.isfinite(command).all():
        return np.zeros(3)
    return command * (greatest / size) if size > greatest else command
