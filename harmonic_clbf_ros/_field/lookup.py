"""h and its direction of ascent at a point, for kernels. Nothing here depends on the size of the map."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._geometry.plane import Array
from .._jit import inner_kernel, kernel
from .factor import STAGE
from .mesh import EIGHTHS
from .quadtree import NOTHING, Index

SOURCE_SLOPE = 1.0 / math.tau  # round a unit source, h = −ln r / 2π + a smooth function
LEAST_CROWN_SLOPE = 0.1 * SOURCE_SLOPE  # in the crown h rises inwards by at least this, over r
_LOG_STAGE = math.log(STAGE)
_SECTORS = 0.1 * np.array([(2, 1), (1, 2), (-1, 2), (-2, 1), (-2, -1), (-1, -2), (1, -2), (2, -1)])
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
    """A field as plain arrays. Those up to ``unknowns`` belong to the map, and its fields share them."""

    frame: Frame
    branches: Index  # these four as in `Mesh`
    squares: Index
    triangles: Index
    vertices: Array
    unknowns: Index  # for each vertex, its number in the factor; −1 on a wall
    first: int  # the unknown that the next three arrays begin with
    mantissas: Array
    stages: Index
    slopes: NDArray[np.float32]  # ∇h / h, filled in by `_vertex_slope`
    crown: Crown
    log_level: float  # of the solution on the edge of the goal set, where h is 1
    log_ceiling: float  # of h: 0, but none for the Poisson field


def with_solution(table: Table, first: int, mantissas: Array, stages: Index, crown: Crown) -> Table:
    """A map's table with the solution for one goal."""
    slopes = np.zeros((len(mantissas), 2), dtype=np.float32)
    return table._replace(first=first, mantissas=mantissas, stages=stages, slopes=slopes, crown=crown)


@inner_kernel
def into_cells(frame: Frame, x: float, y: float) -> tuple[float, float]:
    """A map point as fractional (column, row)."""
    x, y = (x - frame.x) / frame.resolution, (y - frame.y) / frame.resolution
    return frame.cos * x + frame.sin * y, frame.cos * y - frame.sin * x


@inner_kernel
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


@inner_kernel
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


@inner_kernel
def hat(table: Table, triangle: int, corner: int, u: float, v: float) -> tuple[float, float, float]:
    """The basis function of one of a triangle's corners at a point, and its gradient."""
    xy, triangles = table.vertices, table.triangles
    a, b, c = triangles[triangle, corner], triangles[triangle, corner - 2], triangles[triangle, corner - 1]
    du, dv = xy[b, 1] - xy[c, 1], xy[c, 0] - xy[b, 0]
    scale = 1.0 / (du * (xy[a, 0] - xy[b, 0]) + dv * (xy[a, 1] - xy[b, 1]))
    weight = (du * (u - xy[b, 0]) + dv * (v - xy[b, 1])) * scale
    return (weight if weight > 1e-9 else 0.0), du * scale, dv * scale  # on a wall, up to rounding, is on it


@inner_kernel
def nodal(table: Table, vertex: int, stage: int) -> float:
    """The solution at a vertex, in the units of a stage."""
    i = table.unknowns[vertex] - table.first
    if i < 0 or i >= len(table.mantissas):
        return 0.0
    if table.stages[i] == stage:
        return table.mantissas[i]
    return table.mantissas[i] * (STAGE if table.stages[i] > stage else 1.0 / STAGE)


@inner_kernel
def stage_of(table: Table, triangle: int) -> int:
    """The stage of one of a triangle's vertices; −1 if the goal's field does not reach it."""
    if triangle >= 0:
        for corner in range(3):
            i = table.unknowns[table.triangles[triangle, corner]] - table.first
            if 0 <= i < len(table.mantissas) and table.mantissas[i] > 0.0:
                return table.stages[i]
    return -1


@inner_kernel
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


@inner_kernel
def triangle_round(table: Table, vertex: int, eighth: int) -> int:
    """The triangle in one of the eight sectors round a vertex, or −1."""
    u, v = table.vertices[vertex, 0], table.vertices[vertex, 1]
    return triangle_at(table, u + _SECTORS[eighth, 0], v + _SECTORS[eighth, 1])


@inner_kernel
def _limited(ahead: float, behind: float) -> float:
    """The mean of the slopes on either side of a vertex, but 0 on a ridge, and the steeper one in a valley.

    A vector that pointed down an edge could meet one that points up it, and make a trap that h does not have.
    """
    if behind < 0.0 < ahead:
        return ahead if ahead >= -behind else behind
    return min(max(0.5 * (ahead + behind), 3.0 * min(behind, 0.0)), 3.0 * max(ahead, 0.0))


@inner_kernel
def _vertex_slope(table: Table, vertex: int, stage: int, u: float, v: float) -> tuple[float, float]:
    """∇h at a vertex, for the cell whose middle is (u, v).

    It is taken along the axes, unless a diagonal climbs far more steeply, as out of a narrow doorway. On a
    wall only the cell's own sides count, and they never point into the wall.
    """
    i, slopes = table.unknowns[vertex] - table.first, table.slopes
    if i >= 0 and (slopes[i, 0] != 0.0 or slopes[i, 1] != 0.0):
        return nodal(table, vertex, stage) * slopes[i, 0], nodal(table, vertex, stage) * slopes[i, 1]
    right, above = u > table.vertices[vertex, 0], v > table.vertices[vertex, 1]
    own_sector = (0 if right else 3) if above else (7 if right else 4)
    east = north = west = south = rise = rise_u = rise_v = 0.0
    for k in range(2 if i < 0 else 4):
        sector = own_sector ^ k if i < 0 else 2 * k
        _, hu, hv = _linear(table, triangle_round(table, vertex, sector), stage, 0.0, 0.0)
        east, north = (hu if k == 0 else east), (hv if k == 1 else north)
        west, south = (hu if k == 2 else west), (hv if k == 3 else south)
        way_u, way_v = math.copysign(1.0, _SECTORS[sector, 0]), math.copysign(1.0, _SECTORS[sector, 1])
        if way_u * hu + way_v * hv > rise:
            rise, rise_u, rise_v = way_u * hu + way_v * hv, way_u, way_v
    if i < 0:
        return east, north
    su, sv = _limited(east, west), _limited(north, south)
    if su * rise_u + sv * rise_v < 0.3 * rise and rise > 2.0 * max(east, -west, north, -south):
        su, sv = 0.5 * rise * rise_u, 0.5 * rise * rise_v
    own = nodal(table, vertex, stage)
    slopes[i, 0], slopes[i, 1] = su / own, sv / own  # kept on first use: unvisited places cost nothing
    return own * slopes[i, 0], own * slopes[i, 1]


@inner_kernel
def in_crown(crown: Crown, u: float, v: float) -> bool:
    """Is a point in cells inside the crown."""
    near = (u - crown.u) ** 2 + (v - crown.v) ** 2 < crown.radius**2
    return near and crown.left < u < crown.right and crown.bottom < v < crown.top


@inner_kernel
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


@inner_kernel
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
    base, t = max(table.crown.base, outer - SOURCE_SLOPE + LEAST_CROWN_SLOPE), r / reach
    slope = (outer - base) / reach - SOURCE_SLOPE / r
    return base + t * (outer - base) - SOURCE_SLOPE * math.log(t), slope * du / r, slope * dv / r


@inner_kernel
def probe(table: Table, u: float, v: float, smooth: bool) -> tuple[float, float, float]:
    """At a point in cells: log h, with no ceiling, and a vector in the grid's axes.

    The vector is ∇h / h of the P1 solution, per cell; or with ``smooth`` the unit direction to steer by. That
    interpolates the slopes at the vertices, so that it does not jump from one triangle to the next.
    """
    triangle = triangle_at(table, u, v)
    stage = stage_of(table, triangle)
    if stage < 0:
        return -math.inf, 0.0, 0.0
    crowned = in_crown(table.crown, u, v)
    h, hu, hv = _peak(table, u, v) if crowned else _linear(table, triangle, stage, u, v)
    log_h = math.log(h) + stage * _LOG_STAGE - table.log_level
    if not smooth:
        return (log_h, hu / h, hv / h) if h > 0.0 else (log_h, 0.0, 0.0)
    norm = math.sqrt(hu * hu + hv * hv)
    if norm == 0.0:
        return log_h, 0.0, 0.0
    gu, gv = hu / norm, hv / norm
    if crowned:
        return log_h, gu, gv

    du, dv = 1e-9 * gu, 1e-9 * gv  # decides where the slopes cancel, at a saddle or in a corner
    middle_u, middle_v, on_wall = int(u) + 0.5, int(v) + 0.5, 0
    for corner in range(3):
        weight = hat(table, triangle, corner, u, v)[0] / norm
        su, sv = _vertex_slope(table, table.triangles[triangle, corner], stage, middle_u, middle_v)
        du, dv = du + weight * su, dv + weight * sv
        on_wall += table.unknowns[table.triangles[triangle, corner]] < 0
    climb = du * gu + dv * gv
    if on_wall == 2 and climb < 0.0:  # the P1 gradient is the wall's normal
        du, dv = du - 1.1 * climb * gu, dv - 1.1 * climb * gv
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
    log_h, du, dv = probe(table, u, v, True)
    return min(log_h, table.log_ceiling), frame.cos * du - frame.sin * dv, frame.sin * du + frame.cos * dv


@kernel
def gradient(table: Table, x: float, y: float) -> tuple[float, float, float]:
    """V = 1 − h at a map point, and its plain P1 gradient; (1, 0, 0) where there is no field."""
    frame = table.frame
    u, v = into_cells(frame, x, y)
    log_h, hu, hv = probe(table, u, v, False)
    if log_h > table.log_ceiling:
        return 0.0, 0.0, 0.0
    scale = math.exp(log_h) / frame.resolution
    hu, hv = hu * scale, hv * scale
    return 0.0 - math.expm1(log_h), frame.sin * hv - frame.cos * hu, -frame.sin * hu - frame.cos * hv


@kernel
def sample_all(table: Table, points: Array, smooth: bool, samples: Array) -> None:
    """Fill ``samples`` (N, 3) with `probe` at map ``points`` (N, 2), in the map's axes."""
    frame = table.frame
    for i in range(len(points)):
        u, v = into_cells(frame, points[i, 0], points[i, 1])
        log_h, du, dv = probe(table, u, v, smooth)
        samples[i, 0] = min(log_h, table.log_ceiling)
        samples[i, 1], samples[i, 2] = frame.cos * du - frame.sin * dv, frame.sin * du + frame.cos * dv
