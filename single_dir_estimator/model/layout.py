"""The model that the parameters describe: its motion, its sensors, and the one table of its constants."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..compiling.arrays import Floats, Record, Records, new, record
from ..parameters import Parameters
from .constants import SCALAR, SHARE, Constant, Opened, Terms, places, resolved
from .motion import held_body, strapdown
from .move import MOTIONS, kind_of_motion
from .observe import PHOTODIODE, SENSOR, SENSORS, describe_sensor
from .sensors import gyro, photodiode
from .state import ABSENT, MOTION
from .surroundings import NO_ROWS, Surroundings
from .terms import sensor_terms

Changes = Mapping[str, Mapping[str, Any]]

CLOCK = Constant("clock", "clock.offset_bound", SCALAR, parameter="clock.offset")
TIMING = Constant("timing", "orbit.timing_bound", SCALAR, parameter="orbit.timing")

BODY = record(
    kind=int,  # its place in MOTIONS
    coupled=int,  # how many of the first states act on the motion
    frame=int,  # the place of the best-known sensor's mount
    start=float,  # when the declared bounds held
    reads_gyro=bool,  # as a sensor
    **places((CLOCK, TIMING), photodiode.SHARED, *(motion.CONSTANTS for motion in MOTIONS.values())),
    **{name: kind for motion in MOTIONS.values() for name, kind in motion.FIELDS.items()},
)

# How one state changes by itself: it fades and is renewed (Gauss–Markov), or walks at random.
PROCESS = record(
    fading=float,  # 1/s
    variance=float,  # at the start, and the steady one if it fades
    walk=float,  # the variance that a second adds
    bound=float,  # as declared,
    drift=float,  # and its growth in a second
    ball=int,  # how many states, from this one on, share that bound
)


class Model(NamedTuple):
    """All that compiled code knows of it."""

    body: Records  # one BODY
    sensors: Records
    processes: Records
    orbit: Records = NO_ROWS  # for the steps at hand


class Layout:
    """Gives states to each constant that the parameters leave open.

    Args:
        callback: the address of a user's potential, or zero.
        changed: fields of some rows, by the constant's name, that replace those of the tables.
    """

    def __init__(
        self, parameters: Parameters, time_origin: int, callback: float = 0.0, changed: Changes | None = None
    ) -> None:
        self._changed = changed or {}
        self.constants: list[Opened] = []
        self._processes = [(0.0, 0.0, 0.0, 0.0, 0.0, 0)] * MOTION
        bodies, reads_gyro = new(BODY, kind=kind_of_motion(parameters)), parameters["model"] == "both"
        body, sensors = bodies[0], np.zeros(len(parameters["sensors"]) + reads_gyro, SENSOR)
        motion = [*MOTIONS.values()][body.kind]
        motion.describe(body, parameters, time_origin)
        self._open(body, motion.CONSTANTS, parameters, "")
        body.callback, body.coupled = callback, len(self._processes)
        for sensor, name in zip(sensors, parameters["sensors"], strict=False):
            terms = sensor_terms(parameters, name)
            describe_sensor(sensor, terms)
            self._open(sensor, SENSORS[sensor.kind].CONSTANTS, terms, f"sensor.{name}.")
        if reads_gyro:
            gyro.describe(body, sensors[-1], parameters)
            self._open(body, strapdown.CONSTANTS, parameters, "")
        shared = (CLOCK, TIMING, *photodiode.SHARED * (PHOTODIODE in sensors["kind"]))
        self._open(body, shared, parameters, "")
        for constant in shared:
            sensors[constant.key] = body[constant.key]
        sensors["hold_time"] = held_body.TIME * (motion is held_body)
        processes = np.array(self._processes, PROCESS)
        mounts = [place for place in sensors["mount"].tolist() if place != ABSENT]
        body.frame = min(mounts, key=processes["variance"].__getitem__, default=ABSENT)
        self.model = Model(bodies, sensors, processes)
        self._surroundings = Surroundings(parameters, time_origin)
        self.orbit = self._surroundings.orbit

    def covering(self, steps: Records) -> Model:
        """The model, with the orbit's rows for these steps."""
        if self.orbit is None:
            return self.model
        start, end = steps["time"].item(0) - steps["duration"].item(0), steps["time"].item(-1)
        return Model(*self.model[:3], self._surroundings.rows(start, end))

    def values(self, mean: Floats) -> dict[str, Floats]:
        """What a mean says of each parameter that is learned, by dotted name."""
        return {each.name: each.value(mean) for each in self.constants if each.constant.parameter}

    def _open(self, owner: Record, table: tuple[Constant, ...], terms: Terms, section: str) -> None:
        for row in table:
            constant = row._replace(**self._changed.get(section + (row.parameter or row.key), {}))
            bound, shares, lifetime, drift = (resolved(term, terms) for term in constant[1:5])
            bounds, walk = bound * np.ones(len(shares)), (SHARE * drift) ** 2 * constant.drift_time
            if walk or bounds.any():
                place = owner[constant.key] = len(self._processes)
                balls = (3, 0, 0) if len(shares) == 3 else (1,) * len(shares)
                limits = bounds + resolved(constant.leeway, terms)
                for each, most, share, ball in zip(
                    bounds.tolist(), limits.tolist(), shares, balls, strict=True
                ):
                    self._processes.append((1.0 / lifetime, (share * each) ** 2, walk, most, drift, ball))
                self.constants.append(Opened(constant, terms, section, slice(place, len(self._processes))))
