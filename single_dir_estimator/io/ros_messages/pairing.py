"""Pairs one sensor's directions with references that come apart from them."""

from collections.abc import Callable

from .messages import Vector

Pair = tuple[Vector, Vector]


class Pairing:
    """Matches by equal stamps, whichever comes first. At most `limit` of each kind are kept.

    `on_unpaired(stamp)` hears of each direction that is given up: the longest waiting when the queue is full,
    and any that a completed pair leaves more than `lag` ns behind. A reference without a direction is no
    fault, since an ephemeris goes on through an eclipse.
    """

    def __init__(self, limit: int, lag: int, on_unpaired: Callable[[int], None]) -> None:
        self._limit, self._lag, self._on_unpaired = limit, lag, on_unpaired
        self.waiting: dict[int, Vector] = {}  # directions by stamp, in order of arrival
        self._references: dict[int, Vector] = {}  # kept after use, so that a repeat is told as such

    def add_direction(self, stamp: int, direction: Vector) -> Pair | None:
        """Return the direction and its reference, if both have come."""
        if stamp in self._references:
            return self._complete(stamp, direction)
        self.waiting.setdefault(stamp, direction)
        if len(self.waiting) > self._limit:
            self._give_up([next(iter(self.waiting))])
        return None

    def add_reference(self, stamp: int, reference: Vector) -> Pair | None:
        """Return the direction and its reference, if both have come."""
        self._references[stamp] = reference
        if len(self._references) > self._limit:
            del self._references[next(iter(self._references))]
        return self._complete(stamp, self.waiting.pop(stamp)) if stamp in self.waiting else None

    def finish(self) -> None:
        """Give up the directions that still wait."""
        self._give_up(list(self.waiting))

    def _complete(self, stamp: int, direction: Vector) -> Pair:
        self._give_up([older for older in self.waiting if older < stamp - self._lag])
        return direction, self._references[stamp]

    def _give_up(self, stamps: list[int]) -> None:
        for stamp in stamps:
            del self.waiting[stamp]
            self._on_unpaired(stamp)
