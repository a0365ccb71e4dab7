"""Gathers the likely causes, from the timeline's counts and its latest events."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiling.arrays import joined
from ...environment.orbit import orbit_of
from ...model.motion.potential import Potential
from ...parameters.checked import Parameters
from ...parameters.inertial import is_imu
from ..ordering.timeline import Timeline
from ..records import CONVERGING, GOOD, INCONSISTENT, TRACKING
from . import gyro, lengths, pace, shadow, unused
from .inquiry import Inquiry

# The bound is stuck at π after this many directions in a row, over this long.
_STUCK_DIRECTIONS = 30
_STUCK_DURATION = 10.0  # s
_PATIENCE = 200  # directions that an ordinary search may take, when nothing else seems wrong


@dataclass(frozen=True)
class Health:
    """How the run is going.

    Attributes:
        causes: a sentence for each thing that seems wrong now, with the parameter to change.
        lost: how often the status has become lost.
        restarts: how often wrong stamps have made the estimator start again.
    """

    causes: tuple[str, ...] = ()
    lost: int = 0
    restarts: int = 0


class _Evidence(NamedTuple):
    """What one page of events shows."""

    page: NDArray[np.void]
    lengths: list[lengths.Lengths]
    turns: gyro.Turns


class Diagnosis:
    """Finds a timeline's Health. Each full page of events is examined only once."""

    def __init__(self, parameters: Parameters, time_origin: int, potential: Potential | None) -> None:
        self._parameters, self._orbit = parameters, orbit_of(parameters, time_origin)
        self._examined: dict[int, _Evidence] = {}  # by the page's id. It is replaced, so copies may share it.
        self._has_rivals = parameters["method"] != "paper" and not is_imu(parameters)
        self._follows_field = "igrf" in (
            parameters[f"sensor.{n}.reference_model"] for n in parameters["sensors"]
        )
        self._inquiry = Inquiry(parameters, time_origin, potential)

    def of(self, timeline: Timeline, said: Sequence[str], may_wait: bool) -> Health:
        """Add to the causes that have been said. Unless it may wait, a misfit's comes in a later call."""
        findings, parameters = timeline.history.findings(), self._parameters
        evidence = [self._examined.get(id(page)) or self._examine(page) for page in timeline.pages()]
        self._examined = {id(each.page): each for each in evidence}
        events = joined(*(each.page for each in evidence[-2:]))
        row = timeline.predict(timeline.newest) if self._has_rivals and len(events) else None
        belief = CONVERGING if row is None else int(row["estimate_status"][0])
        is_stuck = belief != GOOD and self._is_stuck(timeline, evidence)

        misfits = [*lengths.causes(parameters, [n for each in evidence for n in each.lengths], timeline.age)]
        has_wrong_unit = any(".unit" in each for each in misfits)
        if belief in (CONVERGING, INCONSISTENT):  # Else the filter has shown that the gyro fits.
            misfits += gyro.causes(parameters, [each.turns for each in evidence], timeline.age)
        paces = [*pace.causes(parameters, events, is_stuck or findings.is_lost)]
        paces = [each for each in paces if not ("no gyro" in each and "of gyro" in " ".join(said))]
        pages, cause = [each.page for each in evidence], None
        is_plain = has_wrong_unit or any("bursts" in each for each in paces)
        if row is not None and not is_plain and (misfits or belief == INCONSISTENT or findings.is_lost):
            cause = self._inquiry.cause(
                joined(*pages), math.hypot(*row["rate"][0]) * (belief == GOOD), timeline.age, may_wait
            )
        causes = [*said, *([cause] if cause else misfits + paces)]
        causes += unused.causes(parameters, timeline, is_stuck, bool(cause))
        if self._orbit and "TLE" not in (cause or ""):  # Else the shadow is not where the orbit puts it.
            off, origin = timeline.tally.switched_off(), self._inquiry.time_origin
            causes += shadow.causes(parameters, self._orbit, origin, pages, " ".join(causes), off)
        causes += [said for key, said in timeline.history.faults().items() if key not in " ".join(causes)]
        if not causes and (findings.is_lost or (is_stuck and timeline.unbounded >= _PATIENCE)):
            causes += self._last_resort(events, findings.is_lost, belief)
        causes += self._doubts(timeline)
        return Health(tuple(dict.fromkeys(causes)), findings.lost, timeline.restarts)

    def _examine(self, page: NDArray[np.void]) -> _Evidence:
        with np.errstate(all="ignore"):
            return _Evidence(
                page, lengths.of(self._parameters, self._orbit, page), gyro.of(self._parameters, page)
            )

    def _is_stuck(self, timeline: Timeline, evidence: list[_Evidence]) -> bool:
        """Whether the bound has been π for a while. An IMU with no magnetometer need only know its tilt."""
        if timeline.unbounded < _STUCK_DIRECTIONS:
            return False
        times = np.concatenate([each.page["time"][each.page["source"] >= 0] for each in evidence])
        if timeline.unbounded <= len(times) and times[-1] - times[-timeline.unbounded] < _STUCK_DURATION:
            return False
        knows_only_tilt = is_imu(self._parameters) and len(self._parameters["sensors"]) == 1
        return not knows_only_tilt or timeline.predict(timeline.newest)["status"][0] != TRACKING

    def _last_resort(self, events: NDArray[np.void], is_lost: bool, belief: int) -> Iterator[str]:
        if self._parameters["model"] == "gyro":
            names = "gyro.bound, gyro.bias_bound and gyro.scale_bound"
        elif self._parameters["body.acceleration_bound"] is not None:
            names = "body.acceleration_bound and initial.rate_bound"
        else:
            names = "body.inertia, body.torque_bound and initial.rate_bound"
        references = events["reference"][events["source"] >= 0]  # A star tracker's is zero.
        if is_lost:
            yield f"the estimate is lost, so some bound is broken: check {names}, and the sensors' mounts"
        elif (
            len(references)
            and np.abs(references @ references[-1]).min() > math.cos(0.1)
            and not self._follows_field
        ):
            yield (
                "the attitude's bound stays at 180 deg, since all references point nearly one way, which "
                "hardly shows the turn about it: add a sensor, or give initial.attitude_xyzw and "
                "initial.attitude_bound"
            )
        elif belief == CONVERGING:
            yield (
                "the attitude's bound stays at 180 deg, since the declared errors leave too much open: check "
                f"the sensors' bounds and mounts, and {names}"
            )

    def _doubts(self, timeline: Timeline) -> Iterator[str]:
        if timeline.has_lost_guess:
            yield "the first input's stamp was wrong, so the initial guess was given up: set initial.time"
        if self._orbit and (newest := timeline.stamps.newest) > -math.inf:
            yield from self._orbit.warnings(newest, newest)
