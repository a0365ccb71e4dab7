"""What one Estimator hands to another: its state, and the commands that are in force."""

import math

from ...model.events import WHEELS
from ...model.signals import Signal
from ..estimator import Estimator
from ..ordering.start import Held


def state_of(estimator: Estimator) -> bytes:
    """All that it has learned, as a state file holds it."""
    with estimator._lock:
        return estimator._runs().saved(estimator._timeline)


def resume_from(estimator: Estimator, state: bytes, latest: float = math.inf) -> float:
    """Go on from such a state, unless it is from after the latest time. Return its time."""
    with estimator._lock:
        estimator._timeline.reset(estimator._runs().resumed(estimator._start, state, latest))
        return estimator._timeline.newest


def commands_of(estimator: Estimator) -> Held:
    """The known torque and the dipole command that are in force."""
    return {source: event for source, event in estimator._timeline.last_held().items() if source != WHEELS}


def hold_commands(estimator: Estimator, commands: Held) -> None:
    """Let a new Estimator start under those, as far as its model has a use for them."""
    signals = (each for each in estimator._sources.by_name.values() if isinstance(each, Signal))
    used = {each.index for each in signals if not isinstance(each.check_one(0.0, (0.0, 0.0, 0.0)), int)}
    estimator._timeline.hold_from_start({source: commands[source] for source in used & commands.keys()})
