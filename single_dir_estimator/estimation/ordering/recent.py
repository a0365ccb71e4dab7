"""The latest events that the filter has finished with, in bounded memory."""

import copy
from collections import deque

import numpy as np
from numpy.typing import NDArray

from ...compiling.arrays import joined
from ...model.events import EVENT

_PAGE_SIZE = 1024  # events
_PAGES = 16


class Recent:
    """Pages of EVENTs, each in canonical order. A page never changes once it is full."""

    def __init__(self) -> None:
        self._pages: deque[NDArray[np.void]] = deque(maxlen=_PAGES)
        self._parts: list[NDArray[np.void]] = []
        self._count = 0

    def copy(self) -> "Recent":
        twin = copy.copy(self)
        twin._pages, twin._parts = self._pages.copy(), self._parts.copy()
        return twin

    def add(self, events: NDArray[np.void]) -> None:
        """Keep a copy of these events, which follow those that were added before."""
        if not len(events):
            return
        self._parts.append(joined(events))
        self._count += len(events)
        if self._count >= _PAGE_SIZE:
            events, self._count = joined(*self._parts), self._count % _PAGE_SIZE
            end = len(events) - self._count
            for first in range(0, end, _PAGE_SIZE)[-_PAGES:]:
                self._pages.append(joined(events[first : first + _PAGE_SIZE]))
            self._parts = [joined(events[end:])]

    def turn_page(self) -> None:
        """The next events need not follow the last."""
        if self._count:
            self._pages.append(joined(*self._parts))
        self._parts, self._count = [], 0

    def pages(self, unfinished: NDArray[np.void]) -> list[NDArray[np.void]]:
        """All pages, oldest first. The last is a new array, which ends with these further events."""
        return [*self._pages, joined(np.empty(0, EVENT), *self._parts, unfinished)]


def is_among(event: NDArray[np.void], pages: list[NDArray[np.void]]) -> bool:
    """Whether this very input, with the same stamp and the same values, is on one of the pages."""
    time = event["time"][0]
    return any(
        (page[page["time"] == time] == event).any()
        for page in pages
        if len(page) and page["time"][0] <= time <= page["time"][-1]
    )
