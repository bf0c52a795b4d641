"""What a Nav2 parameter file, of Humble to Kilted, says about the robot.

Each plugin, layer, filter and limit in it is obeyed, named as not mattering, or refused. `use_sim_time` is
not taken, since Nav2's launch files overwrite it; nor is `transform_tolerance`, which there is a time to wait
and here an age.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from .._config import Config
from .nav2 import leftovers
from .nav2.body import size
from .nav2.layers import read_layers
from .nav2.motion import LIMITS, motion
from .nav2.parts import Candidates, Found, Part, names_in, server, to_names
from .section import to_boolean, within

_COSTMAPS = ("local_costmap", "global_costmap")
_SERVERS = (*_COSTMAPS, "controller_server", "planner_server", "velocity_smoother", "bt_navigator")
_SIZES = ("footprint", "robot_radius")
_SCREENING = 0.13  # m: as NavFn does, it goes a little way round for a wider gap
_LEFT_TO_NAV2 = {"planner": ("local_costmap",), "controller": ("global_costmap",)}  # by `nav2_role`


class Nav2Values(NamedTuple):
    """Checked keywords for `Config`, the node's settings as text, and a line on where each came from.

    ``unused`` names what does not matter. ``refusals`` name what does, and yet cannot be obeyed.
    """

    config: dict[str, Any]
    settings: dict[str, Any]
    notes: list[str]
    unused: list[str]
    refusals: list[str]


def is_nav2(sections: Mapping[str, Any]) -> bool:
    """Whether a file's `node_sections` are for Nav2's navigation servers."""
    return any(name.rpartition("/")[2] in _SERVERS for name in sections)


def from_nav2(
    sections: Mapping[str, Any], namespace: str = "", given: Mapping[str, Any] | None = None
) -> Nav2Values:
    """Read a file's `node_sections` for the robot in ``namespace``.

    What is ``given`` to the navigator itself, here or in the file, has the last word and is left out.
    """
    own: dict[str, Any] = {}
    for pattern, texts in sections.items():
        if pattern.endswith(("/navigator", "*")) and isinstance(texts, dict):
            own |= {name: text for name, text in texts.items() if text is not None}
    own |= given or {}
    local, world, control, planning, smoother, tree, monitor = (
        server(sections, name, namespace) for name in (*_SERVERS, "collision_monitor")
    )
    follower, planner = control.plugin("controller", "FollowPath"), planning.plugin("planner", "GridBased")
    checker = control.plugin("goal_checker", "general_goal_checker", "goal_checker")
    progress = control.plugin("progress_checker", "progress_checker")
    layers, sized = (
        read_layers([local, world], namespace),
        any(own.get(n) not in (None, "[]", []) for n in _SIZES),
    )

    config = {
        **({} if sized else size(local, world)),
        "footprint_padding": local.get("footprint_padding") + world.get("footprint_padding"),
        **motion(follower, smoother, planner, own),
        "controller_frequency": control.get("controller_frequency"),
        **_arrival(checker),
        "movement_time_allowance": progress.get("movement_time_allowance"),
        **_planning(planner, own),
        **layers.config,
    }
    settings = {
        "global_frame": names_in("global_frame", world, tree),
        "robot_base_frame": names_in("robot_base_frame", local, world, tree),
        "odom_topic": names_in("odom_topic", control, tree, smoother),
        "cmd_vel_topic": names_in("cmd_vel_out_topic", monitor),
        "speed_limit_topic": names_in("speed_limit_topic", control),
        "enable_stamped_cmd_vel": names_in("enable_stamped_cmd_vel", monitor, smoother, control),
        "planner_tolerance": [Found(f"{value:g}", place) for value, place in planner.get("tolerance")],
        **layers.settings,
    }
    values = _taken(config, settings, own)
    for costmap in (local, world):
        costmap.read.update(f"{costmap.place}.{name}" for name in _SIZES)
    chosen = [follower, planner, checker, progress]
    values.unused.extend(leftovers.not_mattering([local, world, control, planning, smoother], chosen, layers))

    role = str(own.get("nav2_role", "none")).lower()
    refusals = list(leftovers.refused_layers(layers, _LEFT_TO_NAV2.get(role, ())))
    if role == "none" and own.get("cmd_vel_topic") != monitor.texts.get(
        "cmd_vel_in_topic", "cmd_vel_smoothed"
    ):
        notes, zones = leftovers.bypassed_monitor(monitor)
        values.unused.extend(notes)
        refusals += zones
    ignored = own.get("ignored_plugins", ())
    ignored = [name.lower() for name in (ignored if isinstance(ignored, tuple) else to_names(ignored))]
    for place, text in refusals:
        if (name := place.rpartition(".")[2]).lower() in ignored:
            values.unused.append(f"{place} is not obeyed, since ignored_plugins names it")
        else:
            values.refusals.append(f"{text}. To drive without it, put {name} in ignored_plugins")
    return values


def _arrival(checker: Part) -> Candidates:
    values = {name: checker.get(name) for name in ("xy_goal_tolerance", "yaw_goal_tolerance")}
    if "PositionGoalChecker" in checker.kind:
        values["yaw_goal_tolerance"] = [Found(math.pi, f"{checker.place}, which ignores the heading")]
    return values


def _planning(planner: Part, own: dict[str, Any]) -> Candidates:
    values = {"allow_unknown": planner.get("allow_unknown", to_boolean)}
    if planner.texts:
        values["allow_unknown"].append(Found(True, f"Nav2's default for {planner.place}"))
        if "field" not in own:  # a harmonic field would go a long way round for a wider door
            place = f"{planner.place}, which seeks short routes"
            values |= {"field": [Found("screened", place)], "screening_length": [Found(_SCREENING, place)]}
    return values


def _taken(config: Candidates, settings: Candidates, own: dict[str, Any]) -> Nav2Values:
    """The first candidate for each parameter that the navigator has not been given itself."""
    values = Nav2Values({}, {}, [], [], [])
    for candidates, taken in ((config, values.config), (settings, values.settings)):
        for name, found in candidates.items():
            if found and name not in own:
                taken[name], place = found[0]
                if taken is values.config:
                    with within(place):
                        Config(**{name: taken[name]})
                values.notes.append(f"{name} is {_shown(taken[name])}, from {place}")
    if "require_sensors" not in {*config, *own}:
        values.notes.append("the file has no observation source, so the robot will not wait for a sensor")
    if untold := [name for name in LIMITS if name not in {*values.config, *own}]:
        defaults = ", ".join(f"{name} {getattr(Config, name):g}" for name in untold)
        values.notes.append(f"the file does not tell these limits, which keep their defaults: {defaults}")
    return values


def _shown(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return (
        f"{value:g}" if isinstance(value, float) else str(value).lower() if isinstance(value, bool) else value
    )
