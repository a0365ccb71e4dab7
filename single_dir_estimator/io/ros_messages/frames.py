"""Sensors' mounts, from the transforms on /tf_static."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from transforms3d.quaternions import qconjugate, qmult

from ...parameters import Parameters
from .inputs import Input, each_input

TF_STATIC = "/tf_static"
TF_TYPE = "tf2_msgs/msg/TFMessage"

Quaternion = NDArray[np.float64]  # w x y z, as transforms3d has it


class StaticFrames:
    """The rotations between frames that are rigidly joined."""

    def __init__(self, body_frame: str) -> None:
        self._body = _plain(body_frame)
        self._parents: dict[str, tuple[str, Quaternion]] = {}

    def add(self, message: Any) -> None:
        """Take in a TFMessage. As in tf2, a frame's latest transform holds, and a broken one is ignored."""
        for stamped in message.transforms:
            rotation = stamped.transform.rotation
            quaternion = np.array([rotation.w, rotation.x, rotation.y, rotation.z])
            if abs((length := math.hypot(*quaternion)) - 1.0) < 0.01:
                parent = _plain(stamped.header.frame_id)
                self._parents[_plain(stamped.child_frame_id)] = parent, quaternion / length

    def mount(self, frame: str) -> list[float]:
        """The rotation from a frame to the body, as x y z w. ValueError says why there is none."""
        if not frame:
            raise ValueError("has no frame_id")
        from_sensor, from_body = self._to_ancestors(_plain(frame)), self._to_ancestors(self._body)
        shared = next((name for name in from_sensor if name in from_body), None)
        if shared is None:
            raise ValueError(f"is in the frame '{frame}', which {TF_STATIC} does not join to '{self._body}'")
        w, x, y, z = map(float, qmult(qconjugate(from_body[shared]), from_sensor[shared]))
        return [x, y, z, w]

    def _to_ancestors(self, frame: str) -> dict[str, Quaternion]:
        """The rotation from a frame to itself and to each frame above it, nearest first."""
        found = {frame: np.array([1.0, 0.0, 0.0, 0.0])}
        while frame in self._parents and self._parents[frame][0] not in found:
            parent, to_parent = self._parents[frame]
            found[parent], frame = qmult(to_parent, found[frame]), parent
        return found


def mounted_by_tf(parameters: Parameters) -> dict[str, Input]:
    """The inputs whose mounts are to be looked up, by the name of the parameter. A given mount stands."""
    if not parameters["mounts_from_tf"]:
        return {}
    every = {f"{each.section}.mount_xyzw": each for each in each_input(parameters) if not each.is_reference}
    return {name: each for name, each in every.items() if name in parameters and name not in parameters.given}


def _plain(frame: str) -> str:
    """ROS 1 allowed a leading slash."""
    return frame.lstrip("/")
