"""Some events with their parameters, and a trial of the best estimate on them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiling.arrays import Floats, Records, copied, picked
from ...environment import sun
from ...environment.orbit import orbit_of
from ...model.constants import Opened
from ...model.layout import Changes
from ...model.motion.potential import Potential
from ...parameters import Parameters
from ...parameters.clock import utc_origin
from ...parameters.magnetometer import is_magnetometer
from ...parameters.photodiode import is_photodiode
from ...parameters.star_tracker import is_star_tracker
from .. import kalman
from ..checks import checks_among, used_events, without_checks
from ..kalman.starts import Start
from ..records import INCONSISTENT
from ..star_trackers import StarAxes, as_direction_sensors

FEW = 0.03  # of the directions, which may be inconsistent while a filter finds its way
_MOST_MISFITS = 100  # directions
_WHOLE = 0.9  # of the directions
_BETTER, _WELL_INSIDE = 5.0, 1.15  # in evidence, and in excess
_PART = 256  # events, or fewer at first, after each of which a trial that has failed is given up


class Trial(NamedTuple):
    """How the best estimate fared.

    Attributes:
        misfits: the times of the directions at which it was inconsistent, until it was given up.
        evidence, cost: the last leader's, in all.
        is_whole: whether that leader has taken nearly all directions. Else those two are extrapolated.
        excess: the largest in the second half.
    """

    fits: bool
    misfits: Floats
    evidence: float
    cost: float
    is_whole: bool
    excess: float
    leader: Start
    constants: Mapping[str, Opened]

    def beats(self, other: "Trial") -> bool:
        """Whether it fits, and is no mere shift of a slight misfit to just inside what is tolerated.

        A misfit is slight if one leader has lasted. The mend must then be likelier, and stay well inside.
        """
        is_clear = self.evidence > other.evidence + _BETTER and self.excess < _WELL_INSIDE
        return self.fits and (is_clear or not other.is_whole)

    def states(self, name: str) -> Floats:
        """By how much a constant differs from the given."""
        return self.leader.mean[self.constants[name].states]

    def sigma(self, name: str) -> float:
        states = self.constants[name].states
        return float(np.sqrt(self.leader.covariance[states, states].trace()))

    def value(self, name: str) -> Floats:
        return self.constants[name].value(self.leader.mean)


class Finding(NamedTuple):
    """A cause with its mend, and the trial that bore it out."""

    sentence: str
    trial: Trial


@dataclass(frozen=True)
class Case:
    """EVENTs in order, of direction sensors that are all in use. The parameters give no first guess.

    Attributes:
        trusted: the sensors whose mounts are not in question: a star tracker's two directions.
    """

    parameters: Parameters
    time_origin: int
    events: Records
    potential: Potential | None = None
    trusted: tuple[str, ...] = ()

    @classmethod
    def of_run(
        cls, parameters: Parameters, time_origin: int, events: Records, potential: Potential | None = None
    ) -> "Case":
        """From events as the Estimator has them, of which those since the last jump back in time count."""
        events = events[np.flatnonzero(np.diff(events["time"], prepend=np.inf) < 0.0)[-1] :]
        events, parameters = used_events(checks_among(parameters), events), without_checks(parameters)
        plain = [name for name in parameters["sensors"] if not is_star_tracker(parameters, name)]
        events, parameters = StarAxes(parameters).expanded(events)[0], as_direction_sensors(parameters)
        return cls(parameters, time_origin, events, potential, (*set(parameters["sensors"]) - set(plain),))

    @property
    def sensors(self) -> Iterator[tuple[int, str]]:
        """The source and the name of each that has samples of a direction, which a photodiode has not."""
        named = (
            each
            for each in enumerate(self.parameters["sensors"])
            if not is_photodiode(self.parameters, each[1])
        )
        return ((source, name) for source, name in named if source in self.events["source"])

    @property
    def magnetometers(self) -> list[tuple[int, str]]:
        return [(source, name) for source, name in self.sensors if is_magnetometer(self.parameters, name)]

    def of(self, source: int) -> Records:
        return self.where(self.events["source"] == source).events

    def where(self, kept: NDArray[np.bool_]) -> "Case":
        return replace(self, events=picked(self.events, np.flatnonzero(kept)))

    def updated(self, values: Mapping[str, Any]) -> "Case":
        """With other parameters, which do not change the samples."""
        return replace(self, parameters=self.parameters.updated(values))

    def mapped(self, source: int, matrix: Floats, offset: Floats | None = None) -> "Case":
        """With a source's vectors, in body axes and in SI, less an offset and then times a matrix."""
        events = copied(self.events)
        own = events["source"] == source
        vectors = events["vector"][own] * (events["length"][own, None] if source >= 0 else 1.0)
        vectors = (vectors - (0.0 if offset is None else offset)) @ matrix.T
        if source >= 0:
            events["length"][own] = np.linalg.norm(vectors, axis=1)
            vectors /= events["length"][own, None]
        events["vector"][own] = vectors
        return replace(self, events=events)

    def retimed(self, offset: float) -> "Case":
        """With another `clock.offset`, and the references that follow from it."""
        parameters, events = self.parameters.updated({"clock.offset": offset}), copied(self.events)
        orbit = orbit_of(parameters, self.time_origin)
        for source, name in self.sensors:
            own, model = events["source"] == source, parameters[f"sensor.{name}.reference_model"]
            if model == "sun":
                stamps = utc_origin(parameters, self.time_origin) + events["time"][own]
                events["reference"][own] = np.transpose(sun.direction(stamps))
            elif model == "igrf" and orbit:
                field = orbit.field(events["time"][own])
                events["strength"][own] = np.linalg.norm(field, axis=1)
                events["reference"][own] = field / events["strength"][own, None]
        return replace(self, parameters=parameters, events=events)

    def tried(self, changed: Changes | None = None, to_end: bool = False) -> Trial:
        """Run the best estimate, with some rows of the table of constants changed.

        With `to_end` it is given up only once its leader has been replaced.
        """
        events, misfits, done, excess = self.events, np.empty(0), 0, 0.0
        best = kalman.new_filter(
            self.parameters, self.potential, self.time_origin, events["time"][0], changed
        )
        count = np.count_nonzero(events["source"] >= 0)
        for part in np.split(events, [*range(32, _PART, 32), *range(_PART, len(events), _PART)]):
            if not len(part):
                break
            statuses = best.process(copied(part))["status"]
            misfits = np.append(misfits, part["time"][part["source"] >= 0][statuses == INCONSISTENT])
            fits, done = len(misfits) <= min(FEW * count, _MOST_MISFITS), done + len(statuses)
            excess = max(excess, best.leader.record[0]) if 2 * done > count else 0.0
            fits &= not best.score.is_failing
            if not (fits or (to_end and best.score.directions > _WHOLE * done)):
                break
        constants, (evidence, cost, taken, _) = (
            {each.name: each for each in best.layout.constants},
            best.score,
        )
        share = max(taken, 1.0) / int(count)
        return Trial(
            bool(fits),
            misfits,
            evidence / share,
            cost / share,
            share > _WHOLE,
            excess,
            best.leader,
            constants,
        )


def listed(values: Floats, digits: int = 3) -> str:
    """Numbers as a parameter file takes them: each with a point, even before an exponent."""
    return "[" + ", ".join(f"{value:#.{digits}g}" for value in np.ravel(values)) + "]"
