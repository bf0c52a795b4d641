"""The field on whole buildings, beside scikit-fmm and the first release on the same cells in the same run."""

import argparse
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import harmonic_clbf_ros as package
from harmonic_clbf_ros import Config, FieldSolver, Navigator
from harmonic_clbf_ros._field.contours import contour_lines, value_grid
from harmonic_clbf_ros._field.field import Field
from harmonic_clbf_ros._field.warm_up import warm_up
from harmonic_clbf_ros._geometry.plane import Array
from harmonic_clbf_ros._robots.catalogue import make_robot

from .common import building_maps, data_folder, load_building, print_table, shelves
from .costs import megabytes, timed
from .released import released_package, released_tree
from .sites import FIELDS, RADIUS, Row, Site, missed, rows_of, verdict

LARGE = 400_000  # cells: from here on the speed targets apply
LEAST_GOAL_GAIN, MOST_PREPARATION, LONGEST_TICK, MOST_MEMORY = 15.0, 15.0, 1e-3, 1000.0
MOST_GROWTH = 1.5  # of the cost for each kilometre of wall, on ten times the area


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


def costs(site: Site, packages: list[Any], goals: int, **field: Any) -> Array:
    """For each package, in turns: the median time to prepare, for a goal, and for a goal with its path."""
    values = {"robot_radius": RADIUS, "allow_unknown": site.config.allow_unknown, **field}
    grid, samples = site.grid, np.full((len(packages), 3, 4 * goals), np.nan)
    inputs = [
        (each.Grid(grid.cells, grid.resolution, grid.origin), each.Config(**values)) for each in packages
    ]
    solvers: list[Any] = [None] * len(packages)
    for turn in range(4 * goals):
        for k, each in enumerate(packages):
            solvers[k] = None
            solvers[k], seconds = timed(each.FieldSolver, *inputs[k])
            samples[k, 0, turn] = seconds if turn else np.nan  # the first may compile
    for turn in range(4 * goals):
        start, goal = site.places(2)
        for k, solver in enumerate(solvers):
            field, seconds = timed(solver.solve, goal)
            seconds += timed(field.direction, start)[1]
            samples[k, 1:, turn] = seconds, seconds + timed(field.path, start)[1]
    return np.nanmedian(samples, axis=2)


def speed(name: str, goals: int) -> Row:
    site = Site(*load_building(name))
    warm_up(site.config)
    tick, memory = np.percentile(tick_times(site, 3000), [50, 99]), megabytes(peak=True)
    found = costs(site, [package, *([released_package()] if released_tree() else [])], goals)
    (preparation, goal, _), shares = found[0], found[0] / found[1] if len(found) > 1 else None
    peer = np.median([site.geodesic(place)[1] for place in site.places(goals)])
    screened = costs(site, [package], goals, **FIELDS["screened"])[0]
    small = site.grid.cells.size < LARGE
    return {
        "map": name,
        "cells": f"{site.grid.cells.size:,}",
        "scikit-fmm, ms": f"{1e3 * peer:.1f}",
        "prepare, ms": f"{1e3 * preparation:.0f}",
        "goal, ms": f"{1e3 * goal:.2f}",
        "fmm ÷ goal": f"{peer / goal:.0f}",
        "screened: prepare, ms": f"{1e3 * screened[0]:.0f}",
        "screened: goal, ms": f"{1e3 * screened[1]:.2f}",
        "÷ release: prepare, goal, goal and path": ""
        if shares is None
        else ", ".join(f"{x:.2f}" for x in shares),
        "tick, ms": f"{1e3 * tick[0]:.2f}",
        "tick 99%, ms": f"{1e3 * tick[1]:.2f}",
        "peak, MB": f"{memory:.0f}",
        "missed": missed(
            goal=small or peer / goal >= LEAST_GOAL_GAIN,
            prepare=small or preparation / peer <= MOST_PREPARATION,
            release=shares is None or max(shares[:2]) <= 1.0,
            tick=tick[1] < LONGEST_TICK,
            memory=memory < MOST_MEMORY,
        ),
    }


def growth(side: int, field: str) -> Row:
    """On a generated warehouse. The wait is the longest that a thread which ticks meanwhile is held up."""
    grid, config = shelves(side), Config(robot_radius=RADIUS, **FIELDS[field])
    warm_up(config)
    walls = sum(np.count_nonzero(np.diff(grid.cells, axis=axis)) for axis in (0, 1)) * grid.resolution / 1000
    before = megabytes(peak=True)
    solver: Any
    solver, preparation = timed(FieldSolver, grid, config)

    def across(x: float) -> Array:
        return solver.solve((x, 1.0)).direction((1.0, 0.05 * side - 1.0))

    goal, memory = np.median([timed(across, x)[1] for x in range(1, 100, 20)]), megabytes(peak=True)
    solver = None
    worker = threading.Thread(target=lambda: draw(FieldSolver(grid, config).solve((1.0, 1.0))))
    worker.start()
    ticks = [time.perf_counter()]
    while worker.is_alive():
        time.sleep(0.001)
        ticks.append(time.perf_counter())
    return {
        "field": field,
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
    tables, names = ["speed", "growth"], list(building_maps())
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--maps", nargs="+", choices=names, default=names, metavar="MAP")
    parser.add_argument("--goals", type=int, default=5)
    args = parser.parse_args()
    if len(names) == 1:
        print(f"No public maps in {data_folder()}: set HARMONIC_CLBF_DATA. Using the office alone.")
    misses: list[str] = []

    def growth_rows() -> Iterator[Row]:
        for field in FIELDS:
            small, large = rows_of([(growth, 2000, field), (growth, 6325, field)], misses)
            for cost in ("prepare, ms a km", "MB a km"):
                if float(large[cost]) > MOST_GROWTH * float(small[cost]):
                    misses.append(f"growth of the {field} field: {cost}")
            yield from (small, large)

    speeds = rows_of([(speed, name, args.goals) for name in args.maps], misses)
    for table in args.tables:
        print_table(growth_rows() if table == "growth" else speeds)
    return verdict(misses)


if __name__ == "__main__":
    sys.exit(main())
