import shutil
import signal
import subprocess
from contextlib import contextmanager

import pytest
from ros_harness import COMPILING

from single_dir_estimator.cli import main
from single_dir_estimator.io.parameter_files import read_parameter_file, write_parameter_file
from single_dir_estimator.io.shipped import shipped
from single_dir_estimator.simulation import scenarios

pytest.importorskip("launch_ros", reason="launch_ros comes only with a full ROS install")
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="needs the ros2 command")

OUTER = """
from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource as Source

def generate_launch_description():
    file = get_package_share_directory("single_dir_estimator") + "/launch/{name}"
    return LaunchDescription([
        GroupAction([IncludeLaunchDescription(Source(file), launch_arguments=given.items())])
        for given in {arguments}
    ])
"""


@contextmanager
def launched(*arguments):
    package = ["single_dir_estimator"] if "/" not in arguments[0] else []
    command = ["ros2", "launch", "--noninteractive", *package, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)


def output_of(*arguments, exit_code=0):
    with launched(*arguments) as process:
        output = process.communicate(timeout=COMPILING)[0]
    print(output)
    assert process.returncode == exit_code
    assert "Traceback" not in output
    return output


def in_groups(folder, name, *arguments):
    """Write a launch file that includes one of the package's in a group, once for each set of arguments."""
    path = folder / "outer.launch.py"
    path.write_text(OUTER.format(name=name, arguments=arguments))
    return str(path)


def brief(folder, duration=40.0, **changes):
    values = read_parameter_file(scenarios.path("one_star")) | {"simulation.duration": duration} | changes
    write_parameter_file(folder / f"{duration:g}.yaml", values)
    return f"{folder}/{duration:g}.yaml"


def test_the_simulation_runs_to_its_end(tmp_path):
    output = output_of("simulation.launch.py", f"scenario:={brief(tmp_path)}", "namespace:=left")
    assert "[left.attitude_estimator]: tracking" in output
    assert output.count("finished cleanly") == 2


def test_two_simulations_in_groups_both_run_to_their_ends(tmp_path):
    both = [{"scenario": brief(tmp_path, n), "namespace": name} for name, n in (("a", 40.0), ("b", 200.0))]
    output = output_of(in_groups(tmp_path, "simulation.launch.py", *both))
    assert output.count("simulator]: the scenario is over") == output.count("estimator]: tracking") == 2
    assert output.count("finished cleanly") == 4


def test_the_simulation_fails_if_its_scenario_is_faulty(tmp_path):
    faulty = brief(tmp_path, **{"simulation.nois": "edge"})
    assert "simulation.noise" in output_of("simulation.launch.py", f"scenario:={faulty}", exit_code=1)


@pytest.mark.parametrize(
    ("in_file", "given", "follows"),
    [(False, {"use_sim_time": "true"}, True), (True, {}, True), (True, {"use_sim_time": "false"}, False)],
)
def test_the_estimators_clock_is_the_files_unless_it_is_given(tmp_path, in_file, given, follows):
    arguments = {"params_file": brief(tmp_path, use_sim_time=in_file), "namespace": "left", **given}
    with launched(in_groups(tmp_path, "estimator.launch.py", arguments)) as process:
        line = next(line for line in process.stdout if "[WARN]" in line or "[ERROR]" in line)
        process.send_signal(signal.SIGINT)
        assert "finished cleanly" in process.communicate(timeout=60)[0]
    assert "[left.attitude_estimator]" in line
    assert ("/clock" in line) == follows


def test_replay_plays_nothing_and_fails_if_configure_fails(tmp_path):
    write_parameter_file(tmp_path / "params.yaml", {"sensors": ["sun"]})
    arguments = f"bag:={tmp_path}", f"params_file:={tmp_path}/params.yaml"
    output = output_of("replay.launch.py", *arguments, exit_code=1)
    assert "cannot configure" in output
    assert output.count("process started") == 1


def test_replay_fails_if_the_player_does(tmp_path):
    arguments = f"bag:={tmp_path}/none", f"params_file:={brief(tmp_path)}"
    assert f"ros2 bag play {tmp_path}/none failed" in output_of("replay.launch.py", *arguments, exit_code=1)


def test_replay_in_a_group_plays_the_bag_into_the_node_with_no_jump_of_the_clock(tmp_path):
    pytest.importorskip("ros2bag", reason="needs ros2 bag")
    assert main(["simulate", brief(tmp_path), "--bag", "--out", f"{tmp_path}/run"]) == 0
    arguments = {"bag": f"{tmp_path}/run/bag", "params_file": f"{tmp_path}/run/params.yaml", "rate": "10"}
    output = output_of(in_groups(tmp_path, "replay.launch.py", arguments))
    assert output.count("[attitude_estimator]: tracking") == 1
    assert "it jumped" not in output


def test_the_closed_loop_runs_to_its_end(tmp_path):
    values = read_parameter_file(shipped("config/examples/closed_loop.yaml"))
    write_parameter_file(tmp_path / "brief.yaml", values | {"simulation.duration": 120.0})
    output = output_of("closed_loop.launch.py", f"scenario:={tmp_path}/brief.yaml", "namespace:=sat")
    assert "[sat.example_controller]: detumbling" in output
    assert output.count("finished cleanly") == 3
