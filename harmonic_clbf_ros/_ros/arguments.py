"""The parameters among a node's ``--ros-args``, read as the package's other files are.

ROS's own reader refuses ``[0, 1.5]`` and a footprint that is not quoted, and passes over a key given twice, a
misspelt name and a file meant for another node.
"""

import dataclasses
import re
import warnings
from difflib import get_close_matches
from typing import Any, NamedTuple

import yaml

from .._config import Config
from .._errors import InputError, unknown_name
from .._files.parameter_file import node_sections, parse_parameters
from .._files.paths import as_path
from .._files.section import to_boolean, within
from .._files.yaml_file import read_yaml

_ROS_OWN = ("qos_overrides", "start_type_description_service")


class Source(NamedTuple):
    """A file or a ``-p``: names and text, under the pattern of the nodes that they are for."""

    name: str
    sections: dict[str, Any]


class Given(NamedTuple):
    """The checked values that a node was given."""

    config: dict[str, Any]
    settings: dict[str, Any]
    use_sim_time: bool


def split_arguments(ros_args: list[str]) -> tuple[list[str], list[Source]]:
    """The arguments that are left to ROS, and the sources of parameters in their order."""
    rest, sources, words = [], [], iter(ros_args)
    for word in words:
        if word not in ("-p", "--param", "--params-file"):
            rest.append(word)
        elif (value := next(words, None)) is None:
            raise InputError(f"{word} needs a value")
        else:
            sources.append(_file(value) if word == "--params-file" else _assignment(value))
    return rest, sources


def given_to(node: str, sources: list[Source], settings_type: Any) -> Given:
    """The values for the node with the full name ``node``. Later ones override earlier ones."""
    parsers = {spec.name: spec.metadata["parse"] for spec in dataclasses.fields(settings_type)}
    parsers["use_sim_time"] = to_boolean
    config: dict[str, Any] = {}
    settings: dict[str, Any] = {}
    for source in sources:
        sections = [texts for pattern, texts in source.sections.items() if _matches(pattern, node)]
        if not sections:
            others = ", ".join(source.sections)
            warnings.warn(f"{source.name} has parameters for {others}, but none for {node}", stacklevel=1)
        for texts in sections:
            with within(source.name):
                if not isinstance(texts, dict):
                    raise InputError("ros__parameters must hold lines of the form 'parameter: value'")
                config |= parse_parameters(texts, set(texts) - set(Config.__dataclass_fields__))
                settings |= _settings(texts, parsers)
    use_sim_time = settings.pop("use_sim_time", False)
    return Given(config, settings, use_sim_time)


def _settings(texts: dict[str, Any], parsers: dict[str, Any]) -> dict[str, Any]:
    known, values = [*Config.__dataclass_fields__, *parsers], {}
    for name, text in texts.items():
        if name in parsers and text is not None:
            with within(name):
                values[name] = parsers[name](text)
        elif name not in known and not name.startswith(_ROS_OWN):
            # A slip of the pen would leave a limit at its default. Anything else may be for another node.
            if get_close_matches(name, known, cutoff=0.8):
                raise InputError(unknown_name("parameter", name, known))
            warnings.warn(f"ignoring the {unknown_name('parameter', name, known)}", stacklevel=1)
    return values


def _file(name: str) -> Source:
    path = as_path(name)
    document = read_yaml(path)
    with within(path):
        return Source(str(path), dict(node_sections(document, "")) or {"/**": document})


def _assignment(word: str) -> Source:
    target, equals, text = word.partition(":=")
    node, _, name = target.rpartition(":")
    if not (equals and name):
        raise InputError(f"-p: expected NAME:=VALUE, not {word!r}")
    try:
        value = yaml.load(text, yaml.BaseLoader) if text.startswith(("[", "'", '"')) else text
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"-p: {name}: {text[:60]!r} is not valid YAML") from None
    return Source("-p", {f"/{node.strip('/').lower() or '**'}": {name.lower(): value or None}})


def _matches(pattern: str, node: str) -> bool:
    """ROS's wildcards. As with Nav2's launch files, a bare node name also serves in any namespace."""
    wild = {"*": "/[^/]+", "**": "(/[^/]+)*"}
    parts = pattern.split("/")[1:]
    rule = "".join(wild.get(part, re.escape(f"/{part}")) for part in parts)
    return re.fullmatch(rule, node.lower()) is not None or parts == node.lower().split("/")[-1:]
