"""The Estimator's bookkeeping: order, repeats, counts and memory."""

import dataclasses
import tracemalloc

import numpy as np
import pytest
from digest import MOUNT, NONE, Digest, X, in_chunks, one_at_a_time, state, summary, totals, use_digest

from single_dir_estimator import Estimates, Estimator, InputError, Parameters
from single_dir_estimator.environment import sun
from single_dir_estimator.estimation.ordering import recent
from single_dir_estimator.model.events import GYRO, TORQUE

PARAMETERS = Parameters(
    {
        "model": "gyro",
        "body.inertia": [1, 2, 2.5],
        "gyro": {"bound": 1e-3, "bias_bound": 1e-2, "mount_xyzw": MOUNT.as_quat()},
        "sensors": ["sun", "star", "mag"],
        "sensor.sun": {"bound": 0.01, "reference_model": "sun"},
        "sensor.star": {"shape": [1e-6, 9e-6, 4e-6]},
        "sensor.mag": {"bound": 0.03, "reference": [0, 3, 4], "mount_xyzw": MOUNT.as_quat()},
    }
)


@pytest.fixture(autouse=True)
def digest_filter(monkeypatch):
    use_digest(monkeypatch, record=False)


@pytest.fixture
def taken(monkeypatch):
    return use_digest(monkeypatch)


def make(**changes):
    return Estimator(PARAMETERS.updated(changes))


def stream(seed, count=300, step=0.02):
    """Inputs in canonical order, many of which share a stamp."""
    random = np.random.default_rng(seed)
    inputs = []
    for time in 1.0 + np.cumsum(random.uniform(0.1, 1.9, count) * step):
        for name in ("torque", "gyro", "sun", "star", "mag"):
            if random.random() < 0.4:
                reference = random.normal(size=3) if name == "star" else NONE
                inputs.append((time, name, random.normal(size=3), reference))
    return inputs


def delayed(inputs, seed, lag=0.25):
    arrivals = [item[0] for item in inputs] + np.random.default_rng(seed).uniform(0, lag, len(inputs))
    return [inputs[i] for i in np.argsort(arrivals)]


def spoiled(inputs, seed):
    """The inputs with faults of every kind put in among them."""
    random = np.random.default_rng(seed)
    result = []
    for time, name, vector, reference in inputs:
        result.append((time, name, vector, reference))
        faults = [
            (time, name, vector, reference),
            (time, name, [0, np.nan, 1], reference),
            (time + 0.001, "mag", [0, 0, 0], NONE),
            (time, "star", vector, [np.inf, 0, 0]),
            (np.nan, name, vector, reference),
            (time - 3.0, name, vector, reference),
            (time + 1e6, name, vector, reference),
        ]
        if random.random() < 0.15:
            result.append(faults[random.integers(len(faults))])
    return result


@pytest.mark.parametrize("model", ["gyro", "dynamics"])
@pytest.mark.parametrize("size", [1, 7, 10_000])
@pytest.mark.parametrize(("lag", "step"), [(0.25, 0.02), (0.0, 0.02), (0.25, 1.0)])
def test_batches_agree_with_single_calls_among_faults(model, size, lag, step):
    inputs = spoiled(stream(size, 150, step), 2)
    single, batch = (make(model=model, max_lag=lag, initial={"time": 0}) for _ in range(2))
    assert in_chunks(batch, inputs, size) == one_at_a_time(single, inputs)
    assert batch.counts == single.counts
    assert sum(map(sum, totals(batch).values())) == len(inputs)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("start", [None, 0.5])
def test_inputs_within_the_lag_give_the_ordered_estimate(seed, start):
    inputs = stream(seed, 150)
    ordered, single, batch = (make(initial={"time": start}) for _ in range(3))
    one_at_a_time(ordered, inputs)
    one_at_a_time(single, delayed(inputs, seed))
    in_chunks(batch, delayed(inputs, seed), 5 + 20 * seed)
    assert state(single) == state(batch) == state(ordered)
    assert totals(single) == totals(batch) == totals(ordered)
    assert ordered.counts["mag"].rejected > 0


@pytest.mark.parametrize("seed", range(12))
def test_any_disorder_has_one_outcome_however_it_is_fed(seed):
    inputs = spoiled(delayed(stream(seed, 80, [0.02, 0.3][seed % 2]), seed, lag=0.6), seed)
    single, mixed = make(), make()
    one_at_a_time(single, inputs)
    for i in range(0, len(inputs), 40):
        in_chunks(mixed, inputs[i : i + 30], 3 + 3 * seed)
        one_at_a_time(mixed, inputs[i + 30 : i + 40])
    assert state(mixed) == state(single)
    assert totals(mixed) == totals(single)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("lag", [0.0, 0.25])
def test_preparing_changes_no_estimate_and_no_count(seed, lag):
    inputs = spoiled(delayed(stream(seed, 150, [0.02, 0.3][seed % 2]), seed, lag=0.1 * (seed % 4)), seed)
    plain, prepared, rows = make(max_lag=lag), make(max_lag=lag), []
    for each in inputs:
        prepared.prepare()
        rows += one_at_a_time(prepared, [each])
    assert rows == one_at_a_time(plain, inputs)
    assert (state(prepared), prepared.counts) == (state(plain), plain.counts)


def test_an_input_that_was_prepared_for_waits_for_no_copy_of_the_filter(monkeypatch):
    estimator, copies, plain_copy = make(), [], Digest.copy
    monkeypatch.setattr(Digest, "copy", lambda self: copies.append(self.time) or plain_copy(self))
    for step in range(400):
        before = len(copies)
        estimator.add_direction(1.0 + 0.004 * step, "mag", X)
        assert len(copies) == before
        estimator.prepare()
    assert len(copies) > 30


def test_one_batch_gives_the_ordered_rows_in_the_order_of_input():
    inputs = stream(0, 100)
    shuffled = delayed(inputs, 0)
    ordered, rows = in_chunks(make(), inputs, 1000), in_chunks(make(), shuffled, 1000)
    assert [row[0] for row in rows] == [item[0] for item in shuffled if item[1] not in ("gyro", "torque")]
    assert sorted(row[:3] for row in rows) == sorted(row[:3] for row in ordered)


def test_a_late_direction_returns_the_estimate_at_its_own_stamp():
    ordered, late = make(), make()
    for estimator in ordered, late:
        estimator.add_rate(1.0, X)
    expected = ordered.add_direction(1.1, "mag", X)
    late.add_direction(1.2, "sun", X)
    assert summary(late.add_direction(1.1, "mag", X))[:3] == summary(expected)[:3]


@pytest.mark.parametrize(("model", "signal"), [("gyro", GYRO), ("dynamics", TORQUE)])
def test_equal_stamps_are_filtered_in_canonical_order(taken, model, signal):
    make(model=model).process([1] * 5, ["mag", "gyro", "star", "torque", "sun"], [X] * 5, [X] * 5)
    assert [event["source"] for event in taken] == [signal, 0, 1, 2]


def test_ordered_inputs_pass_through_the_filter_once(taken):
    inputs = [item for item in stream(1) if item[1] != "torque"]
    in_chunks(make(), inputs, 100)
    assert len(taken) == len(inputs)
    estimator = make()
    one_at_a_time(estimator, inputs)
    estimator.estimate()
    assert len(taken) == 2 * len(inputs)


def test_a_repeat_is_counted_but_a_second_star_is_used():
    estimator = make()
    assert estimator.add_direction(1.0, "star", X, X) is not None
    assert estimator.add_direction(1.0, "star", X, [2, 0, 0]) is None
    assert estimator.add_direction(1.0, "star", [0, 1, 0], [0, 1, 0]) is not None
    assert [estimator.add_rate(1.0, X), estimator.add_rate(1.0, X)] == [True, False]
    assert estimator.counts["star"].repeated == estimator.counts["gyro"].repeated == 1
    assert "repeats" in estimator.counts["gyro"].last_fault


@pytest.mark.parametrize(
    "times", [[10, 5], [8, 9, 10, 9.5], [8, 9, 10, 9.01], [1.8e9, 0], [1, 2, 3, 500, 501, 4]]
)
def test_an_input_beyond_the_lag_is_dropped(times):
    estimator = make()
    assert [estimator.add_rate(time, X) for time in times] == [True] * (len(times) - 1) + [False]
    assert totals(estimator)["gyro"] == (len(times) - 1, 0, 1, 0, 0)
    assert "max_lag" in estimator.counts["gyro"].last_fault


@pytest.mark.parametrize(("place", "leap"), [(0, 1e8), (1, 1e8), (100, 1e8), (100, 2.0)])
@pytest.mark.parametrize("feed", [one_at_a_time, lambda estimator, inputs: in_chunks(estimator, inputs, 999)])
def test_one_stamp_far_ahead_leaves_no_trace(place, leap, feed):
    inputs = [item for item in stream(3, 100) if item[1] != "torque"]
    time = inputs[place][0] + leap
    clean, hit = make(), make()
    feed(clean, inputs)
    feed(hit, [*inputs[:place], (time, "gyro", X, NONE), (time, "mag", X, NONE), *inputs[place:]])
    assert state(hit) == state(clean)
    assert hit.counts["gyro"] == dataclasses.replace(
        clean.counts["gyro"], invalid=1, last_fault=hit.counts["gyro"].last_fault
    )
    assert "far ahead" in hit.counts["gyro"].last_fault
    assert hit.counts["mag"].invalid == 1


def test_a_jump_of_years_is_followed_at_once():
    estimator = make()
    times = [1.0, 2.0, 3.0, 1e8, 1e8 + 1]
    assert [estimator.add_direction(time, "mag", X).time for time in times] == times
    assert estimator.counts["mag"].invalid == estimator.counts["mag"].late == 0


def test_initial_time_is_absolute_and_exact():
    estimator = Estimator(PARAMETERS.updated({"initial.time": 1800000000.2}), time_origin=1_800_000_000)
    assert estimator.estimate().time == 0.2
    assert not estimator.add_rate(0.199999999, X)
    assert estimator.add_rate(0.2, X)
    assert estimator.add_direction(0.200000001, "mag", X).time == 0.200000001
    assert estimator.counts["gyro"].late == 1
    assert "initial.time" in estimator.counts["gyro"].last_fault


@pytest.mark.parametrize("length", [1e-300, 1e-9, 1.0, 5e4, 1e300])
def test_events_are_normalised_and_mounted(taken, length):
    estimator = Estimator(PARAMETERS, time_origin=1_800_000_000)
    unit = np.array([2.0, -3.0, 6.0]) / 7.0
    estimator.add_rate(0.0, unit)
    estimator.add_direction(1.0, "sun", length * unit)
    estimator.add_direction(2.0, "star", length * unit, -length * unit)
    estimator.add_direction(3.0, "mag", length * unit)
    events = np.array(taken)
    np.testing.assert_allclose(events["vector"], [MOUNT.apply(unit), unit, unit, MOUNT.apply(unit)])
    np.testing.assert_allclose(events["reference"][1:], [sun.direction(1_800_000_001), -unit, [0, 0.6, 0.8]])
    np.testing.assert_allclose(events["bound"][1:], [0.01 + sun.ERROR, 3e-3, 0.03])
    np.testing.assert_allclose(events["length"][1:], length)


@pytest.mark.parametrize(
    ("item", "cause"),
    [
        ((np.inf, "mag", X, NONE), "stamp"),
        ((1.0, "mag", [0, 0, 0], NONE), "direction is zero"),
        ((1.0, "star", [0, 0, 0], NONE), "direction is zero"),
        ((1.0, "mag", [1, np.nan, 0], NONE), "direction is zero or not finite"),
        ((1.0, "mag", [-np.inf, 0, 0], NONE), "direction is zero or not finite"),
        ((1.0, "star", X, [0, 0, 0]), "reference"),
        ((1.0, "mag", X, [1, np.nan, 0]), "reference"),
        ((5e9, "sun", X, NONE), "2099"),
        ((1.0, "gyro", [0, 1e200, 0], NONE), "large"),
        ((1.0, "gyro", [0, 1, np.nan], NONE), "not finite"),
        ((np.nan, "gyro", X, NONE), "stamp"),
        ((1.0, "torque", X, NONE), "model dynamics"),
    ],
)
def test_a_bad_value_is_counted_with_its_cause(item, cause):
    single, batch = make(), make()
    one_at_a_time(single, [item])
    rows = in_chunks(batch, [item], 1)
    assert [row[1] for row in rows] == ([] if item[1] in ("gyro", "torque") else ["rejected"])
    assert single.counts == batch.counts
    assert totals(single)[item[1]] == (0, 0, 0, 1, 0)
    assert cause in single.counts[item[1]].last_fault
    assert single.estimate() is None
    assert batch.estimate(5.0) is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda e: e.add_direction(1, "moon", X), "'moon' is unknown: give one of sun, star, mag"),
        (lambda e: e.add_direction(1, "gyro", X), "unknown"),
        (lambda e: e.add_direction(1, "star", X), "sensor.star.reference"),
        (lambda e: e.add_direction(1, "mag", [1, 0]), r"direction has shape \(2,\)"),
        (lambda e: e.add_direction(None, "mag", X), "time is a NoneType"),
        (lambda e: e.add_rate(1, "fast"), "rate is not numeric"),
        (lambda e: e.estimate(np.nan), "time is nan"),
        (lambda e: e.process([1, 2], ["mag", "moon"], [X, X]), "'moon' is unknown"),
        (lambda e: e.process([1, 2], ["mag", "star"], [X, X], [NONE, NONE]), "star at 2 s has no reference"),
        (lambda e: e.process([1, 2], ["mag"], [X, X]), "not 2 names"),
        (lambda e: e.process([1, 2], [0, 1], [X, X]), "not 2 names"),
        (lambda e: e.process([1, 2], ["mag", "mag"], [X]), r"give \(2, 3\)"),
        (lambda e: e.process([1, 2], ["mag", "mag"], [X, [1]]), "not an array of numbers"),
        (lambda e: e.process(1, ["mag"], [X]), "times has shape"),
        (lambda e: Estimator(PARAMETERS, time_origin=0.5), "whole seconds"),
        (lambda e: Estimator(PARAMETERS, potential=len), "give a Potential"),
    ],
)
def test_a_mistake_in_the_call_raises_and_changes_nothing(call, message):
    estimator = make()
    with pytest.raises(InputError, match=message):
        call(estimator)
    assert estimator.estimate() is None
    assert estimator.counts == make().counts


def test_an_empty_batch_gives_empty_estimates():
    found = make().process([], [], [])
    assert isinstance(found, Estimates)
    assert (len(found), found.shape.shape) == (0, (0, 6, 6))


def test_quaternions_never_flip():
    estimator = make()
    inputs = stream(5, 60)
    rows = one_at_a_time(estimator, inputs[:50]) + in_chunks(estimator, inputs[50:], 9)
    rows.append(summary(estimator.estimate(99.0)))
    quaternions = np.array([row[3:] for row in rows]).reshape(-1, 2, 4)
    assert (np.sum(quaternions[1:] * quaternions[:-1], axis=2) >= 0).all()


def test_reset_keeps_the_counts_and_the_torque_and_starts_anywhere(taken):
    estimator = make(model="dynamics", initial={"time": 50})
    estimator.add_torque(100.0, [1, 2, 3])
    estimator.process(np.arange(101, 400), ["mag"] * 299, [X] * 299)
    before = estimator.counts
    estimator.reset()
    estimator.reset()
    assert estimator.estimate() is None
    assert estimator.counts == before
    taken.clear()
    assert estimator.add_direction(2.0, "mag", X).time == 2.0
    assert (taken[0]["time"], taken[0]["source"], list(taken[0]["vector"])) == (2.0, TORQUE, [1, 2, 3])


@pytest.mark.parametrize("name", ["gyro", "mag"])
@pytest.mark.parametrize("batch", [False, True])
def test_memory_is_flat(monkeypatch, name, batch):
    monkeypatch.setattr(recent, "_PAGE_SIZE", 32)
    estimator = make()
    used = []
    tracemalloc.start()
    for second in range(0, 16, 2):
        inputs = [(time, name, X, NONE) for time in second + np.arange(400) / 200]
        in_chunks(estimator, inputs, 400) if batch else one_at_a_time(estimator, inputs)
        if second not in (2, 14):
            continue
        snapshot = tracemalloc.take_snapshot().filter_traces([tracemalloc.Filter(True, "*/ordering/*")])
        used.append(sum(trace.size for trace in snapshot.traces))
    tracemalloc.stop()
    assert 0 < used[1] < used[0] + 20_000
