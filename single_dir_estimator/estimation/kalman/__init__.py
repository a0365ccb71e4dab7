"""The best estimate: error-state Kalman filters, rivals until the data decide. No promise rests on it."""

from ...model.events import GYRO
from ...model.motion.potential import Potential
from ...parameters import Parameters
from .filter import KalmanFilter
from .steps import moments
from .wheels import WithWheels

__all__ = ["KalmanFilter", "new_filter", "warm_up"]


def new_filter(
    parameters: Parameters, potential: Potential | None, time_origin: int, start: float
) -> KalmanFilter | WithWheels:
    plain = KalmanFilter(parameters, potential, time_origin, start)
    return WithWheels(plain) if plain.model.body["wheel_torque"][0] else plain


def warm_up() -> None:
    """Compile or load what only a gyro needs."""
    values = {"model": "gyro", "gyro.bound": 0.01, "gyro.bias_bound": 0.01}
    best = KalmanFilter(Parameters(values | {"sensors": ["any"], "sensor.any.bound": 0.01}), None, 0, 0.0)
    best.process(moments([0.0], GYRO))
    best.predict(0.0)
