"""The compiled loop's memory, as an object."""

import math

import numpy as np

from ....compiling.arrays import Floats, Record, Records, copied, new
from ....geometry.quadratics import LARGEST, MOTION
from ....geometry.vectors import ZERO, Vector, vector
from ....model.motion.strapdown import bias_bound
from ....parameters import Parameters
from ...records import LOST, ROW
from .. import envelope
from ..cell import WORKSPACE
from ..flow import constants
from ..model import Model
from ..segments import QUERY, RESUMED
from ..tightening import window
from ..tightening.forward import LOGGED
from ..tightening.passes import PASS, tighten
from ..tightening.storage import Storage
from ..worth import search_pays
from . import idle, loop, schedule
from .state import SENSOR, TRACK

_SEARCH_STEPS_PER_CELL = 100  # that can be saved up, for each of `acquisition.max_cells`
_MOTION_SHARE = 0.7  # of a new cell's ellipsoid, when that holds constants too


class Tracker:
    """An envelope, balls around the constants, and at most one cell with its window.

    Attributes:
        time: at which the last segment ended.
        searches: whether a search is to find it a cell when it has none.
    """

    def __init__(self, model: Model, parameters: Parameters, time: float) -> None:
        self.model, self._declared = model, constants.declared_balls(parameters)
        effort = parameters["tightening.effort"] if parameters["tightening.enabled"] else 0.0
        # A lone ellipsoid forgets too much to learn constants.
        self._dimension = MOTION + (constants.learned_count(parameters) if effort else 0)
        self._tracks, self._workspace, self.time = new(TRACK, earned_until=time), np.zeros(1, WORKSPACE), time
        track, settings = self.track, self.track.settings
        settings.lost_after = parameters["outliers.lost_after"]
        settings.rejects = parameters["outliers.reject"]
        settings.searches = self.searches = search_pays(parameters)
        settings.window_span, settings.effort = parameters["tightening.window"], effort
        settings.most_search_steps = _SEARCH_STEPS_PER_CELL * parameters["acquisition.max_cells"]
        track.search_budget, track.constants_time = settings.most_search_steps, time
        track.cell.attitude, track.last_bounds = parameters["initial.attitude_xyzw"], math.inf
        track.envelope.time, track.envelope.wheel_momentum = time, math.inf if model.body.has_wheels else 0.0

        self._sensors = np.zeros(len(parameters["sensors"]), SENSOR)
        self._sensors["bound"] = [parameters[f"sensor.{name}.bound"] or 0.0 for name in parameters["sensors"]]
        track.widest = loop.widest_cell(self._sensors["bound"].max(), model.has_gyro)
        self._storage = Storage(window.CAPACITY if effort else 0)
        self._tightens = bool(effort)

    def copy(self) -> "Tracker":
        twin = self._twin()
        twin._sensors = copied(self._sensors)
        if self._tightens:
            twin._storage = self._storage.shared(self._tracks["window"])
        return twin

    def coasting(self) -> "Tracker":
        """A cheap copy, which must be given no directions."""
        twin = self._twin()
        twin._tracks["window"]["is_open"] = False
        return twin

    def _twin(self) -> "Tracker":
        twin = Tracker.__new__(Tracker)
        twin.__dict__.update(self.__dict__, _tracks=copied(self._tracks), _workspace=np.zeros(1, WORKSPACE))
        return twin

    @property
    def track(self) -> Record:
        """The TRACK."""
        return self._tracks[0]

    @property
    def cell(self) -> Record | None:
        return self.track.cell if self.track.has_cell else None

    @property
    def finest_bound(self) -> float:
        """The least of the sensors' last bounds."""
        bounds = self._sensors["bound"]
        return float(bounds.min(where=bounds > 0.0, initial=math.inf))

    def follow(self, segments: Records, rows: Records) -> tuple[int, int, bool]:
        """Follow segments until one calls for a search. Count them and the rows, and say if one did."""
        times = segments["time"]
        orbit = self.model.rows(self.time, float(times[-1]))
        if not (self.searches or self.track.has_cell):
            self.time = float(times[-1])
            return len(segments), idle.follow(self.model.record, orbit, self._tracks, segments, rows), False
        followed, filled, reason = 0, 0, loop.FINISHED
        if self._tightens:
            self._storage.make_ready(self._tracks["window"], segments)
        while followed < len(segments) and reason == loop.FINISHED:
            new_segments, new_rows, reason = self._follow(orbit, segments[followed:], rows[filled:])
            followed, filled = followed + new_segments, filled + new_rows
            if reason == loop.TIGHTEN:
                is_consistent = self._tighten()
                resumed = _as(RESUMED, segments[followed - 1 : followed])
                reason = self._follow(orbit, resumed, rows[filled:])[2]
                if not is_consistent:
                    rows["status"][filled], reason = LOST, loop.TROUBLED
                filled += 1
                self._storage.make_own(self._tracks["window"])  # Passes for the constants share it.
        self.time = float(times[followed - 1])
        return followed, filled, reason == loop.TROUBLED

    def row(self, last: Records) -> Records:
        """The ROW at the end of the one segment that was last followed."""
        row = np.empty(1, ROW)
        self.follow(_as(QUERY, last), row)
        return row

    def _follow(self, orbit: Records, segments: Records, rows: Records) -> tuple[int, int, int]:
        memory = self._tracks, self._sensors, self._storage.entries, self._storage.starts, self._workspace
        return loop.follow(self.model.record, orbit, *memory, segments, rows)

    def _tighten(self) -> bool:
        """Spend the budget on passes. Return False if the window's directions contradict each other."""
        track = self.track
        if not self._make_passes(schedule.motion_aim(track, self.model.has_gyro), schedule.spend(track)):
            track.window.is_open = False
            return not track.settings.rejects
        for aim in schedule.constants_aims(track):
            twin = self.copy()  # whose weights and cell are of no use afterward
            if track.window.is_open and twin._make_passes(aim, schedule.CONSTANTS_PASSES):
                cell = twin.track.cell
                cell.constants.values += cell.ellipsoid.center[MOTION:]
                constants.narrow_constants(self.model.body, cell, track.balls)
        return True

    def _make_passes(self, aim: Records, passes: int) -> bool:
        log = np.empty(3 * self.track.window.count + LARGEST, LOGGED)
        storage = self._storage
        storage.make_own(self._tracks["window"])
        return tighten(self._tracks, storage.entries, storage.starts, np.zeros(1, PASS), log, aim, passes)

    def forget(self, rate: Vector, rate_bound: float) -> None:
        """Know nothing but this ball of rates; or, with a gyro, nothing but the bound on its bias."""
        track, known = self.track, self.track.envelope
        if self.model.has_gyro:
            rate, rate_bound = ZERO, bias_bound(self.model.gyro, self.time)
        else:
            rate_bound += known.rate_error
        known.radius = known.energy = known.level = known.momentum = math.inf
        envelope.narrow(self.model.body, known, rate, rate_bound)
        self._tracks["balls"], self._sensors["suspicion"] = self._declared, 0.0
        track.has_cell = track.is_off_center = track.window.is_open = False

    def narrow(self, rate: Floats, rate_bound: float) -> None:
        envelope.narrow(self.model.body, self.track.envelope, vector(rate), rate_bound)

    def new_cell(self) -> Records:
        """One CELL with no ellipsoid yet, whose constants are the centers of their balls."""
        cells = np.zeros(1, TRACK["cell"])
        known, balls = cells[0].constants, self.track.balls
        cells["time"], known.values, known.radii = self.time, balls.values, balls.radii
        constants.derive(self.model.body, known)
        return cells

    @property
    def dilution(self) -> float:
        """The factor by which `adopt` widens the motion's P, to make room for the constants."""
        return 1.0 if self._dimension == MOTION else 1.0 / _MOTION_SHARE

    def adopt(self, cells: Records, is_off_center: bool) -> None:
        """Track this one cell from now on, together with the errors of its constants."""
        self._tracks["cell"] = cells
        track, ellipsoid = self.track, self.track.cell.ellipsoid
        track.has_cell, track.is_off_center, track.window.is_open = True, is_off_center, False
        track.tightening_budget, ellipsoid.dimension = 0.0, self._dimension
        ellipsoid.matrix[:MOTION, :MOTION] *= self.dilution
        blocks = sum(MOTION + start < self._dimension for start in constants.STARTS[:-1])
        radii = np.repeat(track.cell.constants.radii, np.diff(constants.STARTS))
        ellipsoid.matrix[MOTION:, MOTION:] = np.diag(radii**2 * blocks / (1.0 - _MOTION_SHARE))


def _as(source: int, segments: Records) -> Records:
    """One segment that has been followed, to be followed again for its row."""
    again = copied(segments)
    again["source"], again["momentum_jump"] = source, 0.0
    return again
