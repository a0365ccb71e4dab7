"""Hold estimates against the truth, at measurements and between them."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from ..estimation.estimate import Estimate, Estimates
from ..estimation.estimator import Estimator
from .draws import Array
from .motion import Motion
from .run import Run

# The truth itself is no better than this.
_BOUND_SLACK = 1e-8
_LEVEL_SLACK = 1e-6

_PROBES = 64
_LONGEST_PROBED = 4


@dataclass(frozen=True)
class Assessment:
    """One value for each estimate, in rad and rad/s.

    Attributes:
        level: xᵀP⁻¹x of the truth, at most 1 inside the ellipsoid; infinite if P is not positive definite.
    """

    time: Array
    status: NDArray[np.str_]
    error: Array
    bound: Array
    rate_error: Array
    rate_bound: Array
    level: Array

    @property
    def escaped(self) -> NDArray[np.bool_]:
        """Whether the truth is outside either bound or the ellipsoid. NaN counts as outside."""
        return ~(
            (self.error <= self.bound + _BOUND_SLACK)
            & (self.rate_error <= self.rate_bound + _BOUND_SLACK)
            & (self.level <= 1.0 + _LEVEL_SLACK)
        )


def _turns(start: Array, end: Array) -> Array:
    """Return the rotation vectors from one attitude to another, NaN where the first is unusable."""
    usable = np.abs(np.linalg.norm(start, axis=1, keepdims=True) - 1.0) < 1e-6
    turns = (Rotation.from_quat(np.where(usable, start, end)).inv() * Rotation.from_quat(end)).as_rotvec()
    return np.where(usable, turns, np.nan)


def _levels(shapes: Array, errors: Array) -> Array:
    try:
        return np.sum(np.linalg.solve(np.linalg.cholesky(shapes), errors[..., None]) ** 2, axis=(1, 2))
    except np.linalg.LinAlgError:
        if len(shapes) == 1:
            return np.array([np.inf])
        return np.concatenate([_levels(shapes[[row]], errors[[row]]) for row in range(len(shapes))])


def assess(truth: Motion, *estimates: Estimates | Estimate) -> Assessment:
    """Compare batches of estimates, and single ones, in the order given."""
    found = {}
    for name in (field.name for field in fields(Estimate)):
        parts = []
        for each in estimates:
            value = getattr(each, name)
            parts.append(value if isinstance(each, Estimates) else [getattr(value, "value", value)])
        found[name] = np.concatenate(parts)
    attitude, rate = truth(found["time"])
    from_center = np.c_[_turns(found["center_attitude"], attitude), rate - found["center_rate"]]
    return Assessment(
        time=found["time"],
        status=found["status"],
        error=np.linalg.norm(_turns(found["attitude"], attitude), axis=1),
        bound=found["attitude_bound"],
        rate_error=np.linalg.norm(rate - found["rate"], axis=1),
        rate_bound=found["rate_bound"],
        level=_levels(found["shape"], from_center),
    )


def probe_times(random: np.random.Generator, run: Run) -> Array:
    """Choose times between directions: in every interval of a short run, and in the longest of any.

    Half of them come just before the next direction, where the prediction is oldest.
    """
    edges = np.unique(np.r_[0.0, run.times[np.isin(run.sensors, run.parameters["sensors"])]])
    lengths = np.diff(edges)
    longest = np.argsort(lengths)[-_LONGEST_PROBED:]
    chosen = np.union1d(longest, random.permutation(len(lengths))[:_PROBES])
    shares = np.minimum(random.uniform(0.0, 2.0, len(chosen)), 0.999)
    return edges[chosen] + shares * lengths[chosen]


def follow(run: Run, probes: Array) -> Iterator[Estimates | Estimate]:
    """Yield the estimates at all directions and at the probes' times, in order of time."""
    estimator, fed = Estimator(run.parameters, potential=run.potential), 0
    for time, due in zip(probes, np.searchsorted(run.times, probes, side="right"), strict=True):
        yield estimator.process(*run.rows(slice(fed, due)))
        fed = due
        predicted = estimator.estimate(time)
        assert predicted is not None  # A scenario has an initial time.
        yield predicted
    yield estimator.process(*run.rows(slice(fed, None)))
