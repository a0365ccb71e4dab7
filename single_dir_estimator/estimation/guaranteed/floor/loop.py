"""The compiled loop that takes the floor through events, and narrows their rows."""

import math

import numpy as np

from ....compiling.arrays import Record, Records
from ....compiling.fields import put
from ....compiling.jit import formula, kernel
from ....geometry.vectors import vector
from ....model.events import GYRO
from ....model.motion.strapdown import begin_increment, is_due
from ...records import ACQUIRING, LOST, REJECTED
from . import state
from .trust import distrust
from .window import WIDEST_TWIST

PREDICTION = -9  # the source of an event that only asks for a row, at that row's time
FINISHED, AT_KEYFRAME, CONTRADICTED = range(3)


@formula
def _stops_for_keyframe(floor: Record, sensors: Records) -> bool:
    """End an increment that is due. Return whether the window is to have the outline here."""
    if not is_due(floor.gyro.increment):
        return False
    found = state.believed(floor, sensors, math.nan, 0.0)
    if 0.0 <= found.twist <= WIDEST_TWIST:
        put(floor.attitude, found.attitude)
        put(floor.reference, vector(floor.caps[found.narrowest].reference))
        floor.tilt, floor.twist = found.tilt, found.twist
        return True
    begin_increment(floor.gyro)
    floor.is_linked = False
    return False


@formula
def _give_row(floor: Record, sensors: Records, event: np.void, row: np.void) -> bool:
    """Take in a direction or a PREDICTION, and narrow its row. Return False if the floor is lost instead."""
    if row["status"] == LOST:
        state.forget(floor, sensors)
    state.learn_rate(floor, row)
    frame, lag = state.frame_now(floor)
    if event["source"] >= 0 and row["status"] != LOST:
        sensor = sensors[event["source"]]
        state.allow_for_delay(floor, sensor, event)
        if row["status"] == REJECTED:
            distrust(sensor)
        elif not state.take_direction(floor, sensors, event, frame, lag):
            if sensor.suspicion >= floor.lost_after:
                return False
            if row["status"] == ACQUIRING and row["attitude_bound"] >= math.pi:  # Else the ellipsoid used it.
                row["status"] = REJECTED
    state.narrow_row(floor, sensors, row, frame, lag)
    return True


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
        if source < 0 and source != PREDICTION:
            state.take_input(floor, event)
            continue
        state.advance(floor, rows[filled]["time"] if source == PREDICTION else event["time"], math.inf)
        filled += 1
        if not _give_row(floor, sensors, event, rows[filled - 1]):
            return CONTRADICTED, i + 1, filled
    return FINISHED, len(events), filled
