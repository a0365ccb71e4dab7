"""A potential that the user supplies in Python."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError


@dataclass(frozen=True)
class Potential:
    """The torque of a potential U(R) that does not change with time.

    Attributes:
        torque: R (3×3, body to world) ↦ M, the torque in the body frame, in N m.
        stiffness: R ↦ K (3×3), such that M(R exp(ζ)) = M(R) + K ζ to first order.
        bound: in N m, at least the norm of M and of its first three derivatives by turns about any
            unit axes, at every attitude. For a pendulum it is weight times arm. The guarantee rests on it.
    """

    torque: Callable[[NDArray[np.float64]], ArrayLike]
    stiffness: Callable[[NDArray[np.float64]], ArrayLike]
    bound: float

    def __post_init__(self) -> None:
        if not 0.0 <= self.bound < np.inf:
            raise InputError(f"Potential.bound is {self.bound}: give a finite torque, zero or more, in N m")

    def _evaluate(self, attitude: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return M and K at an attitude, checked."""
        torque = np.asarray(self.torque(attitude), dtype=float)
        stiffness = np.asarray(self.stiffness(attitude), dtype=float)
        if torque.shape != (3,) or stiffness.shape != (3, 3):
            raise InputError(
                f"Potential gave shapes {torque.shape} and {stiffness.shape}: return (3,) and (3, 3)"
            )
        sizes = [math.hypot(*column) for column in (torque.tolist(), *stiffness.T.tolist())]
        largest = math.nan if math.isnan(sum(sizes)) else max(sizes)
        if not largest <= self.bound * (1.0 + 1e-9):
            raise InputError(
                f"Potential gave a torque or stiffness of {largest:g}, with a bound of {self.bound:g}: "
                "return finite values, and raise the bound"
            )
        return torque, stiffness
