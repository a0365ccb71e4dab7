"""What the floor knows, and the steps that change it."""

import math

import numpy as np

from ....compiling.arrays import Record, Records, record
from ....compiling.fields import put
from ....compiling.jit import formula
from ....geometry.ellipsoids import whole_angle
from ....geometry.rotations import Quaternion, compose, exp, quaternion, rotate
from ....geometry.vectors import ZERO, Vector, norm, scale, subtract, vector
from ....model.events import DIPOLE, GYRO
from ....model.motion import rate_ball
from ....model.motion.strapdown import GYRO_STATE, forget_bias, held_error, sample_error, take_sample
from ....model.risk import BUDGET, spend
from .caps import CANDIDATE, CAP, FROM_WINDOW, ROUNDING, Outline, outline, widen
from .rows import narrow_attitude, tilt_by_ellipsoid
from .trust import forget_directions, is_confirmed, judge_candidate, note_direction

FLOOR = record(
    confirm_after=float,
    lost_after=float,  # 0 if nothing is rejected
    has_gyro=bool,
    has_window=bool,
    is_linked=bool,  # while the gyro's increment starts at the window's last keyframe
    time=float,  # of the last event
    frame=4,  # the carried frame: from the body, at that time or at the gyro's last sample
    strayed=float,  # the sum of all that was added to the caps' radii
    learned_at=float,  # when a row last narrowed the gyro's bias
    caps=np.dtype((CAP, CANDIDATE + 1)),
    body=rate_ball.BODY,
    gyro=GYRO_STATE,
    budget=BUDGET,  # the gyro's
    longest_delay=float,  # of any sensor
    speeds=2,  # bound ‖Ω‖ since `speeds_since`, and for at least the longest delay before that
    speeds_since=float,
    # The outline at which the loop stopped for a keyframe:
    attitude=4,
    reference=3,
    tilt=float,
    twist=float,
)


@formula
def forget(floor: Record, sensors: Records) -> None:
    """Keep only what the parameters and the last inputs say."""
    forget_directions(floor.caps, sensors)
    rate_ball.forget_rate(floor.body)
    forget_bias(floor.gyro, floor.time)
    floor.is_linked, floor.strayed = False, floor.strayed + math.pi


@formula
def _turn(floor: Record, frame: Quaternion, stray: float) -> None:
    put(floor.frame, frame)
    widen(floor.caps, stray)
    floor.strayed += min(stray, math.pi)


@formula
def advance(floor: Record, time: float, shift: float) -> None:
    """Go on to a time, up to which the wheels' momentum changes by at most `shift`."""
    floor.time = time
    if time > floor.body.time and not floor.has_gyro:
        turn, stray = rate_ball.coast(floor.body, time, shift)
        _turn(floor, compose(quaternion(floor.frame), exp(turn)), stray)
    if floor.longest_delay:
        if floor.has_gyro:
            rate, bound = _rate_ball(floor)
        else:
            rate, bound = ZERO, floor.body.last_step.speed
        floor.speeds[0] = max(floor.speeds[0], norm(rate) + bound)
        if time >= floor.speeds_since + floor.longest_delay:
            floor.speeds[0], floor.speeds[1], floor.speeds_since = 0.0, floor.speeds[0], time


@formula
def allow_for_delay(floor: Record, sensor: Record, event: np.void) -> None:
    """Widen a direction's bound by as far as the body can turn between its stamp and its taking."""
    delay = sensor.longest_delay
    if delay > 0.0:
        if floor.has_gyro:
            rate, bound = _rate_ball(floor)
            speed = norm(rate) + bound + floor.gyro.growth * delay
        else:
            speed = rate_ball.speed_around(floor.body, delay)
        event["bound"] += delay * max(speed, floor.speeds[0], floor.speeds[1])


@formula
def take_input(floor: Record, event: np.void) -> None:
    """Go on to an event that is no direction, and take it in."""
    if event["source"] == DIPOLE and floor.body.wheels_torque_bound:
        floor.time = event["time"]  # The body waits for the wheels' next sample, and so keeps their line.
    else:
        advance(floor, event["time"], rate_ball.wheels_shift(floor.body, event))
    gyro, value = floor.gyro, vector(event["vector"])
    if event["source"] != GYRO:
        rate_ball.actuate(floor.body, event)
    elif floor.has_gyro:
        before, level = gyro.increment.angle, spend(floor.budget, floor.time)
        frame, stray = take_sample(gyro, quaternion(floor.frame), floor.time, value, level)
        _turn(floor, frame, stray)
        floor.caps[FROM_WINDOW].radius += gyro.increment.angle - before
    else:  # It is a sensor of the rate, beside the dynamics.
        rate_ball.narrow_rate(floor.body, value, sample_error(gyro.model, floor.time, value, event["bound"]))


@formula
def learn_rate(floor: Record, row: np.void) -> None:
    """Narrow the ball of rates, or of the gyro's bias, by a row's rate.

    All caps of one stamp must be turned by the same bias, so that is changed only once at a stamp.
    """
    gyro, rate = floor.gyro, vector(row["rate"])
    if not floor.has_gyro:
        rate_ball.narrow_rate(floor.body, rate, row["rate_bound"])
    elif floor.time > floor.learned_at:
        floor.learned_at = floor.time
        bias = subtract(vector(gyro.sample), rate)
        bound = row["rate_bound"] + held_error(gyro, floor.time - gyro.time)
        if floor.has_window:  # An increment takes off one bias throughout.
            bias, bound = vector(gyro.bias), bound + norm(subtract(bias, vector(gyro.bias)))
        if bound < gyro.bias_bound:
            put(gyro.bias, bias)
            gyro.bias_bound = bound


@formula
def _rate_ball(floor: Record) -> tuple[Vector, float]:
    gyro = floor.gyro
    if not floor.has_gyro:
        return vector(floor.body.rate), floor.body.rate_bound
    bound = gyro.bias_bound + held_error(gyro, floor.time - gyro.time)
    return subtract(vector(gyro.sample), vector(gyro.bias)), bound


@formula
def frame_now(floor: Record) -> tuple[Quaternion, float]:
    """The carried frame now, and its lag: how far it may have strayed since the time of the caps' radii."""
    if not floor.has_gyro:
        return quaternion(floor.frame), 0.0
    (rate, bound), span = _rate_ball(floor), floor.time - floor.gyro.time
    lag = span * (bound - 0.5 * floor.gyro.growth * span)
    return compose(quaternion(floor.frame), exp(scale(span, rate))), lag


@formula
def take_direction(floor: Record, sensors: Records, event: np.void, frame: Quaternion, lag: float) -> bool:
    """Return False if it contradicts what is believed, and is not used."""
    if not event["bound"] < 0.5 * math.pi:
        return True
    note_direction(sensors[event["source"]], event, floor.time)
    new = floor.caps[CANDIDATE]
    new.source, new.time, new.bound = event["source"], floor.time, event["bound"] + ROUNDING
    new.radius = new.bound + lag
    put(new.vector, rotate(frame, vector(event["vector"])))
    put(new.reference, vector(event["reference"]))
    return judge_candidate(floor.caps, sensors, lag, floor.confirm_after, floor.lost_after > 0.0)


@formula
def believed(floor: Record, sensors: Records, time: float, lag: float) -> Outline:
    """The outline of the caps that are believed. Its twist is negative if there is none."""
    found = outline(floor.caps, time, lag, True)
    holds = found.narrowest >= 0 and is_confirmed(sensors, floor.confirm_after)
    return found if holds else Outline(found.narrowest, found.attitude, math.pi, -1.0)


@formula
def narrow_row(floor: Record, sensors: Records, row: np.void, frame: Quaternion, lag: float) -> None:
    found, across = believed(floor, sensors, floor.time, lag), tilt_by_ellipsoid(row)
    attitude = compose(found.attitude, frame)
    if found.twist >= 0.0 and not floor.has_gyro:
        rate_ball.fix(floor.body, floor.time, attitude, whole_angle(found.tilt, found.twist))
    rate, bound = _rate_ball(floor)
    if bound < 0.99 * min(row["rate_bound"], rate_ball.UNKNOWN):
        put(row["rate"], rate)
        row["rate_bound"] = bound * (1.0 + 1e-9) + 1e-12
    if found.twist >= 0.0:
        axis = vector(floor.caps[found.narrowest].reference)
        narrow_attitude(row, across, attitude, axis, found.tilt, found.twist)
