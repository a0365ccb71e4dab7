"""A whole recording through the filter in order of time, and then through its smoother."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ...compiling.arrays import Floats, Records, joined, picked
from ..records import Progress
from .batch import NO_ROWS
from .counts import OUTLIER, TAKEN
from .timeline import Timeline

FORWARD_SHARE = 1.0 / 3.0  # of the progress
_PARTS = 100
_MARK = np.dtype([("time", "f8"), ("status", "i8")])  # a ROW's first fields


def smoothed(
    timeline: Timeline, events: Records, outcomes: NDArray[np.int8], progress: Progress, marks_suffice: bool
) -> Callable[[NDArray[np.intp]], Records]:
    """Give a new timeline all events. Return a function from some directions' places to their ROWs.

    Args:
        marks_suffice: whether the filter's smoother needs no more of a forward ROW than its time and status.
    """
    order = np.lexsort((events["source"], events["time"]))
    places = np.argsort(order[events["source"][order] >= 0])
    events, outcomes = picked(events, order), outcomes[order]
    marks, is_kept, kept = _forward(timeline, events, outcomes, progress, marks_suffice)
    taken = picked(events, np.flatnonzero(_is_taken(outcomes)))
    # A dropped direction may have a stamp outside the run, where there is nothing to look back on.
    inside = np.flatnonzero(_is_within(marks["time"], taken["time"]))
    if not len(inside):
        progress(1.0)
        return lambda which: kept[places[which]]
    inside = inside[np.argsort(marks["time"][inside], kind="stable")]
    # Of two events of one source and stamp the first counts, so a held value gives way to a new one.
    if held := timeline.held(float(taken["time"][0])):
        taken = joined(taken, *held)
    later = timeline.history.smooth(
        taken,
        (marks if marks_suffice else kept)[inside],
        lambda share: progress(FORWARD_SHARE + (1.0 - FORWARD_SHARE) * share),
    )
    ranks, kept_ranks = np.full(len(marks), -1), np.cumsum(is_kept) - 1
    ranks[inside] = np.arange(len(inside))

    def rows_at(which: NDArray[np.intp]) -> Records:
        wanted = places[which]
        rows, outside = later[np.maximum(ranks[wanted], 0)], ranks[wanted] < 0
        rows[outside] = kept[kept_ranks[wanted[outside]]]
        return rows

    return rows_at


def _forward(
    timeline: Timeline, events: Records, outcomes: NDArray[np.int8], progress: Progress, marks_suffice: bool
) -> tuple[Records, NDArray[np.bool_], Records]:
    """Return each direction's mark, whether its ROW may be needed again, and those ROWs."""
    marks, is_kept, kept = [np.empty(0, _MARK)], [np.empty(0, bool)], [NO_ROWS]
    # A part never ends between two events with one stamp.
    starts = np.unique(np.searchsorted(events["time"], events["time"][:: len(events) // _PARTS + 1]))
    for begin, end in pairwise([*starts, len(events)]):
        rows = timeline.add(events[begin:end], outcomes[begin:end])
        taken = events["time"][begin:end][_is_taken(outcomes[begin:end])]
        marks.append(rows[["time", "status"]].astype(_MARK))
        is_kept.append(~(marks_suffice & _is_within(rows["time"], taken)))
        kept.append(picked(rows, np.flatnonzero(is_kept[-1])))
        progress(FORWARD_SHARE * end / len(events))
    return joined(*marks), np.concatenate(is_kept), joined(*kept)


def _is_taken(outcomes: NDArray[np.int8]) -> NDArray[np.bool_]:
    return np.isin(outcomes, (TAKEN, OUTLIER))


def _is_within(times: Floats, run: Floats) -> NDArray[np.bool_]:
    return (times >= run.min(initial=np.inf)) & (times <= run.max(initial=-np.inf))
