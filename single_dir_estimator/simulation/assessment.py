"""Hold estimates against the truth, at measurements and between them."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from ..estimation.estimate import Estimate, Estimates
from ..model.sensors.samples import with_rows
from ..parameters.photodiode import photodiodes
from . import delivery
from .draws import Array
from .motion import TrueMotion
from .run import Run

# The truth itself is no better than this.
_BOUND_SLACK = 1e-9
_LEVEL_SLACK = 1e-6

_INVERSE = np.array([-1.0, -1.0, -1.0, 1.0])  # times a quaternion

_PROBES = 20
_LONGEST_PROBED = 4


@dataclass(frozen=True)
class Assessment:
    """One value for each estimate, in rad and rad/s.

    Attributes:
        level: xᵀP⁻¹x of the truth, at most 1 inside the ellipsoid; infinite if P is not positive definite.
        tilt_error: the angle by which the best estimate misplaces its best-known axis in the body.
        tilt_bound: infinite for an estimate that gives neither the bound nor its axis.
        sigma: `attitude_sigma`, or NaN.
    """

    time: Array
    status: NDArray[np.str_]
    error: Array
    bound: Array
    rate_error: Array
    rate_bound: Array
    level: Array
    tilt_error: Array
    tilt_bound: Array
    sigma: Array

    @property
    def escaped(self) -> NDArray[np.bool_]:
        """Whether the truth is outside any bound or the ellipsoid. NaN counts as outside."""
        return ~(
            (self.error <= self.bound + _BOUND_SLACK)
            & (self.rate_error <= self.rate_bound + _BOUND_SLACK)
            & (self.level <= 1.0 + _LEVEL_SLACK)
            & ((self.tilt_error <= self.tilt_bound + _BOUND_SLACK) | (self.tilt_bound >= np.pi))
        )


def _turns(start: Array, end: Array) -> Array:
    """Return the rotation vectors from one attitude to another, NaN where the first is unusable."""
    usable = np.abs(np.linalg.norm(start, axis=1, keepdims=True) - 1.0) < 1e-6
    turns = (Rotation.from_quat(np.where(usable, start, end)).inv() * Rotation.from_quat(end)).as_rotvec()
    return np.where(usable, turns, np.nan)


def _tilts(estimated: Array, true: Array, axes: Array) -> Array:
    """Return the angles between each world axis as two attitudes place it; NaN if it is no unit vector."""
    turns = _turns(estimated * _INVERSE, true * _INVERSE)  # in world axes
    lengths = np.linalg.norm(turns, axis=1)
    across = np.linalg.norm(np.cross(turns, axes), axis=1)
    tilts = 2.0 * np.arcsin(np.minimum(0.5 * across * np.sinc(lengths / (2.0 * np.pi)), 1.0))
    return np.where(np.abs(np.linalg.norm(axes, axis=1) - 1.0) < 1e-6, tilts, np.nan)


def _levels(shapes: Array, errors: Array) -> Array:
    try:
        return np.sum(np.linalg.solve(np.linalg.cholesky(shapes), errors[..., None]) ** 2, axis=(1, 2))
    except np.linalg.LinAlgError:
        if len(shapes) == 1:
            return np.array([np.inf])
        return np.concatenate([_levels(shapes[[row]], errors[[row]]) for row in range(len(shapes))])


def assess(truth: TrueMotion, *estimates: Estimates | Estimate) -> Assessment:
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
    gives_no_tilt = np.isnan(found["tilt_bound"]) & np.isnan(found["axis"]).all(axis=1)
    return Assessment(
        time=found["time"],
        status=found["status"],
        error=np.linalg.norm(_turns(found["attitude"], attitude), axis=1),
        bound=found["attitude_bound"],
        rate_error=np.linalg.norm(rate - found["rate"], axis=1),
        rate_bound=found["rate_bound"],
        level=_levels(found["shape"], from_center),
        tilt_error=_tilts(found["attitude"], attitude, found["axis"]),
        tilt_bound=np.where(gives_no_tilt, np.inf, found["tilt_bound"]),
        sigma=found["attitude_sigma"],
    )


def probe_times(random: np.random.Generator, run: Run) -> Array:
    """Choose times between directions: in every interval of a short run, and in the longest of any.

    Half of them come just before the next direction, where the prediction is oldest.
    """
    edges = np.unique(np.r_[0.0, run.times[np.isin(run.sensors, run.parameters["sensors"])]])
    if run.parameters["initial.time"] is None:  # There is no estimate until a usable input has come.
        usable = np.nan_to_num(run.vectors).any(axis=1) & np.isin(run.sensors, run.parameters["sensors"])
        edges = edges[edges >= run.arrivals[usable].min(initial=np.inf)]
    lengths = np.diff(edges)
    longest = np.argsort(lengths)[-_LONGEST_PROBED:]
    chosen = np.union1d(longest, random.permutation(len(lengths))[:_PROBES])
    shares = np.minimum(random.uniform(0.0, 2.0, len(chosen)), 0.999)
    return edges[chosen] + shares * lengths[chosen]


def follow(run: Run, probes: Array) -> Iterator[Estimates | Estimate]:
    """Yield the estimates at all directions and at the probes' times, in order of arrival."""
    estimator, fed = run.estimator(), 0
    for time, due in zip(probes, _arrived(run, probes), strict=True):
        yield estimator.process(*run.rows(slice(fed, due)))
        fed = due
        predicted = estimator.estimate(time)
        assert predicted is not None  # No probe comes before the start.
        yield predicted
    yield estimator.process(*run.rows(slice(fed, None)))


def promised(run: Run, probes: Array, found: Assessment) -> NDArray[np.bool_]:
    """Which of the estimates that `follow` gave are inside the promise.

    One is not while a torque, a command or a wheel sample that is older than the newest input is still on its
    way. None is after a dazzled sensor's direction was used.
    """
    directions = np.flatnonzero(np.isin(run.sensors, run.parameters["sensors"]))
    is_light = np.isin(run.sensors, photodiodes(run.parameters))
    parts = np.split(directions, directions.searchsorted(_arrived(run, probes)))
    directions = np.concatenate([part[with_rows(run.times[part], is_light[part])] for part in parts])
    fed = np.r_[directions + 1, _arrived(run, probes)]  # the rows that had come, at each estimate
    order = np.argsort(fed, kind="stable")
    fed, dazzled = fed[order], np.r_[run.dazzled[directions], np.zeros(len(probes), bool)][order]

    awaited = np.r_[np.where(delivery.driving(run.sensors, run.parameters), run.times, np.inf), np.inf]
    oldest_awaited = np.minimum.accumulate(awaited[::-1])[::-1][fed]
    newest = np.maximum(np.maximum.accumulate(np.r_[0.0, run.times])[fed], found.time)
    misled = np.logical_or.accumulate(dazzled & ~np.isin(found.status, ("rejected", "lost")))
    return (oldest_awaited >= newest) & ~misled


def _arrived(run: Run, times: Array) -> NDArray[np.intp]:
    return np.searchsorted(run.arrivals, times, side="right")
