"""The compiled loop's memory, as an object."""

import copy
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._packing import Floats, load, pack
from ...geometry.blocks import NO_SHAPE
from ...geometry.linear import ZERO, Vector
from ...geometry.rotations import NO_TURN, Quaternion
from ...models.gyro import bias_bound
from ...models.step import State
from ..records import ROW
from . import best, loop, window
from .cell import Cell, is_twist_free
from .envelope import Envelope, narrowed
from .legs import DRIVE, ONWARD, SOURCE, TIME, Model
from .loop import Memory, Settings, Track


class Tracker:
    """An envelope, and at most one cell with its window and best estimate."""

    def __init__(self, model: Model, settings: Settings, sensor_count: int) -> None:
        self.model, self.settings = model, settings
        self.packed_model, self._packed_settings = pack(model), pack(settings)
        nowhere = Cell(State(0.0, NO_TURN, ZERO), NO_SHAPE, ZERO)
        capacity = window.CAPACITY if settings.effort else 0
        self._memory = Memory(
            track=pack(Track(0.0, 0.0, nowhere, nowhere, window.NEW_STAGE, 0.0, 0.0, 0.0)),
            envelope=pack(Envelope(0.0, ZERO, math.inf, math.inf, math.inf)),
            suspicion=np.zeros(sensor_count),
            nodes=np.empty((capacity, window.NODE_WIDTH)),
            weights=np.zeros((capacity, window.CONSTRAINTS)),
        )

    def copy(self) -> "Tracker":
        twin, (track, envelope, suspicion, nodes, weights) = copy.copy(self), self._memory
        twin._memory = Memory(
            track.copy(), envelope.copy(), suspicion.copy(), np.empty_like(nodes), weights.copy()
        )
        count = int(track[loop.NODE_COUNT])
        twin._memory.nodes[:count] = nodes[:count]
        return twin

    @property
    def time(self) -> float:
        return float(self._memory.envelope[0])

    @property
    def envelope(self) -> Envelope:
        return load(Envelope, self._memory.envelope)

    @property
    def cell(self) -> Cell | None:
        track = self._memory.track
        return load(Cell, track[loop.CELL :]) if track[loop.HAS_CELL] else None

    def follow(self, legs: Floats, rows: NDArray[np.void]) -> tuple[int, int, bool]:
        """See `loop.follow`."""
        return loop.follow(self.packed_model, self._packed_settings, self._memory, legs, rows)

    def coasted(self, last_leg: Floats, time: float) -> tuple["Tracker", NDArray[np.void]]:
        """This tracker at a later time, good for coasting further only, and its row there."""
        twin, (track, envelope, *rest) = copy.copy(self), self._memory
        twin._memory = Memory(track.copy(), envelope.copy(), *rest)
        leg, row = last_leg[None].copy(), np.empty(1, ROW)
        leg[0, TIME], leg[0, SOURCE], leg[0, DRIVE] = time, math.nan, last_leg[ONWARD]
        twin.follow(leg, row)
        return twin, row

    def forget(self, time: float, rate: Vector, rate_bound: float) -> None:
        """Know nothing but this ball of rates; or, with a gyro, nothing but the bound on its bias."""
        if self.model.has_gyro:
            rate, rate_bound = ZERO, bias_bound(self.model.gyro, time)
        self._memory.envelope[:] = pack(Envelope(time, ZERO, math.inf, math.inf, math.inf))
        self.narrow(rate, rate_bound)
        self._memory.suspicion[:] = 0.0
        self._change(has_cell=0.0, has_guess=0.0, node_count=0.0)

    def narrow(self, rate: Vector, rate_bound: float) -> None:
        self._memory.envelope[:] = pack(narrowed(self.model.body, self.envelope, rate, rate_bound))

    def suggest(self, attitude: Quaternion) -> None:
        """Publish this attitude while there is no better one."""
        if not self._memory.track[loop.HAS_GUESS]:
            self._change(guess=Cell(State(self.time, attitude, ZERO), NO_SHAPE, ZERO))

    def adopt(self, cell: Cell) -> None:
        """Track this cell from now on. A gyro's best estimate goes on if it lies inside."""
        track = load(Track, self._memory.track)
        guess = best.started(cell)
        if self.model.has_gyro and track.has_guess and not is_twist_free(track.guess):
            guess = track.guess if best.located(track.guess, cell)[1] <= 1.0 else guess
        self._memory.track[:] = pack(Track(1.0, 1.0, cell, guess, window.NEW_STAGE, 0.0, 0.0, self.time))

    def _change(self, **fields: Any) -> None:
        self._memory.track[:] = pack(load(Track, self._memory.track)._replace(**fields))
