"""Every kind of sensor and of motion: its slopes against finite differences, and the truth inside its caps.

The tests run over the model's own tables, so a new kind fails here until it has an example below.
"""

import numpy as np
import pytest
from best_estimates import events_of, steps_of
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation
from shipped import scenario
from tumbler import angles

from single_dir_estimator.estimation.guaranteed.sunlight import Sunlight
from single_dir_estimator.estimation.kalman import KalmanFilter
from single_dir_estimator.estimation.kalman.mixture import BEST
from single_dir_estimator.estimation.kalman.reset import fold
from single_dir_estimator.model import move, observe
from single_dir_estimator.model.motion import held_body, rigid_body, strapdown
from single_dir_estimator.model.risk import reach_in_plane
from single_dir_estimator.model.sensors import direction, gyro, magnetometer, photodiode
from single_dir_estimator.model.state import MOTION
from single_dir_estimator.model.surroundings import field_error_at, row_before
from single_dir_estimator.simulation.assessment import assess
from single_dir_estimator.simulation.run import simulate

# For each kind: a scenario and the name of such a sensor in it, with all of its constants open.
SENSORS = {
    direction: ("cubesat_real", "sun"),
    magnetometer: ("cubesat_real", "mag"),
    photodiode: ("panels", "px"),
}
# For each kind: scenarios that together open all of its constants; and a scenario, with changes that make one
# declared error the largest, and the parameter that declares it.
MOTIONS = {
    rigid_body: (
        ["cubesat_real_detumble", "cubesat_real_wheels", "pendulum", "paper"],
        ("one_star", {"body.inertia": [1, 1, 1], "simulation.vary": False}, "body.torque_bound", 1e-3),
    ),
    strapdown: (
        ["cubesat_real_gyro"],
        ("gyro", {"gyro.bias_bound": 0.0, "simulation.noise": "biased"}, "gyro.bound", 0.01),
    ),
    held_body: (
        ["nadir"],
        (
            "one_star",
            {
                "body": {"inertia": None, "torque_bound": None, "held_in": "world"},
                "potential": dict.fromkeys(("type", "orbit_rate", "orbit_normal", "orbit_radial")),
            },
            "body.held_bound",
            0.05,
        ),
    ),
}
ON_THE_EDGE = {"simulation.model_error": 0.999, "simulation.noise": "edge"}


def name_of(kind):
    return kind.__name__.rpartition(".")[2]


every_sensor = pytest.mark.parametrize("kind", observe.SENSORS, ids=name_of)
every_motion = pytest.mark.parametrize("kind", move.MOTIONS.values(), ids=name_of)


class Example:
    """A run's model and steps, and a mean in which no state is zero. `sizes` has a typical size of each."""

    def __init__(self, name, changes):
        self.run = simulate(scenario(name, changes))
        best = KalmanFilter(self.run.parameters, None, self.run.time_origin, 0.0)
        self.events, self.layout = events_of(self.run), best.layout
        self.steps = steps_of(best, self.events)
        self.model = best.layout.covering(self.steps)
        self.sizes = np.r_[1.0, 1.0, 1.0, np.sqrt(best.leader.covariance.diagonal()[3:])]
        random = np.random.default_rng(0)
        states = 0.3 * self.sizes[3:] * random.normal(size=len(self.sizes) - 3)
        self.mean = np.r_[0.0, 0.0, 0.0, states, Rotation.random(random_state=random).as_quat()]

    def differences(self, function):
        """The change of a function of the mean, for a typical change of each state."""
        columns = []
        for deviation in 1e-5 * np.diag(self.sizes):
            ahead, behind = self.mean.copy(), self.mean.copy()
            fold(ahead, deviation.copy())
            fold(behind, -deviation)
            columns.append((function(ahead) - function(behind)) / 2e-5)
        return np.transpose(columns)

    def constants_with(self, effects, section):
        """The keys of the constants in a section of the parameters, whose states all have an effect."""
        return {
            each.constant.key
            for each in self.layout.constants
            if each.section == section and effects[each.states].all()
        }


def keys_of(kind):
    return {constant.key for constant in kind.CONSTANTS}


@every_sensor
def test_a_sensors_slopes_are_its_finite_differences(kind):
    name, sensor_name = SENSORS[kind]
    timing = {f"sensor.{sensor_name}.delay_bound": 0.1, "clock.offset_bound": 1.0}
    if kind is magnetometer:
        timing["orbit.timing_bound"] = 1.0
    elif kind is photodiode:  # The clock is not learned from the albedo.
        del timing["clock.offset_bound"]
    example = Example(name, {"simulation.duration": 8.0} | timing)
    source = example.run.parameters["sensors"].index(sensor_name)
    sensor, step = example.model.sensors[source], example.steps[example.steps["source"] == source][-1]
    assert observe.SENSORS[sensor.kind] is kind
    h, size, orbit = np.zeros((3, len(example.sizes))), observe.size_of(sensor, step), example.model.orbit

    def residual(mean):
        return np.array(observe.observe(sensor, orbit, step, mean, np.zeros_like(h))[0][: sensor.rows])

    def miss_of(sample):
        step.length, step.vector = size * np.linalg.norm(sample), sample / np.linalg.norm(sample)
        return residual(example.mean) / size

    if kind is photodiode:  # Turn it to where it sees both the sun and the Earth.
        up = orbit["position"][row_before(orbit, step.time)]
        facing = (
            Rotation.from_quat(example.mean[-4:])
            .inv()
            .apply(step.reference - 0.5 * up / np.linalg.norm(up) + 0.2)
        )
        step.vector, step.length = facing / np.linalg.norm(facing), 0.5
    else:  # Make the sample what the mean expects, so that the turning of the residual's axes does not count.
        assert np.abs(miss_of(least_squares(miss_of, step.vector.copy(), gtol=1e-14).x)).max() < 1e-9
    observe.observe(sensor, orbit, step, example.mean, h)
    expected = -example.differences(residual)
    largest = np.abs(expected).max(axis=0)
    share = 0.03 if sensor.rows == 1 else 0.01  # A lone row's slope may be as small as what is left out.
    assert np.all(np.abs(h[: sensor.rows] * example.sizes - expected) <= share * largest + 1e-9 * size)
    assert example.constants_with(largest > 1e-6 * size, f"sensor.{sensor_name}.") == keys_of(kind)


def test_the_slopes_of_a_gyro_that_is_a_sensor_are_its_finite_differences():
    example = Example("beacon", {"simulation.duration": 70.0})
    body, step, h = example.model.body[0], example.steps[0], np.zeros((3, len(example.sizes)))
    expected = -example.differences(lambda mean: np.array(gyro.read(body, step, mean, h)[0]))
    gyro.read(body, step, example.mean, h)
    assert np.allclose(h * example.sizes, expected, rtol=1e-4, atol=1e-11)
    assert example.constants_with(np.abs(expected).max(axis=0) > 1e-7, "") == keys_of(strapdown)


@every_motion
def test_a_motions_slopes_are_its_finite_differences(kind):
    checked = set()
    for name in MOTIONS[kind][0]:
        example = Example(name, {"simulation.duration": 10.0 if kind is held_body else 4.0})
        assert [*move.MOTIONS.values()][example.model.body[0].kind] is kind
        checked |= example.constants_with(motion_slopes_checked(example), "")
    assert checked == keys_of(kind)


def motion_slopes_checked(example):
    """Return which states act on the motion."""
    body, step = example.model.body[0], example.steps[example.steps["duration"] > 0.0][-1]
    step.duration = min(step.duration, 0.02 / np.linalg.norm(example.mean[3:MOTION]))
    step.wheels_open, step.wheel_age = True, 0.5
    identity = np.eye(MOTION, len(example.sizes))

    def moved(mean, jacobian):
        move.propagate(body, example.model.orbit, step, mean, jacobian, np.zeros(MOTION))
        return Rotation.from_quat(mean[-4:]), mean[3:MOTION]

    def motion(mean):
        attitude, rate = moved(mean, identity.copy())
        return np.r_[(attitude * end.inv()).as_rotvec(), rate]

    jacobian = identity.copy()
    end = moved(example.mean.copy(), jacobian)[0]
    expected = example.differences(motion)
    # Each column by itself, and less the identity, or the small ones would not count.
    change, miss = np.abs(expected - identity * example.sizes), np.abs(jacobian * example.sizes - expected)
    for rows in (slice(0, 3), slice(3, MOTION)):
        assert np.all(miss[rows].max(axis=0) <= 0.05 * change[rows].max(axis=0) + 1e-10)
    return change.max(axis=0) > 1e-8


@every_sensor
def test_the_truth_is_inside_a_samples_cap_and_comes_near_its_edge(kind):
    name, sensor_name = SENSORS[kind]
    example = Example(name, ON_THE_EDGE | {"simulation.duration": 1200.0})
    source, level = example.run.parameters["sensors"].index(sensor_name), 12.0
    sensor, events = example.model.sensors[source], example.events[example.events["source"] == source]
    radii = events["bound"] + sensor.noise * reach_in_plane(level)
    if kind is photodiode:  # The photodiodes of a stamp give one cap between them.
        unknown = np.zeros(np.sum(example.events["source"] >= 0), BEST)
        events = Sunlight(example.run.parameters, example.run.time_origin).directions(
            example.events, unknown
        )[0]
        events = events[(events["source"] > 0) & (events["bound"] < np.pi)]
        radii = events["bound"]
        assert len(events) > 500
    for k, event in enumerate(events if kind is not photodiode else ()):
        field_error = field_error_at(example.model.orbit, event["time"]) if sensor.follows_orbit else 0.0
        angle, is_possible = observe.cap(sensor, event, event["time"], level, field_error)
        assert is_possible
        radii[k] += angle
    seen = Rotation.from_quat(example.run.truth(events["time"])[0]).apply(events["vector"].copy())
    assert 0.5 < np.max(angles(seen, events["reference"]) / radii) <= 1.0


@every_motion
def test_the_truth_stays_inside_the_caps_that_a_motion_carries_through_a_silence(kind):
    name, changes, parameter, value = MOTIONS[kind][1]
    times, drawn = np.arange(20.0, 40.0, 2.0), scenario(name, ON_THE_EDGE | changes | {parameter: value})
    silent = {"simulation.duration": 40.0, "acquisition.search": "never"}
    for sensor in drawn.parameters["sensors"]:
        silent[f"simulation.sensor.{sensor}"] = {"eclipses": [20.0, 40.0], "period": 0.1, "outlier_share": 0}
    run = simulate(drawn.updated(silent))

    def carried(declared):
        estimator, found = run.estimator({parameter: declared, "outliers.reject": False}), []
        for begin, end in zip(*np.searchsorted(run.times, [np.r_[0.0, times[:-1]], times]), strict=True):
            estimator.process(*run.rows(slice(begin, end)))
            found.append(estimator.estimate(times[len(found)]))
        return assess(run.truth, *found)

    honest = carried(value)
    assert not honest.escaped.any()
    assert honest.bound.max() < 1.0
    assert carried(0.1 * value).escaped.any()
