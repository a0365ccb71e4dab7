"""The inputs as one stream, on a real node in this process."""

import time
from contextlib import ExitStack

from ros_harness import PATIENCE, namespaces, rclpy
from spinning import DYNAMICS, directions

from single_dir_estimator import Parameters
from single_dir_estimator.ros.estimator.inputs.subscriptions import Subscriptions


def test_an_older_message_that_comes_while_another_is_taken_is_collected_with_it(peer):
    (older_topic, older), (newer_topic, newer) = directions(range(2))
    with ExitStack() as stack:
        node = rclpy.create_node("collector", namespace=next(namespaces))
        stack.callback(node.destroy_node)
        subscriptions = Subscriptions(node, Parameters(DYNAMICS), stack)
        publishers = {
            topic: node.create_publisher(type(older), topic, 1) for topic in (older_topic, newer_topic)
        }
        deadline = time.monotonic() + PATIENCE
        while not all(publisher.get_subscription_count() for publisher in publishers.values()):
            assert time.monotonic() < deadline
            time.sleep(0.01)

        def hold_up(arrival):
            if arrival.topic == newer_topic:
                publishers[older_topic].publish(older)
                time.sleep(0.5)

        subscriptions.on_arrival = hold_up
        publishers[newer_topic].publish(newer)
        while not (arrivals := subscriptions.pop_all()):
            assert time.monotonic() < deadline
            subscriptions.collect()
    assert [arrival.topic for arrival in arrivals] == [newer_topic, older_topic]
