"""Which directions the floor believes. While there is no outlier, these rules only delay what is proven."""

import math

from ...._jit import formula
from ...._packing import Record, Records, record
from ....geometry.linear import angle_between, vector
from .caps import CANDIDATE, KEPT, drop, keep_candidate, outline, radius_at

_WARY_FOR = 100.0  # directions of a sensor, after one that was wrong
_SHARP = 3.0  # times a direction's bound, within which an earlier cap must have foretold it
_SILENCE = 4.0  # times a sensor's last wait

SENSOR = record(
    time=float,  # of its last direction
    wait=float,  # between its last two stamps
    count=float,  # of its directions that agree
    wary=float,  # how many more must be foretold sharply
    suspicion=float,  # up by 1 for a rejection, and down by 1/2 for a direction used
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
        room = _SHARP * new.bound - radius_at(caps[i], new.time, lag)
        if room > 0.0 and angle_between(vector(caps[i].reference), vector(new.reference)) <= room:
            return True
    return False


@formula
def judge_candidate(caps: Records, sensors: Records, lag: float, confirm_after: float, rejects: bool) -> bool:
    """Keep the candidate, unless it contradicts caps that are believed. Return whether it was kept."""
    new = caps[CANDIDATE]
    sensor, time = sensors[new.source], new.time
    new.is_trusted = True
    if outline(caps, time, lag, False).twist < 0.0:
        distrust(sensor)
        if outline(caps, time, lag, True).twist >= 0.0:  # Only a cap that was never believed disagrees.
            for i in range(KEPT):
                if not caps[i].is_trusted:
                    drop(caps[i])
            sensor.count = 0.0
        elif rejects and is_confirmed(sensors, confirm_after):
            sensor.suspicion += 1.0
            drop(new)
            return False
        else:  # The outlier may as well be one of those before it.
            forget_directions(caps, sensors)
            return True

    wait = time - sensor.time if sensor.count else math.inf
    if confirm_after > 1.0 and (sensor.wary or not wait <= _SILENCE * sensor.wait or not sensor.count):
        new.is_trusted = sensor.count > 0.0 and _is_foretold(caps, lag)
    sensor.time, sensor.wait = time, wait if wait > 0.0 else sensor.wait
    sensor.count, sensor.wary = sensor.count + 1.0, max(sensor.wary - 1.0, 0.0)
    sensor.suspicion = max(sensor.suspicion - 0.5, 0.0)
    keep_candidate(caps)
    return True
