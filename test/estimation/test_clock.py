"""A clock that is off and a sensor that is read early: both are learned, and the promise allows for them."""

from dataclasses import replace

import numpy as np
import pytest
from best_estimates import simulated

from single_dir_estimator import InputError
from single_dir_estimator.simulation.assessment import assess


def late(run, seconds):
    """The same run, by a clock that is ahead."""
    return replace(
        run, time_origin=run.time_origin + seconds, parameters=run.parameters.updated({"initial.time": None})
    )


def early(run, name, seconds):
    """One sensor's samples are stamped so much after they were taken."""
    times = run.times + seconds * (run.sensors == name)
    order = np.argsort(times, kind="stable")[np.sort(times) < run.times[-1]]
    return replace(
        run,
        times=times[order],
        **{key: getattr(run, key)[order] for key in ("sensors", "vectors", "references")},
    )


@pytest.fixture(scope="module", params=["cubesat_real", "cubesat_real_gyro"])
def run(request):
    return simulated(request.param, duration=1200.0)


def test_a_given_offset_undoes_the_clock(run):
    right = late(run, 0).estimator().process(*run.rows(slice(300)))
    found = late(run, 77).estimator({"clock.offset": 77.0}).process(*run.rows(slice(300)))
    assert found.attitude == pytest.approx(right.attitude, abs=1e-6)


@pytest.mark.parametrize("offset", [-150, 40])
def test_an_offset_of_minutes_is_learned_and_the_bound_holds(run, offset):
    estimator = late(run, offset).estimator({"clock.offset_bound": 1.01 * abs(offset)})
    found = assess(run.truth, estimates := estimator.process(*run.rows()))
    assert estimator.calibration["clock.offset"] == pytest.approx(offset, abs=5.0)
    assert (estimates[-1].estimate_status, found.error[-1] < np.radians(1.0)) == ("good", True)
    assert not found.escaped.any()
    assert np.median(found.tilt_bound) < 0.5
    assert not set(estimates.status) & {"rejected", "lost"}


@pytest.mark.parametrize("method", ["process", "smooth"])
def test_a_delay_is_learned_and_the_bound_holds(run, method):
    run = early(run, "mag", 1.5)
    estimator = run.estimator({"sensor.mag.delay": 1.0, "sensor.mag.delay_bound": 0.6})
    found = assess(run.truth, estimates := getattr(estimator, method)(*run.rows()))
    if run.parameters["model"] != "gyro":  # Beside that case's rough sun sensor, a steady turn hides it.
        assert estimator.calibration["sensor.mag.delay"] == pytest.approx(1.5, abs=0.15)
    assert not found.escaped.any()
    assert np.median(found.bound) < 1.5
    assert not set(estimates.status) & {"rejected", "lost"}


def test_a_delay_that_is_not_declared_breaks_the_bound():
    run = early(simulated("cubesat_real", duration=600.0), "mag", 1.5)
    found = assess(run.truth, run.estimator().process(*run.rows()))
    assert found.escaped.any() or "rejected" in found.status


def test_a_filter_that_cannot_allow_for_them_refuses_them(run):
    with pytest.raises(InputError, match="paper's method"):
        run.parameters.updated({"method": "paper", "clock.offset_bound": 1.0})
