"""One step of a set that follows a gyro. The set's rate part is the gyro's bias, negated."""

import math
from typing import NamedTuple

from .._jit import formula
from ..geometry.blocks import Map
from ..geometry.charts import drifting, kinematic_remainder
from ..geometry.linear import (
    IDENTITY,
    ZEROS,
    Vector,
    add,
    add_scaled,
    isotropic,
    norm,
    plus,
    scale,
    subtract,
    times,
)
from ..geometry.rotations import compose, exp, gibbs_angle, gibbs_length, to_matrix
from ..parameters import Parameters
from .step import Drive, State, Step, next_time

LONGEST_TURN = 0.25  # rad in one step


class Gyro(NamedTuple):
    bound: float = 0.0
    scale_bound: float = 0.0
    bias_bound: float = 0.0  # at `start`
    bias_drift_bound: float = 0.0
    acceleration_bound: float = 0.0
    start: float = 0.0


def make_gyro(parameters: Parameters, start: float) -> Gyro:
    if parameters["model"] != "gyro":
        return Gyro()
    return Gyro._make([*(float(parameters[f"gyro.{name}"]) for name in Gyro._fields[:-1]), start])


@formula
def bias_bound(gyro: Gyro, time: float) -> float:
    return gyro.bias_bound + gyro.bias_drift_bound * (time - gyro.start) + 1e-12


@formula
def held(gyro: Gyro, time: float, sample: Vector) -> Drive:
    """A sample as the rate from its time on. The scale error is of the true rate, so `speed` bounds that."""
    speed = (norm(sample) + gyro.bound + bias_bound(gyro, time)) / (1.0 - gyro.scale_bound)
    growth = gyro.acceleration_bound + norm(sample) ** 2 + gyro.bias_drift_bound
    return Drive(sample, time, gyro.bound + gyro.scale_bound * speed, growth)


@formula
def steepened(last: Drive, new: Drive) -> Drive:
    """The new sample, with its error growing at least twice as fast as the two show the rate to change."""
    if new.time <= last.time:
        return new
    shown = (norm(subtract(new.value, last.value)) - new.error - last.error) / (new.time - last.time)
    return Drive(new.value, new.time, new.error, max(new.growth, 2.0 * shown))


@formula
def between(last: Drive, new: Drive, since: float) -> Drive:
    """The rate from `since` up to a new sample: the two samples' mix at the middle of that stretch.

    Its error is the same mix of their errors, each grown over the time from that sample.
    """
    if new.time <= since:
        return last
    share = (0.5 * (since + new.time) - last.time) / (new.time - last.time)
    value = add_scaled(scale(1.0 - share, last.value), share, new.value)
    growth = max(last.growth, new.growth)
    error = (1.0 - share) * last.error + share * (new.error + growth * (new.time - last.time))
    return Drive(value, last.time, error, (1.0 - 2.0 * share) * growth)


@formula
def rate_error(drive: Drive, time: float) -> float:
    """Bound the rate's error at a time, the bias apart."""
    return drive.error + drive.growth * (time - drive.time)


@formula
def advance(drive: Drive, start: State, time: float) -> tuple[State, Map]:
    """The state at `time`, and its Jacobian by the trapezoid rule."""
    h = time - start.time
    attitude = compose(start.attitude, exp(scale(h, add(drive.value, start.rate))))
    swept = times(0.5 * h, plus(to_matrix(start.attitude), 1.0, to_matrix(attitude)))
    return State(time, attitude, start.rate), Map(IDENTITY, swept, ZEROS, IDENTITY)


@formula
def step(gyro: Gyro, drive: Drive, start: State, until: float, a0: float, r0: float) -> Step:
    """Go one step toward `until` with a set that has ‖g‖ ≤ a0 and ‖v‖ ≤ r0."""
    speed = norm(add(drive.value, start.rate))
    time = next_time(start.time, until, LONGEST_TURN / (speed + r0))
    h = time - start.time
    end, jacobian = advance(drive, start, time)
    drift = gyro.bias_drift_bound * h
    noise = h * (rate_error(drive, start.time + 0.5 * h) + 0.5 * drift)  # Both are linear in time.
    angle = gibbs_angle(a0) + h * r0 + noise
    a = gibbs_length(angle) if angle < 3.0 and h > 0.0 else math.inf
    attitude_radius = noise + kinematic_remainder(a) * (h * r0 + noise) + h * r0 * (h * speed) ** 2 / 12.0
    move = drifting(jacobian, attitude_radius, isotropic(drift * drift))
    return Step(end, move, a, (h * r0 + noise) * (1.0 + 0.25 * a * a))
