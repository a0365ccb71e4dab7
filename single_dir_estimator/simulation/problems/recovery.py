"""Problems in which a known torque spins the body up before a gap, which a burst of outliers may follow."""

import numpy as np

from .parts import Values, first_guess, inertia_along_any_axes, log_uniform, noise_kind, principal_moments


def draw(random: np.random.Generator) -> Values:
    """The burst is just long enough for `lost`, by when the rate is far outside the initial set."""
    interval, moments = log_uniform(random, 0.1, 2.0), principal_moments(random)
    pushed, coasting, gap, after = (
        int(random.integers(*span)) for span in ((8, 20), (0, 10), (3, 30), (10, 25))
    )
    burst, dark = int(random.integers(2, 6)), pushed + coasting
    values: Values = {
        "acquisition.max_cells": 1000,
        "sensors": ["star"],
        "sensor.star.bound": log_uniform(random, 1e-4, 3e-3),
        "body.inertia": inertia_along_any_axes(random, moments),
        "outliers.lost_after": burst,
        "initial.time": 0.0,
        "initial.rate_bound": log_uniform(random, 0.002, 0.02) / interval,
        **first_guess(random, log_uniform(random, 0.003, 0.05)),
        "simulation.duration": (dark + gap + burst + after + 0.5) * interval,
        "simulation.noise": noise_kind(random),
        "simulation.control.torque": random.uniform(0.1, 0.3) * moments[0] / (pushed * interval**2),
        "simulation.control.period": interval,
        "simulation.control.steady": True,
        "simulation.control.until": pushed * interval,
        "simulation.sensor.star.period": interval,
        "simulation.sensor.star.eclipses": [(dark + 0.5) * interval, (dark + gap + 0.5) * interval],
    }
    if random.random() < 0.7:
        values["simulation.sensor.star.dazzled"] = [(dark + gap + 0.5 + n) * interval for n in (0, burst)]
    return values
