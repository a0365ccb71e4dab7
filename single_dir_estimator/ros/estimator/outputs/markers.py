"""A picture of the estimate for RViz, drawn in the world frame so that it needs no transform."""

import math
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from rclpy.lifecycle import LifecycleNode
from scipy.spatial.transform import Rotation
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ....estimation.estimate import Estimate
from ....io.ros_messages.decoder import Measurement
from ....io.ros_messages.messages import set_header, set_quaternion, set_vector
from ....parameters.checks import unit_length
from ...topics import advertise
from ..stamped_estimator import Output, StampedEstimator

_GREY, _WHITE = (0.7, 0.7, 0.7, 1.0), (1.0, 1.0, 1.0, 1.0)
_AXES = ((0.9, 0.2, 0.2, 1.0), (0.2, 0.8, 0.2, 1.0), (0.3, 0.4, 1.0, 1.0))
_MEASURED, _REFERENCE, _SET = (1.0, 0.8, 0.1, 1.0), (1.0, 1.0, 1.0, 0.5), (0.0, 0.6, 0.9, 0.35)


class Markers:
    """The body, each sensor's latest direction beside its reference, and the attitude's ellipsoid."""

    def __init__(self, node: LifecycleNode, resources: ExitStack) -> None:
        self._publisher = advertise(node, MarkerArray, "markers", resources, depth=1)
        self._drawn: Output | None = None

    def publish(self, output: Output, stamped: StampedEstimator) -> None:
        if output is self._drawn or not self._publisher.get_subscription_count():
            return
        self._drawn = output
        markers = _body(output.estimate) + _ellipsoid(output.estimate)
        for traffic in stamped.traffic.values():
            measurement, estimate, _ = traffic.last or (None, None, None)
            if measurement and isinstance(estimate, Estimate) and len(measurement.vector) == 3:
                markers += _directions(stamped.parameters, measurement, estimate)
        for marker in markers:
            set_header(marker, output.stamp, stamped.parameters["world_frame"])
        self._publisher.publish(MarkerArray(markers=markers))


def _directions(parameters: Mapping[str, Any], measurement: Measurement, estimate: Estimate) -> list[Marker]:
    """The measured direction as the estimate of its own time puts it in the world."""
    name = measurement.source
    mount = Rotation.from_quat(parameters[f"sensor.{name}.mount_xyzw"])
    measured = (Rotation.from_quat(estimate.attitude) * mount).apply(unit_length(measurement.vector))
    arrows = [_arrow(f"direction/{name}", 0, 1.2 * measured, _MEASURED)]
    if reference := measurement.reference or parameters[f"sensor.{name}.reference"]:
        arrows.append(_arrow(f"direction/{name}", 1, 1.4 * np.array(unit_length(reference)), _REFERENCE))
    return arrows


def _body(estimate: Estimate) -> list[Marker]:
    box = _marker("body", 0, Marker.CUBE, (0.3, 0.2, 0.1), _GREY)
    set_quaternion(box.pose.orientation, estimate.attitude)
    axes = Rotation.from_quat(estimate.attitude).as_matrix().T
    return [box, *(_arrow("body", 1 + i, 0.5 * axes[i], _AXES[i]) for i in range(3))]


def _ellipsoid(estimate: Estimate) -> list[Marker]:
    """The error's rotation vectors, a radian to the metre, times a power of ten that makes them visible."""
    squares, axes = np.linalg.eigh(estimate.shape[:3, :3])
    radii = np.clip(np.sqrt(np.abs(squares)), 1e-12, math.pi)
    zoom = 10.0 ** max(0, math.floor(math.log10(2.0 / radii[-1])))
    sphere = _marker("ellipsoid", 0, Marker.SPHERE, 2.0 * zoom * radii, _SET)
    turn = Rotation.from_quat(estimate.center_attitude) * Rotation.from_matrix(axes * np.linalg.det(axes))
    set_quaternion(sphere.pose.orientation, turn.as_quat())
    label = _marker("ellipsoid", 1, Marker.TEXT_VIEW_FACING, (0.0, 0.0, 0.12), _WHITE)
    label.pose.position.z = 1.6
    label.text = f"{estimate.status}, within {math.degrees(estimate.attitude_bound):.3g} deg (x{zoom:g})"
    return [sphere, label]


def _arrow(group: str, number: int, tip: Any, color: tuple[float, ...]) -> Marker:
    arrow = _marker(group, number, Marker.ARROW, (0.015, 0.04, 0.08), color)
    arrow.points = [Point(), Point()]
    set_vector(arrow.points[1], tip)
    return arrow


def _marker(group: str, number: int, kind: int, scale: Any, color: tuple[float, ...]) -> Marker:
    marker = Marker(ns=group, id=number, type=kind, color=ColorRGBA(**dict(zip("rgba", color, strict=True))))
    set_vector(marker.scale, scale)
    return marker
