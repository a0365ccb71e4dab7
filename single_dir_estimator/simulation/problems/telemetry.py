"""A satellite's problems with photodiodes, a gyro beside the dynamics, or a held body."""

import numpy as np

from .. import draws
from . import parts, satellite
from .parts import Values, log_uniform, sometimes

_FACES = np.vstack([np.eye(3), -np.eye(3)])
_UNHELD: tuple[str, ...] = ("body.", "potential.", "gyro.", "wheels.", "dipole.", "model", "initial.rate")
_UNHELD += tuple(f"simulation.{key}" for key in ("gyro", "wheels", "magnetorquers", "drag", "sunlit_dipole"))


def draw(random: np.random.Generator) -> Values:
    values, kind = satellite.draw(random), random.choice(["plain", "both", "held"])
    interval, duration = (
        values[f"simulation.sensor.{values['sensors'][0]}.period"],
        values["simulation.duration"],
    )
    if kind == "both" and "model" not in values:
        values |= parts.gyro(random, interval, duration)
        values |= sometimes(random, 0.7, parts.gyro_noise(random, values))
        values |= {"model": "both", "simulation.gyro.period": log_uniform(random, 0.5, 5.0) * interval}
    elif kind == "held":
        values = {key: value for key, value in values.items() if not key.startswith(_UNHELD)}
        slower = log_uniform(random, 1.0, 100.0 / interval)  # so that the field has time to turn
        values |= {
            key: slower * value for key, value in values.items() if key.endswith((".period", ".duration"))
        }
        values |= {"body.held_in": random.choice(["orbit", "world"], p=[0.7, 0.3]).item()}
        values["body.held_bound"], interval = log_uniform(random, 1e-3, 0.1), slower * interval
    values |= sometimes(random, 0.15, {"orbit.timing_bound": log_uniform(random, 0.3, 30.0)})
    return (
        values | _photodiodes(random, values["sensors"], interval)
        if kind == "plain" or random.random() < 0.5
        else values
    )


def _photodiodes(random: np.random.Generator, others: list[str], interval: float) -> Values:
    """On the faces of a box, or anywhere. The Earth may be of any shade, from black to white."""
    normals = _FACES if random.random() < 0.6 else draws.direction(random, int(random.integers(1, 9)))
    names, gain = [f"diode{k}" for k in range(len(normals))], log_uniform(random, 0.1, 1000.0)
    alike = {
        "bound": log_uniform(random, 1e-3, 0.05),
        "gain": gain,
        "gain_bound": random.choice([0.0, log_uniform(random, 0.01, 0.2)]),
        "dark": random.uniform(0.0, 0.1) * gain,
        "dark_bound": random.choice([0.0, 0.02]) * gain,
        "reading_bound": log_uniform(random, 1e-3, 0.06),
        "reading_noise": random.choice([0.0, log_uniform(random, 1e-4, 0.005)]),
        **sometimes(random, 0.5, {"saturation": random.uniform(0.8, 1.4) * gain}),
    }
    values: Values = {"sensors": [*others, *names], "simulation.reflectivity": random.choice([0.0, 1.0, 0.3])}
    for name, normal in zip(names, normals.tolist(), strict=True):
        values |= {f"sensor.{name}.{key}": value for key, value in (alike | {"normal": normal}).items()}
        values[f"simulation.sensor.{name}.period"] = interval
    return values
