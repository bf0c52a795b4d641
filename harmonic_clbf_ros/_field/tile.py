"""One tile of the map: its mesh, its share of the matrix, and the elimination of its inner nodes."""

import hashlib
from typing import NamedTuple

import numpy as np

from .._geometry.plane import Array, Mask
from .._jit import long_kernel
from .assembly import assemble
from .cells import TILE
from .elimination import Factor, Remainder, eliminate_tile
from .mesh import Mesh, renumber, triangles_of
from .minimum_degree import minimum_degree
from .quadtree import Short

_NOISE = 1e-6  # the two ends of a hypotenuse are not coupled, whatever rounding leaves there


class Draft(NamedTuple):
    """All that a tile depends on."""

    mesh: Mesh
    in_goal: Mask  # for each node: is h held at 1 there

    def digest(self) -> bytes:
        """Equal for equal drafts, wherever they lie."""
        return hashlib.sha256(b"".join((self.mesh.squares, self.mesh.screening, self.in_goal))).digest()


class Tile(NamedTuple):
    """It never changes. Its nodes are numbered in the order of elimination, with those on its rim last."""

    digest: bytes
    branches: Short
    squares: Short
    rim: Short  # the places of those nodes, as in `Mesh`
    weights: tuple[int, int, int]  # how many nodes lie on its lower side, on its left side, and in it
    factor: Factor
    remainder: Remainder
    inflow: Array | None  # for each node, the right-hand side that holds h at 1 in a goal region
    area: Array | None  # for each node outside a goal region, in square cells


def make_tiles(drafts: dict[bytes, Draft], assembler: str, with_areas: bool) -> list[Tile]:
    """−∇²h + h/ℓ² with h = 0 on walls. The mass is lumped, as the consistent one would spoil the M-matrix."""
    triangles = [triangles_of(draft.mesh.squares) for draft in drafts.values()]
    stiffness, mass = assemble(np.concatenate([corners for corners, _, _ in triangles]), assembler)
    tiles, end = [], 0
    for (digest, (mesh, in_goal)), (_, nodes, owners) in zip(drafts.items(), triangles, strict=True):
        begin, end = end, end + len(nodes)
        diagonal, inflow, area, edges, couplings = _sum_up(
            nodes, stiffness[begin:end], mass[begin:end], mesh.screening.take(owners), in_goal
        )
        on_side = mesh.places % (2 * TILE) == 0
        on_rim = on_side[:, 0] | on_side[:, 1]
        ordering = minimum_degree(edges, on_rim)
        renumber(mesh.squares, ordering[0])
        rim = mesh.places[on_rim]
        weights = int(np.count_nonzero(rim[:, 1] == 0)), int(np.count_nonzero(rim[:, 0] == 0)), len(on_rim)
        tiles.append(
            Tile(
                *(digest, mesh.branches, mesh.squares, rim, weights),
                *eliminate_tile(diagonal, edges, couplings, ordering),
                _ranked(inflow, ordering[0]) if in_goal.any() else None,
                _ranked(area, ordering[0]) if with_areas else None,
            )
        )
    return tiles


def _ranked(values: Array, ranks: Short) -> Array:
    ordered = np.empty_like(values)
    ordered[ranks] = values
    return ordered


@long_kernel
def _sum_up(
    nodes: Short, stiffness: Array, mass: Array, screening: Array, in_goal: Mask
) -> tuple[Array, Array, Array, Short, Array]:
    """Over the triangles: each node's diagonal, inflow and area; and edges, with minus their entries."""
    diagonal, inflow, area = np.zeros(len(in_goal)), np.zeros(len(in_goal)), np.zeros(len(in_goal))
    edges, couplings, count = np.empty((3 * len(nodes), 2), dtype=np.int16), np.empty(3 * len(nodes)), 0
    for k in range(len(nodes)):
        for i in range(3):
            a = nodes[k, i]
            if a < 0:
                continue
            if in_goal[a]:
                diagonal[a] = inflow[a] = 1.0
                continue
            diagonal[a] += stiffness[k, i, i] + screening[k] * mass[k, i]
            area[a] += mass[k, i]
            for j in range(3):
                b, coupling = nodes[k, j], -stiffness[k, i, j]
                if b >= 0 and coupling > _NOISE:
                    if in_goal[b]:
                        inflow[a] += coupling
                    elif a < b:
                        edges[count, 0], edges[count, 1], couplings[count] = a, b, coupling
                        count += 1
    return diagonal, inflow, area, edges[:count], couplings[:count]
