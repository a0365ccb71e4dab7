"""Many events through the filter at once, with a ROW for each direction in the order of arrival."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...compiling.arrays import joined, picked
from ...model.events import MAX_TIME, OUTLIER, REPEATED, TAKEN
from ..records import REJECTED, ROW
from .history import History

NO_ROWS = np.empty(0, ROW)


def filter_batch(
    history: History,
    events: NDArray[np.void],
    outcomes: NDArray[np.int8],
    newest: float,
    predict: Callable[[float, float], NDArray[np.void]],
) -> NDArray[np.void]:
    """Merge in the events whose outcome is TAKEN, and mark the repeats and the outliers among them.

    Args:
        history: with its filter at the end.
        newest: the earliest time at which there could be an estimate before these events.
        predict: gives the ROW at a time from as far as the filter has run, given also the newest time then.
    """
    known = history.size
    timely = np.flatnonzero(outcomes == TAKEN)
    places = np.full(len(events), -1)
    places[timely] = history.merge(picked(events, timely))
    outcomes[(outcomes == TAKEN) & (places < 0)] = REPEATED

    # A dropped direction gets a prediction from every event that had arrived before it.
    directions = np.flatnonzero(events["source"] >= 0)
    dropped = directions[places[directions] < 0]
    ahead = history.directions_ahead()
    updates, predictions = [NO_ROWS], []
    if len(dropped):
        stops = np.maximum(np.maximum.accumulate(places)[dropped] + 1, _end_of_old(places, known))
        times = events["time"]
        newests = np.maximum(np.maximum.accumulate(np.where(places < 0, -np.inf, times))[dropped], newest)
        asked = np.maximum(np.where(np.abs(times[dropped]) <= MAX_TIME, times[dropped], -np.inf), newests)
        for stop, time, then in zip(stops.tolist(), asked.tolist(), newests.tolist(), strict=True):
            updates += history.run_to(stop)
            predictions.append(predict(time if time > -math.inf else 0.0, then))
    updates += history.run_to(history.size)

    # The updates include those of any earlier directions that had to be replayed.
    rows = joined(*updates, *predictions)
    rows["status"][len(ahead) :] = REJECTED
    picks = ahead.searchsorted(places[directions])
    picks[places[directions] < 0] = np.arange(len(ahead), len(rows))
    rows = picked(rows, picks)
    outcomes[directions[(rows["status"] == REJECTED) & (places[directions] >= 0)]] = OUTLIER
    return rows


def _end_of_old(places: NDArray[np.intp], count: int) -> int:
    """The place just after the last of the `count` events that were there before these were merged in."""
    new = np.sort(places[places >= 0])
    return count + int(np.count_nonzero(new - np.arange(len(new)) < count))
