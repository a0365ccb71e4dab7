"""White noise as a bound: the reach at a chance, and how the risk is shared."""

import numpy as np
import pytest
from scipy import stats
from tumbler import SUN, Tumbler, angles, events, merged, moved

from single_dir_estimator import Parameters
from single_dir_estimator.estimation.guaranteed.sensors.intake import Sensors, has_terms
from single_dir_estimator.model import risk
from single_dir_estimator.model.events import GYRO

VALUES = {"model": "gyro", "gyro.bias_bound": 0.01, "gyro.bound": 1e-4, "sensors": ["sun"]}


@pytest.mark.parametrize("level", [0.5, 3.0, 25.0, 60.0, 300.0])
def test_noise_passes_its_reach_no_more_often_than_the_level_says(level):
    assert stats.chi.sf(risk.reach_in_plane(level), 2) == pytest.approx(np.exp(-level))
    assert 0.0 < stats.chi.sf(risk.reach_in_space(level), 3) <= np.exp(-level)
    assert risk.reach_in_space(level) < stats.chi.isf(np.exp(-level), 3) + 1.2


@pytest.mark.parametrize(
    "times",
    [
        np.arange(0.0, 9000.0, 3.0),
        np.repeat(np.arange(0.0, 9000.0, 60.0), 30),
        (np.arange(0.0, 9000.0, 20.0)[:, None] + 1e-5 * np.arange(4)).ravel(),
        np.cumsum(np.random.default_rng(0).pareto(1.0, 2000)),
    ],
    ids=["steady", "shared stamps", "bursts", "gaps"],
)
def test_no_hour_spends_more_than_the_risk(times):
    parameters = Parameters(VALUES | {"gyro.noise": 1e-3, "sensor.sun.noise": 1e-3, "risk": 1e-3})
    budget = np.array([risk.new_budget(parameters)], risk.BUDGET)[0]
    spent = np.cumsum([0.0] + [2 * risk.CLAIMS * np.exp(-risk.spend(budget, time)) for time in times])
    in_an_hour = spent[np.searchsorted(times, times + 3600.0, side="right")] - spent[:-1]
    assert 0.3e-3 < in_an_hour.max() <= 1e-3


def test_magnetometers_without_noise_share_the_risk_since_they_sum_anothers():
    values = {f"sensor.mag{i}": {"bias_bound": 1e-6, "field_bound": 1e-8} for i in range(3)}
    names = ["sun", "mag0", "mag1", "mag2"]
    parameters = Parameters(VALUES | values | {"sensors": names, "sensor.sun.noise": 1e-3})
    assert len(names) * risk.new_budget(parameters)[0] * risk.HOUR <= parameters["risk"]


@pytest.mark.parametrize("chance", [0.2, 0.9])
def test_with_the_risk_raised_escapes_appear_and_are_rarer_than_it_says(chance):
    random, hours, body = np.random.default_rng(1), 500, Tumbler()
    times = np.arange(0.0, 3600.0 * hours, 60.0)
    true, gyro_noise = np.tile(SUN, (len(times), 1)), 1e-3 * random.normal(size=(len(times), 3))
    seen = moved(random, true, 0.01 * np.sqrt(random.chisquare(2, len(times))))
    parameters = Parameters(VALUES | {"gyro.noise": 1e-3, "sensor.sun.noise": 0.01, "risk": chance})
    given = merged(body.gyro(times, gyro_noise), events(0, times, seen, true, 0.0))
    found, _ = Sensors(parameters, 0, 0.0).bounded(given)
    escaped = angles(seen, true) > found["bound"][found["source"] == 0]
    escaped |= np.linalg.norm(gyro_noise, axis=1) > found["bound"][found["source"] == GYRO]
    assert 0.0 < escaped.reshape(hours, -1).any(axis=1).mean() < chance


def test_bounds_alone_are_left_as_they_are():
    assert not has_terms(Parameters(VALUES | {"sensor.sun.bound": 0.01, "risk": 0.5}))
    assert has_terms(Parameters(VALUES | {"sensor.sun.bound": 0.01, "gyro.noise": 1e-4}))
