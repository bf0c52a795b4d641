"""Plane geometry shared by the rest: angles, poses, and distances to segments and polygons."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._jit import inner_kernel, kernel

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Pose = tuple[float, float, float]

ORIGIN: Pose = (0.0, 0.0, 0.0)
NO_POINTS = np.empty((0, 2))


def numbers(value: Any, what: str, *sizes: int) -> tuple[float, ...]:
    """``value`` as finite floats, as many as one of ``sizes``; else an error that names ``what``."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.ndim != 1 or array.size not in sizes or not np.isfinite(array).all():
        raise InputError(f"{what} must be {' or '.join(map(str, sizes))} finite numbers, not {value!r}")
    return tuple(array.tolist())


def compose(a: Pose, b: Pose) -> Pose:
    """The pose ``b``, given in the frame ``a``, in the frame that ``a`` is given in."""
    c, s = math.cos(a[2]), math.sin(a[2])
    return a[0] + c * b[0] - s * b[1], a[1] + s * b[0] + c * b[1], math.remainder(a[2] + b[2], math.tau)


def invert(a: Pose) -> Pose:
    """The pose that undoes ``a``."""
    c, s = math.cos(a[2]), math.sin(a[2])
    return -c * a[0] - s * a[1], s * a[0] - c * a[1], -a[2]


def between(a: Pose, b: Pose) -> Pose:
    """The pose ``b`` as seen from ``a``."""
    return compose(invert(a), b)


def transform(frame: Pose, points: Array) -> Array:
    """Points (..., 2), given in ``frame``, in the frame that ``frame`` is given in."""
    c, s = math.cos(frame[2]), math.sin(frame[2])
    x, y = points[..., 0], points[..., 1]
    return np.stack([frame[0] + c * x - s * y, frame[1] + s * x + c * y], axis=-1)


def lengths_along(points: Array) -> Array:
    """The length of a line through points (N, 2) up to each of them."""
    return np.cumsum(np.hypot(*np.diff(points, axis=0, prepend=points[:1]).T))


def evenly(points: Array, spacing: float) -> Array:
    """The line through points (N, 2), with points at most ``spacing`` apart, and all equally."""
    along = lengths_along(points)
    at = np.linspace(0.0, along[-1], 1 + math.ceil(along[-1] / spacing))
    return np.column_stack([np.interp(at, along, axis) for axis in points.T])


def headed(points: Array) -> Array:
    """Points (N, 2) as poses (N, 3) that face along their line."""
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))[: len(points)]]
    dx, dy = np.diff(points, axis=0).T
    headings = np.arctan2(dy, dx)
    return np.column_stack(
        [points, np.append(headings, headings[-1] if len(headings) else 0.0)[: len(points)]]
    )


def path_length(points: Array) -> float:
    """The length of a line through points (N, 2)."""
    return float(np.hypot(*np.diff(points, axis=0).T).sum())


@kernel
def wrap(angle: float) -> float:
    """The same angle in [-π, π)."""
    return (angle + math.pi) % (2.0 * math.pi) - math.pi


@inner_kernel
def squared_distance(x: float, y: float, ax: float, ay: float, bx: float, by: float) -> float:
    """From a point to the segment a–b, which may have no length."""
    ex, ey, dx, dy = bx - ax, by - ay, x - ax, y - ay
    if ex == 0.0 and ey == 0.0:  # most are a sensor's hits
        return dx * dx + dy * dy
    along = min(1.0, max(0.0, (dx * ex + dy * ey) / (ex * ex + ey * ey)))
    return (dx - along * ex) ** 2 + (dy - along * ey) ** 2


@kernel
def polygon_distance(x: float, y: float, corners: Array) -> float:
    """From a point to a polygon's outline; negative inside."""
    least, inside = math.inf, False
    for i in range(len(corners)):
        ax, ay, bx, by = corners[i - 1, 0], corners[i - 1, 1], corners[i, 0], corners[i, 1]
        least = min(least, squared_distance(x, y, ax, ay, bx, by))
        if (ay > y) != (by > y) and x < ax + (y - ay) * (bx - ax) / (by - ay):
            inside = not inside
    return -math.sqrt(least) if inside else math.sqrt(least)


@kernel
def polygon_distances(points: Array, corners: Array) -> Array:
    """`polygon_distance` for points (N, 2)."""
    distances = np.empty(len(points))
    for i in range(len(points)):
        distances[i] = polygon_distance(points[i, 0], points[i, 1], corners)
    return distances
