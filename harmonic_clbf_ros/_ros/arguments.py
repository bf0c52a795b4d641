"""The parameters among a node's ``--ros-args``, read as the package's other files are.

ROS's own reader refuses ``[0, 1.5]`` and a footprint that is not quoted, and passes over a key given twice, a
misspelt name and a file meant for another node.
"""

import dataclasses
import os
import re
import warnings
from difflib import get_close_matches
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

import yaml

from .._config import Config
from .._errors import InputError, unknown_name
from .._files.nav2_parameters import from_nav2, is_nav2
from .._files.parameter_file import node_sections, parse_parameters
from .._files.paths import as_path
from .._files.section import to_boolean, within
from .._files.yaml_file import read_yaml
from .._mission.settings import DISTRIBUTIONS

_SIZES = {"footprint", "robot_radius"}
_ROS_OWN = ("qos_overrides", "start_type_description_service")


class Source(NamedTuple):
    """A file or a ``-p``: names and text, under the pattern of the nodes that they are for.

    A ``-r`` has no sections, but the name that it ``remaps``.
    """

    name: str
    sections: dict[str, Any]
    remaps: str = ""


class Given(NamedTuple):
    """The checked values that a node was given, and ``notes`` on those taken from a file of Nav2's."""

    config: dict[str, Any]
    settings: dict[str, Any]
    use_sim_time: bool
    notes: list[str]


def split_arguments(ros_args: list[str]) -> tuple[list[str], list[Source]]:
    """The arguments that are left to ROS, and the sources of parameters in their order."""
    rest: list[str] = []
    sources, words = [], iter(ros_args)
    for word in words:
        if word not in ("-p", "--param", "--params-file"):
            if rest[-1:] in (["-r"], ["--remap"]):
                sources.append(Source("-r", {}, word.partition(":=")[0].rpartition(":")[2]))
            rest.append(word)
        elif (value := next(words, None)) is None:
            raise InputError(f"{word} needs a value")
        else:
            sources.append(_file(value) if word == "--params-file" else _assignment(value))
    return rest, sources


def given_to(node: str, sources: list[Source], settings_type: Any) -> Given:
    """The values for the node with the full name ``node``.

    Later ones override earlier ones, and all override those that a file of Nav2's implies.
    """
    parsers = {spec.name: spec.metadata["parse"] for spec in dataclasses.fields(settings_type)}
    parsers["use_sim_time"] = to_boolean
    config: dict[str, Any] = {}
    settings: dict[str, Any] = {}
    for source in sources:
        for texts in _sections_for(node, source):
            with within(source.name):
                if not isinstance(texts, dict):
                    raise InputError("ros__parameters must hold lines of the form 'parameter: value'")
                config |= parse_parameters(texts, set(texts) - set(Config.__dataclass_fields__))
                settings |= _settings(texts, parsers)
    notes: list[str] = []
    nav2 = [source for source in sources if "nav2_role" in parsers and is_nav2(source.sections)]
    for source in reversed(nav2):
        with within(source.name):
            taken = from_nav2(source.sections, node.rpartition("/")[0], config | settings)
            if taken.refusals:
                raise InputError("; ".join(taken.refusals))
            config, settings = taken.config | config, _settings(taken.settings, parsers) | settings
        notes += [f"{source.name}: {note}" for note in (*taken.notes, *taken.unused)]
    for source in sources:
        if source.sections and source not in nav2:
            _check_aim(source, node, set(config))
    if "odom_topic" in parsers:
        _heed_remappings(settings, {source.remaps for source in sources}, node.rpartition("/")[0])
    settings.setdefault("enable_stamped_cmd_vel", is_at_least(settings.get("stamped_since", "kilted")))
    use_sim_time = settings.pop("use_sim_time", False)
    return Given(config, settings, use_sim_time, notes)


@cache
def rclpy_version() -> tuple[int, ...]:
    """Humble has 3, Iron 4, Jazzy 7 and Kilted 9. It is empty where that cannot be told."""
    try:
        return tuple(map(int, re.findall(r"\d+", metadata.version("rclpy"))))
    except metadata.PackageNotFoundError:
        return ()


def is_at_least(distribution: str) -> bool:
    """Is the ROS in use that distribution, or a later one."""
    name = os.environ.get("ROS_DISTRO", "").lower()
    if not name and rclpy_version():
        name = DISTRIBUTIONS[sum(rclpy_version()[0] >= first for first in (4, 5, 8))]
    return name not in DISTRIBUTIONS or DISTRIBUTIONS.index(name) >= DISTRIBUTIONS.index(distribution)


def _sections_for(node: str, source: Source) -> list[Any]:
    return [texts for pattern, texts in source.sections.items() if _matches(pattern, node)]


def _check_aim(source: Source, node: str, given: set[str]) -> None:
    """Refuse a file whose sections miss the node, if the robot would then drive on defaults."""
    others = {name: texts for name, texts in source.sections.items() if not _matches(name, node)}
    told = {name for texts in others.values() if isinstance(texts, dict) for name in texts}
    missed = f"{source.name} has parameters for {', '.join(others)}"
    if len(others) < len(source.sections):  # it is also for this node, and may well be for other robots too
        if told & _SIZES and not given & _SIZES:
            raise InputError(
                f"{missed} with a robot's size, but tells none to {node}: name that section navigator, "
                "or give footprint or robot_radius"
            )
        return
    meant = (told & set(Config.__dataclass_fields__)) - given - (_SIZES if given & _SIZES else set())
    if source.name != "-p" and (meant or not given & _SIZES):
        raise InputError(
            f"{missed}, but none for {node}, which would drive on defaults: name the section navigator or /**"
        )
    warnings.warn(f"{missed}, but none for {node}", stacklevel=1)


def _heed_remappings(settings: dict[str, Any], remapped: set[str], namespace: str) -> None:
    """A remapping of a topic's usual name overrides the parameter that names another."""
    for usual in ("odom", "cmd_vel", "scan"):
        if not remapped & {usual, f"{namespace}/{usual}"}:
            continue
        if usual != "scan":
            settings[f"{usual}_topic"] = usual
        elif (topics := settings.get("scan_topics")) and usual not in topics:
            settings["scan_topics"] = (usual, *topics[1:])


def _settings(texts: dict[str, Any], parsers: dict[str, Any]) -> dict[str, Any]:
    known, values = [*Config.__dataclass_fields__, *parsers], {}
    for name, text in texts.items():
        if name in parsers and (text is not None or name.endswith("_topics")):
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
