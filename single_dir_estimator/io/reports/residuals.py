"""How far each sample is from what the estimate, having taken it in, says that the sensor should read."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...environment.orbit import orbit_of
from ...estimation.estimate import Estimates
from ...geometry.rotations import compose, exp
from ...model.events import NO_ORBIT, TAKEN, moments
from ...model.sensors.photodiode import usual_light
from ...model.sensors.samples import sensor_class
from ...parameters import Parameters
from ...parameters.inertial import is_imu, sensors_of_type
from ...parameters.magnetometer import is_magnetometer
from ...parameters.photodiode import is_photodiode
from ...parameters.star_tracker import is_star_tracker
from ..recording import Records
from .angles import Array, angle_between, turned

RESIDUAL = "residual_"  # an angle, in rad
LENGTH_RESIDUAL = "length_residual_"  # by how much a magnetometer's field is longer than the reference, in T
LIGHT_RESIDUAL = "light_residual_"  # by how much a photodiode is brighter than usual, as a share of its gain


def residuals(
    parameters: Parameters,
    learned: Mapping[str, Any],
    name: str,
    estimates: Estimates,
    origin: int,
    records: Records,
    rows: Any,
) -> dict[str, Array]:
    """One sensor's, by the beginning of their columns' names.

    Args:
        rows: the place among the estimates of each of its records.
    """
    key, samples, values = f"sensor.{name}", records["vector"], {**parameters, **learned}
    attitudes, delay = estimates.attitude[rows], values[f"{key}.delay"]
    if delay:
        pairs = zip(attitudes.tolist(), (-delay * estimates.rate[rows]).tolist(), strict=True)
        attitudes = np.reshape([compose(attitude, exp(turn)) for attitude, turn in pairs], (-1, 4))
    if is_star_tracker(values, name):
        return {RESIDUAL: _attitude_residuals(attitudes, values[f"{key}.mount_xyzw"], samples)}
    late = delay + values["clock.offset"] - parameters["clock.offset"]
    late -= values["orbit.timing"] - parameters["orbit.timing"]
    events = moments(estimates.time[rows] - late, 0)
    sensor = sensor_class(parameters, name)(parameters, name, 0, origin, learned)
    outcomes = sensor.check(events, np.arange(len(events)), samples, records["reference"])
    orbit, is_light = orbit_of(parameters, origin), is_photodiode(values, name)
    if orbit and (is_light or parameters[f"{key}.reference_model"] == "igrf"):
        outcomes[orbit.faults(events["time"]) != 0] = NO_ORBIT
    seen, references = turned(attitudes, events["vector"]), events["reference"]
    seen[outcomes != TAKEN] = events["length"][outcomes != TAKEN] = np.nan
    if orbit and is_light:
        light = usual_light(orbit.position(events["time"]), references.copy(), seen)
        is_clipped = samples[:, 0] >= (values[f"{key}.saturation"] or np.inf)
        return {LIGHT_RESIDUAL: np.where(is_clipped, np.nan, events["length"] - light)}
    if is_imu(values) and values[f"{key}.type"] == "magnetic_field":  # That filter takes only the heading.
        up = values[f"sensor.{sensors_of_type(values, 'imu_gravity')[0]}.reference"]
        seen, references = np.cross(seen, up), np.cross(references, up)
    found = {RESIDUAL: angle_between(seen, references)}
    if is_magnetometer(values, name) and not is_imu(values):
        found[LENGTH_RESIDUAL] = events["length"] - events["strength"]
    return found


def _attitude_residuals(attitudes: Array, mount: tuple[float, ...], samples: Array) -> Array:
    """The angle θ between two rotations, from ‖A − B‖ = 2√2 sin(θ/2) in the Frobenius norm."""
    samples = samples / np.linalg.norm(samples, axis=1, keepdims=True)
    apart = turned(attitudes[:, None], turned(mount, np.eye(3))) - turned(samples[:, None], np.eye(3))
    return 2.0 * np.arcsin(np.minimum(np.linalg.norm(apart, axis=(1, 2)) / np.sqrt(8.0), 1.0))
