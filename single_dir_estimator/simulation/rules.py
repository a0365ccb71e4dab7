"""Rules that join a scenario's settings and the estimator's parameters."""

from collections.abc import Mapping
from typing import Any

from ..environment.orbit import orbit_of
from ..errors import InputError
from ..parameters import Parameters
from ..parameters.photodiode import is_photodiode
from ..parameters.rules import actuators
from ..parameters.star_tracker import is_star_tracker

Settings = Mapping[str, Any]

MAX_ROWS = 10_000_000  # from one source; a run is held in memory

# The setting that makes each actuator work, and the parameter that makes it an input.
_ACTUATORS = {
    "wheels": ("simulation.wheels.rate", "wheels.bound"),
    "dipole": ("simulation.magnetorquers.dipole", "dipole.scale_bound"),
}


def check(parameters: Parameters, settings: Settings, has_own_potential: bool) -> None:
    """Raise InputError for a scenario that cannot be simulated as it is written."""
    start = _start(parameters, settings)
    if parameters["body.inertia"] is None and settings["simulation.inertia"] is None:
        raise InputError("simulation.inertia is missing: give the inertia of the body that carries the gyro")
    if parameters["model"] == "gyro" and parameters["potential.type"] != "none":
        raise InputError("potential.type is given, but the gyro model has no potential: remove it")
    _check_actuators(parameters, settings)
    _check_size(parameters, settings)
    _check_shares(settings, "simulation.drag", "simulation.sunlit_dipole")
    for name in parameters["sensors"]:
        _check_sensor(parameters, settings, name, start)
    for key in ("orbit.elements_file", "orbit.columns", "orbit.topic", "orbit.positions"):
        if parameters[key]:
            raise InputError(f"{key} is given, but the simulator flies one TLE: give orbit.tle")
    if parameters["orbit.tle"]:
        _check_flight(parameters, start, settings["simulation.duration"], has_own_potential)
    else:
        albedos = [f"simulation.sensor.{name}.albedo" for name in parameters["sensors"]]
        switches = [switch for switch, _ in _ACTUATORS.values()]
        for name in ("simulation.drag", "simulation.sunlit_dipole", *switches, *albedos):
            if settings[name]:
                raise InputError(f"{name} needs an orbit: give orbit.tle, or remove it")


def _start(parameters: Parameters, settings: Settings) -> int:
    known, hidden = parameters["initial.time"], settings["simulation.start"]
    if known is not None and hidden is not None:
        raise InputError("initial.time and simulation.start are both given: remove one")
    start = hidden or known
    if start is None or start < 0 or start != int(start):
        raise InputError("initial.time is where a simulation starts: set it to 0.0, or to whole Unix seconds")
    return int(start)


def models_torques(parameters: Parameters) -> bool:
    """Whether the estimator follows Euler's equations, and so must be told of every torque."""
    return parameters["model"] != "gyro" and parameters["body.acceleration_bound"] is None


def _check_actuators(parameters: Parameters, settings: Settings) -> None:
    for name, (switch, parameter) in _ACTUATORS.items():
        if name in actuators(parameters) and not settings[switch]:
            raise InputError(f"{parameter} turns the input {name} on, but {switch} is 0: give it")
        if settings[switch] and models_torques(parameters) and name not in actuators(parameters):
            raise InputError(
                f"{switch} is given, but the model would not know of that torque: give {parameter}"
            )


def _check_size(parameters: Parameters, settings: Settings) -> None:
    in_use = {
        "simulation.gyro.period": parameters["model"] != "dynamics",
        "simulation.control.period": settings["simulation.control.torque"],
        "simulation.wheels.period": settings["simulation.wheels.rate"],
        "simulation.magnetorquers.period": settings["simulation.magnetorquers.dipole"],
    }
    periods = [f"simulation.sensor.{name}.period" for name in parameters["sensors"]]
    for period in (*periods, *filter(in_use.get, in_use)):
        if settings["simulation.duration"] / settings[period] > MAX_ROWS:
            raise InputError(f"{period} gives over {MAX_ROWS:,} rows: lengthen it, or shorten the duration")


def _check_shares(settings: Settings, one: str, other: str) -> None:
    if settings[one] + settings[other] > 1.0 + 1e-12:
        raise InputError(f"{one} and {other} share one bound: make their sum at most 1")


def _check_sensor(parameters: Parameters, settings: Settings, name: str, start: int) -> None:
    key, own = f"sensor.{name}", f"simulation.sensor.{name}"
    model, source = parameters[f"{key}.reference_model"], settings[f"{own}.source"]
    if model != "none" and start == 0:
        raise InputError(f"{key}.reference_model needs a date: set initial.time to a Unix stamp")
    if source != "random" or settings[f"{own}.directions"]:
        if parameters[f"{key}.reference"]:
            raise InputError(f"{key}.reference is fixed: remove it, or {own}.source and .directions")
        if model != "none":
            raise InputError(f"{key}.reference_model is given: remove it, or {own}.source and .directions")
    if is_star_tracker(parameters, name):
        for setting in (f"{own}.{k}" for k in ("directions", "outlier_share", "dazzled", "mount_error")):
            if settings[setting]:
                raise InputError(f"{setting} is not simulated for a star tracker: remove it")
    if is_photodiode(parameters, name):
        for setting in (f"{own}.{k}" for k in ("outlier_share", "dazzled", "mount_error", "albedo")):
            if settings[setting]:
                raise InputError(f"{setting} is not simulated for a photodiode: remove it")
    elif settings[f"{own}.shaded"]:
        raise InputError(f"{own}.shaded is a photodiode's: give {key}.normal, or use {own}.eclipses")
    if source == "adaptive" and settings[f"{own}.directions"] is None:
        raise InputError(f"{own}.directions is missing: list those that the adaptive choice is among")
    if source == "adaptive" and parameters["initial.time"] is None:
        raise InputError(f"{own}.source is adaptive, which predicts from the start: give initial.time")
    if settings[f"{own}.albedo"] and model != "sun":
        raise InputError(f"{own}.albedo is a sun sensor's: set {key}.reference_model to sun, or remove it")
    _check_shares(settings, f"{own}.mount_error", f"{own}.albedo")


def _check_flight(parameters: Parameters, start: int, duration: float, has_own_potential: bool) -> None:
    if has_own_potential or parameters["potential.type"] == "pendulum":
        raise InputError("orbit.tle is given with a potential other than the gravity gradient: remove one")
    orbit = orbit_of(parameters, start)
    assert orbit is not None
    if fault := orbit.explain(0.0) or orbit.explain(duration):
        raise InputError(fault)
