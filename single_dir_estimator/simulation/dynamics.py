"""The true body's equations of motion, and a compiled integrator for them.

They share only vector algebra with the filters, so a mistake in a model cannot hide in the truth as well.
Controllers change their commands every second or so, and SciPy's solver is slow to start anew that often.
So its DOP853 formula is applied here in steps short enough that no error control is needed.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.integrate import DOP853

from ..compiling.jit import formula, kernel
from ..geometry.linear import ZEROS, Matrix, apply, apply_transposed
from ..geometry.rotations import normalized, to_matrix
from ..geometry.vectors import ZERO, Vector, add, add_scaled, cross, dot, norm, scale, subtract, vector
from ..model.motion.callback import call
from .draws import Array

# A state is the attitude, the rate, and the wheels' momentum.
ATTITUDE, RATE, MOMENTUM = slice(0, 4), slice(4, 7), slice(7, 10)
# What is held over a span: the known torque, the change of the wheels' momentum, and the whole dipole.
TORQUE, WHEEL_TORQUE, DIPOLE = slice(0, 3), slice(3, 6), slice(6, 9)

STEP_ANGLE = 0.1  # rad, which leaves an error near rounding's
_STAGE_WEIGHTS, _WEIGHTS, _STAGE_TIMES = (np.array(each) for each in (DOP853.A, DOP853.B, DOP853.C))


class Body(NamedTuple):
    """In tuples of floats. Vectors are in the body's frame, but for the circle."""

    inertia: Matrix
    inverse: Matrix
    least_moment: float
    pace: float = 0.0  # rad/s: about the fastest that any torque changes on a body at rest
    turning: Matrix = ZEROS  # takes (cos νt, sin νt, 0) to a torque that turns in the body
    turning_rate: float = 0.0  # that ν
    gravity: float = 0.0  # 3μ, or 0 for no gravity gradient
    circle: Matrix = ZEROS  # takes (cos nt, sin nt, 0) to the position on an orbit that the spline lacks
    orbit_rate: float = 0.0  # that n
    drag_arm: Vector = ZERO  # from the center of pressure to that of mass, times the greatest drag force
    areas: Matrix = ZEROS  # the area that each axis shows the wind, as a fraction of the greatest
    potential: float = 0.0  # the address of a user's Callback


@kernel
def advance(
    body: Body, knots: Array, pieces: Array, states: Array, held: Array, starts: Array, ends: Array
) -> Array:
    """Return each state as it is at its end, given a cubic spline of the position, the field and the wind."""
    result = states.copy()
    slopes, stage, around = np.empty((len(_WEIGHTS), 10)), np.empty(10), np.empty(9)
    for row in range(len(result)):
        state, time = result[row], starts[row]
        while time < ends[row]:
            _interpolate(knots, pieces, time, around)
            _derivative(body, around, held[row], time, state, slopes[0])
            remaining = ends[row] - time
            step = min(remaining, _longest_step(body, state, slopes[0]))
            for i in range(1, len(_WEIGHTS)):
                _combine(state, step, _STAGE_WEIGHTS[i], slopes, i, stage)
                _interpolate(knots, pieces, time + _STAGE_TIMES[i] * step, around)
                _derivative(body, around, held[row], time + _STAGE_TIMES[i] * step, stage, slopes[i])
            _combine(state, step, _WEIGHTS, slopes, len(_WEIGHTS), state)
            time = time + step if 0.0 < step < remaining else ends[row]
    return result


@formula
def _derivative(body: Body, around: Array, held: Array, time: float, state: Array, out: Array) -> None:
    """q̇ = ½ q ⊗ Ω and JΩ̇ = M − ḣ − Ω × (JΩ + h)."""
    axis, w, rate = vector(state), state[3], vector(state, 4)
    torque = _torque(body, around, vector(held, 6), time, to_matrix(normalized(axis, w)))
    torque = add(add(torque, vector(held)), cross(add(apply(body.inertia, rate), vector(state, 7)), rate))
    out[0], out[1], out[2] = scale(0.5, add_scaled(cross(axis, rate), w, rate))
    out[3] = -0.5 * dot(axis, rate)
    out[4], out[5], out[6] = apply(body.inverse, subtract(torque, vector(held, 3)))
    out[7], out[8], out[9] = vector(held, 3)


@formula
def _torque(body: Body, around: Array, dipole: Vector, time: float, attitude: Matrix) -> Vector:
    """The turning torque, m × B, the drag ‖Aw‖ w × c in the wind w, 3μ r × Jr / ‖r‖⁵, and a user's."""
    field, wind = apply_transposed(attitude, vector(around, 3)), apply_transposed(attitude, vector(around, 6))
    torque = add(_on_circle(body.turning, body.turning_rate * time), cross(dipole, field))
    torque = add_scaled(torque, norm(apply(body.areas, wind)), cross(wind, body.drag_arm))
    if body.gravity:
        r = apply_transposed(attitude, add(vector(around), _on_circle(body.circle, body.orbit_rate * time)))
        torque = add_scaled(torque, body.gravity / norm(r) ** 5, cross(r, apply(body.inertia, r)))
    return add(torque, call(body.potential, attitude)[0]) if body.potential else torque


@formula
def _on_circle(circle: Matrix, angle: float) -> Vector:
    return apply(circle, (math.cos(angle), math.sin(angle), 0.0))


@formula
def _longest_step(body: Body, state: Array, slope: Array) -> float:
    """The time in which turning, nutation, acceleration and the torques together move by the step's angle."""
    nutation, swing = norm(vector(state, 7)) / body.least_moment, math.sqrt(norm(vector(slope, 4)))
    return STEP_ANGLE / (norm(vector(state, 4)) + nutation + swing + body.pace)


@formula
def _interpolate(knots: Array, pieces: Array, time: float, out: Array) -> None:
    place = int((time - knots[0]) / (knots[1] - knots[0]))
    elapsed = time - knots[place]
    for i in range(len(out)):
        out[i] = pieces[0, place, i]
        for power in range(1, 4):
            out[i] = out[i] * elapsed + pieces[power, place, i]


@formula
def _combine(state: Array, step: float, weights: Array, slopes: Array, count: int, out: Array) -> None:
    """out = state + step Σ wⱼ kⱼ, over the first `count` slopes."""
    for i in range(len(state)):
        total = 0.0
        for j in range(count):
            total += weights[j] * slopes[j, i]
        out[i] = state[i] + step * total
