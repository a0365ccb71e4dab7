"""The mistakes that users and satellites make, each at a random size, made in a run that was correct."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..errors import InputError
from ..parameters.element_sets import checksum
from ..parameters.magnetometer import is_magnetometer
from ..parameters.photodiode import is_photodiode
from ..parameters.star_tracker import is_star_tracker
from . import draws
from .problems.parts import log_uniform

if TYPE_CHECKING:
    from .run import Run

Random = np.random.Generator


def _sources(run: "Run") -> list[str]:
    names = [
        name
        for name in run.parameters["sensors"]
        if not (is_star_tracker(run.parameters, name) or is_photodiode(run.parameters, name))
    ]
    return names + ["gyro"] * (run.parameters["model"] != "dynamics")


def _biased(run: "Run") -> list[str]:
    return [name for name in _sources(run) if name == "gyro" or is_magnetometer(run.parameters, name)]


def _changed(run: "Run", words: str, rows: Any, change: Callable[[Any], Any]) -> "Run":
    vectors = run.vectors.copy()
    vectors[rows, :3] = change(vectors[rows, :3])
    return replace(run, vectors=vectors, mistake=words)


def _given(run: "Run", words: str, values: dict[str, Any]) -> "Run":
    return replace(run, parameters=run.parameters.updated(values), mistake=words)


def _later(random: Random, run: "Run", source: str) -> Any:
    """A source's rows from somewhere in the middle of its samples on."""
    own = np.flatnonzero(run.sensors == source)
    return own[int(random.uniform(0.25, 0.75) * len(own)) :]


def _clock(random: Random, run: "Run") -> "Run":
    offset = round(log_uniform(random, 20.0, 1200.0)) * int(random.choice([-1, 1]))
    start = run.parameters["initial.time"]
    run = replace(run, time_origin=run.time_origin + offset)
    return _given(run, f"the stamps are {offset} s ahead of UTC", {"initial.time": start and start + offset})


def _orbit(random: Random, run: "Run") -> "Run":
    """A stale TLE is off along the track. That of a sister from the same launch has also left the plane."""
    first, line = run.parameters["orbit.tle"]
    node = random.uniform(-20.0, 20.0) * (random.random() < 0.5)
    along = random.uniform(20.0, 340.0) if node else log_uniform(random, 1.5, 20.0) * random.choice([-1, 1])
    node_at, anomaly_at = (float(line[17:25]) + node) % 360.0, (float(line[43:51]) + along) % 360.0
    line = f"{line[:17]}{node_at:8.4f}{line[25:43]}{anomaly_at:8.4f}{line[51:68]}"
    words = f"the TLE is {along:.3g} deg off along the track, and {node:.3g} deg in its node"
    return _given(run, words, {"orbit.tle": [first, f"{line}{checksum(line)}"]})


def _mount(random: Random, run: "Run") -> "Run":
    source, angle = random.choice(_sources(run)), log_uniform(random, 5.0, 180.0)
    turn = Rotation.from_rotvec(math.radians(angle) * draws.direction(random))
    return _changed(run, f"the mount of {source} is {angle:.3g} deg off", run.sensors == source, turn.apply)


def _axis(random: Random, run: "Run") -> "Run":
    source, (one, other), matrix = random.choice(_sources(run)), random.permutation(3)[:2], np.eye(3)
    if random.random() < 0.5:
        matrix[one, one], words = -1.0, f"the {'xyz'[one]} axis of {source} is reversed"
    else:
        matrix[[one, other]] = matrix[[other, one]]
        words = f"the {'xyz'[one]} and {'xyz'[other]} axes of {source} are swapped"
    return _changed(run, words, run.sensors == source, lambda vectors: vectors @ matrix.T)


def _inertia(random: Random, run: "Run") -> "Run":
    """Its least moment is on another axis, or that moment is too large."""
    moments, axes = np.linalg.eigh(run.parameters.inertia)
    if random.random() < 0.5:
        moments, words = moments[::-1], "the least and the greatest moment of inertia are swapped"
    else:
        moments[0] *= (factor := random.uniform(1.3, 1.8))
        words = f"the least moment of inertia is given {factor:.2f} times too large"
    return _given(run, words, {"body.inertia": axes * moments @ axes.T})


def _left_out(source: str, called: str) -> Callable[[Random, "Run"], "Run"]:
    def made(_: Random, run: "Run") -> "Run":
        kept, names = (
            run.sensors != source,
            ("times", "sensors", "vectors", "references", "dazzled", "arrivals"),
        )
        run = replace(run, **{name: getattr(run, name)[kept] for name in names})
        return _given(
            run,
            f"the {called} are left out",
            {key: None for key in run.parameters.given if key.startswith(f"{source}.")},
        )

    return made


def _step(random: Random, run: "Run") -> "Run":
    source = random.choice(_biased(run))
    size = log_uniform(random, 0.003, 0.03) if source == "gyro" else log_uniform(random, 1.5e-6, 1.5e-5)
    rows, step = _later(random, run, source), size * draws.direction(random)
    words = f"the bias of {source} steps by {size:.2g} at {run.times[rows[0]]:.0f} s"
    return _changed(run, words, rows, lambda vectors: vectors + step)


def _fill(random: Random, run: "Run") -> "Run":
    source, value = random.choice(_sources(run)), random.choice([-999.0, -9999.0, 65535.0, -1e31])
    rows = _later(random, run, source)[: round(log_uniform(random, 1.0, 300.0))]
    return _changed(run, f"{len(rows)} samples of {source} are {value:g}", rows, lambda _: value)


def _frozen(random: Random, run: "Run") -> "Run":
    rows = _later(random, run, source := random.choice(_sources(run)))
    return _changed(run, f"{source} freezes at {run.times[rows[0]]:.0f} s", rows, lambda vectors: vectors[0])


def _on_orbit(run: "Run") -> bool:
    return any(
        run.parameters[f"sensor.{name}.reference_model"] == "igrf" for name in run.parameters["sensors"]
    )


# By its name: how it is made, and whether a run has what it takes.
MISTAKES: dict[str, tuple[Callable[[Random, "Run"], "Run"], Callable[["Run"], Any]]] = {
    "clock": (_clock, _on_orbit),
    "orbit": (_orbit, _on_orbit),
    "mount": (_mount, _sources),
    "axis": (_axis, _sources),
    "inertia": (
        _inertia,
        lambda run: run.parameters["model"] != "gyro" and "body.inertia" in run.parameters.given,
    ),
    "wheels": (_left_out("wheels", "wheels"), lambda run: "wheels" in run.sensors),
    "magnetorquers": (_left_out("dipole", "magnetorquers"), lambda run: "dipole" in run.sensors),
    "step": (_step, _biased),
    "fill": (_fill, _sources),
    "frozen": (_frozen, _sources),
}


def with_mistake(random: Random, run: "Run", name: str) -> "Run":
    """Make the mistake of this name; for `random`, any that the run allows."""
    possible = [each for each, (_, allows) in MISTAKES.items() if allows(run)]
    name = str(random.choice(possible)) if name == "random" and possible else name
    if name not in possible:
        raise InputError(
            f"simulation.mistake is {name}, which this scenario has nothing for: give one of "
            + ", ".join(["none", *possible])
        )
    made = MISTAKES[name][0](random, run)
    return replace(made, mistake=f"{name}: {made.mistake}")
