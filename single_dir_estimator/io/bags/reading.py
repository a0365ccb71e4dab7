"""The messages of a rosbag2 or a ROS 1 bag, whole or cut short."""

import re
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from ...errors import InputError
from ..ros_messages.messages import set_header, stamp_of
from .salvage import (
    ZSTD_MAGIC,
    Raw,
    salvage_mcap,
    salvage_ros1,
    salvage_sqlite,
    sqlite_needs_salvage,
    unpack,
    unpacked,
)

Topic = tuple[str, str]  # A name and a message type.

# By a file's first bytes: the suffix by which rosbags knows its kind, and the reader of last resort.
_KINDS: dict[bytes, tuple[str, Callable[[Path], Iterator[Raw]]]] = {
    b"\x89MCAP": (".mcap", salvage_mcap),
    b"SQLite format 3": (".db3", salvage_sqlite),
    b"#ROSBAG V2.0": (".bag", salvage_ros1),
}
_STORAGE = re.compile(r"[^.].*\.(mcap|db3|bag)(\.zstd|\.active)?")


class Bag:
    """A directory of storage files, or one such file. `topics` counts the messages of each."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        self.topics: Counter[Topic] = Counter()
        self._files: list[_File] = []
        sources = self._list_files() if path.is_dir() else [path]
        for number, source in enumerate(sources):
            try:
                file = _File(source, scratch / str(number))
            except InputError as fault:
                if len(sources) == 1:
                    raise
                self.warnings.append(str(fault))
                continue
            self._files.append(file)
            self.topics.update(file.topics)
        if not self._files:
            raise InputError(self.warnings[0])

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
        for file in self._files:
            decode, garbled = _decoder(file.is_ros1), 0
            for name, message_type, recorded, data in file.read(wanted):
                try:
                    message = decode(unpacked(data, "zstd") if _is_packed(data, file) else data, message_type)
                except Exception:  # What the generated decoders raise on bad bytes is not specified.
                    garbled += 1
                    continue
                if (name, message_type) in restamped:
                    set_header(message, recorded, message.header.frame_id)
                yield (name, message_type), message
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
            self.warnings += [
                f"{self.path / name}: is missing; read the rest" for name in sorted(listed - found)
            ]
            found = found & listed or found
        names = found - {f"{name}.zstd" for name in found}  # A recorder was stopped while it compressed.
        return [self.path / name for name in sorted(names, key=lambda name: (len(name), name))]


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    with tempfile.TemporaryDirectory() as scratch:
        yield Bag(path, Path(scratch))


def _listed_files(metadata: Path) -> set[str]:
    try:
        information = yaml.safe_load(metadata.read_bytes())["rosbag2_bagfile_information"]
        return {Path(name).name for name in information["relative_file_paths"]}
    except (OSError, yaml.YAMLError, KeyError, TypeError, RecursionError):
        return set()


@cache
def _decoder(is_ros1: bool) -> Callable[[bytes, str], Any]:
    """The input types are the same in every distribution, so a bag's own definitions are not needed."""
    if is_ros1:
        return get_typestore(Stores.ROS1_NOETIC).deserialize_ros1
    return get_typestore(Stores.ROS2_HUMBLE).deserialize_cdr


def _is_packed(data: bytes, file: "_File") -> bool:
    """Whether a message is compressed on its own. CDR never starts like zstd."""
    return not file.is_ros1 and data[:4] == ZSTD_MAGIC


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(16)
    except OSError as fault:
        raise InputError(f"{path}: cannot be read ({fault.strerror}); check the path") from None


class _File:
    """One storage file, read by rosbags if it is whole and salvaged if not."""

    def __init__(self, source: Path, scratch: Path) -> None:
        self.source = plain = source
        self.damage = ""
        if _head(source).startswith(ZSTD_MAGIC):
            with source.open("rb") as packed, scratch.open("wb") as out:
                unpack(packed, "zstd", out)
            plain = scratch
        head = _head(plain)
        kind = next((kind for magic, kind in _KINDS.items() if head.startswith(magic)), None)
        if kind is None:
            raise InputError(f"{source}: is not an MCAP, sqlite3 or ROS 1 bag; for a CSV log use `estimate`")
        suffix, self._salvage = kind
        self.is_ros1 = suffix == ".bag"
        self._plain = self._link = plain.resolve()
        if self._plain.suffix != suffix or set(str(self._plain)) & set("#?%"):  # rosbags makes a URI of it.
            self._link = scratch.with_suffix(suffix)
            self._link.symlink_to(self._plain)
        self.topics: Counter[Topic] = Counter()
        self._whole = self._read_index()
        if not self._whole:
            self.topics = Counter(raw[:2] for raw in self._salvage(self._plain))
            if not self.topics:
                raise InputError(f"{source}: is truncated or damaged before its first message; copy it again")
            count = self.topics.total()
            self.damage = f"is truncated or was never closed; read the {count} messages that are whole"

    def read(self, wanted: Collection[Topic]) -> Iterator[Raw]:
        if not self._whole:
            yield from (raw for raw in self._salvage(self._plain) if raw[:2] in wanted)
            return
        count = 0
        try:
            with self._reader() as reader:
                connections = [each for each in reader.connections if (each.topic, each.msgtype) in wanted]
                for connection, recorded, data in reader.messages(connections) if connections else ():
                    count += 1
                    yield connection.topic, connection.msgtype, recorded, data
        except Exception as fault:  # As in _read_index.
            self.damage = f"is damaged ({fault}); read the {count} messages before that"

    def _reader(self) -> rosbag1.Reader | rosbag2.Reader:
        return rosbag1.Reader(self._link) if self.is_ros1 else rosbag2.Reader(self._link)

    def _read_index(self) -> bool:
        """Count the topics' messages, and tell whether rosbags can read all of the file."""
        if self._salvage is salvage_sqlite and sqlite_needs_salvage(self._plain):
            return False
        try:
            with self._reader() as reader:
                for connection in reader.connections:
                    self.topics[connection.topic, connection.msgtype] += connection.msgcount
        except Exception:  # Besides its own errors, rosbags lets out those of struct, assert and each codec.
            return False
        return True
