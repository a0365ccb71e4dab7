"""The example controller through an eclipse, a new TLE and a restart of the estimator, over DDS.

    scripts/with-env python benchmarks/node_mission.py

Five minutes into the eclipse the node gets a TLE that is 60 m from the old. Ten minutes later it is killed,
and started again from its state file. The simulator's clock waits for it, so its pause is the age of that
file. A row misleads if it is good, and off by over 3 sigma and over 2 degrees.
"""

import argparse
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import rclpy
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from single_dir_estimator.msg import AttitudeEstimate

from single_dir_estimator.io.parameter_files import (
    parse_assignment,
    read_parameter_file,
    write_parameter_file,
)
from single_dir_estimator.io.reports.comparison import compare
from single_dir_estimator.io.ros_messages.messages import SECOND, stamp_of
from single_dir_estimator.io.shipped import shipped
from single_dir_estimator.ros.demo.recorder import Recorder
from single_dir_estimator.ros.isolation import isolate

NEW_TLE_AFTER, RESTART_AFTER = 300 * SECOND, 900 * SECOND


def farther_on(lines):
    """The same orbit, with the mean anomaly 0.0005° greater."""
    line = f"{lines[1][:43]}{(float(lines[1][43:51]) + 0.0005) % 360:8.4f}{lines[1][51:68]}"
    return [lines[0], line + str(sum(int(each) if each.isdigit() else each == "-" for each in line) % 10)]


def fly(values, folder, stack):
    """Return the recorder, the estimates by stamp, and the stamps at which each phase began."""
    node, file = rclpy.create_node("benchmark"), folder / "scenario.yaml"
    recorder, estimates, phases = Recorder(node, with_sigma=True), {}, {}
    node.create_subscription(
        AttitudeEstimate, "estimate", lambda each: estimates.update({stamp_of(each): each}), 4000
    )
    client = node.create_client(SetParameters, "attitude_estimator/set_parameters")

    def start(name, *options):
        process = stack.enter_context(subprocess.Popen([name, "--ros-args", "--params-file", file, *options]))
        stack.callback(process.kill)
        return process

    values = values | {"state_file": str(folder / "state")}
    write_parameter_file(file, values)
    estimator = start("estimator_node", "-p", "use_sim_time:=true")
    simulator = start("simulator_node", "-p", "take_commands:=true")
    start("example_controller")
    while simulator.poll() is None and estimator.poll() is None:
        rclpy.spin_once(node, timeout_sec=0.1)
        now, around = next(reversed(recorder.messages["surroundings"].items()), (0, None))
        dark = now - phases.get("eclipse", now)
        if around and around.in_shadow:
            phases.setdefault("eclipse", now)
        elif dark:
            phases.setdefault("sunlight again", now)
        if dark > NEW_TLE_AFTER and "new TLE" not in phases:
            phases["new TLE"], values["orbit.tle"] = now, farther_on(values["orbit.tle"])
            change = Parameter("orbit.tle", value=values["orbit.tle"]).to_parameter_msg()
            client.call_async(SetParameters.Request(parameters=[change]))
            write_parameter_file(file, values)
        if dark > RESTART_AFTER and "restart" not in phases:
            estimator.kill()
            phases["restart"], estimator = now, start("estimator_node", "-p", "use_sim_time:=true")
    return recorder, estimates, phases


def rms(values):
    return np.sqrt(np.mean(values**2))


def show(recorder, messages, phases):
    stamps = [stamp for stamp in recorder.stamps("truth", "surroundings") if stamp in messages]
    origin = stamps[0] // SECOND
    estimates = recorder.estimates(stamps, origin)
    errors, pointing = compare(estimates, recorder.truth(stamps, origin)), recorder.pointing_errors(stamps)
    is_good = np.array([messages[stamp].estimate_status == "good" for stamp in stamps])
    misleads = is_good & (errors.attitude > np.maximum(3.0 * estimates.attitude_sigma, np.radians(2.0)))
    phases = {"start": stamps[0], "at nadir": stamps[np.argmax(pointing < np.radians(1.0))]} | phases
    print(
        f"{'':16}{'from, s':>9}{'pointing, deg: RMS':>20}{'largest':>9}{'estimate: RMS':>15}{'not good':>10}"
    )
    for (name, first), last in zip(phases.items(), [*phases.values(), stamps[-1] + 1][1:], strict=True):
        rows = slice(*np.searchsorted(stamps, [first, last]))
        off, wrong = np.degrees(pointing[rows]), np.degrees(errors.attitude[rows])
        cells = f"{rms(off):20.2f}{off.max(initial=0):9.2f}{rms(wrong):15.2f}{np.sum(~is_good[rows]):10}"
        print(f"{name:16}{first / SECOND - origin:9.0f}{cells}")
    print(f"Of {len(stamps)} rows, {errors.escaped.sum()} escape and {misleads.sum()} mislead.")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="change a parameter")
    changes = dict(map(parse_assignment, parser.parse_args().set))
    isolate()
    rclpy.init(args=[])
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        flown = fly(
            read_parameter_file(shipped("config/examples/closed_loop.yaml")) | changes, Path(folder), stack
        )
    show(*flown)


if __name__ == "__main__":
    main()
