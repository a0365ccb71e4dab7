"""Fill values and frozen sensors are left out and named, and nothing else is."""

import numpy as np
import pytest

from single_dir_estimator import Estimator
from single_dir_estimator.estimation.ordering.counts import FILLED, FROZEN
from single_dir_estimator.estimation.ordering.screen import Screen
from single_dir_estimator.model.events import DIPOLE, GYRO

TIMES = np.arange(400.0)
VALUES = {
    "model": "gyro",
    "gyro": {"bound": 1e-3, "bias_bound": 1e-2},
    "sensors": ["sun"],
    "sensor.sun": {"bound": 0.01, "reference_model": "sun"},
}


def turning(angles, noise=0.0, seed=0):
    smooth = np.transpose([np.cos(angles), np.sin(angles), 0.5 * np.sin(0.7 * angles + 1.0)])
    return smooth + np.random.default_rng(seed).normal(0.0, noise, smooth.shape)


def found(samples, outcome, source=0, times=TIMES):
    return np.flatnonzero(Screen("any", source).many(times, samples) == outcome).tolist()


@pytest.mark.parametrize("step", [0.0, 0.02, 0.5])
@pytest.mark.parametrize("digits", [3, 6])
def test_a_noisy_sensor_that_repeats_itself_is_frozen_until_it_changes(step, digits):
    samples = turning(step * TIMES, 0.01).round(digits)
    samples[200:300] = samples[200]
    frozen = found(samples, FROZEN)
    assert frozen[0] <= (202 if digits == 6 else 204)
    assert frozen == list(range(frozen[0], 300))


@pytest.mark.parametrize("seed", range(20))
def test_rounding_rest_and_held_values_are_not_frozen(seed):
    random = np.random.default_rng(seed)
    times = np.cumsum(random.uniform(0.5, 1.5, 400)) if seed % 2 else TIMES
    stopping = random.uniform(0.02, 0.5) * np.minimum(times, times[200])
    dead_band = np.where(TIMES[:, None] < 200, random.normal(0.0, 1e-3, (400, 3)), 0.0)
    for samples, source in [
        (turning(stopping), 0),
        (turning(stopping).round(6), 0),
        (turning(stopping, 1e-4, seed).round(2), 0),
        (turning(0.0 * times, random.uniform(0.001, 0.02), seed).round(2), 0),
        (turning(0.02 * times, 0.01, seed)[np.arange(400) // 4], 0),
        (turning(0.02 * times, 0.01, seed)[np.minimum(np.arange(400), 200)], DIPOLE),
        (dead_band, GYRO),
    ]:
        assert not found(samples, FROZEN, source, times)


def test_a_fill_dwarfs_its_neighbours():
    samples = turning(0.02 * TIMES, 0.01)
    samples[[0, 50, 51]], samples[60, 1], samples[70] = -999.0, 65535.0, -1e31
    assert found(samples, FILLED) == [0, 50, 51, 60, 70]
    in_mg = np.random.default_rng(0).integers(-2, 3, (400, 3)) + np.array([0.0, 0.0, 999.0])
    assert not found(in_mg, FILLED)


@pytest.mark.parametrize("seed", range(30))
def test_arrays_of_any_length_agree_with_single_samples(seed):
    random, times = np.random.default_rng(seed), np.arange(3000.0)
    samples = turning(0.02 * times, 0.01, seed)
    for first in random.integers(0, 3000, 40):
        samples[first : first + random.choice([2, 3, 10, 200])] = samples[first]
    samples[random.integers(0, 3000, seed % 3)] = -999.0
    single, batch = Screen("any", 0), Screen("any", 0)
    expected = [single.one(*each) for each in zip(times.tolist(), samples.tolist(), strict=True)]
    parts = np.split(np.arange(3000), np.sort(random.integers(0, 3000, 8)))
    assert [outcome for rows in parts for outcome in batch.many(times[rows], samples[rows])] == expected
    assert FROZEN in expected
    assert [*batch.causes()] == [*single.causes()]


@pytest.mark.parametrize("way", ["single", "process", "smooth"])
def test_the_estimator_leaves_them_out_and_names_them_but_not_an_eclipse(way):
    rates, sun = 0.1 * turning(0.0 * TIMES, 0.01), turning(0.02 * TIMES, 0.01)
    rates[100], rates[300:], sun[200:] = -999.0, rates[300], 0.0
    estimator = Estimator(
        VALUES | {"acquisition.search": "never", "gyro.acceleration_bound": 1.0}, time_origin=1_800_000_000
    )
    if way == "single":
        for time, rate, direction in zip(TIMES, rates, sun, strict=True):
            estimator.add_rate(time, rate)
            estimator.add_direction(time, "sun", direction)
    else:
        getattr(estimator, way)(
            TIMES.repeat(2), ["gyro", "sun"] * 400, np.hstack([rates, sun]).reshape(-1, 3)
        )
    assert (estimator.counts["gyro"].invalid, estimator.counts["sun"].invalid) == (1 + 98, 200)
    fill, frozen, *others = estimator.health.causes
    assert "1 sample of gyro had a fill value" in fill
    assert "98 samples of gyro over 97 s" in frozen
    assert not any("not used" in cause for cause in others)
