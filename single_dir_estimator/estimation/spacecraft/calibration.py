"""What was learned, as parameters: each constant's best value, and a bound that is proven around it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...compiling.arrays import Floats
from ...errors import InputError
from ...geometry.vectors import angle_between, vector
from ...parameters import Parameters
from ...parameters.checks import as_matrix

_ROUNDING = 1.0 + 1e-9


def calibration(
    parameters: Parameters,
    values: Mapping[str, Floats],
    proven: Mapping[str, Any],
    age: float,
    ago: float = 0.0,
) -> dict[str, Any]:
    """Join the best values to what the set has proven, or else to what was declared `age` seconds ago.

    The values, and the bounds that are returned, are those of `ago` seconds before that proof.
    """
    known = dict(parameters)
    for name in values:
        if drift := known.get(f"{name}_drift_bound"):
            known[f"{name}_bound"] += drift * age
            if (bound := proven.get(f"{name}_bound")) is not None:
                proven = {**proven, f"{name}_bound": bound + drift * ago}
    known |= proven

    found: dict[str, Any] = {}
    for name, value in values.items():
        key = name.rpartition(".")[2]
        around = {"inertia": _inertia, "gain": _gain, "normal": _normal}.get(key, _ball)(known, name, value)
        is_limited = key in ("inertia", "scale") or (key == "gain" and around[f"{name}_bound"] >= 1.0)
        if is_limited and not _is_possible(parameters, around):
            around = {key: known[key] for key in around}
        found |= around
    return found


def _ball(known: Mapping[str, Any], name: str, value: Floats) -> dict[str, Any]:
    """Move a ball's center to the best value, and widen it by as much."""
    center, radius = np.reshape(known[name], value.shape), known[f"{name}_bound"]
    apart = float(np.linalg.norm(value - center, 2))
    plain = value.item() if isinstance(known[name], float) else value.ravel()
    return {name: plain, f"{name}_bound": (radius + apart) * _ROUNDING}


def _gain(known: Mapping[str, Any], name: str, value: Floats) -> dict[str, Any]:
    """Its bound is a fraction of it."""
    ratio = known[name] / value.item()
    bound = abs(ratio - 1.0) + ratio * known[f"{name}_bound"]
    return {name: value.item(), f"{name}_bound": bound * _ROUNDING}


def _normal(known: Mapping[str, Any], name: str, value: Floats) -> dict[str, Any]:
    key = name.removesuffix("normal") + "bound"
    return {name: value, key: (known[key] + angle_between(known[name], vector(value))) * _ROUNDING}


def _inertia(known: Mapping[str, Any], _: str, value: Floats) -> dict[str, Any]:
    """If (1 − s) J₀ ≤ J ≤ (1 + s) J₀, then J's ratios to another inertia lie within (1 ± s) times J₀'s."""
    given = as_matrix(tuple(np.ravel(known["body.inertia"])))
    share, tolerance = known["body.inertia_scale_bound"], known["body.inertia_tolerance"]
    if not np.linalg.eigvalsh(value)[0] > 0.0:
        value = given
    found: dict[str, Any] = {"body.inertia": value.ravel()}
    if share:
        ratios = np.linalg.eigvals(np.linalg.solve(value, given)).real
        widest = max((1.0 + share) * ratios.max() - 1.0, 1.0 - (1.0 - share) * ratios.min())
        found["body.inertia_scale_bound"] = widest * _ROUNDING
    if tolerance:
        error = tolerance * np.linalg.norm(given, 2) + (0.0 if share else np.linalg.norm(value - given, 2))
        found["body.inertia_tolerance"] = error / np.linalg.norm(value, 2) * _ROUNDING
    return found


def _is_possible(parameters: Parameters, values: Mapping[str, Any]) -> bool:
    """Whether the parameters would take these values. Those of a filter that has gone wrong may be absurd."""
    try:
        parameters.updated(values)
    except InputError:
        return False
    return True
