"""A changed map: its cost beside scikit-fmm, and whether the field stays exact and its memory bounded."""

import argparse
import math
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from harmonic_clbf_ros import Config, Grid, Navigator
from harmonic_clbf_ros._field.field import table_of
from harmonic_clbf_ros._field.map_solver import MapSolver
from harmonic_clbf_ros._field.whole_mesh import whole_mesh
from harmonic_clbf_ros._geometry.clearance import is_wall, unsafe_cells
from harmonic_clbf_ros._geometry.goal import Goal
from harmonic_clbf_ros._geometry.grid import to_cells, to_map
from harmonic_clbf_ros._geometry.plane import Array, path_length
from harmonic_clbf_ros._navigation.planning.route import Request
from harmonic_clbf_ros._navigation.planning.route_solver import RouteSolver

from .common import building_maps, load_building, print_table
from .costs import megabytes, timed
from .sites import FIELDS, RADIUS, Row, Site, missed, rows_of, verdict

LARGE, LEAST_GAIN = 1_000_000, 5.0  # from this many cells on, this much faster than the peer
MOST_ERROR, MOST_GROWTH = 1e-9, 1.05
PALLET, DOOR = (0.8, 1.2), (0.1, 3.0)  # m along the route, and across it
KINDS = "pallet", "door", "pallet under a mask", "zone", "sensed", "growth"


def box_points(middle: Array, along: Array, size: tuple[float, float], spacing: float) -> Array:
    steps = np.meshgrid(*(np.arange(-side / 2, side / 2, spacing) for side in size))
    return middle + steps[0].reshape(-1, 1) * along + steps[1].reshape(-1, 1) * (-along[1], along[0])


def with_walls(grid: Grid, points: Array) -> Grid:
    columns, rows = np.clip(to_cells(grid, points).astype(int), 0, np.array(grid.cells.shape[::-1]) - 1).T
    cells = grid.cells.copy()
    cells[rows, columns] = 100
    return Grid(cells, grid.resolution, grid.origin)


def cropped(grid: Grid, columns: int) -> Grid:
    """Without its first columns."""
    corner = to_map(grid, np.array([columns, 0.0])).tolist()
    return Grid(grid.cells[:, columns:], grid.resolution, (*corner, grid.origin[2]))


def is_joined(site: Site, grid: Grid, ends: Array) -> bool:
    """With some room to spare."""
    parts = ndimage.label(~unsafe_cells(grid, RADIUS + 0.1, site.config.allow_unknown))[0]
    columns, rows = to_cells(grid, ends).astype(int).T
    return bool(columns.min() >= 0 and 0 < parts[rows[0], columns[0]] == parts[rows[1], columns[1]])


def delays(site: Site, config: Config, count: int) -> dict[str, list[float]]:
    """From `set_map` or `set_keepout` to the end of the next `step`, for changes that leave a way open.

    For a sensed pallet it is the solve that the navigator asks for, without the work on the scans.
    """
    navigator, sensing, grid, t = Navigator(config), RouteSolver(config), site.grid, 0.0
    times: dict[str, list[float]] = {kind: [] for kind in KINDS}
    # A map grows where something is known, so the strip that comes and goes is 2 m of the building itself.
    smaller = cropped(grid, int(np.flatnonzero(~site.unsafe.all(axis=0))[0]) + round(2 / grid.resolution))
    mask = Grid(np.int8(100) * is_wall(grid.cells, config.allow_unknown), grid.resolution, grid.origin)

    def change(setter: Callable[[Any], None], new: Grid | None, start: Array) -> float:
        nonlocal t
        t, before = t + 0.05, navigator.field
        seconds = timed(setter, new)[1] + timed(navigator.step, t, (*start, 0.0))[1]
        assert navigator.status == "driving" and navigator.field is not before, navigator.reason
        return seconds

    def there_and_back(kind: str, setter: Callable[[Any], None], old: Grid, box: Array, start: Array) -> None:
        times[kind].append(change(setter, with_walls(old, box), start))
        assert navigator.field is not None and not np.isfinite(navigator.field.log_h(box)).any()
        change(setter, old, start)

    navigator.set_map(grid)
    for _ in range(20 * count):
        start, goal = ends = site.places(2)
        if min(map(len, times.values())) >= count or not is_joined(site, smaller, ends):
            continue
        navigator.set_goal(goal)
        navigator.step(t := t + 0.05, (*start, 0.0))
        assert navigator.field is not None
        path = navigator.field.path(start)
        if path_length(path) > 6.0:
            middle, ahead = path[len(path) // 2], path[len(path) // 2 + 4]
            pallet, door = (
                box_points(middle, (ahead - middle) / math.dist(ahead, middle), size, grid.resolution / 2)
                for size in (PALLET, DOOR)
            )
            if is_joined(site, with_walls(grid, door), ends):
                there_and_back("door", navigator.set_map, grid, door, start)
            if is_joined(site, with_walls(grid, pallet), ends):
                there_and_back("pallet", navigator.set_map, grid, pallet, start)
                change(navigator.set_keepout, mask, start)
                there_and_back("zone", navigator.set_keepout, mask, pallet, start)
                there_and_back("pallet under a mask", navigator.set_map, grid, pallet, start)
                change(navigator.set_keepout, None, start)
                request = Request(grid, None, Goal(*goal), config.xy_goal_tolerance, True, tuple(start))
                sensing.solve(request)
                times["sensed"].append(timed(sensing.solve, replace(request, choices=(pallet[::4],)))[1])
            change(navigator.set_map, smaller, start)
            times["growth"].append(change(navigator.set_map, grid, start))
        navigator.cancel()
    return times


def speed(name: str, field: str, count: int) -> Row:
    site = Site(*load_building(name))
    times = delays(site, replace(site.config, **FIELDS[field]), count)
    peer = np.median([site.geodesic(place)[1] for place in site.places(3)])
    medians = {kind: np.median(each) if each else math.nan for kind, each in times.items()}
    return {
        "map": name,
        "field": field,
        "scikit-fmm, ms": f"{1e3 * peer:.0f}",
        **{f"{kind}, ms": f"{1e3 * median:.1f}" for kind, median in medians.items()},
        **{f"fmm ÷ {kind}": f"{peer / medians[kind]:.0f}" for kind in KINDS[:2]},
        "fmm ÷ the slowest of those": f"{peer / max(times['pallet'] + times['door']):.0f}",
        "missed": missed(
            **{k: site.grid.cells.size < LARGE or peer / medians[k] >= LEAST_GAIN for k in KINDS[:-1]}
        ),
    }


def drift(name: str, field: str, count: int) -> Row:
    """Boxes, costs and sensed points come and go, and the map's edge moves. A goal is solved after each."""
    site, rng = Site(*load_building(name)), np.random.default_rng(0)
    config, grid, goal = replace(site.config, **FIELDS[field]), site.grid, Goal(*site.places(1)[0])
    solver, points, edge, memory = MapSolver(config, RADIUS), site.places(20), 0, []
    layers, originals = [grid.cells.copy(), 0 * grid.cells], [grid.cells, 0 * grid.cells]
    placed: list[tuple[int, tuple[slice, slice]]] = []
    for _ in range(count):
        kind, place = int(rng.integers(10)), site.places(1)
        if kind == 0:
            edge = int(rng.integers(min(100, int(to_cells(grid, np.array([goal.x, goal.y]))[0]) // 2) + 1))
        elif kind < 4:
            points = np.vstack([points[1:], place])
        elif len(placed) > 20:
            layer, box = placed.pop(int(rng.integers(len(placed))))
            layers[layer][box] = originals[layer][box]
        elif math.dist(place[0], (goal.x, goal.y)) > 4.0:
            (column, row), (width, height) = to_cells(grid, place[0]).astype(int), rng.integers(1, 25, 2)
            placed.append((kind % 2, np.s_[row : row + height, column : column + width]))
            layers[kind % 2][placed[-1][1]] = rng.integers(1, 100) if kind % 2 else 100
        walls, costs = (cropped(Grid(cells, grid.resolution, grid.origin), edge) for cells in layers)
        solver.update(walls, points, RADIUS, costs)
        solved = solver.solve(goal, 1.0)
        memory.append(megabytes())
    fresh = MapSolver(config, RADIUS)
    fresh.update(walls, points, RADIUS, costs)
    ours, theirs = (whole_mesh(table_of(each)).log_h for each in (solved, fresh.solve(goal, 1.0)))
    reached = np.isfinite(theirs)
    same = np.array_equal(np.isfinite(ours), reached)
    error = np.abs(np.expm1(ours[reached] - theirs[reached])).max() if same else math.inf
    early, late = (np.median(part) for part in np.array_split(memory, 5)[1::3])
    return {
        "map": name,
        "field": field,
        "changes": f"{count:,}",
        "nodes compared": f"{np.count_nonzero(reached):,}",
        "largest relative error in h": f"{error:.0e}",
        "MB in the second fifth": f"{early:.0f}",
        "MB in the last": f"{late:.0f}",
        "missed": missed(error=error <= MOST_ERROR, memory=late <= MOST_GROWTH * early),
    }


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks changes", description=__doc__)
    tables, names = ["speed", "drift"], list(building_maps())
    large = [name for name in names if load_building(name)[0].cells.size >= LARGE]
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--maps", nargs="+", choices=names, default=["office", *large], metavar="MAP")
    parser.add_argument("--fields", nargs="+", choices=FIELDS, default=list(FIELDS))
    parser.add_argument("--trips", type=int, default=10, help="for each kind of change, in 'speed'")
    parser.add_argument("--changes", type=int, default=1000, help="in 'drift'")
    args = parser.parse_args()
    misses: list[str] = []
    for table in args.tables:
        job, count = (speed, args.trips) if table == "speed" else (drift, args.changes)
        print_table(
            rows_of([(job, name, field, count) for name in args.maps for field in args.fields], misses)
        )
    return verdict(misses)


if __name__ == "__main__":
    sys.exit(main())
