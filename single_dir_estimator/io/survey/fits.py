"""Rough figures from samples alone: their noise, their unit, and a magnetometer's errors."""

import math
from typing import NamedTuple

import numpy as np

from ...parameters.units import ACCELERATION_UNITS, FIELD_UNITS
from ..reports.angles import angle_between
from .streams import Array, Stream

USUAL_FIELD = 3.5e-5  # T: near the middle of the range on the ground and in low orbit

_STRETCH = 300.0  # s
_MEDIAN_OF_GAUSSIAN = 0.6745  # of its magnitude, in σ
LEAST_SAMPLES = 50  # for a fit


def lengths(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=1)


def noise(stream: Stream, values: Array, axis: int = 0) -> float:
    """σ of white noise, from fourth differences, which have 70 σ² and hold little of a smooth motion.

    It is taken along the principal axis of those that is the quietest, or for `axis` 1 the next. It is 0 if
    the samples are too few.
    """
    if len(values) < 10:
        return 0.0
    even = np.abs(stream.times[4:] - stream.times[:-4] - 4.0 * stream.period) <= 0.5 * stream.period
    differences = np.diff(values, 4, axis=0)[even if even.any() else slice(None)]
    usual = differences[lengths(differences) <= np.percentile(lengths(differences), 90)]
    along = differences @ np.linalg.eigh(usual.T @ usual)[1][:, axis]
    return float(np.median(np.abs(along))) / _MEDIAN_OF_GAUSSIAN / math.sqrt(70.0)


def sphere_center(stream: Stream) -> Array | None:
    """The c that best fits |v|² = 2 c·v + k; None if the samples have not moved far enough to show it."""
    mean = np.median(stream.values, axis=0)
    offsets = stream.values - mean
    offsets = offsets[lengths(offsets) <= 3.0 * np.percentile(lengths(offsets), 90)]
    spread = math.sqrt(np.mean(lengths(offsets) ** 2))
    if len(offsets) < LEAST_SAMPLES or spread <= max(
        10.0 * noise(stream, stream.values), 0.05 * np.linalg.norm(mean)
    ):
        return None
    design = np.column_stack([2.0 * offsets / spread, np.ones(len(offsets))])
    return mean + np.linalg.lstsq(design, lengths(offsets) ** 2 / spread, rcond=0.02)[0][:3]


def field_length(stream: Stream) -> float:
    """The usual one, from the samples' center if that shows."""
    center = sphere_center(stream)
    return float(np.median(lengths(stream.values - (0.0 if center is None else center))))


def field_unit(length: float) -> str:
    """The unit in which a field of this length is most like the Earth's."""
    return min(
        FIELD_UNITS, key=lambda unit: abs(math.log(max(length, 1e-30) * FIELD_UNITS[unit] / USUAL_FIELD))
    )


def gravity_unit(stream: Stream) -> str | None:
    """The unit in which the samples are usually about 1 g; None if there is none."""
    usual = float(np.median(lengths(stream.values))) / ACCELERATION_UNITS["g"]
    return next((unit for unit, size in ACCELERATION_UNITS.items() if 0.7 < usual * size < 1.5), None)


class FieldFit(NamedTuple):
    bias: Array  # T
    scale_error: float  # the largest on an axis
    misfit: float  # T: what 99% of the lengths are then within
    scatter: float  # T: the same, once the bias may move from one stretch of time to the next


def fit_field(times: Array, fields: Array, strengths: Array) -> FieldFit | None:
    """Fit (v − b)ᵀ A (v − b) = |B|² to samples in T, which is linear in A, A b and a constant.

    None if they leave it open, or do not fit.
    """
    times, fields, strengths = (each[np.isfinite(strengths)] for each in (times, fields, strengths))
    if len(fields) < LEAST_SAMPLES:
        return None
    mean, (rows, columns) = np.median(fields, axis=0), np.triu_indices(3)
    v, squares = (fields - mean) / USUAL_FIELD, (strengths / USUAL_FIELD) ** 2
    design = np.column_stack([v[:, rows] * v[:, columns], -2.0 * v, np.ones(len(v))])
    kept = lengths(v) < 5.0
    for _ in range(2):  # The second time without the outliers.
        solution = np.linalg.lstsq(design[kept], squares[kept], rcond=None)[0]
        misses = USUAL_FIELD * (design @ solution - squares) / (2.0 * np.sqrt(squares))
        kept = np.abs(misses) <= 6.0 * np.median(np.abs(misses))
    shape = np.zeros((3, 3))
    shape[rows, columns] = solution[:6] / 2.0
    shape += shape.T
    gains = np.linalg.eigvalsh(shape)
    if not (gains[0] > 0.5 and gains[-1] < 2.0):
        return None
    bias = mean + USUAL_FIELD * np.linalg.solve(shape, solution[6:9])
    rest = _less_drift(times[kept], fields[kept] - bias, misses[kept])
    misfit, scatter = (float(np.percentile(np.abs(each), 99)) for each in (misses[kept], rest))
    return FieldFit(bias, float(np.abs(gains**-0.5 - 1.0).max()), misfit, scatter)


def fit_gain(stream: Stream, strengths: Array) -> float | None:
    """The counts in 1 T: the g of |v − b| = g |B|. None unless the samples fit that well, and show it."""
    from scipy.optimize import least_squares

    center, known = sphere_center(stream), np.isfinite(strengths)
    if center is None or known.sum() < LEAST_SAMPLES:
        return None
    radius = float(np.median(lengths(stream.values - center)))
    values, usual = (stream.values[known] - center) / radius, float(np.median(strengths[known]))
    fit = least_squares(
        lambda x: lengths(values - x[:3]) * np.exp(-x[3]) * usual / strengths[known] - 1.0,
        np.zeros(4),
        loss="soft_l1",
        f_scale=0.03,
    )
    shows = np.linalg.eigvalsh(fit.jac.T @ fit.jac)[0] > 1e-3 * len(values)
    return radius * math.exp(fit.x[3]) / usual if shows and np.median(np.abs(fit.fun)) < 0.04 else None


def _less_drift(times: Array, fields: Array, misses: Array) -> Array:
    """The errors in length, less u·δb as fitted in each stretch; u is the field's direction."""
    count = max(1, min(round(np.ptp(times) / _STRETCH), len(times) // LEAST_SAMPLES))
    parts = zip(
        np.array_split(fields / lengths(fields)[:, None], count), np.array_split(misses, count), strict=True
    )
    return np.concatenate([own - units @ np.linalg.lstsq(units, own, rcond=None)[0] for units, own in parts])


def usual_lag(direction: Stream) -> int:
    """After how many samples a direction has often moved by a third of its spread; 0 if it is still."""
    values = direction.values
    spread, lag = np.percentile(lengths(values - np.median(values, axis=0)), 75), 1
    if len(values) < LEAST_SAMPLES or spread <= 10.0 * noise(direction, values):
        return 0
    while 8 * lag < len(values) and np.percentile(lengths(values[lag:] - values[:-lag]), 75) < spread / 3.0:
        lag *= 2
    return lag


def turn_rate(direction: Stream, center: Array) -> float | None:
    """How fast a direction often turns about a center, in rad/s; None if it hardly moves."""
    if not (lag := usual_lag(direction)):
        return None
    rays, times = direction.values - center, direction.times
    return float(np.nanpercentile(angle_between(rays[lag:], rays[:-lag]) / (times[lag:] - times[:-lag]), 75))


def gyro_unit_by_size(rates: Stream, direction_rate: float | None) -> str:
    """Degrees are 57 times as many as radians, so even a rough turn rate, or else the noise, tells which."""
    speed = float(np.percentile(lengths(rates.values), 75))
    if direction_rate:
        return "deg/s" if speed > 8.0 * direction_rate else "rad/s"
    return "deg/s" if speed > 10.0 or noise(rates, rates.values) > 0.02 else "rad/s"
