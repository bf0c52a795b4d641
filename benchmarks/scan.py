"""The time to take in a scan and solve the window, on maps of very different sizes."""

import sys

import numpy as np

from harmonic_clbf_ros import Config, FieldSolver, Grid, Navigator
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.unmapped import Laser, Obstacle
from harmonic_clbf_ros._geometry.plane import Array, lengths_along
from harmonic_clbf_ros._geometry.regions import Disc
from harmonic_clbf_ros._sim.world import World

from .common import building_maps, load_building, print_table, shelves
from .field import Site, timed

LONGEST_SCAN, MOST_GROWTH = 0.025, 1.5
_LASER = Laser(beams=720, noise=0.01)


def long_path(site: Site, config: Config) -> Array:
    """The first 20 m of the longest of a few descent lines."""
    field = FieldSolver(site.grid, config).solve(site.places(1)[0])
    starts = site.places(20)
    path = max((field.path(start) for start in starts[field.value(starts) < 1]), key=len)
    return path[lengths_along(path) < 20]


def measure(grid: Grid) -> dict[str, float]:
    """Drive past unmapped posts. Only the scans that made it solve a window are counted."""
    site, config = Site(grid, False), Config()
    path = long_path(site, config)
    posts = [
        Obstacle(Disc((x + 0.3, y + 0.3), 0.1))
        for x, y in path[len(path) // 6 : -len(path) // 6 : len(path) // 6]
    ]
    world = World(
        Scenario(grid, tuple(path[-1]), config, _obstacles=tuple(posts), _laser=_LASER), (*path[0], 0.0)
    )
    navigator = Navigator(config)
    navigator.set_map(grid)
    navigator.set_goal(path[-1])
    scans, ticks = [], []
    while navigator.status in ("planning", "driving"):
        if (scan := world.scan()) is not None:
            seconds = timed(navigator.observe, world.t, scan)[1]
            scans += [seconds] * (navigator._guide.window is not None)
        u, seconds = timed(navigator.step, world.t, world.state)
        ticks.append(seconds)
        world.advance(u, 1 / config.controller_frequency)
    return {
        "cells": grid.cells.size,
        "scan": float(np.median(scans)),
        "tick": float(np.percentile(ticks, 99)),
        "peer": site.geodesic(path[-1])[1],
    }


def main() -> int:
    """1 if a scan is too slow, or gets slower with the size of the map."""
    grids: dict[str, Grid] = {
        name: load_building(name)[0] for name in ("office", "warehouse") if name in building_maps()
    }
    grids |= {f"shelves, {side // 20} m square": shelves(side) for side in (600, 3000)}
    results = {name: measure(grid) for name, grid in grids.items()}
    small, large = (result["scan"] for result in list(results.values())[-2:])
    print_table(
        {
            "map": name,
            "cells": f"{result['cells']:,}",
            "scan and window, ms": f"{1e3 * result['scan']:.1f}",
            "scikit-fmm ÷ scan": f"{result['peer'] / result['scan']:.1f}",
            "tick 99%, ms": f"{1e3 * result['tick']:.2f}",
        }
        for name, result in results.items()
    )
    return int(large > MOST_GROWTH * small or any(one["scan"] >= LONGEST_SCAN for one in results.values()))


if __name__ == "__main__":
    sys.exit(main())
