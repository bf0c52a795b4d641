"""The discrete problem on one map: meshed, assembled, factored, and laid out for look-up.

A problem never changes. The next one shares with it every tile and branch that the change has left alone.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from .._config import Config
from .._errors import InputError
from .._geometry.plane import Array, Mask
from .cells import FINE, MOST_COST, TILE, Cells, changed_tiles, window
from .dissection import Branch, Place, dissect
from .flat_tree import FIRST, TILE_COLUMN, TILE_ROW, FlatTree, all_parts, whole_tree
from .mesh import Index, mesh_tile
from .quadtree import DEPTH, NODES, NOTHING, ROOTS, UNSAFE, Levels, pyramid, subdivide
from .substitution import Solution
from .table import Frame, GoalPatch, Table
from .tile import Draft, Tile, make_tiles

MAX_SQUARES = 20_000_000  # about 10 GB; a warehouse of 100,000 m² at 0.05 m a cell needs 4 million
_DEAREST = 5.0  # a metre at the highest cost counts as this many free ones, as in Nav2's NavFn
_HARMONIC_LENGTH = 1.0  # m; in a building the harmonic h falls by about e in this distance
_COARSEST = 5.5  # ℓ, the side of a square at most, unless it is of two cells
_BATCH = 8192  # squares that are assembled together


class Equation(NamedTuple):
    """What a tile depends on beside its cells."""

    screening: float  # 1/ℓ at no cost, per cell
    surcharge: float  # what the highest cost adds to that
    depth: int  # squares have at most 2^depth cells a side
    assembler: str
    with_areas: bool = False


def equation_of(config: Config, resolution: float) -> Equation:
    """−∇²h + h/ℓ² = 0, where ℓ = ∞ for the harmonic field. Costs shorten ℓ, so that h falls faster there."""
    screening = min(resolution / config.screening_length, 1e3) if config.field == "screened" else 0.0
    surcharge = (_DEAREST - 1.0) * max(screening, resolution / _HARMONIC_LENGTH)
    return Equation(screening, surcharge, DEPTH, config.assembler)


@dataclass(frozen=True, eq=False)
class Problem:
    """``table`` has no solution in it yet. With no safe cell there is no ``root``."""

    cells: Cells
    equation: Equation
    tiles: dict[Place, Tile]
    root: Branch | None
    tree: FlatTree
    table: Table

    @cached_property
    def parts(self) -> tuple[Index, Index]:
        """As `all_parts`."""
        return all_parts(self.tree)


def pose_problem(
    before: Problem | None, cells: Cells, equation: Equation, in_goal: Callable[[Array], Mask] | None = None
) -> Problem:
    """With h = 1 at those nodes, in the lattice's cells, that ``in_goal`` picks, as it did ``before``."""
    if before is not None and before.equation != equation:
        before = None
    lattice = cells.lattice
    stale = np.argwhere(changed_tiles(None if before is None else before.cells, cells)).tolist()
    old = {} if before is None else before.tiles
    tiles = dict(old)
    if before is not None and before.cells.lattice != lattice:
        rows, columns = (range(first, first + count) for first, count in (lattice[0:3:2], lattice[1:4:2]))
        tiles = {place: tile for place, tile in old.items() if place[0] in rows and place[1] in columns}
    places = [(row + lattice.row, column + lattice.column) for row, column in stale]
    for place in places:
        tiles.pop(place, None)
    _check_size(cells, equation, stale, tiles)
    for place, tile in zip(places, _tiles(cells, equation, in_goal, stale, old), strict=True):
        if tile is not None:
            tiles[place] = tile
    changed = [place for place in places if tiles.get(place) is not old.get(place)]
    root = dissect(None if before is None else before.root, lattice, tiles, changed)
    tree = whole_tree(None if root is None else root.piece.tree, root)
    return Problem(cells, equation, tiles, root, tree, _lay_out(cells, tiles, tree))


@lru_cache(maxsize=16)
def _by_code(equation: Equation) -> tuple[Levels, Array]:
    """For each code of a cell: the deepest level of a square that holds it, and 1/ℓ² per square cell."""
    codes = np.arange(256)
    screening = equation.screening + equation.surcharge * np.clip(codes % FINE - 1, 0, MOST_COST) / MOST_COST
    # Squares much larger than ℓ favour the axes, so they have about 2ℓ a side. But squares of two cells
    # make an open floor several times as costly to factor as those of four, so they are put off.
    deepest = np.clip(np.rint(np.log2(2 / np.maximum(screening, 1e-9))), 2, DEPTH)
    deepest = (deepest - (4 * screening > _COARSEST)).clip(None, equation.depth)
    deepest[FINE:], deepest[[0, FINE]] = 0, UNSAFE
    return deepest.astype(np.int8), screening**2


def _check_size(cells: Cells, equation: Equation, stale: list[list[int]], kept: dict[Place, Tile]) -> None:
    if (len(stale) + len(kept)) * TILE**2 <= MAX_SQUARES:
        return
    count = sum(len(tile.squares) for tile in kept.values())
    for row, column in stale:
        count += len(subdivide(pyramid(window(cells.codes, row, column), _by_code(equation)[0]))[1])
    if count > MAX_SQUARES:
        raise InputError(
            f"this map needs a mesh of {count:,} squares, past the limit of {MAX_SQUARES:,}; "
            "crop it, clean it of speckle or use a coarser resolution"
        )


def _tiles(
    cells: Cells,
    equation: Equation,
    in_goal: Callable[[Array], Mask] | None,
    places: list[list[int]],
    old: dict[Place, Tile],
) -> list[Tile | None]:
    """At ``places`` from the lattice's corner. Equal tiles are made once, wherever they lie."""
    known = {tile.digest: tile for tile in old.values()}
    digests: list[bytes | None] = []
    drafts: dict[bytes, Draft] = {}
    waiting = 0
    for number, (row, column) in enumerate(places, 1):
        codes, digest = window(cells.codes, row, column), None
        if codes.any() and len((mesh := mesh_tile(codes, *_by_code(equation))).squares):
            fixed = np.zeros(len(mesh.places), dtype=bool)
            if in_goal is not None:
                fixed = in_goal(mesh.places / 2 + (TILE * column, TILE * row))
            draft = Draft(mesh, fixed)
            if (digest := draft.digest()) not in known:
                drafts[digest], waiting = draft, waiting + len(mesh.squares)
        digests.append(digest)
        if drafts and (waiting >= _BATCH or number == len(places)):
            known |= {
                tile.digest: tile for tile in make_tiles(drafts, equation.assembler, equation.with_areas)
            }
            drafts, waiting = {}, 0
    return [None if digest is None else known[digest] for digest in digests]


def _lay_out(cells: Cells, tiles: dict[Place, Tile], tree: FlatTree) -> Table:
    lattice, grid = cells.lattice, cells.grid
    leaves = np.flatnonzero(tree[:, TILE_ROW] >= 0)
    rows, columns = tree[leaves, TILE_ROW], tree[leaves, TILE_COLUMN]
    ordered = [tiles[place] for place in zip(rows.tolist(), columns.tolist(), strict=True)]
    branches = [np.full(ROOTS**2, NOTHING, dtype=np.int16), *(tile.branches for tile in ordered)]
    squares = [np.empty((0, NODES + 9), dtype=np.int16), *(tile.squares for tile in ordered)]
    branch_ends, square_ends = (np.cumsum(list(map(len, arrays))) for arrays in (branches, squares))
    index = np.zeros((lattice.rows, lattice.columns, 5), dtype=np.int64)
    index[rows - lattice.row, columns - lattice.column] = np.column_stack(
        [branch_ends[:-1], square_ends[:-1], square_ends[1:], tree[leaves, FIRST], leaves]
    )
    x, y, yaw = grid.origin
    return Table(
        Frame(
            x, y, math.cos(yaw), math.sin(yaw), grid.resolution, float(lattice.left), float(lattice.bottom)
        ),
        index,
        np.concatenate(branches),
        np.concatenate(squares),
        Solution(tree, np.zeros(0, dtype=np.int8), np.zeros(0), np.zeros(0, dtype=np.int32)),
        slopes=np.zeros((0, 2), dtype=np.float32),
        patch=GoalPatch(0.0, 0.0),
        log_level=0.0,
        log_ceiling=0.0,
    )
