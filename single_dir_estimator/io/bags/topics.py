"""Finding the estimator's inputs among a bag's topics."""

from collections.abc import Mapping

from ...errors import InputError
from ..ros_messages.inputs import DIRECTION_FIELDS, Input
from .reading import Bag, Topic

_MOST_LISTED = 20


def match_topics(bag: Bag, wanted: Mapping[str, list[Input]], namespace: str) -> dict[Topic, list[str]]:
    """Return, for each useful topic of the bag, the names by which the parameters call it.

    A sensor that the bag lacks adds to its warnings; InputError says what to set if too little is left.
    """
    matched: dict[Topic, list[str]] = {}
    absent: list[Input] = []
    for name, sharing in wanted.items():
        if topic := _find(bag, sharing[0], namespace):
            matched.setdefault(topic, []).append(name)
        else:
            absent += [each for each in sharing if each.source != "torque"]
    lacking = {each.source for each in absent}
    sensors = {each.source for sharing in wanted.values() for each in sharing} - {"gyro", "torque"}
    if "gyro" in lacking or sensors <= lacking:
        raise InputError(f"{bag.path}: {_advice(bag, absent)}")
    for source in sorted(lacking):
        advice = _advice(bag, [each for each in absent if each.source == source])
        bag.warnings.append(f"{bag.path}: {source} is not used: {advice}")
    return matched


def _find(bag: Bag, wanted: Input, namespace: str) -> Topic | None:
    """A relative name is looked for in the node's namespace or, if none was given, in any one."""
    typed = {
        "/" + name.lstrip("/"): (name, message_type)
        for (name, message_type), count in bag.topics.items()
        if message_type == wanted.message_type and count
    }
    if wanted.topic.startswith("/"):
        return typed.get(wanted.topic)
    exact = f"{namespace}/{wanted.topic}"
    if exact in typed or namespace:
        return typed.get(exact)
    found = sorted(name for name in typed if name.endswith(exact))
    if len(found) > 1:
        raise InputError(f"{bag.path}: has {' and '.join(found)}; set {wanted.parameter} to one of them")
    return typed[found[0]] if found else None


def _advice(bag: Bag, absent: list[Input]) -> str:
    kinds = {message_type: kind for kind, (message_type, _) in DIRECTION_FIELDS.items()}
    sought = dict.fromkeys(f"{_short(each.message_type)} on '{each.topic}'" for each in absent)
    topics = sorted(bag.topics, key=lambda topic: (topic[1] not in kinds, topic))
    listed = [f"{name} ({bag.topics[name, kind]} {_short(kind)})" for name, kind in topics[:_MOST_LISTED]]
    if len(topics) > _MOST_LISTED:
        listed.append(f"{len(topics) - _MOST_LISTED} more")
    keys = []
    for each in absent:
        keys.append(each.parameter)
        if each.is_reference:
            keys[-1] += f" or sensor.{each.source}.reference"
        elif each.source != "gyro":
            keys.append(f"sensor.{each.source}.type")
    present = sorted({message_type for _, message_type in topics} & set(kinds))
    types = ", ".join(f"{kinds[message_type]} reads {_short(message_type)}" for message_type in present)
    hint = f" (type {types})" if types and any(key.endswith(".type") for key in keys) else ""
    return (
        f"found no {' and no '.join(sought)}; the bag has {', '.join(listed) or 'no topics'}; "
        f"set {', '.join(keys)}{hint}"
    )


def _short(message_type: str) -> str:
    return message_type.rpartition("/")[2]
