"""The estimator node beside a bare rclpy node that only republishes: loss, memory and delay.

    scripts/with-env python benchmarks/node.py --duration 600

Each node gets a gyro at 200 Hz and two directions at 50 Hz. They take turns, since on two cores they would
delay each other: the bare node for a tenth of the duration, the estimator for all of it, and the bare node
again. A delay runs from just before a message is published until DDS has received its answer here, so it
holds none of this program's own waiting. An answer must carry the stamp of its message, or that is lost.
"""

import argparse
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from node_bare import TOPICS
from scipy.spatial.transform import Rotation
from tqdm import tqdm

from single_dir_estimator.io.parameter_files import parse_assignment, write_parameter_file
from single_dir_estimator.io.ros_messages.messages import SECOND, set_header, set_vector, stamp_of
from single_dir_estimator.io.ros_messages.outputs import OUTPUT_TYPES
from single_dir_estimator.ros.isolation import isolate
from single_dir_estimator.ros.topics import message_class

RATE = np.array([0.02, -0.05, 0.1])
BIAS = np.array([0.002, -0.001, 0.003])
PARAMETERS = {
    "model": "gyro",
    "gyro.bound": 0.002,
    "gyro.bias_bound": 0.01,
    "initial.rate_bound": 0.2,
    "sensors": ["sun", "mag"],
    "sensor.sun.bound": 0.01,
    "sensor.sun.reference": [1.0, 0.0, 0.0],
    "sensor.mag.bound": 0.03,
    "sensor.mag.reference": [0.0, 0.6, -0.8],
    "publish_rate": 0,
    "publish_on_measurement": True,
}
PERIOD = 20_000_000  # ns
PATTERN = ["imu", "sun/direction", "imu", "imu", "mag/direction", "imu"]
PLACES = np.array([0, 1, 2, 4, 5, 6]) * PERIOD // 8
OUTPUTS = {topic: message_class(kind) for topic, kind in OUTPUT_TYPES.items()}


class Subject:
    """One node under test: its process, what was sent to it, and when the answers came."""

    def __init__(self, node, name, command, answers, stack):
        self.process = stack.enter_context(subprocess.Popen([*command, "-r", f"__ns:=/{name}"]))
        stack.callback(self.process.send_signal, signal.SIGINT)
        self.inputs = {
            topic: (node.create_publisher(kind, f"/{name}/{topic}", 100), kind())
            for topic, kind in TOPICS.items()
        }
        self.answers = {
            topic: node.create_subscription(kind, f"/{name}/{topic}", print, 4000)
            for topic, kind in answers.items()
        }
        self.sent, self.received, self.memory = {}, {topic: {} for topic in answers}, []

    def is_listening(self):
        if self.process.poll() is not None:
            sys.exit("a node has exited")
        return all(publisher.get_subscription_count() for publisher, _ in self.inputs.values())

    def send(self, topic, stamp, vector):
        publisher, message = self.inputs[topic]
        set_header(message, stamp, "base_link")
        set_vector(message.angular_velocity if topic == "imu" else message.vector, vector)
        time.sleep(max(0, stamp - time.time_ns()) / SECOND)
        self.sent[stamp] = time.time_ns()
        publisher.publish(message)

    def read(self):
        for topic, subscription in self.answers.items():
            for message, info in taken(subscription):
                self.received[topic][stamp_of(message)] = info["received_timestamp"]

    def note_memory(self):
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        self.memory.append(next(int(line.split()[1]) for line in lines if line.startswith("VmRSS")) / 1024)

    def delays(self, *topics):
        """In µs, in order of sending; NaN where no answer came under the message's stamp."""
        received = {stamp: when for topic in topics for stamp, when in self.received[topic].items()}
        return np.array([(received.get(stamp, np.nan) - when) / 1e3 for stamp, when in self.sent.items()])


def taken(subscription):
    return iter(lambda: subscription.handle.take_message(subscription.msg_type, False), None)


def measurements(periods):
    """Return each message's time in ns and its vector, with noise inside the declared bounds."""
    times = (np.arange(periods)[:, None] * PERIOD + PLACES).ravel()
    topics = np.tile(PATTERN, periods)
    noise = np.random.default_rng(0).uniform(-1.0, 1.0, (len(times), 3)) / np.sqrt(3.0)
    vectors = RATE + BIAS + PARAMETERS["gyro.bound"] * noise
    for name in PARAMETERS["sensors"]:
        rows = topics == f"{name}/direction"
        truth = Rotation.from_rotvec([0.3, -1.2, 0.5]) * Rotation.from_rotvec(
            times[rows, None] / SECOND * RATE
        )
        error = Rotation.from_rotvec(PARAMETERS[f"sensor.{name}.bound"] * noise[rows])
        vectors[rows] = (truth * error).inv().apply(PARAMETERS[f"sensor.{name}.reference"])
    return times.tolist(), vectors.tolist()


def feed(subject, duration):
    times, vectors = measurements(round(duration * SECOND / PERIOD))
    start = time.time_ns() + SECOND // 2
    for row in tqdm(range(len(times)), unit=" messages", mininterval=2.0, leave=False, disable=None):
        subject.send(PATTERN[row % len(PATTERN)], start + times[row], vectors[row])
        if row % len(PATTERN) in (2, 5):  # The pause that follows is long enough to read in its second half.
            time.sleep(PERIOD / 8 / SECOND)
            subject.read()
            if row % 300 == 299:
                subject.note_memory()
    time.sleep(2.0)
    subject.read()


def run(estimator, bare, diagnostics, duration):
    """Feed the nodes in turn, and return the estimator's diagnostics by subject."""
    while not (estimator.is_listening() and bare.is_listening() and list(taken(diagnostics))):
        time.sleep(0.1)
    feed(bare, max(duration / 10.0, 3.0))
    feed(estimator, duration)
    report = list(taken(diagnostics))[-1][0]
    feed(bare, max(duration / 10.0, 3.0))
    return {
        status.name.rpartition(" ")[2]: {each.key: each.value for each in status.values}
        for status in report.status
    }


def show(estimator, bare, report):
    yardstick = medians(bare.delays(*bare.answers))
    print("Delays are in µs. The ratios are of medians: of all messages, the gyro's, and the directions'.")
    print(f"{'':22}{'sent':>8}{'lost':>6}{'median':>8}{'99 %':>8}{'ratio':>7}{'gyro':>7}{'direction':>11}")
    rows = {"bare": bare.delays(*bare.answers)}
    rows |= {f"estimator, {topic}": estimator.delays(topic) for topic in OUTPUTS}
    for name, delays in rows.items():
        median, tail = np.nanpercentile(delays, [50, 99])
        print(f"{name:22}{len(delays):8}{np.isnan(delays).sum():6}{median:8.0f}{tail:8.0f}", end="")
        print("{:7.2f}{:7.2f}{:11.2f}".format(*medians(delays) / yardstick))
    accepted = sum(int(report[source]["accepted"]) for source in ("gyro", *PARAMETERS["sensors"]))
    print(f"The estimator accepted {accepted}, and ended {report['estimate']['status']}.")
    tenths = [part[-1] for part in np.array_split(estimator.memory, 10) if len(part)]
    print("Its memory after each tenth, in MB:", *(f"{each:.1f}" for each in tenths))
    print(f"The bare node's: {bare.memory[-1]:.1f}")


def medians(delays):
    is_rate = np.resize(PATTERN, len(delays)) == "imu"
    return np.array([np.nanmedian(delays[part]) for part in (..., is_rate, ~is_rate)])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--duration", type=float, default=600.0, help="in seconds (default: 600)")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="change a parameter")
    arguments = parser.parse_args()
    if not arguments.duration >= 1.0:
        parser.error("--duration: give at least 1 s")
    isolate()
    rclpy.init(args=[])
    node = rclpy.create_node("benchmark")  # It is never spun.
    diagnostics = node.create_subscription(DiagnosticArray, "/diagnostics", print, 1)
    with ExitStack() as stack:
        file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "params.yaml")
        write_parameter_file(file, PARAMETERS | dict(map(parse_assignment, arguments.set)))
        estimator = Subject(
            node, "estimator", ["estimator_node", "--ros-args", "--params-file", file], OUTPUTS, stack
        )
        command = [sys.executable, Path(__file__).with_name("node_bare.py"), "--ros-args"]
        bare = Subject(
            node, "bare", command, {f"{topic}/again": kind for topic, kind in TOPICS.items()}, stack
        )
        report = run(estimator, bare, diagnostics, arguments.duration)
    show(estimator, bare, report)


if __name__ == "__main__":
    main()
