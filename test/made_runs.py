"""Runs with what the simulator does not have: photodiodes, and a body that is held."""

from dataclasses import replace

import numpy as np
from best_estimates import events_of
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from single_dir_estimator import Parameters

FACES = {
    f"{side}_{axis}": sign * normal
    for side, sign in (("plus", 1.0), ("minus", -1.0))
    for axis, normal in zip("xyz", np.eye(3), strict=True)
}
_DIODE = {"bound": 0.01, "gain": 800.0, "gain_bound": 0.05, "dark_bound": 8.0, "reading_bound": 0.02}


def with_photodiodes(run, changes):
    """The run with a photodiode on each face, read whenever the sun sensor is. Each error is at its edge."""
    random, events = np.random.default_rng(0), events_of(run)
    suns = events[events["source"] == run.parameters["sensors"].index("sun")]
    in_body = Rotation.from_quat(run.truth(suns["time"])[0]).inv().apply(suns["reference"].copy())
    declared, parts = {"sensors": [*run.parameters["sensors"], *FACES]}, [run.rows()]
    for name, normal in FACES.items():
        declared |= {f"sensor.{name}.{k}": v for k, v in (_DIODE | {"normal": normal.tolist()}).items()}
        axis, edges = np.cross(normal, random.normal(size=3)), 0.999 * random.choice([-1.0, 1.0], 2)
        turn = Rotation.from_rotvec(0.999 * _DIODE["bound"] * axis / np.linalg.norm(axis))
        light = (in_body @ turn.apply(normal)).clip(0.0)
        light += 0.999 * _DIODE["reading_bound"] * random.choice([-1.0, 1.0], len(light))
        gain, dark = _DIODE["gain"] * (1.0 + edges[0] * _DIODE["gain_bound"]), edges[1] * _DIODE["dark_bound"]
        samples = np.outer(dark + gain * light, [1.0, 0.0, 0.0])
        parts.append((suns["time"], np.full(len(suns), name), samples, np.full_like(samples, np.nan)))
    times, sensors, vectors, references = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(times, kind="stable")
    rows = {"times": times, "sensors": sensors, "vectors": vectors, "references": references}
    parameters = run.parameters.updated(declared | changes)
    return replace(run, parameters=parameters, **{name: each[order] for name, each in rows.items()})


def held(run, frame, bound):
    """The run, with a hold declared in the place of the body's dynamics."""
    kept = {k: v for k, v in run.parameters.given.items() if not k.startswith(("body.", "potential."))}
    return replace(run, parameters=Parameters(kept | {"body.held_in": frame, "body.held_bound": bound}))


def wandering(run, seed, bound, noise):
    """The run's directions, with white noise, from a body that wanders as docs/held.md assumes."""
    random, lasting, sigma = np.random.default_rng(seed), 200.0, 0.4 * bound
    drift = np.array([[-1.0 / lasting, 1.0], [0.0, -1.0 / lasting]])  # of the wander and the push
    settled = sigma**2 * np.array([[1.0, 1.0 / lasting], [1.0 / lasting, 2.0 / lasting**2]])
    states = [random.multivariate_normal([0.0, 0.0], settled, 3)]
    for duration in np.diff(run.times):
        kept = expm(drift * duration)
        added = random.multivariate_normal([0.0, 0.0], settled - kept @ settled @ kept.T, 3)
        states.append(states[-1] @ kept.T + added)
    wander, push = np.moveaxis(states, -1, 0)
    attitudes = Rotation.random(random_state=random) * Rotation.from_rotvec(wander)

    def truth(times):
        rows = np.searchsorted(run.times, times)
        return attitudes[rows].as_quat(), (push - wander / lasting)[rows]

    errors = Rotation.from_rotvec(noise * random.normal(size=wander.shape))
    vectors = errors.apply(attitudes.inv().apply(run.references))
    return replace(held(run, "world", bound), vectors=vectors, truth=truth)
