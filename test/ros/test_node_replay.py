import numpy as np
import ros_harness  # noqa: F401 (skips these tests where there is no ROS)
from rclpy.serialization import deserialize_message
from rosbags.rosbag2 import Reader

from single_dir_estimator.cli import main
from single_dir_estimator.io.parameter_files import load_parameters
from single_dir_estimator.io.ros_messages.inputs import inputs
from single_dir_estimator.io.ros_messages.messages import SECOND, stamp_of
from single_dir_estimator.io.tables.estimate_files import read_estimates
from single_dir_estimator.ros.topics import message_class


def test_a_bag_played_into_the_node_gives_the_offline_estimates(node, tmp_path):
    """From an unknown attitude, with a gyro, outliers, a mount and references on their own topic."""
    bag, file, out = tmp_path / "run" / "bag", tmp_path / "run" / "params.yaml", tmp_path / "offline.csv"
    assert (
        main(["simulate", "gyro", "--set", "simulation.duration=60", "--bag", "--out", str(bag.parent)]) == 0
    )
    assert main(["replay", str(bag), "--params", str(file), "--out", str(out)]) == 0
    offline, origin = read_estimates(out)
    parameters = load_parameters(file)
    with Reader(bag) as reader:
        messages = [
            (connection.topic[1:], deserialize_message(bytes(data), message_class(connection.msgtype)))
            for connection, _, data in reader.messages()
            if connection.topic[1:] in inputs(parameters)
        ]

    node.start(parameters.given | {"publish_rate": 0, "publish_on_measurement": True}, 0)
    stamps = [origin * SECOND + round(time * SECOND) for time in offline.time]
    by_stamp = {}
    for topic, message in messages:
        by_stamp.setdefault(stamp_of(message), []).append((topic, message))
    # Each measurement has an output, and those with one stamp follow 1 ns apart. The last has them all.
    last_output = {
        stamp: stamp + sum(not topic.endswith("/reference") for topic, _ in together) - 1
        for stamp, together in by_stamp.items()
    }
    for stamp, together in by_stamp.items():
        node.tick(stamp)
        node.send(together)
        while not node.heard["diagnostics"] or not stamp_of(node.heard["diagnostics"][-1]):
            node.set_clock(stamp)
        if stamp in stamps:
            node.output(last_output[stamp])

    rows = np.flatnonzero(np.diff(offline.time, append=np.inf))
    live = node.recorder.estimates([last_output[stamps[row]] for row in rows])
    assert len(rows) > 100
    assert {"tracking", "rejected"} <= set(offline.status[rows])
    alone = np.array([last_output[stamps[row]] == stamps[row] for row in rows])
    assert list(live.status[alone]) == list(offline.status[rows][alone])
    for name in ("attitude", "center_attitude"):
        mine, theirs = getattr(live, name), getattr(offline, name)[rows]
        np.testing.assert_allclose(mine * np.sign(np.sum(mine * theirs, axis=1))[:, None], theirs, atol=1e-8)
    for name in ("rate", "center_rate", "attitude_bound", "rate_bound", "shape"):
        np.testing.assert_allclose(getattr(live, name), getattr(offline, name)[rows], rtol=1e-5, atol=1e-8)
