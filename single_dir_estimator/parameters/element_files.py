"""A file of element sets, as the catalogs publish them: TLEs, or OMMs in KVN, XML, JSON or CSV."""

import csv
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from ..errors import InputError
from ..text_files import open_text
from .element_sets import TYPOGRAPHY, Decayed, ElementSet, catalog_number, from_omm, from_tle

MAX_CHARACTERS = 50_000_000
MAX_SETS = 10_000  # of one satellite

_REISSUED = 60.0  # s. A set whose epoch is this near to another's is taken to replace it.
_MOST_LISTED = 5
_TLE_LINE = re.compile(r"[12] [ \w]{4}\d.{24}")
_KVN_LINE = re.compile(r"^[ \t]*(\w+)[ \t]*=(.*)", re.MULTILINE)


class _Entry(NamedTuple):
    """A set as it was written. Only those of the satellite that is chosen are checked."""

    place: str
    number: str
    name: str
    content: list[str] | dict[str, str]  # A TLE's lines, or an OMM's fields.


def read_element_file(path: Path, number: int | None = None) -> tuple[ElementSet, ...]:
    """The sets of one satellite, in order of epoch."""
    with open_text(path) as file:
        text = file.read(MAX_CHARACTERS + 1)
    try:
        if len(text) > MAX_CHARACTERS:
            raise ValueError(f"is longer than the limit of {MAX_CHARACTERS:,} characters; keep fewer sets")
        text = text.translate(TYPOGRAPHY)
        is_omm = re.search("MEAN_ANOMALY|MEAN_MOTION", text, re.IGNORECASE)
        return _in_order(_of_one_satellite(list(_omms(text.strip()) if is_omm else _tles(text)), number))
    except ValueError as fault:
        raise InputError(f"{path}: {fault}") from None


def _of_one_satellite(entries: list[_Entry], number: int | None) -> list[_Entry]:
    if not entries:
        raise ValueError("holds no TLE and no OMM; is it the right file?")
    names = {entry.number or entry.name: f"{entry.number} {entry.name[:30]}".strip() for entry in entries}
    listed = ", ".join([*names.values()][:_MOST_LISTED] + ["…"] * (len(names) > _MOST_LISTED))
    if number is None and len(names) > 1:
        raise ValueError(f"has {len(names)} satellites ({listed}); set orbit.catalog_number to yours")
    if not (own := [entry for entry in entries if number is None or entry.number == str(number)]):
        raise ValueError(f"has no set of orbit.catalog_number {number}, only of {listed}")
    if len(own) > MAX_SETS:
        raise ValueError(f"has more than the limit of {MAX_SETS:,} sets; keep those near the log's time")
    return own


def _in_order(entries: list[_Entry]) -> tuple[ElementSet, ...]:
    sets: list[ElementSet] = []
    for place, _, _, content in entries:
        try:
            sets.append(from_omm(content) if isinstance(content, dict) else from_tle(content))
        except ValueError as fault:
            if not isinstance(fault, Decayed) or (not sets and place == entries[-1].place):
                raise ValueError(f"{place}: {fault}") from None
    kept: list[tuple[float, int]] = []  # Each set's epoch, and its place in the file.
    for epoch, index in sorted((elements.epoch(), index) for index, elements in enumerate(sets)):
        if not kept or epoch - kept[-1][0] > _REISSUED:
            kept.append((epoch, index))
        elif index > kept[-1][1]:
            kept[-1] = epoch, index
    return tuple(sets[index] for _, index in kept)


def _tles(text: str) -> Iterator[_Entry]:
    """Any other line may be the name of the set under it."""
    lines = ((count, line.strip().strip("\"',;")) for count, line in enumerate(text.split("\n"), 1))
    filled = ((count, line) for count, line in lines if line and not line.startswith("#"))
    name = ""
    for count, line in filled:
        if not _TLE_LINE.match(line):
            name = line.removeprefix("0 ")
            continue
        second = next(filled, (0, ""))[1]
        if not (line.startswith("1") and second.startswith("2 ")):
            raise ValueError(f"line {count}: is no part of a TLE's lines 1 and 2, in that order; copy both")
        yield _Entry(f"the TLE at line {count}", catalog_number(line[2:7]), name, [name, line, second])
        name = ""


def _omms(text: str) -> Iterator[_Entry]:
    try:
        records = list(_records(text))
    except (json.JSONDecodeError, ElementTree.ParseError, csv.Error, RecursionError) as fault:
        raise ValueError(f"is damaged or cut short ({fault}); download it again") from None
    for count, record in enumerate(records, 1):
        fields = {
            str(key).strip().upper(): str(value).strip() for key, value in record.items() if value is not None
        }
        number = catalog_number(fields.get("NORAD_CAT_ID", ""))
        yield _Entry(f"set {count}", number, fields.get("OBJECT_NAME", ""), fields)


def _records(text: str) -> Iterable[Mapping[Any, Any]]:
    if text.startswith(("[", "{")):
        document = json.loads(text)
        return [
            each
            for each in (document if isinstance(document, list) else [document])
            if isinstance(each, dict)
        ]
    if text.startswith("<"):  # sgp4's own parser takes neither a namespace nor a message with no segment.
        messages = (each for each in ElementTree.fromstring(text).iter() if _tag(each) == "omm")
        return [{_tag(part): part.text for part in message.iter()} for message in messages]
    return _kvn(text) if re.search(r"^\s*EPOCH\s*=", text, re.MULTILINE) else _csv(text.split("\n"))


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _kvn(text: str) -> Iterator[dict[str, str]]:
    """A keyword that comes again starts the next message. A number may have its unit after it."""
    record: dict[str, str] = {}
    for keyword, value in _KVN_LINE.findall(text):
        if keyword in record:
            yield record
            record = {}
        if keyword != "COMMENT":
            record[keyword] = value if keyword == "OBJECT_NAME" else value.partition("[")[0]
    yield record


def _csv(lines: list[str]) -> Iterator[dict[str, str]]:
    """Files may have been joined, each with its header."""
    header: list[str] = []
    delimiter = ","
    for line in lines:
        if "MEAN_ANOMALY" in line.upper():
            delimiter = max(",;\t|", key=line.count)
            header = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        elif header and delimiter in line.strip(f"{delimiter} ") and not line.startswith("#"):
            row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if len(row) < len(header) or any(row[len(header) :]):
                raise ValueError(f"the row {line[:40]!r} has {len(row)} cells under {len(header)}; mend it")
            yield dict(zip(header, row, strict=False))
