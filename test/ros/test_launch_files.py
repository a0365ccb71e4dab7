import shutil
import signal
import subprocess
from contextlib import contextmanager

import pytest
from ros_harness import COMPILING

from single_dir_estimator.cli import main
from single_dir_estimator.io.parameter_files import read_parameter_file, write_parameter_file
from single_dir_estimator.simulation import scenarios

pytest.importorskip("launch_ros", reason="launch_ros comes only with a full ROS install")
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="needs the ros2 command")


@contextmanager
def launched(*arguments):
    command = ["ros2", "launch", "--noninteractive", "single_dir_estimator", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)


def output_of(*arguments):
    with launched(*arguments) as process:
        output = process.communicate(timeout=COMPILING)[0]
    print(output)
    assert process.returncode == 0
    assert "Traceback" not in output
    return output


def test_the_simulation_runs_to_its_end(tmp_path):
    values = read_parameter_file(scenarios.path("one_star")) | {"simulation.duration": 40.0}
    write_parameter_file(tmp_path / "brief.yaml", values)
    output = output_of("simulation.launch.py", f"scenario:={tmp_path}/brief.yaml", "namespace:=left")
    assert "[left.attitude_estimator]: tracking" in output
    assert output.count("finished cleanly") == 2


def test_the_estimator_takes_its_namespace_and_clock():
    with launched("estimator.launch.py", "namespace:=left", "use_sim_time:=true") as process:
        line = next(line for line in process.stdout if "[WARN]" in line or "[ERROR]" in line)
        process.send_signal(signal.SIGINT)
        assert "finished cleanly" in process.communicate(timeout=60)[0]
    assert "[left.attitude_estimator]" in line
    assert "/clock" in line


def test_replay_plays_nothing_if_configure_fails(tmp_path):
    write_parameter_file(tmp_path / "params.yaml", {"sensors": ["sun"]})
    output = output_of("replay.launch.py", f"bag:={tmp_path}", f"params_file:={tmp_path}/params.yaml")
    assert "cannot configure" in output
    assert output.count("process started") == 1


def test_replay_plays_the_bag_into_the_node(tmp_path):
    pytest.importorskip("ros2bag", reason="needs ros2 bag")
    assert (
        main(["simulate", "one_star", "--set", "simulation.duration=40", "--bag", "--out", f"{tmp_path}/run"])
        == 0
    )
    arguments = f"bag:={tmp_path}/run/bag", f"params_file:={tmp_path}/run/params.yaml", "rate:=10"
    assert "[attitude_estimator]: tracking" in output_of("replay.launch.py", *arguments)
