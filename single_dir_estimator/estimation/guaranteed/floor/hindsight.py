"""The floor over a whole recording: forward, and then backward in the frame that it carried forward.

Whatever a cap gains on the way from one time to another, it gains on the way back.
"""

import math

import numpy as np

from ....compiling.arrays import Record, Records, record
from ....compiling.fields import put
from ....compiling.jit import formula, kernel
from ....geometry.rotations import compose, quaternion
from ....geometry.vectors import vector
from ...records import LOST
from . import state
from .caps import widen
from .rows import narrow_attitude, tilt_by_ellipsoid
from .trust import distrust, forget_directions

# An event or a row, and the carried frame when the floor came to it.
STOP = record(
    time=float,
    is_row=bool,
    place=int,  # among the events or the rows
    is_wrong=bool,  # of a direction: whether it may be one that was rejected
    frame=4,
    lag=float,
    strayed=float,
)


@formula
def _take(floor: Record, sensors: Records, event: np.void, stop: Record) -> None:
    if stop.is_wrong:
        distrust(sensors[event["source"]])
    elif not state.take_direction(floor, sensors, event, quaternion(stop.frame), stop.lag):
        stop.is_wrong = True
        if sensors[event["source"]].suspicion >= floor.lost_after:
            forget_directions(floor.caps, sensors)


@formula
def _go_forward(
    floor: Record, sensors: Records, events: Records, rows: Records, stops: Records, since: float
) -> None:
    for i in range(len(stops)):
        stop = stops[i]
        if not stop.is_row and events[stop.place]["source"] < 0:
            state.take_input(floor, events[stop.place])
            continue
        state.advance(floor, stop.time, math.inf)
        frame, stop.lag = state.frame_now(floor)
        put(stop.frame, frame)
        stop.strayed = floor.strayed
        if not stop.is_row:
            state.allow_for_delay(floor, sensors[events[stop.place]["source"]], events[stop.place])
            _take(floor, sensors, events[stop.place], stop)
            continue
        row = rows[stop.place]
        if row["status"] == LOST:
            state.forget(floor, sensors)
        if stop.time > since:
            state.narrow_row(floor, sensors, row, frame, stop.lag)
        if i + 1 == len(stops) or stops[i + 1].time > stop.time:
            state.learn_rate(floor, row)


@formula
def _go_back(floor: Record, sensors: Records, events: Records, rows: Records, stops: Records) -> None:
    """Take in the directions of one stamp, and narrow its rows. The floor's time runs the other way."""
    for i in range(len(stops)):
        stop = stops[i]
        if not stop.is_row and events[stop.place]["source"] < 0:
            continue
        if floor.strayed > stop.strayed:
            widen(floor.caps, min(floor.strayed - stop.strayed, math.pi))
        floor.time, floor.strayed = -stop.time, stop.strayed
        if not stop.is_row:
            _take(floor, sensors, events[stop.place], stop)
            continue
        found = state.believed(floor, sensors, floor.time, stop.lag)
        if found.twist >= 0.0:
            row, axis = rows[stop.place], vector(floor.caps[found.narrowest].reference)
            attitude = compose(found.attitude, quaternion(stop.frame))
            narrow_attitude(row, tilt_by_ellipsoid(row), attitude, axis, found.tilt, found.twist)


@kernel
def look_both_ways(
    floors: Records, sensors: Records, events: Records, rows: Records, stops: Records, since: float
) -> None:
    """Narrow the rows after a time. At one stamp, `stops` has the events before the rows."""
    floor = floors[0]
    _go_forward(floor, sensors, events, rows, stops, since)
    forget_directions(floor.caps, sensors)
    end = len(stops)
    while end and stops[end - 1].time > since:
        begin = end - 1
        while begin and stops[begin - 1].time == stops[begin].time:
            begin -= 1
        _go_back(floor, sensors, events, rows, stops[begin:end])
        end = begin
