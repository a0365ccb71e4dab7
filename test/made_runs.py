"""A run with what the simulator does not have: a held body that wanders just as the filter assumes."""

from dataclasses import replace

import numpy as np
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from single_dir_estimator import Parameters


def held(run, frame, bound):
    """The run, with a hold declared in the place of the body's dynamics."""
    kept = {k: v for k, v in run.parameters.given.items() if not k.startswith(("body.", "potential."))}
    return replace(run, parameters=Parameters(kept | {"body.held_in": frame, "body.held_bound": bound}))


def wandering(run, seed, bound, noise):
    """The run's directions, with white noise, from a body that wanders as docs/held.md assumes."""
    random, lasting, sigma = np.random.default_rng(seed), 200.0, 0.25 * bound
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
