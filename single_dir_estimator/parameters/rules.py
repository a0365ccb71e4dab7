"""Rules that join several parameters: what is required, what conflicts, and what deserves a warning."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from . import clock, inertial, magnetometer, orbit, photodiode, star_tracker, wheels
from .checks import as_matrix, unit_length
from .declaration import Declaration

_POTENTIAL_KEYS = {
    "gravity_gradient": ("orbit_rate", "orbit_normal", "orbit_radial", "epoch"),
    "pendulum": ("mass", "center_of_mass", "gravity"),
}

# Accelerometers and magnetometers really are tens of degrees off.
_COARSE_SENSOR_DEGREES_FROM = 1.0
_HELD_ACCELERATION = 0.1  # rad/s²


def reconcile(values: dict[str, Any], given: Collection[str]) -> None:
    """Raise InputError for what is missing or in conflict, and square the orbit's axes."""
    if values["gyro.noise"] and values["gyro.bound"] is None:
        values["gyro.bound"] = 0.0
    orbit.reconcile(values)
    inertial.reconcile(values)
    _check_actuators(values)
    wheels.check(values)
    _check_held(values)
    if values["model"] != "dynamics":
        _require(values, f"model is {values['model']}", "gyro.bound", "gyro.bias_bound")
    if values["model"] != "gyro":
        if values["body.acceleration_bound"] is not None:
            _stand_in_sphere(values)
        _require(values, f"model is {values['model']}; or else give body.acceleration_bound", "body.inertia")
        _check_tolerance(values)
        potential = values["potential.type"]
        keys = [f"potential.{key}" for key in _POTENTIAL_KEYS.get(potential, ())]
        if potential == "gravity_gradient" and values["orbit.tle"]:
            for key in keys:
                _exclude(given, "orbit.tle", key)
        else:
            _require(values, f"potential.type is {potential}", *keys)
            if potential == "gravity_gradient":
                values["potential.orbit_radial"] = _radial(values)
        if values["body.dipole_bound"] or any(values["body.dipole"]):
            _require(values, "a dipole feels the field along the orbit", "orbit.tle")
    if values["gyro.scale_bound"] >= 1.0:
        raise InputError(f"gyro.scale_bound is {values['gyro.scale_bound']:g}: give a fraction, 0.01 for 1%")
    _exclude(given, "initial.shape", "initial.attitude_bound")
    _exclude(given, "initial.shape", "initial.rate_bound")
    for name in values["sensors"]:
        _reconcile_sensor(values, given, name)
    if all(values[f"sensor.{name}.check_only"] for name in values["sensors"]):
        raise InputError("every sensor is check_only, so none is left to estimate from: use at least one")
    if clock.slack(values) and (values["method"] == "paper" or inertial.is_imu(values)):
        raise InputError(
            "clock.offset_bound, orbit.timing_bound or a sensor's delay is given, which neither the paper's "
            "method nor the IMU filter allows for: remove it, and correct the stamps"
        )


def actuators(values: Mapping[str, Any]) -> tuple[str, ...]:
    """Which of the inputs `wheels` and `dipole` are turned on."""
    switches = {"wheels": "wheels.bound", "dipole": "dipole.scale_bound"}
    return tuple(name for name, switch in switches.items() if values[switch] is not None)


def _check_actuators(values: Mapping[str, Any]) -> None:
    if values["wheels.bound"] is not None or values["wheels.torque_bound"] is not None:
        _require(values, "there are wheels", "wheels.bound", "wheels.torque_bound")
    if values["dipole.scale_bound"] is not None and values["model"] != "gyro":
        _require(values, "magnetorquers push against the field along the orbit", "orbit.tle")
    for name in values["sensors"]:
        if name.lower() in actuators(values):
            raise InputError(
                f"sensors has {name!r}, which is also an input that is turned on: rename the sensor"
            )


def _check_held(values: dict[str, Any]) -> None:
    """A held body's rate has no bound of its own, so its acceleration gets one that any satellite keeps."""
    if not (values["body.held_in"] or values["body.held_bound"]):
        return
    _require(values, "the body is held", "body.held_in", "body.held_bound")
    if values["body.held_in"] == "orbit":
        _require(values, "body.held_in is orbit", "orbit.tle")
    for name, needed in (("method", "guaranteed"), ("model", "dynamics")):
        if values[name] != needed:
            raise InputError(f"body.held_in cannot go with {name}: {values[name]}: remove one")
    if values["body.acceleration_bound"] is None:
        values["body.acceleration_bound"] = _HELD_ACCELERATION


def _stand_in_sphere(values: dict[str, Any]) -> None:
    """A body of which only the acceleration is bounded moves as a unit sphere under that much torque."""
    replaced = ("inertia", "inertia_tolerance", "inertia_scale_bound", "torque_bound", "dipole_bound")
    others = [f"body.{key}" for key in replaced if values[f"body.{key}"]]
    others += ["body.dipole"] * any(values["body.dipole"])
    others += ["potential.type"] * (values["potential.type"] != "none")
    others += [f"the input {name}" for name in actuators(values)]
    if others:
        name = "body.held_in" if values["body.held_in"] else "body.acceleration_bound"
        raise InputError(
            f"{name} stands for the inertia and all torques, but {others[0]} is given too: remove one"
        )
    values["body.inertia"], values["body.torque_bound"] = (1.0, 1.0, 1.0), values["body.acceleration_bound"]


def _reconcile_sensor(values: dict[str, Any], given: Collection[str], name: str) -> None:
    sensor = f"sensor.{name}"
    photodiode.reconcile(values, given, name)
    _exclude(given, f"{sensor}.shape", f"{sensor}.bound")
    if not values[f"{sensor}.bound"] and values[f"{sensor}.shape"] is None:
        if not any(values[f"{sensor}.{key}"] for key in ("noise", "field_noise", "field_bound")):
            state = "missing" if values[f"{sensor}.bound"] is None else "0"
            raise InputError(
                f"{sensor}.bound is {state}: give the sensor's largest error, above zero and in radians, or "
                "its noise"
            )
        values[f"{sensor}.bound"] = 0.0
    if values[f"{sensor}.reference_model"] != "none":
        _exclude(given, f"{sensor}.reference_model", f"{sensor}.reference")
    if values[f"{sensor}.reference_model"] == "igrf":
        _require(values, f"{sensor}.reference_model is igrf", "orbit.tle")
    magnetometer.check(values, name)
    star_tracker.check(values, given, name)


def _require(values: Mapping[str, Any], reason: str, *names: str) -> None:
    for name in names:
        if values[name] is None:
            raise InputError(f"{name} is missing: give it, since {reason}")


def _exclude(given: Collection[str], one: str, other: str) -> None:
    if one in given and other in given:
        raise InputError(f"{one} and {other} are both given: remove one")


def _check_tolerance(values: Mapping[str, Any]) -> None:
    least, _, greatest = np.linalg.eigvalsh(as_matrix(values["body.inertia"]))
    if values["body.inertia_tolerance"] * greatest >= least:
        raise InputError(
            f"body.inertia_tolerance is {values['body.inertia_tolerance']:g}, which allows a moment of zero: "
            f"give a fraction below {least / greatest:.3g}"
        )


def _radial(values: Mapping[str, Any]) -> tuple[float, ...]:
    """The outward direction, less the little that rounding left along the normal."""
    normal, radial = np.array(values["potential.orbit_normal"]), np.array(values["potential.orbit_radial"])
    cosine = float(np.clip(normal @ radial, -1.0, 1.0))
    if abs(cosine) > 1e-3:
        raise InputError(
            f"potential.orbit_radial is {math.degrees(math.acos(cosine)):.4g}° from potential.orbit_normal: "
            "put them at right angles"
        )
    return unit_length(tuple((radial - cosine * normal).tolist()))


def doubts(
    values: Mapping[str, Any], given: Mapping[str, Any], declared: Mapping[str, Declaration]
) -> Iterator[str]:
    """Yield a warning for each value that is allowed but probably not meant."""
    changed = [name for name in given if name in declared and values[name] != declared[name].default]
    for name in changed:
        if declared[name].kind == "number" and values[name] >= _degrees_from(declared[name], values):
            unit = declared[name].unit
            yield (
                f"{name} is {values[name]:g} {unit}, which looks like degrees: "
                f"for {values[name]:g} {unit.replace('rad', 'deg')}, give {math.radians(values[name]):.4g}"
            )
        if name.endswith("_xyzw") and abs((length := math.hypot(*given[name])) - 1.0) > 0.01:
            yield f"{name} has length {length:.4g} and was normalised: check that it is a quaternion x y z w"
    yield from magnetometer.doubts(values, values["sensors"])
    potential = values["potential.type"]
    for kind, keys in _POTENTIAL_KEYS.items():
        unused = [f"potential.{key}" for key in keys if f"potential.{key}" in changed]
        if unused and kind != potential and values["model"] != "gyro":
            yield f"{unused[0]} has no effect while potential.type is {potential}: set that to {kind}"
    for name in ("body.torque_bound", "body.inertia_tolerance"):
        if name in changed and values["method"] == "paper":
            yield f"{name} has no effect while method is paper, which takes the model to be exact"
    if "initial.attitude_xyzw" in changed and not {"initial.attitude_bound", "initial.shape"} & set(given):
        yield "initial.attitude_xyzw has no bound, so the attitude is unknown: give initial.attitude_bound"


def _degrees_from(declaration: Declaration, values: Mapping[str, Any]) -> float:
    section, _, key = declaration.name.rpartition(".")
    if key == "bound" and values.get(f"{section}.type") in ("imu_gravity", "magnetic_field"):
        return _COARSE_SENSOR_DEGREES_FROM
    return declaration.degrees_from
