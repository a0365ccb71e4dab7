"""Whether the gyro turns as the directions do.

A direction b with a fixed reference moves as ḃ = b × Ω. If the true rate is Ω = k ω − β for samples ω, then
over a short stretch Δb = k ∫ b × ω dt − ∫ b dt × β. Least squares over many stretches gives k and β.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.events import GYRO
from ...model.terms import unit_size
from ...parameters.checked import Parameters
from ...parameters.photodiode import is_photodiode
from ...parameters.star_tracker import is_star_tracker
from .lengths import field_room, knows_strength

IN_DEGREES = "the gyro turns far faster than the directions do: set gyro.unit to deg/s"

_STRETCH = 1.0  # s
_GAP_IN_STEPS = 5.0
_LONGEST_STEP = 0.3  # rad between two directions, beyond which the integral is too rough
_WIDEST_ERROR = 0.35  # rad, of a direction that is still of use
_FASTEST_REFERENCE = 0.01  # rad/s
_ENOUGH = 8  # stretches
_SIGMAS = 5.0
_LARGEST_BIAS = 0.15  # rad/s, of the cheapest gyros
_DEGREE = math.radians(1.0)


class Turns(NamedTuple):
    """The stretches on one page."""

    moments: NDArray[np.float64]  # Σ AᵀA, where A is the 3×5 matrix of the factors of k and β, and Δb
    stretches: int = 0
    fourths: float = 0.0  # Σ ‖∫ b × ω dt‖⁴, which tells how many of them carry the weight
    reference_rate: float = 0.0  # the greatest, in rad/s
    error: float = 0.0  # the greatest of the directions' bounds


def of(parameters: Parameters, page: NDArray[np.void]) -> Turns:
    turns, is_rate = Turns(np.zeros((5, 5))), page["source"] == GYRO
    times, rates = page["time"][is_rate], page["vector"][is_rate]
    if len(times) < 2:
        return turns
    angles = np.cumsum(0.5 * np.diff(times)[:, None] * (rates[1:] + rates[:-1]), axis=0)
    angles = np.vstack([np.zeros(3), angles])
    gaps = np.append(0.0, np.cumsum(_are_gaps(np.diff(times))))  # how many there have been by each sample
    covered = (page["time"] >= times[0]) & (page["time"] <= times[-1])
    for index, name in enumerate(parameters["sensors"]):
        own = page[covered & (page["source"] == index)]
        if len(own) < 2 or is_star_tracker(parameters, name) or is_photodiode(parameters, name):
            continue
        error = float(own["bound"].max())
        if knows_strength(parameters, name):
            error += float((field_room(parameters, name, own["strength"]) / own["strength"]).max())
        if error < _WIDEST_ERROR:
            turned = np.column_stack([np.interp(own["time"], times, column) for column in angles.T])
            unbroken = np.diff(np.interp(own["time"], times, gaps)) == 0.0
            turns = _sum([turns, _stretches(own, np.diff(turned, axis=0), unbroken, error)])
    return turns


def _are_gaps(steps: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Across a gap the body may have turned any number of times."""
    return steps > _GAP_IN_STEPS * np.median(steps)


def _stretches(
    own: NDArray[np.void], turned: NDArray[np.float64], unbroken: NDArray[np.bool_], error: float
) -> Turns:
    """From one sensor's events, the gyro's integral from each to the next, and where that has no gap."""
    steps, moved = np.diff(own["time"]), np.diff(own["vector"], axis=0)
    drifts = np.linalg.norm(np.diff(own["reference"], axis=0), axis=1) / steps
    usable = (np.linalg.norm(moved, axis=1) < _LONGEST_STEP) & (drifts < _FASTEST_REFERENCE)
    usable &= unbroken & ~_are_gaps(steps)
    laps = np.linalg.norm(turned, axis=1) / math.tau  # A direction seen once a turn seems not to move.
    usable &= (laps < 0.5) | (np.abs(laps - laps.round()) * math.tau > 2.0 * _LONGEST_STEP)
    middles = 0.5 * (own["vector"][1:] + own["vector"][:-1])
    starts = np.flatnonzero(np.diff(own["time"][:-1] // _STRETCH, prepend=-np.inf))
    kept = np.logical_and.reduceat(usable, starts)
    terms = np.hstack([np.cross(middles, turned), middles * steps[:, None], moved])
    sums = np.add.reduceat(terms, starts)[kept]
    of_bias = np.cross(sums[:, None, 3:6], np.eye(3))  # Row j is ∫ b dt × e_j.
    factors = np.concatenate([sums[:, None, :3], -of_bias, sums[:, None, 6:]], axis=1)
    fourths = float(np.sum(np.sum(sums[:, :3] ** 2, axis=1) ** 2))
    moments = np.einsum("nik,njk->ij", factors, factors)
    return Turns(moments, len(sums), fourths, drifts[usable].max(initial=0.0), error)


def _sum(parts: list[Turns]) -> Turns:
    moments, stretches, fourths, reference_rates, errors = zip(*parts, strict=True)
    return Turns(np.sum(moments, axis=0), sum(stretches), sum(fourths), max(reference_rates), max(errors))


class _Fit:
    """The normal equations with β eliminated, for the gyro's turns p and the directions' Δb."""

    def __init__(self, turns: Turns) -> None:
        moments, self._freedom = turns.moments, 2 * turns.stretches - 4
        self.weight = np.trace(moments[1:4, 1:4]) / 2.0  # Σ duration², nearly
        # A little is added to the bias's block, for an axis along which no direction shows it.
        self._inverse = np.linalg.inv(moments[1:4, 1:4] + 1e-6 * self.weight * np.eye(3))
        self._of_bias = moments[1:4, [0, 4]]
        reduced = moments[np.ix_([0, 4], [0, 4])] - self._of_bias.T @ self._inverse @ self._of_bias
        (self.pp, self._pb), (_, self._bb) = reduced.tolist()

    def scale(self) -> tuple[float, float]:
        """k, and how far off it may be."""
        scale = self._pb / self.pp
        return scale, _SIGMAS * math.sqrt(max(self._bb - scale * self._pb, 0.0) / self._freedom / self.pp)

    def bias(self) -> tuple[float, float]:
        """‖β‖ if k is 1, and how far off it may be."""
        bias = self._inverse @ (self._of_bias[:, 1] - self._of_bias[:, 0])
        size, variance = math.hypot(*bias), max(self.pp - 2.0 * self._pb + self._bb, 0.0) / self._freedom
        return size, size and _SIGMAS * math.sqrt(variance * (bias @ self._inverse @ bias)) / size


def causes(parameters: Parameters, pages: list[Turns], age: float) -> list[str]:
    """Judge the gyro, `age` seconds after the start."""
    turns = _sum(pages)
    if (
        turns.stretches < _ENOUGH
        or not np.isfinite(turns.moments).all()
        or turns.moments[1:4, 1:4].trace() < 1e-12
    ):
        return []
    fit = _Fit(turns)
    cause = _wrong_scale(parameters, turns, fit) or _large_bias(parameters, turns, fit, age)
    return [cause] if cause else []


def _wrong_scale(parameters: Parameters, turns: Turns, fit: _Fit) -> str:
    if fit.pp <= 1e-9 * turns.moments[0, 0]:
        return ""  # A steady rate cannot be told from a bias.
    (scale, doubt), is_in_degrees = fit.scale(), unit_size(parameters, "gyro") != 1.0
    # Noise in the samples makes the scale seem smaller, but never larger.
    noise = parameters["gyro.bound"] + _SIGMAS * parameters["gyro.noise"] + turns.reference_rate
    is_small = scale + doubt < 0.5 and fit.pp > (3.0 * noise) ** 2 * fit.weight
    if is_in_degrees and scale - doubt > 0.25 / _DEGREE:
        return "the gyro turns far slower than the directions do: set gyro.unit to rad/s"
    if is_small and not is_in_degrees and abs(scale - _DEGREE) < min(doubt + 0.5 * _DEGREE, 0.05):
        return IN_DEGREES
    # One jolt after a long rest carries all the weight, and is not as sure as the rest makes it seem.
    if (is_small or scale - doubt > 2.0) and turns.moments[0, 0] ** 2 > _ENOUGH * turns.fourths:
        return "the gyro does not turn as the directions do: check gyro.unit and each mount_xyzw"
    return ""


def _large_bias(parameters: Parameters, turns: Turns, fit: _Fit, age: float) -> str:
    size, doubt = fit.bias()
    allowed = parameters["gyro.bias_bound"] + parameters["gyro.bias_drift_bound"] * age
    allowed += (parameters["imu.gyro_mean_bound"] or parameters["gyro.bound"]) + turns.reference_rate
    allowed += (parameters["gyro.scale_bound"] + turns.error) * math.sqrt(turns.moments[4, 4] / fit.weight)
    if size - doubt <= allowed:
        return ""
    may_be_degrees = size > _LARGEST_BIAS and parameters["gyro.unit"] is None
    advice = ", or if its samples are in degrees set gyro.unit to deg/s"
    return bias_too_large(size, doubt) + advice * may_be_degrees


def bias_too_large(size: float, doubt: float) -> str:
    return (
        f"the gyro's bias seems to be {size:.2g} rad/s, which is more than gyro.bias_bound: raise that to "
        f"{1.25 * (size + doubt):.2g}"
    )
