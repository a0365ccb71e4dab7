"""What both models take and give for one step in time."""

from typing import NamedTuple

from .._jit import formula
from ..geometry.charts import Transition
from ..geometry.linear import Vector
from ..geometry.rotations import Quaternion


class State(NamedTuple):
    """A point of the motion. In the gyro model `rate` is what must be added to the gyro: minus its bias."""

    time: float
    attitude: Quaternion
    rate: Vector


class Drive(NamedTuple):
    """The known input over a stretch of time: a torque, or a rate that is right within a bound."""

    value: Vector
    time: float = 0.0
    error: float = 0.0  # at `time`
    growth: float = 0.0  # of the error, each second


class Step(NamedTuple):
    """Where a set's center went, and what became of the set. An infinite reach says that nothing is known."""

    state: State
    move: Transition
    reach: float  # bounds ‖g‖ throughout
    travel: float  # bounds how far g moved


@formula
def next_time(time: float, until: float, longest: float) -> float:
    """The end of the first of some equal steps, none longer than `longest`."""
    count = (until - time) / longest
    return until if count <= 1.0 else time + (until - time) / (count // 1.0 + 1.0)
