"""When the simulated sensors measure, what they look at, and what they report."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..parameters import Parameters
from ..parameters.checks import as_matrix
from . import draws
from .draws import Array
from .motion import Motion
from .noise import Noise, just_inside, turned, with_outliers

_STAR_COUNT = 40
_EQUATORIAL_FIELD = 2.4e-5  # T, about Earth's in a low orbit
_LOW_ORBIT_RATE = 0.0011  # rad/s
_FIRST_GYRO_SAMPLE = 1e-3  # of a period: the gyro is heard almost from the start


def whole_nanoseconds(times: Array) -> Array:
    return np.round(times * 1e9) / 1e9


def stamps(random: np.random.Generator, own: Mapping[str, Any], duration: float, tick: float) -> Array:
    """Return the times at which a sensor measures, given its `simulation.sensor.NAME.*` settings."""
    period, jitter = own["period"], own["jitter"]
    count = int(duration / (period * (1.0 - jitter))) + 2
    intervals = period * (1.0 + jitter * random.uniform(-1.0, 1.0, count))
    if jitter:
        intervals[0] *= random.random()
    times = np.cumsum(intervals) if jitter else period * np.arange(1, count)
    times = np.unique(whole_nanoseconds(np.round(times / tick) * tick if tick else times))
    seen = (times > 0.0) & (times <= duration + 1e-9)
    for start, end in np.reshape(own["eclipses"] or (), (-1, 2)):
        seen &= (times < start) | (times > end)
    return times[seen]


def dipole_field(random: np.random.Generator, parameters: Parameters, times: Array) -> Array:
    """Return the field, in T, of a dipole that points anywhere: along the given orbit, or any low one."""
    orbit: Mapping[str, Any] = parameters
    if parameters["potential.type"] != "gravity_gradient":
        orbit = {**draws.orbit(random), "potential.orbit_rate": _LOW_ORBIT_RATE}
    angles = orbit["potential.orbit_rate"] * (times - parameters["potential.epoch"])
    radial = np.array([orbit["potential.orbit_radial"]])
    outward = turned(radial, np.outer(angles, orbit["potential.orbit_normal"]))
    moment = draws.direction(random)
    return _EQUATORIAL_FIELD * (3.0 * (outward @ moment)[:, None] * outward - moment)


def references(
    random: np.random.Generator, own: Mapping[str, Any], parameters: Parameters, times: Array
) -> Array:
    """Return what a sensor with no fixed reference sees at each time, in the world."""
    if own["source"] == "dipole":
        return dipole_field(random, parameters, times)
    if own["directions"] is None:
        catalogue = draws.direction(random, _STAR_COUNT)
    else:
        catalogue = draws.unit(np.reshape(own["directions"], (-1, 3)))
    if own["source"] == "random":
        return random.choice(catalogue, len(times))
    return catalogue[np.arange(len(times)) % len(catalogue)]


@dataclass(frozen=True)
class DirectionSensor:
    mount: Rotation
    bound: float
    noise: Noise
    outlier_share: float

    @classmethod
    def named(
        cls, name: str, parameters: Parameters, noise: Noise, outlier_share: float
    ) -> "DirectionSensor":
        """Build one of `sensors`. Where its errors lie in an ellipsoid, they keep to the shortest axis."""
        shape, bound = parameters[f"sensor.{name}.shape"], parameters[f"sensor.{name}.bound"]
        if shape is not None:
            bound = np.sqrt(np.linalg.eigvalsh(as_matrix(shape))[0])
        return cls(Rotation.from_quat(parameters[f"sensor.{name}.mount_xyzw"]), bound, noise, outlier_share)

    def measure(self, random: np.random.Generator, attitudes: Array, seen: Array) -> Array:
        """Return world vectors as the sensor reports them: in its own frame, and as long as they are."""
        true = (Rotation.from_quat(attitudes) * self.mount).inv().apply(draws.unit(seen))
        measured = self.noise.on_directions(random, true, self.bound)
        if self.outlier_share:
            measured = with_outliers(random, measured, true, self.outlier_share)
        return measured * np.linalg.norm(seen, axis=1, keepdims=True)


def gyro(
    random: np.random.Generator,
    settings: Mapping[str, Any],
    parameters: Parameters,
    noise: Noise,
    truth: Motion,
) -> tuple[Array, Array]:
    """Return the times and samples of a gyro with noise, a drifting bias and a wrong scale."""
    period, share = settings["simulation.gyro.period"], settings["simulation.model_error"]
    times = whole_nanoseconds(np.arange(_FIRST_GYRO_SAMPLE * period, truth.duration, period))
    rates = truth(times)[1]
    bias_size = settings["simulation.gyro.bias"] * just_inside(parameters["gyro.bias_bound"])
    drift = share * parameters["gyro.bias_drift_bound"] * draws.direction(random)
    bias = bias_size * draws.direction(random) + np.outer(times, drift)
    measured = noise.on_rates(random, rates + bias, parameters["gyro.bound"])
    # The error of scale is within its bound whether that is taken of the true rate or of the sample.
    size = np.minimum(np.linalg.norm(rates, axis=1), np.linalg.norm(measured, axis=1))
    gain = share * parameters["gyro.scale_bound"] / (1.0 + parameters["gyro.scale_bound"])
    along = rates / np.maximum(np.linalg.norm(rates, axis=1, keepdims=True), np.finfo(float).tiny)
    measured += random.choice([-gain, gain]) * size[:, None] * along
    return times, Rotation.from_quat(parameters["gyro.mount_xyzw"]).inv().apply(measured)


def control_torques(random: np.random.Generator, settings: Mapping[str, Any]) -> tuple[Array, Array]:
    """Return the times and values of the known torque, each held until the next."""
    size, period = settings["simulation.control.torque"], settings["simulation.control.period"]
    if not size:
        return np.empty(0), np.empty((0, 3))
    times = whole_nanoseconds(np.arange(period / 2.0, settings["simulation.duration"], period))
    return times, size * draws.direction(random, len(times))
