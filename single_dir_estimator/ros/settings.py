"""The schema's declarations as a node's ROS parameters."""

from array import array
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from ..errors import InputError
from ..io.yaml_text import parse_yaml
from ..parameters.schema import SENSORS, Declaration

# The names depend on `sensors`, and a misspelt one must reach the check rather than be ignored.
NODE_OPTIONS = {"allow_undeclared_parameters": True, "automatically_declare_parameters_from_overrides": True}

_OTHERS = {
    "use_sim_time": "Whether to follow /clock.",
    "start_type_description_service": "Whether to start the ~/get_type_description service.",
    "qos_overrides.": "Overrides one QoS policy of one topic.",
    "simulation.": "Belongs to the simulator, which shares the parameter file.",
}


class Settings:
    """Keeps a node's parameters declared and described, for whichever sensors it has at the moment.

    Attributes:
        is_declaring: while it does so, which rclpy reports as changes too.
    """

    def __init__(self, node: Node, declarations: Callable[[Iterable[str]], Iterable[Declaration]]) -> None:
        self._node, self._declarations = node, declarations
        self._defaults: dict[str, Any] = {}
        self.given()

    def given(self) -> dict[str, Any]:
        """Return the values that differ from their defaults, unchecked."""
        self.is_declaring = True
        try:
            self._declare()
        finally:
            self.is_declaring = False
        return self.after({})

    def after(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The same as it would be after some changes. Nothing is declared."""
        values = {name: plain(each.value) for name, each in self._node.get_parameters_by_prefix("").items()}
        return {
            name: value for name, value in {**values, **changes}.items() if value != self._defaults.get(name)
        }

    def _declare(self) -> None:
        given = self.after({})
        declared = {each.name: each for each in self._declarations(sensors_of(given))}
        for name in self._defaults.keys() - declared.keys() - given.keys():
            if self._node.has_parameter(name):
                self._node.undeclare_parameter(name)
        self._defaults = {name: plain(each.default) for name, each in declared.items()}
        for name, each in declared.items():
            self._describe(name, given.get(name, self._defaults[name]), _descriptor(each))
        for name in given.keys() - declared.keys():
            text = next((text for start, text in _OTHERS.items() if name.startswith(start)), "Not known.")
            self._describe(name, given[name], ParameterDescriptor(description=text))

    def _describe(self, name: str, value: Any, descriptor: ParameterDescriptor) -> None:
        if self._node.has_parameter(name):
            present = self._node.describe_parameter(name)
            if present.read_only or present.description == descriptor.description:
                return
            self._node.undeclare_parameter(name)
        descriptor.dynamic_typing = name != "use_sim_time"  # So that 1 serves for 1.0.
        self._node.declare_parameter(name, value, descriptor, ignore_override=True)


def sensors_of(given: dict[str, Any]) -> tuple[str, ...]:
    try:
        return tuple(SENSORS.parse(given.get("sensors")))
    except InputError:  # Configuring reports it.
        return ()


def plain(value: Any) -> Any:
    """`ros2 param load` sends as text an unset value, and a list that YAML reads as of mixed types."""
    if isinstance(value, str) and value.startswith("[") and value.endswith("]"):
        with suppress(InputError):
            value = parse_yaml(value)
    if isinstance(value, str) and value == "None":
        return None
    return list(value) if isinstance(value, tuple | array) else value


def _descriptor(declaration: Declaration) -> ParameterDescriptor:
    unit = f" In {declaration.unit}." if declaration.unit else ""
    limits = " or ".join(declaration.choices) or " or ".join(f"{size} numbers" for size in declaration.sizes)
    return ParameterDescriptor(description=declaration.description + unit, additional_constraints=limits)
