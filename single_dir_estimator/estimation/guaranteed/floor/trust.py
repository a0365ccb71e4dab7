"""Which directions the floor believes. While there is no outlier, these rules only delay what is proven."""

import math

import numpy as np

from ....compiling.arrays import Record, Records, record
from ....compiling.fields import put
from ....compiling.jit import formula
from ....geometry.vectors import angle_between, vector
from ....model.risk import suspected
from .caps import CANDIDATE, KEPT, drop, keep_candidate, outline, radius_at

_WARY_FOR, _WARY_OF_JUMP = 100.0, 4.0  # directions of a sensor, after one that was wrong or has jumped
# A direction is foretold if an earlier cap placed it within this many times its bound, or this many rad.
_SHARP, _SHARP_ANGLE = 3.0, 0.2
_SAME_REFERENCE = 0.5  # rad. One that has moved farther is taken for another star.
_SILENCE = 4.0  # times a sensor's last wait

SENSOR = record(
    longest_delay=float,
    time=float,  # of its last direction
    wait=float,  # between its last two stamps
    vector=3,  # that direction, in the body
    reference=3,
    speed=float,  # at which it moved there
    speed_before=float,
    count=float,  # of its directions that agree
    wary=float,  # how many more must be foretold
    suspicion=float,
)


@formula
def forget_directions(caps: Records, sensors: Records) -> None:
    for i in range(len(caps)):
        drop(caps[i])
    for i in range(len(sensors)):
        sensors[i].count = sensors[i].suspicion = 0.0


@formula
def is_confirmed(sensors: Records, confirm_after: float) -> bool:
    agreeing = 0.0
    for i in range(len(sensors)):
        agreeing += sensors[i].count
    return agreeing >= confirm_after


@formula
def distrust(sensor: Record) -> None:
    sensor.wary = _WARY_FOR


@formula
def _is_foretold(caps: Records, lag: float) -> bool:
    new = caps[CANDIDATE]
    for i in range(KEPT):
        room = max(_SHARP * new.bound, _SHARP_ANGLE) - radius_at(caps[i], new.time, lag)
        if room > 0.0 and angle_between(vector(caps[i].reference), vector(new.reference)) <= room:
            return True
    return False


@formula
def note_direction(sensor: Record, event: np.void, time: float) -> None:
    """Be wary of one that jumps: that moves in the body over twice as fast as in the last two waits.

    That proves nothing, but it is the only sign of an outlier where the rate has no useful bound.
    """
    direction, reference = vector(event["vector"]), vector(event["reference"])
    moved = angle_between(direction, vector(sensor.vector))
    wait, is_same = time - sensor.time, angle_between(reference, vector(sensor.reference)) < _SAME_REFERENCE
    speed = moved / wait if sensor.count and wait > 0.0 and is_same else math.inf
    allowed = 2.0 * max(sensor.speed, sensor.speed_before) * wait + max(2.0 * event["bound"], _SHARP_ANGLE)
    if speed < math.inf and moved > allowed:
        sensor.wary = max(sensor.wary, _WARY_OF_JUMP)
    sensor.speed, sensor.speed_before = speed, sensor.speed if sensor.count else math.inf
    put(sensor.vector, direction)
    put(sensor.reference, reference)


@formula
def _doubt_all(caps: Records, sensors: Records) -> None:
    """After a contradiction, the fault may lie with any direction that was not foretold."""
    for i in range(len(sensors)):
        distrust(sensors[i])
    for i in range(KEPT):
        caps[i].is_trusted &= caps[i].is_foretold


@formula
def _keep(caps: Records, sensor: Record, lag: float, confirm_after: float) -> None:
    new = caps[CANDIDATE]
    wait = new.time - sensor.time if sensor.count else math.inf
    new.is_foretold = sensor.count > 0.0 and _is_foretold(caps, lag)
    is_in_step = sensor.count > 0.0 and wait <= _SILENCE * sensor.wait and not sensor.wary
    new.is_trusted = confirm_after <= 1.0 or is_in_step or new.is_foretold > 0
    sensor.time, sensor.wait = new.time, wait if wait > 0.0 else sensor.wait
    sensor.count, sensor.wary = sensor.count + 1.0, max(sensor.wary - 1.0, 0.0)
    sensor.suspicion = suspected(sensor.suspicion, False)
    keep_candidate(caps)


@formula
def judge_candidate(caps: Records, sensors: Records, lag: float, confirm_after: float, rejects: bool) -> bool:
    """Keep the candidate if it agrees with the caps. Return False if it is rejected."""
    new = caps[CANDIDATE]
    sensor, new.is_trusted = sensors[new.source], True
    if outline(caps, new.time, lag, False).twist < 0.0:
        _doubt_all(caps, sensors)
        if not (rejects and is_confirmed(sensors, confirm_after)):
            forget_directions(caps, sensors)
            return True
        if outline(caps, new.time, lag, True).twist < 0.0:
            sensor.suspicion = suspected(sensor.suspicion, True)
            drop(new)
            return False
        for i in range(KEPT):  # Only caps that are not believed disagree, so neither side is.
            if not caps[i].is_trusted:
                drop(caps[i])
        sensor.count = 0.0
    _keep(caps, sensor, lag, confirm_after)
    return True
