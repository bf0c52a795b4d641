"""Markers for RViz: V's contours, what the robot believes, and the simulated world."""

import colorsys
import math
import struct
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from geometry_msgs.msg import Point, Vector3
from rclpy.serialization import serialize_message
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from .._config import Config
from .._geometry.body import body_of
from .._geometry.grid import Grid
from .._geometry.plane import NO_POINTS, Array, Pose, transform
from .._geometry.regions import Disc, Polygon, Region, corners_of
from .._perception.view import RADIUS, VX, VY, View, X, Y
from .plane import Plane

if TYPE_CHECKING:  # the navigator's process has no other use for the simulator
    from .._sim.world import World

Colour = tuple[float, float, float]

_STAND_IN = -1.2345e300  # a coordinate that nothing else in a message has
_MOST_DOTS = 2000
_SIDES = 24  # of a circle
_GREEN = (0.0, 0.6, 0.2)


def line_width(grid: Grid) -> float:
    """About two pixels when the whole map is in view."""
    return min(0.05, 2 * _pixel(grid))


def _pixel(grid: Grid) -> float:
    return max(grid.cells.shape) * grid.resolution / 1000


def _marker(
    name: str, colour: Colour, width: float, header: Header, plane: Plane, kind: int = Marker.LINE_LIST
) -> Marker:
    return Marker(
        header=header,
        ns=name,
        type=kind,
        pose=plane.sheet(0.0, 0.0, 0.0),
        scale=Vector3(x=width, y=width if kind == Marker.POINTS else 0.0),
        color=ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0),
    )


def _serialised(drawn: list[tuple[Marker, Iterable[Array]]]) -> bytes:
    """A MarkerArray whose markers hold these lines or dots (K, 2). One with none is removed from view.

    rclpy would convert the points one by one and hold Python's lock for several ticks. So each marker is
    serialised with one stand-in point, and its own are spliced in. Points of 24 bytes keep CDR's alignment.
    """
    blocks = []
    for marker, lines in drawn:
        if marker.type == Marker.LINE_LIST:
            lines = [np.repeat(line, 2, axis=0)[1:-1] for line in lines]
        points = np.pad(np.concatenate([NO_POINTS, *lines]), ((0, 0), (0, 1)))
        blocks.append(struct.pack("=I", len(points)) + points.tobytes())
        marker.action = Marker.ADD if len(points) else Marker.DELETE
        marker.points = [Point(x=_STAND_IN, y=_STAND_IN, z=_STAND_IN)]
    frame = serialize_message(MarkerArray(markers=[marker for marker, _ in drawn]))
    between = frame.split(struct.pack("=I3d", 1, _STAND_IN, _STAND_IN, _STAND_IN))
    return b"".join(part + block for part, block in zip(between, [*blocks, b""], strict=True))


def thinned(contours: list[tuple[float, list[Array]]], most: int) -> list[tuple[float, list[Array]]]:
    """With about ``most`` points in all. Lines keep their ends, and the shortest are dropped."""
    step = math.ceil(sum(len(line) for _, lines in contours for line in lines) / most)
    if step <= 1:
        return contours
    return [
        (level, [np.vstack([line[:-1:step], line[-1:]]) for line in lines if len(line) > step / 2])
        for level, lines in contours
    ]


def contours_message(
    contours: Sequence[tuple[float, Sequence[Array]]], slots: int, width: float, header: Header, plane: Plane
) -> bytes:
    """A marker a level, green at the goal and violet far from it, with the level as its text.

    There are always ``slots`` of them, so that none of an earlier field is left in view.
    """
    drawn: list[tuple[Marker, Iterable[Array]]] = []
    for number, (level, lines) in enumerate([*contours, *[(0.0, ())] * (slots - len(contours))]):
        colour = colorsys.hsv_to_rgb(0.33 + 0.45 * float(level), 0.5, 0.85)
        marker = _marker("contours", colour, width, header, plane)
        marker.id, marker.text = number, f"{level:.4f}"
        drawn.append((marker, lines))
    return _serialised(drawn)


def read_contours(message: MarkerArray) -> list[tuple[float, list[Array]]]:
    """The inverse of `contours_message`."""
    contours = []
    for marker in message.markers:
        if marker.points:
            pieces = np.array([(point.x, point.y) for point in marker.points]).reshape(-1, 2, 2)
            breaks = np.flatnonzero((pieces[1:, 0] != pieces[:-1, 1]).any(axis=1)) + 1
            lines = [np.vstack([run[:, 0], run[-1:, 1]]) for run in np.split(pieces, breaks)]
            contours.append((float(marker.text), lines))
    return contours


def belief_message(
    config: Config,
    pose: Pose | None,
    view: View | None,
    goal: Sequence[float] | None,
    grid: Grid | None,
    header: Header,
    plane: Plane,
) -> bytes:
    """The robot, its goal, the obstacles off the map, and each track with a line to where it is in 1 s."""
    pixel = _pixel(grid) if grid else 0.01
    black, orchid, width = (0.0, 0.0, 0.0), (0.85, 0.0, 0.65), min(0.04, 3 * pixel)
    obstacles, tracks = (view.obstacles, view.tracks) if view else (NO_POINTS, np.empty((0, 6)))
    discs = [_outline(Disc((track[X], track[Y]), track[RADIUS])) for track in tracks]
    moves = [np.array([track[[X, Y]], track[[X, Y]] + track[[VX, VY]]]) for track in tracks]
    return _serialised(
        [
            *_robot(config, view.pose if view else pose, black, pixel, header, plane),
            (_marker("goal", _GREEN, 3 * pixel, header, plane), _target(goal, config, pixel) if goal else []),
            (
                _marker("obstacles", orchid, max(2 * width, 3 * pixel), header, plane, Marker.POINTS),
                [obstacles[:: len(obstacles) // _MOST_DOTS + 1]],
            ),
            (_marker("tracks", orchid, width, header, plane), discs),
            (_marker("velocities", orchid, width, header, plane), moves),
        ]
    )


def read_belief(message: MarkerArray) -> tuple[Array, Array]:
    """The obstacles (N, 2) and the tracks (M, 5), as x, y, v_x, v_y and radius, of `belief_message`."""
    points = {m.ns: np.array([(p.x, p.y) for p in m.points]).reshape(-1, 2) for m in message.markers}
    middles, ahead = points["velocities"][::2], points["velocities"][1::2]
    radii = np.hypot(*(points["tracks"][:: 2 * _SIDES] - middles).T)
    return points["obstacles"], np.c_[middles, ahead - middles, radii]


def world_message(world: "World", hits: Array, header: Header, plane: Plane) -> bytes:
    """The true robot, its goal, unmapped obstacles and laser hits, in the map's frame."""
    config, goal, grid = world.scenario.config, world.goal, world.scenario.grid
    (x, y, theta), width, pixel = world.state[:3], 2 * line_width(grid), _pixel(grid)
    goals = [_outline(goal.region or Disc((goal.x, goal.y), config.xy_goal_tolerance))] if goal else []
    return _serialised(
        [
            *_robot(config, (x, y, theta), (1.0, 0.4, 0.0), pixel, header, plane),
            (_marker("goal", _GREEN, width, header, plane), goals),
            (_marker("obstacles", (0.5, 0.3, 0.1), width, header, plane), map(_outline, world.obstacles())),
            (_marker("laser", (0.9, 0.0, 0.0), width, header, plane, Marker.POINTS), [hits]),
        ]
    )


def _robot(
    config: Config, pose: Pose | None, colour: Colour, pixel: float, header: Header, plane: Plane
) -> list[tuple[Marker, Iterable[Array]]]:
    """Its outline and heading; and a ring round it, where it would be a speck with the whole map in view."""
    size = body_of(config).outer or 8 * pixel
    lines, rings = [], []
    if pose is not None:
        body = _outline(Polygon(config.footprint) if config.footprint else Disc((0.0, 0.0), size))
        lines = [transform(pose, line) for line in (body, np.array([(0.0, 0.0), (size, 0.0)]))]
        rings = [_outline(Disc(pose[:2], 22 * pixel))] if size < 15 * pixel else []
    return [
        (_marker("robot", colour, min(size / 3, 4 * pixel), header, plane), lines),
        (_marker("ring", colour, 4 * pixel, header, plane), rings),
    ]


def _target(goal: Sequence[float], config: Config, pixel: float) -> list[Array]:
    """The tolerance, and a cross that shows at any scale."""
    cross = 12 * pixel * np.array([[(-1, -1), (1, 1)], [(-1, 1), (1, -1)]]) + goal
    return [_outline(Disc((goal[0], goal[1]), config.xy_goal_tolerance)), *cross]


def _outline(region: Region) -> Array:
    corners = corners_of(region, _SIDES)
    return np.vstack([corners, corners[:1]])
