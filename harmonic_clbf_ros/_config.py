"""Every parameter, declared once. Validation, ROS declarations and the reference page derive from it."""

from __future__ import annotations

import dataclasses
import json
import math
from numbers import Real
from typing import Any

from ._errors import InputError, unknown_name

Footprint = tuple[tuple[float, float], ...]


def _parameter(default: Any, doc: str, *, unit: str = "", live: bool = False, **rules: Any) -> Any:
    """Declare a parameter. ``live`` ones may change while the robot drives.

    The rules are ``choices`` for text; and for numbers ``zero``, ``infinite`` and ``signed`` (are such
    values allowed) and ``most``.
    """
    return dataclasses.field(default=default, metadata={"doc": doc, "unit": unit, "live": live, **rules})


@dataclasses.dataclass(frozen=True, kw_only=True)
class Config:
    """The robot, its limits and the method: one flat set of names for Python, ROS and YAML."""

    robot: str = _parameter(
        "roomba", "The system.", choices=("roomba", "diffdrive", "car", "quadrotor", "omni")
    )
    controller: str = _parameter(
        "safe",
        "`safe`, or the paper's own law, which ignores limits and can collide.",
        choices=("safe", "paper"),
    )
    field: str = _parameter(
        "harmonic", "The equation that V solves.", choices=("harmonic", "poisson", "screened")
    )
    screening_length: float = _parameter(
        0.08, "Of the `screened` field: shorter gives shorter paths, closer to corners.", unit="m"
    )
    assembler: str = _parameter(
        "auto",
        "What assembles the matrix; `auto` takes DOLFINx where it is installed.",
        choices=("auto", "dolfinx", "scipy"),
    )
    field_cache_size: float = _parameter(64.0, "Cap on the memory of recent fields.", unit="MB", zero=True)
    allow_unknown: bool = _parameter(False, "May it drive through unknown cells, or with no map at all.")
    occupied_threshold: int = _parameter(65, "Cells from this value up are walls.", most=100)
    clear_map: bool = _parameter(
        False, "May the sensors clear the map's own walls. Off, since people draw walls at stairs and glass."
    )
    leave_keepout: bool = _parameter(
        True, "May a robot that stands in a keep-out zone leave it by the shortest way.", live=True
    )

    robot_radius: float = _parameter(
        0.22, "The body as a disc; 0 is a point.", unit="m", live=True, zero=True
    )
    footprint: Footprint | None = _parameter(
        None,
        "The body as a polygon, a list of (x, y) in the base frame; replaces `robot_radius`.",
        unit="m",
        live=True,
    )
    footprint_padding: float = _parameter(
        0.03, "Room kept round the body, given up only where no other way exists.", unit="m", zero=True
    )

    max_linear_vel: float = _parameter(0.5, "Top speed.", unit="m/s", live=True)
    max_reverse_vel: float = _parameter(
        math.inf,
        "Top speed backwards, in every situation; 0 for never. With `inf` or none it is `max_linear_vel`.",
        unit="m/s",
        live=True,
        zero=True,
        infinite=True,
    )
    max_lateral_vel: float = _parameter(0.5, "`omni`: top speed sideways.", unit="m/s", live=True)
    max_angular_vel: float = _parameter(1.0, "Top turn rate.", unit="rad/s", live=True)
    max_linear_accel: float = _parameter(
        1.0, "Also the braking that it counts on; `inf` for none.", unit="m/s²", live=True, infinite=True
    )
    max_angular_accel: float = _parameter(
        2.0, "Also the braking that it counts on; `inf` for none.", unit="rad/s²", live=True, infinite=True
    )
    allow_reversing: bool = _parameter(
        False,
        "May it drive backwards by choice. It backs out of a tight place, or someone's way, regardless.",
        live=True,
    )
    controller_frequency: float = _parameter(20.0, "Ticks a second.", unit="Hz", most=1000.0)
    command_delay: float = _parameter(
        0.1,
        "The longest time from a measured state to its command taking effect.",
        unit="s",
        zero=True,
        most=2.0,
    )
    xy_goal_tolerance: float = _parameter(0.25, "How near the goal it must stop.", unit="m", live=True)
    yaw_goal_tolerance: float = _parameter(
        0.25, "How near the goal's heading it must stop.", unit="rad", live=True
    )
    movement_time_allowance: float = _parameter(
        10.0, "It gives up after this long without progress.", unit="s", live=True, infinite=True
    )

    wheel_radius: float = _parameter(0.1, "DiffDrive: r.", unit="m")
    wheel_separation: float = _parameter(0.2, "DiffDrive: 2d, from wheel to wheel.", unit="m")
    wheelbase: float = _parameter(0.1, "Car: l. Its pose is that of the rear axle's middle.", unit="m")
    max_steering_angle: float = _parameter(0.6, "Car: limit on ψ.", unit="rad", most=1.5)
    max_steering_rate: float = _parameter(1.0, "Car: limit on w.", unit="rad/s")

    paper_input_set: bool = _parameter(
        False, "Use the paper's input sets: abs u_L + abs u_R ≤ 1, and for the car abs v ≤ abs w ≤ 1."
    )
    paper_steering: str = _parameter(
        "cross",
        "The `paper` law's steering term: the cross product, or as printed.",
        choices=("cross", "printed"),
    )
    paper_noise: float = _parameter(0.0, "The `paper` law's σ.", zero=True)
    seed: int = _parameter(0, "Seeds the `paper` law's noise.", zero=True)

    require_sensors: bool = _parameter(False, "It does not move until its sensors have been heard.")
    scan_timeout: float = _parameter(
        0.5, "It stops when a sensor that it has heard is quiet for longer.", unit="s", live=True
    )
    invalid_is_no_return: bool = _parameter(
        False, "The laser sends 0, NaN or more than `range_max` where a beam met nothing."
    )
    min_obstacle_height: float = _parameter(
        0.05, "Points of a cloud below this, above the base frame, are floor.", unit="m", signed=True
    )
    max_obstacle_height: float = _parameter(2.0, "The robot passes under points above this.", unit="m")
    obstacle_lifetime: float = _parameter(
        15.0,
        "What was seen, free or occupied, becomes unknown if it is not seen again for this long.",
        unit="s",
        live=True,
        infinite=True,
    )
    blocked_timeout: float = _parameter(
        40.0,
        "How long it waits for a goal that obstacles have cut off.",
        unit="s",
        live=True,
        zero=True,
        infinite=True,
    )

    def __new__(cls, *args: Any, **values: Any) -> Config:
        if args:
            raise InputError("Config takes keywords only, such as Config(robot='roomba')")
        for name in values:
            if name not in cls.__dataclass_fields__:
                raise InputError(unknown_name("parameter", name, cls.__dataclass_fields__))
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for spec in dataclasses.fields(self):
            object.__setattr__(self, spec.name, _checked(spec, getattr(self, spec.name)))
        if self.robot == "omni" and self.controller == "paper":
            raise InputError("the paper has no law for the robot omni; use the controller safe")


def _checked(spec: dataclasses.Field[Any], value: Any) -> Any:
    if spec.name == "footprint":
        return _footprint(value)
    if value is None and spec.default == math.inf:
        return math.inf
    if isinstance(spec.default, bool):
        if isinstance(value, str) or value not in (True, False):
            raise InputError(f"{spec.name} must be true or false, not {value!r}")
        return bool(value)
    if isinstance(spec.default, str):
        choices = spec.metadata["choices"]
        if not isinstance(value, str) or value.strip().lower() not in choices:
            raise InputError(unknown_name(spec.name, value, choices))
        return value.strip().lower()
    return _number(spec, value)


def _number(spec: dataclasses.Field[Any], value: Any) -> float:
    rules = spec.metadata
    if isinstance(value, bool) or not isinstance(value, Real) or value != value:
        raise InputError(f"{spec.name} must be a number, not {value!r}")
    number: Any = value
    if (number < 0 or (number == 0 and not rules.get("zero"))) and not (
        rules.get("signed") and number > -1e6
    ):
        bound = "at least" if rules.get("zero") else "above"
        raise InputError(f"{spec.name} must be {bound} 0, not {value}")
    if number == math.inf and rules.get("infinite"):
        return math.inf
    most = rules.get("most", 2**63 - 1 if isinstance(spec.default, int) else 1e6)
    if number > most:
        raise InputError(f"{spec.name} must be at most {most:g}, not {value}")
    if isinstance(spec.default, int):
        if number != int(number):
            raise InputError(f"{spec.name} must be a whole number, not {value}")
        return int(number)
    return float(number)


def _footprint(value: Any) -> Footprint | None:
    """Pairs, or Nav2's spelling of them as one string; empty means none."""
    if value is None:
        return None
    wanted = f"footprint must be three or more (x, y) corners of a polygon, not {value!r}"
    try:
        pairs = json.loads(value.strip() or "[]") if isinstance(value, str) else value
        corners = tuple((float(x), float(y)) for x, y in pairs)
    except (TypeError, ValueError, OverflowError):
        raise InputError(wanted) from None
    if not corners:
        return None
    edges = zip(corners, corners[1:] + corners[:1], strict=True)
    area = sum(a[0] * b[1] - b[0] * a[1] for a, b in edges)
    if not 1e-12 < abs(area) < math.inf:
        raise InputError(f"{wanted}: they must be finite, go round in order and enclose an area")
    return corners
