"""What the robot believes at one tick. All of it is in the map's frame, and none of it changes."""

from typing import NamedTuple

import numpy as np

from .._geometry.grid import Grid
from .._geometry.plane import Array, Mask, Pose, invert, transform
from .._reasons.why import FINE, Reason

X, Y, VX, VY, RADIUS, DOUBT = range(6)  # a track's columns


class Steady(NamedTuple):
    """The robot's pose in a frame that never jumps, and by how many m/s and rad/s that wanders."""

    pose: Pose
    wander: float = 0.0


class Seen(NamedTuple):
    """The squares [row, column] round the robot that the body may enter.

    They are those that the record of evidence holds to be free, with the squares of the hits.
    ``corner`` is the pose of square [0, 0]. With no sensor there are no squares,
    and the map vouches for everything.
    """

    squares: Mask
    corner: Pose
    size: float


NO_SENSOR = Seen(np.zeros((0, 0), dtype=np.bool_), (0.0, 0.0, 0.0), 1.0)


def is_free(seen: Seen, points: Array) -> Mask:
    """Which points (N, 2) lie in squares that are known to be free."""
    if not seen.squares.size:
        return np.ones(len(points), np.bool_)
    places = np.floor(transform(invert(seen.corner), points) / seen.size).astype(int)
    inside = ((places >= 0) & (places < seen.squares.shape[::-1])).all(axis=1)
    inside[inside] = seen.squares[places[inside, 1], places[inside, 0]]
    return np.asarray(inside)


class View(NamedTuple):
    """Walls and hits reach as far from the robot as was asked for, and perhaps a little further."""

    t: float
    pose: Pose  # smoothed, and corrected by aligning the scans to the map
    shift: Pose  # how the belief has jumped: a pose p of the view before is now compose(shift, p)
    grid: Grid | None  # the map as it is known; the same object until it changes
    walls: Array  # (N, 4): the faces of its walls, as (ax, ay, bx, by)
    hits: Array  # (N, 3): where sensors have hit still things, mapped or not, and how many seconds ago
    moving_hits: Array  # (N, 2): the newest hits on the tracks
    obstacles: Array  # (N, 2): confirmed still things off the map, near or far; the same until they change
    tracks: Array  # (N, 6): discs at the time t, with their velocity and how wrong that may be, in m/s
    seen: Seen = NO_SENSOR
    correction: Pose = (0.0, 0.0, 0.0)  # the aligned pose less the given one
    trouble: Reason = FINE  # why the robot must not move
    warning: Reason = FINE
    doubted: bool = False  # is there any sign that the pose is altogether wrong
    sure: bool = False  # do the map's walls hold it in every direction
