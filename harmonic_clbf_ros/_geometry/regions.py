"""Boxes, discs and polygons: the goals and unsafe sets of scenarios."""

from dataclasses import dataclass

import numpy as np

from .plane import Array, polygon_distances

Bounds = tuple[float, float, float, float]  # x_min, x_max, y_min, y_max


@dataclass(frozen=True)
class Box:
    """[x range] × [y range]."""

    x: tuple[float, float]
    y: tuple[float, float]

    @property
    def bounds(self) -> Bounds:
        return (*self.x, *self.y)

    def distance(self, points: Array) -> Array:
        """From points (N, 2) to the outline; negative inside."""
        dx = np.maximum(self.x[0] - points[:, 0], points[:, 0] - self.x[1])
        dy = np.maximum(self.y[0] - points[:, 1], points[:, 1] - self.y[1])
        return np.hypot(np.maximum(dx, 0), np.maximum(dy, 0)) + np.minimum(np.maximum(dx, dy), 0)


@dataclass(frozen=True)
class Disc:
    """All within ``radius`` of ``centre``."""

    centre: tuple[float, float]
    radius: float

    @property
    def bounds(self) -> Bounds:
        (x, y), r = self.centre, self.radius
        return x - r, x + r, y - r, y + r

    def distance(self, points: Array) -> Array:
        """From points (N, 2) to the outline; negative inside."""
        return np.hypot(points[:, 0] - self.centre[0], points[:, 1] - self.centre[1]) - self.radius


@dataclass(frozen=True)
class Polygon:
    """Corners in order, either way round."""

    corners: tuple[tuple[float, float], ...]

    @property
    def bounds(self) -> Bounds:
        xs, ys = zip(*self.corners, strict=True)
        return min(xs), max(xs), min(ys), max(ys)

    def distance(self, points: Array) -> Array:
        """From points (N, 2) to the outline; negative inside."""
        return polygon_distances(np.array(points, dtype=float, order="C"), np.array(self.corners, float))


Region = Box | Disc | Polygon


def corners_of(region: Region, round_count: int = 40) -> Array:
    """The outline as points (N, 2), for drawing. A disc gets ``round_count`` of them."""
    if isinstance(region, Disc):
        angles = np.linspace(0, 2 * np.pi, round_count, endpoint=False)
        return region.centre + region.radius * np.column_stack([np.cos(angles), np.sin(angles)])
    if isinstance(region, Box):
        return np.array([(region.x[i], region.y[j]) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))])
    return np.array(region.corners)
