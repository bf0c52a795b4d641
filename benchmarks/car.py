"""Random trips of two cars over the building maps, with delay, pose noise and slip.

Start and goal lie where the body's circumscribed disc fits, at most 30 m apart along the descent line. The
start's heading is random, and every second goal has a random heading too. It fails if a car touches
anything, or if fewer than 97% arrive.
"""

import argparse
import math
import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import ndimage

from harmonic_clbf_ros import Config, FieldSolver, Grid, Navigator
from harmonic_clbf_ros._files.faults import Imperfections
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.unmapped import Laser, Obstacle
from harmonic_clbf_ros._geometry.body import body_of
from harmonic_clbf_ros._geometry.clearance import unsafe_cells
from harmonic_clbf_ros._geometry.grid import to_cells, to_map
from harmonic_clbf_ros._geometry.plane import Array, path_length
from harmonic_clbf_ros._geometry.regions import Disc
from harmonic_clbf_ros._sim.loop import Result, simulate

from .common import building_maps, largest_part, load_building, print_table

_BODY = ((0.45, 0.15), (-0.1, 0.15), (-0.1, -0.15), (0.45, -0.15))
_CARS: dict[str, dict[str, Any]] = {
    "default": {},
    "1:10": {"wheelbase": 0.33, "max_steering_angle": 0.4, "footprint": _BODY},
}
_LONGEST = 30.0  # m


def _lines(grid: Grid, config: Config, rng: np.random.Generator) -> Iterator[Array]:
    """Descent lines between random points of the largest part of the map in which the car fits."""
    radius = body_of(config).outer + config.footprint_padding
    inside = largest_part(unsafe_cells(grid, radius, config.allow_unknown))
    points = to_map(grid, np.argwhere(inside)[:, ::-1].astype(float) + 0.5)
    solver = FieldSolver(grid, Config(robot_radius=radius, allow_unknown=config.allow_unknown))
    while True:
        start = rng.choice(points)
        goal = rng.choice(points[np.hypot(*(points - start).T) < _LONGEST / 2])
        line = solver.solve(goal).path(start)
        if path_length(line) < _LONGEST:
            yield line


def _posts(grid: Grid, config: Config, line: Array, rng: np.random.Generator) -> tuple[Obstacle, ...]:
    """Up to three posts on or beside a line, without those that would leave no way to its end."""
    places = [
        (x + rng.normal(0, 0.2), y + rng.normal(0, 0.2))
        for x, y in rng.choice(line, 3)
        if min(math.dist((x, y), line[0]), math.dist((x, y), line[-1])) > 1.5
    ]
    radius = body_of(config).outer + config.footprint_padding
    free = ~unsafe_cells(grid, radius, config.allow_unknown)
    rows, columns = np.ogrid[: free.shape[0], : free.shape[1]]
    ends = tuple(to_cells(grid, line[[0, -1]]).astype(int).T[::-1])
    posts = []
    for post in [Disc(place, rng.uniform(0.1, 0.3)) for place in places]:
        column, row = to_cells(grid, np.array(post.centre)) - 0.5
        left = free & (np.hypot(columns - column, rows - row) * grid.resolution > post.radius + radius)
        first, last = ndimage.label(left)[0][ends]
        if first == last > 0:
            free = left
            posts.append(Obstacle(post))
    return tuple(posts)


def _trips(name: str, car: str, count: int, laser: bool, seed: int) -> Iterator[tuple[Result, float]]:
    """Each trip's result, and the time that its line would take at top speed."""
    grid, allow_unknown = load_building(name)
    config = Config(robot="car", allow_unknown=allow_unknown, **_CARS[car])
    rng, navigator = np.random.default_rng([seed, *name.encode()]), Navigator(config)
    for number, line in zip(range(count), _lines(grid, config, rng), strict=False):
        heading, yaw = rng.uniform(-math.pi, math.pi, 2)
        scenario = Scenario(
            grid,
            (*line[-1], yaw) if number % 2 else line[-1],
            config,
            obstacles=_posts(grid, config, line, rng) if laser else (),
            lasers=(Laser(field_of_view=1.5 * math.pi, noise=0.01),) if laser else (),
            time_limit=600.0,
        )
        faults = Imperfections(number % 3, True, slip=0.05, pose_noise=0.01, heading_noise=0.01)
        driver = Navigator(config) if laser else navigator  # the last trip's marks must not stay
        result = simulate(scenario, (*line[0], heading, 0.0), number, faults, navigator=driver)
        if result.outcome != "arrived":
            print(f"{name}, {car} car, trip {number}: {result.outcome}. {result.reason}", file=sys.stderr)
        yield result, path_length(line) / config.max_linear_vel


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trips", type=int, default=8, help="for each map and car")
    parser.add_argument("--maps", nargs="+", choices=building_maps(), default=list(building_maps()))
    parser.add_argument("--laser", action="store_true", help="put up to three unmapped posts on each way")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rows, passed = [], True
    for car in _CARS:
        trips = [trip for name in args.maps for trip in _trips(name, car, args.trips, args.laser, args.seed)]
        outcomes = Counter(result.outcome for result, _ in trips)
        taken, least = np.sum([(r.time, best) for r, best in trips if r.outcome == "arrived"] or [(0, 1)], 0)
        passed &= not outcomes["unsafe"] and outcomes["arrived"] >= 0.97 * len(trips)
        rows.append(
            {
                "car": car,
                "trips": len(trips),
                **{outcome: outcomes[outcome] for outcome in ("arrived", "failed", "timeout", "unsafe")},
                "trips that reverse": sum(result.trajectory[:, 5].min() < 0 for result, _ in trips),
                "time over line at top speed": f"{taken / least:.2f}",
                "least clearance (m)": f"{min(result.min_clearance for result, _ in trips):.3f}",
            }
        )
    print_table(rows)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
