"""Estimates that use the whole recording."""

import numpy as np
import pytest
from best_estimates import events_of, filtered, new_filter, simulated, smoothed

from single_dir_estimator import Estimator, InputError
from single_dir_estimator.estimation.kalman import bank, hindsight
from single_dir_estimator.simulation.assessment import assess


@pytest.mark.parametrize("name", ["cubesat_real_mag_only", "cubesat_real_gyro"])
def test_the_first_minutes_get_what_came_later(name):
    run = simulated(name, duration=2400.0)
    forward, found = filtered(run), smoothed(run)
    assert found.rms(0.0, 100.0) < min(0.7, 0.5 * forward.rms(0.0, 100.0))
    assert found.overclaimed < 0.02
    assert 0.7 < np.median(found.sigma) / found.rms() < 2.0
    assert found.sigma[-1] == pytest.approx(forward.sigma[-1], rel=0.05)


def test_the_calibration_reaches_back_across_a_silence():
    silent = [30.0, 9000.0]
    run = simulated(
        "cubesat_real", duration=10500.0, sensor__mag__eclipses=silent, sensor__sun__eclipses=silent
    )
    forward, found = filtered(run), smoothed(run)
    early = found.time < silent[0]
    assert found.sigma[early].max() < 0.7 * forward.sigma[early].min()
    assert np.all(found.error[early] < 3.0 * found.sigma[early])


def test_a_start_that_was_linearised_far_off_is_taken_again(monkeypatch):
    monkeypatch.setattr(bank, "_MOST_RERUN", 0)
    run = simulated("cubesat_real_mag_only", 4, duration=2000.0)
    again = smoothed(run)
    monkeypatch.setattr(hindsight, "_LINEAR", np.inf)
    assert again.rms(0.0, 100.0) < min(1.0, 0.5 * smoothed(run).rms(0.0, 100.0))


def test_rivals_that_are_left_count_in_sigma():
    found = smoothed(simulated("sun_only_eclipse", duration=100.0))
    assert found.sigma.min() > 45.0 and found.sigma.max() < 115.0  # A uniform twist has 104°.
    assert np.median(found.tilt) < np.median(found.across) < 0.5


def test_the_length_of_a_stretch_changes_nothing(monkeypatch):
    run = simulated("cubesat_real", duration=1000.0)
    events, times = events_of(run), np.arange(10.0, 1000.0, 7.0)
    whole = new_filter(run).smooth(events, times)
    monkeypatch.setattr(hindsight, "_STRETCH", 4096)
    parted = new_filter(run).smooth(events, times)
    np.testing.assert_allclose(parted["attitude"], whole["attitude"], atol=1e-5)
    np.testing.assert_allclose(parted["covariance"], whole["covariance"], rtol=0.01, atol=1e-9)


def test_rows_come_in_the_order_given_with_bounds_that_hold():
    run = simulated("one_star", duration=60.0)
    run.vectors[30] = np.nan
    order, shares, estimator = np.random.default_rng(0).permutation(len(run.times)), [], run.estimator()
    estimator.process(*run.rows(slice(5)))
    estimates = estimator.smooth(*(column[order] for column in run.rows()), progress=shares.append)
    np.testing.assert_array_equal(estimates.time, run.times[order])
    found = assess(run.truth, estimates)
    assert not found.escaped.any()
    assert np.degrees(found.error.max()) < 0.06
    assert estimates.status[order == 30] == "rejected"
    assert (estimator.counts["star"].accepted, estimator.counts["star"].invalid) == (len(order) - 1, 1)
    assert shares == sorted(shares) and 0.0 < shares[0] < 0.1 and shares[-1] == 1.0


def test_an_empty_recording_gives_no_rows():
    assert len(simulated("paper").estimator().smooth([], [], [])) == 0


def test_the_papers_method_says_that_it_has_no_smoother():
    run = simulated("paper")
    with pytest.raises(InputError, match="no smoother"):
        Estimator(run.parameters.updated({"method": "paper"})).smooth(*run.rows())
