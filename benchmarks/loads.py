"""What is known to act on a case's body, as the Kalman filter and the limit both take it.

The torque is o × Jo + m × f + the known torque, with o and f turned into body axes. Here o is the outward
direction times √(3μ/r³), and f is the geomagnetic field and m the dipole. For a pendulum, f is gravity and
m is its mass times its arm.
"""

from typing import NamedTuple

import numpy as np

from single_dir_estimator.environment.orbit import orbit_of
from single_dir_estimator.model.events import DIPOLE, GYRO, TORQUE, WHEELS
from single_dir_estimator.parameters.checked import since

EARTH_GRAVITY = 3.986004418e14  # m³/s²

# A symmetric matrix is Σ sᵢ SYMMETRIC[i]. So (SYMMETRIC @ v).T takes s to that matrix times v.
SYMMETRIC = np.zeros((6, 3, 3))
for _entry, (_row, _column) in enumerate(zip(*np.triu_indices(3), strict=True)):
    SYMMETRIC[_entry, _row, _column] = SYMMETRIC[_entry, _column, _row] = 1.0


class Loads(NamedTuple):
    """Each is (n, 3), for n times. The first two are in world axes, and the others in the body's."""

    outward: np.ndarray
    field: np.ndarray
    wheels: np.ndarray  # their momentum, on the straight line between samples
    gyro: np.ndarray  # likewise
    torque: np.ndarray  # held from this time on
    command: np.ndarray  # the magnetorquers', likewise


def given_moment(parameters):
    """Return m, without the magnetorquers' part."""
    if parameters["potential.type"] == "pendulum":
        return np.multiply(parameters["potential.mass"], parameters["potential.center_of_mass"])
    return np.array(parameters["body.dipole"], float)


def loads(case, times):
    lines = (interpolated(case, source, times) for source in (WHEELS, GYRO))
    return Loads(*_surroundings(case, times), *lines, held(case, TORQUE, times), held(case, DIPOLE, times))


def interpolated(case, source, times):
    samples = case.events[case.events["source"] == source]
    if not len(samples):
        return np.zeros((len(times), 3))
    return np.column_stack([np.interp(times, samples["time"], values) for values in samples["vector"].T])


def held(case, source, times):
    samples = case.events[case.events["source"] == source]
    return np.vstack([np.zeros(3), samples["vector"]])[np.searchsorted(samples["time"], times, side="right")]


def subdivided(times, longest):
    """Return the times, with each interval cut evenly into parts no longer than its `longest`."""
    edges = np.r_[0.0, np.cumsum(np.maximum(np.ceil(np.diff(times) / longest), 1.0))]
    return np.interp(np.arange(edges[-1] + 1.0), edges, times)


def _surroundings(case, times):
    parameters, (outward, field) = case.parameters, np.zeros((2, len(times), 3))
    if parameters["model"] == "gyro":
        return outward, field
    kind, orbit = parameters["potential.type"], orbit_of(parameters, case.time_origin)
    if kind == "pendulum":
        field[:] = parameters["potential.gravity"]
    elif orbit:
        field = orbit.field(times)
    if kind == "gravity_gradient" and orbit:
        position = orbit.position(times)
        outward = position * np.sqrt(3.0 * EARTH_GRAVITY / np.linalg.norm(position, axis=1)[:, None] ** 5)
    elif kind == "gravity_gradient":
        rate, radial = parameters["potential.orbit_rate"], parameters["potential.orbit_radial"]
        angles = rate * (times - since(parameters["potential.epoch"], case.time_origin))
        plane = np.array([radial, np.cross(parameters["potential.orbit_normal"], radial)])
        outward = np.sqrt(3.0) * rate * np.column_stack([np.cos(angles), np.sin(angles)]) @ plane
    return outward, field
