"""Moving the mean about which the filter linearises.

Some errors together change no measurement. Which they are depends on the mean, so when the mean moves, the
covariance has to turn with it. Otherwise the next Jacobian would seem to measure them, a little with every
sample, and the constants would drift with the noise while their variance shrinks.
"""

from ...compiling.arrays import Floats, Record
from ...compiling.fields import put_block
from ...compiling.jit import formula
from ...geometry.linear import hat, plus
from ...geometry.rotations import compose, conjugate, exp, log, to_matrix
from ...geometry.vectors import ZERO, subtract, vector
from ...model.layout import Model
from ...model.observe import reference_of
from ...model.state import ABSENT, RATE, SYMMETRIC, attitude_of, set_attitude
from . import algebra
from .tape import Tape


@formula
def fold(mean: Floats, deviation: Floats) -> None:
    """Move a mean by a deviation, which becomes zero."""
    set_attitude(mean, compose(exp(vector(deviation)), attitude_of(mean)))
    for i in range(len(deviation)):
        mean[i] += deviation[i] if i >= 3 else 0.0
        deviation[i] = 0.0


@formula
def rebase(mean: Floats, deviation: Floats, other: Floats) -> None:
    """Make the mean another, and change the deviation so that it means the same state, to first order."""
    turn = log(compose(attitude_of(mean), conjugate(attitude_of(other))))
    for i in range(len(deviation)):
        deviation[i] += turn[i] if i < 3 else mean[i] - other[i]
    for i in range(len(mean)):
        mean[i] = other[i]


@formula
def settle(
    model: Model, step: Record, mean: Floats, deviation: Floats, p: Floats, tape: Tape, k: int
) -> None:
    """Fold a deviation into the mean after an update, and let the covariance follow in two ways.

    A turn γ of the body's frame that all sensors share is θ = R γ, δΩ = Ω × γ and γ in each mount. So θ
    gains ΔR γ and δΩ gains ΔΩ × γ, with one mount's error standing for γ.

    While the field u stands still in the body, as it does along a spin axis, a magnetometer's scale error δD
    is hidden by a bias of −δD u. So the bias's error loses δD Δu.
    """
    body, sensor = model.body[0], model.sensors[max(step.source, 0)]
    attitude, change = to_matrix(attitude_of(mean)), vector(deviation, RATE)
    has_both = step.source >= 0 and sensor.bias != ABSENT and sensor.scale != ABSENT
    field = reference_of(sensor, model.orbit, step, mean)[0] if has_both else ZERO
    fold(mean, deviation)
    if body.frame != ABSENT:
        turned, sped, m = plus(to_matrix(attitude_of(mean)), -1.0, attitude), hat(change), tape.by_frame[k]
        put_block(m, 0, 0, turned)
        put_block(m, RATE, 0, sped)
        tape.resets[k, 0] = body.frame
        algebra.couple(p, m, 0, body.frame)
    if has_both:
        back, m = subtract(field, reference_of(sensor, model.orbit, step, mean)[0]), tape.by_scale[k]
        for j in range(6):
            a, b = SYMMETRIC[j]
            m[0, j] = m[1, j] = m[2, j] = 0.0
            m[a, j], m[b, j] = back[b], back[a]
        tape.resets[k, 1], tape.resets[k, 2] = sensor.bias, sensor.scale
        algebra.couple(p, m, sensor.bias, sensor.scale)
