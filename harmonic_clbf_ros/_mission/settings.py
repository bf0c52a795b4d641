"""The parameters that the nodes have beside `Config`, declared once. None changes while a node runs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .._errors import InputError
from .._files.section import to_boolean, to_number, to_numbers, to_text


def _setting(default: Any, parse: Callable[[Any], Any], doc: str) -> Any:
    return field(default=default, metadata={"parse": parse, "doc": doc})


def _pose(text: Any) -> tuple[float, ...]:
    return to_numbers(text, "[x, y] or [x, y, yaw]", 2, 3) if text else ()


def _positive(text: Any) -> float:
    if (number := to_number(text, infinite=True)) <= 0:
        raise InputError(f"must be above 0, not {number:g}")
    return number


def _ticks(text: Any) -> int:
    if (number := to_number(text)) not in range(1001):
        raise InputError(f"must be a whole number from 0 to 1000, not {number:g}")
    return int(number)


@dataclass(frozen=True, kw_only=True)
class _Shared:
    enable_stamped_cmd_vel: bool = _setting(
        True, to_boolean, "`cmd_vel` is TwistStamped, not Twist. Up to Jazzy the default is false."
    )
    lockstep: bool = _setting(
        False, to_boolean, "For simulation: one command for each odometry message, and time waits for it."
    )


@dataclass(frozen=True, kw_only=True)
class NavigatorSettings(_Shared):
    """Of the node `navigator`."""

    autostart: bool = _setting(True, to_boolean, "Be active from the start, with no lifecycle manager.")
    global_frame: str = _setting("map", to_text, "The map's frame, until a map names its own.")
    robot_base_frame: str = _setting("base_link", to_text, "The robot's frame in TF.")
    odom_timeout: float = _setting(0.5, _positive, "It stops when odometry is older, in seconds.")
    transform_tolerance: float = _setting(0.5, _positive, "It stops when TF lags by more, in seconds.")
    initial_pose: tuple[float, ...] = _setting(
        (), _pose, "[x, y, yaw] of the robot in the map at its first odometry, where nothing else places it."
    )
    scan_mount: tuple[float, ...] = _setting((), _pose, "[x, y, yaw] of the laser on the base; else from TF.")
    scan_upside_down: bool = _setting(False, to_boolean, "The laser is upside down; TF tells this by itself.")
    scenario: str = _setting(
        "",
        to_text,
        "Take `Config` values from this scenario, and the middle of its goal region for the region.",
    )


@dataclass(frozen=True, kw_only=True)
class SimulatorSettings(_Shared):
    """Of the node `simulator`."""

    scenario: str = _setting("problem1", to_text, "A scenario's name or file, or a map's YAML file.")
    start: tuple[float, ...] = _setting((), _pose, "[x, y, yaw] in place of the scenario's start.")
    goal: tuple[float, ...] = _setting((), _pose, "[x, y] or [x, y, yaw] in place of the scenario's goal.")
    real_time_factor: float = _setting(1.0, _positive, "Its greatest speed; `inf` needs `lockstep`.")
    delay_ticks: int = _setting(0, _ticks, "Each command acts this many ticks late.")
