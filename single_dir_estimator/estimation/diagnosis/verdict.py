"""Which suspects are tried, in what order, and which of those that fit are named."""

import numpy as np

from ...model.events import GYRO
from . import axes, constants, field, torques
from .case import Case, Finding

_ENOUGH = 30  # directions
_AS_GOOD = 20.0  # in cost, by which a cause may be behind the best and still be named
_MOST_NAMED = 3
_SLIGHT = (
    "at times the data are beyond the declared errors, and no single mistake explains that: look at the "
    "residuals and the constants in the report, where estimate_status is inconsistent"
)
_UNEXPLAINED = (
    "the data do not fit the declared errors, and no single change of the clock, a mount, a bias, the "
    "inertia or a torque makes them fit: look for two mistakes, or try a shorter part of the data"
)


def explain(case: Case) -> str:
    """One sentence on why the data do not fit the declared errors; empty if they do.

    A mistake comes first: a value with which they fit the same bounds. Only then may a bound be too narrow.
    """
    with np.errstate(all="ignore"):
        if np.count_nonzero(case.events["source"] >= 0) < _ENOUGH or (plain := case.tried(to_end=True)).fits:
            return ""
        lengths_fit, has_dynamics = field.lengths_fit(case), case.parameters["model"] != "gyro"
        found = [*field.clock(case), *constants.calibrations(case)]
        if lengths_fit:
            found += _of_axes(case)
            if has_dynamics and case.parameters["body.acceleration_bound"] is None:
                found += [*constants.inertia(case), *torques.signs(case), *torques.dipole(case)]
        found = [each for each in found if each.trial.beats(plain)] + [*constants.step(case, plain.misfits)]
        if lengths_fit and not found:
            found = [each for each in constants.delays(case) if each.trial.beats(plain)]
        if found:
            return _named(found)
        if not lengths_fit and (sentence := field.wrong_orbit(case)):
            return sentence
        found = [
            *torques.noise(case),
            *torques.bounds(case),
            *(torques.missing(case) if lengths_fit and has_dynamics else ()),
        ]
    if found:
        return max(found, key=lambda each: each.trial.evidence).sentence
    return _SLIGHT if plain.is_whole else _UNEXPLAINED


def _of_axes(case: Case) -> list[Finding]:
    suspects = {source: f"sensor.{name}" for source, name in case.sensors if name not in case.trusted}
    if case.parameters["model"] == "dynamics":
        return [*axes.mounts(case, suspects)]
    return [*axes.gyro_unit(case)] or [*axes.mounts(case, suspects | {GYRO: "gyro"})]


def _named(found: list[Finding]) -> str:
    found = sorted(found, key=lambda each: each.trial.cost)
    sentences = [each.sentence for each in found if each.trial.cost <= found[0].trial.cost + _AS_GOOD]
    first, *others = [*dict.fromkeys(sentences)][:_MOST_NAMED]
    return f"several causes fit the data. Either {first}. Or {'. Or '.join(others)}" if others else first
