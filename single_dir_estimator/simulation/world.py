"""What a seed decides about a scenario's world: its geometry, the true body and where that starts."""

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..errors import InputError
from ..parameters.checks import as_matrix
from ..parameters.magnetometer import is_magnetometer
from . import draws
from .draws import Array
from .flight import elements
from .scenarios import Scenario

_MOMENT_SPREAD = 0.05
_LARGEST_TILT = 0.2  # rad, of the principal axes
_OLDEST_TLE = 86400.0  # s


def varied(random: np.random.Generator, scenario: Scenario) -> Scenario:
    """Return a like problem: a similar body, with another orbit, references, mounts and first guess."""
    parameters, given = scenario.parameters, scenario.parameters.given
    changes: dict[str, Any] = {}
    if "body.inertia" in given:
        moments, axes = np.linalg.eigh(parameters.inertia)
        # Scaling the second moments of mass keeps the triangle inequality.
        spread = (moments.sum() / 2.0 - moments) * (1.0 + _MOMENT_SPREAD * random.uniform(-1.0, 1.0, 3))
        tilt = Rotation.from_rotvec(_LARGEST_TILT * draws.in_ball(random, 3))
        turn = tilt * Rotation.from_matrix(axes * np.linalg.det(axes))
        changes["body.inertia"] = draws.tensor(spread.sum() - spread, turn).ravel().tolist()
    if parameters["orbit.tle"]:
        start = elements.random_start(random)
        changes["orbit.tle"] = elements.random_tle(random, start - _OLDEST_TLE * random.random())
        changes["initial.time" if "initial.time" in given else "simulation.start"] = start
    elif parameters["potential.type"] == "gravity_gradient":
        changes |= draws.orbit(random)
    if "initial.attitude_xyzw" in given:
        changes["initial.attitude_xyzw"] = draws.attitude(random).as_quat().tolist()
    if "initial.rate" in given:
        changes["initial.rate"] = draws.attitude(random).apply(parameters["initial.rate"]).tolist()
    world = draws.attitude(random)  # One turn for all fixed references keeps the angles between them.
    for name in parameters["sensors"]:
        reference, mount = f"sensor.{name}.reference", f"sensor.{name}.mount_xyzw"
        if reference in given:
            keeps_length = is_magnetometer(parameters, name)
            changes[reference] = world.apply((given if keeps_length else parameters)[reference]).tolist()
        if mount in given:
            changes[mount] = draws.attitude(random).as_quat().tolist()
    return scenario.updated(changes)


def true_inertia(random: np.random.Generator, scenario: Scenario) -> Array:
    """Draw the inertia as it really is: off in proportion about each axis, and then by the tolerance."""
    settings, parameters = scenario.settings, scenario.parameters
    share = settings["simulation.model_error"]
    inertia = as_matrix(settings["simulation.inertia"] or parameters["body.inertia"])
    error = share * parameters["body.inertia_tolerance"] * np.linalg.norm(inertia, 2)
    if scale_error := share * parameters["body.inertia_scale_bound"]:
        root = np.linalg.cholesky(inertia)
        inertia = inertia + scale_error * root @ draws.symmetric(random) @ root.T
    return inertia + draws.tensor(error * random.choice([-1.0, 1.0], 3), draws.attitude(random))


def true_start(random: np.random.Generator, scenario: Scenario) -> tuple[Array, Array]:
    """Return the attitude and rate at time 0: as the scenario gives them, or drawn from the initial set."""
    settings, parameters = scenario.settings, scenario.parameters
    offset = settings["simulation.initial_offset"]
    guess = Rotation.from_quat(parameters["initial.attitude_xyzw"])
    if parameters["initial.shape"] is not None:
        shape = as_matrix(parameters["initial.shape"])
        turn, rate_error = np.split(np.linalg.cholesky(shape) @ draws.in_ball(random, 6, offset), 2)
        if np.linalg.norm(turn) > np.pi and settings["simulation.attitude_xyzw"] is None:
            raise InputError("initial.shape reaches past half a turn: use initial.attitude_bound instead")
        attitude = guess * Rotation.from_rotvec(turn)
    else:
        rate_error = parameters["initial.rate_bound"] * draws.in_ball(random, 3, offset)
        bound = parameters["initial.attitude_bound"]
        if bound >= np.pi:
            attitude = draws.attitude(random)
        else:
            attitude = guess * Rotation.from_rotvec(bound * draws.in_ball(random, 3, offset))
    return (
        draws.unit(settings["simulation.attitude_xyzw"] or attitude.as_quat()),
        np.array(settings["simulation.rate"] or parameters["initial.rate"] + rate_error),
    )
