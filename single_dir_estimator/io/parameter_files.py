"""ROS 2 parameter files, read without ROS."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import yaml

from ..errors import InputError
from ..parameters import Parameters, flatten
from ..text_files import open_text
from .files import whole_file
from .yaml_text import MAX_CHARACTERS, parse_yaml

ESTIMATOR = "attitude_estimator"

_MARKER = "ros__parameters"
_ESTIMATOR_KEYS = ("sensor.", "body.inertia", "body.torque_bound", "gyro.bound", "potential.", "initial.")
_ORBITS = ("orbit.tle", "orbit.elements_file", "orbit.columns", "orbit.topic", "orbit.positions")

Checked = TypeVar("Checked")


def load_parameters(
    *paths: str | PathLike[str], overrides: Mapping[str, Any] | None = None, node: str = ESTIMATOR
) -> Parameters:
    """Read and check parameter files. Later files override earlier ones key by key, and `overrides` all.

    `node` names the section to read besides the wildcard ones, with its namespace if there are several.
    """
    return load(Parameters, paths, overrides, [node])


def load(
    check: Callable[[dict[str, Any]], Checked],
    paths: Sequence[str | PathLike[str]],
    overrides: Mapping[str, Any] | None,
    nodes: Sequence[str],
) -> Checked:
    """Merge some nodes' values and pass them to `check`. A fault names the file that its key came from."""
    layers = [(str(path), read_parameter_file(path, *nodes)) for path in paths]
    if overrides:
        layers.append(("overrides", flatten(overrides)))
    try:
        return check(_merged([layer for _, layer in layers]))
    except InputError as fault:
        if not layers:
            raise
        raise InputError(f"{_culprit(str(fault), layers)}: {fault}") from None


def _merged(layers: list[dict[str, Any]]) -> dict[str, Any]:
    """A layer that takes a sensor out of `sensors` also takes out what earlier layers said of it.

    One that gives an orbit replaces an earlier one, whichever way that was given.
    """
    values: dict[str, Any] = {}
    for layer in layers:
        before, now = values.get("sensors"), layer.get("sensors")
        if isinstance(before, list | tuple) and isinstance(now, list | tuple):
            gone = tuple(f"sensor.{name}." for name in before if name not in now)
            values = {key: value for key, value in values.items() if not key.startswith(gone)}
        if any(layer.get(key) for key in _ORBITS):
            values = {key: value for key, value in values.items() if key not in _ORBITS}
        values |= layer
    return values


def _culprit(message: str, layers: list[tuple[str, dict[str, Any]]]) -> str:
    """The layer that gave the key which a message starts with; all of them if none did."""
    key = re.split(r"[\s:]", message, maxsplit=1)[0]
    givers = [name for name, layer in layers if key in layer]
    return givers[-1] if givers else ", ".join(name for name, _ in layers)


def read_parameter_file(path: str | PathLike[str], node: str = ESTIMATOR, *more_nodes: str) -> dict[str, Any]:
    """Return a node's values by dotted name, unchecked. Its own section overrides the wildcard ones."""
    document = read_document(path)
    try:
        sections = _sections(document, "") if _has_sections(document) else {"/**": _plain(document)}
        names = dict.fromkeys(name for each in (node, *more_nodes) for name in _chosen(sections, each))
        if not names:
            raise InputError(f"has sections for {', '.join(sections)}, not for {node}; name one '/**'")
    except InputError as fault:
        raise InputError(f"{path}: {fault}") from None
    return {key: value for name in names for key, value in sections[name].items()}


def read_document(path: str | PathLike[str]) -> dict[str, Any]:
    """Return a whole parameter file as it is nested."""
    with open_text(Path(path)) as file:
        text = file.read(MAX_CHARACTERS + 1)
    try:
        document = parse_yaml(text)
    except InputError as fault:
        raise InputError(f"{path}: {fault}") from None
    if not isinstance(document, dict) or not document:
        raise InputError(f"{path}: holds no parameters; start it with '/**:' and '{_MARKER}:'")
    return _anchored(document, Path(path).absolute().parent)


def _anchored(tree: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A relative path to the element sets counts from the parameter file's folder."""
    anchored = dict(tree)
    for key, value in tree.items():
        if isinstance(value, dict):
            anchored[key] = _anchored(value, folder)
        elif key.rpartition(".")[2] == "elements_file" and isinstance(value, str) and value.strip():
            anchored[key] = str(folder / Path(value.strip()).expanduser())
    return anchored


def write_parameter_file(path: Path, values: Mapping[str, Any]) -> None:
    """Write dotted values as a file that serves a node of any name."""
    nested: dict[str, Any] = {}
    for name, value in values.items():
        *groups, key = name.split(".")
        branch = nested
        for group in groups:
            branch = branch.setdefault(group, {})
        branch[key] = list(value) if isinstance(value, tuple | list) else value
    text = yaml.safe_dump(
        {"/**": {_MARKER: nested}}, sort_keys=False, default_flow_style=None, width=math.inf
    )
    with whole_file(path) as draft:
        draft.write_text(text, encoding="utf-8")


def parse_assignment(text: str) -> tuple[str, Any]:
    """Read NAME=VALUE, or ROS's NAME:=VALUE. The value is spelt as in a file."""
    name, equals, value = text.partition("=")
    name = name.removesuffix(":").strip()
    if not (name and equals and value.strip()):
        raise InputError(f"--set {text}: write NAME=VALUE, such as sensor.sun.bound=0.01")
    try:
        return name, parse_yaml(value)
    except InputError as fault:
        raise InputError(f"--set {name}: {fault}") from None


def _has_sections(tree: dict[str, Any]) -> bool:
    return _MARKER in tree or any(isinstance(value, dict) and _has_sections(value) for value in tree.values())


def _plain(document: dict[str, Any]) -> dict[str, Any]:
    """The values of a file that has no node sections."""
    values = flatten(document)
    for key in values:
        if key.startswith("/") or "ros_param" in key.lower():
            raise InputError(f"{key}: a node's values go under '{_MARKER}:', with two underscores")
    return values


def _sections(tree: dict[str, Any], name: str) -> dict[str, dict[str, Any]]:
    """Dotted values by full node name. Namespaces may be nested or joined by slashes."""
    sections: dict[str, dict[str, Any]] = {}
    for key, value in tree.items():
        if not isinstance(value, dict | None) or (value is None and key != _MARKER):
            raise InputError(f"{key}: stands outside '{_MARKER}:'; indent it under that line")
        if key == _MARKER:
            found = {name or "/**": flatten(value or {})}
        else:
            found = _sections(value or {}, f"{name}/{key.strip('/')}")
        for section, values in found.items():
            sections.setdefault(section, {}).update(values)
    return sections


def _chosen(sections: dict[str, dict[str, Any]], node: str) -> list[str]:
    """The names of the sections that apply to a node, weakest first."""
    matching = [name for name in sections if _applies(name, node)]
    own = [name for name in matching if "*" not in name]
    if not own and node == ESTIMATOR:  # The node may have been renamed.
        others = [name for name in sections if name not in matching]
        own = [name for name in others if any(key.startswith(_ESTIMATOR_KEYS) for key in sections[name])]
        own = [name for name in own if not name.endswith("/attitude_simulator")]
    if len(own) > 1:
        raise InputError(f"has sections for {' and '.join(own)}; choose one with --node")
    return [name for name in matching if "*" in name] + own


def _applies(section: str, node: str) -> bool:
    """Whether a section serves a node. A name without a leading slash stands for any namespace."""
    if node.startswith("/"):
        return fnmatchcase(node, section.replace("/**/", "*/"))
    return fnmatchcase(node, section.rpartition("/")[2]) or section.endswith(f"/{node}")
