"""Finding the estimator's inputs among a bag's topics."""

from collections.abc import Mapping
from typing import Any

from ...errors import InputError
from ..ros_messages.inputs import DIRECTION_FIELDS, INPUT_TYPES, Input, each_input, short_type, type_mismatch
from .reading import Bag
from .storage import Topic

_MOST_LISTED = 20


def match_topics(bag: Bag, parameters: Mapping[str, Any], namespace: str) -> dict[str, Topic]:
    """Return the bag's topic for each parameter that names one which it has.

    An input that the bag lacks adds to its warnings; InputError says what to set if too little is left.
    """
    matched: dict[str, Topic] = {}
    absent: list[Input] = []
    for wanted in each_input(parameters):
        if topic := _find(bag, wanted, namespace):
            matched[wanted.parameter] = topic
        elif wanted.section != "torque" or topics_named(bag, wanted, namespace):
            absent.append(wanted)
    lacking = {each.section for each in absent}
    if lacking & {"gyro", "wheels"} or {f"sensor.{name}" for name in parameters["sensors"]} <= lacking:
        raise InputError(f"{bag.path}: {_advice(bag, absent, namespace)}")
    for section in sorted(lacking):
        own = [each for each in absent if each.section == section]
        bag.warnings.append(f"{bag.path}: {own[0].source} is not used: {_advice(bag, own, namespace)}")
    return matched


def _find(bag: Bag, wanted: Input, namespace: str) -> Topic | None:
    found = topics_named(bag, wanted, namespace, wanted.message_type)
    if len(found) > 1:
        names = " and ".join(name for name, _ in found)
        raise InputError(f"{bag.path}: has {names}; set {wanted.parameter} to one of them")
    return found[0] if found else None


def topics_named(bag: Bag, wanted: Input, namespace: str, message_type: str = "") -> list[Topic]:
    """The topics that an input's name may mean, of one type or of any.

    A relative name is looked for in the node's namespace or, if none was given, in any one. A name with no
    field path also means the messages that are nested in that topic.
    """
    absolute = wanted.topic.startswith("/")
    exact = wanted.topic if absolute else f"{namespace}/{wanted.topic}"
    names = {
        topic: "/" + (topic[0] if "." in exact else topic[0].partition(".")[0]).lstrip("/")
        for topic, count in sorted(bag.topics.items())
        if count and message_type in ("", topic[1])
    }
    found = [topic for topic, name in names.items() if name == exact]
    if found or absolute or namespace:
        return found
    return [topic for topic, name in names.items() if name.endswith(exact)]


def _advice(bag: Bag, absent: list[Input], namespace: str) -> str:
    """Name the topics that are there with another type. For the rest, list what the bag has."""
    mistyped = {each.parameter: found[0] for each in absent if (found := topics_named(bag, each, namespace))}
    parts = [_mistyped(bag, each, mistyped[each.parameter]) for each in absent if each.parameter in mistyped]
    if missing := [each for each in absent if each.parameter not in mistyped]:
        sought = dict.fromkeys(f"{short_type(each.message_type)} on '{each.topic}'" for each in missing)
        parts += [f"found no {' and no '.join(sought)}", _contents(bag), _settings(bag, missing)]
    else:
        parts.append(_contents(bag))
    return "; ".join(dict.fromkeys(parts))


def _mistyped(bag: Bag, wanted: Input, topic: Topic) -> str:
    if not bag.can_decode(topic):
        return f"{topic[0]} carries {topic[1]}, of which the bag holds no usable definition"
    return type_mismatch(wanted, *topic)


def _contents(bag: Bag) -> str:
    topics = sorted(bag.topics, key=lambda topic: (topic[1] not in INPUT_TYPES, topic))
    listed = [f"{name} ({bag.topics[name, kind]} {short_type(kind)})" for name, kind in topics[:_MOST_LISTED]]
    if len(topics) > _MOST_LISTED:
        listed.append(f"{len(topics) - _MOST_LISTED} more")
    return f"the bag has {', '.join(listed) or 'no topics'}"


def _settings(bag: Bag, missing: list[Input]) -> str:
    keys = []
    for each in missing:
        keys.append(f"{each.parameter} or {each.section}.reference" if each.is_reference else each.parameter)
        if each.is_sensor and not each.is_reference:
            keys.append(f"{each.section}.type")
    present = {message_type for _, message_type in bag.topics}
    kinds = sorted((name, kind) for kind, (name, _) in DIRECTION_FIELDS.items() if name in present)
    types = ", ".join(f"{kind} reads {short_type(name)}" for name, kind in kinds)
    hint = f" (type {types})" if types and any(key.endswith(".type") for key in keys) else ""
    return f"set {', '.join(keys)}{hint}"
