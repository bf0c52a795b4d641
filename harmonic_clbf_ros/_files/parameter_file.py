"""`Config` values from text: parameter files, scenarios and the command line."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from .._config import Config
from .._errors import InputError, unknown_name
from .nav2_parameters import from_nav2, is_nav2
from .paths import as_path
from .section import to_boolean, to_list, to_number, to_numbers, to_text, within
from .yaml_file import read_yaml

_PARAMETERS = Config.__dataclass_fields__


def load_parameters(
    path: Any,
    ignored: Collection[str] = (),
    given: Mapping[str, Any] | None = None,
    note: Callable[[str], object] = lambda _: None,
) -> dict[str, Any]:
    """The `Config` values in a flat, ROS-style or Nav2 parameter file.

    ``ignored`` are other names that it may hold. Of Nav2's parameters, those ``given`` elsewhere are not
    read, and ``note`` is told where each of the others was found.
    """
    path = as_path(path)
    document = read_yaml(path)
    with within(path):
        nodes = dict(node_sections(document, ""))
        if not nodes:
            return parse_parameters(document, ignored)
        named = [name for name in nodes if name.endswith("/navigator") and "*" not in name]
        if len(named) > 1:
            raise InputError(f"has parameters for both {named[0]} and {named[1]}; keep one")
        # As in ROS, a later section overrides an earlier one.
        sections = [nodes[name] for name in nodes if name.endswith(("/navigator", "*"))]
        values: dict[str, Any] = {}
        if is_nav2(nodes):
            taken = from_nav2(nodes, given=given)
            values = taken.config
            for line in (*taken.notes, *taken.unused, *taken.refusals):  # only the node drives a real robot
                note(line)
        elif not sections:
            raise InputError(f"has parameters for {next(iter(nodes))}, but none for 'navigator' or '/**'")
        for section in sections:
            values |= parse_parameters(section, ignored)
        return values


def load_other_texts(path: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """The names and texts for the navigator in a file that `load_parameters` has passed, its settings too."""
    document = read_yaml(as_path(path))
    nodes = dict(node_sections(document, "")) or {"/**": document}
    texts = from_nav2(nodes, given=given).settings if is_nav2(nodes) else {}
    for name, section in nodes.items():
        texts |= section if name.endswith(("/navigator", "*")) else {}
    return texts


def parse_parameters(texts: Any, ignored: Collection[str] = ()) -> dict[str, Any]:
    """Names and text as checked keywords for `Config`."""
    if not isinstance(texts, dict):
        raise InputError("must be lines of the form 'parameter: value'")
    values = {}
    for name, text in texts.items():
        if name in _PARAMETERS:
            with within(name):
                values[name] = _typed(name, text)
        elif name not in ignored:
            raise InputError(unknown_name("parameter", name, [*_PARAMETERS, *ignored]))
    Config(**values)
    return values


def _typed(name: str, text: Any) -> Any:
    default = _PARAMETERS[name].default
    if name == "footprint":
        if text is None or isinstance(text, str):  # Config reads Nav2's spelling, one string
            return text
        return [to_numbers(corner, "corners [x, y]", 2) for corner in to_list(text, "corners [x, y]")]
    if isinstance(default, bool):
        return to_boolean(text)
    if isinstance(default, str):
        return to_text(text)
    if default == math.inf and str(text).lower() == "none":
        return None
    number = to_number(text, infinite=True)
    # A float would round a long seed.
    return int(text) if text.isascii() and text.isdigit() and len(text) < 20 else number


def node_sections(values: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Each node's full name and parameters."""
    if "ros__parameters" in values:
        yield prefix or "/**", values["ros__parameters"] or {}
    for key, value in values.items():
        if key == "ros__parameters":
            continue
        if isinstance(value, dict):
            yield from node_sections(value, f"{prefix}/{key.strip('/')}")
        if key == "ros_parameters":
            raise InputError("'ros_parameters' must have two underscores: 'ros__parameters'")
        if not isinstance(value, dict) and _is_ros_style(values):
            raise InputError(f"{key} stands outside 'ros__parameters'; check its indentation")


def _is_ros_style(values: Any) -> bool:
    return isinstance(values, dict) and (
        "ros__parameters" in values or any(map(_is_ros_style, values.values()))
    )
