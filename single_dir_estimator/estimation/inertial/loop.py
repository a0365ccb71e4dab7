"""The compiled loop, from events to rows."""

import math

from ...compiling.arrays import Records
from ...compiling.jit import kernel
from ...geometry.vectors import scale, vector
from ...model.events import GYRO, QUERY
from ..records import ACQUIRING, CONVERGING, GOOD, INCONSISTENT, LOST, REJECTED, STALE, STALE_AFTER, TRACKING
from . import output, samples, units
from .tuning import TUNING


@kernel
def follow(one_settings: Records, states: Records, events: Records, rows: Records) -> int:
    """Take events into the one STATE. Fill a row for each direction and query, and return how many."""
    settings, state, filled = one_settings[0], states[0], 0
    for i in range(len(events)):
        time, source = events[i]["time"], events[i]["source"]
        if time - state.held.time > TUNING.silence:
            samples.forget(settings, state)
        if source == GYRO:
            size = units.DEGREE if state.units.in_degrees else 1.0
            samples.add_rate(settings, state, time, scale(size, vector(events[i]["vector"])))
        elif source >= 0 or source == QUERY:
            used = source == QUERY or samples.add_direction(settings, state, events[i])
            if not (settings.is_live or source == QUERY):
                continue
            attitude, rate = samples.carried(state, time)
            tilt, twist = output.write(rows[filled], settings, state, time, attitude, rate)
            known = tilt < 0.5 * math.pi and (twist < 0.5 * math.pi or not settings.has_magnetometer)
            status = (TRACKING if known else ACQUIRING) if used else REJECTED
            rows[filled]["status"] = LOST if state.is_lost else status
            belief = STALE if time - state.force_time > STALE_AFTER else GOOD
            belief = belief if known else CONVERGING
            rows[filled]["estimate_status"] = INCONSISTENT if state.is_lost else belief
            state.is_lost, filled = False, filled + 1
    return filled
