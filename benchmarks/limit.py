"""What the data allow: the half-width of the feasible set of attitudes, by cone programs.

The motion is linearised about the truth. The unmodelled torque is free within its bound, and constant from
one direction to the next. To first order, no bound that holds on the same data can be smaller than this.
"""

import cvxpy as cp
import numpy as np
from ekf import Dynamics, hat
from scipy import sparse
from scipy.linalg import null_space
from scipy.spatial.transform import Rotation

from single_dir_estimator.parameters.checks import as_matrix

FIRST_AXES = np.array([[1.0, 2.0, 2.0], [2.0, 1.0, -2.0], [2.0, -2.0, 1.0]])  # at right angles
ASCENTS = 2
# With Clarabel's own settings, the long thin set of a lone direction takes more than its 200 iterations.
SOLVER_OPTIONS = {"static_regularization_constant": 1e-12, "tol_gap_rel": 1e-5, "tol_gap_abs": 1e-6}


def interval(dynamics, times, states):
    """Return Φ, Γ and c in x' = Φ x + Γ torque + c, where x is the offset from the truth."""
    transition, forcing, state = np.eye(6), np.zeros((6, 3)), states[0]
    entry = np.vstack([np.zeros((3, 3)), dynamics.inverse])
    for h, stepped, step in dynamics.steps(*times, states[0]):
        state, transition = stepped, step @ transition
        forcing = step @ (forcing + h / 2.0 * entry) + h / 2.0 * entry
    turn = Rotation.from_matrix(states[1][:3].T @ state[:3]).as_rotvec()
    return transition, forcing, np.r_[turn, state[3] - states[1][3]]


def initial_set(case, dynamics, state, offset):
    """Return the constraints that the initial set puts on the offset at the first direction."""
    parameters, first = case.parameters, case.times[0]
    if parameters["initial.time"] is not None:  # One short step back.
        h = parameters["initial.time"] - first
        jacobian = h * dynamics.jacobian(first, state)
        middle = state + h / 2.0 * dynamics.derivative(first, state)
        state = state + h * dynamics.derivative(first + h / 2.0, middle)
        offset = (np.eye(6) + jacobian + jacobian @ jacobian / 2.0) @ offset
    turn = Rotation.from_quat(parameters["initial.attitude_xyzw"]).inv() * Rotation.from_matrix(state[:3])
    error = offset + np.r_[turn.as_rotvec(), state[3] - parameters["initial.rate"]]
    if parameters["initial.shape"]:
        root = np.linalg.cholesky(as_matrix(parameters["initial.shape"]))
        return [cp.norm(np.linalg.inv(root) @ error) <= 1]
    constraints = [cp.norm(error[3:] / parameters["initial.rate_bound"]) <= 1]
    if parameters["initial.attitude_bound"] < np.pi:
        constraints.append(cp.norm(error[:3] / parameters["initial.attitude_bound"]) <= 1)
    return constraints


def feasible_set(case, rows):
    """Return the constraints on the motion over these rows, and the last attitude's offset in radians."""
    times, parameters = case.times[rows], case.parameters
    body, world, bounds = (each[rows] for each in case.directions())
    attitudes, rates = case.truth(times)
    states = np.concatenate([Rotation.from_quat(attitudes).as_matrix(), rates[:, None]], axis=1)
    dynamics, count = Dynamics(parameters, turn=0.01), len(times)

    # The unknowns are scaled to be near 1: by the finest bound, and by how fast the motion changes.
    scale = bounds.min() * np.repeat(
        [1.0, np.linalg.norm(rates, axis=1).max() / 10.0 + 1.0 / np.ptp(times)], 3
    )
    scales = np.tile(scale, count)
    offsets = cp.multiply(scales, cp.Variable(6 * count))
    torques = cp.Variable((count - 1, 3))
    pieces = (interval(dynamics, times[k : k + 2], states[k : k + 2]) for k in range(count - 1))
    transitions, forcings, defects = zip(*pieces, strict=True)
    carried = sparse.block_diag(transitions) @ offsets[:-6] + np.concatenate(defects)
    pushed = parameters["body.torque_bound"] * sparse.block_diag(forcings) @ cp.vec(torques, order="C")

    seen = np.einsum("nji,nj->ni", states[:, :3], world)
    across = np.array([null_space(direction[None]).T for direction in body]) / np.sin(bounds)[:, None, None]
    sensitivities = [np.c_[plane @ hat(b), np.zeros((2, 3))] for plane, b in zip(across, seen, strict=True)]
    misses = sparse.block_diag(sensitivities) @ offsets + np.einsum("nij,nj->ni", across, seen).ravel()

    constraints = [
        (offsets[6:] - carried - pushed) / scales[6:] == 0,
        cp.norm(torques, axis=1) <= 1,
        cp.norm(cp.reshape(misses, (count, 2), order="C"), axis=1) <= 1,
        cp.norm(offsets[-6:-3]) <= np.pi,
    ]
    if rows.start == 0:
        constraints += initial_set(case, dynamics, states[0], offsets[:6])
    return constraints, offsets[-6:-3]


def half_width(case, row, window):
    """Return half the longest chord found in the set of attitudes just after a row, in radians.

    The search joins the set's extremes along three axes, then those along the longest chord so far.
    """
    rows = slice(int(np.searchsorted(case.times, case.times[row] - window)), row + 1)
    constraints, attitude = feasible_set(case, rows)
    aim, finest = cp.Parameter(3), case.directions()[2].min()
    problem = cp.Problem(cp.Maximize(aim @ attitude), constraints)

    def extreme(along):
        aim.value = along / np.linalg.norm(along) / finest
        problem.solve(solver=cp.CLARABEL, **SOLVER_OPTIONS)
        if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            raise cp.SolverError(f"the cone program at {case.times[row]:g} s is {problem.status}")
        return attitude.value

    chord = max((extreme(axis) - extreme(-axis) for axis in FIRST_AXES), key=np.linalg.norm)
    for _ in range(ASCENTS):
        chord = extreme(chord) - extreme(-chord)
    return np.linalg.norm(chord) / 2.0
