"""The orbit as compiled code reads it: a table, linear in time between its rows."""

import functools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..compiling.arrays import Floats, Record, Records, record
from ..compiling.jit import formula
from ..environment import sun
from ..environment.earth import EARTH_GRAVITY
from ..environment.orbit import Orbit, orbit_of
from ..geometry.linear import ZERO, Vector, add_scaled, norm, subtract, vector
from ..parameters import Parameters
from ..parameters.clock import slack, utc_origin

ORBIT_ROW = record(
    time=float,
    position=3,
    tide=3,  # √(3μ/r³) times the outward direction
    field=3,
    field_error=float,  # bounds the table's, for half a spacing on either side, and for any clock allowed
    clearance=float,  # m, from the Earth's shadow
)
NO_ROWS = np.zeros(0, ORBIT_ROW)


class Surroundings:
    """Gives the table's rows, or none if there is no orbit. It never changes."""

    def __init__(self, parameters: Parameters, time_origin: int) -> None:
        self.orbit, self._origin = orbit_of(parameters, time_origin), utc_origin(parameters, time_origin)
        self._slack = slack(parameters)

    def rows(self, start: float, end: float) -> Records:
        """Rows that cover these times, unless they are weeks apart. They are shared: do not write to them."""
        if self.orbit is None:
            return NO_ROWS
        first, spacing, table = self.orbit.table(start - 2.0 * self._slack, end + 2.0 * self._slack)
        return _rows(self.orbit, self._origin, first, first + (len(table) - 1) * spacing, self._slack)


@functools.lru_cache(maxsize=8)
def _rows(orbit: Orbit, time_origin: float, first: float, last: float, slack: float) -> Records:
    times = np.arange(first, last + 0.5 * orbit.spacing, orbit.spacing)
    rows, positions = np.zeros(len(times), ORBIT_ROW), orbit.position(times)
    rows["time"], rows["position"] = times, positions
    rows["tide"] = (
        math.sqrt(3.0 * EARTH_GRAVITY) * positions / np.linalg.norm(positions, axis=1)[:, None] ** 2.5
    )
    rows["field"], rows["field_error"] = orbit.field(times), _field_errors(orbit, times, slack)
    rows["clearance"] = sun.clearance(positions.T, sun.direction(time_origin + times))
    return rows


def _field_errors(orbit: Orbit, times: Floats, slack: float) -> Floats:
    """Within `slack` seconds of a row, the largest error, plus how far the steepest line goes."""
    if not slack:
        return orbit.field_error(times)
    reach = math.ceil(slack / orbit.spacing) + 1
    around = times[0] + orbit.spacing * np.arange(-reach, len(times) + reach)
    rates = np.linalg.norm(np.diff(orbit.field(around), axis=0), axis=1) / orbit.spacing
    largest = sliding_window_view(orbit.field_error(around), 2 * reach + 1).max(axis=1)
    return largest + slack * sliding_window_view(rates, 2 * reach).max(axis=1)


@formula
def row_before(rows: Records, time: float) -> int:
    """The last row that is not after a time; or −1, unless there is such a row and another after it."""
    place = (time - rows[0].time) / (rows[1].time - rows[0].time)
    if not 0.0 <= place < len(rows) - 1:
        return -1
    return int(place) - (rows[int(place)].time > time)


@formula
def look_up(rows: Records, time: float) -> tuple[Vector, Vector, float]:
    """The position, the field and the clearance at a time, or at the table's nearer end."""
    if not len(rows):
        return ZERO, ZERO, 1.0
    k = row_before(rows, time)
    if k < 0:
        k = len(rows) - 2 if time > rows[1].time else 0
    row, after = rows[k], rows[k + 1]
    share = min(max((time - row.time) / (after.time - row.time), 0.0), 1.0)
    return (
        between(vector(row.position), vector(after.position), share),
        between(vector(row.field), vector(after.field), share),
        row.clearance + share * (after.clearance - row.clearance),
    )


@formula
def between(start: Vector, end: Vector, share: float) -> Vector:
    return add_scaled(start, share, subtract(end, start))


@formula
def field_error_at(rows: Records, time: float) -> float:
    """Bound the table's error at a time; infinite where the table has ended."""
    k = row_before(rows, time) if len(rows) else -1
    return math.inf if k < 0 else max(rows[k].field_error, rows[k + 1].field_error)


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
