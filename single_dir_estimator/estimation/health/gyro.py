"""Whether the gyro turns as the directions do.

A direction b with a fixed reference moves as ḃ = b × Ω. If the true rate is Ω = k ω − β for samples ω, then
over a short stretch Δb = k ∫ b × ω dt − ∫ b dt × β. Least squares over many stretches gives k and β.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...parameters.checked import Parameters
from ...parameters.magnetometer import is_magnetometer
from ...parameters.star_tracker import is_star_tracker
from ..ordering.sources import unit_size
from ..records import GYRO
from .lengths import field_room

_STRETCH = 1.0  # s
_LONGEST_STEP = 0.3  # rad between two directions, beyond which the integral is too rough
_WIDEST_ERROR = 0.35  # rad, of a direction that is still of use
_FASTEST_REFERENCE = 0.01  # rad/s
_ENOUGH = 8  # stretches
_SIGMAS = 5.0
_DEGREE = math.radians(1.0)


class Turns(NamedTuple):
    """The stretches on one page."""

    moments: NDArray[np.float64]  # Σ AᵀA, where A is the 3×5 matrix of the factors of k and β, and Δb
    stretches: int = 0
    reference_rate: float = 0.0  # the greatest, in rad/s
    error: float = 0.0  # the greatest of the directions' bounds


def of(parameters: Parameters, page: NDArray[np.void]) -> Turns:
    turns, is_rate = Turns(np.zeros((5, 5))), page["source"] == GYRO
    times, rates = page["time"][is_rate], page["vector"][is_rate]
    if len(times) < 2:
        return turns
    angles = np.cumsum(0.5 * np.diff(times)[:, None] * (rates[1:] + rates[:-1]), axis=0)
    angles = np.vstack([np.zeros(3), angles])
    covered = (page["time"] >= times[0]) & (page["time"] <= times[-1])
    for index, name in enumerate(parameters["sensors"]):
        own = page[covered & (page["source"] == index)]
        if len(own) < 2 or is_star_tracker(parameters, name):
            continue
        error = float(own["bound"].max())
        if is_magnetometer(parameters, name):
            error += float((field_room(parameters, name, own["strength"]) / own["strength"]).max())
        if error < _WIDEST_ERROR:
            turned = np.column_stack([np.interp(own["time"], times, column) for column in angles.T])
            turns = _sum([turns, _stretches(own, np.diff(turned, axis=0), error)])
    return turns


def _stretches(own: NDArray[np.void], turned: NDArray[np.float64], error: float) -> Turns:
    """From one sensor's events, and the gyro's integral from each to the next."""
    steps, moved = np.diff(own["time"]), np.diff(own["vector"], axis=0)
    drifts = np.linalg.norm(np.diff(own["reference"], axis=0), axis=1) / steps
    usable = (np.linalg.norm(moved, axis=1) < _LONGEST_STEP) & (drifts < _FASTEST_REFERENCE)
    middles = 0.5 * (own["vector"][1:] + own["vector"][:-1])
    starts = np.flatnonzero(np.diff(own["time"][:-1] // _STRETCH, prepend=-np.inf))
    kept = np.logical_and.reduceat(usable, starts)
    sums = np.add.reduceat(np.hstack([np.cross(middles, turned), middles * steps[:, None], moved]), starts)[
        kept
    ]
    of_bias = np.cross(sums[:, None, 3:6], np.eye(3))  # Row j is ∫ b dt × e_j.
    factors = np.concatenate([sums[:, None, :3], -of_bias, sums[:, None, 6:]], axis=1)
    return Turns(
        np.einsum("nik,njk->ij", factors, factors), len(sums), drifts[usable].max(initial=0.0), error
    )


def _sum(parts: list[Turns]) -> Turns:
    moments, stretches, reference_rates, errors = zip(*parts, strict=True)
    return Turns(np.sum(moments, axis=0), sum(stretches), max(reference_rates), max(errors))


def causes(parameters: Parameters, pages: list[Turns], age: float) -> Iterator[str]:
    """Judge the gyro, `age` seconds after the start."""
    turns = _sum(pages)
    if turns.stretches < _ENOUGH or not np.isfinite(turns.moments).all():
        return
    moments, freedom = turns.moments, 2 * turns.stretches - 4
    weight = np.trace(moments[1:4, 1:4]) / 2.0  # Σ duration², nearly
    if not weight > 0.0:
        return
    # A little is added to the bias's block, for an axis along which no direction shows it.
    inverse = np.linalg.inv(moments[1:4, 1:4] + 1e-6 * weight * np.eye(3))
    of_bias = moments[1:4, [0, 4]]
    (gyro, both), (_, seen) = moments[np.ix_([0, 4], [0, 4])] - of_bias.T @ inverse @ of_bias
    noise = parameters["gyro.bound"] + _SIGMAS * parameters["gyro.noise"] + turns.reference_rate
    if gyro > 1e-9 * moments[0, 0]:
        scale = both / gyro
        doubt = _SIGMAS * math.sqrt(max(seen - scale * both, 0.0) / freedom / gyro)
        # Noise in the samples makes the scale seem smaller, but never larger.
        if (scale + doubt < 0.5 and gyro > (3.0 * noise) ** 2 * weight) or scale - doubt > 2.0:
            yield _wrong_scale(parameters, scale, doubt)
            return

    bias = inverse @ (of_bias[:, 1] - of_bias[:, 0])
    if (size := math.hypot(*bias)) > 0.0:
        variance = max(gyro - 2.0 * both + seen, 0.0) / freedom
        doubt = _SIGMAS * math.sqrt(variance * (bias @ inverse @ bias)) / size
        allowed = parameters["gyro.bias_bound"] + parameters["gyro.bias_drift_bound"] * age
        allowed += (parameters["imu.gyro_mean_bound"] or parameters["gyro.bound"]) + turns.reference_rate
        allowed += (parameters["gyro.scale_bound"] + turns.error) * math.sqrt(moments[4, 4] / weight)
        if size - doubt > allowed:
            unit = ", or if its samples are in degrees set gyro.unit to deg/s" * (size > 0.15)
            yield (
                f"the gyro's bias seems to be {size:.2g} rad/s, which is more than gyro.bias_bound: raise "
                f"that to {1.25 * (size + doubt):.2g}{unit if unit_size(parameters, 'gyro') == 1.0 else ''}"
            )


def _wrong_scale(parameters: Parameters, scale: float, doubt: float) -> str:
    """The directions turn `scale` times as fast as the gyro says."""
    is_in_degrees = unit_size(parameters, "gyro") != 1.0
    if not is_in_degrees and abs(scale - _DEGREE) < doubt + 0.5 * _DEGREE and abs(scale) < 0.1:
        return "the gyro turns far faster than the directions do: set gyro.unit to deg/s"
    if is_in_degrees and scale > 0.25 / _DEGREE:
        return "the gyro turns far slower than the directions do: set gyro.unit to rad/s"
    return (
        "the gyro does not turn as the directions do: check gyro.unit, gyro.mount_xyzw and the other mounts"
    )
