"""The parameters that the nodes have beside `Config`, declared once. None changes while a node runs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .._config import Config
from .._errors import InputError, unknown_name
from .._files.section import to_boolean, to_number, to_numbers, to_text

DISTRIBUTIONS = ("humble", "iron", "jazzy", "kilted")


def _setting(default: Any, parse: Callable[[Any], Any], doc: str) -> Any:
    return field(default=default, metadata={"parse": parse, "doc": doc})


def _pose(text: Any) -> tuple[float, ...]:
    return to_numbers(text, "[x, y] or [x, y, yaw]", 2, 3) if text else ()


def _scan_mounts(text: Any) -> tuple[float, ...]:
    return to_numbers(text, "[x, y], or [x, y, yaw] for each laser", 2, *range(3, 99, 3)) if text else ()


def _cloud_mounts(text: Any) -> tuple[float, ...]:
    return to_numbers(text, "[x, y, z, roll, pitch, yaw] for each cloud", *range(6, 99, 6)) if text else ()


def _positive(text: Any) -> float:
    if (number := to_number(text, infinite=True)) <= 0:
        raise InputError(f"must be above 0, not {number:g}")
    return number


def _distance(text: Any) -> float:
    if (number := to_number(text)) < 0:
        raise InputError(f"must be at least 0, not {number:g}")
    return number


def _topics(text: Any) -> tuple[str, ...]:
    """A list, or one name. ROS cannot pass an empty list, so a list of one empty name is none as well."""
    names = text if isinstance(text, list) else [text]
    return tuple(dict.fromkeys(to_text(name) for name in names if name))


def _optional(text: Any) -> str:
    return to_text(text) if text else ""


def _one_of(*choices: str) -> Callable[[Any], str]:
    def parse(text: Any) -> str:
        if (choice := to_text(text).lower()) not in choices:
            raise InputError(unknown_name("value", text, choices))
        return choice

    return parse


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
    nav2_role: str = _setting(
        "none",
        _one_of("none", "planner", "controller", "both"),
        "Which of Nav2's servers it is: `planner`, `controller` or `both`. With `none` it stands alone.",
    )
    stamped_since: str = _setting(
        "kilted",
        _one_of(*DISTRIBUTIONS),
        "The first distribution on which `enable_stamped_cmd_vel` is true by default.",
    )
    odom_topic: str = _setting("odom", to_text, "The topic of nav_msgs/Odometry.")
    cmd_vel_topic: str = _setting("cmd_vel", to_text, "The topic of the base's commands.")
    ackermann_topic: str = _setting("", _optional, "A car is also sent AckermannDriveStamped on this topic.")
    teleop_topic: str = _setting(
        "", _optional, "Commands of `cmd_vel`'s type, which pass through `guard` while there is no goal."
    )
    behavior_topic: str = _setting(
        "", _optional, "The commands of Nav2's behaviours, which the gate brakes but never steers."
    )
    docking_topic: str = _setting(
        "", _optional, "The commands of Nav2's docking server, which may also touch the dock at a crawl."
    )
    docking_out_topic: str = _setting(
        "", _optional, "What the gate makes of docking's commands goes here, in place of `cmd_vel_topic`."
    )
    map_topic: str = _setting("map", to_text, "The topic of the map.")
    speed_limit_topic: str = _setting("speed_limit", to_text, "The topic of nav2_msgs/SpeedLimit.")
    filter_info_topics: tuple[str, ...] = _setting(
        (), _topics, "Topics of nav2_msgs/CostmapFilterInfo, beside Nav2's usual ones."
    )
    ignored_plugins: tuple[str, ...] = _setting(
        (),
        _topics,
        "Layers and zones of a Nav2 file that cannot be obeyed, and that the robot can do without.",
    )
    planner_tolerance: float = _setting(
        0.0, _distance, "A goal where the robot does not fit is moved by up to this, in metres."
    )
    scan_topics: tuple[str, ...] = _setting(("scan",), _topics, "The topics of sensor_msgs/LaserScan.")
    cloud_topics: tuple[str, ...] = _setting((), _topics, "The topics of sensor_msgs/PointCloud2.")
    range_topics: tuple[str, ...] = _setting(
        (), _topics, "The topics of sensor_msgs/Range: sonars, and infrared or cliff sensors."
    )
    optional_topics: tuple[str, ...] = _setting(
        (), _topics, "Those of the sensors' topics that are not waited for, such as a bumper's."
    )
    scan_stamp: str = _setting(
        "auto",
        _one_of("auto", "first", "last"),
        "The beam whose time a scan's stamp is: `first` or `last`. `auto` tells by how soon scans come.",
    )
    global_frame: str = _setting("map", to_text, "The map's frame, until a map names its own.")
    robot_base_frame: str = _setting("base_link", to_text, "The robot's frame in TF.")
    odom_timeout: float = _setting(0.5, _positive, "It stops when odometry is older, in seconds.")
    transform_tolerance: float = _setting(0.5, _positive, "It stops when TF lags by more, in seconds.")
    amcl_pose_distance: float = _setting(
        2.0, _positive, "It stops when it has gone this far with no new `amcl_pose`, in metres."
    )
    correct_amcl: bool = _setting(
        True, to_boolean, "When AMCL is wrong and the scans show it, give it the true pose on `initialpose`."
    )
    initial_pose: tuple[float, ...] = _setting(
        (), _pose, "[x, y, yaw] of the robot in the map at its first odometry, where nothing else places it."
    )
    scan_mount: tuple[float, ...] = _setting(
        (),
        _scan_mounts,
        "[x, y, yaw] of the laser on the base, or three numbers for each of `scan_topics`; else from TF.",
    )
    scan_upside_down: bool = _setting(
        False, to_boolean, "The first laser is upside down; TF tells this by itself."
    )
    cloud_mount: tuple[float, ...] = _setting(
        (),
        _cloud_mounts,
        "x, y, z, roll, pitch and yaw on the base for each of `cloud_topics`; else from TF.",
    )
    scenario: str = _setting(
        "",
        to_text,
        "Take `Config` values from this scenario, and the middle of its goal region for the region.",
    )

    @property
    def plans(self) -> bool:
        """Is it Nav2's planner server."""
        return self.nav2_role in ("planner", "both")

    @property
    def controls(self) -> bool:
        """Is it Nav2's controller server."""
        return self.nav2_role in ("controller", "both")

    @property
    def sensor_topics(self) -> dict[str, str]:
        """The kind of each: "scan", "cloud" or "range"."""
        kinds = {"scan": self.scan_topics, "cloud": self.cloud_topics, "range": self.range_topics}
        return {topic: kind for kind, topics in kinds.items() for topic in topics}

    @property
    def expects_readings(self) -> bool:
        """In lockstep, where time stands still for a compilation, only a laser that is placed counts."""
        return bool(self.scan_mount if self.lockstep else self.sensor_topics)

    @property
    def driver_topics(self) -> dict[str, str]:
        """The topics on which others drive through the gate, and which kind of driver is on each."""
        # Beneath Nav2, with no topic of their own, its behaviours come in on `teleop_topic`.
        teleop = "behavior" if self.controls and not self.behavior_topic else "person"
        kinds = {self.docking_topic: "docking", self.teleop_topic: teleop, self.behavior_topic: "behavior"}
        return {topic: kind for topic, kind in kinds.items() if topic}

    def check_against(self, config: Config) -> None:
        """Refuse what this robot cannot do."""
        if self.ackermann_topic and config.robot != "car":
            raise InputError(f"ackermann_topic is for the robot car, not {config.robot}")
        if config.robot == "quadrotor" and (
            self.driver_topics or self.cloud_topics or self.range_topics or self.nav2_role != "none"
        ):
            raise InputError(
                "teleop_topic, cloud_topics, range_topics and nav2_role are for ground robots, "
                "not the quadrotor"
            )
        if self.driver_topics and config.controller == "paper":
            raise InputError("teleop_topic needs the controller safe, since paper has no gate")
        if config.require_sensors and not (self.scan_topics or self.cloud_topics):
            raise InputError("require_sensors is true, but scan_topics and cloud_topics are both empty")
        if len(self.scan_mount) > 3 * len(self.scan_topics) > 0:
            raise InputError("scan_mount places more lasers than there are scan_topics")
        if len(self.cloud_mount) > 6 * len(self.cloud_topics):
            raise InputError("cloud_mount places more sensors than there are cloud_topics")
        if both := set(self.scan_topics) & set(self.cloud_topics):
            raise InputError(f"{both.pop()!r} is in both scan_topics and cloud_topics")
        if both := set(self.range_topics) & {*self.scan_topics, *self.cloud_topics}:
            raise InputError(f"{both.pop()!r} is in range_topics, and among the scans or clouds too")
        if self.docking_topic and self.docking_topic in (self.teleop_topic, self.behavior_topic):
            raise InputError("docking_topic must be a topic of its own, since its commands may touch things")


@dataclass(frozen=True, kw_only=True)
class SimulatorSettings(_Shared):
    """Of the node `simulator`."""

    scenario: str = _setting("problem1", to_text, "A scenario's name or file, or a map's YAML file.")
    start: tuple[float, ...] = _setting((), _pose, "[x, y, yaw] in place of the scenario's start.")
    goal: tuple[float, ...] = _setting((), _pose, "[x, y] or [x, y, yaw] in place of the scenario's goal.")
    real_time_factor: float = _setting(1.0, _positive, "Its greatest speed; `inf` needs `lockstep`.")
    delay_ticks: int = _setting(0, _ticks, "Each command acts this many ticks late.")
