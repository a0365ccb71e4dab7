"""The compiled loop that takes the floor through events, and narrows their rows."""

import math

import numpy as np

from ...._jit import formula, kernel
from ...._packing import Record, Records, put, record
from ....geometry.linear import norm, scale, subtract, vector
from ....geometry.rotations import Quaternion, compose, exp, quaternion, rotate
from ...records import ACQUIRING, GYRO, LOST, REJECTED
from ..sensors.risk import BUDGET, spend
from .body import BODY, UNKNOWN, actuate, coast, fix, forget_rate, narrow_rate
from .caps import CANDIDATE, CAP, FROM_WINDOW, ROUNDING, outline, whole_angle, widen
from .gyro import GYRO_STATE, begin_segment, forget_bias, held_error, is_due, take_sample
from .rows import narrow_attitude, tilt_by_ellipsoid
from .trust import distrust, forget_directions, is_confirmed, judge_candidate
from .window import WIDEST_TWIST

PREDICTION = -9  # the source of an event that only asks for a row, at that row's time
FINISHED, AT_KEYFRAME, CONTRADICTED = range(3)

FLOOR = record(
    confirm_after=float,
    lost_after=float,  # 0 if nothing is rejected
    max_gap=float,
    has_gyro=bool,
    has_window=bool,
    is_linked=bool,  # while the gyro's segment starts at the window's last keyframe
    time=float,  # of the last event
    frame=4,  # the carried frame: from the body, at that time or at the gyro's last sample
    caps=np.dtype((CAP, CANDIDATE + 1)),
    body=BODY,
    gyro=GYRO_STATE,
    budget=BUDGET,  # the gyro's
    # The outline at which the loop stopped for a keyframe:
    attitude=4,
    reference=3,
    tilt=float,
    twist=float,
)


@formula
def forget(floor: Record, sensors: Records, time: float) -> None:
    """Keep only what the parameters and the last inputs say."""
    forget_directions(floor.caps, sensors)
    forget_rate(floor.body)
    forget_bias(floor.gyro, time)
    floor.is_linked = False


@formula
def _advance(floor: Record, sensors: Records, time: float) -> None:
    if time - floor.time > floor.max_gap:
        floor.gyro.model.start, floor.gyro.time, floor.gyro.error = time, time, UNKNOWN
        forget(floor, sensors, time)
    if time > floor.time and not floor.has_gyro:
        turn, stray = coast(floor.body, floor.time, time)
        put(floor.frame, compose(quaternion(floor.frame), exp(turn)))
        widen(floor.caps, stray)
    floor.time = time


@formula
def _stops_for_keyframe(floor: Record, sensors: Records) -> bool:
    """End a segment that is due. Return whether the window is to have the outline here."""
    if not is_due(floor.gyro.segment):
        return False
    found = outline(floor.caps, math.nan, 0.0, True)
    if 0.0 <= found.twist <= WIDEST_TWIST and is_confirmed(sensors, floor.confirm_after):
        put(floor.attitude, found.attitude)
        put(floor.reference, vector(floor.caps[found.narrowest].reference))
        floor.tilt, floor.twist = found.tilt, found.twist
        return True
    begin_segment(floor.gyro)
    floor.is_linked = False
    return False


@formula
def _take_gyro(floor: Record, event: np.void) -> None:
    gyro, time = floor.gyro, event["time"]
    before, level = gyro.segment.angle, spend(floor.budget, time)
    frame, stray = take_sample(gyro, quaternion(floor.frame), time, vector(event["vector"]), level)
    put(floor.frame, frame)
    widen(floor.caps, stray)
    floor.caps[FROM_WINDOW].radius += gyro.segment.angle - before


@formula
def _exchange_rates(floor: Record, row: np.void) -> tuple[Quaternion, float]:
    """Learn from the row's rate. Return the carried frame now, and how far it may lag behind the caps."""
    frame, gyro, rate = quaternion(floor.frame), floor.gyro, vector(row["rate"])
    if not floor.has_gyro:
        narrow_rate(floor.body, rate, row["rate_bound"])
        return frame, 0.0
    span, sample = floor.time - gyro.time, vector(gyro.sample)
    bias, bias_bound = subtract(sample, rate), row["rate_bound"] + held_error(gyro, span)
    if floor.has_window:  # A segment takes off one bias throughout.
        bias, bias_bound = vector(gyro.bias), bias_bound + norm(subtract(bias, vector(gyro.bias)))
    if bias_bound < gyro.bias_bound:
        put(gyro.bias, bias)
        gyro.bias_bound = bias_bound
    rate, bound = subtract(sample, vector(gyro.bias)), gyro.bias_bound + held_error(gyro, span)
    put(floor.body.rate, rate)
    floor.body.rate_bound = bound
    return compose(frame, exp(scale(span, rate))), span * (bound - 0.5 * gyro.growth * span)


@formula
def _take_direction(
    floor: Record, sensors: Records, event: np.void, row: np.void, frame: Quaternion, lag: float
) -> bool:
    """Return False if this direction's rejection means that the floor is lost."""
    sensor, new = sensors[event["source"]], floor.caps[CANDIDATE]
    if row["status"] == REJECTED:
        distrust(sensor)
    if row["status"] == REJECTED or row["status"] == LOST or not event["bound"] < 0.5 * math.pi:
        return True
    new.source, new.time, new.bound = event["source"], event["time"], event["bound"] + ROUNDING
    new.radius = new.bound + lag
    put(new.vector, rotate(frame, vector(event["vector"])))
    put(new.reference, vector(event["reference"]))
    if judge_candidate(floor.caps, sensors, lag, floor.confirm_after, floor.lost_after > 0.0):
        return True
    if row["status"] == ACQUIRING and row["attitude_bound"] >= math.pi:  # Otherwise the ellipsoid used it.
        row["status"] = REJECTED
    return bool(sensor.suspicion < floor.lost_after)


@formula
def _narrow(floor: Record, sensors: Records, row: np.void, frame: Quaternion, lag: float) -> None:
    body, across = floor.body, tilt_by_ellipsoid(row)
    found = outline(floor.caps, floor.time, lag, True)
    holds = found.narrowest >= 0 and found.twist >= 0.0 and is_confirmed(sensors, floor.confirm_after)
    attitude = compose(found.attitude, frame)
    if holds and not floor.has_gyro:
        fix(body, floor.time, attitude, whole_angle(found.tilt, found.twist))
    if body.rate_bound < 0.99 * min(row["rate_bound"], UNKNOWN):
        put(row["rate"], vector(body.rate))
        row["rate_bound"] = body.rate_bound * (1.0 + 1e-9) + 1e-12
    if holds:
        axis = vector(floor.caps[found.narrowest].reference)
        narrow_attitude(row, across, attitude, axis, found.tilt, found.twist)


@kernel
def follow(floors: Records, sensors: Records, events: Records, rows: Records) -> tuple[int, int, int]:
    """Take in events, and narrow the rows of their directions.

    Return why it stopped, and how many events and rows are done.
    """
    floor, filled = floors[0], 0
    for i in range(len(events)):
        event, source = events[i], events[i]["source"]
        if source == GYRO and floor.has_window and _stops_for_keyframe(floor, sensors):
            return AT_KEYFRAME, i, filled
        _advance(floor, sensors, rows[filled]["time"] if source == PREDICTION else event["time"])
        if source == GYRO and floor.has_gyro:
            _take_gyro(floor, event)
        if source < 0 and source != PREDICTION:
            actuate(floor.body, source, norm(vector(event["vector"])))
            continue
        row, filled = rows[filled], filled + 1
        if row["status"] == LOST:
            forget(floor, sensors, floor.time)
        frame, lag = _exchange_rates(floor, row)
        if source >= 0 and not _take_direction(floor, sensors, event, row, frame, lag):
            return CONTRADICTED, i + 1, filled
        _narrow(floor, sensors, row, frame, lag)
    return FINISHED, len(events), filled
