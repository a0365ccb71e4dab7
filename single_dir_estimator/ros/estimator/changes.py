"""What a change of the node's parameters takes."""

from collections.abc import Iterable
from typing import Any

from ...estimation.state.changes import differences, terms
from ...parameters import Parameters
from ...parameters.names import is_foreign, unknown
from ...parameters.schema import declarations

_OF_INPUTS = ("max_lag", "mounts_from_tf", "reference_queue", "use_sim_time")
_TOPICS = (".topic", ".reference_topic")


def check_alone(name: str, value: Any, sensors: Iterable[str]) -> None:
    """Raise InputError for a name or a value that is wrong whatever the other parameters are."""
    if value is None or is_foreign(name):
        return
    section, *rest = name.split(".")
    named = rest[:1] if section == "sensor" and len(rest) > 1 else sensors
    declared = {each.name: each for each in declarations(named)}
    if name not in declared:
        raise unknown(name, declared)
    declared[name].parse(value)


def changed(old: Parameters, new: Parameters) -> list[str]:
    """The names whose checked values differ, but for the simulator's and ROS's overrides of QoS."""
    names = (name for name in {*old, *new} if not name.startswith(("qos_overrides.", "simulation.")))
    return sorted(name for name in names if old.get(name) != new.get(name))


def needs_new_start(old: Parameters, new: Parameters) -> list[str]:
    """The changed names for which the node has to open its inputs again, or to make a new Estimator."""
    fixed = (*_OF_INPUTS, "body_frame") if old["mounts_from_tf"] else _OF_INPUTS
    names = changed(old, new)
    return differences(terms(old), terms(new)) or [
        name for name in names if name in fixed or name.endswith(_TOPICS) or name.startswith("initial.")
    ]
