"""One rival through one step: propagate, then update.

The filter keeps a deviation from the mean about which it linearises. Left to itself it folds that into the
mean after each update, and is an extended Kalman filter. Given a path it linearises along that instead, and
is one Gauss–Newton iteration of the smoother.
"""

import math

from ...compiling.arrays import Floats, Record
from ...compiling.fields import block_of
from ...compiling.jit import formula
from ...geometry.linear import Matrix, apply, diagonal, inverse_root, plus
from ...geometry.vectors import ZERO, Vector, add, dot, scale, subtract, vector
from ...model.events import GYRO, WHEELS
from ...model.layout import Model
from ...model.move import propagate, renew
from ...model.observe import observe, size_of
from ...model.sensors import gyro
from ...model.state import ABSENT, MOTION
from . import algebra
from .fit import learn_noise, learn_shade
from .tape import Tape

_GATE = 14.0  # A squared innovation past this counts for less and less, as in Student's distribution.
_TAIL = 6.0  # how fast the likelihood falls out there
_WIDEST_TWIST = 0.25  # rad², as far as it bends a measurement
_LONGEST_WALK = 6000.0  # s of a gap. A bias follows the temperature, which comes back with each orbit.


@formula
def predict(
    model: Model, step: Record, mean: Floats, deviation: Floats, p: Floats, tape: Tape, k: int
) -> None:
    """x ← f(D x + w): the states fade and take their noise, and then carry the motion over the step."""
    body, decay, noise, jacobian = model.body[0], tape.decay[k], tape.noise[k], tape.jacobian[k]
    walked = step.duration + min(step.gap, _LONGEST_WALK)
    for j in range(len(p)):
        process = model.processes[j]
        decay[j] = math.exp(-process.fading * (step.duration + step.gap)) if process.fading else 1.0
        noise[j] = process.variance * (1.0 - decay[j] ** 2) + process.walk * walked
        for i in range(MOTION):
            jacobian[i, j] = 1.0 if i == j else 0.0
    tape.resets[k, 0] = tape.resets[k, 1] = tape.resets[k, 2] = ABSENT
    if step.duration + step.gap == 0.0 and (step.source != GYRO or body.reads_gyro):
        return
    renew(body, step, decay, noise)
    for j in range(len(p)):
        mean[j] *= decay[j]
        deviation[j] *= decay[j]
    propagate(body, model.orbit, step, mean, jacobian, noise)
    moved = tape.deviation[k]
    for i in range(MOTION):
        moved[i] = algebra.inner(jacobian[i], deviation)
    for i in range(MOTION):
        deviation[i] = moved[i]
    algebra.fade(p, decay, noise)
    algebra.transform(p, jacobian, tape.covariance[k])


@formula
def tilt_variance(p: Floats, axis: Vector) -> float:
    """The variance of the attitude about the two world axes across this one."""
    along = dot(axis, apply(block_of(p, 0, 0), axis))
    return max(p[0, 0] + p[1, 1] + p[2, 2] - along, 0.0)


@formula
def _curvature(step: Record, sensor: Record, p: Floats, tilt: float) -> Vector:
    """The variance that the attitude's second-order terms add to each row of a residual."""
    size = size_of(sensor, step) ** 2
    across = 0.25 * size * tilt * min(p[0, 0] + p[1, 1] + p[2, 2], _WIDEST_TWIST)
    if sensor.rows == 1:
        return across, 0.0, 0.0
    return across, across, 0.5 * size * tilt * tilt


@formula
def _robust(square: float) -> float:
    return square if square <= _GATE else _GATE + _TAIL * math.log(square / _GATE)


@formula
def _weighed(spread: Matrix, residual: Vector) -> tuple[Matrix, float, float]:
    """Return L⁻¹ for an innovation of covariance S, its square, and its log-likelihood.

    Past the gate S grows with the innovation, so that the farther out it is, the less it moves the state.
    """
    root = inverse_root(spread)
    whitened = apply(root, residual)
    square = dot(whitened, whitened)
    likelihood = -0.5 * (algebra.log_determinant(root) + _robust(square))
    if square > _GATE:
        root = inverse_root(plus(spread, square / _GATE - 1.0, spread))
    return root, square, likelihood


@formula
def measures(model: Model, step: Record) -> bool:
    """Whether a step ends with a sample that has a SENSOR and a FIT."""
    return step.source >= 0 or (step.source == GYRO and model.body[0].reads_gyro > 0)


@formula
def correct(
    model: Model,
    step: Record,
    mean: Floats,
    deviation: Floats,
    p: Floats,
    fits: Record,
    tape: Tape,
    k: int,
    on_path: bool,
) -> float:
    """Take in what was measured at the step's end, if anything. Return its log-likelihood."""
    h, gain, place = tape.sensitivity[k], tape.gain[k], model.body[0].wheel_torque
    for i in range(3):
        tape.innovation[k, i] = 0.0
        for j in range(len(p)):
            h[i, j] = gain[i, j] = 0.0
    is_sample = measures(model, step)
    if is_sample:
        sensor, curvature = model.sensors[step.source], ZERO
        if step.source == GYRO:
            residual, assumed = gyro.read(model.body[0], step, mean, h)
        else:
            tilt = 0.0 if on_path else tilt_variance(p, vector(step.reference))
            residual, assumed = observe(sensor, model.orbit, step, mean, h, tilt)
            curvature = _curvature(step, sensor, p, tilt)
        factor = fits[step.source].noise_factor
        white = factor * assumed[0], factor * assumed[1], factor * assumed[2] if sensor.rows > 2 else 1.0
        noise = diagonal(add(white, curvature))
    elif step.source == WHEELS and step.wheels_open and place != ABSENT:
        h[0, place] = h[1, place + 1] = h[2, place + 2] = 1.0
        residual = subtract(vector(step.vector), vector(mean, place))
        white = scale(1e-12 * model.body[0].wheel_torque_variance, (1.0, 1.0, 1.0))
        noise = diagonal(white)
    else:
        return 0.0

    explained = algebra.inner(h[0], deviation), algebra.inner(h[1], deviation), algebra.inner(h[2], deviation)
    residual = subtract(residual, explained)
    algebra.multiply(h, p, gain)
    spread = plus(algebra.projected(h, gain), 1.0, noise)
    if is_sample:
        sensor, fit = model.sensors[step.source], fits[step.source]
        root, square, likelihood = _weighed(spread, residual)
        is_shaded = sensor.rows == 1 and learn_shade(fit, step.length, residual[0], square, _GATE)
        if is_shaded:
            likelihood, square = likelihood + 0.5 * (_robust(square) - _GATE), _GATE
        else:
            learn_noise(sensor, fit, spread, white, residual, square)
        fit.cost += 0.5 * _robust(square)
        if fit.shade:
            heeded = 0.0 if is_shaded else root[0][0] / math.sqrt(1.0 + fit.shade * root[0][0] ** 2)
            root = diagonal((heeded, 1.0, 1.0))
    else:
        root, likelihood = inverse_root(spread), 0.0
    innovation = apply(root, residual)
    algebra.whiten(root, h)
    algebra.whiten(root, gain)
    algebra.update(deviation, p, gain, innovation)
    for i in range(3):
        tape.innovation[k, i] = innovation[i]
    return likelihood
