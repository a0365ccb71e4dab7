"""What the families of random problems share.

Sizes are drawn in units of the interval between directions: `turn / interval` is a rate that turns the body
by `turn` from one direction to the next.
"""

from typing import Any

import numpy as np

from .. import draws
from ..draws import Array

Values = dict[str, Any]

# For problems that are not about the search. At the cap it gets coarser and never wrong, and stays quick.
FEW_CELLS = {"acquisition.max_cells": 200}


def log_uniform(random: np.random.Generator, least: float, greatest: float) -> float:
    return float(least * (greatest / least) ** random.random())


def sometimes(random: np.random.Generator, chance: float, values: Values) -> Values:
    """Return the values with this chance, and otherwise none."""
    return values if random.random() < chance else {}


def principal_moments(random: np.random.Generator) -> Array:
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
    return log_uniform(random, 0.01, 100.0) * np.sort(spread.sum() - spread)


def inertia_along_any_axes(random: np.random.Generator, moments: Array) -> list[float]:
    return draws.tensor(moments, draws.attitude(random)).ravel().tolist()


def noise_kind(random: np.random.Generator) -> str:
    return str(random.choice(["edge", "biased", "uniform"], p=[0.45, 0.4, 0.15]))


def first_guess(random: np.random.Generator, bound: float) -> Values:
    return {
        "initial.attitude_xyzw": draws.attitude(random).as_quat().tolist(),
        "initial.attitude_bound": bound,
    }


def gyro(random: np.random.Generator, interval: float, duration: float) -> Values:
    """Draw the gyro of a body that no torque acts on."""
    bound = log_uniform(random, 1e-5, 1e-3) / interval
    bias = log_uniform(random, 1e-3, 0.03) / interval
    drift = random.choice([0.0, 0.1]) * bias / duration
    return {
        "model": "gyro",
        "gyro.bound": bound,
        "gyro.bias_bound": bias,
        "gyro.bias_drift_bound": drift,
        "gyro.scale_bound": random.choice([0.0, log_uniform(random, 1e-4, 0.01)]),
        # A free body has ‖Ω̇‖ ≤ ‖Ω‖²/√3, which a sample's square covers but for the sample's own error.
        "gyro.acceleration_bound": 3.0 * (bound + bias + drift * duration) ** 2,
        "gyro.mount_xyzw": draws.attitude(random).as_quat().tolist(),
        "simulation.gyro.period": interval / random.uniform(4.0, 12.0),
        "simulation.gyro.bias": random.choice([1.0, random.random()]),
    }


def gyro_noise(random: np.random.Generator, values: Values) -> Values:
    """Draw white noise and a known bias for a gyro, with room for the noise in its bound on acceleration."""
    noise = log_uniform(random, 0.1, 3.0) * values["gyro.bound"]
    largest_error = np.sqrt(values["gyro.acceleration_bound"] / 3.0) + 8.0 * noise
    return {
        "gyro.noise": noise,
        "gyro.bias": (values["gyro.bias_bound"] * random.normal(size=3)).tolist(),
        "gyro.acceleration_bound": 3.0 * largest_error**2,
    }


def magnetometer(random: np.random.Generator, name: str, duration: float) -> Values:
    """Draw the terms of a raw magnetometer, for a field of about 30 µT."""
    key, bias_bound = f"sensor.{name}", log_uniform(random, 1e-8, 1e-5)
    known = {
        f"{key}.bias": (2e-5 * random.normal(size=3)).tolist(),
        f"{key}.scale": (0.15 * draws.symmetric(random)).ravel().tolist(),
    }
    return {
        f"{key}.field_bound": log_uniform(random, 2e-8, 1e-6),
        **sometimes(random, 0.8, {f"{key}.bias_bound": bias_bound}),
        **sometimes(
            random, 0.3, {f"{key}.bias_drift_bound": log_uniform(random, 0.01, 0.5) * bias_bound / duration}
        ),
        **sometimes(random, 0.6, {f"{key}.scale_bound": log_uniform(random, 1e-3, 0.1)}),
        **sometimes(random, 0.6, {f"{key}.field_noise": log_uniform(random, 1e-8, 3e-7)}),
        **sometimes(random, 0.3, known),
        **sometimes(random, 0.2, {f"{key}.unit": "uT"}),
    }
