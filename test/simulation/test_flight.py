"""A satellite's truth against the laws of motion, and its sensors against their declared bounds."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from shipped import scenario

from single_dir_estimator.environment import sun
from single_dir_estimator.environment.orbit import orbit_of
from single_dir_estimator.simulation.run import simulate

EDGE = {"simulation.duration": 1600.0, "simulation.model_error": 1.0}
NO_TORQUE = {"potential.type": "none", "body.dipole_bound": 0.0, "body.torque_bound": 0.0}


def lengths(vectors):
    return np.linalg.norm(vectors, axis=-1)


def rows(run, name):
    return run.times[run.sensors == name], run.vectors[run.sensors == name]


def in_body(run, times, vectors):
    return Rotation.from_quat(run.truth(times)[0]).inv().apply(vectors)


def unexplained_torque(run, times, dipoles):
    """JΩ̇ + Ω × JΩ, less the gravity gradient and these dipoles' torque in IGRF where the satellite is."""
    inertia, around = run.constants["body.inertia"], run.truth.surroundings
    before, rates, after = (run.truth(times + step)[1] for step in (-1e-3, 0.0, 1e-3))
    position = in_body(run, times, around.position(times))
    tidal = 3.0 * 3.986004418e14 * np.cross(position, position @ inertia) / lengths(position)[:, None] ** 5
    magnetic = np.cross(dipoles, in_body(run, times, around.field(times)))
    return (after - before) @ inertia / 2e-3 + np.cross(rates, rates @ inertia) - tidal - magnetic


def test_the_compiled_integrator_agrees_with_scipys():
    run = simulate(scenario("cubesat_real", NO_TORQUE | {"simulation.duration": 300.0}))
    inertia, times = run.constants["body.inertia"], np.linspace(0.0, 300.0, 77)

    def slope(_, state):
        axis, w, rate = state[:3], state[3], state[4:]
        turning = 0.5 * np.r_[w * rate + np.cross(axis, rate), -axis @ rate]
        return np.r_[turning, np.linalg.solve(inertia, np.cross(inertia @ rate, rate))]

    free = solve_ivp(slope, (0.0, 300.0), np.hstack(run.truth(0.0)), "DOP853", times, rtol=1e-12, atol=1e-14)
    assert np.hstack(run.truth(times)) == pytest.approx(free.y.T, abs=1e-10)


@pytest.mark.parametrize(
    ("drag", "sunlit", "least_share"), [(0.0, 0.0, 0.9), (1.0, 0.0, 0.4), (0.0, 1.0, 0.4)]
)
def test_what_the_model_lacks_stays_within_the_torque_bound(drag, sunlit, least_share):
    run = simulate(
        scenario("cubesat_real", EDGE | {"simulation.drag": drag, "simulation.sunlit_dipole": sunlit})
    )
    times = np.arange(0.5, 1600.0, 3.0)
    shares = lengths(unexplained_torque(run, times, run.constants["body.dipole"])) / 2e-7
    assert least_share < shares.max() <= 1.0 - 0.05 * run.truth.field_error / 2e-7 + 1e-5
    assert (shares[times > 1470.0].max() < 1e-4) == bool(sunlit)


def test_the_constants_are_off_by_their_share_of_the_bounds():
    run = simulate(scenario("cubesat_real", {"simulation.duration": 10.0}), seed=4)
    ratios = np.linalg.eigvals(np.linalg.solve(run.parameters.inertia, run.constants["body.inertia"]))
    assert np.abs(ratios - 1.0).max() == pytest.approx(0.04)
    assert lengths(run.constants["body.dipole"]) == pytest.approx(0.04)
    assert lengths(run.constants["sensor.mag.bias"]) == pytest.approx(4e-6)
    assert np.linalg.norm(run.constants["sensor.mag.scale"], 2) == pytest.approx(0.024)


def test_wheels_slew_and_hold_and_keep_the_total_momentum():
    run = simulate(scenario("cubesat_real_wheels", NO_TORQUE | EDGE | {"wheels.torque_bound": 1e-4}))
    (times, samples), momenta = rows(run, "wheels"), run.truth.wheels[1]
    attitudes, rates = run.truth(times)
    total = Rotation.from_quat(attitudes).apply(rates @ run.constants["body.inertia"] + momenta)
    assert np.ptp(total, axis=0).max() < 1e-14
    assert 1e-6 < lengths(samples - momenta).max() <= 2e-6
    assert lengths(np.diff(momenta, axis=0)).max() / 2.0 == pytest.approx(1e-4)
    assert lengths(rates[(times > 700.0) & (times < 900.0)]).max() < 1e-6
    assert np.degrees(lengths(rates[times > 900.0]).max()) == pytest.approx(1.0, rel=0.1)


def test_magnetorquers_detumble_and_are_off_their_command_by_their_share():
    run = simulate(scenario("cubesat_real_detumble", EDGE | {"body.torque_bound": 0.0}))
    times, commands = rows(run, "dipole")
    torques = unexplained_torque(run, times + 0.5, run.constants["body.dipole"] + commands)
    shares = lengths(torques) / (lengths(commands) * lengths(run.truth.surroundings.field(times + 0.5)))
    assert 0.045 < shares.max() <= 0.05 + 1e-5
    assert lengths(run.truth(1600.0)[1]) < 0.5 * lengths(run.truth(0.0)[1])


def test_the_sun_is_seen_outside_the_earths_shadow_only():
    run = simulate(scenario("cubesat_real"))
    times = np.arange(2.0, 5401.0, 2.0)
    position = orbit_of(run.parameters, run.time_origin).position(times)
    along = np.sum(position * np.transpose(sun.direction(run.time_origin + times)), axis=1)
    lit = along > -np.sqrt(lengths(position) ** 2 - 6_378_137.0**2)
    assert np.sum(lit != np.isin(times, rows(run, "sun")[0])) <= 2
    assert np.sum(~lit) > 1000


def sun_errors(changes):
    run = simulate(scenario("cubesat_real_gyro", EDGE | changes))
    times, samples = rows(run, "sun")
    return lengths(np.cross(samples, in_body(run, times, run.truth.surroundings.sun(times))))


def test_a_sun_sensor_has_white_noise_beside_a_systematic_error_within_its_bound():
    assert 0.3 * 0.16 < sun_errors({"sensor.sun.noise": 0.0}).max() < 0.16
    white = sun_errors({"sensor.sun.bound": 0.0})
    assert np.sqrt(np.mean(white**2) / 2.0) == pytest.approx(0.009, rel=0.06)


def field_errors(changes):
    """What is left of the samples once the true bias and scale are taken off, against IGRF at the TLE."""
    exact = {"sensor.mag.bound": 0.0, "orbit.position_bound": 0.0, "sensor.mag.field_noise": 0.0}
    run = simulate(scenario("cubesat_real", EDGE | exact | changes))
    times, samples = rows(run, "mag")
    field = in_body(run, times, orbit_of(run.parameters, run.time_origin).field(times))
    seen = Rotation.from_quat(run.parameters["sensor.mag.mount_xyzw"]).inv().apply(field)
    unit = {None: 1.0, "nT": 1e-9}[run.parameters["sensor.mag.unit"]]
    return unit * samples - seen - seen @ run.constants["sensor.mag.scale"] - run.constants["sensor.mag.bias"]


def test_a_magnetometer_reads_what_its_terms_say():
    assert 1.2e-7 < lengths(field_errors({"sensor.mag.unit": "nT"})).max() < 2.05e-7
    noisy = field_errors({"sensor.mag.field_bound": 0.0, "sensor.mag.field_noise": 5e-8})
    assert noisy.std() == pytest.approx(5e-8, rel=0.06)
    drifting = field_errors({"sensor.mag.field_bound": 1e-12, "sensor.mag.bias_drift_bound": 1e-9})
    assert lengths(drifting[-1]) == pytest.approx(1.6e-6, rel=0.01)


def test_a_gyro_has_white_noise_about_its_bias():
    steady = {"gyro.bound": 0.0, "gyro.scale_bound": 0.0, "gyro.bias_drift_bound": 0.0, "gyro.unit": "deg/s"}
    run = simulate(scenario("cubesat_real_gyro", EDGE | steady | {"gyro.bias": [0.1, 0.0, 0.0]}))
    times, samples = rows(run, "gyro")
    errors = np.radians(samples) - run.truth(times)[1] - [0.1, 0.0, 0.0]
    assert lengths(errors.mean(axis=0)) == pytest.approx(0.8 * np.radians(0.5), rel=0.01)
    assert errors.std(axis=0) == pytest.approx(1.75e-4, rel=0.06)
