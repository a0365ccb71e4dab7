"""The first parameters of a spacecraft. What the data do not show is taken as for a usual CubeSat."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..commented_yaml import Entry
from ..tables.times import LEAST_DATE
from . import fits
from .entries import address_entries, guess, instrument_entries, mount_entry, rounded, yours
from .magnetometer import magnetometer_entries
from .photodiodes import photodiode_entries
from .roles import Instrument, Roles
from .streams import Stream

_NOISIEST = 1e-3  # rad/s
_PLACEHOLDER = ["FIRST LINE", "SECOND LINE"]


def spacecraft_entries(roles: Roles, given: Mapping[str, Any]) -> Iterator[Entry]:
    """`given` includes the orbit that was found in the log."""
    yield Entry("covariance", "estimate")
    suns = [
        name
        for name, stream in roles.directions.items()
        if "sun" in stream.words and not stream.has_references
    ]
    last = max(stream.times[-1] for stream in roles.by_stream())
    if (roles.magnetometer or suns or roles.photodiodes) and last < LEAST_DATE:
        yield yours("log.epoch", "2027-01-15T08:00:00Z", "the UTC time from which the log counts; required")
    in_orbit = bool(roles.magnetometer or roles.photodiodes) or has_orbit(given)
    if in_orbit and not has_orbit(given):
        yield yours("orbit.tle", _PLACEHOLDER, "the TLE nearest in time to the data; required")
    if in_orbit and not roles.position:
        yield guess("orbit.position_bound", 20000.0, "m, for a TLE that is up to a week old")
    if not roles.gyro or given["model"] == "both":
        yield from _body(roles, in_orbit)
    if roles.gyro:
        yield from _gyro(roles.gyro, given["model"] == "both")
    if "body.acceleration_bound" not in given:
        yield from _actuators(roles, in_orbit)
    if roles.magnetometer:
        yield from magnetometer_entries(roles.magnetometer, given, has_orbit(given))
    if roles.photodiodes:
        yield from photodiode_entries(roles.photodiodes)
    for name, stream in roles.directions.items():
        yield from _direction(f"sensor.{name}", stream, name in suns)


def has_orbit(given: Mapping[str, Any]) -> bool:
    return any(given.get(f"orbit.{key}") for key in ("tle", "elements_file", "positions"))


def _gyro(gyro: Instrument, is_sparse: bool) -> Iterator[Entry]:
    yield from instrument_entries("gyro", gyro)
    sigma, fastest = (
        fits.noise(gyro.stream, gyro.samples),
        float(np.percentile(fits.lengths(gyro.samples), 99)),
    )
    if is_sparse and sigma > _NOISIEST:  # The scatter is then mostly the motion.
        yield guess("gyro.noise", sigma := _NOISIEST, "rad/s, a MEMS gyro")
    else:
        yield Entry("gyro.noise", rounded(sigma), "found: rad/s, from the scatter of the samples")
    yield guess("gyro.bound", rounded(max(2.0 * sigma, 1e-4)), "rad/s, for rounding and vibration")
    yield guess("gyro.scale_bound", 0.03, "a MEMS gyro that has not been calibrated")
    if is_sparse:
        yield guess("gyro.bias_bound", 0.02, "rad/s; samples this sparse cannot show a much larger bias")
    else:
        yield guess("gyro.bias_bound", 0.1, "rad/s, likewise; the bias is learned")
    yield guess("gyro.bias_drift_bound", 1e-5, "rad/s², likewise, as it warms and cools")
    yield guess("initial.rate_bound", rounded(1.2 * fastest + 0.1), "rad/s, from the samples and that bias")


def _body(roles: Roles, in_orbit: bool) -> Iterator[Entry]:
    yield yours("body.inertia", [0.042, 0.045, 0.008], "kg m², as three moments or nine values; required")
    yield guess("body.inertia_scale_bound", 0.1, "an inertia from a drawing; it is learned")
    yield guess("body.torque_bound", 5e-7, "N m, for drag and the like on a CubeSat above 450 km")
    if in_orbit:
        yield guess("body.dipole_bound", 0.1, "A m², for a CubeSat; the dipole is learned")
        yield guess("potential.type", "gravity_gradient", "a satellite")
    rate = rounded(max(3.0 * roles.turn_rate, 0.05)) if roles.turn_rate else 0.1
    yield guess("initial.rate_bound", rate, "rad/s, well above the rate at which the directions turn")


def _actuators(roles: Roles, in_orbit: bool) -> Iterator[Entry]:
    for name, stream in roles.actuators.items():
        yield from address_entries(name, stream)
    if wheels := roles.actuators.get("wheels"):
        torques = np.diff(wheels.values, axis=0, prepend=wheels.values[:1]) / (wheels.period or 1.0)
        bends = np.diff(torques, axis=0, prepend=torques[:1]) * wheels.period
        yield guess(
            "wheels.bound", rounded(fits.lengths(bends).max() / 4.0), "N m s, from how the samples bend"
        )
        yield guess(
            "wheels.torque_bound", rounded(2.0 * fits.lengths(torques).max()), "N m, twice the largest seen"
        )
    elif not roles.gyro:
        yield yours("wheels.bound", 2e-6, "with reaction wheels, this and more; see docs/logs.md")
    if "dipole" in roles.actuators and in_orbit:
        yield guess("dipole.scale_bound", 0.1, "magnetorquers that give their command within 10%")
    elif not roles.gyro:
        yield yours("dipole.scale_bound", 0.1, "with magnetorquers, this and their columns or topic")


def _direction(key: str, stream: Stream, is_sun: bool) -> Iterator[Entry]:
    yield from address_entries(key, stream)
    yield mount_entry(key)
    if is_sun:
        yield guess(f"{key}.reference_model", "sun", "by its name")
    elif not stream.has_references:
        yield yours(f"{key}.reference", [1.0, 0.0, 0.0], "its direction in the world; required")
    sigma = fits.noise(
        stream, stream.values / np.maximum(fits.lengths(stream.values), 1e-300)[:, None], axis=1
    )
    sigma *= math.sqrt(1.5)  # As a direction moves about, its two axes of noise spread over three.
    yield Entry(f"{key}.noise", rounded(sigma), "found: rad, from the scatter of the samples")
    reason = "rad, for its mount and calibration" + "; photodiodes that see the Earth need 0.2" * is_sun
    yield guess(f"{key}.bound", rounded(min(max(10.0 * sigma, 0.01), math.pi / 10.0)), reason)
