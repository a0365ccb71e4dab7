"""The yardstick of node.py: an rclpy node that only republishes what the estimator would take in."""

import contextlib

import rclpy
from geometry_msgs.msg import Vector3Stamped
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu

TOPICS = {"imu": Imu, "sun/direction": Vector3Stamped, "mag/direction": Vector3Stamped}
BEST_EFFORT = QoSProfile(depth=4000, reliability=ReliabilityPolicy.BEST_EFFORT)

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("bare")
    for topic, kind in TOPICS.items():
        node.create_subscription(
            kind, topic, node.create_publisher(kind, f"{topic}/again", 100).publish, BEST_EFFORT
        )
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
