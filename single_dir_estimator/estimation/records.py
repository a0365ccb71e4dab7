"""What passes between the Estimator and a filter: events in, rows out."""

import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

ACQUIRING, TRACKING, REJECTED, LOST = range(4)
CONVERGING, GOOD, AMBIGUOUS, INCONSISTENT, STALE = range(5)  # whether to believe the best estimate
# The latter by the former, for a filter whose estimate is its set's center.
AS_THE_SET = (CONVERGING, GOOD, GOOD, INCONSISTENT)
STALE_AFTER, STALE_WAITS = 30.0, 5.0  # s, and usual waits, for which no direction has been used

# One estimate. Quaternions are x y z w, body to world, of either sign.
ROW = np.dtype(
    [
        ("time", "f8"),
        ("status", "i8"),
        ("attitude", "f8", 4),
        ("rate", "f8", 3),
        ("attitude_bound", "f8"),
        ("rate_bound", "f8"),
        ("center_attitude", "f8", 4),
        ("center_rate", "f8", 3),
        ("shape", "f8", (6, 6)),
        ("attitude_sigma", "f8"),
        ("axis", "f8", 3),
        ("tilt_bound", "f8"),
        ("covariance", "f8", (6, 6)),
        ("estimate_status", "i8"),
    ]
)


Progress = Callable[[float], None]  # is told the share of the work that is done


class Filter(Protocol):
    """A deterministic function of the events it was given, however they were split into calls."""

    def process(self, events: NDArray[np.void]) -> NDArray[np.void]:
        """Take in EVENTs, in order and none older than the last. Return a ROW for each direction."""

    def predict(self, time: float) -> NDArray[np.void]:
        """Return one ROW, at a time no earlier than the last event. Later `process` calls are unaffected."""

    def copy(self) -> "Filter":
        """Return a filter that goes on from here on its own."""

    def calibration(self, time: float = math.inf) -> dict[str, Any]:
        """Return the constants learned so far and their proven bounds, as parameters by dotted name.

        Just after `smooth`, a filter that knows how they have drifted gives those of this time.
        """

    def smooth(
        self, events: NDArray[np.void], rows: NDArray[np.void], progress: Progress
    ) -> NDArray[np.void]:
        """Return ROWs like these, which it gave in order of time, now that it has taken all these EVENTs."""
