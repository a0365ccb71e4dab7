"""Problems of 25 to 60 directions from sensors of 0.05° to 2°, mostly from an unknown attitude."""

import numpy as np

from ...model.motion.potential import Potential
from .. import draws
from ..draws import Array
from . import parts
from .parts import Values, log_uniform, sometimes

_NEARLY_ALL = 1.0 - 1e-6  # of a bound, leaving room for rounding


def draw(random: np.random.Generator) -> tuple[Values, Potential | None]:
    """Draw the values, and now and then a user's potential. Released seeds rest on the order of the draws."""
    interval = log_uniform(random, 0.05, 2.0)
    moments, axes = parts.principal_moments(random), draws.attitude(random)
    inertia = draws.tensor(moments, axes) if random.random() < 0.7 else np.diag(moments)
    values: Values = {
        "simulation.noise": parts.noise_kind(random),
        "simulation.model_error": _NEARLY_ALL,
        **_sensors(random, interval),
        **_start(random, interval, inertia),
    }
    if random.random() < 0.15:
        values |= parts.gyro(random, interval, values["simulation.duration"])
        return values | {"simulation.inertia": inertia.ravel().tolist()}, None

    values |= {"body.inertia": inertia.ravel().tolist(), **_model_errors(random, interval, moments)}
    frequency = log_uniform(random, 0.001, 0.08) / interval  # of small swings in the potential
    torque = moments[0] * frequency**2
    kind = random.choice(["none", "gravity_gradient", "pendulum", "own"], p=[0.3, 0.35, 0.3, 0.05])
    if kind == "gravity_gradient":
        values |= {"potential.type": "gravity_gradient", "potential.orbit_rate": frequency}
        values |= {"potential.epoch": random.uniform(-100.0, 100.0), **draws.orbit(random)}
    elif kind == "pendulum":
        values |= {"potential.type": "pendulum", "potential.mass": torque}
        values["potential.center_of_mass"] = (0.1 * draws.direction(random)).tolist()
    elif kind == "own":
        return values | _easy_start(random, interval), _two_magnets(random, torque)
    return values, None


def further_errors(random: np.random.Generator, values: Values, potential: Potential | None) -> Values:
    """Draw white noise and unknown constants for a problem, or an acceleration bound for its body."""
    further: Values = {}
    for name in values["sensors"]:
        noise = log_uniform(random, 0.03, 0.5) * values[f"sensor.{name}.bound"]
        further |= sometimes(random, 0.3, {f"sensor.{name}.noise": noise})
    if values["sensors"] == ["sun", "star"]:  # The star becomes a magnetometer that brings its references.
        raw = parts.magnetometer(random, "star", values["simulation.duration"])
        further |= sometimes(random, 0.5, raw | {"simulation.sensor.star.source": "dipole"})
    if values.get("model") == "gyro":
        return further | sometimes(random, 0.5, parts.gyro_noise(random, values))
    if potential is None and "potential.type" not in values and random.random() < 0.4:
        interval = values[f"simulation.sensor.{values['sensors'][0]}.period"]
        body = [name for name in values if name.startswith(("body.", "simulation.control."))]
        acceleration = log_uniform(random, 1e-5, 3e-3) / interval**2
        return further | dict.fromkeys(body) | {"body.acceleration_bound": acceleration}
    return further | sometimes(random, 0.3, {"body.inertia_scale_bound": log_uniform(random, 1e-4, 0.03)})


def _start(random: np.random.Generator, interval: float, inertia: Array) -> Values:
    rate_bound = log_uniform(random, 0.02, 0.1) / interval
    values: Values = {"initial.time": 0.0, "initial.rate_bound": rate_bound}
    if random.random() < 0.3:
        values["simulation.initial_offset"] = 0.999
    if random.random() < 0.25:
        values["initial.attitude_xyzw"] = draws.attitude(random).as_quat().tolist()
        values["initial.attitude_bound"] = log_uniform(random, 0.02, 1.5)
    spin = random.uniform(0.05, 0.3) / interval
    kind = random.choice(["no guess", "tumbling", "middle axis"], p=[0.45, 0.35, 0.2])
    if kind == "tumbling":
        values["initial.rate"] = (spin * draws.direction(random)).tolist()
    elif kind == "middle axis":
        rate = spin * (np.linalg.eigh(inertia)[1][:, 1] + 0.01 * draws.in_ball(random, 3))
        values["simulation.rate"] = rate.tolist()
        values["initial.rate"] = (rate + 0.999 * rate_bound * draws.in_ball(random, 3)).tolist()
    return values


def _easy_start(random: np.random.Generator, interval: float) -> Values:
    """Keep acquisition small, since each step of each of its cells calls a potential written in Python."""
    return {
        "acquisition.max_cells": 100,
        "initial.attitude_xyzw": draws.attitude(random).as_quat().tolist(),
        "initial.attitude_bound": np.pi if random.random() < 0.25 else log_uniform(random, 0.02, 0.2),
        "initial.rate_bound": log_uniform(random, 0.002, 0.02) / interval,
        "simulation.rate": None,
    }


def _sensors(random: np.random.Generator, interval: float) -> Values:
    """Draw one or two sensors that give 25 to 60 directions between them, some with a gap."""
    layouts = (["star"], ["sun", "star"], ["sun", "beacon"], ["sun"])
    names = layouts[random.choice(len(layouts), p=[0.45, 0.2, 0.2, 0.15])]
    measuring = random.integers(25, 61) * interval
    gap = random.uniform(3.0, 15.0) * interval if random.random() < 0.25 else 0.0
    gap_start = random.uniform(0.1, 0.7) * measuring
    values: Values = {"sensors": names, "simulation.duration": measuring + gap}
    for name in names:
        values[f"sensor.{name}.bound"] = log_uniform(random, np.radians(0.05), np.radians(2.0))
        values[f"simulation.sensor.{name}.period"] = interval * len(names)
        values[f"simulation.sensor.{name}.jitter"] = random.uniform(0.1, 0.9)
        if name != "star":
            values[f"sensor.{name}.reference"] = draws.direction(random).tolist()
        if random.random() < 0.5:
            values[f"sensor.{name}.mount_xyzw"] = draws.attitude(random).as_quat().tolist()
        if gap:
            values[f"simulation.sensor.{name}.eclipses"] = [gap_start, gap_start + gap]
    if random.random() < 0.2:
        values["simulation.tick"] = interval / 4.0
    return values


def _model_errors(random: np.random.Generator, interval: float, moments: Array) -> Values:
    values: Values = {}
    unit_torque = moments[0] / interval**2
    if random.random() < 0.6:
        values["body.torque_bound"] = log_uniform(random, 1e-7, 1e-4) * unit_torque
        values["simulation.disturbance_rate"] = random.choice([0.0, random.uniform(0.0, 0.3)]) / interval
    if random.random() < 0.3:
        values["body.inertia_tolerance"] = log_uniform(random, 1e-4, 0.02) * moments[0] / moments[2]
    if random.random() < 0.25:
        values["simulation.control.torque"] = log_uniform(random, 1e-4, 3e-3) * unit_torque
        values["simulation.control.period"] = random.uniform(1.5, 10.0) * interval
    return values


def _two_magnets(random: np.random.Generator, torque: float) -> Potential:
    """A potential that is not built in: two body axes, each drawn towards its own direction in the world."""
    arms, fields = torque / 2.0 * draws.direction(random, 2), draws.direction(random, 2)

    def stiffness(attitude: Array) -> Array:
        """Σ S(m) S(Rᵀf) = Σ (Rᵀf) mᵀ − (m · Rᵀf) I."""
        product = (fields @ attitude).T @ arms
        return product - np.trace(product) * np.eye(3)

    return Potential(lambda attitude: np.cross(arms, fields @ attitude).sum(axis=0), stiffness, torque)
