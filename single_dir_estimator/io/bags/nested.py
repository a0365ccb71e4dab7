"""Standard messages inside a type of the user's own, which is read by the bag's definition of it."""

import dataclasses
import re
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from ..ros_messages.inputs import INPUT_TYPES, QUATERNION, VECTOR, short_type
from ..ros_messages.messages import stamp_of

# A bare vector or quaternion is read as its stamped type, in which it is this field.
_BARE = {
    "geometry_msgs/msg/Vector3": (VECTOR, "vector"),
    "geometry_msgs/msg/Quaternion": (QUATERNION, "quaternion"),
}
_IDL_HEADING = re.compile(r"^=+\nIDL: .*\n", re.MULTILINE)


def may_hold_inputs(definition: str) -> bool:
    """A quick test, which spares parsing the definitions of a bag's other types."""
    return any(short_type(name) in definition for name in (*INPUT_TYPES, *_BARE))


def own_store(message_type: str, definition: str) -> Typestore:
    """A store with one type and those that it uses, from a definition in .msg or IDL form."""
    types = {}
    if re.search(r"^\s*module\s+\w+\s*\{", definition, re.MULTILINE):
        for part in filter(str.strip, _IDL_HEADING.split(definition)):
            types.update(get_types_from_idl(part))
    else:
        types.update(get_types_from_msg(definition, message_type))
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    return store


def nested_inputs(message: Any, path: str = "", stamped: bool = False) -> Iterator[tuple[str, str]]:
    """Yield the path, such as `.imus[0]`, and the type of each input within a message."""
    message_type = getattr(message, "__msgtype__", "")
    if message_type in INPUT_TYPES:
        yield path, message_type
    elif message_type in _BARE:
        if stamped:
            yield path, _BARE[message_type][0]
    elif isinstance(message, list):
        for index, item in enumerate(message):
            yield from nested_inputs(item, f"{path}[{index}]", stamped)
    elif message_type:
        stamped = stamped or _header(message) is not None
        for field in dataclasses.fields(message):
            yield from nested_inputs(getattr(message, field.name), f"{path}.{field.name}", stamped)


def extract(message: Any, path: str) -> Any:
    """The message at a path. If it has no stamp or no frame, it takes that of the nearest one around it."""
    header = None
    for index, name in re.findall(r"\[(\d+)\]|\.(\w+)", path):
        header = _inherit(message, header)
        message = getattr(message, name) if name else message[int(index)]
    if message.__msgtype__ in _BARE:
        return SimpleNamespace(header=header, **{_BARE[message.__msgtype__][1]: message})
    _inherit(message, header)
    return message


def _header(message: Any) -> Any:
    header = getattr(message, "header", None)
    return header if getattr(header, "__msgtype__", "") == "std_msgs/msg/Header" else None


def _inherit(message: Any, outer: Any) -> Any:
    """Fill the blanks in a message's header from an outer one, and return the header that holds within."""
    if (header := _header(message)) is None:
        return outer
    if outer is not None:
        header.stamp = header.stamp if stamp_of(message) else outer.stamp
        header.frame_id = header.frame_id or outer.frame_id
    return header
