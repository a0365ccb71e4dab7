"""Reading a bag file that rosbags cannot: one whose end is missing, or an unusual MCAP file.

rosbags needs a file's index, which a recorder writes last. These readers go from the front instead,
into the last chunk however little of it is there, and stop at the first record that is not whole.
"""

import bz2
import io
import os
import shutil
import sqlite3
import struct
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import lz4.frame
from rosbags.rosbag1.reader import Header, ReaderError, RecordType
from rosbags.typesys.msg import normalize_msgtype

from ..files import scratch_directory

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

Raw = tuple[str, str, int, bytes]  # A topic, its type, when a message was recorded (ns), and the message.

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
MAX_RECORD = 2**30  # bytes; a damaged length must not be believed.

_OPENERS: dict[str, Callable[[Any], Any]] = {"zstd": zstd.open, "lz4": lz4.frame.open, "bz2": bz2.open}
_JOURNALS = ("-wal", "-journal")
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 2, 3, 4, 5, 6, 15  # MCAP's record types


@dataclass
class Contents:
    """What a reader has learned of a file, besides its messages."""

    is_ros1: bool = False
    is_closed: bool = False
    is_damaged: bool = False
    definitions: dict[str, str] = field(default_factory=dict)  # of the message types


def unpack(packed: BinaryIO, compression: str, out: BinaryIO) -> None:
    """Decompress as much as there is."""
    with (
        _OPENERS[compression](packed) as stream,
        suppress(EOFError, RuntimeError, zstd.ZstdError),
    ):
        while data := stream.read1(io.DEFAULT_BUFFER_SIZE):
            out.write(data)


def unpacked(data: bytes, compression: str) -> bytes:
    out = io.BytesIO()
    with suppress(OSError, KeyError):  # bz2 reports bad data as an OSError.
        unpack(io.BytesIO(data), compression, out)
    return out.getvalue()


def _take(file: BinaryIO, size: int) -> bytes:
    data = file.read(min(size, MAX_RECORD))
    if len(data) < size:
        raise EOFError
    return data


def _fields(file: BinaryIO, layout: str) -> tuple[Any, ...]:
    return struct.unpack(layout, _take(file, struct.calcsize(layout)))


def _sized(file: BinaryIO) -> bytes:
    return _take(file, *_fields(file, "<I"))


def salvage_mcap(path: Path, contents: Contents) -> Iterator[Raw]:
    schemas: dict[int, tuple[str, str]] = {}
    channels: dict[int, tuple[str, str]] = {}
    with path.open("rb") as file, suppress(EOFError, KeyError, UnicodeError):
        file.seek(8)
        for kind, record in _mcap_records(file):
            if kind == _SCHEMA:
                (schema,) = _fields(record, "<H")
                name, _, definition = (_sized(record).decode(errors="replace") for _ in range(3))
                schemas[schema] = name, definition
            elif kind == _CHANNEL:
                channel, schema = _fields(record, "<HH")
                topic, encoding = _sized(record).decode(), _sized(record).decode()
                name, definition = schemas.get(schema, ("", ""))
                if encoding == "ros1":
                    name, contents.is_ros1 = normalize_msgtype(name), True
                elif encoding != "cdr":
                    name, definition = f"{name} in {encoding}".strip(), ""
                channels[channel], contents.definitions[name] = (topic, name), definition
            elif kind == _MESSAGE:
                channel, _, recorded, _ = _fields(record, "<HIQQ")
                yield *channels[channel], recorded, record.read()
            contents.is_damaged |= kind == _CHUNK
            contents.is_closed = kind in (_DATA_END, _FOOTER)


def _mcap_records(file: BinaryIO, in_chunk: bool = False) -> Iterator[tuple[int, BinaryIO]]:
    """Yield each record's type and content. A chunk gives its records, and then itself if it is damaged."""
    kind = None
    with suppress(EOFError):
        while kind not in (0, _DATA_END, _FOOTER):
            kind, size = _fields(file, "<BQ")
            if kind != _CHUNK or in_chunk:
                yield kind, io.BytesIO(_take(file, size))
                continue
            chunk = io.BytesIO(file.read(min(size, MAX_RECORD)))
            *_, full_size, crc = _fields(chunk, "<QQQI")
            compression = _sized(chunk).decode()
            data = chunk.read(min(*_fields(chunk, "<Q"), MAX_RECORD))
            data = unpacked(data, compression) if compression else data
            is_cut, is_sound = len(data) < full_size, crc in (0, zlib.crc32(data))
            if is_cut or is_sound:
                yield from _mcap_records(io.BytesIO(data), True)
            if is_cut or not is_sound:
                yield kind, chunk


def salvage_ros1(path: Path, contents: Contents) -> Iterator[Raw]:
    connections: dict[int, tuple[str, str]] = {}
    with path.open("rb") as file, suppress(ReaderError, KeyError, ValueError):
        file.readline()
        for header, data in _ros1_records(file):
            kind = header.get_uint8("op")
            if kind == RecordType.CONNECTION:
                details = Header.read(io.BytesIO(struct.pack("<I", len(data)) + data))
                message_type = normalize_msgtype(details.get_string("type"))
                contents.definitions[message_type] = details.get_string("message_definition")
                connections[header.get_uint32("conn")] = header.get_string("topic"), message_type
            elif kind == RecordType.MSGDATA:
                yield *connections[header.get_uint32("conn")], header.get_time("time"), data


def _ros1_records(file: BinaryIO) -> Iterator[tuple[Header, bytes]]:
    """Yield each record's header and data, those in chunks too."""
    with suppress(EOFError, ReaderError):
        while True:
            header = Header.read(file)
            (size,) = _fields(file, "<I")
            if header.get_uint8("op") != RecordType.CHUNK:
                yield header, _take(file, size)
            elif (compression := header.get_string("compression")) != "none":  # A plain chunk is walked into.
                data = file.read(
                    min(size or MAX_RECORD, MAX_RECORD)
                )  # The size is 0 until a chunk is closed.
                yield from _ros1_records(io.BytesIO(unpacked(data, compression)))


def salvage_sqlite(path: Path, contents: Contents) -> Iterator[Raw]:
    """Works on a copy, since SQLite folds a journal that a killed recorder left into the file."""
    with scratch_directory() as scratch:
        for ending in ("", *_JOURNALS):
            if (part := Path(f"{path}{ending}")).exists():
                shutil.copyfile(part, Path(scratch, f"bag{ending}"))
        copy = Path(scratch, "bag")
        os.truncate(copy, copy.stat().st_size - _part_page(copy))
        with closing(sqlite3.connect(copy)) as database, suppress(sqlite3.DatabaseError, KeyError):
            database.execute("PRAGMA writable_schema = ON")  # Lets a file be shorter than its header says.
            topics = {row[0]: row[1:] for row in database.execute("SELECT id, name, type FROM topics")}
            with suppress(sqlite3.DatabaseError):  # Bags before Iron have no such table.
                contents.definitions.update(
                    database.execute("SELECT topic_type, encoded_message_definition FROM message_definitions")
                )
            for topic, time, data in database.execute(
                "SELECT topic_id, timestamp, data FROM messages ORDER BY id"
            ):
                name, message_type = topics[topic]
                yield name, message_type, time, data


def sqlite_needs_salvage(path: Path) -> bool:
    """Whether rosbags would misread a file with no error: it ignores journals, and pads a cut page."""
    journals = (Path(f"{path}{ending}") for ending in _JOURNALS)
    return bool(_part_page(path)) or any(journal.exists() and journal.stat().st_size for journal in journals)


def _part_page(path: Path) -> int:
    """The bytes after the last whole page. SQLite would fill them up with zeros, and hand those out."""
    with path.open("rb") as file:
        page = int.from_bytes(file.read(18)[16:], "big")
    return path.stat().st_size % (page if page > 1 else 65536)
