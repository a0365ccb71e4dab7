"""How far each sample is from what the estimate, having taken it in, says that the sensor should read."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...environment import sun
from ...environment.orbit import orbit_of
from ...estimation.estimate import Estimates
from ...parameters.inertial import is_imu, sensors_of_type
from ...parameters.magnetometer import is_magnetometer
from ...parameters.star_tracker import is_star_tracker
from ...parameters.units import UNITS
from ..recording import Records
from .angles import Array, angle_between, turned


def residuals(
    values: Mapping[str, Any], name: str, estimates: Estimates, origin: int, records: Records, rows: Any
) -> tuple[Array, Array | None]:
    """The angles in rad, and for a magnetometer by how much its field is longer than the reference, in T.

    Args:
        values: the parameters, with the constants as they have been learned.
        name: the sensor.
        rows: which of the estimates, and of the records that they took in, are this sensor's.
    """
    key, attitudes, samples = f"sensor.{name}", estimates.attitude[rows], records["vector"][rows]
    mount = values[f"{key}.mount_xyzw"]
    if is_star_tracker(values, name):
        return _attitude_residuals(attitudes, mount, samples), None
    samples = samples[:, :3] * UNITS.get(values[f"{key}.unit"], 1.0)
    references = _references(values, key, estimates.time[rows], origin, records["reference"][rows])
    lengths = None
    if is_magnetometer(values, name):
        gain = np.eye(3) + np.reshape(values[f"{key}.scale"], (3, 3))
        samples = (samples - values[f"{key}.bias"]) @ np.linalg.inv(gain).T
        if values[f"{key}.reference"] is None:  # A fixed one has been normalised.
            lengths = np.linalg.norm(samples, axis=1) - np.linalg.norm(references, axis=1)
    seen = turned(attitudes, turned(mount, samples))
    if is_imu(values) and values[f"{key}.type"] == "magnetic_field":  # That filter takes only the heading.
        up = values[f"sensor.{sensors_of_type(values, 'imu_gravity')[0]}.reference"]
        seen, references = np.cross(seen, up), np.cross(references, up)
    return angle_between(seen, references), lengths


def _references(values: Mapping[str, Any], key: str, times: Array, origin: int, given: Array) -> Array:
    model, orbit = values[f"{key}.reference_model"], orbit_of(values, origin)
    if model == "sun":
        modelled = np.column_stack(sun.direction(origin + times))
    elif model == "igrf" and orbit:
        modelled = np.where(orbit.faults(times)[:, None], np.nan, orbit.field(times))
    else:
        modelled = np.array(values[f"{key}.reference"] or np.nan)
    return np.where(np.isnan(given), modelled, given)


def _attitude_residuals(attitudes: Array, mount: tuple[float, ...], samples: Array) -> Array:
    """The angle θ between two rotations, from ‖A − B‖ = 2√2 sin(θ/2) in the Frobenius norm."""
    samples = samples / np.linalg.norm(samples, axis=1, keepdims=True)
    apart = turned(attitudes[:, None], turned(mount, np.eye(3))) - turned(samples[:, None], np.eye(3))
    return 2.0 * np.arcsin(np.minimum(np.linalg.norm(apart, axis=(1, 2)) / np.sqrt(8.0), 1.0))
