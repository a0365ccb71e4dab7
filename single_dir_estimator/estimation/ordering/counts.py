"""What became of each source's inputs."""

import copy
from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...environment.orbit import Orbit
from ...model.events import (
    BAD_DIRECTION,
    BAD_QUATERNION,
    BAD_REFERENCE,
    BAD_TIME,
    BAD_VALUE,
    EARLY,
    FAR_AHEAD,
    LATE,
    NO_EPHEMERIS,
    NO_ORBIT,
    OUTCOMES,
    OUTLIER,
    REPEATED,
    STUCK,
    TAKEN,
    UNUSED,
)

_REMEMBERED = 200  # outcomes of each source

# The outcomes of samples that are no measurements, which say nothing of how the others fare.
FILLED, FROZEN, BLANK, SWITCHED_OFF = _SCREENED = range(len(OUTCOMES), len(OUTCOMES) + 4)

_CAUSES = {
    FILLED: "the sample is a fill value",
    FROZEN: "the sensor is frozen",
    BLANK: "the direction is zero, as with nothing to measure",
    SWITCHED_OFF: "the sensor is switched off",
    OUTLIER: "the direction contradicts the estimate",
    LATE: "the stamp is more than max_lag behind the newest",
    EARLY: "the stamp is before initial.time or a resumed state, or without those, before the first input's",
    REPEATED: "the stamp repeats an earlier one",
    STUCK: "the stamps are stuck",
    FAR_AHEAD: "the stamp is far ahead of the other inputs'",
    BAD_TIME: "the stamp is not a finite number of seconds",
    BAD_DIRECTION: "the direction is zero or not finite",
    BAD_REFERENCE: "the reference is zero or not finite",
    BAD_QUATERNION: "the quaternion is not of unit length",
    BAD_VALUE: "the vector is not finite, or is impossibly large",
    NO_EPHEMERIS: "the sun's direction is known only for Unix stamps from 1970 to 2099",
    UNUSED: "this model has no use for it: rates need model gyro, and torques, wheels and dipoles model "
    "dynamics with an inertia",
}
NO_FAULTS = (_CAUSES[BLANK], _CAUSES[SWITCHED_OFF])


@dataclass(frozen=True)
class Counts:
    """Each input of one source is in exactly one of the five counts.

    Attributes:
        accepted: used.
        rejected: a direction that contradicted the estimate.
        late: more than `max_lag` behind the newest input, or before `initial.time`.
        invalid: not finite, of zero length, a fill value, frozen, stamped far ahead or where the orbit is
            not known, or of no use to the model.
        repeated: with the stamp and the reference of an earlier input, or with a stamp that is stuck.
        last_fault: why the latest input that was not used was not; empty if all were.
    """

    accepted: int = 0
    rejected: int = 0
    late: int = 0
    invalid: int = 0
    repeated: int = 0
    last_fault: str = ""


class Tally:
    """Counts outcomes by source.

    Attributes:
        names: of the sources.
        recent: each source's latest outcomes.
    """

    def __init__(self, names: Mapping[int, str], orbit: Orbit | None) -> None:
        self.names, self.orbit = names, orbit
        self._outcomes = {source: [0] * _SCREENED.stop for source in names}
        self._last: dict[int, tuple[int, float]] = {}
        self.recent: dict[int, deque[int]] = {source: deque(maxlen=_REMEMBERED) for source in names}

    def forget_recent(self, but: Collection[int] = ()) -> None:
        """Clear the latest outcomes of all sources but these."""
        for source in self.recent.keys() - but:
            self.recent[source].clear()

    def copy(self) -> "Tally":
        twin = copy.copy(self)
        twin._outcomes = {source: totals.copy() for source, totals in self._outcomes.items()}
        twin.recent = {source: outcomes.copy() for source, outcomes in self.recent.items()}
        twin._last = self._last.copy()
        return twin

    def add_one(self, source: int, outcome: int, time: float) -> None:
        self._outcomes[source][outcome] += 1
        if outcome < FILLED:
            self.recent[source].append(outcome)
        if outcome != TAKEN:
            self._last[source] = outcome, time

    def add(self, events: NDArray[np.void], outcomes: NDArray[np.int8]) -> None:
        sources = events["source"].copy()
        for source, totals in self._outcomes.items():
            own = np.flatnonzero(sources == source)
            for outcome, count in enumerate(np.bincount(outcomes[own]).tolist()):
                totals[outcome] += count
            self.recent[source].extend(outcomes[own[outcomes[own] < FILLED][-_REMEMBERED:]].tolist())
            for i in own[outcomes[own] != TAKEN][-1:]:
                self._last[source] = int(outcomes[i]), float(events["time"][i])

    def withdraw(self, source: int, time: float) -> None:
        """Count an input that had been taken as one stamped far ahead."""
        self._outcomes[source][TAKEN] -= 1
        self.add_one(source, FAR_AHEAD, time)

    def switched_off(self) -> set[str]:
        """The sensors that have been, and whose silences are therefore no fault."""
        return {name for source, name in self.names.items() if self._outcomes[source][SWITCHED_OFF]}

    def counts(self, outliers: Mapping[int, int]) -> dict[str, Counts]:
        """The counts by name, given how many of each source's taken inputs now stand rejected."""
        return {name: self._counts(source, outliers.get(source, 0)) for source, name in self.names.items()}

    def _counts(self, source: int, rejected: int) -> Counts:
        totals = self._outcomes[source]
        outcome, time = self._last.get(source, (TAKEN, 0.0))
        return Counts(
            accepted=totals[TAKEN] + totals[OUTLIER] - rejected,
            rejected=rejected,
            late=totals[LATE] + totals[EARLY],
            invalid=sum(totals[FAR_AHEAD:]),
            repeated=totals[REPEATED] + totals[STUCK],
            last_fault="" if outcome == TAKEN else f"{self.cause(source, outcome)} (at {time:.3f} s)",
        )

    def cause(self, source: int, outcome: int) -> str:
        """Why an input of this source with this outcome was not used."""
        if self.orbit and outcome == NO_ORBIT:
            return self.orbit.explain(self._last[source][1]) or "orbit.tle does not hold at the stamp"
        return _CAUSES[outcome]
