"""`estimate_status`: good where the estimate can be believed, and nowhere else."""

import numpy as np
import pytest
from best_estimates import events_of, new_filter, simulated
from io_samples import TLE, TLE_EPOCH
from scipy.spatial.transform import Rotation

from single_dir_estimator import EstimateStatus, Estimator, InputError, Parameters
from single_dir_estimator.environment.orbit import orbit_of
from single_dir_estimator.estimation import kalman
from single_dir_estimator.estimation.kalman import twins
from single_dir_estimator.estimation.review import Review
from single_dir_estimator.estimation.sources import Sources
from single_dir_estimator.simulation.assessment import assess

SPINNER = {
    "orbit": {"tle": TLE, "position_bound": 2e4},
    "body.acceleration_bound": 1e-4,
    "initial.rate_bound": 1.2,
    "acquisition.search": "never",
    "sensors": ["mag"],
    "sensor.mag": {
        "reference_model": "igrf",
        "bound": 0.035,
        "field_bound": 5e-7,
        "field_noise": 5e-8,
        "bias_bound": 5e-6,
        "scale_bound": 0.2,
    },
}


def spinner(seed, duration):
    """The arguments of `process` for a steady spin with a raw magnetometer, and the true attitudes."""
    random = np.random.default_rng(seed)
    times, axis = random.uniform(0.0, 5000.0) + np.arange(duration), Rotation.random(random_state=random)
    truth = Rotation.random(random_state=random) * Rotation.from_rotvec(
        np.outer(0.7 * times, axis.apply([1, 0, 0]))
    )
    seen = truth.inv().apply(orbit_of(Parameters(SPINNER), TLE_EPOCH).field(times))
    samples = seen * random.uniform(0.88, 1.12, 3) + random.uniform(-2e-6, 2e-6, 3)
    return (times, ["mag"] * duration, samples + 5e-8 * random.normal(size=seen.shape)), truth


def errors(estimates, truth):
    return (Rotation.from_quat(estimates.attitude.copy()).inv() * truth).magnitude()


@pytest.fixture(scope="module")
def correct():
    return simulated("cubesat_real", duration=2400.0)


def test_a_correct_run_is_good_through_an_eclipse_and_gets_no_warning(correct):
    review = Review(estimator := correct.estimator())
    review.add(estimates := estimator.process(*correct.rows()))
    assert estimates[0].estimate_status is EstimateStatus.CONVERGING
    assert set(estimates.estimate_status[estimates.time > 60.0]) == {"good"}
    assert estimates.attitude_bound[-1] == np.pi
    assert review.causes() == []
    assert estimator.estimate(estimates.time[-1] + 5.0).estimate_status == "good"
    assert estimator.estimate(estimates.time[-1] + 60.0).estimate_status == "stale"


def test_a_sun_sensor_that_is_silent_in_sunlight_is_named(correct):
    times, sensors, vectors, references = correct.rows()
    kept = (sensors != "sun") | (times < 400.0)
    (estimator := correct.estimator()).process(times[kept], sensors[kept], vectors[kept], references[kept])
    (cause,) = estimator.health.causes
    assert 950 < int(cause.removeprefix("sun was silent for ").split()[0]) < 1060


@pytest.mark.parametrize("method", ["process", "smooth"])
def test_a_spinners_mirror_is_counted_until_the_field_rules_it_out(method):
    wrong = 0
    for seed in range(4):
        inputs, truth = spinner(seed, 120)
        estimates = getattr(Estimator(SPINNER, time_origin=TLE_EPOCH), method)(*inputs)
        is_far = errors(estimates, truth) > np.radians(30.0)
        assert not (is_far & (estimates.estimate_status == "good")).any()
        assert np.mean(errors(estimates, truth) > 3.0 * estimates.attitude_sigma) < 0.05
        wrong += is_far[60:].any()
    assert wrong  # Else the mirror was no danger here.
    inputs, truth = spinner(0, 1500)
    last = getattr(Estimator(SPINNER, time_origin=TLE_EPOCH), method)(*inputs)[-1]
    assert (last.estimate_status, last.attitude_sigma < np.radians(5.0)) == ("good", True)


def test_a_twin_of_the_mirror_solution_is_the_truth():
    found = 0
    for seed in range(4):
        inputs, truth = spinner(seed, 100)
        events = Sources(Parameters(SPINNER), TLE_EPOCH).events(*inputs, None)[0]
        (best := kalman.new_filter(Parameters(SPINNER), None, TLE_EPOCH, events["time"][0])).process(events)
        steps = best._bank._affordable(best.leader.mean[None])
        for start in best._bank.contenders:
            if (Rotation.from_quat(start.path[-1, -4:]).inv() * truth[-1]).magnitude() > 1.0:
                ends = [twin.mean[0, -4:] for twin, _ in twins.fitted(best.layout, steps, start)]
                found += any((Rotation.from_quat(end).inv() * truth[-1]).magnitude() < 0.2 for end in ends)
    assert found >= 2


@pytest.mark.parametrize("method", ["process", "smooth"])
def test_data_that_do_not_fit_are_inconsistent_with_a_sigma_that_covers_them(method):
    run = simulated("cubesat_real", duration=1400.0)
    estimates = getattr(run.estimator({"clock.offset": 90.0}), method)(*run.rows())
    found, late = assess(run.truth, estimates), estimates.time > 400.0
    assert np.median(found.error[late]) > np.radians(3.0)
    assert np.mean(estimates.estimate_status[late] == "inconsistent") > 0.95
    assert np.mean(found.error[late] > 3.0 * found.sigma[late]) < 0.2


def test_the_status_does_not_depend_on_how_the_events_are_split():
    run = simulated("cubesat_real", duration=300.0, mistake="mount")
    events = events_of(run)
    whole, single = new_filter(run).process(events), new_filter(run)
    assert [row for k in range(len(events)) for row in single.process(events[k : k + 1])["status"]] == [
        *whole["status"]
    ]
    assert len(set(whole["status"])) > 1


def test_a_sensor_that_is_only_a_check_gets_rows_and_changes_nothing():
    run = simulated("cubesat_real", duration=200.0)
    times, sensors, vectors, references = run.rows()
    is_mag, turned = sensors == "mag", np.where((sensors == "sun")[:, None], -vectors, vectors)
    checked = run.estimator({"sensor.sun.check_only": True}).process(times, sensors, turned, references)
    alone = Parameters(
        {k: v for k, v in run.parameters.given.items() if "sensor.sun" not in k} | {"sensors": ["mag"]}
    )
    plain = Estimator(alone, time_origin=run.time_origin).process(
        times[is_mag], sensors[is_mag], vectors[is_mag]
    )
    assert len(checked) == len(times)
    assert np.abs(np.sum(checked.attitude[is_mag] * plain.attitude, axis=1)) == pytest.approx(1.0, abs=1e-12)
    with pytest.raises(InputError, match="every sensor is check_only"):
        alone.updated({"sensor.mag.check_only": True})
