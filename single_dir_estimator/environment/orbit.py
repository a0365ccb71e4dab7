"""The orbit that the parameters give, as the filters use it.

Times are seconds since the time origin, vectors are in GCRS, and units are SI. The libraries for the orbit,
the frames and the field are imported only when there is an orbit.
"""

import abc
import enum
import functools
import math
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, missing_explained
from ..parameters.clock import utc_origin
from ..parameters.orbit import element_sets, is_logged

if TYPE_CHECKING:
    from .ephemeris import Ephemeris

Table = tuple[float, float, NDArray[np.float64]]

MOST_ROWS = 2**19  # in one table: 24 days, and 25 MB

_DAY = 86400.0
_FARTHEST = 1e12  # s. A time beyond this has long been stale, and its row's number must stay an integer.
# A rule of thumb for a TLE's error in low orbit. It only decides whether to warn.
_USUAL_ERROR = 1e3  # m
_USUAL_ERROR_GROWTH = 2e3 / _DAY  # m/s
_SPIN_STEP = 10.0  # s
_NEAR_SEAM = 5400.0  # s: about one turn of a low orbit


class Fault(enum.IntEnum):
    """Why the orbit cannot be used at some time."""

    NONE = 0
    STALE = 1
    DECAYED = 2
    OUTSIDE_IGRF = 3


def orbit_of(parameters: Mapping[str, Any], time_origin: int) -> "Orbit | None":
    """The orbit of these checked parameters, or None if they give none. Equal requests share one object."""
    if not parameters["orbit.tle"]:
        return None
    timing = parameters["orbit.timing"]
    origin = utc_origin(parameters, time_origin) + timing
    common = parameters["orbit.position_bound"], timing, _needs_field(parameters), origin
    if not is_logged(parameters):
        key = "orbit.elements_file" if parameters["orbit.elements_file"] else "orbit.tle"
        return _shared_orbit(
            _Propagated, (element_sets(parameters), parameters["orbit.max_age"]), key, *common
        )
    if not parameters["orbit.positions"]:
        way = "orbit.topic is for bags" if parameters["orbit.topic"] else "orbit.columns is for logs"
        raise InputError(f"{way}, and none has been read: give orbit.positions or a TLE")
    source = tuple(
        parameters[key] for key in ("orbit.positions", "orbit.frame", "orbit.unit", "clock.offset")
    )
    return _shared_orbit(_Logged, source, "orbit.columns", *common)


class Orbit(abc.ABC):
    """Position and geomagnetic field along an orbit. It never changes, so a copy is the orbit itself.

    Every bound holds at the times that have no fault.

    Attributes:
        epoch: the latest element set's, as a time.
        spacing: of the table's rows.
        position_error: the most by which the satellite is from `position`.
        least_radius, greatest_radius: of both the satellite and `position`.
        greatest_speed, greatest_angular_rate: of `position`, and of its direction.
        greatest_field: of both IGRF at the satellite and `field`.
        greatest_field_rate: of `field`.
        greatest_spin: the rate at which the Earth's turning changes the field at a fixed place.
    """

    _max_age = math.inf

    def __init__(
        self,
        source: tuple[Any, ...],
        key: str,
        position_bound: float,
        timing: float,
        needs_field: bool,
        time_origin: float,
    ) -> None:
        with missing_explained():
            from . import ephemeris, frames, geomagnetism

        self._arguments = (type(self), source, key, position_bound, timing, needs_field, time_origin)
        self._key, self._position_bound, self._origin = key, position_bound, time_origin
        self._ephemeris = self._open(*source, position_bound, timing)
        trajectory = self._ephemeris.trajectory
        self._epochs, self._seams = trajectory.epochs - time_origin, trajectory.seams - time_origin
        self._firsts, self._lasts = trajectory.firsts - time_origin, trajectory.lasts - time_origin
        self.epoch = float(self._epochs[-1])
        dates = (geomagnetism.FIRST_STAMP, geomagnetism.LAST_STAMP) if needs_field else (-math.inf, math.inf)
        self._field_dates = (dates[0] - time_origin, dates[1] - time_origin)

        self.spacing, self._chunk_rows = float(ephemeris.SPACING), ephemeris.CHUNK_ROWS
        self._origin_row, self._phase = int(time_origin // self.spacing), time_origin % self.spacing
        self._current: tuple[float, float, Table] = (math.inf, -math.inf, (0.0, 0.0, np.empty((0, 6))))

        self.position_error = self._ephemeris.position_error
        self.least_radius = trajectory.least_radius - self.position_error
        self.greatest_radius = trajectory.greatest_radius + self.position_error
        jump, radius = self._ephemeris.jump, trajectory.least_radius
        self.greatest_speed = trajectory.greatest_speed + jump / self.spacing
        self.greatest_angular_rate = (
            (  # It is ‖r × v‖ / r², and a jump adds to the one and takes from the other.
                trajectory.greatest_angular_rate * radius**2
                + trajectory.greatest_radius * jump / self.spacing
            )
            / (radius - jump) ** 2
        )
        self.greatest_field = self._ephemeris.bounds.derivative(0, self.least_radius)
        self.greatest_field_rate = self._ephemeris.field_rate()
        self.greatest_spin = self._ephemeris.bounds.turning(0, self.least_radius) * frames.EARTH_RATE

    def __reduce__(self) -> tuple[Callable[..., "Orbit"], tuple[Any, ...]]:
        return _shared_orbit, self._arguments

    def table(self, start: float, end: float) -> Table:
        """The first row's time, the spacing, and rows of position and field that cover these times.

        A row follows `end`, unless that would take over MOST_ROWS. Beyond the sets' reach, or where the
        orbit has decayed, the nearest valid row is held. The array is shared, so do not write to it.
        """
        covered_from, covered_to, table = self._current
        if covered_from <= start <= end < covered_to:
            return table
        low, high = sorted(self._rows_before(np.array([start, end], dtype=float)).tolist())
        first = low - low % self._chunk_rows
        count = min(((high + 1 - first) // self._chunk_rows + 1) * self._chunk_rows, MOST_ROWS)
        first_time = (first - self._origin_row) * self.spacing - self._phase
        table = (first_time, self.spacing, self._ephemeris.rows(first, count))
        self._current = (first_time, first_time + (count - 1) * self.spacing, table)
        return table

    def position(self, times: ArrayLike) -> NDArray[np.float64]:
        """From the Earth's center, interpolated in the table. The shape is that of `times`, and then 3."""
        return self._interpolated(np.asarray(times, dtype=float))[..., :3]

    def field(self, times: ArrayLike) -> NDArray[np.float64]:
        """IGRF-14, interpolated in the table. The shape is that of `times`, and then 3."""
        return self._interpolated(np.asarray(times, dtype=float))[..., 3:]

    def spin(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """The rate at which the Earth's turning changes the field at `position`."""
        kind, source, key, bound, timing, needs_field, origin = self._arguments
        earlier = _shared_orbit(kind, source, key, bound, timing + _SPIN_STEP, needs_field, origin)
        return (self.field(times) - earlier.field(times)) / _SPIN_STEP

    def position_errors(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """`position_error` at these times, which is less while a logged position is near."""
        path, sides = self._ephemeris.trajectory, (-self.spacing, 0.0, self.spacing)
        strays = np.max([path.strays(self._origin + times + side) for side in sides], axis=0)
        return self.position_error - path.greatest_stray + strays

    def field_error(self, times: ArrayLike) -> NDArray[np.float64]:
        """The most by which IGRF at the satellite is from `field`. It is constant about each row."""
        nearest = self._rows_before(np.asarray(times, dtype=float) + 0.5 * self.spacing)
        return self._look_up(self._ephemeris.field_errors, nearest)

    def faults(self, times: ArrayLike) -> NDArray[np.int64]:
        """The `Fault` at each time, which is 0 where there is none."""
        times = np.asarray(times, dtype=float)
        faults = np.zeros(times.shape, dtype=np.int64)
        faults[(times < self._field_dates[0]) | (times > self._field_dates[1])] = Fault.OUTSIDE_IGRF
        if len(self._seams):  # Next to a seam, both sets have a part in the table.
            for side in (-self.spacing, self.spacing):
                sets = np.searchsorted(self._seams, times + side)
                faults[(times < self._firsts[sets]) | (times > self._lasts[sets])] = Fault.DECAYED
        else:
            faults[(times < self._firsts[0]) | (times > self._lasts[0])] = Fault.DECAYED
        faults[~(np.abs(times - self._epochs[self._seams.searchsorted(times)]) <= self._max_age)] = (
            Fault.STALE
        )
        return faults

    def nearest_epoch(self, time: float) -> float:
        return float(self._epochs[self._seams.searchsorted(time)])

    def explain(self, time: float) -> str:
        """One line on the fault at this time and what to do about it; empty if there is none."""
        if (fault := int(self.faults(time))) == Fault.OUTSIDE_IGRF:
            stamp = self._date(time)
            return f"{stamp} is outside IGRF-14, which ends with 2029: bring the field as the reference"
        return self._explain(time, fault) if fault else ""

    @abc.abstractmethod
    def warnings(self, first: float, last: float) -> list[str]:
        """A line for each reason to doubt orbit.position_bound at these two times."""

    @abc.abstractmethod
    def seam_warnings(self, times: ArrayLike, bridged: float = 0.0) -> list[str]:
        """A line if the path breaks near these sorted times, or in a silence of up to `bridged` s."""

    @abc.abstractmethod
    def _open(self, *source: Any) -> "Ephemeris": ...

    @abc.abstractmethod
    def _explain(self, time: float, fault: int) -> str: ...

    def _around_seams(self, times: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """For each seam, how long before and after it the nearest of these times are."""
        padded = np.concatenate([[-math.inf], np.asarray(times, dtype=float), [math.inf]])
        following = padded.searchsorted(self._seams)
        return self._seams - padded[following - 1], padded[following] - self._seams

    def _rows_before(self, times: NDArray[np.float64]) -> NDArray[np.int64]:
        """The number of the last row that is not after each time."""
        finite = np.fmin(np.fmax(times, -_FARTHEST), _FARTHEST)
        return ((finite + self._phase) // self.spacing).astype(np.int64) + self._origin_row

    def _interpolated(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        rows = self._rows_before(times)
        elapsed = times - ((rows - self._origin_row) * self.spacing - self._phase)
        weights = np.fmin(np.fmax(elapsed / self.spacing, 0.0), 1.0)
        before, after = self._look_up(self._ephemeris.chunk, np.array([rows, rows + 1]))
        return before + weights[..., None] * (after - before)

    def _look_up(self, chunk: Callable[[int], NDArray[np.float64]], rows: NDArray[np.int64]) -> NDArray:
        """What `chunk` holds for each of these rows, or for the nearest valid one."""
        held = np.minimum(np.maximum(rows, self._ephemeris.first_row), self._ephemeris.last_row)
        numbers, places = np.divmod(held, self._chunk_rows)
        first = int(numbers.flat[0]) if numbers.size else self._ephemeris.first_row // self._chunk_rows
        found = chunk(first)[places]
        if (numbers != first).any():
            for number in np.unique(numbers).tolist():
                found[numbers == number] = chunk(number)[places[numbers == number]]
        return found

    def _date(self, time: float) -> str:
        try:
            return f"{datetime(1970, 1, 1) + timedelta(seconds=self._origin + time):%Y-%m-%d %H:%M} UTC"
        except (OverflowError, ValueError):
            return f"the stamp {self._origin + time:g}"


class _Propagated(Orbit):
    """From element sets."""

    def _open(self, *source: Any) -> "Ephemeris":
        self._max_age = source[1]
        return _of_sets(*source)

    def _explain(self, time: float, fault: int) -> str:
        stamp, epoch, nearest = self._date(time), self.nearest_epoch(time), self._seams.searchsorted(time)
        if fault == Fault.STALE:
            return (
                f"{self._key} is stale at {stamp}, {abs(time - epoch) / _DAY:.1f} days from its "
                f"{'nearest ' * (len(self._epochs) > 1)}epoch, {self._date(epoch)}: check that stamps "
                "are Unix UTC seconds, give a TLE of that date, or raise orbit.max_age and "
                "orbit.position_bound"
            )
        life = f"{self._date(self._firsts[nearest])} to {self._date(self._lasts[nearest])}"
        return f"the orbit of {self._key} has decayed at {stamp}, and holds from {life}: give a nearer TLE"

    def warnings(self, first: float, last: float) -> list[str]:
        age = min(max(abs(time - self.nearest_epoch(time)) for time in (first, last)), self._max_age)
        usual = _USUAL_ERROR + _USUAL_ERROR_GROWTH * age
        doubt = (
            f"orbit.position_bound is {self._position_bound:g} m, but {age / _DAY:.1f} days from its epoch a "
            f"TLE is often off by {usual / 1e3:.0f} km: raise the bound, or give a fresher {self._key}"
        )
        return [doubt] * (usual > self._position_bound) + self.seam_warnings([first, last])

    def seam_warnings(self, times: ArrayLike, bridged: float = 0.0) -> list[str]:
        """Near a time, two sets may be the bound apart, and in a silence twice that."""
        gaps, bound, (before, after) = self._ephemeris.gaps, self._position_bound, self._around_seams(times)
        near, crossed = np.minimum(before, after) < _NEAR_SEAM, before + after <= bridged
        if not (doubtful := near & (gaps > bound) | crossed & (gaps > 2.0 * bound)).any():
            return []
        seam = int(np.argmax(gaps * doubtful))
        return [
            f"orbit.position_bound is {bound:g} m, but the sets of {self._date(self._epochs[seam])} and "
            f"{self._date(self._epochs[seam + 1])} are {gaps[seam]:.0f} m apart where the second takes over: "
            f"raise the bound, or take the wrong set out of {self._key}"
        ]


class _Logged(Orbit):
    """From positions. Beyond the reach of any, the fault is DECAYED."""

    def _open(self, *source: Any) -> "Ephemeris":
        ephemeris, self._doubts = _of_fixes(*source)
        return ephemeris

    def _explain(self, time: float, fault: int) -> str:
        nearest = self._seams.searchsorted(time)
        reach = f"{self._date(self._firsts[nearest])} to {self._date(self._lasts[nearest])}"
        return f"no position is near {self._date(time)}, and the nearest serve from {reach}: give a TLE"

    def warnings(self, first: float, last: float) -> list[str]:
        return list(self._doubts)

    def seam_warnings(self, times: ArrayLike, bridged: float = 0.0) -> list[str]:
        return [
            f"the positions have a gap around {self._date(seam)}, across which the bounds do not cover the "
            "orbit's torques: lower acquisition.max_gap, or give a TLE"
            for seam in self._seams[np.add(*self._around_seams(times)) <= bridged][:1]
        ]


def _needs_field(parameters: Mapping[str, Any]) -> bool:
    dipole = any(parameters["body.dipole"]) or parameters["body.dipole_bound"] > 0.0
    torque = parameters["model"] != "gyro" and (dipole or parameters["dipole.scale_bound"] is not None)
    return torque or any(parameters[f"sensor.{s}.reference_model"] == "igrf" for s in parameters["sensors"])


@functools.lru_cache(maxsize=16)
def _shared_orbit(kind: Callable[..., Orbit], *arguments: Any) -> Orbit:
    return kind(*arguments)


@functools.lru_cache(maxsize=16)
def _of_sets(sets: tuple[Any, ...], max_age: float, position_bound: float, timing: float) -> "Ephemeris":
    from .ephemeris import Ephemeris
    from .trajectory import Trajectory

    return Ephemeris(Trajectory(sets, max_age), position_bound, timing)


@functools.lru_cache(maxsize=4)
def _of_fixes(
    text: str, frame: str, unit: str, offset: float, bound: float, timing: float
) -> tuple["Ephemeris", list[str]]:
    from .ephemeris import Ephemeris
    from .fixes import read_fixes
    from .track import Track

    stamps, positions, warnings = read_fixes(text, frame, unit, offset, bound)
    return Ephemeris(Track(stamps, positions, bound), bound, timing), warnings
