"""How a run goes on from an old filter.

A filter's times count from the origin of the run in which it began, so a later run's times are shifted for
it. After a short pause it goes on as after any silence. Nothing bounds what actuators did in a pause, so with
those, or after a long one, the proven set of attitudes and rates starts anew and only the constants carry on.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...compiling.arrays import Records, copied
from ...parameters import Parameters
from ..records import Filter, Progress
from .arrays import Arrays, arrays_of, restore
from .carrying import carry_constants

LONGEST_PAUSE = 1800.0  # s, over which the attitude is followed

NewFilter = Callable[[int, Parameters, float], Filter]  # from a time origin, parameters and a start


class Shifted:
    """A `Filter` around one whose times are greater by `shift`."""

    def __init__(self, inner: Any, shift: int) -> None:
        self.inner, self.shift = inner, shift

    def process(self, events: Records) -> Records:
        shifted = copied(events)
        shifted["time"] += self.shift
        rows = self.inner.process(shifted)
        rows["time"] = events["time"][events["source"] >= 0]
        return rows

    def predict(self, time: float) -> Records:
        row = self.inner.predict(time + self.shift)
        row["time"] = time
        return row

    def copy(self) -> "Shifted":
        return Shifted(self.inner.copy(), self.shift)

    def calibration(self, time: float = math.inf) -> dict[str, Any]:
        return self.inner.calibration(time + self.shift)

    def faults(self) -> dict[str, str]:
        return getattr(self.inner, "faults", dict)()

    def smooth(self, events: Records, rows: Records, progress: Progress) -> Records:
        raise AssertionError("smoothing starts from the parameters alone")


@dataclass(frozen=True)
class Heritage:
    """An old filter, which never changes, and what is to be taken from it.

    Attributes:
        shift: its times less those of the new run.
        time: of its last event, by the new run's times.
        has_best_motion: whether its best attitude and rate may go on.
        has_proven_motion: whether its bounds on them may too.
        has_held_attitude: whether what is proven of a held body's attitude in its frame still holds.
    """

    filter: Any
    shift: int
    time: float
    has_best_motion: bool = False
    has_proven_motion: bool = False
    has_held_attitude: bool = False

    @classmethod
    def of(cls, old: Filter, time: float) -> "Heritage":
        """The constants of a filter of this run."""
        inner, shift = (old.inner, old.shift) if isinstance(old, Shifted) else (old, 0)
        return cls(inner.copy(), shift, time)

    @property
    def start(self) -> float:
        """When the declared bounds held, by the old filter's times."""
        return float(_plain(self.filter)._start)

    def arrays(self) -> Arrays:
        return arrays_of(_plain(self.filter))

    def begin(self, new_filter: NewFilter, origin: int, parameters: Parameters, time: float) -> Filter:
        """The filter of a run with this origin, given the time of its first event."""
        if (pause := time - self.time) < 0.0:  # The stamps have started over, so nothing is known to hold.
            return new_filter(origin, parameters, time)
        is_short = pause <= min(LONGEST_PAUSE, parameters["acquisition.max_gap"])
        if is_short and self.has_proven_motion:
            return shifted(self.filter.copy(), self.shift)
        new = new_filter(origin - self.shift, parameters, time + self.shift)
        keeps_best = is_short and self.has_best_motion and parameters["model"] != "gyro"
        carry_constants(_plain(self.filter), _plain(new), pause, keeps_best)
        if self.has_held_attitude and (held := getattr(_plain(self.filter), "_held", None)):
            _plain(new)._held = held.copy()  # It forgets by itself after too long a silence.
        return shifted(new, self.shift)


def rebuilt(new: Filter, arrays: Arrays) -> tuple[Filter, bool]:
    """A new filter with an old one's arrays, and whether those had its proven motion."""
    return new, restore(_plain(new), arrays)


def shifted(inner: Filter, shift: int) -> Filter:
    return Shifted(inner, shift) if shift else inner


def _plain(whole: Any) -> Any:
    """The filter within those that stand in for star trackers and checks."""
    return _plain(whole._filter) if hasattr(whole, "_filter") else whole
