"""The rows that each source of a run reports, given the true motion."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..parameters.magnetometer import is_magnetometer
from ..parameters.photodiode import is_photodiode
from ..parameters.rules import actuators
from ..parameters.star_tracker import is_star_tracker
from ..parameters.units import UNITS
from . import draws, photodiode, sensors
from .draws import Array
from .magnetometer import Magnetometer
from .motion import TrueMotion
from .scenarios import Scenario

if TYPE_CHECKING:
    from .flight.truth import Flight


class Rows(NamedTuple):
    """The columns of the same names in a `Run`."""

    times: Array
    sensors: NDArray[np.str_]
    vectors: Array
    references: Array
    dazzled: NDArray[np.bool_]

    @classmethod
    def of(cls, name: str, times: Array, vectors: Array) -> "Rows":
        """Rows of one source that need no reference."""
        count = len(times)
        return cls(times, np.full(count, name), vectors, np.full((count, 3), np.nan), np.zeros(count, bool))

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        """All these rows. Beside a star tracker's quaternions, other vectors get a fourth value of NaN."""
        width = max(part.vectors.shape[1] for part in parts)
        widened = [
            part._replace(vectors=np.c_[part.vectors, np.full(len(part.times), np.nan)][:, :width])
            for part in parts
        ]
        return cls(*map(np.concatenate, zip(*widened, strict=True)))


class Readings:
    """Makes the rows of a scenario. `flight` is the truth once more, if there is a TLE.

    Attributes:
        constants: the true values drawn so far, by their parameters' names.
    """

    def __init__(self, scenario: Scenario, truth: TrueMotion, flight: "Flight | None") -> None:
        self._scenario, self._truth, self._flight = scenario, truth, flight
        self._parameters, self._settings = scenario.parameters, scenario.settings
        self._sensors: dict[str, sensors.DirectionSensor] = {}
        self._magnetometers: dict[str, Magnetometer] = {}
        self.constants = {"body.dipole": flight.dipole} if flight else {}

    def start_mark(self) -> list[Rows]:
        """Without initial.time the initial set holds at the first input, so an empty one comes at time 0."""
        if self._parameters["initial.time"] is not None:
            return []
        name = self._parameters["sensors"][0]
        return [
            Rows.of(
                name, np.zeros(1), np.full((1, 3), np.nan if is_photodiode(self._parameters, name) else 0.0)
            )
        ]

    def actuators(self, random: np.random.Generator) -> list[Rows]:
        """The magnetorquers' commands and the wheels' momentum, where those inputs are turned on."""
        parts = []
        if self._flight and "dipole" in actuators(self._parameters):
            parts.append(Rows.of("dipole", *self._flight.commands))
        if self._flight and "wheels" in actuators(self._parameters):
            times, momenta = self._flight.wheels
            bound = self._parameters["wheels.bound"]
            parts.append(Rows.of("wheels", times, self._scenario.noise.on_vectors(random, momenta, bound)))
        return parts

    def directions(self, random: np.random.Generator, name: str) -> Rows:
        own, key = self._scenario.sensor_settings(name), f"sensor.{name}"
        model, fixed = self._parameters[f"{key}.reference_model"], self._parameters[f"{key}.reference"]
        times = sensors.stamps(random, own, self._scenario.duration, self._settings["simulation.tick"])
        if len(times) and self._flight and is_photodiode(self._parameters, name):
            around, attitudes = self._flight.surroundings, self._truth(times)[0]
            values, true = photodiode.readings(random, self._scenario, name, around, times, attitudes)
            self.constants |= {f"{key}.{each}": value for each, value in true.items()}
            return Rows.of(name, times, np.outer(values, [1.0, 0.0, 0.0]))
        if len(times) and model == "sun" and self._flight:
            times = times[self._flight.surroundings.sunlit(times)]
        if not len(times):
            return Rows.of(name, times, np.empty((0, 3)))

        if is_star_tracker(self._parameters, name):
            attitudes = self._truth(times)[0]
            return Rows.of(name, times, sensors.star_tracker(random, self._scenario, name, attitudes))
        self._sensors[name] = sensors.DirectionSensor(random, self._scenario, name)
        if is_magnetometer(self._parameters, name):
            raw = self._magnetometers[name] = Magnetometer(random, self._scenario, name)
            self.constants |= {f"{key}.bias": raw.bias, f"{key}.scale": raw.scale}
            fixed = fixed and self._parameters.given[f"{key}.reference"]  # in T, and not normalised
        if fixed:
            seen = np.tile(fixed, (len(times), 1))
        elif model == "none":
            seen = sensors.references(random, own, self._parameters, times)
        else:
            seen = self._modelled(name, model, times)
        rows = Rows.of(name, times, self.samples(name, times, seen))
        rows = rows._replace(dazzled=sensors.within(own["dazzled"], times))
        return rows if fixed or model != "none" else rows._replace(references=seen)

    def samples(self, name: str, times: Array, seen: Array) -> Array:
        """What a sensor reports, in its own unit, when it sees these world vectors."""
        sensor, flight = self._sensors[name], self._flight
        samples = sensor.measure(times, self._truth(times)[0], seen)
        if name in self._magnetometers:
            is_igrf = self._parameters[f"sensor.{name}.reference_model"] == "igrf"
            igrf_error = flight.field_error if flight and is_igrf else 0.0
            sunlit = flight.surroundings.sunlit(times) if flight and sensor.is_systematic else None
            samples = self._magnetometers[name].read(times, samples, igrf_error, sunlit)
        return samples / UNITS.get(self._parameters[f"sensor.{name}.unit"], 1.0)

    def _modelled(self, name: str, model: str, times: Array) -> Array:
        """What a sensor with a reference model truly sees."""
        if self._flight is None:
            from .flight.surroundings import sun_position

            return draws.unit(sun_position(self._scenario.start, times))
        around = self._flight.surroundings
        if model == "igrf":
            return around.field(times)
        return self._sensors[name].with_albedo(times, around.sun(times), draws.unit(around.position(times)))
