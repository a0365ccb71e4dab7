"""Lets the nodes take every parameter file that the command line takes.

ROS's own parser gives up on a list that mixes 1 and 2.8, on a matrix in rows, on an empty list and on
UTF-16, before any node exists. So it is handed a clean copy, and still decides which sections apply.
"""

import json
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..io.parameter_files import read_document
from ..io.yaml_text import parse_yaml


def mended(arguments: list[str], scratch: Path) -> list[str]:
    """Return the command line with clean parameter values, and clean copies of its files in `scratch`."""
    result = arguments[:1]
    for place, (option, word) in enumerate(pairwise(arguments)):
        if option == "--params-file":
            copy = scratch / f"{place}-{Path(word).name}"
            copy.write_text(_clean_file(Path(word)), encoding="utf-8")
            word = str(copy)
        elif option in ("-p", "--param") and ":=[" in word:
            name, _, value = word.partition(":=")
            word = f"{name}:={_as_text(_parsed(value, name))}"
        result.append(word)
    return result


def unheeded_files(arguments: list[str], node: str) -> list[str]:
    """A sentence for each parameter file with no section for a node of this full name. ROS says nothing."""
    sentences = []
    for option, path in pairwise(arguments):
        if option == "--params-file":
            sections = list(_section_names(read_document(path)))
            if sections and not any(_matches(section, node) for section in sections):
                sentences.append(
                    f"no section of {path} matches this node, {node}: it has {', '.join(sections)}; "
                    f"name one {node}, /**/{node.rpartition('/')[2]} or /**"
                )
    return sentences


def _section_names(tree: dict[str, Any], name: str = "") -> Iterator[str]:
    for key, value in tree.items():
        if key == "ros__parameters":
            yield name or "/**"
        elif isinstance(value, dict):
            yield from _section_names(value, f"{name}/{key.strip('/')}")


def _matches(section: str, node: str) -> bool:
    """In ROS, * stands for one part of a name and ** for any number of them."""
    wildcards = {"*": r"/\w+", "**": r"(/\w+)*"}
    pattern = "".join(wildcards.get(part, re.escape(f"/{part}")) for part in section.split("/")[1:])
    return re.fullmatch(pattern, node) is not None


def _clean_file(path: Path) -> str:
    document = read_document(path)
    text = _as_text(document)
    return text if '"ros__parameters"' in text else _as_text({"/**": {"ros__parameters": document}})


def _parsed(text: str, where: str) -> Any:
    try:
        return parse_yaml(text)
    except InputError as fault:
        raise InputError(f"{where}: {fault}") from None


def _as_text(value: Any) -> str:
    """JSON is YAML in which all text is quoted, so that ROS cannot take a sensor named y for true."""
    return json.dumps(_cleaned(value), ensure_ascii=False)


def _cleaned(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _cleaned(item) for key, item in value.items() if item not in (None, [])}
    if not isinstance(value, list):
        return value
    items = [item for row in value for item in (row if isinstance(row, list) else [row])]
    kinds = {type(item) for item in items}
    if kinds == {int, float}:
        return [float(item) for item in items]
    # Any other mixture goes through as text, for the parameter's own check to explain.
    return items if len(kinds) == 1 and kinds <= {bool, int, float} else [str(item) for item in items]
