"""The kind of base and its limits. Nav2 states a limit in several places, and the least one binds."""

import math
from typing import Any

from ..._config import Config
from ..._errors import InputError
from ..section import to_boolean, to_number, to_numbers, to_text
from .parts import Candidates, Found, Part

# m/s². To Nav2 an acceleration is only a cap, and makers write 10 for "none". Here it is a promise to brake.
_MOST_BRAKING = 3.0
# Each controller's names for a limit, under a word in the name of its plugin.
_CONTROLLERS: dict[str, dict[str, tuple[str, ...]]] = {
    "dwb": {
        "max_linear_vel": ("max_vel_x", "max_speed_xy"),
        "max_reverse_vel": ("min_vel_x",),
        "max_lateral_vel": ("max_vel_y", "min_vel_y"),
        "max_angular_vel": ("max_vel_theta",),
        "max_linear_accel": ("acc_lim_x", "decel_lim_x"),
        "lateral_accel": ("acc_lim_y", "decel_lim_y"),
        "max_angular_accel": ("acc_lim_theta", "decel_lim_theta"),
    },
    "teb": {
        "max_linear_vel": ("max_vel_x",),
        "max_reverse_vel": ("max_vel_x_backwards",),
        "max_lateral_vel": ("max_vel_y",),
        "max_angular_vel": ("max_vel_theta",),
        "max_linear_accel": ("acc_lim_x",),
        "lateral_accel": ("acc_lim_y",),
        "max_angular_accel": ("acc_lim_theta",),
    },
    "mppi": {
        "max_linear_vel": ("vx_max",),
        "max_reverse_vel": ("vx_min",),
        "max_lateral_vel": ("vy_max",),
        "max_angular_vel": ("wz_max",),
        "max_linear_accel": ("ax_max", "ax_min"),
        "lateral_accel": ("ay_max", "ay_min"),
        "max_angular_accel": ("az_max",),
    },
    "pursuit": {
        "max_linear_vel": ("desired_linear_vel", "max_linear_vel"),
        "max_reverse_vel": ("min_linear_vel",),
        "max_angular_vel": ("rotate_to_heading_angular_vel", "max_angular_vel", "min_angular_vel"),
        "max_linear_accel": ("max_linear_accel", "max_linear_decel"),
        "max_angular_accel": ("max_angular_accel", "max_angular_decel"),
    },
    "graceful": {"max_linear_vel": ("v_linear_max",), "max_angular_vel": ("v_angular_max",)},
}
# The velocity smoother's lists, and the axis in them.
_SMOOTHER = {
    "max_linear_vel": (("max_velocity",), 0),
    "max_reverse_vel": (("min_velocity",), 0),
    "max_lateral_vel": (("max_velocity", "min_velocity"), 1),
    "max_angular_vel": (("max_velocity", "min_velocity"), -1),
    "max_linear_accel": (("max_accel", "max_decel"), 0),
    "lateral_accel": (("max_accel", "max_decel"), 1),
    "max_angular_accel": (("max_accel", "max_decel"), -1),
}
# Of these a 0 means that there is no such limit, or that it was never filled in.
_UNSET_AT_ZERO = ("max_speed_xy", "min_vel_y", "min_angular_vel", "acc_lim_y", "decel_lim_y")
LIMITS = ("max_linear_vel", "max_angular_vel", "max_linear_accel", "max_angular_accel")


def motion(follower: Part, smoother: Part, planner: Part, own: dict[str, Any]) -> Candidates:
    """``follower`` is the controller's plugin, and ``own`` what the navigator has been given itself."""
    plugin = _class_under(follower, "primary_controller") or follower.kind.lower()
    kinds = [kind for kind in _CONTROLLERS if kind in plugin] or list(_CONTROLLERS)
    values = {name: _limit(name, kinds, follower, smoother) for name in _SMOOTHER}
    sideways, sideways_accel = values.pop("max_lateral_vel"), values.pop("lateral_accel")

    model = _class_under(follower, "motion_model") if "mppi" in kinds else ""
    radius, place = planner.get("minimum_turning_radius"), f"{follower.place}.motion_model"
    if "ackermann" in model:
        named = follower.value("motion_model", to_text, "").lower()
        radius = (
            follower.get("ackermannconstraints.min_turning_r")
            + follower.get(f"{named}.min_turning_r")
            + radius
        )
        if not radius and not {"wheelbase", "max_steering_angle"} <= set(own):
            raise InputError(f"{follower.place} is for a car, but has no AckermannConstraints.min_turning_r")
        values |= _car(place, radius, own)
    elif "teb" in kinds and (stated := [one for one in follower.get("min_turning_radius") if one.value]):
        values |= _car(stated[0].place, stated, own)
    elif radius and "pursuit" in kinds and not follower.value("use_rotate_to_heading", to_boolean, True):
        values |= _car(f"{follower.place}.use_rotate_to_heading", radius, own)
    elif sideways and sideways[0].value > 0:
        stated = [] if model or not {"dwb", "teb"} & set(kinds) else follower.get("max_vel_y")
        if "omni" in model or stated:
            values |= {"robot": [Found("omni", stated[0].place if stated else place)]}
            values["max_lateral_vel"] = sideways
            values["max_linear_accel"] = sorted(
                values["max_linear_accel"] + [one for one in sideways_accel if one.value]
            )
    for value, place in values["max_linear_accel"][:1]:
        if value > _MOST_BRAKING:
            values["max_linear_accel"] = [Found(_MOST_BRAKING, f"what wheels can do; {place} is {value:g}")]
    # MPPI and DWB back up slowly and seldom, which is not what `allow_reversing` would do.
    values["allow_reversing"] = follower.get("allow_reversing", to_boolean) if "pursuit" in kinds else []
    return values


def _class_under(follower: Part, key: str) -> str:
    """In lower case. Up to Kilted ``key`` holds a class, and later a section that has its `plugin`."""
    name = follower.value(key, to_text, "")
    return (follower.part(key).kind or (follower.part(name).kind if name else "") or name).lower()


def _limit(name: str, kinds: list[str], follower: Part, smoother: Part) -> list[Found]:
    """The sizes of all that the file says of one limit, the least first."""
    (lists, axis), found = _SMOOTHER[name], []
    for key in dict.fromkeys(key for kind in kinds for key in _CONTROLLERS[kind].get(name, ())):
        stated = follower.get(key) + follower.get(f"primary_controller.{key}")
        found += [one for one in stated if one.value or key not in _UNSET_AT_ZERO]
    found += [Found(each[axis], place) for key in lists for each, place in smoother.get(key, _axes)]
    if name == "max_reverse_vel":  # all but TEB's are least velocities, which allow no reversing from 0 up
        found = [
            one if one.place.endswith("backwards") else Found(min(one.value, 0), one.place) for one in found
        ]
    return sorted((Found(abs(float(value)), place) for value, place in found), key=lambda one: one.value)


def _car(place: str, radius: list[Found], own: dict[str, Any]) -> Candidates:
    """Nav2 knows only the turning radius, wheelbase / tan(steering), and a Twist depends on nothing else."""
    values = {"robot": [Found("car", place)]}
    for turning, source in radius[:1]:
        if turning <= 0:
            raise InputError(f"{source}: must be above 0, not {turning:g}")
        if "wheelbase" in own:
            angle = math.atan(to_number(str(own["wheelbase"])) / turning)
            values["max_steering_angle"] = [Found(angle, source)]
        else:
            angle = to_number(str(own.get("max_steering_angle", Config.max_steering_angle)))
            values["wheelbase"] = [Found(turning * math.tan(angle), f"{source}, at a lock of {angle:g} rad")]
    return values


def _axes(text: Any) -> tuple[float, ...]:
    return to_numbers(text, "[x, y, theta]", 3, 6)
