"""What a constant is: one row, from which its states, their prior, their drift and its value follow.

Each sensor and each motion lists its own rows, and `layout` joins those that the parameters leave open. A
bound says how large an error may be, and not how large it is or how fast it changes. A row's shares and times
are the filter's assumptions about that, which docs/estimate.md lists.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..compiling.arrays import Floats

Terms = Mapping[str, Any]  # the parameters by dotted name, and a sensor's own also by their last part
Term = Any  # a value, a name among the Terms, or a function of them

# The σ of each state, as a share of the bound.
SHARE = 0.5
SCALAR = (SHARE,)
BALL = (SHARE,) * 3
SYMMETRIC_MATRIX = (0.45,) * 3 + (0.35,) * 3  # whose spectral norm is bounded
MATRIX = (0.35,) * 9
WANDERING = (0.25,) * 3

TYPICAL_FIELD = 3e-5  # T


class Constant(NamedTuple):
    """A constant of the model, or an error that changes slowly. Its states are its departure from the given.

    Attributes:
        key: the field, in the record of its sensor or motion, that has the place of its first state.
        bound: on the states' norm, or on each one. It has no states if this and its drift are zero.
        shares: each state's σ, as a share of the bound.
        lifetime: s, in which it forgets its value.
        drift: a bound on how fast it changes, which is taken as a walk that goes as far in `drift_time`.
        parameter: the one that it corrects, if any. It is then part of the calibration.
        value: gives that parameter's value, from the terms and the states. By default they are added.
        leeway: how far past its bound it may be learned before that counts as a misfit.
    """

    key: str
    bound: Term
    shares: Term = BALL
    lifetime: Term = math.inf
    drift: Term = 0.0
    drift_time: float = 0.0
    parameter: str = ""
    value: Callable[[Terms, Floats], Floats] | None = None
    leeway: Term = 0.0


class Opened(NamedTuple):
    """A constant that has states, in the terms of its owner."""

    constant: Constant
    terms: Terms
    section: str  # what its parameter's name begins with
    states: slice

    @property
    def name(self) -> str:
        return self.section + (self.constant.parameter or self.constant.key)

    def value(self, mean: Floats) -> Floats:
        if self.constant.value:
            return self.constant.value(self.terms, mean[self.states])
        return self.terms[self.name] + mean[self.states]


def resolved(term: Term, terms: Terms) -> Any:
    if isinstance(term, str):
        return terms[term] or 0.0
    return term(terms) if callable(term) else term


def places(*tables: tuple[Constant, ...]) -> dict[str, type]:
    """The fields that a record needs for these rows."""
    return {constant.key: int for table in tables for constant in table}


def white_share(noise: float) -> float:
    """How much of a bound is taken to be white. Where no noise is declared, the bound holds that too."""
    return 0.05 if noise else 0.4


def beside_noise(shares: tuple[float, ...], *noises: str) -> Term:
    """Shares of a bound that count for less if it has to hold the noise too."""
    return lambda terms: np.multiply(shares, 1.0 if any(terms[noise] for noise in noises) else 0.4)
