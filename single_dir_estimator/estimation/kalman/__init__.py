"""The best estimate: error-state Kalman filters, rivals until the data decide. No promise rests on it."""

from ...model.layout import Changes
from ...model.motion.potential import Potential
from ...parameters import Parameters
from .filter import KalmanFilter
from .wheels import WithWheels

__all__ = ["KalmanFilter", "new_filter"]


def new_filter(
    parameters: Parameters,
    potential: Potential | None,
    time_origin: int,
    start: float,
    changed: Changes | None = None,
) -> KalmanFilter | WithWheels:
    plain = KalmanFilter(parameters, potential, time_origin, start, changed)
    return WithWheels(plain) if plain.layout.model.body["wheel_torque"][0] else plain
