"""What the launch files start on a real robot, as plain values, so that it is tested without `launch`."""

import json
import os
import re
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from .._errors import InputError, unknown_name
from .._files.nav2_parameters import is_nav2
from .._files.parameter_file import node_sections
from .._files.resources import share_path
from .._files.section import to_boolean, within
from .._files.yaml_file import read_yaml
from .._mission.settings import NavigatorSettings
from .arguments import given_to, is_at_least, split_arguments
from .description import assignments

MANAGER = "lifecycle_manager_navigation"  # the name that Nav2's RViz panel and BasicNavigator look for
_ROLES = ("planner", "controller", "both")
# Nodes and their packages, in the order of activation: a server comes before its clients.
_SERVERS = {
    "controller_server": "nav2_controller",
    "smoother_server": "nav2_smoother",
    "planner_server": "nav2_planner",
    "route_server": "nav2_route",
    "behavior_server": "nav2_behaviors",
    "velocity_smoother": "nav2_velocity_smoother",
    "collision_monitor": "nav2_collision_monitor",
    "bt_navigator": "nav2_bt_navigator",
    "waypoint_follower": "nav2_waypoint_follower",
    "docking_server": "opennav_docking",
}
_EXECUTABLES = {"docking_server": "opennav_docking"}  # the others are named as their nodes
# In ms. A tree waits 20 by default, and rclpy takes 30 to read a long path. One that gives up on a goal
# cannot cancel it either, so the wait is generous.
_ACKNOWLEDGEMENT = 2000
_SLAM_TOLERANCE = 2.0  # s. slam_toolbox's transform stands still while it closes a loop


class Server(NamedTuple):
    """One of Nav2's executables."""

    package: str
    executable: str
    remappings: list[tuple[str, str]]


class Nav2(NamedTuple):
    """Nav2 round the navigator. ``parameters`` is the text of one file for all the servers."""

    navigator: list[str]
    servers: list[Server]
    parameters: str
    absent: list[str]  # packages whose servers could be done without


def ready_configurations() -> list[str]:
    """The names that `params_file` takes in place of a path."""
    return sorted(file.stem for file in share_path("config").glob("*.yaml"))


def navigator_arguments(given: Mapping[str, str]) -> list[str]:
    """The ROS arguments for these launch arguments, of which an empty one leaves the files' value alone."""
    words = [word for file in _files(given) for word in ("--params-file", str(file))]
    values: dict[str, Any] = {
        name: flag(given, name) for name in ("use_sim_time", "autostart") if given.get(name)
    }
    values |= {f"{name}_topic": given[name] for name in ("odom", "cmd_vel", "teleop") if given.get(name)}
    values |= {f"{name}_topics": _several(given[name]) for name in ("scan", "cloud") if given.get(name)}
    if given.get("slam") and flag(given, "slam"):
        tolerance = max(settings_of(words, given)[0].transform_tolerance, _SLAM_TOLERANCE)
        values |= {"allow_unknown": True, "transform_tolerance": tolerance}
    return words + assignments(values)


def settings_of(arguments: list[str], given: Mapping[str, str]) -> tuple[NavigatorSettings, bool]:
    """What the navigator will make of its arguments, and whether it will be on simulated time."""
    node = "/".join(["", *filter(None, given.get("namespace", "").split("/")), "navigator"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the node gives them
        values = given_to(node, split_arguments(arguments)[1], NavigatorSettings)
    return NavigatorSettings(**values.settings), values.use_sim_time


def with_nav2(given: Mapping[str, str], installed: Callable[[str], bool]) -> Nav2:
    """The servers that the navigator's role leaves to Nav2, and those that the user's file configures.

    Where the navigator drives, the commands of recoveries and docking pass through its gate.
    """
    if (role := given["role"]) not in _ROLES:
        raise InputError(unknown_name("role", role, _ROLES))
    arguments = navigator_arguments(given) + assignments({"nav2_role": role, "autostart": False})
    settings, simulated = settings_of(arguments, given)
    sections = _nav2_sections(given)
    configured = {name.rpartition("/")[2] for name in sections}
    other = {"planner": {"controller_server"}, "controller": {"planner_server"}, "both": set()}[role]
    if other - configured:
        raise InputError(f"role {role}: Nav2's {min(other)} needs your nav2_params.yaml in params_file")
    needed = {"behavior_server", "bt_navigator", *other}
    extras = {"route_server", "collision_monitor", "docking_server"}
    extras |= {"velocity_smoother"} if role == "planner" else set()
    wanted = [
        n for n in _SERVERS if n in {*needed, "smoother_server", "waypoint_follower", *extras & configured}
    ]
    for package in [*(_SERVERS[name] for name in sorted(needed)), "nav2_lifecycle_manager"]:
        if not installed(package):
            distribution = os.environ.get("ROS_DISTRO", "$ROS_DISTRO")
            raise InputError(f"{package} is not installed: sudo apt install ros-{distribution}-navigation2")
    names = [name for name in wanted if installed(_SERVERS[name])]

    # Commands flow: servers → navigator or velocity smoother → collision monitor → base.
    last = "cmd_vel_smoothed" if "collision_monitor" in names else settings.cmd_vel_topic
    first = docking = "cmd_vel_nav" if "velocity_smoother" in names else last
    if role != "planner":
        first, docking = settings.behavior_topic or "cmd_vel_nav", settings.docking_topic or "cmd_vel_docking"
        arguments += assignments({"behavior_topic": first, "cmd_vel_topic": last})
        arguments += assignments({"docking_topic": docking} if "docking_server" in names else {})
        if {"docking_server", "collision_monitor"} <= set(names) and _only_approaches(sections):
            arguments += assignments({"docking_out_topic": settings.cmd_vel_topic})
    direct = [name for name in ("collision_monitor", "controller_server") if name in names]
    if direct and settings.enable_stamped_cmd_vel and not is_at_least("jazzy"):
        raise InputError(
            f"before Jazzy, Nav2's {direct[0]} sends only Twist, but enable_stamped_cmd_vel is true: "
            "do without that server, or set it to false and have the base take Twist"
        )
    if role != "planner" and "collision_monitor" in names and settings.ackermann_topic:
        raise InputError("ackermann_topic would go round collision_monitor, which takes only Twist; drop one")
    remappings = {name: [("cmd_vel", first), ("cmd_vel_smoothed", last)] for name in names}
    remappings |= {"collision_monitor": [], "docking_server": [("cmd_vel", docking)]}

    frames = {"robot_base_frame": settings.robot_base_frame}
    defaults: dict[str, dict[str, Any]] = {
        "bt_navigator": frames | {"global_frame": settings.global_frame},
        "behavior_server": frames,
        "smoother_server": frames,
        "docking_server": {"base_frame": settings.robot_base_frame},
        "waypoint_follower": {"global_frame_id": settings.global_frame},
    }
    for name in names:
        texts = defaults.get(name, {}) | sections.get(f"/**/{name}", {})
        texts["enable_stamped_cmd_vel"] = settings.enable_stamped_cmd_vel
        if name in ("bt_navigator", "controller_server", "velocity_smoother", "docking_server"):
            texts["odom_topic"] = settings.odom_topic
        if name == "bt_navigator":
            texts["default_server_timeout"] = max(texts.get("default_server_timeout", 0), _ACKNOWLEDGEMENT)
        if name == "collision_monitor":
            texts |= {"cmd_vel_in_topic": last, "cmd_vel_out_topic": settings.cmd_vel_topic}
        sections[f"/**/{name}"] = texts
    autostart = flag(given, "autostart") if given.get("autostart") else True
    managed = {"autostart": autostart, "node_names": ["navigator", *names]}
    sections[f"/**/{MANAGER}"] = sections.get(f"/**/{MANAGER}", {}) | managed
    document = {
        name: {"ros__parameters": texts | {"use_sim_time": simulated}} for name, texts in sections.items()
    }
    return Nav2(
        arguments,
        [Server(_SERVERS[name], _EXECUTABLES.get(name, name), remappings[name]) for name in names],
        # By way of JSON, since ROS refuses the aliases that YAML would write for a list that is shared.
        yaml.safe_dump(json.loads(json.dumps(document, default=str)), width=1000),
        [_SERVERS[name] for name in wanted if name not in names],
    )


def flag(given: Mapping[str, str], name: str) -> bool:
    """A launch argument that is true or false."""
    with within(name):
        return to_boolean(given[name])


def _only_approaches(sections: dict[str, dict[str, Any]]) -> bool:
    """Do all the collision monitor's zones only brake for what lies ahead, as the gate does too."""
    monitor = sections.get("/**/collision_monitor", {})
    actions = (monitor.get(name, {}).get("action_type") for name in monitor.get("polygons", ()))
    return all(action == "approach" for action in actions)


def _several(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _files(given: Mapping[str, str]) -> list[Path]:
    text, files = given.get("params_file", ""), []
    for name in [text] if os.path.isfile(os.path.expanduser(text)) else _several(text):
        ready = name in ready_configurations()
        files.append(share_path("config", f"{name}.yaml") if ready else Path(os.path.expanduser(name)))
        if not files[-1].is_file():
            names = ", ".join(ready_configurations())
            raise InputError(f"params_file: no such file or ready configuration ({names}): {name}")
    return files


def _nav2_sections(given: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """The user's parameters for Nav2, prepared as Nav2's own bring-up would, and valid in any namespace."""
    namespace = given.get("namespace", "").strip("/")
    sections: dict[str, dict[str, Any]] = {}
    for file in _files(given):
        if not is_nav2(dict(node_sections(read_yaml(file), ""))):
            continue
        try:
            text = json.dumps(yaml.safe_load(file.read_bytes()), default=str)
        except yaml.YAMLError as error:
            raise InputError(
                f"{file}: Nav2 could not read it; save it as plain UTF-8 YAML: {error}"
            ) from None
        text = text.replace("<robot_namespace>", f"/{namespace}".rstrip("/"))
        for word in ("KEEPOUT_ZONE_ENABLED", "SPEED_ZONE_ENABLED"):
            text = text.replace(f'"{word}"', "true")
        for name, texts in node_sections(json.loads(text), ""):
            name = "/**" + re.sub(rf"^(/\*\*?|/{re.escape(namespace)})(?=/|$)", "", name)
            if not name.endswith("/navigator"):  # whose values ROS's own reader might refuse
                sections[name] = sections.get(name, {}) | texts
    return sections
