"""The best estimate's expected error: the Kalman filter's own, and what averaging does not remove."""

import math

from ...compiling.arrays import Record
from ...compiling.fields import block_of, put_block
from ...compiling.jit import formula
from ...geometry.linear import diagonal, norm, plus, vector
from . import best, bounds
from .state import BLIND, GRAVITY, SETTLED

UNKNOWN_HEADING = math.pi**2 / 3.0  # rad², the variance of a uniform angle
UNKNOWN_AXIS = (UNKNOWN_HEADING + 2.0) / 3.0  # and that of a uniform rotation, about each axis
_STEEP = 3.0  # the heading's error for each unit of the tilt's, in a field of unknown dip
_ONE_SAMPLE = 0.3  # rad, the tilt's σ from one sample of the accelerometer
# A sensor's steady error on one axis is taken to be this share of its bound, which is a generous one.
_FORCE_SHARE, _FIELD_SHARE = 0.25, 0.07
_UNREST_SHARE = 0.4  # of the field's RMS disturbance, which is taken not to average out


@formula
def refresh(settings: Record, state: Record) -> None:
    """Set `state.spread`, the covariance of the attitude's error in level axes."""
    known, p = state.field, state.best.covariance
    has_field = norm(vector(known.reference)) > 0.0
    if state.phase < SETTLED:
        averaged = GRAVITY * state.bounds.durations[bounds.longest_window(state.bounds)] + 1e-9
        tilt = min(settings.speed_bound / 3.0 / averaged, _ONE_SAMPLE) ** 2
        tilt = UNKNOWN_AXIS if state.phase == BLIND else tilt
        heading = min(_STEEP**2 * tilt, UNKNOWN_HEADING) if has_field else UNKNOWN_HEADING
        put_block(state.spread, 0, 0, diagonal((tilt, tilt, heading)))
        return
    tilt, heading = (_FORCE_SHARE * state.bounds.accelerometer_bound) ** 2, 0.0
    if has_field:
        steady = (_FIELD_SHARE * known.bound) ** 2 + _UNREST_SHARE**2 * known.unrest + known.offset_error**2
        heading = min((steady + tilt * math.sin(known.dip) ** 2) / math.cos(known.dip) ** 2, UNKNOWN_HEADING)
        heading += state.best.heading_residual**2 + state.heading_lag**2
    if not state.has_heading:
        heading = max((1.0 if has_field else UNKNOWN_HEADING) - p[best.HEADING, best.HEADING], heading)
    own = block_of(p, best.TILT, best.TILT)
    put_block(state.spread, 0, 0, plus(own, 1.0, diagonal((tilt, tilt, heading))))
