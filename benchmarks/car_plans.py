"""Paths for a 1:10 car between random poses on the building maps, beside Nav2's Smac Hybrid-A*.

Both get the same walls, body, padding, turning radius and price of reversing. A task is solved by a path that
ends within 0.25 m and 0.25 rad of the goal and touches nothing; some may have no solution. Times are
processor time, without that for taking in a map. Smac needs a sourced ROS with Nav2, or is left out.
"""

import argparse
import ctypes
import math
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harmonic_clbf_ros import Config, Grid, HarmonicError, Navigator
from harmonic_clbf_ros._geometry.clearance import is_wall
from harmonic_clbf_ros._geometry.plane import Array, transform
from harmonic_clbf_ros._ros.description import local_discovery

from .car_paths import Verdict, judge
from .common import building_maps, load_building, print_table, roomy_places, shelves
from .costs import forget_peak, megabytes
from .plants import Walls
from .runs import generator
from .sites import FIELDS, Site, missed, verdict

CAR = Config(
    robot="car",
    wheelbase=0.33,
    max_steering_angle=0.4,
    footprint=((0.45, 0.15), (-0.12, 0.15), (-0.12, -0.15), (0.45, -0.15)),
    allow_reversing=True,
    max_reverse_vel=0.25,  # so a metre backwards costs two, as it does Smac
    **FIELDS["screened"],
)
MOST_SOLVES, MOST_MEMORY = 3.0, 200.0  # of scikit-fmm on 2000 × 2000 cells; MB
_BODY, _RADIUS = np.array(CAR.footprint), CAR.wheelbase / math.tan(CAR.max_steering_angle)
_OURS, _SMAC, _LARGEST = "this package", "Smac Hybrid-A*", "nav2_100by100_20"
_WAY, _ROOM, _APART = (
    0.3,
    0.15,
    2.0,
)  # m: a disc that can get from start to goal; round the body at both; apart
_NEAR = 0.25  # m and rad


class Plan(NamedTuple):
    """``verdict`` is None if there was no path."""

    verdict: Verdict | None
    seconds: float

    @property
    def solution(self) -> Verdict | None:
        """The verdict, if the path solves its task."""
        found = self.verdict
        return found if found and found.clearance > 0 and max(found.miss) <= _NEAR + 1e-6 else None


class Ours:
    """``memory`` is the most MB that the process has held in a plan, beyond that with the map alone."""

    def __init__(self) -> None:
        self.memory = 0.0
        self.set_map(shelves(200))
        self.plan(np.array([1.0, 1.0, 0.0]), np.array([5.0, 4.0, 3.0]))  # which may compile
        self.memory = 0.0

    def set_map(self, grid: Grid) -> None:
        self._navigator = Navigator(CAR)
        self._navigator.set_map(grid)
        ctypes.CDLL(None).malloc_trim(0)  # else a plan could hide in memory that was freed before
        self._held = megabytes()

    def plan(self, start: Array, goal: Array) -> tuple[Array | None, float]:
        forget_peak()
        began = time.process_time()
        try:
            path = self._navigator.plan(start, goal)
        except HarmonicError:
            path = None
        seconds = time.process_time() - began
        self.memory = max(self.memory, megabytes(peak=True) - self._held)
        return path, seconds


def walled(name: str) -> Grid:
    """A map as walls and floor, with its border drawn in and no origin, so that both read it alike."""
    grid, allow_unknown = load_building(name)
    walls = np.pad(is_wall(grid.cells, allow_unknown)[1:-1, 1:-1], 1, constant_values=True)
    return Grid(np.int8(100) * walls, grid.resolution)


def tasks(grid: Grid, walls: Walls, rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
    """Starts and goals. There are none on a map that is too small for the car."""
    places, start = roomy_places(grid, _WAY), None
    for _ in range(10_000):
        x, y, yaw = pose = np.r_[rng.choice(places), rng.uniform(-math.pi, math.pi)]
        if walls.clearance_of_polygons(transform((x, y, yaw), _BODY)[None]) < _ROOM:
            continue
        if start is not None and math.dist(start[:2], pose[:2]) > _APART:
            yield start, pose
            start = None
        else:
            start = pose


def plans_on(name: str, planners: dict[str, Any], count: int, seed: int) -> dict[str, list[Plan]]:
    """Each planner's, for the same tasks."""
    grid = walled(name)
    walls = Walls(grid)
    chosen = [task for _, task in zip(range(count), tasks(grid, walls, generator(seed, name)), strict=False)]
    plans = {}
    for label, planner in planners.items():
        planner.set_map(grid)
        found = [planner.plan(*task) for task in chosen]  # the judge must not count as the planner's memory
        plans[label] = [
            Plan(None if path is None else judge(path, *task, walls, _BODY, _RADIUS), seconds)
            for task, (path, seconds) in zip(chosen, found, strict=True)
        ]
    return plans


def columns(plans: dict[str, list[Plan]]) -> dict[str, dict[str, str]]:
    """Each planner's figures. Paths are compared on the tasks that all have solved."""
    solvers = [sum(bool(plan.solution) for plan in task) for task in zip(*plans.values(), strict=True)]
    table = {}
    for label, some in plans.items():
        paths, times = [plan.verdict for plan in some if plan.verdict], [1e3 * plan.seconds for plan in some]
        shared = [
            plan.verdict for plan, n in zip(some, solvers, strict=True) if n == len(plans) and plan.verdict
        ]
        room = [path.clearance for path in shared] or [math.nan]
        table[label] = {
            "solved": f"{sum(bool(plan.solution) for plan in some)} of {len(some)}",
            "length, m": f"{sum(path.length for path in shared):.0f}",
            "least clearance, m: of all; mean": f"{min(room):.2f}; {np.mean(room):.2f}",
            "time, ms: median; mean; slowest": "; ".join(
                f"{of(times):.0f}" for of in (np.median, np.mean, np.max)
            ),
            "reversals": str(sum(path.reversals for path in shared)),
            "solved by it alone": str(
                sum(bool(p.solution) for p, n in zip(some, solvers, strict=True) if n == 1)
            ),
            "paths returned": str(len(paths)),
            "paths that touch": str(sum(path.clearance <= 0 for path in paths)),
            "paths that end off the goal": str(sum(max(path.miss) > _NEAR + 1e-6 for path in paths)),
            "curvature ÷ the car's: median; worst": _spread([path.curvature for path in paths]),
            "share of the way sideways: median; worst": _spread([path.sideways for path in paths]),
        }
    return table


def _spread(values: list[float]) -> str:
    return "{:.2f}; {:.2f}".format(*np.percentile(values or [math.nan], [50, 100]))


def smac_is_installed() -> bool:
    """By ROS's index of packages."""
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    return any(Path(prefix, "share", "nav2_smac_planner").is_dir() for prefix in prefixes if prefix)


def main() -> int:
    """A row for each map, and a column for each planner; 1 if a path of ours is wrong, slow or large."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks car_plans", description=__doc__)
    names = list(building_maps())
    parser.add_argument("--maps", nargs="+", choices=names, default=names, metavar="MAP")
    parser.add_argument("--tasks", type=int, default=8, help="on each map")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--alone", action="store_true", help="leave Smac out")
    args = parser.parse_args()
    planners: dict[str, Any] = {_OURS: Ours()}
    plans: dict[str, list[Plan]] = {}

    def rows() -> Iterator[dict[str, str]]:
        for name in sorted(args.maps, key=lambda name: load_building(name)[0].resolution):
            here = plans_on(name, planners, args.tasks, args.seed)
            for label, some in here.items():
                plans.setdefault(label, []).extend(some)
            if here[_OURS]:
                each = list(columns(here).values())
                yield {"map": name} | {key: " / ".join(one[key] for one in each) for key in list(each[0])[:4]}

    with ExitStack() as stack:
        if smac_is_installed() and not args.alone:
            os.environ |= local_discovery()
            os.environ.setdefault("ROS_DOMAIN_ID", "77")
            from .smac import Smac

            folder = Path(tempfile.mkdtemp(prefix="car_plans_"))
            planners[_SMAC] = stack.enter_context(closing(Smac(CAR, _RADIUS, folder)))
        print(f"In each cell: {' / '.join(planners)}.")
        print_table(rows())
    if not plans[_OURS]:
        raise SystemExit("None of these maps has room for the car.")
    table = columns(plans)
    print_table({"": key} | {label: each[key] for label, each in table.items()} for key in table[_OURS])

    site = Site(load_building(_LARGEST)[0] if _LARGEST in names else shelves(2000), False)
    solve = float(np.median([site.geodesic(place)[1] for place in site.places(3)]))
    slowest, memory = max(plan.seconds for plan in plans[_OURS]), planners[_OURS].memory
    print(
        f"\nOur slowest plan takes {slowest / solve:.2f} times the {solve:.2f} s of scikit-fmm on a map of "
        f"2000 × 2000 (target {MOST_SOLVES:g}).\nThe largest takes {memory:.0f} MB (target {MOST_MEMORY:g})."
    )
    misses = missed(
        paths=all(plan.solution and plan.verdict.is_drivable for plan in plans[_OURS] if plan.verdict),
        time=slowest <= MOST_SOLVES * solve,
        memory=memory < MOST_MEMORY,
    )
    return verdict([misses] * bool(misses))


if __name__ == "__main__":
    sys.exit(main())
