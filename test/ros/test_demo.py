import signal
import subprocess
import sys

import pytest
from ros_harness import COMPILING, executable

from single_dir_estimator.simulation import scenarios

BRIEF = ["one_star", "--set", "simulation.duration=40", "--set", "simulation.speed=40"]


def demo(*arguments):
    command = [sys.executable, "-m", "single_dir_estimator.ros.demo", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=COMPILING)
    print(done.stdout, done.stderr)
    return done


def test_the_error_falls_and_stays_inside_the_bound(tmp_path):
    done = demo(*BRIEF, "--out", tmp_path / "plots" / "demo.png")
    assert done.returncode == 0
    assert "tracking" in done.stdout
    assert "Traceback" not in done.stderr
    assert (tmp_path / "plots" / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_it_fails_when_the_noise_breaks_its_bound(tmp_path):
    noise = ["simulation.noise=biased", "simulation.noise_scale=5", "outliers.reject=false"]
    done = demo(*BRIEF, *(f"--set={each}" for each in noise), "--out", tmp_path / "demo.png")
    assert done.returncode == 1
    assert "the truth left the set" in done.stdout


def test_it_gives_up_if_the_estimator_cannot_be_configured(tmp_path):
    done = demo(*BRIEF, "--set", "torque.topic=no topic", "--out", tmp_path / "demo.png")
    assert done.returncode == 1
    assert "torque.topic" in done.stdout + done.stderr


def test_an_unknown_scenario_lists_the_known_ones():
    done = demo("cubsat")
    assert done.returncode == 2
    assert "cubesat" in done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_simulator_waits_for_an_estimator_and_exits_quietly(number):
    file, short = scenarios.path("one_star"), "simulation.duration:=5"
    command = [
        executable("simulator_node"),
        "--ros-args",
        "--params-file",
        file,
        "-p",
        short,
        "-r",
        "__ns:=/alone",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "waiting" in process.stderr.readline()
        finally:
            process.send_signal(number)
        assert process.wait(60) == 0
        assert "Traceback" not in process.stderr.read()
