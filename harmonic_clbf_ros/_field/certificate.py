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
from .._geometry.clearance import Mask, unsafe_cells
from .._geometry.grid import to_map
from .._geometry.plane import Array
from .assembly import assemble
from .factor import STAGE
from .field import Field
from .lookup import in_crown
from .mesh import Mesh
from .problem import screening
from .region_goal import POISSON_SOURCE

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
    grid, table, goal = field._grid, field._table, field._goal
    log_h, points = log_h_at_vertices(field), to_map(grid, table.vertices)
    free = table.unknowns >= 0
    unsafe = unsafe_cells(grid, body_of(config).outer, config.allow_unknown)
    if goal.region is not None:
        gaps = goal.region.distance(points)
    else:
        gaps = np.hypot(*(points - (goal.x, goal.y)).T) - config.xy_goal_tolerance
    outside = gaps > 1e-6 * grid.resolution
    if table.crown.radius > 0.0:  # round a point goal the field is not the P1 solution
        crowned = crowned_vertices(field)
        fixed, in_goal = crowned, field.log_h([field._target])
        shown = log_h.copy()
        shown[crowned] = field.log_h(points[crowned])
    else:
        fixed = free & ~outside & (goal.region is not None or np.abs(log_h) < _ROUNDING)
        in_goal, shown = log_h[fixed], log_h

    parts = ndimage.label(~unsafe)[0]
    columns, rows = np.minimum(table.vertices.astype(int), np.array(unsafe.shape[::-1]) - 1).T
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
        _check(f"V solves the {config.field} equation", _residuals(field, config, log_h, solved) < _ROUNDING),
        _critical_points(field, log_h, solved),
        np.count_nonzero(~unsafe & ~joined) * grid.resolution**2,
    )


def log_h_at_vertices(field: Field) -> Array:
    """Of the P1 solution as it is stored, with no ceiling; NaN where h is negative."""
    table = field._table
    places = table.unknowns - table.first
    stored = (places >= 0) & (places < len(table.mantissas))
    log_h = np.full(len(places), -math.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_h[stored] = (np.log(table.mantissas) + table.stages * math.log(STAGE))[places[stored]]
    return log_h - table.log_level


def crowned_vertices(field: Field) -> Mask:
    """Those inside the crown of a point goal."""
    crown, vertices = field._table.crown, field._table.vertices
    near = np.hypot(vertices[:, 0] - crown.u, vertices[:, 1] - crown.v) < crown.radius
    near[near] = [in_crown(crown, u, v) for u, v in vertices[near].tolist()]
    return near


def _check(claim: str, met: Mask) -> Check:
    return Check(claim, met.size, int(np.count_nonzero(~met)))


def _middles(cells: Mask) -> Array:
    """Of the marked cells, thinned on a huge map."""
    marked = np.flatnonzero(cells)
    rows, columns = np.divmod(marked[:: len(marked) // _MOST_SAMPLES + 1], cells.shape[1])
    return np.column_stack([columns, rows]) + 0.5


def _residuals(field: Field, config: Config, log_h: Array, solved: Mask) -> Array:
    """Of each row of the discrete equation, relative to its diagonal term."""
    table = field._table
    mesh = Mesh(table.vertices, table.triangles, table.unknowns < 0, table.squares, table.branches, 0)
    stiffness, mass = assemble(mesh, "scipy")
    rows, mass, own = stiffness[solved].tocoo(), mass[solved] * field._grid.resolution**2, log_h[solved]
    absorbed = mass * screening(field._grid, config)
    with np.errstate(invalid="ignore", over="ignore"):
        balance = (
            np.bincount(rows.row, rows.data * np.exp(log_h[rows.col] - own[rows.row]), len(own)) + absorbed
        )
        if config.field == "poisson":
            balance -= POISSON_SOURCE * mass * np.exp(-own)
    return np.abs(balance) / (stiffness.diagonal()[solved] + absorbed)


def _critical_points(field: Field, log_h: Array, candidates: Mask) -> tuple[CriticalPoint, ...]:
    """Going round a vertex, V passes its value there twice; at an extremum never, at a saddle more often.

    It passes it once in each triangle where the vertex is the middle one of the three.
    """
    rank = np.argsort(np.argsort(log_h, kind="stable"))  # breaks ties, the same way in every triangle
    triangles = field._table.triangles
    ordered = np.take_along_axis(triangles, np.argsort(rank[triangles], axis=1), axis=1)
    lowest, middle = (np.bincount(ordered[:, k], minlength=len(rank)) for k in (0, 1))
    found = np.flatnonzero(candidates & (middle != 2))
    kinds = np.where(middle[found] > 2, "saddle", np.where(lowest[found] == 0, "minimum", "maximum"))
    places, values = to_map(field._grid, field._table.vertices[found]), -np.expm1(log_h[found])
    return tuple(map(CriticalPoint, kinds.tolist(), *places.T.tolist(), values.tolist()))
