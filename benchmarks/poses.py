"""Trips with wrong poses and faulty lasers on the building maps. A run is named CONDITION/MAP/NUMBER.

Each trip gets a wall across its way, with a door 15 cm wider than the robot. Every condition drives the same
trips. The last three give the true pose, to show that alignment does no harm where the map misleads.
"""

import math
import sys
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product
from statistics import fmean

import numpy as np
from scipy import ndimage

from harmonic_clbf_ros import Config, FieldSolver, Grid, Navigator
from harmonic_clbf_ros._errors import UnreachableError
from harmonic_clbf_ros._files.faults import Imperfections
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.unmapped import Laser, Obstacle
from harmonic_clbf_ros._geometry.clearance import unsafe_cells
from harmonic_clbf_ros._geometry.grid import to_cells, to_map
from harmonic_clbf_ros._geometry.plane import Array, lengths_along
from harmonic_clbf_ros._geometry.regions import Disc
from harmonic_clbf_ros._navigation.navigator import core_of
from harmonic_clbf_ros._sim.loop import Result
from harmonic_clbf_ros._sim.world import World

from .common import building_maps, largest_part, load_building, print_table
from .runs import Record, generator, parser_for, recorded, run_all, show

MAPS = ("office", "aws_bookstore", "aws_small_warehouse", "depot", "tb3_house", "mir_maze", "willow")
_BASE = Imperfections(delay_ticks=1, limit_acceleration=True)
_POSE = replace(_BASE, pose_error=0.1, heading_error=math.radians(3), pose_period=1.0, pose_jumps=True)
FAULTS = {
    "clean": _BASE,
    "pose": _POSE,
    "stray": replace(_BASE, stray_beams=0.01),
    "mixed": replace(_BASE, mixed_pixels=1.0),
    "sweep": replace(_BASE, swept_laser=True),
    "all": replace(_POSE, stray_beams=0.01, mixed_pixels=1.0, swept_laser=True),
}
HARMLESS = ("corridor", "crowd", "furniture")
_DOOR, _SPARE = 0.6, 0.15  # m
_SITE, _WALL = 12.0, 4.0  # m round the trip to which the map is cut, and that the wall may reach
_MOST_HARM = 0.05  # m


@dataclass(frozen=True)
class Trip:
    """A map with its door, and a way through that."""

    grid: Grid
    config: Config
    path: Array
    heading: float


@dataclass(frozen=True)
class Outcome:
    """``errors`` has the believed pose's distance from the true one, on each tick."""

    result: Result
    record: Record
    errors: list[float]
    ticks_with_tracks: int
    grid: Grid


@cache
def draw_trip(name: str, number: int, seed: int) -> Trip:
    """One of 6 to 14 m, whose way goes through the door."""
    whole, rng = load_building(name)[0], generator(seed, f"{name}/{number}")
    size, door = whole.resolution, round(_DOOR / whole.resolution)
    config = Config(robot_radius=(door * size - _SPARE) / 2)
    roomy = np.argwhere(largest_part(unsafe_cells(whole, 0.4, False)))
    for _ in range(100_000):
        start, goal = rng.choice(roomy, 2)
        if not 4 < size * math.dist(start, goal) < 10:
            continue
        low, high = np.maximum(start - round(_SITE / size), 0), start + round(_SITE / size)
        corner = to_map(whole, low[::-1].astype(float))
        grid = Grid(whole.cells[low[0] : high[0], low[1] : high[1]], size, (*corner, whole.origin[2]))
        ends = to_map(whole, np.array([start, goal])[:, ::-1] + 0.5)
        if (path := _way(grid, config, ends)) is None or not 6 < lengths_along(path)[-1] < 14:
            continue
        middle = int(np.searchsorted(lengths_along(path), rng.uniform(2, 4)))
        grid = _with_door(grid, path[middle], path[middle] - path[middle - 1], door)
        way = _way(grid, config, ends)
        if way is not None and np.hypot(*(way - path[middle]).T).min() < _DOOR / 2:
            return Trip(grid, config, way, rng.uniform(-math.pi, math.pi))
    raise RuntimeError(f"no trip through a door was found on {name}")


def _way(grid: Grid, config: Config, ends: Array) -> Array | None:
    """On cells of 5 cm, so that a door is not lost to the rounding of a coarse map."""
    parts = max(1, round(grid.resolution / 0.05))
    fine = Grid(grid.cells.repeat(parts, 0).repeat(parts, 1), grid.resolution / parts, grid.origin)
    try:
        return FieldSolver(fine, config).solve(ends[1]).path(ends[0])
    except UnreachableError:
        return None


def _with_door(grid: Grid, place: Array, direction: Array, door: int) -> Grid:
    (column, row), ahead = to_cells(grid, np.array([place, place + direction]))
    cells, reach = grid.cells.copy(), round(_WALL / grid.resolution)
    turned = abs(ahead[0] - column) > abs(ahead[1] - row)
    across, along = (int(column), int(row)) if turned else (int(row), int(column))
    wall = (cells.T if turned else cells)[across : across + max(1, round(0.1 / grid.resolution))]
    for side in (wall[:, along - door // 2 + door :], wall[:, : max(0, along - door // 2)][:, ::-1]):
        side[:, : int(np.append(side[0, :reach] != 0, True).argmax())] = 100
    return Grid(cells, grid.resolution, grid.origin)


def _furniture_moved(trip: Trip, rng: np.random.Generator) -> Grid:
    """A map on which a third of the things under 3 m across stand 0.1 to 0.4 m from where they are."""
    cells, size = trip.grid.cells.copy(), trip.grid.resolution
    parts = ndimage.label(cells != 0, np.ones((3, 3)))[0]
    way = to_cells(trip.grid, trip.path)[:, ::-1]
    for number, box in enumerate(ndimage.find_objects(parts), 1):
        if max(parts[box].shape) * size < 3 and rng.random() < 1 / 3:
            old, angle = np.argwhere(parts == number), rng.uniform(0, math.tau)
            new = old + np.rint(
                rng.uniform(0.1, 0.4) / size * np.array([np.cos(angle), np.sin(angle)])
            ).astype(int)
            new = new.clip(0, np.array(cells.shape) - 1)
            if np.linalg.norm(new[:, None] - way, axis=2).min() * size > 0.35:
                cells[tuple(old.T)] = 0
                cells[tuple(new.T)] = trip.grid.cells[tuple(old.T)]
    return Grid(cells, size, trip.grid.origin)


def _hall(width: float, rng: np.random.Generator) -> Trip:
    cells = np.zeros((round(width / 0.05) + 2, 1000), np.int8)
    cells[[0, -1]] = 100
    path = np.array([(20.0, width / 2), (30.0, width / 2)])
    return Trip(Grid(cells, 0.05), Config(), path, rng.uniform(-1, 1))


def _walkers(rng: np.random.Generator) -> list[Obstacle]:
    """Two files along each wall of a hall 5 m wide."""
    lanes = [(0.35, 0.6), (0.95, -0.5), (4.15, 0.4), (4.75, -0.7)]
    return [
        Obstacle(Disc((x, y), 0.25), waypoints=((x + 30 * speed, y),), speed=abs(speed))
        for y, speed in lanes
        for x in np.arange(12.0, 38.0, 0.9) - 10 * speed + rng.uniform(0, 0.9)
    ]


def _run(name: str, seed: int) -> Outcome:
    (condition, place, number), rng = name.split("/"), generator(seed, name)
    trip = (
        _hall(5.0 if condition == "crowd" else 2.0, rng)
        if place == "hall"
        else draw_trip(place, int(number), seed)
    )
    faults = FAULTS.get(condition, _BASE)
    scenario = Scenario(
        trip.grid,
        tuple(trip.path[-1]),
        trip.config,
        obstacles=tuple(_walkers(rng)) if condition == "crowd" else (),
        lasers=(Laser(beams=720, range_min=0.1, frequency=5.0 if faults.swept_laser else 10.0, noise=0.01),),
        time_limit=120.0,
        give_map=False,
        faults=faults,
    )
    navigator, errors, tracked = Navigator(trip.config), [], []
    navigator.set_map(_furniture_moved(trip, rng) if condition == "furniture" else trip.grid)
    poses = [trip.path[0]]

    def watch(world: World, _: Navigator) -> None:
        if (view := core_of(navigator).view) is not None:
            errors.append(math.dist(view.pose[:2], poses[-1]))
            tracked.append(len(view.tracks) > 0)
        poses.append(np.array(world.pose[:2]))

    result, record = recorded(
        scenario, (*trip.path[0], trip.heading), int(rng.integers(2**31)), navigator, watch
    )
    return Outcome(result, record, errors, sum(tracked) * (condition != "crowd"), trip.grid)


def _scenery(run: Outcome) -> tuple[Grid, Array, list[Array]]:
    return run.grid, np.empty((0, 3)), []


def main() -> int:
    """The runs that fall short, then a row for each condition; 1 if a target is missed."""
    parser = parser_for("poses", __doc__)
    parser.add_argument("--trips", type=int, default=3, help="on each map")
    args = parser.parse_args()
    maps, numbers = [name for name in MAPS if name in building_maps()], list(map(str, range(args.trips)))
    names = [*product((*FAULTS, "furniture"), maps, numbers), *product(HARMLESS[:2], ["hall"], numbers)]
    runs = run_all(partial(_run, seed=args.seed), map("/".join, names), args)
    for name, run in runs.items():
        verdict = (
            f"{run.result.outcome} in {run.result.time:.1f} s, {run.ticks_with_tracks} ticks with tracks"
        )
        failed = run.result.outcome != "arrived" or run.ticks_with_tracks > 0
        show(name, verdict, failed, [run.record], args, partial(_scenery, run))
    rows, met = [], True
    for condition in (*FAULTS, *HARMLESS):
        some = {name.partition("/")[2]: run for name, run in runs.items() if name.startswith(condition)}
        if not some:
            continue
        ratios = [
            run.result.time / runs[key].result.time
            for trip, run in some.items()
            if (key := f"clean/{trip}") in runs
        ]
        errors = np.concatenate([run.errors for run in some.values()])
        arrived = sum(run.result.outcome == "arrived" for run in some.values())
        tracks = sum(run.ticks_with_tracks for run in some.values())
        met &= arrived == len(some) and tracks == 0 and fmean(ratios or [1]) <= 1.1
        met &= condition not in HARMLESS or errors.max() <= _MOST_HARM
        rows.append(
            {
                "condition": condition,
                "arrive untouched": f"{arrived} of {len(some)}",
                "time ÷ clean (≤ 1.1)": f"{fmean(ratios):.2f}" if ratios else "",
                "ticks with false tracks": "" if condition == "crowd" else tracks,
                "belief off by, cm (median / most)": "{:.1f} / {:.1f}".format(
                    *100 * np.percentile(errors, [50, 100])
                ),
            }
        )
    print_table(rows)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
