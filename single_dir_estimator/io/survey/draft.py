"""The entries of a first parameter file, each marked as found, guessed, or left to the user."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...environment.orbit import orbit_of
from ...errors import InputError
from ...parameters import Parameters
from ...parameters.names import unknown
from ...parameters.schema import declarations
from ..commented_yaml import Entry
from ..parameter_files import read_parameter_file
from ..shipped import shipped
from ..tables.times import LEAST_DATE
from . import fits, turning
from .roles import Instrument, Roles, assign
from .streams import Array, Stream, Survey

_LEGEND = (
    'Lines marked "found" come from the data, and "guess" wants checking against your data sheets. A bound '
    'that is too small voids the promise. Lines marked "yours" are for what only you know. Units are SI and '
    "radians, except those of the samples."
)
_QUARTER_ORBIT = 1400.0  # s
_PLACEHOLDER = ["FIRST LINE", "SECOND LINE"]


def draft(survey: Survey, given: Mapping[str, Any]) -> tuple[str, list[Entry]]:
    """An introduction, and the entries. What the user has `given` replaces any guess."""
    for key in (key for key in given if key.endswith(".columns") and not key.startswith("wheels")):
        if all(stream.name != key.split(".")[-2] for stream in survey.streams) and np.size(given[key]) != 4:
            raise InputError(f"{'; '.join(survey.contents)}. No samples are at {key}: mend it")
    roles = assign(survey.streams)
    sensors = [each.name for each in (roles.accelerometer, roles.magnetometer) if each]
    if not (sensors := sensors + ([] if roles.accelerometer else list(roles.directions))):
        raise InputError(
            f"{'; '.join(survey.contents)}. None is known to hold a direction: name some, as in "
            "--set 'sensor.mag.columns=[5, 6, 7]' --set 'gyro.columns=[2, 3, 4]'"
        )
    found = [Entry("model", "gyro" if roles.gyro else "dynamics"), Entry("sensors", sensors), *survey.entries]
    if roles.gyro and roles.accelerometer:
        roles.directions.clear()
        found += _imu(survey, roles, roles.gyro)
    else:
        found += _spacecraft(roles, given)
    if roles.gyro and "gyro.mount_xyzw" not in given:
        found += _mounts(roles, roles.gyro)
    entries = {entry.name: entry for entry in found}
    entries |= {name: Entry(name, value, "given") for name, value in given.items() if value is not None}
    needed = [entry.name for entry in entries.values() if not entry.in_force and "required" in entry.remark]
    _check(entries, given, sensors)
    return _introduction(survey, roles, needed), list(entries.values())


def _check(entries: Mapping[str, Entry], given: Mapping[str, Any], sensors: list[str]) -> None:
    """Raise InputError for a given name or value that is wrong, although the file may not be complete yet."""
    declared = {each.name: each for each in declarations(sensors)}
    for name in given.keys() & entries.keys():
        if name not in declared:
            raise unknown(name, declared)
        declared[name].parse(given[name])


def _introduction(survey: Survey, roles: Roles, needed: list[str]) -> str:
    names, lines = roles.by_stream(), [f"Parameters for {survey.where}."]
    for stream in survey.streams:
        rate = f", every {stream.period:.3g} s" if stream.period else ""
        lines.append(f"  {names.get(stream, 'not used')}: {stream.label} ({len(stream.times)} samples{rate})")
    if not roles.gyro:
        lines.append(
            "No gyro was found. If there is one, run init again with --set 'gyro.columns=[X, Y, Z]'."
        )
    lines.append(f"Still to give: {', '.join(needed)}." if needed else "Nothing more is required.")
    return "\n".join([*lines, _LEGEND])


def _rounded(value: Any, digits: int = 2) -> Any:
    return [_rounded(each, digits) for each in value] if np.ndim(value) else float(f"{value:.{digits}g}")


def _guess(name: str, value: Any, reason: str) -> Entry:
    return Entry(name, value, f"guess: {reason}")


def _yours(name: str, example: Any, what: str) -> Entry:
    return Entry(name, example, f"yours: {what}", in_force=False)


def _address(key: str, stream: Stream) -> list[Entry]:
    return [Entry(f"{key}.{name}", value, "found") for name, value in stream.address.items()]


def _mount(key: str) -> Entry:
    return _yours(f"{key}.mount_xyzw", [0.0, 0.0, 0.0, 1.0], "the rotation to the body, if its axes differ")


def _mounts(roles: Roles, gyro: Instrument) -> Iterator[Entry]:
    """For each sensor that plainly turns in other axes than the gyro's."""
    streams = roles.directions | (
        {roles.magnetometer.name: roles.magnetometer.stream} if roles.magnetometer else {}
    )
    for name, stream in streams.items():
        if (mount := turning.mount(gyro.stream, gyro.size, stream)) is not None:
            square = turning.squared(mount)
            quaternion = ((mount if square is None else square).as_quat().round(6) + 0.0).tolist()
            reason = "from how it turns with the gyro, whose axes are taken as the body's"
            yield _guess(f"sensor.{name}.mount_xyzw", quaternion, reason)
            if square is None:
                yield _guess(f"sensor.{name}.bound", 0.2, "rad, for so rough a mount; give the true one")


def _instrument(key: str, instrument: Instrument) -> Iterator[Entry]:
    yield from _address(key, instrument.stream)
    if instrument.reason:
        yield _guess(f"{key}.unit", instrument.unit, instrument.reason)
    yield _mount(key)


def _imu(survey: Survey, roles: Roles, gyro: Instrument) -> Iterator[Entry]:
    """The shipped figures for a MEMS IMU, under the names that the streams have."""
    if gyro.stream.period > 0.9 and not survey.has_time_unit:
        unit = "ms" if gyro.stream.period < 500.0 else "us" if gyro.stream.period < 5e5 else "ns"
        yield _guess("log.time_unit", unit, "an IMU is sampled many times a second")
    instruments = {"gyro": gyro, "sensor.gravity": roles.accelerometer, "sensor.mag": roles.magnetometer}
    keys = {
        usual: "gyro" if each is gyro else f"sensor.{each.name}"
        for usual, each in instruments.items()
        if each
    }
    for usual, key in keys.items():
        yield from _instrument(key, instruments[usual] or gyro)
    for name, value in read_parameter_file(shipped("config/imu.yaml")).items():
        section, _, last = name.rpartition(".")
        if last == "type" and section in keys:
            yield Entry(f"{keys[section]}.type", value)
        elif section in ("imu", *keys) and last != "topic":
            sigma = fits.noise(gyro.stream, gyro.samples) if name == "gyro.bound" else 0.0
            reason = (
                f"at least 5.5 times the noise of {sigma:.2g}"
                if sigma
                else "a usual MEMS IMU; see docs/imu.md"
            )
            yield _guess(f"{keys.get(section, section)}.{last}", max(value, _rounded(5.5 * sigma)), reason)


def _spacecraft(roles: Roles, given: Mapping[str, Any]) -> Iterator[Entry]:
    suns = [
        name
        for name, stream in roles.directions.items()
        if "sun" in stream.words and not stream.has_references
    ]
    last = max(stream.times[-1] for stream in roles.by_stream())
    if (roles.magnetometer or suns) and last < LEAST_DATE:
        yield _yours("log.epoch", "2027-01-15T08:00:00Z", "the UTC time from which the log counts; required")
    in_orbit = bool(roles.magnetometer or "orbit.tle" in given)
    if in_orbit:
        yield _yours("orbit.tle", _PLACEHOLDER, "the TLE nearest in time to the data; required")
        yield _guess("orbit.position_bound", 20000.0, "m, for a TLE that is up to a week old")
    yield from _gyro(roles.gyro) if roles.gyro else _body(roles, in_orbit)
    yield from _actuators(roles, in_orbit)
    if roles.magnetometer:
        yield from _magnetometer(roles.magnetometer, _strengths(roles.magnetometer.stream, given))
    for name, stream in roles.directions.items():
        yield from _direction(f"sensor.{name}", stream, name in suns)


def _gyro(gyro: Instrument) -> Iterator[Entry]:
    yield from _instrument("gyro", gyro)
    sigma, fastest = (
        fits.noise(gyro.stream, gyro.samples),
        float(np.percentile(fits.lengths(gyro.samples), 99)),
    )
    yield Entry("gyro.noise", _rounded(sigma), "found: rad/s, from the scatter of the samples")
    yield _guess("gyro.bound", _rounded(max(2.0 * sigma, 1e-4)), "rad/s, for rounding and vibration")
    yield _guess("gyro.scale_bound", 0.03, "a MEMS gyro that has not been calibrated")
    yield _guess("gyro.bias_bound", 0.1, "rad/s, likewise; the bias is learned")
    yield _guess("gyro.bias_drift_bound", 1e-5, "rad/s², likewise, as it warms and cools")
    yield _guess("initial.rate_bound", _rounded(1.2 * fastest + 0.1), "rad/s, from the samples and that bias")


def _body(roles: Roles, in_orbit: bool) -> Iterator[Entry]:
    yield _yours("body.inertia", [0.042, 0.045, 0.008], "kg m², as three moments or nine values; required")
    yield _guess("body.inertia_scale_bound", 0.1, "an inertia from a drawing; it is learned")
    yield _guess("body.torque_bound", 5e-7, "N m, for drag and the like on a CubeSat above 450 km")
    if in_orbit:
        yield _guess("body.dipole_bound", 0.1, "A m², for a CubeSat; the dipole is learned")
        yield Entry("potential.type", "gravity_gradient")
    rate = _rounded(max(3.0 * roles.turn_rate, 0.05)) if roles.turn_rate else 0.1
    yield _guess("initial.rate_bound", rate, "rad/s, well above the rate at which the directions turn")


def _actuators(roles: Roles, in_orbit: bool) -> Iterator[Entry]:
    for name, stream in roles.actuators.items():
        yield from _address(name, stream)
    if wheels := roles.actuators.get("wheels"):
        torques = np.diff(wheels.values, axis=0, prepend=wheels.values[:1]) / (wheels.period or 1.0)
        bends = np.diff(torques, axis=0, prepend=torques[:1]) * wheels.period
        yield _guess(
            "wheels.bound", _rounded(fits.lengths(bends).max() / 4.0), "N m s, from how the samples bend"
        )
        yield _guess(
            "wheels.torque_bound", _rounded(2.0 * fits.lengths(torques).max()), "N m, twice the largest seen"
        )
    elif not roles.gyro:
        yield _yours("wheels.bound", 2e-6, "with reaction wheels, this and more; see docs/logs.md")
    if "dipole" in roles.actuators and in_orbit:
        yield _guess("dipole.scale_bound", 0.1, "magnetorquers that give their command within 10%")
    elif not roles.gyro:
        yield _yours("dipole.scale_bound", 0.1, "with magnetorquers, this and their columns or topic")


def _strengths(stream: Stream, given: Mapping[str, Any]) -> Array | None:
    """IGRF's strength at the samples, if an orbit is given and the stamps are dates."""
    if "orbit.tle" not in given or stream.times[-1] < LEAST_DATE:
        return None
    sensor = {
        "sensors": ["mag"],
        "sensor.mag": {"bound": 0.1, "reference_model": "igrf"},
        "body.inertia": [1, 1, 1],
    }
    orbit = orbit_of(Parameters(sensor | {key: given[key] for key in given if key.startswith("orbit.")}), 0)
    assert orbit
    if (faults := orbit.faults(stream.times)).all():
        raise InputError(orbit.explain(stream.times[-1]))
    return np.where(faults, np.nan, fits.lengths(orbit.field(stream.times)))


def _magnetometer(magnetometer: Instrument, strengths: Array | None) -> Iterator[Entry]:
    key, stream, fields = f"sensor.{magnetometer.name}", magnetometer.stream, magnetometer.samples
    yield from _instrument(key, magnetometer)
    yield _guess(f"{key}.reference_model", "igrf", "a satellite, since no accelerometer reads 1 g")
    yield _guess(f"{key}.bound", 0.035, "rad, for its mount")
    yield Entry(
        f"{key}.field_noise",
        _rounded(fits.noise(stream, fields)),
        "found: T, from the scatter of the samples",
    )
    fit = None if strengths is None else fits.fit_field(stream.times, fields, strengths)
    if fit:
        stray, wander = max(1.5 * fit.scatter, 3e-7), max(1.5 * fit.misfit, 3e-7)
        yield _guess(
            f"{key}.field_bound", _rounded(stray), "T, from what a fit of the lengths to IGRF leaves"
        )
        yield Entry(f"{key}.bias", _rounded(fit.bias, 3), "found: T, by that fit")
        yield _guess(f"{key}.bias_bound", _rounded(3e-6 + 3.0 * wander), "T; the bias is learned")
        yield _guess(
            f"{key}.scale_bound",
            _rounded(0.02 + 1.3 * fit.scale_error),
            f"the fit gave {fit.scale_error:.2g}",
        )
    else:
        stray, wander, center = 3e-6, 1e-5, fits.sphere_center(stream)
        yield _guess(f"{key}.field_bound", stray, "T, the stray field inside a CubeSat")
        bias = np.median(fields, axis=0) if center is None else center * magnetometer.size
        yield _guess(f"{key}.bias", _rounded(bias, 3), "T, the middle of the samples")
        yield _guess(f"{key}.bias_bound", 7e-5, "T, as large as the field; the bias is learned")
        yield _guess(f"{key}.scale_bound", 0.15, "a magnetometer that has not been calibrated")
    yield _guess(f"{key}.bias_drift_bound", _rounded(wander / _QUARTER_ORBIT), "T/s, as it warms and cools")


def _direction(key: str, stream: Stream, is_sun: bool) -> Iterator[Entry]:
    yield from _address(key, stream)
    yield _mount(key)
    if is_sun:
        yield _guess(f"{key}.reference_model", "sun", "by its name")
    elif not stream.has_references:
        yield _yours(f"{key}.reference", [1.0, 0.0, 0.0], "its direction in the world; required")
    sigma = fits.noise(
        stream, stream.values / np.maximum(fits.lengths(stream.values), 1e-300)[:, None], axis=1
    )
    sigma *= math.sqrt(1.5)  # As a direction moves about, its two axes of noise spread over three.
    yield Entry(f"{key}.noise", _rounded(sigma), "found: rad, from the scatter of the samples")
    reason = "rad, for its mount and calibration" + "; photodiodes that see the Earth need 0.2" * is_sun
    yield _guess(f"{key}.bound", _rounded(min(max(10.0 * sigma, 0.01), math.pi / 10.0)), reason)
