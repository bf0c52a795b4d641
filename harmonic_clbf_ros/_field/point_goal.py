"""The field of a point goal: the response to a source there, for one back-substitution."""

import math

import numpy as np

from .._jit import kernel
from .lookup import probe, rim
from .problem import Problem
from .quadtree import SIDE
from .substitution import substitute
from .table import GoalPatch, Table, hat, mesh_triangle, square_at, with_solution

_LOWEST_LEVEL = 0.1  # of the highest node: a wide tolerance must not let the goal set creep round a wall


def solve_point(problem: Problem, u: float, v: float, tolerance: float) -> Table:
    """For a goal inside a safe cell, all in cells. The goal set is a level set of h within the tolerance."""
    table = problem.table
    triangle = mesh_triangle(table, u, v)
    sources = np.array([vertex[0] for vertex in triangle])
    strengths = np.array([hat(triangle, corner, u, v)[0] for corner in range(3)])
    side = int(table.squares[square_at(table, u, v), SIDE])
    column, row = u // side * side, v // side * side
    if side > 1:
        box = column - side + 1, column + 2 * side - 1, row - side + 1, row + 2 * side - 1
    else:  # beside a wall only the cells that touch one node are sure to be safe
        nearest = int(np.argmax(np.where(sources >= 0, strengths, -1.0)))
        _, x, y = triangle[nearest]
        box = math.ceil(x) - 1, math.floor(x) + 1, math.ceil(y) - 1, math.floor(y) + 1
        sources, strengths = sources[nearest : nearest + 1], np.ones(1)

    solution = substitute(problem.tree, sources, strengths)
    patch = GoalPatch(u, v, 1.5 * side, *map(float, box))
    table = with_solution(table, solution, patch)
    table = table._replace(patch=patch._replace(base=_mean_on_rim(table)))
    floor = math.log(_LOWEST_LEVEL * solution.mantissas[sources].max())
    radius = min(max(tolerance, 1e-6), 500.0)  # a smaller circle only makes the goal set smaller
    return table._replace(log_level=max(floor, _highest_on_circle(table, radius)))


@kernel
def _mean_on_rim(table: Table) -> float:
    total = 0.0
    for k in range(16):
        total += rim(table, math.cos(k * math.tau / 16), math.sin(k * math.tau / 16))[1]
    return total / 16


@kernel
def _highest_on_circle(table: Table, radius: float) -> float:
    """A bound on log h beyond ``radius`` from the goal: h has no other peak, so its value just inside."""
    spacing = min(0.125, 0.02 * radius)
    radius -= spacing
    count, highest = int(math.tau * radius / spacing), -math.inf
    for k in range(count):
        u = table.patch.u + radius * math.cos(k * math.tau / count)
        v = table.patch.v + radius * math.sin(k * math.tau / count)
        highest = max(highest, probe(table, u, v, False)[0])
    return highest
