"""Which stream is which sensor, and in what unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...parameters.checks import RESERVED_NAMES
from ...parameters.units import UNITS
from ..tables.columns import normal_of, plainness, sensor_name
from ..tables.units import is_sample_unit, size
from . import fits, turning
from .streams import POSITION, Array, Stream

ACTUATORS = ("torque", "wheels", "dipole")


class Instrument(NamedTuple):
    stream: Stream
    name: str
    unit: str
    size: float  # of the unit, in SI
    reason: str  # for a unit that is a guess; empty if the header states it

    @property
    def samples(self) -> Array:
        """In SI."""
        return self.stream.values * self.size


@dataclass
class Roles:
    gyro: Instrument | None = None
    accelerometer: Instrument | None = None
    magnetometer: Instrument | None = None
    directions: dict[str, Stream] = field(default_factory=dict)
    actuators: dict[str, Stream] = field(default_factory=dict)
    photodiodes: dict[str, Stream] = field(default_factory=dict)  # those whose normals are known
    position: Stream | None = None
    turn_rate: float | None = None  # rad/s, of a direction

    def by_stream(self) -> dict[Stream, str]:
        """The name of each stream that has a use."""
        instruments = {
            each.stream: each.name for each in (self.gyro, self.accelerometer, self.magnetometer) if each
        }
        others = {**self.directions, **self.photodiodes, **self.actuators, "position": self.position}
        return instruments | {stream: name for name, stream in others.items() if stream}


def assign(streams: list[Stream], position: Stream | None, given: Mapping[str, Any]) -> Roles:
    """Names decide, except that whatever explains how a direction turns is a gyro, however it is named."""
    roles, streams = Roles(position=position), [each for each in streams if each.name != POSITION]

    for stream in (each for each in streams if each.is_light):
        name = stream.name or sensor_name(re.sub(r"\s*[(\[].*", "", stream.label))
        if normal_of(stream.label) or f"sensor.{name}.normal" in given:
            roles.photodiodes[name] = stream
    streams = [each for each in streams if not each.is_light]

    def free() -> list[Stream]:
        return [stream for stream in streams if stream not in roles.by_stream()]

    for stream in streams:
        if (name := stream.name or "_".join(stream.words)) in ACTUATORS:
            roles.actuators.setdefault(name, stream)
    if field_stream := _plainest([each for each in free() if not each.has_references], "field"):
        roles.magnetometer = _magnetometer(field_stream)
    gyros, accelerometer = _named(free(), "rate"), _plainest(free(), "acceleration")
    for stream in free():
        if stream not in (*gyros, accelerometer) and _is_direction(stream):
            roles.directions.setdefault(_sensor_name(stream), stream)
    witness = field_stream or next(iter(roles.directions.values()), None)
    if witness:
        center = fits.sphere_center(witness) if field_stream else None
        roles.turn_rate = fits.turn_rate(witness, np.zeros(3) if center is None else center)
    if given.get("model") != "dynamics":
        others = [each for each in free() if not each.name and not each.unit]
        roles.gyro = _gyro(gyros, others, witness, roles.turn_rate)
    if accelerometer in free() and accelerometer and roles.gyro:
        roles.accelerometer = _accelerometer(accelerometer)
    if accelerometer in free() and accelerometer and (accelerometer.name or not roles.by_stream()):
        roles.directions[_sensor_name(accelerometer)] = accelerometer
    roles.gyro, roles.accelerometer, roles.magnetometer = (
        _with_unit(each, given) if each else None
        for each in (roles.gyro, roles.accelerometer, roles.magnetometer)
    )
    return roles


def _with_unit(found: Instrument, given: Mapping[str, Any]) -> Instrument:
    """A unit or a gain that the user has given replaces the guess."""
    if isinstance(gain := given.get(f"sensor.{found.name}.gain"), int | float) and gain > 0:
        return found._replace(size=1.0 / gain, reason="")
    unit = str(given.get("gyro.unit" if found.name == "gyro" else f"sensor.{found.name}.unit"))
    return found._replace(unit=unit, size=UNITS[unit], reason="") if unit in UNITS else found


def _plainest(streams: list[Stream], quantity: str) -> Stream | None:
    return next(iter(_named(streams, quantity)), None)


def _named(streams: list[Stream], quantity: str) -> list[Stream]:
    """The streams whose names tell a quantity, unless their unit denies it: the live and plain ones first."""

    def rank(stream: Stream) -> tuple[int, bool]:
        if is_sample_unit(stream.unit) and not size(stream.unit, quantity):
            return 0, False
        is_gravity = quantity == "acceleration" and stream.name == "gravity"
        return 3 if is_gravity else plainness(stream.words, quantity), bool(stream.name)

    found = sorted((each for each in streams if rank(each)[0]), key=rank, reverse=True)
    return sorted(found, key=lambda each: each.is_dead and not each.name)


def _is_direction(stream: Stream) -> bool:
    has_unit_length = abs(np.median(fits.lengths(stream.values)) - 1.0) < 1e-3 and not stream.unit
    return bool(stream.name or stream.has_references or "sun" in stream.words or has_unit_length)


def _sensor_name(stream: Stream) -> str:
    name = sensor_name(stream.name or "_".join(stream.words))
    return f"sensor_{name}" if name.lower() in RESERVED_NAMES else name


def _instrument(stream: Stream, name: str, quantity: str, guess: str, reason: str) -> Instrument:
    name = sensor_name(stream.name or name)
    if stated := size(stream.unit, quantity):
        return Instrument(stream, name, stream.unit, stated, "")
    return Instrument(stream, name, guess, size(guess, quantity) or 1.0, reason)


def _magnetometer(stream: Stream) -> Instrument:
    length = fits.field_length(stream)
    unit = fits.field_unit(length)
    microtesla = 1e6 * length * (size(unit, "field") or 1.0)
    verdict = "" if 10.0 < microtesla < 80.0 else ", which is NOT the Earth's: are these raw counts?"
    return _instrument(stream, "mag", "field", unit, f"the field is then {microtesla:.3g} uT{verdict}")


def _accelerometer(stream: Stream) -> Instrument | None:
    unit = fits.gravity_unit(stream)
    if not (unit or size(stream.unit, "acceleration")):
        return None
    found = _instrument(stream, "gravity", "acceleration", unit or "", "it then reads about 1 g")
    return found if np.median(fits.lengths(found.samples)) > 5.0 else None  # In orbit it reads nothing.


def _gyro(
    named: list[Stream], others: list[Stream], witness: Stream | None, turn_rate: float | None
) -> Instrument | None:
    """One that never changes while the directions turn is switched off."""
    named = [
        each for each in named if each.name or not (each.is_dead and turn_rate and not each.values.any())
    ]
    for stream in named[:1] if named and named[0].name else named or others:
        if witness and (unit := turning.gyro_unit(stream, witness)):
            return _instrument(
                stream, "gyro", "rate", unit, "these rates then explain how the directions turn"
            )
    if not named:
        return None
    unit = fits.gyro_unit_by_size(named[0], turn_rate)
    return _instrument(named[0], "gyro", "rate", unit, "from the size of the rates")
