import signal

import pytest
import ros_harness  # noqa: F401 (skips these tests where there is no ROS)
from lifecycle_msgs.msg import Transition
from spinning import DYNAMICS, GYRO, START, STEP, assert_tracks, directions, imu
from std_srvs.srv import Trigger

from single_dir_estimator.io.parameter_files import write_parameter_file


@pytest.fixture
def file(tmp_path):
    write_parameter_file(tmp_path / "params.yaml", DYNAMICS)
    return tmp_path / "params.yaml"


def test_every_transition_works_repeatedly_and_cleanup_frees_the_topics(node):
    node.set(DYNAMICS)
    path = [("configure", "inactive"), *[("activate", "active"), ("deactivate", "inactive")] * 2]
    for transition, state in [*path, ("cleanup", "unconfigured")] * 3:
        assert node.change(transition)
        assert node.state() == state
        count = int(state != "unconfigured")
        node.until(lambda: node.node.count_publishers("attitude") == count)  # noqa: B023
        node.until(lambda: node.node.count_subscribers("sun/direction") == count)  # noqa: B023


def test_an_inactive_node_is_silent_but_misses_nothing(node):
    node.start(DYNAMICS | {"publish_on_measurement": True}, START)
    node.play(directions(range(10)))
    assert node.stamps()
    assert node.change("deactivate")
    node.peer.spin(0.2)
    node.forget()
    for step in range(10, 30):
        node.tick(START + step * STEP)
        node.send(directions([step]))
        node.peer.spin(0.02)
    assert not any(node.heard.values())
    assert not any(node.recorder.messages.values())
    assert node.change("activate")
    node.expect("star", accepted=15)
    node.set_clock(START + 30 * STEP)
    assert_tracks(node.output(START + 30 * STEP), START + 30 * STEP)


def test_an_invalid_transition_is_refused(node):
    node.set(DYNAMICS)
    for transition in (Transition.TRANSITION_ACTIVATE, Transition.TRANSITION_CLEANUP, 200, "activate", "fly"):
        assert not node.change(transition)
        assert node.state() == "unconfigured"
    assert node.change("configure")
    assert node.change("activate")
    assert not node.change(Transition.TRANSITION_CONFIGURE)
    assert node.state() == "active"


def test_reset_forgets_and_acquires_again(node):
    assert not node.call(Trigger, "reset").success

    def play(steps):
        node.play([each for step in steps for each in (imu(START + step * STEP), *directions([step]))])

    node.start(GYRO, START)
    play(range(20))
    node.expect("estimate", status="tracking")
    assert node.call(Trigger, "reset").success
    play([20])
    assert node.expect("estimate", status="acquiring")["attitude_bound"] > 3.0
    play(range(21, 60))
    node.set_clock(START + 60 * STEP)
    assert_tracks(node.output(START + 60 * STEP), START + 60 * STEP)


@pytest.mark.parametrize(
    ("transitions", "number"),
    [
        ([], signal.SIGINT),
        (["configure"], signal.SIGTERM),
        (["configure", "activate"], signal.SIGINT),
        (["configure", "activate"], signal.SIGTERM),
        (["configure", "activate", "shutdown"], signal.SIGINT),
    ],
)
def test_a_signal_ends_it_quietly_in_every_state(spawn, file, transitions, number):
    node = spawn("--params-file", file, "-p", "autostart:=false")
    assert node.state() == "unconfigured"
    for transition in transitions:
        assert node.change(transition)
    node.process.send_signal(number)
    node.process.send_signal(number)
    assert node.process.wait(60) == 0
    assert "Traceback" not in node.log()


def test_a_signal_ends_it_while_it_compiles(spawn, file, tmp_path):
    node = spawn("--params-file", file, environment={"NUMBA_CACHE_DIR": str(tmp_path / "empty")})
    node.connect(DYNAMICS)  # It listens already.
    node.process.send_signal(signal.SIGINT)
    assert node.process.wait(60) == 0
    assert "Traceback" not in node.log()
    assert not node.heard["diagnostics"]
