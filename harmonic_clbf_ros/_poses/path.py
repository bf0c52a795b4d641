"""A path that the robot can drive, with its reversals and its turns on the spot."""

from typing import NamedTuple

import numpy as np

from .._geometry.body import Body
from .._geometry.buckets import Buckets, clearance
from .._geometry.plane import Array, Pose, transform
from .._jit import long_kernel
from .._robots.drive import glide

_STEP, _TURN = 0.05, 0.08  # m and rad from one pose to the next, at the most
_FAR = 0.6  # m: more clearance than this is not measured


class Path(NamedTuple):
    """Holding a row of ``steps`` for a second leads from pose to pose. Headings do not wrap."""

    poses: Array  # (N + 1, 3)
    steps: Array  # (N, 3)
    gaps: Array  # (N + 1): the body's clearance
    pivot: float = 0.0  # the poses are those of a point so far behind the base frame

    def seen_from(self, frame: Pose) -> "Path":
        """The same, where ``frame`` is the pose of this one's frame."""
        poses = np.column_stack([transform(frame, self.poses[:, :2]), self.poses[:, 2] + frame[2]])
        return self._replace(poses=poses)


def path_of(start: Pose, twists: Array, buckets: Buckets, body: Body) -> Path:
    """Of twists that are each held for a second."""
    poses, steps = stepped(start, twists, _STEP, _TURN)
    return Path(poses, steps, gaps_along(buckets, body, poses))


def stepped(start: Pose, twists: Array, step: float, turn: float) -> tuple[Array, Array]:
    """The poses and the steps, where no step is longer than ``step`` or turns by more than ``turn``."""
    sizes = np.maximum(np.hypot(twists[:, 0], twists[:, 1]) / step, np.abs(twists[:, 2]) / turn)
    counts = np.ceil(sizes - 1e-9).astype(int)
    steps = np.repeat(twists / np.maximum(counts, 1)[:, None], counts, axis=0)
    return _poses_along(start, steps), steps


@long_kernel
def _poses_along(pose: Pose, steps: Array) -> Array:
    poses = np.empty((len(steps) + 1, 3))
    for k in range(len(poses)):
        poses[k, 0], poses[k, 1], poses[k, 2] = pose
        if k < len(steps):
            pose = glide(pose, steps[k, 0], steps[k, 1], steps[k, 2], 1.0)
    return poses


@long_kernel
def gaps_along(buckets: Buckets, body: Body, poses: Array) -> Array:
    """The body's clearance at each pose."""
    gaps = np.empty(len(poses))
    for k in range(len(poses)):
        gaps[k] = clearance(buckets, body, (poses[k, 0], poses[k, 1], poses[k, 2]), _FAR)
    return gaps


def reversals(poses: Array) -> list[int]:
    """The poses (N, 3) at which a path changes between forwards and backwards."""
    dx, dy = np.diff(poses[:, :2], axis=0).T
    ahead = dx * np.cos(poses[:-1, 2]) + dy * np.sin(poses[:-1, 2])
    moves = np.flatnonzero(np.abs(ahead) > 0.5 * np.hypot(dx, dy) + 1e-9)
    return [int(k) for k in moves[1:][np.diff(ahead[moves] > 0)]]
