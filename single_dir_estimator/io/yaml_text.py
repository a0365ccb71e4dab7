"""YAML as ROS reads it, within limits, and with a line number on every fault."""

import re
from typing import Any

import yaml

from ..errors import InputError

MAX_CHARACTERS = 1_000_000
MAX_DEPTH = 16
MAX_VALUES = 20_000

_INTEGER = re.compile(r"[-+]?\d{1,30}")
_REAL = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_SPLIT_DECIMAL = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_WORDS: dict[str, Any] = {
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
    **dict.fromkeys(("", "~", "null")),
    **{".inf": float("inf"), "+.inf": float("inf"), "-.inf": float("-inf"), ".nan": float("nan")},
}
# What word processors and web pages put in place of the plain characters.
_TYPOGRAPHY = str.maketrans("\u00a0\u202f\u2212\u2018\u2019\u201c\u201d", "  -''\"\"", "\ufeff\u200b\x1a")


class _Composer(yaml.SafeLoader):
    """Stops at the nesting limit as it parses, rather than after."""

    depth = 0
    count = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        self.count += 1
        _check_limits(self.depth, self.count, self.line)
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


def parse_yaml(text: str) -> Any:
    """Return dicts, lists and scalars. Unlike in YAML 1.1, 1e-8 is a number and a repeated key is a fault."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"is longer than the limit of {MAX_CHARACTERS:,} characters; is it the right file?")
    # Dropping the blanks at the ends of lines drops stray tabs too, which YAML forbids.
    text = "\n".join(line.rstrip() for line in text.translate(_TYPOGRAPHY).split("\n"))
    try:
        documents = [_Builder().value(node, 1) for node in yaml.compose_all(text, _Composer)]
    except yaml.MarkedYAMLError as fault:
        raise InputError(_syntax_message(fault)) from None
    except yaml.reader.ReaderError as fault:
        line = text.count("\n", 0, fault.position) + 1
        raise InputError(f"line {line}: holds a control character; save the file as plain text") from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise InputError("holds several YAML documents; remove the '---' between them")
    return documents[0] if documents else None


def _syntax_message(fault: yaml.MarkedYAMLError) -> str:
    line = fault.problem_mark.line + 1 if fault.problem_mark else 1
    if "'\\t'" in str(fault.problem):
        return f"line {line}: YAML allows no tab here; use spaces"
    since = f" from line {fault.context_mark.line + 1} on" if fault.context_mark else ""
    return f"line {line}: {fault.problem}; check the indentation, colons and brackets{since}"


def _check_limits(depth: int, count: int, line: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"line {line + 1}: is nested deeper than the limit of {MAX_DEPTH} levels")
    if count > MAX_VALUES:
        raise InputError(f"line {line + 1}: passes the limit of {MAX_VALUES:,} keys and values")


class _Builder:
    """Turns nodes into values. An alias counts against the limits each time it is used."""

    def __init__(self) -> None:
        self._count = 0

    def value(self, node: yaml.Node, depth: int) -> Any:
        self._count += 1
        _check_limits(depth, self._count, node.start_mark.line)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, depth)
        if isinstance(node, yaml.SequenceNode):
            return [self.value(item, depth + 1) for item in node.value]
        return _scalar(node)

    def _mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, item in node.value:
            where = f"line {key.start_mark.line + 1}"
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{where}: a key must be a plain name")
            if key.value in own:
                raise InputError(f"{where}: {key.value} is given twice; keep one")
            if item.value == "" and not item.style:
                raise InputError(f"{where}: {key.value} has no value; give it one, or remove the line")
            value = self.value(item, depth + 1)
            if key.value != "<<":
                own[key.value] = value
                continue
            for base in value if isinstance(value, list) else [value]:
                if not isinstance(base, dict):
                    raise InputError(f"{where}: '<<' takes a mapping")
                merged = base | merged
        return merged | own


def _scalar(node: Any) -> Any:
    text, where = node.value, f"line {node.start_mark.line + 1}"
    if "\ufffd" in text:
        raise InputError(f"{where}: {text[:40]!r} is not UTF-8; save the file as UTF-8")
    if node.style:
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    if _REAL.fullmatch(text):
        return float(text)
    if _SPLIT_DECIMAL.fullmatch(text):
        raise InputError(f"{where}: {text} has a comma; write numbers with a decimal point, lists in [ ]")
    return _WORDS.get(text.lower(), text)
