"""Listens to the estimator's outputs and the simulator's truth."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rclpy.node import Node

from ...estimation.estimate import Estimates
from ...io.reports.comparison import Truth
from ...io.ros_messages.messages import SECOND, quaternion_of, seconds_since, stamp_of, vector_of
from ...io.ros_messages.outputs import OUTPUT_TYPES
from ...io.ros_messages.surroundings import SURROUNDINGS_TYPE
from ..topics import message_class


class Recorder:
    """Keeps the messages of each topic by stamp, in order of arrival.

    Args:
        with_sigma: whether the poses carry the best estimate's own covariance, whose trace is sigma squared.
    """

    def __init__(self, node: Node, with_sigma: bool = False) -> None:
        self._with_sigma = with_sigma
        types = OUTPUT_TYPES | {"truth": "nav_msgs/msg/Odometry", "surroundings": SURROUNDINGS_TYPE}
        self.messages: dict[str, dict[int, Any]] = {topic: {} for topic in types}
        for topic, kind in types.items():
            node.create_subscription(message_class(kind), topic, partial(self._keep, topic), 4000)

    def _keep(self, topic: str, message: Any) -> None:
        self.messages[topic][stamp_of(message)] = message

    def stamps(self, *also: str) -> list[int]:
        """The stamps that have come on all the outputs, and on these topics."""
        return sorted(set.intersection(*(set(self.messages[topic]) for topic in (*OUTPUT_TYPES, *also))))

    def estimates(self, stamps: list[int], origin: int = 0) -> Estimates:
        """The outputs under these stamps, with times since `origin` in whole seconds."""
        rows = [self._row(stamp, origin) for stamp in stamps]
        return Estimates(*(np.array(column) for column in zip(*rows, strict=True)))

    def truth(self, stamps: list[int], origin: int = 0) -> Truth:
        messages = [self.messages["truth"][stamp] for stamp in stamps]
        return Truth(
            (np.array(stamps) - origin * SECOND) / SECOND,
            np.array([quaternion_of(message.pose.pose.orientation) for message in messages]),
            np.array([vector_of(message.twist.twist.angular) for message in messages]),
        )

    def pointing_errors(self, stamps: list[int]) -> NDArray[np.float64]:
        """The true attitude's angle from the orbital frame, in rad, under these stamps."""
        frames = [quaternion_of(self.messages["surroundings"][stamp].orbital_frame) for stamp in stamps]
        return 2.0 * np.arccos(np.abs(np.sum(self.truth(stamps).attitudes * frames, axis=-1)).clip(max=1.0))

    def _row(self, stamp: int, origin: int) -> tuple[Any, ...]:
        pose, twist, ellipsoid = (self.messages[topic][stamp] for topic in ("attitude", "rate", "ellipsoid"))
        return (
            seconds_since(origin, stamp),
            ellipsoid.status,
            quaternion_of(pose.pose.pose.orientation),
            vector_of(twist.twist.twist.angular),
            ellipsoid.attitude_bound,
            ellipsoid.rate_bound,
            quaternion_of(ellipsoid.orientation),
            vector_of(ellipsoid.angular_velocity),
            np.reshape(ellipsoid.shape, (6, 6)),
            min(math.sqrt(pose.pose.covariance[21::7].sum()), math.pi) if self._with_sigma else math.nan,
        )
