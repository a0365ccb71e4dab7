"""A satellite's equations of motion, and a compiled integrator for them.

Controllers change their commands every second or so, and SciPy's solver is slow to start anew that often.
So its DOP853 formula is applied here in steps short enough that no error control is needed.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import DOP853

from ...compiling.jit import formula, kernel
from ..draws import Array
from ..motion import Floats, Matrix, apply, attitude_rate, cross, world_to_body

# A state is the attitude, the rate, and the wheels' momentum.
ATTITUDE, RATE, MOMENTUM = slice(0, 4), slice(4, 7), slice(7, 10)
# What is held over a span: the known torque, the change of the wheels' momentum, and the whole dipole.
TORQUE, WHEEL_TORQUE, DIPOLE = slice(0, 3), slice(3, 6), slice(6, 9)

_STEP_ANGLE = 0.1  # rad, which leaves an error near rounding's
_STAGE_WEIGHTS, _WEIGHTS, _STAGE_TIMES = (np.array(each) for each in (DOP853.A, DOP853.B, DOP853.C))

for _function in (apply, attitude_rate, cross, world_to_body):
    formula(_function)


class Satellite(NamedTuple):
    """The true body, in tuples of floats. Vectors are in its frame."""

    inertia: Matrix
    inverse: Matrix
    least_moment: float
    gravity: float  # 3μ, or 0 for no gravity gradient
    drag_arm: Floats  # from the center of pressure to that of mass, times the greatest drag force
    areas: Matrix  # diagonal: the area that each axis shows the wind, as a fraction of the greatest
    turning: Matrix  # takes (cos νt, sin νt, 0) to a torque that turns in the body
    turning_rate: float  # that ν


@kernel
def advance(
    satellite: Satellite, knots: Array, pieces: Array, states: Array, held: Array, starts: Array, ends: Array
) -> Array:
    """Return each state as it is at its end, given the knots and coefficients of the surroundings' spline."""
    result = states.copy()
    slopes, stage, around = np.empty((len(_WEIGHTS), 10)), np.empty(10), np.empty(9)
    for row in range(len(result)):
        state, time = result[row], starts[row]
        while time < ends[row]:
            _interpolate(knots, pieces, time, around)
            _derivative(satellite, around, held[row], time, state, slopes[0])
            remaining = ends[row] - time
            step = min(remaining, _longest_step(satellite, state, slopes[0]))
            for i in range(1, len(_WEIGHTS)):
                _combine(state, step, _STAGE_WEIGHTS[i], slopes, i, stage)
                _interpolate(knots, pieces, time + _STAGE_TIMES[i] * step, around)
                _derivative(satellite, around, held[row], time + _STAGE_TIMES[i] * step, stage, slopes[i])
            _combine(state, step, _WEIGHTS, slopes, len(_WEIGHTS), state)
            time = time + step if step < remaining else ends[row]
    return result


@formula
def _derivative(
    satellite: Satellite, around: Array, held: Array, time: float, state: Array, out: Array
) -> None:
    """q̇ = ½ q ⊗ Ω and JΩ̇ = M − ḣ − Ω × (JΩ + h)."""
    x, y, z, w, rate = state[0], state[1], state[2], state[3], _three(state, 4)
    spin = apply(satellite.inertia, rate)
    gyroscopic = cross((spin[0] + state[7], spin[1] + state[8], spin[2] + state[9]), rate)
    outer = _torque(satellite, around, _three(held, 6), time, world_to_body(x, y, z, w))
    for i in range(3):
        out[7 + i] = held[3 + i]
        out[4 + i] = gyroscopic[i] + outer[i] + held[i] - held[3 + i]
    out[4], out[5], out[6] = apply(satellite.inverse, _three(out, 4))
    out[0], out[1], out[2], out[3] = attitude_rate(x, y, z, w, rate)


@formula
def _torque(satellite: Satellite, around: Array, dipole: Floats, time: float, to_body: Matrix) -> Floats:
    """3μ r × Jr / ‖r‖⁵ + m × B, the drag ‖Aw‖ w × c of an ellipsoid in the wind w, and the turning torque."""
    position, wind = apply(to_body, _three(around, 0)), apply(to_body, _three(around, 6))
    tidal = cross(position, apply(satellite.inertia, position))
    strength = satellite.gravity / _norm(position) ** 5
    magnetic = cross(dipole, apply(to_body, _three(around, 3)))
    drag, area = cross(wind, satellite.drag_arm), _norm(apply(satellite.areas, wind))
    angle = satellite.turning_rate * time
    turning = apply(satellite.turning, (math.cos(angle), math.sin(angle), 0.0))
    return (
        strength * tidal[0] + magnetic[0] + area * drag[0] + turning[0],
        strength * tidal[1] + magnetic[1] + area * drag[1] + turning[1],
        strength * tidal[2] + magnetic[2] + area * drag[2] + turning[2],
    )


@formula
def _longest_step(satellite: Satellite, state: Array, slope: Array) -> float:
    """The time in which turning, nutation and acceleration together move by the step's angle."""
    nutation = _norm(_three(state, 7)) / satellite.least_moment
    swing = math.sqrt(_norm(_three(slope, 4)))
    return _STEP_ANGLE / (_norm(_three(state, 4)) + nutation + swing + satellite.turning_rate + 1e-3)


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


@formula
def _three(values: Array, first: int) -> Any:
    return values[first], values[first + 1], values[first + 2]


@formula
def _norm(vector: Floats) -> float:
    return math.sqrt(vector[0] ** 2 + vector[1] ** 2 + vector[2] ** 2)
