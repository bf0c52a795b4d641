"""Gauss–Newton on the distances from a scan's facets to the map's walls, or to another scan's facets."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._geometry.plane import Array, Pose, invert
from ..._jit import inner_kernel, kernel
from ..frames import less, moved
from ..known_map import solid

LEVER = 2.0  # m: a turn counts as the distance that it moves a point this far away
LEAST_FACETS = 10.0  # that must match
_MOST_FACETS = 200
_FACING = 0.3  # the least cosine between a facet's normal and a wall's
_FARTHEST = 0.5  # m, and 12 cells


class Target(NamedTuple):
    """Another scan's facets if there are any, else the cells of a map whose origin is at zero."""

    facets: Array
    cells: NDArray[np.int8]
    least: int
    size: float
    depth: float  # how far behind the faces of the map's cells its true surfaces lie


@inner_kernel
def _to_wall(target: Target, x: float, y: float, nx: float, ny: float, reach: float) -> tuple[float, float]:
    """The squared distance to the nearest face of a cell that looks the same way, and the part along n.

    The back of a wall is no match, so even a thin wall draws a scan to its proper side.
    """
    cells, least, size = target.cells, target.least, target.size
    x, y = (x + target.depth * nx) / size, (y + target.depth * ny) / size
    column, row, best, along = math.floor(x), math.floor(y), (reach / size) ** 2, 0.0
    side, level = (1 if nx > 0.0 else -1), (1 if ny > 0.0 else -1)
    ring = 0
    while ring <= 12 and (ring < 2 or (ring - 1) ** 2 < best):
        for r in range(row - ring, row + ring + 1):
            for c in range(column - ring, column + ring + 1, 1 if abs(r - row) == ring else 2 * ring):
                if not solid(cells, least, r, c):
                    continue
                if abs(nx) > _FACING and not solid(cells, least, r, c + side):
                    dx, dy = x - c - (side > 0), y - min(max(y, r), r + 1.0)
                    if dx * dx + dy * dy < best:
                        best, along = dx * dx + dy * dy, dx * nx + dy * ny
                if abs(ny) > _FACING and not solid(cells, least, r + level, c):
                    dx, dy = x - min(max(x, c), c + 1.0), y - r - (level > 0)
                    if dx * dx + dy * dy < best:
                        best, along = dx * dx + dy * dy, dx * nx + dy * ny
        ring += 1
    return (best * size * size if best < (reach / size) ** 2 else math.inf), along * size


@inner_kernel
def _to_facet(facets: Array, x: float, y: float, nx: float, ny: float, reach: float) -> tuple[float, float]:
    """Likewise for a facet. The mean of both normals makes it exact on a round post too."""
    best, nearest = (reach + 0.1) ** 2, -1
    for k in range(len(facets)):
        square = (x - facets[k, 0]) ** 2 + (y - facets[k, 1]) ** 2
        if square < best and nx * facets[k, 2] + ny * facets[k, 3] > 0.7:
            best, nearest = square, k
    if nearest < 0:
        return math.inf, 0.0
    dx, dy = x - facets[nearest, 0], y - facets[nearest, 1]
    along = 0.5 * (dx * (nx + facets[nearest, 2]) + dy * (ny + facets[nearest, 3]))
    return along * along, along


@kernel
def match(facets: Array, pose: Pose, target: Target, scales: Array) -> tuple[Pose, Array, float]:
    """Take one step for each scale of the robust weight (Geman–McClure). ``facets`` are in the base frame.

    Returns the pose, the normal equations for (x, y, `LEVER` · yaw, depth), and the sum of the weights.
    """
    x, y, yaw = pose
    h, score = np.zeros((4, 5)), 0.0  # its last column is the gradient
    for scale in scales:
        c, s, score = math.cos(yaw), math.sin(yaw), 0.0
        h[:] = 0.0
        for i in range(len(facets)):
            px, py = c * facets[i, 0] - s * facets[i, 1], s * facets[i, 0] + c * facets[i, 1]
            nx, ny = c * facets[i, 2] - s * facets[i, 3], s * facets[i, 2] + c * facets[i, 3]
            width = scale * (1.0 + 0.1 * math.sqrt(px * px + py * py))
            reach = min(2.5 * width, _FARTHEST)
            if len(target.facets):
                square, along = _to_facet(target.facets, x + px, y + py, nx, ny, reach)
            else:
                square, along = _to_wall(target, x + px, y + py, nx, ny, reach)
            weight = 1.0 / (1.0 + square / (2.0 * width * width)) ** 2
            row = (nx, ny, (px * ny - py * nx) / LEVER, 1.0, along)
            score += weight
            for j in range(4):
                for k in range(5):
                    h[j, k] += weight * row[j] * row[k]
        damping = 0.5 + 0.005 * score  # so that it hardly moves where the surfaces do not hold it
        a, b, e, d, f, g = h[0, 0] + damping, h[0, 1], h[0, 2], h[1, 1] + damping, h[1, 2], h[2, 2] + damping
        u, v, w = d * g - f * f, e * f - b * g, b * f - e * d
        factor = 1.0 / (a * u + b * v + e * w)
        x -= factor * (u * h[0, 4] + v * h[1, 4] + w * h[2, 4])
        y -= factor * (v * h[0, 4] + (a * g - e * e) * h[1, 4] + (b * e - a * f) * h[2, 4])
        yaw -= factor * (w * h[0, 4] + (b * e - a * f) * h[1, 4] + (a * d - b * b) * h[2, 4]) / LEVER
    return (x, y, yaw), h, score


def deeper(normal: Array) -> float:
    """By how much the walls' depth should grow. Only walls that face each other tell it from the pose."""
    return float(-np.linalg.solve(normal[:, :4] + np.diag([1.0, 1.0, 1.0, 20.0]), normal[:, 4])[3])


def held(normal: Array, score: float, away: float = LEVER) -> Array:
    """The projection onto the motions that the matched surfaces hold: along a bare corridor there is none.

    Noisy normals seem to hold everything a little, in proportion to the number of facets. A turn counts
    by how far it moves surfaces that are so far ``away``, or those in a tight place would never hold it.
    """
    scale = np.array([1.0, 1.0, LEVER / min(max(away, LEVER / 4), LEVER)])
    values, vectors = np.linalg.eigh(normal[:3, :3] * np.outer(scale, scale))
    return np.asarray((vectors * np.clip(values / (2.5 + 0.015 * score) - 1, 0, 1)) @ vectors.T)


def in_base_frame(facets: Array, pose: Pose) -> Array:
    """As many as a match needs, seen from the robot's pose."""
    if len(facets) > _MOST_FACETS:
        facets = facets[np.arange(_MOST_FACETS) * len(facets) // _MOST_FACETS]
    return moved(invert(pose), facets)


def offset(a: Pose, b: Pose) -> Array:
    """From ``b`` to ``a``, as (x, y, `LEVER` · yaw)."""
    dx, dy, turn = less(a, b)
    return np.array([dx, dy, LEVER * turn])


def shifted(pose: Pose, step: Array) -> Pose:
    """A pose moved by an `offset`."""
    dx, dy, turn = step.tolist()
    return pose[0] + dx, pose[1] + dy, pose[2] + turn / LEVER


def rotation(yaw: float) -> Array:
    """What takes an `offset` out of a frame that is turned by ``yaw``."""
    c, s = math.cos(yaw), math.sin(yaw)
    return np.array([[c, -s, 0.0], [s, c, 0.0], [0.0, 0.0, 1.0]])
