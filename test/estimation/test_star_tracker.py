"""A star tracker: a quaternion in, two directions for the filter, and one estimate out."""

import numpy as np
import pytest
import spinning
from digest import MOUNT, X, use_digest
from scipy.spatial.transform import Rotation

from single_dir_estimator import Estimator, InputError, Parameters

BORESIGHT = np.array([0.0, 0.6, 0.8])
ACROSS, ROLL = 1e-3, 8e-3
TRACKER = {"boresight": BORESIGHT, "bound": ACROSS, "roll_bound": ROLL, "mount_xyzw": MOUNT.as_quat()}
PARAMETERS = Parameters(
    {
        "body.inertia": [1, 1, 1],
        "initial.rate_bound": 0.4,
        "sensors": ["stars", "sun"],
        "sensor": {"stars": TRACKER, "sun": {"bound": 0.01, "reference": X}},
    }
)


def truth(time):
    return spinning.attitude(round(time * 1e9), 0)


def sample(time, random, across=ACROSS, roll=ROLL):
    """With both errors on the edge of their bounds."""
    sideways = np.cross(BORESIGHT, random.normal(size=3))
    error = across * sideways / np.linalg.norm(sideways) + roll * random.choice([-1, 1]) * BORESIGHT
    return (truth(time) * MOUNT * Rotation.from_rotvec(error)).as_quat() * random.choice([-1, 1])


@pytest.mark.parametrize(("across", "roll"), [(ACROSS, ROLL), (0.3, 0.3), (1e-6, 1.0)])
def test_both_directions_are_within_their_bounds_and_reach_them(monkeypatch, across, roll):
    taken, random = use_digest(monkeypatch), np.random.default_rng(0)
    estimator = Estimator(PARAMETERS.updated({"sensor.stars": {"bound": across, "roll_bound": roll}}))
    estimator.process(
        range(100), ["stars"] * 100, [sample(time, random, across, roll) for time in range(100)]
    )
    events = np.array(taken)
    seen = np.array([truth(event["time"]).apply(event["vector"]) for event in events])
    shares = 2 * np.arcsin(np.linalg.norm(seen - events["reference"], axis=1) / 2) / events["bound"]
    assert list(events["source"][:4]) == [0, 1, 0, 1]
    assert shares.max() <= 1 + 1e-9
    assert min(shares[0::2].max(), shares[1::2].max()) > 0.95


def test_it_tracks_inside_the_promise_with_one_row_and_one_count_for_each_sample():
    random, times = np.random.default_rng(1), np.repeat(0.5 * np.arange(40), 2)
    vectors = np.array([[sample(t, random), [*truth(t).inv().apply(X), np.nan]] for t in times[::2]]).reshape(
        -1, 4
    )
    vectors[60] = (Rotation.from_quat(vectors[60]) * Rotation.from_rotvec([0.3, 0.3, 0])).as_quat()
    vectors[64] = 0.0
    single, batch = Estimator(PARAMETERS), Estimator(PARAMETERS)
    found = batch.process(times, ["stars", "sun"] * 40, vectors)
    for i, row in enumerate(found):
        one = (
            single.add_direction(times[i], "sun", vectors[i, :3])
            if i % 2
            else single.add_attitude(times[i], "stars", vectors[i])
        )
        assert one is None if i == 64 else (one.status, *one.attitude) == (row.status, *row.attitude)
        assert spinning.error(row, round(row.time * 1e9), 0) <= row.attitude_bound
    assert (found[60].status, found[-1].status) == ("rejected", "tracking")
    assert found[-1].attitude_bound < 2 * ROLL
    assert batch.add_attitude(times[-1], "stars", [0, 0, 0, 1]) is None
    counts = batch.counts["stars"]
    assert (counts.accepted, counts.rejected, counts.invalid, counts.repeated) == (38, 1, 1, 1)
    assert list(batch.counts) == ["stars", "sun", "gyro", "torque"]
    assert PARAMETERS.updated(batch.calibration)["sensors"] == ("stars", "sun")


def test_the_best_estimate_averages_the_noise_of_each_axis_at_its_own_size():
    noisy = {"bound": None, "roll_bound": None, "noise": 1e-4, "roll_noise": 1e-3}
    times, first = 0.5 * np.arange(200), Rotation.from_rotvec([0.3, -0.2, 0.5])
    axes = np.array([[1.0, 0.0, 0.0], np.cross(BORESIGHT, X), BORESIGHT])
    errors = np.random.default_rng(2).normal(size=(200, 3)) * [1e-4, 1e-4, 1e-3] @ axes
    samples = (first * MOUNT * Rotation.from_rotvec(errors)).as_quat()
    found = Estimator(PARAMETERS.updated({"sensor.stars": noisy})).process(times, ["stars"] * 200, samples)
    off = (first.inv() * Rotation.from_quat(found.attitude)).as_rotvec()
    assert (np.linalg.norm(off, axis=1) <= found.attitude_bound).all()
    assert (np.linalg.norm(off[100:], axis=1) <= 3 * found.attitude_sigma[100:]).all()
    spread = np.sqrt(np.mean((MOUNT.inv().apply(off[100:]) @ axes.T) ** 2, axis=0))
    assert (spread < [4e-5, 4e-5, 4e-4]).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda e: e.add_direction(0, "stars", X), "call add_attitude"),
        (lambda e: e.add_attitude(0, "sun", [0, 0, 0, 1]), r"sensor\.sun\.boresight"),
        (lambda e: e.add_attitude(0, "stars", X), "give 4 numbers"),
        (lambda e: e.process([0], ["stars"], [X]), r"shape \(1, 4\)"),
        (lambda e: PARAMETERS.updated({"sensor.stars.roll_bound": None}), "roll_bound is missing"),
        (lambda e: PARAMETERS.updated({"sensor.sun.roll_noise": 0.01}), "boresight is missing"),
        (
            lambda e: PARAMETERS.updated({"sensor.stars.reference": X}),
            "cannot go with sensor.stars.reference",
        ),
    ],
)
def test_a_mistake_is_named(monkeypatch, call, message):
    use_digest(monkeypatch)
    with pytest.raises(InputError, match=message):
        call(Estimator(PARAMETERS))
