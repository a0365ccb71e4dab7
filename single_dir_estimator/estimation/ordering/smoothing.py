"""A whole recording through the filter in order of time, and then through its smoother."""

import numpy as np
from numpy.typing import NDArray

from ...compiling.arrays import joined
from ...model.events import OUTLIER, TAKEN
from ..records import Progress
from .batch import NO_ROWS
from .timeline import Timeline

FORWARD_SHARE = 1.0 / 3.0  # of the progress
_PARTS = 100


def smoothed(
    timeline: Timeline, events: NDArray[np.void], outcomes: NDArray[np.int8], progress: Progress
) -> NDArray[np.void]:
    """Give a new timeline all events. Return a ROW with hindsight for each direction, in the order given."""
    order = np.lexsort((events["source"], events["time"]))
    places = np.argsort(order[events["source"][order] >= 0])
    events, outcomes, parts = events[order], outcomes[order], [NO_ROWS]
    # A part never ends between two events with one stamp.
    ends = np.searchsorted(events["time"], events["time"][:: len(events) // _PARTS + 1])
    for begin, end in zip(ends, [*ends[1:], len(events)], strict=False):
        if end > begin:
            parts.append(timeline.add(events[begin:end], outcomes[begin:end]))
            progress(FORWARD_SHARE * end / len(events))
    rows, taken = joined(*parts), events[np.isin(outcomes, (TAKEN, OUTLIER))]
    if len(taken):
        # A dropped direction may have a stamp outside the run, where there is nothing to look back on.
        inside = np.flatnonzero((rows["time"] >= taken["time"][0]) & (rows["time"] <= taken["time"][-1]))
        inside = inside[np.argsort(rows["time"][inside], kind="stable")]
        # Of two events of one source and stamp the first counts, so a held value gives way to a new one.
        taken = joined(taken, *timeline.held(float(taken["time"][0])))
        rows[inside] = timeline.history.smooth(
            taken, rows[inside], lambda share: progress(FORWARD_SHARE + (1.0 - FORWARD_SHARE) * share)
        )
    progress(1.0)
    return rows[places]
