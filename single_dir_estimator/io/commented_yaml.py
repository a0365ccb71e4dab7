"""Parameter files with comments, which PyYAML cannot write."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import yaml

_WIDTH = 110


class Entry(NamedTuple):
    name: str  # dotted
    value: Any
    remark: str = ""
    in_force: bool = True  # Else the line is a comment, for the user to complete.


def commented_file(introduction: str, entries: Sequence[Entry]) -> str:
    """A file that serves a node of any name. Entries keep their order within each section."""
    tree: dict[str, Any] = {}
    for entry in entries:
        *sections, key = entry.name.split(".")
        branch = tree
        for section in sections:
            branch = branch.setdefault(section, {})
        branch[key] = entry
    introduction = "".join(each if each.isprintable() or each == "\n" else "?" for each in introduction)
    paragraphs = (textwrap.wrap(each, _WIDTH - 2) or [""] for each in introduction.splitlines())
    lines = [f"# {line}".rstrip() for paragraph in paragraphs for line in paragraph]
    lines += ["/**:", "  ros__parameters:" + ("" if _in_force(tree) else " {}"), *_lines(tree, "    ")]
    return "\n".join(lines) + "\n"


def _in_force(branch: dict[str, Any] | Entry) -> bool:
    return branch.in_force if isinstance(branch, Entry) else any(map(_in_force, branch.values()))


def _lines(tree: dict[str, Any], indent: str) -> Iterator[str]:
    for key, branch in tree.items():
        start = f"{indent}{'' if _in_force(branch) else '# '}{_spelled(key)}:"
        if not isinstance(branch, Entry):
            yield start
            yield from _lines(branch, f"{indent}  ")
            continue
        line, margin = f"{start} {_spelled(branch.value)}", f"{indent}# "
        if branch.remark and len(line) + len(branch.remark) + 4 <= _WIDTH:
            yield f"{line}  # {branch.remark}"
            continue
        yield from textwrap.wrap(branch.remark, _WIDTH, initial_indent=margin, subsequent_indent=margin)
        if len(line) > _WIDTH and isinstance(branch.value, list) and isinstance(branch.value[0], str):
            yield start
            yield from (
                f"{indent if branch.in_force else margin}  - {_spelled(item)}" for item in branch.value
            )
        else:
            yield line


def _spelled(value: Any) -> str:
    """A value on one line, with all its digits."""
    return yaml.safe_dump([value], default_flow_style=True, width=math.inf, allow_unicode=True).strip()[1:-1]
