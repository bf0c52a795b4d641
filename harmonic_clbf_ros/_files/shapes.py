"""Boxes, discs and polygons as scenario files write them, and as cells."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._errors import InputError
from .._geometry.grid import Grid, check_size
from .._geometry.plane import Array
from .._geometry.regions import Box, Disc, Polygon, Region
from .section import Section, to_list, to_numbers

SHAPES = ("box", "disc", "polygon")
_ROUNDING = 1e-6  # of a cell: an edge this near a cell's edge lies on it


def parse_range(value: Any) -> tuple[float, float]:
    """[low, high]."""
    low, high = _coordinates(value, "a range [low, high]")
    if low >= high:
        raise InputError(f"must be a range [low, high] with low below high, not [{low:g}, {high:g}]")
    return low, high


def parse_points(value: Any, least: int) -> tuple[tuple[float, float], ...]:
    """[[x, y], ...]."""
    return tuple(_coordinates(point, "[x, y]") for point in to_list(value, f"{least} or more [x, y]", least))


def parse_box(value: Any) -> Box:
    """{x: range, y: range}. The quadrotor's z may stand for y."""
    keys = Section(value, ("x", "y", "z"))
    with keys.value("x") as x:
        across = parse_range(x)
    with keys.value(second_axis(keys)) as y:
        return Box(across, parse_range(y))


def second_axis(keys: Section) -> str:
    """Which of y and z is in use."""
    if "y" in keys and "z" in keys:
        raise InputError("y and z are two names for the second axis; keep one")
    return "z" if "z" in keys else "y"


def parse_shape(keys: Section) -> Region:
    """The one of box, disc and polygon that ``keys`` holds."""
    kinds = [kind for kind in SHAPES if kind in keys]
    if len(kinds) != 1:
        raise InputError("must have exactly one of box, disc and polygon")
    with keys.value(kinds[0]) as value:
        if kinds[0] == "box":
            return parse_box(value)
        if kinds[0] == "disc":
            disc = Section(value, ("centre", "radius"))
            with disc.value("centre") as centre:
                middle = _coordinates(centre, "[x, y]")
            return Disc(middle, disc.number("radius", 1e-6, 1e6))
        corners = np.array(points := parse_points(value, 3))
        x, y = (corners - corners[0]).T
        if abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) < 1e-12:
            raise InputError("the corners must go round in order and enclose an area")
        return Polygon(points)


def rasterise(domain: Box, unsafe: Iterable[Region], resolution: float) -> Grid:
    """The whole cells in ``domain``. One is occupied if a shape covers any of its area, however little."""
    corner = np.array([domain.x[0], domain.y[0]])
    size = np.floor((np.array([domain.x[1], domain.y[1]]) - corner) / resolution + _ROUNDING).astype(int)
    if size.min() < 3:
        raise InputError(f"the domain must be at least three cells of {resolution:g} m across")
    check_size(*size.tolist())
    cells = np.zeros(size[::-1], np.int8)
    for region in unsafe:
        low, high = (np.reshape(region.bounds, (2, 2)).T - corner) / resolution
        first = np.floor(low + _ROUNDING)
        last = np.maximum(np.ceil(high - _ROUNDING), first + 1)
        (left, bottom), (right, top) = np.clip([first, last], 0, size).astype(int)
        window = cells[bottom:top, left:right]
        x, y = np.arange(left, right) + 0.5, np.arange(bottom, top)[:, None] + 0.5
        if isinstance(region, Box):
            window[:] = 100
        elif isinstance(region, Disc):
            cx, cy = (region.centre - corner) / resolution
            gap = np.hypot(np.maximum(abs(x - cx) - 0.5, 0), np.maximum(abs(y - cy) - 0.5, 0))
            window[gap < region.radius / resolution] = 100
        else:
            window[_under_polygon((region.corners - corner) / resolution, x, y)] = 100
    return Grid(cells, resolution, corner)


def _under_polygon(corners: Array, x: Array, y: Array) -> Any:
    """Which unit cells, by their centres, an edge passes through or the outline encloses."""
    crossed = np.zeros((y.size, x.size), bool)
    inside = crossed.copy()
    half = 0.5 - _ROUNDING
    for (ax, ay), (bx, by) in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        rows = slice(*np.searchsorted(y[:, 0], [min(ay, by) - 1, max(ay, by) + 1]))
        ex, ey, near = bx - ax, by - ay, y[rows]
        side = (x - ax) * ey - (near - ay) * ex
        # An edge misses a cell only if an axis or its own normal separates them.
        crossed[rows] |= (
            (abs(side) <= half * (abs(ex) + abs(ey)))
            & (abs(x - (ax + bx) / 2) < half + abs(ex) / 2)
            & (abs(near - (ay + by) / 2) < half + abs(ey) / 2)
        )
        inside[rows] ^= ((ay > near) != (by > near)) & (side * math.copysign(1, ey) < 0)
    return crossed | inside


def _coordinates(value: Any, form: str) -> tuple[float, float]:
    a, b = to_numbers(value, form, 2)
    if max(abs(a), abs(b)) > 1e8:
        raise InputError(f"must be within 1e8 of zero, not [{a:g}, {b:g}]")
    return a, b
