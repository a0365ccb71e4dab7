"""Each kind of mistake is named, and the value that is advised is the right one."""

import re
import time

import pytest
import yaml
from best_estimates import events_of, simulated
from scipy.spatial.transform import Rotation

from single_dir_estimator.estimation.diagnosis import Case, explain
from single_dir_estimator.estimation.estimator import health_of
from single_dir_estimator.simulation.honesty import Verdict, Verdicts, judged


def cause(run, changes=None):
    parameters = run.parameters.updated({"initial.time": None} | (changes or {}))
    return explain(Case.of_run(parameters, run.time_origin, events_of(run, changes)))


def advised(sentence, name):
    return yaml.safe_load(re.search(rf"{name} to (\[.*?\]|[-\d.]*\d)", sentence)[1])


@pytest.fixture(scope="module")
def tumbler():
    return simulated("cubesat_real", duration=1000.0)


def test_a_correct_run_has_no_cause(tumbler):
    assert cause(tumbler) == ""


def test_the_clock_is_named_with_its_offset(tumbler):
    sentence = cause(tumbler, {"clock.offset": -200.0})
    assert abs(advised(sentence, "clock.offset")) < advised(sentence, "clock.offset_bound") < 20.0


def test_a_mount_is_named_with_its_quaternion(tumbler):
    true = Rotation.from_quat(tumbler.parameters["sensor.mag.mount_xyzw"])
    sentence = cause(
        tumbler, {"sensor.mag.mount_xyzw": (Rotation.from_rotvec([0.3, 0, 0.2]) * true).as_quat()}
    )
    assert (Rotation.from_quat(advised(sentence, "sensor.mag.mount_xyzw")).inv() * true).magnitude() < 0.02


def test_a_bias_beyond_its_bound_is_given_and_no_bound_is_raised(tumbler):
    sentence = cause(tumbler, {"sensor.mag.bias": [2e-5, 0.0, 0.0]})
    assert advised(sentence, "sensor.mag.bias") == pytest.approx(
        tumbler.constants["sensor.mag.bias"], abs=4e-7
    )
    assert "raise" not in sentence


@pytest.mark.parametrize(
    ("scenario", "mistake"),
    [
        ("cubesat_real", "orbit"),
        ("cubesat_real", "step"),
        ("cubesat_real_gyro", "axis"),
        ("cubesat_real_wheels", "inertia"),
        ("cubesat_real_wheels", "wheels"),
    ],
)
def test_a_drawn_mistake_is_named(scenario, mistake):
    run = simulated(scenario, duration=1000.0, mistake=mistake)
    assert Verdict(0, run.mistake, [cause(run)], 1, 0, 0, 0).is_named


def test_a_campaign_counts_what_is_named_and_what_is_warned():
    frozen, correct = (
        judged(simulated("cubesat_real", duration=200.0, mistake=m), 0) for m in ("frozen", "none")
    )
    assert (frozen.is_named, correct.warnings, correct.misleading) == (True, [], 0)
    missed, alarm = (
        Verdict(7, "clock: 5 s", ["raise a bound"], 100, 50, 25, 30),
        Verdict(8, "", ["x"], 1, 0, 0, 0),
    )
    report = str(Verdicts([frozen, correct, missed, alarm]))
    assert re.search(r"clock +1 +1 +0 +50.0% +25.00% +30.0%", report)
    assert report.endswith("not named: seed 7, clock: 5 s\nfalse alarm: seed 8, x")


def test_a_node_does_not_wait_for_the_cause(tumbler):
    (estimator := tumbler.estimator({"clock.offset": -200.0})).process(*tumbler.rows())
    assert not any("clock.offset" in each for each in health_of(estimator, may_wait=False).causes)
    deadline = time.monotonic() + 120.0
    while not any("set clock.offset" in each for each in health_of(estimator, may_wait=False).causes):
        assert time.monotonic() < deadline
        time.sleep(0.2)
