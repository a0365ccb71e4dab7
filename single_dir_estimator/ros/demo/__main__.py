"""Runs the simulator and the estimator as two processes, and holds the estimate to the truth."""

import argparse
import importlib.util
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rclpy
from ament_index_python.packages import get_package_prefix
from lifecycle_msgs.srv import GetState
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from ...errors import InputError
from ...io.parameter_files import parse_assignment, read_parameter_file, write_parameter_file
from ...io.reports.comparison import Errors, compare
from ...io.reports.report import FORMATS, draw, summarize
from ...io.shipped import shipped
from ...simulation import scenarios
from ..isolation import isolate
from .recorder import Recorder

PACKAGE = "single_dir_estimator"
CLOSED_LOOP = "config/examples/closed_loop.yaml"

_LINE_PERIOD = 0.5  # s


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="scripts/demo",
        description=__doc__,
        epilog="Exits 0 only if the error fell and the truth stayed inside the set.",
    )
    parser.add_argument(
        "scenario", nargs="?", help=f"a file, or {', '.join(scenarios.names())} (default: cubesat_real)"
    )
    parser.add_argument("--closed-loop", action="store_true", help="let the example controller steer")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="change a parameter")
    parser.add_argument(
        "--out", type=Path, default=Path("out/demo.png"), help="the plot (default: %(default)s)"
    )
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    name = arguments.scenario or (str(shipped(CLOSED_LOOP)) if arguments.closed_loop else "cubesat_real")
    try:
        return _demonstrate(name, arguments.set, arguments.out, arguments.closed_loop)
    except (InputError, OSError) as fault:
        print(f"demo: {fault}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def _demonstrate(name: str, assignments: list[str], out: Path, is_steered: bool) -> int:
    values = read_parameter_file(scenarios.path(name)) | dict(map(parse_assignment, assignments))
    scenario = scenarios.Scenario(values)
    if out.suffix.lower() not in FORMATS:
        raise InputError(f"{out}: is not a picture's name; end it in {' or '.join(FORMATS)}")
    out.parent.mkdir(parents=True, exist_ok=True)
    isolate()
    print(f"{name}: {scenario.duration:.4g} s at {scenario.speed:g} times real time", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "scenario.yaml"
        write_parameter_file(
            file, values | {"covariance": "estimate"} | ({"publish_orbit": True} if is_steered else {})
        )
        recorder = _record(_commands(file, is_steered), scenario.start)

    stamps = recorder.stamps("truth")
    if len(stamps) < 2 or stamps[-1] < 1e9 * (scenario.start + 0.9 * scenario.duration):
        print("FAILED: the nodes did not reach the scenario's end; their log is above")
        return 1
    estimates = recorder.estimates(stamps, scenario.start)
    errors = compare(estimates, recorder.truth(stamps, scenario.start))
    draw(out, estimates, errors, title=f"{Path(name).stem}, over DDS")
    print(f"\n{summarize(estimates, errors)}\nplot: {out}")
    if is_steered and (pointed := recorder.stamps("truth", "surroundings")):
        angles = np.degrees(recorder.pointing_errors(pointed[-len(pointed) // 3 :]))
        print(f"off the orbital frame in the last third: {np.sqrt(np.mean(angles**2)):.3g} deg RMS")
    failure = _failure(errors)
    print(f"FAILED: {failure}" if failure else "The error fell, and the truth stayed inside the bound.")
    return 1 if failure else 0


def _failure(errors: Errors) -> str:
    if errors.escaped.any():
        return "the truth left the set"
    last_tenth = errors.attitude[-max(1, len(errors.attitude) // 10) :]
    return "" if np.median(last_tenth) < 0.5 * errors.attitude[0] else "the error did not fall by half"


def _record(commands: list[list[str]], origin: int) -> Recorder:
    """Listen until one of the processes ends, as the simulator does, or the estimator fails to start."""
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    executor = SingleThreadedExecutor()
    try:
        node = rclpy.create_node("demo")
        recorder = Recorder(node, with_sigma=True)
        executor.add_node(node)
        client = node.create_client(GetState, "attitude_estimator/get_state")
        state, shown, next_line = None, 0, 0.0
        with _running(commands) as processes:
            while all(process.poll() is None for process in processes):
                executor.spin_once(timeout_sec=0.1)
                # The estimator answers once it has tried to start.
                if state is None and client.service_is_ready():
                    state = client.call_async(GetState.Request())
                if state is not None and state.done() and state.result().current_state.label != "active":
                    break
                if time.monotonic() >= next_line:
                    shown, next_line = _show(recorder, shown, origin), time.monotonic() + _LINE_PERIOD
        return recorder
    finally:
        executor.shutdown()
        rclpy.shutdown()


def _show(recorder: Recorder, shown: int, origin: int) -> int:
    """Print the newest estimate if it is newer than the one shown, and return its stamp."""
    newest = recorder.stamps("truth")[-1:]
    if not newest or newest[0] == shown:
        return shown
    if not shown:
        print(f"{'time, s':>10}  {'status':10}{'error, deg':>12}{'sigma, deg':>12}{'bound, deg':>12}")
    estimates = recorder.estimates(newest, origin)
    error = compare(estimates, recorder.truth(newest, origin)).attitude[0]
    angles = (error, estimates.attitude_sigma[0], estimates.attitude_bound[0])
    cells = "".join(f"{math.degrees(angle):12.3f}" for angle in angles)
    print(f"{estimates.time[0]:10.2f}  {estimates.status[0]:10}{cells}", flush=True)
    return newest[0]


def _commands(file: Path, is_steered: bool) -> list[list[str]]:
    if shutil.which("ros2") and importlib.util.find_spec("launch_ros"):
        launch = "closed_loop.launch.py" if is_steered else "simulation.launch.py"
        return [["ros2", "launch", "--noninteractive", PACKAGE, launch, f"scenario:={file}"]]
    folder = Path(get_package_prefix(PACKAGE)) / "lib" / PACKAGE
    options = ["--ros-args", "--params-file", str(file)]
    return [
        [str(folder / "estimator_node"), *options, "-p", "use_sim_time:=true"],
        [str(folder / "simulator_node"), *options, "-p", f"take_commands:={str(is_steered).lower()}"],
        *[[str(folder / "example_controller"), *options]] * is_steered,
    ]


@contextmanager
def _running(commands: list[list[str]]) -> Iterator[list[subprocess.Popen[bytes]]]:
    environment = {"RCUTILS_CONSOLE_OUTPUT_FORMAT": "[{name}] {message}", **os.environ}
    processes = []
    try:
        for command in commands:
            processes.append(subprocess.Popen(command, env=environment))
        yield processes
    finally:
        for process in processes:
            process.send_signal(signal.SIGINT)
        for process in processes:
            try:
                process.wait(timeout=15.0)
            except subprocess.TimeoutExpired:
                process.kill()


if __name__ == "__main__":
    sys.exit(main())
