"""Descent lines on whole buildings: do they arrive, keep clear, and how long are they beside the geodesic."""

import argparse
import math
import sys
from dataclasses import replace
from typing import Any

import numpy as np
import yaml
from scipy import ndimage

from harmonic_clbf_ros import Config, FieldSolver, Grid, HarmonicError
from harmonic_clbf_ros._files.resources import share_path
from harmonic_clbf_ros._geometry.body import body_of
from harmonic_clbf_ros._geometry.clearance import is_wall
from harmonic_clbf_ros._geometry.plane import path_length

from .common import building_maps, load_building, print_table
from .sites import RADIUS, Row, Site, missed, rows_of, verdict

KINDS = {"harmonic": 1.2, "screened": 1.06}  # the most that a map's mean may be, at the default length
READY_MEAN, READY_WORST = 1.07, 1.3
NEAR, FAR = 1.0, 5.0  # m. Nearer than the first, the geodesic's own error of a cell would show


def resampled(grid: Grid, allow_unknown: bool, resolution: float) -> Grid:
    """A cell is a wall if it overlaps one."""
    walls, ratio = is_wall(grid.cells, allow_unknown), resolution / grid.resolution
    for axis in (0, 1):
        edges = np.arange(int(walls.shape[axis] / ratio) + 1) * ratio
        first, last = (edges[:-1] + 1e-6).astype(int), (edges[1:] - 1e-6).astype(int)
        overlapped = (walls.take(np.minimum(first + k, last), axis) for k in range(math.ceil(ratio) + 1))
        walls = np.logical_or.reduce(list(overlapped))
    return Grid(np.int8(100) * walls, resolution, grid.origin)


class Survey:
    """The lines of several fields on one site, between the same places."""

    def __init__(self, site: Site, fields: dict[str, dict[str, Any]], goals: int, starts: int) -> None:
        # The gap from each cell to the nearest wall, edge to edge: no point of the cell is closer.
        walls = np.pad(is_wall(site.grid.cells, site.config.allow_unknown), 1, constant_values=True)
        gaps = ndimage.distance_transform_edt(~ndimage.binary_dilation(walls, np.ones((3, 3))))[1:-1, 1:-1]
        solvers = {
            name: FieldSolver(site.grid, replace(site.config, **each)) for name, each in fields.items()
        }
        self.tried, self.arrived, self.clearance = len(fields) * goals * starts, 0, math.inf
        self._lengths: dict[str, list[tuple[float, float]]] = {name: [] for name in fields}
        for goal in site.places(goals):
            places = site.places(starts)
            shortest = site.under(site.geodesic(goal)[0], places)
            for name, solver in solvers.items():
                for start, least in zip(places, shortest, strict=True):
                    try:
                        path = solver.solve(goal).path(start)
                    except HarmonicError:
                        continue
                    self.arrived += math.dist(path[-1], goal) <= site.config.xy_goal_tolerance
                    gap = site.under(gaps, np.vstack([path, (path[1:] + path[:-1]) / 2])).min()
                    self.clearance = min(self.clearance, gap * site.grid.resolution)
                    self._lengths[name].append((path_length(path), least))

    def ratios(self, name: str, beyond: float) -> list[float]:
        """Of length to geodesic, for the geodesics longer than ``beyond``."""
        return [length / least for length, least in self._lengths[name] if least > beyond]


def mean_and_worst(near: list[float], far: list[float]) -> str:
    return f"{np.mean(near):.3f}, {max(far):.2f}" if far else f"{np.mean(near):.3f}"


def lines(name: str, goals: int, starts: int, resolution: float | None) -> Row:
    grid, allow_unknown = load_building(name)
    site = Site(resampled(grid, allow_unknown, resolution) if resolution else grid, allow_unknown)
    survey = Survey(site, {kind: {"field": kind} for kind in KINDS}, goals, starts)
    return {
        "map": name,
        "cell, m": f"{site.grid.resolution:g}",
        "arrive": f"{survey.arrived:,} of {survey.tried:,}",
        "least clearance, m": f"{survey.clearance:.3f}",
        **{f"{k}: mean, worst": mean_and_worst(survey.ratios(k, NEAR), survey.ratios(k, FAR)) for k in KINDS},
        "missed": missed(
            arrival=survey.arrived == survey.tried,
            clearance=survey.clearance >= RADIUS - 1e-9,
            **{k: bool(resolution or np.mean(survey.ratios(k, NEAR)) <= most) for k, most in KINDS.items()},
        ),
    }


def ready_configurations() -> dict[str, Config]:
    """The field and the body of each."""
    found = {}
    for file in sorted(share_path("config").glob("*.yaml")):
        (node,) = yaml.safe_load(file.read_text("utf-8")).values()
        names = "field", "screening_length", "robot_radius", "footprint"
        found[file.stem] = Config(**{k: v for k, v in node["ros__parameters"].items() if k in names})
    return found


def ready(name: str, maps: list[str], goals: int, starts: int, length: float | None) -> Row:
    """With the disc round the robot, on the maps where that has routes of some length."""
    config = ready_configurations()[name]
    radius, length = body_of(config).outer, length or config.screening_length
    surveys = {
        each: Survey(
            Site(*load_building(each), radius),
            {name: {"field": config.field, "screening_length": length}},
            goals,
            starts,
        )
        for each in maps
    }
    means = {each: np.mean(found) for each, survey in surveys.items() if (found := survey.ratios(name, NEAR))}
    worst = {each: max(survey.ratios(name, FAR), default=0.0) for each, survey in surveys.items()}
    arrived, tried = (
        sum(getattr(survey, count) for survey in surveys.values()) for count in ("arrived", "tried")
    )
    mean = np.mean(list(means.values()))
    longest = max(means, key=lambda k: means[k])
    worst_map = max(worst, key=lambda k: worst[k])
    return {
        "configuration": name,
        "radius, m": f"{radius:.2f}",
        "ℓ, m": f"{length:g}",
        "arrive": f"{arrived:,} of {tried:,}",
        "mean": f"{mean:.3f}",
        "highest mean of a map": f"{means[longest]:.3f}, {longest}",
        "worst route": f"{worst[worst_map]:.2f}, {worst_map}",
        "missed": missed(
            arrival=arrived == tried, mean=mean <= READY_MEAN, worst=worst[worst_map] <= READY_WORST
        ),
    }


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks routes", description=__doc__)
    tables, names, robots = ["lines", "ready"], list(building_maps()), list(ready_configurations())
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--maps", nargs="+", choices=names, default=names, metavar="MAP")
    parser.add_argument("--configurations", nargs="+", choices=robots, default=robots, metavar="NAME")
    parser.add_argument("--goals", type=int, default=5)
    parser.add_argument("--starts", type=int, default=200, help="for each goal")
    parser.add_argument("--resolution", type=float, help="metres a cell: resample the maps for 'lines'")
    parser.add_argument("--screening-length", type=float, help="for 'ready', in place of each one's own")
    args = parser.parse_args()
    jobs: dict[str, list[tuple[Any, ...]]] = {
        "lines": [(lines, name, args.goals, args.starts, args.resolution) for name in args.maps],
        "ready": [
            (ready, name, args.maps, args.goals, args.starts, args.screening_length)
            for name in args.configurations
        ],
    }
    misses: list[str] = []
    for table in args.tables:
        print_table(rows_of(jobs[table], misses))
    return verdict(misses)


if __name__ == "__main__":
    sys.exit(main())
