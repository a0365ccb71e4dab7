"""The best estimate: a Kalman filter that is held inside the set. No part of the promise rests on it.

It is kept as a Cell whose shape is a covariance. Errors are taken to spread evenly within their bounds.
"""

from ..._jit import formula
from ...geometry.blocks import Point, Shape, carried, mapped, scaled, whitening
from ...geometry.charts import observation, swing
from ...geometry.ellipsoids import padded, updated
from ...geometry.linear import IDENTITY, dot, norm, plus, scale, subtract
from ...geometry.rotations import compose, conjugate, rotate, to_gibbs
from ...models import dynamics, gyro, taylor
from ...models.body import modelled_field, unknown_torque
from ...models.step import Drive, State, next_time
from .cell import MOST_STEPS, Cell, displaced, is_twist_free
from .legs import Leg, Model

_TURN, _ORDER = 0.15, 7
_SUPPLIED_TURN = 0.03
_PERSISTENCE = 3.0  # An unknown torque acts like white noise that lasts while the body turns this many rad,
_LONGEST_PERSISTENCE = 100.0  # or this many seconds.


@formula
def started(cell: Cell) -> Cell:
    """The mean and covariance of a state that is anywhere in a cell."""
    return Cell(cell.center, scaled(1.0 / 8.0, cell.shape), cell.axis)


@formula
def predicted(model: Model, drive: Drive, guess: Cell, until: float) -> Cell:
    """The estimate at a later time. It stops short if that is too many steps away."""
    state, p, body = guess.center, guess.shape, model.body
    while state.time < until:
        if model.has_gyro:
            end, jacobian = gyro.advance(drive, state, until)
            h = until - state.time
            turn_variance = (h * gyro.rate_error(drive, state.time + 0.5 * h)) ** 2 / 5.0
            rate_variance, spread = model.gyro.bias_drift_bound**2 * _LONGEST_PERSISTENCE * h / 5.0, IDENTITY
        else:
            field = modelled_field(body.field, guess.axis)
            nu = taylor.frequency(body, field, drive.value, state.rate, _TURN)
            time = next_time(state.time, until, (_SUPPLIED_TURN if field.address else _TURN) / nu)
            h = time - state.time
            if not until - time <= MOST_STEPS * h:
                break
            attitude, rate = taylor.advance(
                body, field, drive.value, state.time, state.attitude, state.rate, h, _ORDER
            )
            end = State(time, attitude, rate)
            jacobian = dynamics.jacobian(body, field, state, end)
            unknown = unknown_torque(body, drive.value, norm(rate)) * body.response
            unknown += 0.5 * (body.field.strength - field.strength)
            turn_variance, spread = 0.0, body.response_shape
            rate_variance = unknown**2 * min(_PERSISTENCE / nu, _LONGEST_PERSISTENCE) * h / 5.0
        p = carried(jacobian, p)
        state, p = end, Shape(plus(p.aa, turn_variance, IDENTITY), p.ar, plus(p.rr, rate_variance, spread))
    return Cell(state, padded(p, guess.axis), guess.axis)


@formula
def corrected(guess: Cell, leg: Leg) -> Cell:
    seen = observation(rotate(guess.center.attitude, leg.direction), leg.reference, 0.5 * leg.bound)
    update = updated(guess.shape, seen, 1.0)
    return Cell(displaced(guess.center, update.shift), update.shape, guess.axis)


@formula
def located(guess: Cell, cell: Cell) -> tuple[Point, float]:
    """The estimate in the cell's chart, and how far out it lies: 1 on the cell's edge."""
    g = to_gibbs(compose(guess.center.attitude, conjugate(cell.center.attitude)))
    offset = Point(
        swing(g, cell.axis) if is_twist_free(cell) else g, subtract(guess.center.rate, cell.center.rate)
    )
    whitened = mapped(whitening(cell.shape), offset)
    return offset, (dot(whitened.attitude, whitened.attitude) + dot(whitened.rate, whitened.rate)) ** 0.5


@formula
def held_inside(guess: Cell, cell: Cell, depth: float) -> tuple[Cell, Point]:
    """Draw the estimate toward the cell's center until it lies no farther out than `depth`."""
    offset, out = located(guess, cell)
    if out > depth:
        offset = Point(scale(depth / out, offset.attitude), scale(depth / out, offset.rate))
    return Cell(displaced(cell.center, offset), guess.shape, cell.axis), offset
