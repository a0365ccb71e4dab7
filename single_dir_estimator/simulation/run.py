"""One simulated run: the inputs of an estimator, and the truth to hold it against."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from ..errors import InputError
from ..models.potential import Potential
from ..parameters import Parameters
from . import draws, sensors, world
from .draws import Array
from .motion import Motion
from .noise import Noise
from .scenarios import Scenario


@dataclass(frozen=True)
class Run:
    """Rows in order of time, as `Estimator.process` takes them.

    Attributes:
        parameters: for the estimator.
        potential: for the estimator, if the scenario has a user's potential.
        times: (n,) s from 0, in whole nanoseconds.
        sensors: (n,) names, "gyro" and "torque" among them.
        vectors: (n, 3) in the sensor's frame.
        references: (n, 3) in the world; NaN where the row needs none.
        truth: times ↦ (attitudes x y z w, rates), for any times from 0 to the scenario's duration.
    """

    parameters: Parameters
    potential: Potential | None
    times: Array
    sensors: NDArray[np.str_]
    vectors: Array
    references: Array
    truth: Motion

    def rows(self, which: slice = slice(None)) -> tuple[Array, NDArray[np.str_], Array, Array]:
        """Return the arguments of `Estimator.process`."""
        return self.times[which], self.sensors[which], self.vectors[which], self.references[which]


def simulate(scenario: Scenario, seed: int | None = None) -> Run:
    """Run a scenario.

    With no seed, `simulation.seed` draws the truth and the noise, and the estimator's parameters stay as
    written: an estimator that reads the same file agrees with the run. A seed given here also draws the
    geometry anew if the scenario has `simulation.vary`, so take the parameters from the result.
    """
    if seed is not None and seed < 0:
        raise InputError(f"the seed is {seed}: give a whole number, zero or more")
    settings, parameters = scenario.settings, scenario.parameters
    # Each part has its own stream, so that a change of noise, say, leaves the motion as it was.
    streams = np.random.SeedSequence(settings["simulation.seed"] if seed is None else seed)
    geometry, start, body, control, gyro, *by_sensor = map(
        np.random.default_rng, streams.spawn(5 + len(parameters["sensors"]))
    )
    if seed is not None and settings["simulation.vary"]:
        parameters = world.varied(geometry, parameters)

    control_times, torques = sensors.control_torques(control, settings)
    truth = Motion(
        world.true_body(body, scenario, parameters),
        *world.true_start(start, settings, parameters),
        scenario.duration,
        list(zip(control_times.tolist(), torques.tolist(), strict=True)),
    )
    noise = Noise(*(settings[f"simulation.{key}"] for key in ("noise", "noise_scale", "edge_share")))
    parts = [_part("torque", control_times, torques)]
    if parameters["model"] == "gyro":
        parts.append(_part("gyro", *sensors.gyro(gyro, settings, parameters, noise, truth)))

    adaptive = {}
    for name, random in zip(parameters["sensors"], by_sensor, strict=True):
        own = scenario.sensor_settings(name)
        times = sensors.stamps(random, own, scenario.duration, settings["simulation.tick"])
        if len(times) == 0:
            continue
        sensor = sensors.DirectionSensor.named(name, parameters, noise, own["outlier_share"])
        fixed = parameters[f"sensor.{name}.reference"]
        seen = (
            np.tile(fixed, (len(times), 1)) if fixed else sensors.references(random, own, parameters, times)
        )
        parts.append(
            _part(name, times, sensor.measure(random, truth(times)[0], seen), None if fixed else seen)
        )
        if own["source"] == "adaptive":
            adaptive[name] = (sensor, draws.unit(np.reshape(own["directions"], (-1, 3))), random)

    times, names, vectors, references = (np.concatenate(column) for column in zip(*parts, strict=True))
    if not np.isin(names, parameters["sensors"]).any():
        raise InputError(
            "no direction is measured: lengthen simulation.duration or shorten a sensor's period"
        )
    order = np.argsort(times, kind="stable")
    run = Run(
        parameters, scenario.potential, times[order], names[order], vectors[order], references[order], truth
    )
    if adaptive:
        _choose_directions(run, adaptive)
    return run


def _part(
    name: str, times: Array, vectors: Array, references: Array | None = None
) -> tuple[Array, NDArray[np.str_], Array, Array]:
    if references is None:
        references = np.full_like(vectors, np.nan)
    return times, np.full(len(times), name), vectors, references


def _choose_directions(
    run: Run, adaptive: Mapping[str, tuple[sensors.DirectionSensor, Array, np.random.Generator]]
) -> None:
    """Measure again, each time the direction most nearly at right angles to the longest attitude axis.

    The paper's filter does the choosing whatever `method` is, so that methods are compared on the same run.
    """
    from ..estimation.estimator import Estimator

    estimator = Estimator(run.parameters.updated({"method": "paper"}), potential=run.potential)
    fed = 0
    for row in np.flatnonzero(np.isin(run.sensors, list(adaptive))).tolist():
        estimator.process(*run.rows(slice(fed, row)))
        fed = row
        sensor, catalogue, random = adaptive[run.sensors[row]]
        predicted = estimator.estimate(run.times[row])
        assert predicted is not None  # A scenario has an initial time.
        longest = np.linalg.eigh(predicted.shape[:3, :3])[1][:, -1]
        in_world = Rotation.from_quat(np.array(predicted.center_attitude)).apply(longest)
        run.references[row] = catalogue[np.argmin(np.abs(catalogue @ in_world))]
        run.vectors[row] = sensor.measure(random, run.truth(run.times[[row]])[0], run.references[[row]])[0]
