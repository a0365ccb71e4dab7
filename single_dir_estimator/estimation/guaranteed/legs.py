"""Events as legs: each with the input that drove the body up to it, so that any stretch can be run again."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._jit import kernel
from ..._packing import Floats, load, store, width
from ...geometry.linear import Vector, vector
from ...models import gyro
from ...models.body import Body
from ...models.step import Drive
from ..records import GYRO, TORQUE


class Model(NamedTuple):
    has_gyro: float
    body: Body
    gyro: gyro.Gyro


HAS_GYRO = 0  # its place in a packed Model


class Leg(NamedTuple):
    time: float
    source: float  # negative unless the leg ends in a direction
    bound: float
    direction: Vector
    reference: Vector
    drive: Drive  # up to `time`
    onward: Drive  # from `time` on


TIME, SOURCE, BOUND, DRIVE, ONWARD = 0, 1, 2, slice(9, 15), slice(15, 21)  # a packed Leg's columns
NO_DIRECTION = -9.0
LEG_WIDTH = width(Leg)
DIRECTION_ROUNDING = 1e-8  # rad, added to every direction's bound


@kernel
def make_legs(packed_model: Floats, last_leg: Floats, events: NDArray[np.void]) -> Floats:
    """Return a packed Leg for each event, and leave the last one in `last_leg`."""
    model, leg = load(Model, packed_model), load(Leg, last_leg)
    legs = np.empty((len(events), LEG_WIDTH))
    for i in range(len(events)):
        event = events[i]
        time, source, value = event["time"], event["source"], vector(event["vector"])
        drive = onward = leg.onward
        if source == GYRO and model.has_gyro:
            onward = gyro.steepened(leg.onward, gyro.held(model.gyro, time, value))
            drive = gyro.between(leg.onward, onward, leg.time)
        elif source == TORQUE and not model.has_gyro:
            onward = Drive(value, time, 0.0, 0.0)
        bound = event["bound"] + DIRECTION_ROUNDING
        leg = Leg(time, float(source), bound, value, vector(event["reference"]), drive, onward)
        store(legs[i], leg)
    store(last_leg, leg)
    return legs
