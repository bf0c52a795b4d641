"""A field as plain arrays, and finding the triangle under a point.

Places are (u, v), in cells from the corner of the first tile.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._geometry.plane import Array
from .._jit import inner_kernel
from .cells import TILE
from .mesh import EIGHTHS, PLACES, TRIANGLES
from .pages import untouched_zeros
from .quadtree import COLUMN, DEPTH, NODES, NOTHING, PATTERN, ROOTS, ROW, SIDE, Short
from .staged import STAGE
from .substitution import Solution, solve_piece

Vertex = tuple[int, float, float]  # its entry in the solution, or −1 on a wall; and its place
Triangle = tuple[Vertex, Vertex, Vertex]

FIRST_BRANCH, FIRST_SQUARE, END_SQUARE, FIRST_NODE, PIECE = range(5)  # in `Table.tiles`
_SECTORS = 0.1 * np.array([(2, 1), (1, 2), (-1, 2), (-2, 1), (-2, -1), (-1, -2), (1, -2), (2, -1)])


class Frame(NamedTuple):
    """Where the grid's corner lies in the map, and among the tiles."""

    x: float
    y: float
    cos: float
    sin: float
    resolution: float
    u: float
    v: float


class GoalPatch(NamedTuple):
    """The safe, convex patch round a point goal where h takes its exact, logarithmic shape. In cells.

    It is the part of a box within ``radius`` of the goal (u, v), and holds all the nodes that carry the
    source. ``base`` is the mean of h on its rim. A goal region has no patch: its radius is 0.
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
    """Those up to ``squares`` belong to the map, and its fields share them."""

    frame: Frame
    tiles: NDArray[np.int64]  # [row, column]: where the tile's part of the other arrays is
    branches: Short  # these two as in `Mesh`, tile after tile
    squares: Short
    solution: Solution
    slopes: NDArray[np.float32]  # ∇h / h, filled in on first use
    patch: GoalPatch
    log_level: float  # of the solution on the edge of the goal set, where h is 1
    log_ceiling: float  # of h: 0, but none for the Poisson field


def with_solution(table: Table, solution: Solution, patch: GoalPatch) -> Table:
    """A map's table with the solution for one goal."""
    slopes = untouched_zeros(2 * len(solution.mantissas), np.float32).reshape(-1, 2)
    return table._replace(solution=solution, slopes=slopes, patch=patch)


@inner_kernel
def into_cells(frame: Frame, x: float, y: float) -> tuple[float, float]:
    """A map point as a place. It takes arrays too."""
    x, y = (x - frame.x) / frame.resolution, (y - frame.y) / frame.resolution
    return frame.cos * x + frame.sin * y + frame.u, frame.cos * y - frame.sin * x + frame.v


@inner_kernel
def into_map(frame: Frame, u: float, v: float) -> tuple[float, float]:
    """A place as a map point."""
    u, v = (u - frame.u) * frame.resolution, (v - frame.v) * frame.resolution
    return frame.x + frame.cos * u - frame.sin * v, frame.y + frame.sin * u + frame.cos * v


def map_points(frame: Frame, places: Array) -> Array:
    """`into_map` for places (N, 2)."""
    return np.column_stack(into_map(frame, *places.T))


@inner_kernel
def square_at(table: Table, u: float, v: float) -> int:
    """The square under a place; −1 where it is unsafe, off the map or not finite."""
    tiles = table.tiles
    if not (0.0 <= u < tiles.shape[1] * TILE and 0.0 <= v < tiles.shape[0] * TILE):
        return -1
    column, row, level = int(u), int(v), DEPTH
    first = tiles[row // TILE, column // TILE, FIRST_BRANCH]
    entry = table.branches[first + (row % TILE >> DEPTH) * ROOTS + (column % TILE >> DEPTH)]
    while entry > NOTHING:
        level -= 1
        entry = table.branches[first + entry + 2 * (row >> level & 1) + (column >> level & 1)]
    return -1 if entry == NOTHING else tiles[row // TILE, column // TILE, FIRST_SQUARE] - 2 - entry


@inner_kernel
def triangle_at(table: Table, u: float, v: float) -> Triangle:
    """`mesh_triangle`, with the solution worked out there. Only a kernel can call it."""
    triangle = mesh_triangle(table, u, v)
    if max(triangle[0][0], triangle[1][0], triangle[2][0]) >= 0:
        solve_piece(table.solution, table.tiles[int(v) // TILE, int(u) // TILE, PIECE])
    return triangle


@inner_kernel
def mesh_triangle(table: Table, u: float, v: float) -> Triangle:
    """The triangle under a place. Where there is none, all its vertices are on a wall."""
    square, squares = square_at(table, u, v), table.squares
    if square < 0:
        return (-1, 0.0, 0.0), (-1, 1.0, 0.0), (-1, 0.0, 1.0)
    row, column = int(v) // TILE, int(u) // TILE
    half, first = 0.5 * squares[square, SIDE], table.tiles[row, column, FIRST_NODE]
    left, bottom = column * TILE + float(squares[square, COLUMN]), row * TILE + float(squares[square, ROW])
    x, y = u - left - half, v - bottom - half
    if abs(y) > abs(x):
        eighth = int(x > 0.0) if y < 0.0 else 4 + int(x < 0.0)
    else:
        eighth = 2 + int(y > 0.0) if x > 0.0 else 6 + int(y < 0.0)
    pattern = squares[square, PATTERN]
    triangle = EIGHTHS[pattern, eighth]
    return (
        _vertex(squares, square, TRIANGLES[pattern, triangle, 0], first, left, bottom, half),
        _vertex(squares, square, TRIANGLES[pattern, triangle, 1], first, left, bottom, half),
        _vertex(squares, square, TRIANGLES[pattern, triangle, 2], first, left, bottom, half),
    )


@inner_kernel
def _vertex(squares: Short, square: int, place: int, first: int, u: float, v: float, half: float) -> Vertex:
    node = squares[square, NODES + place]
    return (first + node if node >= 0 else -1), u + half * PLACES[place, 0], v + half * PLACES[place, 1]


@inner_kernel
def triangle_round(table: Table, vertex: Vertex, eighth: int) -> Triangle:
    """The triangle in one of the eight sectors round a vertex, anticlockwise from the u axis."""
    return triangle_at(table, vertex[1] + _SECTORS[eighth, 0], vertex[2] + _SECTORS[eighth, 1])


@inner_kernel
def hat(triangle: Triangle, corner: int, u: float, v: float) -> tuple[float, float, float]:
    """The basis function of one of a triangle's corners at a place, and its gradient."""
    (_, au, av) = triangle[corner]
    (_, bu, bv) = triangle[(corner + 1) % 3]
    (_, cu, cv) = triangle[(corner + 2) % 3]
    du, dv = bv - cv, cu - bu
    scale = 1.0 / (du * (au - bu) + dv * (av - bv))
    weight = (du * (u - bu) + dv * (v - bv)) * scale
    return (weight if weight > 1e-9 else 0.0), du * scale, dv * scale  # on a wall, up to rounding, is on it


@inner_kernel
def nodal(table: Table, vertex: Vertex, stage: int) -> float:
    """The solution at a vertex, in the units of a stage."""
    i = vertex[0]
    if i < 0:
        return 0.0
    if table.solution.stages[i] == stage:
        return table.solution.mantissas[i]
    return table.solution.mantissas[i] * (STAGE if table.solution.stages[i] > stage else 1.0 / STAGE)


@inner_kernel
def stage_of(table: Table, triangle: Triangle) -> int:
    """The stage of one of a triangle's vertices; −1 if the goal's field does not reach it."""
    for corner in range(3):
        i = triangle[corner][0]
        if i >= 0 and table.solution.mantissas[i] > 0.0:
            return table.solution.stages[i]
    return -1
