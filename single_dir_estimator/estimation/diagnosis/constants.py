"""A constant that is not where the parameters put it, or that has not stayed there."""

import itertools
from collections.abc import Iterator

import numpy as np

from ...compiling.arrays import Floats
from ...errors import InputError
from ...model.constants import TYPICAL_FIELD
from ...model.events import GYRO
from ...model.state import symmetric_block
from .case import Case, Finding, Trial, listed

_WIDE_BIAS, _WIDE_SCALE, _WIDE_GYRO_BIAS = 2.0 * TYPICAL_FIELD, 0.4, 0.1  # T, none, and rad/s
_WIDE_INERTIA = 0.3  # as a share of each moment
_SHORTEST_SIDE = 60  # directions, before a step and after it
_SHOWN = 5.0  # sigmas


def _biases(case: Case) -> dict[str, tuple[int, str, str, float]]:
    """By each one's name: its source, what to call that, its unit, and a bound that any would keep."""
    found = {f"sensor.{name}.bias": (source, name, "T", _WIDE_BIAS) for source, name in case.magnetometers}
    return found | (
        {"gyro.bias": (GYRO, "the gyro", "rad/s", _WIDE_GYRO_BIAS)}
        if case.parameters["model"] == "gyro"
        else {}
    )


def _beyond(case: Case, name: str, free: Trial) -> bool:
    return bool(np.linalg.norm(free.states(name)) > case.parameters[f"{name}_bound"])


def calibrations(case: Case) -> Iterator[Finding]:
    """A bias beyond its bound; or, if that is not enough, a magnetometer's bias and scale."""
    for name, (source, called, unit, wide) in _biases(case).items():
        changed = {name: {"bound": wide + 3.0 * case.parameters[f"{name}_bound"]}}
        mend, scale = f"set {name} to", f"sensor.{called}.scale"
        if (free := case.tried(changed)).fits and _beyond(case, name, free):
            size, trial = (
                np.linalg.norm(free.states(name)),
                case.mapped(source, np.eye(3), free.states(name)).tried(),
            )
            if trial.fits:
                value = listed(free.value(name), 4)
                yield Finding(
                    f"the bias of {called} is likely off, by {size:.2g} {unit}: {mend} {value}", trial
                )
                continue
        if source >= 0 and (free := case.tried(changed | {scale: {"bound": _WIDE_SCALE}})).fits:
            gain = np.eye(3) + symmetric_block(np.r_[0.0, free.states(scale)], 1)
            is_beyond = np.abs(free.states(scale)).max() > case.parameters[f"{scale}_bound"]
            mended = case.mapped(source, np.linalg.inv(gain).astype(float), free.states(name))
            if is_beyond and (trial := mended.tried()).fits:
                values = f"{listed(free.value(name), 4)} and {scale} to {listed(free.value(scale), 4)}"
                yield Finding(f"the scale of {called} is likely off: {mend} {values}", trial)


def delays(case: Case) -> Iterator[Finding]:
    for _, name in case.sensors:
        key = f"sensor.{name}.delay"
        free = case.tried({key: {"bound": 2.0}})
        delay = round(free.value(key).item(), 3)
        is_shown = _SHOWN * free.sigma(key) < abs(free.states(key).item()) and abs(delay) < 10.0
        if free.fits and is_shown and (trial := case.updated({key: delay}).tried()).fits:
            when = f"{abs(delay):.2g} s {'before' if delay > 0.0 else 'after'}"
            mend = f"set {key} to {delay} and {key}_bound to {max(4.0 * free.sigma(key), 0.01):.2f}"
            yield Finding(f"the samples of {name} are likely taken {when} their stamps: {mend}", trial)


def step(case: Case, misfits: Floats) -> Iterator[Finding]:
    """Data that fit up to where the misfit begins, and again from there on with another bias."""
    times, is_direction = case.events["time"], case.events["source"] >= 0
    onset = misfits[0]
    before, after = times < onset - min(0.2 * (onset - times[0]), 200.0), times >= onset
    if min(np.sum(is_direction & before), np.sum(is_direction & after)) < _SHORTEST_SIDE:
        return
    if not (first := case.where(before).tried()).fits:
        return
    for name, (source, called, unit, wide) in _biases(case).items():
        old = first.states(name) if name in first.constants else np.zeros(3)
        if not (second := case.where(after).tried({name: {"bound": wide}})).fits:
            continue
        jump, own = second.states(name) - old, case.events["source"] == source
        doubt = np.hypot(second.sigma(name), first.sigma(name) if name in first.constants else 0.0)
        if np.linalg.norm(jump) < _SHOWN * doubt:
            continue
        # The two sides joined, with the step taken out. Where its size is too rough for that, any other
        # cause that fits goes first.
        kept = before | after | (~own & (source != GYRO))
        trial = case.where(kept).mapped(source, np.eye(3), np.outer(after[kept & own], jump)).tried()
        cost = trial.cost * is_direction.sum() / is_direction[kept].sum() if trial.fits else np.inf
        yield Finding(
            f"the bias of {called} likely stepped by {np.linalg.norm(jump):.2g} {unit} shortly before the "
            f"stamp {case.time_origin + onset:.0f}: look for a device that was switched then, and from there "
            f"on set {name} to {listed(second.value(name), 4)}",
            trial._replace(cost=cost),
        )


def inertia(case: Case) -> Iterator[Finding]:
    """From the given inertia, and from each other order of its axes."""
    given, tried = case.parameters.inertia, list[Floats]()
    for order in itertools.permutations(range(3)):
        start = given[np.ix_(order, order)]
        if any(
            np.allclose(start.diagonal(), other.diagonal(), rtol=0.3 * _WIDE_INERTIA, atol=0.0)
            for other in tried
        ):
            continue
        tried.append(start)
        free = case.updated(
            {
                "body.inertia": start,
                "body.inertia_scale_bound": 2.0 * _WIDE_INERTIA,
                "body.inertia_tolerance": None,
            }
        ).tried()
        if not free.fits:
            continue
        learned = free.value("body.inertia")
        if case.parameters["wheels.bound"] is None and case.parameters["dipole.scale_bound"] is None:
            learned *= given.trace() / learned.trace()  # Only a known torque shows its size.
        if (mended := _with_inertia(case, learned)) and (trial := mended.tried()).fits:
            yield Finding(_inertia_off(case, mended.parameters.inertia), trial)
            return


def _inertia_off(case: Case, found: Floats) -> str:
    """With one sensor, an inertia that is turned is the same as a mount that is."""
    given, mend = case.parameters.inertia, f"set body.inertia to {listed(found, 4)}"
    if not np.allclose(np.linalg.eigvalsh(found), np.linalg.eigvalsh(given), rtol=0.15, atol=0.0):
        ratios = np.linalg.eigvals(np.linalg.solve(given, found)).real
        return f"the inertia likely is {np.abs(ratios - 1.0).max():.0%} off about one axis: {mend}"
    (_, name), *others = case.sensors
    other = f". If the inertia is right, the mount of {name} is turned by as much" * (not others)
    return f"the inertia likely has its axes turned, or in another order: {mend}{other}"


def _with_inertia(case: Case, inertia: Floats) -> Case | None:
    """A flat body's may have been learned a little beyond what any body has."""
    moments, axes = np.linalg.eigh(inertia)
    moments[2] = min(moments[2], 0.999 * (moments[0] + moments[1]))
    try:
        return case.updated({"body.inertia": axes * moments @ axes.T})
    except InputError:
        return None
