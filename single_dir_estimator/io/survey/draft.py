"""A first parameter file for what a survey has found."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...errors import InputError
from ...parameters import Parameters
from ..commented_yaml import Entry
from ..parameter_files import read_parameter_file
from ..shipped import shipped
from ..tables.columns import sensor_name
from . import fits, turning
from .entries import DOUBT, guess, instrument_entries, rounded
from .positions import find_orbit
from .roles import Instrument, Roles, assign
from .spacecraft import has_orbit, spacecraft_entries
from .streams import Survey

_SPARSE = 10.0  # s between a gyro's samples
_LEGEND = (
    'Lines marked "found" come from the data, and "guess" wants checking against your data sheets. A bound '
    'that is too small voids the promise. Lines marked "yours" are for what only you know. Units are SI and '
    "radians, except those of the samples."
)


def draft(survey: Survey, given: Mapping[str, Any]) -> tuple[str, list[Entry]]:
    """An introduction, and the entries. What the user has `given` replaces any guess."""
    for key in (key for key in given if key.endswith(".columns") and not key.startswith("wheels")):
        if all(stream.name != key.split(".")[-2] for stream in survey.streams) and np.size(given[key]) != 4:
            raise InputError(f"{'; '.join(survey.contents)}. No samples are at {key}: mend it")
    orbit: list[Entry] = []
    position, known = None, dict(given)
    if not has_orbit(given) and (logged := find_orbit(survey.streams, given)):
        position, orbit, text = logged
        known = {entry.name: entry.value for entry in orbit} | known | {"orbit.positions": text}
    roles = assign(survey.streams, position, given)
    sensors = [each.name for each in (roles.accelerometer, roles.magnetometer) if each]
    if not (sensors := sensors + ([] if roles.accelerometer else [*roles.directions, *roles.photodiodes])):
        raise InputError(
            f"{'; '.join(survey.contents)}. None is known to hold a direction: name some, as in "
            "--set 'sensor.mag.columns=[5, 6, 7]' --set 'gyro.columns=[2, 3, 4]'"
        )
    model = given.get("model") or _model(roles)
    found = [Entry("model", model), Entry("sensors", sensors), *survey.entries]
    if roles.gyro and roles.accelerometer:
        roles.directions.clear()
        roles.photodiodes.clear()
        found += _imu(survey, roles, roles.gyro)
    else:
        found += [*orbit, *spacecraft_entries(roles, known | {"model": model})]
    if roles.gyro and "gyro.mount_xyzw" not in given:
        found += _mounts(roles, roles.gyro, given)
    doubts = [entry.remark.removeprefix(DOUBT) for entry in found if entry.remark.startswith(DOUBT)]
    survey.warnings += doubts
    entries = {entry.name: entry for entry in found if entry.value is not None}
    entries |= {name: Entry(name, value, "given") for name, value in given.items() if value is not None}
    _make_loadable(entries)
    needed = [entry.name for entry in entries.values() if not entry.in_force and "required" in entry.remark]
    return _introduction(survey, roles, needed, doubts), list(entries.values())


def _model(roles: Roles) -> str:
    """Only the dynamics can bridge a gyro's samples, if the body turns far between them."""
    if not roles.gyro:
        return "dynamics"
    turn = roles.gyro.stream.period * np.median(fits.lengths(roles.gyro.samples))
    return (
        "both" if roles.gyro.stream.period >= _SPARSE and turn > 1.0 and not roles.accelerometer else "gyro"
    )


def _make_loadable(entries: dict[str, Entry]) -> None:
    """Take out what conflicts with the values that were given. Raise InputError if those are at fault."""
    while True:
        values = {
            name: each.value for name, each in entries.items() if each.in_force or "required" in each.remark
        }
        if "orbit.tle" in values and not entries["orbit.tle"].in_force:  # Its example is no TLE.
            values |= {"orbit.tle": None, "orbit.columns": [1, 2, 3], "orbit.frame": "itrs"}
        try:
            Parameters(values)
            return
        except InputError as fault:
            named = [entries[name] for name in re.findall(r"\w+(?:\.\w+)+", str(fault)) if name in entries]
            own = [each.name for each in named if each.remark != "given" and each.name in values]
            if not (own and re.search("both given|given too|is given, but", str(fault))):
                raise
            del entries[own[0]]


def _introduction(survey: Survey, roles: Roles, needed: list[str], doubts: list[str]) -> str:
    names, lines = roles.by_stream(), [f"Parameters for {survey.where}."]
    for stream in survey.streams:
        rate = f", every {stream.period:.3g} s" if stream.period else ""
        state = ", which never change" * stream.is_dead
        lines.append(
            f"  {names.get(stream, 'not used')}: {stream.label} ({len(stream.times)} samples{rate}{state})"
        )
    if survey.idle:
        lines.append(f"  not used: {', '.join(dict.fromkeys(survey.idle))}")
    if unknown := [each.label for each in survey.streams if each.is_light and each not in names]:
        lines.append(
            f"If {', '.join(unknown)} are photodiodes or panel currents, run init again with each one's "
            f"normal, as in --set 'sensor.{sensor_name(unknown[0].split()[0])}.normal=[0, -1, 0]'."
        )
    if not roles.gyro:
        lines.append(
            "No gyro was found. If there is one, run init again with --set 'gyro.columns=[X, Y, Z]'."
        )
    lines += [f"To check: {each}." for each in doubts]
    if needed or not doubts:
        lines.append(f"Still to give: {', '.join(needed)}." if needed else "Nothing more is required.")
    return "\n".join([*lines, _LEGEND])


def _mounts(roles: Roles, gyro: Instrument, given: Mapping[str, Any]) -> Iterator[Entry]:
    """For each sensor that plainly turns in other axes than the gyro's."""
    streams = roles.directions | (
        {roles.magnetometer.name: roles.magnetometer.stream} if roles.magnetometer else {}
    )
    for name, stream in streams.items():
        if f"sensor.{name}.mount_xyzw" in given:
            continue
        if (mount := turning.mount(gyro.stream, gyro.size, stream)) is not None:
            square = turning.squared(mount)
            quaternion = ((mount if square is None else square).as_quat().round(6) + 0.0).tolist()
            reason = "from how it turns with the gyro, whose axes are taken as the body's"
            yield guess(f"sensor.{name}.mount_xyzw", quaternion, reason)
            if square is None:
                yield guess(f"sensor.{name}.bound", 0.2, "rad, for so rough a mount; give the true one")


def _imu(survey: Survey, roles: Roles, gyro: Instrument) -> Iterator[Entry]:
    """The shipped figures for a MEMS IMU, under the names that the streams have."""
    if gyro.stream.period > 0.9 and not survey.has_time_unit:
        unit = "ms" if gyro.stream.period < 500.0 else "us" if gyro.stream.period < 5e5 else "ns"
        yield guess("log.time_unit", unit, "an IMU is sampled many times a second")
    instruments = {"gyro": gyro, "sensor.gravity": roles.accelerometer, "sensor.mag": roles.magnetometer}
    keys = {
        usual: "gyro" if each is gyro else f"sensor.{each.name}"
        for usual, each in instruments.items()
        if each
    }
    for usual, key in keys.items():
        yield from instrument_entries(key, instruments[usual] or gyro)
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
            yield guess(f"{keys.get(section, section)}.{last}", max(value, rounded(5.5 * sigma)), reason)
    if (mag := roles.magnetometer) and (center := fits.sphere_center(mag.stream)) is not None:
        offset = rounded(1e6 * center * mag.size, 3)
        yield Entry(f"sensor.{mag.name}.type", "magnetic_field", f"its offset is roughly {offset} uT")
