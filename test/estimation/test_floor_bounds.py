"""Each of the floor's enclosures, against the truth at the edge of what it assumes."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from tumbler import angles, moved, units, unknown_rows

from single_dir_estimator import Parameters
from single_dir_estimator.estimation.guaranteed.floor import caps, rows, window
from single_dir_estimator.model.events import EVENT, TORQUE, WHEELS
from single_dir_estimator.model.motion import rate_ball as body
from single_dir_estimator.model.motion import strapdown as gyro
from single_dir_estimator.model.motion.body_bounds import make_body


def turn(vector):
    return Rotation.from_rotvec(np.array(vector))


def sample(source, time, value):
    event = np.zeros(1, EVENT)[0]
    event["source"], event["time"], event["vector"] = source, time, value
    return event


def described(values):
    state = np.zeros(1, body.BODY)[0]
    parameters = Parameters(values | {"sensors": ["a"], "sensor.a.bound": 0.1})
    body.describe(state, make_body(parameters, None, None, 0)[0])
    body.forget_rate(state)
    return state


def twist_and_swing(center, truth, axis):
    """ψ and ‖χ‖ of truth = Rot(axis, ψ) center exp(χ)."""
    error = (truth * center.inv()).as_quat()
    error *= np.sign(error[3])
    return 2.0 * np.arctan2(error[:3] @ axis, error[3]), 2.0 * np.arcsin(
        np.linalg.norm(np.cross(error[:3], axis))
    )


def test_caps_hold_the_truth_in_their_outline_and_its_row():
    random, nearest = np.random.default_rng(0), 0.0
    for truth in Rotation.random(400, random_state=0):
        count, pool = random.integers(1, 4), np.zeros(3, caps.CAP)
        references, radii = units(random, 3), 10.0 ** random.uniform(-6.0, 0.1) * random.uniform(0.1, 1.0, 3)
        pool["radius"] = np.where(np.arange(3) < count, radii + caps.ROUNDING, np.pi)
        pool["reference"], pool["vector"] = references, moved(random, truth.inv().apply(references), radii)
        found = caps.outline(pool, 1.0, 0.0, False)
        axis, center = references[found.narrowest], Rotation.from_quat(found.attitude)
        twist, swing = twist_and_swing(center, truth, axis)
        assert abs(twist) <= found.twist and swing <= found.tilt
        nearest = max(nearest, abs(twist) / found.twist * (found.twist < 1.0))

        row = unknown_rows([0.0], 1.0)[0]
        rows.narrow_attitude(row, 100.0, found.attitude, tuple(axis), found.tilt, found.twist)
        offset = np.r_[(center.inv() * truth).as_rotvec(), 1.0, 0.0, 0.0]
        assert np.linalg.norm(offset[:3]) <= row["attitude_bound"] and swing <= row["tilt_bound"]
        assert offset @ np.linalg.solve(row["shape"], offset) <= 1.0
    assert nearest > 0.99


def test_caps_that_no_attitude_fits_contradict_each_other():
    pool = np.zeros(2, caps.CAP)
    pool["radius"], pool["reference"] = 0.01, np.eye(3)[:2]
    for skew, fits in ((0.0199, True), (0.0201, False)):
        pool["vector"] = [[1.0, 0.0, 0.0], [np.sin(skew), np.cos(skew), 0.0]]
        assert (caps.outline(pool, 1.0, 0.0, False).twist >= 0.0) == fits


def test_an_ellipsoid_bounds_the_tilt_of_its_long_axis():
    random = np.random.default_rng(0)
    for axes in Rotation.random(20, random_state=1).as_matrix():
        row, root = unknown_rows([0.0], 1.0)[0], axes * [2.0, 0.05, 0.03]
        row["shape"][:3, :3] = root @ root.T
        rows.tilt_by_ellipsoid(row)
        tilts = angles(turn(units(random, 500) @ root.T).inv().apply(row["axis"].copy()), row["axis"])
        assert 0.95 * row["tilt_bound"] < tilts.max() <= row["tilt_bound"] < 0.0501


@pytest.mark.parametrize("seed", range(12))
def test_a_body_turns_and_accelerates_within_its_bounds(seed):
    random, given = np.random.default_rng(seed), np.array([[0.01, 0.04, 0.045], [1.0, 1.1, 1.2]][seed % 2])
    push, wheel_push = 1e-3 * given[0] * random.uniform(size=2) * [seed % 3, seed % 4 == 0]
    values = {"body.inertia": given, "body.inertia_scale_bound": 0.05, "body.torque_bound": 0.5 * push}
    state = described(values | {"wheels.bound": 0.0, "wheels.torque_bound": wheel_push})
    moments, first = given * (1.0 + 0.05 * random.choice([-1, 1], 3)), 0.06 * np.sign(random.normal(size=3))
    momentum, along = 20.0 * wheel_push * units(random, 1)[0], np.array([np.sign(first[0]), 0.0, 0.0])
    body.actuate(state, sample(TORQUE, 0.0, 0.5 * push * along))
    body.actuate(state, sample(WHEELS, 0.0, momentum))
    body.narrow_rate(state, tuple(0.99 * first), 0.01 * np.linalg.norm(first))

    def slope(time, x):
        rate, q = x[:3], x[3:]
        torque = (push + wheel_push) * along - np.cross(
            rate, moments * rate + momentum - wheel_push * time * along
        )
        return np.r_[torque / moments, 0.5 * (q[3] * rate + np.cross(q[:3], rate)), -0.5 * q[:3] @ rate]

    last = solve_ivp(slope, (0.0, 3.0), np.r_[first, 0, 0, 0, 1], rtol=1e-10, atol=1e-12).y[:, -1]
    body.fix(state, 0.0, tuple(turn(0.01 * units(random, 1)[0]).as_quat()), 0.01)
    turned, stray = body.coast(state, 3.0, np.inf)
    assert (turn(turned).inv() * Rotation.from_quat(last[3:])).magnitude() <= stray < 0.1
    assert np.linalg.norm(last[:3] - state.rate) <= state.rate_bound
    assert np.linalg.norm(last[:3]) <= state.speed < 0.13

    state.rate_bound = 1.0
    body.fix(
        state, 3.0, tuple((Rotation.from_quat(last[3:]) * turn(0.01 * units(random, 1)[0])).as_quat()), 0.01
    )
    assert np.linalg.norm(last[:3] - state.rate) <= state.rate_bound < 0.04


@pytest.mark.parametrize("speeding, turning, push", [(0.3, 0, 0), (0, 0.3, 0), (0, 0, 0.3), (0.1, 0.1, 0.1)])
def test_the_speed_stays_above_its_differential_inequality_and_near_it(speeding, turning, push):
    state = np.zeros(1, body.BODY)[0]
    state.speeding, state.last_step = speeding, (0.0, turning, push, 0.25)
    true = solve_ivp(lambda _, s: (speeding * s + turning) * s + push, (0, 2), [1.0], rtol=1e-12, atol=0).y[
        0, -1
    ]
    assert true - 1e-9 <= body._speed_within(state, state.last_step, 0.75, 2.0) < 1.05 * true


def test_wheels_may_cross_their_whole_tube_at_once_between_two_samples():
    """A sphere that was at rest then turns at the wheels' change over its moment."""
    state = described({"body.inertia": [0.1] * 3, "wheels.bound": 1e-5, "wheels.torque_bound": 1.0})
    body.actuate(state, sample(WHEELS, 0.0, [1e-5, 0.0, 0.0]))
    body.narrow_rate(state, (0.0, 0.0, 0.0), 0.0)
    second, held = sample(WHEELS, 2.0, [1e-5, 0.0, 0.0]), sample(WHEELS, 2.0, [0.0, 0.0, 0.0])
    _, stray = body.coast(state, 2.0, body.wheels_shift(state, second))
    rate = 2e-5 / 0.1
    assert rate <= state.rate_bound < 1.1 * rate and 2.0 * rate <= stray < 2.2 * rate

    state.time, held["bound"] = 1.5, 1e-3
    assert body.wheels_shift(state, sample(WHEELS, 2.0, [1e-5, 4e-4, 0.0])) == pytest.approx(1.2e-4)
    assert body.wheels_shift(state, held) == np.inf
    body.coast(state, 2.0, np.inf)
    body.actuate(state, held)
    assert body.wheels_shift(state, sample(WHEELS, 4.0, [0.0, 0.0, 0.0])) == np.inf


@pytest.mark.parametrize("seed", range(8))
def test_attitudes_bring_a_wide_rate_bound_down_and_keep_the_truth(seed):
    """A slender body, with wheels that slew it in half of the runs. Each attitude errs against its turn."""
    random, given, has_wheels = np.random.default_rng(seed), np.array([0.008, 0.041, 0.046]), seed % 2
    values = {"body.inertia": given, "body.inertia_scale_bound": 0.05}
    state = described(values | {"wheels.bound": 1e-6, "wheels.torque_bound": 0.01} if has_wheels else values)
    moments, times = given * (1.0 + 0.05 * random.choice([-1, 1], 3)), np.arange(41.0)
    samples = has_wheels * np.cumsum(2e-5 * random.normal(size=(len(times), 3)), axis=0)

    def rate_at(time, momentum):
        return (momentum - [np.interp(time, times, axis) for axis in samples.T]) / moments

    def slope(time, x):
        rate, q = rate_at(time, x[:3]), x[3:]
        return np.r_[np.cross(x[:3], rate), 0.5 * (q[3] * rate + np.cross(q[:3], rate)), -0.5 * q[:3] @ rate]

    first = np.r_[moments * 0.1 * units(random, 1)[0] + samples[0], 0, 0, 0, 1]
    path = solve_ivp(slope, (0.0, 40.0), first, t_eval=times, rtol=1e-8, atol=1e-12).y.T
    body.narrow_rate(state, (0.0, 0.0, 0.0), 1.5)
    for time, x, momentum in zip(times, path, samples, strict=True):
        rate, event = rate_at(time, x[:3]), sample(WHEELS, time, momentum)
        if time:
            body.coast(state, time, body.wheels_shift(state, event))
        body.actuate(state, event)
        error = turn((-1.0) ** time * 0.02 * rate / np.linalg.norm(rate))
        body.fix(state, time, tuple((Rotation.from_quat(x[3:]) * error).as_quat()), 0.02)
        assert np.linalg.norm(rate - state.rate) <= state.rate_bound and np.linalg.norm(rate) <= state.speed
    assert state.rate_bound < 0.1


@pytest.mark.parametrize("spin", [0.0, 0.02, 0.4])
@pytest.mark.parametrize("bias_turns", [False, True])
def test_an_increment_bounds_a_rate_that_bends_as_far_as_it_may_between_samples(spin, bias_turns):
    """The errors all push one way; or else the bias sweeps a cone, which the remainder must hold."""
    state, frame, truth = np.zeros(1, gyro.GYRO_STATE)[0], (0.0, 0.0, 0.0, 1.0), Rotation.identity()
    bound, growth, bias = (0.0, 0.0, np.array([0.02, 0.0, 0.0])) if bias_turns else (1e-4, 1e-3, np.zeros(3))
    state.model.bound, state.model.acceleration_bound, state.bias_bound = bound, growth, np.linalg.norm(bias)
    reading, strays = np.array([0.0, 0.0, spin - bound]) + bias, 0.0
    for second in range(21):
        frame, stray = gyro.take_sample(state, frame, float(second), tuple(reading), 20.0)
        truth, strays = truth * turn([0.0, 0.0, (spin + 0.25 * growth) * (second > 0)]), strays + stray
    increment, xi = state.increment, (truth * Rotation.from_quat(frame).inv()).as_rotvec()
    assert np.linalg.norm(xi) <= increment.angle * (1.0 + 1e-9) <= strays * (1.0 + 1e-8)
    rest = np.linalg.norm(xi + increment.frames @ bias)
    assert rest <= increment.error
    assert bias_turns or rest > 0.8 * increment.error


def test_a_links_equation_holds_with_twists_and_swings_on_their_edges():
    random, nearest, linked = np.random.default_rng(0), 0.0, 0
    for first in Rotation.random(300, random_state=2):
        tilts, angle, apart = 10.0 ** random.uniform(-3, -0.7, 2), *10.0 ** random.uniform(-3, [-0.5, 0.2])
        xi, references = angle * units(random, 1)[0], units(random, 1)
        references = np.r_[references, moved(random, references, apart)]
        twists, sides = random.uniform(0.0, window.WIDEST_TWIST, 2), random.choice([-1.0, 0.5, 1.0], 2)
        keyframes, swings = [], []
        for truth, e, tilt, twist, side in zip(
            (first, first * turn(xi)), references, tilts, twists, sides, strict=True
        ):
            swing = np.cross(truth.inv().apply(e), units(random, 1)[0])
            swing *= tilt / np.linalg.norm(swing)
            center = turn(-side * twist * e) * truth * turn(-swing)
            keyframes.append(window.Keyframe(tuple(center.as_quat()), tuple(e), tilt, twist))
            swings.append(swing)
        increment = np.zeros(1, gyro.INCREMENT)[0]
        increment.angle = angle
        if (link := window.linked(*keyframes, increment)) is None:
            continue
        discs = [k.swings().T @ swing / k.tilt**2 for k, swing in zip(keyframes, swings, strict=True)]
        widest = 0.25 * twists.sum()
        cosine = (np.cos(0.5 * sides @ twists) - np.cos(widest) ** 2) / np.sin(widest) ** 2
        unknowns = np.r_[
            sides, discs[0], discs[1], cosine, np.cross(*swings) @ keyframes[0].direction / tilts.prod()
        ]
        miss = np.linalg.norm(link.slopes @ unknowns + link.offset - xi)
        assert miss <= link.error and np.abs(unknowns).max() <= 1.0 + 1e-9
        nearest, linked = max(nearest, miss / link.error), linked + 1
    assert nearest > 0.9 and linked > 270
