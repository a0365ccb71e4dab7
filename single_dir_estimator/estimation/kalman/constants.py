"""A mean's constants, as the parameters that they correct."""

import numpy as np

from ...compiling.arrays import Floats
from ...model.terms import mount_matrix
from ...parameters import Parameters
from .dynamics import inertia_of
from .model import RATE, Model, block, symmetric_block


def best_values(parameters: Parameters, model: Model, mean: Floats) -> dict[str, Floats]:
    """The best value of each constant that the parameters leave open, by dotted name."""
    body, values = model.body[0], {}
    if body.has_gyro and (parameters["gyro.bias_bound"] or parameters["gyro.bias_drift_bound"]):
        to_gyro = mount_matrix(parameters["gyro.mount_xyzw"]).T
        values["gyro.bias"] = parameters["gyro.bias"] + to_gyro @ block(mean, RATE)
    if body.inertia_error:
        values["body.inertia"] = _symmetric(np.array(inertia_of(body, mean)))
    if body.dipole_error:
        # What the dipole has changed by comes and goes, and is no part of the constant.
        values["body.dipole"] = body.dipole + block(mean, body.dipole_error)
    for name, sensor in zip(parameters["sensors"], model.sensors, strict=True):
        key = f"sensor.{name}"
        # The filter saw samples from which the given bias and scale had been taken, in body axes.
        to_sensor = mount_matrix(parameters[f"{key}.mount_xyzw"]).T
        given = np.eye(3) + np.reshape(parameters[f"{key}.scale"], (3, 3))
        if sensor["bias"]:
            values[f"{key}.bias"] = parameters[f"{key}.bias"] + given @ to_sensor @ block(
                mean, sensor["bias"]
            )
        if sensor["scale"]:
            further = np.eye(3) + to_sensor @ np.array(symmetric_block(mean, sensor["scale"])) @ to_sensor.T
            values[f"{key}.scale"] = _symmetric(given @ further) - np.eye(3)
    return values


def _symmetric(matrix: Floats) -> Floats:
    return 0.5 * (matrix + matrix.T)
