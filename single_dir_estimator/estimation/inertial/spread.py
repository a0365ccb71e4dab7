"""The best estimate's expected error: the Kalman filter's own, and what averaging does not remove."""

import math

from ...compiling.arrays import Record
from ...compiling.fields import block_of, put_block
from ...compiling.jit import formula
from ...geometry.linear import diagonal, plus
from ...geometry.vectors import norm, vector
from . import best, bounds
from .state import BLIND, GRAVITY, SETTLED
from .tuning import TUNING

UNKNOWN_HEADING = math.pi**2 / 3.0  # rad², the variance of a uniform angle
UNKNOWN_AXIS = (UNKNOWN_HEADING + 2.0) / 3.0  # and that of a uniform rotation, about each axis


@formula
def refresh(settings: Record, state: Record) -> None:
    """Set `state.spread`, the covariance of the attitude's error in level axes."""
    known, p = state.field, state.best.covariance
    has_field = norm(vector(known.reference)) > 0.0
    if state.phase < SETTLED:
        averaged = GRAVITY * state.bounds.durations[bounds.longest_window(state.bounds)] + 1e-9
        tilt = min(settings.speed_bound / 3.0 / averaged, TUNING.one_sample) ** 2
        tilt = UNKNOWN_AXIS if state.phase == BLIND else tilt
        heading = min(TUNING.steep**2 * tilt, UNKNOWN_HEADING) if has_field else UNKNOWN_HEADING
        put_block(state.spread, 0, 0, diagonal((tilt, tilt, heading)))
        return
    tilt, heading = (TUNING.force_share * state.bounds.accelerometer_bound) ** 2, 0.0
    if has_field:
        steady = (TUNING.field_share * known.bound) ** 2 + TUNING.unrest_share**2 * known.unrest
        steady += known.offset_error**2
        heading = min((steady + tilt * math.sin(known.dip) ** 2) / math.cos(known.dip) ** 2, UNKNOWN_HEADING)
        heading += state.best.heading_residual**2 + state.heading_lag**2
    if not state.has_heading:
        heading = max((1.0 if has_field else UNKNOWN_HEADING) - p[best.HEADING, best.HEADING], heading)
    own = block_of(p, best.TILT, best.TILT)
    put_block(state.spread, 0, 0, plus(own, 1.0, diagonal((tilt, tilt, heading))))
