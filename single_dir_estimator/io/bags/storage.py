"""One storage file of a bag: its topics, its raw messages, and how to decode them."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from ...errors import InputError
from ..ros_messages.frames import TF_TYPE
from .nested import may_hold_inputs, own_store
from .salvage import (
    ZSTD_MAGIC,
    Contents,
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
_KINDS: dict[bytes, tuple[str, Callable[[Path, Contents], Iterator[Raw]]]] = {
    b"\x89MCAP": (".mcap", salvage_mcap),
    b"SQLite format 3": (".db3", salvage_sqlite),
    b"#ROSBAG V2.0": (".bag", salvage_ros1),
}


@cache
def _standard_store(is_ros1: bool) -> Typestore:
    """The input types are the same in every distribution, so a bag's own definitions are not needed."""
    return get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(16)
    except OSError as fault:
        raise InputError(f"{path}: cannot be read ({fault.strerror}); check the path") from None


def _is_usual_mcap(reader: Any) -> bool:
    """Whether all is CDR, and all is indexed. rosbags passes over a chunk with no index without a word."""
    indexed = sum(sum(chunk.channel_count.values()) for chunk in reader.storage.chunks)
    return (
        all(each.ext.serialization_format == "cdr" for each in reader.connections)
        and all(chunk.channel_count for chunk in reader.storage.chunks)
        and 0 < indexed == sum(each.msgcount for each in reader.connections)
    )


class StorageFile:
    """One storage file, read by rosbags if its index serves, and else from the front."""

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
        self._contents = Contents(is_ros1=suffix == ".bag")
        self._plain = self._link = plain.resolve()
        if self._plain.suffix != suffix or set(str(self._plain)) & set("#?%"):  # rosbags makes a URI of it.
            self._link = scratch.with_suffix(suffix)
            self._link.symlink_to(self._plain)
        self.topics: Counter[Topic] = Counter()
        self._own_stores: dict[str, Typestore | None] = {}
        self._indexed = self._contents.is_closed = self._read_index()
        if not self._indexed:
            self.topics = Counter(raw[:2] for raw in self._salvage(self._plain, self._contents))
        if not self._contents.is_closed or self._contents.is_damaged:
            if not self.topics:
                raise InputError(f"{source}: is truncated or damaged before its first message; copy it again")
            state = "damaged" if self._contents.is_closed else "truncated or was never closed"
            self.damage = f"is {state}; read the {self.topics.total()} messages that are whole"

    def read(self, wanted: Collection[Topic]) -> Iterator[Raw]:
        if not self._indexed:
            yield from (raw for raw in self._salvage(self._plain, Contents()) if raw[:2] in wanted)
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

    def decode(self, data: bytes, message_type: str) -> Any:
        if (store := self.store(message_type)) is None:
            raise KeyError(message_type)
        if self._contents.is_ros1:
            return store.deserialize_ros1(data, message_type)
        is_packed = data[:4] == ZSTD_MAGIC  # A message may be compressed on its own. CDR never starts so.
        return store.deserialize_cdr(unpacked(data, "zstd") if is_packed else data, message_type)

    def store(self, message_type: str) -> Typestore | None:
        """A store that knows a type: the standard one, or else one from the file's own definition."""
        if message_type in (standard := _standard_store(self._contents.is_ros1)).types:
            return standard
        if message_type not in self._own_stores:
            self._own_stores[message_type] = None
            if definition := self._contents.definitions.get(message_type):
                with suppress(Exception):  # What the parser raises on a bad definition is not specified.
                    self._own_stores[message_type] = own_store(message_type, definition)
        return self._own_stores[message_type]

    def may_nest(self, message_type: str) -> bool:
        """Whether a type is the user's own, and may have inputs in it."""
        if message_type == TF_TYPE or message_type in _standard_store(self._contents.is_ros1).types:
            return False
        return may_hold_inputs(self._contents.definitions.get(message_type, "")) and bool(
            self.store(message_type)
        )

    def _reader(self) -> rosbag1.Reader | rosbag2.Reader:
        return rosbag1.Reader(self._link) if self._contents.is_ros1 else rosbag2.Reader(self._link)

    def _read_index(self) -> bool:
        """Count the topics' messages, and tell whether rosbags can read all of the file."""
        if self._salvage is salvage_sqlite and sqlite_needs_salvage(self._plain):
            return False
        try:
            with self._reader() as reader:
                if self._salvage is salvage_mcap and not _is_usual_mcap(reader):
                    return False
                for connection in reader.connections:
                    self.topics[connection.topic, connection.msgtype] += connection.msgcount
                    self._contents.definitions[connection.msgtype] = connection.msgdef.data
        except Exception:  # Besides its own errors, rosbags lets out those of struct, assert and each codec.
            return False
        return True
