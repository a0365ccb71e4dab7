import signal
import subprocess
import sys
from contextlib import ExitStack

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


def test_the_default_scenario_runs_on_unix_time(tmp_path):
    done = demo(
        "--set", "simulation.duration=200", "--set", "simulation.speed=100", "--out", tmp_path / "a.png"
    )
    assert done.returncode == 0
    assert done.stdout.startswith("cubesat_real")
    assert "nan" not in done.stdout.split("plot:")[0].split("\n\n")[0]


def test_two_simulations_with_their_own_clocks_both_run():
    """The arguments are those of simulation.launch.py."""

    def start(name, namespace, duration):
        options = [
            "--params-file",
            scenarios.path("one_star"),
            "-r",
            f"__ns:={namespace}",
            "-r",
            "/clock:=clock",
        ]
        options += [
            "-p",
            f"simulation.duration:={duration}",
            "-p",
            f"use_sim_time:={name == 'estimator_node'}",
        ]
        command = [executable(name), "--ros-args", *options]
        process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        stack.callback(process.kill)
        return process

    with ExitStack() as stack:
        simulators = [start("simulator_node", *each) for each in (("/a", 80), ("/b", 40))]
        estimators = [start("estimator_node", *each) for each in (("/a", 80), ("/b", 40))]
        assert [each.wait(COMPILING) for each in simulators] == [0, 0]
        for each in estimators:
            each.send_signal(signal.SIGINT)
            log = each.communicate(timeout=60)[1]
            assert log.count("]: tracking") == 1
            assert "it jumped" not in log
