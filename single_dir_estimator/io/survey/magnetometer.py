"""The first parameters of a magnetometer in orbit, and what its lengths say of the clock."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...parameters.units import FIELD_UNITS
from ..commented_yaml import Entry
from ..tables.times import LEAST_DATE
from . import fits
from .entries import doubt, guess, instrument_entries, rounded, yours
from .roles import Instrument
from .streams import Array

_QUARTER_ORBIT = 1400.0  # s
_MOST_SCALE_ERROR = 0.25  # of a magnetometer that sends a known unit


def magnetometer_entries(
    magnetometer: Instrument, given: Mapping[str, Any], has_orbit: bool
) -> Iterator[Entry]:
    """A misfit that the clock or the orbit explains is named, and no bound is widened to hold it."""
    strengths = None
    if has_orbit and magnetometer.stream.times[-1] >= LEAST_DATE:
        from .timing import Lengths

        lengths = Lengths(magnetometer.stream, magnetometer.name, given)
        shift, miss, complaint = lengths.timing(_in_counts(magnetometer, lengths.strengths())[0].size)
        strengths = None if complaint else lengths.strengths(shift)
        if complaint:
            yield doubt("orbit.tle", None, complaint)
        elif shift:
            yield from _shifted(shift, f"{magnetometer.name} misses IGRF by {1e6 * miss:.2g} µT", given)
    yield from _calibration(magnetometer, strengths)


def _shifted(shift: float, evidence: str, given: Mapping[str, Any]) -> Iterator[Entry]:
    if given.get("orbit.positions"):
        way = "behind" if shift < 0.0 else "ahead of"
        cause = (
            f"the positions are likely {abs(shift):.0f} s {way} their stamps, since {evidence} as they are"
        )
        yield doubt("orbit.timing", float(given.get("orbit.timing") or 0.0) - shift, cause)
        yield guess("orbit.timing_bound", 60.0, "s; the rest of the timing is learned")
        return
    offset = float(given.get("clock.offset") or 0.0) + shift
    cause = (
        f"the stamps are likely {abs(offset):.0f} s {'ahead of' if offset > 0.0 else 'behind'} UTC, since "
        f"{evidence} without that. If the clock is right, the TLE is stale or another satellite's"
    )
    yield doubt("clock.offset", offset, cause)
    yield guess("clock.offset_bound", 30.0, "s; the rest of the offset is learned")


def _in_counts(magnetometer: Instrument, strengths: Array | None) -> tuple[Instrument, list[Entry]]:
    """If its samples are in no unit: the same with the size of a count, and the entry of its gain."""
    key, stream = f"sensor.{magnetometer.name}.gain", magnetometer.stream
    if not magnetometer.reason:
        return magnetometer, []
    says_counts = bool({stream.unit.lower(), *stream.words} & {"count", "counts", "lsb", "adc"})
    if strengths is not None and (gain := fits.fit_gain(stream, strengths)):
        unit = fits.field_unit(gain * fits.USUAL_FIELD)
        if not says_counts and abs(math.log(gain * FIELD_UNITS[unit])) < _MOST_SCALE_ERROR:
            return magnetometer._replace(unit=unit, size=FIELD_UNITS[unit], reason="it then fits IGRF"), []
        entry = Entry(key, rounded(gain, 4), "found: counts in 1 T, by a fit of the lengths to IGRF")
        return magnetometer._replace(size=1.0 / entry.value, reason=""), [entry]
    length = fits.field_length(stream)
    if not says_counts and (5e-6 < length * magnetometer.size < 3e-4 or fits.sphere_center(stream) is None):
        return magnetometer, []
    gain = rounded(length / fits.USUAL_FIELD) or 1.0
    entry = yours(key, gain, "counts in 1 T, which init finds with an orbit and a tumbling body; required")
    return magnetometer._replace(size=1.0 / gain, reason=""), [entry]


def _calibration(magnetometer: Instrument, strengths: Array | None) -> Iterator[Entry]:
    magnetometer, gain = _in_counts(magnetometer, strengths)
    key, stream, fields = f"sensor.{magnetometer.name}", magnetometer.stream, magnetometer.samples
    yield from (*instrument_entries(key, magnetometer), *gain)
    yield guess(f"{key}.reference_model", "igrf", "a satellite, since no accelerometer reads 1 g")
    yield guess(f"{key}.bound", 0.035, "rad, for its mount")
    fit = None if strengths is None else fits.fit_field(stream.times, fields, strengths)
    noise = fits.noise(stream, fields)
    if fit and noise > 2.0 * fit.misfit:  # The samples are so sparse that their scatter is the motion.
        yield Entry(f"{key}.field_noise", rounded(fit.misfit), "found: T, from a fit of the lengths to IGRF")
    else:
        yield Entry(f"{key}.field_noise", rounded(noise), "found: T, from the scatter of the samples")
    if fit:
        stray, wander = max(1.5 * fit.scatter, 3e-7), max(1.5 * fit.misfit, 3e-7)
        yield guess(f"{key}.field_bound", rounded(stray), "T, from what a fit of the lengths to IGRF leaves")
        yield Entry(f"{key}.bias", rounded(fit.bias, 3), "found: T, by that fit")
        yield guess(f"{key}.bias_bound", rounded(3e-6 + 3.0 * wander), "T; the bias is learned")
        yield guess(
            f"{key}.scale_bound",
            rounded(0.02 + 1.3 * fit.scale_error),
            f"the fit gave {fit.scale_error:.2g}",
        )
    else:
        stray, wander, center = 3e-6, 1e-5, fits.sphere_center(stream)
        yield guess(f"{key}.field_bound", stray, "T, the stray field inside a CubeSat")
        bias = np.median(fields, axis=0) if center is None else center * magnetometer.size
        yield guess(f"{key}.bias", rounded(bias, 3), "T, the middle of the samples")
        yield guess(f"{key}.bias_bound", 7e-5, "T, as large as the field; the bias is learned")
        yield guess(f"{key}.scale_bound", 0.15, "a magnetometer that has not been calibrated")
    yield guess(f"{key}.bias_drift_bound", rounded(wander / _QUARTER_ORBIT), "T/s, as it warms and cools")
