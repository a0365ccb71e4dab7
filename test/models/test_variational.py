import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from single_dir_estimator import InputError, Parameters, Potential
from single_dir_estimator.geometry.rotations import to_matrix
from single_dir_estimator.model.motion.variational import Integrator, relative_turn

AXES = Rotation.from_rotvec([0.4, -0.7, 0.2]).as_matrix()
INERTIA = AXES @ np.diag([1.0, 2.8, 2.0]) @ AXES.T
ATTITUDE = Rotation.from_rotvec([1.0, 0.5, -2.0])
RATE = np.array([0.9, -0.4, 0.6])
START = 0.7

NORMAL, RADIAL, ORBIT_RATE, EPOCH = np.array([0.0, 0.6, 0.8]), np.array([1.0, 0.0, 0.0]), 0.8, 0.2
MASS, ARM, GRAVITY = 0.5, np.array([0.1, -0.2, 0.3]), np.array([0.0, 0.0, -9.80665])
SPRING = np.array([[0.3, 0.1, 0.0], [-0.2, 0.5, 0.1], [0.0, 0.4, -0.2]])
KNOWN = np.array([0.1, -0.3, 0.2])

POTENTIALS = {
    "gravity_gradient": {
        "orbit_rate": ORBIT_RATE,
        "orbit_normal": NORMAL,
        "orbit_radial": RADIAL,
        "epoch": EPOCH,
    },
    "pendulum": {"mass": MASS, "center_of_mass": ARM},
}
KINDS = ["none", "gravity_gradient", "pendulum", "user"]


def hat(vector):
    return np.cross(np.eye(3), vector)


def outward(time, attitude):
    return attitude.T @ Rotation.from_rotvec(ORBIT_RATE * (time - EPOCH) * NORMAL).apply(RADIAL)


def spring_torque(attitude):
    """Of U = tr(SPRINGᵀ R), by the paper's sum over rows."""
    return np.cross(attitude, SPRING).sum(axis=0)


def spring_stiffness(attitude):
    return -sum(hat(v) @ hat(r) for r, v in zip(attitude, SPRING, strict=True))


def torque_of(kind, time, attitude):
    if kind == "gravity_gradient":
        return 3 * ORBIT_RATE**2 * np.cross(outward(time, attitude), INERTIA @ outward(time, attitude))
    if kind == "pendulum":
        return MASS * np.cross(ARM, attitude.T @ GRAVITY)
    return spring_torque(attitude) if kind == "user" else np.zeros(3)


def energy_of(kind, time, attitude, rate):
    """In orbit it is Jacobi's integral that is constant."""
    kinetic = 0.5 * rate @ INERTIA @ rate
    if kind == "gravity_gradient":
        r = outward(time, attitude)
        return (
            kinetic + 1.5 * ORBIT_RATE**2 * r @ INERTIA @ r - ORBIT_RATE * NORMAL @ attitude @ INERTIA @ rate
        )
    return kinetic - (MASS * GRAVITY @ attitude @ ARM if kind == "pendulum" else 0.0)


def integrator(kind, potential=None, time_origin=0, inertia=INERTIA):
    values = {"body.inertia": inertia, "sensors": ["a"], "sensor.a.bound": 0.1}
    if kind in POTENTIALS:
        values["potential"] = POTENTIALS[kind] | {"type": kind}
    if kind == "user":
        potential = potential or Potential(spring_torque, spring_stiffness, 2.0)
    return Integrator(Parameters(values), potential, time_origin)


def error_against_scipy(kind, known, duration, step_counts):
    def slope(time, state):
        attitude, rate = state[:9].reshape(3, 3), state[9:]
        torque = torque_of(kind, time, attitude) + known - np.cross(rate, INERTIA @ rate)
        return np.append(attitude @ hat(rate), np.linalg.solve(INERTIA, torque))

    start = np.append(ATTITUDE.as_matrix(), RATE)
    exact = solve_ivp(slope, (START, START + duration), start, "DOP853", rtol=1e-11, atol=1e-11).y[:, -1]
    ends = [integrator(kind).flow(START, ATTITUDE.as_quat(), RATE, duration, known, n) for n in step_counts]
    return np.array([np.linalg.norm(np.append(to_matrix(q), rate) - exact) for q, rate, _ in ends])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("known", [np.zeros(3), KNOWN])
def test_the_order_is_two_and_its_own_step_is_accurate(kind, known):
    *errors, own = error_against_scipy(kind, known, 2.0, [40, 80, 160, None])
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 2.0, atol=0.02)
    assert own < 5e-5


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("steps", [1, 6])
def test_the_jacobian_is_that_of_the_discrete_map(kind, steps):
    """The steps are so coarse that the continuous flow's Jacobian would fail."""

    def flow(x):
        attitude = (ATTITUDE * Rotation.from_rotvec(x[:3])).as_quat()
        return integrator(kind).flow(START, attitude, RATE + x[3:], 0.2 * steps, KNOWN, steps)

    center, _, jacobian = flow(np.zeros(6))

    def error(x):
        attitude, rate, _ = flow(x)
        return np.append((Rotation.from_quat(center).inv() * Rotation.from_quat(attitude)).as_rotvec(), rate)

    differences = np.transpose([(error(x) - error(-x)) / 2e-6 for x in 1e-6 * np.eye(6)])
    np.testing.assert_allclose(jacobian, differences, atol=2e-8)


@pytest.mark.parametrize("kind", ["none", "pendulum", "gravity_gradient"])
def test_invariants_over_a_hundred_thousand_steps(kind):
    flow, attitude, rate = integrator(kind).flow, ATTITUDE.as_quat(), RATE
    energies, momenta = [], []
    for time in np.arange(1000.0):
        attitude, rate, _ = flow(time, attitude, rate, 1.0, steps=100)
        rotation = np.array(to_matrix(attitude))
        assert np.abs(rotation.T @ rotation - np.eye(3)).max() < 1e-14
        energies.append(energy_of(kind, time + 1.0, rotation, np.array(rate)))
        momenta.append(rotation @ INERTIA @ rate)
    # A free body keeps all its momentum, and a pendulum that about the vertical.
    kept = {"none": [0, 1, 2], "pendulum": [2], "gravity_gradient": []}[kind]
    np.testing.assert_allclose(np.ptp(momenta, axis=0)[kept], 0.0, atol=1e-10)
    assert np.ptp(energies) < 1e-3
    # The energy wavers in a band. A steady drift would make the whole run's five times the first fifth's.
    assert np.ptp(energies) < 1.5 * np.ptp(energies[:200]) + 1e-10


@pytest.mark.parametrize("moments", [[1, 1, 1], [1e-4, 1, 1], [1e-9, 2e-9, 3e-9], [4e7, 5e7, 6e7]])
def test_the_implicit_equation_is_solved_to_rounding(moments):
    inertia = AXES @ np.diag(moments) @ AXES.T
    g = 0.01 * inertia @ RATE
    f = np.array(to_matrix(relative_turn(inertia, np.linalg.inv(inertia), g)))
    jd = 0.5 * np.trace(inertia) * np.eye(3) - inertia
    np.testing.assert_allclose(f @ jd - jd @ f.T, hat(g), atol=1e-14 * max(moments))


def test_a_body_at_rest_stays_in_one_step():
    free = integrator("none")
    attitude, rate, jacobian = free.flow(0.0, (0, 0, 0, 1), (0, 0, 0), 1e6)
    assert (free.steps((0, 0, 0), 1e6), attitude, rate) == (1, (0, 0, 0, 1), (0, 0, 0))
    np.testing.assert_allclose(jacobian, np.eye(6) + 1e6 * np.eye(6, k=3), atol=1e-8)


def test_the_epoch_is_absolute():
    plain = integrator("gravity_gradient").flow(100.5, ATTITUDE.as_quat(), RATE, 1.0)
    shifted = integrator("gravity_gradient", time_origin=100).flow(0.5, ATTITUDE.as_quat(), RATE, 1.0)
    np.testing.assert_allclose(shifted[1], plain[1], atol=1e-12)


def test_a_potential_beyond_its_bound_is_refused():
    with pytest.raises(InputError, match="raise the bound"):
        integrator("user", Potential(spring_torque, spring_stiffness, 0.01)).flow(0, (0, 0, 0, 1), RATE, 0.1)
