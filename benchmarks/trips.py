"""Random trips over the building maps, with acceleration limits, a tick of delay, pose noise and slip."""

import argparse
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import skfmm
from tqdm import tqdm

from harmonic_clbf_ros import Config, Grid, Navigator
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._geometry.clearance import unsafe_cells
from harmonic_clbf_ros._geometry.grid import to_map
from harmonic_clbf_ros._sim.drive import Imperfections
from harmonic_clbf_ros._sim.loop import Result, simulate

from .common import building_maps, largest_part, load_building, print_table

FAULTS = Imperfections(delay_ticks=1, limit_acceleration=True, slip=0.05, pose_noise=0.01, heading_noise=0.01)
_STRAIGHT = 0.05  # rad/s: a turn rate below this has no sign


@dataclass(frozen=True)
class Trip:
    """A trip's result, and the least time that it could take: the geodesic over the top speed."""

    result: Result
    least_time: float

    def sign_changes(self, straight: float) -> int:
        """How often the commanded turn rate went from above ``straight`` to below its negative, or back."""
        omega = self.result.trajectory[:, -1]
        return int(np.count_nonzero(np.diff(np.sign(omega[np.abs(omega) > straight]))))


def drive_trips(grid: Grid, config: Config, count: int, seed: int) -> Iterator[Trip]:
    """Between random safe cells of the map's largest connected part, from a random heading."""
    rng = np.random.default_rng(seed)
    inside = largest_part(unsafe_cells(grid, config.robot_radius, config.allow_unknown))
    cells = np.argwhere(inside)
    navigator = Navigator(config)
    for _ in range(count):
        start, goal = rng.choice(cells, 2, replace=False)
        front = np.ones(inside.shape)
        front[tuple(goal)] = 0
        geodesic = skfmm.distance(np.ma.array(front, mask=~inside), dx=grid.resolution)[tuple(start)]
        least_time = float(geodesic) / config.max_linear_vel
        (x, y), target = to_map(grid, np.array([start, goal])[:, ::-1] + 0.5)
        scenario = Scenario(grid, tuple(target), config, _time_limit=60 + 4 * least_time)
        state = (x, y, rng.uniform(-math.pi, math.pi))
        yield Trip(
            simulate(scenario, state, int(rng.integers(2**31)), FAULTS, navigator=navigator), least_time
        )


def summary(name: str, trips: list[Trip]) -> dict[str, object]:
    """One row of the table."""
    time = sum(trip.result.time for trip in trips)
    changes = (60 / time * sum(trip.sign_changes(least) for trip in trips) for least in (0.0, _STRAIGHT))
    return {
        "map": name,
        "arrive": f"{sum(trip.result.outcome == 'arrived' for trip in trips)} of {len(trips)}",
        "least clearance, m": f"{min(trip.result.min_clearance for trip in trips):.3f}",
        "mean time, s": f"{time / len(trips):.0f}",
        "time ÷ least": f"{time / sum(trip.least_time for trip in trips):.2f}",
        f"sign changes a minute (beyond ±{_STRAIGHT} rad/s)": "{:.0f} ({:.0f})".format(*changes),
    }


def main() -> int:
    """A row for each map and one for all; 1 if a target is missed."""
    maps = list(building_maps())
    parser = argparse.ArgumentParser(prog="python -m benchmarks trips", description=__doc__)
    parser.add_argument("--maps", nargs="+", choices=maps, default=maps[1:] or maps, metavar="MAP")
    parser.add_argument("--trips", type=int, default=200, help="in all, rounded up to the same for each map")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    trips = {}
    for name in tqdm(args.maps, unit="map", disable=None):
        grid, allow_unknown = load_building(name)
        count = max(1, math.ceil(args.trips / len(args.maps)))
        trips[name] = list(drive_trips(grid, Config(allow_unknown=allow_unknown), count, args.seed))
    every = [trip for some in trips.values() for trip in some]
    print_table(summary(name, some) for name, some in {**trips, "all": every}.items())
    failures = [trip.result for trip in every if trip.result.outcome != "arrived"]
    for result in failures:
        print(f"{result.outcome} from {result.trajectory[0, 1:4].round(2)}: {result.reason}")
    slow = sum(trip.result.time for trip in every) > 1.3 * sum(trip.least_time for trip in every)
    return int(bool(failures) or slow)


if __name__ == "__main__":
    sys.exit(main())
