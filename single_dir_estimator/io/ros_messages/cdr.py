"""Messages as the bytes that DDS carries and bags store, in little-endian CDR.

Making one of rclpy's message objects, or converting one, takes about as long as an estimate does. But nearly
all our messages are just a header and then some float64, which `struct` packs in one call.

After four bytes that name the encoding, the fields follow in the order of their definition. Each number is
aligned to its size, counted from there. A string is a length, and then its UTF-8 and a zero byte.
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from .messages import SECOND

_ENCODING = b"\x00\x01\x00\x00"
_BEFORE_FRAME = struct.Struct("<4siII")  # the encoding, the stamp, and the length of frame_id
_WORD = struct.Struct("<I")


class Time(NamedTuple):
    sec: int
    nanosec: int


class Header(NamedTuple):
    stamp: Time
    frame_id: str


class Packer:
    """Serializes messages that have a stamp, the names of some frames, and then `count` float64.

    With `in_list`, such a message is the only item of a list, as a transform is on /tf.
    """

    def __init__(self, count: int, *frames: str, in_list: bool = False) -> None:
        self._start, names = _ENCODING + (_WORD.pack(1) if in_list else b""), b""
        for frame in frames:
            names += bytes(-len(names) % 4) + string(frame)
        self._names = names + bytes(_padding(len(self._start) + 8 + len(names)))
        self._pack = struct.Struct(f"<{len(self._start)}sII{len(self._names)}s{count}d").pack

    def pack(self, stamp: int, *values: float) -> bytes:
        """The stamp's seconds wrap around at 32 bits, as they do in rclpy."""
        sec, nanosec = divmod(stamp, SECOND)
        return self._pack(self._start, sec & 0xFFFFFFFF, nanosec, self._names, *values)


class Unpacker:
    """Reads messages that have a header and then `count` float64."""

    def __init__(self, count: int) -> None:
        self._values = struct.Struct(f"<{count}d")

    def unpack(self, data: bytes) -> tuple[Header, Sequence[float]] | None:
        """None if the message is in another encoding, or is too short."""
        try:
            encoding, sec, nanosec, length = _BEFORE_FRAME.unpack_from(data)
            end = _BEFORE_FRAME.size + length
            values = self._values.unpack_from(data, end + _padding(end))
        except struct.error:
            return None
        if encoding[:2] != _ENCODING[:2]:  # The other two bytes are options, which a reader may ignore.
            return None
        frame = data[_BEFORE_FRAME.size : end].partition(b"\0")[0].decode(errors="replace")
        return Header(Time(sec, nanosec), frame), values


def string(text: str) -> bytes:
    """A string field, for a place that is aligned to four bytes."""
    data = text.encode() + b"\0"
    return _WORD.pack(len(data)) + data


def word(value: int) -> bytes:
    """A uint32, which wraps around."""
    return _WORD.pack(value & 0xFFFFFFFF)


def number(value: float) -> bytes:
    """A whole message that is one float64."""
    return struct.pack("<4sd", _ENCODING, value)


def _padding(size: int) -> int:
    """How many bytes come between a message's first `size` and a float64."""
    return (len(_ENCODING) - size) % 8
