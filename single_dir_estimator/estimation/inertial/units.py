"""Guesses the units of samples that are plainly not in SI, so that the estimate is of use meanwhile."""

import math

from ...compiling.arrays import Record
from ...compiling.fields import put
from ...compiling.jit import formula
from ...geometry.vectors import ZERO, Vector, add_scaled, cross, norm, subtract, vector
from .state import GRAVITY, accumulate
from .tuning import TUNING

DEGREE = math.radians(1.0)
# What to multiply by: for m/s², for g, for thousandths of g, and for m/s² that were declared to be g.
FORCE_FACTORS = (1.0, GRAVITY, 1e-3 * GRAVITY, 1.0 / GRAVITY)


@formula
def vote_on_force(units: Record, length: float) -> bool:
    """Each sample votes for the factor that makes it about 1 g. Return whether another has taken the lead."""
    for i in range(len(FORCE_FACTORS)):
        if GRAVITY / TUNING.near_gravity < FORCE_FACTORS[i] * length < GRAVITY * TUNING.near_gravity:
            units.force_votes[i] += 1.0
            if units.force_votes[i] > units.force_votes[units.force]:
                units.force = i
                return True
    return False


@formula
def vote_on_rate(units: Record, stretch: Record, time: float, direction: Vector, raw_rate: Vector) -> bool:
    """A fixed direction b moves by ∫ b × ω dt. Each stretch votes for the unit of ω that makes it so.

    Return whether the gyro's unit has changed.
    """
    if time - stretch.time <= TUNING.vote_time:
        accumulate(stretch.swept, time - stretch.time, cross(direction, raw_rate))
        if time - stretch.start < TUNING.vote_time:
            stretch.time = time
            return False
        moved, swept = subtract(direction, vector(stretch.first)), vector(stretch.swept)
        size = norm(swept)
        fits_degrees = norm(add_scaled(moved, -DEGREE, swept)) < 0.6 * DEGREE * size
        fits_radians = norm(subtract(moved, swept)) < 0.5 * size
        if size > TUNING.absurd or (size > TUNING.too_far and fits_degrees):
            units.degree_votes = min(units.degree_votes + 1.0, TUNING.most_votes)
        elif (size > TUNING.too_far and not units.in_degrees) or (size > TUNING.seen_turn and fits_radians):
            units.degree_votes = max(units.degree_votes - 1.0, 0.0)
    stretch.start = stretch.time = time
    put(stretch.first, direction)
    put(stretch.swept, ZERO)
    before = units.in_degrees
    units.in_degrees = units.degree_votes >= (1.0 if before else TUNING.majority)
    return units.in_degrees != before
