"""The Lie group variational integrator of Lee, Leok and McClamroch, with its exact discrete Jacobian.

A step of length h takes (R, Ω) to (R', Ω'), where J_d = ½ tr(J) I − J and M is the torque:

    p = J Ω + (h/2) M,    h S(p) = F J_d − J_d Fᵀ,    R' = R F,    J Ω' = Fᵀ p + (h/2) M'.

Errors are x = (ζ, δΩ), as in R exp(ζ) and Ω + δΩ. A load is M with its stiffness K = ∂M/∂ζ.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...compiling.jit import formula, kernel
from ...geometry.linear import (
    IDENTITY,
    ZEROS,
    Matrix,
    apply,
    apply_transposed,
    hat,
    inverse,
    isotropic,
    outer,
    plus,
    product,
    times,
    trace,
    transpose,
)
from ...geometry.rotations import (
    Quaternion,
    compose,
    conjugate,
    exp,
    normalized,
    quaternion,
    rotate,
    to_matrix,
)
from ...geometry.vectors import ZERO, Vector, add, add_scaled, cross, dot, norm, scale, vector
from ...parameters.checked import Parameters, since
from .potential import Potential

# The most that the body turns in a step, in rad. The error is then about 1e-5 rad for each radian turned.
STEP_ANGLE = 0.01

Load = tuple[Vector, Matrix]
Errors = tuple[Matrix, Matrix]  # three errors side by side: their ζ, and their δΩ
Motion = tuple[Quaternion, Vector, Errors, Errors]  # R, Ω, and the Jacobian's left and right halves

# The rows of the table of constants, each three wide.
_INERTIA, _INVERSE, _ORBIT, _RADIAL, _MOMENT, _GRAVITY = 0, 3, 6, 7, 8, 9


@formula
def relative_turn(inertia: Matrix, inverse_inertia: Matrix, g: Vector) -> Quaternion:
    """F with S(g) = F J_d − J_d Fᵀ. Newton's method solves g + g × f + (g·f) f = 2 J f for f = tan(θ/2) n."""
    f = scale(0.5, apply(inverse_inertia, g))
    constant_slope = plus(hat(g), -2.0, inertia)
    for _ in range(10):
        residual = add_scaled(add(g, apply(constant_slope, f)), dot(g, f), f)
        slope = plus(plus(constant_slope, dot(g, f), IDENTITY), 1.0, outer(f, g))
        change = apply(inverse(slope), residual)
        f = add_scaled(f, -1.0, change)
        if norm(change) <= 1e-9 * norm(f):  # What is left is of the order of its square.
            break
    return normalized(f, 1.0)


@formula
def gravity_gradient(inertia: Matrix, orbit_rate: float, r: Vector) -> Load:
    """M = 3 n² r × J r, where r is the outward direction in the body frame, and δr = r × ζ."""
    strength, jr = 3.0 * orbit_rate * orbit_rate, apply(inertia, r)
    slope = plus(product(hat(r), inertia), -1.0, hat(jr))
    return scale(strength, cross(r, jr)), times(strength, product(slope, hat(r)))


@formula
def pendulum(moment: Vector, gravity: Vector) -> Load:
    """M = m ρ × γ, where γ is gravity in the body frame, and δγ = γ × ζ."""
    return cross(moment, gravity), product(hat(moment), hat(gravity))


@formula
def kick(inverse_inertia: Matrix, h: float, load: Load, known: Vector, motion: Motion) -> Motion:
    """The torque's half of a step: J Ω gains (h/2) M, and so J δΩ gains (h/2) K ζ."""
    attitude, rate, left, right = motion
    gain = times(0.5 * h, product(inverse_inertia, load[1]))
    return (
        attitude,
        add_scaled(rate, 0.5 * h, apply(inverse_inertia, add(load[0], known))),
        (left[0], plus(left[1], 1.0, product(gain, left[0]))),
        (right[0], plus(right[1], 1.0, product(gain, right[0]))),
    )


@formula
def drift(inertia: Matrix, inverse_inertia: Matrix, h: float, motion: Motion) -> Motion:
    """The free body's step, between two kicks.

    F changes to F exp(ξ), where ξ = h Fᵀ (tr(F J_d) I − F J_d)⁻¹ δp. So ζ' = Fᵀ ζ + ξ, and
    δp' = Fᵀ δp + (Fᵀ p) × ξ.
    """
    attitude, rate, left, right = motion
    momentum = apply(inertia, rate)
    turn = relative_turn(inertia, inverse_inertia, scale(h, momentum))
    f = to_matrix(turn)
    back, turned = transpose(f), apply_transposed(f, momentum)
    fjd = product(f, plus(isotropic(0.5 * trace(inertia)), -1.0, inertia))
    to_angle = times(h, product(product(back, inverse(plus(isotropic(trace(fjd)), -1.0, fjd))), inertia))
    to_rate = product(inverse_inertia, plus(product(back, inertia), 1.0, product(hat(turned), to_angle)))
    return (
        compose(attitude, turn),
        apply(inverse_inertia, turned),
        (plus(product(back, left[0]), 1.0, product(to_angle, left[1])), product(to_rate, left[1])),
        (plus(product(back, right[0]), 1.0, product(to_angle, right[1])), product(to_rate, right[1])),
    )


@formula
def _matrix(table: NDArray[np.float64], row: int) -> Matrix:
    return vector(table[row]), vector(table[row + 1]), vector(table[row + 2])


@formula
def _built_in_load(table: NDArray[np.float64], time: float, attitude: Quaternion) -> Load:
    """The load at a time since the orbit's epoch."""
    orbit = vector(table[_ORBIT])
    if norm(orbit) > 0.0:
        outward = rotate(conjugate(attitude), rotate(exp(scale(time, orbit)), vector(table[_RADIAL])))
        return gravity_gradient(_matrix(table, _INERTIA), norm(orbit), outward)
    return pendulum(vector(table[_MOMENT]), rotate(conjugate(attitude), vector(table[_GRAVITY])))


@kernel
def _flow(
    table: NDArray[np.float64],
    time: float,
    h: float,
    steps: int,
    known: Vector,
    attitude: Quaternion,
    rate: Vector,
) -> Motion:
    inertia, inverse_inertia = _matrix(table, _INERTIA), _matrix(table, _INVERSE)
    motion = attitude, rate, (IDENTITY, ZEROS), (ZEROS, IDENTITY)
    load = _built_in_load(table, time, attitude)
    for step in range(1, steps + 1):
        motion = drift(inertia, inverse_inertia, h, kick(inverse_inertia, h, load, known, motion))
        load = _built_in_load(table, time + step * h, motion[0])
        motion = kick(inverse_inertia, h, load, known, motion)
    return motion


class Integrator:
    """The flow of the body that the parameters describe, with their potential or the user's."""

    def __init__(
        self, parameters: Parameters, potential: Potential | None = None, time_origin: int = 0
    ) -> None:
        self._potential = potential
        self._epoch = since(parameters["potential.epoch"], time_origin)
        inertia = parameters.inertia
        least, _, greatest = np.linalg.eigvalsh(inertia).tolist()
        table = self._table = np.vstack([inertia, np.linalg.inv(inertia), np.zeros((4, 3))])
        self._inertia, self._least = _matrix(table, _INERTIA), least
        self._orbit_rate = 0.0
        self._energy_range = 0.0 if potential is None else math.pi * potential.bound
        if parameters["potential.type"] == "gravity_gradient":
            self._orbit_rate = parameters["potential.orbit_rate"]
            table[_ORBIT] = scale(self._orbit_rate, parameters["potential.orbit_normal"])
            table[_RADIAL] = parameters["potential.orbit_radial"]
            self._energy_range = 1.5 * self._orbit_rate**2 * (greatest - least)
        elif parameters["potential.type"] == "pendulum":
            table[_MOMENT] = scale(parameters["potential.mass"], parameters["potential.center_of_mass"])
            table[_GRAVITY] = parameters["potential.gravity"]
            self._energy_range = 2.0 * norm(vector(table[_MOMENT])) * norm(vector(table[_GRAVITY]))

    def steps(self, rate: Vector, duration: float, torque: Vector = ZERO) -> int:
        """How many equal steps keep each under STEP_ANGLE, at the fastest rate that the energy allows."""
        energy = 0.5 * dot(rate, apply(self._inertia, rate)) + self._energy_range
        fastest = (
            math.sqrt(2.0 * energy / self._least) + self._orbit_rate + duration * norm(torque) / self._least
        )
        return max(1, math.ceil(fastest * duration / STEP_ANGLE))

    def flow(
        self,
        time: float,
        attitude: Quaternion,
        rate: Vector,
        duration: float,
        torque: Vector = ZERO,
        steps: int | None = None,
    ) -> tuple[Quaternion, Vector, NDArray[np.float64]]:
        """Return the attitude and the rate after a duration, and the 6×6 Jacobian of that map.

        The time is the start's, since the origin. The known torque is constant in the body frame.
        """
        attitude, rate, torque = quaternion(attitude), vector(rate), vector(torque)
        steps = steps or self.steps(rate, duration, torque)
        h = float(duration) / steps
        if self._potential is None:
            motion = _flow(self._table, float(time) - self._epoch, h, steps, torque, attitude, rate)
        else:
            motion = self._flow_in_python(self._potential, h, steps, torque, attitude, rate)
        return motion[0], motion[1], np.reshape(motion[2:], (2, 6, 3)).transpose(1, 0, 2).reshape(6, 6)

    def _flow_in_python(
        self, potential: Potential, h: float, steps: int, known: Vector, attitude: Quaternion, rate: Vector
    ) -> Motion:
        inertia, inverse_inertia = self._inertia, _matrix(self._table, _INVERSE)
        motion = attitude, rate, (IDENTITY, ZEROS), (ZEROS, IDENTITY)
        load = _users_load(potential, attitude)
        for _ in range(steps):
            motion = drift(inertia, inverse_inertia, h, kick(inverse_inertia, h, load, known, motion))
            load = _users_load(potential, motion[0])
            motion = kick(inverse_inertia, h, load, known, motion)
        return motion


def _users_load(potential: Potential, attitude: Quaternion) -> Load:
    torque, stiffness = potential._evaluate(np.array(to_matrix(attitude)))
    return vector(torque), _matrix(stiffness, 0)
