"""A torque that the model lacks or has the wrong way round, and errors beyond what was declared."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...model.constants import TYPICAL_FIELD
from ...model.events import DIPOLE, TORQUE, WHEELS
from ...model.terms import sensor_terms
from .case import Case, Finding, listed

_ACCELERATIONS = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1)  # rad/s², for which a missing torque is tried in turn
_BRIEF = 10.0  # s, for which it keeps its value
_LEAST_COST = 0.15  # for a direction. With less, the noise is not there, and only hides something else.
_NOISIER, _WIDER = (3.0, 10.0, 30.0), 3.0
# A missing torque is not as random as the filter takes it, and bends these. Their bounds may grow for that.
_UNJUDGED: dict[str, Any] = {"body.inertia": {"drift": 1.0}, "body.dipole": {"drift": 1.0}}
_INPUTS = {WHEELS: "the wheels' momentum", DIPOLE: "the magnetorquers' command", TORQUE: "the known torque"}


def signs(case: Case) -> Iterator[Finding]:
    for source, called in _INPUTS.items():
        if source in case.events["source"] and (trial := case.mapped(source, -np.eye(3)).tried()).fits:
            yield Finding(f"{called} likely has its sign reversed: negate its samples", trial)


def dipole(case: Case) -> Iterator[Finding]:
    if not case.parameters["orbit.tle"]:
        return
    bound = case.parameters["body.dipole_bound"]
    wide = max(10.0 * bound, 1e-4 * case.parameters.inertia.trace() / TYPICAL_FIELD)
    free = case.tried({"body.dipole": {"bound": wide}})
    if free.fits and np.linalg.norm(free.states("body.dipole")) > bound:
        value, bound = free.value("body.dipole"), max(bound, 4.0 * free.sigma("body.dipole"))
        if (trial := case.updated({"body.dipole": value, "body.dipole_bound": bound}).tried()).fits:
            mend = f"set body.dipole to {listed(value)} and body.dipole_bound to {bound:.2g}"
            yield Finding(f"the residual dipole is likely {np.linalg.norm(value):.2g} A m²: {mend}", trial)


def missing(case: Case) -> Iterator[Finding]:
    """The least changing torque that restores the fit: across the field, as magnetorquers give, or any."""
    parameters, moment = case.parameters, case.parameters.inertia.trace() / 3.0
    for torque in (
        moment * each for each in _ACCELERATIONS if moment * each > 2.0 * parameters["body.torque_bound"]
    ):
        trials = {
            False: case.tried(
                _UNJUDGED | {"disturbance": {"bound": torque, "lifetime": _BRIEF, "shares": (0.4,) * 3}}
            )
        }
        if parameters["orbit.tle"] and parameters["body.acceleration_bound"] is None:
            changed = {"bound": torque / TYPICAL_FIELD, "lifetime": _BRIEF, "shares": (0.5,) * 3}
            trials[True] = case.tried(_UNJUDGED | {"dipole_change": changed})
        if found := [
            Finding(_lacks(case, torque, is_across), each) for is_across, each in trials.items() if each.fits
        ]:
            yield from found
            return


def _lacks(case: Case, torque: float, is_across: bool) -> str:
    if case.parameters["body.acceleration_bound"] is not None:
        return f"the body likely accelerates faster: raise body.acceleration_bound to {torque:.1e}"
    size, sources = f"a torque of up to about {torque:.0e} N m", case.events["source"]
    wheels = "check their axes and unit" if WHEELS in sources else "give wheels.bound and their momentum"
    if not is_across:
        return f"{size} acts that the model lacks, likely of wheels: {wheels}; or give it as the input torque"
    mend = "check their axes and unit" if DIPOLE in sources else "give dipole.scale_bound and their command"
    other = f"; or else, for wheels, {wheels}" * (len([*case.sensors]) == 1)
    return f"{size} acts across the field, so the model likely lacks the magnetorquers: {mend}{other}"


def noise(case: Case) -> Iterator[Finding]:
    """The least noise of one source that restores the fit."""
    keys = (
        {"gyro.noise": ("the gyro", 0.3 * case.parameters["gyro.bound"])}
        if case.parameters["model"] == "gyro"
        else {}
    )
    for source, name in case.sensors:
        terms, is_field = sensor_terms(case.parameters, name), (source, name) in case.magnetometers
        keys[f"sensor.{name}.{'field_noise' if is_field else 'noise'}"] = (
            name,
            0.3 * terms["field_bound" if is_field else "bound"],
        )
    for key, (called, bounded) in keys.items():
        for level in (factor * math.hypot(case.parameters[key], bounded) for factor in _NOISIER):
            if level and (trial := case.updated({key: level}).tried()).fits:
                if trial.cost < _LEAST_COST * np.count_nonzero(case.events["source"] >= 0):
                    break
                yield Finding(
                    f"{called} is likely noisier than declared: raise {key} to about {1.5 * level:.1e}", trial
                )
                break


def bounds(case: Case) -> Iterator[Finding]:
    """Slow errors of one sensor that are somewhat beyond their bounds. Wider ones would hide any mistake."""
    for source, name in case.sensors:
        wider = {}
        for key in ("field_bound", "scale_bound") if (source, name) in case.magnetometers else ("bound",):
            if not (given := case.parameters[f"sensor.{name}.{key}"]):
                continue
            wider[f"sensor.{name}.{key}"] = min(_WIDER * given, max(given, 0.5))
            if (trial := case.updated(wider).tried()).fits:
                mend = " and ".join(f"{each} to {bound:.1e}" for each, bound in wider.items())
                yield Finding(f"the errors of {name} likely pass their bounds at times: raise {mend}", trial)
                break
