"""The parameters, as the model, the settings and the initial set."""

from ...errors import InputError
from ...geometry.blocks import Map, Shape, carried
from ...geometry.ellipsoids import ball, widened
from ...geometry.linear import IDENTITY, ZERO, ZEROS, Vector, isotropic, matrix, norm, radius, times, vector
from ...geometry.rotations import gibbs_length, quaternion, to_matrix
from ...models.body import make_body
from ...models.callback import Callback
from ...models.gyro import bias_bound, make_gyro
from ...models.step import Drive, State
from ...parameters import Parameters, checked
from .cell import Cell
from .legs import NO_DIRECTION, Leg, Model
from .loop import Settings

_LEAST_BOUND = 1e-9  # keeps P definite when the start is known exactly
_HEAD_START = 3.0  # s
_WIDEST_START = 1.3  # rad; a wider initial attitude counts as unknown
_ATTITUDE_SHARE = 0.75  # of the ellipsoid around two balls: a lone direction may never improve the roll


def make_model(parameters: Parameters, callback: Callback | None, time_origin: int, start: float) -> Model:
    for name in ("orbit.tle", "wheels.bound", "body.inertia_scale_bound", "gyro.noise"):
        if parameters[name] not in (None, 0.0):
            raise InputError(f"the set cannot yet allow for {name}")
    has_gyro = float(parameters["model"] == "gyro")
    return Model(has_gyro, make_body(parameters, callback, time_origin), make_gyro(parameters, start))


def make_settings(parameters: Parameters) -> Settings:
    has_gyro, tightens = parameters["model"] == "gyro", parameters["tightening.enabled"]
    coarsest = max((parameters[f"sensor.{name}.bound"] or 0.0 for name in parameters["sensors"]), default=0.0)
    return Settings(
        # The bias cannot feed on its own remainders as a rate can, so the gyro model bears wider cells.
        widest=1.5 if has_gyro else min(max(0.5, 6.0 * coarsest), 1.5),
        lost_after=parameters["outliers.lost_after"],
        rejects=parameters["outliers.reject"],
        window_span=parameters["tightening.window"],
        effort=parameters["tightening.effort"] if tightens else 0.0,
        # A tightened cell's center is itself a good estimate, and the bounds are least when measured from it.
        depth=0.2 if tightens and not has_gyro else 0.8,
    )


def _declared_shape(parameters: Parameters) -> Shape | None:
    if parameters["initial.shape"] is None:
        return None
    p = checked.matrix(parameters, "initial.shape")
    return Shape(matrix(p[:3, :3]), matrix(p[:3, 3:]), matrix(p[3:, 3:]))


def initial_rate_bound(parameters: Parameters) -> float:
    shape = _declared_shape(parameters)
    return max(radius(shape.rr) if shape else parameters["initial.rate_bound"], _LEAST_BOUND)


def first_leg(model: Model, rate: Vector, rate_bound: float, time: float) -> Leg:
    """No torque; or, until the gyro's first sample, a ball of rates in its place."""
    drive = Drive(ZERO, time)
    if model.has_gyro:
        growth = model.gyro.acceleration_bound + (norm(rate) + rate_bound) ** 2 + model.gyro.bias_drift_bound
        drive = Drive(rate, time, rate_bound + bias_bound(model.gyro, time), growth)
    return Leg(time, NO_DIRECTION, 0.0, ZERO, ZERO, drive, drive)


def initial_cell(parameters: Parameters, model: Model, time: float) -> Cell | None:
    """The initial set in the cells' chart, unless its attitude is too wide for one cell."""
    shape, rate = _declared_shape(parameters), vector(parameters["initial.rate"])
    if shape is None or model.has_gyro:
        attitudes = (
            shape.aa if shape else isotropic(max(parameters["initial.attitude_bound"], _LEAST_BOUND) ** 2)
        )
        bound = bias_bound(model.gyro, time) if model.has_gyro else initial_rate_bound(parameters)
        # Rates far thinner than the first remainders would widen only at the attitude's expense.
        pushed = model.gyro.bias_drift_bound + model.body.torque_bound / model.body.least
        bound = max(bound, _HEAD_START * pushed)
        shape = Shape(
            times(1.0 / _ATTITUDE_SHARE, attitudes), ZEROS, isotropic(bound**2 / (1.0 - _ATTITUDE_SHARE))
        )
    angle = radius(shape.aa)
    if angle > _WIDEST_START:
        return None
    # g is R̂ ζ times a number between 1 and a/θ: take the middle, and add what that may miss.
    attitude, a = quaternion(parameters["initial.attitude_xyzw"]), gibbs_length(angle)
    to_world = Map(times(0.5 * (1.0 + a / angle), to_matrix(attitude)), ZEROS, ZEROS, IDENTITY)
    shape = widened(carried(to_world, shape), ball(0.5 * (a - angle)), ZEROS)
    return Cell(State(time, attitude, ZERO if model.has_gyro else rate), shape, ZERO)
