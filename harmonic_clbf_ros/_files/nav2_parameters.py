"""What a Nav2 parameter file, of Humble to Kilted, says about the robot.

Nav2 states a limit in several places, and the least one binds. `use_sim_time` is not taken, since Nav2's
launch files overwrite it; nor is `transform_tolerance`, which there is a time to wait and here an age.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from .._config import Config
from .._errors import InputError
from .section import to_boolean, to_list, to_number, to_numbers, to_text, within

_COSTMAPS = ("local_costmap", "global_costmap")
_SERVERS = (*_COSTMAPS, "controller_server", "planner_server", "velocity_smoother", "bt_navigator")
_SIZES = ("footprint", "robot_radius")
# m/s². To Nav2 an acceleration is only a cap, and makers write 10 for "none". Here it is a promise to brake.
_MOST_BRAKING = 3.0
_SCREENING = 0.04  # m, as in the ready configurations
# Each controller's names for a limit, under a word in the name of its plugin.
_CONTROLLERS: dict[str, dict[str, tuple[str, ...]]] = {
    "dwb": {
        "max_linear_vel": ("max_vel_x",),
        "max_lateral_vel": ("max_vel_y",),
        "max_angular_vel": ("max_vel_theta",),
        "max_linear_accel": ("acc_lim_x", "decel_lim_x"),
        "max_angular_accel": ("acc_lim_theta", "decel_lim_theta"),
    },
    "mppi": {
        "max_linear_vel": ("vx_max",),
        "max_lateral_vel": ("vy_max",),
        "max_angular_vel": ("wz_max",),
        "max_linear_accel": ("ax_max", "ax_min"),
        "max_angular_accel": ("az_max",),
    },
    "pursuit": {
        "max_linear_vel": ("desired_linear_vel", "max_linear_vel"),
        "max_angular_vel": ("rotate_to_heading_angular_vel", "max_angular_vel"),
        "max_angular_accel": ("max_angular_accel",),
    },
    "graceful": {"max_linear_vel": ("v_linear_max",), "max_angular_vel": ("v_angular_max",)},
}
# The velocity smoother's lists, and the axis in them.
_SMOOTHER = {
    "max_linear_vel": (("max_velocity",), 0),
    "max_lateral_vel": (("max_velocity",), 1),
    "max_angular_vel": (("max_velocity",), -1),
    "max_linear_accel": (("max_accel", "max_decel"), 0),
    "max_angular_accel": (("max_accel", "max_decel"), -1),
}


class Nav2Values(NamedTuple):
    """Checked keywords for `Config`, the node's settings as text, and a line on where each came from."""

    config: dict[str, Any]
    settings: dict[str, Any]
    notes: list[str]


class _Found(NamedTuple):
    value: Any
    place: str


class _Part(NamedTuple):
    """A server's parameters under dotted names, or those of one of its plugins."""

    texts: dict[str, Any]
    place: str

    def get(self, key: str, parse: Callable[[Any], Any] = to_number) -> list[_Found]:
        """The value in a list, which is empty if the file has none."""
        if self.texts.get(key) is None:
            return []
        with within(place := f"{self.place}.{key}"):
            return [_Found(parse(self.texts[key]), place)]

    def value(self, key: str, parse: Callable[[Any], Any], default: Any) -> Any:
        return next((found.value for found in self.get(key, parse)), default)

    def part(self, name: str) -> _Part:
        start = f"{name.lower()}."
        texts = {key[len(start) :]: text for key, text in self.texts.items() if key.startswith(start)}
        return _Part(texts, f"{self.place}.{name}")

    def plugin(self, kind: str, *usual: str) -> _Part:
        """Of several, the one that the stock behaviour trees ask for, or else the first."""
        names = self.value(f"{kind}_plugins", _names, []) or self.value(f"{kind}_plugin", _names, [])
        names = names or [name for name in usual if self.part(name).texts] or [usual[0]]
        return self.part(next((name for name in usual if name in names), names[0]))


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
    servers = {name: _server(sections, name, namespace) for name in (*_SERVERS, "collision_monitor")}
    local, world = (servers[name] for name in _COSTMAPS)
    control, smoother, tree = (servers[n] for n in ("controller_server", "velocity_smoother", "bt_navigator"))
    monitor, planner = servers["collision_monitor"], servers["planner_server"].plugin("planner", "GridBased")
    checker = control.plugin("goal_checker", "general_goal_checker", "goal_checker")
    progress = control.plugin("progress_checker", "progress_checker")

    config = {
        **({} if any(own.get(name) not in (None, "[]", []) for name in _SIZES) else _size(local, world)),
        "footprint_padding": local.get("footprint_padding") + world.get("footprint_padding"),
        **_motion(control.plugin("controller", "FollowPath"), smoother, planner, own),
        "controller_frequency": control.get("controller_frequency"),
        "xy_goal_tolerance": checker.get("xy_goal_tolerance"),
        "yaw_goal_tolerance": checker.get("yaw_goal_tolerance"),
        "movement_time_allowance": progress.get("movement_time_allowance"),
        "allow_unknown": planner.get("allow_unknown", to_boolean),
    }
    if "PositionGoalChecker" in checker.value("plugin", to_text, ""):
        config["yaw_goal_tolerance"] = [_Found(math.pi, f"{checker.place}, which ignores the heading")]
    if planner.texts:
        config["allow_unknown"].append(_Found(True, f"Nav2's default for {planner.place}"))
        if "field" not in own:  # a harmonic field would go a long way round for a wider door
            place = f"{planner.place}, which seeks short routes"
            config |= {"field": [_Found("screened", place)], "screening_length": [_Found(_SCREENING, place)]}
    settings = {
        "global_frame": _texts("global_frame", world, tree),
        "robot_base_frame": _texts("robot_base_frame", local, world, tree),
        "odom_topic": _texts("odom_topic", control, tree, smoother),
        "cmd_vel_topic": _texts("cmd_vel_out_topic", monitor),
        "enable_stamped_cmd_vel": _texts("enable_stamped_cmd_vel", monitor, smoother, control),
    }
    _add_sensors([*_sources(local), *_sources(world)], namespace, config, settings)

    values = Nav2Values({}, {}, [])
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
    if untold := [name for name in _SMOOTHER if name not in {*values.config, *own, "max_lateral_vel"}]:
        defaults = ", ".join(f"{name} {getattr(Config, name):g}" for name in untold)
        values.notes.append(f"the file does not tell these limits, which keep their defaults: {defaults}")
    return values


def _server(sections: Mapping[str, Any], name: str, namespace: str) -> _Part:
    """The sections for one server, over those for every node."""
    homes: dict[str, list[Any]] = {}
    for pattern, texts in sections.items():
        if pattern.rpartition("/")[2] == name:
            home = "/".join(part for part in pattern.split("/") if part not in ("", "*", "**", name))
            homes.setdefault(home, []).append(texts)
    home, others = namespace.strip("/").lower(), sorted(set(homes) - {""})
    if home not in others and "" not in homes and others:
        if home or len(others) > 1:
            places = " and ".join(f"/{other}" for other in others)
            raise InputError(f"has a {name} for {places}, but none for the namespace /{home}")
        home = others[0]
    texts = {}
    for section in [sections.get("/**", {}), *homes.get("", []), *(homes.get(home, []) if home else [])]:
        if not isinstance(section, dict):
            raise InputError(f"{name}: ros__parameters must hold lines of the form 'parameter: value'")
        texts |= dict(_dotted(section))
    return _Part(texts, name)


def _dotted(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _size(*costmaps: _Part) -> dict[str, list[_Found]]:
    """A polygon is the true body, where a radius only stands for it. Of two, the larger is taken."""
    polygons = [found for costmap in costmaps for found in costmap.get("footprint", _polygon) if found.value]
    if polygons:
        return {"footprint": [max(polygons, key=lambda found: _area(found.value))]}
    if radii := [found for costmap in costmaps for found in costmap.get("robot_radius")]:
        return {"robot_radius": [max(radii, key=lambda found: found.value)]}
    raise InputError(
        "this Nav2 file does not tell the robot's size: give footprint or robot_radius "
        "in local_costmap, in global_costmap or in a section for navigator"
    )


def _polygon(text: Any) -> Any:
    """Nav2 also reads numbers such as ``.25``, which JSON does not."""
    if isinstance(text, str):
        if not re.fullmatch(r"\s*\[\s*(\[[^][]*\]\s*,?\s*)*\]\s*", text):
            raise InputError(f"must be corners such as [[0.3, 0.2], [-0.3, 0.2], ...], not {text[:60]!r}")
        text = [corner.split(",") for corner in re.findall(r"\[([^][]*\S[^][]*)\]", text.strip()[1:-1])]
    corners = [to_numbers(corner, "corners [x, y]", 2) for corner in to_list(text, "corners [x, y]")]
    return Config(footprint=tuple((x, y) for x, y in corners)).footprint


def _area(corners: Any) -> float:
    edges = zip(corners, corners[1:] + corners[:1], strict=True)
    return abs(sum(a[0] * b[1] - b[0] * a[1] for a, b in edges)) / 2


def _motion(follower: _Part, smoother: _Part, planner: _Part, own: dict[str, Any]) -> dict[str, list[_Found]]:
    """The kind of base and its limits."""
    plugin = follower.value("primary_controller", to_text, follower.value("plugin", to_text, "")).lower()
    kinds = [kind for kind in _CONTROLLERS if kind in plugin] or list(_CONTROLLERS)
    values = {}
    for name, (lists, axis) in _SMOOTHER.items():
        keys = [key for kind in kinds for key in _CONTROLLERS[kind].get(name, ())]
        found = [each for key in keys for each in follower.get(key)]
        found += [_Found(each[axis], place) for key in lists for each, place in smoother.get(key, _axes)]
        values[name] = sorted((_Found(abs(value), place) for value, place in found), key=lambda f: f.value)
    for value, place in values["max_linear_accel"][:1]:
        if value > _MOST_BRAKING:
            values["max_linear_accel"] = [_Found(_MOST_BRAKING, f"what wheels can do; {place} is {value:g}")]

    model = follower.get("motion_model", lambda text: to_text(text).lower()) if "mppi" in kinds else []
    radius = planner.get("minimum_turning_radius")
    sideways = values.pop("max_lateral_vel")
    if model and model[0].value == "ackermann":
        radius = follower.get("ackermannconstraints.min_turning_r") + radius
        if not radius and not {"wheelbase", "max_steering_angle"} <= set(own):
            raise InputError(f"{follower.place} is for a car, but has no AckermannConstraints.min_turning_r")
        values |= _car(model[0].place, radius, own)
    elif radius and "pursuit" in kinds and not follower.value("use_rotate_to_heading", to_boolean, True):
        values |= _car(f"{follower.place}.use_rotate_to_heading", radius, own)
    elif sideways and sideways[0].value > 0:
        stated = model if model else follower.get("max_vel_y") if "dwb" in kinds else []
        if stated and stated[0].value != "diffdrive":
            values |= {"robot": [_Found("omni", stated[0].place)], "max_lateral_vel": sideways}
    # MPPI and DWB back up slowly and seldom, which is not what `allow_reversing` would do.
    values["allow_reversing"] = follower.get("allow_reversing", to_boolean) if "pursuit" in kinds else []
    return values


def _car(place: str, radius: list[_Found], own: dict[str, Any]) -> dict[str, list[_Found]]:
    """Nav2 knows only the turning radius, wheelbase / tan(steering), and a Twist depends on nothing else."""
    values = {"robot": [_Found("car", place)]}
    for turning, source in radius[:1]:
        if turning <= 0:
            raise InputError(f"{source}: must be above 0, not {turning:g}")
        if "wheelbase" in own:
            angle = math.atan(to_number(str(own["wheelbase"])) / turning)
            values["max_steering_angle"] = [_Found(angle, source)]
        else:
            angle = to_number(str(own.get("max_steering_angle", Config.max_steering_angle)))
            values["wheelbase"] = [_Found(turning * math.tan(angle), f"{source}, at a lock of {angle:g} rad")]
    return values


def _sources(costmap: _Part) -> Iterator[_Part]:
    """The observation sources that mark obstacles in a costmap, each with its topic."""
    present = [key.rpartition(".")[0] for key in costmap.texts if key.endswith(".observation_sources")]
    listed = [name.lower() for name in costmap.value("plugins", _names, present)]
    for layer in (costmap.part(name) for name in present if name.partition(".")[0] in listed):
        if layer.value("enabled", to_boolean, True):
            for name in layer.value("observation_sources", _names, []):
                source = layer.part(name)
                if source.value("marking", to_boolean, True):
                    yield _Part({"topic": name} | source.texts, source.place)


def _add_sensors(
    sources: list[_Part], namespace: str, config: dict[str, Any], settings: dict[str, Any]
) -> None:
    kinds: dict[str, dict[str, _Part]] = {"LaserScan": {}, "PointCloud2": {}}
    for source in sources:
        if (kind := source.value("data_type", to_text, "LaserScan")) not in kinds:
            raise InputError(f"{source.place}.data_type: must be LaserScan or PointCloud2, not {kind!r}")
        topic = source.value("topic", _name, "")
        full = topic if topic.startswith("/") else f"/{namespace}/{topic}"
        kinds[kind].setdefault(re.sub("/+", "/", full), source)
    if not sources:
        return
    for name, chosen in zip(("scan_topics", "cloud_topics"), kinds.values(), strict=True):
        places = " and ".join(source.place for source in chosen.values()) or "the observation sources"
        settings[name] = [_Found([source.value("topic", _name, "") for source in chosen.values()], places)]
    config["require_sensors"] = [_Found(True, sources[0].place)]
    for name, sign in (("min_obstacle_height", 1), ("max_obstacle_height", -1)):
        heights = [found for source in kinds["PointCloud2"].values() for found in source.get(name)]
        # A least height of 0, Nav2's default, would make a wall of the floor.
        config[name] = sorted((f for f in heights if f.value > 0), key=lambda f: sign * f.value)


def _texts(key: str, *parts: _Part) -> list[_Found]:
    return [found for part in parts for found in part.get(key, _name)]


def _name(text: Any) -> str:
    """Jazzy's bring-up replaces this word by the namespace."""
    return to_text(text).removeprefix("<robot_namespace>/")


def _names(text: Any) -> list[str]:
    return text.split() if isinstance(text, str) else [to_text(name) for name in to_list(text, "names")]


def _axes(text: Any) -> tuple[float, ...]:
    return to_numbers(text, "[x, y, theta]", 3, 6)


def _shown(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return (
        f"{value:g}" if isinstance(value, float) else str(value).lower() if isinstance(value, bool) else value
    )
