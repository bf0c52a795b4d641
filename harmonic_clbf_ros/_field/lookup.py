"""h and its direction of ascent at a point, for kernels."""

import math

from .._geometry.plane import Array
from .._jit import inner_kernel, kernel
from .staged import STAGE
from .table import (
    GoalPatch,
    Table,
    Triangle,
    Vertex,
    hat,
    into_cells,
    nodal,
    stage_of,
    triangle_at,
    triangle_round,
)

SOURCE_SLOPE = 1.0 / math.tau  # round a unit source, h = −ln r / 2π + a smooth function
LEAST_PATCH_SLOPE = 0.1 * SOURCE_SLOPE  # in the patch h rises inwards by at least this, over r
_LOG_STAGE = math.log(STAGE)
_VEER = 1e-6  # rad; takes a line off an axis of symmetry, which would lead into a saddle


@inner_kernel
def _linear(table: Table, triangle: Triangle, stage: int, u: float, v: float) -> tuple[float, float, float]:
    """The P1 solution and its gradient."""
    h = hu = hv = 0.0
    least = most = nodal(table, triangle[0], stage)
    for corner in range(3):
        value = nodal(table, triangle[corner], stage)
        weight, du, dv = hat(triangle, corner, u, v)
        h, hu, hv = h + weight * value, hu + du * value, hv + dv * value
        least, most = min(least, value), max(most, value)
    return (h, hu, hv) if least < most else (most, 0.0, 0.0)  # exactly flat in a goal region


@inner_kernel
def _limited(ahead: float, behind: float) -> float:
    """The mean of the slopes on either side of a vertex, but 0 on a ridge, and the steeper one in a valley.

    A vector that pointed down an edge could meet one that points up it, and make a trap that h does not have.
    """
    if behind < 0.0 < ahead:
        return ahead if ahead >= -behind else behind
    return min(max(0.5 * (ahead + behind), 3.0 * min(behind, 0.0)), 3.0 * max(ahead, 0.0))


@inner_kernel
def _vertex_slope(table: Table, vertex: Vertex, stage: int, u: float, v: float) -> tuple[float, float]:
    """∇h at a vertex, for the cell whose middle is (u, v).

    It is taken along the axes, unless a diagonal climbs far more steeply, as out of a narrow doorway. On a
    wall only the cell's own sides count, and they never point into the wall.
    """
    i, slopes = vertex[0], table.slopes
    if i >= 0 and (slopes[i, 0] != 0.0 or slopes[i, 1] != 0.0):
        return nodal(table, vertex, stage) * slopes[i, 0], nodal(table, vertex, stage) * slopes[i, 1]
    right, above = u > vertex[1], v > vertex[2]
    own_sector = (0 if right else 3) if above else (7 if right else 4)
    east = north = west = south = rise = rise_u = rise_v = 0.0
    for k in range(2 if i < 0 else 4):
        sector = own_sector ^ k if i < 0 else 2 * k
        _, hu, hv = _linear(table, triangle_round(table, vertex, sector), stage, 0.0, 0.0)
        east, north = (hu if k == 0 else east), (hv if k == 1 else north)
        west, south = (hu if k == 2 else west), (hv if k == 3 else south)
        way_u, way_v = (-1.0 if 2 <= sector < 6 else 1.0), (1.0 if sector < 4 else -1.0)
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
def in_patch(patch: GoalPatch, u: float, v: float) -> bool:
    """Is a point in cells inside the patch."""
    near = (u - patch.u) ** 2 + (v - patch.v) ** 2 < patch.radius**2
    return near and patch.left < u < patch.right and patch.bottom < v < patch.top


@inner_kernel
def rim(table: Table, du: float, dv: float) -> tuple[float, float]:
    """How far the patch reaches from the goal along a unit vector, and the P1 solution there."""
    patch = table.patch
    reach = min(
        patch.radius,
        (patch.right - patch.u if du > 0.0 else patch.u - patch.left) / abs(du),
        (patch.top - patch.v if dv > 0.0 else patch.v - patch.bottom) / abs(dv),
    )
    u, v = patch.u + (reach - 1e-9) * du, patch.v + (reach - 1e-9) * dv
    return reach, _linear(table, triangle_at(table, u, v), 0, u, v)[0]


@inner_kernel
def _peak(table: Table, u: float, v: float) -> tuple[float, float, float]:
    """The solution in the patch, and its slope along the ray from the goal.

    At the fraction t of the way to the rim it is b + t (h_rim − b) − ln t / 2π. That meets the P1 solution
    on the rim, and b is kept high enough for it to rise all the way in.
    """
    du, dv = u - table.patch.u, v - table.patch.v
    r = math.sqrt(du * du + dv * dv)
    if r < 1e-9:
        return math.inf, 0.0, 0.0
    reach, outer = rim(table, du / r, dv / r)
    base, t = max(table.patch.base, outer - SOURCE_SLOPE + LEAST_PATCH_SLOPE), r / reach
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
    patched = in_patch(table.patch, u, v)
    h, hu, hv = _peak(table, u, v) if patched else _linear(table, triangle, stage, u, v)
    log_h = math.log(h) + stage * _LOG_STAGE - table.log_level
    if not smooth:
        return (log_h, hu / h, hv / h) if h > 0.0 else (log_h, 0.0, 0.0)
    norm = math.sqrt(hu * hu + hv * hv)
    if norm == 0.0:
        return log_h, 0.0, 0.0
    gu, gv = hu / norm, hv / norm
    if patched:
        return log_h, gu, gv

    du, dv = 1e-9 * gu, 1e-9 * gv  # decides where the slopes cancel, at a saddle or in a corner
    middle_u, middle_v, on_wall = int(u) + 0.5, int(v) + 0.5, 0
    for corner in range(3):
        weight = hat(triangle, corner, u, v)[0] / norm
        su, sv = _vertex_slope(table, triangle[corner], stage, middle_u, middle_v)
        du, dv = du + weight * su, dv + weight * sv
        on_wall += triangle[corner][0] < 0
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
