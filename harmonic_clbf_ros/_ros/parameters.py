"""Declaring a node's parameters to ROS, from the dataclasses that define them."""

import dataclasses
import json
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter

from .arguments import Given, Source, given_to


def read_parameters(node: Node, sources: list[Source], settings_type: Any) -> tuple[Given, Any]:
    """What the node was given, and its settings. It is put on simulated time if it was told to be."""
    given = given_to(node.get_fully_qualified_name(), sources, settings_type)
    node.set_parameters([Parameter("use_sim_time", value=given.use_sim_time)])
    for note in given.notes:
        node.get_logger().info(note)
    return given, settings_type(**given.settings)


def declare_parameters(node: Node, values: Any, live: bool = False) -> None:
    """Declare the fields of a dataclass. Only with ``live`` can those marked so be set later."""
    for spec in dataclasses.fields(values):
        rules, value = spec.metadata, getattr(values, spec.name)
        if spec.name == "footprint":  # ROS has no lists of lists; this is Nav2's spelling
            value = json.dumps(value or [])
        elif isinstance(value, tuple):
            value = list(value) or ""
        changes = live and bool(rules.get("live"))
        descriptor = ParameterDescriptor(
            description=rules["doc"] + (f" In {rules['unit']}." if rules.get("unit") else ""),
            additional_constraints=", ".join(rules.get("choices", ())),
            read_only=not changes,
            dynamic_typing=changes,  # so that 1 will do for 1.0
        )
        node.declare_parameter(spec.name, value, descriptor)
