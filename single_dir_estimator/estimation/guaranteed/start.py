"""The initial set, and the inputs before any has come."""

import math

import numpy as np

from ...compiling.arrays import Floats, Records, new
from ...geometry.charts import TRANSITION, carry, start_transition
from ...geometry.linear import matrix, radius, times
from ...geometry.quadratics import MOTION, RATE
from ...geometry.rotations import gibbs_length, quaternion, to_matrix
from ...geometry.vectors import ZERO, Vector, norm
from ...model.motion.strapdown import bias_bound, error_growth
from ...parameters import Parameters, checked
from .flow import gyro
from .model import Model
from .segments import INPUTS
from .tracking.tracker import Tracker

_LEAST_BOUND = 1e-9  # keeps P definite when the start is known exactly
_HEAD_START = 3.0  # s
_WIDEST_START = 1.3  # rad; a wider initial attitude counts as unknown
_ATTITUDE_SHARE = 0.75  # of the ellipsoid around two balls: a lone direction may never improve the roll


def initial_rate_bound(parameters: Parameters) -> float:
    if parameters["initial.shape"] is None:
        return max(parameters["initial.rate_bound"], _LEAST_BOUND)
    return max(radius(matrix(checked.matrix(parameters, "initial.shape")[RATE:, RATE:])), _LEAST_BOUND)


def first_inputs(model: Model, rate: Vector, rate_bound: float, time: float) -> Records:
    """No torque and no command. Until a gyro's first sample, a ball of rates stands in its place."""
    inputs = new(INPUTS)
    inputs[0].held.time = inputs[0].held.wheel_time = time
    inputs["momentum_error"] = math.inf if model.body.has_wheels else 0.0
    if model.has_gyro:
        growth = error_growth(model.gyro, norm(rate) + rate_bound)
        gyro.set_rate(inputs[0].rate, rate, time, rate_bound + bias_bound(model.gyro, time), growth)
    return inputs


def _initial_shape(parameters: Parameters, model: Model, time: float) -> Floats:
    """An ellipsoid around the declared attitudes, as rotation vectors, and a cell's rates."""
    shape = None if parameters["initial.shape"] is None else checked.matrix(parameters, "initial.shape")
    if shape is not None and not model.has_gyro:
        return shape
    bound = bias_bound(model.gyro, time) if model.has_gyro else initial_rate_bound(parameters)
    # Rates far thinner than the first remainders would widen only at the attitude's expense.
    growth = model.gyro.bias_drift_bound + model.body.torque_bound / model.body.least
    bound = max(bound, _HEAD_START * growth)
    joint = np.diag(np.repeat([max(parameters["initial.attitude_bound"], _LEAST_BOUND), bound], 3) ** 2)
    if shape is not None:
        joint[:RATE, :RATE] = shape[:RATE, :RATE]
    return joint / np.repeat([_ATTITUDE_SHARE, 1.0 - _ATTITUDE_SHARE], 3)


def initial_cell(parameters: Parameters, tracker: Tracker) -> Records | None:
    """The initial set as one CELL, unless its attitude is too wide for that."""
    shape = _initial_shape(parameters, tracker.model, tracker.time)
    angle = radius(matrix(shape))
    if angle > _WIDEST_START:
        return None
    cells, move = tracker.new_cell(), new(TRANSITION)[0]
    cell, attitude, a = cells[0], quaternion(parameters["initial.attitude_xyzw"]), gibbs_length(angle)
    cell.attitude, cell.rate = attitude, ZERO if tracker.model.has_gyro else parameters["initial.rate"]
    cell.ellipsoid.dimension, cell.ellipsoid.matrix[:MOTION, :MOTION] = MOTION, shape
    # g is R̂ ζ times a number between 1 and a/θ: take the middle, and add what that may miss.
    to_world = times(0.5 * (1.0 + a / angle), to_matrix(attitude))
    start_transition(move, MOTION, to_world, 0.5 * abs(a - angle), 0.0)
    carry(cell.ellipsoid, move, ZERO)
    return cells
