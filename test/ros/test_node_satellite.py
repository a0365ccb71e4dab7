"""An orbit, actuators, a raw magnetometer and a star tracker, through the node."""

import ast

import numpy as np
import pytest
import ros_harness  # noqa: F401 (skips these tests where there is no ROS)
from spinning import (
    DYNAMICS,
    START,
    STEP,
    assert_same,
    assert_tracks,
    attitude,
    directions,
    fed,
    offline,
    seen,
    stamped,
    vector,
)

from single_dir_estimator import Parameters
from single_dir_estimator.environment.orbit import orbit_of
from single_dir_estimator.io.parameter_files import write_parameter_file
from single_dir_estimator.io.ros_messages.messages import SECOND, seconds_since, set_quaternion, stamp_of

WARN = 1
LAST = START + 29 * STEP
DAY = 86400 * SECOND
TLE = [  # Made up, with its epoch a day before START.
    "1 99999U 26001A   27014.50000000  .00000000  00000-0  00000-0 0  9993",
    "2 99999  97.5000  40.0000 0010000  90.0000 270.0000 15.10000000    19",
]
DECAYING = [
    "1 99999U 26001A   27014.50000000  .00000000  00000-0  10000-1 0  9995",
    "2 99999  97.5000  40.0000 0010000  90.0000 270.0000 16.10000000    10",
]
ACTUATED = DYNAMICS | {
    "orbit.tle": TLE,
    "wheels.bound": 1e-4,
    "wheels.torque_bound": 1e-2,
    "dipole.scale_bound": 0.05,
}
JOINTS = {"wheels.names": ["a", "b"], "wheels.axes": [2, 0, 0, 0, 3, 4], "wheels.inertia": [1e-4, 2e-4]}


def joints(stamp, **speeds):
    message = stamped("sensor_msgs/msg/JointState", stamp)
    message.name, message.velocity = list(speeds), [float(each) for each in speeds.values()]
    return "wheels", message


@pytest.mark.parametrize("more", [{}, JOINTS], ids=["momentum", "speeds"])
def test_wheels_and_a_dipole_give_what_python_gives(node, more):
    stamps = {step: START + step * STEP for step in range(0, 30, 3)}
    momenta = [
        vector("wheels", stamp, [1e-4 * step, 0.6 * 2e-4 * 5, 0.8 * 2e-4 * 5])
        for step, stamp in stamps.items()
    ]
    speeds = [joints(stamp, arm=7, b=5, a=step) for step, stamp in stamps.items()]
    speeds += [joints(LAST - 2, arm=7), joints(LAST - 1, a=1)]  # Other joints alone are no fault.
    others = [vector("dipole", START + STEP, [0.0, 20.0, 0.0]), *directions(range(30))]
    node.start(ACTUATED | more, START)
    node.play(sorted([*(speeds if more else momenta), *others], key=lambda each: stamp_of(each[1])))
    node.expect("dipole", accepted=1)
    report = node.expect("wheels", accepted=10, invalid=int(bool(more)))
    assert ("has no velocity for b" in report["last_fault"]) == bool(more)
    node.set_clock(LAST + STEP)
    in_order = sorted([*momenta, *others], key=lambda each: stamp_of(each[1]))
    assert_same(node.output(LAST + STEP), offline(ACTUATED, in_order, LAST + STEP))


def test_the_calibration_in_the_diagnostics_is_pythons(node):
    values = DYNAMICS | {"sensor.star.bias_bound": 2e-6, "sensor.star.field_bound": 1e-7}
    values |= {"sensor.star.reference": None, "sensor.star.reference_model": "igrf", "orbit.tle": TLE}
    values = {name: value for name, value in values.items() if value is not None}
    origin = START // SECOND
    orbit = orbit_of(Parameters(values), origin)
    messages = []
    for stamp in range(START, LAST, STEP):
        field = seen(orbit.field(seconds_since(origin, stamp)), stamp)
        messages.append(vector("star/direction", stamp, field + np.array([1e-6, 0.0, 0.0])))
    node.start(values, START)
    node.play(messages)
    node.expect("star", accepted=29)
    expected, report = fed(values, messages).calibration, node.report("calibration")
    assert "sensor.star.bias" in expected
    assert {name: ast.literal_eval(str(report[name])) for name in expected} == expected


@pytest.mark.parametrize(
    ("tle", "days", "cause"),
    [(TLE, 40, "orbit.tle is stale"), (DECAYING, 20, "decayed")],
    ids=["stale", "decayed"],
)
def test_an_orbit_that_is_of_no_use_is_named_before_and_after_any_input(node, tle, days, cause):
    now = START + days * DAY
    node.start(DYNAMICS | {"orbit.tle": tle}, now)
    assert node.expect("estimate", level=WARN)["message"].count(cause) == 1
    node.play(directions(range(2), now))
    assert cause in node.expect("sun", invalid=1, level=WARN)["message"]
    assert node.expect("estimate", level=WARN)["message"].count(cause) == 1


def test_a_tle_and_the_wheels_come_through_a_parameter_file(spawn, tmp_path):
    write_parameter_file(
        tmp_path / "params.yaml", ACTUATED | JOINTS | {"use_sim_time": True, "diagnostics_rate": 25}
    )
    node = spawn("--params-file", tmp_path / "params.yaml")
    assert node.state() == "active"
    node.connect(ACTUATED | JOINTS)
    node.be_discovered()
    node.play([joints(START, a=1, b=2), *directions(range(2))])
    node.expect("wheels", accepted=1)


def test_a_star_trackers_quaternions_give_the_attitude(node):
    tracker = {"sensor.st.boresight": [0, 0, 1], "sensor.st.bound": 1e-3, "sensor.st.roll_bound": 5e-3}
    values = {"body.inertia": [1, 1, 1], "initial.rate_bound": 0.4, "sensors": ["st"]} | tracker
    node.start(values | {"publish_markers": True}, START)
    messages = [
        ("st/direction", stamped("geometry_msgs/msg/QuaternionStamped", START + step * STEP))
        for step in range(30)
    ]
    for _, message in messages:
        set_quaternion(message.quaternion, attitude(stamp_of(message)).as_quat())
    node.play(messages)
    node.expect("st", accepted=30)
    node.set_clock(LAST + STEP)
    assert_tracks(node.output(LAST + STEP), LAST + STEP)


def test_a_photodiode_and_a_gyro_beside_the_dynamics_give_what_python_gives(node):
    diode = {"normal": [1.0, 0.0, 0.0], "bound": 0.03, "gain": 800.0, "reading_bound": 0.5, "topic": "light"}
    values = DYNAMICS | {f"sensor.px.{key}": value for key, value in diode.items()}
    values |= {"sensors": [*DYNAMICS["sensors"], "px"], "orbit.tle": TLE, "model": "both"}
    values |= {"gyro.bound": 1.0, "gyro.bias_bound": 0.0}
    lights = [("light", stamped("sensor_msgs/msg/Illuminance", START + step * STEP)) for step in range(1, 9)]
    for _, message in lights:
        message.illuminance = 10.0
    rates = [("imu", stamped("sensor_msgs/msg/Imu", START + step * STEP)) for step in (5, 15)]
    inputs = sorted([*directions(range(30)), *lights, *rates], key=lambda each: stamp_of(each[1]))
    node.start(values, START)
    node.play(inputs)
    node.expect("px", accepted=8)
    node.expect("gyro", accepted=2)
    node.set_clock(LAST + STEP)
    assert_same(node.output(LAST + STEP), offline(values, inputs, LAST + STEP))
