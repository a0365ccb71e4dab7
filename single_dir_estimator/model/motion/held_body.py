"""A body that a controller holds near one attitude C in a frame F: R = F C exp(w), for a small wander w.

The controller pulls w back and an unknown push drives it, so ẇ = push − w / T. In the place of the rate, the
state has the pull −w / T. The estimate's rate is the frame's.
"""

import math

import numpy as np

from ...compiling.arrays import Floats, Record, Records
from ...compiling.jit import formula
from ...environment.orbit import Orbit
from ...geometry.rotations import (
    NO_TURN,
    Quaternion,
    aligning,
    compose,
    exp,
    rotate,
    to_matrix,
)
from ...geometry.vectors import add, add_scaled, cross, dot, scale, vector
from ...parameters import Parameters
from ..constants import WANDERING, Constant
from ..state import RATE, attitude_of, block, set_attitude, set_block
from ..surroundings import look_up, normal_at, orbit_time

TIME = 200.0  # s: T, and how long a push lasts
_SHARE = WANDERING[0]  # the wander's σ on each axis, of its bound

CONSTANTS = (
    Constant(
        "push", lambda terms: 2.0 * terms["body.held_bound"] / TIME, (_SHARE / math.sqrt(2.0),) * 3, TIME
    ),
)
FIELDS = {"follows_frame": bool, "pull_variance": float}  # The frame is the orbital one, or else the world.
INPUT_FIELDS: dict[str, type] = {}
STEP_FIELDS: dict[str, type] = {}


def describe(body: Record, parameters: Parameters, _: int) -> None:
    body.follows_frame = parameters["body.held_in"] == "orbit"
    body.pull_variance = (_SHARE * parameters["body.held_bound"] / TIME) ** 2


@formula
def frame_turn(orbit: Records, start: float, end: float) -> Quaternion:
    """How the orbital frame turns between two times that are close, in the world."""
    normal, later = normal_at(orbit, start), normal_at(orbit, end)
    tipped = aligning(normal, later)
    up, later_up = rotate(tipped, look_up(orbit, start)[0]), look_up(orbit, end)[0]
    along = math.atan2(
        dot(later, cross(up, later_up)), dot(up, later_up) - dot(up, later) * dot(later_up, later)
    )
    return compose(exp(scale(along, later)), tipped)


@formula
def propagate(
    body: Record, orbit: Records, step: Record, mean: Floats, jacobian: Floats, noise: Floats
) -> None:
    time, kept = orbit_time(body, mean, step.time), math.exp(-step.duration / TIME)
    frame = frame_turn(orbit, time - step.duration, time) if body.follows_frame else NO_TURN
    pull = vector(mean, RATE)
    wandered = scale(TIME * (1.0 - kept), add(block(mean, body.push), pull))
    attitude = compose(compose(frame, attitude_of(mean)), exp(wandered))
    set_attitude(mean, attitude)
    set_block(mean, RATE, add_scaled(pull, -1.0 / TIME, wandered))
    turning, to_world = to_matrix(frame), to_matrix(attitude)
    for i in range(3):
        set_block(jacobian[i], 0, turning[i])
        set_block(jacobian[i], RATE, scale(TIME * (1.0 - kept), to_world[i]))
        set_block(jacobian[i], body.push, scale(TIME * (1.0 - kept), to_world[i]))
        jacobian[RATE + i, RATE + i], jacobian[RATE + i, body.push + i] = kept, kept - 1.0


def give_rates(body: Record, orbit: Orbit | None, times: Floats, rows: Records) -> None:
    """Put the frame's rate in the place of the pull, in rows that have an attitude and a covariance."""
    from scipy.spatial.transform import Rotation

    rates = np.zeros((len(rows), 3))
    if orbit and body.follows_frame:
        before, after = orbit.position(times + orbit.spacing * np.array([[-1.0], [1.0]]))
        rates = np.cross(before, after) / (
            2.0 * orbit.spacing * np.sum(before * after, axis=1, keepdims=True)
        )
    rows["rate"] = Rotation.from_quat(rows["attitude"].copy()).inv().apply(rates)
    coupling = np.concatenate(
        [np.tile(np.eye(3), (len(rows), 1, 1)), np.cross(np.eye(3), rows["rate"][:, None])], 1
    )
    rows["covariance"] = coupling @ rows["covariance"][:, :3, :3] @ coupling.transpose(0, 2, 1)
    rows["covariance"][:, RATE:, RATE:] += body.pull_variance * np.eye(3)
