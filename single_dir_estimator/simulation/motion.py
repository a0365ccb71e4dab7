"""The true motion: Euler's equations, solved by SciPy's DOP853.

Nothing here comes from `models` or `geometry`, so a mistake there cannot hide in the truth as well.
Vectors are plain floats, which at this size is several times faster than NumPy.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import OdeSolution, solve_ivp

from ..errors import InputError
from ..model.motion.potential import Potential
from ..parameters import Parameters
from .draws import Array, unit

Floats = Sequence[float]
Matrix = Sequence[Floats]
Torque = Callable[[float, Matrix], Floats]  # (time, the transposed attitude Rᵀ) ↦ body frame, N m

TOLERANCE = 1e-12


def cross(a: Floats, b: Floats) -> Floats:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def apply(matrix: Matrix, vector: Floats) -> Floats:
    x, y, z = vector
    (a, b, c), (d, e, f), (g, h, i) = matrix
    return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z


def _on_circle(first: Floats, second: Floats, angle: float) -> Floats:
    cosine, sine = math.cos(angle), math.sin(angle)
    return [cosine * a + sine * b for a, b in zip(first, second, strict=True)]


def world_to_body(x: float, y: float, z: float, w: float) -> Matrix:
    k = 2.0 / (x * x + y * y + z * z + w * w)
    return (
        (1.0 - k * (y * y + z * z), k * (x * y + z * w), k * (x * z - y * w)),
        (k * (x * y - z * w), 1.0 - k * (x * x + z * z), k * (y * z + x * w)),
        (k * (x * z + y * w), k * (y * z - x * w), 1.0 - k * (x * x + y * y)),
    )


def attitude_rate(x: float, y: float, z: float, w: float, rate: Floats) -> Floats:
    """q̇ = ½ q ⊗ Ω."""
    p, q, r = rate
    return (
        0.5 * (w * p + y * r - z * q),
        0.5 * (w * q + z * p - x * r),
        0.5 * (w * r + x * q - y * p),
        -0.5 * (x * p + y * q + z * r),
    )


def gravity_gradient(parameters: Parameters, inertia: Array, start: int) -> Torque:
    """M = 3n² r × Jr, with r the outward direction in the body frame. Time 0 is the stamp `start`."""
    rate, epoch = parameters["potential.orbit_rate"], parameters["potential.epoch"] - start
    radial = parameters["potential.orbit_radial"]
    ahead = cross(parameters["potential.orbit_normal"], radial)
    scaled = (3.0 * rate**2 * inertia).tolist()

    def torque(time: float, to_body: Matrix) -> Floats:
        outward = apply(to_body, _on_circle(radial, ahead, rate * (time - epoch)))
        return cross(outward, apply(scaled, outward))

    return torque


def pendulum(parameters: Parameters) -> Torque:
    """M = m ρ × Rᵀg."""
    weight = [parameters["potential.mass"] * g for g in parameters["potential.gravity"]]
    arm = parameters["potential.center_of_mass"]
    return lambda time, to_body: cross(arm, apply(to_body, weight))


def supplied(potential: Potential) -> Torque:
    """The torque of a user's potential."""
    return lambda time, to_body: np.asarray(potential.torque(np.transpose(to_body)), dtype=float).tolist()


def turning(start: Array, axis: Array, rate: float) -> Torque:
    """A torque of constant size that turns in the body frame, about a unit axis at right angles to it."""
    first, second = start.tolist(), np.cross(axis, start).tolist()
    return lambda time, to_body: _on_circle(first, second, rate * time)


@dataclass(frozen=True)
class Body:
    """A rigid body, and the smooth torques on it."""

    inertia: Array
    torques: Sequence[Torque] = ()

    def equations(self, control: Floats) -> Callable[[float, Array], Floats]:
        """Return the derivative of (q, Ω), where JΩ̇ = M − Ω × JΩ."""
        inertia, inverse = self.inertia.tolist(), np.linalg.inv(self.inertia).tolist()

        def derivative(time: float, state: Array) -> Floats:
            x, y, z, w, p, q, r = state.tolist()
            to_body = world_to_body(x, y, z, w)
            terms = [torque(time, to_body) for torque in self.torques]
            gyroscopic = cross(apply(inertia, (p, q, r)), (p, q, r))
            return (
                *attitude_rate(x, y, z, w, (p, q, r)),
                *apply(inverse, [sum(parts) for parts in zip(gyroscopic, control, *terms, strict=True)]),
            )

        return derivative


class TrueMotion(ABC):
    """A body's attitude and rate at any time from 0 to `duration`."""

    duration: float

    @abstractmethod
    def states(self, times: Array) -> Array:
        """Return rows that start with the attitude and the rate, for times that are known to be in range."""

    def __call__(self, times: ArrayLike) -> tuple[Array, Array]:
        """Return attitudes (x y z w) and rates, one row for each time, or one of each for a lone time."""
        times = np.asarray(times, dtype=float)
        if times.size == 0:
            return np.empty((0, 4)), np.empty((0, 3))
        if not (times.min() >= 0.0 and times.max() <= self.duration + 1e-6):
            raise InputError(f"the truth is known from 0 to {self.duration:g} s: ask for times in that range")
        states = self.states(times)
        return unit(states[..., :4]), states[..., 4:7]


class Motion(TrueMotion):
    """The motion under torques that are functions in Python."""

    def __init__(
        self,
        body: Body,
        attitude: Array,
        rate: Array,
        duration: float,
        controls: Sequence[tuple[float, Floats]] = (),
    ) -> None:
        """Integrate, starting anew at each (time, torque) of `controls`, so that no step spans a jump."""
        self.body, self.duration = body, duration
        pieces = [(0.0, (0.0, 0.0, 0.0)), *(control for control in controls if control[0] < duration)]
        ends = [*(time for time, _ in pieces[1:]), duration]
        state, knots, polynomials = np.r_[attitude, rate], [0.0], []
        for (start, control), end in zip(pieces, ends, strict=True):
            piece = solve_ivp(
                body.equations(control),
                (start, end),
                state,
                method="DOP853",
                rtol=TOLERANCE,
                atol=TOLERANCE / 100.0,
                dense_output=True,
            )
            if not piece.success:
                raise InputError(
                    f"the true motion fails at {piece.t[-1]:g} s: check the body and its torques"
                )
            state = piece.y[:, -1]
            knots.extend(piece.t[1:])
            polynomials.extend(piece.sol.interpolants)
        self._solution = OdeSolution(knots, polynomials)

    def states(self, times: Array) -> Array:
        return self._solution(times).T
