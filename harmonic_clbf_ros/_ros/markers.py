"""Lines for RViz: V's contours, and the simulated world."""

import colorsys
import math
import struct
from collections.abc import Iterable, Sequence

import numpy as np
from geometry_msgs.msg import Point, Vector3
from rclpy.serialization import serialize_message
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from .._geometry.grid import Grid
from .._geometry.plane import Array, transform
from .._geometry.regions import Disc, Polygon, Region, corners_of
from .._sim.world import World
from .plane import Plane

Colour = tuple[float, float, float]

_STAND_IN = -1.2345e300  # a coordinate that nothing else in a message has


def line_width(grid: Grid) -> float:
    """About two pixels when the whole map is in view."""
    return min(0.05, max(grid.cells.shape) * grid.resolution / 500)


def _marker(name: str, colour: Colour, width: float, header: Header, plane: Plane) -> Marker:
    return Marker(
        header=header,
        ns=name,
        type=Marker.LINE_LIST,
        pose=plane.sheet(0.0, 0.0, 0.0),
        scale=Vector3(x=width),
        color=ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0),
    )


def _serialised(drawn: list[tuple[Marker, Iterable[Array]]]) -> bytes:
    """A MarkerArray whose markers hold these lines (K, 2). One with none is removed from view.

    rclpy would convert the points one by one and hold Python's lock for several ticks. So each marker is
    serialised with one stand-in point, and its own are spliced in. Points of 24 bytes keep CDR's alignment.
    """
    blocks = []
    for marker, lines in drawn:
        pairs = [np.repeat(line, 2, axis=0)[1:-1] for line in lines]
        points = np.pad(np.concatenate([np.empty((0, 2)), *pairs]), ((0, 0), (0, 1)))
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
        colour = colorsys.hsv_to_rgb(0.33 + 0.45 * float(level), 0.85, 0.8)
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


def world_message(world: World, hits: Array, header: Header, plane: Plane) -> bytes:
    """The robot, its goal, unmapped obstacles and laser hits, in the map's frame so that RViz needs no TF."""
    config, goal, width = world.scenario.config, world.goal, 2 * line_width(world.scenario.grid)
    size, (x, y, theta) = max(config.robot_radius, 4 * width), world.state[:3]
    body = _outline(Polygon(config.footprint) if config.footprint else Disc((0.0, 0.0), size))
    nose = np.array([(0.0, 0.0), (size, 0.0)])
    goals = [goal.region or Disc((goal.x, goal.y), config.xy_goal_tolerance)] if goal else []
    parts: dict[str, tuple[Iterable[Array], Colour]] = {
        "robot": ([transform((x, y, theta), line) for line in (body, nose)], (1.0, 0.4, 0.0)),
        "goal": (map(_outline, goals), (0.0, 0.6, 0.2)),
        "obstacles": (map(_outline, world.obstacles()), (0.5, 0.3, 0.1)),
        "laser": (np.stack([hits, hits + width], axis=1), (0.9, 0.0, 0.0)),
    }
    return _serialised(
        [(_marker(name, colour, width, header, plane), lines) for name, (lines, colour) in parts.items()]
    )


def _outline(region: Region) -> Array:
    corners = corners_of(region, 24)
    return np.vstack([corners, corners[:1]])
