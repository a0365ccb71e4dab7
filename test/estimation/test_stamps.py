"""Wrong stamps: the Estimator comes back from any excursion, and keeps nothing that was built on one."""

import copy
import tracemalloc

import numpy as np
import pytest
import spinning
from digest import NONE, X, in_chunks, one_at_a_time, state, totals, use_digest

from single_dir_estimator import Estimator
from single_dir_estimator.estimation import estimator as estimator_module
from single_dir_estimator.estimation.ordering.clocks import MOST_IN_A_TICK
from single_dir_estimator.estimation.records import ROW, TRACKING
from single_dir_estimator.model.events import TORQUE

GYRO = spinning.SENSORS | {"model": "gyro", "gyro.bound": 0.001, "gyro.bias_bound": 0.01}
DYNAMICS = spinning.SENSORS | {"body.inertia": [1, 1, 1], "initial.rate_bound": 0.4}
PACES = {"gyro": 1, "sun": 4, "star": 7}  # in steps
DIRECTIONS = {"sun": 2, "star": 3}


class Offsets:
    """A filter whose rate is the least and the greatest error of the stamps that it has taken in.

    Each input carries its true time as its first component.
    """

    def __init__(self, parameters, potential, time_origin, start):
        self.least, self.greatest = np.inf, -np.inf

    def process(self, events):
        rows = [np.zeros(0, ROW)]
        for time, source, vector, _, _, length, _ in events.tolist():
            error = time - (vector[0] if source < 0 else length)
            self.least, self.greatest = min(self.least, error), max(self.greatest, error)
            if source >= 0:
                rows.append(self.predict(time))
        return np.frombuffer(bytearray(b"".join(rows)), ROW)

    def predict(self, time):
        row = np.zeros(1, ROW)
        row["time"], row["status"], row["center_rate"] = time, TRACKING, (self.least, self.greatest, 0.0)
        return row

    def copy(self):
        return copy.copy(self)


def history(seed, paces, step):
    """(true time, stamp, name) through an excursion; and the sources that stay moved, and how far."""
    random = np.random.default_rng(seed)
    names = list(paces) if random.random() < 0.5 else [random.choice(list(paces))]
    scale = max(step, 0.05)
    size = random.choice([-1, 1]) * scale * random.choice([38, 100, 12_000, 1e7])
    begin = scale * random.uniform(40, 60)
    end = begin + scale * random.choice([1, 5, 20, 60])
    lasts, sticks = random.random() < 0.3, random.random() < 0.15
    sticks &= not lasts
    inputs = []
    for count in range(round((end + 80 * scale) / step)):
        for name in (name for name, pace in paces.items() if count % pace == 0):
            true = stamp = step * (count + random.uniform(0, 0.2))
            if name in names and begin <= true and (lasts or true < end):
                stamp = size + (begin if sticks else true)
            inputs.append((1000.0 + true, 1000.0 + stamp, name))
    return sorted(inputs), (names, size) if lasts else ([], 0.0)


@pytest.mark.parametrize(("paces", "step"), [(PACES, 0.02), ({"sun": 1, "star": 9}, 1.0), ({"sun": 1}, 2.0)])
def test_after_any_excursion_the_estimate_rests_on_one_clock_again(monkeypatch, paces, step):
    monkeypatch.setattr(estimator_module, "_filter_class", lambda parameters: Offsets)
    for seed in range(100, 135):
        inputs, (moved, size) = history(seed, paces, step)
        estimator, used, is_noticeable = Estimator(GYRO), [], False
        for (true, stamp, name), (_, before, _) in zip(inputs, [inputs[0], *inputs], strict=False):
            is_noticeable |= stamp < before - 0.25
            if name == "gyro":
                used.append(estimator.add_rate(stamp, [true, 0, 0]))
                continue
            found = estimator.add_direction(stamp, name, [true, 0, 0])
            used.append(found is not None)
            # Until some stamp goes back, a leap cannot be told from a gap. After that, none may mix clocks.
            if found and is_noticeable:
                assert np.ptp(found.center_rate[:2]) < 1e-6, seed
        last = {name: ok for (_, _, name), ok in zip(inputs, used, strict=True)}
        if 0 < len(moved) < len(paces):
            assert any(last.values()), seed
            assert len({ok for name, ok in last.items() if name not in moved} | {not last[moved[0]]}) == 1, (
                seed
            )
        else:
            assert all(used[-20:]), seed
            assert estimator.estimate().time == pytest.approx(inputs[-1][0] + size), seed


@pytest.mark.parametrize("seed", range(12))
def test_batches_agree_with_single_calls_through_an_excursion(monkeypatch, seed):
    use_digest(monkeypatch, record=False)
    inputs = [(stamp, name, [true, 1, 0], NONE) for true, stamp, name in history(seed, PACES, 0.02)[0]]
    single, batch = Estimator(GYRO), Estimator(GYRO)
    assert in_chunks(batch, inputs, [7, 150, 10_000][seed % 3]) == one_at_a_time(single, inputs)
    assert batch.counts == single.counts
    assert batch.health == single.health


def seen(true, name):
    stamp = round((true - 1000.0) * 1e9)
    return spinning.RATE if name == "gyro" else spinning.seen(spinning.REFERENCES[name], stamp, 0)


@pytest.mark.parametrize(("values", "paces", "step"), [(GYRO, PACES, 0.02), (DYNAMICS, DIRECTIONS, 0.05)])
@pytest.mark.parametrize(("size", "duration"), [(600.0, 3.0), (-600.0, 3.0), (-1.9, np.inf)])
def test_the_real_filters_track_again(values, paces, step, size, duration):
    inputs = [
        (1000.0 + n * step, name) for n in range(round(16 / step)) for name in paces if not n % paces[name]
    ]
    stamps = [true + size * (1004.0 <= true < 1004.0 + duration) for true, _ in inputs]
    estimator = Estimator(values)
    found = estimator.process(stamps, [name for _, name in inputs], [seen(*item) for item in inputs])
    trues = [true for true, name in inputs if name != "gyro"]
    for estimate, true in zip(found, trues, strict=True):
        if estimate.status == "tracking" and not (size > 0 and 1004.0 <= true < 1007.0):
            assert spinning.error(estimate, round((true - 1000.0) * 1e9), 0) <= estimate.attitude_bound
    spinning.assert_tracks(found[-1], round((trues[-1] - 1000.0) * 1e9), 0)
    assert estimator.health.restarts == {600.0: 0, -600.0: 2, -1.9: 1}[size]


def ordinary(count=300):
    return [(0.1 * n, name, [n, 1, 0], NONE) for n in range(count) for name in ("gyro", "sun")]


def test_a_backlog_and_telemetry_that_is_sent_twice_are_no_reason_to_start_again(monkeypatch):
    use_digest(monkeypatch, record=False)
    inputs, clean, hit = ordinary(), Estimator(GYRO), Estimator(GYRO)
    backlog = [(0.1 * n, "star", X, NONE) for n in range(100)]
    one_at_a_time(clean, inputs)
    one_at_a_time(hit, inputs[:400] + backlog + inputs[400:500] + inputs[200:])
    assert (state(hit), hit.health.restarts) == (state(clean), 0)


@pytest.mark.parametrize("duration", [2, 3, 150])
def test_a_leap_of_all_stamps_that_falls_back_is_undone(monkeypatch, duration):
    use_digest(monkeypatch, record=False)
    inputs, clean, hit = ordinary(), Estimator(GYRO), Estimator(GYRO)
    end = 100 + 2 * duration
    one_at_a_time(
        hit, inputs[:100] + [(time + 100.0, *rest) for time, *rest in inputs[100:end]] + inputs[end:]
    )
    one_at_a_time(clean, inputs[:100] + inputs[end + 2 :])
    assert (state(hit), hit.health.restarts) == (state(clean), 0)
    assert totals(hit)["gyro"] == (299 - duration, 0, 1, duration, 0)


def test_a_straggler_after_a_gap_does_not_cost_the_estimate(monkeypatch):
    taken = use_digest(monkeypatch)
    estimator = Estimator(GYRO)
    one_at_a_time(estimator, [*ordinary(20), (500.0, "sun", X, NONE), (2.0, "star", X, NONE)])
    taken.clear()
    found = [estimator.add_direction(time, "sun", X) for time in np.arange(501.0, 507.0)]
    assert (found[-1].time, estimator.health.restarts) == (506.0, 0)


def spun_up_and_restarted():
    """A known torque spins the body up for 11 s. It ends just as the stamps go back for good."""
    estimator = Estimator(DYNAMICS | {"initial.rate_bound": 0.01})
    estimator.add_torque(100.0, [0, 0, 0.1])
    estimator.add_direction(110.0, "sun", X)
    estimator.add_direction(111.0, "sun", X)
    estimator.add_torque(1.0, [0, 0, 0])
    return [estimator.add_direction(time, "sun", X) for time in (1.0, 2.0, 3.0, 4.0)]


def test_a_restart_allows_for_the_rate_that_was_reached():
    *dropped, found = spun_up_and_restarted()
    assert dropped == [None] * 3
    assert np.linalg.norm(found.rate - [0, 0, 1.1]) <= found.rate_bound < 4.0


def test_a_restart_holds_a_torque_that_came_with_the_new_stamps(monkeypatch):
    taken = use_digest(monkeypatch)
    spun_up_and_restarted()
    assert (taken[-2]["time"], taken[-2]["source"], taken[-2]["vector"][2]) == (4.0, TORQUE, 0.0)


@pytest.mark.parametrize("batch", [False, True])
@pytest.mark.parametrize("creep", [0.0, 1e-9])
def test_memory_is_bounded_under_a_stuck_stamp(monkeypatch, batch, creep):
    use_digest(monkeypatch, record=False)
    estimator, used = Estimator(GYRO), []
    for turn in range(3):
        inputs = [
            (5.0 + creep * n, "star", X, [n * 1e-4, 1, 0]) for n in range(1100 * turn, 1100 * turn + 1100)
        ]
        if turn == 1:
            tracemalloc.start()
        in_chunks(estimator, inputs, 500) if batch else one_at_a_time(estimator, inputs)
        snapshot = tracemalloc.take_snapshot() if turn else None
        used += (
            [sum(t.size for t in snapshot.filter_traces([tracemalloc.Filter(True, "*/ordering/*")]).traces)]
            if turn
            else []
        )
    tracemalloc.stop()
    assert used[1] < used[0] + 5000
    assert totals(estimator)["star"][4] == 3300 - MOST_IN_A_TICK
    assert "stuck" in estimator.counts["star"].last_fault
    assert estimator.add_direction(6.0, "star", X) is not None


def test_a_stamp_that_is_stuck_ahead_is_not_taken_when_the_others_reach_it(monkeypatch):
    use_digest(monkeypatch, record=False)
    estimator = Estimator(GYRO)
    for count, item in enumerate(ordinary(100)):
        one_at_a_time(estimator, [item] + [(8.0, "star", X, NONE)] * (count > 50))
    assert totals(estimator)["star"][:2] == (0, 0)


def test_a_copy_goes_on_by_itself(monkeypatch):
    use_digest(monkeypatch, record=False)
    inputs, original, control = ordinary(), Estimator(GYRO), Estimator(GYRO)
    one_at_a_time(original, inputs[:301])
    twin = copy.copy(original)
    one_at_a_time(original, [(time - 5.0, name, X, NONE) for time, name, _, _ in inputs[301:]])
    one_at_a_time(control, inputs[:301])
    assert one_at_a_time(twin, inputs[301:]) == one_at_a_time(control, inputs[301:])
    assert twin.counts == control.counts != original.counts


GUESSED = spinning.DYNAMICS | {"initial.attitude_bound": 0.05, "initial.rate_bound": 0.01}
UNGUESSED = spinning.SENSORS | {"body.acceleration_bound": 1e-3, "initial.rate_bound": 0.01}


def assert_holds_at(estimator, time, bound):
    found = estimator.add_direction(time, "sun", seen(1000.0 + time, "sun"))
    assert spinning.error(found, round(time * 1e9), 0) <= found.attitude_bound <= bound


@pytest.mark.parametrize("feed", [one_at_a_time, lambda estimator, inputs: in_chunks(estimator, inputs, 9)])
class TestTheInitialSet:
    @pytest.mark.parametrize("first", [("sun", [0, 0, 0]), ("torque", [np.nan, 0, 0]), ("gyro", X)])
    def test_stays_at_a_first_input_that_is_dropped(self, feed, first):
        estimator = Estimator(GUESSED)
        feed(estimator, [(0.0, *first, NONE)])
        assert_holds_at(estimator, 2.0, 0.3)

    @pytest.mark.parametrize("resets", [False, True])
    def test_of_a_bare_rate_bound_stays_there_too(self, feed, resets):
        estimator = Estimator(UNGUESSED)
        if resets:
            feed(estimator, [(500.0, "sun", X, NONE)])
            estimator.reset()
        feed(estimator, [(0.0, "sun", [0, 0, 0], NONE), (100.0, "sun", X, NONE)])
        found, reached = estimator.estimate(), 0.01 + 100.0 * 1e-3
        assert np.linalg.norm(found.rate - [reached, 0, 0]) <= found.rate_bound < 2.0 * reached

    @pytest.mark.parametrize("stamp", [0.1, 1e8, -1e8, np.nan])
    def test_of_a_bare_rate_bound_ignores_a_dropped_stamp_that_is_later_or_far_off(self, feed, stamp):
        estimator, control = Estimator(UNGUESSED), Estimator(UNGUESSED)
        feed(estimator, [(stamp, "sun", [0, 0, 0], NONE)])
        inputs = [(time, "sun", X, NONE) for time in (0.0, 1.0)]
        assert feed(estimator, inputs) == feed(control, inputs)
        assert estimator.estimate().rate_bound == control.estimate().rate_bound

    def test_stays_at_a_first_input_that_others_precede(self, feed):
        estimator = Estimator(GUESSED)
        feed(estimator, [(time, "sun", seen(1000.0 + time, "sun"), NONE) for time in (0.0, -0.24)])
        assert "initial.time" in estimator.counts["sun"].last_fault
        assert_holds_at(estimator, 0.1, 0.2)

    @pytest.mark.parametrize("first", [(np.nan, "sun", X), (1e8, "sun", X), (1e8, "sun", [0, 0, 0])])
    def test_is_given_up_if_the_first_stamp_is_wrong(self, feed, first):
        estimator = Estimator(GUESSED)
        feed(estimator, [(*first, NONE)])
        assert_holds_at(estimator, 2.0, np.pi)
        assert any("initial.time" in cause for cause in estimator.health.causes)

    def test_is_under_the_last_torque_from_before_it(self, feed, monkeypatch):
        taken = use_digest(monkeypatch)
        estimator = Estimator(GUESSED | {"initial.time": 10.0})
        feed(estimator, [(3.0, "torque", X, NONE), (10.1, "sun", X, NONE), (9.9, "torque", [2, 0, 0], NONE)])
        estimator.estimate()
        assert (taken[-2]["time"], taken[-2]["source"], taken[-2]["vector"][0]) == (10.0, TORQUE, 2.0)
