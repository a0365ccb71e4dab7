"""What the photodiodes of one stamp prove of the sun's direction: one cap. docs/photodiodes.md derives it."""

import copy
import math

import numpy as np
from numpy.typing import NDArray

from ...compiling.arrays import Floats, Record, Records, copied, record
from ...compiling.fields import put, put_row
from ...compiling.jit import formula, kernel
from ...environment.earth import EARTH_RADIUS
from ...environment.orbit import orbit_of
from ...environment.sun import PENUMBRA
from ...geometry.rotations import Quaternion, conjugate, quaternion, rotate
from ...geometry.vectors import (
    Vector,
    across,
    add_scaled,
    angle_between,
    cross,
    dot,
    norm,
    perpendicular,
    scale,
    unit,
    vector,
)
from ...model.events import EVENT
from ...model.risk import BUDGET, new_budget, reach_in_plane, spend
from ...model.sensors.photodiode import clearance, clipping
from ...model.terms import sensor_terms
from ...parameters import Parameters
from ...parameters.clock import longest_delay, slack
from ...parameters.photodiode import is_photodiode
from ..records import GOOD, REJECTED, ROW
from .floor.caps import CAP, outline
from .floor.rows import narrow_attitude, tilt_by_ellipsoid

_SUN_RADIUS = 0.0048  # rad
_ALIVE = 600.0  # s after it was lit, for which its darkness is believed without a good estimate
_TOLERANCE, _ROOM = 1e-6, 1e-5  # for rounding: of a cosine, and of a radius
_CENTERING = 200  # steps toward the center of the smallest cap

# Readings are in units of the given gain.
DIODE = record(
    is_diode=bool,
    is_timely=bool,  # One that may be delayed proves nothing.
    gain_bound=float,
    dark_bound=float,
    reading_bound=float,
    noise=float,
    clipping=float,
    budget=BUDGET,
    lit_at=float,
    time=float,  # of its last sample, by which the sun is at an angle to the normal between these two:
    nearest=float,
    farthest=float,
    normal=3,
    is_closing=bool,  # whether it was the last at the stamp before, or at this one
)


class Sunlight:
    """Turns the events of photodiodes into directions of the sun. Only the last of a stamp proves any."""

    def __init__(self, parameters: Parameters, time_origin: int) -> None:
        self._diodes = diodes = np.zeros(len(parameters["sensors"]), DIODE)
        for diode, name in zip(diodes, parameters["sensors"], strict=True):
            if is_photodiode(parameters, name):
                terms = sensor_terms(parameters, name)
                diode.is_diode, diode.is_timely = True, not longest_delay(parameters, name)
                diode.gain_bound, diode.dark_bound = terms["gain_bound"], terms["dark_bound"] / terms["gain"]
                diode.reading_bound, diode.noise = terms["reading_bound"], terms["reading_noise"]
                diode.clipping = clipping(terms)
        diodes["budget"] = new_budget(parameters)
        diodes["time"] = diodes["lit_at"] = -math.inf
        self._orbit, self._slack = orbit_of(parameters, time_origin), slack(parameters)
        self._sources = np.flatnonzero(diodes["is_diode"])

    def copy(self) -> "Sunlight":
        twin = copy.copy(self)
        twin._diodes = copied(self._diodes)
        return twin

    def directions(self, events: Records, best: Records) -> tuple[Records, Floats]:
        """Return the events for the set, and the limits that each photodiode's cap encloses, if any.

        `best` has the best estimate at each direction. It only decides which limits are left out.
        """
        places, orbit = np.flatnonzero(np.isin(events["source"], self._sources)), self._orbit
        limits = np.full((len(places), 2 * len(self._sources) + 2, 4), np.nan)
        if len(places) and orbit:
            events = copied(np.ascontiguousarray(events))
            times = events["time"][places]
            errors = orbit.position_errors(times) + self._slack * orbit.greatest_speed + PENUMBRA
            best = best[np.isin(events["source"][events["source"] >= 0], self._sources)]
            attitudes = np.where(best["status"][:, None] == GOOD, best["attitude"], np.nan)
            _to_caps(self._diodes, events, places, orbit.position(times), errors, attitudes, limits)
        return events, limits

    def narrow(self, rows: Records, events: Records, limits: Floats) -> None:
        """Narrow the set's rows for what `directions` gave, by the tilt that each has proven."""
        if len(limits):
            events = events[events["source"] >= 0]
            _narrow(rows, events, np.flatnonzero(np.isin(events["source"], self._sources)), limits)

    @staticmethod
    def warm_up() -> None:
        events, places, limits = np.zeros(0, EVENT), np.zeros(0, np.intp), np.zeros((0, 2, 4))
        _to_caps(np.zeros(0, DIODE), events, places, np.zeros((0, 3)), np.zeros(0), np.zeros((0, 4)), limits)
        _narrow(np.zeros(0, ROW), events, places, limits)


@formula
def _brightest_albedo(position: Vector, error: float, sun: Vector) -> float:
    """A white Earth's: the disc's sine squared, times the sun's highest cosine on the ground in view."""
    radius = norm(position)
    if radius - error <= EARTH_RADIUS:
        return 1.0
    in_view = math.acos(EARTH_RADIUS / (radius + error)) + math.asin(error / radius)
    highest = math.cos(max(angle_between(position, sun) - in_view, 0.0))
    return (EARTH_RADIUS / (radius - error)) ** 2 * max(highest + _SUN_RADIUS, 0.0)


@formula
def _take(diode: Record, event: np.void, position: Vector, error: float, best: Quaternion) -> None:
    """Albedo only adds light, so a reading limits the sun's cosine from above; a bright one from below."""
    time, light, sun = event["time"], event["length"], vector(event["reference"])
    room = diode.reading_bound + diode.noise * reach_in_plane(spend(diode.budget, time))
    least = (light - diode.dark_bound) / (1.0 + diode.gain_bound) - room
    most = (light + diode.dark_bound + room) / (1.0 - diode.gain_bound)
    diode.time, diode.nearest, diode.farthest = time, 0.0, math.pi
    diode.lit_at = time if least > 0.0 else diode.lit_at
    put(diode.normal, vector(event["vector"]))
    least -= _brightest_albedo(position, error, sun)
    if diode.is_timely and least > 0.0:
        diode.farthest = math.acos(min(least, 1.0)) + event["bound"]
    is_sunlit = clearance(position, sun) > error + _SUN_RADIUS * norm(position)
    cosine = dot(rotate(best, vector(event["vector"])), sun)
    nearest = math.acos(min(max(most, 0.0), 1.0)) - event["bound"]
    if is_sunlit and nearest > 0.0 and cosine > math.cos(nearest):  # It is likely shaded, or dead.
        diode.lit_at = -math.inf
    elif diode.is_timely and is_sunlit and light < diode.clipping:
        diode.nearest = nearest * (math.isfinite(cosine) or time - diode.lit_at <= _ALIVE)


@formula
def _is_inside(limits: Floats, point: Vector) -> bool:
    """Each limit is an axis a and a cosine k, and asks for a · point ≥ k."""
    is_inside = True
    for j in range(len(limits)):
        is_inside &= dot(vector(limits[j]), point) >= limits[j, 3] - _TOLERANCE
    return is_inside


@formula
def _corners(limits: Floats) -> Floats:
    """The points at which two limits' circles cross, and which keep all the others."""
    corners, count = np.empty((len(limits) ** 2, 3)), 0
    for i in range(len(limits)):
        for j in range(i):
            a, b = vector(limits[i]), vector(limits[j])
            normal, cosine = cross(a, b), dot(a, b)
            square = dot(normal, normal)
            foot = add_scaled(
                scale((limits[i, 3] - cosine * limits[j, 3]) / square, a),
                (limits[j, 3] - cosine * limits[i, 3]) / square,
                b,
            )
            if square > 1e-9 and dot(foot, foot) <= 1.0:
                for side in (-1.0, 1.0):
                    point = add_scaled(foot, side * math.sqrt((1.0 - dot(foot, foot)) / square), normal)
                    if _is_inside(limits, point):
                        put_row(corners, count, 0, point)
                        count += 1
    return corners[:count]


@formula
def _farthest_corner(corners: Floats, center: Vector) -> Vector:
    farthest = vector(corners[0])
    for k in range(len(corners)):
        if dot(vector(corners[k]), center) < dot(farthest, center):
            farthest = vector(corners[k])
    return farthest


@formula
def enclosing_cap(limits: Floats) -> tuple[Vector, float]:
    """A cap around all directions that keep the limits. Its radius is negative if there are none.

    The farthest from its center is the opposite point, a corner, or the far side of one limit's circle.
    """
    corners, tightest, radius = _corners(limits), 0, -1.0
    for j in range(len(limits)):
        tightest = j if limits[j, 3] > limits[tightest, 3] else tightest
    center = vector(limits[tightest])
    if len(corners):
        total = vector(corners[0])
        for _ in range(_CENTERING):
            total = add_scaled(total, 1.0, _farthest_corner(corners, total))
        center = unit(total) if norm(total) > 1e-6 else center
        radius = angle_between(center, _farthest_corner(corners, center))
    for j in range(len(limits)):
        axis, cosine = vector(limits[j]), limits[j, 3]
        toward = across(center, axis)
        toward = unit(toward) if norm(toward) > 1e-9 else perpendicular(axis)
        point = add_scaled(scale(cosine, axis), -math.sqrt(1.0 - cosine**2), toward)
        if _is_inside(limits, point):
            radius = max(radius, angle_between(center, point))
    return center, math.pi if _is_inside(limits, scale(-1.0, center)) else radius


@formula
def _add_limits(limits: Floats, count: int, axis: Vector, nearest: float, farthest: float) -> int:
    """Add that the angle to an axis is between two. Return how many limits there are then."""
    for sign, angle in ((1.0, farthest), (-1.0, nearest)):
        if 0.0 < angle < math.pi:
            put_row(limits, count, 0, scale(sign, axis))
            limits[count, 3] = sign * math.cos(angle)
            count += 1
    return count


@formula
def _cap(diodes: Records, time: float, limits: Floats) -> tuple[Vector, float]:
    count = 0
    for i in range(len(diodes)):
        if diodes[i].time == time:
            count = _add_limits(
                limits, count, vector(diodes[i].normal), diodes[i].nearest, diodes[i].farthest
            )
    return enclosing_cap(limits[:count]) if count else ((0.0, 0.0, 1.0), math.pi)


@kernel
def _to_caps(
    diodes: Records,
    events: Records,
    places: NDArray[np.intp],
    positions: Floats,
    errors: Floats,
    attitudes: Floats,
    limits: Floats,
) -> None:
    """Only the photodiode that ended the last stamp, and any after it, give a cap."""
    for k in range(len(places)):
        event, newest, closing = events[places[k]], -math.inf, 0
        time, source = event["time"], event["source"]
        for i in range(len(diodes)):
            if diodes[i].time >= newest:
                newest, closing = diodes[i].time, i
        if time > newest:
            for i in range(len(diodes)):
                diodes[i].is_closing = i >= closing
        _take(diodes[source], event, vector(positions[k]), errors[k], quaternion(attitudes[k]))
        center, radius = (
            _cap(diodes, time, limits[k]) if diodes[source].is_closing else (vector(event["vector"]), math.pi)
        )
        if radius < 0.0:  # One is shaded or has died, so each has to show again that it sees light.
            for i in range(len(diodes)):
                diodes[i].lit_at = -math.inf
        put(event["vector"], center)
        event["bound"] = radius + _ROOM if 0.0 <= radius < 0.5 * math.pi else math.pi
        event["length"] = 1.0


@kernel
def _narrow(rows: Records, events: Records, places: NDArray[np.intp], limits: Floats) -> None:
    """A row's axis is at a known angle to the sun, which adds two limits and leaves a shorter arc."""
    caps = np.zeros(2, CAP)
    for k in range(len(places)):
        row, sun, count = rows[places[k]], vector(events[places[k]]["reference"]), 0
        if row["status"] >= REJECTED or row["attitude_bound"] >= math.pi or math.isnan(limits[k, 0, 3]):
            continue
        while not math.isnan(limits[k, count, 3]):
            count += 1
        axis = vector(row["axis"])
        seen, apart = rotate(conjugate(quaternion(row["attitude"])), axis), angle_between(axis, sun)
        tilt = row["tilt_bound"] + _ROOM
        count = _add_limits(limits[k], count, seen, apart - tilt, apart + tilt)
        center, radius = enclosing_cap(limits[k, :count])
        if 0.0 <= radius < 0.5 * math.pi:
            for i, in_body, in_world, bound in ((0, seen, axis, tilt), (1, center, sun, radius + _ROOM)):
                put(caps[i].vector, in_body)
                put(caps[i].reference, in_world)
                caps[i].radius = bound
            found = outline(caps, math.nan, 0.0, False)
            if found.twist >= 0.0:
                axis = vector(caps[found.narrowest].reference)
                narrow_attitude(row, tilt_by_ellipsoid(row), found.attitude, axis, found.tilt, found.twist)
