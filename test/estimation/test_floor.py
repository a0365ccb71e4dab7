"""The floor along a run: alone, under rows that know nothing, and then under the ellipsoid."""

import numpy as np
import pytest
from tumbler import SUN, Tumbler, field, merged, moved, units, unknown_rows

from single_dir_estimator import Parameters
from single_dir_estimator.estimation.guaranteed import SetFilter
from single_dir_estimator.estimation.guaranteed.floor import Floor
from single_dir_estimator.estimation.records import ACQUIRING, LOST, REJECTED, TRACKING
from single_dir_estimator.model.events import DIPOLE, EVENT, WHEELS

BODY = Tumbler()
SENSORS = {"sensors": ["sun", "mag"], "sensor.sun.bound": 0.01, "sensor.mag.bound": 0.03}
# The inertia with which a free body precesses and spins as BODY does.
MOMENTS = [1.0, 1.0, 0.02 * np.cos(np.hypot(0.9, 0.3)) / BODY.rate([0.0])[0, 2]]
DYNAMICS = SENSORS | {"body.inertia": MOMENTS, "body.inertia_scale_bound": 0.05, "body.torque_bound": 1e-5}
GYRO = SENSORS | {"model": "gyro", "gyro.bound": 1e-4, "gyro.noise": 2e-4, "gyro.bias_bound": 0.01}
GYRO |= {"gyro.acceleration_bound": 0.0, "gyro.bias_drift_bound": 2e-7}


def directions(sun_times, mag_times, seed=0):
    random = np.random.default_rng(seed)
    fields = field(mag_times) / np.linalg.norm(field(mag_times), axis=1, keepdims=True)
    return merged(
        BODY.directions(random, 0, sun_times, SUN, 0.01), BODY.directions(random, 1, mag_times, fields, 0.03)
    )


def floor_rows(values, events, rate_bound=0.05):
    """The rows, the floor, and the place at which it was lost, if any."""
    floor = Floor(Parameters(values), None, 0, 0.0)
    rows = unknown_rows(events["time"][events["source"] >= 0], rate_bound)
    return rows, floor, floor.narrow(events, rows)


def spoil(events, places):
    events["vector"][places] = moved(np.random.default_rng(1), events["vector"][places], 0.6)


def with_gyro(events, seed=0):
    """Add a gyro whose bounded error keeps to one side in the world. Also return its last bias."""
    random, times = np.random.default_rng(seed), np.arange(0.0, events["time"][-1] + 0.5)
    first, drift, push = 0.999 * units(random, 3)
    biases = 0.01 * first + 2e-7 * np.outer(times, drift)
    errors = biases + 1e-4 * BODY.attitude(times).inv().apply(push) + 2e-4 * random.normal(size=biases.shape)
    return merged(events, BODY.gyro(times, errors)), biases[-1]


def test_one_direction_bounds_the_tilt_and_is_not_called_tracking():
    rows, _, _ = floor_rows(DYNAMICS, directions(np.arange(0.0, 600.0, 30.0), np.empty(0)))
    assert BODY.ratios(rows).max() <= 1.0 and set(rows["status"]) == {ACQUIRING}
    assert np.all(rows["tilt_bound"][:5] == np.pi) and np.all(rows["tilt_bound"][5:] < 0.01001)
    assert np.allclose(rows["axis"][5:], SUN) and np.all(rows["attitude_bound"] == np.pi)
    assert np.linalg.eigvalsh(rows["shape"][-1, :3, :3])[1] < 0.03**2


@pytest.mark.parametrize("delay", [0.0, 0.5])
def test_two_directions_bound_the_attitude_and_the_rate_at_every_row_and_between_them(delay):
    times = np.arange(0.0, 300.0)
    rows, floor, _ = floor_rows(DYNAMICS, directions(times, times + delay))
    assert BODY.ratios(rows).max() <= 1.0 and set(rows["status"][8:]) == {TRACKING}
    assert rows["attitude_bound"][100:].max() < 0.12 and rows["rate_bound"][100:].max() < 0.02

    later = [unknown_rows([time], 100.0) for time in (300.0, 305.0, 1e4)]
    for row in later:
        floor.narrow_prediction(row)
    later = np.concatenate(later)
    assert BODY.ratios(later).max() <= 1.0
    assert later["attitude_bound"][0] < later["attitude_bound"][1] < 0.5 and later["tilt_bound"][2] == np.pi


@pytest.mark.parametrize("commands", [(1.0, 0.0), (0.0, 1.0), (0.0, 0.0)])
def test_a_command_between_wheel_samples_is_paid_for_and_leaves_their_line_in_use(commands):
    values = SENSORS | {"body.inertia": [0.1] * 3, "wheels.bound": 1e-7, "wheels.torque_bound": 0.01}
    floor, events = Floor(Parameters(values), None, 0, 0.0), np.zeros(7, EVENT)
    floor._state[0].body.torque_per_dipole = 1e-4
    events["source"], events["bound"][[2, 6]] = [DIPOLE, WHEELS, 0, DIPOLE, DIPOLE, WHEELS, 0], np.pi
    events["time"], events["vector"][[0, 3], 0] = [0, 0, 0, 1, 2, 2, 2], commands
    rows = unknown_rows([0.0, 2.0], 0.0)
    floor.narrow(events, rows)
    true = (1e-4 * sum(commands) + 2e-7) / 0.1
    assert true <= rows["rate_bound"][1] < 2.1 * true


@pytest.mark.parametrize("seed", range(2))
def test_a_noisy_gyro_and_a_magnetometer_carry_the_attitude_through_an_eclipse(seed):
    events, bias = with_gyro(directions(np.arange(0.0, 500.0), np.arange(0.0, 1800.0), seed), seed)
    rows, floor, _ = floor_rows(GYRO, events)
    assert BODY.ratios(rows).max() <= 1.0
    assert rows["attitude_bound"][rows["time"] > 500.0].max() < 1.2
    learned = floor.calibration()
    assert np.linalg.norm(learned["gyro.bias"] - bias) <= learned["gyro.bias_bound"] < 0.002


@pytest.mark.parametrize("place", [0, 1, 2, 5, 6, 7, 30, 31])
def test_an_outlier_is_never_believed(place):
    events = directions(np.arange(40.0), np.arange(40.0))
    spoil(events, [place])
    rows, _, lost = floor_rows(DYNAMICS, events)
    assert BODY.ratios(rows).max() <= 1.0 and lost is None
    assert (rows["status"][place] == REJECTED) == (place >= 6)


def test_the_first_direction_after_a_silence_waits_for_a_second():
    events = directions(np.r_[0:20, 2000:2020].astype(float), np.empty(0))
    spoil(events, [20])
    rows, _, _ = floor_rows(DYNAMICS, events)
    assert (
        rows["tilt_bound"][20] == np.pi and BODY.ratios(rows).max() <= 1.0 and rows["tilt_bound"][-1] < 0.011
    )


def test_a_sensor_that_has_been_wrong_is_not_believed_where_it_cannot_be_tested():
    events = directions(np.arange(0.0, 1200.0, 30.0), np.empty(0))
    spoil(events, [10, 20])
    rows = unknown_rows(events["time"], 0.05)
    rows["status"][10] = REJECTED
    Floor(Parameters(DYNAMICS), None, 0, 0.0).narrow(events, rows)
    assert BODY.ratios(rows).max() <= 1.0 and rows["tilt_bound"][9] < 0.011


def test_where_two_slow_sensors_disagree_neither_is_believed_any_more():
    times = np.arange(0.0, 1200.0, 40.0)
    events = directions(times, times)
    events["vector"][[20, 30, 40]] = events["vector"][[21, 31, 41]]
    rows, _, _ = floor_rows(DYNAMICS, events, rate_bound=1.0)
    assert np.flatnonzero(BODY.ratios(rows) > 1.0).tolist() == [20]


def test_a_direction_that_jumps_is_not_believed_where_the_rate_has_no_bound():
    events = directions(np.empty(0), np.arange(0.0, 80.0, 2.0))
    spoil(events, [15, 25, 26])
    rows, _, _ = floor_rows(DYNAMICS, events, rate_bound=10.0)
    assert BODY.ratios(rows).max() <= 1.0 and np.count_nonzero(rows["tilt_bound"] < 0.031) >= 22


def test_a_floor_that_is_contradicted_again_and_again_is_lost_and_the_set_starts_anew():
    events = directions(np.arange(140.0), np.arange(140.0))
    events["vector"][40:] = np.roll(events["vector"][40:], 1, axis=1)
    values = DYNAMICS | {"acquisition.max_cells": 1, "body.inertia_scale_bound": 0.0}
    whole, single = (SetFilter(Parameters(values), None, 0, 0.0) for _ in range(2))
    rows = whole.process(events)
    assert rows["status"][39:49].tolist() == [TRACKING] + [REJECTED] * 8 + [LOST]
    assert rows["attitude_bound"][48] == np.pi and rows["status"][-1] == TRACKING
    assert (
        np.concatenate([single.process(events[[i]]) for i in range(len(events))]).tobytes() == rows.tobytes()
    )


def test_calls_may_be_split_anywhere_and_predictions_and_copies_change_nothing():
    events, _ = with_gyro(directions(np.arange(0.3, 150.0, 2.0), np.arange(0.0, 150.0)))
    whole, _, _ = floor_rows(GYRO, events)
    floor, rows = Floor(Parameters(GYRO), None, 0, 0.0), unknown_rows(whole["time"], 0.05)
    filled = 0
    for part in np.array_split(events, 53):
        floor.copy().narrow(events[-3:], rows[-3:].copy())
        floor.narrow_prediction(unknown_rows([200.0], 100.0))
        floor.narrow(part, rows[filled:])
        filled += np.count_nonzero(part["source"] >= 0)
    assert rows.tobytes() == whole.tobytes() and BODY.ratios(rows).max() <= 1.0


@pytest.mark.parametrize("values", [DYNAMICS, GYRO], ids=["dynamics", "gyro"])
def test_later_directions_narrow_earlier_rows_but_no_outlier_does(values):
    events = directions(np.r_[0:40, 80:120] + 0.3, np.arange(0.0, 120.0))
    spoil(events, [1, 30, 150])
    events = with_gyro(events)[0] if values is GYRO else events
    rows, _, _ = floor_rows(values, events)
    forward = rows.copy()
    Floor(Parameters(values), None, 0, 0.0).look_back(events, rows)
    assert BODY.ratios(rows).max() <= 1.0 and np.array_equal(rows["status"], forward["status"])
    assert np.all(rows["attitude_bound"] <= forward["attitude_bound"])
    for time in (2.0, 80.0):
        place = np.searchsorted(rows["time"], time)
        assert rows["attitude_bound"][place] < 0.5 * forward["attitude_bound"][place]


def test_rows_before_a_loss_gain_nothing_from_hindsight():
    events = directions(np.arange(40.0), np.arange(40.0))
    rows = unknown_rows(events["time"], 0.05)
    rows["status"][41] = LOST
    Floor(Parameters(DYNAMICS), None, 0, 0.0).look_back(events, rows)
    assert np.all(rows["tilt_bound"][:42] == np.pi) and np.all(rows["attitude_bound"][42:] < 0.2)
