"""The Estimator around the real filters, on a body that spins steadily about its major axis."""

import copy
import dataclasses
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from single_dir_estimator import Estimates, Estimator, InputError, Parameters, Status

START = Rotation.from_rotvec([0.5, -1.0, 2.0])
RATE = np.array([0.0, 0.0, 0.04])
REFERENCES = {"a": [1.0, 0.0, 0.0], "b": [0.0, 0.6, 0.8]}
PARAMETERS = Parameters(
    {
        "body.inertia": [1.0, 1.5, 2.0],
        "gyro": {"bound": 1e-3, "bias_bound": 1e-3},
        "initial": {
            "attitude_xyzw": START.as_quat(),
            "attitude_bound": 0.05,
            "rate": RATE,
            "rate_bound": 0.01,
        },
        "initial.time": 0,
        "sensors": list(REFERENCES),
        "sensor": {name: {"bound": 0.002, "reference": reference} for name, reference in REFERENCES.items()},
    }
)


@pytest.fixture(params=["paper dynamics", "guaranteed dynamics", "guaranteed gyro"])
def parameters(request):
    return PARAMETERS.updated(dict(zip(["method", "model"], request.param.split(), strict=True)))


def truth(time):
    return START * Rotation.from_rotvec(time * RATE)


def inputs(parameters, start=0.0, count=100, step=0.1):
    """(time, name, vector), in canonical order."""
    random = np.random.default_rng(0)
    signal = ("gyro", RATE) if parameters["model"] == "gyro" else ("torque", np.zeros(3))
    found = []
    for time in step * np.arange(count):
        found.append((start + time, *signal))
        for name, reference in REFERENCES.items():
            noise = random.uniform(-1e-3, 1e-3, 3)
            found.append((start + time, name, truth(time).inv().apply(reference) + noise))
    return found


def feed(estimator, items):
    estimates = []
    for time, name, vector in items:
        if name in REFERENCES:
            estimates.append(estimator.add_direction(time, name, vector))
        else:
            assert (estimator.add_rate if name == "gyro" else estimator.add_torque)(time, vector)
    return estimates


def assert_same(found, expected, signs=True):
    for field in dataclasses.fields(Estimates):
        a, b = getattr(found, field.name), getattr(expected, field.name)
        if field.name.endswith("attitude") and not signs:
            a = a * np.sign(a @ b)
        np.testing.assert_array_equal(a, b, err_msg=field.name)


def assert_holds(estimate, attitude):
    assert (Rotation.from_quat(estimate.attitude).inv() * attitude).magnitude() <= estimate.attitude_bound
    assert np.linalg.norm(estimate.rate - RATE) <= estimate.rate_bound


@pytest.mark.parametrize("known", [True, False])
def test_single_calls_and_chunks_agree_exactly_and_hold_the_truth(parameters, known):
    parameters = parameters if known else parameters.updated({"initial.attitude_bound": np.pi})
    items, batch = inputs(parameters), Estimator(parameters)
    singles = feed(Estimator(parameters), items)
    rows = [row for i in range(0, 300, 47) for row in batch.process(*zip(*items[i : i + 47], strict=True))]
    for row, single in zip(rows, singles, strict=True):
        assert_same(row, single)
        assert_holds(row, truth(row.time))
    assert rows[-1].status is Status.TRACKING
    assert (batch.counts["a"].accepted, batch.counts["b"].accepted) == (100, 100)


@pytest.mark.parametrize("known", [True, False])
def test_disorder_a_stray_stamp_and_predictions_leave_no_trace(parameters, known):
    parameters = parameters if known else parameters.updated({"initial.attitude_bound": np.pi})
    items = inputs(parameters, count=60)
    arrivals = [item[0] for item in items] + np.random.default_rng(1).uniform(0, 0.24, len(items))
    ordered, disturbed = Estimator(parameters), Estimator(parameters)
    feed(ordered, items)
    for count, i in enumerate(np.argsort(arrivals)):
        feed(disturbed, [items[i]])
        disturbed.estimate(arrivals[i])
        if count == 100:
            assert disturbed.add_direction(1e8, "a", [0, 1, 0]).time == 1e8
    assert_same(disturbed.estimate(7.0), ordered.estimate(7.0), signs=False)


@pytest.mark.parametrize("restart", ["jump", "reset"])
def test_it_acquires_again(parameters, restart):
    estimator = Estimator(parameters)
    feed(estimator, inputs(parameters, count=50))
    if restart == "reset":
        estimator.reset()
    again = feed(estimator, inputs(parameters, start=1e8 if restart == "jump" else -50.0))
    assert again[0].attitude_bound > 3.0
    assert again[-1].status is Status.TRACKING
    assert again[-1].attitude_bound < 1.0
    assert_holds(again[-1], truth(9.9))


def test_unusable_directions_get_the_prediction(parameters):
    estimator = Estimator(parameters)
    feed(estimator, inputs(parameters, count=30))
    expected = estimator.estimate(5.0)
    found = estimator.process([5.0], ["a"], [[0, 0, 0]])[0]
    assert_same(found, dataclasses.replace(expected, status=Status.REJECTED))
    assert_holds(found, truth(5.0))


def test_a_first_direction_that_is_unusable_gets_the_initial_set(parameters):
    found = Estimator(parameters.updated({"initial.time": None})).process([5.0], ["a"], [[0, 0, 0]])[0]
    assert (found.time, found.status) == (5.0, "rejected")
    assert 0.05 <= found.attitude_bound < 0.15
    assert_holds(found, START)


def test_an_outlier_is_rejected_and_counted(parameters):
    estimator = Estimator(parameters)
    feed(estimator, inputs(parameters, count=30))
    assert estimator.add_direction(3.0, "a", truth(3.0).inv().apply([0, 1, 0])).status is Status.REJECTED
    assert (estimator.counts["a"].accepted, estimator.counts["a"].rejected) == (30, 1)
    assert "contradicts" in estimator.counts["a"].last_fault


@pytest.mark.parametrize("method", ["paper", "guaranteed"])
def test_a_known_torque_is_held_until_the_next(method):
    estimator = Estimator(PARAMETERS.updated({"method": method}))
    estimator.add_torque(1.0, [0, 0, 0.02])
    estimator.add_torque(3.0, [0, 0, 0])
    np.testing.assert_allclose(estimator.estimate(4.0).rate, [0, 0, 0.06], atol=1e-6)


def test_warming_up_changes_nothing(parameters):
    estimator = Estimator(parameters)
    feed(estimator, inputs(parameters, count=3))
    before = estimator.estimate()
    estimator.warm_up()
    assert_same(estimator.estimate(), before)
    assert_same(estimator.estimate(-1.0), before)


@pytest.mark.parametrize("unit", ["ms", "ns"])
def test_dates_and_durations_are_converted(unit):
    origin, parameters = 1_771_097_110, PARAMETERS.updated({"initial.time": None})
    times, names, vectors = zip(*inputs(parameters, count=4, step=0.25), strict=True)
    expected = Estimator(parameters, time_origin=origin).process(times, names, vectors)
    durations = (1000 * np.array(times)).astype("m8[ms]").astype(f"m8[{unit}]")
    for given in (durations, np.datetime64(origin, "s") + durations):
        batch, single = (Estimator(parameters, time_origin=origin) for _ in range(2))
        assert_same(batch.process(given, names, vectors), expected)
        assert_same(feed(single, zip(given, names, vectors, strict=True))[-1], expected[-1])
        assert single.estimate(given[-1] + np.timedelta64(2, "s")).time == 2.75
    for unclear in (np.ones(12, "m8[M]"), [0.0, *durations[1:]]):
        with pytest.raises(InputError, match="times"):
            batch.process(unclear, names, vectors)


def test_masked_values_are_not_used():
    times, names, vectors = map(np.ma.array, zip(*inputs(PARAMETERS, count=4), strict=True))
    times[4], vectors[7, 1] = np.ma.masked, np.ma.masked
    batch, listed, single = (Estimator(PARAMETERS) for _ in range(3))
    batch.process(times, names, vectors)
    listed.process(times, names, list(vectors))
    feed(single, zip(times, names, vectors, strict=True))
    assert [each.counts["a"].invalid for each in (batch, listed, single)] == [2, 2, 2]


def test_one_thread_may_read_while_another_feeds():
    items, shared = inputs(PARAMETERS, count=150), Estimator(PARAMETERS)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(1) as pool:
            feeding = pool.submit(feed, shared, items)
            while not feeding.done():
                assert_holds(estimate := shared.estimate(), truth(estimate.time))
                assert shared.counts["a"].rejected == copy.copy(shared).health.lost == 0
    finally:
        sys.setswitchinterval(interval)
    assert_same(feeding.result()[-1], feed(Estimator(PARAMETERS), items)[-1], signs=False)
