"""Problems on a TLE's orbit, with a real satellite's errors at any size and on the edge of their bounds."""

import numpy as np

from .. import draws
from ..flight import elements
from . import parts
from .parts import Values, log_uniform, sometimes

# Working out an orbit takes longer than a run, so the runs share a few, which stay cached.
_ORBITS = 12
_POSITION_BOUNDS = (2e3, 5e3, 2e4, 1e5)  # m
_LATEST_START = 6000  # s after the TLE's epoch
_FIELD = 6e-5  # T, more than any in orbit
_TIDAL = 2.5e-6  # 1/s², more than 3μ/2r³


def draw(random: np.random.Generator) -> Values:
    interval = log_uniform(random, 0.5, 20.0)
    duration = int(random.integers(20, 61)) * interval
    moments = parts.principal_moments(random)
    spin = random.uniform(0.02, 0.3) / interval * draws.direction(random)
    values: Values = {
        **parts.FEW_CELLS,
        **_orbit(random),
        **_sensors(random, interval, duration),
        **sometimes(random, 0.8, parts.first_guess(random, log_uniform(random, 0.005, 0.3))),
        "initial.rate": spin.tolist(),
        "initial.rate_bound": log_uniform(random, 0.002, 0.05) / interval,
        "body.inertia": parts.inertia_along_any_axes(random, moments),
        "simulation.duration": duration,
        "simulation.noise": parts.noise_kind(random),
        "simulation.model_error": 0.999,
        "simulation.field_error": random.choice([0.0, 1.0, random.random()]),
    }
    if random.random() < 0.2:
        values |= parts.gyro(random, interval, duration)
        values |= sometimes(random, 0.7, parts.gyro_noise(random, values))
        values["gyro.acceleration_bound"] += 2.0 * _TIDAL
        return values
    unit_torque = moments[0] / interval**2
    return values | _disturbances(random, unit_torque) | _actuators(random, interval, unit_torque)


def _orbit(random: np.random.Generator) -> Values:
    number = int(random.integers(_ORBITS))
    own = np.random.default_rng(number)
    epoch = elements.random_start(own)
    return {
        "orbit.tle": elements.random_tle(own, epoch),
        "orbit.position_bound": _POSITION_BOUNDS[number % len(_POSITION_BOUNDS)],
        "initial.time": epoch + int(random.integers(_LATEST_START)),
    }


def _sensors(random: np.random.Generator, interval: float, duration: float) -> Values:
    layouts = (["sun", "mag"], ["mag"], ["star"], ["star", "mag"], ["sun", "star"])
    names = layouts[random.choice(len(layouts), p=[0.35, 0.1, 0.25, 0.15, 0.15])]
    values: Values = {"sensors": names}
    for name in names:
        key, own, bound = f"sensor.{name}", f"simulation.sensor.{name}", log_uniform(random, 1e-4, 0.03)
        values |= {f"{key}.bound": bound, f"{key}.mount_xyzw": draws.attitude(random).as_quat().tolist()}
        values |= sometimes(random, 0.5, {f"{key}.noise": log_uniform(random, 0.03, 1.0) * bound})
        values |= {f"{own}.period": interval, f"{own}.jitter": random.choice([0.0, 0.5])}
        askew = random.uniform(0.0, 1.0) if name == "sun" else 1.0
        values |= sometimes(random, 0.5, {f"{own}.mount_error": askew, f"{own}.albedo": 1.0 - askew})
    if "sun" in names:
        values["sensor.sun.reference_model"] = "sun"
    if "mag" in names:
        values["sensor.mag.reference_model"] = "igrf"
        values |= sometimes(random, 0.85, parts.magnetometer(random, "mag", duration))
    return values


def _disturbances(random: np.random.Generator, unit_torque: float) -> Values:
    drag, sunlit, _ = random.dirichlet([0.3, 0.3, 0.3])
    dipole = log_uniform(random, 1e-6, 1e-3) * unit_torque / _FIELD
    unmodelled = {
        "body.torque_bound": log_uniform(random, 1e-7, 1e-4) * unit_torque,
        "simulation.drag": drag,
        "simulation.sunlit_dipole": sunlit,
    }
    return {
        **sometimes(random, 0.8, {"potential.type": "gravity_gradient"}),
        **sometimes(random, 0.7, unmodelled),
        **sometimes(random, 0.6, {"body.inertia_scale_bound": log_uniform(random, 1e-3, 0.1)}),
        **sometimes(random, 0.6, {"body.dipole_bound": dipole}),
        **sometimes(random, 0.3, {"body.dipole": (3.0 * dipole * draws.direction(random)).tolist()}),
    }


def _actuators(random: np.random.Generator, interval: float, unit_torque: float) -> Values:
    wheels = {
        "wheels.bound": log_uniform(random, 1e-6, 1e-3) * unit_torque * interval,
        "wheels.torque_bound": log_uniform(random, 1e-3, 0.03) * unit_torque,
        "simulation.wheels.rate": random.uniform(0.02, 0.2) / interval,
        "simulation.wheels.hold": random.uniform(10.0, 40.0) * interval,
        "simulation.wheels.period": random.choice([0.5, 1.0, random.uniform(0.3, 2.0)]) * interval,
    }
    magnetorquers = {
        "dipole.scale_bound": random.choice([0.0, log_uniform(random, 1e-3, 0.1)]),
        "simulation.magnetorquers.dipole": log_uniform(random, 1e-4, 1e-2) * unit_torque / _FIELD,
        "simulation.magnetorquers.period": random.choice([1.0, random.uniform(0.3, 3.0)]) * interval,
    }
    return sometimes(random, 0.3, wheels) | sometimes(random, 0.3, magnetorquers)
