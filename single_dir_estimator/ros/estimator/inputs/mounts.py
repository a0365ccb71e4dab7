"""Sensors' mounts as /tf_static and the messages' frames reveal them."""

from collections.abc import Iterable
from typing import Any

from ....io.ros_messages.frames import StaticFrames, mounted_by_tf
from ....parameters import Parameters


class Mounts:
    """Keeps the parameters up to date with each input's mount.

    Attributes:
        parameters: with the mounts that are known.
        unknown: for each source that cannot be used for want of a mount, why not.
    """

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self._wanted = mounted_by_tf(parameters)
        self._frames = StaticFrames(parameters["body_frame"])
        self._looked_up: dict[str, str] = {}  # each topic's frame
        self.unknown = {each.source: "no message has named its frame yet" for each in self._wanted.values()}

    def add_transforms(self, messages: Iterable[Any]) -> None:
        for message in messages:
            self._frames.add(message)
            self._looked_up.clear()

    def look_up(self, topic: str, frame: str) -> list[str]:
        """Take note of a message's frame. Return the sources whose mounts have changed by that."""
        if self._looked_up.get(topic) == frame:
            return []
        self._looked_up[topic] = frame
        on_topic = {name: each.source for name, each in self._wanted.items() if each.topic == topic}
        try:
            mount = self._frames.mount(frame)
        except ValueError as fault:
            for name, source in on_topic.items():
                self.unknown[source] = f"a message on '{topic}' {fault}; check body_frame, or give {name}"
            return []
        for source in on_topic.values():
            self.unknown.pop(source, None)
        changed = [name for name in on_topic if not _same_rotation(self.parameters[name], mount)]
        if changed:
            self.parameters = self.parameters.updated(dict.fromkeys(changed, mount))
        return [on_topic[name] for name in changed]


def _same_rotation(one: Iterable[float], other: Iterable[float]) -> bool:
    pairs = list(zip(one, other, strict=True))
    return any(all(abs(a - sign * b) < 1e-12 for a, b in pairs) for sign in (1.0, -1.0))
