"""Short scenarios drawn over everything that the guarantee covers.

Sizes are drawn in units of the interval between directions: `turn / interval` is a rate that turns the body
by `turn` from one direction to the next.
"""

from typing import Any

import numpy as np

from ..models.potential import Potential
from . import draws
from .draws import Array
from .scenarios import Scenario

Values = dict[str, Any]

_NEARLY_ALL = 1.0 - 1e-6  # of a bound, leaving room for rounding


def random_scenario(seed: int) -> Scenario:
    """Draw a body, what acts on it, its sensors and its start. Simulate it with the same seed."""
    random = np.random.default_rng(seed)
    interval = _log_uniform(random, 0.05, 2.0)
    moments, axes = _moments(random), draws.attitude(random)
    inertia = draws.tensor(moments, axes) if random.random() < 0.7 else np.diag(moments)
    values: Values = {
        "simulation.seed": seed,
        "simulation.noise": str(random.choice(["edge", "biased", "uniform"], p=[0.45, 0.4, 0.15])),
        "simulation.model_error": _NEARLY_ALL,
        **_sensors(random, interval),
        **_start(random, interval, inertia),
    }
    if random.random() < 0.15:
        values |= _gyro(random, interval, values["simulation.duration"])
        return Scenario(values | {"simulation.inertia": inertia.ravel().tolist()})

    values |= {"body.inertia": inertia.ravel().tolist(), **_model_errors(random, interval, moments)}
    frequency = _log_uniform(random, 0.001, 0.08) / interval  # of small swings in the potential
    torque = moments[0] * frequency**2
    kind = random.choice(["none", "gravity_gradient", "pendulum", "own"], p=[0.3, 0.35, 0.3, 0.05])
    if kind == "gravity_gradient":
        values |= {"potential.type": "gravity_gradient", "potential.orbit_rate": frequency}
        values |= {"potential.epoch": random.uniform(-100.0, 100.0), **draws.orbit(random)}
    elif kind == "pendulum":
        values |= {"potential.type": "pendulum", "potential.mass": torque}
        values["potential.center_of_mass"] = (0.1 * draws.direction(random)).tolist()
    elif kind == "own":
        return Scenario(values | _easy_start(random, interval), _two_magnets(random, torque))
    return Scenario(values)


def _log_uniform(random: np.random.Generator, least: float, greatest: float) -> float:
    return float(least * (greatest / least) ** random.random())


def _moments(random: np.random.Generator) -> Array:
    """Draw principal moments, least first, from the mass's second moments along the axes."""
    a, b, c = random.uniform(0.1, 1.0, 3)
    shapes = {
        "uneven": (a, b, c),
        "symmetric": (a, a, c),
        "spherical": (a, a, a),
        "slender": (1.0, 0.05 * b, 0.05 * c),
        "flat": (a, b, 0.0),
    }
    spread = np.array(shapes[random.choice(list(shapes), p=[0.5, 0.2, 0.1, 0.1, 0.1])])
    return _log_uniform(random, 0.01, 100.0) * np.sort(spread.sum() - spread)


def _start(random: np.random.Generator, interval: float, inertia: Array) -> Values:
    rate_bound = _log_uniform(random, 0.02, 0.1) / interval
    values: Values = {"initial.time": 0.0, "initial.rate_bound": rate_bound}
    if random.random() < 0.3:
        values["simulation.initial_offset"] = 0.999
    if random.random() < 0.25:
        values["initial.attitude_xyzw"] = draws.attitude(random).as_quat().tolist()
        values["initial.attitude_bound"] = _log_uniform(random, 0.02, 1.5)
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
        "initial.attitude_bound": np.pi if random.random() < 0.25 else _log_uniform(random, 0.02, 0.2),
        "initial.rate_bound": _log_uniform(random, 0.002, 0.02) / interval,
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
        values[f"sensor.{name}.bound"] = _log_uniform(random, np.radians(0.05), np.radians(2.0))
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
        values["body.torque_bound"] = _log_uniform(random, 1e-7, 1e-4) * unit_torque
        values["simulation.disturbance_rate"] = random.choice([0.0, random.uniform(0.0, 0.3)]) / interval
    if random.random() < 0.3:
        values["body.inertia_tolerance"] = _log_uniform(random, 1e-4, 0.02) * moments[0] / moments[2]
    if random.random() < 0.25:
        values["simulation.control.torque"] = _log_uniform(random, 1e-4, 3e-3) * unit_torque
        values["simulation.control.period"] = random.uniform(1.5, 10.0) * interval
    return values


def _gyro(random: np.random.Generator, interval: float, duration: float) -> Values:
    bound = _log_uniform(random, 1e-5, 1e-3) / interval
    bias = _log_uniform(random, 1e-3, 0.03) / interval
    drift = random.choice([0.0, 0.1]) * bias / duration
    return {
        "model": "gyro",
        "gyro.bound": bound,
        "gyro.bias_bound": bias,
        "gyro.bias_drift_bound": drift,
        "gyro.scale_bound": random.choice([0.0, _log_uniform(random, 1e-4, 0.01)]),
        # A free body has ‖Ω̇‖ ≤ ‖Ω‖²/√3, which a sample's square covers but for the sample's own error.
        "gyro.acceleration_bound": 3.0 * (bound + bias + drift * duration) ** 2,
        "gyro.mount_xyzw": draws.attitude(random).as_quat().tolist(),
        "simulation.gyro.period": interval / random.uniform(4.0, 12.0),
        "simulation.gyro.bias": random.choice([1.0, random.random()]),
    }


def _two_magnets(random: np.random.Generator, torque: float) -> Potential:
    """A potential that is not built in: two body axes, each drawn towards its own direction in the world."""
    arms, fields = torque / 2.0 * draws.direction(random, 2), draws.direction(random, 2)

    def stiffness(attitude: Array) -> Array:
        """Σ S(m) S(Rᵀf) = Σ (Rᵀf) mᵀ − (m · Rᵀf) I."""
        product = (fields @ attitude).T @ arms
        return product - np.trace(product) * np.eye(3)

    return Potential(lambda attitude: np.cross(arms, fields @ attitude).sum(axis=0), stiffness, torque)
