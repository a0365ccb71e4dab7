"""A body that a gyro follows: Ω = (I + G)(sample − bias − error). The filter's step, then the worst case.

In the worst case, the floor's carried frame Q turns at the mean of two samples, less the estimated bias. The
true attitude is X Q, and X turns at η = Q (Ω − that rate), which is what is bounded.
"""

import math

import numpy as np

from ...compiling.arrays import Floats, Record, Records, new, record
from ...compiling.fields import put
from ...compiling.jit import formula
from ...geometry.linear import IDENTITY, Matrix, apply, hat, plus, product
from ...geometry.rotations import Quaternion, compose, exp, to_matrix
from ...geometry.vectors import ZERO, Vector, add, add_scaled, dot, norm, scale, subtract, vector
from ...parameters import Parameters
from ..constants import MATRIX, SHARE, WANDERING, Constant, Terms, beside_noise, white_share
from ..events import GYRO
from ..risk import reach_in_space, reach_of_run
from ..state import ABSENT, MOTION, RATE, attitude_of, block, matrix_block, set_attitude, set_block
from ..terms import mount_matrix

_QUIET, _JOLT_SHARE = 2.0, 0.15  # Of a rate's change past this many times the noise's, so much may be unseen.
_SCATTER_MEMORY = 200.0  # samples


def _bias(terms: Terms, states: Floats) -> Floats:
    return terms["gyro.bias"] + mount_matrix(terms["gyro.mount_xyzw"]).T @ states


CONSTANTS = (
    Constant(
        "gyro_bias",
        "gyro.bias_bound",
        drift="gyro.bias_drift_bound",
        drift_time=500.0,
        parameter="gyro.bias",
        value=_bias,
    ),
    Constant("gyro_error", "gyro.bound", beside_noise(WANDERING, "gyro.noise"), lifetime=500.0),
    Constant("gyro_scale", "gyro.scale_bound", MATRIX),  # G, row by row
)

FIELDS = {
    "gyro_variance": float,  # of one sample
    "acceleration": float,  # rad/s², the typical change of the rate between samples
}
INPUT_FIELDS = {
    "rate_variance": float,  # of the sample that is held
    "scatter": float,  # the recent variance of a sample, from differences
    "gyro_period": float,  # zero before the first sample
}
STEP_FIELDS = {
    "turn": 3,
    "turn_variance": float,
    "rate": 3,  # the newest sample at the step's end
    "rate_variance": float,  # of that, as the rate there
}


def describe(body: Record, parameters: Parameters, _: int) -> None:
    noise = parameters["gyro.noise"]
    body.gyro_variance = noise**2 + (white_share(noise) * parameters["gyro.bound"]) ** 2
    body.acceleration = SHARE * parameters["gyro.acceleration_bound"]


@formula
def _held_variance(body: Record, inputs: Record, time: float) -> float:
    """The variance of the turn that holding the last sample has missed by this time.

    Within the gyro's usual period it is left out, since the next sample makes up for it.
    """
    age = max(time - inputs.held.rate_time - 2.0 * inputs.gyro_period, 0.0)
    return inputs.rate_variance * age**2 + (0.5 * body.acceleration * age**2) ** 2


@formula
def prepare(body: Record, inputs: Record, event: np.void, step: Record, part: int, count: int) -> None:
    """Hold the last sample. The steps up to a new one make the whole turn that of the trapezoid rule."""
    last, span = vector(inputs.held.rate), event["time"] - inputs.held.rate_time
    put(step.turn, scale(step.duration, last))
    put(step.rate, last)
    step.rate_variance = inputs.rate_variance + (body.acceleration * (step.time - inputs.held.rate_time)) ** 2
    if event["source"] != GYRO:
        start = step.time - step.duration
        step.turn_variance = _held_variance(body, inputs, step.time) - _held_variance(body, inputs, start)
        return
    change = subtract(vector(event["vector"]), last)
    put(step.turn, add_scaled(vector(step.turn), 0.5 * span / count, change))
    # The noise is as declared, unless the samples scatter less; but a filter in the gyro may hide some.
    noise = min(max(inputs.scatter, 0.25 * body.gyro_variance), body.gyro_variance)
    jolt = max(dot(change, change) - _QUIET * 6.0 * noise, 0.0)  # what noise does not explain
    unseen = _JOLT_SHARE**2 * jolt + (body.acceleration * span / 12.0) ** 2
    step.turn_variance = span**2 * (noise + unseen) / count
    if part == count:
        put(step.rate, vector(event["vector"]))
        step.rate_variance = inputs.rate_variance = body.gyro_variance
        inputs.gyro_period = min(
            max(span, 1e-9), 2.0 * inputs.gyro_period + 0.01
        )  # One gap is no new period.
        scatter = min(dot(change, change) / 6.0, 4.0 * body.gyro_variance)
        inputs.scatter += (scatter - inputs.scatter) / _SCATTER_MEMORY


@formula
def _is_idle(step: Record) -> bool:
    return step.duration == 0.0 and step.source != GYRO


@formula
def renew(step: Record, decay: Floats, noise: Floats) -> None:
    """The rate's states begin each step as the error of its newest sample."""
    if not _is_idle(step):
        for j in range(RATE, MOTION):
            decay[j], noise[j] = 0.0, step.rate_variance


@formula
def _left_jacobian(turn: Vector) -> Matrix:
    """The matrix A for which exp(turn + δ) = exp(A δ) exp(turn), to first order."""
    angle, skew = max(norm(turn), 1e-4), hat(turn)
    first, second = (1.0 - math.cos(angle)) / angle**2, (angle - math.sin(angle)) / angle**3
    return plus(plus(IDENTITY, first, skew), second, product(skew, skew))


@formula
def propagate(body: Record, step: Record, mean: Floats, jacobian: Floats, noise: Floats) -> None:
    if _is_idle(step):
        return
    gain, attitude = plus(IDENTITY, 1.0, matrix_block(mean, body.gyro_scale)), attitude_of(mean)
    offset = add(block(mean, body.gyro_bias), block(mean, body.gyro_error))
    measured, sample = (
        add_scaled(vector(step.turn), -step.duration, offset),
        subtract(vector(step.rate), offset),
    )
    turn = apply(gain, measured)
    set_attitude(mean, compose(attitude, exp(turn)))
    set_block(mean, RATE, add(vector(mean, RATE), apply(gain, sample)))
    by_turn = product(to_matrix(attitude), _left_jacobian(turn))
    by_offset = product(by_turn, gain)
    for i in range(3):
        noise[i] += step.turn_variance
        for j in range(3):
            for place in (body.gyro_bias, body.gyro_error):
                if place != ABSENT:
                    jacobian[i, place + j] = -step.duration * by_offset[i][j]
                    jacobian[RATE + i, place + j] = -gain[i][j]
            if body.gyro_scale != ABSENT:
                jacobian[RATE + i, body.gyro_scale + 3 * i + j] = sample[j]
                for k in range(3):
                    jacobian[i, body.gyro_scale + 3 * j + k] = by_turn[i][j] * measured[k]


# The worst case.

_TERMS = ("bound", "scale_bound", "bias_bound", "bias_drift_bound", "acceleration_bound", "coupling_bound")
GYRO_MODEL = record(**dict.fromkeys(_TERMS, float), start=float)  # The bias's bound holds at `start`.


def make_gyro(parameters: Parameters, start: float) -> Records:
    terms = {name: parameters[f"gyro.{name}"] or 0.0 for name in _TERMS}
    return new(GYRO_MODEL, **terms, start=start)


@formula
def bias_bound(gyro: Record, time: float) -> float:
    return gyro.bias_bound + gyro.bias_drift_bound * (time - gyro.start) + 1e-12


@formula
def sample_error(gyro: Record, time: float, sample: Vector, noise_bound: float) -> float:
    """Bound how far the rate is from a sample, by the declared bounds alone."""
    error = gyro.bound + bias_bound(gyro, time) + noise_bound
    return error + gyro.scale_bound * (norm(sample) + error) / (1.0 - gyro.scale_bound)


@formula
def error_growth(gyro: Record, speed: float) -> float:
    """Bound how fast the rate plus the bias leaves a sample of this norm."""
    return gyro.acceleration_bound + gyro.coupling_bound * speed * speed + gyro.bias_drift_bound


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
