"""The worst case of the rigid body and of the torques on it, for the ellipsoid and the floor."""

import math

import numpy as np

from ...compiling.arrays import Floats, Record, Records, new, record
from ...environment.earth import EARTH_GRAVITY
from ...environment.orbit import Orbit
from ...errors import InputError
from ...parameters import Parameters
from ...parameters.clock import track_slack
from .callback import Callback

# The gravity gradient is p × J p, for the tide p = √(3μ/r³) times the outward direction.
BODY = record(
    inertia=(3, 3),  # as given
    least=float,  # principal moment of that
    greatest=float,
    inertia_basis=(15, 3),  # five matrices, one under the other. See the ellipsoid's flow/constants.py.
    inertia_error=float,  # kg m², from body.inertia_tolerance
    torque_bound=float,
    command_error=float,  # as a share of the magnetorquers' command
    wheel_torque=float,
    wheel_error=float,
    has_wheels=bool,
    # These hold for the true inertia.
    true_least=float,
    true_greatest=float,
    true_coupling=float,  # ‖J⁻¹(JΩ × Ω)‖ ≤ true_coupling ‖Ω‖²
    true_speeding=float,  # the same, of its part along Ω
    inertia_spread=float,  # About every axis it is within this share of the given moment.
    # These are zero where the body has no such potential.
    tide=float,  # bounds ‖p‖
    tide_error=float,  # bounds how far p is from an orbit's table
    orbit_rate=float,  # of a circular orbit,
    outward=3,  # whose p is this at time zero,
    forward=3,  # and this a quarter turn later
    gravity=3,  # of a pendulum, in the world
    arm=3,  # its mass times its center of mass
    dipole=float,  # bounds the residual dipole
    field=float,  # bounds the geomagnetic field
    supplied=float,  # the bound of a Potential,
    address=float,  # and its Callback's address
    # The potential energy, in the frame where it changes least.
    depth=float,  # J, its range
    power=float,  # W, bounds its change at a fixed attitude
)

_HALF, _SIXTH = math.sqrt(1.0 / 2.0), math.sqrt(1.0 / 6.0)
# Symmetric, traceless and orthonormal.
TRACELESS = np.array(
    [
        [[_HALF, 0, 0], [0, -_HALF, 0], [0, 0, 0]],
        [[_SIXTH, 0, 0], [0, _SIXTH, 0], [0, 0, -2 * _SIXTH]],
        [[0, _HALF, 0], [_HALF, 0, 0], [0, 0, 0]],
        [[0, 0, _HALF], [0, 0, 0], [_HALF, 0, 0]],
        [[0, 0, 0], [0, 0, _HALF], [0, _HALF, 0]],
    ]
)


def make_body(
    parameters: Parameters, callback: Callback | None, orbit: Orbit | None, time_origin: int
) -> Records:
    """Gather the constants. The gyro model has no body, and gets a sphere that is never used."""
    if parameters["model"] == "gyro":
        return new(BODY, inertia=np.eye(3), least=1.0, greatest=1.0, true_least=1.0, true_greatest=1.0)
    bodies = new(
        BODY,
        torque_bound=parameters["body.torque_bound"],
        command_error=parameters["dipole.scale_bound"] or 0.0,
        has_wheels=parameters["wheels.bound"] is not None,
        wheel_error=parameters["wheels.bound"] or 0.0,
        wheel_torque=parameters["wheels.torque_bound"] or 0.0,
    )
    body = bodies[0]
    _set_inertia(body, parameters)
    if callback is not None:
        body.supplied, body.address = callback.potential.bound, callback.address
    elif parameters["potential.type"] == "pendulum":
        body.gravity = parameters["potential.gravity"]
        body.arm = parameters["potential.mass"] * np.array(parameters["potential.center_of_mass"])
        body.depth = 2.0 * np.linalg.norm(body.arm) * np.linalg.norm(body.gravity)
    elif parameters["potential.type"] == "gravity_gradient" and orbit is None:
        _set_circular_orbit(body, parameters, time_origin)
    elif parameters["potential.type"] == "gravity_gradient" and orbit is not None:
        _set_tide(body, orbit, track_slack(parameters))
    body.dipole = math.hypot(*parameters["body.dipole"]) + parameters["body.dipole_bound"]
    if orbit is not None and (body.dipole or parameters["dipole.scale_bound"] is not None):
        if body.gravity.any():
            raise InputError("potential.type is pendulum, but the body has a dipole in orbit: remove one")
        body.field = orbit.greatest_field
        body.depth += 2.0 * body.dipole * orbit.greatest_field
        body.power += body.dipole * orbit.greatest_field_rate
    if body.has_wheels:  # They trade energy with the body.
        body.depth = math.inf
    return bodies


def _set_inertia(body: Record, parameters: Parameters) -> None:
    moments, axes = np.linalg.eigh(parameters.inertia)
    root: Floats = axes * np.sqrt(moments) @ axes.T
    body.inertia, body.inertia_basis = parameters.inertia, (root @ TRACELESS @ root).reshape(15, 3)
    body.least, body.greatest = moments[0], moments[2]
    body.inertia_error = parameters["body.inertia_tolerance"] * moments[2]
    errors = (parameters["body.inertia_scale_bound"] + 1e-14) * moments + body.inertia_error
    if errors[0] >= moments[0]:
        raise InputError(
            "body.inertia_tolerance and body.inertia_scale_bound together allow a moment of zero: lower one"
        )
    body.true_least, body.true_greatest = moments[0] - errors[0], moments[2] + errors[2]
    body.inertia_spread = errors[0] / moments[0]
    differences = np.abs(np.roll(moments, 1) - np.roll(moments, 2)) + np.roll(errors, 1) + np.roll(errors, 2)
    ratios = differences / (moments - errors)
    body.true_coupling = min(ratios.max() / math.sqrt(3.0), np.linalg.norm(ratios) / 2.0)
    body.true_speeding = ratios.prod() / math.sqrt(27.0)


def _set_circular_orbit(body: Record, parameters: Parameters, time_origin: int) -> None:
    n = parameters["potential.orbit_rate"]
    forward = np.cross(parameters["potential.orbit_normal"], parameters["potential.orbit_radial"])
    forward /= np.linalg.norm(forward)
    outward = np.cross(forward, parameters["potential.orbit_normal"])
    angle, body.tide, body.orbit_rate = (
        n * (time_origin - parameters["potential.epoch"]),
        math.sqrt(3.0) * n,
        n,
    )
    body.outward = body.tide * (math.cos(angle) * outward + math.sin(angle) * forward)
    body.forward = body.tide * (math.cos(angle) * forward - math.sin(angle) * outward)
    body.depth = 2.0 * n * n * (body.true_greatest - body.true_least)


def _set_tide(body: Record, orbit: Orbit, clock_error: float) -> None:
    """p's first two derivatives by the position are at most 1.5 ‖p‖/r and 19 ‖p‖/r²."""
    radius, moment_range = orbit.least_radius, body.true_greatest - body.true_least
    body.tide = math.sqrt(3.0 * EARTH_GRAVITY / radius**3)
    chord = orbit.greatest_speed * orbit.spacing / radius
    misplaced = orbit.position_error + orbit.greatest_speed * clock_error
    body.tide_error = body.tide * (1.5 * misplaced / radius + 19.0 * chord**2 / 8.0)
    body.depth = 0.5 * moment_range * body.tide**2
    body.power = 1.5 * moment_range * body.tide**2 * orbit.greatest_speed / radius
