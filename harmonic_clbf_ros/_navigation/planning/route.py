"""What the planner asks for, and what it gets."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._config import Config
from ..._errors import UnreachableError
from ..._field.field import Field, grid_of
from ..._geometry.goal import Goal
from ..._geometry.grid import Grid
from ..._geometry.plane import NO_POINTS, Array, path_length
from ..._perception.view import NO_SENSOR, Seen
from ..._poses.path import Path
from ..._robots.drive import REST, Twist
from ..zones.keepout import Keepout
from .descent_line import Line, line_from

NO_WAY = 1e9  # m
CELL = 0.05  # m: a usual one


class BlockedError(UnreachableError):
    """The map has a way, but what the sensors have seen shuts it."""


class Terrain(NamedTuple):
    """What routes are planned on, at one time."""

    grid: Grid | None = None
    keepout: Keepout | None = None
    obstacles: Array = NO_POINTS
    sensing: bool = False  # as in a `Request`
    place: tuple[float, float] | None = None  # where the robot's route begins
    now: float = -math.inf


class Stance(NamedTuple):
    """What a path over the heading needs to know of the robot, beyond its place."""

    heading: float
    moving: Twist = REST
    turning: tuple[float, float] = (1.0, 0.0)  # as in a `Motion`
    seen: Seen = NO_SENSOR
    path: Path | None = (
        None  # the rest of the one that it drives, which is kept while it is as clear as it was
    )


@dataclass(frozen=True)
class Request:
    """What to solve. With no goal, the map is only prepared.

    ``choices`` are sets of sensed points to count as walls. The first that leaves a way is taken, unless that
    way is a long detour beside the present one, ``length`` long, and a later set spares it.
    """

    grid: Grid
    keepout: Keepout | None
    goal: Goal | None
    tolerance: float
    sensing: bool  # has the robot sensors, with which it explores what is unknown
    start: tuple[float, float] | None = None
    choices: tuple[Array, ...] = (NO_POINTS,)
    length: Callable[[], float] = lambda: NO_WAY
    stays_tight: bool = False  # do not try for more room than the present route has
    stance: Stance | None = None
    config: Config | None = None  # with the live parameters, if they may have changed


@dataclass(frozen=True)
class Route:
    """A field for a disc of ``radius``, with ``points`` as walls.

    A robot that can turn anywhere in that field descends it. Any other also gets a ``path``.
    """

    field: Field
    is_tight: bool  # has the padding been given up, or the room to turn
    radius: float
    points: Array
    path: Path | None = None

    @property
    def blocking_distance(self) -> float:
        """A point any nearer than this to a descent line is in the way: a cell and noise are allowed for."""
        size = grid_of(self.field).resolution
        return max(self.radius - 1.7 * min(size, 2 * CELL), self.radius / 2, size / 2)

    def length(self, start: tuple[float, float]) -> float:
        """Of the descent line from a point, or from just beside it; `NO_WAY` where there is none."""
        if self.path is not None:
            places = self.path.poses[:, :2]
            return path_length(places[np.hypot(*(places - start).T).argmin() :])
        first = self.line(lambda: np.empty((0, 4)), *start, 0.1, 0.0)
        try:
            return (
                NO_WAY
                if first is None
                else path_length(first[0]) + path_length(self.field.path(first[0][-1]))
            )
        except UnreachableError:
            return NO_WAY

    def line(
        self, segments: Callable[[], Array], x: float, y: float, length: float, inner: float
    ) -> Line | None:
        """The descent line for a body whose inscribed radius is ``inner``."""
        reach = self.radius + 2.5 * max(grid_of(self.field).resolution, CELL)
        return line_from(self.field, segments, x, y, length, inner, reach)


def is_long_detour(length: float, before: float) -> bool:
    """Is one way so much longer than another that it is another route."""
    return length > 1.15 * before + 2.0
