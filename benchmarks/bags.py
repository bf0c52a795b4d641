"""Bags written from the simulator, with faults that are known, for `replay`'s tests and its benchmark."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from harmonic_clbf_ros import Config, Grid
from harmonic_clbf_ros._files.faults import Imperfections
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.unmapped import Laser
from harmonic_clbf_ros._geometry.plane import ORIGIN, Pose, between
from harmonic_clbf_ros._robots.drive import glide
from harmonic_clbf_ros._sim.world import World

FORMATS = ("sqlite3", "mcap", "ros1")
START = (4.0, 2.5, 0.0)
_PACKAGES = ("builtin", "geometry", "nav_", "sensor", "std_msgs/msg/Header", "tf2")
_EPOCH, _TICK = 1.7e9, 0.05
# Seconds, speed and turn rate: steps, arcs, and slow ramps through any dead band.
_MOVES = [
    (0.5, 0, 0),
    (2, 0.4, 0),
    (1, 0, 0),
    (1.5, 0, 0.9),
    (1, 0, 0),
    (2, 0.3, 0.6),
    (1, 0, 0),
    (1.5, 0, -0.8),
]
_MOVES += [(0.5, 0.02 * k, 0) for k in range(1, 8)] + [(2.5, 0.35, 0.8), (1, 0, -0.5), (1, 0, 0)]


@dataclass(frozen=True)
class Robot:
    """What the recorded robot is truly like, and what its drivers make of that."""

    faults: Imperfections = Imperfections(limit_acceleration=True, lag=0.05)
    braking: float = 1.0
    mounting: Pose = ORIGIN
    told_mounting: Pose | None = None  # in TF, if that is not the truth
    has_tf: bool = True
    upside_down: bool = False
    range_max: float = 12.0
    no_return: float = math.inf
    stamps_end: bool = False
    odometry_turns: float = 1.0  # for each true radian
    clock_offset: float = 0.0  # of the recorder
    silent: tuple[float, float] = (0.0, 0.0)  # s between which the laser sends nothing
    scan_topics: tuple[str, ...] = ("/scan",)
    leaves_out: tuple[str, ...] = ()


def hall() -> Grid:
    """10 m by 8 m, with a few pillars near its walls."""
    cells = np.full((160, 200), 100, np.int8)
    cells[2:-2, 2:-2] = 0
    for row, column in ((8, 30), (14, 150), (140, 20), (146, 110), (80, 184), (60, 6)):
        cells[row : row + 8, column : column + 8] = 100
    return Grid(cells, 0.05)


def write_bag(
    path: Path, robot: Robot, storage: str = "sqlite3", seconds: float = 22.0, moves: list[Any] | None = None
) -> Path:
    """Record ``moves`` over and over in the `hall`. Returns the bag's path, which for ROS 1 ends in .bag."""
    types = get_typestore(Stores.ROS1_NOETIC if storage == "ros1" else Stores.ROS2_HUMBLE)
    if "tf2_msgs/msg/TFMessage" not in types.types:
        types.register(
            get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage")
        )
    writer: Any
    if storage == "ros1":
        writer, encode = rosbag1.Writer(path := path.with_suffix(".bag")), types.serialize_ros1
    else:
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
        encode = types.serialize_cdr
    connections: dict[str, Any] = {}
    with ExitStack() as stack:
        stack.enter_context(writer)
        for topic, t, message in _Drivers(robot, types, storage == "ros1").messages(seconds, moves or _MOVES):
            if topic not in robot.leaves_out:
                kind = message.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=types)
                writer.write(
                    connections[topic], round((_EPOCH + robot.clock_offset + t) * 1e9), encode(message, kind)
                )
    return path


class _Drivers:
    """The robot's messages. Odometry starts at zero, and a perfect localiser tells the rest in TF."""

    def __init__(self, robot: Robot, types: Any, is_ros1: bool) -> None:
        self._robot, self._is_ros1 = robot, is_ros1
        self._new = {
            name.rpartition("/")[2]: kind for name, kind in types.types.items() if name.startswith(_PACKAGES)
        }

    def messages(self, seconds: float, moves: list[Any]) -> Iterator[tuple[str, float, Any]]:
        robot, new = self._robot, self._new
        laser = Laser(range_min=0.1, range_max=robot.range_max, noise=0.01, pose=robot.mounting)
        config = Config(max_linear_accel=robot.braking)
        world, odometry = (
            World(Scenario(hall(), None, config, lasers=(laser,)), START, 0, robot.faults),
            ORIGIN,
        )
        commands = [move[1:] for move in moves for _ in range(round(move[0] / _TICK))]
        if robot.has_tf:
            mounting = self._link(
                0.0, "base_link", "laser", robot.told_mounting or robot.mounting, robot.upside_down
            )
            yield "/tf_static", 0.0, new["TFMessage"]([mounting])
        for tick in range(round(seconds / _TICK)):
            t, (speed, turn) = tick * _TICK, commands[tick % len(commands)]
            forward, omega = world.twist[0], world.twist[2] * robot.odometry_turns
            odometry = glide(odometry, forward, 0.0, omega, _TICK)
            pose = new["Pose"](new["Point"](odometry[0], odometry[1], 0.0), self._turn(odometry[2]))
            estimate = new["PoseWithCovariance"](pose, np.zeros(36))
            velocity = new["TwistWithCovariance"](self._twist(forward, omega), np.zeros(36))
            yield "/odom", t, new["Odometry"](self._header(t, "odom"), "base_link", estimate, velocity)
            if robot.has_tf:
                correction = between(between(world.pose, ORIGIN), between(odometry, ORIGIN))
                links = [
                    self._link(t, "odom", "base_link", odometry),
                    self._link(t + 0.2, "map", "odom", correction),
                ]
                yield "/tf", t, new["TFMessage"](links)
            if (scan := world.scan()) is not None and not robot.silent[0] <= t < robot.silent[1]:
                yield from ((topic, t, self._scan(t, scan)) for topic in robot.scan_topics)
            yield "/cmd_vel", t, self._twist(speed, turn)
            world.advance((speed, turn), _TICK)

    def _scan(self, t: float, scan: Any) -> Any:
        robot, count = self._robot, len(scan.ranges)
        header = self._header(t - (not robot.stamps_end) * scan.time_increment * (count - 1), "laser")
        first, step = (-1 if robot.upside_down else 1) * np.array([scan.angle_min, scan.angle_increment])
        ranges = np.where(scan.ranges == math.inf, robot.no_return, scan.ranges).astype(np.float32)
        limits = scan.time_increment, 0.1, scan.range_min, scan.range_max
        return self._new["LaserScan"](
            header, first, first + step * (count - 1), step, *limits, ranges, ranges[:0]
        )

    def _header(self, t: float, frame: str) -> Any:
        stamp = self._new["Time"](*divmod(round((_EPOCH + t) * 1e9), 10**9))
        return self._new["Header"](*[0] * self._is_ros1, stamp, frame)

    def _turn(self, yaw: float, upside_down: bool = False) -> Any:
        c, s = math.cos(yaw / 2), math.sin(yaw / 2)
        return self._new["Quaternion"](*((c, s, 0.0, 0.0) if upside_down else (0.0, 0.0, s, c)))

    def _twist(self, speed: float, turn: float) -> Any:
        return self._new["Twist"](self._new["Vector3"](speed, 0.0, 0.0), self._new["Vector3"](0.0, 0.0, turn))

    def _link(self, t: float, parent: str, child: str, pose: Pose, upside_down: bool = False) -> Any:
        placed = self._new["Transform"](
            self._new["Vector3"](pose[0], pose[1], 0.0), self._turn(pose[2], upside_down)
        )
        return self._new["TransformStamped"](self._header(t, parent), child, placed)
