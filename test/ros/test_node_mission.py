"""The node through changes of parameters, restarts and its services."""

import ast
import signal
import subprocess

import numpy as np
import pytest
import yaml
from ros_harness import executable

# isort: split
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from rclpy.parameter import parameter_dict_from_yaml_file, parameter_value_to_python
from scipy.spatial.transform import Rotation
from single_dir_estimator.msg import AttitudeEstimate, Surroundings
from single_dir_estimator.srv import SetAttitude
from spinning import (
    DYNAMICS,
    GYRO,
    START,
    STEP,
    assert_same,
    assert_tracks,
    attitude,
    directions,
    error,
    imu,
    offline,
    vector,
    xyz,
)
from std_srvs.srv import Trigger
from test_node_satellite import TLE

from single_dir_estimator.io.parameter_files import write_parameter_file
from single_dir_estimator.io.ros_messages.messages import SECOND, quaternion_of, set_quaternion, stamp_of
from single_dir_estimator.io.shipped import shipped

NEXT_TLE = [TLE[0], "2 99999  97.5000  40.0000 0010000  90.0000 270.0005 15.10000000    14"]
LIVE = {"use_sim_time": True, "diagnostics_rate": 25}


def at(step):
    return START + step * STEP


def output_at(node, step):
    node.set_clock(at(step))
    return node.output(at(step))


def play_once_heard(node, steps):
    """New subscriptions have to be discovered first."""
    node.be_discovered()
    node.until(lambda: all(each.get_subscription_count() for each in node._publishers.values()))
    node.play(directions(steps))


def test_changes_keep_the_estimate_whether_it_is_active_or_not(node):
    values = DYNAMICS | {"orbit.tle": TLE}
    node.start(values, START)
    node.play(directions(range(40)))
    assert node.change("deactivate")
    assert not node.set({"diagnostics_rate": 30})
    assert node.change("activate")
    assert_same(output_at(node, 41), offline(values, directions(range(40)), at(41)))

    node.listen("surroundings", Surroundings)
    live = {"orbit.tle": NEXT_TLE, "publish_rate": 20, "publish_orbit": True, "world_frame": "gcrs"}
    assert not node.set(live | {"sensor.sun.enabled": False, "sensor.star.timeout": 9})
    node.play(directions(range(42, 50)))
    assert node.expect("sun", accepted=20, message="switched off")["level"] == 0
    assert not node.set({"sensor.sun.enabled": True})
    node.play(directions(range(50, 54)))
    node.expect("sun", accepted=22)
    assert_tracks(output_at(node, 55), at(55))
    assert node.heard["attitude"][-1].header.frame_id == "gcrs"
    for step in range(56, 400):
        if output_at(node, step) and node.heard["surroundings"]:
            break
    assert np.linalg.norm(xyz(node.heard["surroundings"][-1].position)) == pytest.approx(6.92e6, rel=0.01)


def test_a_new_start_spends_no_guess_twice_and_holds_the_command(node):
    torque = vector("dipole", at(1), [0.0, 200.0, 0.0])
    node.start(DYNAMICS | {"orbit.tle": TLE, "dipole.scale_bound": 0.05}, START)
    assert "taken to hold at every start" in node.log()
    node.play([*directions([0]), torque])
    assert node.change("deactivate")
    assert not node.set({"sensor.sun.bound": 0.02})
    assert node.change("activate")
    node.until(lambda: "sensor.sun.bound), so the estimate starts anew" in node.log())
    play_once_heard(node, [100])
    first, later = output_at(node, 101), output_at(node, 120)
    assert first.attitude_bound == pytest.approx(np.pi)
    # 200 A m² give some 5 mN m. Without them the rate of a sphere would not change.
    assert np.linalg.norm(later.rate - first.rate) > 2e-4


@pytest.mark.parametrize("state", ["unconfigured", "inactive", "active"])
def test_a_bad_value_or_name_is_refused_at_once(node, state):
    node.set(DYNAMICS)
    for transition in ["configure", "activate"][: ["unconfigured", "inactive", "active"].index(state)]:
        assert node.change(transition)
    negative, misspelt, nested = node.set({"sensor.sun.bound": -0.1, "publish_rat": 5, "sensor.sun.bund": 1})
    assert "sensor.sun.bound is -0.1" in negative
    assert "did you mean publish_rate?" in misspelt
    assert "did you mean sensor.sun.bound?" in nested
    assert state == "active" or node.change("activate" if state == "inactive" else "configure")


def test_a_sensor_can_be_dropped_and_listed_again(node):
    node.start(DYNAMICS, START)
    for sensors in (["sun"], ["sun", "star"]):
        assert node.change("deactivate")
        assert not node.set({"sensors": sensors})
        assert node.change("activate")
        node.until(lambda: node.node.count_subscribers("star/direction") == len(sensors) - 1)  # noqa: B023


def test_a_dump_loads_with_no_change(node, tmp_path):
    """The two steps are those of `ros2 param`, whose own part is only to call these services and rclpy."""
    values = DYNAMICS | {"body.torque_bound": 1e-8, "body.dipole": [1e-8, 0.0, 0.0], "orbit.tle": TLE}
    node.start(values, START)
    node.play(directions(range(20)))
    names = node.call(ListParameters, "list_parameters").result.names
    dump = map(parameter_value_to_python, node.call(GetParameters, "get_parameters", names=names).values)
    tree = {
        name: value.tolist() if hasattr(value, "tolist") else value
        for name, value in zip(names, dump, strict=True)
    }
    (tmp_path / "dump.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": tree}}))
    loaded = list(parameter_dict_from_yaml_file(str(tmp_path / "dump.yaml"), True).values())
    assert "None" in [each.value.string_value for each in loaded]
    node._given |= dict.fromkeys(name for name in names if not name.startswith(("qos_", "start_type")))
    for transition in ("deactivate", "activate"):
        results = node.call(SetParameters, "set_parameters", parameters=loaded).results
        assert all(result.successful or "read-only" in result.reason for result in results)
        assert node.change(transition)
    assert_same(output_at(node, 21), offline(values, directions(range(20)), at(21)))


def test_the_estimates_message_and_the_two_services(node):
    def play(steps):
        node.play([each for step in steps for each in (imu(at(step)), *directions([step]))])

    def message_at(step):
        output_at(node, step)
        return node.until(lambda: [each for each in node.heard["estimate"] if stamp_of(each) == at(step)])[0]

    subscription = node.listen("estimate", AttitudeEstimate)
    node.start(GYRO | {"gyro.bias": [0.008, 0.0, 0.0]}, START)
    play(range(100))
    before = message_at(100)
    assert (before.estimate_status, before.status) == ("good", "tracking")
    assert (
        Rotation.from_quat(quaternion_of(before.orientation)).inv() * attitude(at(100))
    ).magnitude() < 0.01
    assert before.attitude_sigma == pytest.approx(np.sqrt(before.covariance[:21:7].sum()))
    assert before.attitude_sigma < before.protection_level <= before.attitude_bound < 0.08

    assert node.call(Trigger, "reset_attitude").success
    after = message_at(101)
    assert (after.estimate_status, after.attitude_bound, after.jumps) == (
        "converging",
        np.pi,
        before.jumps + 1,
    )
    assert np.linalg.norm(ast.literal_eval(node.report("calibration")["gyro.bias"])) < 0.002

    guess = SetAttitude.Request()
    set_quaternion(guess.orientation, attitude(at(101)).as_quat())
    assert (
        "attitude_bound is 0" in node.call(SetAttitude, "set_attitude", orientation=guess.orientation).message
    )
    assert node.call(SetAttitude, "set_attitude", orientation=guess.orientation, attitude_bound=0.01).success
    guessed = output_at(node, 102)
    assert error(guessed, at(102)) <= guessed.attitude_bound < 0.2
    node.node.destroy_subscription(subscription)


def test_a_restart_goes_on_from_the_state_file(spawn, tmp_path):
    file = tmp_path / "kept" / "state"
    write_parameter_file(
        tmp_path / "params.yaml", DYNAMICS | LIVE | {"state_file": str(file), "state_period": 1}
    )

    def started(step):
        node = spawn("--params-file", tmp_path / "params.yaml")
        assert node.state() == "active"
        node.connect(DYNAMICS)
        node.be_discovered()
        node.set_clock(at(step))
        return node

    node = started(0)
    for first in range(0, 60, 15):
        node.play(directions(range(first, first + 15)))
    node.until(file.exists)
    node.process.kill()

    node = started(70)  # By now the first guess is 120° off.
    found = output_at(node, 71)
    assert error(found, at(71)) <= found.attitude_bound < 0.3
    assert "going on from" in node.log() and "first guess" not in node.log()
    node.play(directions(range(72, 75)))
    saved = file.read_bytes()
    node.process.send_signal(signal.SIGINT)
    assert node.process.wait(60) == 0
    assert file.read_bytes() != saved

    file.write_bytes(saved[:-100])
    node = started(80)
    node.play(directions([80]))
    assert output_at(node, 81).attitude_bound == pytest.approx(np.pi)
    assert f"{file} is damaged" in node.log()
    assert file.with_name("state.unused").read_bytes() == saved[:-100]


@pytest.mark.parametrize("epoch", [None, "2027-01-15T08:00:00Z"])
def test_a_clock_from_zero_needs_its_epoch(node, epoch):
    values = DYNAMICS | {"sensor.sun.reference_model": "sun"} | ({"clock.epoch": epoch} if epoch else {})
    node.start({name: value for name, value in values.items() if name != "sensor.sun.reference"}, SECOND)
    node.play(directions([1], SECOND))
    assert ("set clock.epoch" in node.report("estimate")["message"]) == (epoch is None)


def test_the_example_controller_detumbles_and_points_at_nadir(spawn):
    options = ["--params-file", str(shipped("config/examples/closed_loop.yaml"))]
    options += ["-p", "simulation.duration:=400.0", "-p", "simulation.initial_offset:=0.2"]
    node = spawn(*options, "-p", "use_sim_time:=true")
    options += ["-r", f"__ns:={node.namespace}", "-r", "/clock:=clock", "-r", "/diagnostics:=diagnostics"]
    commands = [["simulator_node", "-p", "take_commands:=true"], ["example_controller"]]
    others = [subprocess.Popen([executable(name), "--ros-args", *options, *more]) for name, *more in commands]
    try:
        node.until(lambda: others[0].poll() is not None, 900.0)
    finally:
        for process in others:
            process.kill()
            process.wait()
    stamps = node.recorder.stamps("truth", "surroundings")
    assert np.degrees(node.recorder.pointing_errors(stamps[:10])).min() > 20.0
    assert np.degrees(node.recorder.pointing_errors(stamps[-10:])).max() < 2.0


def test_a_sun_sensor_may_be_silent_in_the_shadow_but_not_in_sunlight(node):
    values = DYNAMICS | {"sensor.sun.reference_model": "sun", "publish_orbit": True}
    values["orbit.tle"] = [TLE[0], TLE[1].replace(" 40.0000", "130.0000")]
    subscription, seen = node.listen("surroundings", Surroundings), {}
    node.start({name: value for name, value in values.items() if name != "sensor.sun.reference"}, START)
    node.play(directions([1]))
    for now in range(START + 700 * SECOND, START + 6000 * SECOND, 700 * SECOND):
        node.set_clock(now)
        for around in node.heard.pop("surroundings", [])[-1:]:
            if stamp_of(around) == now:
                seen[around.in_shadow] = node.report("sun")["message"]
    node.node.destroy_subscription(subscription)
    assert seen[True] == "fine"
    assert "nothing on" in seen[False]
