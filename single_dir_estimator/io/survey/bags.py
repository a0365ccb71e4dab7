"""The series of vectors in a bag, found with no parameters."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from ..bags.reading import open_bag
from ..ros_messages.inputs import DIRECTION_FIELDS, ILLUMINANCE, IMU
from ..ros_messages.messages import stamp_of, vector_of
from ..tables.cells import NANO
from ..tables.columns import sensor_name, title_words
from .streams import MOST_ROWS, Stream, Survey

# By message type: what is read from it, each as a `sensor.NAME.type` or "gyro", and its field.
_PARTS = {message_type: [(kind, field)] for kind, (message_type, field) in DIRECTION_FIELDS.items()}
_PARTS[IMU].insert(0, ("gyro", "angular_velocity"))
_PARTS[ILLUMINANCE] = [("illuminance", "illuminance")]
_WORDS = {"gyro": ("gyro",), "imu_gravity": ("accelerometer",), "magnetic_field": ("mag",)}


def survey_bag(path: Path) -> Survey:
    """Raw topics come first, so that they are chosen over a filter's copies."""
    samples: dict[tuple[str, str], list[tuple[float, ...]]] = defaultdict(list)
    with open_bag(path) as bag:
        listed = ", ".join(f"{name} ({kind.rpartition('/')[2]})" for name, kind in sorted(bag.topics))
        survey = Survey(
            path.name, contents=[f"{path}: its topics are {listed or 'none'}"], warnings=bag.warnings
        )
        topics = [topic for topic, count in bag.topics.items() if count and topic[1] in _PARTS]
        references = [name for name, _ in topics if name.endswith("reference")]
        wanted = [topic for topic in topics if topic[0] not in references]
        messages = bag.messages(wanted, restamped=bag.unstamped(wanted))
        for (name, message_type), message in islice(messages, MOST_ROWS * len(wanted)):
            for kind, field in _PARTS[message_type] if stamp_of(message) else ():
                value = getattr(message, field)
                vector = (value,) if message_type == ILLUMINANCE else vector_of(value)
                samples[name, kind].append((stamp_of(message) / NANO, *vector))
    order = sorted(samples, key=lambda part: ("raw" not in part[0], part))
    streams = (_stream(*part, samples[part], references) for part in order)
    survey.streams = [stream for stream in streams if len(stream.times)]
    return survey


def _stream(topic: str, kind: str, rows: Sequence[tuple[float, ...]], references: Sequence[str]) -> Stream:
    """A topic of references goes with the directions beside it or above it."""
    address = {"topic": topic} | ({} if kind in ("gyro", "vector3") else {"type": kind})
    places = (topic, topic.rpartition("/")[0] or topic)
    own = [each for each in references if each.rpartition("/")[0] in places]
    if own and kind in ("vector3", "magnetic_field"):
        address["reference_topic"] = own[0]
    words = _WORDS.get(kind) or title_words(
        topic.removesuffix("/direction").rpartition("/")[2].replace(".", " ")
    )
    label, table = topic + {"gyro": ", rate", "imu_gravity": ", acceleration"}.get(kind, ""), np.array(rows)
    if kind == "illuminance":
        name = sensor_name(topic.removesuffix("/direction").rpartition("/")[2])
        return Stream(label, words, table[:, 0], table[:, 1:], {"topic": topic}, name=name, is_light=True)
    return Stream(
        label, words, table[:, 0], table[:, 1:], address, has_references="reference_topic" in address
    )
