"""An orbit's table as the dynamics needs it: the tide and the field, linear in time between rows."""

import functools
import math

import numpy as np

from ..compiling.arrays import Record, Records, record
from ..compiling.jit import formula
from ..environment.earth import EARTH_GRAVITY
from ..environment.orbit import Orbit
from ..geometry.linear import norm, vector

# The field's error is that of the half spacing on either side.
ORBIT_ROW = record(time=float, tide=3, field=3, field_error=float)
NO_ROWS = np.zeros(0, ORBIT_ROW)


def orbit_rows(orbit: Orbit | None, has_tide: bool, has_field: bool, start: float, end: float) -> Records:
    """Rows that cover these times, unless they are weeks apart. They are shared, so do not write to them."""
    if orbit is None:
        return NO_ROWS
    first, spacing, table = orbit.table(start, end)
    return _converted(orbit, has_tide, has_field, first, first + (len(table) - 1) * spacing)


@functools.lru_cache(maxsize=4)
def _converted(orbit: Orbit, has_tide: bool, has_field: bool, first: float, last: float) -> Records:
    times = np.arange(first, last + 0.5 * orbit.spacing, orbit.spacing)
    rows = np.zeros(len(times), ORBIT_ROW)
    rows["time"] = times
    if has_tide:
        positions = orbit.position(times)
        rows["tide"] = (
            math.sqrt(3.0 * EARTH_GRAVITY) * positions / np.linalg.norm(positions, axis=1)[:, None] ** 2.5
        )
    if has_field:
        rows["field"], rows["field_error"] = orbit.field(times), orbit.field_error(times)
    return rows


@formula
def row_before(rows: Records, time: float) -> int:
    """The last row that is not after a time; or −1, unless there is such a row and another after it."""
    place = (time - rows[0].time) / (rows[1].time - rows[0].time)
    if not 0.0 <= place < len(rows) - 1:
        return -1
    return int(place) - (rows[int(place)].time > time)


@formula
def field_extremes(body: Record, rows: Records, start: float, end: float) -> tuple[float, float]:
    """Bound the table's field between two times, and its error."""
    if body.field == 0.0:
        return 0.0, 0.0
    first, last = row_before(rows, start), row_before(rows, end)
    if first < 0 or last < 0:
        return body.field, 2.0 * body.field
    field, error = 0.0, 0.0
    for k in range(first, last + 2):
        field, error = max(field, norm(vector(rows[k].field))), max(error, rows[k].field_error)
    return field, error
