"""Descent lines."""

import math

import numpy as np

from .._geometry.plane import Array
from .._jit import inner_kernel, kernel
from .lookup import in_patch, probe
from .table import (
    Table,
    Triangle,
    Vertex,
    into_cells,
    into_map,
    nodal,
    square_at,
    stage_of,
    triangle_at,
    triangle_round,
)

STEP = 0.5  # cells
GOING, ARRIVED, STUCK = range(3)


@inner_kernel
def _is_clear(table: Table, u: float, v: float, next_u: float, next_v: float) -> bool:
    """A step between two safe cells may cut the corner of a third. Is that one safe too."""
    if int(u) == int(next_u) or int(v) == int(next_v):
        return True
    column, row = max(int(u), int(next_u)), max(int(v), int(next_v))
    sideways_first = (column - u) / (next_u - u) < (row - v) / (next_v - v)
    return square_at(table, next_u if sideways_first else u, v if sideways_first else next_v) >= 0


@inner_kernel
def _highest_corner(table: Table, triangle: Triangle, stage: int, best: Vertex) -> Vertex:
    """Or ``best``, if none is higher."""
    for corner in range(3):
        if nodal(table, triangle[corner], stage) > nodal(table, best, stage):
            best = triangle[corner]
    return best


@inner_kernel
def _higher_vertex(table: Table, u: float, v: float) -> Vertex:
    """The highest corner of the triangle under a point; from that corner, its highest neighbour; or none."""
    triangle = triangle_at(table, u, v)
    stage = stage_of(table, triangle)
    here = best = _highest_corner(table, triangle, stage, triangle[0])
    if abs(here[1] - u) + abs(here[2] - v) > 1e-6:
        return here
    for eighth in range(8):
        best = _highest_corner(table, triangle_round(table, here, eighth), stage, best)
    return best if best[0] != here[0] else (-1, u, v)


@kernel
def trace(table: Table, x: float, y: float, points: Array) -> tuple[int, int]:
    """Fill ``points`` with the descent line from (x, y). Returns how many it took, and how it ended.

    A step follows the smooth direction if that raises h, cuts no corner and does not turn back. Else, as at
    a saddle, the line walks to a higher vertex, which the maximum principle provides. So h only ever rises.
    """
    frame, patch = table.frame, table.patch
    u, v = into_cells(frame, x, y)
    points[0, 0], points[0, 1] = x, y
    if stage_of(table, triangle_at(table, u, v)) < 0:
        return 1, STUCK
    log_h, du, dv = probe(table, u, v, True)
    vertex, vertex_u, vertex_v, last_u, last_v = -1, 0.0, 0.0, 0.0, 0.0
    for count in range(1, len(points)):
        # In a goal region the line goes on towards the middle, for as long as that keeps it inside.
        in_region = patch.radius == 0.0 and abs(log_h) < 1e-12
        homing = in_region or in_patch(patch, u, v)
        next_u, next_v = u + STEP * du, v + STEP * dv
        if vertex < 0 and not homing:
            next_log_h, next_du, next_dv = probe(table, next_u, next_v, True)
            if (
                next_log_h > log_h
                and du * last_u + dv * last_v >= 0.0
                and _is_clear(table, u, v, next_u, next_v)
            ):
                last_u, last_v, log_h, du, dv = du, dv, next_log_h, next_du, next_dv
            else:
                vertex, vertex_u, vertex_v = _higher_vertex(table, u, v)
                if vertex < 0:
                    return count, STUCK
        if vertex >= 0 or homing:
            next_u, next_v = (patch.u, patch.v) if homing else (vertex_u, vertex_v)
            gap = math.sqrt((next_u - u) ** 2 + (next_v - v) ** 2)
            if homing and gap < 1e-9:
                return count, ARRIVED
            if gap > STEP:
                next_u, next_v = u + (next_u - u) * STEP / gap, v + (next_v - v) * STEP / gap
            else:
                vertex, last_u, last_v = -1, 0.0, 0.0
            log_h, du, dv = probe(table, next_u, next_v, True)
            if in_region and not (abs(log_h) < 1e-12 and _is_clear(table, u, v, next_u, next_v)):
                return count, ARRIVED
        u, v = next_u, next_v
        points[count, 0], points[count, 1] = into_map(frame, u, v)
    return len(points), GOING


@kernel
def descent_line(table: Table, x: float, y: float, length: float) -> tuple[Array, bool]:
    """The first ``length`` metres of the line from (x, y), and whether it has reached its end by then."""
    points = np.empty((int(length / (STEP * table.frame.resolution)) + 2, 2))
    count, ending = trace(table, x, y, points)
    return points[:count], ending == ARRIVED
