"""What all samples so far prove of a held body. In its frame no cap grows. docs/held.md derives this."""

import copy
import itertools
import math

import numpy as np

from ...compiling.arrays import Floats, Record, Records, copied, new, record
from ...compiling.fields import put
from ...compiling.jit import formula, kernel
from ...environment.orbit import orbit_of
from ...geometry.rotations import NO_TURN, Quaternion, compose, conjugate, quaternion, rotate
from ...geometry.vectors import Vector, dot, norm, scale, subtract, unit, vector
from ...model.events import EVENT
from ...model.layout import Layout
from ...model.observe import MAGNETOMETER, SENSOR, cap
from ...model.risk import BUDGET, new_budget, reach_in_plane, reach_in_space, spend
from ...model.sensors.magnetometer import angle_of, model_error
from ...model.surroundings import NO_ROWS, NORMAL_BASELINE, Surroundings, field_error_at, orbit_normals
from ...parameters import Parameters
from ...parameters.clock import track_slack
from ..records import LOST, REJECTED, ROW
from .floor.caps import CAP, ROUNDING, drop, outline
from .floor.rows import narrow_attitude, tilt_by_ellipsoid

_CORNERS = [
    np.array(each) for each in itertools.product((-1.0, 0.0, 1.0), repeat=3) if each > (0.0, 0.0, 0.0)
]
_AXES = np.array([each / np.linalg.norm(each) for each in _CORNERS])  # 13, spread over the frame
_WOBBLE = 2e-3  # rad, between the orbit's normal and its mean over the baseline

# The true attitude in the frame takes `vector` to within `error` of `reference`, but for a bias and a scale.
_SAMPLE = record(time=float, vector=3, reference=3, error=float)
_SOURCE = record(
    sensor=SENSOR,
    budget=BUDGET,
    last=_SAMPLE,
    extremes=np.dtype(
        (_SAMPLE, 2 * len(_AXES))
    ),  # whose fields reach farthest along each axis, and against it
)
_STATE = record(time=float, since=float, max_gap=float)  # The caps hold from `since` on.


class HeldCaps:
    """Narrows rows by the narrowest cap that was ever seen near each of some axes."""

    def __init__(self, parameters: Parameters, time_origin: int, start: float) -> None:
        self._parameters, self._orbit = parameters, orbit_of(parameters, time_origin)
        self._surroundings = Surroundings(parameters, time_origin)
        self._sources = np.zeros(len(parameters["sensors"]), _SOURCE)
        self._sources["sensor"] = Layout(parameters, time_origin).model.sensors
        self._sources["budget"], self._caps = new_budget(parameters), np.zeros(len(_AXES), CAP)
        self._state = new(_STATE, time=start, max_gap=parameters["acquisition.max_gap"])
        _forget(self._state[0], self._sources, self._caps, start)

    def copy(self) -> "HeldCaps":
        twin = copy.copy(self)
        twin._state, twin._sources, twin._caps = map(copied, (self._state, self._sources, self._caps))
        return twin

    def narrow(self, rows: Records, events: Records | None = None, start: float = 0.0) -> None:
        """Narrow rows, after taking in their events if any. The declared bounds held at `start`."""
        if not len(rows):
            return
        directions = np.zeros(0, EVENT) if events is None else events[events["source"] >= 0]
        times = rows["time"].copy()
        frames, strays = self._frames(times)
        orbit = self._surroundings.rows(times[0], times[-1]) if len(directions) else NO_ROWS
        _narrow(self._state, self._sources, self._caps, directions, frames, strays, orbit, start, rows)

    def _frames(self, times: Floats) -> tuple[Floats, Floats]:
        """The frame as quaternions, and the most by which the body is from its held attitude in that."""
        from scipy.spatial.transform import Rotation

        orbit, held = self._orbit, np.full(len(times), self._parameters["body.held_bound"])
        if self._parameters["body.held_in"] == "world" or not orbit:
            return np.tile(NO_TURN, (len(times), 1)), held
        position = orbit.position(times)
        up = position / np.linalg.norm(position, axis=1, keepdims=True)
        ahead = np.cross(orbit_normals(orbit, times), up)
        ahead /= np.linalg.norm(ahead, axis=1, keepdims=True)
        around = times + NORMAL_BASELINE * np.array([[-1.0], [0.0], [1.0]])
        (before, _, after), errors = (
            orbit.position(around),
            orbit.position_errors(around.ravel()).reshape(3, -1),
        )
        area = np.linalg.norm(np.cross(before, after), axis=1) + 1.0
        sines = errors[1] / orbit.least_radius + orbit.greatest_radius * (errors[0] + errors[2]) / area
        misplaced = np.where(
            (sines < 0.2) & ~orbit.faults(around).any(axis=0), 2.0 * sines + _WOBBLE, math.pi
        )
        frames = Rotation.from_matrix(np.stack([up, ahead, np.cross(up, ahead)], axis=2)).as_quat()
        return frames, held + misplaced + track_slack(self._parameters) * orbit.greatest_angular_rate

    @staticmethod
    def warm_up() -> None:
        sources, caps, events = (np.zeros(0, kind) for kind in (_SOURCE, CAP, EVENT))
        _narrow(
            new(_STATE),
            sources,
            caps,
            events,
            np.zeros((0, 4)),
            np.zeros(0),
            NO_ROWS,
            0.0,
            np.zeros(0, ROW),
        )


@formula
def _forget(state: Record, sources: Records, caps: Records, time: float) -> None:
    state.since = time
    for j in range(len(caps)):
        drop(caps[j])
    for i in range(len(sources)):
        sources[i].last.error = math.inf
        for j in range(2 * len(_AXES)):
            sources[i].extremes[j].error = math.inf


@formula
def _offer(caps: Records, seen: Vector, reference: Vector, radius: float) -> None:
    nearest = 0
    for j in range(len(_AXES)):
        if abs(dot(vector(_AXES[j]), reference)) > abs(dot(vector(_AXES[nearest]), reference)):
            nearest = j
    if radius < min(caps[nearest].radius, 0.5 * math.pi):
        put(caps[nearest].vector, unit(seen))
        put(caps[nearest].reference, unit(reference))
        caps[nearest].radius = radius + ROUNDING


@formula
def _difference(sensor: Record, one: Record, other: Record) -> tuple[Vector, Vector, float]:
    """That of two samples, that of their references, and its error, which is free of the bias."""
    reference = subtract(vector(one.reference), vector(other.reference))
    error = sensor.scale_bound * norm(reference) + sensor.bias_drift_bound * abs(one.time - other.time)
    seen = subtract(vector(one.vector), vector(other.vector))
    return seen, reference, sensor.given_gain * error + one.error + other.error


@formula
def _take(
    source: Record,
    caps: Records,
    event: np.void,
    frame: Quaternion,
    stray: float,
    orbit: Records,
    age: float,
) -> None:
    """A sample counts only if it agrees with its sensor's last, since an outlier would be kept for good."""
    sensor, level, sample = source.sensor, spend(source.budget, event["time"]), source.last
    field_error = field_error_at(orbit, event["time"]) if sensor.follows_orbit else 0.0
    is_field = sensor.kind == MAGNETOMETER
    angle = event["bound"] + sensor.noise * reach_in_plane(level) + stray
    if not (angle < 0.5 * math.pi and field_error < math.inf):
        return
    length, strength, error = 1.0, 1.0, angle
    if is_field:
        length, strength, gain = (
            event["length"],
            event["strength"],
            1.0 + sensor.given_gain * sensor.scale_bound,
        )
        misplaced = gain * model_error(event, field_error)
        error = sensor.given_gain * (sensor.field_bound + sensor.field_noise * reach_in_space(level))
        error += misplaced + angle * max(gain * strength + misplaced, length)
    seen = scale(length, vector(event["vector"]))
    reference = scale(strength, rotate(conjugate(frame), vector(event["reference"])))
    moved, expected = (
        norm(subtract(seen, vector(sample.vector))),
        norm(subtract(reference, vector(sample.reference))),
    )
    agrees = (
        abs(moved - expected)
        <= sensor.given_gain * sensor.scale_bound * expected + error + sample.error
        < math.inf
    )
    sample.time, sample.error = event["time"], error
    put(sample.vector, seen)
    put(sample.reference, reference)
    if not agrees:
        return
    _offer(caps, seen, reference, angle + cap(sensor, event, age, level, field_error)[0])
    for j in range(2 * len(_AXES) if is_field else 0):
        axis, kept = scale(1.0 - 2.0 * (j % 2), vector(_AXES[j // 2])), source.extremes[j]
        if dot(axis, reference) - error > dot(axis, vector(kept.reference)) - kept.error:
            source.extremes[j] = sample
        change, true_change, room = _difference(sensor, sample, source.extremes[j])
        _offer(caps, change, true_change, angle_of(room / norm(true_change)))


@kernel
def _narrow(
    states: Records,
    sources: Records,
    caps: Records,
    directions: Records,
    frames: Floats,
    strays: Floats,
    orbit: Records,
    start: float,
    rows: Records,
) -> None:
    """`strays` bound how far the body is from its held attitude in these frames."""
    state = states[0]
    for k in range(len(rows)):
        row, frame, time = rows[k], quaternion(frames[k]), rows[k]["time"]
        if len(directions):
            if time - state.time > state.max_gap or row["status"] == LOST:
                _forget(state, sources, caps, time)
            source, state.time = sources[directions[k]["source"]], time
            if row["status"] < REJECTED and not source.sensor.longest_delay:
                _take(source, caps, directions[k], frame, strays[k], orbit, time - start)
            if outline(caps, math.nan, 0.0, False).twist < 0.0:
                _forget(state, sources, caps, time)
        found = outline(caps, math.nan, strays[k], False)
        if found.narrowest >= 0 and found.twist >= 0.0 and state.since <= time <= state.time + state.max_gap:
            axis = rotate(frame, vector(caps[found.narrowest].reference))
            narrow_attitude(
                row, tilt_by_ellipsoid(row), compose(frame, found.attitude), axis, found.tilt, found.twist
            )
