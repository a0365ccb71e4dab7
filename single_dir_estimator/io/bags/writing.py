"""Writing the node's output topics, or a simulated run's inputs, as a rosbag2."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray
from rosbags.interfaces import Nodetype
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ...errors import InputError
from ...estimation.estimate import Estimates
from ...parameters import Parameters
from ..files import scratch_directory, whole_directory, whole_file
from ..reports.comparison import Truth, last_at_each_time
from ..ros_messages.inputs import Input, inputs
from ..ros_messages.messages import SECOND, set_header, set_quaternion, set_vector
from ..ros_messages.outputs import Outputs
from ..shipped import shipped
from ..tables.estimate_files import Sink

_VERSION: Final = 8  # Of the metadata: the oldest that rosbags writes, which the most distributions read.
_PACKAGE = "single_dir_estimator/"
_TRUTH_TYPE = "nav_msgs/msg/Odometry"


class _Topics:
    """The topics of a bag that is being written."""

    def __init__(self, writer: Writer, types: Mapping[str, str]) -> None:
        self._writer = writer
        self._store = get_typestore(Stores.ROS2_HUMBLE)
        for own in {kind for kind in types.values() if kind.startswith(_PACKAGE)}:
            definition = shipped(f"{own.removeprefix(_PACKAGE)}.msg").read_text(encoding="utf-8")
            self._store.register(get_types_from_msg(definition, own))
        self._connections = {
            topic: writer.add_connection("/" + topic.lstrip("/"), message_type, typestore=self._store)
            for topic, message_type in types.items()
        }

    def blank(self, topic: str) -> Any:
        """A message for a topic, as rclpy would start it."""
        return self._blank(self._connections[topic].msgtype)

    def write(self, topic: str, stamp: int, message: Any) -> None:
        data = self._store.serialize_cdr(message, self._connections[topic].msgtype)
        self.write_serialized(topic, stamp, data)

    def write_serialized(self, topic: str, stamp: int, data: bytes | memoryview) -> None:
        self._writer.write(self._connections[topic], stamp, data)

    def _blank(self, message_type: str) -> Any:
        fields: dict[str, Any] = {}
        detail: Any
        for name, (kind, detail) in self._store.fielddefs[message_type][1]:
            if kind == Nodetype.NAME:
                fields[name] = self._blank(detail)
            elif kind == Nodetype.ARRAY:
                fields[name] = np.zeros(detail[1])
            elif kind == Nodetype.SEQUENCE:
                fields[name] = [] if detail[0][1][0] == "string" else np.zeros(0)
            else:
                fields[name] = "" if detail[0] == "string" else 0
        if message_type == "geometry_msgs/msg/Quaternion":
            fields["w"] = 1.0
        return self._store.types[message_type](**fields)


@contextmanager
def _new_bag(path: Path, types: Mapping[str, str]) -> Iterator[_Topics]:
    """One MCAP file if so named; else a directory with sqlite3, which ROS 2 plays without a plugin."""
    if path.suffix.lower() == ".mcap":
        with whole_file(path) as draft, scratch_directory(parent=draft.parent) as scratch:
            with Writer(Path(scratch, "bag"), version=_VERSION, storage_plugin=StoragePlugin.MCAP) as writer:
                yield _Topics(writer, types)
            Path(scratch, "bag", "bag.mcap").replace(draft)
    elif set(str(path.resolve())) & set("#?%"):  # rosbags would take the path for a URI, and write elsewhere.
        raise InputError(f"{path}: a sqlite3 bag's path cannot hold #, ? or %; rename it, or write a .mcap")
    else:
        with whole_directory(path) as draft, Writer(draft, version=_VERSION) as writer:
            yield _Topics(writer, types)


@contextmanager
def estimate_bag_writer(path: Path, parameters: Parameters, namespace: str = "") -> Iterator[Sink]:
    """Yield a function that appends the node's outputs, once for each stamp."""
    outputs = Outputs(parameters)
    names = {f"{namespace}/{name}": name for name in outputs.types}
    with _new_bag(path, {topic: outputs.types[name] for topic, name in names.items()}) as bag:

        def write(estimates: Estimates, origin: int) -> None:
            for row in last_at_each_time(estimates.time).tolist():
                estimate = estimates[row]
                stamp = origin * SECOND + round(estimate.time * SECOND)
                if not -(2**31) <= stamp // SECOND < 2**31:
                    raise InputError(
                        f"{path}: a message's stamp cannot hold the time {stamp // SECOND} s; write a .csv"
                    )
                for topic, name in names.items():
                    if data := outputs.serializers[name](stamp, estimate):
                        bag.write_serialized(topic, stamp, data)

        yield write


def write_input_bag(
    path: Path,
    parameters: Parameters,
    times: NDArray[np.float64],
    sensors: Iterable[str],
    vectors: NDArray[np.float64],
    references: NDArray[np.float64],
    truth: Truth,
    origin: int = 0,
) -> None:
    """Write the arguments of `Estimator.process` on the parameters' topics, and the truth.

    All times are in seconds since `origin`.
    """
    topics = inputs(parameters)
    rows = list(zip(_stamps(times, origin), sensors, vectors, references, strict=True))
    used = {source for _, source, _, _ in rows}
    topics = {topic: sharing for topic, sharing in topics.items() if used & {each.source for each in sharing}}
    types = {topic: sharing[0].message_type for topic, sharing in topics.items()}
    with _new_bag(path, types | {"truth": _TRUTH_TYPE}) as bag:
        for stamp, together in groupby(rows, key=lambda row: row[0]):
            values = {source: (vector, reference) for _, source, vector, reference in together}
            for topic, sharing in topics.items():
                if any(each.source in values for each in sharing):
                    message = bag.blank(topic)
                    frame = parameters["world_frame" if sharing[0].is_reference else "body_frame"]
                    set_header(message, stamp, frame)
                    _fill_inputs(message, sharing, values)
                    bag.write(topic, stamp, message)
        message = bag.blank("truth")
        message.child_frame_id = parameters["body_frame"]
        for row, stamp in enumerate(_stamps(truth.times, origin)):
            set_header(message, stamp, parameters["world_frame"])
            set_quaternion(message.pose.pose.orientation, truth.attitudes[row])
            if truth.rates is not None:
                set_vector(message.twist.twist.angular, truth.rates[row])
            bag.write("truth", stamp, message)


def _stamps(times: NDArray[np.float64], origin: int) -> list[int]:
    return [origin * SECOND + round(time * SECOND) for time in times.tolist()]


def _fill_inputs(message: Any, sharing: list[Input], values: Mapping[str, tuple[Any, Any]]) -> None:
    """Write the vectors that there are. An Imu disowns its other fields."""
    for field in ("orientation", "angular_velocity", "linear_acceleration"):
        if hasattr(message, f"{field}_covariance"):
            given = any(each.field == field and each.source in values for each in sharing)
            getattr(message, f"{field}_covariance")[0] = 0.0 if given else -1.0
    for each in sharing:
        if each.source in values:
            vector, reference = values[each.source]
            each.write(message, reference if each.is_reference else vector)
