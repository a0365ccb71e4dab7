"""Carries the caps by a gyro, and sums up each increment between two keyframes for the window.

The carried frame Q turns at the mean of two samples, less the estimated bias. The true attitude is X Q, and X
turns at η = Q (Ω − that rate), which is what is bounded here.
"""

import math

from ....compiling.arrays import Record, record
from ....compiling.fields import put
from ....compiling.jit import formula
from ....geometry.linear import ZERO, Matrix, Vector, add, norm, scale, subtract, vector
from ....geometry.rotations import Quaternion, compose, exp, to_matrix
from ....model.risk import reach_in_space, reach_of_run
from ..flow.gyro import GYRO_MODEL, bias_bound, error_growth

# An increment ends once it has lasted as long, in s, and X may have turned as far, in rad, as one of these.
_ENDS = ((5.0, 0.3), (25.0, 0.1), (100.0, 0.0))
VOID = 1.0  # rad, beyond which the remainder's constant fails

INCREMENT = record(
    duration=float,
    count=float,  # of intervals between samples
    bias=3,  # that was taken off
    frames=(3, 3),  # ∫ Q dt
    variance=float,  # bounds that of ∫ Q noise dt, on each axis
    error=float,  # bounds the rest of X's rotation vector, but for the bias
    by_bias=float,  # bounds the bias's part
    angle=float,  # bounds all of it
)

GYRO_STATE = record(
    model=GYRO_MODEL,
    noise=float,
    time=float,  # of the last sample, and of the carried frame
    sample=3,
    error=float,  # bounds that sample's error, but for the bias and the noise
    noise_bound=float,
    growth=float,  # bounds ‖Ω̇‖ up to the next sample
    level=float,  # of a claim on that sample
    wander=float,  # the most that noise turned Q in the last interval
    bias=3,
    bias_bound=float,
    increment=INCREMENT,
)


@formula
def begin_increment(gyro: Record) -> None:
    increment = gyro.increment
    increment.duration = increment.count = increment.variance = 0.0
    increment.error = increment.by_bias = increment.angle = 0.0
    for i in range(3):
        put(increment.frames[i], ZERO)


@formula
def forget_bias(gyro: Record, time: float) -> None:
    put(gyro.bias, ZERO)
    gyro.bias_bound = bias_bound(gyro.model, time)
    begin_increment(gyro)


@formula
def is_due(increment: Record) -> bool:
    is_due = False
    for duration, angle in _ENDS:
        is_due |= increment.duration >= duration and increment.angle >= angle
    return is_due


@formula
def held_error(gyro: Record, span: float) -> float:
    """Bound the error of the last sample as the rate this much later, but for the bias at that sample."""
    return gyro.error + gyro.noise_bound + gyro.growth * span


@formula
def _add_interval(gyro: Record, span: float, bounded: float, rough: float, frames: Matrix) -> None:
    """Add an interval in which ∫ η has a bounded part and ∫ ‖η‖ ≤ rough. Q is given at its middle.

    X's rotation vector ξ departs from ∫ η at no more than 0.51 ‖ξ‖ ‖η‖.
    """
    increment = gyro.increment
    put(increment.bias, vector(gyro.bias))
    increment.duration += span
    increment.count += 1.0
    increment.variance += (gyro.noise * span) ** 2
    increment.by_bias += span * gyro.bias_bound
    if increment.angle + rough > VOID:
        increment.angle += rough
        return
    for i in range(3):
        for j in range(3):
            increment.frames[i, j] += span * frames[i][j]
    increment.error += bounded + 0.51 * (increment.angle + 0.5 * rough) * rough
    noise = reach_of_run(gyro.level, increment.count) * math.sqrt(increment.variance)
    increment.angle = min(increment.angle + rough, increment.error + increment.by_bias + noise)


@formula
def take_sample(
    gyro: Record, frame: Quaternion, time: float, sample: Vector, level: float
) -> tuple[Quaternion, float]:
    """Return the carried frame at a new sample, and the most that X has turned since the last one."""
    model, span, last, bias = gyro.model, time - gyro.time, vector(gyro.sample), vector(gyro.bias)
    gyro.bias_bound += model.bias_drift_bound * span
    noise_bound = gyro.noise * reach_in_space(level)
    speed = norm(subtract(sample, bias)) + gyro.bias_bound + model.bound + noise_bound
    error = model.bound + model.scale_bound * speed / (1.0 - model.scale_bound)
    change, noisiest = norm(subtract(sample, last)), max(noise_bound, gyro.noise_bound)
    # Samples that differ by more than the declared growth allows are given twice what they show.
    shown = 2.0 * (change - error - noise_bound - held_error(gyro, 0.0)) / span if span > 0.0 else 0.0
    growth = max(gyro.growth, shown)

    turn = scale(span, subtract(scale(0.5, add(last, sample)), bias))
    steady, wander = 0.5 * span * (error + gyro.error), span * noisiest
    rough = steady + wander + span * (gyro.bias_bound + 0.5 * growth * span)
    bounded = steady + 0.25 * growth * span**2 * (1.0 + 0.5 * norm(turn))
    bounded += span * gyro.bias_bound * norm(turn) ** 2 / 24.0  # by the midpoint rule for ∫ Q dt
    unforeseen = 0.5 * change + norm(subtract(bias, vector(gyro.increment.bias)))
    bounded += wander * (gyro.wander + wander + span * unforeseen)  # as Q itself depends on the noise
    gyro.level = level
    _add_interval(gyro, span, bounded, rough, to_matrix(compose(frame, exp(scale(0.5, turn)))))

    put(gyro.sample, sample)
    gyro.time, gyro.error, gyro.noise_bound, gyro.wander = time, error, noise_bound, wander
    gyro.growth = max(error_growth(model, norm(sample)), shown)
    return compose(frame, exp(turn)), rough
