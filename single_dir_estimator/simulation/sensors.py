"""When the simulated sensors measure, what they look at, and what they report."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from ..parameters import Parameters
from ..parameters.checks import as_matrix
from ..parameters.units import UNITS
from . import draws
from .draws import Array
from .motion import TrueMotion
from .noise import just_inside, turned, with_outliers, with_white_noise
from .scenarios import Scenario

_STAR_COUNT = 40
_EQUATORIAL_FIELD = 2.4e-5  # T, about Earth's in a low orbit
_LOW_ORBIT_RATE = 0.0011  # rad/s
_CLOUD_PERIOD = 400.0  # s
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
    return times[(times > 0.0) & (times <= duration + 1e-9) & ~within(own["eclipses"], times)]


def within(spans: tuple[float, ...] | None, times: Array) -> NDArray[np.bool_]:
    """Whether each time lies between the start and the end of one of these spans."""
    starts, ends = np.reshape(spans or (), (-1, 2)).T
    return ((times[:, None] >= starts) & (times[:, None] <= ends)).any(axis=1)


def dipole_field(random: np.random.Generator, parameters: Parameters, times: Array) -> Array:
    """Return the field, in T, of a dipole that points anywhere: along the given orbit, or any low one."""
    orbit: Mapping[str, Any] = parameters
    if parameters["potential.type"] != "gravity_gradient" or parameters["orbit.tle"]:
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


class DirectionSensor:
    """One of `sensors`. Where its errors lie in an ellipsoid, they keep to the shortest axis.

    Attributes:
        is_systematic: whether its bound goes to a mount error and albedo, in place of bounded noise.
    """

    def __init__(self, random: np.random.Generator, scenario: Scenario, name: str) -> None:
        given, own = scenario.sensor_parameters(name), scenario.sensor_settings(name)
        self._random, self._own, self._noise, self._bound = random, own, scenario.noise, given["bound"]
        if given["shape"] is not None:
            self._bound = np.sqrt(np.linalg.eigvalsh(as_matrix(given["shape"]))[0])
        self._sigma = self._noise.scale * given["noise"]
        self._mount = Rotation.from_quat(given["mount_xyzw"])
        self.is_systematic = bool(own["mount_error"] or own["albedo"])
        if self.is_systematic:
            error = own["mount_error"] * just_inside(self._bound) * draws.direction(random)
            self._mount = self._mount * Rotation.from_rotvec(error)

    def with_albedo(self, times: Array, sun: Array, up: Array) -> Array:
        """Return the sun's direction as photodiodes see it, with the light of the Earth's day side added."""
        clouds = 0.75 + 0.25 * np.sin(2.0 * np.pi * (times / _CLOUD_PERIOD + self._random.random()))
        daylight = np.maximum(np.sum(sun * up, axis=1), 0.0)
        # Light of relative strength s turns the sum by at most asin s.
        brightest = np.sin(min(self._own["albedo"] * just_inside(self._bound), np.pi / 2.0))
        return draws.unit(sun - (brightest * clouds * daylight)[:, None] * up)

    def measure(self, times: Array, attitudes: Array, seen: Array) -> Array:
        """Return world vectors as the sensor reports them: in its own frame, and as long as they are."""
        random, own = self._random, self._own
        true = (Rotation.from_quat(attitudes) * self._mount).inv().apply(draws.unit(seen))
        measured = true if self.is_systematic else self._noise.on_directions(random, true, self._bound)
        if self._sigma:
            measured = with_white_noise(random, measured, self._sigma)
        if own["outlier_share"] or own["dazzled"]:
            chances = np.where(within(own["dazzled"], times), 1.0, own["outlier_share"])
            measured = with_outliers(random, measured, true, chances[:, None])
        return measured * np.linalg.norm(seen, axis=1, keepdims=True)


def star_tracker(random: np.random.Generator, scenario: Scenario, name: str, attitudes: Array) -> Array:
    """Return quaternions from the sensor to the world, with errors across the boresight and about it."""
    given, noise, count = scenario.sensor_parameters(name), scenario.noise, len(attitudes)
    sight = np.tile(given["boresight"], (count, 1))
    across = noise.across(random, sight, given["bound"])
    across += np.cross(sight, noise.scale * given["noise"] * random.normal(size=sight.shape))
    rolls = noise.on_angles(random, count, given["roll_bound"] or 0.0)
    rolls += noise.scale * given["roll_noise"] * random.normal(size=(count, 1))
    mount = Rotation.from_quat(given["mount_xyzw"])
    return (Rotation.from_quat(attitudes) * mount * Rotation.from_rotvec(across + rolls * sight)).as_quat()


def gyro(random: np.random.Generator, scenario: Scenario, truth: TrueMotion) -> tuple[Array, Array]:
    """Return the times and samples of a gyro with noise, a drifting bias and a wrong scale."""
    settings, parameters, noise = scenario.settings, scenario.parameters, scenario.noise
    period, share = settings["simulation.gyro.period"], settings["simulation.model_error"]
    times = whole_nanoseconds(np.arange(_FIRST_GYRO_SAMPLE * period, truth.duration, period))
    rates = truth(times)[1]
    bias_size = settings["simulation.gyro.bias"] * just_inside(parameters["gyro.bias_bound"])
    drift = share * parameters["gyro.bias_drift_bound"] * draws.direction(random)
    bias = bias_size * draws.direction(random) + np.outer(times, drift)
    measured = noise.on_vectors(random, rates + bias, parameters["gyro.bound"])
    # The error of scale is within its bound whether that is taken of the true rate or of the sample.
    size = np.minimum(np.linalg.norm(rates, axis=1), np.linalg.norm(measured, axis=1))
    gain = share * parameters["gyro.scale_bound"] / (1.0 + parameters["gyro.scale_bound"])
    along = rates / np.maximum(np.linalg.norm(rates, axis=1, keepdims=True), np.finfo(float).tiny)
    if parameters["orbit.tle"]:  # A satellite's gyro has a gain of its own for each axis.
        along = along @ draws.symmetric(random)
    measured += random.choice([-gain, gain]) * size[:, None] * along
    if parameters["gyro.noise"]:
        measured += noise.scale * parameters["gyro.noise"] * random.normal(size=measured.shape)
    samples = Rotation.from_quat(parameters["gyro.mount_xyzw"]).inv().apply(measured)
    return times, (samples + parameters["gyro.bias"]) / UNITS.get(parameters["gyro.unit"], 1.0)


def control_torques(random: np.random.Generator, settings: Mapping[str, Any]) -> tuple[Array, Array]:
    """Return the times and values of the known torque, each held until the next."""
    size, period = settings["simulation.control.torque"], settings["simulation.control.period"]
    if not size:
        return np.empty(0), np.empty((0, 3))
    times = whole_nanoseconds(np.arange(period / 2.0, settings["simulation.duration"], period))
    torques = size * draws.direction(random, len(times))
    if settings["simulation.control.steady"]:
        torques[1:] = torques[:1]
    if (until := settings["simulation.control.until"]) is None or until >= settings["simulation.duration"]:
        return times, torques
    until = whole_nanoseconds(until)
    return np.r_[times[times < until], until], np.vstack([torques[times < until], np.zeros(3)])
