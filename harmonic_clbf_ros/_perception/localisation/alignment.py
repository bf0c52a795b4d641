"""Matching a scan to the map's walls, and how well a pose fits them."""

import math
from typing import NamedTuple

import numpy as np

from ..._geometry.grid import UNKNOWN, Grid, to_cells
from ..._geometry.plane import Array, Pose, between, compose, transform
from ..frames import less
from ..sensors.health import through_walls
from ..sensors.polar import Fan
from .matching import LEAST_FACETS, Target, deeper, held, match, offset, rotation

MOST_SHIFT, MOST_TURN = 0.5, 0.2  # m and rad: the bound on a correction that one scan may make
_LEAST_SHARE = 0.25  # of the facets, that must match
_WIDE = np.array([0.25, 0.2, 0.12, 0.08, 0.05, 0.04, 0.04])  # m: the scales of the robust weight
_NARROW = _WIDE[-2:].copy()
_DEPTH_SCANS = 500  # over which the depth of the walls is averaged
_NO_FACETS = np.empty((0, 4))


class Look(NamedTuple):
    """A scan in the base frame, and the map that it is matched to."""

    facets: Array
    fan: Fan
    far: float
    grid: Grid
    least: int  # the lowest value of a cell that is no wall


class Fit(NamedTuple):
    """A pose that a scan has been matched from."""

    pose: Pose
    normal: Array  # the normal equations, in the grid's frame
    score: float  # how many facets lie on walls
    judged: int  # how many lie where the map knows what is there
    through: float  # the share of the beams that pass through walls

    @property
    def share(self) -> float:
        """Of the facets that can be judged, those that lie on walls."""
        return min(1.0, self.score / max(self.judged, LEAST_FACETS))

    @property
    def is_match(self) -> bool:
        """Does enough lie on walls to correct the pose by."""
        return self.score >= LEAST_FACETS and self.share >= _LEAST_SHARE


class MapAlignment:
    """It learns how deep the true surfaces lie: SLAM draws a wall round them, and a floor plan behind."""

    def __init__(self) -> None:
        self._depth, self._scans = 0.0, 2

    def fit(self, look: Look, pose: Pose, wide: bool = False) -> Fit:
        """The best pose within a few centimetres of one, or if ``wide`` within the bound."""
        grid = look.grid
        target = Target(_NO_FACETS, grid.cells, look.least, grid.resolution, self._depth)
        scales = np.maximum(_WIDE if wide else _NARROW, 0.5 * grid.resolution)
        found, normal, score = match(look.facets, between(grid.origin, pose), target, scales)
        found = compose(grid.origin, found)
        through = through_walls(grid, found, look.fan, look.far)
        return Fit(found, normal, score, max(_judged(look, found), round(score)), through)

    def best(self, look: Look, near: Fit, start: Pose) -> Fit:
        """A wide weight can be dragged off by furniture that has moved, so it must beat a narrow one."""
        other = self.fit(look, start, wide=True)

        def cost(place: Pose) -> float:
            return min(float((offset(place, start) ** 2).sum()) / 0.1**2, 0.25 * len(look.facets))

        better = other.score - cost(other.pose) > 1.03 * near.score + 2 - cost(near.pose)
        return other if better and other.is_match and within_bound(other.pose, start) else near

    def accept(self, look: Look, fit: Fit) -> Array:
        """Learn from a match. Returns the projection onto the motions that it holds, in the map's frame."""
        if not fit.is_match:
            return np.zeros((3, 3))
        self._scans = min(self._scans + 1, _DEPTH_SCANS)
        self._depth = min(
            max(self._depth + deeper(fit.normal) / self._scans, 0.0), 0.05 + look.grid.resolution
        )
        turned = rotation(look.grid.origin[2])
        return np.asarray(turned @ held(fit.normal, fit.score) @ turned.T)


def within_bound(pose: Pose, given: Pose, slack: float = 1.0) -> bool:
    """Is a pose no further from another than one correction may take it."""
    dx, dy, turn = less(pose, given)
    return math.hypot(dx, dy) <= slack * MOST_SHIFT and abs(turn) <= slack * MOST_TURN


def _judged(look: Look, pose: Pose) -> int:
    """A hit with unknown cells before it, as behind glass that is drawn as a wall, tells nothing."""
    cells, facets = look.grid.cells, look.facets
    columns, rows = (
        np.floor(to_cells(look.grid, transform(pose, facets[:, :2] + 0.2 * facets[:, 2:]))).astype(int).T
    )
    return int(
        np.count_nonzero(cells[rows.clip(0, len(cells) - 1), columns.clip(0, cells.shape[1] - 1)] != UNKNOWN)
    )
