"""h and its direction of ascent at a point, for kernels. Nothing here depends on the size of the map."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit import kernel
from .._world.geometry import Array
from .factor import STAGE
from .mesh import EIGHTHS
from .quadtree import NOTHING, Index

SOURCE_SLOPE = 1.0 / math.tau  # round a unit source, h = −ln r / 2π + a smooth function
_LOG_STAGE = math.log(STAGE)
_LEAST_ASCENT = 0.2  # cosine of the widest angle between the smooth direction and the P1 gradient
_VEER = 1e-6  # rad; takes a line off an axis of symmetry, which would lead into a saddle


class Frame(NamedTuple):
    """Where the grid lies in the map, and its size in cells."""

    x: float
    y: float
    cos: float
    sin: float
    resolution: float
    columns: int
    rows: int
    depth: int  # of the quadtree


class Crown(NamedTuple):
    """The safe, convex patch round a point goal where h takes its exact, logarithmic shape. In cells.

    It is the part of a box within ``radius`` of the goal (u, v), and holds all the nodes that carry the
    source. ``base`` is the mean of h on its rim. A goal region has no crown: its radius is 0.
    """

    u: float
    v: float
    radius: float = 0.0
    left: float = 0.0
    right: float = 0.0
    bottom: float = 0.0
    top: float = 0.0
    base: float = 0.0


class Table(NamedTuple):
    """A field as plain arrays. Those up to ``slopes`` belong to the map, and its fields share them."""

    frame: Frame
    branches: Index  # these four as in `Mesh`
    squares: Index
    triangles: Index
    vertices: Array
    unknowns: Index  # for each vertex, its number in the factor; −1 on a wall
    starts: Index  # for each vertex, where its entries in ``neighbours`` and ``slopes`` begin
    neighbours: Index  # vertices
    slopes: NDArray[np.float32]  # ∇h at a vertex is Σ slopes × (h at the neighbour − h at the vertex)
    first: int  # the unknown that ``mantissas`` and ``stages`` begin with
    mantissas: Array
    stages: Index
    crown: Crown
    log_level: float  # of the solution on the edge of the goal set, where h is 1
    log_ceiling: float  # of h: 0, but none for the Poisson field


@kernel
def into_cells(frame: Frame, x: float, y: float) -> tuple[float, float]:
    """A map point as fractional (column, row)."""
    x, y = (x - frame.x) / frame.resolution, (y - frame.y) / frame.resolution
    return frame.cos * x + frame.sin * y, frame.cos * y - frame.sin * x


@kernel
def square_at(table: Table, u: float, v: float) -> int:
    """The square under a point in cells; −1 where it is unsafe, off the map or not finite."""
    frame = table.frame
    if not (0.0 <= u < frame.columns and 0.0 <= v < frame.rows):
        return -1
    column, row, level = int(u), int(v), frame.depth
    entry = table.branches[(row >> level) * (((frame.columns - 1) >> level) + 1) + (column >> level)]
    while entry > NOTHING:
        level -= 1
        entry = table.branches[entry + 2 * (row >> level & 1) + (column >> level & 1)]
    return -2 - entry


@kernel
def triangle_at(table: Table, u: float, v: float) -> int:
    """The triangle under a point in cells, or −1."""
    square, squares = square_at(table, u, v), table.squares
    if square < 0:
        return -1
    x, y = (
        u - squares[square, 0] - 0.5 * squares[square, 2],
        v - squares[square, 1] - 0.5 * squares[square, 2],
    )
    if abs(y) > abs(x):
        eighth = int(x > 0.0) if y < 0.0 else 4 + int(x < 0.0)
    else:
        eighth = 2 + int(y > 0.0) if x > 0.0 else 6 + int(y < 0.0)
    return squares[square, 4] + EIGHTHS[squares[square, 3], eighth]


@kernel
def hat(table: Table, triangle: int, corner: int, u: float, v: float) -> tuple[float, float, float]:
    """The basis function of one of a triangle's corners at a point, and its gradient."""
    xy, triangles = table.vertices, table.triangles
    a, b, c = triangles[triangle, corner], triangles[triangle, corner - 2], triangles[triangle, corner - 1]
    du, dv = xy[b, 1] - xy[c, 1], xy[c, 0] - xy[b, 0]
    scale = 1.0 / (du * (xy[a, 0] - xy[b, 0]) + dv * (xy[a, 1] - xy[b, 1]))
    weight = (du * (u - xy[b, 0]) + dv * (v - xy[b, 1])) * scale
    return (weight if weight > 1e-9 else 0.0), du * scale, dv * scale  # on a wall, up to rounding, is on it


@kernel
def nodal(table: Table, vertex: int, stage: int) -> float:
    """The solution at a vertex, in the units of a stage."""
    i = table.unknowns[vertex] - table.first
    if i < 0 or i >= len(table.mantissas):
        return 0.0
    if table.stages[i] == stage:
        return table.mantissas[i]
    return table.mantissas[i] * (STAGE if table.stages[i] > stage else 1.0 / STAGE)


@kernel
def stage_of(table: Table, triangle: int) -> int:
    """The stage of one of a triangle's vertices; −1 if the goal's field does not reach it."""
    if triangle >= 0:
        for corner in range(3):
            i = table.unknowns[table.triangles[triangle, corner]] - table.first
            if 0 <= i < len(table.mantissas) and table.mantissas[i] > 0.0:
                return table.stages[i]
    return -1


@kernel
def _linear(table: Table, triangle: int, stage: int, u: float, v: float) -> tuple[float, float, float]:
    """The P1 solution and its gradient."""
    h = hu = hv = 0.0
    least = most = nodal(table, table.triangles[triangle, 0], stage)
    for corner in range(3):
        value = nodal(table, table.triangles[triangle, corner], stage)
        weight, du, dv = hat(table, triangle, corner, u, v)
        h, hu, hv = h + weight * value, hu + du * value, hv + dv * value
        least, most = min(least, value), max(most, value)
    return (h, hu, hv) if least < most else (most, 0.0, 0.0)  # exactly flat in a goal region


@kernel
def in_crown(crown: Crown, u: float, v: float) -> bool:
    """Is a point in cells inside the crown."""
    near = (u - crown.u) ** 2 + (v - crown.v) ** 2 < crown.radius**2
    return near and crown.left < u < crown.right and crown.bottom < v < crown.top


@kernel
def rim(table: Table, du: float, dv: float) -> tuple[float, float]:
    """How far the crown reaches from the goal along a unit vector, and the P1 solution there."""
    crown = table.crown
    reach = min(
        crown.radius,
        (crown.right - crown.u if du > 0.0 else crown.u - crown.left) / abs(du),
        (crown.top - crown.v if dv > 0.0 else crown.v - crown.bottom) / abs(dv),
    )
    u, v = crown.u + (reach - 1e-9) * du, crown.v + (reach - 1e-9) * dv
    triangle = triangle_at(table, u, v)
    return reach, (_linear(table, triangle, 0, u, v)[0] if triangle >= 0 else 0.0)


@kernel
def _peak(table: Table, u: float, v: float) -> tuple[float, float, float]:
    """The solution in the crown, and its slope along the ray from the goal.

    At the fraction t of the way to the rim it is b + t (h_rim − b) − ln t / 2π. That meets the P1 solution
    on the rim, and b is kept high enough for it to rise all the way in.
    """
    du, dv = u - table.crown.u, v - table.crown.v
    r = math.sqrt(du * du + dv * dv)
    if r < 1e-9:
        return math.inf, 0.0, 0.0
    reach, outer = rim(table, du / r, dv / r)
    base, t = max(table.crown.base, outer - 0.9 * SOURCE_SLOPE), r / reach
    slope = (outer - base) / reach - SOURCE_SLOPE / r
    return base + t * (outer - base) - SOURCE_SLOPE * math.log(t), slope * du / r, slope * dv / r


@kernel
def probe(table: Table, u: float, v: float, smooth: bool) -> tuple[float, float, float]:
    """At a point in cells: log h, with no ceiling, and a vector in the grid's axes.

    The vector is ∇h of the P1 solution, per cell; or with ``smooth`` the unit direction to steer by. That
    interpolates the gradients at the vertices, and is turned towards the P1 gradient where it would not
    climb. A vertex on a wall lends the P1 gradient itself, which never points into the wall.
    """
    triangle = triangle_at(table, u, v)
    stage = stage_of(table, triangle)
    if stage < 0:
        return -math.inf, 0.0, 0.0
    crowned = in_crown(table.crown, u, v)
    h, hu, hv = _peak(table, u, v) if crowned else _linear(table, triangle, stage, u, v)
    log_unit = stage * _LOG_STAGE - table.log_level
    log_h = math.log(h) + log_unit
    if not smooth:
        return log_h, hu * math.exp(log_unit), hv * math.exp(log_unit)
    norm = math.sqrt(hu * hu + hv * hv)
    if norm == 0.0:
        return log_h, 0.0, 0.0
    gu, gv = hu / norm, hv / norm
    if crowned:
        return log_h, gu, gv

    du = dv = 0.0
    for corner in range(3):
        vertex, weight = table.triangles[triangle, corner], hat(table, triangle, corner, u, v)[0]
        if table.unknowns[vertex] < 0:
            du, dv = du + weight * gu, dv + weight * gv
            continue
        own, weight = nodal(table, vertex, stage), weight / norm
        for entry in range(table.starts[vertex], table.starts[vertex + 1]):
            rise = weight * (nodal(table, table.neighbours[entry], stage) - own)
            du, dv = du + rise * table.slopes[entry, 0], dv + rise * table.slopes[entry, 1]
    lack = _LEAST_ASCENT * (math.sqrt(du * du + dv * dv) + 1e-9) - (du * gu + dv * gv)
    if lack > 0.0:
        du, dv = du + lack * gu, dv + lack * gv
    du, dv = du - _VEER * dv, dv + _VEER * du
    norm = math.sqrt(du * du + dv * dv)
    return log_h, du / norm, dv / norm


@kernel
def sample(table: Table, x: float, y: float) -> tuple[float, float, float]:
    """log h at a map point, and the unit direction of descent of V; (−inf, 0, 0) where there is no field.

    Inside the goal set of a point goal the direction goes on to the point. Inside a goal region it is zero.
    """
    frame = table.frame
    u, v = into_cells(frame, x, y)
    log_h, du, dv = probe(table, u, v, np.bool_(True))
    return min(log_h, table.log_ceiling), frame.cos * du - frame.sin * dv, frame.sin * du + frame.cos * dv


@kernel
def gradient(table: Table, x: float, y: float) -> tuple[float, float, float]:
    """V = 1 − h at a map point, and its plain P1 gradient; (1, 0, 0) where there is no field."""
    frame = table.frame
    u, v = into_cells(frame, x, y)
    log_h, hu, hv = probe(table, u, v, np.bool_(False))
    if log_h > table.log_ceiling:
        return 0.0, 0.0, 0.0
    hu, hv = hu / frame.resolution, hv / frame.resolution
    return 0.0 - math.expm1(log_h), frame.sin * hv - frame.cos * hu, -frame.sin * hu - frame.cos * hv


@kernel
def sample_all(table: Table, points: Array, samples: Array) -> None:
    """Fill ``samples`` (N, 3) with `sample` at ``points`` (N, 2)."""
    for i in range(len(points)):
        samples[i, 0], samples[i, 1], samples[i, 2] = sample(table, points[i, 0], points[i, 1])
