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
from ..geometry.vectors import ZERO, Vector, add_scaled, norm, subtract, unit, vector
from ..parameters import Parameters
from ..parameters.clock import slack, utc_origin
from .state import scalar

ORBIT_ROW = record(
    time=float,
    position=3,
    tide=3,  # √(3μ/r³) times the outward direction
    field=3,
    field_error=float,  # bounds the table's, for half a spacing on either side, and for any clock allowed
    clearance=float,  # m, from the Earth's shadow
    normal=3,  # of the orbit's plane, if a body is held in its frame
    spin=3,  # the field's rate by the Earth's turning, if the orbit's timing is open
)
NORMAL_BASELINE = 60.0  # s
NO_ROWS = np.zeros(0, ORBIT_ROW)


class Surroundings:
    """Gives the table's rows, or none if there is no orbit. It never changes."""

    def __init__(self, parameters: Parameters, time_origin: int) -> None:
        self.orbit, self._origin = orbit_of(parameters, time_origin), utc_origin(parameters, time_origin)
        self._slack, self._timing_bound = slack(parameters), parameters["orbit.timing_bound"]
        self._has_frame = parameters["body.held_in"] == "orbit"

    def rows(self, start: float, end: float) -> Records:
        """Rows that cover these times, unless they are weeks apart. They are shared: do not write to them."""
        if self.orbit is None:
            return NO_ROWS
        first, spacing, table = self.orbit.table(start - 2.0 * self._slack, end + 2.0 * self._slack)
        last = first + (len(table) - 1) * spacing
        return _rows(self.orbit, self._origin, first, last, self._slack, self._timing_bound, self._has_frame)


@functools.lru_cache(maxsize=8)
def _rows(
    orbit: Orbit,
    time_origin: float,
    first: float,
    last: float,
    slack: float,
    timing_bound: float,
    has_frame: bool,
) -> Records:
    times = np.arange(first, last + 0.5 * orbit.spacing, orbit.spacing)
    rows, positions = np.zeros(len(times), ORBIT_ROW), orbit.position(times)
    rows["time"], rows["position"] = times, positions
    rows["tide"] = (
        math.sqrt(3.0 * EARTH_GRAVITY) * positions / np.linalg.norm(positions, axis=1)[:, None] ** 2.5
    )
    rows["field"], rows["field_error"] = orbit.field(times), _field_errors(orbit, times, slack)
    rows["clearance"] = sun.clearance(positions.T, sun.direction(time_origin + times))
    if timing_bound:
        rows["spin"] = orbit.spin(times)
        rows["field_error"] += timing_bound * orbit.greatest_spin
    if has_frame:
        rows["normal"] = orbit_normals(orbit, times)
    return rows


def orbit_normals(orbit: Orbit, times: Floats) -> Floats:
    """The unit normal of the orbit's plane; the z axis beyond the orbit's reach, where it stands still."""
    normals = np.cross(orbit.position(times - NORMAL_BASELINE), orbit.position(times + NORMAL_BASELINE))
    normals[~normals.any(axis=1), 2] = 1.0
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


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
def orbit_time(owner: Record, mean: Floats, time: float) -> float:
    """Where in the table a mean puts the satellite at a stamp. The owner has the places of the two states."""
    return time - scalar(mean, owner.clock) + scalar(mean, owner.timing)


@formula
def _around(rows: Records, time: float) -> tuple[int, float]:
    """The row before a time, or at the table's nearer end, and how far the time is toward the next."""
    k = row_before(rows, time)
    if k < 0:
        k = len(rows) - 2 if time > rows[1].time else 0
    return k, min(max((time - rows[k].time) / (rows[k + 1].time - rows[k].time), 0.0), 1.0)


@formula
def normal_at(rows: Records, time: float) -> Vector:
    k, share = _around(rows, time)
    return unit(between(vector(rows[k].normal), vector(rows[k + 1].normal), share))


@formula
def spin_at(rows: Records, time: float) -> Vector:
    k, share = _around(rows, time)
    return between(vector(rows[k].spin), vector(rows[k + 1].spin), share)


@formula
def look_up(rows: Records, time: float) -> tuple[Vector, Vector, float]:
    """The position, the field and the clearance at a time, or at the table's nearer end."""
    if not len(rows):
        return ZERO, ZERO, 1.0
    k, share = _around(rows, time)
    row, after = rows[k], rows[k + 1]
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
