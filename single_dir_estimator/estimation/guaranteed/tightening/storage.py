"""The window's arrays, which copies of a filter share for as long as they can.

A live filter is copied about as often as it takes a direction, and the arrays hold megabytes. A direction
only appends to them, beyond all that an earlier copy reads. So one sharer may go on appending in place, until
the ring would come round. Any other writer takes arrays of its own first.
"""

from dataclasses import dataclass

import numpy as np

from ....compiling.arrays import Records
from ....geometry.quadratics import QUADRATIC
from .window import CAPACITY, ENTRY, STRIDE


@dataclass
class _Lease:
    """Common to all that share the arrays."""

    room: int  # for entries, before the ring reaches those of the first sharer
    appended: int = 0


class Storage:
    """The entries, and the ellipsoids at which a window can start. Each method takes their WINDOW."""

    def __init__(self, capacity: int) -> None:
        self.entries, self.starts = np.empty(capacity, ENTRY), np.empty(capacity // STRIDE, QUADRATIC)
        self._lease: _Lease | None = None
        self._appended = 0  # by this sharer, or by those that it was copied from

    def shared(self, window: Records) -> "Storage":
        if self._lease is None:
            self._lease, self._appended = _Lease(CAPACITY - STRIDE - window["count"].item()), 0
        twin = Storage.__new__(Storage)
        twin.__dict__.update(self.__dict__)
        return twin

    def make_ready(self, window: Records, segments: Records) -> None:
        """Make it safe to follow these segments. A window that opens anew overwrites the first entries."""
        lease = self._lease
        if lease is None or not (directions := np.count_nonzero(segments["source"] >= 0)):
            return
        only_appends = directions == 1 and window["is_open"].item() and not segments["momentum_jump"].any()
        if only_appends and self._appended == lease.appended < lease.room:
            self._appended = lease.appended = lease.appended + 1
        else:
            self.make_own(window)

    def make_own(self, window: Records) -> None:
        """Make it safe to write anywhere."""
        if self._lease is not None:
            used = window["first"].item() + window["count"].item() if window["is_open"].item() else 0
            self.entries, self._lease = _copied_up_to(self.entries, used), None
            self.starts = _copied_up_to(self.starts, used // STRIDE + 1)


def _copied_up_to(array: Records, count: int) -> Records:
    twin = np.empty(len(array), array.dtype)
    twin[:count].view(np.uint8)[:] = array[:count].view(np.uint8)
    return twin
