"""One simulated run: the inputs of an estimator, and the truth to hold it against."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from ..errors import InputError
from ..model.motion.potential import Potential
from ..parameters import Parameters
from . import delivery, draws, sensors, world
from .draws import Array
from .held import Held
from .mistakes import with_mistake
from .motion import Motion, TrueMotion
from .readings import Readings, Rows
from .scenarios import Scenario

if TYPE_CHECKING:
    from ..estimation.estimator import Estimator
    from .flight.truth import Flight


@dataclass(frozen=True)
class Run:
    """Rows in order of arrival, as `Estimator.process` takes them.

    Attributes:
        parameters: for the estimator.
        potential: for the estimator, if the scenario has a user's potential.
        time_origin: for the estimator: the stamp of time 0.
        times: (n,) s from 0, in whole nanoseconds.
        sensors: (n,) names, "gyro", "torque", "wheels" and "dipole" among them.
        vectors: (n, 3) in the sensor's frame; (n, 4) if a star tracker's quaternions are among them.
        references: (n, 3) in the world; NaN where the row needs none.
        dazzled: (n,) whether the row is a direction from a span in which its sensor is dazzled.
        arrivals: (n,) the time at which each row arrives, which is its own without `simulation.delay`.
        truth: times ↦ (attitudes x y z w, rates), for any times from 0 to the scenario's duration.
        constants: the true inertia, dipole, and the sensors' constants, by their parameters' names.
        mistake: the name of the one that was made, a colon, and its size in words; empty for none.
    """

    parameters: Parameters
    potential: Potential | None
    time_origin: int
    times: Array
    sensors: NDArray[np.str_]
    vectors: Array
    references: Array
    dazzled: NDArray[np.bool_]
    arrivals: Array
    truth: TrueMotion
    constants: Mapping[str, Array]
    mistake: str = ""

    def rows(self, which: slice = slice(None)) -> tuple[Array, NDArray[np.str_], Array, Array]:
        """Return the arguments of `Estimator.process`."""
        return self.times[which], self.sensors[which], self.vectors[which], self.references[which]

    def estimator(self, changes: Mapping[str, Any] | None = None) -> "Estimator":
        """Return a new estimator for this run, with some parameters changed."""
        from ..estimation.estimator import Estimator

        parameters = self.parameters.updated(changes) if changes else self.parameters
        return Estimator(parameters, potential=self.potential, time_origin=self.time_origin)


def simulate(scenario: Scenario, seed: int | None = None) -> Run:
    """Run a scenario.

    With no seed, `simulation.seed` draws the truth and the noise, and the estimator's parameters stay as
    written: an estimator that reads the same file agrees with the run. A seed given here also draws the
    geometry anew if the scenario has `simulation.vary`, so take the parameters from the result.
    """
    if seed is not None and seed < 0:
        raise InputError(f"the seed is {seed}: give a whole number, zero or more")
    # Each part has its own stream, so that a change of noise, say, leaves the motion as it was.
    streams = np.random.SeedSequence(scenario.settings["simulation.seed"] if seed is None else seed)
    geometry, start, body, control, gyro, *by_sensor, wheels, transport = map(
        np.random.default_rng, streams.spawn(7 + len(scenario.parameters["sensors"]))
    )
    if seed is not None and scenario.settings["simulation.vary"]:
        scenario = world.varied(geometry, scenario)
    settings, parameters = scenario.settings, scenario.parameters

    controls = sensors.control_torques(control, settings)
    inertia, state = world.true_inertia(body, scenario), world.true_start(start, scenario)
    truth: TrueMotion
    flight: Flight | None = None
    if parameters["orbit.tle"]:
        from .flight import truth as flown

        truth = flight = flown.Flight(body, scenario, inertia, state, controls)
    else:
        truth = Motion(body, scenario, inertia, state, controls)
    if parameters["body.held_in"]:
        truth = Held(body, scenario, state[0], flight)

    readings = Readings(scenario, truth, flight)
    parts = [*readings.start_mark(), *readings.actuators(wheels), Rows.of("torque", *controls)]
    if parameters["model"] != "dynamics":
        parts.append(Rows.of("gyro", *sensors.gyro(gyro, scenario, truth)))
    directions = list(map(readings.directions, by_sensor, parameters["sensors"]))
    if not any(len(each.times) for each in directions):
        raise InputError(
            "no direction is measured: lengthen simulation.duration or shorten a sensor's period"
        )
    rows, arrivals = delivery.delivered(transport, scenario, Rows.joined(parts + directions))
    constants = {"body.inertia": inertia, **readings.constants}
    run = Run(parameters, scenario.potential, scenario.start, *rows, arrivals, truth, constants)
    _choose_directions(run, scenario, readings)
    if (mistake := settings["simulation.mistake"]) != "none":
        return with_mistake(np.random.default_rng(streams.spawn(1)[0]), run, mistake)
    return run


def _choose_directions(run: Run, scenario: Scenario, readings: Readings) -> None:
    """Measure again, each time the direction most nearly at right angles to the longest attitude axis.

    The paper's filter does the choosing whatever `method` is, so that methods are compared on the same run.
    """
    own = {name: scenario.sensor_settings(name) for name in run.parameters["sensors"]}
    adaptive = [name for name in own if own[name]["source"] == "adaptive"]
    if not adaptive:
        return
    estimator, fed = run.estimator({"method": "paper"}), 0
    for row in np.flatnonzero(np.isin(run.sensors, adaptive)).tolist():
        estimator.process(*run.rows(slice(fed, row)))
        fed, name, time = row, run.sensors[row], run.times[[row]]
        predicted = estimator.estimate(run.times[row])
        assert predicted is not None  # Such a scenario has an initial time.
        longest = np.linalg.eigh(predicted.shape[:3, :3])[1][:, -1]
        in_world = Rotation.from_quat(np.array(predicted.center_attitude)).apply(longest)
        catalogue = draws.unit(np.reshape(own[name]["directions"], (-1, 3)))
        run.references[row] = catalogue[np.argmin(np.abs(catalogue @ in_world))]
        run.vectors[row, :3] = readings.samples(name, time, run.references[[row]])[0]
