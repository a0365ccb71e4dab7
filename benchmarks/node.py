"""The estimator node beside a bare rclpy node that only republishes: loss, memory and delay.

    scripts/with-env python benchmarks/node.py --duration 600

Each node gets a gyro at 200 Hz and two directions at 50 Hz, on topics of its own. Both run at once, and their
messages alternate, so that they meet the same machine. A delay runs from just before a message is published
until DDS has received its answer here, so it holds none of this program's own waiting.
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

from single_dir_estimator.io.messages import OUTPUT_TYPES, SECOND, set_header, set_vector, stamp_of
from single_dir_estimator.io.parameter_files import parse_assignment, write_parameter_file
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
STAGGER = PERIOD // 16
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

    def send(self, when, topic, stamp, vector):
        publisher, message = self.inputs[topic]
        set_header(message, stamp, "base_link")
        set_vector(message.angular_velocity if topic == "imu" else message.vector, vector)
        time.sleep(max(0, when - time.time_ns()) / SECOND)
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


def feed(subjects, duration):
    times, vectors = measurements(round(duration * SECOND / PERIOD))
    start = time.time_ns() + SECOND // 2
    for row in tqdm(range(len(times)), unit=" messages", mininterval=2.0, leave=False, disable=None):
        stamp, topic = start + times[row], PATTERN[row % len(PATTERN)]
        for place, subject in enumerate(subjects):
            subject.send(stamp + place * STAGGER, topic, stamp, vectors[row])
        if row % len(PATTERN) in (2, 5):  # A pause follows.
            time.sleep(STAGGER / SECOND)
            for subject in subjects:
                subject.read()
                if row % 300 == 299:
                    subject.note_memory()
    time.sleep(2.0)
    for subject in subjects:
        subject.read()


def run(estimator, bare, diagnostics, duration, in_turn):
    """Feed both nodes, and return the estimator's last diagnostics by subject."""
    while not (estimator.is_listening() and bare.is_listening() and list(taken(diagnostics))):
        time.sleep(0.1)
    for subjects in [[bare], [estimator]] if in_turn else [[estimator, bare]]:
        feed(subjects, duration)
    report = list(taken(diagnostics))[-1][0]
    return {
        status.name.rpartition(" ")[2]: {each.key: each.value for each in status.values}
        for status in report.status
    }


def show(estimator, bare, report):
    yardstick = bare.delays(*bare.answers)
    is_rate = np.resize(PATTERN, len(yardstick)) == "imu"
    print(f"{len(yardstick)} messages to each node. Delays in µs; ratios are of medians.")
    print(f"{'':22}{'lost':>6}{'median':>8}{'99 %':>8}{'ratio':>7}{'gyro':>7}{'direction':>11}")
    rows = {"bare": yardstick} | {f"estimator, {topic}": estimator.delays(topic) for topic in OUTPUTS}
    for name, delays in rows.items():
        median, tail = np.nanpercentile(delays, [50, 99])
        ratios = [
            np.nanmedian(delays[part]) / np.nanmedian(yardstick[part]) for part in (..., is_rate, ~is_rate)
        ]
        print(f"{name:22}{np.isnan(delays).sum():6}{median:8.0f}{tail:8.0f}", end="")
        print("{:7.2f}{:7.2f}{:11.2f}".format(*ratios))
    accepted = sum(int(report[source]["accepted"]) for source in ("gyro", *PARAMETERS["sensors"]))
    print(f"The estimator accepted {accepted}, and ended {report['estimate']['status']}.")
    for name, subject in (("bare", bare), ("estimator", estimator)):
        tenths = [part[-1] for part in np.array_split(subject.memory, 10) if len(part)]
        print(f"Memory of {name} after each tenth, MB:", *(f"{each:.1f}" for each in tenths))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--duration", type=float, default=600.0, help="in seconds (default: 600)")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="change a parameter")
    parser.add_argument("--in-turn", action="store_true", help="feed one node after the other")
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
        report = run(estimator, bare, diagnostics, arguments.duration, arguments.in_turn)
    show(estimator, bare, report)


if __name__ == "__main__":
    main()
