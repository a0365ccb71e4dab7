"""Problems at the scales where rounding may fail: sets far wider or narrower than their sensors' bounds."""

import numpy as np

from .. import draws
from . import parts
from .parts import Values, log_uniform, sometimes

_SENSOR_BOUNDS = (1e-7, 0.5)  # rad
_GROWTHS = (1e-3, 1e4)  # of the set from one stamp to the next, in sensor bounds
_WIDEST_GROWTH = 0.3  # rad. A set that grows faster is π, and cannot be wrong.


def draw(random: np.random.Generator) -> Values:
    """One to seven star sensors. The first measures at every stamp, and the others together at some.

    Now and then the first is a star tracker.
    """
    interval, moments = log_uniform(random, 0.05, 20.0), parts.principal_moments(random)
    (bound, growth), stride = _scales(random), int(random.integers(1, 4))
    names = [f"star{number}" for number in range(random.integers(1, 8))]
    values: Values = {
        **parts.FEW_CELLS,
        "sensors": names,
        "body.inertia": parts.inertia_along_any_axes(random, moments),
        "body.torque_bound": 2.0 * growth * moments[0] / interval**2,
        "initial.time": 0.0,
        "initial.rate_bound": log_uniform(random, 0.1, 1.0) * growth / interval,
        **parts.first_guess(
            random, min(log_uniform(random, 0.1, 3.0) * random.choice([growth, growth + bound]), 1.0)
        ),
        "simulation.duration": (int(random.integers(3, 11)) + 0.5) * interval,
        "simulation.noise": parts.noise_kind(random),
        # The smallest sets are only a few thousand times as wide as the truth's own error.
        "simulation.model_error": random.choice([0.0, 0.99 * random.random(), 0.99]),
        "simulation.disturbance_rate": random.choice([0.0, random.uniform(0.0, 2.0)]) / interval,
        "simulation.initial_offset": 0.99 * random.random(),
    }
    spin = log_uniform(random, 1e-3, 0.3) / interval * draws.direction(random)
    values |= sometimes(random, 0.5, {"initial.rate": spin.tolist()})
    for name in names:
        values[f"sensor.{name}.bound"] = bound
        values[f"simulation.sensor.{name}.period"] = interval * (1 if name == names[0] else stride)
    tracker = {
        "sensor.star0.boresight": draws.direction(random).tolist(),
        "sensor.star0.roll_bound": min(log_uniform(random, 1.0, 30.0) * bound, _SENSOR_BOUNDS[1]),
        "sensor.star0.mount_xyzw": draws.attitude(random).as_quat().tolist(),
    }
    return values | sometimes(random, 0.1, tracker)


def _scales(random: np.random.Generator) -> tuple[float, float]:
    """Draw the sensors' bound and the growth. Half of the draws are where the window is worst conditioned."""
    least_ratio = _GROWTHS[0] if random.random() < 0.5 else 100.0
    bound = log_uniform(random, _SENSOR_BOUNDS[0], min(_SENSOR_BOUNDS[1], _WIDEST_GROWTH / least_ratio))
    return bound, log_uniform(random, least_ratio * bound, min(_GROWTHS[1] * bound, _WIDEST_GROWTH))
