"""Is a computed field a CLBF: conditions 1 to 4, its equation, and its critical points.

V is linear on each triangle, so what holds at the vertices holds everywhere. All is done on log h, since V
itself cannot tell far places from unsafe ones.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .._config import Config
from .._geometry.body import body_of
from .._geometry.clearance import unsafe_cells
from .._geometry.grid import Grid, to_map
from .._geometry.plane import Array, Mask
from .assembly import assemble
from .field import Field, goal_of, grid_of, table_of, target_of
from .mesh import fitted
from .problem import equation_of
from .region_goal import POISSON_SOURCE
from .whole_mesh import WholeMesh, whole_mesh

_ROUNDING = 1e-8
_MOST_SAMPLES = 2_000_000


@dataclass(frozen=True)
class Check:
    """One claim, and how many of the points that it was tried on break it."""

    claim: str
    points: int
    violations: int

    @property
    def holds(self) -> bool:
        return self.points > 0 and self.violations == 0


@dataclass(frozen=True)
class CriticalPoint:
    """Of V, outside the goal: a "saddle", a "minimum" or a "maximum"."""

    kind: str
    x: float
    y: float
    value: float


@dataclass(frozen=True)
class Certificate:
    """``cut_off_area``, in m², is safe but not joined to the goal. V is 1 there, and nothing is claimed."""

    conditions: tuple[Check, ...]
    equation: Check
    critical_points: tuple[CriticalPoint, ...]
    cut_off_area: float

    @property
    def holds(self) -> bool:
        """A maximum is no trap, and the screened field may have some."""
        no_trap = all(point.kind != "minimum" for point in self.critical_points)
        return no_trap and all(check.holds for check in (*self.conditions, self.equation))


def certify(field: Field, config: Config) -> Certificate:
    """Judge a field against the map, the goal and the equation that ``config`` names."""
    grid, table, goal = grid_of(field), table_of(field), goal_of(field)
    mesh = whole_mesh(table)
    log_h, points, free = mesh.log_h, to_map(grid, mesh.vertices), mesh.entries >= 0
    unsafe = unsafe_cells(grid, body_of(config).outer, config.allow_unknown)
    if goal.region is not None:
        gaps = goal.region.distance(points)
    else:
        gaps = np.hypot(*(points - (goal.x, goal.y)).T) - config.xy_goal_tolerance
    outside = gaps > 1e-6 * grid.resolution
    if table.patch.radius > 0.0:  # round a point goal the field is not the P1 solution
        patched = mesh.patched
        fixed, in_goal = patched, field.log_h([target_of(field)])
        shown = log_h.copy()
        shown[patched] = field.log_h(points[patched])
    else:
        fixed = free & ~outside & (goal.region is not None or np.abs(log_h) < _ROUNDING)
        in_goal, shown = log_h[fixed], log_h

    parts = ndimage.label(~unsafe)[0]
    columns, rows = np.minimum(mesh.vertices.astype(int), np.array(unsafe.shape[::-1]) - 1).T
    joined = np.isin(parts, parts[rows[fixed & free], columns[fixed & free]]) & ~unsafe
    reachable = free & joined[rows, columns]
    on_unsafe = np.concatenate([field.log_h(points[~free]), field.log_h(to_map(grid, _middles(unsafe)))])
    conditions = (
        _check("V = 0 in the goal", np.abs(in_goal) < _ROUNDING),
        _check("V > 0 outside the goal", shown[outside] < 0.0),
        _check("V ≥ 1 on the unsafe set", on_unsafe < math.log(_ROUNDING)),
        _check("V < 1 elsewhere", np.isfinite(log_h[reachable])),
    )
    solved = reachable & ~fixed
    return Certificate(
        conditions,
        _check(
            f"V solves the {config.field} equation",
            _residuals(mesh, config, grid.resolution, solved) < _ROUNDING,
        ),
        _critical_points(grid, mesh, solved),
        np.count_nonzero(~unsafe & ~joined) * grid.resolution**2,
    )


def _check(claim: str, met: Mask) -> Check:
    return Check(claim, met.size, int(np.count_nonzero(~met)))


def _middles(cells: Mask) -> Array:
    """Of the marked cells, thinned on a huge map."""
    marked = np.flatnonzero(cells)
    rows, columns = np.divmod(marked[:: len(marked) // _MOST_SAMPLES + 1], cells.shape[1])
    return np.column_stack([columns, rows]) + 0.5


def _residuals(mesh: WholeMesh, config: Config, resolution: float, solved: Mask) -> Array:
    """Of each row of the discrete equation, relative to its diagonal term."""
    size, corners = len(mesh.vertices), mesh.log_h[mesh.triangles]
    stiffness, masses = assemble(mesh.vertices[mesh.triangles], "scipy")

    def summed(shares: Array) -> Array:
        return np.bincount(mesh.triangles.ravel(), shares.ravel(), size)[solved]

    screening = np.full(len(masses), equation_of(config, resolution).screening ** 2)
    absorbed = summed(masses * fitted(screening, mesh.sides)[:, None])
    with np.errstate(invalid="ignore", over="ignore"):
        flows = sum(stiffness[:, :, j] * np.exp(corners[:, j, None] - corners) for j in range(3))
        balance = summed(np.asarray(flows)) + absorbed
        if config.field == "poisson":
            balance -= POISSON_SOURCE * summed(masses) * resolution**2 * np.exp(-mesh.log_h[solved])
    return np.abs(balance) / (summed(stiffness.diagonal(axis1=1, axis2=2)) + absorbed)


def _critical_points(grid: Grid, mesh: WholeMesh, candidates: Mask) -> tuple[CriticalPoint, ...]:
    """Going round a vertex, V passes its value there twice; at an extremum never, at a saddle more often.

    It passes it once in each triangle where the vertex is the middle one of the three.
    """
    log_h, triangles = mesh.log_h, mesh.triangles
    rank = np.argsort(np.argsort(log_h, kind="stable"))  # breaks ties, the same way in every triangle
    ordered = np.take_along_axis(triangles, np.argsort(rank[triangles], axis=1), axis=1)
    lowest, middle = (np.bincount(ordered[:, k], minlength=len(rank)) for k in (0, 1))
    found = np.flatnonzero(candidates & (middle != 2))
    kinds = np.where(middle[found] > 2, "saddle", np.where(lowest[found] == 0, "minimum", "maximum"))
    places, values = to_map(grid, mesh.vertices[found]), -np.expm1(log_h[found])
    return tuple(map(CriticalPoint, kinds.tolist(), *places.T.tolist(), values.tolist()))
