"""The messages of a rosbag2 or a ROS 1 bag, whole or cut short."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import yaml

from ...errors import InputError
from ..files import scratch_directory
from ..ros_messages.messages import set_header, stamp_of
from .nested import extract, nested_inputs
from .storage import StorageFile, Topic

_STORAGE = re.compile(r"[^.].*\.(mcap|db3|bag)(\.zstd|\.active)?")
_PART = re.compile(r"(_\d+)?\.(mcap|db3|bag)(\.zstd|\.active)?$")


class Bag:
    """A directory of storage files, or one such file. `topics` counts the messages of each.

    An input that is nested in a type of the user's own is a topic too, with a name such as `/board.imu`.
    """

    def __init__(self, path: Path, scratch: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        self.topics: Counter[Topic] = Counter()
        self._files: list[StorageFile] = []
        sources = self._list_files() if path.is_dir() else [path]
        for number, source in enumerate(sources):
            try:
                file = StorageFile(source, scratch / str(number))
            except InputError as fault:
                if len(sources) == 1:
                    raise
                self.warnings.append(str(fault))
                continue
            self._files.append(file)
            self.topics.update(file.topics)
        if not self._files:
            raise InputError(self.warnings[0])
        self._holders: dict[Topic, Topic] = {}  # of the nested topics
        for topic in list(self.topics):
            for path_within, message_type in self._nested_in(topic):
                nested = topic[0] + path_within, message_type
                self._holders[nested], self.topics[nested] = topic, self.topics[topic]

    def can_decode(self, topic: Topic) -> bool:
        return any(file.store(topic[1]) for file in self._files)

    def unstamped(self, wanted: Collection[Topic]) -> set[Topic]:
        """The topics on which every header stamp is zero. It reads only as far as it takes to tell."""
        left = set(wanted)
        for topic, message in self.messages(wanted):
            if stamp_of(message):
                left.discard(topic)
            if not left:
                break
        return left

    def messages(
        self, wanted: Collection[Topic], restamped: Collection[Topic] = ()
    ) -> Iterator[tuple[Topic, Any]]:
        """Yield the decoded messages of some topics as they were recorded. Damage adds to `warnings`.

        Those on the `restamped` topics get the time of their recording for a header stamp.
        """
        parts: dict[Topic, list[Topic]] = defaultdict(list)
        for topic in wanted:
            parts[self._holders.get(topic, topic)].append(topic)
        for holder, recorded, whole in self._decoded(parts):
            for topic in parts[holder]:
                try:
                    message = whole if topic == holder else extract(whole, topic[0][len(holder[0]) :])
                except IndexError:  # This time a sequence is shorter.
                    continue
                if topic in restamped:
                    set_header(message, recorded, message.header.frame_id)
                yield topic, message

    def _nested_in(self, topic: Topic) -> list[tuple[str, str]]:
        """The paths and types of the inputs in a topic's first message, if its type is the user's own."""
        if any(file.may_nest(topic[1]) for file in self._files):
            with closing(self._decoded([topic])) as decoded:
                for _, _, message in decoded:
                    return list(nested_inputs(message))
        return []

    def _decoded(self, wanted: Collection[Topic]) -> Generator[tuple[Topic, int, Any], None, None]:
        """Yield each message with its topic and the time of its recording."""
        for file in self._files:
            garbled = 0
            for name, message_type, recorded, data in file.read(wanted):
                try:
                    message = file.decode(data, message_type)
                except Exception:  # What the generated decoders raise on bad bytes is not specified.
                    garbled += 1
                    continue
                yield (name, message_type), recorded, message
            if file.damage:
                self._warn(f"{file.source}: {file.damage}")
            if garbled:
                self._warn(f"{file.source}: {garbled} messages could not be decoded, and are left out")

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _list_files(self) -> list[Path]:
        """The storage files in order. They describe themselves, so metadata.yaml is not needed."""
        found = {
            entry.name for entry in self.path.iterdir() if entry.is_file() and _STORAGE.fullmatch(entry.name)
        }
        if not found:
            raise InputError(
                f"{self.path}: holds no .mcap, .db3 or .bag file; give a bag's directory or file"
            )
        if listed := _listed_files(self.path / "metadata.yaml"):
            lacking = sorted(name for name in listed if not {name, f"{name}.zstd"} & found)
            self.warnings += [f"{self.path / name}: is missing; read the rest" for name in lacking]
            # A recorder that is killed leaves its last parts unlisted.
            stems = {_PART.sub("", name) for name in listed}
            own = {name for name in found if _PART.sub("", name) in stems} or found
            self.warnings += [
                f"{self.path / name}: is no part of this bag, and is not read" for name in sorted(found - own)
            ]
            found = own
        names = found - {f"{name}.zstd" for name in found}  # A recorder was stopped while it compressed.
        return [self.path / name for name in sorted(names, key=lambda name: (len(name), name))]


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    with scratch_directory() as scratch:
        yield Bag(path, scratch)


def _listed_files(metadata: Path) -> set[str]:
    try:
        information = yaml.safe_load(metadata.read_bytes())["rosbag2_bagfile_information"]
        return {Path(name).name for name in information["relative_file_paths"]}
    except (OSError, yaml.YAMLError, KeyError, TypeError, RecursionError):
        return set()
