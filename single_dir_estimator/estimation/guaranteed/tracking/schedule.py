"""How many passes tightening makes, and what they aim at. No choice here can make a set wrong."""

import numpy as np

from ....compiling.arrays import Record, Records, new
from ....geometry.quadratics import MOTION
from ..cell import attitude_radius
from ..flow.constants import DIPOLE, INERTIA, STARTS
from ..tightening.passes import AIM
from .loop import pass_cost

_MOST_PASSES = 30  # for one direction, at the default effort
_RATE_SHARES, _FEEDING_WIDTHS = (0.15, 0.5), (0.12, 0.2)  # and the ‖g‖ at which each is used

# An ellipsoid that is made for the motion is several times too wide in the constants. So each block of those
# gets passes of its own, this many times in a window's span.
_CONSTANTS_ROUNDS, CONSTANTS_PASSES = 8, 12
_CONSTANTS_AIMS = {
    DIPOLE: new(AIM, volume=0.01, blocks=[0.0, 0.0, 1.0, 0.0]),
    INERTIA: new(AIM, volume=0.01, blocks=[0.0, 0.0, 0.0, 1.0]),
}


def spend(track: Record) -> int:
    """Take as many passes out of the budget as it buys, and return how many that is."""
    cost = pass_cost(track)
    passes = min(int(track.tightening_budget / cost), int(_MOST_PASSES * max(track.settings.effort, 1.0)))
    track.tightening_budget = min(track.tightening_budget - passes * cost, cost)
    return passes


def motion_aim(track: Record, has_gyro: bool) -> Records:
    """Mostly the attitude. The rate counts for more where the remainders, which feed on it, are large."""
    if has_gyro:
        rate = _RATE_SHARES[0]
    elif track.cell.ellipsoid.dimension > MOTION:
        rate = _RATE_SHARES[1]
    else:
        rate = float(np.interp(attitude_radius(track.cell), _FEEDING_WIDTHS, _RATE_SHARES))
    return new(AIM, volume=0.15, blocks=[0.85 - rate, rate, 0.1, 0.1])


def constants_aims(track: Record) -> list[Records]:
    """An aim for each block of constants that is learned, if their time has come."""
    dimension, time = track.cell.ellipsoid.dimension, track.envelope.time
    if dimension == MOTION or time < track.constants_time + track.settings.window_span / _CONSTANTS_ROUNDS:
        return []
    track.constants_time = time
    return [aim for block, aim in _CONSTANTS_AIMS.items() if MOTION + STARTS[block] < dimension]
