"""The field on whole buildings, beside scikit-fmm on the same safe cells in the same run."""

import argparse
import itertools
import math
import multiprocessing
import resource
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
import skfmm
from scipy import ndimage

from harmonic_clbf_ros import Config, FieldSolver, Grid, HarmonicError, Navigator
from harmonic_clbf_ros._field.contours import contour_lines, value_grid
from harmonic_clbf_ros._field.field import Field
from harmonic_clbf_ros._field.warm_up import warm_up
from harmonic_clbf_ros._geometry.clearance import Mask, is_wall, unsafe_cells
from harmonic_clbf_ros._geometry.grid import to_cells, to_map
from harmonic_clbf_ros._geometry.plane import Array, path_length
from harmonic_clbf_ros._robots.catalogue import make_robot

from .common import building_maps, data_folder, largest_part, load_building, print_table, shelves

RADIUS = 0.2
LARGE = 400_000  # cells: from here on the speed targets apply
LEAST_GOAL_GAIN, MOST_PREPARATION, LONGEST_TICK, MOST_MEMORY = 15.0, 15.0, 1e-3, 1000.0
MOST_GROWTH = 1.5  # of the cost for each kilometre of wall, on ten times the area
LONGEST_PATHS = {"harmonic": 1.2, "screened": 1.06}

Row = dict[str, Any]  # with the key "missed": the targets that it did not meet


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result, and this thread's processor time, which depends little on the machine's load."""
    began = time.thread_time()
    return function(*arguments), time.thread_time() - began


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def missed(**targets: bool) -> str:
    return ", ".join(name for name, met in targets.items() if not met)


def resampled(grid: Grid, allow_unknown: bool, resolution: float) -> Grid:
    """A cell is a wall if it overlaps one."""
    walls, ratio = is_wall(grid.cells, allow_unknown), resolution / grid.resolution
    for axis in (0, 1):
        edges = np.arange(int(walls.shape[axis] / ratio) + 1) * ratio
        first, last = (edges[:-1] + 1e-6).astype(int), (edges[1:] - 1e-6).astype(int)
        overlapped = (walls.take(np.minimum(first + k, last), axis) for k in range(math.ceil(ratio) + 1))
        walls = np.logical_or.reduce(list(overlapped))
    return Grid(np.int8(100) * walls, resolution, grid.origin)


class Site:
    """A map, and random places in the largest connected part of its safe cells."""

    def __init__(self, grid: Grid, allow_unknown: bool) -> None:
        self.grid, self.config = grid, Config(robot_radius=RADIUS, allow_unknown=allow_unknown)
        self.unsafe: Mask = unsafe_cells(grid, RADIUS, allow_unknown)
        self._cells = np.flatnonzero(largest_part(self.unsafe))
        self._rng = np.random.default_rng(0)

    def places(self, count: int) -> Array:
        rows, columns = np.divmod(self._rng.choice(self._cells, count), self.unsafe.shape[1])
        return to_map(self.grid, np.column_stack([columns, rows]) + self._rng.uniform(0.01, 0.99, (count, 2)))

    def under(self, image: np.ndarray, points: Array) -> Array:
        columns, rows = to_cells(self.grid, points).astype(int).T
        return image[rows, columns]

    def geodesic(self, goal: Array) -> tuple[Array, float]:
        """Distances from the goal's cell, and the time of the solve alone."""
        level = np.ones(self.unsafe.shape)
        level[tuple(to_cells(self.grid, goal).astype(int)[::-1])] = 0.0
        distances, seconds = timed(skfmm.distance, np.ma.array(level, mask=self.unsafe), self.grid.resolution)
        return distances.filled(math.inf), seconds


def tick_times(site: Site, count: int) -> Array:
    """Of `Navigator.step`, in closed loop over random trips."""
    navigator, robot, t = Navigator(site.config), make_robot(site.config), 0.0
    times: list[float] = []
    navigator.set_map(site.grid)
    for _ in range(50):
        start, goal = site.places(2)
        state = np.array([*start, 0.0])
        navigator.set_goal(goal)
        navigator.step(t, state)  # solves
        while navigator.status == "driving" and len(times) < count:
            t += 0.05
            u, seconds = timed(navigator.step, t, state)
            state = robot.advance(state, u, 0.05)
            times.append(seconds)
        if len(times) == count:
            break
    return np.array(times)


def speed(name: str, goals: int) -> Row:
    site = Site(*load_building(name))
    warm_up(site.config)
    preparation = np.median([timed(FieldSolver, site.grid, site.config)[1] for _ in range(3)])
    solver, start = FieldSolver(site.grid, site.config), site.places(1)
    each = [
        timed(lambda goal: solver.solve(goal).direction(start), goal)[1] for goal in site.places(4 * goals)
    ]
    goal, tick, memory = np.median(each), np.percentile(tick_times(site, 3000), [50, 99]), peak_megabytes()
    peer = np.median([site.geodesic(place)[1] for place in site.places(goals)])
    small = site.grid.cells.size < LARGE
    return {
        "map": name,
        "cells": f"{site.grid.cells.size:,}",
        "scikit-fmm, ms": f"{1e3 * peer:.1f}",
        "prepare, ms": f"{1e3 * preparation:.0f}",
        "prepare ÷ fmm": f"{preparation / peer:.1f}",
        "goal, ms": f"{1e3 * goal:.2f}",
        "fmm ÷ goal": f"{peer / goal:.0f}",
        "tick, ms": f"{1e3 * tick[0]:.2f}",
        "tick 99%, ms": f"{1e3 * tick[1]:.2f}",
        "peak, MB": f"{memory:.0f}",
        "missed": missed(
            goal=small or peer / goal >= LEAST_GOAL_GAIN,
            prepare=small or preparation / peer <= MOST_PREPARATION,
            tick=tick[1] < LONGEST_TICK,
            memory=memory < MOST_MEMORY,
        ),
    }


def lines(name: str, goals: int, starts: int, resolution: float | None) -> Row:
    grid, allow_unknown = load_building(name)
    site = Site(resampled(grid, allow_unknown, resolution) if resolution else grid, allow_unknown)
    # The gap from each cell to the nearest wall, edge to edge: no point of the cell is closer.
    grown = ndimage.binary_dilation(
        np.pad(is_wall(site.grid.cells, allow_unknown), 1, constant_values=True), np.ones((3, 3))
    )
    gaps = ndimage.distance_transform_edt(~grown)[1:-1, 1:-1] * site.grid.resolution
    solvers = {kind: FieldSolver(site.grid, replace(site.config, field=kind)) for kind in LONGEST_PATHS}
    ratios: dict[str, list[float]] = {kind: [] for kind in solvers}
    arrived, clearance = 0, math.inf
    for goal in site.places(goals):
        places = site.places(starts)
        shortest = site.under(site.geodesic(goal)[0], places)
        for kind, (start, least) in itertools.product(solvers, zip(places, shortest, strict=True)):
            try:
                path = solvers[kind].solve(goal).path(start)
            except HarmonicError:
                continue
            arrived += math.dist(path[-1], goal) <= site.config.xy_goal_tolerance
            clearance = min(clearance, site.under(gaps, np.vstack([path, (path[1:] + path[:-1]) / 2])).min())
            if least > 1.0:  # nearer than that, the geodesic's own error of a cell would show
                ratios[kind].append(path_length(path) / least)
    means = {kind: float(np.mean(values)) for kind, values in ratios.items()}
    return {
        "map": name,
        "cell, m": f"{site.grid.resolution:g}",
        "arrive": f"{arrived:,} of {2 * goals * starts:,}",
        "least clearance, m": f"{clearance:.3f}",
        **{f"{kind} ÷ geodesic": f"{mean:.3f}" for kind, mean in means.items()},
        "missed": missed(
            arrival=arrived == 2 * goals * starts,
            clearance=clearance >= RADIUS - 1e-9,
            **{kind: bool(resolution) or means[kind] <= most for kind, most in LONGEST_PATHS.items()},
        ),
    }


def growth(side: int) -> Row:
    """On a generated warehouse. The wait is the longest that a thread which ticks meanwhile is held up."""
    grid, config = shelves(side), Config(robot_radius=RADIUS)
    warm_up(config)
    walls = sum(np.count_nonzero(np.diff(grid.cells, axis=axis)) for axis in (0, 1)) * grid.resolution / 1000
    before = peak_megabytes()
    solver, preparation = timed(FieldSolver, grid, config)
    goal, memory = np.median([timed(solver.solve, (x, 1.0))[1] for x in range(1, 100, 20)]), peak_megabytes()
    del solver
    worker = threading.Thread(target=lambda: draw(FieldSolver(grid, config).solve((1.0, 1.0))))
    worker.start()
    ticks = [time.perf_counter()]
    while worker.is_alive():
        time.sleep(0.001)
        ticks.append(time.perf_counter())
    return {
        "cells": f"{side} × {side}",
        "walls, km": f"{walls:.1f}",
        "prepare, s": f"{preparation:.2f}",
        "goal, ms": f"{1e3 * goal:.1f}",
        "peak, MB": f"{memory:.0f}",
        "prepare, ms a km": f"{1e3 * preparation / walls:.0f}",
        "MB a km": f"{(memory - before) / walls:.0f}",
        "longest wait, ms": f"{1e3 * np.diff(ticks).max():.0f}",
        "missed": missed(memory=side > 2000 or memory < MOST_MEMORY),
    }


def draw(field: Field) -> None:
    contour_lines(field, 20)
    value_grid(field)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks field", description=__doc__)
    tables, names = ["speed", "lines", "growth"], list(building_maps())
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--maps", nargs="+", choices=names, default=names, metavar="MAP")
    parser.add_argument("--goals", type=int, default=5)
    parser.add_argument("--starts", type=int, default=1000, help="for each goal")
    parser.add_argument("--resolution", type=float, help="metres a cell: resample the maps for 'lines'")
    args = parser.parse_args()
    if len(names) == 1:
        print(f"No public maps in {data_folder()}: set HARMONIC_CLBF_DATA. Using the office alone.")
    jobs: dict[str, list[tuple[Any, ...]]] = {
        "speed": [(speed, name, args.goals) for name in args.maps],
        "lines": [(lines, name, args.goals, args.starts, args.resolution) for name in args.maps],
        "growth": [(growth, 2000), (growth, 6325)],
    }
    misses = []

    def rows(table: str) -> Iterator[Row]:
        for job in jobs[table]:  # a fresh process for each, so that peak memory is its own
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                row = pool.submit(*job).result()
            if which := row.pop("missed"):
                misses.append(f"{job[1]}: {which}")
            yield row

    def growth_rows() -> Iterator[Row]:
        small, large = rows("growth")
        for cost in ("prepare, ms a km", "MB a km"):
            if float(large[cost]) > MOST_GROWTH * float(small[cost]):
                misses.append(f"growth: {cost}")
        yield from (small, large)

    for table in args.tables:
        print_table(growth_rows() if table == "growth" else rows(table))
    print(f"\nTargets missed: {'; '.join(misses)}" if misses else "\nEvery target was met.")
    return int(bool(misses))


if __name__ == "__main__":
    sys.exit(main())
