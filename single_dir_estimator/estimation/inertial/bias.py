"""The gyro's bias: what a rest shows of it, and what is done when it is beyond its bound."""

import math

from ...compiling.arrays import Floats, Record
from ...compiling.fields import block_of, put
from ...compiling.jit import formula
from ...geometry.linear import apply
from ...geometry.vectors import ZERO, Vector, across, add_scaled, dot, norm, scale, subtract, unit, vector
from . import best, bounds, kalman, rest
from .tuning import TUNING


@formula
def forget(settings: Record, state: Record) -> None:
    state.bounds.bias_radius = math.inf
    deviation = TUNING.bias_share * (settings.gyro.bias_bound + state.bounds.bias_excess)
    kalman.release(state.best.covariance, best.BIAS, 3, deviation)


@formula
def _lose(settings: Record, state: Record, seen: Vector) -> None:
    """The bias is not where it was taken to be. That voids the set, and has misled the best estimate."""
    around = state.bounds
    if TUNING.widening * norm(seen) > settings.gyro.bias_bound + around.bias_excess:
        around.bias_excess = TUNING.widening * norm(seen) - settings.gyro.bias_bound
    state.best.pressure = 0.0
    forget(settings, state)
    bounds.forget_attitude(around)
    best.shake(state.best, TUNING.misled_time * norm(seen))
    state.is_lost, state.free_time = True, TUNING.free_time


@formula
def use_rest(settings: Record, state: Record, change: Floats, time: float) -> None:
    gyro, still = settings.gyro, state.rest
    latest = rest.end_epoch(settings, still, gyro.bias_bound + norm(vector(state.best.bias)))
    if still.duration < TUNING.shortest_rest:
        return
    mean = scale(1.0 / still.duration, vector(still.turned))
    radius = settings.mean_bound + TUNING.still_turn / still.duration
    radius += 0.5 * gyro.bias_drift_bound * still.duration
    known, known_radius = bounds.bias_ball(gyro, state.bounds, time)
    contradicts = norm(subtract(mean, known)) > known_radius + settings.mean_bound
    if contradicts and norm(known) > 0.0 and still.duration < TUNING.overruling_rest:
        return
    if contradicts:
        _lose(settings, state, mean)
    if contradicts or radius < known_radius:
        put(state.bounds.bias, mean)
        state.bounds.bias_radius, state.bounds.bias_time = radius, time
    best.see_bias(settings, state.best, change, latest)


@formula
def _drop_unseen(settings: Record, estimate: Record) -> None:
    """Until something has shown the bias about the vertical, keep the level part from leaking into it."""
    up = vector(estimate.mean_up)
    variance = dot(up, apply(block_of(estimate.covariance, best.BIAS, best.BIAS), up))
    if variance > TUNING.unseen_bias * (TUNING.bias_share * settings.gyro.bias_bound) ** 2:
        put(estimate.bias, across(vector(estimate.bias), unit(up)))


@formula
def hold(settings: Record, state: Record, time: float) -> None:
    """Keep the best estimate's bias inside the ball. One that no rest has given yields to steady pressure."""
    center, radius = bounds.bias_ball(settings.gyro, state.bounds, time)
    estimate, h, is_declared = state.best, state.block.duration, norm(center) == 0.0
    if is_declared and not settings.has_magnetometer and not state.bounds.bias_excess:
        _drop_unseen(settings, estimate)
    offset = subtract(vector(estimate.bias), center)
    if norm(offset) > radius:
        put(estimate.bias, add_scaled(center, radius / norm(offset), offset))
    if not is_declared or norm(offset) < TUNING.suspect_bias * radius:
        put(estimate.trend, ZERO)
    excess = (norm(offset) - radius) * is_declared
    estimate.pressure = max(estimate.pressure * (1.0 - h / TUNING.pressure_time) + excess, 0.0)
    if estimate.pressure > TUNING.pressure * radius + settings.mean_bound and radius < TUNING.largest_bias:
        _lose(settings, state, offset)
