"""Reading text however it was saved, and telling it from other files."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from .errors import InputError

_BAGS = (b"#ROSBAG", b"\x89MCAP", b"SQLite format")
_BINARY = {
    b"PK\x03\x04": "a workbook or an archive; unpack it, or save it as plain text",
    b"\xd0\xcf\x11\xe0": "a workbook of the old kind; save it as plain text, or a log as .xlsx",
    b"\x1f\x8b": "compressed; unpack it first",
    **dict.fromkeys(_BAGS, "a bag; use `replay`"),
}


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Open UTF-8, -16 or -32 text with any line ends.

    Every name and number that matters is ASCII, so a legacy code page need not be guessed: its other
    letters, in titles and comments, are read as U+FFFD.
    """
    try:
        raw = path.open("rb")
    except OSError as fault:
        raise InputError(f"{path}: cannot be read ({fault.strerror}); check the path") from None
    with raw:
        head = raw.peek(64)[:64]
        for magic, what in _BINARY.items():
            if head.startswith(magic):
                raise InputError(f"{path}: this file is {what}")
        with io.TextIOWrapper(raw, _encoding(head), errors="replace") as text:
            yield text


def is_bag(path: Path) -> bool:
    """Whether a path is a directory, or a file that starts as a bag or a compressed one does."""
    if not path.is_file():
        return path.is_dir()
    with path.open("rb") as file:
        return file.read(16).startswith((*_BAGS, b"\x28\xb5\x2f\xfd"))


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    if head[::2].count(0) > len(head) // 4:
        return "utf-16-be"
    return "utf-8-sig"
